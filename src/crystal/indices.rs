//! Miller indices of directions and planes.

use serde::{Deserialize, Serialize};

use super::sublattice::coprime;
use crate::math::{Mat3, Vec3, inverse, real, rounded};

/// The largest index tried, and the angle in degrees within which the smallest indices win.
const LARGEST: u8 = 12;
const CLOSE: f64 = 1.0;

/// A direction `[u v w]` or a plane `(h k l)`, which need not be rational.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Indices {
    /// The indices, scaled so that the smallest sizeable one is 1.
    pub exact: [f64; 3],
    /// The smallest whole indices within 1°, or else the nearest up to 12.
    pub nearest: [i64; 3],
    /// The angle between the two, in degrees.
    pub deviation_deg: f64,
}

/// The angle between two vectors in degrees, accurate near 0 too.
pub fn angle_deg(a: &Vec3, b: &Vec3) -> f64 {
    a.cross(b).norm().atan2(a.dot(b)).to_degrees()
}

impl Indices {
    /// The indices of a Cartesian `vector` in the cell `basis`.
    pub(crate) fn of_direction(vector: &Vec3, basis: &Mat3) -> Self {
        let raw = inverse(basis) * vector;
        let unit = raw / raw.amax();
        let whole = |largest: u8| coprime(&rounded(&(unit * f64::from(largest))));
        let tried = (1..=LARGEST).map(whole).map(|nearest| (angle_deg(vector, &(basis * real(&nearest))), nearest));
        let (deviation, nearest) = tried
            .reduce(|best, next| if best.0 > CLOSE && next.0 < best.0 - 1e-9 { next } else { best })
            .unwrap_or_default();
        let smallest = unit.iter().map(|x| x.abs()).filter(|&x| x > 0.08).fold(1.0, f64::min);
        let tidy = |x: f64| (x * 1e6).round() / 1e6 + 0.0;
        Self { exact: (unit / smallest).map(tidy).into(), nearest: nearest.into(), deviation_deg: tidy(deviation) }
    }

    /// The indices of the plane with a Cartesian `normal`.
    pub(crate) fn of_plane(normal: &Vec3, basis: &Mat3) -> Self {
        Self::of_direction(normal, &inverse(basis).transpose())
    }
}
