//! The units that two crystals have in common.

use std::collections::{BTreeMap, BTreeSet};

use crate::chemistry::{PeriodicBond, Topology, Unit, units};
use crate::crystal::Crystal;
use crate::mechanism::Pair;
use crate::sides::{End, Ends};

/// Each kind of unit of which both ends have the same amount, with the units of each end's cell.
#[derive(Clone, Default)]
pub struct SharedUnits(pub Vec<Ends<Vec<Unit>>>);

impl SharedUnits {
    /// Among the units that `bonds` make in each of the `crystals`.
    pub fn among(pair: &Pair, crystals: Ends<&Crystal>, bonds: Ends<&BTreeSet<PeriodicBond>>) -> Self {
        let mut by_topology: BTreeMap<Topology, Ends<Vec<Unit>>> = BTreeMap::new();
        for end in End::BOTH {
            for unit in units(crystals[end], bonds[end]) {
                let Ends { initial, last } = by_topology.entry(unit.topology()).or_default();
                if end == End::Initial { initial.push(unit) } else { last.push(unit) }
            }
        }
        let hosts = crystals.map(|crystal| pair.host_atoms(crystal));
        let is_shared = |units: &Ends<Vec<Unit>>| {
            let atoms = units.each_ref().map(|units| units.iter().map(Unit::len).sum::<usize>());
            atoms.initial * hosts.last == atoms.last * hosts.initial
        };
        let mut kinds: Vec<_> = by_topology.into_values().filter(is_shared).collect();
        // The most extended come first, and then the largest.
        kinds.sort_by_key(|units| {
            let unit = &units.initial[0];
            std::cmp::Reverse((unit.dimensions, unit.composition().values().sum::<usize>(), unit.composition()))
        });
        Self(kinds)
    }

    /// One unit of each kind.
    pub fn kinds(&self) -> impl Iterator<Item = &Unit> {
        self.0.iter().map(|units| &units.initial[0])
    }

    pub fn bonds(&self) -> Ends<BTreeSet<PeriodicBond>> {
        Ends::from_fn(|end| self.0.iter().flat_map(|units| &units[end]).flat_map(Unit::bonds).collect())
    }

    /// Without the chains, sheets and frameworks.
    pub fn finite(&self) -> Self {
        Self(self.0.iter().filter(|units| units.initial[0].dimensions == 0).cloned().collect())
    }
}
