//! A lattice correspondence that is waiting for its shuffles, and what is known of it without them.

use serde::{Deserialize, Serialize};

use super::{Correspondence, CrossCorrelation, MAX_CELL, Work};
use crate::math::{coarse, det, stretches};
use crate::mechanism::Pair;
use crate::sides::Role;

/// An rms strain below this is none. It is about the precision of a measured lattice constant.
const NO_STRAIN: f64 = 1e-4;

/// No stretch is this large, nor its inverse, unless a checkpoint is damaged.
const DAMAGED_STRETCH: f64 = 1e3;
/// Nor is an entry of a correspondence, whose determinant could then overflow.
const LARGEST_ENTRY: u64 = 1 << 20;

/// A candidate as it is stored and sent: its correspondence, its atoms, and its four figures in order.
type StoredCandidate = (Correspondence, usize, [f64; 4]);

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(from = "StoredCandidate", into = "StoredCandidate")]
pub struct Candidate {
    /// Canonical.
    pub correspondence: Correspondence,
    pub atoms: usize,
    pub rms_strain: f64,
    /// The score that the strain alone causes, in Å. For the travel it is the paper's `G₁ N^⅓`.
    pub strain_score: f64,
    /// No shuffle scores less, in Å: see `reflections.rs`.
    pub bound: f64,
    /// A heuristic guess at the score, in Å, which sets the order of the work, and so what a budget reaches.
    pub estimate: f64,
}

impl From<StoredCandidate> for Candidate {
    fn from((correspondence, atoms, [rms_strain, strain_score, bound, estimate]): StoredCandidate) -> Self {
        Self { correspondence, atoms, rms_strain, strain_score, bound, estimate }
    }
}

impl From<Candidate> for StoredCandidate {
    fn from(one: Candidate) -> Self {
        (one.correspondence, one.atoms, [one.rms_strain, one.strain_score, one.bound, one.estimate])
    }
}

impl Candidate {
    /// Whether a stored one joins two cells of its size, of the crystals of `pair`.
    pub fn suits(&self, pair: &Pair) -> bool {
        let (numerator, denominator) = (self.correspondence.numerator(), self.correspondence.denominator());
        let is_in_range = (1..=MAX_CELL).contains(&self.atoms)
            && (1..=MAX_CELL as i64).contains(&denominator)
            && numerator.iter().all(|entry| entry.unsigned_abs() < LARGEST_ENTRY);
        let has_size = || {
            let indices = pair.indices(self.atoms);
            det(&numerator).abs().checked_mul(indices.mapping) == Some(denominator.pow(3) * indices.mapped)
                && self.correspondence.index() == indices.mapping
                && pair.cell_atoms(indices.mapping) == self.atoms
        };
        let is_tame = |stretch: &f64| (1.0 / DAMAGED_STRETCH..DAMAGED_STRETCH).contains(stretch);
        is_in_range && has_size() && stretches(&self.correspondence.deformation(&pair.lattices)).iter().all(is_tame)
    }

    /// One whose estimate is its bound.
    pub fn bounded(pair: &Pair, correspondence: Correspondence, atoms: usize, stretches: [f64; 3]) -> Self {
        let measured_from = |origin: Role, stretches: [f64; 3]| {
            let strain_score = pair.norm.of_strain(stretches.map(|s| s - 1.0), pair.radius);
            let of_host = pair.reflections().bound(&correspondence, origin, pair.norm, strain_score);
            (strain_score, pair.bound_from_host(of_host, strain_score))
        };
        let (mut strain_score, mut bound) = measured_from(Role::Mapping, stretches);
        if pair.reversible {
            let (score_back, bound_back) = measured_from(Role::Mapped, stretches.map(f64::recip));
            (strain_score, bound) = (strain_score.min(score_back), bound.min(bound_back));
        }
        Self { correspondence, atoms, rms_strain: pair.rms_strain(stretches), strain_score, bound, estimate: bound }
    }

    pub fn new(pair: &Pair, correspondence: Correspondence) -> Self {
        let atoms = pair.cell_atoms(correspondence.index());
        Self::bounded(pair, correspondence, atoms, stretches(&correspondence.deformation(&pair.lattices)))
    }

    /// Estimates the score from the crystals' cross-correlation at the best shift, and returns the work of that.
    pub fn estimate_travel(&mut self, pair: &Pair) -> Work {
        let correlation = CrossCorrelation::new(pair, &self.correspondence);
        self.estimate = self.strain_score.hypot(correlation.least_shuffle()).max(self.bound);
        correlation.work
    }

    pub fn is_unstrained(&self) -> bool {
        self.rms_strain < NO_STRAIN
    }

    /// The most promising first.
    pub fn order(&self) -> (i64, Correspondence) {
        (coarse(self.estimate), self.correspondence)
    }
}
