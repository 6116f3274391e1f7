//! The shuffle of a correspondence in which no atom moves far.
//!
//! Every atom then ends within the limit of its partner, so any one atom can serve as an anchor. At the shift that puts it on its
//! partner, each other atom is within twice the limit of its own. An atom of the rarest element has the fewest partners to try.

use super::{AtomMoves, CommonCell, PeriodicAssignment, PeriodicMap};
use crate::correspondence::{Candidate, Correspondence};
use crate::crystal::Locator;
use crate::math::inverse;
use crate::mechanism::Pair;
use crate::sides::{Role, Roles};

/// The shortest that is found with no shuffle above `max_move` Å.
pub fn shuffle_within_move(pair: &Pair, correspondence: &Correspondence, max_move: f64) -> Option<PeriodicMap> {
    let cell = CommonCell::new(pair, correspondence);
    let Roles { mapping, mapped } = &cell.ends;
    let strain_score = Candidate::new(pair, *correspondence).strain_score;
    let mut assignment = PeriodicAssignment::new(&mapped.basis, mapping, mapped, strain_score, pair.norm);
    // Every point of a crystal is within a few spacings of each of its elements, unless that is rare.
    let reach = Some(2.0 * max_move).filter(|&reach| reach < pair.spacing());
    let sites = reach.map(|reach| Locator::new(&mapped.basis, &mapped.frac, reach));
    let (rarest, undo) = (mapping.runs().min_by_key(|run| run.len())?, inverse(&mapped.basis));
    let maps = rarest.clone().filter_map(|partner| {
        let shift = mapped.frac[partner] - mapping.frac[rarest.start];
        let has_site = |atom: usize| {
            let is_alike = |site: usize| mapped.species[site] == mapping.species[atom];
            sites.as_ref().is_none_or(|sites| sites.nearest(&(mapping.frac[atom] + shift), is_alike).is_some())
        };
        let map =
            (0..mapping.len()).all(has_site).then(|| assignment.assign_within(mapped.basis * shift, max_move))??;
        let steps = map.shuffles.iter().map(|shuffle| undo * (shuffle + map.shift)).collect();
        Some(cell.map(pair, Role::Mapping, AtomMoves { targets: map.targets, steps }))
    });
    maps.filter(|map| map.motion.max_move() <= max_move).min_by(|a, b| a.score.total_cmp(&b.score))
}
