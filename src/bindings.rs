//! What the Python package needs beyond the public API: a crystal as it crosses, and the tasks of an executor. It changes without
//! notice.

use std::collections::HashMap;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

#[cfg(feature = "cli")]
pub use crate::command::{WriteOptions, flag_help, write_result};
use crate::crystal::sheet::cell_with_vacuum;
use crate::crystal::site_rules::advice;
use crate::crystal::{
    Crystal, DEFAULT_SYMPREC, Element, Extent, Reduced, SiteRules, SpaceGroup, check_basis, check_symprec,
};
pub use crate::distance::{DistanceTask, Library, distance_tasks};
use crate::error::{Error, Result};
use crate::format::ReadOptions;
use crate::format::sites::{FileSite, listed};
pub use crate::format::{in_standard_setting, passed_over, read_from_text, read_set};
use crate::math::{Mat3, Vec3, inverse, rows};
pub use crate::transform::transform_task;
pub use crate::workers::Workers;

/// A crystal's parts.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Parts {
    name: String,
    id: Option<String>,
    lattice: [[f64; 3]; 3],
    species: Vec<String>,
    /// Fractional coordinates or, where there is an open axis, positions in Å.
    places: Vec<[f64; 3]>,
    /// The axis along which a sheet does not repeat.
    open_axis: Option<usize>,
    movable: Option<Vec<[bool; 3]>>,
    moments: Option<Vec<[f64; 3]>>,
    charges: Option<Vec<f64>>,
    sides: Option<Vec<u8>>,
    /// Each atom that is not all of one element, with its occupancies.
    shared: Vec<(usize, Vec<(String, f64)>)>,
    merged: Vec<String>,
    ignored: Vec<String>,
    numbers: Option<Vec<usize>>,
    warnings: Vec<String>,
}

impl Parts {
    /// Those of a crystal.
    pub fn of(crystal: &Crystal) -> Self {
        Self {
            name: crystal.name.clone(),
            id: crystal.id.clone(),
            lattice: crystal.lattice(),
            species: crystal.species().into_iter().map(Into::into).collect(),
            places: crystal.frac(),
            movable: crystal.movable.clone(),
            moments: crystal.moments.as_ref().map(|all| all.iter().map(|&moment| moment.into()).collect()),
            charges: crystal.charges.clone(),
            sides: crystal.sides.clone(),
            merged: crystal.merged.iter().map(ToString::to_string).collect(),
            ignored: crystal.ignored.iter().map(ToString::to_string).collect(),
            numbers: crystal.numbers.clone(),
            warnings: crystal.warnings.clone(),
            ..Self::default()
        }
    }

    /// The crystals of a job, checked, with their sites dealt with as `options` say.
    pub fn crystals(all: Vec<Self>, options: &ReadOptions) -> Result<Vec<Crystal>> {
        let crystals: Vec<Crystal> = Self::each(all, options)?.collect::<Result<_>>()?;
        options.site_rules()?.check(&crystals).map(|()| crystals)
    }

    /// Each on its own.
    pub fn each(all: Vec<Self>, options: &ReadOptions) -> Result<impl Iterator<Item = Result<Crystal>> + use<>> {
        let rules = options.site_rules()?;
        Ok(all.into_iter().map(move |mut parts| {
            let name = std::mem::take(&mut parts.name);
            parts.build(&rules).map_err(|error| error.in_file(&name)).map(|crystal| crystal.with_name(name))
        }))
    }

    /// Each atom as a site, of which the `rules` must be able to deal with each.
    fn sites(&self, rules: &SiteRules) -> Result<Vec<FileSite>> {
        let shared: HashMap<usize, &Vec<(String, f64)>> =
            self.shared.iter().map(|(atom, site)| (*atom, site)).collect();
        let site = |(atom, (symbol, &frac)): (usize, (&String, &[f64; 3]))| {
            let full = vec![(symbol.clone(), 1.0)];
            let site = shared.get(&atom).copied().filter(|site| !site.is_empty()).unwrap_or(&full);
            let share = |(symbol, share): &(String, f64)| match Element::from_symbol(symbol) {
                Some(element) => Ok((element, *share)),
                None => Err(Error::input(format!("`{symbol}` is not an element"))),
            };
            let shares: Vec<_> = site.iter().map(share).collect::<Result<_>>()?;
            if rules.refuses(&shares) {
                let parts = site.iter().map(|(symbol, share)| format!("{share} {symbol}")).join(" and ");
                return Err(Error::input(format!(
                    "atom {} is partly occupied, by {parts}\n  {}",
                    atom + 1,
                    advice(&shares)
                )));
            }
            Ok(FileSite { name: (atom + 1).to_string(), shares, frac: frac.into(), line: None })
        };
        self.species.iter().zip(&self.places).enumerate().map(site).collect()
    }

    fn build(mut self, rules: &SiteRules) -> Result<Crystal> {
        if let Some(axis) = self.open_axis {
            let positions: Vec<Vec3> = self.places.iter().map(|&place| place.into()).collect();
            let basis = cell_with_vacuum(&Mat3::from(self.lattice), &positions, axis % 3);
            self.places = positions.iter().map(|position| (inverse(&basis) * position).into()).collect();
            self.lattice = basis.into();
        }
        let mut crystal = match self.shared.is_empty() {
            true => Crystal::new(self.lattice, &self.species, &self.places)?,
            false => {
                check_basis(&self.lattice.into()).map_err(Error::input)?;
                listed(self.sites(rules)?, &self.lattice.into(), rules)?
            }
        };
        let (atoms, moments) = (crystal.len(), self.moments.into_iter().flatten().map(Vec3::from).collect());
        crystal = crystal.with_electrons(moments, self.charges.unwrap_or_default());
        crystal.id = self.id;
        crystal.warnings.splice(0..0, self.warnings);
        crystal.movable = self.movable.filter(|flags| flags.len() == atoms);
        crystal.numbers = self.numbers.filter(|numbers| numbers.len() == atoms);
        crystal.merged.extend(self.merged.iter().filter_map(|symbol| Element::from_symbol(symbol)));
        crystal.ignored.extend(self.ignored.iter().filter_map(|symbol| Element::from_symbol(symbol)));
        rules.apply(&mut crystal).map(|()| crystal)
    }
}

/// A crystal with its symmetry made exact, in its primitive cell.
#[derive(Serialize)]
pub struct Symmetric {
    parts: Parts,
    /// Each operation's rotation, row by row, and its translation, in fractions of the cell.
    operations: Vec<([[i64; 3]; 3], [f64; 3])>,
    space_group: SpaceGroup,
    /// 3 for a bulk crystal, 2 for a sheet, whose normal is then its third vector, and less for anything else.
    dimensions: u8,
}

impl Symmetric {
    /// That of `crystal`, within `symprec` Å.
    pub fn of(crystal: &Crystal, symprec: Option<f64>) -> Result<Self> {
        let symprec = symprec.unwrap_or(DEFAULT_SYMPREC);
        check_symprec(symprec)?;
        let Reduced { cell, operations, group, extent, .. } = Reduced::for_mechanisms(crystal, symprec);
        let dimensions = match extent {
            Extent::Bulk => 3,
            Extent::Sheet(_) => 2,
            Extent::Smaller => 1,
        };
        let bare = Crystal::unchecked(cell.basis, cell.species, cell.frac);
        let parts = Parts { name: crystal.name.clone(), warnings: crystal.warnings.clone(), ..Parts::of(&bare) };
        let operations = operations.iter().map(|op| (rows(&op.rotation.transpose()), op.translation.into())).collect();
        Ok(Self { parts, operations, space_group: group, dimensions })
    }
}
