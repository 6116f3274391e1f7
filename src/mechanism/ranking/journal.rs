//! What a checkpoint holds of a ranking: not its maps, but the way to them.
//!
//! A batch is solved against the list as it stood, and a candidate that gave no map changed nothing. So solving the others
//! again, batch by batch, gives the very same list, for a small share of the work.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::Ranking;
use crate::correspondence::{Candidate, Correspondence, Work};
use crate::monitor::Monitor;
use crate::shuffle::Thoroughness;

/// The candidates of a batch that gave a map.
pub(super) type FruitfulBatch = (Thoroughness, Vec<Candidate>);

#[derive(Clone, Serialize, Deserialize)]
pub struct Journal {
    batches: Vec<FruitfulBatch>,
    spent: Work,
    work_ratio: f64,
    searched_thoroughly: BTreeSet<Correspondence>,
}

impl Journal {
    pub fn candidates(&self) -> impl Iterator<Item = &Candidate> {
        self.batches.iter().flat_map(|(_, candidates)| candidates)
    }
}

impl Ranking<'_> {
    /// Starts a journal, or goes on from one that was started at this same point of a job.
    pub fn begin_journal(&mut self, earlier: Option<Journal>, monitor: &Monitor) {
        self.fruitful_batches.clear();
        let Some(Journal { batches, spent, work_ratio, searched_thoroughly }) = earlier else { return };
        for (thoroughness, candidates) in batches {
            self.solve(&candidates, thoroughness, &monitor.silent());
        }
        (self.spent, self.work_ratio, self.searched_thoroughly) = (spent, work_ratio, searched_thoroughly);
    }

    pub fn journal(&self) -> Journal {
        Journal {
            batches: self.fruitful_batches.clone(),
            spent: self.spent,
            work_ratio: self.work_ratio,
            searched_thoroughly: self.searched_thoroughly.clone(),
        }
    }
}
