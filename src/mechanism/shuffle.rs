//! The best shuffle of a lattice correspondence: the periodic assignment, and the shift.
//!
//! An atom's share of the travel is close to `√(g² + |S ρ|²)`, where `g` is the strain's share and
//! `S` a fitted scaling along the strain's axes. That stand-in makes nearest images and shifts cheap.
//! It picks a few finalists, and the true travel decides between them.

mod torus;

use self::torus::{Map, Torus};
use super::ellipsoid::Ellipsoid;
use super::motion::{Motion, Norm};
use super::pair::Pair;
use super::sides::Roles;
use crate::crystal::Crystal;
use crate::crystal::lattice::reduction;
use crate::math::{IMat3, Mat3, Polar, Vec3, inverse, real};
use crate::periodic::Correspondence;

/// The stand-in overstates a score by less than this factor.
const OVERSTATEMENT: f64 = 1.03;
/// The shuffles to which the stand-in is fitted, as shares of the spacing between atoms.
const TYPICAL_SHUFFLE: f64 = 0.45;
const OTHER_SHUFFLES: [f64; 2] = [0.15, 1.0];
/// Shifts are sampled on a grid of about this step, as a share of the spacing between atoms.
const GRID_STEP: f64 = 0.45;
const MAX_GRID: f64 = 512.0;
/// Shifts that put one atom on another are sampled too: up to about this many.
const MAX_ANCHORS: usize = 48;
/// Of the sampled shifts, this many get an assignment, and this many of those are refined.
const ASSIGNED: usize = 32;
const REFINED: usize = 10;
/// The true score is computed for this many of the maps.
const FINALISTS: usize = 5;

/// One cell with the same atoms at both ends.
#[derive(Debug, Clone)]
pub struct PeriodicMap {
    /// The cell in terms of each primitive cell.
    pub supercells: Roles<IMat3>,
    /// The mapping end.
    pub start: Crystal,
    /// The mapped end's basis, in its own crystal's frame.
    pub end_basis: Mat3,
    /// How far each atom moves, in fractions of the cell.
    pub steps: Vec<Vec3>,
    pub motion: Motion,
    pub score: f64,
}

/// The best map with this correspondence, unless it is sure to score above `ceiling`. The ceiling
/// only saves time: it never changes the map that is returned.
pub fn best_map(pair: &Pair, correspondence: &Correspondence, ceiling: f64) -> Option<PeriodicMap> {
    let [mapping, mapped] = correspondence.supercells(&pair.lattices);
    let supercells = Roles { mapping, mapped };
    let ends = pair.sides.zip(supercells).map(|(side, supercell)| side.cell.supercell(&supercell)).both();
    let shifts = pair.lattices.mapped * correspondence.shifts();
    let shifts = inverse(&ends[1].basis) * shifts;
    let mut finalists = descend(pair, &ends, [0, 1], &shifts, ceiling);
    if pair.reversible {
        finalists.extend(descend(pair, &ends, [1, 0], &shifts, ceiling));
    }
    let [start, end] = ends;
    let scored = finalists.into_iter().map(|steps| {
        let motion = Motion::between(&start.basis, &end.basis, &steps, pair.norm, pair.grain);
        (motion.score(pair.norm, pair.grain), motion, steps)
    });
    let (score, motion, steps) = scored.reduce(|best, next| if next.0 < best.0 - 1e-7 { next } else { best })?;
    (score <= ceiling).then_some(PeriodicMap { supercells, start, end_basis: end.basis, steps, motion, score })
}

/// The finalists' steps, for the motion from `ends[from]` to `ends[to]`. `shifts` is in fractions.
fn descend(pair: &Pair, ends: &[Crystal; 2], [from, to]: [usize; 2], shifts: &Mat3, ceiling: f64) -> Vec<Vec<Vec3>> {
    let polar = Polar::of(&(ends[to].basis * inverse(&ends[from].basis)));
    let strains = polar.stretches.map(|s| s - 1.0);
    let floor = pair.norm.of_strain(strains, pair.radius);
    let ellipsoid = Ellipsoid::new(strains, pair.radius);
    let fitted_at = |share: f64| {
        let scaling = if pair.norm == Norm::L1 {
            fitted_scaling(&ellipsoid, floor, share * pair.spacing())
        } else {
            Vec3::repeat(1.0)
        };
        let metric = Mat3::from_diagonal(&scaling) * (polar.rotation * polar.axes).transpose() * ends[to].basis;
        (Torus::new(&metric, &ends[0], &ends[1], floor, pair.norm), metric)
    };
    let (mut torus, metric) = fitted_at(TYPICAL_SHUFFLE);

    let (grid, covering) = grid(&(metric * shifts), pair.spacing());
    let mut samples: Vec<Vec3> = anchors(pair, ends).map(|anchor| metric * anchor).collect();
    let origin = samples[0];
    samples.extend(grid.iter().skip(1).map(|point| origin + point));
    // At the best shift the score has no slope, so a sample that near it scores at most this much more.
    let slack = covering.min(covering * covering / (2.0 * floor).max(1e-12));
    let hopeless = |score: f64| score - slack > ceiling * OVERSTATEMENT;

    let mut bounded: Vec<(f64, Vec3)> = samples.into_iter().map(|shift| (torus.lower_bound(&shift), shift)).collect();
    bounded.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut assigned, mut least) = (Vec::new(), f64::INFINITY);
    for (bound, shift) in bounded.into_iter().take(ASSIGNED) {
        if bound > least + slack || hopeless(bound.min(least)) {
            break;
        }
        let map = torus.assign(&shift);
        least = least.min(map.score);
        assigned.push(map);
    }
    if hopeless(least) {
        return Vec::new();
    }
    assigned.sort_by(|a, b| a.score.total_cmp(&b.score));
    assigned.retain(|map| map.score <= least + slack);
    assigned.iter_mut().for_each(|map| torus.centre(map));
    assigned.sort_by(|a, b| a.score.total_cmp(&b.score));
    assigned.dedup_by(|a, b| (a.score - b.score).abs() < 1e-6);
    // A map that the stand-in would refine further may still be the best by the true score.
    let mut refined = assigned;
    for index in 0..refined.len().min(REFINED) {
        refined.extend(torus.refine(&refined[index]));
    }
    refined.sort_by(|a, b| a.score.total_cmp(&b.score));
    refined.dedup_by(|a, b| (a.score - b.score).abs() < 1e-5);

    let Some(best) = refined.first().filter(|best| best.score <= ceiling * OVERSTATEMENT) else { return Vec::new() };
    let steps =
        |map: &Map, metric: &Mat3| map.shuffles.iter().map(|shuffle| inverse(metric) * shuffle).collect::<Vec<_>>();
    let close = refined.iter().take(FINALISTS).filter(|map| map.score <= best.score * OVERSTATEMENT);
    let mut finalists: Vec<Vec<Vec3>> = close.map(|map| steps(map, &metric)).collect();
    // Short and long shuffles weigh the axes differently, so the best is tried under those fits too.
    for share in OTHER_SHUFFLES {
        let (mut other, other_metric) = fitted_at(share);
        let mut map = other.assign(&(other_metric * inverse(&metric) * best.shift));
        other.centre(&mut map);
        let found = steps(&other.refine(&map).unwrap_or(map), &other_metric);
        let size = |steps: &[Vec3]| {
            steps
                .iter()
                .map(|step| (metric * (step - steps.iter().sum::<Vec3>() / steps.len() as f64)).norm())
                .sum::<f64>()
        };
        if finalists.iter().all(|known| (size(known) - size(&found)).abs() > 1e-6) {
            finalists.push(found);
        }
    }
    finalists
}

/// The scaling that makes the stand-in exact for a shuffle of length `typical` along each axis.
fn fitted_scaling(ellipsoid: &Ellipsoid, floor: f64, typical: f64) -> Vec3 {
    Vec3::from_fn(|axis, _| {
        let distance = ellipsoid.mean_distance(&Vec3::ith(axis, typical)).0;
        ((distance * distance - floor * floor).max(0.0).sqrt() / typical).max(0.3)
    })
}

/// Shifts, in fractions of the cell, that put an atom of the rarest element on a site of its own kind.
fn anchors<'a>(pair: &'a Pair, ends: &'a [Crystal; 2]) -> impl Iterator<Item = Vec3> + 'a {
    let rarest =
        ends[0].composition().into_iter().min_by_key(|&(_, count)| count).map_or(ends[0].species[0], |(e, _)| e);
    // The copies of one site of the primitive cell are adjacent, and equivalent.
    let [from, to] = [0, 1].map(|side| {
        let copies = ends[side].len() / pair.atoms().both()[side];
        ends[side].atoms_of(rarest).step_by(copies).map(|atom| ends[side].frac[atom]).collect::<Vec<_>>()
    });
    let tried = (MAX_ANCHORS / to.len()).clamp(1, from.len());
    (0..tried * to.len()).map(move |k| to[k % to.len()] - from[k / to.len()])
}

/// Points that fill one cell of `lattice`, and the farthest that any point of space is from one.
fn grid(lattice: &Mat3, spacing: f64) -> (Vec<Vec3>, f64) {
    let cell = lattice * real(&reduction(lattice));
    let lengths = Vec3::from_fn(|i, _| cell.column(i).norm());
    let mut step = GRID_STEP * spacing;
    // Symmetry often puts the best shift halfway along a vector, so counts are even.
    let counts =
        |step: f64| lengths.map(|length| if length < step / 3.0 { 1.0 } else { 2.0 * (length / step / 2.0).ceil() });
    while counts(step).product() > MAX_GRID {
        step *= 1.1;
    }
    let counts = counts(step);
    let [a, b, c] = [0, 1, 2].map(|i| counts[i] as usize);
    let point =
        |k: usize| cell * Vec3::new((k % a) as f64, (k / a % b) as f64, (k / a / b) as f64).component_div(&counts);
    ((0..a * b * c).map(point).collect(), lengths.component_div(&counts).norm() / 2.0)
}

/// Roughly the nanoseconds that [`best_map`] takes in a cell of `atoms` atoms with these two indices.
pub fn effort(atoms: usize, indices: [i64; 2]) -> f64 {
    let atoms = atoms as f64;
    let samples = (atoms / GRID_STEP.powi(3) / (indices[0] * indices[1]) as f64).clamp(8.0, MAX_GRID);
    1e4 + atoms * atoms * (samples + 2.0 * samples.min(ASSIGNED as f64) * atoms.sqrt())
}
