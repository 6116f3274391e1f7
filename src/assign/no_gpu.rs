//! Takes the place of `gpu.rs` in a build without the `gpu` feature.

use super::{Device, Sections, Untrusted};
use crate::error::Error;

const MISSING: &str = "this build has no GPU support\n  use the CPU back end, or build with the `gpu` feature";

/// None is ever opened.
pub struct Gpu {
    pub name: String,
}

pub fn gpu_devices() -> Vec<Device> {
    Vec::new()
}

pub fn open_for_size(_size: usize) -> Option<Result<Gpu, String>> {
    None
}

pub fn open_adapter(_index: usize) -> Result<Gpu, Error> {
    Err(Error::Device(MISSING.into()))
}

pub fn solver<'a>(_: &'a Gpu, _: &'a Sections, _jobs: usize) -> Result<Box<dyn Untrusted + 'a>, String> {
    Err(MISSING.into())
}
