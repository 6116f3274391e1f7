//! The device's copy of one part, and of the state of its jobs.

use bytemuck::{Pod, Zeroable};
use wgpu::BufferUsages as Usage;

use super::{Gpu, Tuning};
use crate::assign::cost::Scaled;
use crate::assign::sections::{corners, spatial_order};
use crate::assign::{Cost, Job, Part};
use crate::math::Vec3;

/// `LANES` in the shaders.
pub const WORKGROUP: usize = 32;
/// `HEADER` in the shaders.
const HEADER: usize = 128;
/// The words of one record for each lane, and `FIRST_RECORDS` in the shaders.
const RECORDS: (usize, usize) = (3 * WORKGROUP, 8);
/// The most state that a solver keeps in workgroup memory, in words. With its other variables that fills the 16 kB
/// which every device has. It is taken in steps of the second number, so that few kernels are compiled.
const FAST_WORDS: (usize, usize) = (3456, 384);
/// A corner of a tile's box has 10 bits for each axis.
const BOX_STEPS: f64 = 1023.0;
/// The most state for one part, in bytes: half of wgpu's default limit for a binding.
const MAX_STATE: usize = 64 << 20;

/// `Part` in the shaders.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PartRecord {
    pub origin: [f32; 3],
    pub step: f32,
    pub rows: u32,
    pub columns: u32,
    pub cost: u32,
    pub factor: f32,
    pub stride: u32,
    pub fast: u32,
    pub budget: u32,
    padding: u32,
}

/// `Job` in the shaders.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct JobRecord {
    pub pose: [[f32; 4]; 3],
    pub slot: u32,
    pub stamp: u32,
    padding: [u32; 2],
}

impl JobRecord {
    pub fn new(job: &Job, stamp: u32) -> Self {
        Self { pose: job.pose.single(), slot: job.slot as u32, stamp, padding: [0; 2] }
    }
}

/// The sizes of one job's state, in words.
#[derive(Clone, Copy)]
pub struct StateLayout {
    /// How many of the first lie in workgroup memory.
    pub fast: usize,
    pub stride: usize,
}

impl StateLayout {
    /// Where the rows' lists start.
    pub fn lists(part: &Part) -> usize {
        let padded = |count: usize| count.next_multiple_of(WORKGROUP);
        let columns = padded(part.columns.len());
        RECORDS.0 * RECORDS.1 + padded(columns / WORKGROUP) + 2 * columns + 3 * padded(part.rows.len())
    }

    pub fn new(part: &Part, tuning: Tuning) -> Self {
        let (rows, tiles, lists) = (part.rows.len(), part.columns.len().div_ceil(WORKGROUP), Self::lists(part));
        // A lane has at most a record for each tile, and one for the search's free row.
        let stride = lists + rows * WORKGROUP + HEADER + RECORDS.0 * (tiles + 1);
        Self { fast: lists.min(tuning.fast_words).min(FAST_WORDS.0), stride }
    }
}

/// `geometry` in the shaders, and the origin and step of its boxes.
fn geometry(part: &Part) -> (Vec<u32>, Vec3, f64) {
    let [low, high] = corners(&part.columns);
    // Half a step on each side keeps a box around its columns after rounding to f32.
    let step = ((high - low).max() / (BOX_STEPS - 2.0)).max(f32::EPSILON.into());
    let origin = low.add_scalar(-step);
    let packed = |corner: Vec3, round: fn(f64) -> f64| {
        let steps = ((corner - origin) / step).map(|x| round(x).clamp(0.0, BOX_STEPS) as u32);
        steps.x | steps.y << 10 | steps.z << 20
    };
    let by_axis = |points: &[Vec3]| {
        (0..3).flat_map(|axis| points.iter().map(move |p| (p[axis] as f32).to_bits())).collect::<Vec<_>>()
    };
    let boxes = part.columns.chunks(WORKGROUP).map(corners);
    let boxes = boxes.flat_map(|[low, high]| [packed(low, |x| (x - 0.5).floor()), packed(high, |x| (x + 0.5).ceil())]);
    let mut words = [by_axis(&part.rows), by_axis(&part.columns)].concat();
    words.extend(part.core.iter().map(|&core| u32::from(core)).chain(boxes));
    words.extend(spatial_order(&part.rows).into_iter().map(|row| row as u32));
    (words, origin, step)
}

fn buffer(gpu: &Gpu, bytes: usize, usage: Usage) -> wgpu::Buffer {
    gpu.device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: bytes as u64,
        usage,
        mapped_at_creation: false,
    })
}

fn filled(gpu: &Gpu, bytes: &[u8], usage: Usage) -> wgpu::Buffer {
    let buffer = buffer(gpu, bytes.len(), usage | Usage::COPY_DST);
    gpu.queue.write_buffer(&buffer, 0, bytes);
    buffer
}

/// The buffers that all parts share.
pub struct Shared {
    pub jobs: wgpu::Buffer,
    pub counts: wgpu::Buffer,
}

impl Shared {
    pub const COUNT_BYTES: u64 = 12;

    pub fn new(gpu: &Gpu, capacity: usize) -> Self {
        let usage = Usage::STORAGE | Usage::COPY_DST | Usage::COPY_SRC;
        Self {
            jobs: buffer(gpu, capacity * size_of::<JobRecord>(), usage),
            counts: buffer(gpu, Self::COUNT_BYTES as usize, usage),
        }
    }
}

pub fn staging_buffer(gpu: &Gpu, bytes: usize) -> wgpu::Buffer {
    buffer(gpu, bytes, Usage::MAP_READ | Usage::COPY_DST)
}

pub struct PartBuffers {
    pub rows: usize,
    pub layout: StateLayout,
    pub state: wgpu::Buffer,
    answers: wgpu::Buffer,
    staging: wgpu::Buffer,
    bindings: wgpu::BindGroup,
    costs: wgpu::ComputePipeline,
    solve: wgpu::ComputePipeline,
}

impl PartBuffers {
    /// How many jobs' states fit in one buffer.
    pub fn capacity(part: &Part, tuning: Tuning) -> usize {
        MAX_STATE / (4 * StateLayout::new(part, tuning).stride)
    }

    pub fn new(gpu: &Gpu, part: &Part, cost: Scaled, tuning: Tuning, shared: &Shared, capacity: usize) -> Self {
        let (rows, layout) = (part.rows.len(), StateLayout::new(part, tuning));
        let (geometry, origin, step) = geometry(part);
        let record = PartRecord {
            origin: origin.cast().into(),
            step: step as f32,
            rows: rows as u32,
            columns: part.columns.len() as u32,
            cost: match cost.cost {
                Cost::Distance => 0,
                Cost::Squared => 1,
                Cost::LennardJones { .. } => 2,
            },
            factor: cost.factor,
            stride: layout.stride as u32,
            fast: layout.fast as u32,
            budget: tuning.budget,
            padding: 0,
        };
        let answer_bytes = 4 * capacity * Self::answer_words(rows);
        let record = filled(gpu, bytemuck::bytes_of(&record), Usage::UNIFORM);
        let geometry = filled(gpu, bytemuck::cast_slice(&geometry), Usage::STORAGE);
        let state = buffer(gpu, 4 * capacity * layout.stride, Usage::STORAGE | Usage::COPY_DST | Usage::COPY_SRC);
        let answers = buffer(gpu, answer_bytes, Usage::STORAGE | Usage::COPY_SRC);
        let entries: Vec<_> = (0..)
            .zip([&record, &geometry, &shared.jobs, &state, &answers, &shared.counts])
            .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
            .collect();
        let bindings = gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &gpu.layout,
            entries: &entries,
        });
        let (costs, solve) = (gpu.costs(), gpu.solve(layout.fast.max(1).next_multiple_of(FAST_WORDS.1)));
        Self { rows, layout, state, answers, staging: staging_buffer(gpu, answer_bytes), bindings, costs, solve }
    }

    /// A status, a checksum, and each row's column and price.
    pub fn answer_words(rows: usize) -> usize {
        2 + 2 * rows
    }

    /// Empties slots for new starts.
    pub fn clear(&self, encoder: &mut wgpu::CommandEncoder, slots: std::ops::Range<usize>) {
        let bytes = 4 * self.layout.stride as u64;
        encoder.clear_buffer(&self.state, slots.start as u64 * bytes, Some(slots.len() as u64 * bytes));
    }

    pub fn list_rows(&self, pass: &mut wgpu::ComputePass, jobs: usize) {
        pass.set_pipeline(&self.costs);
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.dispatch_workgroups(self.rows.div_ceil(WORKGROUP) as u32, jobs as u32, 1);
    }

    pub fn solve(&self, pass: &mut wgpu::ComputePass, jobs: usize, dispatches: usize) {
        pass.set_pipeline(&self.solve);
        pass.set_bind_group(0, &self.bindings, &[]);
        (0..dispatches).for_each(|_| pass.dispatch_workgroups(jobs as u32, 1, 1));
    }

    /// Copies the answers of `count` jobs to where the host can read them.
    pub fn stage_answers(&self, encoder: &mut wgpu::CommandEncoder, count: usize) -> (&wgpu::Buffer, u64) {
        let bytes = (4 * count * Self::answer_words(self.rows)) as u64;
        encoder.copy_buffer_to_buffer(&self.answers, 0, &self.staging, 0, bytes);
        (&self.staging, bytes)
    }
}
