//! From two crystals to their shortest periodic maps. Both `transform` and `distance` are built on this.
//!
//! A [`Pair`] is the problem. An [`Enumeration`], or the random starts on two [`Balls`], propose lattice
//! correspondences. A [`Ranking`] finds their shuffles and keeps the shortest, and a [`Mechanism`]
//! describes one.

mod balls;
mod bases;
mod crystallography;
mod ellipsoid;
mod enumerate;
mod motion;
mod pair;
mod ranking;
mod record;
mod shuffle;
mod sides;
#[cfg(test)]
mod tests;

pub(crate) use self::balls::{BallOptions, Balls, DEFAULT_ATOMS, DEFAULT_CORE};
pub use self::crystallography::{Crystallography, HabitPlane, KnownOrientation, Orientation, PrincipalStrain};
pub(crate) use self::enumerate::{DEFAULT_CELL, Enumeration, MAX_CELL};
pub use self::motion::Norm;
pub(crate) use self::motion::{Motion, atom_radius, check_grain};
pub(crate) use self::pair::{Pair, check_stoichiometry};
pub(crate) use self::ranking::{Entry, Ranking, Wanted};
pub use self::record::{Cell, Mechanism};
pub(crate) use self::record::{Figures, Finder};
pub(crate) use self::sides::Ends;
