//! Vacuum in the files' own cells, which is no material and should not be strained.

use crate::crystal::{Crystal, Extent};
use crate::math::{Mat3, Vec3, inverse};
use crate::sides::Ends;
use crate::transform::TransformProblem;

/// Two lattice vectors this close, in Å, are equal.
const SAME_VECTOR: f64 = 1e-5;
/// A change of a lattice vector by this many Å is worth a warning.
const NOTABLE: f64 = 0.01;
/// Two sheets are at quite different heights if their middles are this many Å, and their thickness, apart.
const APART: f64 = 2.0;

/// The axis that leaves the plane, if both files are sheets and agree on it.
fn sheet_axis(problem: &TransformProblem) -> Option<usize> {
    let sides = problem.pair.ends(problem.pair.sides);
    let axes = sides.zip(problem.given).map(|(side, given)| side.extent.vacuum_axis(&given.basis));
    axes.initial.filter(|&axis| axes.last == Some(axis))
}

/// The cell with its vector along `axis` replaced by the plane's unit normal, on the same side.
fn frame(basis: &Mat3, axis: usize) -> Mat3 {
    let mut frame = *basis;
    frame.set_column(axis, &inverse(basis).row(axis).transpose().normalize());
    frame
}

/// The final cell whose vector along `axis` is the initial one's, carried along by the plane's strain alone.
fn unstrained(bases: Ends<&Mat3>, axis: usize) -> Mat3 {
    frame(bases.last, axis) * inverse(&frame(bases.initial, axis)) * bases.initial
}

/// For two sheets that differ in their vacuum or their height: the final one with the initial one's, and a
/// warning if it had to be lifted.
pub fn levelled(problem: &TransformProblem) -> Option<(Crystal, Option<String>)> {
    let (axis, last) = (sheet_axis(problem)?, problem.given.last);
    let (sides, bases) = (problem.pair.ends(problem.pair.sides), problem.given.map(|given| &given.basis));
    let periods = bases.map(|basis| inverse(basis).row(axis).norm().recip());
    let middles = sides.zip(bases).map(|(side, basis)| side.extent.middle(basis, axis));

    // More vacuum may have been put above the sheet, on both sides, or below. The nearest reading is taken.
    let above_initial = |lift: f64| {
        let rise = (middles.last * periods.last + lift) / periods.initial - middles.initial;
        (rise - rise.round()) * periods.initial
    };
    let lifts = [0.0, 0.5, 1.0].map(|share| share * (periods.initial - periods.last));
    let mut lift = lifts.into_iter().min_by(|&a, &b| above_initial(a).abs().total_cmp(&above_initial(b).abs()))?;
    let rise = above_initial(lift);
    let is_apart = rise.abs() > sides.initial.thickness()?.max(sides.last.thickness()?).max(APART);
    let basis = unstrained(bases, axis);
    if is_apart {
        lift -= rise;
    } else if (basis - last.basis).amax() < SAME_VECTOR {
        return None;
    }

    let (dual, normal) = (inverse(&basis), Vec3::from(frame(&last.basis, axis).column(axis)));
    let place = |frac: &Vec3| {
        dual * (last.basis * (frac - Vec3::ith(axis, (frac[axis] - middles.last).round())) + normal * lift)
    };
    let apart = rise.abs();
    let warning =
        format!("the files have their sheets {apart:.2} Å apart along the normal; the final one was moved level");
    Some((Crystal { basis, frac: last.frac.iter().map(place).collect(), ..last.clone() }, is_apart.then_some(warning)))
}

/// A warning if the way to `end_basis` strains vacuum.
pub fn strained(problem: &TransformProblem, end_basis: &Mat3) -> Option<String> {
    let bases = Ends { initial: &problem.given.initial.basis, last: end_basis };
    let extents = problem.pair.ends(problem.pair.sides).map(|side| side.extent);
    let change = match (sheet_axis(problem), extents.both()) {
        (Some(axis), _) => (unstrained(bases, axis) - end_basis).amax(),
        (None, [Extent::Bulk, Extent::Bulk]) => return None,
        (None, _) => (0..3)
            .map(|axis| (bases.initial.column(axis).norm() - end_basis.column(axis).norm()).abs())
            .fold(0.0, f64::max),
    };
    (change > NOTABLE).then(|| {
        "the two cells differ and hold vacuum, so the vacuum is strained like material; give both files the same amount".into()
    })
}
