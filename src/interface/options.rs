//! The options of an interface.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, check_range};
use crate::search::SearchOptions;

const DEFAULT_RADIUS: f64 = 2.5;
const DEFAULT_MAX_STRAIN: f64 = 0.08;
/// The curvature of the potential at its minimum, per unit of `ln d` squared.
const DEFAULT_STIFFNESS: f64 = 36.0;
/// In Å. It joins a rumpled oxide layer, and parts the 0.6 Å bilayers of SiC, GaN and ZnO.
const DEFAULT_LAYER_TOLERANCE: f64 = 0.5;
pub const MAX_BONDS: usize = 128;

/// The options of [`crate::interface`]. Start from the default, and set the two planes at least.
#[derive(Debug, Clone, Serialize, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
#[command(next_help_heading = "Matches", about = None, long_about = None)]
#[non_exhaustive]
pub struct InterfaceOptions {
    /// Miller indices in the cell of the substrate's file: 1,1,1 or 111 or 1,-1,0 or 0001
    #[arg(long, value_name = "HKL", allow_hyphen_values = true)]
    pub substrate_plane: String,
    /// Miller indices in the cell of the film's file
    #[arg(long, value_name = "HKL", allow_hyphen_values = true)]
    pub film_plane: String,
    /// Elements that may bond, as substrate:film; 2O:Ti lets each O bond twice; repeatable [default: any]
    #[arg(long, value_name = "A:B")]
    pub bond: Vec<String>,
    /// The length of an ideal bond, in Å
    #[arg(long, value_name = "Å", default_value_t = DEFAULT_RADIUS)]
    pub radius: f64,
    /// The most that a length or the area may differ between the two sides
    #[arg(long, value_name = "X", default_value_t = DEFAULT_MAX_STRAIN)]
    pub max_strain: f64,
    /// The most bonds in a match's cell [default: 16, or two surface cells' worth]
    #[arg(long, value_name = "N")]
    pub max_bonds: Option<usize>,
    /// The weight of the strain, mean (ln stretch)², against the bond energy
    #[arg(long, value_name = "X", default_value_t = DEFAULT_STIFFNESS)]
    pub stiffness: f64,
    /// Enumerate cells of up to N bonds; 0 turns enumeration off [default: --max-bonds]
    #[arg(long, value_name = "N")]
    pub exhaustive: Option<usize>,
    /// List every match within the bounds, not only those that no other beats
    #[arg(long)]
    pub all: bool,
    /// List only the first N matches
    #[arg(long, value_name = "N")]
    pub top: Option<usize>,
    /// Try only this termination of the substrate, by its number in the output
    #[arg(long, value_name = "N")]
    pub substrate_termination: Option<usize>,
    /// Try only this termination of the film
    #[arg(long, value_name = "N")]
    pub film_termination: Option<usize>,
    /// Atoms this near the outermost one, in Å, belong to the surface layer
    #[arg(long, value_name = "Å", default_value_t = DEFAULT_LAYER_TOLERANCE)]
    pub layer_tolerance: f64,
    /// How the random starts are run.
    #[command(flatten)]
    pub search: SearchOptions,
}

impl Default for InterfaceOptions {
    fn default() -> Self {
        Self {
            substrate_plane: String::new(),
            film_plane: String::new(),
            bond: Vec::new(),
            radius: DEFAULT_RADIUS,
            max_strain: DEFAULT_MAX_STRAIN,
            max_bonds: None,
            stiffness: DEFAULT_STIFFNESS,
            exhaustive: None,
            all: false,
            top: None,
            substrate_termination: None,
            film_termination: None,
            layer_tolerance: DEFAULT_LAYER_TOLERANCE,
            search: SearchOptions::default(),
        }
    }
}

impl InterfaceOptions {
    pub(crate) fn check(&self) -> Result<()> {
        self.search.check()?;
        check_range("--radius", self.radius, 1.0..=10.0)?;
        check_range("--max-strain", self.max_strain, 0.0..=0.3)?;
        check_range("--max-bonds", self.max_bonds.unwrap_or(1), 1..=MAX_BONDS)?;
        check_range("--stiffness", self.stiffness, 0.0..=1e6)?;
        check_range("--top", self.top.unwrap_or(1), 1..=1_000_000)?;
        check_range("--layer-tolerance", self.layer_tolerance, 0.0..=3.0)?;
        if self.exhaustive == Some(0) && self.search.starts == Some(0) {
            return Err(Error::Options("--starts 0 and --exhaustive 0 leave nothing to do".into()));
        }
        Ok(())
    }
}
