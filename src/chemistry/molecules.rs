//! Molecules and molecular ions: the finite groups that bonds between non-metals join.

use std::collections::BTreeSet;

use super::bonds::Bond;
use super::table::greed;
use crate::crystal::Crystal;
use crate::math::IVec3;

/// Those of `bonds` that lie within a molecule, such as a carbonate. A chain or a framework is none.
pub fn molecular_bonds(crystal: &Crystal, bonds: &BTreeSet<Bond>) -> BTreeSet<Bond> {
    let mut links: Vec<Vec<Bond>> = vec![Vec::new(); crystal.len()];
    for bond in bonds.iter().filter(|bond| bond.atoms.iter().all(|&atom| greed(crystal.species[atom]).is_some())) {
        [*bond, bond.reversed()].into_iter().for_each(|link| links[link.atoms[0]].push(link));
    }
    // A group is finite if every way to one of its atoms reaches the same image.
    let mut images: Vec<Option<IVec3>> = vec![None; crystal.len()];
    let mut molecular = BTreeSet::new();
    for first in 0..crystal.len() {
        if images[first].is_some() {
            continue;
        }
        images[first] = Some(IVec3::zeros());
        let (mut open, mut group, mut is_finite) = (vec![(first, IVec3::zeros())], Vec::new(), true);
        while let Some((atom, image)) = open.pop() {
            for link in &links[atom] {
                let (next, reached) = (link.atoms[1], image + IVec3::from(link.offset));
                match images[next] {
                    Some(known) => is_finite &= known == reached,
                    None => {
                        images[next] = Some(reached);
                        open.push((next, reached));
                    }
                }
                group.push(link.either_way());
            }
        }
        molecular.extend(group.into_iter().filter(|_| is_finite));
    }
    molecular
}
