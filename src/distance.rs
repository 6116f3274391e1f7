//! How far apart structures are: one pair, or the pairs of a set.
//!
//! **In:** a list of crystals, and [`DistanceOptions`]. **Out:** [`Distances`]: the pairs, and the groups of those that are the same.
//!
//! Read [`distance`] below first, and then `compare.rs`.
//!
//! 1. Each structure becomes a [`member::Member`]. Those that can be compared, by their formula and as sheets or bulk, are a *class*.
//! 2. The [`Scope`] says which pairs are asked about. An input's pairs are its *row*.
//! 3. The [`Partners`] are those of a row that can be near. `index.rs` and `parents.rs` rule the others out.
//! 4. A [`PairSweep`] hands them to the [`Comparer`], and `verdict.rs` makes the result of its [`Findings`].
//!
//! `nearest.rs` looks beyond the limit for a novel input, and `doubts.rs` finds which flag would change the verdict.

mod compare;
mod comparer;
mod doubts;
mod findings;
mod formulas;
mod groups;
mod index;
mod library;
mod member;
mod nearest;
mod options;
mod pairings;
mod parents;
mod partners;
mod result;
mod resume;
mod scope;
mod sweep;
mod tasks;
#[cfg(test)]
mod tests;
mod verdict;

use std::ops::Range;

use self::comparer::{Comparer, Question, Rule, Starts};
use self::findings::Findings;
pub use self::library::Library;
pub use self::options::DistanceOptions;
#[cfg(feature = "cli")]
pub(crate) use self::options::{Described, unequal_rows};
use self::parents::Parents;
use self::partners::Partners;
pub use self::result::{Distances, PairDistance, PairedRows, SizeRow};
use self::resume::{as_resumed, checkpointer, rule_warning};
use self::scope::Scope;
use self::sweep::{MAX_PAIRS, PairSweep, too_many_pairs};
pub use self::tasks::{DistanceTask, distance_tasks};
use self::verdict::{empty_result, verdict};
use crate::crystal::Crystal;
use crate::error::{Error, Result};
use crate::mechanism::{Mechanism, Norm};
use crate::search::with_threads;

/// Measures the distance between every two of `structures`, or between those that the options say.
///
/// # Errors
/// Fewer than two structures, an option out of range, or more pairs than can be listed.
pub fn distance(structures: &[Crystal], given: &DistanceOptions) -> Result<Distances> {
    let options = &for_set(structures, given)?;
    let result = with_comparer(structures, options, |comparer| {
        let parents = Parents::of(comparer.members, options);
        let mut result = match structures.len() {
            2 => single(structures, comparer, &parents)?,
            _ => several(structures, comparer, &parents)?,
        };
        let novel = result.novel.as_deref().filter(|_| !result.partial).unwrap_or_default();
        let of_novelty = if novel.is_empty() { Vec::new() } else { doubts::of_novelty(comparer, &parents, novel) };
        let of_long_moves = doubts::of_long_moves(options, &result);
        let of_moments = doubts::of_moments(structures, comparer, &result);
        result
            .warnings
            .extend(of_novelty.into_iter().chain(of_moments).chain(of_long_moves).chain(rule_warning(given, options)));
        result.warnings.extend(comparer.starts.engine.faults.warning.get().cloned());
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
    let options = &for_set(structures, options)?;
    with_comparer(structures, options, |comparer| {
        let mut findings = swept(structures, comparer, &Parents::of(comparer.members, options), range)?;
        let text = checkpointer(structures, options)?.text(findings.tidy());
        if options.search.monitor.stopped() { Err(Error::Stopped) } else { Ok(text) }
    })
}

/// The options of a whole set, checked, and with the rule of any checkpoint.
fn for_set(structures: &[Crystal], options: &DistanceOptions) -> Result<DistanceOptions> {
    options.check(structures.len())?;
    let scope = Scope::new(structures.len(), options);
    if scope.lists_every_pair() && scope.pairs() > MAX_PAIRS { Err(too_many_pairs()) } else { as_resumed(options) }
}

fn with_comparer<T: Send>(
    structures: &[Crystal],
    options: &DistanceOptions,
    run: impl FnOnce(Comparer) -> Result<T> + Send,
) -> Result<T> {
    with_threads(options.search.threads, || {
        let members = member::members(structures, options)?.ok_or(Error::Stopped)?;
        run(Comparer::new(&members, options, &Starts::new(options)?))
    })
}

/// The findings of any checkpoints, and of those of `rows` that they lack.
fn swept(structures: &[Crystal], comparer: Comparer, parents: &Parents, rows: Range<usize>) -> Result<Findings> {
    let options = comparer.options;
    let (scope, checkpointer) = (Scope::new(structures.len(), options), checkpointer(structures, options)?);
    let known = Findings::restore(&options.search.resume, &checkpointer, structures.len())?;
    let finished = known.finished(scope.inputs);
    let rows: Vec<usize> = (rows.start..rows.end.min(scope.inputs)).filter(|&row| !finished[row]).collect();
    let partners = Partners::new(comparer, scope, parents, |_| true);
    PairSweep::new(comparer, checkpointer, known).run(&rows, |row| partners.of(row))
}

/// The result for more than one pair.
fn several(structures: &[Crystal], comparer: Comparer, parents: &Parents) -> Result<Distances> {
    let mut findings = swept(structures, comparer, parents, 0..structures.len())?;
    let mut warning = None;
    if comparer.options.nearest {
        let novel = findings.without_reference(structures.len() - comparer.options.references);
        let (nearest, doubt) = nearest::nearest_beyond_limit(comparer, &novel)?;
        findings.pairs.extend(nearest);
        warning = doubt;
    }
    let mut result = verdict(structures, comparer.members, parents, comparer.options, findings);
    result.warnings.extend(warning);
    Ok(result)
}

/// The result for one pair, with its mechanism.
fn single(structures: &[Crystal], comparer: Comparer, parents: &Parents) -> Result<Distances> {
    let (options, comparison) = (comparer.options, comparer.pair([0, 1], Question::Mechanism));
    let (pair, mechanism) = match options.paired || options.nearest {
        true => comparer.however_far([0, 1], Question::Mechanism)?,
        false => comparison.answer()?,
    };
    let (hint, unsure) = (comparison.mirror_hint(pair.travel), (!pair.complete).then_some([0, 1]));
    let findings = Findings {
        rows: std::iter::once(0..2).collect(),
        pairs: vec![pair],
        links: Vec::new(),
        unsure: unsure.into_iter().collect(),
    };
    let mut result = verdict(structures, comparer.members, parents, options, findings);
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
