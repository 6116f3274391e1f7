//! The map that two files already define: atom i of one becomes atom i of the other.

use super::Problem;
use crate::crystal::lattice::Images;
use crate::error::{Error, Result};
use crate::math::{Vec3, inverse};
use crate::mechanism::{Ends, Finder, MAX_CELL, Mechanism, Motion};

pub fn evaluate(problem: &Problem) -> Result<Mechanism> {
    let (Ends { initial, last }, pair) = (problem.given, &problem.pair);
    let refuse = |cause: String| {
        Err(Error::input(format!("{cause}\n  --as-given needs the same atoms, in the same order, in both cells"))
            .in_file(&last.name))
    };
    if initial.len() != last.len() {
        return refuse(format!("it has {} atoms, and the initial cell has {}", last.len(), initial.len()));
    }
    if let Some(atom) = (0..initial.len()).find(|&atom| initial.species[atom] != last.species[atom]) {
        return refuse(format!(
            "atom {} is {}, but {} in the initial cell",
            atom + 1,
            last.species[atom],
            initial.species[atom]
        ));
    }
    if initial.basis.determinant() * last.basis.determinant() < 0.0 {
        return Err(Error::input("one cell is left-handed and the other right-handed, so no deformation joins them")
            .in_file(&last.name));
    }
    if initial.len() > MAX_CELL {
        return Err(Error::input(format!("it has {} atoms; the limit for a mechanism is {MAX_CELL}", last.len()))
            .in_file(&last.name));
    }

    // Files wrap atoms into the cell, which would read as a journey across it.
    let literal: Vec<Vec3> = initial.frac.iter().zip(&last.frac).map(|(from, to)| to - from).collect();
    let (images, dual) = (Images::new(&last.basis), inverse(&last.basis));
    let about = |centre: Vec3| {
        literal.iter().map(|step| centre + dual * images.shortest(&(last.basis * (step - centre)))).collect::<Vec<_>>()
    };
    let mean = |steps: &[Vec3]| steps.iter().sum::<Vec3>() / steps.len() as f64;
    let measured = |steps: Vec<Vec3>| {
        let motion = Motion::between(&initial.basis, &last.basis, &steps, pair.norm, pair.grain);
        (motion.score(pair.norm, pair.grain), motion, steps)
    };
    let centres = std::iter::once(Vec3::zeros()).chain(literal.iter().copied().take(8));
    let unwrapped = centres.map(|centre| measured(about(mean(&about(centre)))));
    let (_, motion, steps) = unwrapped
        .fold(measured(literal.clone()), |best, next| if next.0 < best.0 * (1.0 - 1e-3) - 1e-9 { next } else { best });

    let (centre, moved) = (mean(&steps), steps != literal);
    let supercells = pair.ends(pair.sides).zip(problem.given).map(|(side, given)| side.to_given(given));
    let mut mechanism = Mechanism::new(
        pair,
        initial.clone(),
        &last.basis,
        steps.iter().map(|step| step - centre).collect(),
        supercells,
        &motion,
    )
    .with_sources(problem.given.map(|given| (0..given.len()).collect()));
    mechanism.found_by.push(Finder::Given.name());
    mechanism.warnings.extend(
        moved.then(|| {
            "some atoms cross the cell's boundary; each was sent to the nearest image of its final site".into()
        }),
    );
    Ok(mechanism)
}
