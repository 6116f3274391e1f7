//! The planes that a deformation stretches alike in every direction.

use crate::math::{Mat3, Polar, Vec3, coarse, inverse};

/// Two stretches this close are equal, and one this close to 1 leaves lengths alone. It is about the
/// precision of a measured lattice constant.
pub const SAME_STRETCH: f64 = 1e-4;

pub struct Habit {
    /// In the initial crystal's frame.
    pub normal: Vec3,
    /// The normal in the final crystal's frame.
    pub image: Vec3,
    /// From the final crystal's frame to the initial one's, with the plane held still.
    pub turn: Mat3,
}

/// Of the two ways along an axis, the one whose largest component is positive.
pub fn positive(vector: Vec3) -> Vec3 {
    vector * vector[vector.map(|x| coarse(x.abs())).imax()].signum()
}

/// Whether the lower two stretches are equal, and whether the higher two are.
pub fn equal_stretches([low, middle, high]: [f64; 3]) -> [bool; 2] {
    [middle - low < SAME_STRETCH, high - middle < SAME_STRETCH]
}

/// A plane's unit normal, a unit line in it, and the line across both, as columns.
pub fn frame(normal: Vec3, line: Vec3) -> Mat3 {
    Mat3::from_columns(&[normal, line, normal.cross(&line)])
}

pub fn habits(polar: &Polar) -> Vec<Habit> {
    let [low, middle, high] = polar.stretches;
    let axis = |k: usize| positive(polar.axes.column(k).into());
    // A plane through the middle axis is stretched alike if it cuts the other two in this ratio.
    let across = [axis(0) * (middle * middle - low * low).sqrt(), axis(2) * (high * high - middle * middle).sqrt()];
    let normals = match equal_stretches(polar.stretches) {
        [false, false] => vec![across[0] + across[1], across[0] - across[1]],
        [true, false] => vec![axis(2)],
        [false, true] => vec![axis(0)],
        [true, true] => Vec::new(),
    };
    let habit = |normal: Vec3| {
        let normal = positive(normal.normalize());
        let image = (inverse(&(polar.rotation * polar.stretch())).transpose() * normal).normalize();
        Habit { normal, image, turn: frame(normal, axis(1)) * frame(image, polar.rotation * axis(1)).transpose() }
    };
    normals.into_iter().map(habit).collect()
}
