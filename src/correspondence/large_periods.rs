//! The mechanisms with large cells that lie near the best finite maps.
//!
//! A finite map is seldom periodic, but gives its deformation to about a percent. The correspondences near that are listed
//! (`coincidence.rs`), and the most promising are solved.
//!
//! A short mechanism owes most to one family of planes that both ends share, and its travel hardly changes as one crystal twists
//! about their normal. So the best cell may lie some degrees from every finite map, and later rounds search along that twist.
//!
//! All of it is a heuristic: it only proposes correspondences, and their shuffles decide.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use nalgebra::{Rotation3, Unit};
use rayon::prelude::*;

use super::coincidence::correspondences_near;
use super::growth::Orientations;
use super::{Candidate, Correspondence, FittedMap, Work};
use crate::math::inverse;
use crate::mechanism::{Pair, Ranking, Shortlist};
use crate::monitor::Monitor;

// These were chosen on the paper's crystals at ten and a hundred times its sizes, over six seeds.
/// A budget: a section of this many atoms gets this much work, and any other in proportion.
const TYPICAL_SECTION: f64 = 1800.0;
const TYPICAL_WORK: Work = Work::seconds(0.75);
/// It is spent in this many rounds. Each after the first tries this many twists of this many of the best mechanisms.
const ROUNDS: usize = 6;
const TWISTS: usize = 12;
const TWISTED_MECHANISMS: usize = 2;
/// The widest twist to either side, in radians.
const WIDEST_TWIST: f64 = 0.25;
/// The share by which the estimates of two large cells with the same planes in common can mislead.
const ESTIMATE_ERROR: f64 = 0.002;
/// Two finite maps whose deformations agree to this are one.
const SAME_DEFORMATION: f64 = 0.01;

/// The search for the cells of up to `largest` atoms, near the maps of a section.
pub struct LargePeriods<'a> {
    pub maps: &'a [FittedMap],
    pub section_atoms: usize,
    pub largest: usize,
    pub effort: f64,
}

impl LargePeriods<'_> {
    /// Ranks them, and returns the starts that led to each one that is listed.
    pub fn solve(&self, ranking: &mut Ranking, monitor: &Monitor) -> HashMap<Correspondence, usize> {
        let (stage, pair) = (monitor.stage("large periods"), ranking.pair);
        let mut left = TYPICAL_WORK * (self.effort * self.section_atoms as f64 / TYPICAL_SECTION);
        let (mut starts, mut waiting) = (HashMap::new(), Vec::<Candidate>::new());
        for round in (0..ROUNDS).take_while(|_| !monitor.stopped()) {
            let centres = if round == 0 { distinct(pair, self.maps) } else { twisted(ranking, &starts, round) };
            let listed: Vec<_> = centres.par_iter().map(|centre| self.candidates_near(ranking, centre)).collect();
            for (centre, (candidates, work)) in centres.iter().zip(listed) {
                left = left - work;
                for candidate in candidates {
                    if let Entry::Vacant(new) = starts.entry(candidate.correspondence) {
                        new.insert(centre.starts);
                        waiting.push(candidate);
                    }
                }
            }
            let share = left.max(Work::NONE) * (1.0 / (ROUNDS - round) as f64);
            let progress = |list: &Shortlist, _| monitor.progress("large periods", round, ROUNDS, list.best_score());
            let estimate: fn(&Candidate) -> f64 = |candidate| candidate.estimate;
            let work =
                ranking.solve_most_promising(vec![&mut waiting], (estimate, ESTIMATE_ERROR), share, monitor, progress);
            left = left - work;
        }
        let (found, untried) = (starts.len(), waiting.len());
        stage.end(format_args!("{found} correspondences; {}; {untried} left untried", ranking.take_tally()));
        starts.retain(|found, _| ranking.list.entries().iter().any(|entry| entry.candidate.correspondence == *found));
        starts
    }

    /// Those that can still matter, each with its estimate, and the work.
    fn candidates_near(&self, ranking: &Ranking, centre: &FittedMap) -> (Vec<Candidate>, Work) {
        let pair = ranking.pair;
        let (near, mut work) = correspondences_near(pair, &centre.deformation, self.largest);
        work += Work::bound(pair.atoms().mapped) * near.len() as f64;
        let candidates = near.into_iter().map(|correspondence| Candidate::new(pair, correspondence));
        let mut candidates: Vec<Candidate> = candidates.filter(|candidate| ranking.list.admits(candidate)).collect();
        for candidate in &mut candidates {
            candidate.correspondence = pair.equivalence.canonical(&candidate.correspondence);
            work += Work::canonical(pair.equivalence.order()) + candidate.estimate_travel(pair);
        }
        (candidates, work)
    }
}

/// One of each set of maps that symmetry makes alike. One that is flat, inverted or wild gives no cell.
fn distinct(pair: &Pair, maps: &[FittedMap]) -> Vec<FittedMap> {
    let (orientations, mut centres) = (Orientations::new(pair), Vec::<FittedMap>::new());
    for map in maps.iter().filter(|map| map.is_tame()) {
        let deformation = orientations.standard(&map.deformation);
        match centres.iter_mut().find(|known| (known.deformation - deformation).norm() < SAME_DEFORMATION) {
            Some(known) => known.starts = known.starts.max(map.starts),
            None => centres.push(FittedMap { deformation, ..*map }),
        }
    }
    centres
}

/// The best mechanisms' deformations, twisted about the strongest reflection that their ends share. The angles of one
/// round lie between those of the others.
fn twisted(ranking: &Ranking, starts: &HashMap<Correspondence, usize>, round: usize) -> Vec<FittedMap> {
    let (pair, mut centres) = (ranking.pair, Vec::new());
    for entry in ranking.list.entries().iter().take(TWISTED_MECHANISMS) {
        let correspondence = &entry.candidate.correspondence;
        let (own, starts) =
            (correspondence.deformation(&pair.lattices), starts.get(correspondence).map_or(1, |&count| count));
        centres.push(FittedMap { deformation: own, starts });
        let terms = pair.reflections().terms(correspondence);
        let strongest = terms.iter().max_by(|a, b| a.amplitude.norm_sqr().total_cmp(&b.amplitude.norm_sqr()));
        let Some(strongest) = strongest else { continue };
        let normal = Unit::new_normalize(inverse(&pair.lattices.mapped).tr_mul(&strongest.index));
        for twist in 0..TWISTS {
            let share = (twist as f64 + round as f64 / ROUNDS as f64) / TWISTS as f64;
            let turn = Rotation3::from_axis_angle(&normal, WIDEST_TWIST * (2.0 * share - 1.0));
            centres.push(FittedMap { deformation: turn * own, starts });
        }
    }
    centres.retain(FittedMap::is_tame);
    centres
}
