//! Checkpoints: what a job has finished, as JSON that only the same job can resume.
//!
//! Each is one object with the `format`, the `job` and the keys of its payload. The payloads are the finished starts of a
//! search, and the findings of a set.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::crystal::Crystal;
use crate::error::{Error, Result};
use crate::monitor::{Event, Monitor};

const CHECKPOINT_FORMAT: u32 = 1;
/// The least time between two checkpoints, and the least in multiples of what one took.
const LEAST_INTERVAL: Duration = Duration::from_secs(1);
const INTERVAL_PER_SAVE: u32 = 50;
/// Options that change no result.
const FREE: [&str; 2] = ["threads", "adapter"];

/// A job's inputs and options, by the names that an error should use.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Identity(BTreeMap<String, Value>);

impl Identity {
    pub fn new<const N: usize>(inputs: [(&str, &[Crystal]); N], options: &impl Serialize) -> Self {
        let mut entries: BTreeMap<_, _> =
            inputs.into_iter().map(|(role, crystals)| (format!("the {role}"), digest(crystals).into())).collect();
        let mut objects = vec![serde_json::to_value(options).unwrap_or_default()];
        while let Some(Value::Object(object)) = objects.pop() {
            for (key, value) in object.into_iter().filter(|(key, _)| !FREE.contains(&key.as_str())) {
                match value {
                    Value::Object(_) => objects.push(value),
                    _ => drop(entries.insert(format!("--{}", key.replace('_', "-")), value)),
                }
            }
        }
        Self(entries)
    }

    /// That of a checkpoint, unless it is of any job or cannot be read.
    pub fn of_checkpoint(text: &str) -> Option<Self> {
        serde_json::from_str(text).ok().map(|Checkpoint { job, payload: (), .. }| job).filter(|job| !job.0.is_empty())
    }

    /// The value of a flag such as `--grain`.
    pub fn option(&self, flag: &str) -> Option<&Value> {
        self.0.get(flag)
    }

    /// How this job differs from a `stored` one. Only stored keys count, so a checkpoint outlives the addition of an option.
    fn difference(&self, stored: &Self) -> Option<String> {
        let differing = stored.0.iter().filter(|&(key, was)| self.0.get(key) != Some(was));
        let (key, was) = differing.min_by_key(|(key, _)| self.0.contains_key(*key))?;
        Some(match was {
            _ if !self.0.contains_key(key) => "it is of another command, or of a newer xtalmatch".into(),
            _ if !key.starts_with("--") => format!("{key} is not the one it was made from"),
            Value::Null | Value::Bool(false) => format!("it was made without {key}"),
            Value::Bool(true) => format!("it was made with {key}"),
            _ => format!("it was made with {key} {was}"),
        })
    }
}

/// FNV-1a of the crystals' numbers. It must never change, or stored checkpoints would be refused.
fn digest(crystals: &[Crystal]) -> String {
    const FNV_OFFSET: u64 = 0xcbf2_9ce4_8422_2325;
    const FNV_PRIME: u64 = 0x100_0000_01b3;
    let bytes = crystals.iter().flat_map(|crystal| {
        let numbers = crystal.basis.iter().chain(crystal.frac.iter().flatten()).map(|x| (x * 1e8).round() as i64);
        numbers.flat_map(i64::to_le_bytes).chain(crystal.species.iter().map(|e| e.number()))
    });
    let hash = bytes.fold(FNV_OFFSET, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(FNV_PRIME));
    format!("{hash:016x}")
}

#[derive(Serialize, Deserialize)]
struct Checkpoint<T> {
    format: u32,
    job: Identity,
    #[serde(flatten, skip_deserializing)]
    payload: T,
}

/// Opens and writes the checkpoints of one job.
pub struct Checkpointer {
    job: Identity,
    /// Is sent each checkpoint, if any are wanted.
    monitor: Option<Monitor>,
    next_due: Instant,
}

impl Checkpointer {
    pub fn new(job: Identity, monitor: Option<Monitor>) -> Self {
        Self { job, monitor, next_due: Instant::now() + LEAST_INTERVAL }
    }

    /// The payload of a checkpoint, which is refused unless it is of this job.
    pub fn open<T: DeserializeOwned>(&self, text: &str) -> Result<T> {
        let damaged = |cause| Error::Checkpoint(format!("it is damaged ({cause})"));
        let Checkpoint { format, job, payload: () } = serde_json::from_str(text).map_err(damaged)?;
        let refusal = match self.job.difference(&job) {
            _ if format != CHECKPOINT_FORMAT => format!("its format is {format}, which needs a newer xtalmatch"),
            Some(difference) => format!("{difference}\n  repeat the first run's inputs and options, or start afresh"),
            None => return serde_json::from_str(text).map_err(damaged),
        };
        Err(Error::Checkpoint(refusal))
    }

    pub fn text(&self, payload: impl Serialize) -> String {
        serde_json::to_string(&Checkpoint { format: CHECKPOINT_FORMAT, job: self.job.clone(), payload })
            .unwrap_or_default()
    }

    /// Sends a checkpoint, if any are wanted.
    pub fn save<T: Serialize>(&mut self, payload: impl FnOnce() -> T) {
        let Some(monitor) = &self.monitor else { return };
        let began = Instant::now();
        monitor.send(Event::Checkpoint(&self.text(payload())));
        self.next_due = Instant::now() + LEAST_INTERVAL.max(INTERVAL_PER_SAVE * began.elapsed());
    }

    pub fn is_due(&self) -> bool {
        self.monitor.is_some() && Instant::now() >= self.next_due
    }

    pub fn save_if_due<T: Serialize>(&mut self, payload: impl FnOnce() -> T) {
        if self.is_due() {
            self.save(payload);
        }
    }
}
