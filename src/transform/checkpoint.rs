//! A transformation's checkpoint once its starts have ended: those, and each of its enumerations.

use serde::{Deserialize, Serialize};

use super::TransformProblem;
use crate::checkpoint::Checkpointer;
use crate::correspondence::StoredEnumeration;
use crate::error::{Error, Result};
use crate::search::{FinishedStarts, StoredStarts};

#[derive(Serialize)]
struct Payload<'a> {
    #[serde(flatten)]
    starts: &'a StoredStarts,
    enumerations: &'a [StoredEnumeration],
}

#[derive(Deserialize)]
struct StoredEnumerations {
    #[serde(default)]
    enumerations: Vec<StoredEnumeration>,
}

pub(super) struct TransformCheckpoint {
    checkpointer: Checkpointer,
    starts: StoredStarts,
    /// In the order that a job runs them: one for each choice of units to keep, and then one for the shortest of all.
    enumerations: Vec<StoredEnumeration>,
    /// How many have been begun.
    begun: usize,
}

impl TransformCheckpoint {
    pub fn open(problem: &TransformProblem, finished: FinishedStarts) -> Result<Self> {
        let (starts, checkpointer) = (finished.stored(0..usize::MAX), finished.checkpointer);
        let mut enumerations = Vec::new();
        for text in &problem.options.search.resume {
            let stored: StoredEnumerations = checkpointer.open(text)?;
            enumerations = std::cmp::max_by_key(enumerations, stored.enumerations, Vec::len);
        }
        let plan = problem.options.plan(problem.pair.smallest_cell());
        if !enumerations.iter().all(|enumeration| enumeration.suits(&problem.pair, &plan)) {
            return Err(Error::Checkpoint("it is damaged (its enumeration is not of these crystals)".into()));
        }
        Ok(Self { checkpointer, starts, enumerations, begun: 0 })
    }

    /// Begins the next enumeration, and gives what was stored of it.
    pub fn begin_enumeration(&mut self) -> Option<StoredEnumeration> {
        self.begun += 1;
        self.enumerations.get(self.begun - 1).cloned()
    }

    /// Stores the present enumeration if that is due, or if it has ended.
    pub fn offer(&mut self, has_ended: bool, stored: &dyn Fn() -> StoredEnumeration) {
        let Self { checkpointer, starts, enumerations, begun } = self;
        if has_ended || checkpointer.is_due() {
            checkpointer.save(|| {
                enumerations.truncate(*begun - 1);
                enumerations.push(stored());
                Payload { starts, enumerations }
            });
        }
    }
}
