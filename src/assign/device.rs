//! The devices of this machine.

use serde::{Deserialize, Serialize};

use super::{Backend, cpu, gpu};
use crate::monitor::Stage;

/// Something that can solve assignments.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Device {
    /// [`Backend::Gpu`] or [`Backend::Cpu`].
    pub backend: Backend,
    /// The adapter's name, or the CPU's vector instructions.
    pub name: String,
    /// `vulkan`, `metal`, `dx12` or `native`.
    pub api: String,
    /// Whether it is a GPU emulated on the CPU, which [`Backend::Auto`] never takes.
    pub software: bool,
    /// Whether [`Backend::Auto`] takes it for a large job.
    pub default: bool,
    /// The least starts times atoms for which [`Backend::Auto`] would take a GPU of its kind. None if never.
    #[serde(default)]
    pub least_job: Option<usize>,
}

pub fn cpu_name() -> String {
    format!("CPU ({})", cpu::level_name())
}

/// The GPU adapters, best first, and then the CPU.
pub fn devices() -> Vec<Device> {
    let (name, api) = (cpu_name(), "native".into());
    let cpu = Device { backend: Backend::Cpu, name, api, software: false, default: false, least_job: None };
    let (stage, mut devices) = (Stage::begin("devices"), gpu::gpu_devices());
    stage.end(format_args!("GPU adapters: {}", devices.len()));
    devices.push(cpu);
    let eligible = devices.iter_mut().filter(|device| device.least_job.is_some() || device.backend == Backend::Cpu);
    eligible.take(1).for_each(|device| device.default = true);
    devices
}
