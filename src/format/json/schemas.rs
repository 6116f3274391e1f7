//! How pymatgen, OPTIMADE and JARVIS each write a structure.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::raw::{Fields, parsed};
use crate::crystal::sheet::cell_with_vacuum;
use crate::crystal::site_rules::Share;
use crate::crystal::{Crystal, Element, SiteRules, check_basis};
use crate::error::{Error, Result};
use crate::format::sites::{self, FileSite};
use crate::format::text::quoted;
use crate::math::{Mat3, Vec3, inverse};

/// The keys that a structure may have beside those that mark it.
const OPTIONAL_KEYS: [&str; 4] = ["species", "dimension_types", "assemblies", "cartesian"];
/// More elements than there are cannot share a site.
const MOST_SHARES: usize = 120;

#[derive(Clone, Copy, PartialEq)]
pub enum Schema {
    Pymatgen,
    Optimade,
    Jarvis,
}

impl Schema {
    pub const ALL: [Self; 3] = [Self::Pymatgen, Self::Optimade, Self::Jarvis];

    /// An object that has these is a structure.
    pub fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Pymatgen => &["lattice", "sites"],
            Self::Optimade => &["lattice_vectors", "cartesian_site_positions", "species_at_sites"],
            Self::Jarvis => &["lattice_mat", "coords", "elements"],
        }
    }

    /// Where all those keys hold objects, they are the definitions that an OPTIMADE file starts with.
    pub fn describes(self, fields: &Fields) -> bool {
        let is_object = |key: &&str| fields.get(key).is_some_and(|value| value.get().starts_with('{'));
        fields.has(self.keys()) && !self.keys().iter().all(is_object)
    }

    pub fn is_mark(key: &str) -> bool {
        Self::ALL.iter().any(|schema| schema.keys().contains(&key))
    }

    pub fn has_key(key: &str) -> bool {
        OPTIONAL_KEYS.contains(&key) || Self::is_mark(key)
    }

    pub fn crystal(self, fields: &Fields, rules: &SiteRules) -> Result<Crystal> {
        match self {
            Self::Pymatgen => pymatgen(fields, rules),
            Self::Optimade => optimade(fields, rules),
            Self::Jarvis => jarvis(fields, rules),
        }
    }
}

fn element(symbol: &str) -> std::result::Result<Element, String> {
    Element::from_symbol(symbol).ok_or_else(|| format!("has {}, which is not an element", quoted(symbol)))
}

/// The crystal whose sites have these `shares` and `positions`, in Å. A sheet's cell gets vacuum along the axis that is not `periodic`.
fn crystal(
    (mut basis, periodic): (Mat3, [bool; 3]),
    shares: Vec<Vec<Share>>,
    positions: Positions,
    rules: &SiteRules,
) -> Result<Crystal> {
    let open_axes: Vec<usize> = (0..3).filter(|&axis| !periodic[axis]).collect();
    if open_axes.len() > 1 {
        return Err(Error::input(
            "it is periodic along fewer than two axes\n  a crystal, or a molecule in a box, needs to be periodic along all",
        ));
    }
    let positions = match (positions, open_axes.first()) {
        (Positions::Fractions(all), Some(_)) => {
            Positions::Angstroms(all.into_iter().map(|frac| basis * frac).collect())
        }
        (positions, _) => positions,
    };
    if let (Positions::Angstroms(all), Some(&axis)) = (&positions, open_axes.first()) {
        basis = cell_with_vacuum(&basis, all, axis);
    }
    check_basis(&basis).map_err(Error::input)?;
    let (to_fractions, places) = match positions {
        Positions::Fractions(all) => (Mat3::identity(), all),
        Positions::Angstroms(all) => (inverse(&basis), all),
    };
    if shares.len() != places.len() {
        return Err(Error::input(format!("it has {} species for {} positions", shares.len(), places.len())));
    }
    let sites = shares.into_iter().zip(places).zip(1..).filter(|((shares, _), _)| !shares.is_empty());
    let site = |((shares, place), number): ((_, Vec3), usize)| FileSite {
        name: number.to_string(),
        shares,
        frac: to_fractions * place,
        line: None,
    };
    sites::listed(sites.map(site).collect(), &basis, rules)
}

enum Positions {
    Fractions(Vec<Vec3>),
    Angstroms(Vec<Vec3>),
}

#[derive(Deserialize)]
struct PymatgenLattice {
    matrix: [[f64; 3]; 3],
    pbc: Option<[bool; 3]>,
}

#[derive(Deserialize)]
struct PymatgenSite<'a> {
    species: Vec<PymatgenShare>,
    abc: Option<[f64; 3]>,
    xyz: Option<[f64; 3]>,
    #[serde(borrow)]
    properties: Option<SiteProperties<'a>>,
}

#[derive(Deserialize)]
struct PymatgenShare {
    element: String,
    occu: f64,
    spin: Option<f64>,
}

#[derive(Deserialize)]
struct SiteProperties<'a> {
    #[serde(borrow)]
    selective_dynamics: Option<&'a RawValue>,
    #[serde(borrow)]
    magmom: Option<&'a RawValue>,
    #[serde(borrow)]
    charge: Option<&'a RawValue>,
}

/// The forms of a site's `magmom`.
#[derive(Deserialize)]
#[serde(untagged)]
enum PymatgenMoment {
    Collinear(f64),
    Vector([f64; 3]),
    Object {
        #[serde(alias = "data")]
        moment: Box<PymatgenMoment>,
    },
}

impl PymatgenMoment {
    fn vector(self) -> Vec3 {
        match self {
            Self::Collinear(along_z) => Vec3::z() * along_z,
            Self::Vector(vector) => vector.into(),
            Self::Object { moment } => moment.vector(),
        }
    }
}

/// A NumPy array is written with its values under `data`.
#[derive(Deserialize)]
struct NumpyFlags {
    data: [bool; 3],
}

impl PymatgenSite<'_> {
    /// Its `magmom`, or else the spin of its species; and its charge.
    fn electrons(&self) -> (Vec3, f64) {
        let own = self.properties.as_ref();
        let moment = own.and_then(|own| parsed::<PymatgenMoment>(own.magmom?).ok());
        let moment = moment.or_else(|| self.species.first()?.spin.map(PymatgenMoment::Collinear));
        let charge = own.and_then(|own| parsed(own.charge?).ok());
        (moment.map_or(Vec3::zeros(), PymatgenMoment::vector), charge.unwrap_or(0.0))
    }

    fn movable(&self) -> [bool; 3] {
        let flags = self.properties.as_ref().and_then(|properties| properties.selective_dynamics);
        flags
            .and_then(|flags| parsed(flags).or_else(|_| parsed(flags).map(|NumpyFlags { data }| data)).ok())
            .unwrap_or([true; 3])
    }
}

fn pymatgen(fields: &Fields, rules: &SiteRules) -> Result<Crystal> {
    let lattice: PymatgenLattice = fields.value("lattice")?.ok_or_else(|| Error::input("it has no lattice"))?;
    let basis = Mat3::from(lattice.matrix);
    check_basis(&basis).map_err(Error::input)?;
    let dual = inverse(&basis);
    let sites = fields.sites("sites", |site: PymatgenSite| {
        let shares = site.species.iter().map(|share| Ok((element(&share.element)?, share.occu)));
        let shares: Vec<Share> = shares.collect::<std::result::Result<_, String>>()?;
        let frac =
            site.abc.map(Vec3::from).or(site.xyz.map(|xyz| dual * Vec3::from(xyz))).filter(|_| !shares.is_empty());
        Ok((shares, frac.ok_or("needs a species, and `abc` or `xyz`")?, site.movable(), site.electrons()))
    })?;
    let (shares, frac, movable, electrons): (_, _, Vec<[bool; 3]>, Vec<_>) = itertools::multiunzip(sites);
    let (moments, charges) = electrons.into_iter().unzip();
    let crystal = crystal((basis, lattice.pbc.unwrap_or([true; 3])), shares, Positions::Fractions(frac), rules)?;
    let is_used = movable.len() == crystal.len() && movable.as_flattened().contains(&false);
    Ok(Crystal { movable: is_used.then_some(movable), ..crystal }.with_electrons(moments, charges))
}

#[derive(Deserialize)]
struct OptimadeSpecies {
    name: String,
    chemical_symbols: Vec<String>,
    concentration: Vec<f64>,
}

impl OptimadeSpecies {
    fn shares(&self) -> std::result::Result<Vec<Share>, String> {
        if self.chemical_symbols.len() != self.concentration.len() || self.concentration.len() > MOST_SHARES {
            return Err(format!(
                "has the species {}, which needs one concentration for each symbol",
                quoted(&self.name)
            ));
        }
        let parts = self.chemical_symbols.iter().zip(&self.concentration).filter(|(symbol, _)| *symbol != "vacancy");
        parts.map(|(symbol, &share)| Ok((element(symbol)?, share))).collect()
    }
}

/// Without a list of `species`, each site names its element. The vector of an axis that is not periodic may be `null`s.
fn optimade(fields: &Fields, rules: &SiteRules) -> Result<Crystal> {
    if fields.get("assemblies").is_some_and(|all| all.get().contains('{')) {
        return Err(Error::input(
            "it has assemblies, of whose sites only some are filled at a time\n  give an ordered structure",
        ));
    }
    let vectors: [[Option<f64>; 3]; 3] = fields.value("lattice_vectors")?.unwrap_or_default();
    let periodic =
        fields.value::<[f64; 3]>("dimension_types")?.map_or([true; 3], |types| types.map(|kind| kind != 0.0));
    let species: Vec<OptimadeSpecies> = fields.value("species")?.unwrap_or_default();
    let by_name: HashMap<&str, &OptimadeSpecies> = species.iter().map(|one| (one.name.as_str(), one)).collect();
    let shares = fields.sites("species_at_sites", |name: String| match by_name.get(name.as_str()) {
        Some(species) => species.shares(),
        None => Ok(vec![(element(&name)?, 1.0)]),
    })?;
    let positions = fields.sites("cartesian_site_positions", |xyz: [f64; 3]| Ok(Vec3::from(xyz)))?;
    let basis = Mat3::from(vectors.map(|vector| vector.map(Option::unwrap_or_default)));
    crystal((basis, periodic), shares, Positions::Angstroms(positions), rules)
}

fn jarvis(fields: &Fields, rules: &SiteRules) -> Result<Crystal> {
    let basis = Mat3::from(fields.value::<[[f64; 3]; 3]>("lattice_mat")?.unwrap_or_default());
    let shares = fields.sites("elements", |symbol: String| Ok(vec![(element(&symbol)?, 1.0)]))?;
    let places = fields.sites("coords", |place: [f64; 3]| Ok(Vec3::from(place)))?;
    let positions = match fields.value("cartesian")? {
        Some(true) => Positions::Angstroms(places),
        Some(false) => Positions::Fractions(places),
        None => {
            return Err(Error::input("it has no `cartesian`, to say whether its coordinates are in Å or fractions"));
        }
    };
    crystal((basis, [true; 3]), shares, positions, rules)
}
