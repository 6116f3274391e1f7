//! Selective dynamics hold an atom along lattice vectors, and the other codes hold it along x, y and z. The two agree
//! for an atom that is held or free, and for one that may only move in a slab's plane or across it.

use crate::crystal::Crystal;

/// A component of less than this, in Å, is none.
const NO_COMPONENT: f64 = 1e-6;

/// Whether an atom may move along x, y and z, if the crystal has selective dynamics.
pub fn cartesian(crystal: &Crystal, atom: usize) -> Option<[bool; 3]> {
    let movable = crystal.movable.as_ref()?[atom];
    let is_free = |axis| (0..3).any(|vector| movable[vector] && crystal.basis[(axis, vector)].abs() > NO_COMPONENT);
    Some([0, 1, 2].map(is_free))
}

/// The crystal whose atoms are `free` along x, y and z. An atom is held along every vector that would move it otherwise.
pub fn along_axes(mut crystal: Crystal, free: &[[bool; 3]]) -> Crystal {
    if !free.as_flattened().contains(&false) {
        return crystal;
    }
    let of_atom = |free: &[bool; 3]| {
        [0, 1, 2].map(|vector| (0..3).all(|axis| free[axis] || crystal.basis[(axis, vector)].abs() <= NO_COMPONENT))
    };
    crystal.movable = Some(free.iter().map(of_atom).collect());
    if let Some(atom) = (0..free.len()).find(|&atom| cartesian(&crystal, atom) != Some(free[atom])) {
        crystal.warnings.push(format!(
            "atoms can only be held along lattice vectors, so some, such as atom {}, are held in more directions than it says",
            atom + 1
        ));
    }
    crystal
}
