//! From a finite map to a periodic one: the classification loop, cell reduction and recovery.
//!
//! Two dimensions are served as three: the atoms lie at z = 0, and the third basis vector is ẑ.

mod classify;
mod correspondence;
mod dense;
mod recover;

pub use self::correspondence::{Correspondence, Equivalence};
pub use self::dense::Dense;
pub use self::recover::Recovery;
use crate::math::{Mat3, Vec3};

/// The primitive lattices of the two sides.
#[derive(Debug, Clone, Copy)]
pub struct Lattices {
    pub mapping: Mat3,
    pub mapped: Mat3,
    pub planar: bool,
}

/// A connection's two ends: the mapping section's atom, then the mapped section's.
type Ends = (Vec3, Vec3);

/// The linear map that leaves the least spread of the connections within each class.
fn fit<'a>(classes: impl IntoIterator<Item = &'a [Ends]>, planar: bool) -> Option<Mat3> {
    let normal = if planar { Vec3::z() * Vec3::z().transpose() } else { Mat3::zeros() };
    let (mut cross, mut spread) = (normal, normal);
    for class in classes {
        let centre = class.iter().map(|ends| ends.0).sum::<Vec3>() / class.len() as f64;
        for (from, to) in class {
            cross += (to - class[0].1) * (from - centre).transpose();
            spread += (from - centre) * (from - centre).transpose();
        }
    }
    let regular = spread.determinant() > 1e-12 * spread.trace().powi(if planar { 2 } else { 3 });
    spread.try_inverse().filter(|_| regular).map(|inverse| cross * inverse)
}
