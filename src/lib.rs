//! Matches two crystal structures atom to atom, by the method of Therrien, Graf and Stevanović,
//! J. Chem. Phys. 152, 074106 (2020).
//!
//! [`read`] a [`Crystal`] or make one, and then ask:
//!
//! - [`transform`]: how does one phase turn into the other with the least movement of atoms?
//! - [`interface`]: how do two surfaces fit together?
//! - [`distance`]: how far apart are two structures, or thousands?
//!
//! Each takes an options struct and returns a result whose serde form is the command line's JSON.
//! Lengths are in Å, and lattice vectors are rows.
//!
//! Each stage writes its time, and what it kept and dropped, to the [`log`] under the target `xtalmatch`.
//!
//! `docs/glossary.md` ties the terms of this source to the paper's symbols.
//!
//! Two features are on by default: `gpu` brings the kernels and wgpu, and `cli` the command with clap and indicatif.

#![warn(missing_docs)]
#![deny(unsafe_code)]
#![cfg_attr(not(feature = "cli"), allow(dead_code, reason = "a few helpers serve only the command"))]

// A group uses only the groups above it.
mod error;
mod math;
mod monitor;
mod sides;
mod workers;

mod checkpoint;
mod chemistry;
mod crystal;
mod format;

#[allow(missing_docs, reason = "only the hidden `internals` exposes its undocumented items")]
mod assign;
mod crystallography;
mod path;
mod search;

// These three are one search: correspondences go to a ranking, which has their shuffles found, and prunes them.
mod correspondence;
mod mechanism;
mod shuffle;

mod near;

mod distance;
mod interface;
mod transform;

mod paper_cases;
mod report;

#[cfg(feature = "cli")]
mod command;

#[cfg(test)]
mod testing;

#[doc(hidden)]
pub mod bindings;

#[doc(hidden)]
pub mod internals;

pub use assign::{Backend, Device, devices};
#[cfg(feature = "cli")]
pub use command::run_command;
pub use correspondence::Section;
pub use crystal::{Crystal, CrystalInfo, Indices, SpaceGroup, info, merge};
pub use crystallography::{
    Crystallography, HabitPlane, KnownOrientation, Mode, Orientation, PrincipalStrain, Subgroup, Twin,
    TwinnedMartensite, Variant, VariantFamily,
};
pub use distance::{DistanceOptions, Distances, PairDistance, PairedRows, SizeRow, distance, distance_block};
pub use error::Error;
pub use format::{Format, ReadOptions, read, read_all, write};
pub use interface::{
    AsSlab, Bond, BondEnd, ClosestContact, Interface, InterfaceOptions, Match, MatchRank, MatchingMode, Misorientation,
    Model, SlabOptions, Strained, Termination, interface,
};
pub use mechanism::{Cell, Mechanism, Norm, Slip, SourceAtoms, Vacancies};
pub use monitor::{Event, Monitor};
pub use path::{Bonds, ClosestApproach, ElementBonds, PathPoint, PathShape};
pub use report::report;
pub use search::{SearchOptions, SearchStage, SearchSummary};
pub use transform::{Coverage, Family, KeptUnit, Rank, TransformOptions, Transformation, transform, transform_starts};

/// The `format` of every result: the version of its layout.
pub const FORMAT: u32 = 1;
