//! From the findings of a set to its result.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::groups::Groups;
use super::member::Member;
use super::options::Described;
use super::{DistanceOptions, Distances, Findings, PairDistance, PairedRows, Parents, Scope};
use crate::crystal::{Crystal, CrystalInfo, Reduced};

const MAX_INPUT_WARNINGS: usize = 10;

/// A result with no pairs.
pub fn empty_result(structures: &[Crystal], options: &DistanceOptions) -> Distances {
    Distances {
        format: crate::FORMAT,
        kind: "distance".into(),
        partial: options.search.monitor.stopped(),
        grain: options.grain,
        within: options.within(),
        max_move_limit: options.max_move(),
        magnetic: options.magnetic,
        paired: None,
        passed_over: 0,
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
    parents: &Parents,
    options: &DistanceOptions,
    mut findings: Findings,
) -> Distances {
    let (scope, mut result) = (Scope::new(structures.len(), options), empty_result(structures, options));
    findings.tidy();
    findings.pairs.retain(|pair| scope.lists_every_pair() || pair.travel.is_some());
    let describe = |(member, crystal)| describe(member, crystal, members.len() <= 2, options);
    result.details = members.par_iter().zip(structures).map(describe).collect();
    result.not_comparable = Some(scope.pairs() - scope.comparable(members));

    // An input whose row is not finished is not known to be either distinct or novel.
    let finished = findings.finished(scope.inputs);
    let inputs = || (0..scope.inputs).filter(|&input| finished[input]);
    let mut groups = Groups::new(structures.len());
    let near = findings.pairs.iter().filter(|pair| pair.is_near());
    let listed = near.map(|pair| [pair.a, pair.b]).filter(|&[_, b]| !options.unique || b < scope.inputs);
    listed.chain(findings.links).filter(|_| result.within.is_some()).for_each(|pair| groups.join(pair));
    result.groups = groups.lists();
    if result.within.is_some() && scope.joins_inputs() {
        result.unique = Some(inputs().filter(|&input| groups.first(input) == input).collect());
    }
    if scope.has_references() {
        let nearest = nearest(&findings.pairs, scope.inputs);
        result.novel = Some(inputs().filter(|&input| !nearest[input].is_some_and(PairDistance::is_near)).collect());
        result.nearest = Some(nearest.into_iter().map(|pair| Some(pair?.b)).collect());
    }
    result.paired = options.paired.then(|| paired_rows(&findings.pairs, members));
    findings.unsure.retain(|&pair| !options.unique || !groups.are_joined(pair));
    result.undecided = undecided(&findings.unsure, &mut groups, &result);
    result.warnings.extend(coverage_warnings(members, parents, findings.unsure.len(), &result));
    Distances { pairs: findings.pairs, ..result }
}

fn describe(member: &Member, crystal: &Crystal, is_alone: bool, options: &DistanceOptions) -> CrystalInfo {
    // A magnetic order has a larger cell and less symmetry than its atoms have.
    let is_relabelled = member.spins.iter().any(|kind| kind.label != kind.element) && !member.reduced.is_untouched();
    let plain = is_relabelled.then(|| {
        Reduced::for_mechanisms(crystal, options.search.symprec).on_standard_axes(options.search.standard_axes)
    });
    let reduced = plain.as_ref().unwrap_or(&member.reduced);
    // In a set, only a cell that could be smaller is worth the search for a higher symmetry.
    let is_described = options.described != Described::None && !reduced.is_untouched();
    match is_alone || (is_described && reduced.folds_when_looser()) {
        true => reduced.describe(crystal),
        false => reduced.describe_without_hint(crystal),
    }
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
fn nearest(pairs: &[PairDistance], inputs: usize) -> Vec<Option<&PairDistance>> {
    let mut nearest: Vec<Option<&PairDistance>> = vec![None; inputs];
    for pair in pairs.iter().filter(|pair| pair.a < inputs && pair.b >= inputs && pair.travel.is_some()) {
        if nearest[pair.a].is_none_or(|best| pair.travel < best.travel) {
            nearest[pair.a] = Some(pair);
        }
    }
    nearest
}

fn paired_rows(pairs: &[PairDistance], members: &[Member]) -> PairedRows {
    let spacing = |pair: &PairDistance| (members[pair.a].reduced.spacing() * members[pair.b].reduced.spacing()).sqrt();
    let near = pairs.iter().filter(|pair| pair.is_near());
    let (rmsds, shares): (Vec<f64>, Vec<f64>) =
        near.filter_map(|pair| Some((pair.rmsd?, pair.rmsd? / spacing(pair)))).unzip();
    let mean = |all: &[f64]| (!all.is_empty()).then(|| all.iter().sum::<f64>() / all.len() as f64);
    let (rows, matched) = (pairs.len(), rmsds.len());
    let match_rate = matched as f64 / rows.max(1) as f64;
    PairedRows { rows, matched, match_rate, mean_rmsd: mean(&rmsds), mean_normalised_rmsd: mean(&shares) }
}

fn coverage_warnings(members: &[Member], parents: &Parents, unsure: usize, result: &Distances) -> Vec<String> {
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
        member.is_indexed
            && parents.needs_periods(member)
            && member.periods().is_some_and(|periods| !periods.is_whole())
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
