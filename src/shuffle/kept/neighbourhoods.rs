//! A quick proof that no map keeps all bonds of one end, whatever its correspondence.
//!
//! Let a map keep every bond, and take the atom `a` to `f(a)`. A walk of `k` bonds from `a` becomes such a walk from `f(a)`, and no
//! two atoms become one. So within `k` bonds, `f(a)` has at least as many atoms of each element as `a`, and as many bonds among them.
//! If both ends have as many bonds, each bond of the other end is the image of one. Then the way back keeps them too, and the counts are equal.
//!
//! The counts depend only on the site. So the map gives shares of each site to sites that can hold its neighbourhood. Such a
//! transport problem has a solution in whole atoms if it has any, and so it is enough to try one assignment in the smallest common cell.

use std::collections::BTreeSet;

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashSet;

use super::{BondedCrystal, end_to_grow_from};
use crate::chemistry::{Keep, PeriodicBond};
use crate::crystal::{Crystal, Element};
use crate::math::IVec3;
use crate::mechanism::Pair;
use crate::shuffle::LinearAssignment;
use crate::sides::Ends;

/// Budgets: a neighbourhood grows until it has this many atoms, or by this many bonds. More could only rule out more.
const MOST_ATOMS: usize = 150;
const MOST_STEPS: usize = 12;

/// For each number of bonds from one site: the atoms of each element within it, and then the bonds among those.
struct Neighbourhood(Vec<usize>);

impl Neighbourhood {
    /// Of each site of a crystal.
    fn of_each(crystal: &Crystal, bonds: &BTreeSet<PeriodicBond>, elements: &[Element]) -> Vec<Self> {
        let mut neighbours = vec![Vec::new(); crystal.len()];
        for bond in bonds.iter().flat_map(|bond| [*bond, bond.reversed()]) {
            neighbours[bond.atoms[0]].push((bond.atoms[1], IVec3::from(bond.offset)));
        }
        let bonded_to =
            |&(site, cell): &(usize, IVec3)| neighbours[site].iter().map(move |&(to, step)| (to, cell + step));
        let of_site = |site: usize| {
            let (mut shell, mut counts) = (vec![(site, IVec3::zeros())], Vec::new());
            let mut within = FxHashSet::from_iter(shell.clone());
            for _ in 0..MOST_STEPS {
                shell = shell.iter().flat_map(bonded_to).filter(|&atom| within.insert(atom)).collect();
                let species = within.iter().map(|&(site, _)| crystal.species[site]).collect_vec();
                counts.extend(elements.iter().map(|element| species.iter().filter(|&other| other == element).count()));
                counts.push(within.iter().flat_map(bonded_to).filter(|atom| within.contains(atom)).count() / 2);
                if within.len() >= MOST_ATOMS {
                    break;
                }
            }
            Self(counts)
        };
        (0..crystal.len()).map(of_site).collect()
    }

    /// As far as both were counted.
    fn fits_in(&self, other: &Self) -> bool {
        std::iter::zip(&self.0, &other.0).all(|(own, room)| own <= room)
    }
}

/// False if no map between the primitive cells' crystals meets [`Keep::All`]. True says only that this test cannot tell.
pub fn may_keep_all(pair: &Pair, ends: &Ends<BondedCrystal>) -> bool {
    let from = end_to_grow_from(pair, ends, &[Keep::All]);
    let (onto, copies) = (from.other(), pair.ends(pair.indices(pair.smallest_cell())).map(|index| index as usize));
    let elements = ends[onto].crystal.species.iter().copied().unique().collect_vec();
    let around = ends.each_ref().map(|end| Neighbourhood::of_each(end.crystal, &end.bonds, &elements));
    let bonds = Ends::from_fn(|end| ends[end].bonds.len() * copies[end]);
    let is_reversible = bonds.initial == bonds.last && pair.surplus.is_none();
    let can_become = |site: usize, target: usize| {
        let (own, other) = (&around[from][site], &around[onto][target]);
        own.fits_in(other) && (!is_reversible || other.fits_in(own))
    };
    elements.iter().all(|&element| {
        let sites = Ends::from_fn(|end| {
            ends[end].crystal.atoms_of(element).flat_map(|site| std::iter::repeat_n(site, copies[end])).collect_vec()
        });
        has_matching(&sites[from], &sites[onto], can_become)
    })
}

/// Whether each of the `rows` can have one of the `columns` to itself, which are no fewer.
fn has_matching(rows: &[usize], columns: &[usize], is_allowed: impl Fn(usize, usize) -> bool) -> bool {
    let mut problem = LinearAssignment::default();
    problem.resize(rows.len(), columns.len());
    for (row, column) in iproduct!(0..rows.len(), 0..columns.len()) {
        problem.set(row, column, i32::from(!is_allowed(rows[row], columns[column])));
    }
    std::iter::zip(rows, problem.solve()).all(|(&row, &column)| is_allowed(row, columns[column]))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::chemistry::BondRule;
    use crate::math::IMat3;
    use crate::mechanism::Norm;
    use crate::testing::random_crystal;

    #[test]
    fn a_graph_is_never_ruled_out_of_itself_with_more_bonds_and_a_rewired_one_mostly_is() {
        let (mut rng, mut ruled_out) = (rand_pcg::Pcg64::seed_from_u64(0), 0);
        let rules = ["Mg:Mg:3.0", "Mg:Si:3.0", "Si:Si:3.0"].map(|text| BondRule::parse(text).unwrap());
        for trial in 0..30 {
            let small = random_crystal(&mut rng, &["Mg", "Mg", "Si", "Si", "Si"], None);
            let mut large = small.clone();
            large.cell = small.cell.supercell(&IMat3::from_diagonal(&IVec3::new(2, 1, 1)));
            let pair = Pair::new(&small, &large, Norm::L1, 180.0);
            let mut ends =
                Ends { initial: &small.cell, last: &large.cell }.map(|cell| BondedCrystal::new(cell, &rules));
            let all = ends.initial.bonds.clone();
            ends.initial.bonds.retain(|_| trial % 3 == 0 || rng.random_bool(0.7));
            assert!(may_keep_all(&pair, &ends), "trial {trial}");

            let far = |bond: PeriodicBond| PeriodicBond { offset: [5, 7, 9], ..bond };
            ends.initial.bonds =
                all.into_iter().enumerate().map(|(k, bond)| if k == 0 { far(bond) } else { bond }).collect();
            ruled_out += usize::from(!may_keep_all(&pair, &ends));
        }
        assert!(ruled_out >= 25, "{ruled_out}");
    }
}
