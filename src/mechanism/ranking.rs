//! From candidates to a shortlist: their shuffles are found in batches, on all threads.

mod journal;

use std::collections::BTreeSet;

use itertools::Itertools;
use rayon::prelude::*;

use self::journal::FruitfulBatch;
pub use self::journal::Journal;
use super::{Norm, Pair, RankedMap, Shortlist, Tradeoff, Wanted};
use crate::correspondence::{Candidate, Correspondence, CoveredSizes, EnumerationPlan, Work};
use crate::math::coarse;
use crate::monitor::Monitor;
use crate::shuffle::{
    BondConstraints, PeriodicMap, ShuffleLimits, Thoroughness, best_distinct, free_shuffles, kept_shuffles,
    work_to_reject,
};

/// Budgets: each batch is solved against the shortlist as it stood before. The batches do not depend on the
/// number of threads, so neither does the result. They start small, so that the first results can
/// prune the rest, and take this share of the work so far, so that threads seldom wait.
const BATCH_SHARE: f64 = 0.15;
/// At the end of a budget a batch may be smaller, down to this share.
const LEAST_BATCH_SHARE: f64 = 0.05;
const FIRST_BATCH: Work = Work::seconds(2e-4);
const LAST_BATCH: Work = Work::seconds(2.0);
/// An estimate: a candidate with nothing to beat is solved in full, which is this many times the work of rejecting it. So few
/// such go in one batch, and those give the next a ceiling.
const WORK_WITHOUT_CEILING: f64 = 30.0;
/// A batch of large cells still has this many, once there is a mechanism to beat.
const SIDE_BY_SIDE: usize = 4;
/// The other shuffles of this many correspondences are sought at a time.
const THOROUGH_BATCH: usize = 64;
/// The work that the correspondences of one other source than enumeration may take. Only cells of hundreds of atoms reach it.
const GIVEN_BUDGET: Work = Work::seconds(2.0);

/// A score in Å that stands in for none, so that its logarithm can be taken.
const LEAST_SCORE: f64 = 1e-6;

/// What became of the candidates.
#[derive(Default)]
struct Tally {
    /// Their bounds were above the ceiling when their turn came.
    ruled_out: usize,
    solved: usize,
    /// Of those, the ones that gave a map for the list.
    fruitful: usize,
    /// For their other shuffles.
    searched_again: usize,
}

pub struct Ranking<'a> {
    pub pair: &'a Pair<'a>,
    pub list: Shortlist,
    /// The bonds that the listed maps keep.
    constraints: Option<&'a BondConstraints>,
    /// The best of those that lose some.
    pub tradeoff: Tradeoff,
    /// Since the last line of the log.
    tally: Tally,
    /// The work of all shuffles so far.
    spent: Work,
    /// The last batch's work, over what was expected of its candidates.
    work_ratio: f64,
    /// The correspondences whose other shuffles were sought.
    searched_thoroughly: BTreeSet<Correspondence>,
    /// Since the journal began.
    fruitful_batches: Vec<FruitfulBatch>,
}

impl<'a> Ranking<'a> {
    pub fn new(pair: &'a Pair<'a>, wanted: Wanted, constraints: Option<&'a BondConstraints>) -> Self {
        Self {
            pair,
            list: Shortlist::new(wanted),
            constraints,
            tradeoff: Tradeoff::default(),
            tally: Tally::default(),
            spent: Work::NONE,
            work_ratio: 1.0,
            searched_thoroughly: BTreeSet::new(),
            fruitful_batches: Vec::new(),
        }
    }

    /// For the log: what was solved since this was last asked.
    pub fn take_tally(&mut self) -> String {
        let Tally { ruled_out, solved, fruitful, searched_again } = std::mem::take(&mut self.tally);
        let best = self.list.best_score().map_or("none".into(), |best| format!("{best:.4} Å"));
        format!(
            "{ruled_out} ruled out by the list, {solved} solved ({fruitful} short enough to keep), \
             {searched_again} searched again; the best so far is {best}"
        )
    }

    pub fn keeps_bonds(&self) -> bool {
        self.constraints.is_some()
    }

    /// Whether the first correspondence is sure to give a mechanism.
    pub fn takes_any_map(&self) -> bool {
        self.constraints.is_none() && self.list.wanted.max_score.is_infinite()
    }

    /// Minus the logarithm of a candidate's chance to matter, for each unit of work. A `score` that is longer by the share
    /// `error` makes it e times less likely to matter.
    fn unlikelihood(&self, candidate: &Candidate, score: f64, error: f64) -> i64 {
        let aim = self.list.top_ceiling(candidate.atoms).clamp(LEAST_SCORE, 1.0 / LEAST_SCORE);
        let work = work_to_reject(self.pair, candidate.atoms).microseconds();
        coarse((score.max(LEAST_SCORE) / aim).ln() / error + work.ln())
    }

    /// Drops the `waiting` candidates that cannot matter, and puts first those whose `score` promises most for their work.
    /// Returns the keys that they were sorted by.
    fn sort_by_promise(&self, waiting: &mut Vec<Candidate>, score: fn(&Candidate) -> f64, error: f64) -> Vec<i64> {
        let admitted = waiting.iter().filter(|candidate| self.list.admits(candidate));
        let mut keyed = admitted.map(|one| (self.unlikelihood(one, score(one), error), one)).collect_vec();
        keyed.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| a.1.correspondence.cmp(&b.1.correspondence)));
        let (keys, sorted) = keyed.into_iter().map(|(key, candidate)| (key, *candidate)).unzip();
        *waiting = sorted;
        keys
    }

    /// Solves the most promising candidates of some `queues` until `budget` is spent, and leaves the others waiting. Each queue is
    /// sorted by a task of its own, and they are merged only as far as the budget reaches. `progress` is told the work so far.
    pub fn solve_most_promising(
        &mut self,
        mut queues: Vec<&mut Vec<Candidate>>,
        (score, error): (fn(&Candidate) -> f64, f64),
        budget: Work,
        monitor: &Monitor,
        progress: impl Fn(&Shortlist, Work),
    ) -> Work {
        let (before, trace) = (queues.iter().map(|queue| queue.len()).sum::<usize>(), monitor.tasks("sorting"));
        let sort = |queue: &mut &mut Vec<Candidate>| trace.run(|| self.sort_by_promise(queue, score, error));
        let keys: Vec<Vec<i64>> = queues.par_iter_mut().with_max_len(1).map(sort).collect();
        drop(trace);
        self.tally.ruled_out += before - keys.iter().map(Vec::len).sum::<usize>();

        let merged = || {
            let each = keys.iter().zip(&queues).enumerate();
            each.map(|(index, (keys, queue))| keys.iter().zip(queue.iter()).map(move |(key, one)| (key, one, index)))
                .kmerge_by(|a, b| (a.0, &a.1.correspondence) < (b.0, &b.1.correspondence))
        };
        let in_order = merged().map(|(_, candidate, _)| candidate);
        let (done, work) = self.solve_candidates(in_order, budget, monitor, |list, _, work| progress(list, work));
        let taken = merged().take(done).counts_by(|(.., index)| index);
        queues
            .par_iter_mut()
            .enumerate()
            .for_each(|(index, queue)| _ = queue.drain(..*taken.get(&index).unwrap_or(&0)));
        work
    }

    /// Finds, in order, the best shuffle of the candidates that can still matter, until `budget` is spent.
    /// Returns how many it dealt with and the work done, and tells `progress` the same as it goes.
    pub fn solve_candidates<'c>(
        &mut self,
        candidates: impl Iterator<Item = &'c Candidate>,
        budget: Work,
        monitor: &Monitor,
        progress: impl Fn(&Shortlist, usize, Work),
    ) -> (usize, Work) {
        let (mut waiting, mut done, before) = (candidates.peekable(), 0, self.spent);
        // A job that was stopped still needs something to show, if it can have that soon.
        let goes_on = |list: &Shortlist, next: &Candidate| {
            !monitor.stopped() || (list.is_empty() && !monitor.abandons(next.atoms))
        };
        while self.spent - before <= budget && waiting.peek().is_some_and(|next| goes_on(&self.list, next)) {
            let mut taken = 0;
            let counted = waiting.by_ref().inspect(|_| taken += 1);
            let (batch, expected) = self.next_batch(counted, budget - (self.spent - before));
            self.tally.ruled_out += taken - batch.len();
            let may_be_cut_short = !self.list.is_empty();
            let work = self.solve(&batch, Thoroughness::Best, monitor);
            if may_be_cut_short && monitor.stopped() {
                break;
            }
            if !batch.is_empty() {
                self.work_ratio = (work / expected).max(1.0);
            }
            done += taken;
            progress(&self.list, done, self.spent - before);
        }
        (done, self.spent - before)
    }

    /// Solves correspondences that come from elsewhere than enumeration, the most promising first. `source` names them in the log.
    pub fn solve_each(
        &mut self,
        source: &'static str,
        correspondences: impl IntoIterator<Item = Correspondence>,
        monitor: &Monitor,
    ) {
        self.solve_within(source, correspondences, GIVEN_BUDGET, monitor);
    }

    /// Returns the atoms of the smallest that could still matter, if the `budget` or a stop left any untried.
    fn solve_within(
        &mut self,
        source: &'static str,
        correspondences: impl IntoIterator<Item = Correspondence>,
        budget: Work,
        monitor: &Monitor,
    ) -> Option<usize> {
        let stage = monitor.stage(source);
        let mut candidates: Vec<_> = correspondences.into_iter().map(|one| Candidate::new(self.pair, one)).collect();
        if candidates.is_empty() {
            return None;
        }
        candidates.par_iter_mut().for_each(|candidate| _ = candidate.estimate_travel(self.pair));
        candidates.sort_by_key(Candidate::order);
        let (reached, _) = self.solve_candidates(candidates.iter(), budget, monitor, |list, done, _| {
            monitor.progress(source, done, candidates.len(), list.best_score());
        });
        let (found, left) = (candidates.len(), candidates.len() - reached);
        stage.end(format_args!("{found} correspondences; {}; {left} left untried", self.take_tally()));
        candidates[reached..].iter().filter(|one| self.list.admits(one)).map(|one| one.atoms).min()
    }

    /// Where a framework is to be kept: solves the correspondences of the plan's sizes that allow it, in place of an enumeration.
    pub fn solve_for_framework(&mut self, plan: &EnumerationPlan, monitor: &Monitor) -> Option<CoveredSizes> {
        let (pair, all) = (self.pair, self.constraints?.only_correspondences(self.pair)?);
        let atoms = |correspondence: &Correspondence| pair.cell_atoms(correspondence.index());
        let planned = all.into_iter().filter(|one| plan.sizes.contains(&atoms(one)));
        // The sizes that are to be finished go first, so that larger cells cannot use up their work.
        let (small, large): (Vec<_>, Vec<_>) = planned.partition(|one| atoms(one) <= plan.in_full);
        let budget = GIVEN_BUDGET.max(plan.finishing);
        let small_untried = self.solve_within("framework", small, budget, monitor);
        let large_untried = self.solve_within("framework", large, budget, monitor);

        let untried = small_untried.or(large_untried).unwrap_or(usize::MAX);
        let finished = plan.sizes.iter().copied().rfind(|&atoms| atoms < untried).unwrap_or(0);
        let explored = if monitor.stopped() { finished } else { plan.sizes.last().copied().unwrap_or(0) };
        Some(CoveredSizes { finished, in_full: small_untried.is_none(), explored })
    }

    /// The next candidates to solve, and the work that is expected of them.
    fn next_batch<'c>(&self, mut waiting: impl Iterator<Item = &'c Candidate>, left: Work) -> (Vec<Candidate>, Work) {
        let wanted =
            (self.spent * BATCH_SHARE).min(LAST_BATCH).min(left.max(self.spent * LEAST_BATCH_SHARE)).max(FIRST_BATCH);
        let fewest = if self.list.is_empty() { 1 } else { SIDE_BY_SIDE };
        let (mut batch, mut work) = (Vec::new(), Work::NONE);
        while (work * self.work_ratio < wanted || batch.len() < fewest)
            && let Some(candidate) = waiting.next()
        {
            if self.list.admits(candidate) {
                let times = if self.list.ceiling_for(candidate).is_finite() { 1.0 } else { WORK_WITHOUT_CEILING };
                work += work_to_reject(self.pair, candidate.atoms) * times;
                batch.push(*candidate);
            }
        }
        (batch, work)
    }

    fn limits(&self, candidate: &Candidate, thoroughness: Thoroughness) -> ShuffleLimits {
        ShuffleLimits {
            best: self.list.ceiling_for(candidate),
            others: self.list.ceiling_for_others(candidate),
            count: if thoroughness == Thoroughness::All { self.list.wanted.shuffles } else { 1 },
            thoroughness,
        }
    }

    /// For each candidate of a batch that other machines found too long, the work of that. The few others are solved again here.
    fn rejected_elsewhere(
        &self,
        batch: &[Candidate],
        thoroughness: Thoroughness,
        monitor: &Monitor,
    ) -> Option<Vec<Option<Work>>> {
        let rejects_most =
            !self.keeps_bonds() && thoroughness == Thoroughness::Best && !self.list.wanted.is_everything();
        let workers = monitor.workers().filter(|_| rejects_most)?;
        let work = batch.iter().map(|one| work_to_reject(self.pair, one.atoms)).sum::<Work>() * self.work_ratio;
        let trials: Vec<Trial> = batch.iter().map(|one| (one.correspondence, self.limits(one, thoroughness))).collect();
        workers.deal("reject", (&trials, work.tasks()), |trials| trials)
    }

    /// Enters the shuffles of a batch, and returns the work.
    fn solve(&mut self, batch: &[Candidate], thoroughness: Thoroughness, monitor: &Monitor) -> Work {
        let rejected = self.rejected_elsewhere(batch, thoroughness, monitor).unwrap_or_else(|| vec![None; batch.len()]);
        let solve = |candidate: &Candidate, rejected: Option<Work>| {
            if rejected.is_some() || (monitor.stopped() && !self.list.is_empty()) {
                return (Vec::new(), rejected.unwrap_or_default());
            }
            let (correspondence, limits) = (&candidate.correspondence, self.limits(candidate, thoroughness));
            match self.constraints {
                None => free_shuffles(self.pair, correspondence, limits),
                Some(constraints) => {
                    kept_shuffles(self.pair, correspondence, limits, (constraints, &self.tradeoff), monitor)
                }
            }
        };
        let (trace, each) = (monitor.tasks("shuffles"), batch.par_iter().zip(rejected).with_max_len(1));
        let (mut found, works): (Vec<Vec<PeriodicMap>>, Vec<Work>) =
            each.map(|(one, rejected)| trace.run(|| solve(one, rejected))).unzip();
        let fruitful: Vec<Candidate> =
            batch.iter().zip(&found).filter(|(_, maps)| !maps.is_empty()).map(|(one, _)| *one).collect();
        self.fruitful_batches.extend((!fruitful.is_empty()).then_some((thoroughness, fruitful)));
        for (&candidate, maps) in batch.iter().zip(&mut found) {
            maps.extract_if(.., |map| map.lost > 0).for_each(|map| self.tradeoff.offer(RankedMap { candidate, map }));
        }
        let found: Vec<_> = batch.iter().zip(found).filter(|(_, maps)| !maps.is_empty()).collect();
        let most = self.list.wanted.shuffles;
        if thoroughness == Thoroughness::All {
            self.tally.searched_again += batch.len();
        } else {
            self.tally.solved += batch.len();
            self.tally.fruitful += found.len();
        }
        if !found.is_empty() {
            self.list.update(|entries| {
                found.into_iter().for_each(|(&candidate, maps)| enter(entries, candidate, maps, most))
            });
        }
        let work = works.into_iter().sum();
        self.spent += work;
        work
    }

    /// Tries many more shifts for each correspondence that is among the shortest, to find its other shuffles.
    pub fn find_other_shuffles(&mut self, monitor: &Monitor) {
        let wanted = self.list.wanted;
        if wanted.is_everything() && wanted.shuffles == 1 {
            return;
        }
        while !monitor.stopped() {
            let (mut batch, mut done) = (Vec::new(), 0);
            for (rank, RankedMap { candidate, map }) in self.list.entries().iter().enumerate() {
                let ranks = rank < wanted.top || map.score <= self.list.ceiling_for_others(candidate);
                if ranks && batch.len() < THOROUGH_BATCH && self.searched_thoroughly.insert(candidate.correspondence) {
                    batch.push(*candidate);
                    done = rank;
                }
            }
            if batch.is_empty() {
                return;
            }
            self.solve(&batch, Thoroughness::All, monitor);
            monitor.progress("shuffles", done, self.list.entries().len().max(done), self.list.best_score());
        }
    }

    /// Completes the list, and orders it by the travel that is reported, which is a little more exact
    /// than the scores.
    pub fn finish(&mut self, monitor: &Monitor) {
        let stage = monitor.stage("shuffles");
        self.find_other_shuffles(monitor);
        if self.pair.norm == Norm::L1 {
            let report = |entry: &mut RankedMap| entry.map.score = entry.map.motion.travel(self.pair.grain);
            self.list.update(|entries| entries.par_iter_mut().with_max_len(1).for_each(report));
        }
        self.list.close();
        let tally = self.take_tally();
        stage.end(format_args!("{tally}; {} maps are listed", self.list.entries().len()));
    }
}

/// A correspondence, and what its shuffles must beat.
pub type Trial = (Correspondence, ShuffleLimits);

/// A task of another machine: for each trial that gives no map, its work.
pub fn reject(pair: &Pair, trials: &[Trial]) -> Vec<Option<Work>> {
    let outcomes =
        trials.par_iter().with_max_len(1).map(|(correspondence, limits)| free_shuffles(pair, correspondence, *limits));
    outcomes.map(|(maps, work)| maps.is_empty().then_some(work)).collect()
}

/// Joins a correspondence's `maps` with those that it has among the entries, and keeps the best `most`.
fn enter(entries: &mut Vec<RankedMap>, candidate: Candidate, maps: Vec<PeriodicMap>, most: usize) {
    let known = entries.extract_if(.., |entry| entry.candidate.correspondence == candidate.correspondence);
    let maps = best_distinct(ShuffleLimits::unlimited(most), known.map(|entry| entry.map).chain(maps).collect());
    entries.extend(maps.into_iter().map(|map| RankedMap { candidate, map }));
}
