//! How far apart structures are: one pair, or the pairs of a set.
//!
//! Each structure becomes a [`member::Member`]. The [`Scope`] says which pairs are asked about, an index says which of
//! those can be near, a [`PairSweep`] hands them to the [`Comparer`], and its [`Findings`] make the result.

mod compare;
mod findings;
mod groups;
mod index;
mod member;
mod options;
mod result;
mod scope;
mod sweep;
mod tasks;
#[cfg(test)]
mod tests;
mod verdict;

use std::ops::Range;

use self::compare::{Comparer, Question};
use self::findings::Findings;
pub use self::options::DistanceOptions;
pub use self::result::{Distances, PairDistance, SizeRow};
use self::scope::Scope;
use self::sweep::{MAX_PAIRS, PairSweep, Partners, too_many_pairs};
pub use self::tasks::{Task, distance_tasks};
use self::verdict::{empty_result, verdict};
use crate::assign::Backend;
use crate::checkpoint::{Checkpointer, Identity};
use crate::crystal::Crystal;
use crate::error::{Error, Result};
use crate::mechanism::{Mechanism, Norm};
use crate::search::with_threads;

/// Measures the distance between every two of `structures`, or between those that the options say.
///
/// # Errors
/// Fewer than two structures, an option out of range, or more pairs than can be listed.
pub fn distance(structures: &[Crystal], options: &DistanceOptions) -> Result<Distances> {
    let result = with_comparer(structures, options, |comparer| {
        let mut result = match structures.len() {
            2 => single(structures, comparer, options)?,
            _ => verdict(structures, &comparer.members, options, swept(structures, comparer, 0..structures.len())?),
        };
        result.warnings.extend(comparer.engine.faults.warning.get().cloned());
        Ok(result)
    });
    if let Err(Error::Stopped) = result { Ok(empty_result(structures, options)) } else { result }
}

/// Measures only the pairs whose second structure is in `range` or, where there are references, whose input is.
/// So a set can be spread over machines. Hand the texts to [`distance`] in [`crate::SearchOptions::resume`].
///
/// # Errors
/// As [`distance`].
pub fn distance_block(structures: &[Crystal], options: &DistanceOptions, range: Range<usize>) -> Result<String> {
    with_comparer(structures, options, |comparer| {
        let text = checkpointer(structures, options).text(swept(structures, comparer, range)?.tidy());
        if options.search.monitor.stopped() { Err(Error::Stopped) } else { Ok(text) }
    })
}

fn with_comparer<T: Send>(
    structures: &[Crystal],
    options: &DistanceOptions,
    run: impl FnOnce(&Comparer) -> Result<T> + Send,
) -> Result<T> {
    options.check(structures.len())?;
    if options.within().is_none() && Scope::new(structures.len(), options).pairs() > MAX_PAIRS {
        return Err(too_many_pairs());
    }
    with_threads(options.search.threads, || {
        run(&Comparer::new(member::members(structures, options)?.ok_or(Error::Stopped)?, options)?)
    })
}

/// Machines with different back ends may share a set, so a checkpoint does not hold it to one.
fn checkpointer(structures: &[Crystal], options: &DistanceOptions) -> Checkpointer {
    let mut plain = DistanceOptions { within: options.within(), references: 0, ..options.clone() };
    plain.search.backend = Backend::Auto;
    let (inputs, references) = structures.split_at(structures.len() - options.references);
    options.search.checkpointer(Identity::new([("set of inputs", inputs), ("set of references", references)], &plain))
}

/// The findings of any checkpoints, and of those of `rows` that they lack.
fn swept(structures: &[Crystal], comparer: &Comparer, rows: Range<usize>) -> Result<Findings> {
    let options = comparer.options;
    let (scope, checkpointer) = (Scope::new(structures.len(), options), checkpointer(structures, options));
    let known = Findings::restore(&options.search.resume, &checkpointer, structures.len())?;
    let finished = known.finished(scope.inputs);
    let rows: Vec<usize> = (rows.start..rows.end.min(scope.inputs)).filter(|&row| !finished[row]).collect();
    let partners = Partners::new(comparer, scope);
    PairSweep::new(comparer, checkpointer, known).run(&rows, |row| partners.of(row))
}

/// The result for one pair, with its mechanism.
fn single(structures: &[Crystal], comparer: &Comparer, options: &DistanceOptions) -> Result<Distances> {
    let (pair, mechanism) = comparer.compare(0, 1, Question::Mechanism)?;
    let (hint, unsure) = (comparer.mirror_hint(pair.travel), (!pair.complete).then_some([0, 1]));
    let findings = Findings {
        rows: std::iter::once(0..2).collect(),
        pairs: vec![pair],
        links: Vec::new(),
        unsure: unsure.into_iter().collect(),
    };
    let mut result = verdict(structures, &comparer.members, options, findings);
    result.warnings.splice(0..0, hint);
    if let Some(mechanism) = &mechanism {
        result.sizes = options.sizes.iter().map(|&atoms| size_row(mechanism, options.grain, atoms)).collect();
    }
    Ok(Distances { mechanism, ..result })
}

fn size_row(mechanism: &Mechanism, grain: usize, atoms: usize) -> SizeRow {
    let (motion, n) = (mechanism.motion(grain as f64), atoms as f64);
    SizeRow { atoms, d1: n * motion.travel(n), d2: n.sqrt() * motion.score(Norm::L2, n) }
}
