//! What the reflections of two crystals say about a correspondence, with no assignment.
//!
//! A short shuffle needs a large overlap of the two crystals, and the overlap is a sum over their common reflections. For
//! one element, with the mapping crystal's atoms `b` deformed by `F` and shifted by `t` onto the mapped crystal's `a`:
//!
//! 1. The *overlap* `O(t)` is the mean over `b` of `Σ_a exp(−|a − F b − t|² / 2σ²)`.
//! 2. As a Fourier series, `O(t) = β Σ_q S_a(q)* S_b(Fᵀq) e^(−σ²q²/2) e^(iq·t)`. Only those `q` count that are reflections
//!    of both crystals. So at every shift, `O ≤ O_max = β Σ_q |S_a| |S_b| e^(−σ²q²/2)`.
//!    Here `S` is a structure factor for each atom, so that `S(0) = 1`, and `β` is `(2πσ²)^(3/2)` times the atoms in each Å³.
//! 3. Each `b` overlaps at least its own partner, so in any map the mean of `o = exp(−ρ² / 2σ²)` is at most `O_max`.
//! 4. What a shuffle adds to the score falls with `o`, and is convex in it. By Jensen's inequality, the mean that is added
//!    is then at least what **`ρ² = −2σ² ln O_max`** adds.
//!
//! For squared distances step 4 holds as `−ln o` is convex. For the travel, let `f(ρ²)` be [`added_by_shuffle`]. It is
//! convex in `o` where `f′ + 2σ² f″ ≥ 0`. For `ρ < a` that reads `3a² ≥ ρ² + 2σ²`. Beyond, `f = ρ − ⅜ a`, and it reads `ρ ≥ σ`.
//! Both are hardest at `ρ = a`, where `f′` is continuous, and so hold everywhere once `a` is at least `σ`. A smaller `a` is raised to `σ`.
//!
//! One step is an allowance and no proof: the series is cut off, and [`OVERLAP_BEYOND_CUTOFF`] stands for the rest.

use fearless_simd::dispatch;
use itertools::Itertools;
use nalgebra::Complex;

use super::Correspondence;
use super::structure_factors::{BlurredElement, ElementFactor, SignedReflection, StructureFactors};
use super::travel_bound::added_by_shuffle;
use crate::assign::cpu;
use crate::crystal::Crystal;
use crate::math::Vec3;
use crate::mechanism::Norm;
use crate::sides::{Role, Roles};

/// The overlap that is granted for the reflections beyond the cutoff. It is three times the 0.3% that they hold of a
/// Gaussian, since a lattice has them in shells: on a simple cubic one they come to 0.006.
const OVERLAP_BEYOND_CUTOFF: f64 = 0.01;

/// One term of the cross-correlation: `Re(amplitude e^(2πi index·shift))`, with the shift in fractions of the
/// mapped crystal's cell.
pub struct CorrelationTerm {
    pub index: Vec3,
    pub amplitude: Complex<f32>,
}

impl StructureFactors {
    /// Step 2: `O_max` for each element, where `correspondence` leads from the `other` crystal to this one.
    pub fn greatest_overlaps(&self, other: &Self, correspondence: &Correspondence) -> Vec<f64> {
        let mut overlaps = self.elements.iter().map(|one| one.background + OVERLAP_BEYOND_CUTOFF).collect_vec();
        let add = |reflection: usize, theirs: Option<SignedReflection>| {
            let ours = overlaps.iter_mut().zip(self.amplitudes(reflection));
            match theirs.map(|theirs| other.amplitudes(theirs.number as usize)) {
                Some(theirs) => ours.zip(theirs).for_each(|((sum, a), b)| *sum += f64::from(a.overlap * b.strength)),
                // No structure factor is more than 1, which stands for one beyond the other crystal's cutoff.
                None => ours.for_each(|(sum, a)| *sum += f64::from(a.overlap)),
            }
        };
        dispatch!(cpu::level(), simd => self.common(simd, (other, correspondence), add));
        overlaps
    }

    /// Step 4: no map from `other` onto this crystal scores less, in Å.
    fn bound(&self, other: &Self, correspondence: &Correspondence, norm: Norm, strain_score: f64) -> f64 {
        let mut added = 0.0;
        for (element, overlap) in self.elements.iter().zip(self.greatest_overlaps(other, correspondence)) {
            let BlurredElement { share, width, .. } = *element;
            let square = if overlap < 1.0 { -2.0 * width * width * overlap.ln() } else { 0.0 };
            added += share * if norm == Norm::L1 { added_by_shuffle(strain_score, square, width) } else { square };
        }
        if norm == Norm::L1 { strain_score + added } else { (strain_score * strain_score + added).sqrt() }
    }
}

/// The reflections of a pair.
pub struct Reflections {
    pub factors: Roles<StructureFactors>,
    /// What each element's waves count for: its part in the travel between unrelated crystals, over their power.
    weights: Vec<f32>,
}

impl Reflections {
    /// Each crystal comes with its typical distance between atoms, in Å.
    pub fn new(cells: Roles<(&Crystal, f64)>) -> Self {
        let factors = cells.map(|(cell, spacing)| StructureFactors::new(cell, spacing));
        let Roles { mapping, mapped } = &factors;
        let parts: Vec<f64> = mapped.elements.iter().map(|element| element.share * element.width).collect();
        let power = |element: usize| (mapping.power(element) + mapped.power(element)).max(f32::EPSILON.into()) / 2.0;
        let weight = |(element, part): (usize, &f64)| (part / parts.iter().sum::<f64>() / power(element)) as f32;
        Self { weights: parts.iter().enumerate().map(weight).collect(), factors }
    }

    /// How many of the mapped crystal's are looked through for each correspondence.
    pub fn count(&self) -> usize {
        self.factors.mapped.count
    }

    /// No map with this correspondence scores less as measured from the end `origin`, if its strain alone scores `strain_score` Å.
    pub fn bound(&self, correspondence: &Correspondence, origin: Role, norm: Norm, strain_score: f64) -> f64 {
        let onward = if origin == Role::Mapping { *correspondence } else { correspondence.inverse() };
        self.factors[origin.other()].bound(&self.factors[origin], &onward, norm, strain_score)
    }

    /// The terms of the crystals' cross-correlation. It is the series of step 2 with long waves weighted more, since
    /// moving atoms against them costs more. It is 1 where the crystals coincide, and about 0 where they are unrelated.
    pub fn terms(&self, correspondence: &Correspondence) -> Vec<CorrelationTerm> {
        let Roles { mapping, mapped } = &self.factors;
        let mut terms = Vec::with_capacity(mapped.count);
        let add = |reflection: usize, theirs: Option<SignedReflection>| {
            let Some(SignedReflection { number, is_opposite }) = theirs else { return };
            let from = mapping.amplitudes(number as usize);
            let term = |((from, to), weight): ((&ElementFactor, &ElementFactor), &f32)| {
                (if is_opposite { from.wave.conj() } else { from.wave }) * to.wave.conj() * weight
            };
            let amplitude = from.iter().zip(mapped.amplitudes(reflection)).zip(&self.weights).map(term).sum();
            terms.push(CorrelationTerm { index: mapped.indices.get(reflection).map(f64::from).into(), amplitude });
        };
        dispatch!(cpu::level(), simd => mapped.common(simd, (mapping, correspondence), add));
        terms
    }
}
