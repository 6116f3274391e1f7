//! What each atom has around it in its own crystal: all that the model of cut bonds knows of chemistry.

use itertools::Itertools;

use super::SAME_PLACE;
use crate::chemistry::{Contact, IonKind, Material, bonds_of, charges, contacts, ion_kinds, molecular_bonds, radius};
use crate::crystal::{Crystal, Element};
use crate::math::Vec3;

/// Neighbours are known up to this distance, in Å, beyond which little van der Waals attraction is left.
const NEIGHBOURHOOD: f64 = 7.0;
/// No atom repels from farther than this, in Å.
const FARTHEST_REPULSION: f64 = 4.0;
/// A cation and a metal keep this share of their covalent radii apart, unless their crystal has them nearer.
const FROM_METAL: f64 = 0.95;

/// A bond, from one of its ends.
#[derive(Clone, Copy)]
pub struct BulkBond {
    /// A slab has bonds with no partner: those that its face has lost.
    pub partner: Option<usize>,
    /// In Å.
    pub vector: Vec3,
    /// Its length over the sum of the covalent radii.
    pub span: f64,
    pub in_molecule: bool,
}

/// The distances below which the crystal never has an atom's neighbours.
#[derive(Clone, Copy)]
pub struct Clearance {
    /// To an ion of its own sign, in Å.
    pub like: f64,
    /// To any other atom, in Å.
    pub other: f64,
    /// To any atom, over the sum of the covalent radii.
    pub span: f64,
    /// To a metal that is no ion, likewise.
    pub metal: f64,
}

pub struct BulkSite {
    pub element: Element,
    pub ion: IonKind,
    pub charge: f64,
    pub bulk_bonds: Vec<BulkBond>,
    pub clearance: Clearance,
    /// The same without its neighbours in its own molecule.
    pub outside_molecule: Clearance,
    /// Each one's number, with the vector to it, in Å.
    pub neighbours: Vec<(usize, Vec3)>,
}

impl Clearance {
    const FULL: Self = Self { like: FARTHEST_REPULSION, other: FARTHEST_REPULSION, span: 1.0, metal: FROM_METAL };

    fn admit(&mut self, own: &BulkSite, other: &BulkSite, length: f64) {
        let least = if own.ion.is_like(other.ion) { &mut self.like } else { &mut self.other };
        *least = least.min(length);
        let span = length / (radius(own.element) + radius(other.element));
        self.span = self.span.min(span);
        if other.ion == IonKind::Metal {
            self.metal = self.metal.min(span);
        }
    }
}

/// The vectors to the atoms of a site's molecule that are one or two bonds away.
fn within_molecule(sites: &[BulkSite], atom: usize) -> Vec<Vec3> {
    let bulk_bonds = |atom: usize| sites[atom].bulk_bonds.iter().filter(|bond| bond.in_molecule);
    bulk_bonds(atom)
        .flat_map(|bond| {
            bond.partner.into_iter().flat_map(bulk_bonds).map(|next| bond.vector + next.vector).chain([bond.vector])
        })
        .collect()
}

/// For each atom: the first atom of its molecule or molecular ion, and the vector to it from that molecule's centre, in Å. The centre
/// is the atom that is bonded to all others, as in a phosphate, or else their mean. Any other atom is its own centre.
pub fn centres(sites: &[BulkSite]) -> Vec<(usize, Vec3)> {
    let mut centres: Vec<Option<(usize, Vec3)>> = vec![None; sites.len()];
    let within = |atom: usize| sites[atom].bulk_bonds.iter().filter(|bond| bond.in_molecule);
    for first in 0..sites.len() {
        if centres[first].is_some() {
            continue;
        }
        let (mut molecule, mut done) = (vec![(first, Vec3::zeros())], 0);
        while let Some(&(atom, place)) = molecule.get(done) {
            for (partner, vector) in within(atom).filter_map(|bond| Some((bond.partner?, bond.vector))) {
                if molecule.iter().all(|&(known, _)| known != partner) {
                    molecule.push((partner, place + vector));
                }
            }
            done += 1;
        }
        let hub = molecule.iter().filter(|&&(atom, _)| within(atom).count() + 1 == molecule.len()).exactly_one();
        let centre = hub
            .map_or(molecule.iter().map(|(_, place)| place).sum::<Vec3>() / molecule.len() as f64, |&(_, place)| place);
        molecule.iter().for_each(|&(atom, place)| centres[atom] = Some((first, place - centre)));
    }
    centres.into_iter().flatten().collect()
}

/// A site for each atom of a crystal, in its order and its frame. A sheet may be a finished interface.
pub fn sites(crystal: &Crystal, is_sheet: bool) -> Vec<BulkSite> {
    let bonds = bonds_of(crystal, &[], if is_sheet { Material::Stack } else { Material::Uniform });
    let (ions, molecular) = (ion_kinds(crystal, &bonds), molecular_bonds(crystal, &bonds));
    let site = |(atom, charge): (usize, f64)| BulkSite {
        element: crystal.species[atom],
        ion: ions[atom],
        charge,
        bulk_bonds: Vec::new(),
        clearance: Clearance::FULL,
        outside_molecule: Clearance::FULL,
        neighbours: Vec::new(),
    };
    let mut sites: Vec<BulkSite> = charges(crystal, &ions).into_iter().enumerate().map(site).collect();
    for bond in &bonds {
        for end in [*bond, bond.reversed()] {
            let (vector, in_molecule) = (end.vector(crystal), molecular.contains(bond));
            let span = vector.norm() / end.radii(&crystal.species);
            sites[end.atoms[0]].bulk_bonds.push(BulkBond { partner: Some(end.atoms[1]), vector, span, in_molecule });
        }
    }
    for (atom, near) in contacts(crystal, NEIGHBOURHOOD).into_iter().enumerate() {
        let own = within_molecule(&sites, atom);
        let (mut clearance, mut outside_molecule) = (Clearance::FULL, Clearance::FULL);
        for Contact { bond, length } in near {
            let (other, vector) = (bond.atoms[1], bond.vector(crystal));
            let is_own = own.iter().any(|mate| (mate - vector).norm() < SAME_PLACE);
            clearance.admit(&sites[atom], &sites[other], length);
            if !is_own {
                outside_molecule.admit(&sites[atom], &sites[other], length);
            }
            sites[atom].neighbours.push((other, vector));
        }
        (sites[atom].clearance, sites[atom].outside_molecule) = (clearance, outside_molecule);
    }
    sites
}
