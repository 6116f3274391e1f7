//! The priority queue of one path search.
//!
//! A row offers one column in each lane, and a column belongs to one lane only. So offers are stored
//! lane by lane, and taking a column touches a sixteenth of them.

use fearless_simd::prelude::*;
use fearless_simd::{i32x16, u32x16};

use crate::assign::{Block, LANES};

/// A key is `distance << BLOCK_BITS | block`.
const BLOCK_BITS: u32 = 13;
const BLOCK_MASK: u32 = (1 << BLOCK_BITS) - 1;
/// Distances are cut off here, at 16 times the highest cost, which no shortest path comes near.
const FAR: i32 = (1 << (32 - BLOCK_BITS)) - 1;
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
        Self { offers, least: u32x16::splat(simd, u32::MAX), limit: (i32::MAX, 0) }
    }

    #[inline(always)]
    pub fn offer(&mut self, row: u32, entries: i32x16<S>, distances: i32x16<S>, limit: i32) {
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
        let key = self.least.reduce_min();
        let distance = (key >> BLOCK_BITS) as i32;
        let Offers { keys, sources } = &mut *self.offers;
        if self.limit.0 < distance {
            let (row, distance) = sources[self.limit.1];
            sources[self.limit.1].1 = i32::MAX;
            self.limit = sources.iter().enumerate().map(|(k, source)| (source.1, k)).min().unwrap_or((i32::MAX, 0));
            return Next::Limit { row, distance };
        }
        let lane = self.least.simd_eq(key).to_bitmask().trailing_zeros() as usize % LANES;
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
        Next::Column { column: (key & BLOCK_MASK) as usize * LANES + lane, from: sources[source].0, distance }
    }
}
