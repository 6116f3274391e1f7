//! The finished starts of a job, which are also its checkpoint.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::{Minimum, SearchOptions};
use crate::assign::{Backend, Engine, Pose};
use crate::checkpoint::{Checkpointer, Identity};
use crate::error::{Error, Result};

/// No entry of a stored pose is this large, unless it is damaged.
const LARGEST_POSE_ENTRY: f64 = 1e6;

/// A start's number, its rounds, its cost, and its pose's columns and shift.
type StoredStart = (usize, u32, f64, [[f64; 3]; 3], [f64; 3]);

#[derive(Serialize, Deserialize)]
pub struct StoredStarts {
    /// Where the job's starts run. The two back ends break ties differently.
    #[serde(default)]
    backend: Option<Backend>,
    /// In how many stages the section grows. Their starts are numbered one after another.
    #[serde(default = "one_stage")]
    stages: usize,
    starts: Vec<StoredStart>,
    /// The total cost that a GPU gave for each of these starts' maps.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    claims: BTreeMap<usize, i64>,
    /// The columns of the deformation that fits each of these starts' maps.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    deformations: BTreeMap<usize, [[f64; 3]; 3]>,
}

fn one_stage() -> usize {
    1
}

/// What the first of a job's checkpoints says of its starts.
#[derive(Deserialize)]
struct Settled {
    backend: Option<Backend>,
    #[serde(default = "one_stage")]
    stages: usize,
    starts: Vec<IgnoredAny>,
}

/// The back end that the first of a job's checkpoints chose.
pub fn settled_backend(texts: &[String]) -> Option<Backend> {
    serde_json::from_str::<Settled>(texts.first()?).ok()?.backend
}

/// The stages of a job whose checkpoints hold starts.
pub fn settled_stages(texts: &[String]) -> Option<usize> {
    let mut all = texts.iter().filter_map(|text| serde_json::from_str::<Settled>(text).ok());
    all.find(|settled| !settled.starts.is_empty()).map(|settled| settled.stages)
}

/// Every finished start of one job, which may be several searches with ranges of their own.
pub struct FinishedStarts {
    pub checkpointer: Checkpointer,
    pub(super) backend: Backend,
    pub stages: usize,
    /// Set if its starts ran on both back ends.
    pub warning: Option<String>,
    pub(super) minima: BTreeMap<usize, Minimum>,
}

impl FinishedStarts {
    /// Those of the checkpoints that `options` resume.
    pub fn open(job: Identity, options: &SearchOptions, engine: &Engine) -> Result<Self> {
        let mut finished = Self {
            checkpointer: options.checkpointer(job),
            backend: engine.backend(),
            stages: 1,
            warning: None,
            minima: BTreeMap::new(),
        };
        options.resume.iter().try_for_each(|text| finished.join(text))?;
        Ok(finished)
    }

    /// Adds those of a checkpoint.
    pub fn join(&mut self, text: &str) -> Result<()> {
        let stored: StoredStarts = self.checkpointer.open(text)?;
        if !stored.starts.is_empty() && stored.backend.is_some_and(|other| other != self.backend) {
            let warning = "some starts ran on a GPU and some on a CPU, which break ties differently, so the result may not repeat";
            self.warning = Some(warning.into());
        }
        for (start, rounds, cost, linear, shift) in stored.starts {
            let pose = Pose { linear: linear.into(), shift: shift.into() };
            if pose.linear.amax().max(pose.shift.amax()) > LARGEST_POSE_ENTRY {
                return Err(Error::Checkpoint(format!("it is damaged (start {start} is far outside the sections)")));
            }
            let minimum = Minimum::new(start, rounds, cost, pose, stored.claims.get(&start).copied());
            self.minima.insert(
                start,
                minimum.with_deformation(stored.deformations.get(&start).map(|&columns| columns.into())),
            );
        }
        Ok(())
    }

    /// Refuses more starts than a job of so many can have had.
    pub fn check_count(&self, starts: usize) -> Result<()> {
        match self.minima.range(starts..).next() {
            Some((start, _)) => Err(Error::Checkpoint(format!("it is damaged (its stages have no start {start})"))),
            None => Ok(()),
        }
    }

    pub fn best_first(&self, starts: Range<usize>) -> Vec<Minimum> {
        let mut minima: Vec<Minimum> = self.minima.range(starts).map(|(_, minimum)| minimum.clone()).collect();
        minima.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        minima
    }

    pub fn stored(&self, starts: Range<usize>) -> StoredStarts {
        let minima = || self.minima.range(starts.clone()).map(|(_, minimum)| minimum);
        let stored = |m: &Minimum| (m.start, m.rounds, m.cost, m.pose.linear.into(), m.pose.shift.into());
        let claims = minima().filter_map(|minimum| Some((minimum.start, minimum.claim?))).collect();
        StoredStarts {
            backend: Some(self.backend),
            stages: self.stages,
            starts: minima().map(stored).collect(),
            claims,
            deformations: minima().filter_map(|minimum| Some((minimum.start, minimum.deformation?.into()))).collect(),
        }
    }

    pub(super) fn add(&mut self, minimum: Minimum) {
        self.minima.insert(minimum.start, minimum);
        if self.checkpointer.is_due() {
            self.save();
        }
    }

    pub(super) fn save(&mut self) {
        let stored = self.stored(0..usize::MAX);
        self.checkpointer.save(|| stored);
    }

    /// The checkpoint of some of them.
    pub fn text(&self, starts: Range<usize>) -> String {
        self.checkpointer.text(self.stored(starts))
    }
}
