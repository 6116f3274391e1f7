//! The options that every search takes.

use std::time::Duration;

use cpu_time::ThreadTime;
use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::SearchStage;
use super::finished::settled_backend;
use crate::assign::{Backend, Engine, MAX_COLUMNS};
use crate::checkpoint::{Checkpointer, Identity};
use crate::crystal::{DEFAULT_SYMPREC, check_symprec};
use crate::error::{Error, Result, check_range};
use crate::monitor::Monitor;

/// The most atoms in the mapping section. A dispatch has one workgroup for each, and at most 65,535.
const MAX_ATOMS: usize = 40_000;
const MAX_STARTS: usize = 10_000_000;
const MAX_THREADS: usize = 1024;
const TYPICAL_ATOMS: usize = 180;

/// How the random starts are run.
#[derive(Debug, Clone, SmartDefault, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(next_help_heading = "Search", about = None, long_about = None))]
#[non_exhaustive]
pub struct SearchOptions {
    /// Atoms in the mapping section [default: 180; 60 for an interface]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub atoms: Option<usize>,
    /// Atoms in the larger, mapped section [default: from the two densities]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub mapped_atoms: Option<usize>,
    /// Random starts; 0 leaves enumeration alone [default: 1000; 0 for a distance, for transform --all, or where --atoms is under 8 smallest common cells]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub starts: Option<usize>,
    /// Seed of the random starts
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", default_value_t = 0))]
    pub seed: u64,
    /// Where assignments are solved
    #[cfg_attr(feature = "cli", arg(long, value_enum, default_value_t))]
    pub backend: Backend,
    /// Which GPU to use, by its number in `xtalmatch devices`
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub adapter: Option<usize>,
    /// CPU threads [default: one for each core]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub threads: Option<usize>,
    /// Tolerance for the inputs' symmetry, in Å
    #[cfg_attr(feature = "cli", arg(long, value_name = "Å", default_value_t = DEFAULT_SYMPREC))]
    #[default(DEFAULT_SYMPREC)]
    pub symprec: f64,
    /// Give indices in each space group's standard setting, such as Pnma, even if the file has another, such as Pbnm
    #[cfg_attr(feature = "cli", arg(long))]
    pub standard_axes: bool,
    /// Watches and stops the job.
    #[cfg_attr(feature = "cli", arg(skip))]
    #[serde(skip)]
    pub monitor: Monitor,
    /// Whether the monitor is sent [`crate::Event::Checkpoint`].
    #[cfg_attr(feature = "cli", arg(skip))]
    #[serde(skip)]
    pub checkpoints: bool,
    /// Checkpoints of the same job, whose starts are not run again.
    #[cfg_attr(feature = "cli", arg(skip))]
    #[serde(skip)]
    pub resume: Vec<String>,
}

impl SearchOptions {
    pub(crate) const DEFAULT_STARTS: usize = 1000;

    pub(crate) fn check(&self) -> Result<()> {
        check_range("--atoms", self.atoms.unwrap_or(1), 1..=MAX_ATOMS)?;
        check_range("--mapped-atoms", self.mapped_atoms.unwrap_or(1), 1..=MAX_COLUMNS)?;
        check_range("--starts", self.starts.unwrap_or(0), 0..=MAX_STARTS)?;
        check_symprec(self.symprec)
    }

    /// The atoms of the mapped section, beside a mapping one of `atoms`.
    pub(crate) fn mapped_atoms(&self, atoms: usize, usual: usize) -> Result<usize> {
        match self.mapped_atoms.unwrap_or(usual) {
            few if few < atoms => {
                Err(Error::Options(format!("--mapped-atoms is {few}, and must be at least --atoms, {atoms}")))
            }
            enough => Ok(enough),
        }
    }

    pub(crate) fn checkpointer(&self, job: Identity) -> Checkpointer {
        Checkpointer::new(job, self.checkpoints.then(|| self.monitor.clone()))
    }

    /// The back end for a job of `starts` starts, all at one size.
    pub(crate) fn engine(&self, starts: usize) -> Result<Engine> {
        self.engine_for(&[SearchStage { atoms: self.atoms.unwrap_or(TYPICAL_ATOMS), starts }])
    }

    pub(crate) fn engine_for(&self, stages: &[SearchStage]) -> Result<Engine> {
        let size = SearchStage::job_size(stages);
        Engine::open(self.backend, self.adapter, size, settled_backend(&self.resume), &self.monitor)
    }
}

/// Runs `job` on a pool of its own, which also keeps it safe in a process that was forked.
pub fn with_threads<T: Send>(threads: Option<usize>, job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    check_range("--threads", threads.unwrap_or(1), 1..=MAX_THREADS)?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    pool.map_err(|cause| Error::Options(format!("the threads could not be started: {cause}\n  lower --threads")))?
        .install(job)
}

/// That of the job's threads since [`with_threads`] began. It leaves out their waiting, and a device's own threads.
pub fn processor_time() -> Duration {
    rayon::broadcast(|_| ThreadTime::try_now().map(|time| time.as_duration()).unwrap_or_default()).into_iter().sum()
}
