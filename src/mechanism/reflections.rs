//! What the reflections of two crystals say about a correspondence, with no assignment.
//!
//! Blur each atom into a Gaussian. The overlap of the two crystals, at any shift, is then a sum over
//! the few reflections that the correspondence makes common to both. A short shuffle needs a large
//! overlap, which gives a strict [bound](Reflections::bound). With long waves weighted more, as moving
//! atoms against them costs more, the same sum [foretells](Reflections::waves) the shuffle.

use std::f64::consts::TAU;
use std::ops::Range;

use fearless_simd::dispatch;
use fearless_simd::prelude::*;
use nalgebra::Complex;

use super::motion::Norm;
use super::sides::Roles;
use crate::assign::{LANES, Points, cpu};
use crate::crystal::Crystal;
use crate::crystal::lattice::points_within;
use crate::math::{IVec3, Vec3, inverse, real};
use crate::periodic::Correspondence;

/// A Gaussian's width, as a share of the spacing between atoms of its element. This one gives the
/// highest bound where no reflection is common.
const BLUR: f64 = 0.2415;
/// Reflections are kept out to this `|q|` times the width. They hold 99.7% of a Gaussian.
const REACH: f64 = 3.7;
/// The overlap that is granted for the rest, of at most 1.
const BEYOND_REACH: f64 = 0.01;

/// One element's part in one reflection.
#[derive(Clone, Copy)]
struct Amplitude {
    /// The size of the structure factor, from 0 to 1.
    strength: f32,
    /// The most that the reflection and its opposite add to the overlap.
    overlap: f32,
    /// The structure factor, weighted for the forecast.
    wave: Complex<f32>,
}

/// The atoms of one element.
struct Kind {
    atoms: Range<usize>,
    /// Of all atoms.
    share: f64,
    /// The Gaussians' width, in Å.
    width: f64,
    /// Their overlap with an even density.
    background: f64,
}

/// The reflections of one crystal, one of each opposite two.
struct Spectrum {
    kinds: Vec<Kind>,
    indices: Points,
    count: usize,
    /// For each reflection, for each element.
    amplitudes: Vec<Amplitude>,
    /// The largest index along each axis, and for each point of that box its reflection.
    extent: [i32; 3],
    places: Vec<Option<u32>>,
}

/// One term of the forecast: `Re(amplitude e^(2πi index·shift))`, with the shift in fractions of the
/// mapped crystal's cell.
pub struct Wave {
    pub index: Vec3,
    pub amplitude: Complex<f32>,
}

impl Spectrum {
    /// `spacing` is the typical distance between atoms, in Å.
    fn new(cell: &Crystal, spacing: f64) -> Self {
        let kind = |atoms: Range<usize>| {
            let share = atoms.len() as f64 / cell.len() as f64;
            let width = BLUR * spacing / share.cbrt();
            Kind { atoms, share, width, background: (TAU * width * width).powf(1.5) * share / cell.volume_per_atom() }
        };
        let kinds: Vec<Kind> = cell.runs().map(kind).collect();
        let narrowest = kinds.iter().map(|kind| kind.width).fold(f64::MAX, f64::min);
        let mut points = points_within(&(inverse(&cell.basis).transpose() * TAU), &Vec3::zeros(), REACH / narrowest);
        points.retain(|(index, _)| index.as_slice() > [0, 0, 0].as_slice());
        let extent = points.iter().fold(IVec3::zeros(), |extent, (index, _)| extent.sup(&index.abs()));

        let phases = Phases::new(cell, &extent);
        let amplitude = |kind: &Kind, index: &IVec3, q: f64| {
            let factor = phases.structure_factor(index, kind.atoms.clone());
            let fading = (-0.5 * (kind.width * q).powi(2)).exp();
            let strength = factor.norm_sqr().sqrt();
            Amplitude {
                strength,
                overlap: strength * (2.0 * kind.background * fading) as f32,
                wave: factor * (fading.sqrt() / (q * kind.width)) as f32,
            }
        };
        let amplitudes = points.iter().flat_map(|(index, q)| kinds.iter().map(|kind| amplitude(kind, index, q.norm())));
        let mut spectrum = Self {
            indices: Points::new(&points.iter().map(|(index, _)| real(index)).collect::<Vec<_>>()),
            count: points.len(),
            amplitudes: amplitudes.collect(),
            extent: extent.cast::<i32>().into(),
            places: vec![None; extent.map(|largest| 2 * largest + 1).product() as usize],
            kinds,
        };
        for (reflection, (index, _)) in (0..).zip(&points) {
            if let Some(place) = spectrum.place(index.cast::<i32>().into()) {
                spectrum.places[place] = Some(reflection);
            }
        }
        spectrum
    }

    fn place(&self, index: [i32; 3]) -> Option<usize> {
        std::iter::zip(index, self.extent).try_fold(0, |place, (h, largest)| {
            (h.abs() <= largest).then(|| place * (2 * largest + 1) as usize + (h + largest) as usize)
        })
    }

    fn amplitudes(&self, reflection: usize) -> &[Amplitude] {
        &self.amplitudes[reflection * self.kinds.len()..][..self.kinds.len()]
    }

    /// The amplitudes at `index`, if it is within reach, and whether they are its opposite's.
    fn at(&self, index: [i32; 3]) -> Option<(&[Amplitude], bool)> {
        let opposite = index < [0; 3];
        let reflection = self.places[self.place(if opposite { index.map(|h| -h) } else { index })?]?;
        Some((self.amplitudes(reflection as usize), opposite))
    }

    /// The sum of the squares of one element's waves.
    fn power(&self, kind: usize) -> f64 {
        self.amplitudes.iter().skip(kind).step_by(self.kinds.len()).map(|one| f64::from(one.wave.norm_sqr())).sum()
    }

    /// Visits each reflection that is one of the other crystal too, with its index there.
    /// `correspondence` leads from the other crystal to this one.
    #[inline(always)]
    fn common<S: Simd>(&self, simd: S, correspondence: &Correspondence, mut visit: impl FnMut(usize, [i32; 3])) {
        // These are whole numbers far below 2²⁴, so they are exact.
        let (numerator, denominator) = (correspondence.numerator().cast::<f32>(), correspondence.denominator() as f32);
        for block in 0..self.indices.0.len() {
            let mut other = self.indices.load(simd, block);
            let [h, k, l] = other;
            let mut lanes = u64::MAX >> (64 - LANES.min(self.count - block * LANES));
            for (axis, index) in other.iter_mut().enumerate() {
                let scaled = h * numerator[(0, axis)] + k * numerator[(1, axis)] + l * numerator[(2, axis)];
                *index = (scaled * denominator.recip()).round_ties_even();
                lanes &= (*index * denominator).simd_eq(scaled).to_bitmask();
            }
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize;
                visit(block * LANES + lane, [other[0][lane] as i32, other[1][lane] as i32, other[2][lane] as i32]);
                lanes &= lanes - 1;
            }
        }
    }

    /// No map from `other` onto this crystal scores less, if its strain alone scores `strained` Å.
    fn bound(&self, other: &Self, correspondence: &Correspondence, norm: Norm, strained: f64) -> f64 {
        let mut overlaps: Vec<f64> = self.kinds.iter().map(|kind| kind.background + BEYOND_REACH).collect();
        let add = |reflection: usize, index: [i32; 3]| {
            let theirs = other.at(index);
            for (kind, (overlap, ours)) in overlaps.iter_mut().zip(self.amplitudes(reflection)).enumerate() {
                *overlap += f64::from(ours.overlap * theirs.map_or(1.0, |(theirs, _)| theirs[kind].strength));
            }
        };
        dispatch!(cpu::level(), simd => self.common(simd, correspondence, add));
        // Each atom overlaps at least its own partner, by exp(−ρ²/2σ²). The score is convex in that,
        // so the mean score is at least the score of the mean overlap.
        let squares = self.kinds.iter().zip(overlaps).map(|(kind, overlap)| {
            (kind, if overlap < 1.0 { -2.0 * kind.width * kind.width * overlap.ln() } else { 0.0 })
        });
        match norm {
            Norm::L1 => {
                strained + squares.map(|(kind, square)| kind.share * detour(strained, square, kind.width)).sum::<f64>()
            }
            Norm::L2 => (strained * strained + squares.map(|(kind, square)| kind.share * square).sum::<f64>()).sqrt(),
        }
    }
}

/// The least that a shuffle of `√square` Å adds to a travel of `strained` Å. That is where all the
/// strain lies along the shuffle. Below `width` it would not be convex in the overlap.
fn detour(strained: f64, square: f64, width: f64) -> f64 {
    let reach = (strained / 0.375).max(width);
    let share = square / (reach * reach);
    if share < 1.0 { reach * share * (0.75 - share / 8.0) } else { square.sqrt() - 0.375 * reach }
}

/// `e^(2πi h x)` along each axis, for each index and each atom.
struct Phases {
    atoms: usize,
    axes: [(i64, Vec<Complex<f32>>); 3],
}

impl Phases {
    fn new(cell: &Crystal, extent: &IVec3) -> Self {
        let axis = |axis: usize| {
            let row = |h: i64| cell.frac.iter().map(move |frac| turn(h as f64 * frac[axis]));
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
pub fn turn(turns: f64) -> Complex<f32> {
    let (sin, cos) = (TAU * turns).sin_cos();
    Complex::new(cos as f32, sin as f32)
}

/// The reflections of a pair.
pub struct Reflections {
    spectra: Roles<Spectrum>,
    /// What each element's waves count for: its part in the travel between unrelated crystals, over their power.
    weights: Vec<f32>,
}

impl Reflections {
    /// Each crystal comes with its typical distance between atoms, in Å.
    pub fn new(cells: Roles<(&Crystal, f64)>) -> Self {
        let spectra = cells.map(|(cell, spacing)| Spectrum::new(cell, spacing));
        let Roles { mapping, mapped } = &spectra;
        let parts: Vec<f64> = mapped.kinds.iter().map(|kind| kind.share * kind.width).collect();
        let power = |kind: usize| (mapping.power(kind) + mapped.power(kind)).max(f32::EPSILON.into()) / 2.0;
        let weight = |(kind, part): (usize, &f64)| (part / parts.iter().sum::<f64>() / power(kind)) as f32;
        Self { weights: parts.iter().enumerate().map(weight).collect(), spectra }
    }

    /// How many of the mapped crystal's are looked through for each correspondence.
    pub fn count(&self) -> usize {
        self.spectra.mapped.count
    }

    /// No map with this correspondence scores less, if its strain alone scores `strained` Å.
    pub fn bound(&self, correspondence: &Correspondence, norm: Norm, strained: f64) -> f64 {
        self.spectra.mapped.bound(&self.spectra.mapping, correspondence, norm, strained)
    }

    /// The same for the way back, from the mapped crystal.
    pub fn bound_back(&self, correspondence: &Correspondence, norm: Norm, strained: f64) -> f64 {
        self.spectra.mapping.bound(&self.spectra.mapped, &correspondence.inverse(), norm, strained)
    }

    /// The terms of the likeness of the two crystals at a shift: 1 where they coincide, and about 0
    /// where they are unrelated.
    pub fn waves(&self, correspondence: &Correspondence) -> Vec<Wave> {
        let Roles { mapping, mapped } = &self.spectra;
        let mut waves = Vec::new();
        let add = |reflection: usize, index: [i32; 3]| {
            let Some((from, opposite)) = mapping.at(index) else { return };
            let term = |((from, to), weight): ((&Amplitude, &Amplitude), &f32)| {
                (if opposite { from.wave.conj() } else { from.wave }) * to.wave.conj() * weight
            };
            let amplitude = from.iter().zip(mapped.amplitudes(reflection)).zip(&self.weights).map(term).sum();
            waves.push(Wave { index: mapped.indices.get(reflection).map(f64::from).into(), amplitude });
        };
        dispatch!(cpu::level(), simd => mapped.common(simd, correspondence, add));
        waves
    }
}
