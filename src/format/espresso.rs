//! The input of Quantum ESPRESSO's pw.x, with `ibrav = 0`.

mod namelist;

use std::collections::{BTreeSet, HashMap};
use std::fmt::Write as _;

use self::namelist::System;
use super::text::{BOHR, Line, after, columns, has_line, lattice, quoted};
use super::{Frames, expression, heading, held};
use crate::crystal::{Crystal, Element, check_basis};
use crate::error::{Error, Result};
use crate::math::{Mat3, inverse};

const CELL: &str = "CELL_PARAMETERS";
const POSITIONS: &str = "ATOMIC_POSITIONS";
const SPECIES: &str = "ATOMIC_SPECIES";
/// Two values of `alat` that agree to this share are one, rounded.
const SAME_SCALE: f64 = 1e-4;
/// The other lines that end a card: those of pw.x and of neb.x, and those around the coordinates that a run prints.
const OTHER_CARDS: &[&str] = &[
    "K_POINTS",
    "ADDITIONAL_K_POINTS",
    "OCCUPATIONS",
    "CONSTRAINTS",
    "ATOMIC_VELOCITIES",
    "ATOMIC_FORCES",
    "SOLVENTS",
    "HUBBARD",
    "CLIMBING_IMAGES",
    "FIRST_IMAGE",
    "INTERMEDIATE_IMAGE",
    "LAST_IMAGE",
    "TOTAL_CHARGE",
    "BEGIN",
    "END",
    "EOF",
    "&",
];

pub fn resembles(text: &str) -> bool {
    has_line(text, &[POSITIONS, CELL, "&system"])
}

/// A card's first line, and the lines below it.
struct Card<'a> {
    head: Line<'a>,
    rows: &'a [Line<'a>],
}

impl Card<'_> {
    fn is(&self, name: &str) -> bool {
        after(self.head.text, name).is_some()
    }

    /// What follows its name, without brackets, in small letters.
    fn option(&self, name: &str) -> String {
        after(self.head.text, name).unwrap_or("").trim_matches(|c| " {}()".contains(c)).to_ascii_lowercase()
    }
}

fn cards<'a>(lines: &'a [Line<'a>]) -> Vec<Card<'a>> {
    let is_head =
        |line: &Line| [CELL, POSITIONS, SPECIES].iter().chain(OTHER_CARDS).any(|name| after(line.text, name).is_some());
    lines.chunk_by(|_, next| !is_head(next)).map(|lines| Card { head: lines[0], rows: &lines[1..] }).collect()
}

/// A frame for each card of positions, of which an input of neb.x has several. They share one cell, or have one each.
pub fn read(text: &str, frames: &mut Frames) -> Result<()> {
    let lines = Line::listed(text, &['!', '#'])?;
    let (system, cards) = (System::read(&lines)?, cards(&lines));
    let named = |name: &str| cards.iter().filter(|card| card.is(name)).collect::<Vec<_>>();
    let (cells, positions) = (named(CELL), named(POSITIONS));
    if let Some(missing) = [(CELL, &cells), (POSITIONS, &positions)].iter().find(|(_, cards)| cards.is_empty()) {
        return Err(Error::input(format!("it has no {} card", missing.0)));
    } else if cells.len() > 1 && cells.len() != positions.len() {
        let cause = format!("there are {} {CELL} cards for {} of {POSITIONS}", cells.len(), positions.len());
        return Err(cells[1].head.fault(cause));
    }
    let species = named(SPECIES).into_iter().flat_map(|card| card.rows);
    let potentials: HashMap<&str, &str> =
        species.filter_map(|row| Some((row.first_word(), row.words().nth(2)?))).collect();
    let mut each = positions.into_iter().zip(cells.into_iter().cycle());
    each.try_for_each(|(positions, cell)| frames.add(None, crystal(cell, positions, &system, &potentials)))
}

/// The lattice, and the length in Å that `alat` stands for.
fn cell(card: &Card, system: &System) -> Result<(Mat3, f64)> {
    let option = card.option(CELL);
    // A run prints its cell with `alat= 7.5`, in bohr.
    let printed = option.strip_prefix("alat").and_then(|rest| super::text::number(rest.trim_matches([' ', '='])));
    let alat = printed.map(|alat| alat * BOHR).or(system.alat);
    if alat.zip(system.alat).is_some_and(|(printed, stated)| (printed / stated - 1.0).abs() > SAME_SCALE) {
        return Err(card.head.fault("this alat is not the celldm(1) or A of &SYSTEM\n  remove the one that is wrong"));
    }
    let unit = match (option.as_str(), alat) {
        ("angstrom" | "bohr", Some(_)) => {
            return Err(card.head.fault(format!(
                "the cell is in {option}, and &SYSTEM scales it too\n  remove celldm(1) or A, as pw.x asks"
            )));
        }
        ("angstrom", None) => 1.0,
        ("bohr" | "", None) => BOHR,
        ("alat", None) => return Err(card.head.fault("the cell is in alat, but &SYSTEM has no celldm(1) or A")),
        ("alat" | "" | "cubic" | "hexagonal", Some(alat)) => alat,
        (_, Some(alat)) if printed.is_some() => alat,
        _ => {
            return Err(card.head.fault(format!("the unit should be angstrom, bohr or alat, not {}", quoted(&option))));
        }
    };
    let [a, b, c, ..] = card.rows else {
        return Err(card.head.fault(format!("{CELL} needs three vectors, but has {}", card.rows.len())));
    };
    let basis = unit * lattice([a, b, c])?;
    check_basis(&basis).map_err(|cause| card.head.fault(cause))?;
    Ok((basis, alat.unwrap_or(basis.column(0).norm())))
}

fn crystal(cell_card: &Card, card: &Card, system: &System, potentials: &HashMap<&str, &str>) -> Result<Crystal> {
    let (basis, alat) = cell(cell_card, system)?;
    let to_fractions = match card.option(POSITIONS).as_str() {
        "crystal" => Mat3::identity(),
        "angstrom" => inverse(&basis),
        "bohr" => inverse(&basis) * BOHR,
        "alat" | "" => inverse(&basis) * alat,
        "crystal_sg" => return Err(card.head.fault(format!("crystal_sg is not read\n  {}", namelist::WAY_OUT))),
        other => {
            let cause = format!("the unit should be crystal, angstrom, bohr or alat, not {}", quoted(other));
            return Err(card.head.fault(cause));
        }
    };
    if let Some(stated) = system.atoms.filter(|&stated| stated != card.rows.len()) {
        let cause = format!("nat is {stated}, but the card that starts here has {} lines", card.rows.len());
        return Err(card.head.fault(cause));
    }
    let (mut species, mut frac, mut free, mut doubts) = (Vec::new(), Vec::new(), Vec::new(), BTreeSet::new());
    for row in card.rows {
        let label = row.first_word();
        let found = element(label, potentials.get(label).copied());
        let (element, doubt) = found.ok_or_else(|| row.fault(format!("{} names no element", quoted(label))))?;
        species.push(element);
        doubts.extend(doubt);
        frac.push(to_fractions * expression::position(row)?);
        free.push([4, 5, 6].map(|column| row.words().nth(column) != Some("0")));
    }
    let lines: Vec<usize> = card.rows.iter().map(|row| row.number).collect();
    let crystal = Crystal { warnings: doubts.into_iter().collect(), ..Crystal::checked(basis, species, frac, &lines)? };
    Ok(held::along_axes(crystal, &free))
}

/// The element that a potential's file is named for, as in `O.pbe.UPF` and `08-O.GGA.fhi.UPF`.
fn of_potential(file: &str) -> Option<Element> {
    Element::from_label(file.trim_start_matches(|c: char| !c.is_ascii_alphabetic()))
}

/// A label is a symbol and then anything: `Fe1`, `Fe_up`, `Cb`. Its potential's file says whether `Co` is cobalt or a
/// kind of carbon. Also gives a warning where the two name different elements.
fn element(label: &str, potential: Option<&str>) -> Option<(Element, Option<String>)> {
    let by_label = [2, 1].into_iter().find_map(|length| Element::from_label(label.get(..length)?));
    let by_potential = potential.and_then(of_potential);
    let element = by_potential.filter(|element| after(label, element.symbol()).is_some()).or(by_label)?;
    let doubt = by_label.zip(by_potential).filter(|(one, other)| one != other).map(|(one, other)| {
        format!("the label {} suggests {one} and its potential {other}; it was read as {element}", quoted(label))
    });
    Some((element, doubt))
}

/// A mass of 0 makes pw.x take the element's own.
pub fn write(crystal: &Crystal) -> String {
    let kinds = crystal.composition();
    let (nat, ntyp) = (crystal.len(), kinds.len());
    let mut text = format!("{}&SYSTEM\n  ibrav = 0\n  nat = {nat}\n  ntyp = {ntyp}\n/\n{SPECIES}\n", heading(crystal));
    text.extend(kinds.iter().map(|(element, _)| format!("{element:<2} 0.0 {element}.upf\n")));
    let _ = writeln!(text, "{CELL} angstrom");
    text.extend(crystal.lattice().map(|vector| columns(vector) + "\n"));
    let _ = writeln!(text, "{POSITIONS} crystal");
    for (atom, (element, frac)) in crystal.species.iter().zip(&crystal.frac).enumerate() {
        let flags = held::cartesian(crystal, atom).map(|free| free.map(|free| if free { " 1" } else { " 0" }).concat());
        let _ = writeln!(text, "{element:<2} {}{}", columns(*frac), flags.unwrap_or_default());
    }
    text
}
