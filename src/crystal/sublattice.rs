//! Sublattices of the integer lattice, each given by a matrix whose columns span it.

use crate::math::{IMat3, IVec3, adjugate, det, gcd};

/// The lower-triangular Hermite normal form of the lattice that `generators` span, if they span space.
pub fn span(generators: impl IntoIterator<Item = IVec3>) -> Option<IMat3> {
    let mut basis = [IVec3::zeros(); 3];
    for mut vector in generators {
        for (axis, pivot) in basis.iter_mut().enumerate() {
            while vector[axis] != 0 {
                *pivot -= vector * (pivot[axis] / vector[axis]);
                std::mem::swap(pivot, &mut vector);
            }
            if pivot[axis] < 0 {
                *pivot = -*pivot;
            }
        }
        for (column, axis) in [(0, 1), (0, 2), (1, 2)] {
            let pivot = basis[axis];
            if pivot[axis] != 0 {
                basis[column] -= pivot * basis[column][axis].div_euclid(pivot[axis]);
            }
        }
    }
    (0..3).all(|i| basis[i][i] != 0).then(|| IMat3::from_columns(&basis))
}

/// The Hermite normal form of a regular matrix: equal for equal sublattices.
pub fn hermite(matrix: &IMat3) -> IMat3 {
    span(matrix.column_iter().map(Into::into)).unwrap_or(*matrix)
}

/// Every sublattice of the given index, in Hermite normal form.
pub fn all_of_index(index: i64) -> impl Iterator<Item = IMat3> {
    let divisors = |n: i64| (1..=n).filter(move |d| n % d == 0);
    divisors(index).flat_map(move |a| {
        divisors(index / a).flat_map(move |c| {
            let f = index / a / c;
            (0..c * f * f).map(move |k| IMat3::new(a, 0, 0, k % c, c, 0, k / c % f, k / c / f, f))
        })
    })
}

/// One of `forms` from each class under `rotations`, a group that takes each of them to another.
pub fn classes(forms: impl IntoIterator<Item = IMat3>, rotations: &[IMat3]) -> Vec<IMat3> {
    let mut seen = rustc_hash::FxHashSet::default();
    forms
        .into_iter()
        .filter(|form| {
            let new = !seen.remove(form);
            if new {
                seen.extend(rotations.iter().map(|r| hermite(&(r * form))).filter(|image| image != form));
            }
            new
        })
        .collect()
}

/// One lattice point from each coset of the sublattice.
pub fn cosets(matrix: &IMat3) -> impl Iterator<Item = IVec3> + use<> {
    let sides = hermite(matrix).diagonal();
    (0..sides.product()).map(move |k| IVec3::new(k % sides.x, k / sides.x % sides.y, k / sides.x / sides.y))
}

/// The place in [`cosets`] of the coset of `point`. `form` is the sublattice's Hermite normal form.
pub fn coset_index(form: &IMat3, mut point: IVec3) -> usize {
    for axis in 0..3 {
        point -= form.column(axis) * point[axis].div_euclid(form[(axis, axis)]);
    }
    (point.x + form[(0, 0)] * (point.y + form[(1, 1)] * point.z)) as usize
}

/// The lattice of integer vectors `x` for which `numerator x / denominator` is integer too.
pub fn preimage(numerator: &IMat3, denominator: i64) -> IMat3 {
    // Its dual is spanned by the unit vectors and the rows of the fraction.
    let units = (0..3).map(|i| IVec3::ith(i, denominator));
    let dual = span(units.chain(numerator.row_iter().map(|row| row.transpose()))).unwrap_or(*numerator);
    adjugate(&dual).transpose() * denominator / det(&dual)
}

/// A right-handed basis of the lattice whose first two vectors lie in the plane with the coprime indices `normal`, and whose
/// third rises one plane along it.
pub fn plane_basis(normal: &IVec3) -> IMat3 {
    // Euclid's algorithm on the indices, carried out on the basis.
    let (mut change, mut left) = (IMat3::identity(), *normal);
    for axis in 0..2 {
        while left[axis] != 0 {
            let times = left[2] / left[axis];
            left[2] -= times * left[axis];
            change.set_column(2, &(change.column(2) - change.column(axis) * times));
            left.swap_rows(axis, 2);
            change.swap_columns(axis, 2);
        }
    }
    change.set_column(2, &(change.column(2) * left[2]));
    change.set_column(0, &(change.column(0) * det(&change)));
    change
}

/// `vector` divided by the common factor of its components.
pub fn coprime(vector: &IVec3) -> IVec3 {
    vector / vector.iter().fold(0, |g, &x| gcd(g, x)).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sublattices_are_counted_as_in_oeis_a001001() {
        let counts: Vec<_> = (1..=8).map(|k| all_of_index(k).count()).collect();
        assert_eq!(counts, [1, 7, 13, 35, 31, 91, 57, 155]);
        let shear = IMat3::new(2, 1, 0, 1, 1, 3, 0, 0, -1);
        assert!(all_of_index(6).all(|form| hermite(&(form * shear)) == form));
    }

    #[test]
    fn preimage_is_the_lattice_that_a_fraction_keeps_whole() {
        let numerator = IMat3::new(3, 1, 0, 2, 4, 1, 0, 5, 6);
        let kept = preimage(&numerator, 6);
        assert!((numerator * kept).iter().all(|x| x % 6 == 0));
        let box_of_six = IMat3::identity() * 6;
        let whole = cosets(&box_of_six).filter(|x| (numerator * x).iter().all(|y| y % 6 == 0)).count();
        assert_eq!(det(&kept) * whole as i64, 216);
    }
}
