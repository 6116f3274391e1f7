//! The GPU solver: the host's side of `shaders/costs.wgsl` and `shaders/solve.wgsl`.

mod buffers;
mod context;
#[cfg(test)]
pub(super) mod tests;

use std::time::{Duration, Instant};

use self::buffers::{JobRecord, PartBuffers, Shared};
pub use self::context::{Gpu, adapters};
use super::guard::Untrusted;
use super::{Job, Sections};

/// The status word of a finished job.
const SOLVED: i32 = 2;
/// The most jobs in a batch.
const MAX_WIDTH: usize = 1024;
/// The most costs that one dispatch may evaluate.
const MAX_COSTS: usize = 1 << 30;
/// A batch takes about this long, far below the 2 s after which Windows resets a device.
const TARGET_TIME: Duration = Duration::from_millis(200);
/// A job that is not solved after this many dispatches never will be.
const MAX_DISPATCHES: usize = 200_000;

/// Sizes that tests and benchmarks vary.
#[derive(Debug, Clone, Copy)]
pub struct Tuning {
    /// Entries in a row of the matrix. `usize::MAX` keeps every column.
    pub list_width: usize,
    /// Loop iterations in one dispatch. lavapipe silently leaves loops after 65,535 in all, and a
    /// job's last turn may overrun the budget.
    pub budget: u32,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { list_width: buffers::WORKGROUP, budget: 30_000 }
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
    parts: Vec<PartBuffers>,
    shared: Shared,
    capacity: usize,
    width: usize,
    /// Solver dispatches to queue before looking at the status words.
    depth: usize,
    counts: Counts,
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
        let shared = Shared::new(gpu, capacity);
        let parts = sections
            .parts
            .iter()
            .map(|part| PartBuffers::new(gpu, part, sections.cost, tuning, &shared, capacity))
            .collect();
        gpu.health()?;
        Ok(Self {
            gpu,
            sections,
            parts,
            shared,
            capacity,
            width: capacity.min(32),
            depth: 1,
            counts: Counts::default(),
        })
    }

    /// The counts since the last call. The device's counters hold 32 bits, so call it often.
    pub fn take_counts(&mut self) -> Result<Counts, String> {
        let staging = buffers::staging_buffer(self.gpu, Shared::COUNT_BYTES as usize);
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(&self.shared.counts, 0, &staging, 0, Shared::COUNT_BYTES);
        encoder.clear_buffer(&self.shared.counts, 0, None);
        let read = self.gpu.submit_and_read(encoder, &[(&staging, Shared::COUNT_BYTES)])?;
        let [barriers, words, busiest] = [0, 1, 2].map(|k| u64::from(read[0][k] as u32));
        Ok(Counts {
            barriers,
            words,
            lane_slots: busiest * buffers::WORKGROUP as u64,
            ..std::mem::take(&mut self.counts)
        })
    }

    /// Uploads the poses, and starts a submission by building the matrices.
    fn build(&self, jobs: &[Job]) -> wgpu::CommandEncoder {
        let records: Vec<JobRecord> = jobs.iter().map(JobRecord::new).collect();
        self.gpu.queue.write_buffer(&self.shared.jobs, 0, bytemuck::cast_slice(&records));
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        for part in &self.parts {
            jobs.iter().filter(|job| job.map.is_empty()).for_each(|job| part.clear(&mut encoder, job.slot));
            part.dispatch(&mut encoder, &self.gpu.costs, [part.rows, jobs.len()]);
        }
        encoder
    }

    /// Runs the solver until every job is solved, and returns each part's answers.
    fn run(&mut self, mut encoder: wgpu::CommandEncoder, count: usize) -> Result<Vec<Vec<i32>>, String> {
        let mut dispatches = 0;
        while dispatches < MAX_DISPATCHES {
            // A solved job returns at once, so a dispatch too many costs less than a wait too many.
            let depth = self.depth.max(dispatches / 2).min(64);
            for _ in 0..depth {
                self.parts.iter().for_each(|part| part.dispatch(&mut encoder, &self.gpu.solve, [count, 1]));
            }
            dispatches += depth;
            self.counts.dispatches += depth as u64;
            let wanted: Vec<_> = self.parts.iter().map(|part| part.stage_answers(&mut encoder, count)).collect();
            let answers = self.gpu.submit_and_read(encoder, &wanted)?;
            self.counts.waits += 1;
            self.counts.bytes += answers.iter().map(|words| 4 * words.len() as u64).sum::<u64>();
            let solved = |(part, words): (&PartBuffers, &Vec<i32>)| {
                words.chunks(part.answer_words()).all(|job| job[0] == SOLVED)
            };
            if self.parts.iter().zip(&answers).all(solved) {
                self.depth = if dispatches > depth { dispatches } else { depth - depth / 8 };
                return Ok(answers);
            }
            encoder = self.gpu.device.create_command_encoder(&Default::default());
        }
        Err("a kernel did not finish".into())
    }
}

impl Untrusted for GpuSolver<'_> {
    fn width(&self) -> usize {
        self.width
    }

    fn attempt(&mut self, jobs: &mut [Job]) -> Result<(), String> {
        let began = Instant::now();
        self.counts.bytes += (jobs.len() * size_of::<JobRecord>()) as u64;
        let answers = self.run(self.build(jobs), jobs.len())?;
        // Fit the batch to the device, by the time that one dispatch took.
        let each = began.elapsed() / self.depth as u32;
        if each > TARGET_TIME {
            self.width = (self.width / 2).max(1);
        } else if each < TARGET_TIME / 2 {
            self.width = (self.width * 2).min(self.capacity);
        }
        for (index, job) in jobs.iter_mut().enumerate() {
            job.map.clear();
            job.prices.clear();
            for (part, words) in self.sections.parts.iter().zip(&answers) {
                let rows = part.rows.len();
                let (map, prices) = words[index * (1 + 2 * rows) + 1..][..2 * rows].split_at(rows);
                job.map.extend(map.iter().map(|&column| column as u32));
                job.prices.extend(prices);
            }
        }
        Ok(())
    }
}
