//! Near pairs: short mechanisms in cells of any size, for far less work than an enumeration. Only `distance` uses this.
//!
//! **In:** two bulk crystals, each a [`NearCrystal`], and a [`NearQuery`] with the most travel that is of interest.
//! **Out:** the shortest mechanism within that limit, if one is found, and the least cell that was not tried in full.
//!
//! The two lattices of a mechanism together span a finer one, on which both crystals must nearly repeat.
//!
//! 1. `periods.rs` finds those lattices, once for each crystal. Read it first: it derives the bound.
//! 2. `overlays.rs` lays a period of one crystal on a period of the other. The few ways to do so are all the
//!    correspondences that need a shuffle.
//! 3. `anchored.rs` finds each one's shuffle. This step is a heuristic.

mod anchored;
mod overlays;
mod periods;
mod sites;
#[cfg(test)]
mod tests;

use self::anchored::AnchorSearch;
use self::overlays::promising_overlays;
pub use self::periods::{NearPeriod, NearPeriods};
pub use self::sites::SiteTable;
use crate::correspondence::{Correspondence, Lattices, MAX_CELL, Work};
use crate::crystal::{Element, Reduced};
use crate::math::{Mat3, lcm};
use crate::mechanism::{Motion, SAME_DENSITY, atom_radius, is_mapped};
use crate::monitor::Monitor;
use crate::sides::Roles;

/// A convention: a travel of up to this, in Å, is noise. No period or correspondence that could give one is passed over to save work.
pub const NOISE: f64 = 0.1;
/// Budgets: the work that one pair may spend on the correspondences that could be that short, and on the others.
const NOISE_WORK: Work = Work::seconds(2.0);
const OTHER_WORK: Work = Work::seconds(0.02);
/// A mechanism must be shorter by this much, in Å, to replace another.
pub const LEAST_IMPROVEMENT: f64 = 1e-7;

/// One crystal of a pair.
#[derive(Clone, Copy)]
pub struct NearCrystal<'a> {
    pub reduced: &'a Reduced,
    pub periods: &'a NearPeriods,
    /// Its atoms, grouped by what they may become.
    pub sites: &'a SiteTable,
    /// The factor on all its lengths.
    pub scale: f64,
}

impl NearCrystal<'_> {
    fn basis(&self) -> Mat3 {
        self.reduced.cell.basis * self.scale
    }

    fn volume_per_atom(&self) -> f64 {
        self.reduced.cell.volume_per_atom() * self.scale.powi(3)
    }
}

/// What is sought.
#[derive(Clone, Copy)]
pub struct NearQuery {
    /// The most travel, in Å.
    pub limit: f64,
    /// The longest shuffle, in Å.
    pub max_move: f64,
    pub grain: f64,
    pub mirror: bool,
    pub anonymous: bool,
    /// Whether any mechanism within the limit will do.
    pub takes_any: bool,
    /// The factor on the usual work.
    pub effort: f64,
}

/// A mechanism that was found.
pub struct NearMechanism {
    /// In Å.
    pub travel: f64,
    pub motion: Motion,
    pub mirrored: bool,
    /// From the first crystal to the second.
    pub correspondence: Correspondence,
    /// Of an anonymous search: each element of the first crystal, and the one of the second that it becomes.
    pub pairing: Vec<[Element; 2]>,
}

/// Two bulk crystals of one stoichiometry, ordered by density.
struct NearPair<'a> {
    sides: Roles<NearCrystal<'a>>,
    lattices: Lattices,
    query: NearQuery,
    /// Of the ball over which travel is averaged, in Å.
    radius: f64,
    /// The mapped crystal's volume over the mapping one's.
    volume_ratio: f64,
}

impl NearPair<'_> {
    fn is_reversible(&self) -> bool {
        self.volume_ratio - 1.0 <= SAME_DENSITY
    }
}

/// What a search gives.
pub struct NearOutcome {
    pub best: Option<NearMechanism>,
    /// The atoms of the least cell that was not tried in full.
    pub untried: usize,
}

/// The shortest mechanism within the query's limit.
pub fn shortest(crystals: [NearCrystal; 2], query: NearQuery, monitor: &Monitor) -> NearOutcome {
    let [first, second] = crystals;
    let swapped = is_mapped(first.reduced, second.reduced);
    let (mapping, mapped) = if swapped { (second, first) } else { (first, second) };
    let sides = Roles { mapping, mapped };
    let pair = NearPair {
        sides,
        lattices: Lattices { mapping: sides.mapping.basis(), mapped: sides.mapped.basis(), planar: false },
        query,
        radius: atom_radius(sides.mapping.volume_per_atom()) * query.grain.cbrt(),
        volume_ratio: (sides.mapped.volume_per_atom() / sides.mapping.volume_per_atom()).max(1.0),
    };
    let (mut best, mut untried, mut spent): (Option<NearMechanism>, _, _) =
        (None, least_untried(first, second), Work::NONE);
    let (stage, overlays) = (monitor.stage("near periods"), promising_overlays(&pair));
    for candidate in &overlays {
        let ceiling = best.as_ref().map_or(query.limit, |best| best.travel - LEAST_IMPROVEMENT);
        if candidate.bound > ceiling {
            continue;
        }
        let budget = if candidate.bound <= NOISE { NOISE_WORK } else { OTHER_WORK } * query.effort;
        if spent > budget || candidate.atoms > MAX_CELL || monitor.stopped() {
            untried = untried.min(candidate.atoms);
            continue;
        }
        let (found, work) = AnchorSearch::new(&pair, candidate, ceiling).shortest();
        spent += work;
        best = found.or(best);
        if query.takes_any && best.is_some() {
            break;
        }
    }
    let outcome = if best.is_some() { "one" } else { "none" };
    let (count, limit) = (overlays.len(), query.limit);
    stage.end(format_args!("{count} correspondences, of which {outcome} is kept within {limit:.4} Å"));
    NearOutcome { best: best.map(|near| if swapped { near.reversed() } else { near }), untried }
}

impl NearMechanism {
    fn reversed(self) -> Self {
        let pairing = self.pairing.iter().map(|&[from, to]| [to, from]).collect();
        Self { correspondence: self.correspondence.inverse(), pairing, ..self }
    }
}

/// The least common cell whose periods were not all listed.
fn least_untried(first: NearCrystal, second: NearCrystal) -> usize {
    let [a, b] = [first, second].map(|side| side.reduced.cell.len());
    let (smallest, periods) = (lcm(a, b), [first, second].map(|side| side.periods));
    let is_tried = |atoms: usize| {
        atoms <= periods[0].largest_cell.max(smallest) && periods[0].has_all(atoms / b) && periods[1].has_all(atoms / a)
    };
    (smallest..).step_by(smallest).find(|&atoms| !is_tried(atoms)).unwrap_or(smallest)
}
