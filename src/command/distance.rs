//! `xtalmatch distance`.

mod sheets;
mod text;

use std::path::PathBuf;

use itertools::Itertools;

use super::folder::{NOVEL, STRUCTURES, UNIQUE};
use super::output::{self, Presentable, Session};
use super::{Failure, Outcome, console, info, table};
use crate::format::{check_id, write_members};
use crate::{Crystal, DistanceOptions, Distances, PairDistance, ReadOptions};

#[derive(clap::Args)]
pub struct DistanceFlags {
    /// Files, folders of files, or files of many frames
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Compare the inputs with this reference set only, and say which are novel; repeatable
    #[arg(long, value_name = "FILE", conflicts_with = "against_first", help_heading = "Distances")]
    against: Vec<PathBuf>,
    #[command(flatten)]
    options: DistanceOptions,
    #[command(flatten)]
    read: ReadOptions,
    #[command(flatten)]
    output: output::OutputFlags,
}

pub fn run(mut flags: DistanceFlags) -> Outcome {
    let (structures, skipped) = read(&mut flags)?;
    let session = Session::start(&flags.output, &mut flags.options.search)?;
    let mut result = crate::distance(&structures, &flags.options).map_err(|error| session.explain(error))?;
    result.skipped = skipped;
    session.finish(&result, || text::text(&result), || Ok(files(&result, &structures)))?;
    let (inputs, partial) = (table::count(result.skipped.len(), "input"), if result.partial { "PARTIAL " } else { "" });
    let cause = format!("{inputs} could not be read, and the {partial}result lacks them");
    if result.skipped.is_empty() { Ok(()) } else { Err(Failure::usage(cause)) }
}

/// The inputs and then the references, which it counts into the options, and the errors of those that cannot be read.
fn read(flags: &mut DistanceFlags) -> Outcome<(Vec<Crystal>, Vec<String>)> {
    let (mut structures, mut skipped, mut is_lacking) = (Vec::new(), Vec::new(), false);
    for (paths, are_references) in [(&flags.files, false), (&flags.against, true)] {
        let before = structures.len();
        for frame in paths.iter().flat_map(|path| crate::read_all(path, &flags.read)) {
            match frame {
                Ok(crystal) => structures.push(crystal),
                Err(error @ crate::Error::Options(_)) => return Err(error.into()),
                Err(error) => {
                    is_lacking |= flags.options.against_first && structures.is_empty();
                    skipped.push(error.to_string());
                }
            }
        }
        is_lacking |= !paths.is_empty() && structures.len() == before;
        flags.options.references = if are_references { structures.len() - before } else { 0 };
    }
    if !skipped.is_empty() && (structures.len() < 2 || is_lacking) {
        return Err(Failure::usage(skipped.join("\nerror: ")));
    }
    skipped.iter().for_each(|error| console::note(&format!("skipped {error}")));
    // What was skipped may have had the element.
    if skipped.is_empty() {
        flags.read.site_rules()?.check(&structures)?;
    }
    check_id(&structures, &flags.read)?;
    Ok((structures, skipped))
}

/// The table of the inputs, and the distinct and the novel ones themselves. With both, the novel ones are distinct too.
fn files(result: &Distances, structures: &[Crystal]) -> Vec<(String, String)> {
    let mut files = Vec::new();
    if result.partial || result.within.is_none() {
        return files;
    }
    let frames = |chosen: &[usize]| write_members(chosen.iter().map(|&index| &structures[index]));
    files.push((STRUCTURES.into(), sheets::structures(result)));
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
