//! What another flag would make of a verdict.

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::formulas::Labelled;
use super::member::{Member, allow_for_densest};
use super::{Comparer, DistanceOptions, Distances, Parents, Partners, Question, Rule, Scope};
use crate::crystal::Crystal;
use crate::monitor::Stage;

/// Budgets: each flag is tried on one input in this many, within these limits, so that all add under a tenth to the time.
const ONE_IN: usize = 40;
const SAMPLED: [usize; 2] = [16, 400];
/// A flag that would match no more novel inputs than this is not named, unless they are half of all.
const A_FEW: usize = 3;

/// A warning for each flag with which more than a few of the `novel` inputs would have a reference.
pub fn of_novelty(comparer: Comparer, parents: &Parents, novel: &[usize]) -> Vec<String> {
    let (Comparer { members, rule, options, .. }, stage) = (comparer, Stage::begin("doubts"));
    let scope = Scope::new(members.len(), options).against_references();
    let classes: FxHashSet<usize> = members[scope.inputs..].iter().map(|member| member.class).collect();
    let comparable = || novel.iter().copied().filter(|&input| classes.contains(&members[input].class));
    let scaled = (Rule { ignore_volume: true, ..rule }, comparable().filter(|_| !rule.ignore_volume).collect_vec());
    let is_chiral = |input: &usize| !rule.mirror && members[*input].reduced.is_chiral();
    let mirrored = (Rule { mirror: true, ..rule }, comparable().filter(is_chiral).collect_vec());
    let trials = [
        (scaled, "only the volume differs from a reference's", "--ignore-volume"),
        (mirrored, "the mirror image is among the references", "--mirror"),
    ];
    let warning = |((rule, inputs), cause, flag): ((Rule, Vec<usize>), &str, &str)| {
        let size = (scope.inputs / ONE_IN).clamp(SAMPLED[0], SAMPLED[1]).min(inputs.len());
        let sample = (0..size).map(|k| inputs[k * inputs.len() / size]).collect_vec();
        let count =
            (matched(Comparer { rule, ..comparer }, scope, parents, &sample) * inputs.len()).checked_div(size)?;
        let sampled = if size < inputs.len() { format!(", by a sample of {size}") } else { String::new() };
        let said = format!("{count} of {} novel would be known with {flag}{sampled}: {cause}", novel.len());
        (count > A_FEW || 2 * count >= novel.len()).then_some(said)
    };
    let mut warnings = trials.into_iter().filter_map(warning).collect_vec();
    if warnings.is_empty() && !rule.ignore_volume {
        let both = (Rule { ignore_volume: true, mirror: true, ..rule }, comparable().filter(is_chiral).collect_vec());
        warnings.extend(warning((
            both,
            "a reference is the mirror image at another volume",
            "--ignore-volume --mirror",
        )));
    }
    stage.end(format_args!("{} flags would change the verdict", warnings.len()));
    warnings
}

/// How many of the `rows` have a near partner.
fn matched(comparer: Comparer, scope: Scope, parents: &Parents, rows: &[usize]) -> usize {
    let classes: FxHashSet<usize> = rows.iter().map(|&row| comparer.members[row].class).collect();
    let partners = Partners::new(comparer, scope, parents, |class| classes.contains(&class));
    let is_going = || !comparer.options.search.monitor.stopped();
    let has_partner =
        |&&row: &&usize| partners.of(row).admitted().any(|other| is_going() && is_near(comparer, [row, other]));
    rows.par_iter().filter(has_partner).count()
}

fn is_near(comparer: Comparer, ends: [usize; 2]) -> bool {
    comparer.pair(ends, Question::IsNear).answer().is_ok_and(|(pair, _)| pair.is_near())
}

/// A warning if a set's groups rest on travel alone, and a pair of them would not pass the usual limit on each atom.
pub fn of_long_moves(options: &DistanceOptions, result: &Distances) -> Option<String> {
    let is_undecided = options.max_move.is_none() && options.max_move().is_none() && options.within.is_some();
    let usual = DistanceOptions { unique: true, ..options.clone() }
        .max_move()
        .filter(|_| is_undecided && !result.groups.is_empty())?;
    let count = result.pairs.iter().filter(|pair| pair.max_move > Some(usual)).count();
    let cause = format!(
        "in {count} of the pairs one atom moves by more than {} Å, as a defect or an adsorbate does",
        usual as f32
    );
    (count > 0 && result.structures.len() > 2).then(|| format!("{cause}; --max-move or --unique tells those apart"))
}

/// A warning if two structures that were joined have different moments, or if `magnetic` found none.
pub fn of_moments(structures: &[Crystal], comparer: Comparer, result: &Distances) -> Option<String> {
    let has_moments = |index: &usize| structures[*index].moments.is_some();
    if comparer.options.magnetic {
        let count = (0..structures.len()).filter(|index| !has_moments(index)).count();
        return (count > 0).then(|| format!("{count} of the structures have no moments, and count as not magnetic"));
    }
    let of_group = |group: &Vec<usize>| {
        let magnetic = group.iter().copied().filter(has_moments).collect_vec();
        magnetic.iter().skip(1).map(|&other| [magnetic[0], other]).collect_vec()
    };
    let nearest = result.pairs.iter().filter(|pair| pair.is_near() && result.groups_only).map(|pair| [pair.a, pair.b]);
    let joined = result.groups.iter().flat_map(of_group).chain(nearest.filter(|ends| ends.iter().all(has_moments)));
    let options = &DistanceOptions { magnetic: true, ..comparer.options.explicit() };
    let differ = |ends: &&[usize; 2]| {
        let [Ok(a), Ok(b)] = ends.map(|end| Labelled::new(&structures[end], options)) else { return false };
        let is_ferromagnet = |one: &Labelled| one.spins.iter().filter(|kind| kind.direction.is_some()).count() < 2;
        let elements = structures[ends[0]].composition().len();
        if a.formula != b.formula
            || (is_ferromagnet(&a) && a.spins.len() == elements)
            || options.search.monitor.stopped()
        {
            return a.formula != b.formula;
        }
        let mut members = [a, b].map(|one| Member::new(one, 0, options));
        allow_for_densest(&mut members, options);
        // The two ends of a chain need not be near, whatever their moments.
        !is_near(Comparer::new(&members, options, comparer.starts), [0, 1]) && is_near(comparer, **ends)
    };
    let [a, b] = joined.collect_vec().par_iter().find_first(differ)?.map(|end| &result.structures[end]);
    Some(format!(
        "structures with different magnetic moments were joined, such as {a} and {b}; --magnetic tells them apart"
    ))
}
