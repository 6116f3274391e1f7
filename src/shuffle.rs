//! The shuffles of one lattice correspondence: which atom of its cell becomes which. A *shuffle* is a map that is
//! optimal at its own best shift between the two ends, and one correspondence can have several.
//!
//! **In:** a [`Pair`] of crystals, a [`Correspondence`], and the [`ShuffleLimits`] of what is still short enough.
//! **Out:** [`PeriodicMap`]s, shortest first, and the [`Work`] that they took.
//!
//! | entry | the atoms are |
//! |---|---|
//! | [`free_shuffles`] | free |
//! | [`kept_shuffles`] | made to keep their bonds; see `kept.rs` |
//! | [`shuffle_within_move`] | free, but none may move far |
//! | [`moves_in_place`], [`kept_in_place`] | in the files' own cell, with no shift |
//!
//! Read `shift_search.rs` first. Each assignment is exact, but the search over shifts is a heuristic.

mod approximate_travel;
mod descent;
mod in_place;
mod kept;
mod linear_assignment;
mod periodic_assignment;
mod shift_search;
mod within_move;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

pub use self::descent::descend;
pub use self::in_place::moves_in_place;
pub use self::kept::{
    BondConstraints, BondedCrystal, SharedUnits, end_to_grow_from, kept_in_place, kept_shuffles, may_keep_all,
};
pub use self::linear_assignment::LinearAssignment;
pub use self::periodic_assignment::{CENTRED, PeriodicAssignment, ShiftedMap};
pub use self::shift_search::LEAST_GAIN_OF_ROUND;
use self::shift_search::ShiftSearch;
pub use self::within_move::shuffle_within_move;
use crate::correspondence::{Correspondence, CrossCorrelation, Work};
use crate::crystal::Crystal;
use crate::math::{IMat3, Mat3, Vec3, coarse, det, inverse, real};
use crate::mechanism::{Motion, Pair};
use crate::sides::{Role, Roles};

/// Two shuffles of one correspondence whose scores agree to this share are one. Without strain, atoms
/// in a row can share out one movement in many ways, all of the same travel.
const SAME_SCORE: f64 = 2e-6;

/// One cell with the same atoms at both ends.
#[derive(Debug, Clone)]
pub struct PeriodicMap {
    /// The cell in terms of each primitive cell.
    pub supercells: Roles<IMat3>,
    /// Whether the mapped end is its crystal's image under inversion.
    pub mirrored: bool,
    pub mapping_end: Crystal,
    /// The mapped end's basis, in its own crystal's frame.
    pub mapped_basis: Mat3,
    /// How far each atom moves, in fractions of the cell.
    pub steps: Vec<Vec3>,
    /// For each atom, the atom of each primitive cell that it is a copy of.
    pub sites: Roles<Vec<usize>>,
    /// Each empty site, from the first atom of the end that has it filled, in fractions of the cell.
    pub empty_sites: Vec<Vec3>,
    pub motion: Motion,
    pub score: f64,
    /// How many it loses of the bonds that its search wished to keep.
    pub lost: usize,
}

/// Where the atoms of a cell go.
pub struct AtomMoves {
    /// The atom of the other end that each becomes.
    pub targets: Vec<usize>,
    /// How far each moves, in fractions of the cell.
    pub steps: Vec<Vec3>,
}

impl AtomMoves {
    /// The atoms that are reached, in their order, and their ways back.
    fn reversed(&self) -> (Vec<usize>, Self) {
        let sources = (0..self.targets.len()).sorted_by_key(|&atom| self.targets[atom]).collect_vec();
        let (reached, steps) = sources.iter().map(|&atom| (self.targets[atom], -self.steps[atom])).unzip();
        (reached, Self { targets: sources, steps })
    }
}

/// Which shuffles of a correspondence matter. Scores are in Å.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct ShuffleLimits {
    /// The most that the best one may score.
    #[serde(deserialize_with = "crate::workers::limit")]
    pub best: f64,
    /// The most that any other may score.
    #[serde(deserialize_with = "crate::workers::limit")]
    pub others: f64,
    pub count: usize,
    pub thoroughness: Thoroughness,
}

/// How many shifts are tried while a correspondence looks short enough.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Thoroughness {
    /// Enough to find a shuffle within the limits.
    Any,
    /// Enough to find its best shuffle.
    Best,
    /// Enough to find the others too.
    All,
}

impl ShuffleLimits {
    /// The best `count`, however long.
    pub fn unlimited(count: usize) -> Self {
        Self { best: f64::INFINITY, others: f64::INFINITY, count, thoroughness: Thoroughness::All }
    }

    /// What one more shuffle must beat, given the ascending `scores` of those that are known.
    fn ceiling(&self, scores: &[f64]) -> f64 {
        let last = scores.get(self.count - 1).map_or(self.others, |&last| last.min(self.others));
        scores.first().map_or(self.best, |&best| best.min(self.best).max(last))
    }
}

/// A correspondence's cell, filled at both ends.
struct CommonCell {
    supercells: Roles<IMat3>,
    mirrored: bool,
    ends: Roles<Crystal>,
    correlation: CrossCorrelation,
    /// From fractions of the mapped crystal's primitive cell to fractions of this one.
    from_primitive: Mat3,
}

impl CommonCell {
    fn new(pair: &Pair, correspondence: &Correspondence) -> Self {
        let Roles { mapping, mapped } = correspondence.supercells(&pair.lattices);
        let mut ends =
            pair.sides.zip(Roles { mapping, mapped }).map(|(side, supercell)| side.cell.supercell(&supercell));
        // A left-handed cell, with its vectors reversed and its fractions kept, is the inverted crystal.
        let hand = det(&mapped).signum();
        ends.mapped.basis *= hand as f64;
        Self {
            supercells: Roles { mapping, mapped: mapped * hand },
            mirrored: hand < 0,
            ends,
            correlation: CrossCorrelation::new(pair, correspondence),
            from_primitive: inverse(&real(&mapped)),
        }
    }

    /// The cell in terms of one crystal's primitive cell, before any inversion.
    fn supercell(&self, role: Role) -> IMat3 {
        if role == Role::Mapped && self.mirrored { -self.supercells[role] } else { self.supercells[role] }
    }

    /// The map in which every atom of the end `from` has these `moves`.
    fn map(&self, pair: &Pair, from: Role, moves: AtomMoves) -> PeriodicMap {
        let Roles { mapping, mapped } = &self.ends;
        let (sources, AtomMoves { targets, steps }) =
            if from == Role::Mapping { ((0..mapping.len()).collect(), moves) } else { moves.reversed() };
        let motion = Motion::between(&mapping.basis, &mapped.basis, &steps, pair.norm, pair.grain);
        // The copies of an atom are adjacent.
        let copies = pair.indices(steps.len()).map(|index| index as usize);
        let atoms = Roles { mapping: sources, mapped: targets };
        let empty_sites = pair.surplus.map_or(Vec::new(), |(element, full)| {
            let (end, filled) = (&self.ends[full], &atoms[full]);
            end.atoms_of(element)
                .filter(|site| !filled.contains(site))
                .map(|site| end.frac[site] - end.frac[filled[0]])
                .collect()
        });
        PeriodicMap {
            mapping_end: mapping.reordered(&atoms.mapping),
            empty_sites,
            sites: atoms.zip(copies).map(|(atoms, copies)| atoms.into_iter().map(|atom| atom / copies).collect()),
            supercells: self.supercells,
            mirrored: self.mirrored,
            mapped_basis: mapped.basis,
            steps,
            score: motion.score(pair.norm, pair.grain),
            motion,
            lost: 0,
        }
    }
}

/// The shuffles within `limits` that may break any bond, best first, and the work that they took.
pub fn free_shuffles(pair: &Pair, correspondence: &Correspondence, limits: ShuffleLimits) -> (Vec<PeriodicMap>, Work) {
    let cell = CommonCell::new(pair, correspondence);
    let (mut maps, mut work) = (Vec::new(), cell.correlation.work);
    // Strain and shuffle are measured from the denser end, or from either if neither is.
    for origin in Role::BOTH.into_iter().take(if pair.reversible { 2 } else { 1 }) {
        let mut search = ShiftSearch::new(pair, &cell, origin, limits);
        search.sample();
        maps.extend(search.refine().into_iter().map(|moves| cell.map(pair, pair.fully_mapped(), moves)));
        work += search.work();
    }
    work += Work::motions(maps.len() * cell.ends.mapping.len());
    (best_distinct(limits, maps), work)
}

/// The distinct maps that `limits` admit, best first.
pub fn best_distinct(limits: ShuffleLimits, mut maps: Vec<PeriodicMap>) -> Vec<PeriodicMap> {
    maps.sort_by_key(|map| (coarse(map.score), coarse(map.motion.k2())));
    let mut kept: Vec<PeriodicMap> = Vec::new();
    for map in maps {
        let ceiling = if kept.is_empty() { limits.best } else { limits.others };
        let is_copy = |known: &PeriodicMap| {
            map.score - known.score <= SAME_SCORE * map.score || known.motion.moments().matches(&map.motion.moments())
        };
        if map.score <= ceiling && kept.len() < limits.count && !kept.iter().any(is_copy) {
            kept.push(map);
        }
    }
    kept
}

/// The work of looking at a correspondence that turns out too long, as most do.
pub fn work_to_reject(pair: &Pair, atoms: usize) -> Work {
    let copies = pair.indices(atoms).mapping as usize;
    let sizes = pair.sides.mapping.cell.runs().map(|run| run.len() * copies);
    let assignment = sizes.map(|size| Work::costs(size) + Work::assignment(size)).sum::<Work>();
    (Work::layout(atoms) + assignment * 2.0) * if pair.reversible { 2.0 } else { 1.0 }
}
