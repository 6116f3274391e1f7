//! A displacive transformation: one end is the other with some symmetry lost, and its atoms' displacements are a sum of waves.
//!
//! The *parent* is the end of higher symmetry, and the *child* the other.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use itertools::Itertools;
use nalgebra::{Complex, Vector3};
use serde::{Deserialize, Serialize};

use super::wave_vectors::Stars;
use crate::crystal::sublattice::cosets;
use crate::crystal::{Crystal, Locator, Reduced};
use crate::math::{IMat3, Mat3, Vec3, coarse, det, inverse, real, rows, tidy, wrapped};
use crate::sides::{End, Ends};

/// An atom this near a site, in Å, is on it. Both crystals are exactly symmetric.
const ON_SITE: f64 = 1e-3;
/// A star with less amplitude than this, in Å, is not listed.
const NO_AMPLITUDE: f64 = 1e-4;

/// The displacements that have the wave vectors of one star.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mode {
    /// One wave vector of the star, in the parent's conventional reciprocal cell.
    pub k: [f64; 3],
    /// The usual letter of that point or line of the Brillouin zone, if it has one.
    pub letter: Option<String>,
    /// The root of the summed squared displacements in the subgroup's conventional cell, on the parent's lattice, in Å.
    pub amplitude: f64,
}

/// How the space group of one end lies in that of the other, its parent.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Subgroup {
    /// The end that is the parent: `initial` or `final`.
    pub parent: String,
    /// How many operations the parent has for each of the subgroup's: the number of domains.
    pub index: usize,
    /// The subgroup's conventional vectors, as rows, in the parent's conventional cell.
    pub basis: [[f64; 3]; 3],
    /// The origin of the subgroup's file, from that of the parent's file, in the parent's conventional cell.
    pub origin: [f64; 3],
    /// Atoms in the cell of `basis`.
    pub atoms: usize,
    /// By falling amplitude.
    pub modes: Vec<Mode>,
}

/// A mechanism's cell at one end.
#[derive(Clone, Copy)]
pub struct EndCell<'a> {
    pub crystal: &'a Reduced,
    /// The cell in terms of the primitive one.
    pub supercell: IMat3,
    /// Its atoms, in fractions of the cell. Their origin may have drifted from the crystal's.
    pub atoms: &'a Crystal,
}

impl EndCell<'_> {
    /// The crystal's operations in this cell, with those that differ by the cell's vectors counted once.
    pub fn operations(&self) -> usize {
        self.crystal.operations.len() * det(&self.supercell).unsigned_abs() as usize
    }

    /// The least shift, in the primitive cell's coordinates, that puts the atoms on the crystal's sites, and the site of each.
    fn on_sites(&self) -> Option<(Vec3, Vec<usize>)> {
        let (cell, to_primitive) = (&self.crystal.cell, real(&self.supercell));
        let locator = Locator::new(&cell.basis, &cell.frac, ON_SITE);
        let sites_after = |shift: Vec3| {
            let site = |(frac, &element): (&Vec3, _)| {
                locator.nearest(&(to_primitive * frac + shift), |site| cell.species[site] == element)
            };
            let sites = self.atoms.frac.iter().zip(&self.atoms.species).map(|atom| Some(site(atom)?.0));
            Some((shift, sites.collect::<Option<_>>()?))
        };
        let shifts =
            cell.atoms_of(self.atoms.species[0]).map(|site| cell.frac[site] - to_primitive * self.atoms.frac[0]);
        shifts.map(|shift| shift.map(|x| x - x.round())).find_map(sites_after)
    }
}

impl Subgroup {
    /// Of a path that keeps every operation of the end `child`. The other end then has those too.
    pub(crate) fn new(ends: Ends<EndCell>, child: End) -> Option<Self> {
        let name = Ends { initial: "initial", last: "final" }[child.other()];
        let (parent, child) = (ends[child.other()], ends[child]);
        let index = Some(parent.operations() / child.operations()).filter(|&index| index > 1)?;
        let ((parent_shift, sites), (child_shift, _)) = (parent.on_sites()?, child.on_sites()?);

        // From the child's primitive coordinates to the parent's.
        let to_parent = real(&parent.supercell) * inverse(&real(&child.supercell));
        let to_axes = inverse(&real(&parent.crystal.to_conventional));
        let centrings = cosets(&parent.crystal.to_conventional);
        let origins = centrings.map(|centring| to_axes * (parent_shift - to_parent * child_shift + real(&centring)));
        let origin = origins.map(|origin| wrapped(&origin.map(tidy))).min_by_key(|origin| coarse(origin.norm()))?;

        let atoms = child.crystal.cell.len() * det(&child.crystal.to_conventional).unsigned_abs() as usize;
        Some(Self {
            parent: name.into(),
            index,
            basis: rows(&(to_axes * to_parent * real(&child.crystal.to_conventional)).map(tidy)),
            origin: origin.map(tidy).into(),
            atoms,
            modes: modes(parent, child.atoms, &sites, atoms as f64 / child.atoms.len() as f64),
        })
    }
}

/// The amplitude at each star, for a cell that is `scale` times the mechanism's.
///
/// The n copies of one of the parent's `sites` lie at `x` and move by `u`. Their wave at `k` has the squared amplitude
/// `|Σ u exp(−2πi k·x)|² / n`. Over the n wave vectors that fit the cell, those add up to `Σ |u|²`.
fn modes(parent: EndCell, displaced: &Crystal, sites: &[usize], scale: f64) -> Vec<Mode> {
    let basis: Mat3 = parent.crystal.cell.basis * real(&parent.supercell);
    let moves = displaced.frac.iter().zip(&parent.atoms.frac).map(|(to, from)| basis * (to - from)).collect_vec();
    let drift = moves.iter().sum::<Vec3>() / moves.len() as f64;
    let (stars, copies) = (Stars::new(parent.crystal), det(&parent.supercell).abs() as f64);
    let mut squares: BTreeMap<[i64; 3], (Vec3, f64)> = BTreeMap::new();
    for reflection in cosets(&parent.supercell.transpose()) {
        let mut sums = vec![Vector3::<Complex<f64>>::zeros(); parent.crystal.cell.len()];
        for ((frac, movement), &site) in parent.atoms.frac.iter().zip(&moves).zip(sites) {
            let phase = Complex::from_polar(1.0, -TAU * real(&reflection).dot(frac));
            sums[site] += (movement - drift).map(|x| phase * x);
        }
        let k = stars.representative(&(inverse(&real(&parent.supercell)).transpose() * real(&reflection)));
        let square: f64 = sums.iter().map(Vector3::norm_squared).sum();
        squares.entry(k.map(coarse).into()).or_insert((k, 0.0)).1 += square / copies * scale;
    }
    let mode =
        |(k, square): (Vec3, f64)| Mode { k: k.map(tidy).into(), letter: stars.letter(&k), amplitude: square.sqrt() };
    let listed = squares.into_values().map(mode).filter(|mode| mode.amplitude >= NO_AMPLITUDE);
    listed.sorted_by_key(|mode| -coarse(mode.amplitude)).collect()
}
