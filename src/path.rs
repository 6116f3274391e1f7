//! The path between a mechanism's ends: straight or curved, and what happens along it.
//!
//! **In:** a cell at both ends, and each atom's step. **Out:** its frames, its bonds, and its closest approach.
//!
//! Read [`Path::count_bonds_and_bend`] first.

mod bonding;
mod contacts;
mod curve;

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

pub use self::bonding::{Bonds, ElementBonds, EndBonds};
pub use self::contacts::COLLIDE;
use self::contacts::ContactDistances;
use crate::chemistry::{BondRule, PeriodicBond};
use crate::crystal::{Crystal, Element, SpaceGroup, symmetry};
use crate::math::{Mat3, Vec3, inverse};
use crate::monitor::Monitor;

/// The tolerance for the space groups of a path, in Å.
const PATH_SYMPREC: f64 = 1e-3;
/// Where a path's own space group is taken. Halfway can have extra symmetry.
const TYPICAL: f64 = 0.4;
/// A curved path adds this many sine waves to each atom's line. Four can follow half a circle.
pub const WAVES: usize = 4;
/// A curved path's length is summed over this many steps.
const ARC_STEPS: usize = 128;

/// Whether atoms may leave the straight line between their ends.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PathShape {
    /// Curved only where the straight path collides or strains a molecule
    #[default]
    Auto,
    /// Never curved
    Straight,
    /// Curved wherever atoms come near each other
    Curved,
}

/// The heights of the waves at a place along the path. They are exactly 0 at the ends.
fn waves(fraction: f64) -> [f64; WAVES] {
    std::array::from_fn(|k| if fraction < 1.0 { ((k + 1) as f64 * PI * fraction).sin() } else { 0.0 })
}

/// A path as it is to be written, and what a chemist would ask of it.
pub struct PathAnalysis {
    pub path: Path,
    pub bonds: Bonds,
    pub warning: Option<String>,
}

/// The symmetry at one point of a path.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PathPoint {
    /// From 0 at the initial end to 1 at the final one.
    pub fraction: f64,
    /// The space group there.
    pub space_group: SpaceGroup,
}

/// The least distance between two atoms along a path.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ClosestApproach {
    /// In Å.
    pub distance: f64,
    /// Where on the path, from 0 to 1.
    pub fraction: f64,
    /// The two atoms, counted from 0.
    pub atoms: [usize; 2],
}

#[derive(Clone)]
pub struct Path {
    pub initial: Crystal,
    /// In the same frame as `initial`, with no rotation between them.
    pub end_basis: Mat3,
    /// How far each atom moves, in fractions of the cell.
    pub steps: Vec<Vec3>,
    /// Each atom's waves, in fractions of the cell. A straight path has none.
    pub bends: Vec<[Vec3; WAVES]>,
}

impl Path {
    fn basis_at(&self, fraction: f64) -> Mat3 {
        self.initial.basis + (self.end_basis - self.initial.basis) * fraction
    }

    pub fn at(&self, fraction: f64) -> Crystal {
        let mut frac: Vec<Vec3> =
            self.initial.frac.iter().zip(&self.steps).map(|(frac, step)| frac + step * fraction).collect();
        let heights = waves(fraction);
        for (frac, bends) in frac.iter_mut().zip(&self.bends) {
            std::iter::zip(bends, heights).for_each(|(bend, height)| *frac += bend * height);
        }
        Crystal::unchecked(self.basis_at(fraction), self.initial.species.clone(), frac)
    }

    /// The elements of a bond, by atomic number.
    fn elements(&self, bond: &PeriodicBond) -> [Element; 2] {
        let [a, b] = bond.atoms.map(|atom| self.initial.species[atom]);
        [a.min(b), a.max(b)]
    }

    /// Counts the bonds of a straight path, and bends it as `shape` says. Only `free` atoms leave their lines.
    pub fn count_bonds_and_bend(
        self,
        shape: PathShape,
        rules: &[BondRule],
        free: &[bool],
        monitor: &Monitor,
    ) -> PathAnalysis {
        let bonding = EndBonds::new(&self, rules);
        let contacts = ContactDistances::new(&self, &bonding.kept_in_molecules());
        let (mut fault, mut path) = (contacts.worst(&self), self);
        let severity = fault.map_or(0.0, |fault| fault.severity);
        if shape == PathShape::Curved || (shape == PathShape::Auto && severity > 1.0) {
            let bent = curve::bent(&path, &contacts, free, monitor);
            let left = contacts.worst(&bent);
            if left.is_none_or(|left| left.severity < severity.max(1.0)) {
                (fault, path) = (left, bent);
            }
        }
        PathAnalysis { bonds: bonding.count(&path), warning: fault.and_then(|fault| fault.warning(&path)), path }
    }

    /// The places of `steps + 1` frames, from end to end, that are evenly spaced along the path.
    pub fn places(&self, steps: usize) -> Vec<f64> {
        let shares = (0..=steps).map(|step| step as f64 / steps as f64);
        if self.bends.is_empty() {
            return shares.collect();
        }
        // The cell counts as in a solid-state NEB run: its strain, times the spacing and the root of the atoms.
        let (atoms, basis) = (self.initial.len() as f64, self.basis_at(0.5));
        let strain = (self.end_basis - self.initial.basis) * inverse(&basis) / ARC_STEPS as f64;
        let of_cell = strain.norm_squared() * self.initial.volume_per_atom().powf(2.0 / 3.0) * atoms;
        let (mut arcs, mut last) = (vec![0.0], self.at(0.0));
        for step in 1..=ARC_STEPS {
            let next = self.at(step as f64 / ARC_STEPS as f64);
            let of_atoms: f64 =
                next.frac.iter().zip(&last.frac).map(|(to, from)| (basis * (to - from)).norm_squared()).sum();
            arcs.push(arcs[step - 1] + (of_cell + of_atoms).sqrt().max(f64::EPSILON));
            last = next;
        }
        let place = |share: f64| {
            let arc = share * arcs[ARC_STEPS];
            let before = arcs.partition_point(|&other| other <= arc).clamp(1, ARC_STEPS) - 1;
            (before as f64 + (arc - arcs[before]) / (arcs[before + 1] - arcs[before])) / ARC_STEPS as f64
        };
        shares.map(place).collect()
    }

    /// The groups at the ends, at a typical point, and halfway. Every point of a straight path has
    /// at least the symmetry of a typical one.
    pub fn space_groups(&self, [initial, last]: [&SpaceGroup; 2]) -> Vec<PathPoint> {
        let group = |fraction: f64| {
            symmetry::find(&self.at(fraction), PATH_SYMPREC).map_or(SpaceGroup::unknown("overlap"), |found| found.group)
        };
        let groups = [(0.0, initial.clone()), (TYPICAL, group(TYPICAL)), (0.5, group(0.5)), (1.0, last.clone())];
        groups.into_iter().map(|(fraction, space_group)| PathPoint { fraction, space_group }).collect()
    }

    /// How many operations of symmetry its cell keeps all the way.
    pub fn operations(&self) -> Option<usize> {
        symmetry::find(&self.at(TYPICAL), PATH_SYMPREC).map(|found| found.operations.len())
    }

    pub fn representative(points: &[PathPoint]) -> SpaceGroup {
        let typical = points.iter().find(|point| point.fraction == TYPICAL);
        typical.map_or(SpaceGroup::unknown("unknown"), |point| point.space_group.clone())
    }

    /// The closest approach, from samples that are then refined.
    pub fn closest_approach(&self) -> ClosestApproach {
        const SAMPLES: usize = 16;
        let at = |fraction: f64| {
            let (distance, atoms) = self.at(fraction).closest_pair();
            ClosestApproach { distance, fraction, atoms }
        };
        let nearer = |a: ClosestApproach, b: ClosestApproach| if b.distance < a.distance - 1e-9 { b } else { a };
        let ends = nearer(at(0.0), at(1.0));
        let mut closest = (1..SAMPLES).map(|k| at(k as f64 / SAMPLES as f64)).fold(ends, nearer);
        for halvings in 1..=4 {
            let step = 0.5f64.powi(halvings) / SAMPLES as f64;
            let around = [closest.fraction - step, closest.fraction + step];
            closest =
                around.into_iter().filter(|fraction| (0.0..=1.0).contains(fraction)).map(at).fold(closest, nearer);
        }
        closest
    }
}
