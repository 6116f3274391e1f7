//! What this project's own benchmarks need; the fuzz targets share their parser. It is no part of the public API, and
//! changes without notice.

use rand::SeedableRng;

use crate::assign::Points;
pub use crate::assign::cpu::{CpuSolver, levels};
#[cfg(feature = "gpu")]
pub use crate::assign::gpu::{Counts, Gpu, GpuSolver, Tuning, adapters};
pub use crate::assign::{Job, Sections, Untrusted};
use crate::correspondence::Balls;
use crate::crystal::Crystal;
use crate::error::Result;
pub use crate::format::{Parser, parse_with};
pub use crate::paper_cases::CASES;
use crate::search::{Aligner, MAX_ROUNDS};
use crate::transform::{TransformOptions, with_problem};

/// The sections of a transformation, and for each of some real starts its job at each round, unsolved.
pub fn rounds(
    initial: &Crystal,
    last: &Crystal,
    options: &TransformOptions,
    starts: u64,
) -> Result<(Sections, Vec<Vec<Job>>)> {
    with_problem(initial, last, options, |problem| {
        let balls = Balls::cut(&problem.pair, options.balls(), options.atoms())?;
        let mut solver = CpuSolver::new(&balls.sections);
        let mut targets = Points::new(&vec![Default::default(); balls.sections.row_count()]);
        let mut descend = |seed: u64| {
            let mut job = Job::new(0, balls.aligner.start(&mut rand_pcg::Pcg64::seed_from_u64(seed)));
            let mut rounds: Vec<Job> = Vec::new();
            while rounds.len() < MAX_ROUNDS as usize && rounds.last().is_none_or(|last| last.map != job.map) {
                rounds.push(job.clone());
                solver.solve_one(&mut job);
                balls.sections.gather(&job.map, &mut targets);
                balls.aligner.align(&targets, &mut job.pose);
            }
            rounds
        };
        Ok((balls.sections.clone(), (0..starts).map(&mut descend).collect()))
    })
}
