//! The earlier offers of a long path search, in heaps. Each column is there once, with its nearest offer.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// No offer has this key.
const NO_KEY: u32 = u32::MAX;

/// A row's offer of a column. Of equal keys, the lower column is the nearer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Offer {
    pub key: u32,
    pub column: u32,
    pub row: u32,
}

#[derive(Default)]
pub struct Backlog {
    /// It also holds offers that were bettered or withdrawn, until they come to the top.
    offers: BinaryHeap<Reverse<Offer>>,
    /// The key of each column's standing offer.
    keys: Vec<u32>,
    /// Each limit's distance, its place in the order of arrival, and its row.
    limits: BinaryHeap<Reverse<(i32, usize, u32)>>,
    arrivals: usize,
}

impl Backlog {
    pub fn is_used(&self) -> bool {
        self.arrivals > 0
    }

    pub fn clear(&mut self) {
        self.offers.drain().for_each(|Reverse(offer)| self.keys[offer.column as usize] = NO_KEY);
        self.limits.clear();
        self.arrivals = 0;
    }

    /// Of two equal offers, the earlier stands.
    pub fn add(&mut self, offer: Offer) {
        let column = offer.column as usize;
        if column >= self.keys.len() {
            self.keys.resize(column + 1, NO_KEY);
        }
        if offer.key < self.keys[column] {
            self.keys[column] = offer.key;
            self.offers.push(Reverse(offer));
        }
    }

    pub fn add_limit(&mut self, row: u32, distance: i32) {
        self.limits.push(Reverse((distance, self.arrivals, row)));
        self.arrivals += 1;
    }

    pub fn nearest(&mut self) -> Option<Offer> {
        loop {
            let &Reverse(offer) = self.offers.peek()?;
            if self.keys[offer.column as usize] == offer.key {
                return Some(offer);
            }
            self.offers.pop();
        }
    }

    pub fn withdraw(&mut self, column: usize) {
        if let Some(key) = self.keys.get_mut(column) {
            *key = NO_KEY;
        }
    }

    /// Takes the nearest limit, if it is within `distance`: its row, and its own distance.
    pub fn take_limit_within(&mut self, distance: i32) -> Option<(u32, i32)> {
        self.limits.peek().filter(|Reverse((nearest, ..))| *nearest <= distance)?;
        self.limits.pop().map(|Reverse((distance, _, row))| (row, distance))
    }
}
