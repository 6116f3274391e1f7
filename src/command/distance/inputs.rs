//! The structures that `xtalmatch distance` is given.

use std::path::PathBuf;

use itertools::Itertools;

use super::super::{Failure, Outcome};
use super::DistanceFlags;
use crate::distance::unequal_rows;
use crate::error::{Error, Result};
use crate::format::{check_id, passed_over, read_set};
use crate::{Crystal, DistanceOptions, Distances};

pub struct Inputs {
    /// The inputs, and then the references.
    pub structures: Vec<Crystal>,
    references: usize,
    /// The errors of those that cannot be read.
    pub skipped: Vec<String>,
    /// Under `--paired`, such a structure takes its partner with it.
    unread_rows: usize,
    passed_over: Vec<PathBuf>,
}

impl Inputs {
    pub fn read(flags: &DistanceFlags) -> Outcome<Self> {
        let mut passed_over = Vec::new();
        let [mut inputs, mut references] = [&flags.files, &flags.against].map(|paths| {
            let sets = paths.iter().map(|path| read_set(path, &flags.read));
            sets.update(|set| passed_over.append(&mut set.passed_over)).flat_map(|set| set.structures).collect_vec()
        });
        let errors = || inputs.iter().chain(&references).filter_map(|one| one.as_ref().err());
        if let Some(error) = errors().find(|error| matches!(error, Error::Options(_))) {
            return Err(error.clone().into());
        }
        let (skipped, rows) = (errors().map(Error::to_string).collect_vec(), inputs.len());
        if flags.options.paired && !flags.against.is_empty() {
            if rows != references.len() {
                return Err(Failure::usage(
                    skipped.into_iter().chain([unequal_rows(rows, references.len())]).join("\nerror: "),
                ));
            }
            (inputs, references) = inputs.into_iter().zip(references).filter(|(a, b)| a.is_ok() && b.is_ok()).unzip();
        }
        let lacks_first = flags.options.against_first && inputs.first().is_some_and(Result::is_err);
        let [inputs, references] = [inputs, references].map(|set| set.into_iter().flatten().collect_vec());
        let is_lacking = lacks_first || inputs.is_empty() || (references.is_empty() && !flags.against.is_empty());
        if !skipped.is_empty()
            && (inputs.len() + references.len() < 2 - usize::from(flags.options.unique) || is_lacking)
        {
            return Err(Failure::usage(skipped.join("\nerror: ")));
        }
        let (unread_rows, count) = (rows - inputs.len(), references.len());
        let structures = inputs.into_iter().chain(references).collect_vec();
        // What was skipped may have had the element.
        if skipped.is_empty() {
            flags.read.site_rules()?.check(&structures)?;
        }
        check_id(&structures, &flags.read)?;
        Ok(Self { structures, references: count, skipped, unread_rows, passed_over })
    }

    /// Their distances, with what was left out.
    pub fn compared(&self, options: &DistanceOptions) -> Result<Distances> {
        let mut result =
            crate::distance(&self.structures, &DistanceOptions { references: self.references, ..options.clone() })?;
        (result.skipped, result.passed_over) = (self.skipped.clone(), self.passed_over.len());
        result.paired.iter_mut().for_each(|paired| paired.add_unread(self.unread_rows));
        result.warnings.extend(passed_over(&self.passed_over));
        Ok(result)
    }
}
