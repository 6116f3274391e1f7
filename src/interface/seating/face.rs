//! A termination as the other side feels it.

use super::potential::{attraction, closeness, van_der_waals_length};
use crate::chemistry::IonKind;
use crate::crystal::{Element, Locator};
use crate::interface::Termination;
use crate::interface::surface::{BulkSite, Clearance, SAME_PLACE};
use crate::math::{Mat3, Vec3, bisected, inverse};

// Estimates from typical bond lengths, not fits.
/// Atoms deeper than this, in Å, and without a cut bond, are out of the other side's reach.
const DEPTH: f64 = 3.2;
/// The cut-away crystal is remembered this far out, in Å: half the period of 6H-SiC.
const CONTINUED_HEIGHT: f64 = 8.0;
/// An atom farther than this, in Å, from where a crystal would have its next one does not continue it.
const ASTRAY: f64 = 0.8;
/// An atom of another kind, just where a crystal would have its next one, counts as this much of a miss.
const WRONG_KIND: f64 = 0.3;
/// A layered crystal's van der Waals radii are scaled within these bounds to give its own gap.
const LEAST_SCALE: f64 = 0.6;
const MOST_SCALE: f64 = 1.5;

/// Ions this near the outermost atom, in Å, lie side by side. Their anions are then this share larger than the mean, and their cations smaller.
const SIDE_BY_SIDE: f64 = 0.3;
const IONIC_SWELLING: f64 = 0.04;

/// A bond is weak if it is this many times as long as its atom's shortest.
const WEAK: f64 = 1.2;

/// A cut bond.
#[derive(Clone, Copy)]
pub struct DanglingBond {
    /// A unit vector.
    pub direction: Vec3,
    /// In Å.
    pub length: f64,
    /// The length over the sum of the covalent radii.
    pub span: f64,
}

pub struct SurfaceAtom {
    pub element: Element,
    pub ion: IonKind,
    /// In Å, with z ≤ 0.
    pub place: Vec3,
    pub dangling: Vec<DanglingBond>,
    pub clearance: Clearance,
    /// The share of its charge that its cut bonds carried, in e, by Pauling's rule.
    pub lost_valence: f64,
    /// Its radius in a van der Waals well, in Å.
    pub radius: f64,
}

impl SurfaceAtom {
    /// Its cut bonds, as a metal or silicon meets them. An anion that lost only long, weak ones, as to a perovskite's large
    /// cation, makes one short bond in their mean direction.
    pub fn dangling_for_neutral(&self) -> Vec<DanglingBond> {
        let is_weak = self.dangling.iter().all(|bond| bond.length > WEAK * self.clearance.other);
        match self.dangling.first().filter(|_| self.ion == IonKind::Anion && is_weak) {
            Some(first) => {
                vec![DanglingBond { direction: self.dangling.iter().map(|bond| bond.direction).sum(), ..*first }]
            }
            None => self.dangling.clone(),
        }
    }
}

/// In its own frame, with z outward.
pub struct TerminatedFace {
    /// The surface cell, with ẑ as its third vector.
    pub basis: Mat3,
    /// Those of one surface cell.
    pub atoms: Vec<SurfaceAtom>,
    /// What the cut cost in one surface cell: its bonds or, between layers, their attraction.
    pub loss: f64,
    /// How far the other side can reach in below the outermost atom, in Å.
    pub roughness: f64,
    /// Of the van der Waals radii.
    pub scale: f64,
    /// Where the crystal would go on, and with which of `kinds`. A sheet does not.
    pub continuation: Vec<(usize, Vec3)>,
    /// Of each atom of the bulk.
    pub kinds: Vec<(Element, IonKind)>,
    /// The height of each one's outermost copy, in Å.
    heights: Vec<f64>,
    bulk: Locator,
    to_bulk: Mat3,
}

impl TerminatedFace {
    pub fn new(termination: &Termination, sites: &[BulkSite]) -> Self {
        let longest = sites.iter().flat_map(|site| &site.bulk_bonds).map(|bond| bond.vector.z).fold(DEPTH, f64::max);
        let (roughness, radii) = (termination.roughness(), van_der_waals_radii(termination, sites));
        let atom = |(atom, place): (usize, Vec3)| {
            let BulkSite { element, ion, charge, clearance, outside_molecule, bulk_bonds, .. } = &sites[atom];
            let clearance = if termination.cuts_molecules { clearance } else { outside_molecule };
            let cut = termination.cut_bonds_of(&sites[atom], place.z);
            let dangling: Vec<DanglingBond> = cut
                .map(|bond| DanglingBond {
                    direction: bond.vector.normalize(),
                    length: bond.vector.norm(),
                    span: bond.span,
                })
                .collect();
            let lost_valence = charge.abs() * dangling.len() as f64 / bulk_bonds.len().max(1) as f64;
            SurfaceAtom {
                element: *element,
                ion: *ion,
                place,
                dangling,
                clearance: *clearance,
                lost_valence,
                radius: radii[atom],
            }
        };
        let mut atoms: Vec<SurfaceAtom> = termination.atoms_within(longest + roughness).map(atom).collect();
        atoms.retain(|atom| atom.place.z >= -DEPTH - roughness || !atom.dangling.is_empty());
        let (scale, loss) = match atoms.iter().map(|atom| atom.dangling.len()).sum() {
            0 => cleavage(termination, sites, &radii),
            count => (1.0, count as f64),
        };
        let beyond = termination.atoms_in(-(((CONTINUED_HEIGHT + roughness) / termination.spacing()) as i32) - 1..0);
        let (lattice, frac) = (Mat3::from(termination.lattice), termination.frac.iter().map(|&x| x.into()));
        Self {
            basis: termination.basis(),
            atoms,
            loss,
            roughness,
            scale,
            continuation: beyond.filter(|(_, place)| place.z <= CONTINUED_HEIGHT).collect(),
            kinds: sites.iter().map(|site| (site.element, site.ion)).collect(),
            heights: termination.heights(),
            bulk: Locator::new(&lattice, &frac.collect::<Vec<_>>(), ASTRAY),
            to_bulk: inverse(&lattice),
        }
    }

    /// The cut bonds in one surface cell, of the atoms that `ion` takes.
    pub fn dangling(&self, ion: impl Fn(IonKind) -> bool) -> usize {
        self.atoms.iter().filter(|atom| ion(atom.ion)).map(|atom| atom.dangling.len()).sum()
    }

    /// How far it is from having an atom of this kind at a place: from 0 to 1.
    pub fn miss(&self, (element, ion): (Element, IonKind), place: &Vec3) -> f64 {
        let nearest = self.bulk.nearest(&(self.to_bulk * place), |_| true);
        let Some((atom, vector)) =
            nearest.filter(|&(atom, vector)| place.z + vector.z < self.heights[atom] + SAME_PLACE)
        else {
            return 1.0;
        };
        let (found, found_ion) = self.kinds[atom];
        let is_wrong = ion != found_ion || (element != found && self.kinds.contains(&(element, ion)));
        (vector.norm() / ASTRAY).powi(2).max(if is_wrong { WRONG_KIND } else { 0.0 })
    }
}

/// Each atom's half of a van der Waals well's length, in Å. The tabulated radii are those of neutral atoms. In a face where cations and
/// anions lie side by side, as in boron nitride, charge has gone from the one to the other, so they share their mean radius unequally.
fn van_der_waals_radii(termination: &Termination, sites: &[BulkSite]) -> Vec<f64> {
    let outermost = |ion: IonKind| {
        let atoms = termination.atoms_within(SIDE_BY_SIDE).filter(|&(atom, _)| sites[atom].ion == ion);
        atoms.map(|(atom, _)| van_der_waals_length(sites[atom].element)).reduce(f64::max)
    };
    let mean = outermost(IonKind::Cation).zip(outermost(IonKind::Anion)).map(|(cation, anion)| (cation + anion) / 2.0);
    let radius = |site: &BulkSite| match (mean, site.ion) {
        (Some(mean), IonKind::Cation) => mean * (1.0 - IONIC_SWELLING),
        (Some(mean), IonKind::Anion) => mean * (1.0 + IONIC_SWELLING),
        _ => van_der_waals_length(site.element),
    };
    sites.iter().map(radius).collect()
}

/// For a cut between layers: the scale of the radii at which the crystal's own gap is at rest, and the attraction there.
fn cleavage(termination: &Termination, sites: &[BulkSite], radii: &[f64]) -> (f64, f64) {
    let across = |(atom, place): (usize, Vec3)| {
        let beyond = sites[atom]
            .neighbours
            .iter()
            .filter(move |(other, vector)| termination.is_cut_away(*other, place.z + vector.z));
        let near = beyond.filter(move |(_, vector)| place.z + vector.z <= termination.cut_gap.max(0.0) + DEPTH);
        near.map(move |&(other, vector)| {
            (vector, (radii[atom] + radii[other]) * closeness(sites[atom].ion, sites[other].ion))
        })
    };
    let pairs: Vec<(Vec3, f64)> = termination.atoms_within(DEPTH + termination.roughness()).flat_map(across).collect();
    let binding = |scale: f64, lift: f64| -> f64 {
        pairs.iter().map(|(vector, length)| attraction((vector + Vec3::z() * lift).norm() / (scale * length))).sum()
    };
    if termination.sheet || pairs.is_empty() {
        return (1.0, 0.0);
    }
    let (scale, _) =
        bisected(LEAST_SCALE, MOST_SCALE, |scale| binding(scale, SAME_PLACE) <= binding(scale, -SAME_PLACE));
    (scale, binding(scale, 0.0))
}
