//! The structure factors of one crystal, element by element, with each atom blurred into a Gaussian.

use std::f64::consts::TAU;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};
use itertools::{Itertools, iproduct};
use nalgebra::Complex;

use super::Correspondence;
use crate::assign::{LANES, Points};
use crate::crystal::Crystal;
use crate::crystal::lattice::points_within;
use crate::math::{IVec3, Vec3, inverse, real};

/// A Gaussian's width `σ`, as a share `b` of the spacing between the atoms of its element.
///
/// Any width would give a valid bound in `reflections.rs`, but its allowance for the cut-off series is for this one.
/// With no common reflection the overlap is `β = (2π b²)^(3/2)`, and
/// the squared shuffle is at least `−2 σ² ln β`. That is greatest at `b = 1/√(2πe) = 0.242`, which this is to 0.2%.
const GAUSSIAN_WIDTH: f64 = 0.2415;
/// Reflections are kept out to `|q| σ` of this. By the χ² distribution of three variables, they hold 99.7% of a Gaussian.
const CUTOFF: f64 = 3.7;

/// One element's part in one reflection `q`.
#[derive(Clone, Copy)]
pub struct ElementFactor {
    /// `|S(q)|`, where the structure factor `S` is the mean of `e^(iq·x)` over the element's atoms.
    pub strength: f32,
    /// The most that the reflection and its opposite add to the overlap: `2 β |S| e^(−σ²q²/2)`.
    pub overlap: f32,
    /// `S e^(−σ²q²/4) / σq`, for the cross-correlation.
    pub wave: Complex<f32>,
}

/// The atoms of one element.
pub struct BlurredElement {
    atoms: Range<usize>,
    /// Of all atoms.
    pub share: f64,
    /// `σ`, in Å.
    pub width: f64,
    /// `β`: the mean of the sum of their Gaussians, each of height 1.
    pub background: f64,
}

impl BlurredElement {
    fn new(cell: &Crystal, atoms: Range<usize>, spacing: f64) -> Self {
        let share = atoms.len() as f64 / cell.len() as f64;
        let width = GAUSSIAN_WIDTH * spacing / share.cbrt();
        let background = (TAU * width * width).powf(1.5) * share / cell.volume_per_atom();
        Self { atoms, share, width, background }
    }

    fn factor(&self, phases: &Phases, index: &IVec3, q: f64) -> ElementFactor {
        let factor = phases.structure_factor(index, self.atoms.clone());
        let (strength, fading) = (factor.norm_sqr().sqrt(), (-0.5 * (self.width * q).powi(2)).exp());
        let overlap = strength * (2.0 * self.background * fading) as f32;
        ElementFactor { strength, overlap, wave: factor * (fading.sqrt() / (q * self.width)) as f32 }
    }
}

/// The reflections of one crystal, one of each opposite two.
pub struct StructureFactors {
    pub elements: Vec<BlurredElement>,
    pub indices: Points,
    pub count: usize,
    /// For each reflection, for each element.
    amplitudes: Vec<ElementFactor>,
    /// The largest index along each axis, and for each point of that box its reflection. The last axis runs fastest.
    extent: [i32; 3],
    in_box: Vec<Option<SignedReflection>>,
}

/// A reflection that is listed, or the opposite of one.
#[derive(Clone, Copy)]
pub struct SignedReflection {
    pub number: u32,
    pub is_opposite: bool,
}

impl StructureFactors {
    /// `spacing` is the typical distance between atoms, in Å.
    pub fn new(cell: &Crystal, spacing: f64) -> Self {
        let elements = cell.runs().map(|atoms| BlurredElement::new(cell, atoms, spacing)).collect_vec();
        let narrowest = elements.iter().map(|element| element.width).fold(f64::MAX, f64::min);
        let mut points = points_within(&(inverse(&cell.basis).transpose() * TAU), &Vec3::zeros(), CUTOFF / narrowest);
        points.retain(|(index, _)| index.as_slice() > [0, 0, 0].as_slice());
        let extent = points.iter().fold(IVec3::zeros(), |extent, (index, _)| extent.sup(&index.abs()));

        let phases = Phases::new(cell, &extent);
        let amplitudes = iproduct!(&points, &elements).map(|((index, q), one)| one.factor(&phases, index, q.norm()));
        let sides = extent.map(|largest| 2 * largest + 1);
        let mut in_box = vec![None; sides.product() as usize];
        for ((number, (index, _)), is_opposite) in iproduct!((0..).zip(&points), [false, true]) {
            let steps = if is_opposite { extent - index } else { extent + index };
            in_box[((steps.x * sides.y + steps.y) * sides.z + steps.z) as usize] =
                Some(SignedReflection { number, is_opposite });
        }
        Self {
            indices: Points::new(&points.iter().map(|(index, _)| real(index)).collect_vec()),
            count: points.len(),
            amplitudes: amplitudes.collect(),
            extent: extent.cast::<i32>().into(),
            in_box,
            elements,
        }
    }

    #[inline(always)]
    pub fn amplitudes(&self, reflection: usize) -> &[ElementFactor] {
        &self.amplitudes[reflection * self.elements.len()..][..self.elements.len()]
    }

    /// Visits each reflection that is one of the `other` crystal too. It comes with its place there, if it is within that one's
    /// cutoff. `correspondence` leads from the other crystal to this one.
    #[inline(always)]
    pub fn common<S: Simd>(
        &self,
        simd: S,
        (other, correspondence): (&Self, &Correspondence),
        mut visit: impl FnMut(usize, Option<SignedReflection>),
    ) {
        // These are whole numbers far below 2²⁴, so they are exact.
        let (numerator, denominator) = (correspondence.numerator().cast::<f32>(), correspondence.denominator() as f32);
        for block in 0..self.indices.0.len() {
            let [h, k, l] = self.indices.load(simd, block);
            let mut are_common = u64::MAX >> (64 - LANES.min(self.count - block * LANES));
            let (mut are_in_box, mut points) = (u64::MAX, f32x16::splat(simd, 0.0));
            for (axis, largest) in other.extent.map(|largest| largest as f32).into_iter().enumerate() {
                let scaled = h * numerator[(0, axis)] + k * numerator[(1, axis)] + l * numerator[(2, axis)];
                let index = (scaled * denominator.recip()).round_ties_even();
                are_common &= (index * denominator).simd_eq(scaled).to_bitmask();
                are_in_box &= index.abs().simd_le(largest).to_bitmask();
                points = points * (2.0 * largest + 1.0) + (index + largest);
            }
            let points = points.to_int::<i32x16<S>>().to_array();
            while are_common != 0 {
                let lane = are_common.trailing_zeros() as usize % LANES;
                are_common &= are_common - 1;
                let theirs = if are_in_box >> lane & 1 == 1 { other.in_box[points[lane] as usize] } else { None };
                visit(block * LANES + lane, theirs);
            }
        }
    }

    /// The sum of the squares of one element's waves.
    pub fn power(&self, element: usize) -> f64 {
        (0..self.count).map(|reflection| f64::from(self.amplitudes(reflection)[element].wave.norm_sqr())).sum()
    }
}

/// `e^(2πi h x)` along each axis, for each index and each atom.
struct Phases {
    atoms: usize,
    axes: [(i64, Vec<Complex<f32>>); 3],
}

impl Phases {
    fn new(cell: &Crystal, extent: &IVec3) -> Self {
        let axis = |axis: usize| {
            let row = |h: i64| cell.frac.iter().map(move |frac| phase(h as f64 * frac[axis]));
            (extent[axis], (-extent[axis]..=extent[axis]).flat_map(row).collect())
        };
        Self { atoms: cell.len(), axes: [0, 1, 2].map(axis) }
    }

    /// The mean of `e^(2πi index·x)` over some atoms.
    fn structure_factor(&self, index: &IVec3, atoms: Range<usize>) -> Complex<f32> {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let (largest, phases) = &self.axes[axis];
            &phases[(index[axis] + largest) as usize * self.atoms..][atoms.clone()]
        });
        x.iter().zip(y).zip(z).map(|((x, y), z)| x * y * z).sum::<Complex<f32>>() / atoms.len() as f32
    }
}

/// `e^(2πi turns)`.
pub fn phase(turns: f64) -> Complex<f32> {
    let (sin, cos) = (TAU * turns).sin_cos();
    Complex::new(cos as f32, sin as f32)
}
