//! Watching and stopping a job from outside, and its log.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::workers::{TaskTrace, Workers};

/// One map of a cell with up to this many atoms is found and bent in a fraction of a second.
const QUICK_CELL: usize = 200;

/// Something that a running job reports.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Part of a stage is done.
    #[non_exhaustive]
    Progress {
        /// The stage's name, for people to read.
        stage: &'static str,
        /// Units of work done.
        done: u64,
        /// Units of work in the stage.
        total: u64,
        /// The lowest cost so far.
        best: Option<f64>,
    },
    /// A warning that should not wait for the end. The result repeats it.
    Warning(&'a str),
    /// The finished starts or pairs, as text to store and hand back in [`crate::SearchOptions::resume`].
    Checkpoint(&'a str),
}

type Listener = dyn Fn(Event<'_>) + Send + Sync;

/// A handle on a job. Clones share the listener and the stop signal.
#[derive(Clone, Default)]
pub struct Monitor {
    stop: Arc<AtomicBool>,
    listener: Option<Arc<Listener>>,
    /// The larger stage that its stages are part of. They are then logged as details, after this name.
    part_of: Option<String>,
    /// A small search that is part of another has none.
    workers: Option<Workers>,
}

impl Monitor {
    /// A monitor that calls `listener`, from any thread, with each event.
    pub fn new(listener: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), ..Self::default() }
    }

    /// Asks the job to return soon with what it has, marked as partial.
    pub fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    /// Whether [`Monitor::stop`] was called.
    pub fn stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Whether a step on a cell of this many atoms is to be given up halfway, so that a stop is answered within a second.
    pub(crate) fn abandons(&self, atoms: usize) -> bool {
        atoms > QUICK_CELL && self.stopped()
    }

    /// The same monitor, for a transformation that spreads its work. It is no part of the public API.
    #[doc(hidden)]
    #[must_use]
    pub fn with_workers(self, workers: Workers) -> Self {
        Self { workers: Some(workers), ..self }
    }

    pub(crate) fn workers(&self) -> Option<&Workers> {
        self.workers.as_ref().filter(|_| !self.stopped())
    }

    /// The same stop signal, with nobody listening.
    pub(crate) fn silent(&self) -> Self {
        Self { stop: self.stop.clone(), listener: None, part_of: self.part_of.clone(), workers: None }
    }

    /// The same monitor, for a small search that is one step of what is named.
    pub(crate) fn for_detail(&self, part_of: impl std::fmt::Display) -> Self {
        let is_logged = log::log_enabled!(target: "xtalmatch", log::Level::Debug);
        Self {
            part_of: Some(if is_logged { part_of.to_string() } else { String::new() }),
            workers: None,
            ..self.clone()
        }
    }

    pub(crate) fn stage(&self, name: &'static str) -> Stage {
        match &self.part_of {
            Some(whole) => Stage { level: log::Level::Debug, ..Stage::begin(format!("{whole}, {name}")) },
            None => Stage::begin(name),
        }
    }

    /// The tasks of a job's own stages are details of the log. Those of a smaller search are not logged.
    pub(crate) fn tasks(&self, name: &'static str) -> TaskTrace {
        TaskTrace::new(name, self.part_of.is_none() && log::log_enabled!(target: "xtalmatch", log::Level::Debug))
    }

    pub(crate) fn send(&self, event: Event<'_>) {
        if let Some(listener) = &self.listener {
            listener(event);
        }
    }

    pub(crate) fn progress(&self, stage: &'static str, done: usize, total: usize, best: Option<f64>) {
        self.send(Event::Progress { stage, done: done as u64, total: total as u64, best });
    }
}

impl std::fmt::Debug for Monitor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Monitor").field("stopped", &self.stopped()).finish_non_exhaustive()
    }
}

/// A stage of a job. At its end it writes a line to the [`log`], under the target `xtalmatch`.
pub(crate) struct Stage {
    name: String,
    level: log::Level,
    began: Instant,
}

impl Stage {
    pub fn begin(name: impl Into<String>) -> Self {
        Self { name: name.into(), level: log::Level::Info, began: Instant::now() }
    }

    /// `outcome` says what it kept and dropped.
    pub fn end(self, outcome: std::fmt::Arguments) {
        log::log!(target: "xtalmatch", self.level, "{}: {:.3} s; {outcome}", self.name, self.began.elapsed().as_secs_f64());
    }
}
