//! A lattice correspondence that is waiting for its shuffles, and what is known of it without them.

use super::landscape::Landscape;
use super::pair::Pair;
use super::work::Work;
use crate::math::{coarse, stretches};
use crate::periodic::Correspondence;

/// An rms strain below this is none. It is about the precision of a measured lattice constant.
const NO_STRAIN: f64 = 1e-4;

#[derive(Debug, Clone, Copy)]
pub struct Candidate {
    /// Canonical.
    pub correspondence: Correspondence,
    pub atoms: usize,
    pub rms_strain: f64,
    /// The score that the strain alone causes, in Å.
    pub strained: f64,
    /// No shuffle scores less, in Å.
    pub bound: f64,
    /// A guess at the score, in Å, which only sets the order of the work.
    pub forecast: f64,
}

impl Candidate {
    /// One whose forecast is its bound.
    pub fn bounded(pair: &Pair, correspondence: Correspondence, atoms: usize, stretches: [f64; 3]) -> Self {
        let (reflections, norm) = (pair.reflections(), pair.norm);
        let there = norm.of_strain(stretches.map(|s| s - 1.0), pair.radius);
        let (mut strained, mut bound) = (there, reflections.bound(&correspondence, norm, there));
        if pair.reversible {
            let back = norm.of_strain(stretches.map(|s| 1.0 / s - 1.0), pair.radius);
            (strained, bound) = (strained.min(back), bound.min(reflections.bound_back(&correspondence, norm, back)));
        }
        Self { correspondence, atoms, rms_strain: pair.rms_strain(stretches), strained, bound, forecast: bound }
    }

    pub fn new(pair: &Pair, correspondence: Correspondence) -> Self {
        let atoms = correspondence.index() as usize * pair.atoms().mapping;
        Self::bounded(pair, correspondence, atoms, stretches(&correspondence.deformation(&pair.lattices)))
    }

    /// Forecasts the score from the crystals' likeness at the best shift, and returns the work of that.
    pub fn foretell(&mut self, pair: &Pair) -> Work {
        let landscape = Landscape::new(pair, &self.correspondence);
        self.forecast = self.strained.hypot(landscape.least_shuffle()).max(self.bound);
        landscape.work
    }

    pub fn is_unstrained(&self) -> bool {
        self.rms_strain < NO_STRAIN
    }

    /// The most promising first.
    pub fn order(&self) -> (i64, Correspondence) {
        (coarse(self.forecast), self.correspondence)
    }
}
