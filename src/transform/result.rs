//! What a transformation returns.

use serde::{Deserialize, Serialize};

use super::{Family, KeptUnit, Rank};
use crate::correspondence::Section;
use crate::crystal::CrystalInfo;
use crate::mechanism::{Mechanism, Norm};
use crate::search::SearchSummary;

/// Which cell sizes enumeration dealt with, in atoms.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Coverage {
    /// The size that was to be covered in full; 0 where enumeration was off.
    pub requested_atoms: usize,
    /// Every cell up to this size was enumerated.
    pub covered_atoms: usize,
    /// The most promising cells up to this size were tried too.
    #[serde(default)]
    pub explored_atoms: usize,
}

/// The result of [`crate::transform`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Transformation {
    /// The version of this layout.
    pub format: u32,
    /// `transform`.
    pub kind: String,
    /// Whether the job was stopped early, so that shorter mechanisms may exist.
    pub partial: bool,
    /// The initial crystal.
    pub initial: CrystalInfo,
    /// The final crystal.
    pub r#final: CrystalInfo,
    /// Atoms in the ball over which travel is averaged.
    pub grain: usize,
    /// How travel is averaged.
    pub cost: Norm,
    /// What the mechanisms are ranked by.
    #[serde(default)]
    pub rank: Rank,
    /// The relationship that the mechanisms' angles are measured from, as it was given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub orientation: Option<String>,
    /// The user's own rules for the bonds.
    #[serde(default)]
    pub bond: Vec<String>,
    /// The bonds that the mechanisms were made to keep. `auto` stands for `kept_units`, which only `shortest` may break.
    #[serde(default)]
    pub keep: Vec<String>,
    /// The molecules, sheets and frameworks that both ends have, and that stay whole.
    #[serde(default)]
    pub kept_units: Vec<KeptUnit>,
    /// What the random starts did.
    pub search: SearchSummary,
    /// The best finite map of those starts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub section: Option<Section>,
    /// What enumeration covered.
    pub enumeration: Coverage,
    /// The shortest mechanisms, or those that `rank` prefers, best first.
    pub mechanisms: Vec<Mechanism>,
    /// Others that are the best of their size, lie on the front, have no strain, spare bonds, or lead or underlie a family. Their numbers go on.
    pub alternatives: Vec<Mechanism>,
    /// The same mechanisms, grouped by the simpler one that slip makes them of. The best family is first.
    #[serde(default)]
    pub families: Vec<Family>,
    /// The number of the shortest mechanism of all, whatever it breaks. There is none where the user named bonds to keep.
    #[serde(default)]
    pub shortest: Option<usize>,
    /// The number of the best mechanism at each cell size, by rising size.
    pub best_by_size: Vec<usize>,
    /// The numbers of those that no other of the search by travel beats in both rms strain and shuffle, by rising strain.
    pub front: Vec<usize>,
    /// The numbers of the shortest that have no strain, and so run in a fixed cell.
    #[serde(default)]
    pub unstrained: Vec<usize>,
    /// The numbers of those that no other beats in both travel and broken bonds for each atom, fewest first.
    #[serde(default)]
    pub fewest_broken: Vec<usize>,
    /// What the user should know about this result.
    pub warnings: Vec<String>,
}
