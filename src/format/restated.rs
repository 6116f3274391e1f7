//! Whether two structures of a file are one, given in two cells or with two origins.

use super::frames::{Frame, Standing};
use crate::crystal::{Crystal, Element, Locator, info};

/// Two distances that agree to this, in Å, differ only by the digits that a file gives.
const SAME_DISTANCE: f64 = 2e-3;
/// Neighbours are compared out to this many spacings between atoms, which is some 60 of them.
const REACH: f64 = 2.5;
/// But to no more than this, in Å.
const FARTHEST_NEIGHBOUR: f64 = 10.0;
/// A larger structure is not compared.
const MOST_ATOMS: usize = 2000;

/// For each pair of elements, the ascending distances from every atom to its neighbours within `radius`.
fn distances(crystal: &Crystal, radius: f64) -> Vec<([Element; 2], f64)> {
    let (locator, mut all) = (Locator::new(&crystal.basis, &crystal.frac, radius), Vec::new());
    for (&element, frac) in crystal.species.iter().zip(&crystal.frac) {
        locator.for_each_near(frac, |other, vector| all.push(([element, crystal.species[other]], vector.norm())));
    }
    all.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    all
}

/// Whether every distance of `one`, well within the `radius`, is also in `other`.
fn has_distances_of(one: &[([Element; 2], f64)], other: &[([Element; 2], f64)], radius: f64) -> bool {
    one.iter().filter(|(_, distance)| *distance < radius - SAME_DISTANCE).all(|&(pair, distance)| {
        let first = other.partition_point(|&known| known < (pair, distance - SAME_DISTANCE));
        other.get(first).is_some_and(|&known| known <= (pair, distance + SAME_DISTANCE))
    })
}

/// They are blocks of a CIF with the same formula, space group and primitive cell, and the same distances between their atoms.
pub fn restates(one: &Frame, other: &Frame) -> bool {
    if [one.standing, other.standing] != [Standing::Block; 2] {
        return false;
    }
    let (Ok(one), Ok(other)) = (&one.crystal, &other.crystal) else { return false };
    let spacings = [one, other].map(|crystal| crystal.volume_per_atom().cbrt());
    let symmetry = |crystal| info(crystal, None).ok().map(|info| (info.space_group.number, info.primitive_atoms));
    if one.len().max(other.len()) > MOST_ATOMS
        || one.stoichiometry() != other.stoichiometry()
        || (spacings[0] - spacings[1]).abs() * REACH > SAME_DISTANCE
        || symmetry(one) != symmetry(other)
    {
        return false;
    }
    let radius = (REACH * spacings[0]).min(FARTHEST_NEIGHBOUR);
    let [ones, others] = [one, other].map(|crystal| distances(crystal, radius));
    has_distances_of(&ones, &others, radius) && has_distances_of(&others, &ones, radius)
}
