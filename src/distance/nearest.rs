//! The nearest reference of a novel input, however far.
//!
//! The limit is widened in rounds for as long as the index rules most references out. Beyond that, every pair would take a search of
//! its own. So an input that is still left is compared with the references whose atoms have the most similar surroundings.

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::member::Member;
use super::options::NO_LIMIT;
use super::{Comparer, DistanceOptions, PairDistance, Parents, Partners, Question, Scope};
use crate::crystal::Locator;
use crate::error::Result;
use crate::math::lcm;
use crate::monitor::Stage;
use crate::near::{LEAST_IMPROVEMENT, NOISE};

/// Budgets: each round's limit is this many times the last, up to this share of the spacing between atoms. Measured on carbon:
/// there the index leaves one pair in twenty, and a round later most of them.
const WIDER: f64 = 1.4;
const WIDEST: f64 = 0.16;
// Budgets, for the usual effort.
/// Up to this many references each get a set's usual work.
const ALL_IN_FULL: f64 = 8.0;
/// Of more, this many of the most similar are tried.
const MOST_TRIED: f64 = 32.0;
/// Each of those gets this share of the work.
const BRIEF_EFFORT: f64 = 0.02;
/// An atom's surroundings are the distances to this many neighbours, within this many spacings.
const NEIGHBOURS: usize = 24;
const FARTHEST_NEIGHBOUR: f64 = 2.5;

/// The pair of each of the `novel` inputs that has a reference of its class, and a warning if some may not be the nearest.
pub fn nearest_beyond_limit(comparer: Comparer, novel: &[usize]) -> Result<(Vec<PairDistance>, Option<String>)> {
    let (Comparer { members, options, .. }, stage) = (comparer, Stage::begin("nearest"));
    let references = (members.len() - options.references..members.len()).into_group_map_by(|&one| members[one].class);
    let mut left = novel.iter().copied().filter(|&input| references.contains_key(&members[input].class)).collect_vec();
    let (count, mut found, mut far, mut limit) =
        (left.len(), Vec::new(), Vec::new(), options.limit().max(NOISE) / WIDER);
    while !left.is_empty() && !options.search.monitor.stopped() {
        limit *= WIDER;
        let wider = DistanceOptions { within: Some(limit), ..options.clone() };
        let is_indexed = |input: &Member| limit <= WIDEST * input.spacing && input.with_options(&wider).is_indexed;
        far.extend(left.extract_if(.., |input| !is_indexed(&members[*input])));
        let pairs = by_index(comparer, &left, limit)?;
        left.retain(|input| pairs.binary_search_by_key(input, |pair| pair.a).is_err());
        found.extend(pairs);
    }
    let classes: FxHashSet<usize> = far.iter().map(|&input| members[input].class).collect();
    let shells: Vec<_> =
        members.par_iter().map(|one| classes.contains(&one.class).then(|| surroundings(one))).collect();
    for inputs in far.chunks(rayon::current_num_threads()) {
        let of_input =
            |&input: &usize| by_likeness(comparer, input, &references[&members[input].class], &shells).transpose();
        found.extend(inputs.par_iter().filter_map(of_input).collect::<Result<Vec<_>>>()?);
        options.search.monitor.progress("nearest", found.len(), count, None);
    }
    stage.end(format_args!("{count} novel inputs; {} of them were too far for the index", far.len()));
    let doubtful = far.iter().filter(|&&input| !has_few(&references[&members[input].class], options)).count();
    let warning = format!(
        "{doubtful} of the novel inputs are far from every reference, and were compared only briefly with the most similar; \
         a nearer one may exist\n  a larger --effort tries more"
    );
    Ok((found, (doubtful > 0).then_some(warning)))
}

fn has_few(references: &[usize], options: &DistanceOptions) -> bool {
    references.len() as f64 <= ALL_IN_FULL * options.effort
}

/// The nearest of `others` within `limit` Å. Each that is nearer lowers the limit for the next.
fn nearest_of(comparer: Comparer, input: usize, others: &[usize], mut limit: f64) -> Result<Option<PairDistance>> {
    let mut best = None;
    for &other in others {
        let (pair, _) = comparer.by_travel(limit).pair([input, other], Question::Distance).answer()?;
        if comparer.options.search.monitor.stopped() {
            return Ok(None);
        } else if let Some(travel) = pair.travel {
            (best, limit) = (Some(PairDistance { beyond_limit: true, ..pair }), (travel - LEAST_IMPROVEMENT).max(0.0));
        }
    }
    Ok(best)
}

/// For each of the `rows`, in their order, that has a reference within `limit` Å.
fn by_index(comparer: Comparer, rows: &[usize], limit: f64) -> Result<Vec<PairDistance>> {
    let all = comparer.members;
    let classes: FxHashSet<usize> = rows.iter().map(|&row| all[row].class).collect();
    let references =
        (all.len() - comparer.options.references..all.len()).filter(|&one| classes.contains(&all[one].class));
    let numbers = rows.iter().copied().chain(references).collect_vec();
    let references = numbers.len() - rows.len();
    let options = &DistanceOptions {
        within: Some(limit),
        max_move: Some(NO_LIMIT),
        references,
        unique: false,
        ..comparer.options.clone()
    };
    let members: Vec<Member> = numbers.par_iter().map(|&number| all[number].with_options(options)).collect();
    let (comparer, no_parents) = (Comparer::new(&members, options, comparer.starts), Parents::default());
    let partners = Partners::new(comparer, Scope::new(members.len(), options), &no_parents, |_| true);
    let renumbered = |pair: PairDistance| PairDistance { a: numbers[pair.a], b: numbers[pair.b], ..pair };
    let of_row =
        |row: usize| nearest_of(comparer, row, &partners.of(row).others, limit).map(|pair| pair.map(renumbered));
    (0..rows.len()).into_par_iter().with_max_len(1).filter_map(|row| of_row(row).transpose()).collect()
}

type Surroundings = [f64; NEIGHBOURS];

/// The mean distance from an atom to its first neighbour, its second, and so on, in spacings. It only orders the references.
fn surroundings(member: &Member) -> Surroundings {
    let (cell, spacing) = (&member.reduced.cell, member.reduced.spacing());
    let (locator, mut means) = (Locator::new(&cell.basis, &cell.frac, FARTHEST_NEIGHBOUR * spacing), [0.0; NEIGHBOURS]);
    for frac in &cell.frac {
        let mut lengths = vec![FARTHEST_NEIGHBOUR; NEIGHBOURS];
        locator.for_each_near(frac, |_, vector| lengths.push(vector.norm() / spacing));
        lengths.sort_by(f64::total_cmp);
        // The first is the atom itself.
        means.iter_mut().zip(&lengths[1..]).for_each(|(mean, length)| *mean += length / cell.len() as f64);
    }
    means
}

fn by_likeness(
    comparer: Comparer,
    input: usize,
    references: &[usize],
    shells: &[Option<Surroundings>],
) -> Result<Option<PairDistance>> {
    let Comparer { members, options, .. } = comparer;
    // A reference that shares only a large cell with it is slow to compare, and seldom the nearest.
    let needs_large_cell = |other: usize| {
        let [a, b] = [input, other].map(|one| members[one].reduced.cell.len());
        lcm(a, b) > options.largest_cell().max(a).max(b)
    };
    let unlikeness = |other: usize| -> f64 {
        let scale = if options.ignore_volume { 1.0 } else { members[other].spacing / members[input].spacing };
        let [ours, theirs] = [input, other].map(|one| shells[one].iter().flatten());
        ours.zip(theirs).map(|(ours, theirs)| (ours - scale * theirs).abs()).sum()
    };
    let keyed = references.iter().map(|&other| (needs_large_cell(other), unlikeness(other), other));
    let sorted = keyed.sorted_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|(.., other)| other);
    let likeliest = sorted.take((MOST_TRIED * options.effort).ceil() as usize).collect_vec();
    if has_few(references, options) {
        return nearest_of(comparer, input, &likeliest, NO_LIMIT);
    }
    let brief = &DistanceOptions { effort: BRIEF_EFFORT, exhaustive: None, ..options.clone() };
    let rough = nearest_of(Comparer { options: brief, ..comparer }, input, &likeliest, NO_LIMIT)?;
    let (other, limit) =
        rough.as_ref().and_then(|pair| Some((pair.b, pair.travel?))).unwrap_or((likeliest[0], NO_LIMIT));
    Ok(nearest_of(comparer, input, &[other], limit + LEAST_IMPROVEMENT)?.or(rough))
}
