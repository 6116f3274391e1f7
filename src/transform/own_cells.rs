//! Mechanisms in the cells that the two files have: a becomes a, b becomes b, and c becomes c.
//!
//! **In:** the two crystals as they were given. **Out:** the maps between those cells.
//!
//! Read `as_given.rs` first, which takes the user's order of atoms, and then `same_cell.rs`, which seeks one.

mod as_given;
mod same_cell;
mod vacuum;

pub use self::same_cell::check_composition;
use super::bond_search::by_bonds;
use super::{Rank, TransformOptions, TransformProblem};
use crate::correspondence::MAX_CELL;
use crate::crystal::Crystal;
use crate::error::{Error, Result};
use crate::math::{Mat3, Vec3};
use crate::mechanism::{FoundBy, Mechanism, Motion};
use crate::monitor::Stage;
use crate::shuffle::AtomMoves;
use crate::sides::Ends;

/// Up to this many groups of atoms for each element may be meant, as for a molecule on its own oxide.
const GROUPS_PER_ELEMENT: usize = 2;

/// Both crystals with each element's atoms together, and the elements in the order in which the initial one first has them.
/// Each atom keeps its number in its file.
pub fn sorted_by_species(given: Ends<&Crystal>, options: &TransformOptions) -> Result<Ends<Crystal>> {
    if options.as_given {
        as_given::check_order(given)?;
    }
    let elements = given.initial.composition();
    Ok(given.map(|crystal| {
        let (mut sorted, mut order) = (crystal.clone(), (0..crystal.len()).collect::<Vec<_>>());
        order.sort_by_key(|&atom| elements.iter().position(|(element, _)| *element == crystal.species[atom]));
        sorted.keep_atoms(&order);
        sorted
    }))
}

fn many_groups(initial: &Crystal) -> Option<String> {
    let (groups, elements) = (initial.runs().count(), initial.composition().len());
    (groups > GROUPS_PER_ELEMENT * elements).then(|| {
        format!(
            "the frames keep the order of {}, whose {elements} elements come in {groups} groups, and VASP wants a POTCAR for each; \
             --sort-species puts them together",
            initial.name_or("the initial cell")
        )
    })
}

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
    warnings.extend(many_groups(initial));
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
    let supercells = pair.ends(pair.sides).zip(problem.given).map(|(side, given)| side.given_cell(given));
    let motion = motion(problem, end_basis, &steps);
    let sources = Ends { initial: (0..initial.len()).collect(), last: targets };
    let mut mechanism =
        Mechanism::new(pair, initial.clone(), end_basis, steps, supercells, &motion).with_sources(sources);
    mechanism.found_by.push(finder.name());
    mechanism.warnings.extend(vacuum::strained(problem, end_basis));
    mechanism
}
