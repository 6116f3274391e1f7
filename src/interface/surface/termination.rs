//! One way for a crystal to end, as a result stores it.

use serde::{Deserialize, Serialize};

use super::lost_bonds::add_lost_bonds;
use super::{BulkBond, BulkSite, sites};
use crate::crystal::{Crystal, Element};
use crate::interface::planar::{flattened, turn_over};
use crate::math::{Mat3, Vec3, rows};

/// Two heights or positions this close, in Å, are the same. The crystal's symmetry is exact by now.
pub const SAME_PLACE: f64 = 1e-3;
/// A repeat with a greater dipole than this for each Å², in e Å, is polar. That of BaTiO₃ is ten times as large.
pub const LEAST_DIPOLE: f64 = 0.004;

/// One way for a crystal to end.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Termination {
    /// Its number, from 1. Those that cut the widest gap between layers come first.
    pub number: usize,
    /// The outward face, in the cell of the file: the plane that was asked for, or its opposite.
    pub plane: [i64; 3],
    /// The surface layer's atoms in one surface cell, such as `SrO`.
    pub layer: String,
    /// The same for the layer below.
    pub beneath: String,
    /// How far the surface layer's lowest atom is below its highest, in Å.
    pub buckling: f64,
    /// How far the lowest atom that the cut removed was above the outermost one, in Å. It is negative in a face of whole molecules that interlock.
    pub cut_gap: f64,
    /// The bonds that the cut broke in one surface cell.
    #[serde(default)]
    pub cut_bonds: Option<usize>,
    /// Whether some of those lay within a molecule or a molecular ion.
    #[serde(default)]
    pub cuts_molecules: bool,
    /// Whether whole repeats of the bulk that end here have a dipole along the normal, by formal charges.
    #[serde(default)]
    pub polar: Option<bool>,
    /// Whether the crystal is a sheet, of which a slab holds one.
    #[serde(default)]
    pub sheet: bool,
    /// Whether that sheet is a finished slab, whose face has cut bonds.
    #[serde(default)]
    pub slab: bool,
    /// Of a sheet whose file has them: whether each atom may move along the surface cell's two vectors, and along the normal.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub selective_dynamics: Option<Vec<[bool; 3]>>,
    /// Whether it was tried.
    pub tried: bool,
    /// The surface cell's two vectors, in the indices of the file's cell.
    pub surface_vectors: [[f64; 3]; 2],
    /// One repeat of the bulk: the surface cell in the xy plane, and a third vector with z outward.
    pub lattice: [[f64; 3]; 3],
    /// The atoms of the outermost repeat.
    pub species: Vec<String>,
    /// Their fractional coordinates. The outermost atom is at the origin, and molecules are whole.
    pub frac: Vec<[f64; 3]>,
}

impl Termination {
    /// The surface cell, with ẑ as its third vector.
    pub(crate) fn basis(&self) -> Mat3 {
        flattened(&self.lattice.into())
    }

    /// The height of one repeat, in Å.
    pub(crate) fn spacing(&self) -> f64 {
        self.lattice[2][2]
    }

    /// The outermost repeat, unless the result is damaged.
    pub(crate) fn repeat(&self) -> Option<Crystal> {
        Crystal::new(self.lattice, &self.species, &self.frac).ok().filter(|_| self.spacing() > 0.0)
    }

    /// Each atom's number and place in Å, in these repeats. Repeat 0 is the outermost, and -1 the first that was cut away.
    pub(crate) fn atoms_in(&self, repeats: impl Iterator<Item = i32>) -> impl Iterator<Item = (usize, Vec3)> {
        let lattice = Mat3::from(self.lattice);
        repeats.filter(|&repeat| repeat == 0 || !self.sheet).flat_map(move |repeat| {
            let places = self.frac.iter().map(move |&x| lattice * (Vec3::from(x) - Vec3::z() * f64::from(repeat)));
            places.enumerate()
        })
    }

    /// The atoms down to a depth in Å.
    pub(crate) fn atoms_within(&self, depth: f64) -> impl Iterator<Item = (usize, Vec3)> {
        self.atoms_in(0..=(depth / self.spacing()) as i32).filter(move |(_, place)| place.z >= -depth - SAME_PLACE)
    }

    /// Whether a copy of an atom at this height, in Å, was cut away.
    pub(crate) fn is_cut_away(&self, atom: usize, height: f64) -> bool {
        height > self.frac[atom][2] * self.spacing() + SAME_PLACE
    }

    /// The bonds that the cut broke, of the copy of a `site` at this height.
    pub(crate) fn cut_bonds_of<'a>(&'a self, site: &'a BulkSite, height: f64) -> impl Iterator<Item = &'a BulkBond> {
        site.bulk_bonds
            .iter()
            .filter(move |bond| bond.partner.is_none_or(|partner| self.is_cut_away(partner, height + bond.vector.z)))
    }

    /// How far the atoms that were cut away reached below the outermost one, in Å. It is 0 in a flat face.
    pub(crate) fn roughness(&self) -> f64 {
        (-self.cut_gap).max(0.0)
    }

    /// Each atom's height, in Å.
    pub(crate) fn heights(&self) -> Vec<f64> {
        self.frac.iter().map(|frac| frac[2] * self.spacing()).collect()
    }

    /// What each atom has around it, unless the result is damaged.
    pub(crate) fn sites(&self) -> Option<Vec<BulkSite>> {
        let mut sites = sites(&self.repeat()?, self.sheet);
        if self.slab {
            add_lost_bonds(&mut sites, &self.heights());
        }
        Some(sites)
    }

    /// The lowest atom of the outermost repeat.
    pub(crate) fn lowest(&self) -> Vec3 {
        self.frac.iter().min_by(|a, b| a[2].total_cmp(&b[2])).map_or_else(Vec3::zeros, |&x| x.into())
    }

    /// The geometry of the other face of a slab of whole repeats, turned about x to face up.
    pub(crate) fn underside(&self) -> Self {
        let (turn, lowest) = (turn_over(), self.lowest());
        let frac = self.frac.iter().map(|&x| (turn * (Vec3::from(x) - lowest)).into()).collect();
        let turned = Self { lattice: rows(&(turn * Mat3::from(self.lattice) * turn)), frac, ..self.clone() };
        Self { cut_gap: (1.0 + turned.lowest().z) * turned.spacing(), ..turned }
    }

    /// Fills in what the cut does to the bonds and the charges of the crystal's `sites`.
    pub(crate) fn with_chemistry(self, sites: &[BulkSite]) -> Self {
        let longest = sites.iter().flat_map(|site| &site.bulk_bonds).map(|bond| bond.vector.z).fold(0.0, f64::max);
        let cut = |(atom, place): (usize, Vec3)| self.cut_bonds_of(&sites[atom], place.z);
        let near_face = self.atoms_within(longest + self.roughness());
        let in_molecule: Vec<bool> = near_face.flat_map(cut).map(|bond| bond.in_molecule).collect();
        let dipole: f64 = self.atoms_in(0..1).map(|(atom, place)| sites[atom].charge * place.z).sum();
        // A relaxed face has a small dipole of its own. A slab is polar only if it has as much for each Å of its thickness.
        let thickness = if self.slab { (-self.lowest().z * self.spacing()).max(1.0) } else { 1.0 };
        Self {
            cut_bonds: Some(in_molecule.len()),
            cuts_molecules: in_molecule.contains(&true),
            polar: Some(dipole.abs() > LEAST_DIPOLE * self.basis().determinant() * thickness),
            ..self
        }
    }
}

/// Such as `SrO`.
pub fn formula(atoms: &[(Element, Vec3)]) -> String {
    let layer = Crystal::unchecked(Mat3::identity(), atoms.iter().map(|atom| atom.0).collect(), Vec::new());
    crate::crystal::formula(layer.composition())
}
