//! Extended XYZ.

mod keys;
mod occupancy;
mod types;

use std::collections::BTreeMap;
use std::fmt::Write as _;

pub use self::keys::key_text;
use self::keys::{Key, keys, unescaped, value};
use self::occupancy::{OCCUPANCY, Occupancies};
use super::sites::{self, FileSite};
use super::text::{Line, MOST_LINES, after, letters, logical, not_a_number, number, quoted, three_numbers};
use super::{Frames, ID_KEY};
use crate::crystal::sheet::cell_with_vacuum;
use crate::crystal::{Crystal, Element, MAX_ATOMS, SiteRules, check_basis};
use crate::error::{Error, Result};
use crate::math::{Mat3, Vec3, inverse};

/// Whether the first line is a count.
pub fn resembles(text: &str) -> bool {
    text.trim_start().lines().next().is_some_and(is_count)
}

fn is_count(line: &str) -> bool {
    line.trim().parse::<u64>().is_ok()
}

/// At least one frame. Each runs up to the next count, so a fault spoils only its own. The key `id` names each.
pub fn read(text: &str, id: &str, species: &[String], rules: &SiteRules, frames: &mut Frames) -> Result<()> {
    let mut lines = text.trim_end().lines().zip(1..).map(|(text, number)| Line { text, number }).peekable();
    let mut body = Vec::new();
    while let Some(count) = lines.find(|line| !line.text.trim().is_empty()) {
        let comment = lines.next().map_or("", |line| line.text);
        let is_said = |line: &Line| !matches!(line.text.trim_start().bytes().next(), None | Some(b'#'));
        body.clear();
        let mut own = std::iter::from_fn(|| lines.next_if(|line| !is_count(line.text))).filter(is_said);
        body.extend(own.by_ref().take(MOST_LINES));
        own.for_each(drop);
        let (keys, is_last) = (keys(comment), lines.peek().is_none());
        let crystal = counted(count, &body, is_last)
            .and_then(|(atoms, vectors)| crystal(&keys, count.number + 1, atoms, vectors, species, rules));
        frames.add(value(&keys, id).map(unescaped), crystal)?;
    }
    Ok(())
}

/// The lines of a frame's atoms, and those of any cell vectors after them, as AMS writes them: `VEC1 x y z`.
fn counted<'a>(count: Line, body: &'a [Line<'a>], is_last: bool) -> Result<(&'a [Line<'a>], &'a [Line<'a>])> {
    let stated = count.text.trim().parse::<usize>().ok().filter(|&count| count <= MAX_ATOMS).ok_or_else(|| {
        count
            .fault(format!("a frame should start with its atom count, at most {MAX_ATOMS}, not {}", quoted(count.text)))
    })?;
    let is_vector = |line: &&Line| after(line.text.trim_start(), "vec").is_some();
    let (atoms, vectors) = body.split_at(body.len() - body.iter().rev().take_while(is_vector).count());
    if let Some(surplus) = atoms.get(stated) {
        return Err(surplus.fault(format!("there are more atoms than the {stated} that line {} counts", count.number)));
    }
    // Some programs count the vectors as atoms.
    if atoms.len() < stated && body.len() != stated {
        let (end, what) =
            (atoms.last().map_or(count.number + 1, |line| line.number), if is_last { "file" } else { "frame" });
        let cause = format!("the {what} ends where atom {} of {stated} should be", atoms.len() + 1);
        return Err(Error::at(end + 1, cause));
    }
    Ok((atoms, vectors))
}

/// The cell of `VEC` lines, and for a sheet's two the axis along which it does not repeat.
fn vector_cell(vectors: &[Line]) -> Result<(Mat3, Option<usize>)> {
    if !(2..=3).contains(&vectors.len()) {
        return Err(vectors[0].fault(format!("a crystal needs three VEC lines and a sheet two, not {}", vectors.len())));
    }
    let mut basis = Mat3::zeros();
    for (axis, line) in vectors.iter().enumerate() {
        basis.set_column(axis, &line.vector(1, "a lattice vector")?);
    }
    Ok((basis, (vectors.len() == 2).then_some(2)))
}

fn parts(value: &str) -> impl Iterator<Item = &str> {
    value.split([' ', '[', ']']).map(|word| word.trim_matches(',')).filter(|word| !word.is_empty())
}

fn cell(keys: &[Key], at: usize) -> Result<Mat3> {
    let plain =
        "there is no cell: plain XYZ cannot hold a crystal\n  add Lattice=\"ax ay az bx by bz cx cy cz\" to this line";
    let lattice = value(keys, "Lattice").ok_or_else(|| Error::at(at, plain))?;
    // Commas may separate the numbers, unless that would hide decimal commas.
    let split: Vec<&str> = parts(lattice).flat_map(|word| word.split(',')).collect();
    let words = if split.len() == 9 { split } else { parts(lattice).collect() };
    let numbers = words.iter().map(|word| number(word).ok_or_else(|| not_a_number(at, "each part of Lattice", word)));
    let numbers = numbers.collect::<Result<Vec<_>>>()?;
    if numbers.len() != 9 {
        return Err(Error::at(at, format!("Lattice needs 9 numbers, but has {}", numbers.len())));
    }
    Ok(Mat3::from_column_slice(&numbers))
}

/// The axis along which `pbc` says that the structure does not repeat, if there is one.
fn open_axis(keys: &[Key], at: usize) -> Result<Option<usize>> {
    let Some(flags) = value(keys, "pbc") else { return Ok(None) };
    let flags: Vec<&str> = parts(flags).flat_map(|word| word.split(',')).filter(|word| !word.is_empty()).collect();
    let open: Vec<usize> = (0..flags.len()).filter(|&axis| flags[axis].contains(['F', 'f', '0'])).collect();
    match (flags.len(), &open[..]) {
        (_, []) => Ok(None),
        (3, &[axis]) => Ok(Some(axis)),
        _ => Err(Error::at(
            at,
            "pbc says that the structure is not periodic along two axes or more\n  a crystal has pbc=\"T T T\", and a sheet one F. For a molecule in a box, set \"T T T\" and use --same-cell",
        )),
    }
}

/// Where an atom's line has what.
#[derive(Default)]
struct Columns {
    element: usize,
    /// A column that may hold type numbers, as LAMMPS has them.
    types: Option<usize>,
    position: usize,
    /// ASE's `move_mask`: one flag for the atom, or one for each axis.
    movable: Option<std::ops::Range<usize>>,
    /// One number for a collinear moment, or three.
    moment: Option<std::ops::Range<usize>>,
    charge: Option<usize>,
    occupancy: Option<usize>,
    /// ASE's kind of site, by which its key `occupancy` goes.
    kinds: Option<usize>,
    /// How many there are at least.
    total: usize,
}

fn columns(keys: &[Key], at: usize) -> Result<Columns> {
    let Some(properties) = value(keys, "Properties") else {
        return Ok(Columns { element: 0, types: Some(0), position: 1, total: 4, ..Columns::default() });
    };
    let fault = |cause: &str| Error::at(at, format!("Properties {cause}, as in species:S:1:pos:R:3"));
    let fields: Vec<&str> = properties.split(':').collect();
    let (mut symbol, mut atomic_number, mut position, mut movable, mut total) = (None, None, None, None, 0);
    let (mut types, mut occupancy, mut kinds, mut moment, mut charge) = (None, None, None, None, None);
    for field in fields.chunks(3) {
        let width = field.get(2).and_then(|width| width.parse::<u16>().ok());
        let width = width.ok_or_else(|| fault("must be name:type:count triples"))?;
        match (field[0].to_ascii_lowercase().as_str(), width) {
            ("species" | "symbols" | "element", 1) => symbol = symbol.or(Some(total)),
            ("z" | "numbers", 1) => atomic_number = Some(total),
            ("type", 1) => types = Some(total),
            ("occupancy" | "occupancies" | "occ", 1) => occupancy = Some(total),
            ("spacegroup_kinds", 1) => kinds = Some(total),
            ("tags", 1) => kinds = kinds.or(Some(total)),
            ("pos" | "positions", 3) => position = Some(total),
            ("move_mask", 1 | 3) => movable = Some(total..total + usize::from(width)),
            // A calculation's moments say what the state is, and its first guess only what was asked for.
            ("magmoms" | "magmom", 1 | 3) => moment = Some(total..total + usize::from(width)),
            ("initial_magmoms", 1 | 3) => moment = moment.or(Some(total..total + usize::from(width))),
            ("initial_charges", 1) => charge = Some(total),
            _ => {}
        }
        total += usize::from(width);
    }
    let element = symbol.or(atomic_number).or(types).ok_or_else(|| fault("must name the species"))?;
    Ok(Columns {
        element,
        types: types.or(symbol),
        position: position.ok_or_else(|| fault("must name the positions"))?,
        movable,
        moment,
        charge,
        occupancy,
        kinds,
        total,
    })
}

fn crystal(
    keys: &[Key],
    at: usize,
    atoms: &[Line],
    vectors: &[Line],
    given_species: &[String],
    rules: &SiteRules,
) -> Result<Crystal> {
    let (basis, open_axis) = match (value(keys, "Lattice"), vectors) {
        (None, [_, ..]) => vector_cell(vectors)?,
        _ => (cell(keys, at)?, open_axis(keys, at)?),
    };
    let Columns {
        element: element_column,
        types,
        position: position_column,
        movable: mask,
        moment,
        charge,
        occupancy,
        kinds,
        total,
    } = columns(keys, at)?;
    let (occupancies, mut partial) = (Occupancies::new(keys, at, occupancy, kinds)?, BTreeMap::new());
    let numbers: Vec<usize> = atoms.iter().map(|line| line.number).collect();
    let (mut species, mut positions, mut movable) = (Vec::new(), Vec::new(), Vec::new());
    let (mut words, mut are_types, mut moments, mut charges) = (Vec::new(), true, Vec::new(), Vec::new());
    for &Line { text, number: at } in atoms {
        words.clear();
        words.extend(text.split_whitespace());
        if words.len() < total {
            return Err(Error::at(at, format!("an atom needs {total} columns, but has {}", words.len())));
        }
        let label = words[element_column].trim_matches('"');
        let element = label.parse().map_or_else(|_| Element::from_label(label), Element::from_number);
        let element = element.ok_or_else(|| Error::at(at, format!("{} is not an element", quoted(label))))?;
        // ASE makes hydrogen of type 1 and helium of type 2.
        are_types =
            are_types && types.is_some_and(|column| words[column].trim_matches('"').parse() == Ok(element.number()));
        partial.extend(occupancies.partial(element, &words, at)?.map(|shares| (species.len(), shares)));
        species.push(element);
        positions.push(three_numbers(&mut words[position_column..].iter().copied(), at, "a position")?);
        let flags = |flags: &[&str]| {
            [0, 1, 2].map(|axis| logical(flags[axis % flags.len()]).unwrap_or(flags[axis % flags.len()] != "0"))
        };
        movable.extend(mask.clone().map(|columns| flags(&words[columns])));
        moments.extend(moment.clone().and_then(|columns| moment_of(&words[columns])));
        charges.extend(charge.and_then(|column| number(words[column])));
    }
    let doubt = if are_types {
        types::resolve(&mut species, given_species).map_err(|cause| Error::at(at + 1, cause))?
    } else {
        None
    };
    let basis = open_axis.map_or(basis, |axis| cell_with_vacuum(&basis, &positions, axis));
    check_basis(&basis).map_err(|cause| Error::at(at, cause))?;
    let dual = inverse(&basis);
    let frac: Vec<_> = positions.iter().map(|position| dual * position).collect();
    let spent_keys = ["Lattice", "Properties", "pbc"].into_iter().chain((!partial.is_empty()).then_some(OCCUPANCY));
    let is_other = |key: &&Key| !spent_keys.clone().any(|own| key.name.eq_ignore_ascii_case(own));
    let keys = keys.iter().filter(is_other).flat_map(|key| [" ", key.text]).collect();
    let mut crystal = if partial.is_empty() {
        Crystal::checked(basis, species, frac, &numbers)?
    } else {
        let site = |atom: usize| FileSite {
            name: (atom + 1).to_string(),
            shares: partial.remove(&atom).unwrap_or_else(|| vec![(species[atom], 1.0)]),
            frac: frac[atom],
            line: Some(numbers[atom]),
        };
        sites::listed((0..species.len()).map(site).collect(), &basis, rules)?
    };
    crystal.warnings.extend(doubt);
    Ok(Crystal { movable: (movable.len() == crystal.len()).then_some(movable), keys, ..crystal }
        .with_electrons(moments, charges))
}

fn moment_of(words: &[&str]) -> Option<Vec3> {
    match *words {
        [along_z] => Some(Vec3::z() * number(along_z)?),
        _ => three_numbers(&mut words.iter().copied(), 0, "a moment").ok(),
    }
}

pub fn write(crystal: &Crystal) -> String {
    frame_text(crystal, "")
}

/// A structure of a set, with the keys that it came with, its own name and where it is from.
pub fn write_member(crystal: &Crystal) -> String {
    let known = keys(&crystal.keys);
    let added = [(ID_KEY, crystal.own_name()), ("source", &crystal.name)]
        .into_iter()
        .filter(|(name, _)| value(&known, name).is_none());
    frame_text(crystal, &added.fold(crystal.keys.clone(), |keys, (name, value)| keys + " " + &key_text(name, value)))
}

fn frame_text(crystal: &Crystal, keys: &str) -> String {
    let lattice: Vec<String> = crystal.basis.iter().map(|x| format!("{:.12}", x + 0.0)).collect();
    let alike = |flags: &[bool; 3]| flags[0] == flags[1] && flags[1] == flags[2];
    let width = crystal.movable.as_ref().map(|movable| if movable.iter().all(alike) { 1 } else { 3 });
    let mask = width.map_or(String::new(), |width| format!(":move_mask:L:{width}"));
    let side = if crystal.sides.is_some() { ":side:I:1" } else { "" };
    let is_collinear = crystal.moments.iter().flatten().all(|moment| moment.xy().norm() == 0.0);
    let parts = if is_collinear { 1 } else { 3 };
    let moment = crystal.moments.as_ref().map_or(String::new(), |_| format!(":initial_magmoms:R:{parts}"));
    let charge = if crystal.charges.is_some() { ":initial_charges:R:1" } else { "" };
    let (count, lattice) = (crystal.len(), lattice.join(" "));
    let mut text = format!(
        "{count}\nLattice=\"{lattice}\" Properties=species:S:1:pos:R:3{side}{mask}{moment}{charge}{keys} pbc=\"T T T\"\n"
    );
    for (atom, element) in crystal.species.iter().enumerate() {
        let p = crystal.position(atom);
        let flags =
            crystal.movable.as_ref().zip(width).map_or(String::new(), |(all, width)| letters(&all[atom][..width]));
        let side = crystal.sides.as_ref().map_or(String::new(), |sides| format!(" {}", sides[atom]));
        let moment = crystal.moments.iter().flat_map(|all| &all[atom].as_slice()[3 - parts..]);
        let electrons: String =
            moment.chain(crystal.charges.iter().map(|all| &all[atom])).map(|x| format!(" {x:10.6}")).collect();
        let _ = writeln!(text, "{element:<2} {:19.12} {:19.12} {:19.12}{side}{flags}{electrons}", p.x, p.y, p.z);
    }
    text
}
