//! `xtalmatch report`.

use std::path::PathBuf;

use super::{Failure, Outcome, console, folder};
use crate::format::read_text;

#[derive(clap::Args)]
pub struct ReportFlags {
    /// A result.json, its folder, or what --json printed
    result: PathBuf,
    /// The page to write, a folder for it, or - for standard output [default: report.html beside the result]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace a file that is already there
    #[arg(long)]
    force: bool,
}

pub fn run(flags: &ReportFlags) -> Outcome {
    let result = if flags.result.is_dir() { flags.result.join(folder::RESULT) } else { flags.result.clone() };
    let page = read_text(&result).and_then(|json| crate::report(&json));
    let page = page.map_err(|error| match error {
        crate::Error::Input { file: None, line, .. } => {
            Failure::usage(format!("{}{}{error}", result.display(), if line.is_some() { ", " } else { ": " }))
        }
        other => other.into(),
    })?;
    let path = match &flags.output {
        Some(path) if path.as_os_str() == "-" => return console::print(&page),
        Some(path) if path.is_dir() || path.extension().is_none() => path.join(folder::REPORT),
        Some(path) => path.clone(),
        None => result.with_file_name(folder::REPORT),
    };
    folder::write_whole(&path, &page, flags.force)?;
    console::note(&format!("wrote {}", path.display()));
    Ok(())
}
