//! What sets a mechanism beside the literature: its slip, its twins and its subgroup.

use serde::{Deserialize, Serialize};

use super::{Mechanism, Pair};
use crate::correspondence::{Correspondence, Kin};
use crate::crystal::sublattice::coprime;
use crate::crystal::{Indices, Reduced};
use crate::crystallography::{Crystallography, EndCell, Subgroup, Twinning};
use crate::math::{IMat3, Mat3, real, rounded};
use crate::sides::{End, Ends, Roles};

/// A shear of whole lattice planes over each other, which leaves the crystal as it was.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Slip {
    /// The plane, in the initial crystal.
    pub plane: [i64; 3],
    /// The direction, in the initial crystal.
    pub direction: [i64; 3],
    /// How far two planes slide over each other, on average, over their distance.
    pub shear: f64,
    /// The mean number of the initial crystal's lattice planes from one slip to the next.
    pub period: f64,
    /// The plane in the final crystal.
    pub final_plane: [i64; 3],
    /// The direction in the final crystal.
    pub final_direction: [i64; 3],
}

impl Slip {
    /// The one that makes a correspondence of its `kin`.
    pub(crate) fn from_kin(pair: &Pair, kin: &Kin) -> Self {
        let crystals = pair.ends(pair.sides);
        let plane =
            |end: End| coprime(&(crystals[end].to_conventional.transpose() * pair.ends(kin.planes)[end])).into();
        let vectors = pair.ends(kin.vectors);
        let direction = |end: End| Indices::of_direction(&vectors[end], &crystals[end].conventional()).nearest;
        Self {
            plane: plane(End::Initial),
            direction: direction(End::Initial),
            shear: pair.ends(kin.shears).initial,
            period: pair.ends(kin.periods).initial,
            final_plane: plane(End::Last),
            final_direction: direction(End::Last),
        }
    }
}

impl Mechanism {
    /// Its cell in terms of each primitive cell.
    fn supercells(&self, crystals: Ends<&Reduced>) -> Ends<IMat3> {
        let Crystallography { initial_supercell: initial, final_supercell: last, .. } = self.crystallography;
        crystals
            .zip(Ends { initial, last })
            .map(|(crystal, rows)| rounded(&(real(&crystal.to_conventional) * Mat3::from(rows))))
    }

    /// In the frames in which it is described, and so not canonical.
    pub(crate) fn correspondence(&self, pair: &Pair) -> Correspondence {
        let Roles { mapping, mapped } = pair.roles(self.supercells(pair.ends(pair.sides)));
        Correspondence::between(&mapping, &(mapped * if self.mirrored { -1 } else { 1 }))
    }

    /// Adds its twins, and its subgroup if it has one.
    pub(crate) fn explain(&mut self, crystals: Ends<&Reduced>) {
        let (twins, twinned) = Twinning::new(crystals, &self.polar()).solutions();
        (self.crystallography.twins, self.crystallography.twinned) = (Some(twins), Some(twinned));
        self.subgroup = self.find_subgroup(crystals);
    }

    fn find_subgroup(&self, crystals: Ends<&Reduced>) -> Option<Subgroup> {
        let has_group = |end: &End| crystals[*end].group == self.path_space_group && self.path_space_group.number > 0;
        if self.mirrored || self.vacancies.is_some() || !End::BOTH.iter().any(has_group) {
            return None;
        }
        let (path, supercells) = (self.path(), self.supercells(crystals));
        let atoms = Ends { initial: path.at(0.0), last: path.at(1.0) };
        let cells =
            Ends::from_fn(|end| EndCell { crystal: crystals[end], supercell: supercells[end], atoms: &atoms[end] });
        // A path may have an end's type of group and yet lose some of its translations.
        let operations = path.operations()?;
        let child = End::BOTH.into_iter().filter(has_group).find(|&end| cells[end].operations() == operations)?;
        Subgroup::new(cells, child)
    }
}
