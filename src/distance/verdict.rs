//! From the findings of a set to its result.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::groups::Groups;
use super::member::Member;
use super::{DistanceOptions, Distances, Findings, PairDistance, Scope};
use crate::crystal::Crystal;

const MAX_INPUT_WARNINGS: usize = 10;

/// A result with no pairs.
pub fn empty_result(structures: &[Crystal], options: &DistanceOptions) -> Distances {
    Distances {
        format: crate::FORMAT,
        kind: "distance".into(),
        partial: options.search.monitor.stopped(),
        grain: options.grain,
        within: options.within(),
        against_first: options.against_first,
        references: options.references,
        groups_only: options.unique,
        structures: structures.iter().map(|crystal| crystal.own_name().into()).collect(),
        details: Vec::new(),
        pairs: Vec::new(),
        not_comparable: None,
        groups: Vec::new(),
        unique: None,
        novel: None,
        nearest: None,
        undecided: Vec::new(),
        mechanism: None,
        sizes: Vec::new(),
        skipped: Vec::new(),
        warnings: input_warnings(structures),
    }
}

/// The first warnings of the structures' files.
fn input_warnings(structures: &[Crystal]) -> Vec<String> {
    let mut all = structures.iter().flat_map(Crystal::named_warnings);
    let mut warnings: Vec<String> = all.by_ref().take(MAX_INPUT_WARNINGS).collect();
    let more = all.count();
    warnings.extend(
        (more > 0).then(|| format!("the inputs have {more} more warnings; `details` in the JSON has them all")),
    );
    warnings
}

pub fn verdict(
    structures: &[Crystal],
    members: &[Member],
    options: &DistanceOptions,
    mut findings: Findings,
) -> Distances {
    let (scope, mut result) = (Scope::new(structures.len(), options), empty_result(structures, options));
    findings.tidy();
    findings.pairs.retain(|pair| result.within.is_none() || pair.travel.is_some());
    // In a set, only a cell that could be smaller is worth the search for a higher symmetry.
    let describe = |(Member { reduced, .. }, crystal): (&Member, &Crystal)| match members.len() <= 2
        || reduced.folds_when_looser()
    {
        true => reduced.describe(crystal),
        false => reduced.describe_without_hint(crystal),
    };
    result.details = members.par_iter().zip(structures).map(describe).collect();
    result.not_comparable = Some(scope.pairs() - scope.comparable(members));

    // An input whose row is not finished is not known to be either distinct or novel.
    let finished = findings.finished(scope.inputs);
    let inputs = || (0..scope.inputs).filter(|&input| finished[input]);
    let mut groups = Groups::new(structures.len());
    let listed =
        findings.pairs.iter().map(|pair| [pair.a, pair.b]).filter(|&[_, b]| !options.unique || b < scope.inputs);
    listed.chain(findings.links).filter(|_| result.within.is_some()).for_each(|pair| groups.join(pair));
    result.groups = groups.lists();
    if result.within.is_some() && scope.joins_inputs() {
        result.unique = Some(inputs().filter(|&input| groups.first(input) == input).collect());
    }
    if scope.has_references() {
        let nearest = nearest(&findings.pairs, scope.inputs);
        result.novel = Some(inputs().filter(|&input| nearest[input].is_none()).collect());
        result.nearest = Some(nearest);
    }
    findings.unsure.retain(|&pair| !options.unique || !groups.are_joined(pair));
    result.undecided = undecided(&findings.unsure, &mut groups, &result);
    result.warnings.extend(coverage_warnings(members, findings.unsure.len(), &result));
    Distances { pairs: findings.pairs, ..result }
}

/// The distinct and novel inputs that one of the `unsure` pairs could have made otherwise.
fn undecided(unsure: &[[usize; 2]], groups: &mut Groups, result: &Distances) -> Vec<usize> {
    let inputs = result.structures.len() - result.references;
    let is_novel = |input: &usize| result.novel.as_ref().is_some_and(|novel| novel.binary_search(input).is_ok());
    let mut undecided = BTreeSet::new();
    for &[a, b] in unsure {
        if b >= inputs {
            undecided.extend(Some(a).filter(is_novel));
        } else if result.unique.is_some() && !groups.are_joined([a, b]) {
            undecided.extend([groups.first(a), groups.first(b)]);
        }
    }
    undecided.into_iter().collect()
}

/// Each input's nearest reference. Of equals, the first.
fn nearest(pairs: &[PairDistance], inputs: usize) -> Vec<Option<usize>> {
    let mut nearest: Vec<Option<&PairDistance>> = vec![None; inputs];
    for pair in pairs.iter().filter(|pair| pair.a < inputs && pair.b >= inputs) {
        if nearest[pair.a].is_none_or(|best| pair.travel < best.travel) {
            nearest[pair.a] = Some(pair);
        }
    }
    nearest.into_iter().map(|pair| Some(pair?.b)).collect()
}

fn coverage_warnings(members: &[Member], unsure: usize, result: &Distances) -> Vec<String> {
    const WAY_OUT: &str =
        "`covered_atoms` says what was tried; --effort gives more work, and --symprec 0.1 makes noisy supercells small";
    let mut warnings = Vec::new();
    if unsure > 0 {
        let fate = match result.within {
            Some(_) => "their distances may be too long, and any that is not listed may be a pair that is missing",
            None => "their distances may be too long, or missing",
        };
        warnings.push(format!(
            "the common cells of {unsure} of the pairs were too large to enumerate in full; {fate}\n  {WAY_OUT}"
        ));
    }
    let is_cut = |member: &Member| {
        member.is_indexed && member.profile.as_ref().is_some_and(|profile| !profile.periods.is_whole())
    };
    let cut: Vec<usize> = (0..members.len()).filter(|&number| is_cut(&members[number])).collect();
    if let Some(&first) = cut.first().filter(|_| members.len() > 2) {
        warnings.push(format!(
            "not every larger common cell was tried for {} of the structures, such as {}; their pairs with structures of \
             another size may be missing\n  a smaller --within or a larger --effort tries more",
            cut.len(),
            result.structures[first]
        ));
    }
    warnings
}
