//! The origin at which pw.x finds a structure's symmetry.
//!
//! It takes an operation only if each part of its translation is 0 or ±1/n of a cell vector, with n one of 2, 3, 4 and 6. That
//! holds on a group's standard origin, and on hardly any other.

use crate::crystal::Crystal;
use crate::crystal::symmetry::{self, Operation, Symmetry};
use crate::math::Vec3;

const FRACTIONS: [f64; 5] = [0.0, 1.0 / 2.0, 1.0 / 3.0, 1.0 / 4.0, 1.0 / 6.0];
/// pw.x's own tolerance, in fractions of the cell.
const ACCEPTED: f64 = 1e-5;
/// About the same in Å. It cannot use a symmetry that holds less well.
const SYMPREC: f64 = 1e-4;
/// The symmetry of a larger cell is not sought.
const MOST_ATOMS: usize = 3000;

/// How many operations pw.x takes about `origin`. In a supercell it takes only those with no translation at all.
fn accepted(symmetry: &Symmetry, origin: &Vec3) -> usize {
    let is_supercell =
        symmetry.operations.iter().filter(|one| one.rotation == Operation::identity().rotation).count() > 1;
    let fractions = &FRACTIONS[..if is_supercell { 1 } else { FRACTIONS.len() }];
    let is_fraction =
        |part: &f64| fractions.iter().any(|fraction| ((part - part.round()).abs() - fraction).abs() < ACCEPTED);
    symmetry.operations.iter().filter(|one| (one.apply(origin) - origin).iter().all(is_fraction)).count()
}

/// The frames of a path, or one slab, on a standard origin. All move alike, so that they are still one path. The origin is that
/// of the path's own group, or that of an end if it serves the path as well and the ends better.
pub fn on_standard_origin(frames: &[Crystal]) -> Vec<Crystal> {
    // The middle frame can have more symmetry than the path, so the second stands for that.
    let telling = [frames.get(1), frames.first(), frames.last().filter(|_| frames.len() > 1)];
    let telling = telling.into_iter().flatten().filter(|frame| frame.len() <= MOST_ATOMS);
    let (symmetries, origins): (Vec<Symmetry>, Vec<Vec3>) =
        telling.filter_map(|frame| symmetry::find_with_origin(frame, SYMPREC)).unzip();
    let merit = |origin: &Vec3| {
        let mut counts = symmetries.iter().map(|symmetry| accepted(symmetry, origin));
        (counts.next(), counts.sum::<usize>())
    };
    // Of equal ones this takes the last, which is the path's.
    let mut origin = origins.into_iter().rev().max_by_key(merit).unwrap_or_default();
    // Along a polar axis, such as a slab's normal, the origin is free, and the atoms stay where they are.
    for axis in (0..3).rev() {
        let unmoved = Vec3::from_fn(|other, _| if other == axis { 0.0 } else { origin[other] });
        origin = if merit(&unmoved) >= merit(&origin) { unmoved } else { origin };
    }
    frames
        .iter()
        .map(|frame| Crystal { frac: frame.frac.iter().map(|frac| frac - origin).collect(), ..frame.clone() })
        .collect()
}
