//! Which lattice vector of one crystal becomes which of the other.

use serde::{Deserialize, Serialize};

use super::Lattices;
use crate::crystal::lattice::reduction;
use crate::crystal::sublattice;
use crate::math::{IMat3, Mat3, adjugate, det, gcd, inverse, real};
use crate::sides::Roles;

/// A rational matrix, in lowest terms, from the mapping lattice's coordinates to the mapped one's.
/// It does not depend on the cell it was found in, so taking it is the cell reduction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "(i64, [[i64; 3]; 3])", into = "(i64, [[i64; 3]; 3])")]
pub struct Correspondence {
    pub(super) denominator: i64,
    /// Column by column.
    pub(super) numerator: [[i64; 3]; 3],
}

impl From<(i64, [[i64; 3]; 3])> for Correspondence {
    fn from((denominator, numerator): (i64, [[i64; 3]; 3])) -> Self {
        Self { denominator, numerator }
    }
}

impl From<Correspondence> for (i64, [[i64; 3]; 3]) {
    fn from(Correspondence { denominator, numerator }: Correspondence) -> Self {
        (denominator, numerator)
    }
}

impl Correspondence {
    /// The one that takes the supercell `mapping`, which must be regular, to the supercell `mapped`.
    pub fn between(mapping: &IMat3, mapped: &IMat3) -> Self {
        Self::new(mapped * adjugate(mapping), det(mapping))
    }

    pub fn new(numerator: IMat3, denominator: i64) -> Self {
        // Enumeration makes millions, and most are in lowest terms already.
        let common =
            numerator.iter().fold(denominator, |g, &x| if g == 1 { 1 } else { gcd(x, g) }) * denominator.signum();
        Self {
            denominator: denominator / common,
            numerator: if common == 1 { numerator } else { numerator / common }.into(),
        }
    }

    pub fn numerator(&self) -> IMat3 {
        self.numerator.into()
    }

    pub fn denominator(&self) -> i64 {
        self.denominator
    }

    /// Itself and, if `wanted`, the one that takes each vector to the opposite: a mechanism to the mirror image.
    pub fn with_mirrored(self, wanted: bool) -> impl Iterator<Item = Self> {
        std::iter::once(self).chain(wanted.then(|| Self { numerator: (-self.numerator()).into(), ..self }))
    }

    /// The way back, from the mapped lattice's coordinates to the mapping one's.
    pub fn inverse(&self) -> Self {
        Self::between(&self.numerator(), &(IMat3::identity() * self.denominator))
    }

    /// How many primitive cells of the mapping crystal the correspondence's own cell holds.
    pub fn index(&self) -> i64 {
        det(&sublattice::preimage(&self.numerator(), self.denominator)).abs()
    }

    /// The smallest cell that it keeps whole, reduced, as a supercell of each lattice.
    pub fn supercells(&self, lattices: &Lattices) -> Roles<IMat3> {
        let cell = sublattice::hermite(&sublattice::preimage(&self.numerator(), self.denominator));
        let cell = cell * lattices.reduction(&cell);
        Roles { mapping: cell, mapped: self.numerator() * cell / self.denominator }
    }

    /// The linear map from the mapping crystal's Cartesian frame to the mapped one's.
    pub fn deformation(&self, lattices: &Lattices) -> Mat3 {
        lattices.mapped * real(&self.numerator()) * inverse(&lattices.mapping) / self.denominator as f64
    }

    /// The lattice of shifts between the crystals that change nothing, in the mapped one's coordinates.
    pub fn shifts(&self) -> Mat3 {
        let (units, numerator) = (IMat3::identity() * self.denominator, self.numerator());
        let both = sublattice::span(units.column_iter().chain(numerator.column_iter()).map(Into::into));
        real(&both.unwrap_or(units)) / self.denominator as f64
    }
}

impl Lattices {
    pub fn bases(&self) -> Roles<Mat3> {
        Roles { mapping: self.mapping, mapped: self.mapped }
    }

    /// Every sublattice of the given index.
    pub fn sublattices(&self, index: i64) -> Vec<IMat3> {
        if !self.planar {
            return sublattice::all_of_index(index).collect();
        }
        let heights = (1..=index).filter(|height| index % height == 0);
        heights.flat_map(|c| (0..c).map(move |b| IMat3::new(index / c, 0, 0, b, c, 0, 0, 0, 1))).collect()
    }

    /// The change of basis that reduces a supercell of the mapping lattice. A plane keeps ẑ last.
    pub fn reduction(&self, supercell: &IMat3) -> IMat3 {
        self.reduction_of(&(self.mapping * real(supercell)))
    }

    /// The same for any basis.
    pub fn reduction_of(&self, basis: &Mat3) -> IMat3 {
        if !self.planar {
            return reduction(basis);
        }
        let mut basis = *basis;
        basis.set_column(2, &(basis.column(2).normalize() * 2.0 * basis.norm()));
        let mut change = reduction(&basis);
        if change[(2, 2)] < 0 {
            change.columns_mut(1, 2).neg_mut();
        }
        change
    }
}
