//! Two faces in one cell, one above the other.

use crate::correspondence::Correspondence;
use crate::crystal::lattice::upright;
use crate::crystal::sublattice::{coset_index, cosets, hermite};
use crate::interface::planar::{disc, lateral, reduction, turn_over};
use crate::math::{IMat3, Mat3, Vec3, coarse, det, inverse, real};
use crate::sides::{Level, Stacked};

/// Each side's outermost atom is at the origin, until the upper one is shifted.
pub struct Stack {
    /// The common cell, with ẑ as its third vector.
    pub cell: Mat3,
    /// That cell in each side's surface cell. The upper side faces down, so its determinant is negative.
    pub supercells: Stacked<IMat3>,
    /// From each side's own frame to the common one.
    pub maps: Stacked<Mat3>,
    /// Each side's surface cell in the common frame.
    nets: Stacked<Mat3>,
}

/// An atom of each side.
pub struct CloseAtoms {
    /// Their numbers among the atoms of one surface cell.
    pub atoms: Stacked<usize>,
    /// Which surface cell of the common cell each is in.
    pub copies: Stacked<usize>,
    /// Where the lower one is, in Å.
    pub from: Vec3,
    /// From there to the upper one, before any shift.
    pub offset: Vec3,
}

impl Stack {
    /// `upper_share` of the strain falls on the upper side.
    pub fn new(bases: Stacked<Mat3>, supercells: Stacked<IMat3>, upper_share: f64) -> Self {
        let own = Stacked::from_fn(|level| bases[level] * real(&supercells[level]));
        let mut cell = upright(&own.lower) * upper_share + upright(&own.upper) * (1.0 - upper_share);
        cell.set_column(2, &Vec3::z());
        let nets = supercells.map(|supercell| cell * inverse(&real(&supercell)));
        let mut maps = own.map(|own| cell * inverse(&own));
        maps.upper.set_column(2, &-Vec3::z());
        Self { cell, supercells, maps, nets }
    }

    /// Takes the upper side's vectors, as seen from above, to the lower side's.
    pub fn deformation(&self) -> Mat3 {
        inverse(&self.maps.lower) * self.maps.upper * turn_over()
    }

    pub fn area(&self) -> f64 {
        self.cell.determinant()
    }

    /// The surface cells of one side in the common cell.
    pub fn copies(&self, level: Level) -> usize {
        det(&self.supercells[level]).unsigned_abs() as usize
    }

    /// The origin of each of those, in Å.
    pub fn origins(&self, level: Level) -> impl Iterator<Item = Vec3> {
        cosets(&self.supercells[level]).map(move |index| self.nets[level] * real(&index))
    }

    /// The lattice of shifts that change nothing. It is the sum of the two, and much finer than the cell.
    pub fn idle_shifts(&self) -> Mat3 {
        let shifts = self.nets.lower * Correspondence::between(&self.supercells.upper, &self.supercells.lower).shifts();
        shifts * real(&reduction(&shifts))
    }

    /// Such a shift is a vector of each net together. This is the lower net's.
    pub fn lower_part(&self, idle_shift: &Vec3) -> Vec3 {
        let to_upper = inverse(&self.nets.upper);
        let miss = |origin: &Vec3| coarse((to_upper * (idle_shift - origin)).map(|x| x - x.round()).amax());
        self.origins(Level::Lower).min_by_key(miss).unwrap_or_default()
    }

    /// Visits the pairs of `atoms` that lie, after the upper side's `shift`, no farther apart sideways than their
    /// `reach`. Those of one lower atom come together.
    pub fn close_atoms(
        &self,
        atoms: &Stacked<Vec<Vec3>>,
        shift: &Vec3,
        reach: impl Fn(Stacked<usize>) -> Option<f64>,
        mut visit: impl FnMut(CloseAtoms),
    ) {
        let form = hermite(&self.supercells.upper);
        for (lower, place) in atoms.lower.iter().enumerate() {
            let partners: Vec<(usize, Vec3, f64)> = (0..atoms.upper.len())
                .filter_map(|upper| {
                    Some((upper, self.maps.upper * atoms.upper[upper], reach(Stacked { lower, upper })?))
                })
                .collect();
            for (copy, origin) in self.origins(Level::Lower).enumerate() {
                let from = self.maps.lower * place + origin;
                for &(upper, to, reach) in &partners {
                    for (index, _) in disc(&self.nets.upper, &lateral(&(to + shift - from)), reach) {
                        let offset = to + self.nets.upper * real(&index) - from;
                        let copies = Stacked { lower: copy, upper: coset_index(&form, index) };
                        visit(CloseAtoms { atoms: Stacked { lower, upper }, copies, from, offset });
                    }
                }
            }
        }
    }
}
