//! How far the atoms of a periodic map move: the figures of a mechanism.
//!
//! An atom at `x` moves by `E x + ρ − t`, where `E = U − I` is the strain, `ρ` its shuffle and `t` a shift of all atoms. The
//! *travel* is the mean length of that, over the cell's atoms and over `x` in a ball of `N` atoms, at the best `t`. It is the
//! paper's `d₁ / N`. A *score* is the travel or, with [`Norm::L2`], the rms travel.

use std::f64::consts::PI;

use itertools::Itertools;

use super::StrainEllipsoid;
use crate::correspondence::MEAN_RADIUS_IN_BALL;
use crate::error::{Result, check_range};
use crate::math::{Mat3, Polar, Vec3, carlson_rg, inverse};

/// Two densities that agree to this share count as equal.
pub const SAME_DENSITY: f64 = 1e-6;
/// The best shift is sought for this many steps, or until one is this share of the travel.
const MAX_SHIFTS: usize = 60;
const SHIFT_FOUND: f64 = 1e-4;
/// Two sets of moments this close, in Å, are equal.
const SAME_MOMENTS: f64 = 1e-7;

/// What mechanisms are ranked by.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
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
    /// The *strain score*: that of a ball of `radius` Å with no shuffle. No shuffle lowers it; see `travel_bound.rs`.
    ///
    /// A ball's points lie at a mean of `¾ R` from its centre, and the mean of `|E n|` over directions is Carlson's
    /// `R_G(ε₁², ε₂², ε₃²)`. The mean square of a coordinate is `R² / 5`.
    pub(crate) fn of_strain(self, strains: [f64; 3], radius: f64) -> f64 {
        let squares = strains.map(|e| e * e);
        match self {
            Self::L1 => MEAN_RADIUS_IN_BALL * radius * carlson_rg(squares),
            Self::L2 => radius * (squares.iter().sum::<f64>() / 5.0).sqrt(),
        }
    }

    /// At most [`Norm::of_strain`], within 5% of it, and quicker.
    ///
    /// Scaled to a sum of 1, the sorted squares are a mix of a needle `(1, 0, 0)`, a disc `(½, ½, 0)` and a ball `(⅓, ⅓, ⅓)`.
    /// `R_G` is a mean of square roots of linear functions, so it is concave, and at least the same mix of their `R_G`.
    pub(crate) fn strain_score_bound(self, strains: [f64; 3], radius: f64) -> f64 {
        const DISC: f64 = PI / 4.0 / std::f64::consts::SQRT_2;
        let [x, y, z] = strains.map(|e| e * e);
        let (sum, most, least) = (x + y + z, x.max(y).max(z), x.min(y).min(z));
        if self == Self::L2 || sum == 0.0 {
            return self.of_strain(strains, radius);
        }
        let middle = sum - most - least;
        MEAN_RADIUS_IN_BALL * radius * (0.5 * (most - middle) + 2.0 * DISC * (middle - least) + 3f64.sqrt() * least)
            / sum.sqrt()
    }

    /// The largest `s = √Σε²` whose strain score can be within `score`. Of the three shapes of [`Norm::strain_score_bound`] the
    /// needle has the least `R_G`, so the strain score is at least that of `(s, 0, 0)`, which for the travel is `⅜ R s`.
    pub(crate) fn needle_strain_within(self, score: f64, radius: f64) -> f64 {
        score / self.of_strain([1.0, 0.0, 0.0], radius)
    }
}

pub fn check_grain(grain: usize) -> Result<()> {
    check_range("--grain", grain, 1..=1_000_000_000)
}

/// The radius of a ball that holds one atom, in Å.
pub fn atom_radius(volume_per_atom: f64) -> f64 {
    (0.75 * volume_per_atom / PI).cbrt()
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
        let volume_change = (second.determinant() / first.determinant()).abs() - 1.0;
        let forward = Self::directed(first, second, steps);
        if volume_change > SAME_DENSITY {
            return forward;
        }
        let backward = Self::directed(second, first, &steps.iter().map(|step| -step).collect::<Vec<_>>());
        if volume_change < -SAME_DENSITY || backward.score(norm, grain) < forward.score(norm, grain) {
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

    /// The longest shuffle, in Å.
    pub fn max_move(&self) -> f64 {
        self.shuffles.iter().map(Vec3::norm).fold(0.0, f64::max)
    }

    /// The mean or the rms distance that the atoms of a ball of `grain` atoms move, in Å. It is quick,
    /// and good enough to choose between maps.
    pub fn score(&self, norm: Norm, grain: f64) -> f64 {
        match norm {
            Norm::L1 => best_shift(&self.ellipsoid(grain), &self.shuffles).1,
            Norm::L2 => (self.g2() * grain.powf(2.0 / 3.0) + self.k2()).sqrt(),
        }
    }

    /// The mean distance, in Å, to the accuracy that is reported.
    pub fn travel(&self, grain: f64) -> f64 {
        let ellipsoid = self.ellipsoid(grain);
        let (shift, _) = best_shift(&ellipsoid, &self.shuffles);
        self.shuffles.iter().map(|shuffle| ellipsoid.fine_distance(&(shuffle - shift))).sum::<f64>()
            / self.shuffles.len() as f64
    }

    /// The same to 10⁻⁴ of itself, in a hundredth of the time. It is exact without shuffle, and without strain.
    pub fn brief_travel(&self, grain: f64) -> f64 {
        let ellipsoid = self.ellipsoid(grain);
        self.g1() * grain.cbrt()
            + (best_shift(&ellipsoid, &self.shuffles).1 - ellipsoid.distance(&Vec3::zeros())).max(0.0)
    }

    fn ellipsoid(&self, grain: f64) -> StrainEllipsoid {
        StrainEllipsoid::new(self.strains, self.atom_radius * grain.cbrt())
    }

    /// Whether two motions differ by no more than `noise` Å at each atom and lattice vector would make them. It compares the
    /// strains and the sorted lengths of the shuffles, which no symmetry changes.
    pub fn is_noisy_copy_of(&self, other: &Self, noise: f64) -> bool {
        let cell_edge = self.atom_radius * (4.0 / 3.0 * PI * self.shuffles.len() as f64).cbrt();
        let lengths = |motion: &Self| motion.shuffles.iter().map(Vec3::norm).sorted_by(f64::total_cmp).collect_vec();
        // The two may be off in opposite directions.
        self.shuffles.len() == other.shuffles.len()
            && self.strains.iter().zip(other.strains).all(|(a, b)| (a - b).abs() * cell_edge < 2.0 * noise)
            && lengths(self).into_iter().zip(lengths(other)).all(|(a, b)| (a - b).abs() < 2.0 * noise)
    }

    pub fn moments(&self) -> ShuffleMoments {
        ShuffleMoments::of(&self.shuffles, self.strains)
    }
}

/// The shift that gives `shuffles` the least mean distance, and that distance.
pub fn best_shift(ellipsoid: &StrainEllipsoid, shuffles: &[Vec3]) -> (Vec3, f64) {
    let at = |shift: &Vec3| {
        let (mut sum, mut pull, mut stiffness) = (0.0, Vec3::zeros(), 0.0);
        for shuffle in shuffles {
            let (distance, gradient) = ellipsoid.distance_and_gradient(&(shuffle - shift));
            sum += distance;
            pull += gradient;
            stiffness += 1.0 / distance;
        }
        (sum / shuffles.len() as f64, pull / stiffness)
    };
    // Weiszfeld's steps. They crawl toward a shuffle that many atoms share, so they are lengthened
    // for as long as that helps.
    let (mut shift, mut stride) = (Vec3::zeros(), 1.0);
    let (mut travel, mut step) = at(&shift);
    for _ in 0..MAX_SHIFTS {
        if step.norm() * stride <= SHIFT_FOUND * travel {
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
    (shift, travel)
}

/// Moments of a map's shuffles about their mean, in Å. Neither a shift nor a symmetry changes them, so
/// they tell the shuffles of one correspondence apart.
#[derive(Debug, Clone, Copy)]
pub struct ShuffleMoments(Vec3);

impl ShuffleMoments {
    /// `shuffles` are along the axes of `strains`.
    pub fn of(shuffles: &[Vec3], strains: [f64; 3]) -> Self {
        let count = shuffles.len() as f64;
        let mean = shuffles.iter().sum::<Vec3>() / count;
        let terms = shuffles.iter().map(|shuffle| shuffle - mean).map(|shuffle| {
            let along_strain = shuffle.component_mul(&Vec3::from(strains));
            Vec3::new(shuffle.norm(), shuffle.norm_squared(), along_strain.norm_squared())
        });
        let means = terms.sum::<Vec3>() / count;
        Self(Vec3::new(means.x, means.y.sqrt(), means.z.sqrt()))
    }

    /// The rms shuffle.
    pub fn spread(&self) -> f64 {
        self.0.y
    }

    pub fn matches(&self, other: &Self) -> bool {
        (self.0 - other.0).amax() < SAME_MOMENTS
    }
}
