//! Space groups. This is the only module that calls moyo.

pub mod triclinic;

use moyo::MoyoDataset;
use moyo::base::{AngleTolerance, Cell, Lattice};
use moyo::data::{HallSymbol, Setting, hall_symbol_entry, iter_wyckoff_positions_from_hall_number};
use serde::{Deserialize, Serialize};

use super::Crystal;
use crate::math::{IMat3, Mat3, Vec3};

/// One of the 230 space-group types.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SpaceGroup {
    /// Its number in the International Tables, or 0 where it could not be found.
    pub number: u16,
    /// The short Hermann–Mauguin symbol, such as `P2_1/m`.
    pub symbol: String,
}

impl SpaceGroup {
    pub(crate) fn unknown(reason: &str) -> Self {
        Self { number: 0, symbol: reason.into() }
    }

    /// The group of a crystal's mirror image. It differs for the eleven enantiomorphic pairs.
    pub(crate) fn mirrored(&self) -> Self {
        const PAIRS: [[u16; 2]; 11] = [
            [76, 78],
            [91, 95],
            [92, 96],
            [144, 145],
            [151, 153],
            [152, 154],
            [169, 170],
            [171, 172],
            [178, 179],
            [180, 181],
            [212, 213],
        ];
        let other = PAIRS.into_iter().find(|pair| pair.contains(&self.number)).map(|[a, b]| a + b - self.number);
        let setting = Tabulated::all().find(|setting| Some(setting.number) == other);
        setting.map_or(self.clone(), |setting| Self { number: setting.number, symbol: setting.short.replace(' ', "") })
    }
}

/// A symbol as it is printed: `P2₁/m` for `P2_1/m`.
pub fn subscripted(symbol: &str) -> String {
    let mut parts = symbol.split('_');
    let mut printed = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let mut chars = part.chars();
        printed.extend(chars.next().and_then(|digit| char::from_u32('₀' as u32 + digit.to_digit(10)?)));
        printed.extend(chars);
    }
    printed
}

/// `x → rotation x + translation`, in fractional coordinates.
#[derive(Debug, Clone, PartialEq)]
pub struct Operation {
    pub rotation: IMat3,
    pub translation: Vec3,
}

impl Operation {
    pub fn identity() -> Self {
        Self { rotation: IMat3::identity(), translation: Vec3::zeros() }
    }

    pub fn apply(&self, frac: &Vec3) -> Vec3 {
        crate::math::real(&self.rotation) * frac + self.translation
    }
}

/// The symmetry of one cell.
pub struct Symmetry {
    pub group: SpaceGroup,
    pub operations: Vec<Operation>,
    /// The conventional cell is `basis · to_conventional`.
    pub to_conventional: Mat3,
    /// The Pearson symbol's two letters, such as `cF`.
    pub bravais: String,
}

/// The symmetry of `crystal` within `symprec` Å, unless moyo finds no consistent group.
pub fn find(crystal: &Crystal, symprec: f64) -> Option<Symmetry> {
    find_with_origin(crystal, symprec).map(|(symmetry, _)| symmetry)
}

/// The same, and the origin of the group's standard setting, in fractions of the cell.
pub fn find_with_origin(crystal: &Crystal, symprec: f64) -> Option<(Symmetry, Vec3)> {
    let numbers = crystal.species.iter().map(|e| e.number().into()).collect();
    let cell = Cell::new(Lattice { basis: crystal.basis }, crystal.frac.clone(), numbers);
    let found = MoyoDataset::new(&cell, symprec, AngleTolerance::Default, Setting::Spglib, false).ok()?;
    let operation =
        |op: &moyo::base::Operation| Operation { rotation: op.rotation.map(i64::from), translation: op.translation };
    let symmetry = Symmetry {
        group: SpaceGroup { number: found.number as u16, symbol: found.hm_symbol.replace(' ', "") },
        operations: found.operations.iter().map(operation).collect(),
        to_conventional: found.std_linear,
        bravais: found.pearson_symbol.chars().take(2).collect(),
    };
    Some((symmetry, found.std_origin_shift))
}

/// One of the 530 tabulated settings of the space groups.
pub struct Tabulated {
    pub number: u16,
    /// The choice of origin or axes, such as `2`, `R` or `b1`.
    pub choice: &'static str,
    pub hall: &'static str,
    pub short: &'static str,
    pub full: &'static str,
    hall_number: i32,
}

impl Tabulated {
    /// Every setting; each group's standard one comes first.
    pub fn all() -> impl Iterator<Item = Self> {
        (1..=530).filter_map(hall_symbol_entry).map(|entry| Self {
            number: entry.number as u16,
            choice: entry.setting,
            hall: entry.hall_symbol,
            short: entry.hm_short,
            full: entry.hm_full,
            hall_number: entry.hall_number,
        })
    }

    /// The multiplicity and the first coordinates of the Wyckoff position with this letter.
    pub fn wyckoff_position(&self, letter: char) -> Option<(usize, &'static str)> {
        let position = iter_wyckoff_positions_from_hall_number(self.hall_number).find(|one| one.letter == letter)?;
        Some((position.multiplicity, position.coordinates))
    }

    /// Every operation in the cell, centring included. moyo can panic on a Hall symbol that it did
    /// not write itself, so only tabulated ones reach it.
    pub fn operations(&self) -> Vec<Operation> {
        let Some(symbol) = HallSymbol::new(self.hall) else { return Vec::new() };
        let centrings = symbol.centering.lattice_points();
        let centred = |op: moyo::base::Operation| {
            let rotation = op.rotation.map(i64::from);
            centrings.iter().map(move |shift| Operation { rotation, translation: op.translation + shift })
        };
        symbol.traverse().into_iter().flat_map(centred).collect()
    }
}
