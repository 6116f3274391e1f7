//! The geometry.in of FHI-aims.

use std::fmt::Write as _;

use super::text::{Line, columns, has_line, logical, not_a_number, number, quoted};
use super::{heading, held};
use crate::crystal::{Crystal, Element, check_basis};
use crate::error::{Error, Result};
use crate::math::{Mat3, Vec3, inverse};

pub fn resembles(text: &str) -> bool {
    let is_atom = |line: Line| {
        line.first_word().eq_ignore_ascii_case("atom") && line.vector(1, "").is_ok() && line.words().count() == 5
    };
    has_line(text, &["lattice_vector ", "atom_frac "]) || Line::all(text, &['#']).any(is_atom)
}

struct AtomLine<'a> {
    line: Line<'a>,
    is_fractional: bool,
    /// Along x, y and z.
    free: [bool; 3],
    moment: f64,
    charge: f64,
}

impl AtomLine<'_> {
    fn element(&self) -> Result<Element> {
        let unnamed = || self.line.fault("an atom needs three numbers and then its species");
        let name = self.line.words().nth(4).ok_or_else(unnamed)?;
        Element::from_label(name)
            .ok_or_else(|| self.line.fault(format!("the species {} names no element", quoted(name))))
    }

    fn constrain(&mut self, line: &Line) -> Result<()> {
        let word = line.words().nth(1).unwrap_or("").to_ascii_lowercase();
        match (["x", "y", "z"].iter().position(|axis| *axis == word), logical(&word)) {
            (Some(axis), _) => self.free[axis] = false,
            (_, Some(is_held)) => self.free = [!is_held; 3],
            _ => {
                return Err(
                    line.fault(format!("a constraint should be .true., .false., x, y or z, not {}", quoted(&word)))
                );
            }
        }
        Ok(())
    }
}

pub fn read(text: &str) -> Result<Crystal> {
    let (mut vectors, mut atoms) = (Vec::<Vec3>::new(), Vec::<AtomLine>::new());
    // A constraint is on the atom, the vector or the empty site that it follows.
    let mut follows_atom = false;
    for line in Line::listed(text, &['#'])? {
        match line.first_word().to_ascii_lowercase().as_str() {
            "lattice_vector" if vectors.len() == 3 => return Err(line.fault("this is a fourth lattice_vector")),
            "lattice_vector" => {
                vectors.push(line.vector(1, "a lattice vector")?);
                follows_atom = false;
            }
            key @ ("atom" | "atom_frac" | "pseudocore") => {
                atoms.push(AtomLine {
                    line,
                    is_fractional: key == "atom_frac",
                    free: [true; 3],
                    moment: 0.0,
                    charge: 0.0,
                });
                follows_atom = true;
            }
            "empty" => follows_atom = false,
            "constrain_relaxation" if follows_atom => atoms.last_mut().map_or(Ok(()), |atom| atom.constrain(&line))?,
            key @ ("initial_moment" | "initial_charge") if follows_atom && let Some(atom) = atoms.last_mut() => {
                let word = line.words().nth(1).unwrap_or("");
                let value = number(word).ok_or_else(|| not_a_number(line.number, key, word))?;
                *(if key == "initial_moment" { &mut atom.moment } else { &mut atom.charge }) = value;
            }
            key if key.starts_with("ato") || key.starts_with("lattice_v") || !key.starts_with(char::is_alphabetic) => {
                return Err(line.fault(format!("{} is no keyword of a geometry.in", quoted(line.first_word()))));
            }
            _ => {}
        }
    }
    if vectors.len() != 3 {
        return Err(Error::input(format!("it has {} lattice_vector lines, and a crystal needs three", vectors.len())));
    }
    let basis = Mat3::from_columns(&vectors);
    check_basis(&basis).map_err(Error::input)?;
    let dual = inverse(&basis);
    let place =
        |atom: &AtomLine| atom.line.vector(1, "a position").map(|x| if atom.is_fractional { x } else { dual * x });
    let frac = atoms.iter().map(place).collect::<Result<_>>()?;
    let species = atoms.iter().map(AtomLine::element).collect::<Result<_>>()?;
    let (lines, free): (Vec<usize>, Vec<[bool; 3]>) = atoms.iter().map(|atom| (atom.line.number, atom.free)).unzip();
    let (moments, charges) = atoms.iter().map(|atom| (Vec3::z() * atom.moment, atom.charge)).unzip();
    Ok(held::along_axes(Crystal::checked(basis, species, frac, &lines)?.with_electrons(moments, charges), &free))
}

pub fn write(crystal: &Crystal) -> String {
    let mut text = heading(crystal);
    text.extend(crystal.lattice().map(|vector| format!("lattice_vector {}\n", columns(vector))));
    for (atom, (element, frac)) in crystal.species.iter().zip(&crystal.frac).enumerate() {
        let _ = writeln!(text, "atom_frac {} {element}", columns(*frac));
        let held: Vec<&str> = match held::cartesian(crystal, atom).unwrap_or([true; 3]) {
            [false, false, false] => vec![".true."],
            free => ["x", "y", "z"].into_iter().zip(free).filter_map(|(axis, free)| (!free).then_some(axis)).collect(),
        };
        text.extend(crystal.moments.iter().map(|all| format!("  initial_moment {}\n", all[atom].z)));
        text.extend(crystal.charges.iter().map(|all| format!("  initial_charge {}\n", all[atom])));
        text.extend(held.into_iter().map(|axis| format!("  constrain_relaxation {axis}\n")));
    }
    text
}
