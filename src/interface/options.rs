//! The options of an interface.

#[cfg(feature = "cli")]
use clap::builder::ArgPredicate::IsPresent;
use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::surface::EVERY_PLANE;
use crate::error::{Error, Result, check_range};
use crate::search::SearchOptions;
use crate::sides::{Side, Sides};

const DEFAULT_RADIUS: f64 = 2.5;
const DEFAULT_MAX_STRAIN: f64 = 0.08;
/// Near its minimum a bond's energy is `−1 + 36 ln²(d / r)`, so with this weight a strain costs what it does in such a bond.
const DEFAULT_STIFFNESS: f64 = 36.0;
/// In Å. It joins a rumpled oxide layer, and parts the 0.6 Å bilayers of SiC, GaN and ZnO.
const DEFAULT_LAYER_TOLERANCE: f64 = 0.5;
pub const MAX_BONDS: usize = 128;
pub const MAX_STRAIN: f64 = 0.3;
/// In Å².
pub const MAX_AREA: f64 = 100_000.0;
const MAX_SCAN_INDEX: usize = 4;
const MAX_REGISTRIES: usize = 20;

/// How a film is seated on its substrate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Model {
    /// Match the bonds that the two cuts broke
    Bonds,
    /// One Lennard-Jones bond for each site
    Paper,
}

/// The order of the matches of the model of bonds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MatchRank {
    /// As the film would grow: strained to fit or in domains, whichever is cheaper
    #[default]
    Growth,
    /// By each cell as it is written, rigid and strained to fit
    Cell,
}

/// Which inputs are finished slabs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum AsSlab {
    /// The substrate
    Substrate,
    /// The film
    Film,
    /// Both
    Both,
    /// Neither: any sheet has no cut bonds
    None,
}

impl AsSlab {
    pub(super) fn includes(self, side: Side) -> bool {
        self == Self::Both || self == Sides { substrate: Self::Substrate, film: Self::Film }[side]
    }
}

/// The options of [`crate::interface`]. Start from the default, and set the plane of each bulk crystal.
#[derive(Debug, Clone, SmartDefault, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(next_help_heading = "Matches", about = None, long_about = None))]
#[non_exhaustive]
pub struct InterfaceOptions {
    /// Miller indices in the cell of the substrate's file: 1,1,1 or 111 or 1-10 or 0001; all scans; a sheet needs none
    #[cfg_attr(feature = "cli", arg(long, value_name = "HKL", allow_hyphen_values = true))]
    #[cfg_attr(feature = "cli", arg(default_value = "", hide_default_value = true))]
    pub substrate_plane: String,
    /// The same for the film; the plane's normal points up, away from the substrate
    #[cfg_attr(feature = "cli", arg(long, value_name = "HKL", allow_hyphen_values = true))]
    #[cfg_attr(feature = "cli", arg(default_value = "", hide_default_value = true))]
    pub film_plane: String,
    /// The highest index of the planes in a scan
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = 1))]
    #[default(1)]
    pub max_index: usize,
    // It must stand before the two flags, or their defaults would count as given.
    /// How the film is seated [default: bonds; paper with --bond, --radius or --stiffness]
    #[cfg_attr(feature = "cli", arg(long, value_enum, default_value_if("radius", IsPresent, "paper")))]
    #[cfg_attr(feature = "cli", arg(default_value_if("stiffness", IsPresent, "paper")))]
    pub model: Option<Model>,
    /// The order of the matches
    #[cfg_attr(feature = "cli", arg(long, value_enum, default_value_t))]
    pub rank: MatchRank,
    /// Take this input as a finished slab, with cut bonds [default: each sheet whose faces have fewer bonds than its inside]
    #[cfg_attr(feature = "cli", arg(long, value_enum, value_name = "SIDE"))]
    pub as_slab: Option<AsSlab>,
    /// Cut at flat planes, even through molecules and molecular ions
    #[cfg_attr(feature = "cli", arg(long))]
    pub flat_cuts: bool,
    /// Only cells with this twist of the film, anticlockwise from above
    #[cfg_attr(feature = "cli", arg(long, value_name = "DEG", allow_hyphen_values = true))]
    pub twist: Option<f64>,
    /// Only cells with this direction of the substrate along this one of the film, such as 100:110
    #[cfg_attr(feature = "cli", arg(long, value_name = "UVW:UVW", allow_hyphen_values = true))]
    pub parallel: Option<String>,
    /// The film's lateral shift, in Å, as lateral_shift gives it [default: the best]
    #[cfg_attr(feature = "cli", arg(long, value_name = "X,Y", value_delimiter = ',', allow_hyphen_values = true))]
    pub shift: Vec<f64>,
    /// The distance between the two sides' outermost atoms [default: the best]
    #[cfg_attr(feature = "cli", arg(long, value_name = "Å", allow_negative_numbers = true))]
    pub gap: Option<f64>,
    /// List the N best distinct seatings of each match
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = 1))]
    #[default(1)]
    pub registries: usize,
    /// Elements that may bond, as substrate:film; 2O:Ti lets each O bond twice; repeatable [default: any]
    #[cfg_attr(feature = "cli", arg(long, value_name = "A:B"))]
    pub bond: Vec<String>,
    /// The length of an ideal bond in the paper's model
    #[cfg_attr(feature = "cli", arg(long, value_name = "Å", default_value_t = DEFAULT_RADIUS))]
    #[default(DEFAULT_RADIUS)]
    pub radius: f64,
    /// The most that a length may differ between the two sides; in the paper's model, the area too
    #[cfg_attr(feature = "cli", arg(long, value_name = "X", default_value_t = DEFAULT_MAX_STRAIN))]
    #[default(DEFAULT_MAX_STRAIN)]
    pub max_strain: f64,
    /// The largest cell [default: 600; 16 sites' worth with --all; 20000 with --twist]
    #[cfg_attr(feature = "cli", arg(long, value_name = "Å²"))]
    pub max_area: Option<f64>,
    /// The most sites of the sparser layer in a cell [default: 16 in the paper's model, or two surface cells' worth]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub max_bonds: Option<usize>,
    /// The weight of the strain, mean (ln stretch)², against the bond energy of the paper's model
    #[cfg_attr(feature = "cli", arg(long, value_name = "X", default_value_t = DEFAULT_STIFFNESS))]
    #[default(DEFAULT_STIFFNESS)]
    pub stiffness: f64,
    /// Enumerate the paper's cells of up to N bonds; 0 turns enumeration off [default: --max-bonds]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub exhaustive: Option<usize>,
    /// List every match that is tried, not only those that no other beats
    #[cfg_attr(feature = "cli", arg(long))]
    pub all: bool,
    /// List only the first N matches, each with its registries
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub top: Option<usize>,
    /// Try only this termination of the substrate, by its number in the output
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub substrate_termination: Option<usize>,
    /// Try only this termination of the film
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub film_termination: Option<usize>,
    /// Atoms this near the outermost one, in Å, belong to the surface layer
    #[cfg_attr(feature = "cli", arg(long, value_name = "Å", default_value_t = DEFAULT_LAYER_TOLERANCE))]
    #[default(DEFAULT_LAYER_TOLERANCE)]
    pub layer_tolerance: f64,
    /// How the random starts are run.
    #[cfg_attr(feature = "cli", command(flatten))]
    pub search: SearchOptions,
}

impl InterfaceOptions {
    pub(crate) fn check(&self) -> Result<()> {
        self.search.check()?;
        check_range("--radius", self.radius, 1.0..=10.0)?;
        check_range("--max-strain", self.max_strain, 0.0..=MAX_STRAIN)?;
        check_range("--max-bonds", self.max_bonds.unwrap_or(1), 1..=MAX_BONDS)?;
        check_range("--stiffness", self.stiffness, 0.0..=1e6)?;
        check_range("--top", self.top.unwrap_or(1), 1..=1_000_000)?;
        check_range("--layer-tolerance", self.layer_tolerance, 0.0..=3.0)?;
        check_range("--max-area", self.max_area.unwrap_or(1.0), 1.0..=MAX_AREA)?;
        check_range("--max-index", self.max_index, 1..=MAX_SCAN_INDEX)?;
        check_range("--twist", self.twist.unwrap_or(0.0), -360.0..=360.0)?;
        check_range("--gap", self.gap.unwrap_or(1.0), -20.0..=100.0)?;
        check_range("--registries", self.registries, 1..=MAX_REGISTRIES)?;
        self.shift.iter().try_for_each(|&part| check_range("--shift", part, -1000.0..=1000.0))?;
        self.conflict().map_or(Ok(()), |cause| Err(Error::Options(cause)))
    }

    /// Why the options do not go together.
    fn conflict(&self) -> Option<String> {
        let scans = self.planes().both().map(|plane| plane.trim().eq_ignore_ascii_case(EVERY_PLANE));
        let (is_scan, is_paper) = (scans.contains(&true), self.model() == Model::Paper);
        let of_bonds = [
            (is_scan, "a scan"),
            (self.twist.is_some(), "--twist"),
            (self.parallel.is_some(), "--parallel"),
            (!self.shift.is_empty(), "--shift"),
            (self.gap.is_some(), "--gap"),
            (self.registries > 1, "--registries"),
            (self.as_slab.is_some(), "--as-slab"),
        ];
        if let Some((_, flag)) = of_bonds.iter().find(|(is_set, _)| *is_set && is_paper) {
            return Some(format!(
                "{flag} needs --model bonds\n  without that, --bond, --radius and --stiffness choose the paper's model"
            ));
        }
        let is_idle = self.exhaustive == Some(0) && self.search.starts == Some(0);
        let (is_parallel, is_picked) = (self.parallel.is_some(), self.picked_terminations() != Sides::default());
        let conflicts = [
            (is_idle, "--starts 0 and --exhaustive 0 leave nothing to do"),
            (!is_paper && self.has_potential(), "--radius and --stiffness belong to --model paper"),
            (![0, 2].contains(&self.shift.len()), "--shift takes two numbers: X,Y"),
            (!self.shift.is_empty() && self.registries > 1, "--shift leaves one seating, so leave out --registries"),
            (is_parallel && self.twist.is_some(), "--twist and --parallel both set the film's turn; give one"),
            (is_scan && is_parallel, "--parallel needs the two planes, and cannot be part of a scan"),
            (is_scan && is_picked, "a scan tries the terminations itself; to pick one, name both planes"),
        ];
        conflicts.into_iter().find(|(holds, _)| *holds).map(|(_, cause)| cause.into())
    }

    fn has_potential(&self) -> bool {
        self.radius != DEFAULT_RADIUS || self.stiffness != DEFAULT_STIFFNESS
    }

    /// Only the paper's model stores checkpoints, so one to resume implies it too.
    pub(super) fn model(&self) -> Model {
        let is_implied = !self.bond.is_empty() || self.has_potential() || !self.search.resume.is_empty();
        self.model.unwrap_or(if is_implied { Model::Paper } else { Model::Bonds })
    }

    pub(super) fn planes(&self) -> Sides<&str> {
        Sides { substrate: &self.substrate_plane, film: &self.film_plane }
    }

    pub(super) fn picked_terminations(&self) -> Sides<Option<usize>> {
        Sides { substrate: self.substrate_termination, film: self.film_termination }
    }

    /// The flags that are set, of those that only the paper's search reads.
    pub(super) fn search_flags(&self) -> Vec<&'static str> {
        let SearchOptions { starts, atoms, mapped_atoms, .. } = self.search;
        let flags = [
            (starts.filter(|&starts| starts > 0), "--starts"),
            (atoms, "--atoms"),
            (mapped_atoms, "--mapped-atoms"),
            (self.exhaustive, "--exhaustive"),
        ];
        flags.into_iter().filter_map(|(value, flag)| value.and(Some(flag))).collect()
    }
}
