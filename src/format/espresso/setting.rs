//! The origin and the orientation in which pw.x finds a structure's symmetry.
//!
//! It takes an operation only if each part of its translation is 0 or ±1/n of a cell vector, with n one of 2, 3, 4 and 6. That
//! holds on a group's standard origin, and on hardly any other. It also tries only the rotations of a cube and of a hexagonal
//! prism that are upright in x, y and z, so the group's axes must lie along those.

use std::f64::consts::FRAC_PI_2;

use nalgebra::Rotation3;

use crate::crystal::Crystal;
use crate::crystal::lattice::upright;
use crate::crystal::symmetry::{self, Operation, Symmetry};
use crate::math::{Mat3, Vec3, inverse};

const FRACTIONS: [f64; 5] = [0.0, 1.0 / 2.0, 1.0 / 3.0, 1.0 / 4.0, 1.0 / 6.0];
/// pw.x's own tolerance, in fractions of the cell.
const ACCEPTED: f64 = 1e-5;
/// About the same in Å. It cannot use a symmetry that holds less well.
const SYMPREC: f64 = 1e-4;
/// Up to this group, no rotation has an axis.
const LAST_TRICLINIC: u16 = 2;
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

/// The frame's basis, turned so that the conventional cell of `symmetry` is upright. A slab only turns about its normal, until
/// an axis of that cell lies along x: b if it can, since that is the unique one of a monoclinic cell.
fn turned(frame: &Crystal, symmetry: &Symmetry) -> Mat3 {
    let conventional = frame.basis * symmetry.to_conventional;
    if symmetry.group.number <= LAST_TRICLINIC {
        return frame.basis;
    } else if frame.sides.is_none() {
        return upright(&conventional) * inverse(&conventional) * frame.basis;
    }
    let in_plane = [1, 0, 2].map(|axis| conventional.column(axis)).into_iter().find(|axis| axis.z.abs() < SYMPREC);
    // An axis that is a whole number of quarter turns from x is where it should be.
    let angle = in_plane.map_or(0.0, |axis| axis.y.atan2(axis.x)) / FRAC_PI_2;
    Rotation3::from_axis_angle(&Vec3::z_axis(), (angle.round() - angle) * FRAC_PI_2) * frame.basis
}

/// The frames of a path, or one slab, in a standard setting. All move alike, so that they are still one path. The origin is that
/// of the path's own group, or that of an end if it serves the path as well and the ends better.
pub fn in_standard_setting(frames: &[Crystal]) -> Vec<Crystal> {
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
    let placed = |frame: &Crystal| Crystal {
        basis: symmetries.first().map_or(frame.basis, |symmetry| turned(frame, symmetry)),
        frac: frame.frac.iter().map(|frac| frac - origin).collect(),
        ..frame.clone()
    };
    frames.iter().map(placed).collect()
}
