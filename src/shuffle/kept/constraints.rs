//! The bonds that a map must keep, and those that it should.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::SharedUnits;
use super::molecule_kind::MoleculeKind;
use crate::chemistry::{BondRule, Keep, PeriodicBond, Unit, bonds, molecular_bonds};
use crate::correspondence::{Correspondence, framework_correspondences};
use crate::crystal::Crystal;
use crate::math::Vec3;
use crate::mechanism::Pair;
use crate::sides::{End, Ends, Role};

/// A crystal with its bonds.
pub struct BondedCrystal<'a> {
    pub crystal: &'a Crystal,
    pub bonds: BTreeSet<PeriodicBond>,
    /// Those that [`Keep::Shared`] stands for.
    pub shared: BTreeSet<PeriodicBond>,
}

impl<'a> BondedCrystal<'a> {
    pub fn new(crystal: &'a Crystal, rules: &[BondRule]) -> Self {
        Self { crystal, bonds: bonds(crystal, rules), shared: BTreeSet::new() }
    }

    /// Its bonds of any of these kinds.
    pub fn of(&self, kinds: &[Keep]) -> BTreeSet<PeriodicBond> {
        let elements = |bond: &PeriodicBond| bond.atoms.map(|atom| self.crystal.species[atom]);
        let of_kind = |kind: &Keep| match *kind {
            Keep::Between([a, b]) => {
                self.bonds.iter().filter(|bond| [[a, b], [b, a]].contains(&elements(bond))).copied().collect()
            }
            Keep::Molecules => molecular_bonds(self.crystal, &self.bonds),
            Keep::All => self.bonds.clone(),
            Keep::Shared => self.shared.clone(),
        };
        kinds.iter().flat_map(of_kind).collect()
    }

    /// The number of those for each atom.
    pub fn per_atom(&self, kind: Keep) -> f64 {
        self.of(&[kind]).len() as f64 / self.crystal.len() as f64
    }
}

/// A bond, from one of its atoms.
#[derive(Debug, Clone, Copy)]
pub struct ConstrainedBond {
    pub bond: PeriodicBond,
    pub is_required: bool,
    /// Within a unit that must become one of its kind: see [`Unit::balanced_bonds`].
    pub balanced: Option<Vec3>,
}

/// For each atom, its bonds.
pub type BondLists = Vec<Vec<ConstrainedBond>>;

/// Maps are grown `from` the end whose bonds are to be kept, `onto` the other.
pub struct BondConstraints {
    pub grows_from_initial: bool,
    /// The bonds along which maps are grown, and those on which they may fall.
    pub from: BondLists,
    pub onto: BondLists,
    /// All that is not grown but assigned: whole molecules, the largest first, and then the atoms with no bond to keep.
    pub bodies: Vec<MoleculeKind>,
    /// A framework that must become one of its kind, and those of that kind.
    frameworks: Option<Ends<Vec<Unit>>>,
}

impl BondConstraints {
    /// A bond that is only `wished` may be lost, at a price.
    pub fn new(pair: &Pair, ends: &Ends<BondedCrystal>, required: &[Keep], wished: &[Keep]) -> Self {
        let kinds = [required, wished].concat();
        let start = end_to_grow_from(pair, ends, &kinds);
        let (from, onto, required) = (&ends[start], &ends[start.other()], ends.each_ref().map(|end| end.of(required)));
        let mut walked = from.of(&kinds);

        // Where the required bonds make the same units at both ends, each unit becomes one of its kind.
        let shared = SharedUnits::among(pair, ends.each_ref().map(|end| end.crystal), required.each_ref());
        let shared = if shared.bonds() == required { shared } else { SharedUnits::default() };
        let balanced =
            Ends::from_fn(|end| shared.0.iter().flat_map(|units| &units[end]).flat_map(Unit::balanced_bonds).collect());
        let (mut bodies, mut targets) = (Vec::new(), onto.bonds.clone());
        // A wished bond ties a molecule to its neighbours, so that it cannot be placed on its own.
        if walked == required[start] {
            let finite = shared.finite().0.into_iter();
            let kind = |units: Ends<Vec<Unit>>| {
                MoleculeKind::new(
                    [start, start.other()].map(|end| (ends[end].crystal, &units[end][..])),
                    kinds.contains(&Keep::Shared),
                )
            };
            bodies.extend(finite.filter_map(kind));
        }
        let in_molecules = |molecules: fn(&MoleculeKind) -> &Vec<_>| -> BTreeSet<usize> {
            bodies.iter().flat_map(molecules).flatten().map(|&(atom, _)| atom).collect()
        };
        let (placed, reserved) = (in_molecules(|kind| &kind.from), in_molecules(|kind| &kind.onto));
        walked.retain(|bond| !placed.contains(&bond.atoms[0]));
        targets.retain(|bond| bond.atoms.iter().all(|atom| !reserved.contains(atom)));

        let from_lists = by_atom(from.crystal, &walked, &required[start], &balanced[start]);
        let lone = (0..from.crystal.len()).filter(|atom| from_lists[*atom].is_empty() && !placed.contains(atom));
        for (element, atoms) in lone.into_group_map_by(|&atom| from.crystal.species[atom]).into_iter().sorted() {
            let sites = onto.crystal.atoms_of(element).filter(|atom| !reserved.contains(atom));
            bodies.push(MoleculeKind::of_atoms(atoms.into_iter(), sites));
        }
        Self {
            grows_from_initial: start == End::Initial,
            from: from_lists,
            onto: by_atom(onto.crystal, &targets, &BTreeSet::new(), &balanced[start.other()]),
            bodies,
            frameworks: shared.0.into_iter().find(|units| units.initial[0].dimensions == 3),
        }
    }

    /// Whether a map may lose any bond.
    pub fn is_lenient(&self) -> bool {
        self.from.iter().flatten().any(|constrained| !constrained.is_required)
    }

    /// Where a framework is to be kept, the few correspondences that allow it.
    pub fn only_correspondences(&self, pair: &Pair) -> Option<Vec<Correspondence>> {
        self.frameworks.as_ref().map(|frameworks| framework_correspondences(pair, pair.roles(frameworks.each_ref())))
    }
}

/// The initial end, but [`Keep::All`] means the bonds of the end that has fewer. With vacancies, it is the end that has the
/// empty sites.
pub fn end_to_grow_from(pair: &Pair, Ends { initial, last }: &Ends<BondedCrystal>, kinds: &[Keep]) -> End {
    let surplus = |&kind: &Keep| initial.per_atom(kind).total_cmp(&last.per_atom(kind));
    let are_named_equal = kinds.iter().filter(|&&kind| kind != Keep::All).all(|kind| surplus(kind).is_eq());
    let of_all = if kinds.contains(&Keep::All) { surplus(&Keep::All) } else { Ordering::Equal };
    // Where both ends have as many, to keep one's is to keep the other's. Then the choice ignores the
    // direction, and a small cell to grow onto leaves the first atom few sites.
    let sizes = last.crystal.len().cmp(&initial.crystal.len());
    let is_last_better = of_all.then(sizes).then(pair.swapped.cmp(&false)).is_gt();
    let is_initial = match pair.surplus {
        Some(_) => (pair.fully_mapped() == Role::Mapping) != pair.swapped,
        None => !(are_named_equal && is_last_better),
    };
    if is_initial { End::Initial } else { End::Last }
}

fn by_atom(
    crystal: &Crystal,
    bonds: &BTreeSet<PeriodicBond>,
    required: &BTreeSet<PeriodicBond>,
    balanced: &BTreeMap<PeriodicBond, Vec3>,
) -> BondLists {
    let mut bond_lists = vec![Vec::new(); crystal.len()];
    for bond in bonds {
        let is_required = required.contains(bond);
        for bond in [*bond, bond.reversed()] {
            bond_lists[bond.atoms[0]].push(ConstrainedBond {
                bond,
                is_required,
                balanced: balanced.get(&bond).copied(),
            });
        }
    }
    bond_lists
}
