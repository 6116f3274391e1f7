//! The priority queue of one path search.
//!
//! A row offers one column in each lane, and a column belongs to one lane only. So offers are stored
//! lane by lane, and taking a column touches a sixteenth of them. That is quickest for the usual short search, but its time grows as the square of the
//! offers. So a long search moves its earlier offers to a [`Backlog`]. The order in which columns are taken stays the same.

mod backlog;

use fearless_simd::prelude::*;
use fearless_simd::{i32x16, u32x16};

use self::backlog::{Backlog, Offer};
use crate::assign::{Block, LANES};

/// A key is `distance << BLOCK_BITS | block`.
const BLOCK_BITS: u32 = 13;
const BLOCK_MASK: u32 = (1 << BLOCK_BITS) - 1;
/// Distances are cut off here, at 16 times the highest cost, which no shortest path comes near.
const FAR: i32 = (1 << (32 - BLOCK_BITS)) - 1;
/// The most offers that are stored lane by lane.
const RECENT_OFFERS: usize = 256;
const INDICES: [u32; LANES] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// What lies nearest.
pub enum Next {
    /// A column, and the row that offered it.
    Column { column: usize, from: u32, distance: i32 },
    /// The limit of a row's list: the row may have more to offer from here on.
    Limit { row: u32, distance: i32 },
}

/// Storage that outlives a search.
#[derive(Default)]
pub struct Offers {
    /// `keys[k / 16][lane][k % 16]` is the `k`th offer in `lane`.
    keys: Vec<[Block<u32>; LANES]>,
    /// Each offer's row, and the distance of its limit.
    sources: Vec<(u32, i32)>,
    backlog: Backlog,
}

impl Offers {
    #[cold]
    fn move_to_backlog(&mut self) {
        for (chunk, sources) in self.keys.iter().zip(self.sources.chunks(LANES)) {
            for (keys, lane) in chunk.iter().zip(0..) {
                for (&key, &(row, _)) in keys.0.iter().zip(sources).filter(|(key, _)| *key >> BLOCK_BITS < FAR as u32) {
                    self.backlog.add(Offer { key, column: (key & BLOCK_MASK) * LANES as u32 + lane, row });
                }
            }
        }
        self.sources.drain(..).for_each(|(row, limit)| self.backlog.add_limit(row, limit));
    }
}

pub struct Frontier<'a, S: Simd> {
    offers: &'a mut Offers,
    /// The least key of each lane.
    least: u32x16<S>,
    /// The least limit's distance, and its offer.
    limit: (i32, usize),
}

impl<'a, S: Simd> Frontier<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, offers: &'a mut Offers) -> Self {
        offers.sources.clear();
        if offers.backlog.is_used() {
            offers.backlog.clear();
        }
        Self { offers, least: u32x16::splat(simd, u32::MAX), limit: (i32::MAX, 0) }
    }

    #[inline(always)]
    pub fn offer(&mut self, row: u32, entries: i32x16<S>, distances: i32x16<S>, limit: i32) {
        if self.offers.sources.len() == RECENT_OFFERS {
            self.offers.move_to_backlog();
            (self.least, self.limit) = (u32x16::splat(entries.simd, u32::MAX), (i32::MAX, 0));
        }
        let keys = distances.min(FAR).cast_unsigned() << BLOCK_BITS | (entries >> 16).cast_unsigned();
        self.least = self.least.min(keys);
        let count = self.offers.sources.len();
        if count / LANES == self.offers.keys.len() {
            self.offers.keys.push([Block([0; LANES]); LANES]);
        }
        for (lane, key) in self.offers.keys[count / LANES].iter_mut().zip(keys.to_array()) {
            lane.0[count % LANES] = key;
        }
        self.offers.sources.push((row, limit));
        self.limit = self.limit.min((limit, count));
    }

    #[inline(always)]
    pub fn take(&mut self, simd: S) -> Next {
        let mut key = self.least.reduce_min();
        let mut lane = self.least.simd_eq(key).to_bitmask().trailing_zeros() as usize % LANES;
        let (Offers { sources, backlog, .. }, mut earlier_row) = (&mut *self.offers, None);
        if backlog.is_used() {
            if let Some(offer) = backlog.nearest().filter(|old| (old.key, old.column as usize % LANES) <= (key, lane)) {
                (key, lane, earlier_row) = (offer.key, offer.column as usize % LANES, Some(offer.row));
            }
            if let Some((row, distance)) = backlog.take_limit_within(self.limit.0.min((key >> BLOCK_BITS) as i32 - 1)) {
                return Next::Limit { row, distance };
            }
        }
        let distance = (key >> BLOCK_BITS) as i32;
        if self.limit.0 < distance {
            let (row, distance) = sources[self.limit.1];
            sources[self.limit.1].1 = i32::MAX;
            self.limit = sources.iter().enumerate().map(|(k, source)| (source.1, k)).min().unwrap_or((i32::MAX, 0));
            return Next::Limit { row, distance };
        }
        let column = (key & BLOCK_MASK) as usize * LANES + lane;
        backlog.withdraw(column);
        let source = self.withdraw(simd, key, lane);
        Next::Column { column, from: earlier_row.unwrap_or_else(|| self.offers.sources[source].0), distance }
    }

    /// Drops every recent offer of the column that `key` and `lane` name. Returns the first that has that very key.
    #[inline(always)]
    fn withdraw(&mut self, simd: S, key: u32, lane: usize) -> usize {
        let Offers { keys, sources, .. } = &mut *self.offers;
        let (none, indices) = (u32x16::splat(simd, u32::MAX), u32x16::simd_from(simd, INDICES));
        let (mut least, mut source) = (none, usize::MAX);
        for (chunk, keys) in keys[..sources.len().div_ceil(LANES)].iter_mut().enumerate() {
            let filled = indices.simd_lt((sources.len() - chunk * LANES) as u32);
            let offered = filled.select(u32x16::simd_from(simd, keys[lane].0), none);
            let hits = offered.simd_eq(key).to_bitmask();
            source = source.min(if hits == 0 { usize::MAX } else { chunk * LANES + hits.trailing_zeros() as usize });
            let left = (offered & BLOCK_MASK).simd_eq(key & BLOCK_MASK).select(none, offered);
            keys[lane].0 = left.into();
            least = least.min(left);
        }
        self.least = indices.simd_eq(lane as u32).select(u32x16::splat(simd, least.reduce_min()), self.least);
        source
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// Against a plain list of (distance, whether it is a limit, column, row), where the rows count up.
    fn follows_a_plain_list<S: Simd>(simd: S) {
        let (mut rng, mut offers) = (rand_pcg::Pcg64::seed_from_u64(0), Offers::default());
        for rows in [10, 3 * RECENT_OFFERS as u32, 5, 2 * RECENT_OFFERS as u32] {
            let (mut frontier, mut plain) = (Frontier::new(simd, &mut offers), Vec::new());
            for row in 0..rows {
                let blocks: [i32; LANES] = std::array::from_fn(|_| rng.random_range(0..200));
                let distances: [i32; LANES] = std::array::from_fn(|_| rng.random_range(0..300));
                let limit = rng.random_range(0..300);
                frontier.offer(row, i32x16::simd_from(simd, blocks) << 16, distances.simd_into(simd), limit);
                plain
                    .extend((0..LANES).map(|lane| (distances[lane], false, blocks[lane] as usize * LANES + lane, row)));
                plain.push((limit, true, usize::MAX, row));
                for _ in 0..2 {
                    let taken = match frontier.take(simd) {
                        Next::Column { column, from, distance } => (distance, false, column, from),
                        Next::Limit { row, distance } => (distance, true, usize::MAX, row),
                    };
                    assert_eq!(Some(&taken), plain.iter().min());
                    plain.retain(|other| *other != taken && (taken.1 || other.2 != taken.2));
                }
            }
        }
    }

    #[test]
    fn long_searches_take_columns_in_the_order_of_short_ones() {
        dispatch!(crate::assign::cpu::level(), simd => follows_a_plain_list(simd));
    }
}
