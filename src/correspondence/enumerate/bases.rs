//! Lists the bases of one lattice that a cell can be strained into.

use itertools::Itertools;

use super::StrainLimit;
use crate::correspondence::Work;
use crate::crystal::lattice::{points_within, upright};
use crate::math::{IMat3, IVec3, Mat3, Vec3, floor, inverse, real, stretches};

/// A lattice vector.
struct LatticeVector {
    index: IVec3,
    position: Vec3,
    length: f64,
    /// If it stands for its images under the crystal's rotations: those that leave it alone.
    fixed_by: Option<Vec<IMat3>>,
}

/// Whether `index` is the greatest of its images under `rotations`.
fn represents_its_orbit(index: &IVec3, rotations: &[IMat3]) -> bool {
    rotations.iter().all(|rotation| (rotation * index).as_slice() <= index.as_slice())
}

/// The short vectors of a lattice, by rising length.
pub struct BasisFinder {
    basis: Mat3,
    dual: Mat3,
    vectors: Vec<LatticeVector>,
    /// Whether it is a sheet's, whose normal is the third vector of every basis.
    planar: bool,
}

impl BasisFinder {
    /// `radius`, in Å, must reach the longest image of any cell's second vector.
    pub fn new(basis: &Mat3, rotations: &[IMat3], radius: f64, planar: bool) -> Self {
        let vector = |(index, position): (IVec3, Vec3)| {
            let fixing =
                rotations.iter().filter(|&rotation| rotation * index == index && *rotation != IMat3::identity());
            LatticeVector {
                index,
                position,
                length: position.norm(),
                fixed_by: represents_its_orbit(&index, rotations).then(|| fixing.copied().collect()),
            }
        };
        let points = points_within(basis, &Vec3::zeros(), radius).into_iter();
        let mut vectors = points.filter(|(index, _)| !planar || index.z == 0).map(vector).collect_vec();
        vectors.sort_by(|a, b| a.length.total_cmp(&b.length));
        Self { basis: *basis, dual: inverse(basis), vectors, planar }
    }

    /// The vectors that one of `length` Å can become.
    fn shell(&self, length: f64, limit: &StrainLimit) -> &[LatticeVector] {
        let upto = |limit: f64| self.vectors.partition_point(|vector| vector.length < limit);
        &self.vectors[upto(limit.low * length)..upto(limit.high * length)]
    }

    /// Calls `visit` with every supercell of determinant `index`, up to the rotations, that is within
    /// `limit` of `cell`, and with some that are just beyond. It is also given the principal stretches.
    /// Returns the work.
    pub fn for_each(
        &self,
        cell: &Mat3,
        index: i64,
        limit: &StrainLimit,
        mut visit: impl FnMut(&IMat3, [f64; 3]),
    ) -> Work {
        // The cell in its own frame: b₁ along x, b₂ in the xy plane.
        let frame = upright(cell);
        let undo = inverse(&frame);
        let volume = index as f64 * self.basis.determinant();
        let seconds = self.shell(cell.column(1).norm(), limit);
        // The images of two perpendicular unit vectors have a product of at most half the range of the squared stretches.
        let widest = (limit.high * limit.high - limit.low * limit.low) / 2.0;
        let (mut pairs, mut planes, mut bases) = (0, 0, 0);
        for first in self.shell(frame[(0, 0)], limit) {
            let Some(fixed_by) = &first.fixed_by else { continue };
            pairs += seconds.len();
            // The images of the frame's first two axes are x and y.
            let x = first.position * undo[(0, 0)];
            let (lean, along) = (first.position * undo[(0, 1)], x * undo[(1, 1)]);
            let offset = x.dot(&lean);
            for second in seconds.iter().filter(|second| (offset + along.dot(&second.position)).abs() <= widest) {
                let y = lean + second.position * undo[(1, 1)];
                let normal = first.position.cross(&second.position);
                // The volume fixes the third vector's height, and the strain that is left how far it may lean.
                let rise = volume / normal.norm() / frame[(2, 2)];
                planes += 1;
                let Some(slant) = limit.slant(&x, &y, rise).filter(|_| represents_its_orbit(&second.index, fixed_by))
                else {
                    continue;
                };
                let foot = x * frame[(0, 2)] + y * frame[(1, 2)] + normal * (volume / normal.norm_squared());
                self.thirds(first.index.cross(&second.index), index, &foot, slant * frame[(2, 2)], |third| {
                    let matrix = IMat3::from_columns(&[first.index, second.index, third]);
                    bases += 1;
                    visit(&matrix, stretches(&(self.basis * real(&matrix) * undo)));
                });
            }
        }
        Work::bases(pairs as f64, f64::from(planes), f64::from(bases))
    }

    /// Visits every lattice vector `n` within `radius` Å of `centre` for which `normal · n = index`.
    fn thirds(&self, normal: IVec3, index: i64, centre: &Vec3, radius: f64, mut visit: impl FnMut(IVec3)) {
        if self.planar {
            // The sheet may be turned over.
            if normal.z.abs() == index {
                visit(IVec3::z() * normal.z.signum());
            }
            return;
        }
        let solved = normal.iamax();
        let (i, j) = ((solved + 1) % 3, (solved + 2) % 3);
        let middle = self.dual * centre;
        let span = |k: usize| {
            let limit = radius * self.dual.row(k).norm();
            -floor(limit - middle[k])..floor(middle[k] + limit) + 1
        };
        let (inner, share) = (span(j), 1.0 / normal[solved] as f64);
        for p in span(i) {
            for q in inner.clone() {
                let rest = index - normal[i] * p - normal[j] * q;
                let quotient = floor(rest as f64 * share + 0.5);
                if quotient * normal[solved] == rest {
                    let mut third = IVec3::zeros();
                    (third[i], third[j], third[solved]) = (p, q, quotient);
                    if (self.basis * real(&third) - centre).norm_squared() <= radius * radius {
                        visit(third);
                    }
                }
            }
        }
    }
}
