//! The input of Quantum ESPRESSO's pw.x.

mod bravais;
mod namelist;
pub mod output;
pub mod setting;
mod space_group;

use std::collections::{BTreeSet, HashMap};
use std::fmt::Write as _;

use self::bravais::Bravais;
use self::namelist::System;
use self::space_group::GroupSetting;
use super::sites::{self, FileSite};
use super::text::{BOHR, Line, after, columns, has_line, lattice, quoted};
use super::{Frames, expression, heading, held};
use crate::crystal::{Crystal, Element, SiteRules, check_basis};
use crate::error::{Error, Result};
use crate::math::{Mat3, Vec3, inverse};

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
    let species = named(SPECIES).into_iter().flat_map(|card| card.rows);
    let potentials: Potentials = species.filter_map(|row| Some((row.first_word(), row.words().nth(2)?))).collect();
    let (cells, positions) = (named(CELL), named(POSITIONS));
    let ibrav = system.ibrav.filter(|&ibrav| ibrav != 0);
    match (&positions[..], &cells[..]) {
        ([], _) => Err(Error::input(format!("it has no {POSITIONS} card"))),
        (_, [card, ..]) if ibrav.is_some() || system.space_group.is_some() => Err(card.head.fault(format!(
            "ibrav or space_group gives the cell, and so does {CELL}\n  set ibrav = 0, or remove the card"
        ))),
        _ if let Some(number) = system.space_group => {
            let (group, basis) = GroupSetting::new(number, &system)?;
            check_basis(&basis).map_err(|cause| Error::at(system.line, cause))?;
            positions.iter().try_for_each(|card| frames.add(None, expanded(card, &group, &basis, &system, &potentials)))
        }
        _ if let Some(ibrav) = ibrav => {
            let cell = bravais_cell(ibrav, &system).map_err(|cause| Error::at(system.line, cause))?;
            positions.iter().try_for_each(|card| frames.add(None, crystal(cell, card, &system, &potentials)))
        }
        (_, []) => Err(Error::input(format!("it has no {CELL} card, and no ibrav but 0"))),
        (_, [_, second, ..]) if cells.len() != positions.len() => Err(second.head.fault(format!(
            "there are {} {CELL} cards for {} of {POSITIONS}",
            cells.len(),
            positions.len()
        ))),
        _ => positions.iter().zip(cells.iter().cycle()).try_for_each(|(card, cell_card)| {
            frames.add(None, cell(cell_card, &system).and_then(|cell| crystal(cell, card, &system, &potentials)))
        }),
    }
}

/// The name of each label's potential.
type Potentials<'a> = HashMap<&'a str, &'a str>;

/// A lattice, and the length in Å that `alat` stands for.
#[derive(Clone, Copy)]
struct ScaledCell {
    basis: Mat3,
    alat: f64,
}

fn bravais_cell(ibrav: i32, system: &System) -> std::result::Result<ScaledCell, String> {
    let parameters = system.parameters(ibrav);
    let basis = Bravais::new(ibrav, parameters)?.primitive();
    check_basis(&basis).map(|()| ScaledCell { basis, alat: parameters.lengths[0] })
}

fn cell(card: &Card, system: &System) -> Result<ScaledCell> {
    let option = card.option(CELL);
    // A run prints its cell with `alat= 7.5`, in bohr.
    let printed = option.strip_prefix("alat").and_then(|rest| super::text::number(rest.trim_matches([' ', '='])));
    let alat = printed.map(|alat| alat * BOHR).or(system.alat());
    if alat.zip(system.alat()).is_some_and(|(printed, stated)| (printed / stated - 1.0).abs() > SAME_SCALE) {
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
    Ok(ScaledCell { basis, alat: alat.unwrap_or(basis.column(0).norm()) })
}

/// The rows of a card of positions.
#[derive(Default)]
struct ListedAtoms {
    species: Vec<Element>,
    frac: Vec<Vec3>,
    /// Along x, y and z.
    free: Vec<[bool; 3]>,
    lines: Vec<usize>,
    doubts: BTreeSet<String>,
}

impl ListedAtoms {
    /// `position` gives a row's fractions, and how many words come before its `if_pos`.
    fn read(
        card: &Card,
        system: &System,
        potentials: &Potentials,
        position: impl Fn(&Line) -> Result<(Vec3, usize)>,
    ) -> Result<Self> {
        if let Some(stated) = system.atoms.filter(|&stated| stated != card.rows.len()) {
            let cause = format!("nat is {stated}, but the card that starts here has {} lines", card.rows.len());
            return Err(card.head.fault(cause));
        }
        let mut atoms = Self::default();
        for row in card.rows {
            let label = row.first_word();
            let found = element(label, potentials.get(label).copied());
            let (element, doubt) = found.ok_or_else(|| row.fault(format!("{} names no element", quoted(label))))?;
            let (frac, taken) = position(row)?;
            atoms.species.push(element);
            atoms.doubts.extend(doubt);
            atoms.frac.push(frac);
            atoms.free.push([0, 1, 2].map(|axis| row.words().nth(taken + axis) != Some("0")));
            atoms.lines.push(row.number);
        }
        Ok(atoms)
    }
}

fn crystal(cell: ScaledCell, card: &Card, system: &System, potentials: &Potentials) -> Result<Crystal> {
    let ScaledCell { basis, alat } = cell;
    let to_fractions = match card.option(POSITIONS).as_str() {
        "crystal" => Mat3::identity(),
        "angstrom" => inverse(&basis),
        "bohr" => inverse(&basis) * BOHR,
        "alat" | "" => inverse(&basis) * alat,
        "crystal_sg" => return Err(card.head.fault("crystal_sg needs a space_group in &SYSTEM")),
        other => {
            let cause =
                format!("the unit should be crystal, crystal_sg, angstrom, bohr or alat, not {}", quoted(other));
            return Err(card.head.fault(cause));
        }
    };
    let ListedAtoms { species, frac, free, lines, doubts } =
        ListedAtoms::read(card, system, potentials, |row| Ok((to_fractions * expression::position(row)?, 4)))?;
    let mut crystal =
        Crystal { warnings: doubts.into_iter().collect(), ..Crystal::checked(basis, species, frac, &lines)? };
    if system.ibrav == Some(-13) && to_fractions == Mat3::identity() {
        crystal.warnings.push("ibrav = -13 was read with the axes of pw.x 6.5 and later; earlier ones swap the first two, and reverse one".into());
    }
    Ok(held::along_axes(crystal, &free))
}

/// The crystal of a card of inequivalent atoms. Each image is held as its atom is.
fn expanded(
    card: &Card,
    group: &GroupSetting,
    basis: &Mat3,
    system: &System,
    potentials: &Potentials,
) -> Result<Crystal> {
    if card.option(POSITIONS) != "crystal_sg" {
        return Err(card.head.fault("with a space_group, the positions should be crystal_sg"));
    }
    let atoms = ListedAtoms::read(card, system, potentials, |row| group.position(row))?;
    let (operations, rules) = (group.operations(), SiteRules::default());
    sites::check_count(atoms.frac.len(), operations.len())?;
    let site = |atom: usize| FileSite {
        name: (atom + 1).to_string(),
        shares: vec![(atoms.species[atom], 1.0)],
        frac: atoms.frac[atom],
        line: Some(atoms.lines[atom]),
    };
    let sites = sites::filled((0..atoms.frac.len()).map(site).collect(), basis, &rules)?;
    let (crystal, counts) = sites::expand(&sites, basis, &operations, &rules)?;
    let free: Vec<_> =
        atoms.free.iter().zip(counts).flat_map(|(&free, count)| std::iter::repeat_n(free, count)).collect();
    Ok(held::along_axes(Crystal { warnings: atoms.doubts.into_iter().collect(), ..crystal }, &free))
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
