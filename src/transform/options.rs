//! The options of a transformation.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use crate::chemistry::{BondRule, Keep};
use crate::correspondence::{
    BallOptions, DEFAULT_ATOMS, DEFAULT_CELL, DEFAULT_CORE, EnumerationPlan, MAX_CELL, MAX_STAGES, check_effort, stages,
};
use crate::crystal::Crystal;
use crate::error::{Error, Result, check_range};
use crate::mechanism::{Norm, Pair, Wanted, check_grain};
use crate::path::PathShape;
use crate::search::{SearchOptions, SearchStage, settled_stages};

const DEFAULT_TOP: usize = 10;
const MAX_TOP: usize = 10_000;
/// A heuristic: to show a period, a section should hold its cell twice over in each of three directions. Measured on 19 pairs
/// with 4 to 8 smallest cells in the default section: 1,000 starts changed none of the ten shortest mechanisms.
const CELLS_TO_SHOW_A_PERIOD: usize = 8;

/// The order of a transformation's mechanisms.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Rank {
    /// The shortest first
    #[default]
    Travel,
    /// The fewest broken bonds for each atom first, and of those the shortest
    Bonds,
    /// The least elastic energy first, from --elastic-initial, --elastic-final or both
    Elastic,
    /// The nearest to --orientation first
    Orientation,
}

/// The options of [`crate::transform`]. Start from the default and set what you need.
#[derive(Debug, Clone, SmartDefault, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(next_help_heading = "Mechanisms", about = None, long_about = None))]
#[non_exhaustive]
pub struct TransformOptions {
    /// How many of the shortest mechanisms to list
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = DEFAULT_TOP))]
    #[default(DEFAULT_TOP)]
    pub top: usize,
    /// Atoms in the ball over which travel is averaged [default: --atoms]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub grain: Option<usize>,
    /// List no mechanism whose cell has more atoms
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub max_cell: Option<usize>,
    /// List at most N shuffles for each lattice correspondence [default: all that rank; 1 with --all]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub shuffles: Option<usize>,
    /// Give enumeration X times its usual work, to explore more of the large cells; up to 1 it ends early once the shortest have settled
    #[cfg_attr(feature = "cli", arg(long, value_name = "X", default_value_t = 1.0))]
    #[default(1.0)]
    pub effort: f64,
    /// Enumerate every cell of up to N atoms, and no larger; 0 turns enumeration off [default: every cell up to 24 atoms, and the most promising up to 300]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub exhaustive: Option<usize>,
    /// List every lattice correspondence within --max-rms-strain
    #[cfg_attr(feature = "cli", arg(long))]
    pub all: bool,
    /// List no mechanism with more rms strain, such as 0.17
    #[cfg_attr(feature = "cli", arg(long, value_name = "X"))]
    pub max_rms_strain: Option<f64>,
    /// Do not search: evaluate the map from atom i of one file to atom i of the other
    #[cfg_attr(feature = "cli", arg(long))]
    pub as_given: bool,
    /// Keep the files' cell, origin and held atoms, and find only the order of the atoms: for a hop, an adsorbate or a switch; with --as-given, keep the order too
    #[cfg_attr(feature = "cli", arg(long))]
    pub same_cell: bool,
    /// With --same-cell or --as-given, put the atoms of each element together, as one POTCAR for each needs; order.csv gives the order
    #[cfg_attr(feature = "cli", arg(long))]
    pub sort_species: bool,
    /// Count a crystal and its mirror image as one
    #[cfg_attr(feature = "cli", arg(long))]
    pub mirror: bool,
    /// The end with less of this element has empty sites, as a reduced oxide has
    #[cfg_attr(feature = "cli", arg(long, value_name = "ELEMENT"))]
    pub vacancies: Option<String>,
    /// Count two elements as bonded up to this length, such as Si:O:2.1; 0 for never; repeatable
    #[cfg_attr(feature = "cli", arg(long, value_name = "A:B:Å"))]
    pub bond: Vec<String>,
    /// List only mechanisms that keep these bonds: `auto` for the molecules, sheets and frameworks that both ends have; `none`; a pair such as C:O; `molecules`; or `all` of the end that has fewer; repeatable [default: auto; none with --all, --as-given, --same-cell or --rank bonds]
    #[cfg_attr(feature = "cli", arg(long, value_name = "BONDS"))]
    pub keep: Vec<String>,
    /// The order of the mechanisms
    #[cfg_attr(feature = "cli", arg(long, value_enum, default_value_t))]
    pub rank: Rank,
    /// The initial crystal's elastic constants in GPa: C11=243,C12=138,C44=122, or K=170,G=80, or a file of the 6 × 6 matrix
    #[cfg_attr(feature = "cli", arg(long, value_name = "C"))]
    pub elastic_initial: Option<String>,
    /// The same for the final crystal
    #[cfg_attr(feature = "cli", arg(long, value_name = "C"))]
    pub elastic_final: Option<String>,
    /// An observed relationship: a name such as KS, NW, GT or Burgers, or "{111}||{011} <110>||<111>"
    #[cfg_attr(feature = "cli", arg(long, value_name = "OR"))]
    pub orientation: Option<String>,
    /// Give each mechanism's symmetry variants; with --csv, print them
    #[cfg_attr(feature = "cli", arg(long))]
    pub variants: bool,
    /// Whether the written paths may curve; with --all, auto means straight
    #[cfg_attr(feature = "cli", arg(long, value_enum, default_value_t))]
    pub path: PathShape,
    /// What is minimised
    #[cfg_attr(feature = "cli", arg(long, value_enum, default_value_t))]
    pub cost: Norm,
    /// The core that must be matched, as a share of --atoms
    #[cfg_attr(feature = "cli", arg(long, value_name = "X", default_value_t = DEFAULT_CORE))]
    #[default(DEFAULT_CORE)]
    pub core: f64,
    /// Let alignment deform the mapping section, while det Q stays within 1 ± X
    #[cfg_attr(feature = "cli", arg(long, value_name = "X", default_value_t = 0.0))]
    pub deform: f64,
    /// Grow the section to --atoms in N stages, of which each goes on from the best starts of the last; 1 runs every start at full size [default: 1 up to 720 atoms, 3 at 1800 and 5 at 18000]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub stages: Option<usize>,
    /// How the random starts are run.
    #[cfg_attr(feature = "cli", command(flatten))]
    pub search: SearchOptions,
}

impl TransformOptions {
    pub(crate) fn check(&self) -> Result<()> {
        self.search.check()?;
        check_grain(self.grain())?;
        check_range("--top", self.top, 1..=MAX_TOP)?;
        check_range("--shuffles", self.shuffles.unwrap_or(1), 1..=MAX_TOP)?;
        check_effort(self.effort)?;
        check_range("--max-cell", self.max_cell.unwrap_or(1), 1..=MAX_CELL)?;
        check_range("--exhaustive", self.exhaustive.unwrap_or(0), 0..=MAX_CELL)?;
        check_range("--max-rms-strain", self.max_rms_strain.unwrap_or(0.0), 0.0..=0.5)?;
        check_range("--stages", self.stages.unwrap_or(1), 1..=MAX_STAGES)?;
        check_range("--core", self.core, 0.0..=1.0)?;
        check_range("--deform", self.deform, 0.0..=0.9)?;
        let conflict = match self {
            Self { rank: Rank::Elastic, elastic_initial: None, elastic_final: None, .. } => {
                "--rank elastic needs elastic constants, such as --elastic-final C11=243,C12=138,C44=122"
            }
            Self { rank: Rank::Orientation, orientation: None, .. } => {
                "--rank orientation needs a relationship, such as --orientation KS"
            }
            Self { all: true, as_given: true, .. } => "--all and --as-given exclude each other",
            Self { vacancies: Some(_), .. } if self.keeps_cells() => {
                "--same-cell and --as-given need the same atoms at both ends, so they exclude --vacancies"
            }
            Self { vacancies: Some(_), .. } if self.exhaustive == Some(0) || self.search.starts > Some(0) => {
                "--vacancies gets no random starts, so it excludes --starts and --exhaustive 0"
            }
            Self { sort_species: true, .. } if !self.keeps_cells() => {
                "--sort-species needs --same-cell or --as-given; any other mechanism has each element's atoms together"
            }
            Self { same_cell: true, all: true, .. } => "--all and --same-cell exclude each other",
            Self { same_cell: true, mirror: true, .. } => "--mirror and --same-cell exclude each other",
            Self { mirror: true, as_given: true, .. } => "--mirror and --as-given exclude each other",
            Self { mirror: true, exhaustive: Some(0), .. } => {
                "--mirror needs enumeration, which --exhaustive 0 turns off"
            }
            Self { all: true, max_rms_strain: None, .. } => "--all needs a limit, such as --max-rms-strain 0.17",
            Self { all: true, exhaustive: Some(0), .. } => "--all needs enumeration, which --exhaustive 0 turns off",
            Self { as_given: false, same_cell: false, exhaustive: Some(0), .. } if self.starts() == 0 => {
                "--starts 0 and --exhaustive 0 leave nothing to do"
            }
            _ => return Ok(()),
        };
        Err(Error::Options(conflict.into()))
    }

    /// The user's rules for the bonds of a crystal, which must have their elements.
    pub(crate) fn bond_rules(&self, crystal: &Crystal) -> Result<Vec<BondRule>> {
        let parse = |text: &String| {
            let rule = BondRule::parse(text)?;
            match rule.elements.iter().find(|element| !crystal.species.contains(element)) {
                Some(absent) => Err(Error::Options(format!("--bond {text}: {} has no {absent}", crystal.formula()))),
                None => Ok(rule),
            }
        };
        self.bond.iter().map(parse).collect()
    }

    /// The bonds that the user named.
    pub(crate) fn kept_bonds(&self) -> Result<Vec<Keep>> {
        let (none, named): (Vec<_>, Vec<_>) =
            self.keep.iter().partition(|text| text.trim().eq_ignore_ascii_case("none"));
        if let (false, Some(other)) = (none.is_empty(), named.first()) {
            return Err(Error::Options(format!("--keep none and --keep {other} exclude each other")));
        }
        named.into_iter().map(|text| Keep::parse(text)).filter(|kind| !matches!(kind, Ok(Keep::Shared))).collect()
    }

    /// Whether the units that both ends have are to stay whole. A map that is given has nothing to choose.
    pub(crate) fn keeps_shared_units(&self) -> bool {
        let is_default = self.keep.is_empty() && !self.all && !self.same_cell && self.rank != Rank::Bonds;
        !self.as_given && (is_default || self.keep.iter().any(|text| matches!(Keep::parse(text), Ok(Keep::Shared))))
    }

    pub(crate) fn path_shape(&self) -> PathShape {
        if self.all && self.path == PathShape::Auto { PathShape::Straight } else { self.path }
    }

    /// Refuses a pair whose smallest common cell is beyond the cap.
    pub(crate) fn check_cell(&self, smallest: usize) -> Result<()> {
        if smallest <= self.max_cell() || self.keeps_cells() {
            return Ok(());
        }
        let way_out = match self.max_cell {
            Some(cap) => format!("raise --max-cell from {cap} to {smallest}"),
            None => format!("the limit is {MAX_CELL}; if a crystal is a noisy supercell, raise --symprec"),
        };
        Err(Error::NotFound(format!(
            "no periodic mechanism fits: the smallest common cell has {smallest} atoms\n  {way_out}"
        )))
    }

    pub(crate) fn atoms(&self) -> usize {
        self.search.atoms.unwrap_or(DEFAULT_ATOMS)
    }

    pub(crate) fn grain(&self) -> usize {
        self.grain.unwrap_or(self.atoms())
    }

    /// Whether the mechanism is to be in the cells that the files have.
    pub(crate) fn keeps_cells(&self) -> bool {
        self.as_given || self.same_cell
    }

    /// The stages that suit a pair, or those of its checkpoint. A ball cannot be cut from a sheet, whose cells are few enough to enumerate.
    pub(crate) fn stages_for(&self, pair: &Pair) -> Result<Vec<SearchStage>> {
        if pair.lattices.planar && self.exhaustive == Some(0) && !self.keeps_cells() {
            return Err(Error::Options("sheets get no random starts, so --exhaustive 0 leaves nothing to do".into()));
        }
        let settled = settled_stages(&self.search.resume);
        let is_useless = settled.is_none() && self.why_starts_are_useless(pair).is_some();
        let starts = if pair.lattices.planar || is_useless { 0 } else { self.starts() };
        Ok(if starts == 0 { Vec::new() } else { stages(self.atoms(), starts, settled.or(self.stages)) })
    }

    /// Where the default starts could find no period. Starts that the user asks for, or leaves as the only search, are run.
    pub(crate) fn why_starts_are_useless(&self, pair: &Pair) -> Option<String> {
        let (smallest, atoms) = (pair.smallest_cell(), self.atoms());
        let is_default = self.search.starts.is_none() && self.exhaustive != Some(0) && self.starts() > 0;
        (is_default && !pair.lattices.planar && CELLS_TO_SHOW_A_PERIOD * smallest > atoms).then(|| {
            format!(
                "a section of {atoms} atoms is too small to show a period of {smallest}; --starts N runs them anyway"
            )
        })
    }

    fn starts(&self) -> usize {
        let default = if self.all || self.vacancies.is_some() { 0 } else { SearchOptions::DEFAULT_STARTS };
        if self.keeps_cells() { 0 } else { self.search.starts.unwrap_or(default) }
    }

    pub(crate) fn max_rms_strain(&self) -> f64 {
        self.max_rms_strain.unwrap_or(f64::INFINITY)
    }

    pub(crate) fn max_cell(&self) -> usize {
        self.max_cell.unwrap_or(MAX_CELL)
    }

    /// The largest cell to enumerate in full where that was asked for, given the smallest common one.
    fn asked_cell(&self, smallest: usize) -> Option<usize> {
        let for_all = self.all.then(|| self.max_cell.unwrap_or(DEFAULT_CELL.max(smallest)));
        Some(self.exhaustive.or(for_all)?.min(self.max_cell()))
    }

    pub(crate) fn balls(&self) -> BallOptions<'_> {
        BallOptions { search: &self.search, core: self.core, deform: self.deform, max_cell: self.max_cell() }
    }

    pub(crate) fn plan(&self, smallest: usize) -> EnumerationPlan {
        match self.asked_cell(smallest) {
            Some(largest) => EnumerationPlan::exhaustive(smallest, largest),
            // More work than usual is spent, since the user asked for it.
            None if self.effort > 1.0 => EnumerationPlan::usual(smallest, self.max_cell()),
            None => EnumerationPlan::usual(smallest, self.max_cell()).until_settled(self.effort),
        }
        .times(self.effort)
    }

    pub(crate) fn wanted(&self, smallest: usize) -> Wanted {
        Wanted {
            top: if self.all { usize::MAX } else { self.top },
            shuffles: self.shuffles.unwrap_or(if self.all { 1 } else { self.top }),
            alternatives_up_to: DEFAULT_CELL.max(smallest),
            must_gain_above: if self.asked_cell(smallest) > Some(0) {
                MAX_CELL
            } else {
                DEFAULT_CELL.max(2 * smallest)
            },
            max_rms_strain: self.max_rms_strain(),
            max_score: f64::INFINITY,
            noise: 0.0,
        }
    }
}
