//! A device, its compiled kernels, and its faults.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::{Duration, Instant};

use super::shield::{Shielded, shielded};

macro_rules! kernel {
    ($($file:literal),*) => { concat!($(include_str!(concat!("../../../shaders/", $file, ".wgsl")), "\n"),*) };
}

/// Each kernel's name and whole text.
pub const KERNELS: [(&str, &str); 2] =
    [("costs", kernel!("common", "costs")), ("solve", kernel!("common", "solve", "bids", "paths"))];
/// A device that takes longer than this over one submission counts as lost.
const PATIENCE: Duration = Duration::from_secs(120);
/// How often a waiting thread looks whether another has met a fault.
const FAULT_CHECK_INTERVAL: Duration = Duration::from_millis(50);

/// Every adapter, best first: discrete GPUs, integrated ones, then software. Of each kind, DirectX comes last.
pub fn adapters() -> Vec<wgpu::Adapter> {
    let found = shielded(|| {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        Ok(pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all())))
    });
    let mut adapters = found.unwrap_or_default();
    adapters.sort_by_key(|adapter| {
        let info = adapter.get_info();
        let kind = match info.device_type {
            wgpu::DeviceType::DiscreteGpu => 0,
            wgpu::DeviceType::IntegratedGpu => 1,
            wgpu::DeviceType::VirtualGpu | wgpu::DeviceType::Other => 2,
            wgpu::DeviceType::Cpu => 3,
        };
        (kind, info.backend == wgpu::Backend::Dx12)
    });
    adapters
}

pub struct Gpu {
    pub name: String,
    pub(super) is_software: bool,
    pub(super) device: Shielded<wgpu::Device>,
    pub(super) queue: Shielded<wgpu::Queue>,
    pub(super) layout: Shielded<wgpu::BindGroupLayout>,
    /// By the kernel's place in [`KERNELS`], and its words of workgroup memory for the state.
    pipelines: Shielded<Mutex<BTreeMap<(usize, usize), wgpu::ComputePipeline>>>,
    is_counting: bool,
    /// The first error that the device reported. Without a handler, wgpu would panic.
    fault: Arc<OnceLock<String>>,
}

/// Dropping a queue waits until the device is idle, with no timeout, and aborts on any error but a lost device. So the queue
/// of a device that has failed, and may hang, is left to the end of the process.
impl Drop for Gpu {
    fn drop(&mut self) {
        if self.health().is_err() {
            self.queue.abandon();
        }
    }
}

fn bind_group_layout(device: &wgpu::Device) -> wgpu::BindGroupLayout {
    let storage = [true, true, false, false, false].map(|read_only| wgpu::BufferBindingType::Storage { read_only });
    let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None },
        count: None,
    };
    let entries: Vec<_> = (0..).zip([wgpu::BufferBindingType::Uniform].into_iter().chain(storage)).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

impl Gpu {
    /// Opens the adapter with wgpu's default limits and no optional features.
    pub fn open(adapter: &wgpu::Adapter) -> Result<Self, String> {
        Self::open_counting(adapter, false)
    }

    /// With `is_counting`, the kernels fill [`super::Counts`], and are slower.
    pub fn open_counting(adapter: &wgpu::Adapter, is_counting: bool) -> Result<Self, String> {
        shielded(|| {
            let request = adapter.request_device(&Default::default());
            let (device, queue) = pollster::block_on(request).map_err(|e| e.to_string())?;
            let fault = Arc::new(OnceLock::new());
            let record = |fault: Arc<OnceLock<String>>| move |text: String| drop(fault.set(text));
            let (on_error, on_loss) = (record(fault.clone()), record(fault.clone()));
            device.on_uncaptured_error(Arc::new(move |error| on_error(error.to_string())));
            device.set_device_lost_callback(move |_, text| on_loss(format!("the device was lost. {text}")));
            let gpu = Self {
                name: adapter.get_info().name,
                is_software: adapter.get_info().device_type == wgpu::DeviceType::Cpu,
                layout: Shielded::new(bind_group_layout(&device)),
                device: Shielded::new(device),
                queue: Shielded::new(queue),
                pipelines: Shielded::new(Mutex::default()),
                is_counting,
                fault,
            };
            gpu.costs();
            gpu.health().map(|()| gpu)
        })
    }

    pub(super) fn costs(&self) -> wgpu::ComputePipeline {
        self.pipeline(0, 0)
    }

    /// A small job takes little workgroup memory, so that more of them run at once.
    pub(super) fn solve(&self, fast_words: usize) -> wgpu::ComputePipeline {
        self.pipeline(1, fast_words)
    }

    fn pipeline(&self, kernel: usize, fast_words: usize) -> wgpu::ComputePipeline {
        let compile = || {
            let (label, source) = (Some(KERNELS[kernel].0), wgpu::ShaderSource::Wgsl(KERNELS[kernel].1.into()));
            let constants = [("COUNTING", f64::from(self.is_counting)), ("FAST", fast_words as f64)];
            let layout =
                wgpu::PipelineLayoutDescriptor { bind_group_layouts: &[Some(&self.layout)], ..Default::default() };
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label,
                layout: Some(&self.device.create_pipeline_layout(&layout)),
                module: &self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
                entry_point: Some("main"),
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &constants[..if fast_words > 0 { 2 } else { 1 }],
                    // The kernels count on it. Metal and DirectX do not do it themselves, so naga adds the code.
                    zero_initialize_workgroup_memory: true,
                },
                cache: None,
            })
        };
        let mut pipelines = self.pipelines.lock().unwrap_or_else(|e| e.into_inner());
        pipelines.entry((kernel, fast_words)).or_insert_with(compile).clone()
    }

    pub(super) fn health(&self) -> Result<(), String> {
        self.fault.get().cloned().map_or(Ok(()), Err)
    }

    /// Runs something that calls the driver. After a fault or a panic, nothing else does.
    pub(super) fn guarded<T>(&self, call: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
        self.health()?;
        let outcome = shielded(call).map_err(|cause| self.fault.get_or_init(|| cause).clone())?;
        self.health().map(|()| outcome)
    }

    /// Submits `encoder`, waits for it, and hands the given number of bytes of each buffer to `read`.
    pub(super) fn submit_and_read(
        &self,
        encoder: wgpu::CommandEncoder,
        wanted: &[(&wgpu::Buffer, u64)],
        mut read: impl FnMut(usize, &[u32]),
    ) -> Result<(), String> {
        self.health()?;
        let (sender, mapped) = mpsc::channel();
        for &(buffer, bytes) in wanted {
            let sender = sender.clone();
            encoder.map_buffer_on_submit(buffer, wgpu::MapMode::Read, ..bytes, move |result| drop(sender.send(result)));
        }
        drop(sender);
        let submission = self.queue.submit([encoder.finish()]);
        self.health()?;
        let wait = wgpu::PollType::Wait { submission_index: submission, timeout: Some(PATIENCE) };
        self.device.poll(wait).map_err(|e| e.to_string())?;
        // Another thread's poll may be the one that calls back, and it may have panicked first.
        let began = Instant::now();
        for _ in wanted {
            loop {
                self.health()?;
                match mapped.recv_timeout(FAULT_CHECK_INTERVAL) {
                    Err(mpsc::RecvTimeoutError::Timeout) if began.elapsed() < PATIENCE => {}
                    outcome => break outcome.map_err(|e| e.to_string())?.map_err(|e| e.to_string())?,
                }
            }
        }
        for (index, &(buffer, bytes)) in wanted.iter().enumerate() {
            let view = buffer.get_mapped_range(..bytes).map_err(|e| e.to_string())?;
            read(index, bytemuck::try_cast_slice(&view).map_err(|e| e.to_string())?);
            drop(view);
            buffer.unmap();
        }
        self.health()
    }
}
