//! What a distance returns.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::crystal::CrystalInfo;
use crate::mechanism::Mechanism;

/// The distance between two structures. The figures are those of [`Mechanism`], and are `None` where
/// the two are not comparable or no mechanism was found.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PairDistance {
    /// The first structure's index, from 0.
    pub a: usize,
    /// The second one's, which is larger.
    pub b: usize,
    /// Whether the stoichiometries agree, and both are sheets or neither is.
    pub comparable: bool,
    /// The mean distance that the atoms of a grain move, in Å.
    pub travel: Option<f64>,
    /// In Å.
    pub g1: Option<f64>,
    /// In Å.
    pub k1: Option<f64>,
    /// In Å².
    pub g2: Option<f64>,
    /// In Å².
    pub k2: Option<f64>,
    /// `1 − exp(−k1)` where `g1` is below 10⁻⁵ Å, else `exp(g1)`.
    pub metric: Option<f64>,
    /// Atoms in the mechanism's cell.
    pub atoms: Option<usize>,
    /// False where the cells were too large to enumerate in full.
    pub complete: bool,
    /// Whether the distance is to the mirror image of `b`, which only `mirror` allows.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub mirrored: bool,
    /// For an anonymous comparison: which element of `a` became which of `b`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub pairing: BTreeMap<String, String>,
}

/// The total distances that the atoms of a ball move, in Å.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SizeRow {
    /// Atoms in the ball.
    pub atoms: usize,
    /// The sum of the distances.
    pub d1: f64,
    /// The root of the sum of their squares.
    pub d2: f64,
}

/// The result of [`crate::distance`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Distances {
    /// The version of this layout.
    pub format: u32,
    /// `distance`.
    pub kind: String,
    /// Whether the job was stopped early, so that pairs are missing.
    pub partial: bool,
    /// Atoms in the ball over which travel is averaged.
    pub grain: usize,
    /// The most travel that a listed pair has, in Å, where that was set.
    pub within: Option<f64>,
    /// Whether only the first structure was compared with the others.
    pub against_first: bool,
    /// The structures' names.
    pub structures: Vec<String>,
    /// What each structure is.
    pub details: Vec<CrystalInfo>,
    /// By `a`, then `b`.
    pub pairs: Vec<PairDistance>,
    /// With `within`: each set of structures that chains of listed pairs join.
    pub groups: Vec<Vec<usize>>,
    /// For one pair: the mechanism behind its distance.
    pub mechanism: Option<Mechanism>,
    /// For one pair: that mechanism's distances at other sizes.
    pub sizes: Vec<SizeRow>,
    /// The errors of inputs that the caller could not read, and left out.
    pub skipped: Vec<String>,
    /// What the user should know about this result.
    pub warnings: Vec<String>,
}
