//! The tasks that a transformation gives to other machines, and how they are run there.

use std::ops::Range;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{TransformOptions, with_problem};
use crate::assign::Backend;
use crate::correspondence::{ShellBounds, list_shells};
use crate::crystal::Crystal;
use crate::error::{Error, Result};
use crate::mechanism::{Shortlist, Trial, reject};
use crate::monitor::Monitor;
use crate::search::FinishedStarts;

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum TransformTask {
    /// A stage, a checkpoint of the stage before, and some starts. The checkpoint also settles the back end.
    Starts((usize, String, Range<usize>)),
    /// Shells to list against what a shortlist asks.
    List((Shortlist, Vec<ShellBounds>)),
    Reject(Vec<Trial>),
}

/// Has the workers run the `starts` of a stage, which go on from the `earlier` ones.
pub(super) fn spread_starts(
    stage: usize,
    [earlier, starts]: [Range<usize>; 2],
    finished: &mut FinishedStarts,
    monitor: &Monitor,
) -> Result<()> {
    let Some(workers) = monitor.workers() else { return Ok(()) };
    let (checkpoint, count) = (finished.text(earlier), workers.count.min(starts.len()));
    let edges = (0..=count).map(|task| starts.start + starts.len() * task / count);
    let tasks = edges.tuple_windows().map(|(first, end)| (stage, &checkpoint, first..end));
    workers.run::<String>("starts", tasks).iter().flatten().try_for_each(|text| finished.join(text))
}

/// The answer to one task of a transformation with these crystals and options.
pub fn transform_task(initial: &Crystal, last: &Crystal, mut options: TransformOptions, task: &str) -> Result<String> {
    let task: TransformTask = serde_json::from_str(task)
        .map_err(|_| Error::Options("a task cannot be read; workers need the same version of xtalmatch".into()))?;
    match &task {
        TransformTask::Starts((_, checkpoint, _)) => options.search.resume = vec![checkpoint.clone()],
        _ => (options.search.backend, options.search.adapter) = (Backend::Cpu, None),
    }
    with_problem(initial, last, &options, |problem| {
        Ok(match task {
            TransformTask::Starts((stage, _, starts)) => {
                let mut finished = problem.finished_starts()?;
                problem.section_search().run_starts(stage, starts.clone(), &mut finished)?;
                answer(finished.text(starts))
            }
            TransformTask::List((list, shells)) => {
                answer(list_shells(&problem.pair, &list, &shells, &options.search.monitor))
            }
            TransformTask::Reject(trials) => answer(reject(&problem.pair, &trials)),
        })
    })
}

fn answer(value: impl Serialize) -> String {
    serde_json::to_string(&value).unwrap_or_default()
}
