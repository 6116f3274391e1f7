//! Seats one face on another by matching their cut bonds: the lateral shift and the gap.
//!
//! **In:** two terminations in one cell, as a [`SeatingEnergy`], and a [`SeatingRequest`] with what the user has fixed.
//! **Out:** the best distinct [`Seating`]s.
//!
//! Read `energy.rs` first, which sums the pairs of `potential.rs`. The search below is a heuristic: it samples a grid of
//! shifts, and relaxes the best few.

mod closest;
mod energy;
mod face;
mod matching;
mod potential;
mod rules;

use std::f64::consts::TAU;

use itertools::{Itertools, iproduct};
use nalgebra::Rotation3;

pub use self::closest::{ClosestContact, OVERLAP};
pub use self::energy::{BondEnds, LEAST_GAP, SeatingEnergy};
pub use self::face::TerminatedFace;
pub use self::rules::BondingRules;
use super::planar::lateral;
use crate::math::{Vec3, coarse, inverse};

// Estimates of what the search needs, not fits.
/// Lateral shifts are sampled at about this step, in Å, and at most this many to a side.
const GRID_STEP: f64 = 0.45;
const GRID_SIDE: usize = 24;
/// The faces *touch* where the first pair is pressed to this share of its length.
const TOUCHING: f64 = 0.93;
/// A sample's gap is the better of these two, in Å above that.
const SAMPLED_GAPS: [f64; 2] = [0.0, 0.3];
/// This many of the best samples are relaxed, and this many shifts that join cut bonds are sampled.
const RELAXED: usize = 4;
const JOININGS: usize = 48;
/// Relaxing starts with steps of this length, in Å, and ends with these, or after this many rounds.
const FIRST_STEP: f64 = 0.16;
const LAST_STEP: f64 = 0.002;
const MOST_ROUNDS: usize = 60;
/// A seating moves to a symmetric one within this many Å, since a calculation gains by the symmetry.
const NEAR_SYMMETRIC: f64 = 0.45;
/// That may cost this share of its energy. So fine a difference is beyond the model.
const PRICE_OF_SYMMETRY: f64 = 0.06;
/// This many of the nearest places are tried.
const SYMMETRIC_PLACES: usize = 8;
/// Halves and thirds of a cell, in sixths: where its axes of symmetry can be.
const SIXTHS: [[u8; 2]; 8] = [[0, 0], [2, 2], [4, 4], [2, 4], [4, 2], [3, 3], [3, 0], [0, 3]];
/// A lateral step in no special direction, in Å.
const PROBE: [f64; 3] = [0.083, 0.037, 0.0];
/// Two energies, in bonds, that agree to this at such steps are equal by symmetry.
const SAME_BY_SYMMETRY: f64 = 5e-10;
/// What a wholly wrong stacking beyond the first neighbours costs, in bonds for each Å². It only breaks ties.
const STACKING: f64 = 0.004;
/// The mean over all shifts has this many to a side, and its gap is widened in steps of this many Å.
const MEAN_SIDE: u8 = 7;
const MEAN_STEP: f64 = 0.1;
/// Two seatings are one if they agree this well in their cost, in bonds for each Å², and their gap, in Å.
const SAME_COST: f64 = 2e-5;
const SAME_GAP: f64 = 0.02;

/// What the user has fixed, or wants.
#[derive(Clone, Copy)]
pub struct SeatingRequest {
    /// In fractions of the cell.
    pub shift: Option<Vec3>,
    /// In Å.
    pub gap: Option<f64>,
    pub seatings: usize,
}

impl SeatingRequest {
    pub const BEST: Self = Self { shift: None, gap: None, seatings: 1 };
}

#[derive(Clone, Copy)]
pub struct Seating {
    /// From the lower side's outermost atom to the upper side's: fractions of the cell, and the gap in Å.
    pub shift: Vec3,
    /// Half the cut bonds less the bonds made, with the repulsion and the stacking, for each Å².
    pub cost: f64,
    /// The share of half the cut bonds that is won back.
    pub healed: f64,
    /// See [`SeatingEnergy::fault`].
    pub fault: Option<f64>,
}

impl Seating {
    pub fn is_like(&self, other: &Self) -> bool {
        (self.cost - other.cost).abs() < SAME_COST && (self.shift.z - other.shift.z).abs() < SAME_GAP
    }
}

/// A shift in Å, and its energy.
#[derive(Clone, Copy)]
struct TrialShift {
    shift: Vec3,
    energy: f64,
}

/// Whether relaxing may move the upper side in the plane.
#[derive(Clone, Copy, PartialEq)]
enum Sliding {
    Free,
    Held,
}

/// The best distinct seatings, best first.
pub fn seat(energy: &mut SeatingEnergy, request: &SeatingRequest) -> Vec<Seating> {
    let mut search = SeatingSearch { energy, gap: request.gap };
    if let Some(frac) = request.shift {
        let first = search.sample(search.energy.stack.cell * frac);
        let seating = search.settle(first, Sliding::Held);
        return vec![Seating { shift: lateral(&frac) + Vec3::z() * seating.shift.z, ..seating }];
    }
    let first_shifts = search.first_shifts(RELAXED * request.seatings);
    let mut seatings = distinct(first_shifts.into_iter().map(|first| search.settle(first, Sliding::Free)).collect());
    if seatings.len() < request.seatings {
        // There are too few minima, so add the symmetric shifts, such as atom on atom.
        for step in search.simple_steps() {
            let first = search.sample(step);
            seatings.push(search.settle(first, Sliding::Held));
        }
        seatings = distinct(seatings);
    }
    seatings.truncate(request.seatings);
    seatings
}

/// The cost of two rigid faces whose lattices do not fit: the mean over all shifts, at the one gap that is best for that.
pub fn mean_cost(energy: &mut SeatingEnergy, best: &Seating) -> f64 {
    let places = iproduct!(0..MEAN_SIDE, 0..MEAN_SIDE)
        .map(|(x, y)| Vec3::new(x.into(), y.into(), 0.0).add_scalar(0.5) / f64::from(MEAN_SIDE));
    let shifts = places.map(|place| lateral(&(energy.idle_shifts * place))).collect_vec();
    let (mut least, mut gap) = (f64::INFINITY, best.shift.z);
    for _ in 0..MOST_ROUNDS {
        let mean = shifts.iter().map(|shift| energy.at(&(shift + Vec3::z() * gap))).sum::<f64>() / shifts.len() as f64;
        if mean >= least {
            break;
        }
        (least, gap) = (mean, gap + MEAN_STEP);
    }
    let stacking = if best.fault.is_some() { STACKING } else { 0.0 };
    (energy.loss_per_area() + least / energy.stack.area() + stacking).max(best.cost)
}

fn distinct(mut seatings: Vec<Seating>) -> Vec<Seating> {
    seatings.sort_by_key(|seating| coarse(seating.cost));
    let is_first = |k: usize| !seatings[..k].iter().any(|earlier| earlier.is_like(&seatings[k]));
    (0..seatings.len()).filter(|&k| is_first(k)).map(|k| seatings[k]).collect()
}

/// The best `count` trials of different energies.
fn best_of(trials: impl Iterator<Item = TrialShift>, count: usize) -> Vec<TrialShift> {
    trials.unique_by(|trial| coarse(trial.energy)).sorted_by_key(|trial| coarse(trial.energy)).take(count).collect()
}

struct SeatingSearch<'j, 'a> {
    energy: &'j mut SeatingEnergy<'a>,
    gap: Option<f64>,
}

impl SeatingSearch<'_, '_> {
    fn trial(&mut self, shift: Vec3) -> TrialShift {
        let shift = lateral(&shift) + Vec3::z() * self.gap.unwrap_or(shift.z.max(self.energy.least_gap));
        TrialShift { shift, energy: self.energy.at(&shift) }
    }

    /// A lateral shift, at a fair gap.
    fn sample(&mut self, shift: Vec3) -> TrialShift {
        let touching = self.energy.gap_for(&shift, |potential| TOUCHING * potential.length);
        let [near, far] = SAMPLED_GAPS.map(|lift| self.trial(lateral(&shift) + Vec3::z() * (touching + lift)));
        if far.energy < near.energy { far } else { near }
    }

    /// The best minima of a grid, and the best shift that joins two cut bonds.
    fn first_shifts(&mut self, count: usize) -> Vec<TrialShift> {
        let shifts = self.energy.idle_shifts;
        // Multiples of 6 hold the symmetric shifts.
        let [across, along] = [0, 1].map(|k| match (shifts.column(k).norm() / GRID_STEP).ceil() as usize {
            few @ ..=3 => few.max(2),
            many => many.next_multiple_of(6).min(GRID_SIDE),
        });
        let place = |(y, x): (usize, usize)| Vec3::new(x as f64 / across as f64, y as f64 / along as f64, 0.0);
        let grid = iproduct!(0..along, 0..across).map(|point| self.sample(shifts * place(point))).collect_vec();
        let at = |(y, x): (usize, usize)| grid[y % along * across + x % across];
        let is_minimum = |&(y, x): &(usize, usize)| {
            let mut around = iproduct!(y + along - 1..=y + along + 1, x + across - 1..=x + across + 1);
            around.all(|neighbour| coarse(at((y, x)).energy) <= coarse(at(neighbour).energy))
        };
        let mut first_shifts = best_of(iproduct!(0..along, 0..across).filter(is_minimum).map(at), count);

        let in_steps = |shift: &Vec3| shift.map(|x| (x / FIRST_STEP).round() as i64);
        let joinings = self.energy.joining_shifts().unique_by(in_steps).take(JOININGS).collect_vec();
        first_shifts.extend(best_of(joinings.into_iter().map(|shift| self.trial(shift)), 1));
        best_of(first_shifts.into_iter(), count)
    }

    /// Steps along each axis while that gains, and ever more finely. The energy has kinks, so no slope is used.
    fn relax(&mut self, mut best: TrialShift, sliding: Sliding) -> TrialShift {
        let free = |&axis: &usize| if axis == 2 { self.gap.is_none() } else { sliding == Sliding::Free };
        let axes: Vec<usize> = (0..3).rev().filter(free).collect();
        let mut step = FIRST_STEP;
        for _ in 0..MOST_ROUNDS {
            let before = best.energy;
            for &axis in &axes {
                let mut tried = [step, -step].into_iter().map(|step| self.trial(best.shift + Vec3::ith(axis, step)));
                best = tried.find(|trial| coarse(trial.energy) < coarse(best.energy)).unwrap_or(best);
            }
            step /= if best.energy < before { 1.0 } else { 3.0 };
            if step < LAST_STEP {
                break;
            }
        }
        best
    }

    fn simple_steps(&self) -> [Vec3; 8] {
        SIXTHS.map(|[x, y]| self.energy.idle_shifts * Vec3::new(x.into(), y.into(), 0.0) / 6.0)
    }

    /// Whether a twofold or a threefold axis passes through the seating.
    fn is_symmetric(&mut self, shift: Vec3) -> bool {
        let mut turned = |turns: f64| {
            self.trial(shift + Rotation3::from_axis_angle(&Vec3::z_axis(), turns * TAU) * Vec3::from(PROBE)).energy
        };
        let energy = turned(0.0);
        [2.0, 3.0].into_iter().any(|order| (turned(1.0 / order) - energy).abs() < SAME_BY_SYMMETRY)
    }

    fn symmetrised(&mut self, relaxed: TrialShift) -> TrialShift {
        // In a large cell no shift is much unlike another.
        if self.energy.idle_shifts.column(1).norm() < 2.0 * NEAR_SYMMETRIC {
            return relaxed;
        }
        let (steps, eclipsing) = (self.simple_steps(), self.energy.eclipsing_shifts());
        let places = eclipsing.iter().flat_map(|shift| steps.map(|step| shift + step));
        let mut moves: Vec<Vec3> =
            places.map(|place| self.energy.shortest_shift(&lateral(&(place - relaxed.shift)))).collect();
        moves.retain(|step| step.norm() < NEAR_SYMMETRIC);
        moves.sort_by_key(|step| (coarse(step.norm()), coarse(step.x), coarse(step.y)));
        moves.dedup_by(|a, b| coarse((*a - *b).norm()) == 0);
        let mut places = moves.into_iter().take(SYMMETRIC_PLACES).map(|step| relaxed.shift + step);
        let Some(place) = places.find(|&place| self.is_symmetric(place)) else { return relaxed };
        let first = self.trial(place);
        let symmetric = self.relax(first, Sliding::Held);
        if symmetric.energy <= relaxed.energy + PRICE_OF_SYMMETRY * relaxed.energy.abs() { symmetric } else { relaxed }
    }

    fn settle(&mut self, first: TrialShift, sliding: Sliding) -> Seating {
        let relaxed = self.relax(first, sliding);
        let relaxed = if sliding == Sliding::Free { self.symmetrised(relaxed) } else { relaxed }.shift;
        let gap = self.energy.cleared_gap(&relaxed);
        let TrialShift { shift, energy } = self.trial(lateral(&self.energy.shortest_shift(&relaxed)) + Vec3::z() * gap);
        let (loss, fault) = (self.energy.loss(), self.energy.fault(&shift));
        Seating {
            shift: inverse(&self.energy.stack.cell) * shift,
            cost: self.energy.loss_per_area() + energy / self.energy.stack.area() + STACKING * fault.unwrap_or(0.0),
            healed: if loss > 0.0 { -energy / loss } else { 0.0 },
            fault,
        }
    }
}
