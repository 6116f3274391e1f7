//! The model of cut bonds: choose cells by their lattices, seat the terminations in them, and rank.
//!
//! **In:** both crystals, cut at their planes. **Out:** their matches, best first.
//!
//! Read [`run`] below first, and `domains.rs` for a film with a large misfit.
//! It is a heuristic which cells are seated, and with which terminations, unless `--all` is set.

mod domains;
mod facets;
mod remarks;
mod seated;

use std::sync::atomic::{AtomicUsize, Ordering};

use itertools::{Itertools, iproduct};
use rayon::prelude::*;

use self::facets::{Facet, FacetPair};
use self::seated::{OrientedCell, SeatedCell};
use super::cells::{Alignment, CellLimits, CellSearch, CoincidenceCell, MOST_CELLS, WantedOrientation};
use super::{InterfaceOptions, InterfaceProblem, ModelOutcome};
use crate::error::{Error, Result};
use crate::math::{Vec3, coarse, in_steps_of};
use crate::monitor::Stage;
use crate::search::SearchSummary;
use crate::sides::{Roles, Side, Sides, Stacked};

// Heuristic limits on what is tried and listed. They are estimates, not fits.
/// The largest cell by default, in Å²: usually, and for a twist.
const USUAL_AREA: f64 = 600.0;
const TWIST_AREA: f64 = 20_000.0;
/// Under `--all` it holds this many sites of the sparser layer.
const ALL_SITES: usize = 16;
/// It is at least this many times the larger face's own.
const FEWEST_FACES: f64 = 4.5;
/// This many of the cheapest cells *lead*: they try many pairs of terminations.
const LEADING_CELLS: usize = 3;
/// The other cells *follow*: they try this many pairs that did best there, and their own most promising one.
const FOLLOWING_PAIRS: usize = 4;
/// A leading cell tries pairs until they add up to this area, in Å².
const LEADING_WORK: f64 = 7000.0;
/// The same for the polarity that was not asked for.
const INVERTED_WORK: f64 = 2400.0;
/// A smaller cell counts as this many Å².
const LEAST_WORK: f64 = 100.0;
/// The best cell is listed with this many pairs of terminations, and the others with one.
const PAIRS_LISTED: usize = 4;
/// A scan lists this many matches for each pair of planes.
const SCAN_MATCHES: usize = 2;
const MOST_PLANE_PAIRS: usize = 2500;
/// `--all` refuses to seat more than this many Å².
const MOST_WORK: f64 = 5e6;
/// Scores that agree to this are equal.
const SAME_SCORE: f64 = 1e-5;

/// What the seating of one job shares.
struct CutBondModel<'a> {
    problem: &'a InterfaceProblem<'a>,
    options: &'a InterfaceOptions,
    /// Those of `--parallel`.
    directions: Option<Sides<Vec3>>,
    /// See [`CellSearch::met`].
    cells_met: AtomicUsize,
    /// Seatings done, and known to come.
    done: AtomicUsize,
    total: AtomicUsize,
}

pub(super) fn run(problem: &InterfaceProblem) -> Result<ModelOutcome> {
    let options = problem.options;
    let engine = options.search.engine(0)?;
    let (directions, done, total) = (problem.parallel_directions()?, 0.into(), 0.into());
    let model = CutBondModel { problem, options, directions, cells_met: 0.into(), done, total };
    let facets = Sides::from_fn(|side| model.facets(side)).transpose()?;
    let count = facets.substrate.len() * facets.film.len();
    if count > MOST_PLANE_PAIRS {
        let cause = format!("the scan has {count} pairs of planes; the limit is {MOST_PLANE_PAIRS}");
        return Err(Error::Options(format!("{cause}\n  lower --max-index, or name one of the planes")));
    }
    let pairs = iproduct!(&facets.substrate, &facets.film);
    let all_facets: Vec<FacetPair> =
        pairs.collect_vec().into_par_iter().map(|(substrate, film)| FacetPair::new(substrate, film)).collect();
    let stage = Stage::begin("cells");
    let variants = all_facets.par_iter().map(|facets| model.variants(facets)).collect::<Result<Vec<_>>>()?;
    let (met, chosen) = (model.cells_met.load(Ordering::Relaxed), variants.iter().flatten().count());
    stage.end(format_args!(
        "{met} within the limits, with repeats; {chosen} chosen, with their variants; pairs of faces: {count}"
    ));
    if variants.iter().all(Vec::is_empty) && !options.search.monitor.stopped() {
        return Err(model.nothing_found(&all_facets[0]));
    }
    let stage = Stage::begin("seating");
    let mut seated: Vec<SeatedCell> =
        all_facets.par_iter().zip(&variants).flat_map_iter(|(facets, variants)| model.seat(facets, variants)).collect();
    seated.sort_by_key(rank);
    seated.truncate(options.top.unwrap_or(usize::MAX));
    let tried = model.done.load(Ordering::Relaxed);
    stage.end(format_args!("{tried} cells and pairs of terminations were seated, and {} are kept", seated.len()));

    let numbers =
        |facets: &Vec<Facet>| facets.iter().flat_map(|one| &one.cuts).map(|cut| cut.termination.number).collect();
    Ok(ModelOutcome {
        matches: seated.par_iter().flat_map_iter(|one| one.matches(&problem.rules, model.directions)).collect(),
        tried: facets.each_ref().map(numbers),
        search: SearchSummary::new(&engine, Roles::default(), options.search.seed, &[]),
        max_bonds: options.max_bonds.unwrap_or(0),
        max_area: all_facets.iter().map(|facets| model.cells(facets).limits.area).reduce(f64::max),
        near_misses: model.just_past(&all_facets[0], &variants[0]),
        warnings: model.missed_twist(&all_facets[0], &variants[0]).into_iter().collect(),
    })
}

/// The polarity and the twist that were asked for come first. Of equal scores, the widest cuts do.
fn rank(one: &SeatedCell) -> impl Ord + use<> {
    let (Stacked { lower, upper }, score) = (one.pairs[0], in_steps_of(SAME_SCORE, one.score));
    (
        one.facets.is_inverted(),
        coarse(one.variant.twist_miss),
        score,
        lower + upper,
        one.variant.cell_number,
        one.variant.variant_number,
    )
}

impl CutBondModel<'_> {
    fn facets(&self, side: Side) -> Result<Vec<Facet<'_>>> {
        let mut facets = Vec::new();
        for surface in &self.problem.surfaces[side] {
            facets.extend(Facet::both(surface, side, self.options.picked_terminations()[side])?);
        }
        // A scan has the opposite planes among its own. The other polarity has no orientation to ask for.
        let takes_inverted = !self.problem.is_scan() && self.options.twist.is_none() && self.directions.is_none();
        facets.retain(|facet| takes_inverted || !facet.is_inverted);
        Ok(facets)
    }

    fn wanted(&self, facets: &FacetPair) -> Option<WantedOrientation> {
        let parallel = self.directions.map(|directions| WantedOrientation::Parallel(facets.by_level(directions)));
        self.options.twist.map(WantedOrientation::Twist).or(parallel)
    }

    fn cells<'p>(&'p self, facets: &'p FacetPair) -> CellSearch<'p> {
        let (options, nets) = (self.options, &facets.nets);
        let area_of_site =
            nets.sides.each_ref().both().iter().map(|net| net.area() / net.sites as f64).fold(0.0, f64::max);
        let area_of = |sites: usize| (sites as f64 * area_of_site * (1.0 + options.max_strain).powi(2)).ceil();
        let usual = match options {
            InterfaceOptions { all: true, .. } => area_of(ALL_SITES),
            InterfaceOptions { twist: Some(_), .. } if !self.problem.is_scan() => TWIST_AREA,
            _ => USUAL_AREA,
        };
        let usual = usual.max((FEWEST_FACES * nets.larger_area()).ceil());
        let area = options.max_area.or(options.max_bonds.map(area_of)).unwrap_or(usual);
        CellSearch {
            nets,
            met: &self.cells_met,
            limits: CellLimits { area, mismatch: options.max_strain, sites: options.max_bonds.unwrap_or(usize::MAX) },
        }
    }

    /// The cells to seat, cheapest first.
    fn variants(&self, facets: &FacetPair) -> Result<Vec<OrientedCell>> {
        let (cells, wanted) = (self.cells(facets), self.wanted(facets));
        let chosen = match wanted {
            _ if self.options.search.monitor.stopped() => Vec::new(),
            _ if self.options.all => {
                cells.all(wanted).ok_or_else(|| too_many(&format!("more than {MOST_CELLS} cells")))?
            }
            Some(wanted) => cells.oriented(wanted),
            None => cells.shortlist(),
        };
        let mut chosen: Vec<(CoincidenceCell, f64)> = match self.options.twist {
            Some(degrees) if chosen.is_empty() && !self.problem.is_scan() => cells.nearest_twists(degrees),
            _ => chosen.into_iter().map(|cell| (cell, 0.0)).collect(),
        };
        let work: f64 = chosen.iter().map(|(cell, _)| cell.area.max(LEAST_WORK)).sum();
        let pairs: usize = facets.levels.lower.cuts.len() * facets.levels.upper.cuts.len();
        match self.options.all {
            true if work * pairs as f64 > MOST_WORK => return Err(too_many("too many cells and terminations")),
            false if facets.is_inverted() => chosen.truncate(LEADING_CELLS),
            _ => {}
        }
        let mut oriented = Vec::new();
        for (cell_number, (cell, twist_miss)) in chosen.into_iter().enumerate() {
            let nets = &facets.nets;
            let variants = nets.variants(&cell, |net| if wanted.is_some() { &net.rotations } else { &net.holohedry });
            let is_aligned = matches!(Alignment::of(&cell, nets), Alignment::Exact(_));
            let least_twist = coarse(nets.twist(variants[0].angle));
            for (variant_number, cell) in variants.into_iter().enumerate() {
                let is_twin = is_aligned && coarse(nets.twist(cell.angle)) > least_twist;
                oriented.push(OrientedCell { cell, cell_number, variant_number, is_twin, twist_miss });
            }
        }
        Ok(oriented)
    }

    /// The matches of one pair of faces.
    fn seat<'p>(&self, facets: &'p FacetPair, variants: &[OrientedCell]) -> Vec<SeatedCell<'p>> {
        let leads =
            |one: &OrientedCell| self.options.all || one.cell_number < LEADING_CELLS || one.cell.is_one_to_one();
        let (leading, following): (Vec<_>, Vec<_>) = variants.iter().copied().partition(leads);
        let mut seated = self.seat_leading(facets, &leading);
        seated.extend(self.seat_following(facets, &following, &seated));
        seated.sort_by_key(rank);
        self.worth_listing(merged(seated))
    }

    /// Each with as many of its most promising pairs of terminations as its work allows. The best is first.
    fn seat_leading<'p>(&self, facets: &'p FacetPair, variants: &[OrientedCell]) -> Vec<SeatedCell<'p>> {
        let work = if facets.is_inverted() { INVERTED_WORK } else { LEADING_WORK };
        let mut seated = self.seat_each(facets, variants, |OrientedCell { cell, .. }| {
            let count = if self.options.all { usize::MAX } else { (work / cell.area.max(LEAST_WORK)).ceil() as usize };
            facets.promising(cell).take(count).collect()
        });
        seated.sort_by_key(rank);
        seated
    }

    /// Each with the pairs that did best in the `leading` cells, and with its own most promising one.
    fn seat_following<'p>(
        &self,
        facets: &'p FacetPair,
        variants: &[OrientedCell],
        leading: &[SeatedCell],
    ) -> Vec<SeatedCell<'p>> {
        let proven = leading.iter().map(|one| one.pairs[0]).unique().take(FOLLOWING_PAIRS).collect_vec();
        let best = leading.first().map_or(f64::INFINITY, |best| best.score);
        let rigid = leading.iter().map(|one| one.seatings[0].cost).fold(f64::INFINITY, f64::min);
        self.seat_each(facets, variants, |variant| {
            let promising = facets.promising(&variant.cell).take(1).filter(|pair| !proven.contains(pair));
            // A scan lists only the best, so it spares the cells that are unlikely to be that.
            let may_win = |&pair: &_| {
                !self.problem.is_scan() || variant.optimistic_score(facets, pair, rigid, self.problem) < best
            };
            proven.iter().copied().chain(promising).filter(may_win).collect()
        })
    }

    fn seat_each<'p>(
        &self,
        facets: &'p FacetPair,
        variants: &[OrientedCell],
        pairs: impl Fn(&OrientedCell) -> Vec<Stacked<usize>>,
    ) -> Vec<SeatedCell<'p>> {
        let tasks: Vec<_> =
            variants.iter().flat_map(|&variant| pairs(&variant).into_iter().map(move |pair| (variant, pair))).collect();
        let (Self { done, total, .. }, monitor) = (self, &self.options.search.monitor);
        total.fetch_add(tasks.len(), Ordering::Relaxed);
        let seat = |(variant, pair)| {
            monitor.progress("seating", done.fetch_add(1, Ordering::Relaxed), total.load(Ordering::Relaxed), None);
            SeatedCell::new(facets, variant, pair, self.problem)
        };
        tasks.into_par_iter().with_max_len(1).filter(|_| !monitor.stopped()).map(seat).collect()
    }

    /// Of `ranked` seatings: the best terminations for each cell and twist, and several for the best cell.
    fn worth_listing<'p>(&self, mut ranked: Vec<SeatedCell<'p>>) -> Vec<SeatedCell<'p>> {
        let Some(best) = ranked.first().filter(|_| !self.options.all) else { return ranked };
        let (best_cell, is_brief) = (best.variant.cell_number, self.problem.is_scan() || best.facets.is_inverted());
        let mut counts = std::collections::BTreeMap::new();
        ranked.retain(|one| {
            let count = counts.entry(one.orientation()).and_modify(|count| *count += 1).or_insert(1);
            *count <= if one.variant.cell_number == best_cell && !is_brief { PAIRS_LISTED } else { 1 }
        });
        ranked.truncate(if is_brief { SCAN_MATCHES } else { usize::MAX });
        ranked
    }
}

fn too_many(what: &str) -> Error {
    Error::Options(format!("--all would have to seat {what}\n  lower --max-area or --max-strain"))
}

/// Seatings of one cell with the same twist, layers and figures become one, with all their terminations.
fn merged(ranked: Vec<SeatedCell>) -> Vec<SeatedCell> {
    let mut distinct: Vec<SeatedCell> = Vec::new();
    for next in ranked {
        let mut near = distinct.iter_mut().rev().take_while(|earlier| next.score - earlier.score < 2.0 * SAME_SCORE);
        match near.find(|earlier| earlier.is_like(&next)) {
            Some(earlier) if earlier.pairs.contains(&next.pairs[0]) => {}
            Some(earlier) => earlier.pairs.push(next.pairs[0]),
            None => distinct.push(next),
        }
    }
    distinct
}
