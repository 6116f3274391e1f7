//! What each atom has around it in its own crystal: all that the model of cut bonds knows of chemistry.

use super::SAME_PLACE;
use crate::chemistry::{Contact, IonKind, bonds, charges, contacts, ion_kinds, molecular_bonds, radius};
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
    partner: usize,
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
    /// Each with the vector to it, in Å.
    pub neighbours: Vec<(Element, Vec3)>,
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
        .flat_map(|bond| bulk_bonds(bond.partner).map(|next| bond.vector + next.vector).chain([bond.vector]))
        .collect()
}

/// A site for each atom of a crystal, in its order and its frame.
pub fn sites(crystal: &Crystal) -> Vec<BulkSite> {
    let bonds = bonds(crystal, &[]);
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
            sites[end.atoms[0]].bulk_bonds.push(BulkBond { partner: end.atoms[1], vector, span, in_molecule });
        }
    }
    for (atom, near) in contacts(crystal, NEIGHBOURHOOD).into_iter().enumerate() {
        let (own, mut clearances) = (within_molecule(&sites, atom), [Clearance::FULL; 2]);
        for Contact { bond, length } in near {
            let (other, vector) = (bond.atoms[1], bond.vector(crystal));
            let is_own = own.iter().any(|mate| (mate - vector).norm() < SAME_PLACE);
            for clearance in &mut clearances[..if is_own { 1 } else { 2 }] {
                clearance.admit(&sites[atom], &sites[other], length);
            }
            sites[atom].neighbours.push((crystal.species[other], vector));
        }
        [sites[atom].clearance, sites[atom].outside_molecule] = clearances;
    }
    sites
}
