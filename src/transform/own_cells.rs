//! Mechanisms in the cells that the two files have: a becomes a, b becomes b, and c becomes c.

mod as_given;
mod same_cell;
mod vacuum;

pub use self::same_cell::check_composition;
use super::bond_search::by_bonds;
use super::{Rank, TransformOptions, TransformProblem};
use crate::correspondence::MAX_CELL;
use crate::error::{Error, Result};
use crate::math::{Mat3, Vec3};
use crate::mechanism::{FoundBy, Mechanism, Motion};
use crate::monitor::Stage;
use crate::shuffle::AtomMoves;
use crate::sides::Ends;

/// The mechanisms of `--as-given` or `--same-cell`, best first.
pub fn evaluate(problem: &mut TransformProblem, warnings: &mut Vec<String>) -> Result<Vec<Mechanism>> {
    let Ends { initial, last } = problem.given;
    let refuse = |cause: String| Err(Error::input(cause).in_file(&last.name));
    if initial.basis.determinant() * last.basis.determinant() < 0.0 {
        return refuse("one cell is left-handed and the other right-handed, so no deformation joins them".into());
    }
    if last.len() > MAX_CELL {
        return refuse(format!("it has {} atoms; the limit for a mechanism is {MAX_CELL}", last.len()));
    }
    let stage = Stage::begin("own cells");
    let mut mechanisms = match problem.options {
        TransformOptions { as_given: false, .. } => same_cell::evaluate(problem, warnings),
        TransformOptions { same_cell: false, .. } => vec![as_given::evaluate(problem)?],
        _ => vec![as_given::evaluate_in_place(problem)?],
    };
    mechanisms.iter_mut().for_each(|mechanism| problem.count_bonds_and_bend(mechanism));
    let found = mechanisms.len();
    problem.keep_only(&mut mechanisms)?;
    stage.end(format_args!("{found} maps, of which --keep drops {}", found - mechanisms.len()));
    if problem.options.rank == Rank::Bonds {
        mechanisms.sort_by_key(|mechanism| by_bonds(mechanism, problem.options.cost));
    }
    mechanisms.iter_mut().zip(1..).for_each(|(mechanism, number)| mechanism.number = number);
    Ok(mechanisms)
}

fn motion(problem: &TransformProblem, end_basis: &Mat3, steps: &[Vec3]) -> Motion {
    Motion::between(&problem.given.initial.basis, end_basis, steps, problem.pair.norm, problem.pair.grain)
}

/// The mechanism that takes the initial file's atoms, in their order, into the cell `end_basis`.
fn describe(problem: &TransformProblem, end_basis: &Mat3, moves: AtomMoves, finder: FoundBy) -> Mechanism {
    let AtomMoves { targets, steps } = moves;
    let (pair, initial) = (&problem.pair, problem.given.initial);
    let supercells = pair.ends(pair.sides).zip(problem.given).map(|(side, given)| side.to_given(given));
    let motion = motion(problem, end_basis, &steps);
    let sources = Ends { initial: (0..initial.len()).collect(), last: targets };
    let mut mechanism =
        Mechanism::new(pair, initial.clone(), end_basis, steps, supercells, &motion).with_sources(sources);
    mechanism.found_by.push(finder.name());
    mechanism.warnings.extend(vacuum::strained(problem, end_basis));
    mechanism
}
