//! Units: the connected parts of a set of bonds, which are molecules, chains, sheets or frameworks.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::PeriodicBond;
use crate::crystal::{Crystal, Element};
use crate::math::{IMat3, IVec3, Vec3, det, gcd, real};

/// An atom's surroundings are compared out to the first shell that brings them past this many atoms. That is nine shells of
/// a tetrahedral net. It is a heuristic: two nets that differ only farther out pass for one, and then no map is found.
const COMPARED_ATOMS: usize = 600;
/// A placement is balanced once the pull that is left is this share of the first.
const BALANCED: f64 = 1e-11;

/// One connected part, as far as it lies in one cell.
#[derive(Clone)]
pub struct Unit {
    /// Each atom of the crystal, and the lattice vector that joins it to the earlier ones. Each but the first is bonded
    /// to an earlier one.
    pub atoms: Vec<(usize, IVec3)>,
    pub species: Vec<Element>,
    /// For each of `atoms`: the places in that list of its neighbours, and the lattice vectors that lead to them.
    pub links: Vec<Vec<(usize, IVec3)>>,
    /// The directions in which it has no end: 0 for a molecule, and 3 for a framework.
    pub dimensions: usize,
}

/// What is equal for two units with the same bonds, whatever their shapes and cells.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Topology {
    dimensions: usize,
    /// Each kind of surroundings, and its count in lowest terms.
    surroundings: Vec<(u64, usize)>,
}

/// The units that `bonds` make. An atom with none of them is in no unit.
pub fn units(crystal: &Crystal, bonds: &BTreeSet<PeriodicBond>) -> Vec<Unit> {
    let mut from_atom: Vec<Vec<PeriodicBond>> = vec![Vec::new(); crystal.len()];
    for bond in bonds.iter().flat_map(|bond| [*bond, bond.reversed()]) {
        from_atom[bond.atoms[0]].push(bond);
    }
    let (mut places, mut units) = (vec![None; crystal.len()], Vec::new());
    for first in 0..crystal.len() {
        if places[first].is_some() || from_atom[first].is_empty() {
            continue;
        }
        places[first] = Some(0);
        let (mut atoms, mut links) = (vec![(first, IVec3::zeros())], Vec::new());
        while let Some(&(atom, image)) = atoms.get(links.len()) {
            let link = |bond: &PeriodicBond| {
                let reached = image + IVec3::from(bond.offset);
                let place = *places[bond.atoms[1]].get_or_insert_with(|| {
                    atoms.push((bond.atoms[1], reached));
                    atoms.len() - 1
                });
                (place, reached - atoms[place].1)
            };
            links.push(from_atom[atom].iter().map(link).collect_vec());
        }
        let species = atoms.iter().map(|&(atom, _)| crystal.species[atom]).collect();
        let dimensions = rank(links.iter().flatten().map(|&(_, period)| period));
        units.push(Unit { atoms, species, links, dimensions });
    }
    units
}

/// The number of directions that the vectors span.
fn rank(vectors: impl Iterator<Item = IVec3>) -> usize {
    let mut spanning: Vec<IVec3> = Vec::new();
    for vector in vectors {
        let is_new = match spanning[..] {
            [] => vector != IVec3::zeros(),
            [a] => a.cross(&vector) != IVec3::zeros(),
            [a, b] => det(&IMat3::from_columns(&[a, b, vector])) != 0,
            _ => false,
        };
        spanning.extend(is_new.then_some(vector));
    }
    spanning.len()
}

fn hashed(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl Unit {
    pub fn len(&self) -> usize {
        self.atoms.len()
    }

    /// The crystal's bond that a link from the atom at `place` stands for.
    fn bond(&self, place: usize, &(other, period): &(usize, IVec3)) -> PeriodicBond {
        let ((from, near), (to, far)) = (self.atoms[place], self.atoms[other]);
        PeriodicBond { atoms: [from, to], offset: (period + far - near).into() }
    }

    /// Each bond, in both directions.
    fn directed_bonds(&self) -> impl Iterator<Item = PeriodicBond> {
        (0..self.len()).flat_map(move |place| self.links[place].iter().map(move |link| self.bond(place, link)))
    }

    pub fn bonds(&self) -> BTreeSet<PeriodicBond> {
        self.directed_bonds().map(|bond| bond.either_way()).collect()
    }

    /// Of a molecule, or in lowest terms of a unit with no end.
    pub fn composition(&self) -> BTreeMap<Element, usize> {
        self.counted(self.species.iter().copied()).into_iter().collect()
    }

    fn counted<T: Ord + Hash>(&self, of_each_atom: impl Iterator<Item = T>) -> Vec<(T, usize)> {
        let counts = of_each_atom.counts();
        let common = counts.values().fold(0, |common, &count| gcd(common, count as i64)) as usize;
        let divisor = if self.dimensions == 0 { 1 } else { common };
        counts.into_iter().map(|(item, count)| (item, count / divisor)).sorted().collect()
    }

    pub fn topology(&self) -> Topology {
        let surroundings = self.counted((0..self.len()).map(|place| self.surroundings(place)));
        Topology { dimensions: self.dimensions, surroundings }
    }

    /// A hash of an atom's shells of neighbours: their elements, and the shortest ways to each. It refines the
    /// coordination sequence, by which nets are usually told apart.
    pub fn surroundings(&self, centre: usize) -> u64 {
        let label = |place: usize, ways: u64| hashed((self.species[place].number(), self.links[place].len(), ways));
        let mut inner = FxHashMap::default();
        let mut shell = FxHashMap::from_iter([((centre, IVec3::zeros()), label(centre, 0))]);
        let (mut hash, mut count) = (0, 0);
        while !shell.is_empty() && count <= COMPARED_ATOMS {
            hash = hashed((hash, shell.values().fold(0, |sum: u64, &label| sum.wrapping_add(label))));
            count += shell.len();
            let mut outer = FxHashMap::default();
            for (&(place, image), &label) in &shell {
                let reached = self.links[place].iter().map(|&(other, period)| (other, image + period));
                for atom in reached.filter(|atom| !shell.contains_key(atom) && !inner.contains_key(atom)) {
                    outer.entry(atom).and_modify(|ways: &mut u64| *ways = ways.wrapping_add(label)).or_insert(label);
                }
            }
            outer.iter_mut().for_each(|(&(place, _), ways)| *ways = label(place, *ways));
            inner = std::mem::replace(&mut shell, outer);
        }
        hash
    }

    /// Each bond, in both directions, with its vector in the *balanced placement*: that in which every atom lies at the mean
    /// of its neighbours (also called barycentric). The vectors are in fractions of the cell.
    ///
    /// The placement follows from the bonds and the periods alone, and is unique but for a shift. So a periodic map that
    /// keeps all bonds of two such units also keeps these vectors, however far the atoms move.
    pub fn balanced_bonds(&self) -> Vec<(PeriodicBond, Vec3)> {
        let places = self.balanced_placement();
        let vectors = self
            .links
            .iter()
            .zip(&places)
            .flat_map(|(links, from)| links.iter().map(|(other, period)| places[*other] + real(period) - *from));
        self.directed_bonds().zip(vectors).collect()
    }

    /// Solves `Σ (x_neighbour + period − x) = 0` for every atom, by conjugate gradients.
    fn balanced_placement(&self) -> Vec<Vec3> {
        let dot = |a: &[Vec3], b: &[Vec3]| a.iter().zip(b).map(|(a, b)| a.dot(b)).sum::<f64>();
        let mut places = vec![Vec3::zeros(); self.len()];
        let mut pulls: Vec<Vec3> =
            self.links.iter().map(|links| links.iter().map(|link| real(&link.1)).sum()).collect();
        let (mut direction, first) = (pulls.clone(), dot(&pulls, &pulls));
        let mut left = first;
        while left > BALANCED * BALANCED * first {
            let resistance = |(links, own): (&Vec<(usize, IVec3)>, &Vec3)| {
                links.iter().map(|&(other, _)| own - direction[other]).sum::<Vec3>()
            };
            let resistances = self.links.iter().zip(&direction).map(resistance).collect_vec();
            let stride = left / dot(&direction, &resistances);
            for atom in 0..self.len() {
                places[atom] += direction[atom] * stride;
                pulls[atom] -= resistances[atom] * stride;
            }
            let before = std::mem::replace(&mut left, dot(&pulls, &pulls));
            direction.iter_mut().zip(&pulls).for_each(|(along, pull)| *along = pull + *along * (left / before));
        }
        places
    }
}
