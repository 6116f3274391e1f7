//! `xtalmatch devices`.

use xtalmatch::{Backend, Device};

use super::table::{self, row};
use super::{Outcome, console};

#[derive(clap::Args)]
pub struct Arguments {
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let devices = xtalmatch::devices();
    if arguments.json {
        return console::print(&console::json(
            &serde_json::json!({ "format": xtalmatch::FORMAT, "kind": "devices", "devices": devices }),
        ));
    }
    let line = |(index, device): (usize, &Device)| {
        let flag = if device.backend == Backend::Cpu { "--backend cpu".into() } else { format!("--adapter {index}") };
        let remark = match (device.default, device.software) {
            (true, _) if device.backend == Backend::Gpu => "the default for a large job",
            (true, _) => "the default",
            (_, true) => "software: right, but slow, and never the default",
            _ => "",
        };
        row![flag, device.name, device.api, remark]
    };
    console::print(&table::aligned("<<<<", &devices.iter().enumerate().map(line).collect::<Vec<_>>()))
}
