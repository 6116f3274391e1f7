//! A device, its compiled kernels, and its faults.

use std::sync::{Arc, OnceLock, mpsc};
use std::time::Duration;

const COMMON: &str = include_str!("../../../shaders/common.wgsl");
/// Each kernel's name and text. [`source`] completes it.
pub const KERNELS: [(&str, &str); 2] =
    [("costs", include_str!("../../../shaders/costs.wgsl")), ("solve", include_str!("../../../shaders/solve.wgsl"))];
/// A device that takes longer than this over one submission counts as lost.
const PATIENCE: Duration = Duration::from_secs(120);

pub fn source(kernel: &str) -> String {
    format!("{COMMON}\n{kernel}")
}

/// Every adapter, best first: discrete GPUs, integrated ones, then software.
pub fn adapters() -> Vec<wgpu::Adapter> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    adapters.sort_by_key(|adapter| match adapter.get_info().device_type {
        wgpu::DeviceType::DiscreteGpu => 0,
        wgpu::DeviceType::IntegratedGpu => 1,
        wgpu::DeviceType::VirtualGpu | wgpu::DeviceType::Other => 2,
        wgpu::DeviceType::Cpu => 3,
    });
    adapters
}

pub struct Gpu {
    pub name: String,
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pub(super) layout: wgpu::BindGroupLayout,
    pub(super) costs: wgpu::ComputePipeline,
    pub(super) solve: wgpu::ComputePipeline,
    /// The first error that the device reported. Without a handler, wgpu would panic.
    fault: Arc<OnceLock<String>>,
}

impl Gpu {
    /// Opens the adapter with wgpu's default limits and no optional features.
    pub fn open(adapter: &wgpu::Adapter) -> Result<Self, String> {
        Self::open_counting(adapter, false)
    }

    /// With `counting`, the kernels fill [`super::Counts`], and are slower.
    pub fn open_counting(adapter: &wgpu::Adapter, counting: bool) -> Result<Self, String> {
        let (device, queue) =
            pollster::block_on(adapter.request_device(&Default::default())).map_err(|e| e.to_string())?;
        let fault = Arc::new(OnceLock::new());
        let record = |fault: Arc<OnceLock<String>>| move |text: String| drop(fault.set(text));
        let (on_error, on_loss) = (record(fault.clone()), record(fault.clone()));
        device.on_uncaptured_error(Arc::new(move |error| on_error(error.to_string())));
        device.set_device_lost_callback(move |_, text| on_loss(format!("the device was lost. {text}")));

        let storage = |read_only| wgpu::BufferBindingType::Storage { read_only };
        let kinds = [
            wgpu::BufferBindingType::Uniform,
            storage(true),
            storage(true),
            storage(false),
            storage(false),
            storage(false),
        ];
        let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None },
            count: None,
        };
        let entries: Vec<_> = (0..).zip(kinds).map(entry).collect();
        let layout =
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries });
        let pipeline_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&layout)],
            ..Default::default()
        });
        let [costs, solve] = KERNELS.map(|(name, kernel)| {
            let source = wgpu::ShaderSource::Wgsl(source(kernel).into());
            device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(name),
                layout: Some(&pipeline_layout),
                module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(name), source }),
                entry_point: Some("main"),
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &[("COUNTING", f64::from(counting))],
                    ..Default::default()
                },
                cache: None,
            })
        });
        let gpu = Self { name: adapter.get_info().name, device, queue, layout, costs, solve, fault };
        gpu.health().map(|()| gpu)
    }

    pub(super) fn health(&self) -> Result<(), String> {
        self.fault.get().cloned().map_or(Ok(()), Err)
    }

    /// Submits `encoder`, waits for it, and reads the given number of bytes from each buffer.
    pub(super) fn submit_and_read(
        &self,
        encoder: wgpu::CommandEncoder,
        wanted: &[(&wgpu::Buffer, u64)],
    ) -> Result<Vec<Vec<i32>>, String> {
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
        for _ in wanted {
            mapped.recv_timeout(PATIENCE).map_err(|e| e.to_string())?.map_err(|e| e.to_string())?;
        }
        self.health()?;
        let read = |&(buffer, bytes): &(&wgpu::Buffer, u64)| {
            let words = bytemuck::pod_collect_to_vec(&buffer.get_mapped_range(..bytes).map_err(|e| e.to_string())?);
            buffer.unmap();
            Ok(words)
        };
        wanted.iter().map(read).collect()
    }
}
