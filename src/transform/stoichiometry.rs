//! Whether the atoms of two crystals can be paired, and which flag helps where they cannot.

use itertools::Itertools;

use crate::crystal::{Crystal, Element};
use crate::error::{Error, Result};
use crate::sides::Ends;

/// Refuses two crystals that differ in more than their amount of the `vacant` element.
pub fn check_stoichiometry(given: Ends<&Crystal>, vacant: Option<Element>) -> Result<()> {
    let Ends { initial, last } = given;
    let elements = initial.species.iter().chain(&last.species).copied().sorted().dedup().collect_vec();
    if let Some(element) = vacant {
        let refuse = |cause: String| Err(Error::Options(format!("--vacancies names {element}, {cause}")));
        if initial.ignored.contains(&element) || last.ignored.contains(&element) {
            return refuse("which --ignore leaves out; give only one of the two".into());
        }
        if !elements.contains(&element) {
            return refuse(format!("which no input has\n  they have {}", elements.iter().join(", ")));
        }
        if given.both().iter().any(|crystal| crystal.without(vacant).len() == 0) {
            return refuse(
                "and an input has no other element, so nothing tells how many of its sites are empty".into(),
            );
        }
    }
    if are_equal_without(given, vacant.as_slice()) {
        return Ok(());
    }
    let describe = |crystal: &Crystal, role: &str| format!("{} is {}", crystal.name_or(role), crystal.formula());
    let (first, second) = (describe(initial, "the initial crystal"), describe(last, "the final one"));
    let need = "an atom-to-atom map needs the same elements in the same proportions";
    let ways_out: String = ways_out(given, &elements).iter().flat_map(|way| ["\n  ", way]).collect();
    Err(Error::input(format!("the stoichiometries differ: {first}, and {second}\n  {need}{ways_out}")))
}

fn are_equal_without(given: Ends<&Crystal>, elements: &[Element]) -> bool {
    let host = |crystal: &Crystal| elements.iter().fold(crystal.clone(), |host, &guest| host.without(Some(guest)));
    let [first, second] = given.both().map(host);
    first.len() > 0 && second.len() > 0 && first.stoichiometry() == second.stoichiometry()
}

/// The flags with which the two could be matched.
fn ways_out(given: Ends<&Crystal>, elements: &[Element]) -> Vec<String> {
    let (common, guests): (Vec<Element>, Vec<Element>) =
        elements.iter().partition(|element| given.both().iter().all(|crystal| crystal.species.contains(element)));
    let (names, mut ways) = (guests.iter().join(","), Vec::new());
    let share = |crystal: &Crystal, other: &Crystal| {
        crystal.species.iter().filter(|element| guests.contains(element)).count() * other.len()
    };
    if !guests.is_empty() && (common.is_empty() || are_equal_without(given, &guests)) {
        if guests.len() == 2 && share(given.initial, given.last) == share(given.last, given.initial) {
            ways.push(format!("--merge {names} counts the elements that only one has as one"));
        }
        if !common.is_empty() {
            ways.push(format!("--ignore {names} leaves {names} out of both"));
        }
        return ways;
    }
    for &element in common.iter().filter(|&&element| are_equal_without(given, &[&guests[..], &[element]].concat())) {
        let vacancies = format!("--vacancies {element} takes the missing {element} for empty sites");
        ways.push(match guests.is_empty() {
            true => format!("--ignore {element} leaves {element} out of both, and {vacancies}"),
            false => format!("--ignore {names} with {vacancies}"),
        });
    }
    ways
}
