//! CASTEP's .cell.

mod constraints;

use std::collections::HashMap;
use std::fmt::Write as _;

use self::constraints::{fixes_all_ions, free_axes};
use super::sites::FileSite;
use super::text::{BOHR, Line, after, columns, has_line, lattice, number, quoted};
use super::{Frames, expression, heading, held, sites};
use crate::crystal::{Crystal, Element, SiteRules, check_basis};
use crate::error::{Error, Result};
use crate::math::{Mat3, inverse};

const COMMENT_MARKS: &[char] = &['#', '!', ';'];
/// Each unit of length, in Å.
const UNITS: [(&str, f64); 6] = [("ang", 1.0), ("bohr", BOHR), ("a0", BOHR), ("nm", 10.0), ("cm", 1e8), ("m", 1e10)];
/// How the names of the blocks of a transition-state search end, and what their frames are called.
const FRAMES: [(&str, &str); 3] = [("", "reactant"), ("intermediate", "intermediate"), ("product", "product")];

pub fn resembles(text: &str) -> bool {
    has_line(text, &["%block"])
}

struct CellBlock<'a> {
    head: Line<'a>,
    /// In small letters, without the marks that CASTEP ignores.
    name: String,
    rows: Vec<Line<'a>>,
}

impl CellBlock<'_> {
    /// The length of its unit in Å, and the rows below that.
    fn measured(&self) -> Result<(f64, &[Line<'_>])> {
        let Some(first) = self.rows.first().filter(|row| row.words().count() == 1) else {
            return Ok((1.0, &self.rows));
        };
        let unit = UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(first.text));
        let (_, length) = unit.ok_or_else(|| {
            first.fault(format!("the unit should be ang, bohr, a0, nm, cm or m, not {}", quoted(first.text)))
        })?;
        Ok((*length, &self.rows[1..]))
    }
}

fn blocks(text: &str) -> Result<Vec<CellBlock<'_>>> {
    let (mut lines, mut blocks) = (Line::listed(text, COMMENT_MARKS)?.into_iter(), Vec::new());
    while let Some((head, name)) = lines.find_map(|line| Some((line, after(line.text, "%block")?))) {
        let name = name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_ascii_lowercase();
        let mut rows = Vec::new();
        loop {
            match lines.next() {
                Some(line) if after(line.text, "%end").is_some() => break,
                Some(line) if after(line.text, "%block").is_none() => rows.push(line),
                _ => return Err(head.fault("the block that starts here has no %ENDBLOCK")),
            }
        }
        blocks.push(CellBlock { head, name, rows });
    }
    Ok(blocks)
}

/// The one block that has one of these names.
fn one_of<'a>(blocks: &'a [CellBlock<'a>], names: &[&str]) -> Result<Option<&'a CellBlock<'a>>> {
    let mut found = blocks.iter().filter(|block| names.contains(&block.name.as_str()));
    match (found.next(), found.next()) {
        (Some(first), Some(second)) => {
            Err(second.head.fault(format!("this block gives again what that of line {} gives", first.head.number)))
        }
        (first, _) => Ok(first),
    }
}

/// One frame, or those of a transition-state search.
pub fn read(text: &str, rules: &SiteRules, frames: &mut Frames) -> Result<()> {
    let blocks = blocks(text)?;
    let lattice = one_of(&blocks, &["latticecart", "latticeabc"])?;
    let basis = cell(lattice.ok_or_else(|| Error::input("it has no LATTICE_CART or LATTICE_ABC block"))?)?;
    let fix_all = [Line { text: "fix: all", number: 0 }];
    let listed = one_of(&blocks, &["ionicconstraints"])?.map_or(&[][..], |block| &block.rows);
    let constraints = if fixes_all_ions(text) { &fix_all } else { listed };
    let before = frames.len();
    for (ending, label) in FRAMES {
        let names = ["frac", "abs"].map(|kind| format!("positions{kind}{ending}"));
        if let Some(block) = one_of(&blocks, &[&names[0], &names[1]])? {
            frames.add(Some(label.into()), crystal(block, &basis, constraints, rules))?;
        }
    }
    if frames.len() == before { Err(Error::input("it has no POSITIONS_FRAC or POSITIONS_ABS block")) } else { Ok(()) }
}

fn cell(block: &CellBlock) -> Result<Mat3> {
    let basis = match (block.name.as_str(), block.measured()?) {
        ("latticecart", (unit, [a, b, c])) => unit * lattice([a, b, c])?,
        ("latticeabc", (unit, [lengths, angles])) => sites::cell(
            (unit * lengths.vector(0, "the line of lengths")?).into(),
            angles.vector(0, "the line of angles")?.into(),
            lengths.number,
        )?,
        _ => {
            return Err(block.head.fault(
                "LATTICE_CART needs three lines of vectors, and LATTICE_ABC a line of lengths and one of angles",
            ));
        }
    };
    check_basis(&basis).map(|()| basis).map_err(|cause| block.head.fault(cause))
}

fn crystal(block: &CellBlock, basis: &Mat3, constraints: &[Line], rules: &SiteRules) -> Result<Crystal> {
    let (unit, rows) = block.measured()?;
    let to_fractions = if block.name.starts_with("positionsabs") { inverse(basis) * unit } else { Mat3::identity() };
    sites::check_count(rows.len(), 1)?;
    let site = |row: &Line| {
        // `Fe:up` is a kind of iron.
        let symbol = row.first_word().split(':').next().unwrap_or("");
        let element = symbol.parse().map_or_else(|_| Element::from_label(symbol), Element::from_number);
        let element = element.ok_or_else(|| row.fault(format!("{} names no element", quoted(symbol))))?;
        let frac = to_fractions * expression::position(row)?;
        Ok(FileSite {
            name: row.first_word().into(),
            shares: vec![(element, weight(row)?)],
            frac,
            line: Some(row.number),
        })
    };
    let mut crystal = sites::listed(rows.iter().map(site).collect::<Result<_>>()?, basis, rules)?;
    if crystal.len() == rows.len() {
        crystal = held::along_axes(crystal, &free_axes(constraints, rows)?);
    }
    Ok(crystal)
}

/// An atom's occupancy: the 0.4 of `MIXTURE:(1 0.4)`, or else 1.
fn weight(row: &Line) -> Result<f64> {
    let text = row.text.to_ascii_lowercase();
    let Some((_, rest)) = text.split_once("mixture") else { return Ok(1.0) };
    let word = rest.split(|c| " :=(),".contains(c)).filter(|word| !word.is_empty()).nth(1);
    word.and_then(number).ok_or_else(|| row.fault("a mixture should be written as MIXTURE:(1 0.5)"))
}

pub fn write(crystal: &Crystal) -> String {
    let block = |name: &str, rows: String| {
        if rows.is_empty() { rows } else { format!("%BLOCK {name}\n{rows}%ENDBLOCK {name}\n") }
    };
    let (mut positions, mut constraints, mut ordinals, mut count) = (String::new(), String::new(), HashMap::new(), 0);
    for (atom, (element, frac)) in crystal.species.iter().zip(&crystal.frac).enumerate() {
        let _ = writeln!(positions, "{element:<2} {}", columns(*frac));
        let ordinal = *ordinals.entry(element).and_modify(|ordinal| *ordinal += 1).or_insert(1);
        for (free, direction) in held::cartesian(crystal, atom).into_iter().flatten().zip(["1 0 0", "0 1 0", "0 0 1"]) {
            if !free {
                count += 1;
                let _ = writeln!(constraints, "{count} {element} {ordinal} {direction}");
            }
        }
    }
    let vectors = crystal.lattice().map(|vector| columns(vector) + "\n").concat();
    [
        heading(crystal),
        block("LATTICE_CART", vectors),
        block("POSITIONS_FRAC", positions),
        block("IONIC_CONSTRAINTS", constraints),
    ]
    .concat()
}
