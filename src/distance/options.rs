//! The options of a distance.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, check_range};
use crate::mechanism::{DEFAULT_ATOMS, MAX_CELL, check_effort, check_grain};
use crate::search::SearchOptions;

/// The options of [`crate::distance`]. Start from the default and set what you need.
#[derive(Debug, Clone, Serialize, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
#[command(next_help_heading = "Distances", about = None, long_about = None)]
#[non_exhaustive]
pub struct DistanceOptions {
    /// Atoms in the ball over which travel is averaged
    #[arg(long, value_name = "N", default_value_t = DEFAULT_ATOMS)]
    pub grain: usize,
    /// List only pairs whose travel is at most this, in Å, and group them
    #[arg(long, value_name = "Å")]
    pub within: Option<f64>,
    /// Compare the first structure with each of the others, and no other pairs
    #[arg(long)]
    pub against_first: bool,
    /// Scale both structures of a pair to the geometric mean of their volumes per atom
    #[arg(long)]
    pub ignore_volume: bool,
    /// Compare AB2 with XY2, under the best pairing of elements
    #[arg(long)]
    pub anonymous: bool,
    /// Count a crystal and its mirror image as one
    #[arg(long)]
    pub mirror: bool,
    /// Give enumeration X times its usual work
    #[arg(long, value_name = "X", default_value_t = 1.0)]
    pub effort: f64,
    /// Enumerate every cell of up to N atoms, with a larger budget of work [default: as transform for one pair; in a set 24, or the smallest common cell]
    #[arg(long, value_name = "N")]
    pub exhaustive: Option<usize>,
    /// For one pair, tabulate d1 and d2 at these numbers of atoms, or at a usual range
    #[arg(long, value_name = "N,N", value_delimiter = ',', num_args = 0..=1)]
    #[arg(default_missing_value = "10,20,50,100,200,500,1000,2000,5000,10000")]
    pub sizes: Vec<usize>,
    /// Random starts are run for each pair only where `starts` is set.
    #[command(flatten)]
    pub search: SearchOptions,
}

impl Default for DistanceOptions {
    fn default() -> Self {
        Self {
            grain: DEFAULT_ATOMS,
            within: None,
            against_first: false,
            ignore_volume: false,
            anonymous: false,
            mirror: false,
            effort: 1.0,
            exhaustive: None,
            sizes: Vec::new(),
            search: SearchOptions::default(),
        }
    }
}

impl DistanceOptions {
    pub(crate) fn check(&self, structures: usize) -> Result<()> {
        self.search.check()?;
        check_grain(self.grain)?;
        check_effort(self.effort)?;
        check_range("--within", self.within.unwrap_or(0.0), 0.0..=1000.0)?;
        check_range("--exhaustive", self.exhaustive.unwrap_or(1), 1..=MAX_CELL)?;
        self.sizes.iter().try_for_each(|&atoms| check_range("--sizes", atoms, 1..=1_000_000_000))?;
        match structures {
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
