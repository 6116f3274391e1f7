//! What a distance returns.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::crystal::{CrystalInfo, Element};
use crate::mechanism::{Figures, Mechanism, Motion};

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
    /// The longest shuffle of any atom, in Å.
    #[serde(default)]
    pub max_move: Option<f64>,
    /// The rms shuffle, in Å.
    #[serde(default)]
    pub rmsd: Option<f64>,
    /// Whether it is listed although it is not near, as `nearest` and `paired` ask.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub beyond_limit: bool,
    /// Atoms in the mechanism's cell.
    pub atoms: Option<usize>,
    /// False where the cells were too large to enumerate in full.
    pub complete: bool,
    /// The largest cell up to which all were enumerated, in atoms. It is 0 if not even the smallest was.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub covered_atoms: Option<usize>,
    /// Whether the distance is to the mirror image of `b`, which only `mirror` allows.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub mirrored: bool,
    /// For an anonymous comparison: which element of `a` became which of `b`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub pairing: BTreeMap<String, String>,
}

impl PairDistance {
    /// Whether it has a mechanism within the limits.
    pub(crate) fn is_near(&self) -> bool {
        self.travel.is_some() && !self.beyond_limit
    }

    /// Takes the figures of a mechanism.
    pub(super) fn record(&mut self, figures: &Figures, motion: &Motion, mirrored: bool, pairing: &[[Element; 2]]) {
        [self.travel, self.g1, self.k1, self.g2, self.k2, self.metric] =
            [figures.travel, figures.g1, figures.k1, figures.g2, figures.k2, figures.metric()].map(Some);
        (self.max_move, self.rmsd) = (Some(motion.max_move()), Some(figures.k2.sqrt()));
        (self.atoms, self.mirrored) = (Some(motion.shuffles.len()), mirrored);
        self.pairing = pairing.iter().map(|[from, to]| (from.to_string(), to.to_string())).collect();
    }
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

/// How the rows of two sets agree.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PairedRows {
    /// Those that were compared, and those that could not be read.
    pub rows: usize,
    /// Those that are near.
    pub matched: usize,
    /// `matched` over `rows`.
    pub match_rate: f64,
    /// Over the matched rows, in Å.
    pub mean_rmsd: Option<f64>,
    /// The same with each rmsd over the cube root of its pair's volume per atom, as pymatgen gives it.
    pub mean_normalised_rmsd: Option<f64>,
}

impl PairedRows {
    /// Counts rows that could not be read as not matched.
    pub(crate) fn add_unread(&mut self, count: usize) {
        self.rows += count;
        self.match_rate = self.matched as f64 / self.rows.max(1) as f64;
    }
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
    /// The longest shuffle that a near pair has, in Å, where there is such a limit.
    #[serde(default)]
    pub max_move_limit: Option<f64>,
    /// Whether magnetic orders were told apart.
    #[serde(default)]
    pub magnetic: bool,
    /// Whether only the first structure was compared with the others.
    pub against_first: bool,
    /// How many of the structures, at the end, are references.
    #[serde(default)]
    pub references: usize,
    /// Whether `unique` was asked for, so that the pairs within groups are not listed.
    #[serde(default)]
    pub groups_only: bool,
    /// The structures' own names where they have them, and else those of their files.
    pub structures: Vec<String>,
    /// What each structure is, and where it is from. It is empty if the job was stopped before that was known.
    pub details: Vec<CrystalInfo>,
    /// By `a`, then `b`.
    pub pairs: Vec<PairDistance>,
    /// How many of the pairs that were asked about are not comparable.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub not_comparable: Option<usize>,
    /// With `within`: each set of structures that chains of near pairs join.
    pub groups: Vec<Vec<usize>>,
    /// Where the inputs were compared with each other `within` a limit: the first of each group, and each that is in none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unique: Option<Vec<usize>>,
    /// With references: the inputs that have none within the limit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub novel: Option<Vec<usize>>,
    /// With references: each input's nearest one within the limit or, where that was asked for, however far.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nearest: Option<Vec<Option<usize>>>,
    /// With `paired`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub paired: Option<PairedRows>,
    /// Those of `unique` and `novel` that may have a near partner after all, in a pair that was not tried in full.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub undecided: Vec<usize>,
    /// For one pair: the mechanism behind its distance.
    pub mechanism: Option<Mechanism>,
    /// For one pair: that mechanism's distances at other sizes.
    pub sizes: Vec<SizeRow>,
    /// The errors of inputs that the caller could not read, and left out.
    pub skipped: Vec<String>,
    /// How many files of the caller's folders were passed over.
    #[serde(default)]
    pub passed_over: usize,
    /// What the user should know about this result.
    pub warnings: Vec<String>,
}
