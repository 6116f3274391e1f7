//! Which cell sizes to enumerate, and with how much work.

use super::SETTLING_SHARE;
use crate::correspondence::Work;
use crate::error::{Result, check_range};

/// By default cells of up to this many atoms are covered in full.
pub const DEFAULT_CELL: usize = 24;
/// No mechanism has more atoms than this.
pub const MAX_CELL: usize = 2000;
/// By default cells are explored up to this many atoms, or this many times the smallest common cell.
pub const EXPLORED_CELL: usize = 300;
const EXPLORED_MULTIPLE: usize = 4;

/// Budgets, set so that a default run takes seconds. Exploring gets `BASE · smallest^EXPONENT`, up to `MOST`. Simple crystals fit in small cells, and their
/// users expect an answer at once. Complex ones need more, and each of their candidates costs more.
const BASE_EXPLORING: Work = Work::seconds(0.5);
const EXPLORING_EXPONENT: f64 = 0.6;
const MOST_EXPLORING: Work = Work::seconds(4.0);
const USUAL_FINISHING: Work = Work::seconds(3.0);
/// Where sizes are asked for, exploring only has to find a good score to beat.
const ASKED_EXPLORING: Work = Work::seconds(0.2);
const ASKED_FINISHING: Work = Work::seconds(1000.0);

pub fn check_effort(effort: f64) -> Result<()> {
    check_range("--effort", effort, 0.01..=1000.0)
}

#[derive(Clone)]
pub struct EnumerationPlan {
    /// Ascending.
    pub sizes: Vec<usize>,
    /// The sizes up to this are to be finished.
    pub in_full: usize,
    pub exploring: Work,
    pub finishing: Work,
    /// After this share of its work, exploring ends once the shortest mechanisms have settled.
    pub least_share: f64,
}

impl EnumerationPlan {
    /// For a pair whose smallest common cell has `smallest` atoms, with no cell of more than `cap`.
    pub fn usual(smallest: usize, cap: usize) -> Self {
        let largest = EXPLORED_CELL.max(EXPLORED_MULTIPLE * smallest).min(cap);
        Self {
            sizes: (smallest..=largest).step_by(smallest).collect(),
            in_full: DEFAULT_CELL.max(smallest).min(cap),
            exploring: (BASE_EXPLORING * (smallest as f64).powf(EXPLORING_EXPONENT)).min(MOST_EXPLORING),
            finishing: USUAL_FINISHING,
            least_share: 1.0,
        }
    }

    /// For a further search, of the cells in which `self` looks: those of up to `largest` atoms, with this
    /// share of the usual exploring.
    pub fn further(&self, largest: usize, share: f64) -> Self {
        let sizes: Vec<usize> = self.sizes.iter().copied().take_while(|&atoms| atoms <= largest).collect();
        let exploring = sizes.first().map_or(Work::NONE, |&smallest| Self::usual(smallest, largest).exploring);
        Self { sizes, in_full: 0, exploring: exploring * share, finishing: Work::NONE, least_share: 1.0 }
    }

    /// Every cell of up to `largest` atoms, and no other.
    pub fn exhaustive(smallest: usize, largest: usize) -> Self {
        let sizes = (smallest..=largest).step_by(smallest).collect();
        Self { sizes, in_full: largest, exploring: ASKED_EXPLORING, finishing: ASKED_FINISHING, least_share: 1.0 }
    }

    /// The same, but ending once the shortest mechanisms have settled. That takes the same least work at any `effort`.
    pub fn until_settled(self, effort: f64) -> Self {
        Self { least_share: (SETTLING_SHARE / effort).min(1.0), ..self }
    }

    /// The same with `effort` times the work.
    pub fn times(self, effort: f64) -> Self {
        Self { exploring: self.exploring * effort, finishing: self.finishing * effort, ..self }
    }
}
