//! Lattices of the xy plane. Each is a 3 × 3 matrix whose third vector is ẑ.

use itertools::iproduct;

use crate::correspondence::Lattices;
use crate::crystal::lattice::points_within;
use crate::math::{IMat3, IVec3, Mat3, Vec3, inverse, real};

/// A third vector this long, in Å, makes a ball of lattice points a disc.
const OUT_OF_REACH: f64 = 1e7;
/// A matrix that is orthogonal to this is a rotation.
const RIGID: f64 = 1e-6;

pub fn flattened(upright: &Mat3) -> Mat3 {
    Mat3::from_columns(&[upright.column(0).into(), upright.column(1).into(), Vec3::z()])
}

pub fn lateral(vector: &Vec3) -> Vec3 {
    Vec3::new(vector.x, vector.y, 0.0)
}

/// The same lattice, with its copies along ẑ too far away to matter.
pub fn alone(basis: &Mat3) -> Mat3 {
    basis * Mat3::from_diagonal(&Vec3::new(1.0, 1.0, OUT_OF_REACH))
}

/// Every lattice point `n` with `|basis n + offset| ≤ radius`, and that position.
pub fn disc(basis: &Mat3, offset: &Vec3, radius: f64) -> Vec<(IVec3, Vec3)> {
    points_within(&alone(basis), offset, radius)
}

/// The change of determinant 1 that gives the two shortest vectors.
pub fn reduction(basis: &Mat3) -> IMat3 {
    Lattices { mapping: *basis, mapped: *basis, planar: true }.reduction_of(basis)
}

/// Half a turn about x, which turns a face over. It is its own inverse.
pub fn turn_over() -> Mat3 {
    Mat3::from_diagonal(&Vec3::new(1.0, -1.0, -1.0))
}

/// Reverses the second vector. A cell that is turned over needs that to stay right-handed.
pub fn reverse() -> IMat3 {
    IMat3::from_diagonal(&IVec3::new(1, -1, 1))
}

/// The rotations and mirrors that keep a reduced lattice, in its own coordinates.
pub fn holohedry(basis: &Mat3) -> Vec<IMat3> {
    let keeps = |matrix: &IMat3| {
        let turn = basis * real(matrix) * inverse(basis);
        (turn.tr_mul(&turn) - Mat3::identity()).amax() < RIGID
    };
    // The image of a reduced basis vector has no index beyond ±1.
    let small = iproduct!(-1..=1, -1..=1, -1..=1, -1..=1).map(|(d, c, b, a)| IMat3::new(a, b, 0, c, d, 0, 0, 0, 1));
    small.filter(keeps).collect()
}

/// A deformation of the plane as a rotation, in radians, and two ascending stretches.
pub fn split(linear: &Mat3) -> (f64, [f64; 2]) {
    let (a, b, c, d) = (linear[(0, 0)], linear[(0, 1)], linear[(1, 0)], linear[(1, 1)]);
    let (mean, swing) = ((a + d).hypot(c - b) / 2.0, (a - d).hypot(c + b) / 2.0);
    ((c - b).atan2(a + d), [mean - swing, mean + swing])
}

/// `√mean (ln stretch)²`.
pub fn strain([low, high]: [f64; 2]) -> f64 {
    ((low.ln().powi(2) + high.ln().powi(2)) / 2.0).sqrt()
}

/// The direction of a vector, in radians from x̂.
pub fn bearing(vector: &Vec3) -> f64 {
    vector.y.atan2(vector.x)
}

/// The angle of least size that differs from `angle` by whole periods.
pub fn folded(angle: f64, period: f64) -> f64 {
    angle - period * (angle / period).round()
}
