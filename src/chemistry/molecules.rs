//! Molecules and molecular ions: the finite groups that covalent bonds join.

use std::collections::BTreeSet;

use std::f64::consts::SQRT_2;

use itertools::Itertools;

use super::{PeriodicBond, Unit, table, units};
use crate::crystal::Crystal;
use crate::math::{Mat3, Vec3};

/// A metal is the centre of an anion such as vanadate if it has at most this many bonds, and none is longer than this
/// share of the covalent radii. Those of V, Cr, Mn, Mo and W are near 0.8, and those of a tetrahedral Al or Fe 0.93.
const OXYANION_BONDS: usize = 4;
const OXYANION_SPAN: f64 = 0.85;
/// A convention: four neighbours are a tetrahedron if they enclose this share of a regular one with their mean edge.
const FLATTEST: f64 = 0.5;

/// Whether each atom can be part of a molecule.
fn covalent_atoms(crystal: &Crystal, bonds: &BTreeSet<PeriodicBond>) -> Vec<bool> {
    let is_metal = |atom: usize| table::is_metal(crystal.species[atom]);
    let mut shells = vec![(0, true); crystal.len()];
    for bond in bonds {
        let is_short = bond.vector(crystal).norm() <= OXYANION_SPAN * bond.radii(&crystal.species);
        for atom in bond.atoms {
            shells[atom] = (shells[atom].0 + 1, shells[atom].1 && is_short && !bond.atoms.into_iter().all(is_metal));
        }
    }
    (0..)
        .zip(shells)
        .map(|(atom, (count, all_short))| !is_metal(atom) || (count <= OXYANION_BONDS && all_short))
        .collect()
}

/// Those of `bonds` that join non-metals, or hold an anion such as vanadate together.
pub fn covalent_bonds(crystal: &Crystal, bonds: &BTreeSet<PeriodicBond>) -> BTreeSet<PeriodicBond> {
    let is_covalent = covalent_atoms(crystal, bonds);
    bonds.iter().filter(|bond| bond.atoms.iter().all(|&atom| is_covalent[atom])).copied().collect()
}

/// Those of `bonds` that lie within a molecule, such as a carbonate. A chain or a framework is none.
pub fn molecular_bonds(crystal: &Crystal, bonds: &BTreeSet<PeriodicBond>) -> BTreeSet<PeriodicBond> {
    let units = units(crystal, &covalent_bonds(crystal, bonds));
    units.iter().filter(|unit| unit.dimensions == 0).flat_map(Unit::bonds).collect()
}

/// Whether the last three corners turn anticlockwise as seen from the first.
pub fn hand([first, a, b, c]: [Vec3; 4]) -> bool {
    (a - first).dot(&(b - first).cross(&(c - first))) < 0.0
}

/// The same for four neighbours of an atom, unless they lie nearly in a plane.
pub fn tetrahedral_hand(corners: [Vec3; 4]) -> Option<bool> {
    let [first, a, b, c] = corners;
    let edge = corners.iter().array_combinations().map(|[p, q]| (p - q).norm()).sum::<f64>() / 6.0;
    let (volume, regular) =
        (Mat3::from_columns(&[a - first, b - first, c - first]).determinant().abs(), edge.powi(3) / SQRT_2);
    (volume >= FLATTEST * regular).then(|| hand(corners))
}
