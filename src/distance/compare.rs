//! The shortest mechanism between two structures of a set.
//!
//! Read [`Comparison::answer`] first. It asks the quick search by periods, in `near.rs`. That settles a pair that only noise parts. In a
//! set, and without `--starts`, it also settles one whose limit is small enough for both to be indexed.
//! Any other pair, and any two sheets, are enumerated as a transformation is.

use std::borrow::Cow;

use super::comparer::{Answer, Comparer, Question};
use super::member::Member;
use super::pairings::{pairings, relabelled};
use super::{DistanceOptions, PairDistance};
use crate::checkpoint::Identity;
use crate::correspondence::{
    BallOptions, Candidate, EnumerationPlan, MAX_CELL, SectionSearch, Work, enumerate, stages,
};
use crate::crystal::{Element, Reduced};
use crate::error::Result;
use crate::math::lcm;
use crate::mechanism::{Figures, FoundBy, Mechanism, Motion, Norm, Pair, RankedMap, Ranking, Wanted, mirror_hint};
use crate::monitor::Monitor;
use crate::near;
use crate::near::{
    LEAST_IMPROVEMENT, NOISE, NearCrystal, NearMechanism, NearOutcome, NearPeriods, NearQuery, SiteTable,
};
use crate::path::PathShape;
use crate::search::{FinishedStarts, SearchOptions};
use crate::shuffle::shuffle_within_move;

/// Budgets: a pair of a set explores with this share of a transformation's work, and finishes with this much.
const EXPLORING_SHARE: f64 = 0.1;
const FINISHING: Work = Work::seconds(2.0);
/// A budget: where an atom of the shortest map moves too far, this many correspondences are searched for one in which none does.
/// It is the order of a cube's group.
const OTHER_CORRESPONDENCES: usize = 48;
/// Measured: from this many atoms on, the periods of a noisy supercell cost more than a comparison in its own cell.
const OWN_CELL_FIRST: usize = 32;

/// One question about one pair.
pub struct Comparison<'a> {
    pub comparer: Comparer<'a>,
    pub members: [&'a Member; 2],
    /// Their places in the set.
    pub ends: [usize; 2],
    pub question: Question,
}

impl Comparison<'_> {
    /// The pair's entry before anything is found.
    pub fn entry(&self) -> PairDistance {
        let ([a, b], comparable) = (self.ends, self.members[0].class == self.members[1].class);
        PairDistance { a, b, comparable, complete: true, ..PairDistance::default() }
    }

    pub fn answer(&self) -> Result<Answer> {
        let (Comparer { rule, options, starts, .. }, mut found) = (self.comparer, self.entry());
        if !found.comparable {
            return Ok((found, None));
        }
        // A pair that is alone gets a transformation's effort, unless only noise parts it.
        let is_indexed = self.members.iter().all(|member| member.is_indexed)
            && self.question != Question::Mechanism
            && rule.limit <= options.limit();
        let limit = if is_indexed { rule.limit } else { rule.limit.min(NOISE) };
        let Some(NearOutcome { best: near, untried }) = self.near(limit) else { return self.enumerated(found) };
        self.cover(&mut found, untried - 1);
        let mut mechanism = None;
        match near {
            Some(near) if self.question == Question::Mechanism => mechanism = self.described_near(&near, &mut found),
            Some(near) => {
                let figures = Figures::with_travel(&near.motion, near.travel, options.grain as f64);
                self.record(&mut found, &figures, &near.motion, near.mirrored, &near.pairing);
            }
            None => {}
        }
        let is_settled = found.travel.is_some_and(|travel| travel <= NOISE) || (is_indexed && starts.count().is_none());
        if is_settled { Ok((found, mechanism)) } else { self.enumerated(found) }
    }

    fn record(
        &self,
        found: &mut PairDistance,
        figures: &Figures,
        motion: &Motion,
        mirrored: bool,
        pairing: &[[Element; 2]],
    ) {
        let elements = |labels: &[Element; 2]| [0, 1].map(|side| self.members[side].kind(labels[side]).element);
        let pairing: Vec<_> = pairing.iter().filter(|_| self.comparer.options.anonymous).map(elements).collect();
        found.record(figures, motion, mirrored, &pairing);
    }

    fn smallest_cell(&self) -> usize {
        let [a, b] = self.members.map(|member| member.reduced.cell.len());
        lcm(a, b)
    }

    /// Notes that the cells of up to `atoms` atoms were tried in full.
    fn cover(&self, pair: &mut PairDistance, atoms: usize) {
        let smallest = self.smallest_cell();
        let covered = atoms / smallest * smallest;
        pair.covered_atoms = Some(covered);
        pair.complete = covered + smallest > self.comparer.options.largest_cell().max(smallest);
    }

    /// The factor on the lengths of each.
    fn scales(&self) -> [f64; 2] {
        let mean = (self.members[0].spacing * self.members[1].spacing).sqrt();
        self.members.map(|member| if self.comparer.rule.ignore_volume { mean / member.spacing } else { 1.0 })
    }

    /// The stages of one pair among many are details of the log.
    fn monitor(&self) -> Monitor {
        let (monitor, [a, b]) = (&self.comparer.starts.search.monitor, self.ends);
        match self.question {
            Question::Mechanism => monitor.clone(),
            _ => monitor.for_detail(format_args!("structures {a} and {b}")),
        }
    }

    /// What the search by periods finds within `limit` Å, if both are bulk and have periods.
    fn near(&self, limit: f64) -> Option<NearOutcome> {
        if self.members[0].is_sheet() {
            return None;
        }
        let [a, b] = self.members.map(|member| member.reduced.cell.len());
        let may_skip_periods = self.question == Question::IsNear && self.members.iter().all(|member| member.is_indexed);
        if may_skip_periods && a == b && a >= OWN_CELL_FIRST {
            let own = self.members.map(|member| NearPeriods::own(&member.reduced.cell));
            let outcome = self.near_on(own.each_ref(), limit);
            if outcome.best.is_some() {
                return Some(NearOutcome { untried: MAX_CELL + 1, ..outcome });
            } else if self.members.iter().all(|member| member.has_only_own_period(self.comparer.rule)) {
                return Some(outcome);
            }
        }
        Some(self.near_on([self.members[0].periods()?, self.members[1].periods()?], limit))
    }

    fn query(&self, limit: f64) -> NearQuery {
        let Comparer { rule, options, .. } = self.comparer;
        NearQuery {
            limit,
            max_move: rule.max_move,
            grain: options.grain as f64,
            mirror: rule.mirror,
            anonymous: options.anonymous && !options.magnetic,
            takes_any: self.question == Question::IsNear,
            effort: options.near_effort(),
        }
    }

    fn near_on(&self, periods: [&NearPeriods; 2], limit: f64) -> NearOutcome {
        let (options, scales, monitor) = (self.comparer.options, self.scales(), self.monitor());
        let [first, second] = [0, 1].map(|side| {
            let Member { reduced, sites, .. } = self.members[side];
            NearCrystal { reduced, sites, periods: periods[side], scale: scales[side] }
        });
        let query = self.query(limit);
        if !options.magnetic {
            return near::shortest([first, second], query, &monitor);
        }
        // The search pairs elements by their places alone, and knows nothing of the angles between moments.
        let (mut best, mut least_untried): (Option<NearMechanism>, _) = (None, MAX_CELL + 1);
        for pairing in pairings(self.members, options.anonymous) {
            let reduced = &relabelled(second.reduced, &pairing);
            let second = NearCrystal { reduced, sites: &SiteTable::by_element(&reduced.cell), ..second };
            let limit = best.as_ref().map_or(limit, |best| best.travel - LEAST_IMPROVEMENT);
            if best.is_some() && (query.takes_any || limit <= 0.0) {
                break;
            }
            let NearOutcome { best: near, untried } =
                near::shortest([first, second], NearQuery { limit, ..query }, &monitor);
            best = near.map(|near| NearMechanism { pairing, ..near }).or(best);
            least_untried = least_untried.min(untried);
        }
        NearOutcome { best, untried: least_untried }
    }

    /// Solves the correspondence of `near` as a transformation does, records it and describes it.
    fn described_near(&self, near: &NearMechanism, found: &mut PairDistance) -> Option<Mechanism> {
        let (sides, limit) = (self.sides(&near.pairing), self.comparer.rule.limit);
        let pair = self.pair(&sides);
        let mut ranking = Ranking::new(&pair, Wanted::shortest(limit), None);
        let candidate =
            Candidate::new(&pair, if pair.swapped { near.correspondence.inverse() } else { near.correspondence });
        ranking.solve_candidates(std::iter::once(&candidate), FINISHING, &self.monitor(), |_, _, _| {});
        let best = self.within_move(&pair, ranking.list.into_best()?, limit)?;
        self.record(
            found,
            &Figures::new(&best.map.motion, pair.grain),
            &best.map.motion,
            best.map.mirrored,
            &near.pairing,
        );
        Some(self.described(&pair, &best))
    }

    fn plan(&self) -> EnumerationPlan {
        let (smallest, options) = (self.smallest_cell(), self.comparer.options);
        let usual = EnumerationPlan::usual(smallest, MAX_CELL);
        match (options.exhaustive, self.question) {
            (Some(largest), _) => EnumerationPlan::exhaustive(smallest, largest.max(smallest).min(MAX_CELL)),
            (None, Question::Mechanism) => usual,
            (None, _) => {
                EnumerationPlan { exploring: usual.exploring * EXPLORING_SHARE, finishing: FINISHING, ..usual }
            }
        }
        .times(options.effort)
    }

    /// Two slabs with an adsorbate or a defect match in no larger cell than their own, though their hosts do in many.
    fn are_rigid_sheets(&self) -> bool {
        let rule = self.comparer.rule;
        rule.max_move.is_finite()
            && self.members.iter().all(|member| member.is_sheet() && member.has_only_own_period(rule))
    }

    /// Two level sheets of one size are also two bulk crystals, which have all their mechanisms and are quicker to rule out.
    fn are_apart_as_bulk(&self, sides: &[Cow<Reduced>; 2], limit: f64) -> bool {
        let parts = sides.each_ref().map(|side| (SiteTable::by_element(&side.cell), NearPeriods::own(&side.cell)));
        let crystals =
            [0, 1].map(|k| NearCrystal { reduced: &sides[k], sites: &parts[k].0, periods: &parts[k].1, scale: 1.0 });
        let query = NearQuery { anonymous: false, takes_any: true, ..self.query(limit) };
        sides[0].cell.len() == sides[1].cell.len()
            && matches!(near::shortest(crystals, query, &self.monitor()), NearOutcome { best: None, untried } if untried > sides[0].cell.len())
    }

    /// The pair's entry by an enumeration under each pairing of elements.
    pub fn enumerated(&self, mut found: PairDistance) -> Result<Answer> {
        let (pairings, mut plan) = (pairings(self.members, self.comparer.options.anonymous), self.plan());
        let are_rigid = self.are_rigid_sheets();
        if are_rigid {
            plan.sizes.truncate(1);
        }
        let plan = EnumerationPlan { exploring: plan.exploring * (1.0 / pairings.len().max(1) as f64), ..plan };
        let (mut mechanism, mut covered) = (None, if plan.sizes.is_empty() { 0 } else { MAX_CELL });
        let search = SearchOptions { monitor: self.monitor(), ..self.comparer.starts.search.clone() };
        // A mechanism that is to be described must be found here.
        let known = found.travel.filter(|_| self.question != Question::Mechanism);
        let mut limit = known.map_or(self.comparer.rule.limit, |travel| travel - LEAST_IMPROVEMENT);
        for pairing in pairings.iter().filter(|_| !plan.sizes.is_empty()) {
            let sides = self.sides(pairing);
            if are_rigid && self.are_apart_as_bulk(&sides, limit) {
                continue;
            }
            let pair = self.pair(&sides);
            let (best, finished) = self.shortest_allowed(&pair, &plan, limit, &search)?;
            // The periods of two rigid sheets rule out the larger cells, as far as those periods were sought.
            let ruled_out = if are_rigid && finished > 0 { self.comparer.options.largest_cell() } else { 0 };
            covered = covered.min(finished.max(ruled_out));
            let Some(best) = best else { continue };
            let figures = Figures::new(&best.map.motion, pair.grain);
            self.record(&mut found, &figures, &best.map.motion, best.map.mirrored, pairing);
            mechanism = (self.question == Question::Mechanism).then(|| self.described(&pair, &best));
            limit = figures.travel - LEAST_IMPROVEMENT;
        }
        self.cover(&mut found, covered);
        Ok((found, mechanism))
    }

    fn pair<'s>(&self, [first, second]: &'s [Cow<Reduced>; 2]) -> Pair<'s> {
        Pair::new(first, second, Norm::L1, self.comparer.options.grain as f64).with_mirror(self.comparer.rule.mirror)
    }

    /// A hint for one pair, if the mirror image is much nearer than its `travel`.
    pub fn mirror_hint(&self, travel: Option<f64>) -> Option<String> {
        let DistanceOptions { anonymous, magnetic, .. } = self.comparer.options;
        let best = travel.filter(|_| self.entry().comparable && !anonymous && !magnetic)?;
        mirror_hint(&self.pair(&self.sides(&[])), best, &self.plan(), &self.monitor())
    }

    /// The shortest mechanism of at most `limit` Å in which no atom moves too far, and the size up to which every cell was enumerated.
    fn shortest_allowed(
        &self,
        pair: &Pair,
        plan: &EnumerationPlan,
        limit: f64,
        search: &SearchOptions,
    ) -> Result<(Option<RankedMap>, usize)> {
        let (mut entries, finished) = self.shortest(pair, plan, Wanted::shortest(limit), search)?;
        if entries.first().is_some_and(|best| best.map.motion.max_move() > self.comparer.rule.max_move) {
            entries =
                self.shortest(pair, plan, Wanted { top: OTHER_CORRESPONDENCES, ..Wanted::shortest(limit) }, search)?.0;
        }
        let allowed = entries.into_iter().filter_map(|entry| self.within_move(pair, entry, limit));
        Ok((allowed.min_by(|a, b| a.map.score.total_cmp(&b.map.score)), finished))
    }

    /// The entry, or else another map of its correspondence within `limit` Å, in which no atom moves too far.
    fn within_move(&self, pair: &Pair, entry: RankedMap, limit: f64) -> Option<RankedMap> {
        let max_move = self.comparer.rule.max_move;
        if entry.map.motion.max_move() <= max_move {
            return Some(entry);
        }
        let map = shuffle_within_move(pair, &entry.candidate.correspondence, max_move)?;
        (map.score <= limit).then_some(RankedMap { map, ..entry })
    }

    /// The `wanted` mechanisms, and the size up to which every cell was enumerated.
    fn shortest(
        &self,
        pair: &Pair,
        plan: &EnumerationPlan,
        wanted: Wanted,
        search: &SearchOptions,
    ) -> Result<(Vec<RankedMap>, usize)> {
        let (mut ranking, engine) = (Ranking::new(pair, wanted, None), &self.comparer.starts.engine);
        if let Some(starts) = self.comparer.starts.count().filter(|_| !pair.lattices.planar) {
            let options = BallOptions::new(search);
            let stages = &stages(options.atoms(), starts, Some(1));
            let mut finished = FinishedStarts::open(Identity::default(), search, engine)?;
            let found = SectionSearch { pair, options, engine, stages }.run(&mut finished, |_, _, _| Ok(()))?;
            ranking.solve_each("recovered cells", found.starts.into_keys(), &search.monitor);
        }
        let covered = enumerate(&mut ranking, plan, &search.monitor, &mut ());
        Ok((ranking.list.into_entries(), covered.finished))
    }

    /// The two structures as they are to be compared: scaled, level, and with the first one's elements.
    fn sides(&self, pairing: &[[Element; 2]]) -> [Cow<'_, Reduced>; 2] {
        let mut sides = self.members.map(|member| Cow::Borrowed(&member.reduced));
        if self.comparer.rule.ignore_volume {
            sides.iter_mut().zip(self.scales()).for_each(|(side, scale)| side.to_mut().scale(scale));
        }
        if self.members[0].is_sheet() {
            Reduced::level(sides.each_mut().map(Cow::to_mut));
        }
        if !pairing.is_empty() {
            sides[1] = Cow::Owned(relabelled(&sides[1], pairing));
        }
        sides
    }

    fn described(&self, pair: &Pair, entry: &RankedMap) -> Mechanism {
        let mut map = entry.map.clone();
        map.mapping_end.species.iter_mut().for_each(|label| *label = self.members[0].kind(*label).element);
        let mut mechanism = Mechanism::from_map(pair, &map);
        mechanism.found_by.push(FoundBy::Enumeration.name());
        mechanism.count_bonds_and_bend(PathShape::Auto, &[], &Monitor::default());
        mechanism
    }
}
