//! The mechanisms that are worth keeping, and what a newcomer must beat to join them.
//!
//! That score is its *ceiling*. A candidate whose lower bound is above its ceiling is dropped unsolved, in [`Shortlist::admits`].

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::correspondence::{Candidate, Correspondence};
use crate::math::{coarse, new_low};
use crate::shuffle::PeriodicMap;

/// Two scores, rms strains or shuffles this close are equal.
const SAME_FIGURE: f64 = 1e-6;
/// The strain's share of an rms distance is at most this times its share of a mean one. The worst case is
/// a needle, for which the ratio is `(1/√5) / ⅜ = 1.193`.
const RMS_OVER_MEAN: f64 = 1.2;
/// A convention: a large cell that is this share shorter than all smaller ones is no mere repeat of them.
const GAIN_OF_LARGER_CELL: f64 = 0.02;

/// Which mechanisms are wanted.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Wanted {
    /// This many of the shortest.
    pub top: usize,
    /// At most this many for each correspondence.
    pub shuffles: usize,
    /// Of the cells with up to this many atoms, also the *alternatives*: the best of each size, the front of strain against
    /// shuffle, and the shortest with no strain.
    pub alternatives_up_to: usize,
    /// In a cell with more atoms than this, a mechanism is wanted only if it beats all others of its size
    /// or less, or all smaller cells by [`GAIN_OF_LARGER_CELL`]. Otherwise a list fills with ever longer periods of one mechanism.
    pub must_gain_above: usize,
    #[serde(deserialize_with = "crate::workers::limit")]
    pub max_rms_strain: f64,
    /// None that scores more, in Å.
    #[serde(deserialize_with = "crate::workers::limit")]
    pub max_score: f64,
    /// How far the crystals' atoms lie from a higher symmetry, in Å. Of the mechanisms that it would make one, only the shortest is wanted.
    pub noise: f64,
}

impl Wanted {
    /// Only the shortest, if it scores at most `max_score` Å.
    pub fn shortest(max_score: f64) -> Self {
        Self {
            top: 1,
            shuffles: 1,
            alternatives_up_to: 0,
            must_gain_above: usize::MAX,
            max_rms_strain: f64::INFINITY,
            max_score,
            noise: 0.0,
        }
    }

    pub fn is_everything(&self) -> bool {
        self.top == usize::MAX
    }
}

pub struct RankedMap {
    pub candidate: Candidate,
    pub map: PeriodicMap,
}

impl RankedMap {
    fn shuffle(&self) -> f64 {
        self.map.motion.k2().sqrt()
    }

    /// Equal scores go to the smaller cell, and then to the atoms that keep together better.
    fn key(&self) -> (i64, usize, i64, Correspondence) {
        (coarse(self.map.score), self.candidate.atoms, coarse(self.shuffle()), self.candidate.correspondence)
    }
}

/// What the entries ask of a newcomer. Scores are in Å.
#[derive(Default, Serialize, Deserialize)]
struct Ceilings {
    /// The last of the shortest. Those that a smaller cell could put out do not count, so it never rises.
    top: Option<f64>,
    /// The last of the shortest with no strain.
    unstrained: Option<f64>,
    /// By rising size.
    by_size: Vec<BestOfSize>,
    /// Rms strain and shuffle along the front, by rising strain.
    front: Vec<(f64, f64)>,
}

#[derive(Serialize, Deserialize)]
struct BestOfSize {
    atoms: usize,
    best: f64,
    /// The best in this size or a smaller one.
    best_so_far: f64,
}

/// Another machine is sent only what it asks of a newcomer.
#[derive(Serialize, Deserialize)]
pub struct Shortlist {
    pub wanted: Wanted,
    /// Best first.
    #[serde(skip)]
    entries: Vec<RankedMap>,
    ceilings: Ceilings,
}

fn to_beat(score: Option<f64>) -> f64 {
    score.map_or(f64::INFINITY, |score| score + SAME_FIGURE)
}

impl Shortlist {
    pub fn new(wanted: Wanted) -> Self {
        Self { wanted, entries: Vec::new(), ceilings: Ceilings::default() }
    }

    /// Best first.
    pub fn entries(&self) -> &[RankedMap] {
        &self.entries
    }

    /// Best first.
    pub fn into_entries(self) -> Vec<RankedMap> {
        self.entries
    }

    pub fn into_best(self) -> Option<RankedMap> {
        self.entries.into_iter().next()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn best_score(&self) -> Option<f64> {
        self.entries.first().map(|entry| entry.map.score)
    }

    /// Those of the shortest that are wanted, rounded so that they can be compared.
    pub fn top_scores(&self) -> Vec<i64> {
        self.entries.iter().take(self.wanted.top).map(|entry| coarse(entry.map.score)).collect()
    }

    /// The score that beats all in cells of up to `atoms` atoms.
    fn best_up_to(&self, atoms: usize) -> f64 {
        let within = self.ceilings.by_size.partition_point(|size| size.atoms <= atoms);
        self.ceilings.by_size[..within].last().map_or(f64::INFINITY, |size| size.best_so_far - SAME_FIGURE)
    }

    fn best_at(&self, atoms: usize) -> Option<f64> {
        let ceilings = &self.ceilings.by_size;
        ceilings.binary_search_by_key(&atoms, |size| size.atoms).ok().map(|found| ceilings[found].best)
    }

    /// The score that a mechanism of this size must beat to be among the shortest.
    pub fn top_ceiling(&self, atoms: usize) -> f64 {
        let rivals = if atoms > self.wanted.must_gain_above {
            self.best_up_to(atoms).max(self.best_up_to(atoms - 1) * (1.0 - GAIN_OF_LARGER_CELL))
        } else {
            f64::INFINITY
        };
        to_beat(self.ceilings.top).min(rivals).min(self.wanted.max_score)
    }

    /// The same, or to be the best of its size. In a large cell that counts only if no smaller one is better.
    pub fn ceiling(&self, atoms: usize) -> f64 {
        let of_size = match self.wanted.alternatives_up_to {
            0 => 0.0,
            small if atoms <= small => to_beat(self.best_at(atoms)),
            _ => self.best_up_to(atoms),
        };
        self.top_ceiling(atoms).max(of_size).min(self.wanted.max_score)
    }

    /// The score that a shuffle of `candidate` must beat where it is not the best.
    pub fn ceiling_for_others(&self, candidate: &Candidate) -> f64 {
        let unstrained = if self.may_be_unstrained(candidate) { to_beat(self.ceilings.unstrained) } else { 0.0 };
        self.top_ceiling(candidate.atoms).max(unstrained)
    }

    /// The score that the best shuffle of `candidate` must beat to matter in any way.
    pub fn ceiling_for(&self, candidate: &Candidate) -> f64 {
        let ceiling = self.ceiling(candidate.atoms);
        if candidate.atoms > self.wanted.alternatives_up_to {
            return ceiling;
        }
        let less_strained =
            self.ceilings.front.iter().take_while(|(strain, _)| *strain <= candidate.rms_strain + SAME_FIGURE);
        // A mean is at most an rms.
        let on_front = less_strained
            .last()
            .map_or(f64::INFINITY, |(_, shuffle)| shuffle.hypot(RMS_OVER_MEAN * candidate.strain_score));
        ceiling.max(on_front).max(self.ceiling_for_others(candidate))
    }

    fn may_be_unstrained(&self, candidate: &Candidate) -> bool {
        candidate.is_unstrained() && candidate.atoms <= self.wanted.alternatives_up_to
    }

    /// Whether the candidate can still matter.
    ///
    /// The second test keeps the search finite. A cell with enough strain may need no shuffle, and so lie on the front however long it is. So the
    /// front is sought only among those whose strain alone scores no more than the ceiling of their size.
    pub fn admits(&self, candidate: &Candidate) -> bool {
        candidate.rms_strain <= self.wanted.max_rms_strain + SAME_FIGURE
            && candidate.strain_score <= self.ceiling(candidate.atoms)
            && candidate.bound <= self.ceiling_for(candidate)
    }

    /// Changes the entries, then puts them in order and drops those that are no longer wanted.
    pub fn update(&mut self, change: impl FnOnce(&mut Vec<RankedMap>)) {
        change(&mut self.entries);
        self.entries.sort_by_key(RankedMap::key);
        self.drop_noisy_copies();
        self.drop_large_cells_that_gain_little();
        self.drop_unwanted();
        self.ceilings = self.present_ceilings();
    }

    /// The ranks of the shortest entries that no smaller cell can put out.
    fn lasting(&self) -> impl Iterator<Item = usize> {
        self.ranks(|candidate| candidate.atoms <= self.wanted.must_gain_above).take(self.wanted.top)
    }

    fn drop_unwanted(&mut self) {
        let Wanted { top, alternatives_up_to, .. } = self.wanted;
        let mut kept: Vec<bool> = (0..self.entries.len()).map(|rank| rank < top).collect();
        self.lasting().for_each(|rank| kept[rank] = true);
        if alternatives_up_to > 0 {
            let beats_all_smaller = self.beats_all_smaller();
            let best = self
                .best_of_each_size()
                .into_iter()
                .filter(|&rank| self.atoms(rank) <= alternatives_up_to || beats_all_smaller[rank]);
            let front = self.front_of(self.ranks(|candidate| candidate.atoms <= alternatives_up_to).collect());
            best.chain(front).chain(self.unstrained()).for_each(|rank| kept[rank] = true);
        }
        self.retain(|rank, _| kept[rank]);
    }

    fn present_ceilings(&self) -> Ceilings {
        let (score, last) = (|rank: usize| self.entries[rank].map.score, self.wanted.top - 1);
        let (mut by_size, mut best_so_far) = (Vec::new(), f64::INFINITY);
        for rank in self.best_of_each_size() {
            best_so_far = best_so_far.min(score(rank));
            by_size.push(BestOfSize { atoms: self.atoms(rank), best: score(rank), best_so_far });
        }
        let point = |rank: usize| (self.entries[rank].candidate.rms_strain, self.entries[rank].shuffle());
        let (top, unstrained) = (self.lasting().nth(last).map(score), self.unstrained().get(last).copied().map(score));
        Ceilings { top, unstrained, by_size, front: self.on_front().into_iter().map(point).collect() }
    }

    fn drop_noisy_copies(&mut self) {
        let noise = self.wanted.noise;
        if noise == 0.0 {
            return;
        }
        for entry in std::mem::take(&mut self.entries) {
            let mut near = self.entries.iter().rev().take_while(|known| entry.map.score - known.map.score < noise);
            if !near.any(|known| entry.map.motion.is_noisy_copy_of(&known.map.motion, noise)) {
                self.entries.push(entry);
            }
        }
    }

    /// Drops the entries in large cells that gain too little over the others.
    fn drop_large_cells_that_gain_little(&mut self) {
        let must_gain_above = self.wanted.must_gain_above;
        let beats_all_smaller = self.beats_all_smaller();
        let leaders = self.entries.iter().zip(&beats_all_smaller).filter(|(_, leads)| **leads);
        let leaders = leaders.map(|(entry, _)| (entry.candidate.atoms, entry.map.score)).collect_vec();
        self.retain(|rank, RankedMap { candidate, map }| {
            let smaller = leaders.iter().find(|(atoms, _)| *atoms < candidate.atoms);
            candidate.atoms <= must_gain_above
                || beats_all_smaller[rank]
                || smaller.is_none_or(|(_, score)| map.score <= score * (1.0 - GAIN_OF_LARGER_CELL))
        });
    }

    fn atoms(&self, rank: usize) -> usize {
        self.entries[rank].candidate.atoms
    }

    fn ranks(&self, such: impl Fn(&Candidate) -> bool) -> impl Iterator<Item = usize> {
        (0..self.entries.len()).filter(move |&rank| such(&self.entries[rank].candidate))
    }

    fn retain(&mut self, keep: impl Fn(usize, &RankedMap) -> bool) {
        let mut ranks = 0..;
        self.entries.retain(|entry| ranks.next().is_some_and(|rank| keep(rank, entry)));
    }

    /// For each entry, whether it beats all in cells of its size or less.
    fn beats_all_smaller(&self) -> Vec<bool> {
        self.entries.iter().map(|entry| entry.candidate.atoms).map(new_low()).collect()
    }

    /// Drops the entries that were only held in case a shorter one was put out, or lay on the front of the
    /// small cells alone.
    pub fn close(&mut self) {
        let extras = [self.best_of_each_size(), self.on_front(), self.unstrained()].concat();
        let top = self.wanted.top;
        self.retain(|rank, _| rank < top || extras.contains(&rank));
    }

    /// The index of the best entry at each cell size, by rising size.
    pub fn best_of_each_size(&self) -> Vec<usize> {
        let sizes = (0..self.entries.len()).rev().map(|rank| (self.atoms(rank), rank));
        sizes.collect::<BTreeMap<_, _>>().into_values().collect()
    }

    /// The indices of the shortest entries with no strain.
    pub fn unstrained(&self) -> Vec<usize> {
        self.ranks(Candidate::is_unstrained).take(self.wanted.top).collect()
    }

    /// The indices of the entries that no other beats in both strain and shuffle, by rising strain.
    pub fn on_front(&self) -> Vec<usize> {
        self.front_of((0..self.entries.len()).collect())
    }

    fn front_of(&self, mut ranks: Vec<usize>) -> Vec<usize> {
        let entries = &self.entries;
        ranks.sort_by_cached_key(|&rank| (coarse(entries[rank].candidate.rms_strain), coarse(entries[rank].shuffle())));
        let mut least = f64::INFINITY;
        ranks.retain(|&rank| {
            let shuffle = entries[rank].shuffle();
            let better = shuffle < least - SAME_FIGURE;
            least = least.min(shuffle);
            better
        });
        ranks
    }
}
