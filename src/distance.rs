//! How far apart structures are: one pair, or every pair of a set.

mod compare;
mod member;
mod options;
mod result;
mod screen;

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use self::compare::{Company, Comparer};
pub use self::options::DistanceOptions;
pub use self::result::{Distances, PairDistance, SizeRow};
use crate::crystal::Crystal;
use crate::error::{Error, Result};
use crate::mechanism::Norm;
use crate::search::with_threads;

/// The most pairs that a result may list, at some 300 bytes each.
const MAX_PAIRS: usize = 2_000_000;

/// Measures the distance between every two of `structures`.
///
/// # Errors
/// Fewer than two structures, an option out of range, or more pairs than can be listed.
pub fn distance(structures: &[Crystal], options: &DistanceOptions) -> Result<Distances> {
    with_comparer(structures, options, |comparer| {
        let (mut pairs, mut done) = (Vec::new(), vec![false; structures.len()]);
        for text in &options.search.resume {
            let (range, block): (Range<usize>, Vec<PairDistance>) =
                serde_json::from_str(text).map_err(|cause| Error::Checkpoint(cause.to_string()))?;
            pairs.extend(block.into_iter().filter(|pair| pair.a < pair.b && done.get(pair.b) == Some(&false)));
            done.iter_mut().take(range.end).skip(range.start).for_each(|done| *done = true);
        }
        let single = (structures.len() == 2).then(|| comparer.compare(0, 1, Company::Alone)).transpose()?.flatten();
        let (single, mechanism) = single.map_or((None, None), |(pair, mechanism)| (Some(pair), mechanism));
        match structures.len() {
            2 => pairs = single.into_iter().collect(),
            _ => pairs.extend(columns(comparer, (0..structures.len()).filter(|&b| !done[b]).collect(), options)?),
        }
        pairs.sort_by_key(|pair| (pair.a, pair.b));

        let hint = pairs.first().filter(|_| structures.len() == 2).and_then(|pair| comparer.mirror_hint(pair.travel));
        let mut warnings: Vec<String> = hint.into_iter().collect();
        let unsure = pairs.iter().filter(|pair| !pair.complete).count();
        if unsure > 0 {
            let fate = if options.within.is_some() {
                "any of them may be a pair that is missing"
            } else {
                "their distances may be too long, or missing"
            };
            warnings
                .push(format!("the common cells of {unsure} of the pairs were too large to enumerate in full; {fate}"));
        }
        pairs.retain(|pair| options.within.is_none() || pair.travel.is_some());
        let size_row = |(mechanism, atoms): (&crate::Mechanism, usize)| {
            let (motion, n) = (mechanism.motion(options.grain as f64), atoms as f64);
            SizeRow { atoms, d1: n * motion.travel(n), d2: n.sqrt() * motion.score(Norm::L2, n) }
        };
        Ok(Distances {
            format: crate::FORMAT,
            kind: "distance".into(),
            partial: options.search.monitor.stopped(),
            grain: options.grain,
            within: options.within,
            against_first: options.against_first,
            structures: structures.iter().map(|crystal| crystal.name.clone()).collect(),
            details: structures
                .par_iter()
                .enumerate()
                .map(|(index, crystal)| comparer.reduced(index).describe(crystal))
                .collect(),
            groups: if options.within.is_some() { groups(structures.len(), &pairs) } else { Vec::new() },
            pairs,
            sizes: mechanism
                .iter()
                .flat_map(|mechanism| options.sizes.iter().map(move |&atoms| (mechanism, atoms)))
                .map(size_row)
                .collect(),
            mechanism,
            skipped: Vec::new(),
            warnings: warnings.into_iter().chain(comparer.engine.faults.warning.get().cloned()).collect(),
        })
    })
}

/// Measures only the pairs whose second structure is in `range`, so that a set can be spread over
/// machines. Hand the texts to [`distance`] in [`crate::SearchOptions::resume`].
///
/// # Errors
/// As [`distance`].
pub fn distance_block(structures: &[Crystal], options: &DistanceOptions, range: Range<usize>) -> Result<String> {
    with_comparer(structures, options, |comparer| {
        let pairs = columns(comparer, (range.start..range.end.min(structures.len())).collect(), options)?;
        if options.search.monitor.stopped() {
            return Err(Error::Stopped);
        }
        Ok(serde_json::to_string(&(range, pairs)).unwrap_or_default())
    })
}

fn with_comparer<T: Send>(
    structures: &[Crystal],
    options: &DistanceOptions,
    run: impl FnOnce(&Comparer) -> Result<T> + Send,
) -> Result<T> {
    options.check(structures.len())?;
    let count = if options.against_first { structures.len() } else { structures.len() * (structures.len() - 1) / 2 };
    if options.within.is_none() && count > MAX_PAIRS {
        return Err(too_many_pairs());
    }
    with_threads(options.search.threads, || run(&Comparer::new(structures, options)?))
}

fn too_many_pairs() -> Error {
    Error::Options(format!(
        "the result would list more than the limit of {MAX_PAIRS} pairs\n  list only the near ones with a small --within"
    ))
}

/// The pairs to list whose second structure is one of `seconds`.
fn columns(comparer: &Comparer, seconds: Vec<usize>, options: &DistanceOptions) -> Result<Vec<PairDistance>> {
    let monitor = &options.search.monitor;
    let firsts = |b: usize| 0..if options.against_first { b.min(1) } else { b };
    let total = seconds.iter().map(|&b| firsts(b).len()).sum();
    let (done, listed) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let column = |b: usize| {
        let compared = firsts(b)
            .into_par_iter()
            .filter(|_| !monitor.stopped())
            .filter_map(|a| comparer.compare(a, b, Company::InSet).transpose());
        // A comparison that was cut short is left out, rather than listed as too long.
        let pairs: Vec<PairDistance> =
            compared.filter(|_| !monitor.stopped()).map(|found| Ok(found?.0)).collect::<Result<_>>()?;
        monitor.progress("pairs", done.fetch_add(firsts(b).len(), Ordering::Relaxed) + firsts(b).len(), total, None);
        if listed.fetch_add(pairs.len(), Ordering::Relaxed) > MAX_PAIRS { Err(too_many_pairs()) } else { Ok(pairs) }
    };
    Ok(seconds.into_par_iter().map(column).collect::<Result<Vec<_>>>()?.concat())
}

/// The sets of two or more structures that chains of listed pairs join. No order of input changes them.
fn groups(count: usize, pairs: &[PairDistance]) -> Vec<Vec<usize>> {
    fn root(leaders: &mut [usize], mut member: usize) -> usize {
        while leaders[member] != member {
            leaders[member] = leaders[leaders[member]];
            member = leaders[member];
        }
        member
    }
    let mut leaders: Vec<usize> = (0..count).collect();
    for pair in pairs {
        let (a, b) = (root(&mut leaders, pair.a), root(&mut leaders, pair.b));
        leaders[a.max(b)] = a.min(b);
    }
    let mut groups = vec![Vec::new(); count];
    (0..count).for_each(|member| groups[root(&mut leaders, member)].push(member));
    groups.into_iter().filter(|group| group.len() > 1).collect()
}
