//! Checks what a device returns, and moves the work to the CPU when the device fails.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::cpu::CpuSolver;
use super::{Job, Sections, Solver};
use crate::monitor::{Event, Monitor};

/// A device may round each cost one unit away from the CPU's, so two costs may be two units apart.
pub const ROUNDING_SLACK: i32 = 2;

/// A solver that can fail, or be wrong.
pub trait Untrusted: Send {
    /// As [`Solver::width`].
    fn width(&self) -> usize;

    /// As [`Solver::solve`], or the reason why not.
    fn attempt(&mut self, jobs: &mut [Job]) -> Result<(), String>;
}

/// What went wrong with a device during one search.
#[derive(Default)]
pub struct Faults {
    pub warning: OnceLock<String>,
    /// Assignments that the CPU solved in the device's place.
    pub fallbacks: AtomicUsize,
    pub monitor: Monitor,
}

impl Faults {
    pub fn report(&self, cause: &str) {
        let cause = cause.split_whitespace().collect::<Vec<_>>().join(" ");
        let warning = format!("the GPU failed, so the CPU took over: {cause}");
        if self.warning.set(warning.clone()).is_ok() {
            self.monitor.send(Event::Warning(&warning));
        }
    }
}

pub struct Guard<'a> {
    /// `None` once it has failed: its state can no longer be trusted.
    device: Option<Box<dyn Untrusted + 'a>>,
    sections: &'a Sections,
    faults: &'a Faults,
}

impl<'a> Guard<'a> {
    pub fn new(device: Result<Box<dyn Untrusted + 'a>, String>, sections: &'a Sections, faults: &'a Faults) -> Self {
        Self { device: device.inspect_err(|cause| faults.report(cause)).ok(), sections, faults }
    }
}

impl Solver for Guard<'_> {
    fn width(&self) -> usize {
        self.device.as_ref().map_or(16 * rayon::current_num_threads(), |device| device.width())
    }

    fn solve(&mut self, jobs: &mut [Job]) {
        let outcome = self.device.as_mut().map(|device| device.attempt(jobs));
        let (tried, answered) = (outcome.is_some(), outcome == Some(Ok(())));
        let share = jobs.len().div_ceil(4 * rayon::current_num_threads()).max(1);
        let redo = |jobs: &mut [Job]| {
            let mut cpu = CpuSolver::new(self.sections);
            let mut redone = 0;
            for job in jobs {
                if answered && cpu.verify(job, ROUNDING_SLACK) {
                    continue;
                }
                if tried {
                    job.map.clear();
                }
                cpu.solve_one(job);
                redone += 1;
            }
            redone
        };
        let redone: usize = jobs.par_chunks_mut(share).map(redo).sum();
        self.faults.fallbacks.fetch_add(redone, Ordering::Relaxed);
        if tried && redone > 0 {
            self.faults.report(&outcome.and_then(Result::err).unwrap_or("a kernel gave a wrong answer".into()));
            self.device = None;
        }
    }
}
