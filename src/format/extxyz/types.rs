//! Numbers in place of elements, which may be atomic numbers or the types of a LAMMPS run.

use std::collections::BTreeSet;

use crate::crystal::Element;
use crate::format::poscar::species::named;

/// Numbers up to this are more often types than elements.
const FEW_TYPES: usize = 5;

/// `species` holds the numbers as elements, and gets those that they mean. Returns a warning if that is in doubt.
pub fn resolve(species: &mut [Element], given: &[String]) -> Result<Option<String>, String> {
    let number = |element: &Element| usize::from(element.number());
    let numbers: BTreeSet<usize> = species.iter().map(number).collect();
    let last = numbers.last().copied().unwrap_or(0);
    let way_out = "name the elements of the types in order, such as --species Ni,Al";
    if last <= given.len() {
        let elements = named(given)?;
        species.iter_mut().for_each(|element| *element = elements[number(element) - 1]);
        Ok(None)
    } else if last == numbers.len() && last > 1 {
        Err(format!("the atoms have the type numbers 1 to {last}, and no elements\n  {way_out}"))
    } else {
        let doubt = || {
            let symbol = Element::from_number(last).map_or("", Element::symbol);
            format!(
                "its atoms' numbers were read as atomic numbers, so {last} is {symbol}; if they are types, {way_out}"
            )
        };
        Ok((last <= FEW_TYPES).then(doubt))
    }
}
