//! Random starts, each run through the mapping loop: assign, align, and repeat until the map stays.

mod align;
pub mod ball;
mod checkpoint;
mod options;

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use rand::SeedableRng;
use rand_pcg::Pcg64;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use self::align::BallModel;
pub use self::checkpoint::{Identity, Journal};
pub use self::options::{SearchOptions, with_threads};
use crate::assign::cpu::CpuSolver;
use crate::assign::{Backend, Engine, Job, Points, Pose, Sections, Solver};
use crate::math::Vec3;
use crate::monitor::{Event, Monitor};

/// A start ends after this many rounds even if its map still changes.
pub const MAX_ROUNDS: u32 = 100;
/// The least time between two checkpoints.
const CHECKPOINT_PERIOD: Duration = Duration::from_secs(1);
/// Starts whose costs differ by less than this share count as reaching the same minimum. A section's
/// rim is not symmetric, so equivalent maps differ a little in cost.
const SAME_COST: f64 = 0.005;
const HISTOGRAM_BINS: usize = 40;

/// How one kind of search places the mapping section.
pub trait Model: Sync {
    /// A random first pose.
    fn start(&self, rng: &mut Pcg64) -> Pose;

    /// Moves `pose` to lower the cost of joining each row to its target, and returns the mean cost.
    fn align(&self, targets: &Points, pose: &mut Pose) -> f64;
}

/// Where a start ended.
#[derive(Debug, Clone, PartialEq)]
pub struct Minimum {
    pub start: usize,
    pub rounds: u32,
    pub cost: f64,
    pub pose: Pose,
}

impl Minimum {
    /// The ends of the connections of its map, which is solved again rather than stored.
    pub fn connections(&self, sections: &Sections) -> Vec<(Vec3, Vec3)> {
        let mut job = Job::new(0, self.pose);
        CpuSolver::new(sections).solve_one(&mut job);
        sections.connections(&job.map)
    }
}

/// What the random starts did. Costs are means over the atoms of the mapping section.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SearchSummary {
    /// [`Backend::Gpu`] or [`Backend::Cpu`].
    pub backend: Backend,
    /// The adapter's name, or the CPU's vector instructions.
    pub device: String,
    /// Atoms in the mapping section.
    pub atoms: usize,
    /// Atoms in the mapped section.
    pub mapped_atoms: usize,
    /// The seed of the starts.
    pub seed: u64,
    /// Starts that were finished.
    pub starts: usize,
    /// Maps solved, one for each round of each start.
    pub assignments: usize,
    /// Maps that the CPU solved because the GPU had failed.
    pub cpu_fallbacks: usize,
    /// The lowest cost at a start's end.
    pub best_cost: Option<f64>,
    /// The median cost at a start's end.
    pub median_cost: Option<f64>,
    /// The highest cost at a start's end.
    pub worst_cost: Option<f64>,
    /// Starts that ended within 0.5% of the best cost.
    pub best_hits: usize,
    /// Starts in each of 40 equal bins from the best cost to the worst.
    pub cost_histogram: Vec<usize>,
}

/// The wall time of a search, and that of its two stages summed over the solvers that ran side by side.
#[derive(Debug, Clone, Copy, Default)]
pub struct Timing {
    pub wall: Duration,
    pub assign: Duration,
    pub align: Duration,
}

/// One search, ready to run.
pub struct Search<'a> {
    pub sections: &'a Sections,
    pub model: &'a dyn Model,
    pub options: &'a SearchOptions,
    pub engine: &'a Engine,
}

/// What the streams of one search share.
struct Ledger<'a> {
    waiting: std::vec::IntoIter<usize>,
    done: usize,
    total: usize,
    journal: &'a mut Journal,
    best: Option<f64>,
    next_checkpoint: Instant,
    timing: Timing,
}

/// A start on its way. Its job is kept apart, so that the solver sees a slice of jobs.
struct Descent {
    start: usize,
    rounds: u32,
    cost: f64,
    /// The map that the pose was last aligned to.
    aligned: Vec<u32>,
    targets: Points,
    finished: bool,
}

impl Search<'_> {
    /// Runs those of `starts` that the journal lacks. The minima of all of them come back best first.
    pub fn run(&self, starts: Range<usize>, journal: &mut Journal) -> (Vec<Minimum>, Timing) {
        let waiting: Vec<usize> = starts.clone().filter(|start| !journal.minima.contains_key(start)).collect();
        let began = Instant::now();
        let streams = self.engine.streams().min(waiting.len());
        let share = waiting.len().div_ceil(streams.max(1));
        let ledger = Mutex::new(Ledger {
            done: starts.len() - waiting.len(),
            total: starts.len(),
            waiting: waiting.into_iter(),
            best: journal.minima.range(starts.clone()).map(|(_, minimum)| minimum.cost).reduce(f64::min),
            journal,
            next_checkpoint: Instant::now() + CHECKPOINT_PERIOD,
            timing: Timing::default(),
        });
        let stream = |_| self.stream(&mut *self.engine.solver(self.sections, share), &ledger);
        (0..streams).into_par_iter().with_max_len(1).for_each(stream);

        let Ledger { journal, timing, .. } = ledger.into_inner().unwrap_or_else(|e| e.into_inner());
        if self.options.checkpoints && streams > 0 {
            self.monitor().send(Event::Checkpoint(&journal.text()));
        }
        let mut minima: Vec<Minimum> = journal.minima.range(starts).map(|(_, minimum)| minimum.clone()).collect();
        minima.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        (minima, Timing { wall: began.elapsed(), ..timing })
    }

    fn monitor(&self) -> &Monitor {
        &self.options.monitor
    }

    /// Keeps one solver's batch full until no start is left.
    fn stream(&self, solver: &mut dyn Solver, ledger: &Mutex<Ledger>) {
        let lock = || ledger.lock().unwrap_or_else(|e| e.into_inner());
        let (mut jobs, mut descents, mut free_slots) = (Vec::<Job>::new(), Vec::new(), Vec::new());
        let blank = Points::new(&vec![Vec3::zeros(); self.sections.row_count()]);
        let mut timing = Timing::default();
        while !self.monitor().stopped() {
            while jobs.len() < solver.width()
                && let Some(start) = { lock().waiting.next() }
            {
                // Each start has its own generator, so neither threads nor batches change its draws.
                let mut rng =
                    Pcg64::seed_from_u64(self.options.seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ start as u64);
                jobs.push(Job::new(free_slots.pop().unwrap_or(jobs.len()), self.model.start(&mut rng)));
                descents.push(Descent {
                    start,
                    rounds: 0,
                    cost: f64::INFINITY,
                    aligned: Vec::new(),
                    targets: blank.clone(),
                    finished: false,
                });
            }
            if jobs.is_empty() {
                break;
            }
            let began = Instant::now();
            solver.solve(&mut jobs);
            let solved = Instant::now();
            match (&mut jobs[..], &mut descents[..]) {
                ([job], [descent]) => self.step(job, descent),
                (jobs, descents) => {
                    jobs.par_iter_mut().zip(descents).for_each(|(job, descent)| self.step(job, descent))
                }
            }
            timing.assign += solved - began;
            timing.align += solved.elapsed();
            for index in (0..jobs.len()).rev() {
                if descents[index].finished {
                    let (job, Descent { start, rounds, cost, .. }) =
                        (jobs.swap_remove(index), descents.swap_remove(index));
                    free_slots.push(job.slot);
                    self.record(&mut lock(), Minimum { start, rounds, cost, pose: job.pose });
                }
            }
        }
        let total = &mut lock().timing;
        total.assign += timing.assign;
        total.align += timing.align;
    }

    fn step(&self, job: &mut Job, descent: &mut Descent) {
        descent.rounds += 1;
        descent.finished = job.map == descent.aligned;
        if !descent.finished {
            descent.aligned.clone_from(&job.map);
            self.sections.gather(&job.map, &mut descent.targets);
            let cost = self.model.align(&descent.targets, &mut job.pose);
            // Two maps that tie in whole units could otherwise take turns for ever.
            descent.finished = descent.rounds == MAX_ROUNDS || cost >= descent.cost;
            descent.cost = cost;
        }
    }

    fn record(&self, ledger: &mut Ledger, minimum: Minimum) {
        ledger.best = Some(ledger.best.map_or(minimum.cost, |best| best.min(minimum.cost)));
        ledger.journal.minima.insert(minimum.start, minimum);
        ledger.done += 1;
        self.monitor().progress("starts", ledger.done, ledger.total, ledger.best);
        let now = Instant::now();
        if self.options.checkpoints && now >= ledger.next_checkpoint {
            self.monitor().send(Event::Checkpoint(&ledger.journal.text()));
            ledger.next_checkpoint = Instant::now() + CHECKPOINT_PERIOD.max(50 * now.elapsed());
        }
    }
}

impl SearchSummary {
    /// `minima` are sorted by cost.
    pub(crate) fn new(engine: &Engine, sizes: [usize; 2], seed: u64, minima: &[Minimum]) -> Self {
        let costs: Vec<f64> = minima.iter().map(|minimum| minimum.cost).collect();
        let (best, worst) = (costs.first().copied(), costs.last().copied());
        let (low, high) = (best.unwrap_or(0.0), worst.unwrap_or(0.0));
        let mut cost_histogram = vec![0; if costs.is_empty() { 0 } else { HISTOGRAM_BINS }];
        for cost in &costs {
            let bin = (cost - low) / (high - low).max(1e-12) * HISTOGRAM_BINS as f64;
            cost_histogram[(bin as usize).min(HISTOGRAM_BINS - 1)] += 1;
        }
        Self {
            backend: engine.backend(),
            device: engine.device(),
            atoms: sizes[0],
            mapped_atoms: sizes[1],
            seed,
            starts: costs.len(),
            assignments: minima.iter().map(|minimum| minimum.rounds as usize).sum(),
            cpu_fallbacks: engine.faults.fallbacks.load(Ordering::Relaxed),
            best_cost: best,
            median_cost: best.map(|_| (costs[(costs.len() - 1) / 2] + costs[costs.len() / 2]) / 2.0),
            worst_cost: worst,
            best_hits: costs.partition_point(|&cost| cost <= low + (SAME_COST * low.abs()).max(1e-3)),
            cost_histogram,
        }
    }
}
