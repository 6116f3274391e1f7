//! How far the atoms of a periodic map move: the figures of a mechanism.

use std::f64::consts::PI;
use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x8};

use crate::assign::cpu;
use crate::math::{Mat3, Polar, Vec3, carlson_rg, eigenvalues, inverse};

/// Two densities that agree to this share count as equal.
pub const SAME_DENSITY: f64 = 1e-6;

/// What mechanisms are ranked by.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Norm {
    /// Summed distances, ranked by travel
    #[default]
    L1,
    /// Summed squared distances, ranked by rms travel
    L2,
}

impl Norm {
    /// The part of the score that `strains` cause in a ball of `radius` Å. No shuffle can lower it.
    pub(crate) fn of_strain(self, strains: [f64; 3], radius: f64) -> f64 {
        let squares = strains.map(|e| e * e);
        match self {
            Self::L1 => 0.75 * radius * carlson_rg(squares),
            Self::L2 => radius * (squares.iter().sum::<f64>() / 5.0).sqrt(),
        }
    }

    /// The largest `√Σε²` for which [`Norm::of_strain`] can stay within `score`.
    pub(crate) fn strain_within(self, score: f64, radius: f64) -> f64 {
        score / self.of_strain([1.0, 0.0, 0.0], radius)
    }
}

/// The radius of a ball that holds one atom, in Å.
pub fn atom_radius(volume_per_atom: f64) -> f64 {
    (0.75 * volume_per_atom / PI).cbrt()
}

/// A rule for the mean over the sphere of an even function: x, y, z and weight, eight to a vector.
static DIRECTIONS: LazyLock<Vec<[[f64; 8]; 4]>> = LazyLock::new(|| {
    // The 7-point Gauss–Legendre rule on [0, 1].
    const HEIGHTS: [(f64, f64); 7] = [
        (0.025_446_043_828_621, 0.064_742_483_084_435),
        (0.129_234_407_200_303, 0.139_852_695_744_638),
        (0.297_077_424_311_301, 0.190_915_025_252_559),
        (0.500_000_000_000_000, 0.208_979_591_836_735),
        (0.702_922_575_688_699, 0.190_915_025_252_559),
        (0.870_765_592_799_697, 0.139_852_695_744_638),
        (0.974_553_956_171_379, 0.064_742_483_084_435),
    ];
    const TURNS: usize = 24;
    let ring = |(z, weight): (f64, f64)| {
        (0..TURNS).map(move |k| {
            let (sin, cos) = ((k as f64 + 0.5) * 2.0 * PI / TURNS as f64).sin_cos();
            let across = (1.0 - z * z).sqrt();
            [across * cos, across * sin, z, weight / TURNS as f64]
        })
    };
    let points: Vec<[f64; 4]> = HEIGHTS.into_iter().flat_map(ring).collect();
    points.chunks(8).map(|eight| std::array::from_fn(|k| std::array::from_fn(|lane| eight[lane][k]))).collect()
});

/// The displacements that a strain gives the points of a ball: a filled ellipsoid about the origin.
pub struct Ellipsoid {
    /// Its half-axes, turned round so that the longest is z. A needle then has its kink on the
    /// equator, where the rule ends, and not among the rule's points.
    axes: Vec3,
    turn: usize,
}

fn cycled(vector: &Vec3, steps: usize) -> Vec3 {
    Vec3::from_fn(|k, _| vector[(k + steps) % 3])
}

impl Ellipsoid {
    pub fn new(strains: [f64; 3], radius: f64) -> Self {
        let turn = Vec3::from(strains).iamax() + 1;
        Self { axes: cycled(&strains.into(), turn) * radius, turn }
    }

    /// The mean distance of its points from `shuffle`, and roughly the gradient of that.
    ///
    /// A length is twice its mean projection. Along a direction the points spread as a parabola, so
    /// the mean of `|width s + offset|` is a polynomial. The rule is applied only to what is left
    /// after taking out `√(offset² + (⅜ width)²)`, whose mean is an `R_G`. The result is exact without
    /// strain and without shuffle, and good to a few parts in 10⁴ between.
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
        for [x, y, z, weight] in DIRECTIONS.iter() {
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

/// A periodic map, seen from its denser end and along the axes of its strain.
#[derive(Debug, Clone)]
pub struct Motion {
    /// Principal stretches less 1.
    pub strains: [f64; 3],
    /// `r₀` of the denser end, in Å.
    pub atom_radius: f64,
    /// Movement left after the stretch, `ρ = a − U b`, less its mean, in Å.
    pub shuffles: Vec<Vec3>,
}

impl Motion {
    /// The map that takes the cell `from` to `to`, while each atom moves by `steps` in fractions.
    fn directed(from: &Mat3, to: &Mat3, steps: &[Vec3]) -> Self {
        let polar = Polar::of(&(to * inverse(from)));
        let along_axes = (polar.rotation * polar.axes).transpose() * to;
        let mean = steps.iter().sum::<Vec3>() / steps.len() as f64;
        Self {
            strains: polar.stretches.map(|s| s - 1.0),
            atom_radius: atom_radius(from.determinant().abs() / steps.len() as f64),
            shuffles: steps.iter().map(|step| along_axes * (step - mean)).collect(),
        }
    }

    /// The motion between two cells, from the denser, or in the shorter direction if neither is.
    pub fn between(first: &Mat3, second: &Mat3, steps: &[Vec3], norm: Norm, grain: f64) -> Self {
        let growth = (second.determinant() / first.determinant()).abs() - 1.0;
        let forward = Self::directed(first, second, steps);
        if growth > SAME_DENSITY {
            return forward;
        }
        let backward = Self::directed(second, first, &steps.iter().map(|step| -step).collect::<Vec<_>>());
        if growth < -SAME_DENSITY || backward.score(norm, grain) < forward.score(norm, grain) {
            backward
        } else {
            forward
        }
    }

    pub fn g1(&self) -> f64 {
        Norm::L1.of_strain(self.strains, self.atom_radius)
    }

    pub fn g2(&self) -> f64 {
        Norm::L2.of_strain(self.strains, self.atom_radius).powi(2)
    }

    pub fn k2(&self) -> f64 {
        self.shuffles.iter().map(Vec3::norm_squared).sum::<f64>() / self.shuffles.len() as f64
    }

    /// The mean or the rms distance that the atoms of a ball of `grain` atoms move, in Å.
    pub fn score(&self, norm: Norm, grain: f64) -> f64 {
        match norm {
            Norm::L1 => self.travel(grain),
            Norm::L2 => (self.g2() * grain.powf(2.0 / 3.0) + self.k2()).sqrt(),
        }
    }

    /// The mean distance at the best shift, in Å.
    pub fn travel(&self, grain: f64) -> f64 {
        let ellipsoid = Ellipsoid::new(self.strains, self.atom_radius * grain.cbrt());
        let at = |shift: &Vec3| {
            let (mut sum, mut pull, mut stiffness) = (0.0, Vec3::zeros(), 0.0);
            for shuffle in &self.shuffles {
                let (distance, gradient) = ellipsoid.mean_distance(&(shuffle - shift));
                sum += distance;
                pull += gradient;
                stiffness += 1.0 / distance.max(1e-12);
            }
            (sum / self.shuffles.len() as f64, pull / stiffness)
        };
        // Weiszfeld's steps. They crawl toward a shuffle that many atoms share, so they are lengthened
        // for as long as that helps.
        let (mut shift, mut stride) = (Vec3::zeros(), 1.0);
        let (mut travel, mut step) = at(&shift);
        for _ in 0..60 {
            if step.norm() * stride <= 1e-4 * travel {
                break;
            }
            let (tried, next) = at(&(shift + step * stride));
            if tried < travel {
                shift += step * stride;
                (travel, step, stride) = (tried, next, stride * 1.5);
            } else if stride > 1.0 {
                stride = (stride / 4.0).max(1.0);
            } else {
                break;
            }
        }
        travel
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
