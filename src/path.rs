//! The straight path between a mechanism's ends.

use serde::{Deserialize, Serialize};

use crate::crystal::{Crystal, SpaceGroup, symmetry};
use crate::math::{Mat3, Vec3};

/// The tolerance for the space groups of a path, in Å.
const PATH_SYMPREC: f64 = 1e-3;
/// Where a path's own space group is taken. Halfway can have extra symmetry.
const TYPICAL: f64 = 0.4;
/// Atoms nearly collide when they come nearer than this share of the shortest bond at either end.
const COLLISION: f64 = 0.75;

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

pub struct Path {
    pub start: Crystal,
    /// In the same frame as `start`, with no rotation between them.
    pub end_basis: Mat3,
    /// How far each atom moves, in fractions of the cell.
    pub steps: Vec<Vec3>,
}

impl Path {
    pub fn at(&self, fraction: f64) -> Crystal {
        let frac = self.start.frac.iter().zip(&self.steps).map(|(frac, step)| frac + step * fraction).collect();
        Crystal::unchecked(
            self.start.basis + (self.end_basis - self.start.basis) * fraction,
            self.start.species.clone(),
            frac,
        )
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

    pub fn representative(points: &[PathPoint]) -> SpaceGroup {
        points
            .iter()
            .find(|point| point.fraction == TYPICAL)
            .map_or(SpaceGroup::unknown("unknown"), |point| point.space_group.clone())
    }

    /// The closest approach, from samples that are then refined, and a warning if it is too close.
    pub fn closest_approach(&self) -> (ClosestApproach, Option<String>) {
        const SAMPLES: usize = 16;
        let at = |fraction: f64| {
            let (distance, atoms) = self.at(fraction).closest_pair();
            ClosestApproach { distance, fraction, atoms }
        };
        let nearer = |a: ClosestApproach, b: ClosestApproach| if b.distance < a.distance - 1e-9 { b } else { a };
        let ends = nearer(at(0.0), at(1.0));
        let mut closest = (1..SAMPLES).map(|k| at(k as f64 / SAMPLES as f64)).fold(ends.clone(), nearer);
        for halvings in 1..=4 {
            let step = 0.5f64.powi(halvings) / SAMPLES as f64;
            let around = [closest.fraction - step, closest.fraction + step];
            closest =
                around.into_iter().filter(|fraction| (0.0..=1.0).contains(fraction)).map(at).fold(closest, nearer);
        }
        let warning = (closest.distance < COLLISION * ends.distance).then(|| {
            let [a, b] = closest.atoms.map(|atom| format!("{} ({})", atom + 1, self.start.species[atom]));
            format!(
                "atoms {a} and {b} nearly collide: {:.2} Å apart at {:.0}% of the straight path, against {:.2} Å at its ends",
                closest.distance,
                100.0 * closest.fraction,
                ends.distance
            )
        });
        (closest, warning)
    }
}
