//! The mean distance that a strain and a shuffle together move the atoms of a ball.

use std::f64::consts::PI;
use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x8};

use crate::assign::cpu;
use crate::math::{Mat3, Vec3, carlson_rg, eigenvalues};

/// A rule for the mean over the sphere of an even function: x, y, z and weight, eight to a vector.
type Rule = [[[f64; 8]; 4]];

/// Good to 10⁻⁴, for choosing between maps, and to 10⁻⁶, for the figures that are reported.
static QUICK: LazyLock<Box<Rule>> = LazyLock::new(|| hemisphere(8));
static FINE: LazyLock<Box<Rule>> = LazyLock::new(|| hemisphere(40));

/// Rings of `4 count` directions, at the heights of the `count`-point Gauss–Legendre rule on [0, 1].
fn hemisphere(count: usize) -> Box<Rule> {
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
    points.chunks(8).map(|eight| std::array::from_fn(|k| std::array::from_fn(|lane| eight[lane][k]))).collect()
}

/// The displacements that a strain gives the points of a ball: a filled ellipsoid about the origin.
pub struct Ellipsoid {
    /// Its half-axes, turned round so that the longest is z. A needle then has its kink on the
    /// equator, where the rule ends, and not among the rule's points.
    axes: Vec3,
    turn: usize,
    rule: &'static Rule,
}

fn cycled(vector: &Vec3, steps: usize) -> Vec3 {
    Vec3::from_fn(|k, _| vector[(k + steps) % 3])
}

impl Ellipsoid {
    pub fn new(strains: [f64; 3], radius: f64) -> Self {
        let turn = Vec3::from(strains).iamax() + 1;
        Self { axes: cycled(&strains.into(), turn) * radius, turn, rule: &QUICK }
    }

    /// The same, with the rule for reported figures.
    pub fn fine(self) -> Self {
        Self { rule: &FINE, ..self }
    }

    /// The mean distance of its points from `shuffle`, and roughly the gradient of that.
    ///
    /// A length is twice its mean projection. Along a direction the points spread as a parabola, so
    /// the mean of `|width s + offset|` is a polynomial. The rule is applied only to what is left
    /// after taking out `√(offset² + (⅜ width)²)`, whose mean is an `R_G`. The result is exact without
    /// strain and without shuffle.
    pub fn mean_distance(&self, shuffle: &Vec3) -> (f64, Vec3) {
        let shuffle = &cycled(shuffle, self.turn);
        let [x, y, z, rest] = dispatch!(cpu::level(), simd => self.sums(simd, shuffle));
        let form = shuffle * shuffle.transpose() + Mat3::from_diagonal(&(self.axes * 0.375).map(|a| a * a));
        (2.0 * (carlson_rg(eigenvalues(&form)) + rest), 2.0 * cycled(&Vec3::new(x, y, z), 3 - self.turn))
    }

    /// The rule's sums: the gradient, and what is left of the mean.
    #[inline(always)]
    fn sums<S: Simd>(&self, simd: S, shuffle: &Vec3) -> [f64; 4] {
        let mut sums = [f64x8::splat(simd, 0.0); 4];
        for [x, y, z, weight] in self.rule {
            let (x, y, z) = (f64x8::simd_from(simd, *x), f64x8::simd_from(simd, *y), f64x8::simd_from(simd, *z));
            let (a, b, c) = (x * self.axes.x, y * self.axes.y, z * self.axes.z);
            let width = (a * a + b * b + c * c).sqrt().max(1e-100);
            let offset = x * shuffle.x + y * shuffle.y + z * shuffle.z;
            let s = (offset / width).min(1.0).max(-1.0);
            let (slope, inside, centred) = (s * (s * s * -0.5 + 1.5), s * s - 1.0, width * 0.375);
            let left = offset * slope + centred * inside * inside - (offset * offset + centred * centred).sqrt();
            for (sum, term) in sums.iter_mut().zip([x * slope, y * slope, z * slope, left]) {
                *sum += term * f64x8::simd_from(simd, *weight);
            }
        }
        [sums[0].reduce_sum(), sums[1].reduce_sum(), sums[2].reduce_sum(), sums[3].reduce_sum()]
    }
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
            let ours = Ellipsoid::new(strains, 8.0).mean_distance(&shuffle).0;
            assert!((ours / direct - 1.0).abs() < 1e-3, "{strains:?} {shuffle}: {ours} against {direct}");
        }
    }
}
