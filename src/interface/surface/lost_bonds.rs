//! The bonds that the face of a finished slab has lost, which its own atoms can only suggest.
//!
//! It is a heuristic: an atom near the face is taken for a copy of the fullest atom of its element whose bonds include its own.

use super::{BulkBond, BulkSite};
use crate::chemistry::IonKind;
use crate::math::Vec3;

/// Two bonds are one if the cosine of their angle is above this. It is 30°: more than a surface relaxes, and well under the 55°
/// between the bonds of a tetrahedron and those of an octahedron.
const SAME_DIRECTION: f64 = 0.866;
/// A lost bond led to at least this height above the outermost atom, in Å. One that ends lower is a vacancy's or another site's.
const LEAST_REACH: f64 = 0.3;

/// The bonds of `full` that `own` lacks, if it has no other.
fn lacking(own: &BulkSite, full: &BulkSite) -> Option<Vec<BulkBond>> {
    let mut left = full.bulk_bonds.clone();
    for bond in &own.bulk_bonds {
        let cosine = |other: &BulkBond| other.vector.normalize().dot(&bond.vector.normalize());
        let nearest = (0..left.len()).max_by(|&a, &b| cosine(&left[a]).total_cmp(&cosine(&left[b])))?;
        if cosine(&left.swap_remove(nearest)) < SAME_DIRECTION {
            return None;
        }
    }
    Some(left)
}

/// For each atom, what it has lost to the face on top. `heights` are in Å, with 0 at the outermost atom.
fn lost_bonds(sites: &[BulkSite], heights: &[f64]) -> Vec<Vec<BulkBond>> {
    let longest = sites.iter().flat_map(|site| &site.bulk_bonds).map(|bond| bond.vector.z).fold(0.0, f64::max);
    let of_atom = |(own, &height): (&BulkSite, &f64)| {
        let leads_out = |bonds: &Vec<BulkBond>| bonds.iter().all(|bond| height + bond.vector.z > LEAST_REACH);
        let alike = sites.iter().filter(|full| height + longest > LEAST_REACH && full.element == own.element);
        alike.filter_map(|full| lacking(own, full)).filter(leads_out).max_by_key(Vec::len).unwrap_or_default()
    };
    sites.iter().zip(heights).map(of_atom).collect()
}

/// Whether its face has fewer bonds than its inside. Anions do not count, since those of a layer such as Bi₂Se₃ have fewer by nature.
pub fn has_lost_bonds(sites: &[BulkSite], heights: &[f64]) -> bool {
    sites.iter().zip(lost_bonds(sites, heights)).any(|(site, lost)| site.ion != IonKind::Anion && !lost.is_empty())
}

/// Gives the atoms their lost bonds. In a slab too thin to have an inside, those are the opposites of the bonds that they have.
pub fn add_lost_bonds(sites: &mut [BulkSite], heights: &[f64]) {
    let mut lost = lost_bonds(sites, heights);
    if lost.iter().all(Vec::is_empty) {
        let opposite = |bond: &BulkBond| BulkBond { vector: -bond.vector, ..*bond };
        let outward = |(site, &height): (&BulkSite, &f64)| {
            site.bulk_bonds.iter().map(opposite).filter(|bond| height + bond.vector.z > LEAST_REACH).collect()
        };
        lost = sites.iter().zip(heights).map(outward).collect();
    }
    for (site, lost) in sites.iter_mut().zip(lost) {
        // One bond points away from all the others, however the surface has been rebuilt.
        let away: Vec3 = -site.bulk_bonds.iter().map(|bond| bond.vector.normalize()).sum::<Vec3>();
        let is_single = lost.len() == 1 && away.z > 0.0 && site.ion == IonKind::Covalent;
        let vector = |bond: &BulkBond| if is_single { away.normalize() * bond.vector.norm() } else { bond.vector };
        site.bulk_bonds.extend(lost.iter().map(|bond| BulkBond {
            partner: None,
            vector: vector(bond),
            in_molecule: false,
            ..*bond
        }));
    }
}
