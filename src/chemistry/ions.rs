//! Which atoms of a crystal are ions, and their formal charges.

use std::collections::BTreeSet;

use super::PeriodicBond;
use super::table::{anion_charge, can_be_anion, cation_charge, electronegativity_rank};
use crate::crystal::Crystal;

/// What an atom is to its neighbours.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum IonKind {
    Cation,
    Anion,
    Metal,
    /// A non-metal that is no ion, as in diamond or a silicide.
    Covalent,
}

impl IonKind {
    pub fn is_ion(self) -> bool {
        matches!(self, Self::Cation | Self::Anion)
    }

    /// Whether the two are ions of one sign.
    pub fn is_like(self, other: Self) -> bool {
        self == other && self.is_ion()
    }
}

/// A cation is bonded to a more electronegative atom that can be an anion. An anion is such an atom, and no cation.
pub fn ion_kinds(crystal: &Crystal, bonds: &BTreeSet<PeriodicBond>) -> Vec<IonKind> {
    let electronegativities: Vec<_> = crystal.species.iter().map(|&element| electronegativity_rank(element)).collect();
    let mut ions: Vec<IonKind> =
        electronegativities.iter().map(|rank| rank.map_or(IonKind::Metal, |_| IonKind::Covalent)).collect();
    let ends = bonds.iter().map(|bond| bond.outward(&crystal.species).atoms);
    let polar = ends
        .filter(|&[from, to]| electronegativities[from] < electronegativities[to] && can_be_anion(crystal.species[to]));
    polar.clone().for_each(|[_, to]| ions[to] = IonKind::Anion);
    polar.for_each(|[from, _]| ions[from] = IonKind::Cation);
    ions
}

/// Anions have full shells, and the cations that have no usual charge share what is left. If there are none, the
/// anions take up the difference, as in a peroxide.
pub fn charges(crystal: &Crystal, ions: &[IonKind]) -> Vec<f64> {
    let usual = |(&element, ion): (_, &IonKind)| match ion {
        IonKind::Anion => Some(anion_charge(element)),
        IonKind::Cation => cation_charge(element),
        _ => Some(0.0),
    };
    let known: Vec<Option<f64>> = crystal.species.iter().zip(ions).map(usual).collect();
    let any_open = known.contains(&None);
    let takes = |atom: usize| if any_open { known[atom].is_none() } else { ions[atom] == IonKind::Anion };
    let share = -known.iter().flatten().sum::<f64>() / (0..known.len()).filter(|&atom| takes(atom)).count() as f64;
    (0..known.len()).map(|atom| known[atom].unwrap_or(0.0) + if takes(atom) { share } else { 0.0 }).collect()
}
