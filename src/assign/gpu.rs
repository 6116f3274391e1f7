//! The GPU solver: the host's side of the kernels in `shaders`.
//!
//! **In:** the sections, once, and batches of poses. **Out:** their maps and prices.
//!
//! Read `buffers.rs` first: it has the layouts that the kernels share with the host.

mod buffers;
mod choice;
mod context;
mod pace;
mod shield;
#[cfg(test)]
pub(super) mod tests;

use std::time::Instant;

use fearless_simd::dispatch;

use self::buffers::{JobRecord, PartBuffers, Shared};
pub use self::choice::{gpu_devices, open_adapter, open_for_size};
pub use self::context::{Gpu, adapters};
use self::pace::Pace;
use self::shield::Shielded;
use super::{Job, Sections, Untrusted, cpu};

/// The status words of a job that a dispatch has left, and of a finished one.
const PAUSED: u32 = 1;
const SOLVED: u32 = 2;
/// The most jobs in a batch.
const MAX_WIDTH: usize = 1024;
/// The most costs that one dispatch may evaluate.
const MAX_COSTS: usize = 1 << 31;
/// A job that is not solved after this many dispatches never will be.
const MAX_DISPATCHES: usize = 200_000;

/// Sizes that tests and benchmarks vary.
#[derive(Debug, Clone, Copy)]
pub struct Tuning {
    /// The most words of a job's state to keep in workgroup memory, a multiple of 32.
    pub fast_words: usize,
    /// Loop iterations in one dispatch. lavapipe silently leaves loops after 65,535 in all; a job may make twice as
    /// many as it counts, and its last turn may overrun the budget.
    pub budget: u32,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { fast_words: usize::MAX, budget: 24_000 }
    }
}

/// What sets the kernels' speed on a real device. The first three need [`Gpu::open_counting`].
#[derive(Debug, Clone, Copy, Default)]
pub struct Counts {
    /// Barriers that workgroups passed.
    pub barriers: u64,
    /// Words of global memory read or written.
    pub words: u64,
    /// The same, had every lane been as busy as the busiest between each two barriers.
    pub lane_slots: u64,
    /// Dispatches of the solver.
    pub dispatches: u64,
    /// Times that the host waited for the device.
    pub waits: u64,
    /// Bytes between host and device, both ways.
    pub bytes: u64,
}

/// One set of buffers on a device. Two of them let the CPU align one batch while another is solved.
pub struct GpuSolver<'a> {
    gpu: &'a Gpu,
    sections: &'a Sections,
    parts: Shielded<Vec<PartBuffers>>,
    shared: Shielded<Shared>,
    pace: Pace,
    /// Batches so far, which stamp their jobs.
    batches: u32,
    counts: Counts,
}

/// A solver on `gpu` for up to `jobs` jobs at once.
pub fn solver<'a>(gpu: &'a Gpu, sections: &'a Sections, jobs: usize) -> Result<Box<dyn Untrusted + 'a>, String> {
    Ok(Box::new(GpuSolver::new(gpu, sections, jobs, Tuning::default())?))
}

/// The twin of the sum in `publish` in `shaders/solve.wgsl`, and the highest column.
#[inline(always)]
fn checksum(map: &[u32], prices: &[u32]) -> (u32, u32) {
    let terms = std::iter::zip(map, prices).zip(0u32..);
    terms.fold((0, 0), |(sum, highest): (u32, u32), ((&column, price), row)| {
        (sum.wrapping_add(column.wrapping_mul(2 * row + 1)).wrapping_add(price << 7), highest.max(column))
    })
}

/// How far one submission has brought its jobs. The last is the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum SubmissionStatus {
    Solved,
    Paused,
    Garbled,
}

impl<'a> GpuSolver<'a> {
    /// Uploads the sections, with room for up to `jobs` jobs at once.
    pub fn new(gpu: &'a Gpu, sections: &'a Sections, jobs: usize, tuning: Tuning) -> Result<Self, String> {
        let fitting = sections.parts.iter().map(|part| {
            PartBuffers::capacity(part, tuning).min((MAX_COSTS / (part.rows.len() * part.columns.len())).max(1))
        });
        let capacity = fitting.fold(jobs.clamp(1, MAX_WIDTH), usize::min);
        if capacity == 0 {
            return Err("the sections do not fit in one of its buffers".into());
        }
        gpu.guarded(|| {
            let shared = Shielded::new(Shared::new(gpu, capacity));
            let parts =
                sections.parts.iter().map(|part| PartBuffers::new(gpu, part, sections.cost, tuning, &shared, capacity));
            let (parts, pace) =
                (Shielded::new(parts.collect()), Pace::new(sections.row_count(), capacity, gpu.is_software));
            Ok(Self { gpu, sections, parts, shared, pace, batches: 0, counts: Counts::default() })
        })
    }

    /// The counts since the last call. The device's counters hold 32 bits, so call it often.
    pub fn take_counts(&mut self) -> Result<Counts, String> {
        let staging = buffers::staging_buffer(self.gpu, Shared::COUNT_BYTES as usize);
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(&self.shared.counts, 0, &staging, 0, Shared::COUNT_BYTES);
        encoder.clear_buffer(&self.shared.counts, 0, None);
        let mut counts = std::mem::take(&mut self.counts);
        self.gpu.submit_and_read(encoder, &[(&staging, Shared::COUNT_BYTES)], |_, words| {
            let [barriers, moved, busiest] = [0, 1, 2].map(|k| u64::from(words[k]));
            counts = Counts { barriers, words: moved, lane_slots: busiest * buffers::WORKGROUP as u64, ..counts };
        })?;
        Ok(counts)
    }

    /// Uploads the poses, and starts a submission by building the lists.
    fn build(&self, jobs: &[Job]) -> wgpu::CommandEncoder {
        let records: Vec<JobRecord> = jobs.iter().map(|job| JobRecord::new(job, self.batches)).collect();
        self.gpu.queue.write_buffer(&self.shared.jobs, 0, bytemuck::cast_slice(&records));
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        let mut fresh: Vec<usize> = jobs.iter().filter(|job| job.map.is_empty()).map(|job| job.slot).collect();
        fresh.sort_unstable();
        for run in fresh.chunk_by(|a, b| a + 1 == *b) {
            self.parts.iter().for_each(|part| part.clear(&mut encoder, run[0]..run[0] + run.len()));
        }
        let mut pass = encoder.begin_compute_pass(&Default::default());
        self.parts.iter().for_each(|part| part.list_rows(&mut pass, jobs.len()));
        drop(pass);
        encoder
    }

    /// Copies one part's answers into the jobs, if all are solved.
    fn collect(&self, part: usize, words: &[u32], jobs: &mut [Job]) -> SubmissionStatus {
        let Some((part, span)) = self.sections.spans().nth(part) else { return SubmissionStatus::Garbled };
        let answers = || words.chunks(PartBuffers::answer_words(span.len()));
        if answers().any(|answer| answer[0] != SOLVED) {
            let is_sound = answers().all(|answer| [PAUSED, SOLVED].contains(&answer[0]));
            return if is_sound { SubmissionStatus::Paused } else { SubmissionStatus::Garbled };
        }
        for (job, answer) in jobs.iter_mut().zip(answers()) {
            let (map, prices) = answer[2..].split_at(span.len());
            let (sum, highest) = dispatch!(cpu::level(), _simd => checksum(map, prices));
            if sum.wrapping_add(self.batches) != answer[1] || highest as usize >= part.columns.len() {
                return SubmissionStatus::Garbled;
            }
            job.map.resize(self.sections.row_count(), 0);
            job.prices.resize(job.map.len(), 0);
            job.map[span.clone()].copy_from_slice(map);
            job.prices[span.clone()].copy_from_slice(bytemuck::cast_slice(prices));
        }
        SubmissionStatus::Solved
    }

    /// Runs the solver until every job is solved.
    fn run(&mut self, jobs: &mut [Job]) -> Result<(), String> {
        self.batches = self.batches.wrapping_add(1);
        let (mut encoder, mut done) = (self.build(jobs), 0);
        self.counts.bytes += (jobs.len() * size_of::<JobRecord>()) as u64;
        while done < MAX_DISPATCHES {
            let (depth, began) = (self.pace.depth(jobs.len(), done), Instant::now());
            let mut pass = encoder.begin_compute_pass(&Default::default());
            self.parts.iter().for_each(|part| part.solve(&mut pass, jobs.len(), depth));
            drop(pass);
            let wanted: Vec<_> = self.parts.iter().map(|part| part.stage_answers(&mut encoder, jobs.len())).collect();
            let mut progress = SubmissionStatus::Solved;
            self.gpu.submit_and_read(encoder, &wanted, |part, words| {
                progress = progress.max(self.collect(part, words, jobs))
            })?;
            self.pace.submitted(jobs.len(), depth, began.elapsed());
            done += depth;
            self.counts.dispatches += depth as u64;
            self.counts.waits += 1;
            self.counts.bytes += wanted.iter().map(|(_, bytes)| bytes).sum::<u64>();
            match progress {
                SubmissionStatus::Solved => {
                    self.pace.solved(done, depth);
                    return Ok(());
                }
                SubmissionStatus::Paused => encoder = self.gpu.device.create_command_encoder(&Default::default()),
                SubmissionStatus::Garbled => return Err("an answer came back garbled".into()),
            }
        }
        Err("a kernel did not finish".into())
    }
}

impl Untrusted for GpuSolver<'_> {
    fn width(&self) -> usize {
        self.pace.width
    }

    fn attempt(&mut self, jobs: &mut [Job]) -> Result<(), String> {
        self.gpu.guarded(|| self.run(jobs))
    }
}
