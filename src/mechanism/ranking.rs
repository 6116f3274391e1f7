//! The mechanisms found so far, and what a newcomer must beat to matter.

use std::collections::{BTreeMap, HashSet};

use rayon::prelude::*;

use super::motion::Norm;
use super::pair::Pair;
use super::shuffle::{PeriodicMap, best_map, effort};
use crate::math::{coarse, stretches};
use crate::monitor::Monitor;
use crate::periodic::Correspondence;

/// Candidates are solved in batches of about this effort, against the ranking as it stood before
/// each. The batches do not depend on the number of threads, so neither does the result.
const BATCH_EFFORT: f64 = 2e7;
/// Two rms strains or shuffles this close are equal.
const TIE: f64 = 1e-6;

/// Which mechanisms are wanted.
#[derive(Debug, Clone, Copy)]
pub struct Wanted {
    /// This many of the shortest.
    pub top: usize,
    /// Also the best at each cell size, and the front of strain against shuffle.
    pub alternatives: bool,
    pub max_rms_strain: f64,
    /// None that scores more, in Å.
    pub max_score: f64,
}

/// A lattice correspondence that is waiting for its shuffle.
#[derive(Debug, Clone, Copy)]
pub struct Candidate {
    /// Canonical.
    pub correspondence: Correspondence,
    pub atoms: usize,
    /// The score that the strain alone causes, in Å.
    pub bound: f64,
    pub rms_strain: f64,
}

impl Candidate {
    pub fn new(pair: &Pair, correspondence: Correspondence) -> Self {
        let stretches = stretches(&correspondence.deformation(&pair.lattices));
        let atoms = correspondence.index() as usize * pair.atoms().mapping;
        Self { correspondence, atoms, bound: pair.bound(stretches), rms_strain: pair.rms_strain(stretches) }
    }

    /// Least strained first.
    pub fn order(&self) -> (i64, Correspondence) {
        (coarse(self.bound), self.correspondence)
    }

    /// Roughly the nanoseconds that its shuffle takes.
    pub fn effort(&self, pair: &Pair) -> f64 {
        effort(self.atoms, pair.indices(self.atoms).both())
    }
}

pub struct Entry {
    pub candidate: Candidate,
    pub map: PeriodicMap,
}

impl Entry {
    fn shuffle(&self) -> f64 {
        self.map.motion.k2().sqrt()
    }

    /// Equal scores go to the smaller cell.
    fn key(&self) -> (i64, usize, Correspondence) {
        (coarse(self.map.score), self.candidate.atoms, self.candidate.correspondence)
    }
}

pub struct Ranking<'a> {
    pub pair: &'a Pair<'a>,
    pub wanted: Wanted,
    /// Best first. Only those that are wanted are kept.
    pub entries: Vec<Entry>,
    best_by_size: BTreeMap<usize, f64>,
    /// Rms strain and shuffle along the front, by rising strain.
    front: Vec<(f64, f64)>,
    /// Every correspondence that was solved. Ceilings only fall, so none needs a second look.
    solved: HashSet<Correspondence>,
}

impl<'a> Ranking<'a> {
    pub fn new(pair: &'a Pair<'a>, wanted: Wanted) -> Self {
        Self {
            pair,
            wanted,
            entries: Vec::new(),
            best_by_size: BTreeMap::new(),
            front: Vec::new(),
            solved: HashSet::new(),
        }
    }

    /// The score that a mechanism of this size must beat to be among the shortest or the best of its size.
    pub fn ceiling(&self, atoms: usize) -> f64 {
        let last = self.entries.get(self.wanted.top - 1).map_or(f64::INFINITY, |entry| entry.map.score);
        let of_size = if self.wanted.alternatives {
            self.best_by_size.get(&atoms).copied().unwrap_or(f64::INFINITY)
        } else {
            0.0
        };
        (last.max(of_size) + TIE).min(self.wanted.max_score)
    }

    pub fn admits(&self, candidate: &Candidate) -> bool {
        candidate.bound <= self.ceiling(candidate.atoms) && candidate.rms_strain <= self.wanted.max_rms_strain + 1e-9
    }

    /// As [`Ranking::ceiling`], raised to the most that the candidate could score while on the front.
    fn ceiling_for(&self, candidate: &Candidate) -> f64 {
        let ceiling = self.ceiling(candidate.atoms);
        if !self.wanted.alternatives {
            return ceiling;
        }
        let less_strained = self.front.iter().take_while(|(strain, _)| *strain <= candidate.rms_strain + TIE).last();
        // A mean is at most an rms, and the strain's rms share is at most 1.2 times its mean one.
        less_strained.map_or(f64::INFINITY, |(_, shuffle)| ceiling.max(shuffle.hypot(1.2 * candidate.bound)))
    }

    /// Solves the candidates that can still matter, least strained first. `progress` is told how many
    /// have been dealt with.
    pub fn consider(
        &mut self,
        mut candidates: Vec<Candidate>,
        monitor: &Monitor,
        progress: impl Fn(&Self, usize, usize),
    ) {
        candidates.sort_by_key(Candidate::order);
        candidates.dedup_by_key(|candidate| candidate.correspondence);
        let mut waiting = candidates.iter();
        // Batches start small, so that the first results can prune the rest.
        let mut batch_effort = BATCH_EFFORT / 16.0;
        while waiting.len() > 0 && (self.entries.is_empty() || !monitor.stopped()) {
            let (mut batch, mut spent) = (Vec::new(), 0.0);
            while (spent < batch_effort || (batch_effort >= BATCH_EFFORT && batch.len() < 16))
                && let Some(candidate) = waiting.next()
            {
                if self.admits(candidate) && self.solved.insert(candidate.correspondence) {
                    spent += candidate.effort(self.pair);
                    batch.push(*candidate);
                }
            }
            let solve = |&candidate: &Candidate| {
                best_map(self.pair, &candidate.correspondence, self.ceiling_for(&candidate))
                    .map(|map| Entry { candidate, map })
            };
            let found: Vec<Entry> = batch.par_iter().with_max_len(1).filter_map(solve).collect();
            if !found.is_empty() {
                self.entries.extend(found);
                self.sort();
            }
            batch_effort = (2.0 * batch_effort).min(BATCH_EFFORT);
            progress(self, candidates.len() - waiting.len(), candidates.len());
        }
    }

    /// Orders the entries by the travel that is reported, which is a little more exact than their scores.
    pub fn settle(&mut self) {
        if self.pair.norm == Norm::L1 {
            self.entries.par_iter_mut().for_each(|entry| entry.map.score = entry.map.motion.travel(self.pair.grain));
            self.sort();
        }
    }

    /// Puts the entries in order, and drops those that are no longer wanted.
    fn sort(&mut self) {
        self.entries.sort_by_key(Entry::key);
        let (best, front) = (self.best_of_each_size(), self.on_front());
        self.best_by_size =
            best.iter().map(|&k| (self.entries[k].candidate.atoms, self.entries[k].map.score)).collect();
        self.front = front.iter().map(|&k| (self.entries[k].candidate.rms_strain, self.entries[k].shuffle())).collect();
        let mut ranks = 0..;
        self.entries
            .retain(|_| ranks.next().is_some_and(|k| k < self.wanted.top || best.contains(&k) || front.contains(&k)));
    }

    /// The index of the best entry at each cell size, by rising size.
    pub fn best_of_each_size(&self) -> Vec<usize> {
        let sizes = self.entries.iter().enumerate().rev().map(|(k, entry)| (entry.candidate.atoms, k));
        sizes.filter(|_| self.wanted.alternatives).collect::<BTreeMap<_, _>>().into_values().collect()
    }

    /// The indices of the entries that no other beats in both strain and shuffle, by rising strain.
    pub fn on_front(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.entries.len()).filter(|_| self.wanted.alternatives).collect();
        order
            .sort_by_cached_key(|&k| (coarse(self.entries[k].candidate.rms_strain), coarse(self.entries[k].shuffle())));
        let mut least = f64::INFINITY;
        order.retain(|&k| {
            let shuffle = self.entries[k].shuffle();
            let better = shuffle < least - TIE;
            least = least.min(shuffle);
            better
        });
        order
    }
}
