//! Choosing between the GPU and the CPU.

use serde::{Deserialize, Serialize};

use super::cpu::{self, CpuSolver};
use super::gpu::{self, Gpu, GpuSolver, Tuning};
use super::guard::{Faults, Guard, Untrusted};
use super::{Sections, Solver};
use crate::error::{Error, Result};
use crate::monitor::Monitor;

/// Where assignments are solved.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU where there is one and the job is large, else the CPU
    #[default]
    Auto,
    /// Any adapter, a software one too
    Gpu,
    /// The CPU
    Cpu,
}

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
}

fn is_software(adapter: &wgpu::Adapter) -> bool {
    adapter.get_info().device_type == wgpu::DeviceType::Cpu
}

fn cpu_name() -> String {
    format!("CPU ({})", cpu::level_name())
}

/// The GPU adapters, best first, and then the CPU.
pub fn devices() -> Vec<Device> {
    let describe = |adapter: &wgpu::Adapter| {
        let info = adapter.get_info();
        Device {
            backend: Backend::Gpu,
            name: info.name,
            api: info.backend.to_string(),
            software: is_software(adapter),
            default: false,
        }
    };
    let cpu = Device { backend: Backend::Cpu, name: cpu_name(), api: "native".into(), software: false, default: false };
    let mut devices: Vec<Device> = gpu::adapters().iter().map(describe).chain([cpu]).collect();
    devices.iter_mut().filter(|device| !device.software).take(1).for_each(|device| device.default = true);
    devices
}

/// Makes a device's solver for some sections and a number of jobs.
type Opener =
    dyn for<'a> Fn(&'a Gpu, &'a Sections, usize) -> std::result::Result<Box<dyn Untrusted + 'a>, String> + Sync;

/// The chosen back end, open for one job.
pub struct Engine {
    gpu: Option<Gpu>,
    pub(crate) opener: Box<Opener>,
    pub(crate) faults: Faults,
}

impl Engine {
    /// `adapter` is an index into [`devices`].
    pub fn open(backend: Backend, adapter: Option<usize>, monitor: &Monitor) -> Result<Self> {
        let faults = Faults { monitor: monitor.clone(), ..Faults::default() };
        let gpu = match (backend, adapter) {
            (Backend::Cpu, Some(_)) => {
                return Err(Error::Options("--adapter picks a GPU, but --backend is cpu".into()));
            }
            (Backend::Cpu, None) => None,
            (Backend::Auto, None) => {
                let hardware = gpu::adapters().into_iter().find(|adapter| !is_software(adapter));
                hardware.and_then(|adapter| Gpu::open(&adapter).inspect_err(|cause| faults.report(cause)).ok())
            }
            (_, index) => Some(open_adapter(index.unwrap_or(0))?),
        };
        let opener: Box<Opener> =
            Box::new(|gpu, sections, jobs| Ok(Box::new(GpuSolver::new(gpu, sections, jobs, Tuning::default())?)));
        Ok(Self { gpu, opener, faults })
    }

    pub fn backend(&self) -> Backend {
        if self.gpu.is_some() { Backend::Gpu } else { Backend::Cpu }
    }

    pub fn device(&self) -> String {
        self.gpu.as_ref().map_or_else(cpu_name, |gpu| gpu.name.clone())
    }

    /// How many solvers to run side by side: one for each thread, or two to keep a device busy.
    pub fn streams(&self) -> usize {
        if self.gpu.is_some() { 2 } else { rayon::current_num_threads() }
    }

    /// A solver for up to `jobs` jobs at once.
    pub fn solver<'a>(&'a self, sections: &'a Sections, jobs: usize) -> Box<dyn Solver + 'a> {
        match &self.gpu {
            Some(gpu) => Box::new(Guard::new((self.opener)(gpu, sections, jobs), sections, &self.faults)),
            None => Box::new(CpuSolver::new(sections)),
        }
    }
}

fn open_adapter(index: usize) -> Result<Gpu> {
    let adapters = gpu::adapters();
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
