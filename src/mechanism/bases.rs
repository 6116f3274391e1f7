//! Lists the bases of one lattice that a cell can be strained into.

use crate::crystal::lattice::points_within;
use crate::math::{IMat3, IVec3, Mat3, Vec3, inverse, real, stretches};

/// A lattice vector.
struct Vector {
    index: IVec3,
    position: Vec3,
    length: f64,
    /// Whether it stands for its images under the crystal's rotations.
    leads: bool,
}

/// The short vectors of a lattice, by rising length.
pub struct Bases {
    basis: Mat3,
    dual: Mat3,
    vectors: Vec<Vector>,
}

impl Bases {
    /// `radius`, in Å, must reach the longest image of any cell's second vector.
    pub fn new(basis: &Mat3, rotations: &[IMat3], radius: f64) -> Self {
        let vector = |(index, position): (IVec3, Vec3)| {
            let leads = rotations.iter().all(|rotation| (rotation * index).as_slice() <= index.as_slice());
            Vector { index, position, length: position.norm(), leads }
        };
        let mut vectors: Vec<Vector> = points_within(basis, &Vec3::zeros(), radius).into_iter().map(vector).collect();
        vectors.sort_by(|a, b| a.length.total_cmp(&b.length));
        Self { basis: *basis, dual: inverse(basis), vectors }
    }

    /// Calls `visit` with every supercell of determinant `index`, up to the rotations, that `cell`
    /// reaches by principal stretches between `low` and `high`, and with those stretches.
    pub fn for_each(&self, cell: &Mat3, index: i64, [low, high]: [f64; 2], mut visit: impl FnMut(&IMat3, [f64; 3])) {
        let shell = |length: f64| {
            let upto = |limit: f64| self.vectors.partition_point(|vector| vector.length < limit);
            &self.vectors[upto(low * length)..upto(high * length)]
        };
        // The cell in its own frame: b₁ along x, b₂ in the xy plane.
        let frame = crate::crystal::lattice::upright(cell);
        let undo = inverse(&frame);
        let volume = index as f64 * self.basis.determinant();
        let seconds = shell(cell.column(1).norm());
        for first in shell(frame[(0, 0)]).iter().filter(|vector| vector.leads) {
            let x = first.position * undo[(0, 0)];
            let xx = x.norm_squared();
            for second in seconds {
                // Within any plane the stretches lie between the outer principal ones.
                let y = first.position * undo[(0, 1)] + second.position * undo[(1, 1)];
                let (yy, xy) = (y.norm_squared(), x.dot(&y));
                let (mean, swing) = ((xx + yy) / 2.0, (((xx - yy) / 2.0).powi(2) + xy * xy).sqrt());
                if mean - swing < low * low || mean + swing > high * high {
                    continue;
                }
                // The volume fixes the third vector's height; it may lean by at most `high − low`.
                let normal = first.position.cross(&second.position);
                let rise = volume / normal.norm() / frame[(2, 2)];
                if !(low..=high).contains(&rise) {
                    continue;
                }
                let foot = x * frame[(0, 2)] + y * frame[(1, 2)] + normal * (volume / normal.norm_squared());
                self.thirds(first.index.cross(&second.index), index, &foot, (high - low) * frame[(2, 2)], |third| {
                    let matrix = IMat3::from_columns(&[first.index, second.index, third]);
                    let stretches = stretches(&(self.basis * real(&matrix) * undo));
                    if stretches[0] >= low && stretches[2] <= high {
                        visit(&matrix, stretches);
                    }
                });
            }
        }
    }

    /// Visits every lattice vector `n` within `radius` Å of `centre` for which `normal · n = index`.
    fn thirds(&self, normal: IVec3, index: i64, centre: &Vec3, radius: f64, mut visit: impl FnMut(IVec3)) {
        let solved = normal.iamax();
        let (i, j) = ((solved + 1) % 3, (solved + 2) % 3);
        let middle = self.dual * centre;
        let span = |k: usize| {
            let reach = radius * self.dual.row(k).norm();
            (middle[k] - reach).ceil() as i64..=(middle[k] + reach).floor() as i64
        };
        let inner = span(j);
        for p in span(i) {
            for q in inner.clone() {
                let rest = index - normal[i] * p - normal[j] * q;
                if rest % normal[solved] == 0 {
                    let mut third = IVec3::zeros();
                    (third[i], third[j], third[solved]) = (p, q, rest / normal[solved]);
                    if (self.basis * real(&third) - centre).norm_squared() <= radius * radius {
                        visit(third);
                    }
                }
            }
        }
    }
}
