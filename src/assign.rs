//! The assignment solvers, on the CPU and on a GPU, behind one interface.
//!
//! **In:** the two sections, and a batch of poses. **Out:** each pose's optimal map.
//!
//! Read `sections.rs` first, and then `cpu.rs`. `gpu.rs` solves the same problem with the kernels.
//!
//! Costs are integers, so a map comes with a proof. Each column (an atom of the mapped section) has
//! a *price*, which is 0 if the column is unmatched and at most 0 unless it is in the core. A map is
//! optimal if it covers the core and every row has the column of least `cost − price`.

mod backend;
mod cost;
pub mod cpu;
mod device;
#[cfg_attr(not(feature = "gpu"), path = "assign/no_gpu.rs")]
pub mod gpu;
mod guard;
mod sections;
#[cfg(all(test, feature = "gpu"))]
mod tests;

pub use backend::{Backend, Engine};
pub use cost::Cost;
pub use device::{Device, devices};
pub use guard::{ROUNDING_SLACK, Untrusted};
pub use sections::{Block, LANES, MAX_COLUMNS, Part, Points, Sections};

use crate::math::{Mat3, Vec3};

/// Where the mapping section sits: its atom `b` is at `linear b + shift`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pose {
    pub linear: Mat3,
    /// In Å.
    pub shift: Vec3,
}

impl Pose {
    /// The rows of `[linear | shift]`, as both back ends read them.
    pub fn single(&self) -> [[f32; 4]; 3] {
        let row = |i: usize| [self.linear[(i, 0)], self.linear[(i, 1)], self.linear[(i, 2)], self.shift[i]];
        std::array::from_fn(|i| row(i).map(|x| x as f32))
    }
}

/// One start's assignment problem, and its latest answer.
#[derive(Debug, Clone)]
pub struct Job {
    /// Where a device keeps this job's state between rounds; no two jobs of a batch share one.
    pub slot: usize,
    pub pose: Pose,
    /// Each row's column within its part, the parts one after another. Empty until first solved.
    pub map: Vec<u32>,
    /// The price of each row's column. The next round starts from these.
    pub prices: Vec<i32>,
}

impl Job {
    pub fn new(slot: usize, pose: Pose) -> Self {
        Self { slot, pose, map: Vec::new(), prices: Vec::new() }
    }
}

/// Solves batches of jobs on one pair of sections.
pub trait Solver: Send {
    /// The best size for the next batch. Slots must be below the largest size ever returned.
    fn width(&self) -> usize;

    /// Gives every job the optimal map for its pose.
    fn solve(&mut self, jobs: &mut [Job]);

    /// Of a start's last job: the total cost of its map, if that is still to be confirmed.
    fn vouch(&mut self, _job: &Job, _solved_at: &Pose) -> Option<i64> {
        None
    }
}
