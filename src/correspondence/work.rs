//! Estimates of work. Budgets are spent in these and not by a clock, so that every run on every
//! machine gives the same result.
//!
//! The constants are nanoseconds of one AVX-512 core, from `perf` profiles of pairs with 1 to 54 atoms
//! in their primitive cells. A whole run takes within about a factor of two of its estimate.

use std::ops::Div;

use derive_more::{Add, AddAssign, Mul, Sub, Sum};
use serde::{Deserialize, Serialize};

use crate::assign::LANES;

/// An amount of work.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, Add, AddAssign, Sub, Mul, Sum, Serialize, Deserialize)]
pub struct Work(f64);

impl Work {
    pub const NONE: Self = Self(0.0);
    /// A cross-correlation of a few points, as large cells have.
    pub const SMALL_CORRELATION: Self = Self(3000.0);

    /// How many tasks for other machines this is worth. Each costs some milliseconds to send, and to set its job up.
    pub fn tasks(self) -> usize {
        (self / Self::seconds(0.03)) as usize
    }

    pub const fn seconds(seconds: f64) -> Self {
        Self(seconds * 1e9)
    }

    pub fn microseconds(self) -> f64 {
        self.0 / 1e3
    }

    pub fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    pub fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    /// Sorting this many sublattices into their classes.
    pub fn sublattices(count: f64) -> Self {
        Self(400.0 * count)
    }

    /// Trying pairs of vectors as a cell's first two, measuring the planes of some, and the strains of
    /// the bases that a third vector makes of those.
    pub fn bases(pairs: f64, planes: f64, bases: f64) -> Self {
        Self(3.0 * pairs + 60.0 * planes + 300.0 * bases)
    }

    /// Reducing this many lattices of near coincidences, and measuring this many of their cells.
    pub fn coincidences(lattices: usize, cells: usize) -> Self {
        Self(20_000.0 * lattices as f64 + 100.0 * cells as f64)
    }

    /// The bound of one correspondence, where the mapped crystal's primitive cell has this many atoms.
    pub fn bound(atoms: usize) -> Self {
        Self(400.0 + 30.0 * atoms as f64)
    }

    /// Finding the member that stands for a correspondence's class, under this many pairs of rotations.
    pub fn canonical(rotations: usize) -> Self {
        Self(1000.0 + 4.0 * rotations as f64)
    }

    /// A cross-correlation with these numbers of points along its axes.
    pub fn correlation(reflections: usize, waves: usize, counts: [usize; 3]) -> Self {
        let (points, across) = (counts.iter().product::<usize>(), counts.iter().sum::<usize>());
        Self(2000.0 + (reflections + 40 * waves) as f64 + points as f64 * (15.0 + 0.5 * across as f64))
    }

    /// Laying out both ends of a cell for assignments.
    pub fn layout(atoms: usize) -> Self {
        Self(6000.0 + 100.0 * atoms as f64)
    }

    /// The costs between the atoms of one element.
    pub fn costs(atoms: usize) -> Self {
        Self(100.0 + (atoms * atoms.div_ceil(LANES)) as f64 * 20.0)
    }

    /// Their assignment, given the costs.
    pub fn assignment(atoms: usize) -> Self {
        Self(100.0 + (atoms as f64).powf(1.5) * (15.0 + atoms as f64 / 8.0))
    }

    /// Moving a map to its best shift.
    pub fn centring(atoms: usize) -> Self {
        Self(200.0 + 120.0 * atoms as f64)
    }

    /// Laying out both ends' bonds, counted from each of their atoms.
    pub fn bond_graphs(bonds: usize) -> Self {
        Self(5000.0 + 60.0 * bonds as f64)
    }

    /// Checking this many bonds of partial maps, and sorting the moves that pass.
    pub fn extensions(checks: usize, passed: usize) -> Self {
        Self(200.0 + 15.0 * checks as f64 + 40.0 * passed as f64)
    }

    /// Copying and centring a partial map of this many atoms.
    pub fn partial(atoms: usize) -> Self {
        Self(80.0 + 8.0 * atoms as f64)
    }

    /// Choosing a molecule's turn, from this many costs of single atoms.
    pub fn turning(costs: usize) -> Self {
        Self(100.0 + 6.0 * costs as f64)
    }

    /// Finding this many nearest images, one at a time.
    pub fn images(count: usize) -> Self {
        Self(40.0 * count as f64)
    }

    /// This many distances from one atom to another, each at a block of shifts.
    pub fn misses(count: usize) -> Self {
        Self(300.0 + 6.0 * count as f64)
    }

    /// Finding the true best shift of a map of this many atoms.
    pub fn best_shift(atoms: usize) -> Self {
        Self::distances(atoms) * 6.0
    }

    /// The same, with the figures of the map.
    pub fn motions(atoms: usize) -> Self {
        Self::distances(atoms) * 8.0
    }

    /// The true travel of this many single atoms.
    pub fn distances(count: usize) -> Self {
        Self(250.0 * count as f64)
    }
}

impl Div for Work {
    type Output = f64;

    fn div(self, other: Self) -> f64 {
        self.0 / other.0
    }
}
