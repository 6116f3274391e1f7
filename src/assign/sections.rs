//! The two sections, laid out for the solvers.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::Cost;
use super::cost::Scaled;
use crate::math::Vec3;
use crate::sides::Roles;

/// Atoms to a block: one AVX-512 register.
pub const LANES: usize = 16;
/// The most columns in a part: a block's number must fit in 13 bits.
pub const MAX_COLUMNS: usize = LANES << 13;

/// One value for each atom of a block, on a cache line of its own.
#[derive(Debug, Clone, Copy, PartialEq)]
#[repr(align(64))]
pub struct Block<T>(pub [T; LANES]);

/// Points in blocks, with x, y and z apart. The last block is padded with the origin.
#[derive(Debug, Clone, Default)]
pub struct Points(pub Vec<[Block<f32>; 3]>);

impl Points {
    pub fn new(points: &[Vec3]) -> Self {
        let axis = |chunk: &[Vec3], k: usize| Block(std::array::from_fn(|i| chunk.get(i).map_or(0.0, |p| p[k] as f32)));
        Self(points.chunks(LANES).map(|chunk| std::array::from_fn(|k| axis(chunk, k))).collect())
    }

    /// The x, y and z of one block.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, block: usize) -> [f32x16<S>; 3] {
        let [x, y, z] = &self.0[block];
        [x.0.simd_into(simd), y.0.simd_into(simd), z.0.simd_into(simd)]
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> [f32; 3] {
        let [x, y, z] = &self.0[index / LANES];
        [x.0[index % LANES], y.0[index % LANES], z.0[index % LANES]]
    }
}

/// One rectangular assignment problem, usually one species. Every row gets a column of its own.
#[derive(Debug, Clone)]
pub struct Part {
    /// Atoms of the mapping section, in Å.
    pub rows: Vec<Vec3>,
    /// Atoms of the mapped section, ordered so that each block is a compact box.
    pub columns: Vec<Vec3>,
    /// Whether each column must be matched. That is the limit of a large bonus on its costs.
    pub core: Vec<bool>,
    pub(super) row_points: Points,
    pub(super) column_points: Points,
    /// The same again, one point after another.
    single_columns: Vec<[f32; 3]>,
    /// The two opposite corners of each block's box.
    pub(super) corners: [Points; 2],
}

impl Part {
    /// The first `core` columns must be matched. `core ≤ rows ≤ columns ≤ MAX_COLUMNS`.
    pub fn new(rows: Vec<Vec3>, columns: &[Vec3], core: usize) -> Self {
        let order = spatial_order(columns);
        let columns: Vec<Vec3> = order.iter().map(|&j| columns[j]).collect();
        let corners =
            [0, 1].map(|k| Points::new(&columns.chunks(LANES).map(|block| corners(block)[k]).collect::<Vec<_>>()));
        Self {
            row_points: Points::new(&rows),
            column_points: Points::new(&columns),
            single_columns: columns.iter().map(|point| point.cast().into()).collect(),
            core: order.iter().map(|&j| j < core).collect(),
            rows,
            columns,
            corners,
        }
    }
}

/// The lowest and the highest corner of the box around some points.
pub(super) fn corners(points: &[Vec3]) -> [Vec3; 2] {
    [Vec3::inf, Vec3::sup].map(|extreme| points.iter().fold(points[0], |a, b| extreme(&a, b)))
}

/// An order of the points in which each run of them is compact.
pub(super) fn spatial_order(points: &[Vec3]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..points.len()).collect();
    sort_spatially(&mut order, points);
    order
}

/// Halves the points along their longest extent, again and again. Within a block the axes take
/// turns instead, so a lane is the same corner of every block, and neighbours differ in lane.
fn sort_spatially(order: &mut [usize], points: &[Vec3]) {
    let (axis, split) = match order.len() {
        0 | 1 => return,
        count @ ..=LANES => ((count - 1).ilog2() as usize % 3, count.next_power_of_two() / 2),
        count => {
            let [low, high] = corners(&order.iter().map(|&j| points[j]).collect::<Vec<_>>());
            // Halves are whole pairs of blocks, which are the GPU's tiles.
            let unit = if count > 2 * LANES { 2 * LANES } else { LANES };
            ((high - low).imax(), count.div_ceil(unit).div_ceil(2) * unit)
        }
    };
    // The small tilt breaks the ties of a lattice plane in one direction, which keeps halves compact.
    let key = |j: usize| points[j][axis] + 1e-3 * points[j][(axis + 1) % 3] + 1e-6 * points[j][(axis + 2) % 3];
    order.sort_by(|&i, &j| key(i).total_cmp(&key(j)));
    let (left, right) = order.split_at_mut(split);
    sort_spatially(left, points);
    sort_spatially(right, points);
}

/// Everything that the starts of one search share.
#[derive(Debug, Clone)]
pub struct Sections {
    pub parts: Vec<Part>,
    pub(super) cost: Scaled,
}

impl Sections {
    /// `spacing` is the typical distance between the mapped section's atoms, in Å.
    pub fn new(parts: Vec<Part>, cost: Cost, spacing: f64) -> Self {
        Self { parts, cost: Scaled::new(cost, spacing) }
    }

    /// The atoms of each section.
    pub fn sizes(&self) -> Roles<usize> {
        Roles { mapping: self.row_count(), mapped: self.column_count() }
    }

    pub fn row_count(&self) -> usize {
        self.parts.iter().map(|part| part.rows.len()).sum()
    }

    pub fn column_count(&self) -> usize {
        self.parts.iter().map(|part| part.columns.len()).sum()
    }

    /// Each part, and where its rows lie in a map.
    pub fn spans(&self) -> impl Iterator<Item = (&Part, std::ops::Range<usize>)> {
        self.parts.iter().scan(0, |first, part| {
            *first += part.rows.len();
            Some((part, *first - part.rows.len()..*first))
        })
    }

    /// The two ends of each connection of `map`: the mapping section's atom, then the mapped one's.
    pub fn connections(&self, map: &[u32]) -> Vec<(Vec3, Vec3)> {
        let ends = self.spans().flat_map(|(part, span)| {
            std::iter::zip(&part.rows, &map[span]).map(|(row, &column)| (*row, part.columns[column as usize]))
        });
        ends.collect()
    }

    /// Writes the mapped atom of each row into `targets`, which must hold as many points.
    pub fn gather(&self, map: &[u32], targets: &mut Points) {
        for (part, span) in self.spans() {
            let columns = &part.single_columns[..];
            for block in span.start / LANES..span.end.div_ceil(LANES) {
                let (first, [x, y, z]) = (span.start.max(block * LANES), &mut targets.0[block]);
                for (lane, &column) in (first % LANES..LANES).zip(&map[first..span.end]) {
                    [x.0[lane], y.0[lane], z.0[lane]] = columns[column as usize];
                }
            }
        }
    }
}
