//! The paper's Random Minimization Loop: random starts, each run through its Mapping Loop. That assigns the atoms, aligns
//! the sections, and repeats until the map stays.
//!
//! **In:** two [`Sections`], and an [`Aligner`] that draws and moves a pose. **Out:** the [`Minimum`] of each start.
//!
//! Read [`RandomMinimization::stream`] first.

mod align;
pub mod ball;
mod finished;
mod minimum;
mod options;
mod summary;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rand::SeedableRng;
use rand_pcg::Pcg64;
use rayon::prelude::*;

pub use self::align::BallAligner;
pub use self::finished::{FinishedStarts, StoredStarts, settled_stages};
pub use self::minimum::Minimum;
pub use self::options::{SearchOptions, processor_time, with_threads};
pub use self::summary::{SearchStage, SearchSummary};
use crate::assign::{Backend, Engine, Job, Points, Pose, Sections, Solver};
use crate::math::{Mat3, Vec3};
use crate::monitor::Monitor;

/// A start ends after this many rounds even if its map still changes.
pub const MAX_ROUNDS: u32 = 100;
/// Fewer jobs than this are not worth handing to another thread.
const ALIGNED_TOGETHER: usize = 16;
/// Recovery follows up at most this many distinct minima.
pub const USED_MINIMA: usize = 256;

/// How one kind of search places the mapping section.
pub trait Aligner: Sync {
    /// A random first pose.
    fn start(&self, rng: &mut Pcg64) -> Pose;

    /// Moves `pose` to lower the cost of joining each row to its target, and returns the mean cost.
    fn align(&self, targets: &Points, pose: &mut Pose) -> f64;
}

/// The wall time of a search, and that of its two stages summed over the solvers that ran side by side.
#[derive(Debug, Clone, Copy, Default)]
pub struct Timing {
    pub wall: Duration,
    pub assign: Duration,
    pub align: Duration,
    /// The processor time of the job's threads, which leaves out their waiting for a device. Only a benchmark takes it.
    pub host: Duration,
    /// The batches that were solved, and their maps.
    pub batches: usize,
    pub maps: usize,
}

/// One search, ready to run.
pub struct RandomMinimization<'a> {
    pub sections: &'a Sections,
    pub aligner: &'a dyn Aligner,
    pub options: &'a SearchOptions,
    pub engine: &'a Engine,
    /// The first poses of those starts that are not random, by their numbers.
    pub first_poses: HashMap<usize, Pose>,
    /// How many of the best distinct minima are followed up.
    pub used_minima: usize,
    /// Fits a deformation to the connections of each minimum, while its map is at hand.
    pub fit: Option<Fit>,
}

type Fit = fn(&[(Vec3, Vec3)]) -> Option<Mat3>;

/// What the streams of one search share.
struct SearchProgress<'a> {
    waiting: std::slice::Iter<'a, usize>,
    done: usize,
    total: usize,
    finished: &'a mut FinishedStarts,
    best: Option<f64>,

    timing: Timing,
}

/// A start on its way. Its job is kept apart, so that the solver sees a slice of jobs.
struct RunningStart {
    start: usize,
    rounds: u32,
    cost: f64,
    /// The map that the pose was last aligned to.
    aligned: Vec<u32>,
    /// The pose of its latest map.
    solved_at: Pose,
    finished: bool,
}

impl<'a> RandomMinimization<'a> {
    pub fn new(
        sections: &'a Sections,
        aligner: &'a dyn Aligner,
        options: &'a SearchOptions,
        engine: &'a Engine,
    ) -> Self {
        Self { sections, aligner, options, engine, first_poses: HashMap::new(), used_minima: USED_MINIMA, fit: None }
    }

    /// Runs those of `starts` that are not finished yet. The minima of all of them come back best first.
    pub fn run(&self, starts: Range<usize>, finished: &mut FinishedStarts) -> (Vec<Minimum>, Timing) {
        let stage = self.monitor().stage("starts");
        loop {
            let waiting: Vec<usize> = starts.clone().filter(|start| !finished.minima.contains_key(start)).collect();
            let was_wrong = self.engine.faults.is_wrong();
            let is_tainted = || !was_wrong && self.engine.faults.is_wrong();
            let timing = self.run_all(&waiting, starts.clone(), finished, &is_tainted);
            let mut minima = finished.best_first(starts.clone());
            if self.confirm(&mut minima) && !is_tainted() {
                if !waiting.is_empty() {
                    finished.save();
                }
                let (resumed, distinct) = (starts.len() - waiting.len(), minima.chunk_by(Minimum::is_like).count());
                let (ended, atoms) = (minima.len(), self.sections.row_count());
                stage.end(format_args!(
                    "{ended} ended at {atoms} atoms, {resumed} of them from a checkpoint, in {distinct} distinct minima"
                ));
                return (minima, timing);
            }
            // The device is out of use now, so the next pass is the last.
            finished.minima.retain(|start, _| !starts.contains(start));
            finished.backend = Backend::Cpu;
        }
    }

    fn run_all(
        &self,
        waiting: &[usize],
        starts: Range<usize>,
        finished: &mut FinishedStarts,
        is_tainted: &(dyn Fn() -> bool + Sync),
    ) -> Timing {
        let streams = self.engine.streams(waiting.len());
        let share = waiting.len().div_ceil(streams.max(1));
        let mut solvers: Vec<_> = (0..streams).map(|_| self.engine.solver(self.sections, share)).collect();
        let (began, spent) = (Instant::now(), self.processor_time());
        let progress = Mutex::new(SearchProgress {
            done: starts.len() - waiting.len(),
            total: starts.len(),
            waiting: waiting.iter(),
            best: finished.minima.range(starts).map(|(_, minimum)| minimum.cost).reduce(f64::min),
            finished,

            timing: Timing::default(),
        });
        solvers.par_iter_mut().with_max_len(1).for_each(|solver| self.stream(&mut **solver, &progress, is_tainted));
        let timing = progress.into_inner().unwrap_or_else(|e| e.into_inner()).timing;
        Timing { wall: began.elapsed(), host: self.processor_time().saturating_sub(spent), ..timing }
    }

    fn processor_time(&self) -> Duration {
        if self.engine.is_timed { processor_time() } else { Duration::ZERO }
    }

    /// Whether those of the sorted `minima` that recovery may use are right.
    fn confirm(&self, minima: &mut [Minimum]) -> bool {
        let used = minima.chunk_by_mut(Minimum::is_like).take(self.used_minima).map(|alike| &mut alike[0]);
        let claimed: Vec<&mut Minimum> = used.filter(|minimum| minimum.claim.is_some()).collect();
        let are_right = claimed.into_par_iter().all(|minimum| minimum.confirm(self.sections));
        if !are_right {
            self.engine.faults.report_wrong();
        }
        are_right
    }

    fn monitor(&self) -> &Monitor {
        &self.options.monitor
    }

    /// Keeps one solver's batch full until no start is left.
    fn stream(&self, solver: &mut dyn Solver, progress: &Mutex<SearchProgress>, is_tainted: &dyn Fn() -> bool) {
        let lock = || progress.lock().unwrap_or_else(|e| e.into_inner());
        let (mut jobs, mut all_running, mut free_slots) = (Vec::<Job>::new(), Vec::new(), Vec::new());
        let mut targets = Points::new(&vec![Vec3::zeros(); self.sections.row_count()]);
        let mut timing = Timing::default();
        while !self.monitor().stopped() && !is_tainted() {
            while jobs.len() < solver.width()
                && let Some(&start) = { lock().waiting.next() }
            {
                // Each start has its own generator, so neither threads nor batches change its draws.
                let mut rng =
                    Pcg64::seed_from_u64(self.options.seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ start as u64);
                let pose = self.first_poses.get(&start).copied().unwrap_or_else(|| self.aligner.start(&mut rng));
                jobs.push(Job::new(free_slots.pop().unwrap_or(jobs.len()), pose));
                all_running.push(RunningStart {
                    start,
                    rounds: 0,
                    cost: f64::INFINITY,
                    aligned: Vec::new(),
                    solved_at: pose,
                    finished: false,
                });
            }
            if jobs.is_empty() {
                break;
            }
            let began = Instant::now();
            solver.solve(&mut jobs);
            let solved = Instant::now();
            match (&mut jobs[..], &mut all_running[..]) {
                ([job], [running]) => self.step(job, running, &mut targets),
                (jobs, all_running) => {
                    let each = jobs.par_iter_mut().zip(all_running).with_min_len(ALIGNED_TOGETHER);
                    each.for_each_with(targets.clone(), |targets, (job, running)| self.step(job, running, targets));
                }
            }
            (timing.batches, timing.maps) = (timing.batches + 1, timing.maps + jobs.len());
            timing.assign += solved - began;
            timing.align += solved.elapsed();
            for index in (0..jobs.len()).rev() {
                if all_running[index].finished {
                    let (job, RunningStart { start, rounds, cost, solved_at, .. }) =
                        (jobs.swap_remove(index), all_running.swap_remove(index));
                    free_slots.push(job.slot);
                    let claim = solver.vouch(&job, &solved_at);
                    let deformation = self.fit.and_then(|fit| fit(&self.sections.connections(&job.map)));
                    self.record(
                        &mut lock(),
                        Minimum::new(start, rounds, cost, job.pose, claim).with_deformation(deformation),
                    );
                }
            }
        }
        let total = &mut lock().timing;
        total.assign += timing.assign;
        total.align += timing.align;
        total.batches += timing.batches;
        total.maps += timing.maps;
    }

    /// `targets` is room for the mapped atoms, which stays in the cache from job to job.
    fn step(&self, job: &mut Job, running: &mut RunningStart, targets: &mut Points) {
        (running.rounds, running.solved_at) = (running.rounds + 1, job.pose);
        running.finished = job.map == running.aligned;
        if !running.finished {
            running.aligned.clone_from(&job.map);
            self.sections.gather(&job.map, targets);
            let cost = self.aligner.align(targets, &mut job.pose);
            // Two maps that tie in whole units could otherwise take turns for ever.
            running.finished = running.rounds == MAX_ROUNDS || cost >= running.cost;
            running.cost = cost;
        }
    }

    fn record(&self, progress: &mut SearchProgress, minimum: Minimum) {
        progress.best = Some(progress.best.map_or(minimum.cost, |best| best.min(minimum.cost)));
        progress.done += 1;
        self.monitor().progress("starts", progress.done, progress.total, progress.best);
        progress.finished.add(minimum);
    }
}
