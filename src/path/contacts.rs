//! The room that atoms need along a path, and whether they have it.

use std::collections::{BTreeMap, BTreeSet};

use super::Path;
use crate::chemistry::{PeriodicBond, contacts};
use crate::crystal::Element;

/// What a warning says of two atoms that are pressed together.
pub const COLLIDE: &str = "nearly collide";

/// A convention: two elements collide below this share of their own least distance at the two ends.
const COLLISION: f64 = 0.75;
/// That distance is taken as at most this, in Å.
pub const FAR: f64 = 3.0;
/// A convention: a bond within a molecule is strained if it leaves its length by this share.
const STRAINED: f64 = 0.08;
/// A path is checked at this many steps, and pairs that come near are gathered at this many.
const STEPS: usize = 48;
const GATHERING_STEPS: usize = 6;
/// An estimate: between two of those, a pair is taken to come this much nearer, in Å, or a bend to bring it so.
const MARGIN: f64 = 1.2;

/// Two atoms of a molecule, whose distance should go evenly from one end's to the other's.
#[derive(Clone, Copy)]
pub struct DistanceRestraint {
    pub bond: PeriodicBond,
    /// In Å.
    lengths: [f64; 2],
}

impl DistanceRestraint {
    pub fn length(&self, fraction: f64) -> f64 {
        self.lengths[0] + (self.lengths[1] - self.lengths[0]) * fraction
    }
}

/// The worst that a path does to two atoms.
#[derive(Clone, Copy)]
pub struct Fault {
    bond: PeriodicBond,
    fraction: f64,
    /// In Å.
    length: f64,
    usual: f64,
    /// Above 1 it is a collision, or a strained molecule.
    pub severity: f64,
    is_collision: bool,
}

pub struct ContactDistances {
    /// For two elements, their least distance at the ends, where that is below [`FAR`].
    least: BTreeMap<[Element; 2], f64>,
    /// The bonds that molecules keep.
    pub bonds: Vec<DistanceRestraint>,
    /// The distances across two of those, which hold their angle.
    pub braces: Vec<DistanceRestraint>,
}

impl ContactDistances {
    pub fn new(path: &Path, molecular: &[PeriodicBond]) -> Self {
        let ends = [path.at(0.0), path.at(1.0)];
        let mut least = BTreeMap::new();
        for contact in ends.iter().flat_map(|end| contacts(end, FAR)).flatten() {
            let known = least.entry(path.elements(&contact.bond)).or_insert(FAR);
            *known = contact.length.min(*known);
        }
        let restraint = |bond: PeriodicBond| DistanceRestraint {
            bond,
            lengths: ends.each_ref().map(|end| bond.vector(end).norm()),
        };
        let mut links: Vec<PeriodicBond> = molecular.iter().flat_map(|bond| [*bond, bond.reversed()]).collect();
        links.sort_unstable();
        let mut braces = Vec::new();
        for arms in links.chunk_by(|a, b| a.atoms[0] == b.atoms[0]) {
            for (a, b) in arms.iter().enumerate().flat_map(|(k, a)| arms[..k].iter().map(move |b| (a, b))) {
                let offset = std::array::from_fn(|axis| b.offset[axis] - a.offset[axis]);
                braces.push(restraint(PeriodicBond { atoms: [a.atoms[1], b.atoms[1]], offset }));
            }
        }
        Self { least, bonds: molecular.iter().copied().map(restraint).collect(), braces }
    }

    /// The pairs that come near on the path, each with its elements' least distance at the ends.
    pub fn neighbours(&self, path: &Path) -> Vec<(PeriodicBond, f64)> {
        let usual = |bond: &PeriodicBond| self.least.get(&path.elements(bond)).copied().unwrap_or(FAR);
        let frames = (0..=GATHERING_STEPS).map(|step| path.at(step as f64 / GATHERING_STEPS as f64));
        let near = frames.flat_map(|frame| contacts(&frame, COLLISION * FAR + MARGIN)).flatten();
        let near = near.filter(|contact| {
            contact.bond <= contact.bond.reversed() && contact.length < COLLISION * usual(&contact.bond) + MARGIN
        });
        near.map(|contact| contact.bond).collect::<BTreeSet<_>>().into_iter().map(|bond| (bond, usual(&bond))).collect()
    }

    pub fn worst(&self, path: &Path) -> Option<Fault> {
        let (neighbours, mut worst) = (self.neighbours(path), None::<Fault>);
        for fraction in (1..STEPS).map(|step| step as f64 / STEPS as f64) {
            let frame = path.at(fraction);
            let restraints = self.bonds.iter().map(|restraint| (restraint.bond, restraint.length(fraction), false));
            for (bond, usual, is_collision) in
                neighbours.iter().map(|&(bond, usual)| (bond, usual, true)).chain(restraints)
            {
                let length = bond.vector(&frame).norm();
                let loss = 1.0 - length / usual;
                let severity = if is_collision { loss / (1.0 - COLLISION) } else { loss.abs() / STRAINED };
                if worst.is_none_or(|worst| severity > worst.severity) {
                    worst = Some(Fault { bond, fraction, length, usual, severity, is_collision });
                }
            }
        }
        worst
    }
}

impl Fault {
    pub fn warning(&self, path: &Path) -> Option<String> {
        let [a, b] = self.bond.atoms.map(|atom| format!("{} ({})", atom + 1, path.initial.species[atom]));
        let (what, against) = match self.is_collision {
            true => (COLLIDE, "for these elements at its ends"),
            false => ("strain their molecule", "for their bond"),
        };
        let (shape, percent) = (if path.bends.is_empty() { "straight" } else { "curved" }, 100.0 * self.fraction);
        let Self { length, usual, .. } = self;
        (self.severity > 1.0).then(|| {
            format!("atoms {a} and {b} {what}: {length:.2} Å apart at {percent:.0}% of the {shape} path, against {usual:.2} Å {against}")
        })
    }
}
