//! `xtalmatch devices`.

use super::table::{self, row};
use super::{Outcome, console};
use crate::{Backend, Device};

#[derive(clap::Args)]
pub struct DevicesFlags {
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(flags: &DevicesFlags) -> Outcome {
    let devices = crate::devices();
    if flags.json {
        let json = serde_json::json!({ "format": crate::FORMAT, "kind": "devices", "devices": devices });
        return console::print(&console::json(&json));
    }
    let line = |(index, device): (usize, &Device)| {
        let flag = if device.backend == Backend::Cpu { "--backend cpu".into() } else { format!("--adapter {index}") };
        let remark = match device.least_job {
            Some(least) if device.default => format!("auto takes it where starts × atoms is {least} or more"),
            Some(_) => "auto takes an earlier one".into(),
            None if device.software => "software: right, but slow; auto never takes it".into(),
            None if device.backend == Backend::Gpu => {
                "its kernels can take half a minute to compile; auto never takes it".into()
            }
            None if device.default => "auto takes it for every job".into(),
            None => "auto takes it for any smaller job; the default is 1000 starts × 180 atoms".into(),
        };
        row![flag, device.name, device.api, remark]
    };
    console::print(&table::aligned("<<<<", &devices.iter().enumerate().map(line).collect::<Vec<_>>()))
}
