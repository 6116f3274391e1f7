//! The second pass: from the finalists of the approximation to the shuffles by the true travel.

use super::{APPROXIMATION_ERROR, LEAST_GAIN_OF_ROUND, MAX_ROUNDS, ShiftSearch, insert};
use crate::correspondence::Work;
use crate::math::{Vec3, inverse};
use crate::mechanism::{Norm, StrainEllipsoid, best_shift};
use crate::shuffle::approximate_travel::ApproximateTravel;
use crate::shuffle::{AtomMoves, CENTRED, ShiftedMap, descend};

/// An estimate: this pass improves a score by less than this share of it over `√atoms`.
const GAIN_FROM_REFINING: f64 = 0.06;
/// The weight of squared shuffles, in 1/Å, with which equal travels go to the most even one.
const TIE_BREAKING_WEIGHT: f64 = 1e-4;

impl ShiftSearch<'_> {
    /// The shuffles that may be within the limits.
    pub fn refine(&mut self) -> Vec<AtomMoves> {
        let mut finalists = std::mem::take(&mut self.finalists);
        finalists.sort_by(|a, b| a.score.total_cmp(&b.score));
        self.seen.clear();
        let (mut scores, mut refined, to_frac) = (Vec::new(), Vec::new(), inverse(&self.approximation.metric));
        let most_work = self.work() + self.budget().1;
        for finalist in finalists {
            // Centring stops a little short, which matters beside a ceiling near zero.
            let limit = self.limits.ceiling(&scores) * (1.0 + GAIN_FROM_REFINING / self.atoms().sqrt()) + CENTRED;
            if finalist.score > limit || self.work() > most_work {
                break;
            }
            if let Some(map) = descend(self, finalist, MAX_ROUNDS, Self::true_shift, Self::truly_better) {
                insert(&mut scores, map.score);
                let steps = map.shuffles.iter().map(|shuffle| to_frac * shuffle).collect();
                refined.push(AtomMoves { targets: map.targets, steps });
            }
        }
        refined
    }

    /// Moves a map to its true best shift, unless it was met before. For squared distances the approximation is exact,
    /// so the map is there already.
    fn true_shift(&mut self, map: &mut ShiftedMap) -> Option<Vec3> {
        if !self.is_new(map) {
            return None;
        }
        if self.approximation.norm == Norm::L1 {
            let (step, travel) = best_shift(&self.approximation.ellipsoid, &self.true_shuffles(map));
            self.work += Work::best_shift(map.shuffles.len());
            map.slide(&step.component_mul(&self.approximation.scaling));
            map.score = travel;
        }
        Some(map.shift)
    }

    /// The map that beats this one at its shift by the true travel.
    fn truly_better(&mut self, map: &ShiftedMap, shift: &Vec3) -> Option<ShiftedMap> {
        let ApproximateTravel { norm, ellipsoid, scaling, .. } = &self.approximation;
        let cost = |scaled: &Vec3| true_cost(ellipsoid, &scaled.component_div(scaling));
        let (present, mut next) = match norm {
            Norm::L1 => {
                let present = map.shuffles.iter().map(cost).sum::<f64>() / self.atoms();
                (present, self.assignment.assign_by(shift, APPROXIMATION_ERROR * map.score, cost)?)
            }
            Norm::L2 => (map.score, self.assignment.assign(shift, map.score)?),
        };
        // The quadrature of the travel is not quite symmetric, so a map's own copy can seem better.
        let is_better = next.score < present - LEAST_GAIN_OF_ROUND && !self.moments(&next).matches(&self.moments(map));
        if is_better && *norm == Norm::L2 {
            self.assignment.centre(&mut next);
        }
        is_better.then_some(next)
    }
}

/// An atom's travel, with a trace of its squared shuffle to settle ties.
pub fn true_cost(ellipsoid: &StrainEllipsoid, shuffle: &Vec3) -> f64 {
    ellipsoid.distance(shuffle) + TIE_BREAKING_WEIGHT * shuffle.norm_squared()
}
