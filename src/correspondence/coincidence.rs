//! The correspondences near a deformation, however large their cells, by lattice reduction.
//!
//! A lattice vector `a` of the mapping crystal and one `b` of the mapped crystal *nearly coincide* under `F` if `b − F a` is
//! short. Three such pairs are a cell, and so a correspondence. All pairs form a lattice of six dimensions. Give a pair the length
//!
//! ```text
//! √( |b − F a|² + ε² |a|² ).
//! ```
//!
//! The short pairs are then the shortest vectors that a change of `F` by about `ε` makes coincide, and a reduced basis
//! holds them. A falling `ε` gives ever larger cells, ever nearer to `F`. This is a heuristic: it finds no more than
//! the cells that the basis, with its sums and differences, spans.

use itertools::Itertools;
use nalgebra::{Matrix6, Vector6};
use rustc_hash::FxHashSet;

use super::{Correspondence, Work};
use crate::math::{IMat3, IVec3, Mat3, inverse, real};
use crate::mechanism::Pair;

// Budgets and estimates, not fits.
/// The first `ε`, the factor from each to the next, and how many there are.
const WIDEST_MISS: f64 = 0.1;
const MISS_FACTOR: f64 = 0.7;
const MISSES: i32 = 12;
/// Cells are made of this many of the shortest pairs.
const SHORT_PAIRS: usize = 20;
/// A cell is kept if it changes `F` by at most this many times `ε`.
const KEPT_MISS: f64 = 3.0;
/// Lovász's constant: two neighbours in a basis change places if the second is this much shorter.
const LOVASZ: f64 = 0.99;
/// Reduction takes some dozens of steps. This only guards against numbers that are not finite.
const MAX_STEPS: usize = 1000;

/// A lattice vector of the mapping crystal, and then one of the mapped crystal.
type VectorPair = Vector6<i64>;

/// Correspondences near `deformation` whose cells have up to `largest` atoms, and the work of finding them.
pub fn correspondences_near(pair: &Pair, deformation: &Mat3, largest: usize) -> (Vec<Correspondence>, Work) {
    // The volumes are known exactly.
    let deformation = deformation * (pair.volume_ratio() / deformation.determinant()).cbrt();
    let (per_cell, lattices) = (pair.atoms().map(|atoms| atoms as i64), &pair.lattices);
    let mut basis: [VectorPair; 6] = std::array::from_fn(|axis| VectorPair::ith(axis, 1));
    let (mut found, mut seen, mut cells) = (Vec::new(), FxHashSet::default(), 0);
    for miss in (0..MISSES).map(|step| WIDEST_MISS * MISS_FACTOR.powi(step)) {
        let mut metric = Matrix6::zeros();
        metric.fixed_view_mut::<3, 3>(0, 0).copy_from(&(lattices.mapping * miss));
        metric.fixed_view_mut::<3, 3>(3, 0).copy_from(&(-deformation * lattices.mapping));
        metric.fixed_view_mut::<3, 3>(3, 3).copy_from(&lattices.mapped);
        reduce(&mut basis, &metric);
        let halves = short_pairs(&basis, &metric).map(|both| (both.xyz(), IVec3::new(both[3], both[4], both[5])));
        for [a, b, c] in halves.collect_vec().iter().array_combinations() {
            let cell_atoms = a.0.cross(&b.0).dot(&c.0) * per_cell.mapping;
            if !(1..=largest).contains(&(cell_atoms.unsigned_abs() as usize))
                || a.1.cross(&b.1).dot(&c.1) * per_cell.mapped != cell_atoms
            {
                continue;
            }
            cells += 1;
            let (mapping, mapped) = (IMat3::from_columns(&[a.0, b.0, c.0]), IMat3::from_columns(&[a.1, b.1, c.1]));
            let own = lattices.mapped * real(&mapped) * inverse(&(lattices.mapping * real(&mapping)));
            if (own - deformation).norm() <= KEPT_MISS * miss {
                found.extend(Some(Correspondence::between(&mapping, &mapped)).filter(|&new| seen.insert(new)));
            }
        }
    }
    (found, Work::coincidences(MISSES as usize, cells))
}

/// The shortest of the basis's pairs, and of their sums and differences.
fn short_pairs(basis: &[VectorPair; 6], metric: &Matrix6<f64>) -> impl Iterator<Item = VectorPair> {
    let combined = basis.iter().array_combinations().flat_map(|[a, b]| [a + b, a - b]);
    let measured =
        basis.iter().copied().chain(combined).map(|pair| ((metric * pair.cast::<f64>()).norm_squared(), pair));
    measured.sorted_by(|a, b| a.0.total_cmp(&b.0)).take(SHORT_PAIRS).map(|(_, pair)| pair)
}

/// The reduction of Lenstra, Lenstra and Lovász, for the length `|metric v|`.
fn reduce(basis: &mut [VectorPair; 6], metric: &Matrix6<f64>) {
    // Each is its vector's part across all before it.
    let mut across = [Vector6::<f64>::zeros(); 6];
    let mut k = 0;
    for _ in 0..MAX_STEPS {
        let (mut rest, mut lean) = (metric * basis[k].cast::<f64>(), 0.0);
        for j in (0..k).rev() {
            let along = (metric * basis[k].cast::<f64>()).dot(&across[j]) / across[j].norm_squared();
            basis[k] -= basis[j] * along.round() as i64;
            lean = if j + 1 == k { along - along.round() } else { lean };
            rest -= across[j] * (rest.dot(&across[j]) / across[j].norm_squared());
        }
        across[k] = rest;
        if k > 0 && rest.norm_squared() < (LOVASZ - lean * lean) * across[k - 1].norm_squared() {
            basis.swap(k - 1, k);
            k -= 1;
        } else if k == basis.len() - 1 {
            return;
        } else {
            k += 1;
        }
    }
}
