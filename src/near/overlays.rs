//! The correspondences that lay a period of one crystal on a period of the other.

use rustc_hash::FxHashSet;

use super::{NearPair, NearPeriod};
use crate::correspondence::{BasisFinder, Correspondence, Equivalence, StrainLimit, shuffle_within};
use crate::math::{IMat3, adjugate, coarse, det, lcm};
use crate::mechanism::Norm;
use crate::sides::Roles;

/// What single precision can add to the logarithm of a length.
const SHAPE_NOISE: f64 = 1e-5;
/// Stretches from a closed form can add this much to a score, in Å.
const SCORE_NOISE: f64 = 1e-6;

pub struct PeriodOverlay {
    pub correspondence: Correspondence,
    pub atoms: usize,
    /// The travel that the strain alone causes, in Å.
    pub strain_score: f64,
    /// The most by which a shuffle is longer in either crystal than where it is measured.
    pub slack: f64,
    /// No shuffle is shorter, in Å.
    pub bound: f64,
}

/// Those that can be within the query's limit, one of each class, the most promising first.
pub fn promising_overlays(pair: &NearPair) -> Vec<PeriodOverlay> {
    let Roles { mapping, mapped } = pair.sides;
    let limit = StrainLimit::of_score(pair.query.limit, pair.radius, pair.volume_ratio, pair.is_reversible());
    // A shape is in units of its own spacing, so the even part of the stretch does not change it.
    let spacing = pair.volume_ratio.ln() / 3.0;
    let changes = (limit.low.ln() - spacing - SHAPE_NOISE) as f32..=(limit.high.ln() - spacing + SHAPE_NOISE) as f32;
    let mut found = Vec::new();
    for to in &mapped.periods.list {
        let Some(atoms) = common_cell(pair, to) else { continue };
        let is_alike = |from: &&NearPeriod| (0..7).all(|k| changes.contains(&(to.shape[k] - from.shape[k])));
        for from in mapping.periods.of_index(atoms / mapped.reduced.cell.len()).iter().filter(is_alike) {
            add_overlays(pair, Roles { mapping: from, mapped: to }, &limit, &mut found);
        }
    }
    if found.len() > 1 {
        let equivalence = Equivalence::new(pair.sides.map(|side| side.reduced.rotations().collect()));
        let mut seen = FxHashSet::default();
        found.retain(|one: &PeriodOverlay| {
            equivalence.order() == 1 || seen.insert(equivalence.canonical(&one.correspondence))
        });
        found.sort_by_key(|one| (coarse(one.bound), one.atoms));
    }
    found
}

/// The atoms of the common cell that has this period of the mapped crystal, if it is one to try.
fn common_cell(pair: &NearPair, period: &NearPeriod) -> Option<usize> {
    let Roles { mapping, mapped } = pair.sides.map(|side| &side.reduced.cell);
    let atoms = period.index * mapping.len();
    let is_small = || atoms <= pair.sides.mapped.periods.largest_cell.max(lcm(mapping.len(), mapped.len()));
    (atoms.is_multiple_of(mapped.len()) && (is_small() || mapped.formula_units().is_multiple_of(period.index)))
        .then_some(atoms)
}

/// Adds the correspondences that make two periods one.
fn add_overlays(pair: &NearPair, periods: Roles<&NearPeriod>, limit: &StrainLimit, found: &mut Vec<PeriodOverlay>) {
    let Roles { mapping: from, mapped: to } = periods;
    let (cell, target) = (from.basis(&pair.lattices.mapping), to.basis(&pair.lattices.mapped));
    // The crystal's rotations need not keep a finer lattice.
    let turns = pair.sides.mapped.reduced.rotations().filter(|turn| to.index == 1 && det(turn) > 0);
    let turns: Vec<IMat3> = turns.map(|turn| to.cell * turn * adjugate(&to.cell)).collect();

    let mirror = pair.query.mirror && pair.sides.mapping.reduced.is_chiral() && pair.sides.mapped.reduced.is_chiral();
    let bases = BasisFinder::new(&target, &turns, cell.column(1).norm() * limit.high, false);
    bases.for_each(&cell, 1, limit, |image, stretches| {
        let score = |strains: [f64; 3]| Norm::L1.of_strain(strains, pair.radius) - SCORE_NOISE;
        let back = if pair.is_reversible() { score(stretches.map(|s| 1.0 / s - 1.0)) } else { f64::INFINITY };
        let strain_score = score(stretches.map(|s| s - 1.0)).min(back).max(0.0);
        let slack = stretches[2].max(1.0 / stretches[0]);
        let mean_miss = (from.mean_miss * pair.sides.mapping.scale).max(to.mean_miss * pair.sides.mapped.scale);
        // A period misses by at most twice the mean shuffle: see `periods.rs`.
        let shuffle = mean_miss / 2.0 / slack;
        if strain_score > pair.query.limit || shuffle > shuffle_within(pair.query.limit, strain_score) {
            return;
        }
        let correspondence = Correspondence::new(adjugate(&to.cell) * image * from.cell, to.index as i64);
        // One that also fits a smaller cell belongs to coarser periods.
        if to.index == 1 || correspondence.index() == to.index as i64 {
            let atoms = to.index * pair.sides.mapping.reduced.cell.len();
            let both = correspondence.with_mirrored(mirror);
            let bound = strain_score.max(shuffle);
            found.extend(both.map(|correspondence| PeriodOverlay {
                correspondence,
                atoms,
                strain_score,
                slack,
                bound,
            }));
        }
    });
}
