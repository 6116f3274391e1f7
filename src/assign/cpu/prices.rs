//! One part's columns with their prices, and the scans that find a row's cheapest columns.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};

use crate::assign::cost::{MAX_COST, Scaled};
use crate::assign::{Block, LANES, Part, Points, Pose};

/// The stored price of a column outside the map. All such columns share the price `level`.
pub const IDLE: i32 = i32::MAX;
/// The price of a column that must not be chosen: padding, or one that a path search has settled.
pub const CLOSED: i32 = -(1 << 29);
/// More than any real `cost − price`.
pub const NEVER: i32 = 1 << 28;

/// A row's cheapest column in each lane.
#[derive(Clone, Copy)]
pub struct CheapestColumns<S: Simd> {
    /// `block << 16 | cost`.
    pub entries: i32x16<S>,
    /// `cost − price`.
    pub values: i32x16<S>,
    /// No column off the list has a lower value. Prices only fall, so this stays true.
    pub limit: i32,
}

/// Keeps the best and the second-best value of each lane as blocks go by.
struct Best<S: Simd> {
    entries: i32x16<S>,
    first: i32x16<S>,
    second: i32x16<S>,
}

impl<S: Simd> Best<S> {
    #[inline(always)]
    fn new(simd: S, reach: i32) -> Self {
        let [entries, first, second] = [MAX_COST, NEVER, reach];
        Self { entries: entries.simd_into(simd), first: first.simd_into(simd), second: second.simd_into(simd) }
    }

    #[inline(always)]
    fn add(&mut self, block: usize, costs: i32x16<S>, values: i32x16<S>) {
        self.entries = values.simd_lt(self.first).select(costs | (block as i32) << 16, self.entries);
        self.second = self.second.min(self.first.max(values));
        self.first = self.first.min(values);
    }

    #[inline(always)]
    fn finish(self) -> CheapestColumns<S> {
        CheapestColumns { entries: self.entries, values: self.first, limit: self.second.reduce_min() }
    }
}

pub struct ColumnPrices<'a> {
    pub part: &'a Part,
    cost: Scaled,
    /// The rows at the current pose.
    moved: Points,
    pub prices: Vec<Block<i32>>,
    /// The price of idle columns.
    pub level: i32,
    /// `prices` with only the core in the map.
    empty: Vec<Block<i32>>,
    /// No price in a block is above its ceiling.
    ceilings: Vec<Block<i32>>,
}

impl<'a> ColumnPrices<'a> {
    pub fn new(part: &'a Part, cost: Scaled) -> Self {
        let price = |core: Option<&bool>| core.map_or(CLOSED, |&core| if core { 0 } else { IDLE });
        let empty: Vec<_> =
            part.core.chunks(LANES).map(|core| Block(std::array::from_fn(|i| price(core.get(i))))).collect();
        let ceilings = vec![Block([CLOSED; LANES]); empty.len().div_ceil(LANES)];
        Self { part, cost, moved: part.row_points.clone(), prices: empty.clone(), level: 0, empty, ceilings }
    }

    #[inline(always)]
    pub fn price(&mut self, column: usize) -> &mut i32 {
        &mut self.prices[column / LANES].0[column % LANES]
    }

    #[inline(always)]
    fn move_rows<S: Simd>(&mut self, simd: S, pose: &Pose) {
        let pose = pose.single();
        for (block, moved) in self.moved.0.iter_mut().enumerate() {
            let [x, y, z] = self.part.row_points.load(simd, block);
            for (axis, row) in moved.iter_mut().zip(&pose) {
                axis.0 = (x * row[0] + y * row[1] + z * row[2] + row[3]).into();
            }
        }
    }

    #[inline(always)]
    pub fn total<S: Simd>(&mut self, simd: S, pose: &Pose, map: &[u32]) -> i64 {
        self.move_rows(simd, pose);
        let mut costs = vec![Block([0; LANES]); self.moved.0.len()];
        self.costs_of_map(simd, map, &mut costs);
        costs.iter().flat_map(|block| block.0).take(map.len()).map(i64::from).sum()
    }

    /// Moves the rows to `pose`, and gives each column in `held` its price.
    #[inline(always)]
    pub fn open<S: Simd>(&mut self, simd: S, pose: &Pose, held: impl Iterator<Item = (u32, i32)>) {
        self.move_rows(simd, pose);
        self.level = 0;
        self.prices.copy_from_slice(&self.empty);
        for (column, price) in held {
            *self.price(column as usize) = price;
        }
        for (block, prices) in self.prices.iter().enumerate() {
            self.ceilings[block / LANES].0[block % LANES] = Self::effective(prices.0.simd_into(simd), 0).reduce_max();
        }
    }

    #[inline(always)]
    fn effective<S: Simd>(stored: i32x16<S>, idle: i32) -> i32x16<S> {
        stored.simd_eq(IDLE).select(i32x16::splat(stored.simd, idle), stored)
    }

    #[inline(always)]
    fn costs<S: Simd>(&self, simd: S, point: [f32; 3], block: usize) -> i32x16<S> {
        let [x, y, z] = self.part.column_points.load(simd, block);
        let (x, y, z) = (x - point[0], y - point[1], z - point[2]);
        self.cost.of(simd, x * x + y * y + z * z)
    }

    /// The cost of each row's column in `map`.
    #[inline(always)]
    pub fn costs_of_map<S: Simd>(&self, simd: S, map: &[u32], costs: &mut [Block<i32>]) {
        for (block, (columns, costs)) in map.chunks(LANES).zip(costs).enumerate() {
            let [mut a, mut b, mut c] = [[0.0; LANES]; 3];
            for (lane, &column) in columns.iter().enumerate() {
                [a[lane], b[lane], c[lane]] = self.part.column_points.get(column as usize);
            }
            let [x, y, z] = self.moved.load(simd, block);
            let (x, y, z) =
                (f32x16::simd_from(simd, a) - x, f32x16::simd_from(simd, b) - y, f32x16::simd_from(simd, c) - z);
            costs.0 = self.cost.of(simd, x * x + y * y + z * z).into();
        }
    }

    /// Lists `row` from the blocks whose box could hold a value below `reach`, idle columns at `idle`.
    #[inline(always)]
    pub fn scan<S: Simd>(&self, simd: S, row: usize, reach: i32, idle: i32) -> CheapestColumns<S> {
        let point = self.moved.get(row);
        let [lows, highs] = &self.part.corners;
        let mut best = Best::new(simd, reach);
        // Four groups of boxes fill one word of flags, so the loop over flags starts less often.
        for (word, ceilings) in self.ceilings.chunks(4).enumerate() {
            let mut near = 0;
            for (k, ceilings) in ceilings.iter().enumerate() {
                let (low, high) = (lows.load(simd, 4 * word + k), highs.load(simd, 4 * word + k));
                let mut squared = f32x16::splat(simd, 0.0);
                for axis in 0..3 {
                    let gap = low[axis].max(point[axis]).min(high[axis]) - point[axis];
                    squared += gap * gap;
                }
                let floor = self.cost.beyond(simd, squared) - i32x16::simd_from(simd, ceilings.0);
                near |= floor.simd_lt(reach).to_bitmask() << (LANES * k);
            }
            while near != 0 {
                let block = 4 * LANES * word + near.trailing_zeros() as usize;
                near &= near - 1;
                let costs = self.costs(simd, point, block);
                best.add(block, costs, costs - Self::effective(self.prices[block].0.simd_into(simd), idle));
            }
        }
        best.finish()
    }

    /// Lists the columns that may leave the map, as the row of a placeholder whose costs are 0.
    #[inline(always)]
    pub fn scan_leavers<S: Simd>(&self, simd: S) -> CheapestColumns<S> {
        let mut best = Best::new(simd, NEVER);
        let (zero, never) = (i32x16::splat(simd, 0), i32x16::splat(simd, NEVER));
        for (block, (prices, empty)) in self.prices.iter().zip(&self.empty).enumerate() {
            let outside_core = i32x16::simd_from(simd, empty.0).simd_eq(IDLE);
            best.add(block, zero, outside_core.select(-Self::effective(prices.0.simd_into(simd), CLOSED), never));
        }
        best.finish()
    }

    /// The values of a stored list's entries at today's prices.
    #[inline(always)]
    pub fn values<S: Simd>(&self, simd: S, entries: &Block<i32>, idle: i32) -> i32x16<S> {
        let mut stored = [0; LANES];
        for (lane, price) in stored.iter_mut().enumerate() {
            *price = self.prices[(entries.0[lane] >> 16) as usize].0[lane];
        }
        (i32x16::simd_from(simd, entries.0) & MAX_COST) - Self::effective(stored.simd_into(simd), idle)
    }

    #[inline(always)]
    pub fn verify<S: Simd>(&mut self, simd: S, pose: &Pose, map: &[u32], prices: &[i32], slack: i32) -> bool {
        let core = &self.part.core;
        let mut taken = vec![false; core.len()];
        let sound = std::iter::zip(map, prices).all(|(&column, &price)| {
            let column = column as usize;
            column < taken.len()
                && !std::mem::replace(&mut taken[column], true)
                && (-NEVER / 2..NEVER / 2).contains(&price)
                && (price <= 0 || core[column])
        });
        if !sound || std::iter::zip(core, &taken).any(|(&core, &taken)| core && !taken) {
            return false;
        }
        self.open(simd, pose, std::iter::zip(map, prices).map(|(&column, &price)| (column, price)));
        let mut costs = vec![Block([0; LANES]); self.moved.0.len()];
        self.costs_of_map(simd, map, &mut costs);
        for (row, price) in prices.iter().enumerate() {
            let least = costs[row / LANES].0[row % LANES] - price - slack;
            if self.scan(simd, row, least, 0).values.reduce_min() < least {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    pub fn matrix<S: Simd>(&mut self, simd: S, pose: &Pose) -> Vec<Vec<i32>> {
        self.open(simd, pose, std::iter::empty());
        let mut matrix = vec![Vec::new(); self.part.rows.len()];
        for (row, costs) in matrix.iter_mut().enumerate() {
            for block in 0..self.prices.len() {
                costs.extend(self.costs(simd, self.moved.get(row), block).to_array());
            }
            costs.truncate(self.part.columns.len());
        }
        matrix
    }
}
