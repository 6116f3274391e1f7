//! The mean distance that a strain and a shuffle together move the atoms of a ball.
//!
//! A length is twice its mean projection. Along a direction the points of a ball spread as a parabola,
//! so the mean of `|width s + offset|` is a polynomial, the `H` of `travel_bound.rs`. What is left is a mean over directions. A rule
//! sums it after taking out `√(offset² + core²)`, whose mean is known.

use std::f64::consts::PI;
use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16, f64x8};

use crate::assign::{LANES, cpu};
use crate::correspondence::MEAN_HEIGHT_IN_BALL;
use crate::math::{Mat3, Vec3, carlson_rg, eigenvalues};

/// A rule for the mean over the sphere of an even function: x, y, z and weight, `N` to a vector.
type Quadrature<T, const N: usize> = Vec<[[T; N]; 4]>;

/// Good to 10⁻⁴, for choosing between maps, and to 10⁻⁶, for the figures that are reported.
static QUICK: LazyLock<Quadrature<f32, LANES>> = LazyLock::new(|| hemisphere(QUICK_RINGS, |x| x as f32));
static FINE: LazyLock<Quadrature<f64, 8>> = LazyLock::new(|| hemisphere(40, |x| x));
const QUICK_RINGS: usize = 8;
const QUICK_VECTORS: usize = 4 * QUICK_RINGS * QUICK_RINGS / LANES;
/// A length in Å that stands in for none, so that it can be divided by.
const TINY: f64 = 1e-12;

/// Rings of `4 count` directions, at the heights of the `count`-point Gauss–Legendre rule on [0, 1].
fn hemisphere<T, const N: usize>(count: usize, convert: impl Fn(f64) -> T) -> Quadrature<T, N> {
    let n = count as f64;
    let ring = |k: usize| {
        // Newton's steps to a root of the Legendre polynomial, which its recurrence evaluates.
        let (mut x, mut slope) = ((PI * (k as f64 + 0.75) / (n + 0.5)).cos(), 0.0);
        for _ in 0..5 {
            let next =
                |(before, last): (f64, f64), j: f64| (last, ((2.0 * j - 1.0) * x * last - (j - 1.0) * before) / j);
            let (before, last) = (1..=count).map(|j| j as f64).fold((0.0, 1.0), next);
            slope = n * (x * last - before) / (x * x - 1.0);
            x -= last / slope;
        }
        let (z, weight) = ((x + 1.0) / 2.0, 1.0 / ((1.0 - x * x) * slope * slope));
        (0..4 * count).map(move |turn| {
            let (sin, cos) = ((turn as f64 + 0.5) * PI / (2.0 * n)).sin_cos();
            let across = (1.0 - z * z).sqrt();
            [across * cos, across * sin, z, weight / (4.0 * n)]
        })
    };
    let points: Vec<[f64; 4]> = (0..count).flat_map(ring).collect();
    points.chunks(N).map(|some| std::array::from_fn(|k| std::array::from_fn(|lane| convert(some[lane][k])))).collect()
}

/// The displacements that a strain gives the points of a ball: a filled ellipsoid about the origin.
pub struct StrainEllipsoid {
    /// Its half-axes, turned round so that the longest is z. A needle then has its kink on the
    /// equator, where the rule ends, and not among the rule's points.
    axes: Vec3,
    /// By how many places they were turned round.
    cycle_steps: usize,
    /// Its half-width along each direction of the quick rule, and the inverse of that.
    widths: [[[f32; LANES]; 2]; QUICK_VECTORS],
    /// The mean of ⅜ of those.
    core: f64,
}

fn cycled(vector: &Vec3, steps: usize) -> Vec3 {
    Vec3::from_fn(|k, _| vector[(k + steps) % 3])
}

impl StrainEllipsoid {
    pub fn new(strains: [f64; 3], radius: f64) -> Self {
        let cycle_steps = Vec3::from(strains).iamax() + 1;
        let axes = cycled(&strains.into(), cycle_steps) * radius;
        let mut ellipsoid = Self { axes, cycle_steps, widths: [[[0.0; LANES]; 2]; QUICK_VECTORS], core: 0.0 };
        dispatch!(cpu::level(), simd => ellipsoid.measure(simd));
        ellipsoid
    }

    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S) {
        let (axes, mut core) = (self.axes.cast::<f32>(), f32x16::splat(simd, 0.0));
        for ([x, y, z, weight], [widths, inverses]) in QUICK.iter().zip(&mut self.widths) {
            let (x, y, z) = (f32x16::simd_from(simd, *x), f32x16::simd_from(simd, *y), f32x16::simd_from(simd, *z));
            let (a, b, c) = (x * axes.x, y * axes.y, z * axes.z);
            let width = (a * a + b * b + c * c).sqrt().max(TINY as f32);
            width.store_array(widths);
            (f32x16::splat(simd, 1.0) / width).store_array(inverses);
            core += width * f32x16::simd_from(simd, *weight);
        }
        self.core = MEAN_HEIGHT_IN_BALL * total(core);
    }

    /// The mean distance of its points from `shuffle`, by the quick rule. It is exact without strain.
    pub fn distance(&self, shuffle: &Vec3) -> f64 {
        self.quick::<false>(shuffle).0
    }

    /// The same, and its gradient.
    pub fn distance_and_gradient(&self, shuffle: &Vec3) -> (f64, Vec3) {
        self.quick::<true>(shuffle)
    }

    fn quick<const GRADIENT: bool>(&self, shuffle: &Vec3) -> (f64, Vec3) {
        let turned = cycled(shuffle, self.cycle_steps);
        let [x, y, z, rest] = dispatch!(cpu::level(), simd => self.quick_sums::<_, GRADIENT>(simd, &turned));
        // Twice the mean of the part that was taken out is `outer + inner`.
        let length = shuffle.norm().max(TINY);
        let outer = (length * length + self.core * self.core).sqrt();
        let inner =
            self.core * self.core / length * ((length + length * length / (outer + self.core)) / self.core).ln_1p();
        let gradient = shuffle * ((outer - inner) / (length * length));
        (outer + inner + 2.0 * rest, gradient + 2.0 * cycled(&Vec3::new(x, y, z), 3 - self.cycle_steps))
    }

    /// The quick rule's sums: what is left of the gradient, and of the mean.
    #[inline(always)]
    fn quick_sums<S: Simd, const GRADIENT: bool>(&self, simd: S, shuffle: &Vec3) -> [f64; 4] {
        let (shuffle, core) = (shuffle.cast::<f32>(), self.core as f32);
        let mut sums = [f32x16::splat(simd, 0.0); 4];
        for ([x, y, z, weight], [width, inverse]) in QUICK.iter().zip(&self.widths) {
            let (x, y, z) = (f32x16::simd_from(simd, *x), f32x16::simd_from(simd, *y), f32x16::simd_from(simd, *z));
            let (width, weight) = (f32x16::simd_from(simd, *width), f32x16::simd_from(simd, *weight));
            let offset = x * shuffle.x + y * shuffle.y + z * shuffle.z;
            let s = (offset * f32x16::simd_from(simd, *inverse)).min(1.0).max(-1.0);
            let (slope, inside) = (s * (s * s * -0.5 + 1.5), s * s - 1.0);
            let taken = (offset * offset + core * core).sqrt();
            sums[3] += (offset * slope + width * MEAN_HEIGHT_IN_BALL as f32 * inside * inside - taken) * weight;
            if GRADIENT {
                let slope = (slope - offset / taken) * weight;
                sums[0] += x * slope;
                sums[1] += y * slope;
                sums[2] += z * slope;
            }
        }
        if GRADIENT {
            [total(sums[0]), total(sums[1]), total(sums[2]), total(sums[3])]
        } else {
            [0.0, 0.0, 0.0, total(sums[3])]
        }
    }

    /// The mean distance by the fine rule. Here the core is ⅜ of each direction's own width, whose
    /// mean is an `R_G`, so the result is exact without shuffle too.
    pub fn fine_distance(&self, shuffle: &Vec3) -> f64 {
        let shuffle = &cycled(shuffle, self.cycle_steps);
        let rest = dispatch!(cpu::level(), simd => self.fine_sum(simd, shuffle));
        let form =
            shuffle * shuffle.transpose() + Mat3::from_diagonal(&(self.axes * MEAN_HEIGHT_IN_BALL).map(|a| a * a));
        2.0 * (carlson_rg(eigenvalues(&form)) + rest)
    }

    #[inline(always)]
    fn fine_sum<S: Simd>(&self, simd: S, shuffle: &Vec3) -> f64 {
        let mut sum = f64x8::splat(simd, 0.0);
        for [x, y, z, weight] in FINE.iter() {
            let (x, y, z) = (f64x8::simd_from(simd, *x), f64x8::simd_from(simd, *y), f64x8::simd_from(simd, *z));
            let (a, b, c) = (x * self.axes.x, y * self.axes.y, z * self.axes.z);
            let width = (a * a + b * b + c * c).sqrt().max(TINY);
            let offset = x * shuffle.x + y * shuffle.y + z * shuffle.z;
            let s = (offset / width).min(1.0).max(-1.0);
            let (slope, inside, core) = (s * (s * s * -0.5 + 1.5), s * s - 1.0, width * MEAN_HEIGHT_IN_BALL);
            let left = offset * slope + core * inside * inside - (offset * offset + core * core).sqrt();
            sum += left * f64x8::simd_from(simd, *weight);
        }
        sum.reduce_sum()
    }
}

#[inline(always)]
fn total<S: Simd>(lanes: f32x16<S>) -> f64 {
    lanes.reduce_sum().into()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn mean_distance_agrees_with_a_sum_over_a_fine_grid() {
        let grid: Vec<Vec3> = (0..60 * 60 * 60)
            .map(|k| Vec3::new(f64::from(k % 60), f64::from(k / 60 % 60), f64::from(k / 3600)).add_scalar(-29.5) / 30.0)
            .filter(|x| x.norm() <= 1.0)
            .collect();
        let mut rng = rand_pcg::Pcg64::seed_from_u64(2);
        for trial in 0..40 {
            let strains = std::array::from_fn(|k| if trial % 4 > k { 0.0 } else { rng.random_range(-0.3..0.3) });
            let shuffle = Vec3::from_fn(|_, _| rng.random_range(-1.0..1.0));
            let axes = Vec3::from(strains) * 8.0;
            let direct =
                grid.iter().map(|x| (x.component_mul(&axes) + shuffle).norm()).sum::<f64>() / grid.len() as f64;
            let ellipsoid = StrainEllipsoid::new(strains, 8.0);
            let (ours, gradient) = ellipsoid.distance_and_gradient(&shuffle);
            assert!((ours / ellipsoid.fine_distance(&shuffle) - 1.0).abs() < 3e-4, "{strains:?} {shuffle}");
            let slope = |axis| {
                let [ahead, behind] =
                    [0.01, -0.01].map(|step| ellipsoid.fine_distance(&(shuffle + Vec3::ith(axis, step))));
                (ahead - behind) / 0.02
            };
            assert!((Vec3::from_fn(|axis, _| slope(axis)) - gradient).norm() < 2e-2, "{strains:?} {shuffle}");
            assert!((ours / direct - 1.0).abs() < 1e-3, "{strains:?} {shuffle}: {ours} against {direct}");
        }
    }
}
