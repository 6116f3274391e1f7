//! The shuffles of a correspondence that keep bonds.
//!
//! **In:** a correspondence, and [`BondConstraints`]. **Out:** the shortest maps that meet them. Read [`kept_shuffles`] first.
//!
//! `constraints.rs` says which bonds those are. Maps go `from` the end whose bonds are to be kept `onto` the other, in two ways:
//!
//! - A molecule that both ends have moves as one body, with its best turn. So does an atom with no bond to keep. Bodies are
//!   assigned: see `bodies.rs`.
//! - All else is grown along its bonds, by the beam search in `beam_search.rs`, over the moves of `moves.rs`.
//!
//! Both are heuristics: they may miss a map, but every map that they give does keep the bonds. `neighbourhoods.rs` can prove that
//! there is none.

mod beam_search;
mod bodies;
mod body_assignment;
mod bond_graph;
mod constraints;
mod molecule_kind;
mod moves;
mod neighbourhoods;
mod shared;

use itertools::Itertools;

use self::beam_search::{BeamLimits, BeamSearch, PartialMap};
use self::bodies::Bodies;
use self::bond_graph::BondGraph;
pub use self::constraints::{BondConstraints, BondedCrystal, end_to_grow_from};
use self::molecule_kind::MoleculeKind;
pub use self::neighbourhoods::may_keep_all;
pub use self::shared::SharedUnits;
use super::approximate_travel::{ApproximateTravel, OVERSTATEMENT};
use super::{AtomMoves, CommonCell, PeriodicMap, ShiftSearch, ShuffleLimits, Thoroughness, best_distinct, descend};
use crate::correspondence::{Correspondence, Work};
use crate::crystal::Crystal;
use crate::crystal::lattice::Images;
use crate::math::{IMat3, Vec3, new_low};
use crate::mechanism::{Pair, Tradeoff};
use crate::monitor::Monitor;
use crate::sides::{End, Ends, Role};

// Estimates, not fits.
/// The partial maps that go on at each step: at first, and again where that came within a factor of the ceiling.
const NARROW_BEAM: usize = 24;
const WIDE_BEAM: usize = 200;
const NEAR_MISS: f64 = 1.06;
/// Where nothing is grown, the bodies are assigned from this many shifts, and this many of the minima are completed: for a
/// correspondence's best shuffle, and for all its shuffles.
const SHIFTS_FOR_BEST: usize = 24;
const SHIFTS_FOR_ALL: usize = 160;
const MINIMA_FOR_BEST: usize = 3;
const MINIMA_FOR_ALL: usize = 24;
/// At least one in this many of those shifts is spread evenly, in case the promising ones all mislead.
const ONE_SCATTERED_IN: usize = 3;
/// Bodies with this many atoms on average are assigned quicker than free atoms are.
const LARGE_BODY: usize = 8;
/// A rough minimum overstates a score by less than this factor.
const ROUGH_OVERSTATEMENT: f64 = 1.1;
/// One in this many of a beam's maps is completed.
const COMPLETED: usize = 6;
/// A map is taken to score at least this share of the first free shuffle that is met.
const LEAST_SHARE: f64 = 0.95;
/// A map that is better by less than this, in Å for each atom, is no better.
const LEAST_GAIN_OF_REGROWING: f64 = 1e-4;
const MAX_REGROWINGS: usize = 20;

/// The shuffles within `limits` that lose no bond, best first, then those that `tradeoff` admits, and their work.
pub fn kept_shuffles(
    pair: &Pair,
    correspondence: &Correspondence,
    limits: ShuffleLimits,
    (constraints, tradeoff): (&BondConstraints, &Tradeoff),
    monitor: &Monitor,
) -> (Vec<PeriodicMap>, Work) {
    let cell = CommonCell::new(pair, correspondence);
    let approximation = ApproximateTravel::new(pair, &cell.ends.mapping.basis, &cell.ends.mapped.basis);
    let back = constraints.grows_from_initial == pair.swapped;
    let (role, metric) = (if back { Role::Mapped } else { Role::Mapping }, &approximation.metric);
    let graph = |role: Role, bonds| BondGraph::new(&pair.sides[role].cell, bonds, &cell.supercell(role), metric);
    let (from, onto) = (graph(role, &constraints.from), graph(role.other(), &constraints.onto));
    let mut search = BeamSearch::new(&from, &onto, &constraints.bodies, &approximation, monitor);
    if search.first_sites().is_some_and(|sites| sites.is_empty()) {
        return (Vec::new(), cell.correlation.work + search.work);
    }

    let bodies: usize = search.bodies.iter().map(|bodies| bodies.from.bodies.len()).sum();
    let has_few_bodies = search.steps.is_empty() && bodies * LARGE_BODY <= from.len();
    let (least, work) = if has_few_bodies { (0.0, Work::NONE) } else { estimate_free_score(pair, &cell, limits) };
    let work = work + cell.correlation.work;
    if least > limits.best {
        return (Vec::new(), work + search.work);
    }

    // The score that a map must beat if it loses 0, 1, 2… bonds.
    let (atoms, bonds) = (from.len(), from.bonds.iter().flatten().count() / 2);
    let lossy = (1..=bonds).map(|lost| tradeoff.ceiling(lost, atoms).min(limits.best));
    let lossy = lossy.take_while(|&ceiling| constraints.is_lenient() && ceiling > least);
    let ceilings: Vec<f64> = std::iter::once(limits.best).chain(lossy).collect();

    let idle_shifts = Images::new(&(metric * cell.from_primitive * correspondence.shifts()));
    let whole = match search.steps.is_empty() {
        true => search.maps_of_bodies(limits, &cell, role),
        false => search.maps_within(&[limits.best], limits.thoroughness),
    };
    let mut grown = search.shuffles_among(whole, &idle_shifts, limits.count);
    if ceilings.len() > 1 {
        let mut loses_fewer = new_low();
        grown.extend(search.maps_within(&ceilings, Thoroughness::Best).into_iter().filter(|map| loses_fewer(map.lost)));
    }
    let maps = grown.iter().map(|map| PeriodicMap { lost: map.lost, ..cell.map(pair, role, search.moves(map)) });
    let (whole, lossy): (Vec<_>, Vec<_>) = maps.partition(|map| map.lost == 0);
    let lossy = lossy.into_iter().filter(|map| map.score <= ceilings[map.lost]);
    let work = work + search.work + Work::motions(grown.len() * atoms);
    (best_distinct(limits, whole).into_iter().chain(lossy).collect(), work)
}

/// No map that keeps bonds is shorter than the best one that need not. This is a heuristic lower estimate of that one's score, and its work.
fn estimate_free_score(pair: &Pair, cell: &CommonCell, limits: ShuffleLimits) -> (f64, Work) {
    let any_one = ShuffleLimits { count: 1, thoroughness: Thoroughness::Any, ..limits };
    let mut free = ShiftSearch::new(pair, cell, Role::Mapping, any_one);
    free.sample();
    (free.least * LEAST_SHARE, free.work())
}

/// The best map between two given cells that keeps the bonds, with no shift between them.
pub fn kept_in_place(
    pair: &Pair,
    ends: Ends<&Crystal>,
    constraints: &BondConstraints,
    monitor: &Monitor,
) -> Option<AtomMoves> {
    let approximation = ApproximateTravel::new(pair, &ends.initial.basis, &ends.last.basis);
    let graph = |end: End, bonds| BondGraph::new(ends[end], bonds, &IMat3::identity(), &approximation.metric);
    let end = if constraints.grows_from_initial { End::Initial } else { End::Last };
    let (from, onto) = (graph(end, &constraints.from), graph(end.other(), &constraints.onto));
    let mut search = BeamSearch::new(&from, &onto, &constraints.bodies, &approximation, monitor);
    let best = search.best_at(Vec3::zeros(), f64::INFINITY, WIDE_BEAM)?;
    let moves = search.moves(&best);
    let AtomMoves { targets, steps } = if end == End::Last { moves.reversed().1 } else { moves };
    Some(AtomMoves::exact(ends, targets, &steps))
}

impl BeamSearch<'_> {
    /// The distinct shuffles that maps with no lost bond lead to, shortest first.
    fn shuffles_among(&mut self, maps: Vec<PartialMap>, idle_shifts: &Images, count: usize) -> Vec<PartialMap> {
        let distinct = self.distinct(maps, idle_shifts, count);
        let regrown = distinct.into_iter().filter_map(|map| self.regrown(map)).collect();
        self.distinct(regrown, idle_shifts, count)
    }

    /// The excess of a whole map whose score is `margin` times the `ceiling`.
    fn allowance(&self, ceiling: f64, margin: f64) -> f64 {
        self.approximation.excess_at(ceiling * margin + LEAST_GAIN_OF_REGROWING) * self.from.len() as f64
    }

    /// Where nothing is grown: maps that may score within the limits. They start from the shifts that lay one molecule on
    /// another, from the peaks of the cross-correlation, and then from shifts that are spread evenly.
    fn maps_of_bodies(&mut self, limits: ShuffleLimits, cell: &CommonCell, from: Role) -> Vec<PartialMap> {
        let (count, minima) = match limits.thoroughness {
            Thoroughness::All => (SHIFTS_FOR_ALL, MINIMA_FOR_ALL),
            _ => (SHIFTS_FOR_BEST, MINIMA_FOR_BEST),
        };
        let to_shift = self.approximation.metric * cell.from_primitive * if from == Role::Mapping { 1.0 } else { -1.0 };
        let peaks = cell.correlation.peaks().into_iter().map(|peak| to_shift * peak.shift);
        let promising =
            self.overlaying_shifts().into_iter().interleave(peaks).take(count - count.div_ceil(ONE_SCATTERED_IN));
        let shifts =
            promising.chain(cell.correlation.scatter().map(|shift| to_shift * shift)).take(count).collect_vec();
        let mut maps = self.rough_minima(&shifts, limits.best * ROUGH_OVERSTATEMENT, limits.thoroughness);
        maps.truncate(minima);
        maps.iter_mut().for_each(|map| _ = self.complete_and_centre(map));
        maps.retain(|map| map.excess <= self.allowance(limits.best, OVERSTATEMENT));
        maps
    }

    /// Complete maps that may score within the ceiling for their number of lost bonds, shortest first. A narrow beam
    /// tells whether a wide one is worth its work.
    fn maps_within(&mut self, ceilings: &[f64], thoroughness: Thoroughness) -> Vec<PartialMap> {
        let wants_all = thoroughness == Thoroughness::All;
        let mut maps = if wants_all { Vec::new() } else { self.maps_of_beam(ceilings, NARROW_BEAM, NEAR_MISS) };
        if wants_all || !maps.is_empty() {
            maps.extend(self.maps_of_beam(ceilings, WIDE_BEAM, OVERSTATEMENT));
        }
        maps.sort_by(|a, b| a.excess.total_cmp(&b.excess));
        maps
    }

    fn maps_of_beam(&mut self, ceilings: &[f64], width: usize, margin: f64) -> Vec<PartialMap> {
        let allowances = ceilings.iter().map(|&ceiling| self.allowance(ceiling, margin)).collect_vec();
        let mut maps = self.grow(BeamLimits { width, allowances: &allowances, shift: None });
        if self.steps.len() < self.from.len() {
            maps.truncate(width / COMPLETED);
            maps.iter_mut().for_each(|map| _ = self.complete_and_centre(map));
        }
        maps.retain(|map| map.excess <= allowances[map.lost]);
        maps
    }

    /// The best complete map at one shift that loses no bond, unless its bonded atoms alone pass `allowance`.
    fn best_at(&mut self, shift: Vec3, allowance: f64, width: usize) -> Option<PartialMap> {
        let maps = self.grow(BeamLimits { width, allowances: &[allowance], shift: Some(shift) });
        maps.into_iter().take(COMPLETED).map(|map| self.completed(map)).min_by(|a, b| a.excess.total_cmp(&b.excess))
    }

    /// Grows a map again at its own shift for as long as that helps: its first atoms chose before that was known.
    fn regrown(&mut self, map: PartialMap) -> Option<PartialMap> {
        let least_gain = LEAST_GAIN_OF_REGROWING * self.from.len() as f64;
        descend(self, map, MAX_REGROWINGS, Self::complete_and_centre, |search, map, shift| {
            search.best_at(*shift, map.excess, NARROW_BEAM).filter(|next| next.excess < map.excess - least_gain)
        })
    }

    /// Shortest first, the maps that no other matches at their own shift. Twice `count` are enough, since the true
    /// travel orders them a little differently.
    fn distinct(&self, maps: Vec<PartialMap>, idle_shifts: &Images, count: usize) -> Vec<PartialMap> {
        let (mut kept, least_gain) = (Vec::new(), LEAST_GAIN_OF_REGROWING * self.from.len() as f64);
        for map in maps.into_iter().sorted_by(|a, b| a.excess.total_cmp(&b.excess)) {
            let is_as_short = |other: &PartialMap| {
                let shift = other.shift + idle_shifts.shortest(&(map.shift - other.shift));
                self.excess(other, &shift) <= map.excess + least_gain
            };
            if kept.len() / 2 < count && !kept.iter().any(is_as_short) {
                kept.push(map);
            }
        }
        kept
    }
}
