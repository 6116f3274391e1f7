//! What is known of a set so far, which is also its checkpoint.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::PairDistance;
use crate::checkpoint::Checkpointer;
use crate::error::{Error, Result};

#[derive(Default, Serialize, Deserialize)]
pub struct Findings {
    /// The rows that are finished.
    pub rows: Vec<Range<usize>>,
    /// The pairs to list.
    pub pairs: Vec<PairDistance>,
    /// Near pairs that only join groups.
    pub links: Vec<[usize; 2]>,
    /// The pairs that were not tried in full.
    pub unsure: Vec<[usize; 2]>,
}

impl Findings {
    /// Those of the checkpoints in `texts`, for a job with `count` structures.
    pub fn restore(texts: &[String], checkpointer: &Checkpointer, count: usize) -> Result<Self> {
        let mut all = Self::default();
        for text in texts {
            all.add(Self::bare_block(text).map_or_else(|| checkpointer.open(text), Ok)?);
        }
        let pairs = all.pairs.iter().map(|pair| [pair.a, pair.b]).chain(all.links.iter().chain(&all.unsure).copied());
        if pairs.into_iter().any(|[a, b]| a >= b || b >= count) {
            return Err(Error::Checkpoint("it is damaged (a pair is not of this set)".into()));
        }
        Ok(all)
    }

    /// The oldest form of a stored block, which must keep opening: only its range and its pairs.
    pub fn bare_block(text: &str) -> Option<Self> {
        let (rows, pairs): (Range<usize>, Vec<PairDistance>) = serde_json::from_str(text).ok()?;
        let unsure = pairs.iter().filter(|pair| !pair.complete).map(|pair| [pair.a, pair.b]).collect();
        Some(Self { rows: vec![rows], pairs, links: Vec::new(), unsure })
    }

    pub fn add(&mut self, other: Self) {
        self.rows.extend(other.rows);
        self.pairs.extend(other.pairs);
        self.links.extend(other.links);
        self.unsure.extend(other.unsure);
    }

    /// Puts everything in order, and each thing once.
    pub fn tidy(&mut self) -> &Self {
        self.rows.sort_by_key(|rows| rows.start);
        self.rows.dedup_by(|next, last| {
            let touches = next.start <= last.end;
            last.end = if touches { last.end.max(next.end) } else { last.end };
            touches
        });
        self.pairs.sort_by_key(|pair| (pair.a, pair.b));
        self.pairs.dedup_by_key(|pair| (pair.a, pair.b));
        for list in [&mut self.links, &mut self.unsure] {
            list.sort_unstable();
            list.dedup();
        }
        self
    }

    /// Whether each of `count` rows is finished.
    pub fn finished(&self, count: usize) -> Vec<bool> {
        let mut finished = vec![false; count];
        self.rows.iter().flat_map(|rows| rows.start..rows.end.min(count)).for_each(|row| finished[row] = true);
        finished
    }

    /// Those of the `inputs` that have no near reference.
    pub fn without_reference(&self, inputs: usize) -> Vec<usize> {
        let mut are_known = vec![false; inputs];
        let near = self.pairs.iter().filter(|pair| pair.is_near() && pair.a < inputs && pair.b >= inputs);
        near.for_each(|pair| are_known[pair.a] = true);
        (0..inputs).filter(|&input| !are_known[input]).collect()
    }

    /// The same for a larger set, in which the structures have these `numbers`.
    pub fn renumbered(mut self, numbers: &[usize]) -> Self {
        self.rows.clear();
        let ends = self.pairs.iter_mut().flat_map(|pair| [&mut pair.a, &mut pair.b]);
        ends.chain(self.links.iter_mut().chain(&mut self.unsure).flatten()).for_each(|end| *end = numbers[*end]);
        self
    }
}
