//! How a match is made into a slab.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use crate::error::{Error, Result, check_range};

const DEFAULT_VACUUM: f64 = 15.0;

pub const MAX_LAYERS: usize = 1000;

/// Which side of a slab is strained in the plane.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Strained {
    /// The film
    #[default]
    Film,
    /// The substrate
    Substrate,
    /// Each takes half
    Both,
}

/// The options of [`Interface::slab`].
#[derive(Debug, Clone, SmartDefault, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(next_help_heading = "Slabs", about = None, long_about = None))]
#[non_exhaustive]
pub struct SlabOptions {
    /// Repeats of each bulk along the normal, or substrate,film; a sheet has one [default: enough for 10 Å]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N[,N]", value_delimiter = ','))]
    pub layers: Vec<usize>,
    /// Empty space between a slab and its image, in Å; less than the gap seats a second interface there
    #[cfg_attr(feature = "cli", arg(long, value_name = "Å", default_value_t = DEFAULT_VACUUM, allow_negative_numbers = true))]
    #[default(DEFAULT_VACUUM)]
    pub vacuum: f64,
    /// Which side takes the strain
    #[cfg_attr(feature = "cli", arg(long, value_enum, default_value_t))]
    pub strained: Strained,
    /// Hold the substrate's N lowest repeats, by selective dynamics
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = 0))]
    pub fix_layers: usize,
}

impl SlabOptions {
    /// Checks the options, so that a mistake can be reported before a search rather than after.
    ///
    /// # Errors
    /// An option out of range.
    pub fn check(&self) -> Result<()> {
        if self.layers.len() > 2 {
            return Err(Error::Options("--layers takes one number, or two: substrate,film".into()));
        }
        self.layers.iter().try_for_each(|&layers| check_range("--layers", layers, 1..=MAX_LAYERS))?;
        check_range("--fix-layers", self.fix_layers, 0..=self.layers.first().copied().unwrap_or(MAX_LAYERS))?;
        check_range("--vacuum", self.vacuum, 0.0..=1000.0)
    }
}
