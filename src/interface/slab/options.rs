//! How a match is made into a slab.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use crate::error::{Error, Result, check_range};
use crate::sides::Sides;

const DEFAULT_VACUUM: f64 = 15.0;

pub const MAX_LAYERS: usize = 1000;
/// In Å.
const MAX_THICKNESS: f64 = 1000.0;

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
    /// At least this much of each side, or substrate,film, from its lowest atom to its highest; in place of --layers
    #[cfg_attr(feature = "cli", arg(long, value_name = "Å[,Å]", value_delimiter = ',', allow_negative_numbers = true))]
    pub thickness: Vec<f64>,
    /// Give each side two like faces, and so no dipole, at the cost of its stoichiometry
    #[cfg_attr(feature = "cli", arg(long))]
    pub symmetric: bool,
    /// End the substrate's free face with this layer, such as SrO; it grows as far as that needs
    #[cfg_attr(feature = "cli", arg(long, value_name = "LAYER"))]
    pub substrate_free_face: Option<String>,
    /// The same for the film
    #[cfg_attr(feature = "cli", arg(long, value_name = "LAYER"))]
    pub film_free_face: Option<String>,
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
    pub(super) fn free_faces(&self) -> Sides<Option<&str>> {
        Sides { substrate: self.substrate_free_face.as_deref(), film: self.film_free_face.as_deref() }
    }

    /// Checks the options, so that a mistake can be reported before a search rather than after.
    ///
    /// # Errors
    /// An option out of range.
    pub fn check(&self) -> Result<()> {
        if self.layers.len() > 2 {
            return Err(Error::Options("--layers takes one number, or two: substrate,film".into()));
        }
        let conflicts = [
            (self.thickness.len() > 2, "--thickness takes one number, or two: substrate,film"),
            (
                !self.thickness.is_empty() && !self.layers.is_empty(),
                "--thickness and --layers both set the slab's size; give one",
            ),
            (
                self.symmetric && self.free_faces() != Sides::default(),
                "--symmetric makes each free face like the inner one; choose that with --substrate-termination or --film-termination",
            ),
        ];
        if let Some((_, cause)) = conflicts.into_iter().find(|(holds, _)| *holds) {
            return Err(Error::Options(cause.into()));
        }
        self.thickness.iter().try_for_each(|&thickness| check_range("--thickness", thickness, 0.0..=MAX_THICKNESS))?;
        self.layers.iter().try_for_each(|&layers| check_range("--layers", layers, 1..=MAX_LAYERS))?;
        check_range("--fix-layers", self.fix_layers, 0..=self.layers.first().copied().unwrap_or(MAX_LAYERS))?;
        check_range("--vacuum", self.vacuum, 0.0..=1000.0)
    }
}
