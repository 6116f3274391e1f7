//! Standard output, standard error, the log and the progress bar.

use std::io::{ErrorKind, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::signals::stop_on_signal;
use super::{Failure, Outcome};
use crate::{Event, Monitor};

/// It is hidden but while a job runs on a terminal.
static BAR: LazyLock<ProgressBar> = LazyLock::new(ProgressBar::hidden);

/// File names and file contents must not steer the terminal.
pub fn harmless(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { '\u{fffd}' } else { c }).collect()
}

/// Writes a result. A reader that has left, as `head` does, is no error.
pub fn print(text: &str) -> Outcome {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::other(format!("standard output cannot be written: {cause}")))
        }
        _ => Ok(()),
    }
}

/// A line on standard error, above any progress bar.
pub fn note(line: &str) {
    let _ = BAR.suspend(|| writeln!(std::io::stderr(), "{}", harmless(line)));
}

struct Logger;

impl log::Log for Logger {
    /// wgpu has a log too, which is of no use to a crystallographer.
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.target() == "xtalmatch"
    }

    fn log(&self, record: &log::Record) {
        if self.enabled(record.metadata()) {
            note(&format!("{}{}", if record.level() > log::Level::Info { "  " } else { "" }, record.args()));
        }
    }

    fn flush(&self) {}
}

/// Shows the stages for one `-v`, and their details for two. A program that has a logger already keeps it.
pub fn show_log(verbosity: u8) {
    if verbosity > 0 && log::set_logger(&Logger).is_ok() {
        log::set_max_level(if verbosity == 1 { log::LevelFilter::Info } else { log::LevelFilter::Debug });
    }
}

pub fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(value).unwrap_or_default() + "\n"
}

/// Shows a job's progress and its warnings. The bar is cleared when this is dropped.
pub struct Progress {
    pub monitor: Monitor,
    said: Arc<Mutex<Vec<String>>>,
}

fn show_progress(stage: &'static str, done: u64, total: u64, best: Option<f64>) {
    if BAR.prefix() != stage {
        BAR.reset();
        BAR.set_prefix(stage);
    }
    BAR.update(|state| {
        state.set_len(total);
        state.set_pos(done);
    });
    BAR.set_message(best.map_or(String::new(), |best| format!("best {best:.4}")));
}

impl Progress {
    /// `save` stores a checkpoint. From here on, Ctrl-C stops the job and keeps what it has.
    pub fn start(save: impl Fn(&str) -> Outcome + Send + Sync + 'static) -> Self {
        let style = ProgressStyle::with_template("{prefix:>11} {wide_bar} {percent:>3}%  {msg}  {eta} left");
        BAR.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        BAR.set_draw_target(ProgressDrawTarget::stderr());
        let (said, has_warned) = (Arc::<Mutex<Vec<String>>>::default(), AtomicBool::new(false));
        let saying = said.clone();
        let monitor = Monitor::new(move |event| match event {
            Event::Progress { stage, done, total, best } if !BAR.is_hidden() => show_progress(stage, done, total, best),
            Event::Warning(warning) => {
                note(&format!("warning: {warning}"));
                saying.lock().into_iter().for_each(|mut said| said.push(warning.into()));
            }
            Event::Checkpoint(text) => match save(text) {
                Err(failure) if !has_warned.swap(true, Ordering::Relaxed) => {
                    note(&format!("warning: {}", failure.message))
                }
                _ => {}
            },
            _ => {}
        });
        stop_on_signal(monitor.clone());
        Self { monitor, said }
    }

    /// Clears the bar, and returns the warnings that were already shown.
    pub fn finish(self) -> Vec<String> {
        self.said.lock().map(|said| said.clone()).unwrap_or_default()
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        BAR.finish_and_clear();
        BAR.set_draw_target(ProgressDrawTarget::hidden());
    }
}
