//! The strain bound: which deformations can be short enough, as limits on the parts of a basis.
//!
//! *Strain* here is `s = √Σε²` over the principal strains `ε = stretch − 1`. No map scores less than its strain score (see
//! `travel_bound.rs`), and that is at least `⅜ R s` (see [`Norm::needle_strain_within`]). So a score to beat limits `s`, and only
//! finitely many correspondences of each size lie within that limit.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::math::{Vec3, bisected};
use crate::mechanism::{Norm, Pair};

/// Stretches from a closed form are this exact, so every limit is wider by this much.
pub const STRAIN_NOISE: f64 = 1e-6;
/// A cap, and no bound: flatter deformations are not sought. At equal volumes the least stretch is 0.015 even for a strain of 10.
const FLATTEST: f64 = 1e-3;

/// The least and the greatest stretch of a deformation with this volume ratio, of 1 or more, and strain.
///
/// Beside a stretch `λ`, the other two have the product `A = ratio / λ`. If their sum is `u`, their `Σε²` is
/// `(u − 1)² + 1 − 2A`, and `u ≥ 2√A`. So it is least at `u = 2√A`, or at `u = 1` where `A < ¼`.
///
/// The allowed `λ` are one interval about the isotropic stretch, so bisection finds its ends. With `μ = √A`, the least `Σε²`
/// has the slope `2 (λ − μ)(λ + μ − 1) / λ`, and `λ + μ > 1` since `λ μ² ≥ 1`. So it falls up to `λ = μ` and then rises, as it
/// also does where `A < ¼`.
fn stretch_range(volume_ratio: f64, strain: f64) -> [f64; 2] {
    let others = |area: f64| if area >= 0.25 { 2.0 * (area.sqrt() - 1.0).powi(2) } else { 1.0 - 2.0 * area };
    let allowed = |s: f64| (s - 1.0).powi(2) + others(volume_ratio / s) <= strain * strain;
    [(1.0 - strain).max(FLATTEST), 1.0 + strain].map(|outside| bisected(volume_ratio.cbrt(), outside, allowed).1)
}

/// No deformation with this volume ratio and more strain than this scores within `score` Å, in a ball of `radius` Å.
///
/// A strain scores least if it all lies along one axis, but the volumes seldom allow that. If [`stretch_range`] leaves no
/// `|ε|` above `c s`, then by the concavity of `R_G` the least score is that of the strains `s (c, √(1 − c²), 0)`. So `s` is
/// at most `w(s)`, which is `score` over the score of that shape.
///
/// Past `s = ratio − 1`, where one axis can take it all, `c` first falls and then rises. So between two strains `w` is
/// greatest at one of them, and one step from each end gives a bound. That course of `c` is tested, and not proved.
pub fn strain_within(norm: Norm, score: f64, radius: f64, volume_ratio: f64) -> f64 {
    let along_one_axis = norm.needle_strain_within(score, radius);
    let with_shape_of = |strain: f64| {
        let [low, high] = stretch_range(volume_ratio, strain);
        // A greater `c` only loosens the bound, and below 1/√2 it would not be the greater part of that shape.
        let along = ((1.0 - low).max(high - 1.0) / strain).clamp(FRAC_1_SQRT_2, 1.0);
        score / norm.of_strain([along, (1.0 - along * along).sqrt(), 0.0], radius)
    };
    // No strain has no shape, and from 1 on a stretch may vanish. The needle's bound holds there too.
    if !(STRAIN_NOISE..1.0).contains(&along_one_axis) {
        return along_one_axis;
    }
    let from_far_end = with_shape_of(along_one_axis);
    if from_far_end > volume_ratio - 1.0 { with_shape_of(from_far_end).max(from_far_end) } else { along_one_axis }
}

pub struct StrainLimit {
    /// The least and the greatest principal stretch.
    pub low: f64,
    pub high: f64,
    strain: f64,
    /// Whether the limit is met by the deformation, and whether by its inverse. Either will do.
    forward: bool,
    backward: bool,
}

impl StrainLimit {
    /// For deformations from the mapping crystal of `pair` to the mapped one, or the other way if `back`.
    pub fn new(pair: &Pair, strain: f64, back: bool) -> Self {
        Self::of_strain(strain, pair.volume_ratio(), pair.reversible, back)
    }

    /// For those from the mapping crystal whose strain alone causes a travel of at most `score` Å.
    pub fn of_score(score: f64, radius: f64, volume_ratio: f64, reversible: bool) -> Self {
        Self::of_strain(Norm::L1.needle_strain_within(score, radius), volume_ratio, reversible, false)
    }

    /// For those that keep the volume.
    pub fn of_shape(strain: f64) -> Self {
        Self::of_strain(strain, 1.0, true, false)
    }

    fn of_strain(strain: f64, volume_ratio: f64, reversible: bool, back: bool) -> Self {
        let strain = strain + STRAIN_NOISE;
        let [mut low, mut high] = stretch_range(volume_ratio, strain);
        if reversible {
            (low, high) = (low.min(1.0 / high), high.max(1.0 / low));
        }
        if back {
            (low, high) = (1.0 / high, 1.0 / low);
        }
        Self { low, high, strain, forward: !back || reversible, backward: back || reversible }
    }

    /// Two axes become `x` and `y`, and the third rises `rise` above their plane. How far may it lean
    /// along that plane, if it can be within the limit at all?
    pub fn slant(&self, x: &Vec3, y: &Vec3, rise: f64) -> Option<f64> {
        if !(self.low..=self.high).contains(&rise) {
            return None;
        }
        let (xx, yy, xy) = (x.norm_squared(), y.norm_squared(), x.dot(y));
        let (mean, swing) = ((xx + yy) / 2.0, (((xx - yy) / 2.0).powi(2) + xy * xy).sqrt());
        // Within any plane the stretches lie between the outer principal ones.
        if mean - swing < self.low.powi(2) || mean + swing > self.high.powi(2) {
            return None;
        }
        let [least, most] = [mean - swing, mean + swing].map(f64::sqrt);
        let forward = self.forward.then(|| self.slant_for([least, most, rise])).flatten();
        // The inverse has the slant `P⁻¹γ / rise`, which is at least `γ / (most · rise)`.
        let backward = self.backward.then(|| self.slant_for([most, least, rise].map(f64::recip))).flatten();
        let slants = forward.into_iter().chain(backward.map(|slant| slant * most * rise));
        // On the plane of `P⁻¹γ` and the third axis, `F` is `[[p, γ], [0, rise]]`. Its two stretches differ by
        // `√((p − rise)² + γ²)`, which is at least `γ`.
        slants.reduce(f64::max).map(|slant| slant.min(self.high - self.low))
    }

    /// The greatest slant within the strain, for `F = [[P, γ], [0, rise]]` where `P` has the stretches `least` and `most`.
    ///
    /// `Σε² = Σλ² − 2Σλ + 3`, and a slant adds `γ²` to `Σλ²`. For any factors `F = A B`, `Σλ ≤ (|A|² + |B|²) / 2`. With
    /// `D = F` at no slant, on the axes of `P`, and `S = I + α e₃ᵀ` for `α_k = γ_k / (P_k + rise)`, take `A = S √D` and
    /// `B = √D S`. Then a slant adds at most `γ² / 2(least + rise)` to `Σλ`, and so at least `γ² (1 − 1 / (least + rise))` to `Σε²`.
    fn slant_for(&self, [least, most, rise]: [f64; 3]) -> Option<f64> {
        let left = self.strain * self.strain - Vec3::new(least, most, rise).add_scalar(-1.0).norm_squared();
        let weight = 1.0 - 1.0 / (least + rise);
        if weight <= 0.0 { Some(f64::INFINITY) } else { (left >= 0.0).then(|| (left / weight).sqrt()) }
    }
}
