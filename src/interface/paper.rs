//! The paper's model: each site of the sparser layer makes one Lennard-Jones bond.
//!
//! **In:** both crystals, cut at their planes. **Out:** the matches that no other beats in energy, strain and size.
//!
//! Read `layers.rs` first. Cells come from random starts on two discs (`discs.rs`) and from `enumerate.rs`, and
//! `registry.rs` finds the shift and the bonds of each.

mod discs;
mod enumerate;
mod figures;
mod layers;
mod registry;
mod relax;

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use itertools::Itertools;
use rayon::prelude::*;

use self::discs::Discs;
use self::figures::SAME_SCORE;
use self::layers::LayerPair;
use super::{InterfaceOptions, InterfaceProblem, Match, ModelOutcome, Surface};
use crate::assign::Engine;
use crate::checkpoint::Identity;
use crate::correspondence::Correspondence;
use crate::error::Result;
use crate::math::in_steps_of;
use crate::mechanism::FoundBy;
use crate::monitor::Stage;
use crate::search::{FinishedStarts, Minimum, SearchOptions, SearchSummary};
use crate::sides::{Roles, Sides};

/// With many pairs of layers, the default starts are shared among them, down to this many each.
const FEWEST_STARTS: usize = 50;
/// A job that was stopped still needs something to show, so it finds the registries of this many cells.
const EVEN_IF_STOPPED: usize = 16;
/// In the ranking, twists count in steps of this many degrees.
const SAME_TWIST: f64 = 1e-3;
/// Two matches whose scores differ by more than this cannot have the same figures.
const NEAR_SCORE: f64 = 1e-4;

pub(super) fn run(problem: &InterfaceProblem) -> Result<ModelOutcome> {
    let (options, surfaces) = (problem.options, problem.surfaces.each_ref().map(|surfaces| &surfaces[0]));
    let layer_pairs = LayerPair::all(surfaces, &problem.rules, options)?;
    let starts =
        options.search.starts.unwrap_or((SearchOptions::DEFAULT_STARTS / layer_pairs.len()).max(FEWEST_STARTS));
    let engine = options.search.engine(starts)?;
    // Only this model has checkpoints, so it does not matter how it was chosen.
    let settled = InterfaceOptions { model: None, ..options.clone() };
    let inputs = problem.inputs.each_ref().map(|input| (input.side.name(), std::slice::from_ref(input.given)));
    let identity = Identity::new(inputs.both(), &settled);
    let finished = FinishedStarts::open(identity, &options.search, &engine)?;
    let mut run = PaperSearch { options, engine, finished, minima: Vec::new(), sizes: Roles::default() };

    let mut matches = Vec::new();
    for (index, layers) in
        layer_pairs.iter().enumerate().take_while(|(index, _)| *index == 0 || !options.search.monitor.stopped())
    {
        log::info!(target: "xtalmatch", "pair of terminations {} of {}", index + 1, layer_pairs.len());
        let found = run.search(layers, index * starts..(index + 1) * starts)?;
        matches.extend(run.matches(layers, surfaces, &found));
    }
    if matches.is_empty() && !options.search.monitor.stopped() {
        return Err(enumerate::nearest_miss(&layer_pairs, options.max_strain));
    }
    run.minima.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    Ok(ModelOutcome {
        matches: ranked(matches),
        tried: Sides::from_fn(|side| layer_pairs.iter().flat_map(|c| &c.terminations).map(|pair| pair[side]).collect()),
        search: SearchSummary::new(&run.engine, run.sizes, options.search.seed, &run.minima),
        max_bonds: layer_pairs.iter().map(|layers| layers.max_bonds).max().unwrap_or(0),
        max_area: options.max_area,
        near_misses: Vec::new(),
        warnings: run.finished.warning.into_iter().chain(run.engine.faults.warning.get().cloned()).collect(),
    })
}

/// What the searches of all pairs of layers share.
struct PaperSearch<'a> {
    options: &'a InterfaceOptions,
    engine: Engine,
    finished: FinishedStarts,
    minima: Vec<Minimum>,
    /// The sites in the largest discs.
    sizes: Roles<usize>,
}

impl PaperSearch<'_> {
    /// The correspondences that these starts lead to, and how many led to each.
    fn search(&mut self, layers: &LayerPair, starts: std::ops::Range<usize>) -> Result<HashMap<Correspondence, usize>> {
        if starts.is_empty() {
            return Ok(HashMap::new());
        }
        let discs = Discs::cut(layers, self.options)?;
        let (minima, _) = discs.search(&self.engine).run(starts, &mut self.finished);
        let found = discs.recover(&minima);
        self.minima.extend(minima);
        self.sizes = std::cmp::max_by_key(self.sizes, discs.sections.sizes(), |sizes| sizes.both());
        Ok(found)
    }

    /// The matches of one pair of layers that no other beats on all of bond energy, strain and size.
    fn matches(
        &self,
        layers: &LayerPair,
        surfaces: Sides<&Surface>,
        found: &HashMap<Correspondence, usize>,
    ) -> Vec<Match> {
        let (options, stage) = (self.options, Stage::begin("matches"));
        let most_bonds = options.exhaustive.unwrap_or(usize::MAX).min(layers.max_bonds);
        let enumerated = enumerate::within(layers, most_bonds, options.max_strain);
        let searched = found.keys().filter(|found| enumerate::mismatch_of(layers, found) <= options.max_strain);
        let candidates = searched.chain(&enumerated).sorted().dedup().collect_vec();
        let (done, monitor) = (AtomicUsize::new(0), &options.search.monitor);
        let describe = |(_, &correspondence): (usize, &&Correspondence)| {
            let registry = registry::best(layers, correspondence, options.radius);
            let starts = found.get(correspondence).copied().unwrap_or(0);
            let found_by = FoundBy::names(starts, enumerated.contains(correspondence));
            monitor.progress("matches", done.fetch_add(1, Ordering::Relaxed), candidates.len(), None);
            Match { starts, found_by, ..figures::describe(layers, surfaces, &registry, options.stiffness) }
        };
        let wanted =
            candidates.par_iter().enumerate().filter(|(rank, _)| *rank < EVEN_IF_STOPPED || !monitor.stopped());
        let all: Vec<Match> = wanted.map(describe).collect();
        let is_kept = |one: &&Match| options.all || !all.iter().any(|other| figures::beats(other, one));
        let kept = all.iter().filter(is_kept).cloned().collect_vec();
        stage.end(format_args!("{} cells were seated, and {} dropped as beaten", all.len(), all.len() - kept.len()));
        kept
    }
}

/// Best first. Matches with the same figures on other terminations, as mirror images have, become one.
fn ranked(mut matches: Vec<Match>) -> Vec<Match> {
    matches.sort_by_key(|m| {
        let size = (m.bonds.len(), m.substrate_sites + m.film_sites);
        (in_steps_of(SAME_SCORE, m.score), size, in_steps_of(SAME_TWIST, m.twist_deg), m.terminations[0])
    });
    let mut distinct: Vec<Match> = Vec::new();
    for next in matches {
        let near = distinct.iter_mut().rev().take_while(|earlier| next.score - earlier.score < NEAR_SCORE);
        match near.into_iter().find(|earlier| figures::are_equal(earlier, &next)) {
            Some(earlier) => {
                earlier.terminations.extend(next.terminations);
                earlier.terminations[1..].sort_unstable();
                earlier.terminations.dedup();
                earlier.starts += next.starts;
            }
            None => distinct.push(next),
        }
    }
    distinct
}
