//! Lattice correspondences: which lattice vector of one crystal becomes which of the other.
//!
//! **In:** a [`Pair`](crate::mechanism::Pair) of crystals.
//! **Out:** [`Candidate`]s, each a [`Correspondence`] with a lower bound on its travel. They go to a
//! [`Ranking`](crate::mechanism::Ranking), which finds their shuffles and answers what a newcomer must beat.
//!
//! They come from three sources:
//!
//! - `section_search.rs`, the paper's way. Random starts map two finite sections, which grow in stages (`growth.rs`).
//!   `classify.rs` and `recover.rs` find the small periods of those maps, and `large_periods.rs` the large ones.
//! - `enumerate.rs`, which lists all of them by rising strain. Two bounds prune it: one from the strain alone
//!   (`enumerate/strain_limit.rs`), and one from the reflections that both crystals share (`reflections.rs`). Both rest
//!   on `travel_bound.rs`. A heuristic estimate (`cross_correlation.rs`) orders what is left.
//! - `framework.rs`, which takes the place of enumeration where a framework is to stay whole.
//!
//! `kin.rs` finds the simpler correspondences that one is made of, by slip.
//!
//! Read `matrix.rs` first, and then `candidate.rs`. A *planar* lattice, a sheet's or a surface's, is served as one of three dimensions
//! whose third vector is its normal. Every supercell keeps that vector.

mod balls;
mod candidate;
mod classify;
mod coincidence;
mod cross_correlation;
mod enumerate;
mod equivalence;
mod fourier;
mod framework;
mod growth;
mod kin;
mod large_periods;
mod matrix;
mod recover;
mod reflections;
mod section;
mod section_search;
mod structure_factors;
#[cfg(test)]
mod tests;
mod travel_bound;
mod work;

pub use self::balls::{BallOptions, Balls, DEFAULT_ATOMS, DEFAULT_CORE};
pub use self::candidate::Candidate;
pub use self::cross_correlation::{CrossCorrelation, Peak};
pub use self::enumerate::{
    BasisFinder, CoveredSizes, DEFAULT_CELL, EXPLORED_CELL, EnumerationListener, EnumerationPlan, MAX_CELL,
    ShellBounds, StoredEnumeration, StrainLimit, check_effort, enumerate, enumerate_by_size, list_shells,
};
pub use self::equivalence::Equivalence;
pub use self::framework::framework_correspondences;
pub use self::growth::{MAX_STAGES, stages};
pub use self::kin::{Kin, KinSearch};
pub use self::large_periods::LargePeriods;
pub use self::matrix::Correspondence;
pub use self::recover::Recovery;
pub use self::reflections::Reflections;
pub use self::section::Section;
pub use self::section_search::{FittedMap, SectionSearch};
pub use self::travel_bound::{HYPOT_OVER_TRAVEL, MEAN_HEIGHT_IN_BALL, MEAN_RADIUS_IN_BALL, shuffle_within};
pub use self::work::Work;
use crate::math::{Mat3, Vec3};

/// The primitive lattices of the two sides.
#[derive(Debug, Clone, Copy)]
pub struct Lattices {
    pub mapping: Mat3,
    pub mapped: Mat3,
    pub planar: bool,
}

/// A connection's two ends: the mapping section's atom, then the mapped section's.
type Connection = (Vec3, Vec3);

/// The linear map that leaves the least spread of the connections within each class.
fn fit_deformation<'a>(classes: impl IntoIterator<Item = &'a [Connection]>, planar: bool) -> Option<Mat3> {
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
