//! What the three jobs share: where a result goes, and in which form.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::console::{self, Progress};
use super::folder::{CHECKPOINT, Folder, REPORT, RESULT};
use super::{Failure, Outcome, screen, table};
use crate::{SearchOptions, SearchSummary};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Print the result as CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Write result.json, report.html, a CSV table and any structures into this folder
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Replace an earlier result in the folder
    #[arg(long, requires = "output")]
    force: bool,
    /// Go on from the checkpoint in the folder
    #[arg(long, requires = "output")]
    resume: bool,
}

impl OutputFlags {
    pub fn folder(&self) -> Option<&Path> {
        self.output.as_deref()
    }

    /// Whether the text for a person is all that is asked for.
    pub fn is_only_text(&self) -> bool {
        !self.json && !self.csv && self.output.is_none()
    }
}

/// A result in each of its forms.
pub trait Presentable: serde::Serialize {
    const CSV_NAME: &str;

    /// Whether the job was stopped before its end.
    fn is_partial(&self) -> bool;
    fn csv(&self) -> String;
    /// What `--csv` prints.
    fn printed_csv(&self) -> String {
        self.csv()
    }
    fn warnings(&self) -> Vec<String>;
}

/// A job under way.
pub struct Session<'a> {
    flags: &'a OutputFlags,
    folder: Option<Folder>,

    progress: Progress,
    began: Instant,
}

impl<'a> Session<'a> {
    /// Opens the folder, and lets the search report its progress, store checkpoints and resume one.
    pub fn start(flags: &'a OutputFlags, search: &mut SearchOptions) -> Outcome<Self> {
        let opened = flags.output.as_ref().map(|root| Folder::open(root, flags.force, flags.resume));
        let (folder, checkpoint) = opened.transpose()?.unzip();
        search.resume.extend(checkpoint.flatten());
        if flags.resume && search.resume.is_empty() {
            console::note("there is no checkpoint in the folder, so the run starts from the beginning");
        }
        let saver = folder.clone();
        let progress =
            Progress::start(move |text| saver.as_ref().map_or(Ok(()), |folder| folder.save_checkpoint(text)));
        (search.monitor, search.checkpoints) = (progress.monitor.clone(), folder.is_some());
        Ok(Self { flags, folder, progress, began: Instant::now() })
    }

    /// Names the checkpoint's file in an error about it.
    pub fn explain(&self, error: crate::Error) -> Failure {
        match (&self.flags.output, error) {
            (Some(root), error @ crate::Error::Checkpoint(_)) => {
                Failure::usage(format!("{}: {error}", root.join(CHECKPOINT).display()))
            }
            (_, error) => error.into(),
        }
    }

    /// Prints the result and saves it. Either is tried even if the other fails.
    pub fn finish<R: Presentable>(
        self,
        result: &R,
        text: impl Fn() -> String,
        files: impl Fn() -> Outcome<Vec<(String, String)>>,
    ) -> Outcome {
        let Self { flags, folder, progress, began, .. } = self;
        let said = progress.finish();
        let printed = console::print(&match (flags.json, flags.csv) {
            (true, _) => console::json(result),
            (_, true) => result.printed_csv(),
            _ => console::harmless(&text()),
        });
        for warning in result.warnings().iter().filter(|warning| !said.contains(warning)) {
            console::note(&screen::fitted(&format!("warning: {warning}")));
        }
        let ending = if result.is_partial() { "PARTIAL RESULT: a signal stopped the run after" } else { "done in" };
        let mut closing = format!("{ending} {:.2} s", began.elapsed().as_secs_f64());
        if let (Some(folder), Some(root)) = (folder, &flags.output) {
            save(&folder, result, files()?)?;
            closing += &format!("; wrote {}", root.display());
            closing += if result.is_partial() { "; the same command with --resume goes on from there" } else { "" };
        }
        console::note(&closing);
        printed
    }
}

/// Writes a result's own `files`, its table, its report and its JSON.
pub fn save<R: Presentable>(folder: &Folder, result: &R, mut files: Vec<(String, String)>) -> Outcome {
    let json = console::json(result);
    files.push((R::CSV_NAME.into(), result.csv()));
    files.push((REPORT.into(), crate::report(&json)?));
    // Last, so that a folder with a result is complete.
    files.push((RESULT.into(), json));
    folder.save(&files)
}

pub const PARTIAL: &str = "PARTIAL RESULT: the run was stopped early, and this is only the best so far.\n\n";

/// One line on the random starts. `unit` follows a cost.
pub fn search_line(search: &SearchSummary, unit: &str) -> String {
    let (Some(best), Some(median)) = (search.best_cost, search.median_cost) else {
        return match &search.skipped {
            Some(reason) => format!("no random starts: {reason}"),
            None => format!("no random starts; ran on {}", search.device),
        };
    };
    let SearchSummary { starts, atoms, mapped_atoms, device, cpu_fallbacks, best_hits, .. } = search;
    let fallbacks =
        table::remarks([(*cpu_fallbacks > 0, &format!(", {cpu_fallbacks} maps solved on the CPU instead"))]);
    let costs = format!("reached the lowest cost, {best:.4}{unit}; the median is {median:.4}{unit}");
    let [_, .., last] = search.stages[..] else {
        return format!(
            "{starts} starts of {atoms} on {mapped_atoms} atoms, on {device}{fallbacks}\n{best_hits} of them {costs}"
        );
    };
    let stages: Vec<String> =
        search.stages.iter().map(|stage| format!("{} of {}", stage.starts, stage.atoms)).collect();
    format!(
        "starts in stages: {} on {mapped_atoms} atoms, on {device}{fallbacks}\n{best_hits} of the last {} {costs}",
        stages.join(", then "),
        last.starts
    )
}
