//! The rule by which `auto` chooses among the adapters. It never looks at a clock.

use wgpu::DeviceType;

use super::{Gpu, adapters};
use crate::assign::{Backend, Device};
use crate::error::{Error, Result};

/// The size of a job is its starts times its atoms. One core does this much in about a second, which is what a driver
/// and its kernels take to load.
const FOR_DISCRETE: usize = 500_000;
/// An integrated GPU has few units, and shares its power and memory with the cores that feed it.
const FOR_INTEGRATED: usize = 5_000_000;

/// DirectX is left out. Unless `dxcompiler.dll` is on the path, wgpu compiles for it with FXC, which takes half a minute over the
/// solver, and an adapter does not say which it will be.
fn least_job(kind: DeviceType, api: wgpu::Backend) -> Option<usize> {
    match kind {
        _ if api == wgpu::Backend::Dx12 => None,
        DeviceType::Cpu => None,
        DeviceType::DiscreteGpu => Some(FOR_DISCRETE),
        DeviceType::IntegratedGpu | DeviceType::VirtualGpu | DeviceType::Other => Some(FOR_INTEGRATED),
    }
}

/// The GPU for a job of some size, or why it cannot be opened. For a small job, no driver is loaded.
pub fn open_for_size(size: usize) -> Option<std::result::Result<Gpu, String>> {
    let adapters = if size < FOR_DISCRETE { Vec::new() } else { adapters() };
    let suits = |info: wgpu::AdapterInfo| least_job(info.device_type, info.backend).is_some_and(|least| size >= least);
    adapters.iter().find(|adapter| suits(adapter.get_info())).map(Gpu::open)
}

/// The GPU with this number in [`gpu_devices`].
pub fn open_adapter(index: usize) -> Result<Gpu> {
    let adapters = adapters();
    let missing = match adapters.len() {
        0 => "no GPU adapter was found\n  use --backend cpu, or install a Vulkan, Metal or DirectX 12 driver \
              (on Debian, mesa-vulkan-drivers has a software one)"
            .into(),
        _ => format!("there is no GPU adapter {index}\n  `xtalmatch devices` lists them"),
    };
    let adapter = adapters.get(index).ok_or(Error::Device(missing))?;
    Gpu::open(adapter).map_err(|cause| {
        Error::Device(format!("{} cannot be used: {cause}\n  use --backend cpu", adapter.get_info().name))
    })
}

/// The adapters, best first.
pub fn gpu_devices() -> Vec<Device> {
    let describe = |info: wgpu::AdapterInfo| Device {
        backend: Backend::Gpu,
        api: info.backend.to_string(),
        software: info.device_type == DeviceType::Cpu,
        default: false,
        least_job: least_job(info.device_type, info.backend),
        name: info.name,
    };
    adapters().iter().map(wgpu::Adapter::get_info).map(describe).collect()
}
