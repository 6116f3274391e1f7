//! The device's copy of one part, and of the state of its jobs.

use bytemuck::{Pod, Zeroable};
use wgpu::BufferUsages as Usage;

use super::{Gpu, Tuning};
use crate::assign::cost::Scaled;
use crate::assign::sections::corners;
use crate::assign::{Cost, Job, Part};

/// `LANES` in the shaders.
pub const WORKGROUP: usize = 32;
/// `HEADER` in the shaders.
pub const HEADER: usize = 128;
/// The most state for one part, in bytes: half of wgpu's default limit for a binding.
const MAX_STATE: usize = 64 << 20;

/// `Part` in the shaders.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PartRecord {
    pub rows: u32,
    pub columns: u32,
    pub width: u32,
    pub cost: u32,
    pub factor: f32,
    pub stride: u32,
    pub budget: u32,
}

/// `Job` in the shaders.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct JobRecord {
    pub pose: [[f32; 4]; 3],
    pub slot: u32,
    padding: [u32; 3],
}

impl JobRecord {
    pub fn new(job: &Job) -> Self {
        Self { pose: job.pose.single(), slot: job.slot as u32, padding: [0; 3] }
    }
}

/// The sizes of one job's state, in words.
#[derive(Clone, Copy)]
pub struct Layout {
    /// Entries in a row of the matrix.
    pub width: usize,
    pub stride: usize,
}

impl Layout {
    pub fn new(part: &Part, tuning: Tuning) -> Self {
        let padded = |count: usize| count.next_multiple_of(WORKGROUP);
        let (rows, columns) = (part.rows.len(), padded(part.columns.len()));
        let width = padded(tuning.list_width.min(columns));
        let matrix = HEADER + 3 * padded(rows);
        Self {
            width,
            stride: matrix + rows * width + 2 * columns + padded(columns / WORKGROUP) + 3 * padded(columns + rows + 1),
        }
    }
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
    pub layout: Layout,
    pub state: wgpu::Buffer,
    answers: wgpu::Buffer,
    staging: wgpu::Buffer,
    bindings: wgpu::BindGroup,
}

impl PartBuffers {
    /// How many jobs' states fit in one buffer.
    pub fn capacity(part: &Part, tuning: Tuning) -> usize {
        MAX_STATE / (4 * Layout::new(part, tuning).stride)
    }

    pub fn new(gpu: &Gpu, part: &Part, cost: Scaled, tuning: Tuning, shared: &Shared, capacity: usize) -> Self {
        let (rows, layout) = (part.rows.len(), Layout::new(part, tuning));
        let record = PartRecord {
            rows: rows as u32,
            columns: part.columns.len() as u32,
            width: layout.width as u32,
            cost: match cost.cost {
                Cost::Distance => 0,
                Cost::Squared => 1,
                Cost::LennardJones { .. } => 2,
            },
            factor: cost.factor,
            stride: layout.stride as u32,
            budget: tuning.budget,
        };
        let corners: Vec<_> = part.columns.chunks(WORKGROUP).flat_map(corners).collect();
        let flagged = part
            .rows
            .iter()
            .map(|p| (p, &false))
            .chain(part.columns.iter().zip(&part.core))
            .chain(corners.iter().map(|p| (p, &false)));
        let points: Vec<[f32; 4]> =
            flagged.map(|(p, &core)| [p.x as f32, p.y as f32, p.z as f32, core.into()]).collect();

        let answer_bytes = 4 * capacity * (1 + 2 * rows);
        let record = filled(gpu, bytemuck::bytes_of(&record), Usage::UNIFORM);
        let points = filled(gpu, bytemuck::cast_slice(&points), Usage::STORAGE);
        let state = buffer(gpu, 4 * capacity * layout.stride, Usage::STORAGE | Usage::COPY_DST | Usage::COPY_SRC);
        let answers = buffer(gpu, answer_bytes, Usage::STORAGE | Usage::COPY_SRC);
        let entries: Vec<_> = (0..)
            .zip([&record, &points, &shared.jobs, &state, &answers, &shared.counts])
            .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
            .collect();
        let bindings = gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &gpu.layout,
            entries: &entries,
        });
        Self { rows, layout, state, answers, staging: staging_buffer(gpu, answer_bytes), bindings }
    }

    pub fn answer_words(&self) -> usize {
        1 + 2 * self.rows
    }

    /// Empties a slot for a new start.
    pub fn clear(&self, encoder: &mut wgpu::CommandEncoder, slot: usize) {
        let bytes = 4 * self.layout.stride as u64;
        encoder.clear_buffer(&self.state, slot as u64 * bytes, Some(bytes));
    }

    pub fn dispatch(&self, encoder: &mut wgpu::CommandEncoder, kernel: &wgpu::ComputePipeline, [x, y]: [usize; 2]) {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(kernel);
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.dispatch_workgroups(x as u32, y as u32, 1);
    }

    /// Copies the answers of `count` jobs to where the host can read them.
    pub fn stage_answers(&self, encoder: &mut wgpu::CommandEncoder, count: usize) -> (&wgpu::Buffer, u64) {
        let bytes = (4 * count * self.answer_words()) as u64;
        encoder.copy_buffer_to_buffer(&self.answers, 0, &self.staging, 0, bytes);
        (&self.staging, bytes)
    }
}
