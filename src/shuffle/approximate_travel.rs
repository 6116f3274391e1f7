//! A quick approximation to the travel of one atom. It is a heuristic, and no reported figure rests on it.
//!
//! An atom's share of the travel is close to `√(g² + |S ρ|²)`, where `g` is the strain's share and
//! `S` a fitted scaling along the strain's axes. That makes nearest images and shifts cheap.

use crate::math::{Mat3, Polar, Vec3, inverse};
use crate::mechanism::{Norm, Pair, StrainEllipsoid};

/// An estimate of the factor by which it overstates a score, and no bound. A short shuffle along a slight strain can reach
/// [`HYPOT_OVER_TRAVEL`](crate::correspondence::HYPOT_OVER_TRAVEL). Measured: allowing for that changed no listed travel in 29 runs
/// on 13 pairs, with and without kept bonds.
pub const OVERSTATEMENT: f64 = 1.03;
/// An estimate of the usual shuffle, to which it is fitted, as a share of the spacing between atoms.
const TYPICAL_SHUFFLE: f64 = 0.45;
/// The least scaling along an axis. Rounding would give none where the strain dwarfs the shuffle.
const LEAST_SCALING: f64 = 0.3;
/// Keeps an atom at rest from weighing infinitely in the shift, in Å.
const AT_REST: f64 = 0.02;

pub struct ApproximateTravel {
    pub norm: Norm,
    /// From fractions of the cell to the space in which `S ρ` is the shuffle.
    pub metric: Mat3,
    pub scaling: Vec3,
    pub strains: [f64; 3],
    /// The score that they alone cause, in Å.
    pub strain_score: f64,
    pub ellipsoid: StrainEllipsoid,
    /// [`TYPICAL_SHUFFLE`] in Å.
    pub typical_shuffle: f64,
}

impl ApproximateTravel {
    /// For the stretch from one basis to another.
    pub fn new(pair: &Pair, from: &Mat3, to: &Mat3) -> Self {
        let polar = Polar::of(&(to * inverse(from)));
        let strains = polar.stretches.map(|s| s - 1.0);
        let (strain_score, ellipsoid) =
            (pair.norm.of_strain(strains, pair.radius), StrainEllipsoid::new(strains, pair.radius));
        let typical_shuffle = TYPICAL_SHUFFLE * pair.spacing();
        let scaling = match pair.norm {
            Norm::L1 => fitted_scaling(&ellipsoid, strain_score, typical_shuffle),
            Norm::L2 => Vec3::repeat(1.0),
        };
        let metric = Mat3::from_diagonal(&scaling) * (polar.rotation * polar.axes).transpose() * to;
        Self { norm: pair.norm, metric, scaling, strains, strain_score, ellipsoid, typical_shuffle }
    }

    /// What a shuffle adds to an atom's cost: in Å, or for the squared norm in Å².
    pub fn excess(&self, shuffle: &Vec3) -> f64 {
        self.excess_of_square(shuffle.norm_squared())
    }

    /// The same, from the shuffle's squared length.
    #[inline]
    pub fn excess_of_square(&self, square: f64) -> f64 {
        match self.norm {
            Norm::L1 => (self.strain_score * self.strain_score + square).sqrt() - self.strain_score,
            Norm::L2 => square,
        }
    }

    /// The inverse of that.
    pub fn square_at(&self, excess: f64) -> f64 {
        match self.norm {
            Norm::L1 => excess * (excess + 2.0 * self.strain_score),
            Norm::L2 => excess,
        }
    }

    /// The weight of a shuffle with this squared length in one of Weiszfeld's steps toward the best shift.
    #[inline]
    pub fn weight(&self, square: f64) -> f64 {
        match self.norm {
            Norm::L1 => (self.strain_score.max(AT_REST).powi(2) + square).sqrt().recip(),
            Norm::L2 => 1.0,
        }
    }

    /// The mean excess of a map with this score.
    pub fn excess_at(&self, score: f64) -> f64 {
        match self.norm {
            Norm::L1 => score - self.strain_score,
            Norm::L2 => score * score - self.strain_score * self.strain_score,
        }
    }
}

/// The scaling that makes the approximation exact for a shuffle of length `typical_shuffle` along each axis.
fn fitted_scaling(ellipsoid: &StrainEllipsoid, strain_score: f64, typical_shuffle: f64) -> Vec3 {
    Vec3::from_fn(|axis, _| {
        let distance = ellipsoid.distance(&Vec3::ith(axis, typical_shuffle));
        ((distance * distance - strain_score * strain_score).max(0.0).sqrt() / typical_shuffle).max(LEAST_SCALING)
    })
}
