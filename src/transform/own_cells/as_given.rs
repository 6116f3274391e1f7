//! The map that two files already define: atom i of one becomes atom i of the other.

use super::same_cell::hold_atoms;
use super::vacuum::levelled;
use super::{describe, motion};
use crate::crystal::Crystal;
use crate::crystal::lattice::Images;
use crate::error::{Error, Result};
use crate::math::{Vec3, inverse};
use crate::mechanism::{FoundBy, Mechanism};
use crate::shuffle::AtomMoves;
use crate::sides::Ends;
use crate::transform::TransformProblem;

/// The steps of this many atoms are tried as the one that all others should be near.
const CENTRES: usize = 8;
/// Other images replace the files' own only if they shorten the travel by this share, and this many Å.
const GAIN_OF_OTHER_IMAGES: f64 = 1e-3;
const LENGTH_ROUNDING: f64 = 1e-9;
/// A centre that moves less than this, in Å, is still.
const STILL: f64 = 1e-3;
/// Two images whose distances agree to this, in Å, are equally far, as relaxed files give them.
const EQUALLY_FAR: f64 = 0.1;
/// An atom that moves farther than this, in Å, hops. Any other that crosses the cell's boundary was only wrapped.
const HOP: f64 = 1.0;
/// With strain, and at its own best shift, an atom can prefer an image that is this many times as far.
const FAR_IMAGE: f64 = 1.5;

pub fn check_order(Ends { initial, last }: Ends<&Crystal>) -> Result<()> {
    let refuse = |cause: String| {
        let way_out =
            "--as-given needs the same atoms, in the same order, in both cells; --same-cell alone finds the order";
        Err(Error::input(format!("{cause}\n  {way_out}")).in_file(&last.name))
    };
    if initial.len() != last.len() {
        return refuse(format!("it has {} atoms, and the initial cell has {}", last.len(), initial.len()));
    }
    if let Some(atom) = (0..initial.len()).find(|&atom| initial.species[atom] != last.species[atom]) {
        let (is, was) = (last.species[atom], initial.species[atom]);
        return refuse(format!("atom {} is {is}, but {was} in the initial cell", atom + 1));
    }

    Ok(())
}

fn literal_steps(initial: &Crystal, last: &Crystal) -> Vec<Vec3> {
    initial.frac.iter().zip(&last.frac).map(|(from, to)| to - from).collect()
}

/// With `--same-cell`: the origin stays, and so do the held atoms.
pub fn evaluate_in_place(problem: &TransformProblem) -> Result<Mechanism> {
    check_order(problem.given)?;
    let (last, lifted) = levelled(problem).unwrap_or_else(|| (problem.given.last.clone(), None));
    let (images, dual) = (Images::new(&last.basis), inverse(&last.basis));
    // A hop of half a cell has two equally near images, and keeps the one that was written.
    let unwrapped = |step: &Vec3| {
        let (written, nearest) = (last.basis * step, images.shortest(&(last.basis * step)));
        if written.norm() <= nearest.norm() + EQUALLY_FAR {
            *step
        } else {
            step + (dual * nearest - step).map(f64::round)
        }
    };
    let literal = literal_steps(problem.given.initial, &last);
    let steps: Vec<Vec3> = literal.iter().map(unwrapped).collect();
    let turned_back =
        (0..steps.len()).find(|&atom| steps[atom] != literal[atom] && (last.basis * steps[atom]).norm() > HOP);
    let mut mechanism =
        describe(problem, &last.basis, AtomMoves { targets: (0..last.len()).collect(), steps }, FoundBy::Given);
    mechanism.found_by.push(FoundBy::SameCell.name());
    hold_atoms(problem, &mut mechanism, lifted);
    mechanism.warnings.extend(turned_back.map(|atom| {
        format!(
            "atom {} hops across the cell's boundary, to the nearest image of its final site; \
         for the long way, give the hop in two steps or in a larger cell",
            atom + 1
        )
    }));
    Ok(mechanism)
}

pub fn evaluate(problem: &TransformProblem) -> Result<Mechanism> {
    check_order(problem.given)?;
    let Ends { initial, last } = problem.given;
    let literal = literal_steps(initial, last);
    let steps = unwrapped(problem, &literal);
    let centre = mean(&steps);
    let moves =
        AtomMoves { targets: (0..last.len()).collect(), steps: steps.iter().map(|step| step - centre).collect() };
    let mut mechanism = describe(problem, &last.basis, moves, FoundBy::Given);
    if steps != literal {
        let warning = "some atoms cross the cell's boundary; each was sent to the nearest image of its final site";
        mechanism.warnings.push(warning.into());
    }
    Ok(mechanism)
}

fn mean(steps: &[Vec3]) -> Vec3 {
    steps.iter().sum::<Vec3>() / steps.len() as f64
}

/// Files wrap atoms into the cell, which in their `literal` steps reads as a journey across it.
fn unwrapped(problem: &TransformProblem, literal: &[Vec3]) -> Vec<Vec3> {
    let (pair, basis) = (&problem.pair, &problem.given.last.basis);
    let (images, dual) = (Images::new(basis), inverse(basis));
    // A correspondence can have several shuffles, and one that was written on purpose must not become a
    // shorter one. Such a file keeps the centre still, and sends no atom past a much nearer image.
    let is_near =
        |step: &Vec3| (basis * step).norm() <= FAR_IMAGE * images.shortest(&(basis * step)).norm() + LENGTH_ROUNDING;
    if (basis * mean(literal)).norm() < STILL && literal.iter().all(is_near) {
        return literal.to_vec();
    }
    let about = |centre: Vec3| {
        literal.iter().map(|step| centre + dual * images.shortest(&(basis * (step - centre)))).collect::<Vec<_>>()
    };
    let scored = |steps: Vec<Vec3>| (motion(problem, basis, &steps).score(pair.norm, pair.grain), steps);
    let centres = std::iter::once(Vec3::zeros()).chain(literal.iter().copied().take(CENTRES));
    let others = centres.map(|centre| scored(about(mean(&about(centre)))));
    let better = |best: (f64, _), next: (f64, _)| {
        if next.0 < best.0 * (1.0 - GAIN_OF_OTHER_IMAGES) - LENGTH_ROUNDING { next } else { best }
    };
    others.fold(scored(literal.to_vec()), better).1
}
