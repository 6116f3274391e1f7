//! The cost of a connection, as a whole number. `shaders/common.wgsl` holds the same formulas.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};

/// Longer connections all cost this much. It lets a cost share a word with its column.
pub const MAX_COST: i32 = (1 << 15) - 1;
/// Cost units in one spacing between atoms, or in the depth of a bond.
pub const UNIT: i32 = 2048;

/// What a connection of length `d` costs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cost {
    /// `d`.
    Distance,
    /// `d²`.
    Squared,
    /// `(r/d)¹² − 2 (r/d)⁶`, with `r` in Å.
    LennardJones { radius: f64 },
}

/// A cost, and the factor that makes its whole-number form independent of the crystal's size.
#[derive(Debug, Clone, Copy)]
pub struct Scaled {
    pub cost: Cost,
    pub factor: f32,
}

impl Scaled {
    /// `spacing` is the typical distance between atoms, in Å.
    pub fn new(cost: Cost, spacing: f64) -> Self {
        let factor = match cost {
            Cost::Distance => f64::from(UNIT) / spacing,
            Cost::Squared => f64::from(UNIT) / 2.0 / spacing.powi(2),
            Cost::LennardJones { radius } => radius * radius,
        };
        Self { cost, factor: factor as f32 }
    }

    /// The costs of connections with these squared lengths. No step is fused or approximated, so
    /// every instruction set gives the same numbers.
    #[inline(always)]
    pub fn of<S: Simd>(&self, simd: S, squared: f32x16<S>) -> i32x16<S> {
        let cost = match self.cost {
            Cost::Distance => squared.sqrt() * self.factor,
            Cost::Squared => squared * self.factor,
            Cost::LennardJones { .. } => {
                let ratio = f32x16::splat(simd, self.factor) / squared.max(self.factor / 4.0);
                let above_minimum = ratio * ratio * ratio - 1.0;
                above_minimum * above_minimum * UNIT as f32
            }
        };
        cost.min(MAX_COST as f32).to_int()
    }

    /// The least cost of any connection at least this long.
    #[inline(always)]
    pub fn beyond<S: Simd>(&self, simd: S, squared: f32x16<S>) -> i32x16<S> {
        let repulsive = matches!(self.cost, Cost::LennardJones { .. });
        self.of(simd, if repulsive { squared.max(self.factor) } else { squared })
    }
}
