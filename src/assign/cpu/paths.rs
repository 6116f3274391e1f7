//! Shortest augmenting paths from any starting prices.
//!
//! A column is *idle* (outside the map, at the common price `level`), *owned* by a row, or *vacant*:
//! it is in the core, or was left with a price below `level`, and so must be filled. A path ends at
//! a vacant column, or at an idle one while there are more free rows than vacant columns. Otherwise
//! an idle column may only enter the map if another leaves. That exchange is a step through one
//! placeholder row, which owns all idle columns.

use fearless_simd::prelude::*;

use super::ColumnPrices;
use super::frontier::{Frontier, Next, Offers};
use super::prices::{CLOSED, CheapestColumns, IDLE};
use crate::assign::cost::UNIT;
use crate::assign::{Block, LANES, Pose};

const NONE: u32 = u32::MAX;
const PLACEHOLDER: u32 = u32::MAX - 1;
/// How far past a row's best value its list should reach. More means slower scans and fewer of them.
const MARGIN: i32 = UNIT / 2;

/// The price that a column starts from, given its last one. At the old prices every old column must
/// be filled again, and the last paths cross the whole section to do it. Raising them a little sets
/// the rim's columns idle, where most paths can then end.
fn eased(price: i32, core: bool) -> i32 {
    let raised = price - price / 16 + UNIT / 32;
    if core { raised } else { raised.min(0) }
}

#[derive(Clone, Copy)]
struct RowState {
    column: u32,
    /// The least `cost − price` over all columns.
    dual: i32,
    limit: i32,
}

/// A column that a search has settled.
struct SettledColumn {
    column: usize,
    distance: i32,
    price: i32,
}

pub struct Workspace<'a> {
    pub pricing: ColumnPrices<'a>,
    rows: Vec<RowState>,
    lists: Vec<Block<i32>>,
    owners: Vec<u32>,
    /// The row from which the current search reached each column.
    parents: Vec<u32>,
    /// Free rows less vacant columns.
    spare: usize,
    core: usize,
    costs: Vec<Block<i32>>,
    offers: Offers,
    settled: Vec<SettledColumn>,
    /// Rows whose limit the current search has passed.
    stale: Vec<u32>,
}

impl<'a> Workspace<'a> {
    pub fn new(pricing: ColumnPrices<'a>) -> Self {
        let (rows, columns) = (pricing.part.rows.len(), pricing.prices.len() * LANES);
        Self {
            rows: vec![RowState { column: NONE, dual: 0, limit: 0 }; rows],
            lists: vec![Block([0; LANES]); rows],
            owners: vec![NONE; columns],
            parents: vec![NONE; columns],
            spare: 0,
            core: pricing.part.core.iter().filter(|&&core| core).count(),
            costs: vec![Block([0; LANES]); rows.div_ceil(LANES)],
            offers: Offers::default(),
            settled: Vec::new(),
            stale: Vec::new(),
            pricing,
        }
    }

    /// Makes `map` optimal at `pose`. If `warm`, it and `prices` hold the answer at an earlier pose.
    #[inline(always)]
    pub fn solve<S: Simd>(&mut self, simd: S, pose: &Pose, warm: bool, map: &mut [u32], prices: &mut [i32]) {
        let (earlier, core) = (if warm { map.len() } else { 0 }, &self.pricing.part.core);
        for (price, &column) in prices.iter_mut().zip(&map[..earlier]) {
            *price = eased(*price, core[column as usize]);
        }
        let held =
            std::iter::zip(&map[..earlier], &*prices).filter(|&(&column, &price)| price < 0 || core[column as usize]);
        self.spare = map.len() - if warm { held.clone().count() } else { self.core };
        self.pricing.open(simd, pose, held.map(|(&column, &price)| (column, price)));
        self.pricing.costs_of_map(simd, &map[..earlier], &mut self.costs);
        self.owners.fill(NONE);
        for row in 0..map.len() {
            let held = if warm { self.costs[row / LANES].0[row % LANES] - prices[row] } else { UNIT / 2 };
            self.enter(simd, row, held, warm.then_some(map[row] as usize));
        }
        // The rim first: its paths are short, and leave the prices nearly right for the centre's.
        for row in (0..map.len()).rev() {
            if self.rows[row].column == NONE {
                self.augment(simd, row);
            }
        }
        for ((row, column), price) in self.rows.iter().zip(map).zip(prices) {
            *column = row.column;
            *price = *self.pricing.price(row.column as usize) - self.pricing.level;
        }
    }

    /// Lists a row, and gives it its best column if that is to be had without a search. `held` is
    /// the value of its `earlier` column, or a guess.
    #[inline(always)]
    fn enter<S: Simd>(&mut self, simd: S, row: usize, held: i32, earlier: Option<usize>) {
        let mut reach = held + MARGIN;
        let (list, dual) = loop {
            let list = self.pricing.scan(simd, row, reach, 0);
            let dual = list.values.reduce_min();
            if dual <= reach {
                break (list, dual);
            }
            reach = (dual + MARGIN).min(2 * reach);
        };
        self.lists[row].0 = list.entries.into();
        self.rows[row] = RowState { column: NONE, dual, limit: list.limit };
        let lane = list.values.simd_eq(dual).to_bitmask().trailing_zeros() as usize % LANES;
        let best = (self.lists[row].0[lane] >> 16) as usize * LANES + lane;
        let column = earlier.filter(|_| held == dual).unwrap_or(best);
        let price = self.pricing.price(column);
        if *price == IDLE && self.spare > 0 {
            *price = 0;
            self.spare -= 1;
        }
        if *price != IDLE && self.owners[column] == NONE {
            self.owners[column] = row as u32;
            self.rows[row].column = column as u32;
        }
    }

    /// Gives the free row `root` a column, by Dijkstra's search on the reduced costs.
    #[inline(always)]
    fn augment<S: Simd>(&mut self, simd: S, root: usize) {
        let pricing = &mut self.pricing;
        let mut frontier = Frontier::new(simd, &mut self.offers);
        // The idle column through which the search reached the placeholder, and at what distance.
        let mut entrant: Option<(usize, i32)> = None;
        let mut idle = pricing.level;
        let (mut row, mut distance) = (root as u32, 0);
        let end = 'search: loop {
            // From here until the duals are updated, a reached row's `dual` is less its distance.
            let reached = &mut self.rows[row as usize];
            reached.dual -= distance;
            let entries = &self.lists[row as usize];
            let values = pricing.values(simd, entries, idle);
            frontier.offer(row, entries.0.simd_into(simd), values - reached.dual, reached.limit - reached.dual);
            loop {
                let again = match frontier.take(simd) {
                    Next::Limit { row, distance: at } => {
                        distance = at;
                        row
                    }
                    Next::Column { column, from, distance: at } => {
                        distance = at;
                        let (price, owner) = (*pricing.price(column), self.owners[column]);
                        if price == IDLE && entrant.is_some() {
                            continue;
                        }
                        self.parents[column] = from;
                        if owner != NONE {
                            self.settled.push(SettledColumn { column, distance, price });
                            *pricing.price(column) = CLOSED;
                            row = owner;
                            continue 'search;
                        }
                        if price != IDLE || self.spare > 0 {
                            break 'search column;
                        }
                        entrant = Some((column, distance));
                        idle = CLOSED;
                        PLACEHOLDER
                    }
                };
                let (list, base): (CheapestColumns<S>, i32) = match entrant {
                    Some((_, entered)) if again == PLACEHOLDER => (pricing.scan_leavers(simd), entered + pricing.level),
                    _ => {
                        let dual = self.rows[again as usize].dual;
                        self.stale.push(again);
                        (pricing.scan(simd, again as usize, distance + dual + MARGIN.max(distance / 2), idle), -dual)
                    }
                };
                frontier.offer(again, list.entries, list.values + base, list.limit + base);
            }
        };
        self.reprice(root, distance, entrant);
        self.flip(end, entrant.map_or(0, |(column, _)| column));
        // A list made during the search leaves out the settled columns, so it cannot be kept.
        while let Some(row) = self.stale.pop() {
            let row = row as usize;
            if self.rows[row].limit <= self.rows[row].dual {
                let list = self.pricing.scan(simd, row, self.rows[row].dual + MARGIN, self.pricing.level);
                (self.lists[row].0, self.rows[row].limit) = (list.entries.into(), list.limit);
            }
        }
    }

    /// Updates the duals after a search that ended at `distance`, which makes its path tight.
    #[inline(always)]
    fn reprice(&mut self, root: usize, distance: i32, entrant: Option<(usize, i32)>) {
        self.rows[root].dual += distance;
        for settled in self.settled.drain(..) {
            *self.pricing.price(settled.column) = settled.price - (distance - settled.distance);
            self.rows[self.owners[settled.column] as usize].dual += distance;
        }
        if let Some((_, entered)) = entrant {
            self.pricing.level -= distance - entered;
        }
    }

    /// Moves each row on the path that ends at `column` one column on.
    #[inline(always)]
    fn flip(&mut self, mut column: usize, entrant: usize) {
        self.spare -= usize::from(*self.pricing.price(column) == IDLE);
        loop {
            let (row, level) = (self.parents[column], self.pricing.level);
            let price = self.pricing.price(column);
            if row == PLACEHOLDER {
                (*price, self.owners[column]) = (IDLE, NONE);
                column = entrant;
                continue;
            }
            if *price == IDLE {
                *price = level;
            }
            self.owners[column] = row;
            match std::mem::replace(&mut self.rows[row as usize].column, column as u32) {
                NONE => return,
                left => column = left as usize,
            }
        }
    }
}
