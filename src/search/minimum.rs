//! Where a start ended, and the check of a device's word for it.

use crate::assign::cpu::CpuSolver;
use crate::assign::{Job, Pose, ROUNDING_SLACK, Sections};
use crate::math::{Mat3, Vec3};

/// Starts whose costs differ by less than this reached the very same minimum.
const SAME_MINIMUM: f64 = 2e-6;

/// Where a start ended.
#[derive(Debug, Clone, PartialEq)]
pub struct Minimum {
    pub start: usize,
    pub rounds: u32,
    pub cost: f64,
    pub pose: Pose,
    /// The linear map that fits its map best, where the search asks for that.
    pub deformation: Option<Mat3>,
    /// The total cost that a device gave for its map, until that is confirmed.
    pub(super) claim: Option<i64>,
    /// The CPU's map at its pose, where that is known already.
    map: Vec<u32>,
}

impl Minimum {
    pub(super) fn with_deformation(self, deformation: Option<Mat3>) -> Self {
        Self { deformation, ..self }
    }

    pub(super) fn new(start: usize, rounds: u32, cost: f64, pose: Pose, claim: Option<i64>) -> Self {
        Self { start, rounds, cost, pose, deformation: None, claim, map: Vec::new() }
    }

    fn solved(&self, solver: &mut CpuSolver) -> Job {
        let mut job = Job::new(0, self.pose);
        solver.solve_one(&mut job);
        job
    }

    /// The ends of the connections of its map, which always is the CPU's.
    pub fn connections(&self, sections: &Sections) -> Vec<(Vec3, Vec3)> {
        match self.map.is_empty() {
            true => sections.connections(&self.solved(&mut CpuSolver::new(sections)).map),
            false => sections.connections(&self.map),
        }
    }

    /// Keeps its map, for a minimum whose connections are needed more than once.
    pub fn keep_map(&mut self, sections: &Sections) {
        if self.map.is_empty() {
            self.map = self.solved(&mut CpuSolver::new(sections)).map;
        }
    }

    /// Whether the two are taken for one, of which only the first is used.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.cost - other.cost).abs() < SAME_MINIMUM
    }

    /// Whether a device's claim holds. The map that shows it is kept, for recovery needs it too.
    pub(super) fn confirm(&mut self, sections: &Sections) -> bool {
        let Some(claim) = self.claim.take() else { return true };
        let mut solver = CpuSolver::new(sections);
        let job = self.solved(&mut solver);
        let excess = claim.saturating_sub(solver.total(&job));
        self.map = job.map;
        (0..=i64::from(ROUNDING_SLACK) * self.map.len() as i64).contains(&excess)
    }
}
