//! Two files of one cell and origin, whose atoms may be in different orders: a hop, an adsorbate, a switch.

use itertools::Itertools;

use super::describe;
use super::vacuum::levelled;
use crate::chemistry::Keep;
use crate::crystal::Crystal;
use crate::error::{Error, Result};
use crate::math::{Mat3, Vec3, coarse};
use crate::mechanism::{FoundBy, Mechanism, Norm};
use crate::shuffle::{AtomMoves, BondConstraints, BondedCrystal, SharedUnits, kept_in_place, moves_in_place};
use crate::sides::Ends;
use crate::transform::TransformProblem;

/// An atom that is held still may differ by this much between the files, in Å.
const STILL: f64 = 0.01;
/// More strain than this along one axis is more likely a mistake than a mechanism.
const SUSPECT_STRAIN: f64 = 0.25;
/// So is a drift of all atoms by this many Å.
const SUSPECT_DRIFT: f64 = 0.5;
/// Two maps whose scores agree to this, in Å, are equally short.
const EQUALLY_SHORT: f64 = 1e-5;
/// Two steps that agree to this, in fractions of the cell, are one.
const SAME_STEP: f64 = 1e-6;

pub fn check_composition(Ends { initial, last }: Ends<&Crystal>) -> Result<()> {
    let [from, to] = [initial, last].map(|crystal| {
        let mut counts = crystal.composition();
        counts.sort_unstable();
        counts.iter().map(|(element, count)| format!("{count} {element}")).collect::<Vec<_>>().join(" and ")
    });
    if from == to {
        return Ok(());
    }
    let other = initial.name_or("the initial cell");
    let way_out = match initial.stoichiometry() == last.stoichiometry() {
        true => "without it, a cell common to both is sought",
        false => "no path adds or removes one",
    };
    let cause =
        format!("it has {to}, and {other} has {from}\n  --same-cell needs the same atoms in both cells; {way_out}");
    Err(Error::input(cause).in_file(&last.name))
}

/// The map of least travel and, where they differ, that of least squares and those that keep bonds. The
/// first may send one atom far, past others, where the second lets several each take a short step.
pub fn evaluate(problem: &mut TransformProblem, warnings: &mut Vec<String>) -> Vec<Mechanism> {
    let (last, lifted) = levelled(problem).unwrap_or_else(|| (problem.given.last.clone(), None));
    let whole = keeping_units(problem, &last, warnings);
    let (pair, initial) = (&problem.pair, problem.given.initial);
    let norms = if pair.norm == Norm::L1 { &[Norm::L1, Norm::L2][..] } else { &[Norm::L2] };
    let ends = Ends { initial, last: &last };
    let free = norms.iter().filter_map(|&norm| moves_in_place(ends, norm, pair.radius));
    let mut choices: Vec<AtomMoves> = Vec::new();
    let leading = usize::from(whole.is_some());
    for moves in whole.into_iter().chain(free).chain(keeping_bonds(problem, ends)) {
        let is_same = |known: &AtomMoves| known.steps.iter().zip(&moves.steps).all(|(a, b)| (a - b).amax() < SAME_STEP);
        if !choices.iter().any(is_same) {
            choices.push(moves);
        }
    }

    let mut mechanisms: Vec<Mechanism> =
        choices.into_iter().map(|moves| describe(problem, &last.basis, moves, FoundBy::SameCell)).collect();
    // Travel is measured at the best shift, where the order can be another than at the files' origin.
    let least = mechanisms.iter().map(|mechanism| mechanism.score(pair.norm)).fold(f64::INFINITY, f64::min);
    mechanisms[leading..].sort_by_key(|mechanism| coarse(mechanism.score(pair.norm).max(least + EQUALLY_SHORT)));
    mechanisms.iter_mut().for_each(|mechanism| hold_atoms(problem, mechanism, lifted.clone()));
    mechanisms
}

/// Gives a mechanism the initial file's selective dynamics, and warns of what looks like a slip in the files.
pub fn hold_atoms(problem: &TransformProblem, mechanism: &mut Mechanism, lifted: Option<String>) {
    mechanism.selective_dynamics.clone_from(&problem.given.initial.movable);
    let doubts = [lifted, shifted_origin(mechanism), held_atoms(mechanism), strained_cell(mechanism)];
    mechanism.warnings.extend(doubts.into_iter().flatten());
}

/// With `--keep auto`: the map that keeps the most of what both ends share.
fn keeping_units(problem: &mut TransformProblem, last: &Crystal, warnings: &mut Vec<String>) -> Option<AtomMoves> {
    let choices = problem.shared_units();
    let whole = choices.iter().find_map(|units| {
        problem.keep_units(units);
        keeping_bonds(problem, Ends { initial: problem.given.initial, last })
    });
    if whole.is_none() {
        problem.keep_units(&SharedUnits::default());
        warnings.extend(choices.first().map(|units| problem.not_kept(units)));
    }
    whole
}

/// The map that keeps the bonds that the user named, or else the molecules, if there are any.
fn keeping_bonds(problem: &TransformProblem, ends: Ends<&Crystal>) -> Option<AtomMoves> {
    let bonded = ends.zip(problem.bonded.each_ref()).map(|(end, given)| BondedCrystal {
        shared: given.shared.clone(),
        ..BondedCrystal::new(end, &problem.bond_rules)
    });
    let keep = if problem.keep.is_empty() { &[Keep::Molecules][..] } else { &problem.keep };
    let has_any = !bonded.initial.of(keep).is_empty();
    has_any.then(|| {
        kept_in_place(
            &problem.pair,
            ends,
            &BondConstraints::new(&problem.pair, &bonded, keep, &[]),
            &problem.options.search.monitor,
        )
    })?
}

fn shifted_origin(mechanism: &Mechanism) -> Option<String> {
    let basis = Mat3::from(mechanism.initial.lattice);
    let steps = || mechanism.steps().map(|step| basis * step);
    let drift = steps().sum::<Vec3>().norm() / mechanism.species.len() as f64;
    (drift > SUSPECT_DRIFT && steps().all(|step| step.norm() > SUSPECT_DRIFT / 2.0)).then(|| {
        format!("every atom moves, and their centre by {drift:.2} Å, which the travel leaves out; check that both files have the same origin")
    })
}

fn held_atoms(mechanism: &Mechanism) -> Option<String> {
    let basis = Mat3::from(mechanism.initial.lattice);
    let forced = |(atom, (movable, step)): (usize, (&[bool; 3], Vec3))| {
        (atom, (basis * Vec3::from_fn(|axis, _| if movable[axis] { 0.0 } else { step[axis] })).norm())
    };
    let held = mechanism.selective_dynamics.as_ref()?.iter().zip(mechanism.steps());
    let moved = held.enumerate().map(forced).filter(|(_, by)| *by > STILL).collect_vec();
    let (atom, by) = moved.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let example = format!("such as atom {} ({}) by {by:.2} Å", atom + 1, mechanism.species[*atom]);
    Some(format!(
        "selective dynamics holds {} of the atoms that move, {example}, so an NEB run cannot relax them",
        moved.len()
    ))
}

fn strained_cell(mechanism: &Mechanism) -> Option<String> {
    let strain = mechanism.stretches.iter().map(|stretch| (stretch - 1.0).abs()).fold(0.0, f64::max);
    (strain > SUSPECT_STRAIN).then(|| {
        let way_out = "check that both files chose a, b and c alike, and in the same order";
        format!("the cells differ by {:.0}% along one axis; {way_out}", 100.0 * strain)
    })
}
