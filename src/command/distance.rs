//! `xtalmatch distance`.

mod brief;
mod inputs;
mod sheets;
mod text;

use std::path::PathBuf;

use itertools::Itertools;

use self::inputs::Inputs;
use super::folder::{NOVEL, STRUCTURES, UNIQUE};
use super::output::{self, Presentable, Session};
use super::{Failure, Outcome, console, info, table};
use crate::distance::Described;
use crate::format::write_members;
use crate::{Crystal, DistanceOptions, Distances, PairDistance, ReadOptions};

#[derive(clap::Args)]
pub struct DistanceFlags {
    /// Files, folders with their subfolders, or files of many frames
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Compare the inputs with this reference set only, and say which are novel; repeatable
    #[arg(long, value_name = "FILE", conflicts_with = "against_first", help_heading = "Distances")]
    against: Vec<PathBuf>,
    /// Read every file of a folder, even of a run's, and none of its subfolders
    #[arg(long, help_heading = "Input")]
    no_subfolders: bool,
    /// Print longer tables with every figure, and the crystallography of one pair's mechanism
    #[arg(long, help_heading = "Output")]
    details: bool,
    #[command(flatten)]
    options: DistanceOptions,
    #[command(flatten)]
    read: ReadOptions,
    #[command(flatten)]
    output: output::OutputFlags,
}

pub fn run(mut flags: DistanceFlags) -> Outcome {
    if flags.options.paired && flags.against.is_empty() && flags.files.len() == 2 {
        flags.against.extend(flags.files.pop());
    }
    flags.options.described = if flags.output.is_only_text() { Described::None } else { Described::Inputs };
    flags.read.no_subfolders = flags.no_subfolders;
    let mut inputs = Inputs::read(&flags)?;
    inputs.skipped.iter().for_each(|error| console::note(&format!("skipped {error}")));
    let session = Session::start(&flags.output, &mut flags.options.search)?;
    let mut outcome = inputs.compared(&flags.options);
    // The checkpoint may be of a release that read no subfolders.
    if matches!(outcome, Err(crate::Error::Checkpoint(_))) && !flags.no_subfolders {
        flags.read.no_subfolders = true;
        let flat = Inputs::read(&flags).ok().filter(|flat| flat.structures != inputs.structures);
        if let Some((Ok(mut result), flat)) = flat.map(|flat| (flat.compared(&flags.options), flat)) {
            result
                .warnings
                .push("the checkpoint holds no subfolders, so this result is that of --no-subfolders".into());
            (outcome, inputs) = (Ok(result), flat);
        }
    }
    let result = outcome.map_err(|error| session.explain(error))?;
    let is_full = flags.details || !result.sizes.is_empty();
    let text = || if is_full { text::text(&result) } else { brief::text(&result, flags.output.folder()) };
    session.finish(&result, text, || Ok(files(&result, &inputs.structures)))?;
    let (inputs, partial) = (table::count(result.skipped.len(), "input"), if result.partial { "PARTIAL " } else { "" });
    let cause = format!("{inputs} could not be read, and the {partial}result lacks them");
    if result.skipped.is_empty() { Ok(()) } else { Err(Failure::usage(cause)) }
}

/// The table of the inputs, and the distinct and the novel ones themselves. With both, the novel ones are distinct too.
pub fn files(result: &Distances, structures: &[Crystal]) -> Vec<(String, String)> {
    let mut files = Vec::new();
    if result.partial || result.within.is_none() {
        return files;
    }
    files.push((STRUCTURES.into(), sheets::structures(result)));
    if structures.len() < result.structures.len() {
        return files;
    }
    let frames = |chosen: &[usize]| write_members(chosen.iter().map(|&index| &structures[index]));
    files.extend(result.unique.iter().filter(|_| result.groups_only).map(|unique| (UNIQUE.into(), frames(unique))));
    files.extend(distinct_novel(result).map(|novel| (NOVEL.into(), frames(&novel))));
    files
}

/// The novel inputs, of each group only the first.
fn distinct_novel(result: &Distances) -> Option<Vec<usize>> {
    let (groups, mut seen) = (group_numbers(result), std::collections::HashSet::new());
    let novel = result.novel.as_ref()?.iter().copied();
    Some(novel.filter(|&input| groups[input].is_none_or(|group| seen.insert(group))).collect())
}

/// Each structure's group, counted from 1.
fn group_numbers(result: &Distances) -> Vec<Option<usize>> {
    let mut numbers = vec![None; result.structures.len()];
    for (group, number) in result.groups.iter().zip(1..) {
        group.iter().for_each(|&member| numbers[member] = Some(number));
    }
    numbers
}

/// The pair of an input and its nearest reference.
fn nearest_pair(result: &Distances, input: usize) -> Option<&PairDistance> {
    let ends = (input, result.nearest.as_ref()?[input]?);
    result.pairs.binary_search_by_key(&ends, |pair| (pair.a, pair.b)).ok().map(|place| &result.pairs[place])
}

fn figures(pair: &PairDistance) -> [Option<f64>; 6] {
    [pair.travel, pair.g1, pair.k1, pair.g2, pair.k2, pair.metric]
}

fn pairing(pair: &PairDistance, sign: char) -> String {
    pair.pairing.iter().map(|(from, to)| format!("{from}{sign}{to}")).join(" ")
}

impl Presentable for Distances {
    const CSV_NAME: &str = "pairs.csv";

    fn is_partial(&self) -> bool {
        self.partial
    }

    fn csv(&self) -> String {
        sheets::pairs(self)
    }

    fn printed_csv(&self) -> String {
        if self.groups_only { sheets::structures(self) } else { self.csv() }
    }

    fn warnings(&self) -> Vec<String> {
        info::hints(self.details.iter().filter(|_| self.details.len() == 2)).chain(self.warnings.clone()).collect()
    }
}
