//! Mechanisms: the record of one, its figures, and the ranked list. `transform` and `distance` are built on this.
//!
//! **In:** a [`Pair`] of crystals, and candidates from [`crate::correspondence`].
//! **Out:** a [`Shortlist`] of the maps that are [`Wanted`], and a [`Mechanism`] that describes each.
//!
//! A [`Ranking`] takes the candidates, has [`crate::shuffle`] solve those that can still matter, and keeps the list.
//! Read `motion.rs` first: it defines the travel, by which all is ranked. Then read `ranking.rs`.

mod ellipsoid;
mod explanation;
mod mirror;
mod motion;
mod pair;
mod ranking;
mod record;
mod shortlist;
#[cfg(test)]
mod tests;
mod tradeoff;

pub use self::ellipsoid::StrainEllipsoid;
pub use self::explanation::Slip;
pub use self::mirror::mirror_hint;
pub use self::motion::{Motion, Norm, SAME_DENSITY, ShuffleMoments, atom_radius, best_shift, check_grain};
pub use self::pair::{Pair, check_extents, is_mapped};
pub use self::ranking::{Journal, Ranking, Trial, reject};
pub use self::record::{Cell, Mechanism, SourceAtoms, Vacancies};
pub(crate) use self::record::{Figures, FoundBy};
pub use self::shortlist::{RankedMap, Shortlist, Wanted};
pub use self::tradeoff::{Tradeoff, TradeoffPoint};
