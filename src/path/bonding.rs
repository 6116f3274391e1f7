//! The bonds that a path breaks, forms and keeps.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Path;
use crate::chemistry::{BondRule, PeriodicBond, bonds, molecular_bonds};
use crate::crystal::Crystal;

/// Along a path, a bond is there while it is at most this times as long as at an end that has it.
const STRETCHED: f64 = 1.2;
/// Two lengths that agree to this, in Å, are equal.
const SAME_LENGTH: f64 = 1e-6;
/// Coordination is counted at this many steps along the path.
const STEPS: usize = 16;

/// The bonds of a mechanism's cell, from initial to final. One is kept if the same two atoms, at the same
/// offset, are bonded at both ends, or at one and no farther apart at the other.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bonds {
    /// At the initial end alone.
    pub broken: usize,
    /// At the final end alone.
    pub formed: usize,
    /// At both.
    pub kept: usize,
    /// The same for each pair of elements.
    pub by_elements: Vec<ElementBonds>,
    /// Of the broken ones, those within a molecule or a molecular ion.
    pub broken_in_molecules: usize,
    /// The least mean number of bonds at an atom, along the path.
    pub least_coordination: f64,
}

/// The bonds between two elements.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ElementBonds {
    /// By atomic number.
    pub elements: [String; 2],
    /// At the initial end alone.
    pub broken: usize,
    /// At the final end alone.
    pub formed: usize,
    /// At both.
    pub kept: usize,
}

/// What becomes of a bond.
#[derive(Debug, Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Fate {
    Kept,
    Broken,
    Formed,
}

/// The bonds at both ends of a path.
pub struct EndBonds {
    initial: BTreeSet<PeriodicBond>,
    last: BTreeSet<PeriodicBond>,
    /// The initial end's, within its molecules.
    molecular: BTreeSet<PeriodicBond>,
}

impl EndBonds {
    pub fn new(path: &Path, rules: &[BondRule]) -> Self {
        let ends = [path.at(0.0), path.at(1.0)];
        let [initial, last] = ends.each_ref().map(|end| bonds(end, rules));
        // A first shell can close up and leave out a neighbour that came no farther, or even nearer.
        let with_shortened = |own: &BTreeSet<_>, other: &BTreeSet<PeriodicBond>, here: &Crystal, there: &Crystal| {
            let shortened =
                other.iter().filter(|bond| bond.vector(here).norm() <= bond.vector(there).norm() + SAME_LENGTH);
            own.iter().chain(shortened).copied().collect()
        };
        Self {
            molecular: molecular_bonds(&path.initial, &initial),
            initial: with_shortened(&initial, &last, &ends[0], &ends[1]),
            last: with_shortened(&last, &initial, &ends[1], &ends[0]),
        }
    }

    /// The bonds within molecules that both ends have.
    pub fn kept_in_molecules(&self) -> Vec<PeriodicBond> {
        self.molecular.intersection(&self.last).copied().collect()
    }

    pub fn count(&self, path: &Path) -> Bonds {
        let mut by_elements = BTreeMap::new();
        for (bond, fate, _) in self.fates() {
            let elements = path.elements(&bond);
            let named = || ElementBonds { elements: elements.map(|element| element.to_string()), ..Default::default() };
            let counts = by_elements.entry(elements).or_insert_with(named);
            match fate {
                Fate::Kept => counts.kept += 1,
                Fate::Broken => counts.broken += 1,
                Fate::Formed => counts.formed += 1,
            }
        }
        let kept = self.initial.intersection(&self.last).count();
        Bonds {
            broken: self.initial.len() - kept,
            formed: self.last.len() - kept,
            kept,
            by_elements: by_elements.into_values().collect(),
            broken_in_molecules: self.molecular.difference(&self.last).count(),
            least_coordination: self.coordination(path).into_iter().fold(f64::INFINITY, f64::min),
        }
    }

    /// Every bond of either end, what becomes of it, and whether it lies within one of the initial end's molecules.
    pub fn fates(&self) -> impl Iterator<Item = (PeriodicBond, Fate, bool)> {
        self.initial.union(&self.last).map(|bond| {
            let fate = match (self.initial.contains(bond), self.last.contains(bond)) {
                (true, true) => Fate::Kept,
                (true, false) => Fate::Broken,
                (false, _) => Fate::Formed,
            };
            (*bond, fate, self.molecular.contains(bond))
        })
    }

    /// The mean number of bonds at an atom, at even steps from end to end.
    pub fn coordination(&self, path: &Path) -> Vec<f64> {
        let ends = [(&self.initial, path.at(0.0)), (&self.last, path.at(1.0))];
        let longest = |bond: &PeriodicBond| {
            let lengths = ends.iter().filter(|(bonds, _)| bonds.contains(bond)).map(|(_, end)| bond.vector(end).norm());
            (*bond, STRETCHED * lengths.fold(0.0, f64::max))
        };
        let limits: Vec<(PeriodicBond, f64)> = self.initial.union(&self.last).map(longest).collect();
        let present = |step: usize| {
            let frame = path.at(step as f64 / STEPS as f64);
            limits.iter().filter(|(bond, limit)| bond.vector(&frame).norm() <= *limit).count()
        };
        let counts = [self.initial.len()].into_iter().chain((1..STEPS).map(present)).chain([self.last.len()]);
        counts.map(|count| 2.0 * count as f64 / path.initial.len() as f64).collect()
    }
}
