//! Work that runs side by side: on other machines, and in the log's trace of a job's tasks.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize};

type Exchange = dyn Fn(Vec<String>) -> Option<Vec<String>> + Send + Sync;

/// Other machines that have the same job. Each task is a pure function of the job, so the result is the local one.
#[derive(Clone)]
pub struct Workers {
    /// The most tasks to make of one step.
    pub(crate) count: usize,
    exchange: Arc<Exchange>,
}

impl Workers {
    /// `exchange` has each text run by [`crate::bindings::transform_task`], and returns the answers in order, or nothing.
    pub fn new(count: usize, exchange: impl Fn(Vec<String>) -> Option<Vec<String>> + Send + Sync + 'static) -> Self {
        Self { count: count.max(1), exchange: Arc::new(exchange) }
    }

    /// The answers to tasks of one `kind`, as `transform/tasks.rs` names it. Without them, the caller does the work itself.
    pub(crate) fn run<R: DeserializeOwned>(&self, kind: &str, tasks: impl Iterator<Item: Serialize>) -> Option<Vec<R>> {
        let text = |task| Some(format!("{{\"{kind}\":{}}}", serde_json::to_string(&task).ok()?));
        let texts: Vec<String> = tasks.map(text).collect::<Option<_>>()?;
        let count = texts.len();
        let answers = (self.exchange)(texts).filter(|answers| answers.len() == count)?;
        answers.iter().map(|answer| serde_json::from_str(answer).ok()).collect()
    }

    /// Deals `items` out in turn to at most `most` tasks, each of which answers with one result for each of its items.
    pub(crate) fn deal<T: Clone, R: DeserializeOwned, Task: Serialize>(
        &self,
        kind: &str,
        (items, most): (&[T], usize),
        task: impl Fn(Vec<T>) -> Task,
    ) -> Option<Vec<R>> {
        let count = Some(most.min(self.count).min(items.len())).filter(|&count| count > 0)?;
        let tasks = (0..count).map(|first| task(items[first..].iter().step_by(count).cloned().collect()));
        let mut answers: Vec<_> = self.run::<Vec<R>>(kind, tasks)?.into_iter().map(Vec::into_iter).collect();
        (0..items.len()).map(|item| answers[item % count].next()).collect()
    }
}

/// Reads a limit of a task. JSON has no infinity, and writes it as null.
pub fn limit<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::INFINITY))
}

/// The tasks that run between two barriers. When it is dropped, it writes their times to the log.
///
/// However they are dealt out, `n` threads that never idle end them within `total / n + longest (1 − 1 / n)`: the last
/// one to end began when all threads were still busy with the others (Graham's bound).
pub struct TaskTrace {
    name: &'static str,
    times: Option<Mutex<Vec<Duration>>>,
}

impl TaskTrace {
    pub fn new(name: &'static str, is_logged: bool) -> Self {
        Self { name, times: is_logged.then(Mutex::default) }
    }

    pub fn run<T>(&self, task: impl FnOnce() -> T) -> T {
        let Some(times) = &self.times else { return task() };
        let (began, result) = (Instant::now(), task());
        let _ = times.lock().map(|mut times| times.push(began.elapsed()));
        result
    }
}

impl Drop for TaskTrace {
    fn drop(&mut self) {
        let times = self.times.take().and_then(|times| times.into_inner().ok()).unwrap_or_default();
        if let Some(longest) = times.iter().max().map(Duration::as_secs_f64) {
            let (count, total) = (times.len(), times.iter().sum::<Duration>().as_secs_f64());
            log::debug!(target: "xtalmatch", "{count} tasks, {}: {total:.6} s in all; the longest {longest:.6} s", self.name);
        }
    }
}
