//! `crystal_sg`: the atoms that a space group makes of the inequivalent ones, in the primitive cell that pw.x uses.

use super::bravais::Bravais;
use super::namelist::System;
use crate::crystal::symmetry::{Operation, Tabulated};
use crate::error::{Error, Result};
use crate::format::text::{Line, quoted};
use crate::format::{expression, operator};
use crate::math::{IMat3, Mat3, Vec3, inverse, real, rounded};

const MONOCLINIC: std::ops::RangeInclusive<u16> = 3..=15;
const CENTRED_MONOCLINIC: [u16; 5] = [5, 8, 9, 12, 15];
/// The obverse hexagonal axes, in the rhombohedral ones.
const HEXAGONAL_AXES: [[f64; 3]; 3] = [[1.0, -1.0, 0.0], [0.0, 1.0, -1.0], [1.0, 1.0, 1.0]];

pub struct GroupSetting {
    setting: Tabulated,
    /// From fractions of the cell that the positions are given in, to those of the primitive cell.
    to_primitive: Mat3,
}

/// The lattice that pw.x gives a group.
fn ibrav(setting: &Tabulated) -> i32 {
    let sign = if setting.choice.starts_with('b') { -1 } else { 1 };
    match (setting.number, setting.short.chars().next().unwrap_or('P')) {
        (..=2, _) => 14,
        (..=15, 'P') => 12 * sign,
        (..=15, _) => 13 * sign,
        (..=74, 'P') => 8,
        (..=74, 'C') => 9,
        (..=74, 'A') => 91,
        (..=74, 'F') => 10,
        (..=74, _) => 11,
        (..=142, 'P') => 6,
        (..=142, _) => 7,
        (..=194, 'P') => 4,
        (..=194, _) => 5,
        (_, 'P') => 1,
        (_, 'F') => 2,
        _ => 3,
    }
}

impl GroupSetting {
    /// Also gives the primitive cell.
    pub fn new(number: u16, system: &System) -> Result<(Self, Mat3)> {
        // With c unique, pw.x has B112 and B11b for the centred groups, and P11a for the others.
        let wanted: &[&str] = match (MONOCLINIC.contains(&number), system.has_unique_b) {
            (true, true) => &["b", "b1"],
            (true, false) if CENTRED_MONOCLINIC.contains(&number) => &["-c1", "c2"],
            (true, false) => &["c", "c1"],
            _ if system.has_second_origin => &["", "2", if system.has_hexagonal_axes { "H" } else { "R" }],
            _ => &["", "1", if system.has_hexagonal_axes { "H" } else { "R" }],
        };
        let of_choice =
            |choice: &&str| Tabulated::all().find(|setting| setting.number == number && setting.choice == *choice);
        let fault = |cause: String| Error::at(system.line, cause);
        let setting =
            wanted.iter().find_map(of_choice).ok_or_else(|| fault(format!("there is no space group {number}")))?;
        let ibrav = ibrav(&setting);
        if let Some(stated) = system.ibrav.filter(|&stated| stated != ibrav && stated != 0) {
            return Err(fault(format!("space group {number} has ibrav = {ibrav}, not {stated}")));
        }
        let lattice = Bravais::new(ibrav, system.parameters(ibrav)).map_err(fault)?;
        let to_primitive = if setting.choice == "H" { HEXAGONAL_AXES.into() } else { inverse(&lattice.centring) };
        Ok((Self { setting, to_primitive }, lattice.primitive()))
    }

    /// In the primitive cell.
    pub fn operations(&self) -> Vec<Operation> {
        let back = inverse(&self.to_primitive);
        let in_primitive = |operation: Operation| Operation {
            rotation: rounded(&(self.to_primitive * real(&operation.rotation) * back)),
            translation: self.to_primitive * operation.translation,
        };
        let all: Vec<Operation> = self.setting.operations().into_iter().map(in_primitive).collect();
        operator::products(&[Operation::identity()], &all)
    }

    /// A row's position in the primitive cell, and the words that it took. The row has three coordinates, or a Wyckoff position
    /// such as `8g` and the values of its free ones.
    pub fn position(&self, row: &Line) -> Result<(Vec3, usize)> {
        let word = row.words().nth(1).unwrap_or("");
        if !word.ends_with(|c: char| c.is_ascii_alphabetic()) {
            return Ok((self.to_primitive * expression::position(row)?, 4));
        }
        // pw.x takes them from the table of the A-centred cell, and puts them into a B-centred one.
        if CENTRED_MONOCLINIC.contains(&self.setting.number) && !self.setting.choice.starts_with('b') {
            return Err(row.fault(
                "with c unique, this group's Wyckoff positions are ambiguous\n  give three coordinates, or set uniqueb",
            ));
        }
        let (linear, origin) = self.wyckoff_position(word).ok_or_else(|| {
            row.fault(format!("space group {} has no Wyckoff position {}", self.setting.number, quoted(word)))
        })?;
        let (mut values, mut taken) = (Vec3::zeros(), 2);
        for axis in (0..3).filter(|&axis| linear.column(axis).iter().any(|&factor| factor != 0)) {
            let missing =
                || row.fault(format!("the position {} needs a number for its {}", quoted(word), ["x", "y", "z"][axis]));
            values[axis] = row.words().nth(taken).and_then(expression::value).ok_or_else(missing)?;
            taken += 1;
        }
        Ok((self.to_primitive * (real(&linear) * values + origin), taken))
    }

    /// Its first coordinates, as a linear map of x, y and z, and a constant.
    fn wyckoff_position(&self, name: &str) -> Option<(IMat3, Vec3)> {
        let (count, letter) = name.split_at(name.len() - 1);
        // The 27th letter of Pmmm is written as a capital.
        let letter = letter
            .chars()
            .next()
            .map(|c| if self.setting.number == 47 && count == "8" { 'A' } else { c.to_ascii_lowercase() })?;
        let (multiplicity, coordinates) = self.setting.wyckoff_position(letter)?;
        let Operation { rotation, translation } = operator::affine(coordinates)?;
        (count.is_empty() || count.parse() == Ok(multiplicity)).then_some((rotation, translation))
    }
}
