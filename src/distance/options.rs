//! The options of a distance.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use crate::correspondence::{DEFAULT_ATOMS, DEFAULT_CELL, MAX_CELL, check_effort};
use crate::error::{Error, Result, check_range};
use crate::mechanism::check_grain;
use crate::search::SearchOptions;

/// Two structures this near, in Å, are the same one, unless `within` says otherwise.
const DUPLICATE: f64 = 0.1;
/// Unless `max_move` says otherwise, no atom of a duplicate moves by more than this many times the limit, or than this in Å.
const MOVE_OVER_LIMIT: f64 = 5.0;
const LEAST_MAX_MOVE: f64 = 1e-4;
/// A limit of this many Å is none. JSON has no infinity.
pub const NO_LIMIT: f64 = 1000.0;
/// Rounding must not push a pair at exactly `within` out, in Å.
const MARGIN: f64 = 1e-7;
/// The factor on the work for near pairs where `exhaustive` is set.
const EXHAUSTIVE_EFFORT: f64 = 30.0;

/// The options of [`crate::distance`]. Start from the default and set what you need.
#[derive(Debug, Clone, SmartDefault, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(next_help_heading = "Distances", about = None, long_about = None))]
#[non_exhaustive]
pub struct DistanceOptions {
    /// Atoms in the ball over which travel is averaged
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = DEFAULT_ATOMS))]
    #[default(DEFAULT_ATOMS)]
    pub grain: usize,
    /// List only pairs whose travel is at most this, in Å, and group them [default: 0.1 with --unique or --against]
    #[cfg_attr(feature = "cli", arg(long, value_name = "Å"))]
    pub within: Option<f64>,
    /// The longest shuffle of any one atom in a near pair, in Å, or inf [default: 5 × --within with --unique or --against]
    #[cfg_attr(feature = "cli", arg(long, value_name = "Å"))]
    pub max_move: Option<f64>,
    /// Compare the first structure with each of the others, and no other pairs
    #[cfg_attr(feature = "cli", arg(long))]
    pub against_first: bool,
    /// Find the groups and one structure of each, without listing their pairs
    #[cfg_attr(feature = "cli", arg(long, conflicts_with = "against_first"))]
    pub unique: bool,
    /// How many of the structures, at the end, are references. The others are compared with these only or,
    /// with `unique`, also grouped among themselves.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub references: usize,
    /// With --against: give each input's nearest reference of its stoichiometry, however far
    #[cfg_attr(feature = "cli", arg(long))]
    pub nearest: bool,
    /// Compare two sets of one length row with row, and give the match rate and the mean rmsd
    #[cfg_attr(feature = "cli", arg(long))]
    pub paired: bool,
    /// Tell magnetic orders apart, up to one flip or turn of all moments
    #[cfg_attr(feature = "cli", arg(long))]
    pub magnetic: bool,
    /// Scale both structures of a pair to the geometric mean of their volumes per atom
    #[cfg_attr(feature = "cli", arg(long))]
    pub ignore_volume: bool,
    /// Compare AB2 with XY2, under the best pairing of elements
    #[cfg_attr(feature = "cli", arg(long))]
    pub anonymous: bool,
    /// Count a crystal and its mirror image as one
    #[cfg_attr(feature = "cli", arg(long))]
    pub mirror: bool,
    /// Give enumeration X times its usual work
    #[cfg_attr(feature = "cli", arg(long, value_name = "X", default_value_t = 1.0))]
    #[default(1.0)]
    pub effort: f64,
    /// Enumerate every cell of up to N atoms, with a larger budget of work [default: 24, or the smallest common cell; larger ones are explored]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub exhaustive: Option<usize>,
    /// For one pair, tabulate d1 and d2 at these numbers of atoms, or at a usual range
    #[cfg_attr(feature = "cli", arg(long, value_name = "N,N", value_delimiter = ',', num_args = 0..=1))]
    #[cfg_attr(feature = "cli", arg(default_missing_value = "10,20,50,100,200,500,1000,2000,5000,10000"))]
    pub sizes: Vec<usize>,
    /// Random starts are run for each pair only where `starts` is set.
    #[cfg_attr(feature = "cli", command(flatten))]
    pub search: SearchOptions,
    #[cfg_attr(feature = "cli", arg(skip))]
    #[serde(skip)]
    pub(crate) described: Described,
}

/// Which structures are reduced although no other has their stoichiometry, only so that `details` can describe them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Described {
    #[default]
    All,
    Inputs,
    None,
}

impl DistanceOptions {
    /// The `within` that applies.
    pub(crate) fn within(&self) -> Option<f64> {
        self.within.or((self.unique || self.references > 0).then_some(DUPLICATE))
    }

    /// The most travel that is sought, in Å.
    pub(crate) fn limit(&self) -> f64 {
        self.within().map_or(f64::INFINITY, |within| within + MARGIN)
    }

    /// The `max_move` that applies.
    pub(crate) fn max_move(&self) -> Option<f64> {
        let usual = self.within().filter(|_| self.unique || self.references > 0);
        let usual = usual.map(|within| (MOVE_OVER_LIMIT * within).max(LEAST_MAX_MOVE));
        self.max_move.or(usual).filter(|&max_move| max_move < NO_LIMIT)
    }

    /// The same with its limits spelled out, so that they hold for any part of the set.
    pub(crate) fn explicit(&self) -> Self {
        Self { within: self.within(), max_move: Some(self.max_move().unwrap_or(NO_LIMIT)), ..self.clone() }
    }

    /// The cells up to this many atoms are to be tried in full, and the smallest common one.
    pub(crate) fn largest_cell(&self) -> usize {
        self.exhaustive.unwrap_or(DEFAULT_CELL)
    }

    /// The factor on the usual work for near pairs.
    pub(crate) fn near_effort(&self) -> f64 {
        self.effort * if self.exhaustive.is_some() { EXHAUSTIVE_EFFORT } else { 1.0 }
    }

    /// What does not depend on the set.
    pub(crate) fn check_ranges(&self) -> Result<()> {
        self.search.check()?;
        check_grain(self.grain)?;
        check_effort(self.effort)?;
        check_range("--within", self.within.unwrap_or(0.0), 0.0..=NO_LIMIT)?;
        check_range("--max-move", self.max_move.unwrap_or(0.0), 0.0..=f64::INFINITY)?;
        check_range("--exhaustive", self.exhaustive.unwrap_or(1), 1..=MAX_CELL)?;
        self.sizes.iter().try_for_each(|&atoms| check_range("--sizes", atoms, 1..=1_000_000_000))
    }

    pub(crate) fn check(&self, structures: usize) -> Result<()> {
        self.check_ranges()?;
        let (inputs, references) = (structures.saturating_sub(self.references), self.references);
        let refusal = match (self.paired, self.nearest) {
            (true, _) if self.nearest || self.unique => "--paired cannot be combined with --nearest or --unique".into(),
            (true, _) if references == 0 => "--paired needs two sets: two files, or the second after --against".into(),
            (true, _) if inputs != references => unequal_rows(inputs, references),
            (_, true) if references == 0 => "--nearest needs references: give them after --against".into(),
            _ => String::new(),
        };
        if !refusal.is_empty() {
            return Err(Error::Options(refusal));
        }
        if self.against_first && (self.unique || self.references > 0) {
            return Err(Error::Options("--against-first cannot be combined with --unique or --against".into()));
        }
        match structures {
            _ if self.references > 0 && self.references >= structures => {
                Err(Error::Options("there are only references, and no structure to compare with them".into()))
            }
            1 if self.unique => Ok(()),
            0 | 1 => {
                Err(Error::Options(format!("a distance needs two structures or more, and there are {structures}")))
            }
            3.. if !self.sizes.is_empty() => {
                Err(Error::Options(format!("--sizes is for one pair, and there are {structures} structures")))
            }
            _ => Ok(()),
        }
    }
}

pub(crate) fn unequal_rows(first: usize, second: usize) -> String {
    format!("--paired compares row with row, but the two sets have {first} and {second} structures")
}
