//! Choosing between the GPU and the CPU.

use std::sync::atomic::Ordering;

use serde::{Deserialize, Serialize};

use super::cpu::CpuSolver;
use super::device::cpu_name;
use super::gpu::{self, Gpu};
use super::guard::{Faults, Guard};
use super::{Sections, Solver, Untrusted};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Stage};

/// Where assignments are solved.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU for a large job, as `xtalmatch devices` says; else the CPU
    #[default]
    Auto,
    /// Any adapter, a software one too
    Gpu,
    /// The CPU
    Cpu,
}

/// An estimate of the workgroups that a small card runs at once: some 60 units, each with room for four jobs' states.
const FILLING_STARTS: usize = 256;

/// Makes a device's solver for some sections and a number of jobs.
type Opener =
    dyn for<'a> Fn(&'a Gpu, &'a Sections, usize) -> std::result::Result<Box<dyn Untrusted + 'a>, String> + Send + Sync;

/// The chosen back end, open for one job.
pub struct Engine {
    gpu: Option<Gpu>,
    pub(crate) opener: Box<Opener>,
    pub(crate) faults: Faults,
    /// Whether searches take their processor time.
    pub(crate) is_timed: bool,
}

impl Engine {
    /// `adapter` is an index into [`super::devices`], and `size` the job's starts times their atoms. `settled` is where
    /// its earlier starts ran, which `auto` follows.
    pub fn open(
        backend: Backend,
        adapter: Option<usize>,
        size: usize,
        settled: Option<Backend>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let stage = Stage::begin("back end");
        let faults = Faults { monitor: monitor.clone(), ..Faults::default() };
        let gpu = match (backend, adapter, settled) {
            (Backend::Cpu, Some(_), _) => {
                return Err(Error::Options("--adapter picks a GPU, but --backend is cpu".into()));
            }
            (Backend::Cpu, None, _) | (Backend::Auto, None, Some(Backend::Cpu)) => None,
            (Backend::Auto, None, _) => {
                let opened = gpu::open_for_size(if settled.is_some() { usize::MAX } else { size });
                let opened = opened.or(settled.map(|_| Err("the job began on a GPU, and there is none here".into())));
                opened.and_then(|gpu| gpu.inspect_err(|cause| faults.report(cause)).ok())
            }
            (_, index, _) => Some(gpu::open_adapter(index.unwrap_or(0))?),
        };
        let engine = Self { gpu, opener: Box::new(gpu::solver), faults, is_timed: false };
        stage.end(format_args!("{}; starts × atoms: {size}", engine.device()));
        Ok(engine)
    }

    pub fn backend(&self) -> Backend {
        if self.gpu.is_some() { Backend::Gpu } else { Backend::Cpu }
    }

    /// The back end and the device that solved a job's `assignments`. A GPU that solved none is not named.
    pub fn used(&self, assignments: usize) -> (Backend, String) {
        match assignments > self.faults.fallbacks.load(Ordering::Relaxed) {
            true => (self.backend(), self.device()),
            false => (Backend::Cpu, cpu_name()),
        }
    }

    fn device(&self) -> String {
        self.gpu.as_ref().map_or_else(cpu_name, |gpu| gpu.name.clone())
    }

    /// How many solvers to run side by side for this many starts. The CPU has one for each thread. A device has two, so that it
    /// solves one batch while the host aligns the other. But batches run one after another, so starts too few to fill it go in one.
    pub fn streams(&self, starts: usize) -> usize {
        match self.gpu {
            Some(_) if starts > FILLING_STARTS => 2,
            Some(_) => starts.min(1),
            None => starts.min(rayon::current_num_threads()),
        }
    }

    /// A solver for up to `jobs` jobs at once.
    pub fn solver<'a>(&'a self, sections: &'a Sections, jobs: usize) -> Box<dyn Solver + 'a> {
        match &self.gpu {
            Some(gpu) => Box::new(Guard::new(|| (self.opener)(gpu, sections, jobs), sections, &self.faults)),
            None => Box::new(CpuSolver::new(sections)),
        }
    }
}
