//! The rotations of two crystals, under which correspondences are equivalent.

use itertools::Itertools;

use super::Correspondence;
use crate::math::{IMat3, IVec3, det};
use crate::sides::{Role, Roles};

#[derive(Debug, Clone)]
pub struct Equivalence {
    pub proper: Roles<Vec<IMat3>>,
    /// Only if both crystals have some. A mirror on both sides gives a mechanism's mirror image; on one side it gives
    /// no motion at all.
    improper: Roles<Vec<IMat3>>,
    /// For each hand that matters: the mapping crystal's rotations by their first column, and the mapped one's by their first row.
    grouped: Vec<Roles<Vec<RotationGroup>>>,
}

/// The rotations that have one line of their matrix in common, and that line.
type RotationGroup = (IVec3, Vec<IMat3>);

fn grouped_by(rotations: &[IMat3], line: fn(&IMat3) -> IVec3) -> Vec<RotationGroup> {
    let with = |common: IVec3| (common, rotations.iter().filter(|one| line(one) == common).copied().collect());
    rotations.iter().map(line).unique().map(with).collect()
}

impl Equivalence {
    pub fn new(rotations: Roles<Vec<IMat3>>) -> Self {
        let of_hand = |hand: i64| rotations.clone().map(|all| all.into_iter().filter(|r| det(r) == hand).collect_vec());
        let improper = Some(of_hand(-1)).filter(|all| !all.mapping.is_empty() && !all.mapped.is_empty());
        let (proper, improper) = (of_hand(1), improper.unwrap_or_default());
        // Where both sides have an inversion, two improper rotations do what two proper ones do.
        let are_centric = improper.each_ref().both().iter().all(|turns| turns.contains(&-IMat3::identity()));
        let grouped = std::iter::once(&proper).chain((!are_centric).then_some(&improper)).map(|turns| Roles {
            mapping: grouped_by(&turns.mapping, |turn| turn.column(0).into()),
            mapped: grouped_by(&turns.mapped, |turn| turn.row(0).transpose()),
        });
        Self { grouped: grouped.collect(), proper, improper }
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
        for Roles { mapping, mapped } in &self.grouped {
            for (column, befores) in mapping {
                // The first entry rules out most, and is the same for all pairs of two groups.
                let column = numerator * column;
                for (row, afters) in mapped {
                    if row.dot(&column) < best[0][0] {
                        continue;
                    }
                    for after in afters {
                        if <[i64; 3]>::from(after * column) >= best[0] {
                            let turned = after * numerator;
                            best = befores.iter().fold(best, |best, before| best.max((turned * before).into()));
                        }
                    }
                }
            }
        }
        Correspondence { numerator: best, ..*correspondence }
    }
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::crystal::Reduced;
    use crate::paper_cases::CASES;

    #[test]
    fn the_canonical_form_is_the_greatest_under_all_pairs_of_rotations() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(0);
        for case in &CASES {
            let [mapping, mapped] =
                case.crystals().unwrap().map(|one| Reduced::new(&one, 0.01).rotations().collect_vec());
            let equivalence = Equivalence::new(Roles { mapping: mapping.clone(), mapped: mapped.clone() });
            for _ in 0..20 {
                let one = Correspondence::new(IMat3::from_fn(|_, _| rng.random_range(-3..4)), 5);
                let pairs = iproduct!(&mapping, &mapped).filter(|(before, after)| det(before) == det(after));
                let images = pairs
                    .map(|(before, after)| Correspondence::new(after * one.numerator() * before, one.denominator()));
                assert_eq!(Some(equivalence.canonical(&one)), images.max(), "{}", case.name);
            }
        }
    }
}
