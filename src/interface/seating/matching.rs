//! The bonds of greatest total gain, where each atom makes no more than it lost and each pair at most one.
//!
//! It is a flow of least cost, found by shortest augmenting paths. An atom has few partners, so a path ends after a
//! few steps, and the work grows only as the number of atoms.

use crate::sides::Stacked;

const NONE: usize = usize::MAX;

/// A bond that could be made. The atoms of both sides share one numbering.
#[derive(Clone, Copy)]
pub struct PossibleBond {
    pub lower: usize,
    pub upper: usize,
    pub gain: f64,
    /// The caller's name for it.
    pub pair: usize,
}

#[derive(Clone, Copy)]
struct Node {
    is_lower: bool,
    /// The bonds that an upper atom can still make.
    room: usize,
    /// Its dual variable, which keeps every step's reduced cost from being negative.
    dual: f64,
    /// Its first possible bond.
    first: usize,
    distance: f64,
    /// The possible bond by which the current search reached it.
    parent: usize,
}

/// Storage for solving one problem after another.
#[derive(Default)]
pub struct BondMatching {
    pub possible: Vec<PossibleBond>,
    is_made: Vec<bool>,
    /// For each possible bond, the next of its lower and of its upper atom.
    next: Vec<Stacked<usize>>,
    nodes: Vec<Node>,
    open: Vec<usize>,
    settled: Vec<usize>,
}

impl BondMatching {
    /// The total gain. `lost` holds each atom's cut bonds.
    pub fn solve(&mut self, lost: &[usize]) -> f64 {
        let fresh = |&room| Node { is_lower: false, room, dual: 0.0, first: NONE, distance: f64::MAX, parent: NONE };
        self.nodes.clear();
        self.nodes.extend(lost.iter().map(fresh));
        self.next.clear();
        self.is_made.clear();
        self.is_made.resize(self.possible.len(), false);
        for (index, bond) in self.possible.iter().enumerate() {
            let atoms = Stacked { lower: bond.lower, upper: bond.upper };
            self.next.push(atoms.map(|atom| std::mem::replace(&mut self.nodes[atom].first, index)));
            let lower = &mut self.nodes[bond.lower];
            (lower.is_lower, lower.dual) = (true, lower.dual.max(bond.gain));
        }
        for (atom, &count) in lost.iter().enumerate() {
            for _ in 0..count {
                if !self.nodes[atom].is_lower || !self.augment(atom) {
                    break;
                }
            }
        }
        self.made().map(|bond| bond.gain).sum()
    }

    pub fn made(&self) -> impl Iterator<Item = &PossibleBond> {
        self.possible.iter().zip(&self.is_made).filter(|(_, made)| **made).map(|(bond, _)| bond)
    }

    /// Gives `start` one more bond, if that gains anything. A path ends at an upper atom with room, or at a lower one
    /// that gives a bond up.
    fn augment(&mut self, start: usize) -> bool {
        self.nodes[start].distance = 0.0;
        self.open.push(start);
        let (mut end, mut length) = (start, f64::MAX);
        while let Some(atom) = self.nearest_open(length) {
            let node = self.nodes[atom];
            if (node.is_lower || node.room > 0) && node.distance + node.dual < length {
                (end, length) = (atom, node.distance + node.dual);
            }
            self.settled.push(atom);
            if node.distance < length {
                self.reach_from(atom);
            }
        }
        self.flip(start, end);
        for &atom in &self.settled {
            self.nodes[atom].dual += (self.nodes[atom].distance - length).min(0.0);
        }
        for atom in self.settled.drain(..).chain(self.open.drain(..)) {
            self.nodes[atom].distance = f64::MAX;
        }
        end != start
    }

    fn nearest_open(&mut self, within: f64) -> Option<usize> {
        let distance = |place: &usize| self.nodes[self.open[*place]].distance;
        let place = (0..self.open.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        (distance(&place) < within).then(|| self.open.swap_remove(place))
    }

    fn reach_from(&mut self, atom: usize) {
        let node = self.nodes[atom];
        let mut index = node.first;
        while index != NONE {
            let bond = self.possible[index];
            let (other, cost) = if node.is_lower { (bond.upper, -bond.gain) } else { (bond.lower, bond.gain) };
            let next = &mut self.nodes[other];
            // Rounding must not make a step negative, or a settled atom would be reached again.
            let distance = node.distance + (cost + node.dual - next.dual).max(0.0);
            if self.is_made[index] != node.is_lower && distance < next.distance {
                self.open.extend((next.distance == f64::MAX).then_some(other));
                (next.distance, next.parent) = (distance, index);
            }
            index = if node.is_lower { self.next[index].lower } else { self.next[index].upper };
        }
    }

    fn flip(&mut self, start: usize, mut atom: usize) {
        if !self.nodes[atom].is_lower {
            self.nodes[atom].room -= 1;
        }
        while atom != start {
            let Node { parent, is_lower, .. } = self.nodes[atom];
            self.is_made[parent] ^= true;
            atom = if is_lower { self.possible[parent].upper } else { self.possible[parent].lower };
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_gain_is_that_of_brute_force() {
        let (mut rng, mut matching) = (rand_pcg::Pcg64::seed_from_u64(0), BondMatching::default());
        for _ in 0..500 {
            let lost: Vec<usize> = (0..7).map(|_| rng.random_range(0..=3)).collect();
            let bond = |pair| {
                let gain = f64::from(rng.random_range(1..=8)) / 8.0;
                PossibleBond { lower: rng.random_range(0..3), upper: rng.random_range(3..7), gain, pair }
            };
            matching.possible = (0..10).map(bond).collect();
            let gain = |set: usize| {
                let made = || matching.possible.iter().filter(|bond| set >> bond.pair & 1 == 1);
                let fits =
                    (0..7).all(|atom| made().filter(|o| o.lower == atom || o.upper == atom).count() <= lost[atom]);
                if fits { made().map(|bond| bond.gain).sum() } else { 0.0 }
            };
            let best = (0..1 << 10).map(gain).fold(0.0, f64::max);
            assert_eq!(matching.solve(&lost), best);
        }
    }
}
