//! The maps that no other beats in both travel and lost bonds.

use super::RankedMap;

/// A map that loses as many bonds as another must be shorter by this much, in Å.
const LEAST_GAIN: f64 = 1e-4;

/// Where a map lies.
#[derive(Debug, Clone, Copy)]
pub struct TradeoffPoint {
    /// Bonds, in its cell.
    pub lost: usize,
    pub atoms: usize,
    /// In Å.
    pub score: f64,
}

impl TradeoffPoint {
    fn loses_at_most(&self, lost: usize, atoms: usize) -> bool {
        self.lost * atoms <= lost * self.atoms
    }

    fn outdoes(&self, other: &Self) -> bool {
        self.loses_at_most(other.lost, other.atoms) && self.score <= other.score + LEAST_GAIN
    }
}

#[derive(Default)]
pub struct Tradeoff {
    /// One that was known before the search has no entry.
    points: Vec<(TradeoffPoint, Option<RankedMap>)>,
}

impl Tradeoff {
    pub fn among(known: impl IntoIterator<Item = TradeoffPoint>) -> Self {
        let mut tradeoff = Self::default();
        known.into_iter().for_each(|point| tradeoff.join(point, None));
        tradeoff
    }

    pub fn offer(&mut self, entry: RankedMap) {
        let point = TradeoffPoint { lost: entry.map.lost, atoms: entry.candidate.atoms, score: entry.map.score };
        self.join(point, Some(entry));
    }

    fn join(&mut self, point: TradeoffPoint, entry: Option<RankedMap>) {
        if !self.points.iter().any(|(other, _)| other.outdoes(&point)) {
            self.points.retain(|(other, _)| !point.outdoes(other));
            self.points.push((point, entry));
        }
    }

    /// The score that a map of `atoms` atoms must beat if it loses `lost` bonds.
    pub fn ceiling(&self, lost: usize, atoms: usize) -> f64 {
        let rivals = self.points.iter().filter(|(point, _)| point.loses_at_most(lost, atoms));
        rivals.map(|(point, _)| point.score - LEAST_GAIN).fold(f64::INFINITY, f64::min)
    }

    /// The entries, from the fewest lost bonds to the shortest.
    pub fn into_entries(mut self) -> Vec<RankedMap> {
        self.points.sort_by(|a, b| b.0.score.total_cmp(&a.0.score));
        self.points.into_iter().filter_map(|(_, entry)| entry).collect()
    }
}
