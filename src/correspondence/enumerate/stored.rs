//! Where an enumeration stands between two steps, which is also its checkpoint.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::cell_size::SizeProgress;
use super::{CoveredSizes, EnumerationPlan, FIRST_ROUND};
use crate::correspondence::Work;
use crate::mechanism::{Journal, Pair};

/// One step of a round of exploring.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Step {
    List,
    SolveByEstimate,
    SolveByBound,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Finishing {
    /// What was spent before.
    pub began: Work,
    /// How many sizes are still to be finished.
    pub count: usize,
    /// The next shell's width. `--all` has no shells.
    #[serde(deserialize_with = "crate::workers::limit")]
    pub shear: f64,
    /// While the last shell is being solved: what may have been spent at its end.
    pub solving_until: Option<Work>,
}

#[derive(Clone, SmartDefault, Serialize, Deserialize)]
pub(super) struct Place {
    pub spent: Work,
    /// What is left of this round of exploring, with the work of each step.
    pub steps: VecDeque<(Step, Work)>,
    /// The work of the next round, if there is one.
    #[default(Some(FIRST_ROUND))]
    pub next_round: Option<Work>,
    /// The rounds that have begun since the shortest mechanisms last changed.
    #[serde(default)]
    pub quiet_rounds: usize,
    pub finishing: Option<Finishing>,
    /// Once all is done.
    pub covered: Option<CoveredSizes>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct StoredEnumeration {
    pub(super) place: Place,
    /// Each size's atoms and progress. There are none once all is done.
    pub(super) sizes: Vec<(usize, SizeProgress)>,
    pub(super) journal: Journal,
}

impl StoredEnumeration {
    /// Whether it can be gone on from, as one that is not damaged can.
    pub fn suits(&self, pair: &Pair, plan: &EnumerationPlan) -> bool {
        let suits = |(atoms, size): &(usize, SizeProgress)| {
            plan.sizes.contains(atoms) && size.waiting.iter().all(|one| one.atoms == *atoms && one.suits(pair))
        };
        self.sizes.iter().all(suits)
            && self.journal.candidates().all(|candidate| candidate.suits(pair))
            && self.place.finishing.is_none_or(|finishing| finishing.count <= plan.sizes.len() && finishing.shear > 0.0)
            && self.place.next_round.is_none_or(|round| round > Work::NONE)
    }
}

/// Follows an enumeration. `()` wants nothing.
pub trait EnumerationListener: Sync {
    /// Not all sizes can be finished, and `atoms` is the largest that will be.
    fn cut(&self, _atoms: usize) {}

    /// What to go on from.
    fn resumed(&mut self) -> Option<StoredEnumeration> {
        None
    }

    /// After each step. `stored` is made only if it is wanted.
    fn offer(&mut self, _is_last: bool, _stored: &dyn Fn() -> StoredEnumeration) {}
}

impl EnumerationListener for () {}
