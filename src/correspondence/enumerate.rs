//! Enumeration: the lattice correspondences of all cell sizes, best first, within a budget of work.
//!
//! *Exploring* shares the work out over all sizes, and solves the candidates that promise most for
//! their work. It finds a large cell with little strain early. *Finishing* then solves every candidate
//! that no bound rules out, for as many of the small sizes as it can afford.
//!
//! Exploring is a heuristic: it only decides what is found early, and which large cells are tried. Finishing is strict
//! but for two caps (`strain_to_list.rs`), for the search over shifts that solves each candidate, and for one step of
//! each bound that is measured and not proved: see `strain_limit.rs` and `reflections.rs`.

mod bases;
mod cell_size;
mod plan;
mod shell;
mod stored;
mod strain_limit;
mod strain_to_list;

use std::mem::take;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use self::bases::BasisFinder;
use self::cell_size::CellSize;
pub use self::plan::{DEFAULT_CELL, EXPLORED_CELL, EnumerationPlan, MAX_CELL, check_effort};
pub use self::shell::{ShellBounds, list_shells};
pub use self::stored::{EnumerationListener, StoredEnumeration};
use self::stored::{Finishing, Place, Step};
pub use self::strain_limit::{STRAIN_NOISE, StrainLimit, strain_within};
use self::strain_to_list::strain_to_list;
use super::{Candidate, Work};

use crate::mechanism::{Ranking, Shortlist};
use crate::monitor::{Monitor, Stage};

// These share out the work. They are estimates, not fits.
/// The work of the first round of exploring. Each has twice that of the last.
const FIRST_ROUND: Work = Work::seconds(4e-3);
/// A round takes all that is left, once that is less than this many times its own work.
const LAST_ROUND: f64 = 1.5;
/// A job that is stopped with nothing to show goes on until it has had this many times the first round's work.
const WORK_IF_STOPPED: f64 = 100.0;
/// The shares of a round that go into listing, and into solving by estimate and by bound. The last
/// is for a candidate with little strain whose estimate is far too long.
const LISTING_SHARE: f64 = 0.45;
const ESTIMATE_SHARE: f64 = 0.4;
const BOUND_SHARE: f64 = 0.15;

/// A heuristic: the shortest mechanisms have *settled* if they outlast this many rounds, which are seven eighths of the work so far, and this
/// share of the budget is spent. Measured on 83 pairs of metals, ionic and covalent crystals and zeolites: the rest of the budget then
/// changed none of the ten shortest. With half this share it changed them in one pair.
const SETTLING_ROUNDS: usize = 3;
const SETTLING_SHARE: f64 = 0.2;

/// The measured error of the estimates, as a share: see `cross_correlation.rs`.
const ESTIMATE_ERROR: f64 = 0.02;
/// Solving goes on for at most this long without a chance to store a checkpoint.
const LONGEST_STEP: Work = Work::seconds(10.0);
/// About the most candidates that are held at one time, at some 130 bytes each.
const MAX_WAITING: usize = 250_000;

/// The first shell's width, and the factor from each to the next, in strain beyond the change of volume.
const FIRST_SHELL: f64 = 0.03;
const SHELL_FACTOR: f64 = 1.4;
/// Past this the estimates of a shell's work are far too low, so exploring too goes on shell by shell.
const TRUSTED_SHELL: f64 = 0.5;
/// The charge for each mechanism of `--all`, which keeps the list to some 20,000.
const LISTING_CHARGE: Work = Work::seconds(0.05);
/// Until there is one mechanism, the smallest size may take this many times the budget.
const OVERRUN_FOR_FIRST: f64 = 10.0;

/// What an enumeration dealt with.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct CoveredSizes {
    /// Every size of the plan up to this was finished.
    pub finished: usize,
    /// Whether those are all that the plan asked to finish.
    pub in_full: bool,
    /// The largest size of which any part was listed.
    pub explored: usize,
}

/// Ranks the correspondences of a plan.
pub fn enumerate(
    ranking: &mut Ranking,
    plan: &EnumerationPlan,
    monitor: &Monitor,
    listener: &mut dyn EnumerationListener,
) -> CoveredSizes {
    let stage = monitor.stage("exploring");
    let sizes = plan.sizes.iter().map(|&atoms| CellSize::new(ranking.pair, atoms)).collect();
    let to_finish = plan.sizes.partition_point(|&atoms| atoms <= plan.in_full);
    let (place, expected) = (Place::default(), plan.exploring);
    let mut enumeration =
        Enumeration { ranking, sizes, to_finish, monitor, listener, stage: "enumeration", place, expected };
    enumeration.resume();
    if let Some(covered) = enumeration.place.covered {
        stage.end(format_args!("all is from a checkpoint; {}", enumeration.ranking.take_tally()));
        return covered;
    }
    if enumeration.place.finishing.is_none() {
        if !enumeration.list().wanted.is_everything() {
            enumeration.explore(plan.exploring * plan.least_share, plan.exploring);
        }
        // More shuffles fill the list, and so lower its ceilings.
        if enumeration.list().wanted.shuffles > 1 {
            enumeration.ranking.find_other_shuffles(monitor);
        }
    }
    enumeration.end_stage(stage);

    let stage = monitor.stage("finishing");
    enumeration.finish(plan.finishing);
    enumeration.end_stage(stage);
    let covered = enumeration.covered();
    (enumeration.place.covered, enumeration.sizes) = (Some(covered), Vec::new());
    enumeration.offer_checkpoint();
    covered
}

/// Explores one size after another, from the smallest. That suits a search in which few candidates succeed,
/// whatever their estimate: a small cell is quick to try at any strain, and then bounds the larger ones.
pub fn enumerate_by_size(ranking: &mut Ranking, plan: &EnumerationPlan, monitor: &Monitor) {
    let stage = monitor.stage("keeping bonds");
    let (sizes, budget, mut spent) = (&plan.sizes, plan.exploring, Work::NONE);
    for (index, &atoms) in sizes.iter().enumerate().take_while(|_| !monitor.stopped()) {
        let sizes_left = (sizes.len() - index) as f64;
        let share = (budget - spent) * (2.0 / (1.0 + sizes_left));
        let sizes = vec![CellSize::new(ranking.pair, atoms)];
        let (place, listener) = (Place { spent, ..Place::default() }, &mut ());
        let mut enumeration =
            Enumeration { ranking, sizes, to_finish: 0, monitor, listener, stage: "bonds", place, expected: budget };
        enumeration.explore(spent + share, spent + share);
        spent = enumeration.place.spent;
    }
    stage.end(format_args!("{} cell sizes; {}", sizes.len(), ranking.take_tally()));
}

struct Enumeration<'a, 'b> {
    ranking: &'b mut Ranking<'a>,
    sizes: Vec<CellSize<'a>>,
    /// How many of those are to be finished.
    to_finish: usize,
    monitor: &'b Monitor,
    listener: &'b mut dyn EnumerationListener,
    /// Its name in reports of progress.
    stage: &'static str,
    place: Place,
    /// What will have been spent at the end, as far as is known.
    expected: Work,
}

impl Enumeration<'_, '_> {
    fn list(&self) -> &Shortlist {
        &self.ranking.list
    }

    /// Goes on from the listener's checkpoint, if it has one.
    fn resume(&mut self) {
        let Some(StoredEnumeration { place, sizes, journal }) = self.listener.resumed() else {
            return self.ranking.begin_journal(None, self.monitor);
        };
        self.ranking.begin_journal(Some(journal), self.monitor);
        // A stop may have left the list incomplete, and then no size is covered.
        if self.monitor.stopped() {
            return;
        }
        self.place = place;
        for (atoms, progress) in sizes {
            let size = self.sizes.partition_point(|size| size.atoms < atoms);
            self.sizes[size].progress = progress;
        }
    }

    /// A step that was stopped may be half done, so nothing is stored after it.
    fn offer_checkpoint(&mut self) {
        if !self.monitor.stopped() {
            self.listener.offer(self.place.covered.is_some(), &|| StoredEnumeration {
                place: self.place.clone(),
                sizes: self.sizes.iter().map(|size| (size.atoms, size.progress.clone())).collect(),
                journal: self.ranking.journal(),
            });
        }
    }

    fn covered(&self) -> CoveredSizes {
        let finished = self.sizes.iter().take_while(|size| self.is_finished(size) && !size.progress.is_thinned).count();
        let largest = self.sizes[..finished].last().map_or(0, |size| size.atoms);
        let explored = self.sizes.iter().rfind(|size| size.is_begun()).map_or(0, |size| size.atoms);
        CoveredSizes { finished: largest, in_full: finished >= self.to_finish, explored: explored.max(largest) }
    }

    fn end_stage(&mut self, stage: Stage) {
        let mut sum = |count: fn(&mut CellSize) -> usize| self.sizes.iter_mut().map(count).sum::<usize>();
        let (listed, kept) = (sum(|size| take(&mut size.within_strain)), sum(|size| take(&mut size.kept)));
        let (left, tally) = (sum(|size| size.progress.waiting.len()), self.ranking.take_tally());
        let dropped = format!("{} dropped by their reflections or as repeats", listed - kept);
        stage.end(format_args!(
            "{listed} correspondences within the strain limit, {dropped}; {tally}; {left} left untried"
        ));
    }

    /// The strain up to which a size must be listed, as the shortlist stands.
    fn needed(&self, size: &CellSize) -> f64 {
        strain_to_list(self.ranking, self.list().ceiling(size.atoms))
    }

    fn is_listed(&self, size: &CellSize) -> bool {
        let needed = self.needed(size);
        needed <= size.progress.reached || needed < self.ranking.pair.least_strain() - STRAIN_NOISE
    }

    fn is_finished(&self, size: &CellSize) -> bool {
        self.is_listed(size) && !size.progress.waiting.iter().any(|candidate| self.list().admits(candidate))
    }

    /// Whether there is work left in the first `count` sizes. A job that was stopped still needs
    /// something to show, if it can have that soon.
    fn goes_on(&self, count: usize) -> bool {
        let stops =
            self.monitor.stopped() && (!self.list().is_empty() || self.place.spent > FIRST_ROUND * WORK_IF_STOPPED);
        !stops && !self.sizes[..count].iter().all(|size| self.is_finished(size))
    }

    /// Rounds of listing and solving, each with twice the work of the last. After the `least` work, they end once the shortest have settled.
    fn explore(&mut self, least: Work, budget: Work) {
        while let Some((step, work)) = self.next_step(least, budget) {
            match step {
                Step::List => self.extend(&self.shares(work)),
                Step::SolveByEstimate => self.solve(self.sizes.len(), work, |candidate| candidate.estimate),
                Step::SolveByBound => self.solve(self.sizes.len(), work, |candidate| candidate.bound),
            }
            self.offer_checkpoint();
        }
    }

    /// The next step of exploring, and its work. It begins a new round where one has ended.
    fn next_step(&mut self, least: Work, budget: Work) -> Option<(Step, Work)> {
        let has_settled = !self.list().is_empty() && self.place.quiet_rounds >= SETTLING_ROUNDS;
        let has_work = self.place.spent < if has_settled { least } else { budget };
        if self.place.steps.is_empty() && has_work && self.goes_on(self.sizes.len()) {
            let (round, left) = (self.place.next_round?, budget - self.place.spent);
            let is_last = left < round * LAST_ROUND;
            let work = if is_last { left } else { round };
            self.place.next_round = (!is_last).then_some(round * 2.0);
            self.place.quiet_rounds = self.place.quiet_rounds.saturating_add(1);
            self.place.steps.push_back((Step::List, work * LISTING_SHARE));
            for (step, work) in
                [(Step::SolveByEstimate, work * ESTIMATE_SHARE), (Step::SolveByBound, work * BOUND_SHARE)]
            {
                let parts = (work / LONGEST_STEP).ceil();
                self.place.steps.extend(std::iter::repeat_n((step, work * parts.recip()), parts as usize));
            }
        }
        self.place.steps.pop_front()
    }

    /// The strain up to which each size can be listed for `work` in all. A size's share falls with its atoms.
    fn shares(&self, work: Work) -> Vec<Option<f64>> {
        let weight = |size: &CellSize| if self.is_listed(size) { 0.0 } else { 1.0 / size.atoms as f64 };
        let total: f64 = self.sizes.iter().map(weight).sum();
        let least = self.ranking.pair.least_strain();
        let widest = |size: &CellSize| (SHELL_FACTOR * size.progress.reached).max(least.hypot(TRUSTED_SHELL));
        let strain = |size: &CellSize| {
            let share = weight(size) / total;
            let fits =
                |strain| size.listing(strain) <= work * share && size.expected(strain) <= MAX_WAITING as f64 * share;
            size.furthest(self.needed(size).min(widest(size)), fits)
        };
        let trace = self.monitor.tasks("shares");
        self.sizes.par_iter().map(|size| trace.run(|| if self.is_listed(size) { None } else { strain(size) })).collect()
    }

    /// Lists each size up to its strain, if it has one.
    fn extend(&mut self, strains: &[Option<f64>]) {
        let shells = self.sizes.iter_mut().zip(strains).filter_map(|(size, strain)| Some((size, (*strain)?)));
        let shells = shells.filter(|(size, strain)| *strain > size.progress.reached);
        self.place.spent += shell::extend(shells.collect(), &self.ranking.list, self.monitor);
    }

    /// Solves the waiting candidates of the first `count` sizes until `budget` is spent. Those go first
    /// whose `score` promises most for their work.
    fn solve(&mut self, count: usize, budget: Work, score: fn(&Candidate) -> f64) {
        let shortest = self.list().top_scores();
        let queues = self.sizes[..count].iter_mut().map(|size| &mut size.progress.waiting).collect();
        let (spent, expected, monitor, stage) = (self.place.spent, self.expected, self.monitor, self.stage);
        let progress = |list: &Shortlist, work: Work| {
            let [done, total] = [spent + work, expected.max(spent + work)].map(|work| work.microseconds() as usize);
            monitor.progress(stage, done, total, list.best_score());
        };
        self.place.spent +=
            self.ranking.solve_most_promising(queues, (score, ESTIMATE_ERROR), budget, monitor, progress);
        if self.list().top_scores() != shortest {
            self.place.quiet_rounds = 0;
        }
        let optional = &mut self.sizes[self.to_finish..];
        if optional.iter().map(|size| size.progress.waiting.len()).sum::<usize>() > MAX_WAITING {
            let trace = monitor.tasks("thinning");
            optional.par_iter_mut().for_each(|size| trace.run(|| size.thin()));
        }
    }

    /// Finishes the small sizes, shell by shell. The largest are given up if they would pass `budget`.
    fn finish(&mut self, budget: Work) {
        let shear = if self.list().wanted.is_everything() { f64::INFINITY } else { FIRST_SHELL };
        let first = Finishing { began: self.place.spent, count: self.to_finish, shear, solving_until: None };
        let mut finishing = self.place.finishing.unwrap_or(first);
        while self.goes_on(finishing.count) {
            finishing = match finishing.solving_until {
                None => self.list_next_shell(finishing, budget),
                Some(until) => {
                    self.solve(finishing.count, (until - self.place.spent).min(LONGEST_STEP), |candidate| {
                        candidate.estimate
                    });
                    let has_waiting =
                        self.sizes[..finishing.count].iter().any(|size| !size.progress.waiting.is_empty());
                    Finishing { solving_until: (has_waiting && self.place.spent < until).then_some(until), ..finishing }
                }
            };
            self.place.finishing = Some(finishing);
            self.offer_checkpoint();
        }
    }

    fn list_next_shell(&mut self, Finishing { began, count, shear, .. }: Finishing, budget: Work) -> Finishing {
        let strains: Vec<f64> = self.sizes[..count].iter().map(|size| self.next_shell(size, shear)).collect();
        let is_desperate = self.list().is_empty() && self.ranking.takes_any_map() && shear.is_finite();
        let left = |times: f64| began + budget * times - self.place.spent;
        let (mut affordable, mut work) = self.affordable(&strains, left(1.0));
        if affordable == 0 && is_desperate {
            (affordable, work) = self.affordable(&strains[..1], left(OVERRUN_FOR_FIRST));
        }
        let allowed = left(if is_desperate { OVERRUN_FOR_FIRST } else { 1.0 });
        self.expected = self.place.spent + work;
        if affordable < count {
            self.listener.cut(self.sizes[..affordable].last().map_or(0, |size| size.atoms));
        }
        let (parts, is_whole) = self.within_memory(&strains[..affordable]);
        self.extend(&parts);
        let shear = if is_whole { shear * SHELL_FACTOR } else { shear };
        Finishing { began, count: affordable, shear, solving_until: Some(self.place.spent + allowed) }
    }

    /// A shell that would nearly reach the end goes all the way, since each is listed from the centre.
    fn next_shell(&self, size: &CellSize, shear: f64) -> f64 {
        let (needed, least) = (self.needed(size), self.ranking.pair.least_strain());
        if needed <= least.hypot(shear * SHELL_FACTOR.sqrt()) { needed } else { least.hypot(shear) }
    }

    /// How many sizes can be finished for `budget`, and their work. Each needs at least its strain of
    /// `strains`, and all that could beat the shortest mechanism.
    fn affordable(&self, strains: &[f64], budget: Work) -> (usize, Work) {
        let sure = self.list().best_score().map_or(0.0, |best| strain_to_list(self.ranking, best));
        let (mut count, mut total) = (0, Work::NONE);
        for (size, strain) in self.sizes.iter().zip(strains) {
            if !self.is_finished(size) {
                let strain = strain.max(sure);
                let each = if self.list().wanted.is_everything() { LISTING_CHARGE } else { size.work_to_reject };
                let listing = if strain > size.progress.reached { size.listing(strain) } else { Work::NONE };
                let work = listing + each * (size.progress.waiting.len() as f64 + size.expected(strain));
                if total + work > budget {
                    break;
                }
                total += work;
            }
            count += 1;
        }
        (count, total)
    }

    /// As much of `strains` as can be held at one time, smallest sizes first, and whether that is all.
    fn within_memory(&self, strains: &[f64]) -> (Vec<Option<f64>>, bool) {
        let (mut parts, mut room) = (Vec::new(), MAX_WAITING as f64);
        for (size, &strain) in self.sizes.iter().zip(strains) {
            if self.is_listed(size) {
                parts.push(None);
            } else if size.expected(strain) <= room {
                parts.push(Some(strain));
                room -= size.expected(strain);
            } else {
                parts.push(size.furthest(strain, |strain| size.expected(strain) <= room));
                return (parts, false);
            }
        }
        (parts, true)
    }
}
