//! The nearest reference of a novel input, however far.
//!
//! The limit is widened in rounds for as long as the index can serve it. An input that is still left is compared with every
//! reference of its class, and each that is nearer lowers the limit for the next.

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::member::Member;
use super::options::NO_LIMIT;
use super::{Comparer, DistanceOptions, PairDistance, Parents, Partners, Question, Scope};
use crate::error::Result;
use crate::monitor::Stage;
use crate::near::{LEAST_IMPROVEMENT, NOISE};

/// Budgets: each round's limit is this many times the last, since the work of a round grows steeply with it.
const WIDER: f64 = 1.4;

/// The pair of each of the `novel` inputs that has a reference of its class.
pub fn nearest_beyond_limit(comparer: Comparer, novel: &[usize]) -> Result<Vec<PairDistance>> {
    let (Comparer { members, options, .. }, stage) = (comparer, Stage::begin("nearest"));
    let inputs = members.len() - options.references;
    let classes: FxHashSet<usize> = members[inputs..].iter().map(|member| member.class).collect();
    let mut left = novel.iter().copied().filter(|&input| classes.contains(&members[input].class)).collect_vec();
    let (count, mut found, mut unindexed, mut limit) = (left.len(), Vec::new(), Vec::new(), options.limit().max(NOISE));
    let monitor = &options.search.monitor;
    while !left.is_empty() && !monitor.stopped() {
        limit *= WIDER;
        let wider = DistanceOptions { within: Some(limit), ..options.clone() };
        unindexed.extend(left.extract_if(.., |input| !members[*input].with_options(&wider).is_indexed));
        let pairs = nearest_within(comparer, &left, limit)?;
        left.retain(|input| pairs.binary_search_by_key(input, |pair| pair.a).is_err());
        found.extend(pairs);
        monitor.progress("nearest", found.len(), count, None);
    }
    found.extend(nearest_within(comparer, &unindexed, NO_LIMIT)?);
    stage.end(format_args!("{count} novel inputs; {} of them were too far for the index", unindexed.len()));
    Ok(found)
}

/// For each of the `rows`, in their order, that has a reference within `limit` Å.
fn nearest_within(comparer: Comparer, rows: &[usize], limit: f64) -> Result<Vec<PairDistance>> {
    let (all, monitor) = (comparer.members, &comparer.options.search.monitor);
    let classes: FxHashSet<usize> = rows.iter().map(|&row| all[row].class).collect();
    let references =
        (all.len() - comparer.options.references..all.len()).filter(|&one| classes.contains(&all[one].class));
    let numbers = rows.iter().copied().chain(references).collect_vec();
    let references = numbers.len() - rows.len();
    let options = &DistanceOptions { within: Some(limit), references, unique: false, ..comparer.options.clone() };
    let members: Vec<Member> = numbers.par_iter().map(|&number| all[number].with_options(options)).collect();
    let (comparer, no_parents) = (Comparer::new(&members, options, comparer.starts), Parents::default());
    let partners = Partners::new(comparer, Scope::new(members.len(), options), &no_parents, |_| true);
    let of_row = |row: usize| {
        let apart = |other: &usize| (members[*other].spacing / members[row].spacing).ln().abs();
        let mut best: Option<PairDistance> = None;
        for other in partners.of(row).others.into_iter().sorted_by(|a, b| apart(a).total_cmp(&apart(b))) {
            let limit = best.as_ref().and_then(|best| best.travel).map_or(limit, |travel| travel - LEAST_IMPROVEMENT);
            let (pair, _) = comparer.by_travel(limit.max(0.0)).pair([row, other], Question::Distance).answer()?;
            if monitor.stopped() {
                return Ok(None);
            }
            best = pair
                .travel
                .and(Some(PairDistance { a: numbers[row], b: numbers[other], beyond_limit: true, ..pair }))
                .or(best);
        }
        Ok(best)
    };
    (0..rows.len()).into_par_iter().with_max_len(1).filter_map(|row| of_row(row).transpose()).collect()
}
