//! The finer lattices on which a crystal nearly repeats.
//!
//! Let a mechanism take each atom `b` of the other crystal to `a = F b + t + ρ` in this one.
//!
//! 1. A lattice vector `v` of the other crystal takes each of its atoms `b_i` to another of that element, `b_k`. So
//!    `a_i + F v = a_k + ρ_i − ρ_k`: in this crystal, the translation `F v` misses an atom by at most `|ρ_i| + |ρ_k|`.
//! 2. Over the cell, `k` runs through all atoms as `i` does. So **the mean miss is at most twice the mean shuffle**.
//! 3. Adding one of this crystal's own lattice vectors changes no miss. So that holds for every translation of the lattice
//!    that the two span, a *near period*, and of each coarser lattice within it.
//!
//! By step 1, a limit on each shuffle also limits each miss, so one vacancy or dopant leaves a crystal no period but its own.
//!
//! The travel bounds the mean shuffle ([`shuffle_within`]), so few lattices pass: for most crystals only their own. The bound
//! is strict, and an index whose periods were cut short by a budget is recorded as lacking.

use rustc_hash::FxHashSet;

use super::sites::{MostMiss, Probe};
use super::{NOISE, SiteTable};
use crate::correspondence::{MEAN_HEIGHT_IN_BALL, shuffle_within};
use crate::crystal::lattice::{reduction, voronoi_vectors};
use crate::crystal::{Crystal, sublattice};
use crate::math::{IMat3, Mat3, Vec3, adjugate, inverse, real};

/// A budget: the most periods that are kept for the usual effort, besides those that noise could explain.
const KEPT: f64 = 300.0;
/// And the most of those.
const KEPT_FOR_NOISE: usize = 10_000;
/// A prime is tried if it is at most this, and its product with the atoms at most this. The work is the square of each.
const MAX_PRIME: usize = 100;
const MAX_PRIME_ATOMS: usize = 20_000;
/// All of a period's translations are measured if their number times the atoms is at most this.
const MAX_MEASURED: usize = 2000;
/// The strain's range is cut into this many steps, to bound a shuffle in a strained crystal's own lengths.
const STRAIN_STEPS: u8 = 32;

/// A lattice that holds a crystal's own.
#[derive(Debug, Clone)]
pub struct NearPeriod {
    /// The crystal's cell in terms of this lattice's reduced one.
    pub cell: IMat3,
    /// Its determinant.
    pub index: usize,
    /// At most the mean distance, in Å, by which its translations miss the atoms.
    pub mean_miss: f64,
    /// The logarithms of the lengths of its seven Voronoi vectors, ascending, in units of the spacing between
    /// atoms. Each is the shortest of a class of the lattice modulo its double, and a deformation keeps the classes. So it
    /// changes each length, and each place in the order, by no more than its extreme stretches.
    pub shape: [f32; 7],
}

impl NearPeriod {
    /// Its reduced basis, given the crystal's.
    pub fn basis(&self, crystal: &Mat3) -> Mat3 {
        crystal * real(&adjugate(&self.cell)) / self.index as f64
    }
}

pub struct NearPeriods {
    /// By rising index. The first is the crystal's own lattice.
    pub list: Vec<NearPeriod>,
    /// The indices are those of common cells with up to this many atoms, and those that divide the formula units.
    pub largest_cell: usize,
    /// The indices of which some periods are missing.
    lacking: Vec<usize>,
}

/// A period while it is sought.
#[derive(Clone, Copy)]
struct TrialPeriod {
    /// The reflections that it keeps, in Hermite normal form.
    reflections: IMat3,
    index: usize,
    mean_miss: f64,
}

struct PeriodSearch<'a> {
    sites: SiteTable,
    probes: Vec<Probe>,
    most_miss: MostMiss,
    /// Ascending.
    indices: &'a [usize],
}

impl NearPeriods {
    /// For mechanisms of at most `travel` Å, with no shuffle above `max_move` Å, in a ball whose radius is at least `radius` Å.
    pub fn of(cell: &Crystal, [travel, max_move]: [f64; 2], radius: f64, largest_cell: usize, effort: f64) -> Self {
        let (atoms, units) = (cell.len(), cell.formula_units());
        let copies = (largest_cell / atoms).max(1);
        let is_index = |index: &usize| (1..=copies).any(|copies| (copies * units).is_multiple_of(*index));
        let is_affordable =
            |index: &usize| primes(*index).all(|prime| prime <= MAX_PRIME && prime * atoms <= MAX_PRIME_ATOMS);
        let (indices, mut lacking): (Vec<_>, Vec<_>) = (1..=copies * units).filter(is_index).partition(is_affordable);

        let sites = SiteTable::by_element(cell);
        let probes = sites.atoms().map(|(kind, atom)| Probe { kind, frac: cell.frac[atom] }).collect();
        // By step 1, two shuffles. Each is longer before the stretch, by the factor that `own_shuffle` derives.
        let each = 2.0 * max_move / (1.0 - travel / (MEAN_HEIGHT_IN_BALL * radius)).max(0.0);
        let most_miss = MostMiss { mean: 2.0 * own_shuffle(travel, radius), each };
        let mut trials = PeriodSearch { sites, probes, most_miss, indices: &indices }.all(&mut lacking);

        trials.sort_by(|a, b| a.mean_miss.total_cmp(&b.mean_miss));
        let noisy = trials.partition_point(|trial| trial.mean_miss <= 2.0 * own_shuffle(NOISE.min(travel), radius));
        let kept = (noisy + (KEPT * effort) as usize).min(trials.len());
        lacking.extend(trials.drain(kept..).map(|trial| trial.index));
        lacking.sort_unstable();
        lacking.dedup();
        trials.sort_by_key(|trial| trial.index);
        Self { list: trials.iter().map(|trial| trial.period(cell)).collect(), largest_cell, lacking }
    }

    /// Only the crystal's own lattice, which takes no search.
    pub fn own(cell: &Crystal) -> Self {
        Self { list: vec![TrialPeriod::OWN.period(cell)], largest_cell: 0, lacking: Vec::new() }
    }

    /// Whether none of this index is missing.
    pub fn has_all(&self, index: usize) -> bool {
        self.lacking.binary_search(&index).is_err()
    }

    pub fn is_whole(&self) -> bool {
        self.lacking.is_empty()
    }

    pub fn of_index(&self, index: usize) -> &[NearPeriod] {
        let upto = |index: usize| self.list.partition_point(|period| period.index < index);
        &self.list[upto(index)..upto(index + 1)]
    }
}

/// The most that a crystal's atoms are shuffled on average, in its own lengths.
///
/// A shuffle is measured after the stretch, so before it, it is longer by at most `1 / (1 − max |ε|)`, and `max |ε|` is at
/// most the strain score over `⅜ R`. A higher strain score leaves less of the travel for the shuffle. So each step of its
/// range takes the shuffle at its low end, and the stretch at its high end.
fn own_shuffle(travel: f64, radius: f64) -> f64 {
    let strain_score = |step: u8| travel * f64::from(step) / f64::from(STRAIN_STEPS);
    let least_stretch = |step: u8| (1.0 - strain_score(step + 1) / (MEAN_HEIGHT_IN_BALL * radius)).max(0.0);
    let within = |step: u8| shuffle_within(travel, strain_score(step)) / least_stretch(step);
    (0..STRAIN_STEPS).map(within).fold(0.0, f64::max)
}

/// The primes that divide `number`.
fn primes(number: usize) -> impl Iterator<Item = usize> {
    (2..=number).filter(move |&p| number.is_multiple_of(p) && is_prime(p))
}

fn is_prime(number: usize) -> bool {
    number > 1 && (2..=number.isqrt()).all(|factor| !number.is_multiple_of(factor))
}

impl TrialPeriod {
    const OWN: Self = Self { reflections: IMat3::new(1, 0, 0, 0, 1, 0, 0, 0, 1), index: 1, mean_miss: 0.0 };

    /// Its basis, in fractions of the crystal's cell.
    fn basis(&self) -> Mat3 {
        inverse(&real(&self.reflections)).transpose()
    }

    fn period(&self, crystal: &Crystal) -> NearPeriod {
        let basis = crystal.basis * self.basis();
        let change = reduction(&basis);
        let spacing = crystal.volume_per_atom().cbrt();
        let mut shape = voronoi_vectors(&(basis * real(&change))).map(|vector| ((vector.norm() / spacing) as f32).ln());
        shape.sort_by(f32::total_cmp);
        NearPeriod {
            cell: adjugate(&change) * self.reflections.transpose(),
            index: self.index,
            mean_miss: self.mean_miss,
            shape,
        }
    }
}

impl PeriodSearch<'_> {
    /// Each period is a sum of one for each prime. The indices that had too many are added to `lacking`.
    fn all(&self, lacking: &mut Vec<usize>) -> Vec<TrialPeriod> {
        let mut found = vec![TrialPeriod::OWN];
        for &prime in self.indices.iter().filter(|&&index| is_prime(index)) {
            let (coprime, powers) = (found.len(), self.of_prime(prime, lacking));
            for (power, other) in powers.iter().flat_map(|power| (0..coprime).map(move |other| (power, other))) {
                let (other, index) = (found[other], power.index * found[other].index);
                if other.index == 1 {
                    found.push(*power);
                } else if self.is_wanted(index, found.len(), lacking) {
                    let (first, second) =
                        (power.reflections * other.index as i64, other.reflections * power.index as i64);
                    let reflections = sublattice::span(first.column_iter().chain(second.column_iter()).map(Into::into));
                    let mean_miss = power.mean_miss.max(other.mean_miss);
                    found.extend(
                        reflections
                            .and_then(|reflections| self.measured(TrialPeriod { reflections, index, mean_miss })),
                    );
                }
            }
        }
        found
    }

    /// Whether to seek more periods of this index, when `count` are known.
    fn is_wanted(&self, index: usize, count: usize, lacking: &mut Vec<usize>) -> bool {
        let is_index = self.indices.binary_search(&index).is_ok();
        if is_index && count >= KEPT_FOR_NOISE && !lacking.contains(&index) {
            lacking.extend(self.indices.iter().filter(|other| other.is_multiple_of(index)));
        }
        is_index && count < KEPT_FOR_NOISE
    }

    /// The periods whose index is a power of `prime`. Each is found from one that is `prime` times coarser.
    fn of_prime(&self, prime: usize, lacking: &mut Vec<usize>) -> Vec<TrialPeriod> {
        let steps: Vec<IMat3> = sublattice::all_of_index(prime as i64).collect();
        let (mut found, mut seen, mut next) = (vec![TrialPeriod::OWN], FxHashSet::default(), 0);
        while let Some(&parent) = found.get(next) {
            next += 1;
            let (index, basis) = (parent.index * prime, parent.basis());
            if !self.is_wanted(index, found.len(), lacking) {
                continue;
            }
            // The new lattice has the rows of `step⁻¹` as its basis. A Hermite form of prime index has that prime once on its diagonal, and
            // that row is no whole vector. So it alone generates the new lattice from the parent's.
            let translation =
                |step: &IMat3| basis * real(&adjugate(step).row(step.diagonal().imax()).transpose()) / prime as f64;
            let (misses, _) =
                self.sites.misses(&self.probes, &steps.iter().map(translation).collect::<Vec<Vec3>>(), self.most_miss);
            for (step, miss) in steps.iter().zip(misses).filter(|(_, miss)| *miss <= self.most_miss.mean) {
                let reflections = sublattice::hermite(&(parent.reflections * step));
                if seen.insert(reflections) {
                    found.extend(self.measured(TrialPeriod {
                        reflections,
                        index,
                        mean_miss: parent.mean_miss.max(miss),
                    }));
                }
            }
        }
        found.split_off(1)
    }

    /// The trial with the mean miss of its worst translation, unless that is too much.
    fn measured(&self, trial: TrialPeriod) -> Option<TrialPeriod> {
        // Up to an index of 3 the only translations are the one that was measured, and its opposite.
        if trial.index <= 3 || trial.index * self.probes.len() > MAX_MEASURED {
            return Some(trial);
        }
        let basis = trial.basis();
        let shifts: Vec<Vec3> =
            sublattice::cosets(&trial.reflections.transpose()).skip(1).map(|point| basis * real(&point)).collect();
        let mean_miss =
            self.sites.misses(&self.probes, &shifts, self.most_miss).0.into_iter().fold(trial.mean_miss, f64::max);
        (mean_miss <= self.most_miss.mean).then_some(TrialPeriod { mean_miss, ..trial })
    }
}
