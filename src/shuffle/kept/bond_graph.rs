//! The bonds of one end of a common cell, and an order in which to walk them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::constraints::{BondLists, ConstrainedBond};
use crate::crystal::sublattice::{coset_index, cosets, hermite};
use crate::crystal::{Crystal, Element};
use crate::math::{IMat3, IVec3, Mat3, Vec3, inverse, real};

/// A bond, from one of its atoms.
#[derive(Clone, Copy)]
pub struct GraphBond {
    pub to: usize,
    pub vector: Vec3,
    pub is_required: bool,
    /// See [`ConstrainedBond::balanced`].
    pub balanced: Option<Vec3>,
}

/// Atoms and bonds, in the space where shuffles are measured.
pub struct BondGraph {
    pub species: Vec<Element>,
    pub positions: Vec<Vec3>,
    /// The copies of each atom of the smaller cell. They are adjacent.
    pub copies: usize,
    pub bonds: Vec<Vec<GraphBond>>,
    /// The smaller cell's vectors, the place of each of its copies, and the Hermite normal form of the larger cell.
    basis: Mat3,
    corners: Vec<IVec3>,
    form: IMat3,
}

impl BondGraph {
    /// A `supercell` of `cell`, in the order of [`Crystal::supercell`]. `metric` takes its fractions to that space.
    pub fn new(cell: &Crystal, bond_lists: &BondLists, supercell: &IMat3, metric: &Mat3) -> Self {
        let (basis, form) = (metric * inverse(&real(supercell)), hermite(supercell));
        let corners: Vec<IVec3> = cosets(supercell).collect();
        let copies = corners.len();
        let atoms = || (0..cell.len()).flat_map(|site| corners.iter().map(move |corner| (site, corner)));
        let bonds = |(site, corner): (usize, &IVec3)| {
            let bond = |constrained: &ConstrainedBond| {
                let (other, offset) = (constrained.bond.atoms[1], IVec3::from(constrained.bond.offset));
                GraphBond {
                    to: other * copies + coset_index(&form, corner + offset),
                    vector: basis * (cell.frac[other] + real(&offset) - cell.frac[site]),
                    is_required: constrained.is_required,
                    balanced: constrained.balanced.map(|vector| basis * vector),
                }
            };
            bond_lists[site].iter().map(bond).collect()
        };
        Self {
            species: atoms().map(|(site, _)| cell.species[site]).collect(),
            positions: atoms().map(|(site, corner)| basis * (cell.frac[site] + real(corner))).collect(),
            copies,
            bonds: atoms().map(bonds).collect(),
            basis,
            form,
            corners,
        }
    }

    /// The atom that a site of the smaller cell is, in the cell that lies `image` from one `copy` of that cell.
    pub fn atom(&self, copy: usize, (site, image): (usize, IVec3)) -> usize {
        site * self.copies + coset_index(&self.form, self.corners[copy] + image)
    }

    /// Where that is, which may be outside the larger cell.
    pub fn position(&self, copy: usize, (site, image): (usize, IVec3)) -> Vec3 {
        self.positions[site * self.copies + copy] + self.basis * real(&image)
    }

    pub fn len(&self) -> usize {
        self.species.len()
    }

    pub fn atoms_of(&self, element: Element) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(move |&atom| self.species[atom] == element)
    }

    /// The bonded atoms, each as early as it can be checked: first those with the most required bonds to
    /// earlier ones, then those with the most others. So rings close early, and a molecule is finished at once.
    pub fn walk(&self) -> Vec<WalkStep> {
        let mut starts: Vec<usize> = (0..self.len()).filter(|&atom| !self.bonds[atom].is_empty()).collect();
        let required = |atom: usize| self.bonds[atom].iter().filter(|bond| bond.is_required).count();
        starts.sort_by_cached_key(|&atom| (Reverse(required(atom)), self.atoms_of(self.species[atom]).count()));
        let (mut steps, mut turns) = (Vec::<WalkStep>::new(), vec![None::<usize>; self.len()]);
        let (mut pulls, mut reached) = (vec![(0, 0); self.len()], BinaryHeap::new());
        for start in starts {
            reached.push(((0, 0), false, Reverse(0), start));
            while let Some((.., atom)) = reached.pop() {
                if turns[atom].is_some() {
                    continue;
                }
                let (turn, mut step) =
                    (steps.len(), WalkStep { atom, back: Vec::new(), loops: Vec::new(), last_use: 0 });
                for bond in &self.bonds[atom] {
                    if let Some(earlier) = turns[bond.to] {
                        step.back.push(GraphBond { to: earlier, ..*bond });
                        steps[earlier].last_use = turn;
                    } else if bond.to != atom {
                        let (required, any) = &mut pulls[bond.to];
                        (*required, *any) = (*required + usize::from(bond.is_required), *any + 1);
                        reached.push((pulls[bond.to], self.bonds[bond.to].len() == 1, Reverse(turn), bond.to));
                    } else if bond.vector.as_slice() > (-bond.vector).as_slice() {
                        step.loops.push(*bond);
                    }
                }
                turns[atom] = Some(turn);
                steps.push(step);
            }
        }
        steps
    }
}

/// One atom of a walk.
pub struct WalkStep {
    pub atom: usize,
    /// Its bonds to earlier atoms, which are given by their turns.
    pub back: Vec<GraphBond>,
    /// Its bonds to its own images, each in one direction.
    pub loops: Vec<GraphBond>,
    /// The turn of the last atom that is bonded to it, or 0 if no later one is.
    pub last_use: usize,
}
