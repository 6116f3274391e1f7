//! The deformations whose strain `√Σε²` is within a limit, as bounds on the parts of a basis.

use crate::math::{Vec3, bisected};
use crate::mechanism::pair::Pair;

/// Stretches from a closed form are this exact, so every limit is wider by this much.
pub const STRAIN_NOISE: f64 = 1e-6;
/// No stretch is less than this.
const FLATTEST: f64 = 1e-3;

pub struct Reach {
    /// The least and the greatest principal stretch.
    pub low: f64,
    pub high: f64,
    strain: f64,
    /// Whether the limit is met by the deformation, and whether by its inverse. Either will do.
    forward: bool,
    backward: bool,
}

impl Reach {
    /// For deformations from the mapping crystal of `pair` to the mapped one, or the other way if `back`.
    pub fn new(pair: &Pair, strain: f64, back: bool) -> Self {
        let (strain, growth) = (strain + STRAIN_NOISE, pair.growth());
        // The least `Σε²` of the other two stretches, given their product.
        let others = |area: f64| if area >= 0.25 { 2.0 * (area.sqrt() - 1.0).powi(2) } else { 1.0 - 2.0 * area };
        let allowed = |s: f64| (s - 1.0).powi(2) + others(growth / s) <= strain * strain;
        // The volume does not shrink, so the allowed stretches are one interval about the isotropic one.
        let [mut low, mut high] =
            [(1.0 - strain).max(FLATTEST), 1.0 + strain].map(|outside| bisected(growth.cbrt(), outside, allowed).1);
        if pair.reversible {
            (low, high) = (low.min(1.0 / high), high.max(1.0 / low));
        }
        if back {
            (low, high) = (1.0 / high, 1.0 / low);
        }
        Self { low, high, strain, forward: !back || pair.reversible, backward: back || pair.reversible }
    }

    /// Two axes become `x` and `y`, and the third rises `rise` above their plane. How far may it lean
    /// along that plane, if it can be within reach at all?
    pub fn slant(&self, x: &Vec3, y: &Vec3, rise: f64) -> Option<f64> {
        let (xx, yy, xy) = (x.norm_squared(), y.norm_squared(), x.dot(y));
        let (mean, swing) = ((xx + yy) / 2.0, (((xx - yy) / 2.0).powi(2) + xy * xy).sqrt());
        // Within any plane the stretches lie between the outer principal ones.
        if mean - swing < self.low.powi(2)
            || mean + swing > self.high.powi(2)
            || !(self.low..=self.high).contains(&rise)
        {
            return None;
        }
        let [least, most] = [mean - swing, mean + swing].map(f64::sqrt);
        let forward = self.forward.then(|| self.slant_for([least, most, rise])).flatten();
        let backward = self.backward.then(|| self.slant_for([most, least, rise].map(f64::recip))).flatten();
        let slants = forward.into_iter().chain(backward.map(|slant| slant * most * rise));
        slants.reduce(f64::max).map(|slant| slant.min(self.high - self.low))
    }

    /// A slant γ adds γ² to the squared stretches, and at most `γ² / 2(least + rise)` to their sum.
    fn slant_for(&self, [least, most, rise]: [f64; 3]) -> Option<f64> {
        let left = self.strain * self.strain - Vec3::new(least, most, rise).add_scalar(-1.0).norm_squared();
        let weight = 1.0 - 1.0 / (least + rise);
        if weight <= 0.0 { Some(f64::INFINITY) } else { (left >= 0.0).then(|| (left / weight).sqrt()) }
    }
}
