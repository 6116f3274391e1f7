//! The rotations of two crystals, under which correspondences are equivalent.

use itertools::Itertools;

use super::Correspondence;
use crate::math::{IMat3, det};
use crate::sides::{Role, Roles};

#[derive(Debug, Clone)]
pub struct Equivalence {
    pub proper: Roles<Vec<IMat3>>,
    /// Only if both crystals have some. A mirror on both sides gives a mechanism's mirror image; on one side it gives
    /// no motion at all.
    improper: Roles<Vec<IMat3>>,
}

impl Equivalence {
    pub fn new(rotations: Roles<Vec<IMat3>>) -> Self {
        let of_hand = |hand: i64| rotations.clone().map(|all| all.into_iter().filter(|r| det(r) == hand).collect_vec());
        let improper = Some(of_hand(-1)).filter(|all| !all.mapping.is_empty() && !all.mapped.is_empty());
        Self { proper: of_hand(1), improper: improper.unwrap_or_default() }
    }

    pub fn rotations(&self, role: Role) -> Vec<IMat3> {
        [&self.proper[role][..], &self.improper[role]].concat()
    }

    /// The number of pairs of rotations.
    pub fn order(&self) -> usize {
        [&self.proper, &self.improper].iter().map(|turns| turns.mapping.len() * turns.mapped.len()).sum()
    }

    /// The member that stands for the class of `correspondence`: the greatest, column by column.
    pub fn canonical(&self, correspondence: &Correspondence) -> Correspondence {
        let (mut best, numerator) = (correspondence.numerator, correspondence.numerator());
        // Where both sides have an inversion, two improper rotations do what two proper ones do.
        let are_centric = self.improper.each_ref().both().iter().all(|turns| turns.contains(&-IMat3::identity()));
        for Roles { mapping, mapped } in std::iter::once(&self.proper).chain((!are_centric).then_some(&self.improper)) {
            for before in mapping {
                // The first entry rules out most, and needs only one column.
                let column = numerator * before.column(0);
                for after in mapped {
                    let first = after[(0, 0)] * column.x + after[(0, 1)] * column.y + after[(0, 2)] * column.z;
                    if first > best[0][0] || (first == best[0][0] && <[i64; 3]>::from(after * column) >= best[0]) {
                        best = best.max((after * numerator * before).into());
                    }
                }
            }
        }
        Correspondence { numerator: best, ..*correspondence }
    }
}
