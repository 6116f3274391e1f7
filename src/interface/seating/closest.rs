//! The closest contact across an interface.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::chemistry::radius;
use crate::interface::cells::{CloseAtoms, Stack};
use crate::interface::surface::{Cut, SAME_PLACE};
use crate::math::{IMat3, Vec3};
use crate::sides::{Level, Sides};

/// Two atoms overlap below this share of the sum of their covalent radii, unless their crystals have them so.
pub const OVERLAP: f64 = 0.75;
/// Contacts are sought this far down into each side, and this far sideways, in Å.
const DEPTH: f64 = 3.0;
const SIDEWAYS: f64 = 4.0;
/// Distances this close, in Å, are equal.
const SAME_DISTANCE: f64 = 1e-6;

/// The two atoms of different sides that are nearest each other, with the film strained to fit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ClosestContact {
    /// The substrate's element.
    pub substrate: String,
    /// The film's element.
    pub film: String,
    /// In Å.
    pub distance: f64,
    /// Whether they overlap. If any two do, these are the nearest such.
    pub overlap: bool,
}

impl ClosestContact {
    /// `shift` has the gap as its z.
    pub(crate) fn find(cuts: Sides<&Cut>, supercells: Sides<IMat3>, shift: &Vec3) -> Option<Self> {
        let cuts = cuts.stacked();
        let stack = Stack::new(cuts.map(|cut| cut.basis), supercells.stacked(), 1.0);
        let atoms = cuts.map(|cut| cut.termination.atoms_within(DEPTH - shift.z.min(0.0)).collect_vec());
        let places = atoms.each_ref().map(|atoms| atoms.iter().map(|&(_, place)| place).collect());
        let mut closest: Option<Self> = None;
        let visit = |met: CloseAtoms| {
            let [a, b] = Level::BOTH.map(|level| &cuts[level].oriented.sites[atoms[level][met.atoms[level]].0]);
            let least = OVERLAP.min(a.clearance.span.max(b.clearance.span)) * (radius(a.element) + radius(b.element));
            let distance = (met.offset + shift).norm();
            let overlap = distance < least - SAME_PLACE;
            let key = (!overlap, distance + SAME_DISTANCE);
            if closest.as_ref().is_none_or(|known| key < (!known.overlap, known.distance)) {
                closest =
                    Some(Self { substrate: a.element.to_string(), film: b.element.to_string(), distance, overlap });
            }
        };
        stack.close_atoms(&places, shift, |_| Some(SIDEWAYS), visit);
        closest
    }
}
