//! The linear assignment problem of one periodic cell: small and dense.
//!
//! **The dual bound.** Give each column a price `v_j`, of at most 0 if there are more columns than rows, and let `u_i` be at
//! most every `c_ij − v_j` of row `i`. A map takes each row once and each column at most once, so
//!
//! ```text
//! its total = Σ (c_ij − v_j) + Σ v_j over its columns ≥ Σ u_i + Σ v_j over all columns.
//! ```
//!
//! [`LinearAssignment::reduce`] starts from the column minima as `v`, and the row minima that are left as `u`. In
//! [`LinearAssignment::augment`], a path of length `L` from a free row lowers some prices and raises their owners' `u` alike.
//! It raises the free row's `u` to `L`, and so the bound by as much. When no row is free, the bound is the map's own total.
//! So a problem that is too dear is given up long before it is solved.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, i32x16};

use crate::assign::{Block, LANES, cpu};

const NONE: usize = usize::MAX;
/// More than any path's length. It keeps padding and settled columns out of every minimum.
const FAR: i32 = 1 << 29;

type LaneRow = Vec<Block<i32>>;

fn entry(row: &[Block<i32>], column: usize) -> i32 {
    row[column / LANES].0[column % LANES]
}

fn entry_mut(row: &mut [Block<i32>], column: usize) -> &mut i32 {
    &mut row[column / LANES].0[column % LANES]
}

#[inline(always)]
fn load<S: Simd>(simd: S, block: &Block<i32>) -> i32x16<S> {
    block.0.simd_into(simd)
}

/// Storage for solving one problem after another. Costs are between 0 and 2²⁴, and there are no more
/// rows than columns.
#[derive(Default)]
pub struct LinearAssignment {
    columns: usize,
    /// Blocks to a row.
    width: usize,
    costs: LaneRow,
    prices: LaneRow,
    /// Each row's least `cost − price`, before any path was searched.
    minima: Vec<i32>,
    /// Each row's column, and each column's row.
    map: Vec<usize>,
    owners: Vec<usize>,
    distances: LaneRow,
    parents: LaneRow,
    /// 0 for an open column, and `FAR` for one that the current search has passed.
    closed: LaneRow,
    settled: Vec<(usize, i32)>,
}

impl LinearAssignment {
    /// Makes room for a problem, whose costs are to be set next.
    pub fn resize(&mut self, rows: usize, columns: usize) {
        (self.columns, self.width) = (columns, columns.div_ceil(LANES));
        self.costs.resize(rows * self.width, Block([0; LANES]));
        for row in [&mut self.prices, &mut self.distances, &mut self.parents, &mut self.closed] {
            row.resize(self.width, Block([0; LANES]));
        }
        self.minima.resize(rows, 0);
        self.map.resize(rows, NONE);
        self.owners.resize(columns, NONE);
    }

    /// The costs of each row, in blocks. Padding may hold any cost.
    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [Block<i32>]> {
        self.costs.chunks_exact_mut(self.width.max(1))
    }

    pub fn set(&mut self, row: usize, column: usize, cost: i32) {
        *entry_mut(&mut self.costs[row * self.width..], column) = cost;
    }

    fn reduced_cost(&self, row: usize, column: usize) -> i32 {
        entry(&self.costs[row * self.width..], column) - entry(&self.prices, column)
    }

    /// After solving: no map that joins these two costs less than the optimum plus this. It is `c_ij − v_j − u_i`, by which
    /// that map exceeds the dual bound in this one row.
    pub fn cost_of_joining(&self, row: usize, column: usize) -> i32 {
        self.reduced_cost(row, column) - self.reduced_cost(row, self.map[row])
    }

    /// After solving: each row's column.
    pub fn map(&self) -> &[usize] {
        &self.map
    }

    /// Solves the problem whatever it costs, and returns each row's column.
    pub fn solve(&mut self) -> &[usize] {
        dispatch!(cpu::level(), simd => self.solve_with(simd));
        &self.map
    }

    #[inline(always)]
    fn solve_with<S: Simd>(&mut self, simd: S) {
        self.reduce(simd);
        self.augment(simd, i64::MAX);
    }

    /// The first step: the sum of the column minima, then of the row minima that are left.
    #[inline(always)]
    pub fn reduce<S: Simd>(&mut self, simd: S) -> i64 {
        // Only where every column will be taken may each start at its least cost.
        let square = self.map.len() == self.columns;
        self.prices.fill(Block([if square { FAR } else { 0 }; LANES]));
        for row in self.costs.chunks_exact(self.width.max(1)).filter(|_| square) {
            for (price, cost) in self.prices.iter_mut().zip(row) {
                load(simd, price).min(load(simd, cost)).store_array(&mut price.0);
            }
        }
        let mut total: i64 = (0..self.columns).map(|column| i64::from(entry(&self.prices, column))).sum();
        (self.columns..self.width * LANES).for_each(|column| *entry_mut(&mut self.prices, column) = -FAR);
        for (row, minimum) in self.costs.chunks_exact(self.width.max(1)).zip(&mut self.minima) {
            let mut least = i32x16::splat(simd, FAR);
            for (price, cost) in self.prices.iter().zip(row) {
                least = least.min(load(simd, cost) - load(simd, price));
            }
            *minimum = least.reduce_min();
            total += i64::from(*minimum);
        }
        total
    }

    /// The second step. Returns how much the optimum exceeds the first step's bound, or `None` as soon
    /// as that is sure to be more than `limit`.
    #[inline(always)]
    pub fn augment<S: Simd>(&mut self, simd: S, limit: i64) -> Option<i64> {
        self.owners.fill(NONE);
        for row in 0..self.map.len() {
            self.map[row] = self.cheapest_free(simd, row);
            if self.map[row] != NONE {
                self.owners[self.map[row]] = row;
            }
        }
        let mut rise = 0;
        for root in 0..self.map.len() {
            if self.map[root] != NONE {
                continue;
            }
            let (mut column, length) = self.shortest_path(simd, root);
            rise += i64::from(length - self.minima[root]);
            if rise > limit {
                return None;
            }
            for &(column, distance) in &self.settled {
                *entry_mut(&mut self.prices, column) -= length - distance;
            }
            while column != NONE {
                let row = entry(&self.parents, column) as usize;
                self.owners[column] = row;
                column = std::mem::replace(&mut self.map[row], column);
            }
        }
        Some(rise)
    }

    /// A column with no owner that gives `row` its minimum, or `NONE`.
    #[inline(always)]
    fn cheapest_free<S: Simd>(&self, simd: S, row: usize) -> usize {
        for (block, (price, cost)) in self.prices.iter().zip(&self.costs[row * self.width..]).enumerate() {
            let mut lanes = (load(simd, cost) - load(simd, price)).simd_eq(self.minima[row]).to_bitmask();
            while lanes != 0 {
                let column = block * LANES + lanes.trailing_zeros() as usize;
                if self.owners[column] == NONE {
                    return column;
                }
                lanes &= lanes - 1;
            }
        }
        NONE
    }

    /// Dijkstra's search from `root` to the nearest column with no owner: that column, and its distance.
    #[inline(always)]
    fn shortest_path<S: Simd>(&mut self, simd: S, root: usize) -> (usize, i32) {
        self.distances.fill(Block([FAR; LANES]));
        self.closed.fill(Block([0; LANES]));
        self.settled.clear();
        let (mut row, mut offset) = (root, 0);
        loop {
            let (mut least, mut blocks) = (i32x16::splat(simd, i32::MAX), i32x16::splat(simd, 0));
            let state = self.distances.iter_mut().zip(&mut self.parents).zip(&self.closed);
            let offers = self.costs[row * self.width..].iter().zip(&self.prices);
            for (block, (((distance, parent), closed), (cost, price))) in (0..).zip(state.zip(offers)) {
                let (through, before) = (load(simd, cost) - load(simd, price) + offset, load(simd, distance));
                let shorter = through.simd_lt(before);
                shorter.select(i32x16::splat(simd, row as i32), load(simd, parent)).store_array(&mut parent.0);
                through.min(before).store_array(&mut distance.0);
                let open = through.min(before) + load(simd, closed);
                blocks = open.simd_lt(least).select(i32x16::splat(simd, block), blocks);
                least = least.min(open);
            }
            let nearest = least.reduce_min();
            let lane = least.simd_eq(nearest).to_bitmask().trailing_zeros() as usize % LANES;
            let column = blocks.to_array()[lane] as usize * LANES + lane;
            if self.owners[column] == NONE {
                return (column, nearest);
            }
            *entry_mut(&mut self.closed, column) = FAR;
            self.settled.push((column, nearest));
            row = self.owners[column];
            offset = nearest - self.reduced_cost(row, column);
        }
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// The least total, by dynamic programming over the sets of columns taken.
    fn optimum(costs: &[Vec<i32>], columns: usize) -> i64 {
        let mut best = vec![0; 1 << columns];
        let sets = || (1usize..1 << columns).filter(|set| set.count_ones() as usize <= costs.len());
        for set in sets() {
            let row = &costs[set.count_ones() as usize - 1];
            let last = (0..columns).filter(|column| set >> column & 1 == 1);
            best[set] = last.map(|column| best[set ^ 1 << column] + i64::from(row[column])).min().unwrap();
        }
        sets().filter(|set| set.count_ones() as usize == costs.len()).map(|set| best[set]).min().unwrap()
    }

    #[test]
    fn totals_are_optimal_and_a_limit_refuses_only_what_exceeds_it() {
        let (mut rng, mut assignment) = (rand_pcg::Pcg64::seed_from_u64(0), LinearAssignment::default());
        for trial in 0..60 {
            let columns = [1, 2, 5, 9, 17][trial % 5];
            let rows = if trial % 3 == 0 { rng.random_range(1..=columns) } else { columns };
            let highest = if trial % 2 == 0 { 4 } else { 1 << 24 };
            let costs: Vec<Vec<i32>> =
                (0..rows).map(|_| (0..columns).map(|_| rng.random_range(0..highest)).collect()).collect();
            assignment.resize(rows, columns);
            (0..rows * columns).for_each(|k| assignment.set(k / columns, k % columns, costs[k / columns][k % columns]));
            let total: i64 = assignment.solve().iter().zip(&costs).map(|(&column, row)| i64::from(row[column])).sum();
            assert_eq!(total, optimum(&costs, columns));
            // The best map that joins the first row to a column is the best of the other rows without that column.
            for column in (0..columns).filter(|_| rows > 1 && columns < 10) {
                let others = costs[1..].iter().map(|row| [&row[..column], &row[column + 1..]].concat()).collect_vec();
                let forced = i64::from(costs[0][column]) + optimum(&others, columns - 1);
                assert!((total..=forced).contains(&(total + i64::from(assignment.cost_of_joining(0, column)))));
            }

            let rise = total - dispatch!(cpu::level(), simd => assignment.reduce(simd));
            assert_eq!(dispatch!(cpu::level(), simd => assignment.augment(simd, rise)), Some(rise));
            dispatch!(cpu::level(), simd => assignment.reduce(simd));
            assert!(rise == 0 || dispatch!(cpu::level(), simd => assignment.augment(simd, rise - 1)).is_none());
        }
    }
}
