//! The searches that follow the one for the shortest mechanisms: for whole molecules, and for few broken bonds.

use super::{Rank, TransformProblem};
use crate::chemistry::Keep;
use crate::correspondence::{DEFAULT_CELL, EnumerationPlan, enumerate_by_size};
use crate::math::{coarse, new_low};
use crate::mechanism::{Mechanism, Norm, RankedMap, Ranking, Tradeoff, TradeoffPoint, Wanted};
use crate::path::Bonds;
use crate::shuffle::BondConstraints;

// These searches are heuristics, and their limits are estimates, not fits.
/// Each search gets this share of the usual work of exploring, or more where the ranking rests on it.
const WORK_SHARE: f64 = 0.3;
const RANKING_WORK_SHARE: f64 = 1.0;
/// Unless the ranking is by bonds, no mechanism is sought that travels this many Å more than the shortest.
const LONGEST_DETOUR: f64 = 1.0;
/// At most this many are added that lose bonds, but fewer than the shorter ones do.
const COMPROMISES: usize = 3;
/// Two mechanisms whose travels agree to this, in Å, and that break as many bonds, are one.
pub(super) const SAME_TRAVEL: f64 = 1e-4;

/// What a search for kept bonds found.
pub(super) struct BondSearchResult {
    /// Those that lose no bond, shortest first.
    pub whole: Vec<RankedMap>,
    /// Those that lose some, fewest first.
    pub lossy: Vec<RankedMap>,
}

impl TransformProblem<'_> {
    /// Adds to the `listed` mechanisms, which are shortest first, some that spare more bonds.
    pub(super) fn add_fewer_broken(&self, listed: &mut Vec<Mechanism>) {
        let (Some(first), false) = (listed.first(), self.options.all || self.options.search.monitor.stopped()) else {
            return;
        };
        let (cost, mut required) = (self.options.cost, self.keep.clone());
        let longest = if self.options.rank == Rank::Bonds { f64::INFINITY } else { first.score(cost) + LONGEST_DETOUR };
        let shortest_whole = |listed: &[Mechanism]| {
            let whole = listed.iter().filter(|mechanism| bond_counts(mechanism).broken_in_molecules == 0);
            whole.map(|mechanism| mechanism.score(cost)).reduce(f64::min)
        };
        required.push(Keep::Molecules);
        if bond_counts(first).broken_in_molecules > 0 {
            let wanted = Wanted::shortest(shortest_whole(listed).unwrap_or(longest));
            let constraints = BondConstraints::new(&self.pair, &self.bonded, &required, &[]);
            self.add_new(listed, self.search_keeping_bonds(&constraints, wanted, Tradeoff::default()).whole);
        }
        // Few would tear a molecule to spare weaker bonds, if there is a way not to.
        if shortest_whole(listed).is_none() || self.bonded.initial.of(&[Keep::Molecules]).is_empty() {
            required.pop();
        }
        self.add_tradeoffs(listed, &required, longest);
        if longest.is_finite() {
            self.add_textbook_path(listed);
        }
    }

    /// Adds the shortest map that keeps all bonds, however long it is, unless one is listed or counting rules it out.
    fn add_textbook_path(&self, listed: &mut Vec<Mechanism>) {
        let required = [&self.keep[..], &[Keep::All]].concat();
        let keeps_all = |mechanism: &Mechanism| bond_counts(mechanism).broken.min(bond_counts(mechanism).formed) == 0;
        if listed.iter().any(keeps_all) || self.obstacle(&required).is_some() {
            return;
        }
        let constraints = BondConstraints::new(&self.pair, &self.bonded, &required, &[]);
        self.add_new(
            listed,
            self.search_keeping_bonds(&constraints, Wanted::shortest(f64::INFINITY), Tradeoff::default()).whole,
        );
    }

    fn add_tradeoffs(&self, listed: &mut Vec<Mechanism>, required: &[Keep], longest: f64) {
        let constraints = BondConstraints::new(&self.pair, &self.bonded, required, &[Keep::All]);
        let point = |mechanism: &Mechanism| {
            let Bonds { broken, formed, .. } = bond_counts(mechanism);
            let (atoms, score) = (mechanism.species.len(), mechanism.score(self.options.cost));
            TradeoffPoint { lost: if constraints.grows_from_initial { broken } else { formed }, atoms, score }
        };
        let top = if self.options.rank == Rank::Bonds { self.options.top } else { 1 };
        let mut whole: Vec<f64> = listed.iter().map(point).filter(|m| m.lost == 0).map(|point| point.score).collect();
        whole.sort_by(f64::total_cmp);
        if whole.len() >= top && listed[..top].iter().all(|mechanism| point(mechanism).lost == 0) {
            return;
        }
        let shuffles = self.options.shuffles.unwrap_or(top);
        let wanted = Wanted { top, shuffles, ..Wanted::shortest(whole.get(top - 1).copied().unwrap_or(longest)) };
        let BondSearchResult { mut whole, lossy } =
            self.search_keeping_bonds(&constraints, wanted, Tradeoff::among(listed.iter().map(point)));
        let best = whole.first().map_or(f64::INFINITY, |entry| entry.map.score);
        whole.extend(spread(lossy.into_iter().filter(|entry| entry.map.score < best).collect(), top.max(COMPROMISES)));
        self.add_new(listed, whole);
    }

    /// The small cells, and the work for one search of them.
    pub(super) fn bond_plan(&self) -> EnumerationPlan {
        let smallest = self.pair.smallest_cell();
        let share = if self.options.rank == Rank::Bonds { RANKING_WORK_SHARE } else { WORK_SHARE };
        self.options.plan(smallest).further(DEFAULT_CELL.max(2 * smallest), share * self.options.effort)
    }

    /// Searches the small cells for maps that keep bonds.
    pub(super) fn search_keeping_bonds(
        &self,
        constraints: &BondConstraints,
        wanted: Wanted,
        known: Tradeoff,
    ) -> BondSearchResult {
        let monitor = &self.options.search.monitor.for_detail("fewer broken bonds");
        let wanted = Wanted { max_rms_strain: self.options.max_rms_strain(), noise: self.noise, ..wanted };
        let mut ranking = Ranking::new(&self.pair, wanted, Some(constraints));
        ranking.tradeoff = known;
        if ranking.solve_for_framework(&self.bond_plan(), monitor).is_none() {
            enumerate_by_size(&mut ranking, &self.bond_plan(), monitor);
        }
        ranking.finish(&monitor.silent());
        BondSearchResult { whole: ranking.list.into_entries(), lossy: ranking.tradeoff.into_entries() }
    }

    /// Adds those of the `entries` that are not `listed` yet, as far as `--shuffles` leaves room for their correspondence.
    fn add_new(&self, listed: &mut Vec<Mechanism>, entries: Vec<RankedMap>) {
        let most = self.options.shuffles.filter(|_| self.options.rank != Rank::Bonds).unwrap_or(usize::MAX);
        let cell_and_strain = |one: &Mechanism| (one.species.len(), one.stretches.map(coarse));
        for mechanism in self.describe_enumerated(&entries) {
            let shuffles = listed.iter().filter(|known| cell_and_strain(known) == cell_and_strain(&mechanism)).count();
            if shuffles < most && !listed.iter().any(|known| self.is_copy(known, &mechanism)) {
                listed.push(mechanism);
            }
        }
    }

    /// Whether two mechanisms are one, or differ only by the crystals' noise.
    fn is_copy(&self, known: &Mechanism, new: &Mechanism) -> bool {
        let (difference, grain) = ((known.travel - new.travel).abs(), self.pair.grain);
        (difference < SAME_TRAVEL && broken_per_atom(known) == broken_per_atom(new))
            || (difference < self.noise && known.motion(grain).is_noisy_copy_of(&new.motion(grain), self.noise))
    }
}

/// At most `count` of the entries, evenly spread from the first.
fn spread(entries: Vec<RankedMap>, count: usize) -> impl Iterator<Item = RankedMap> {
    let stride = entries.len().div_ceil(count).max(1);
    entries.into_iter().step_by(stride)
}

pub(super) fn bond_counts(mechanism: &Mechanism) -> Bonds {
    mechanism.bonds.clone().unwrap_or_default()
}

fn broken_per_atom(mechanism: &Mechanism) -> i64 {
    coarse(bond_counts(mechanism).broken as f64 / mechanism.species.len() as f64)
}

/// The key of `--rank bonds`.
pub(super) fn by_bonds(mechanism: &Mechanism, cost: Norm) -> (i64, i64) {
    (broken_per_atom(mechanism), coarse(mechanism.score(cost)))
}

/// The numbers of the mechanisms that no other beats in both travel and broken bonds, fewest first.
pub(super) fn fewest_broken(mechanisms: &[Mechanism], cost: Norm) -> Vec<usize> {
    let mut sorted: Vec<_> = mechanisms.iter().map(|mechanism| (by_bonds(mechanism, cost), mechanism.number)).collect();
    sorted.sort_unstable();
    let mut is_shorter = new_low();
    sorted.retain(|&((_, score), _)| is_shorter(score));
    sorted.into_iter().map(|(_, number)| number).collect()
}
