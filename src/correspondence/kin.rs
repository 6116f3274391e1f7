//! Correspondences that differ only by slip on one lattice plane, and so are *kin*.
//!
//! Take two vectors of the plane and a third that rises one plane, in each lattice. A correspondence is then the matrix
//! `[A t; 0 r]`: `A` maps the plane, `r` counts the mapped planes for each mapping plane, and `t` slides each plane over the last.
//! Its kin have the same `A` and `r` and another `t`, so that the difference has rank one.
//!
//! Let `A` keep a cell of `p` plane cells whole, and let `Λ = Z² + A Z²` be the slides that change nothing. The correspondence
//! repeats after `k` planes if `k r` is whole and `k t` is in `Λ`, and its cell then holds `p k` primitive cells. So the kin with
//! the smallest cell have `t = λ / k`, for the least `k` at which a point `λ` of `Λ` lies near `k t`.

use itertools::{Itertools, iproduct};

use super::{Correspondence, Lattices};
use crate::crystal::lattice::{points_within, reduction};
use crate::crystal::sublattice::{coprime, plane_basis};
use crate::math::{IMat3, IVec3, Mat3, Vec3, adjugate, det, gcd, inverse, real, rounded};
use crate::sides::{Role, Roles};

/// A convention: the greatest shear between kin. Bain's correspondence with slip every four planes has 0.5 at one end and 0.53 at
/// the other. Much more would relate any two, since every point of a plane is that near a lattice point.
const GREATEST_SHEAR: f64 = 0.54;
/// A heuristic: the slip plane is a simple one of either lattice, or of the correspondence's own cell. Its planes are at least this
/// share of the cube root of that cell's volume apart, which takes in {123} of bcc and {112} of fcc.
const LEAST_SPACING: f64 = 0.31;
/// Kin are not sought with more plane cells than this in their own, which would explain nothing.
const MOST_PLANE_CELLS: i64 = 64;

/// A correspondence that slip makes into a given one.
#[derive(Debug, Clone, Copy)]
pub struct Kin {
    /// In the frames of the given one.
    pub correspondence: Correspondence,
    /// The slip plane, in each primitive cell.
    pub planes: Roles<IVec3>,
    /// Whether that plane is simple in either lattice, and not only in the correspondence's own cell.
    pub is_simple: bool,
    /// The slip's direction, in each crystal's Cartesian frame.
    pub vectors: Roles<Vec3>,
    pub shears: Roles<f64>,
    /// The mean number of each lattice's planes from one slip to the next.
    pub periods: Roles<f64>,
}

pub struct KinSearch {
    lattices: Lattices,
    simple_planes: Roles<Vec<IVec3>>,
}

/// A correspondence on the vectors of one plane: `[A t; 0 r]`, times its denominator.
struct OnPlane {
    planes: Roles<IVec3>,
    bases: Roles<IMat3>,
    numerator: IMat3,
    denominator: i64,
    /// `A` alone, with the third vector kept.
    within: Correspondence,
    /// `p`.
    plane_cells: i64,
}

/// The slides within one plane. They are in the mapped plane's coordinates, times the denominator.
struct Slides {
    /// A reduced basis of `Λ`.
    idle: IMat3,
    /// From a slide to its vector in each crystal.
    to_vector: Roles<Mat3>,
    /// Each lattice's planes for one plane of the mapping lattice, and their height in Å.
    planes_per_plane: Roles<f64>,
    heights: Roles<f64>,
}

impl Slides {
    fn new(on_plane: &OnPlane, lattices: &Lattices) -> Self {
        let (within, denominator) = (&on_plane.within, on_plane.denominator as f64);
        let cells = lattices.bases().zip(on_plane.bases).map(|(basis, change)| basis * real(&change));
        let back = inverse(&(real(&within.numerator()) / within.denominator() as f64));
        let to_vector = Roles { mapping: cells.mapping * back, mapped: cells.mapped }.map(|cell| cell / denominator);
        let idle = rounded(&(within.shifts() * denominator));
        let flat = Lattices { planar: true, ..*lattices };
        let idle = idle * flat.reduction_of(&upright_third(&(to_vector.mapping * real(&idle))));

        let planes_per_plane = Roles { mapping: 1.0, mapped: on_plane.numerator[(2, 2)] as f64 / denominator };
        let spacing =
            |role: Role| 1.0 / (inverse(&lattices.bases()[role]).transpose() * real(&on_plane.planes[role])).norm();
        Self {
            idle,
            to_vector,
            planes_per_plane,
            heights: Roles::from_fn(|role| spacing(role) * planes_per_plane[role]),
        }
    }
}

/// Of a plane and its opposite, the one whose first index is positive.
fn unsigned(plane: IVec3) -> IVec3 {
    coprime(&plane) * plane.iter().find(|&&index| index != 0).map_or(1, |index| index.signum())
}

/// The planes of a cell that are simple, or at least `spacing` Å apart.
fn simple_planes(basis: &Mat3, spacing: f64) -> Vec<IVec3> {
    let reciprocal = inverse(basis).transpose();
    let change = reduction(&reciprocal);
    let spacing = spacing.min(LEAST_SPACING * basis.determinant().abs().cbrt());
    let planes = points_within(&(reciprocal * real(&change)), &Vec3::zeros(), spacing.recip())
        .into_iter()
        .map(|(index, _)| change * index);
    planes.filter(|plane| *plane != IVec3::zeros() && unsigned(*plane) == *plane).collect()
}

impl OnPlane {
    fn new(correspondence: &Correspondence, plane: IVec3) -> Option<Self> {
        let (mapping, denominator) = (plane_basis(&plane), correspondence.denominator());
        let mut images = correspondence.numerator() * mapping;
        let rising = IVec3::from(images.column(2));
        images.set_column(2, &IVec3::zeros());
        let plane_cells = Correspondence::new(images, denominator).index();
        if plane_cells > MOST_PLANE_CELLS {
            return None;
        }
        let normal = coprime(&images.column(0).cross(&images.column(1)));
        let mapped_plane = normal * normal.dot(&rising).signum();
        let mapped = plane_basis(&mapped_plane);
        let numerator = adjugate(&mapped) * correspondence.numerator() * mapping;
        let mut within = numerator;
        within.set_column(2, &(IVec3::z() * denominator));
        let (planes, bases) = (Roles { mapping: plane, mapped: mapped_plane }, Roles { mapping, mapped });
        Some(Self {
            planes,
            bases,
            numerator,
            denominator,
            within: Correspondence::new(within, denominator),
            plane_cells,
        })
    }

    /// The kin with the smallest cell, if that holds at most `largest` primitive cells.
    fn simplest_kin(&self, lattices: &Lattices, largest: i64) -> Vec<Kin> {
        let rise = self.numerator[(2, 2)];
        let (step, most) = (self.denominator / gcd(rise, self.denominator), largest / self.plane_cells);
        if step > most {
            return Vec::new();
        }
        let slides = Slides::new(self, lattices);
        let per_plane = inverse(&real(&slides.idle)) * real(&self.slide());
        for repeat in (step..=most).step_by(step as usize) {
            let nearest = rounded(&(per_plane * repeat as f64));
            let around = iproduct!(-1..=1, -1..=1).map(|(x, y)| slides.idle * (nearest + IVec3::new(x, y, 0)));
            let found = around.filter_map(|point| self.kin(&slides, point, repeat)).collect_vec();
            if !found.is_empty() {
                return found;
            }
        }
        Vec::new()
    }

    /// `t`, times the denominator.
    fn slide(&self) -> IVec3 {
        IVec3::new(self.numerator[(0, 2)], self.numerator[(1, 2)], 0)
    }

    /// The correspondence that slides by `point` in `repeat` planes, if it is kin and not this one.
    fn kin(&self, slides: &Slides, point: IVec3, repeat: i64) -> Option<Kin> {
        let (Slides { idle, to_vector, planes_per_plane, heights }, rise) = (slides, self.numerator[(2, 2)]);
        let slipped = self.slide() * repeat - point;
        let vector = |role: Role| to_vector[role] * real(&slipped) / repeat as f64;
        let shear = |role: Role| vector(role).norm() / heights[role];
        if slipped == IVec3::zeros() || Role::BOTH.into_iter().any(|role| shear(role) > GREATEST_SHEAR) {
            return None;
        }
        // In `repeat · |det idle|` planes it slips by this many of the shortest idle slides along its direction.
        let slips = (adjugate(idle) * slipped).iter().fold(0, |common, &x| gcd(common, x));
        let period = (repeat * det(idle).abs()) as f64 / slips as f64;
        let mut numerator = self.numerator * repeat;
        numerator.set_column(2, &(point + IVec3::z() * rise * repeat));
        Some(Kin {
            correspondence: Correspondence::new(
                self.bases.mapped * numerator * adjugate(&self.bases.mapping),
                self.denominator * repeat,
            ),
            planes: self.planes,
            is_simple: false,
            vectors: Roles::from_fn(vector),
            shears: Roles::from_fn(shear),
            periods: planes_per_plane.map(|planes| planes * period),
        })
    }
}

/// The same first two vectors, and their normal as the third.
fn upright_third(basis: &Mat3) -> Mat3 {
    Mat3::from_columns(&[basis.column(0).into(), basis.column(1).into(), basis.column(0).cross(&basis.column(1))])
}

impl KinSearch {
    pub fn new(lattices: Lattices) -> Self {
        Self { lattices, simple_planes: lattices.bases().map(|basis| simple_planes(&basis, f64::INFINITY)) }
    }

    /// On each simple plane, the kin with the smallest cell, unless that is larger than its own. A sheet slips only within itself.
    pub fn kin_of(&self, correspondence: &Correspondence) -> Vec<Kin> {
        let of_mapped =
            self.simple_planes.mapped.iter().map(|plane| unsigned(correspondence.numerator().transpose() * plane));
        // A slip by the shortest lattice vector b, once in each distance d, is a shear of |b| / d.
        let (cell, lattice) = (correspondence.supercells(&self.lattices).mapping, self.lattices.mapping);
        let of_cell = simple_planes(&(lattice * real(&cell)), lattice.column(0).norm() / GREATEST_SHEAR);
        let of_cell = of_cell.into_iter().map(|plane| unsigned(adjugate(&cell).transpose() * plane));
        let simple = self.simple_planes.mapping.iter().copied().chain(of_mapped).map(|plane| (plane, true));
        let planes = simple.chain(of_cell.map(|plane| (plane, false))).unique_by(|&(plane, _)| plane);
        let (own, mut found) = (correspondence.index(), Vec::new());
        for (plane, is_simple) in planes.filter(|(plane, _)| !self.lattices.planar || plane.z == 0) {
            let kin = OnPlane::new(correspondence, plane)
                .map_or(Vec::new(), |on_plane| on_plane.simplest_kin(&self.lattices, own));
            found.extend(kin.into_iter().map(|kin| Kin { is_simple, ..kin }));
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::testing::random_crystal;

    #[test]
    fn a_planted_slip_is_found_and_every_kin_differs_by_a_shear_of_its_size() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(0);
        for _ in 0..30 {
            let [mapping, mapped] = [(); 2].map(|()| random_crystal(&mut rng, &["Fe"], None).cell.basis);
            let (lattices, period) = (Lattices { mapping, mapped, planar: false }, rng.random_range(7..20));
            let slipped = Correspondence::new(IMat3::identity() * period + IVec3::x() * IVec3::z().transpose(), period);
            let found = KinSearch::new(lattices).kin_of(&slipped);
            let planted =
                found.iter().find(|kin| kin.correspondence == Correspondence::new(IMat3::identity(), 1)).unwrap();
            assert_eq!((planted.planes.mapping, planted.periods.mapping), (IVec3::z(), period as f64));
            for kin in &found {
                let shear = inverse(&kin.correspondence.deformation(&lattices)) * slipped.deformation(&lattices)
                    - Mat3::identity();
                assert!((shear * shear).amax() < 1e-9 && (shear.norm() - kin.shears.mapping).abs() < 1e-9);
            }
        }
    }
}
