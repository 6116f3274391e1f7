//! The structures of a set, each reduced once.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::DistanceOptions;
use crate::correspondence::{MAX_CELL, MEAN_HEIGHT_IN_BALL};
use crate::crystal::sheet::VACUUM;
use crate::crystal::{Crystal, Element, Reduced};
use crate::error::{Error, Result};
use crate::mechanism::atom_radius;
use crate::monitor::Stage;
use crate::near::{NOISE, NearPeriods, NearProfile};

/// The most pairings of elements in an anonymous comparison.
const MAX_PAIRINGS: usize = 720;
/// An estimate: up to this share of the spacing between atoms, and this strain, a limit leaves a structure few enough periods.
const INDEXED_TRAVEL: f64 = 0.3;
const INDEXED_STRAIN: f64 = 0.3;
/// Progress is reported after this many structures.
const REPORTED: usize = 256;

pub struct Member {
    pub reduced: Reduced,
    /// Equal for structures that can be compared.
    pub class: usize,
    /// The cube root of the volume per atom, or for a sheet the square root of the area, in Å.
    pub spacing: f64,
    /// No mechanism within `--within` stretches it by more than this share.
    pub strain: f64,
    /// For the mechanisms within `--within` if it is indexed, and else for noise. A sheet has none.
    pub profile: Option<NearProfile>,
    pub is_indexed: bool,
}

/// The members of a set, unless the job was stopped first.
pub fn members(structures: &[Crystal], options: &DistanceOptions) -> Result<Option<Vec<Member>>> {
    let (stage, formulas) = (Stage::begin("structures"), formulas(structures, options)?);
    let mut least_volumes = vec![f64::MAX; formulas.iter().max().map_or(0, |last| last + 1)];
    for (crystal, &formula) in structures.iter().zip(&formulas) {
        least_volumes[formula] = least_volumes[formula].min(crystal.volume_per_atom());
    }
    let (monitor, done) = (&options.search.monitor, AtomicUsize::new(0));
    let member = |(crystal, formula): (&Crystal, usize)| {
        let done = done.fetch_add(1, Ordering::Relaxed) + 1;
        if done.is_multiple_of(REPORTED) {
            monitor.progress("structures", done, structures.len(), None);
        }
        (done < REPORTED || !monitor.stopped()).then(|| Member::new(crystal, formula, options, least_volumes[formula]))
    };
    let members: Option<Vec<Member>> = structures.par_iter().zip(formulas).map(member).collect();
    let (count, indexed) = (structures.len(), members.iter().flatten().filter(|member| member.is_indexed).count());
    let formulas = least_volumes.len();
    stage.end(format_args!("{count} structures reduced; formulas: {formulas}; indexed by their periods: {indexed}"));
    Ok(members)
}

/// A number for each structure, which is equal for those whose stoichiometries can be compared.
fn formulas(structures: &[Crystal], options: &DistanceOptions) -> Result<Vec<usize>> {
    let mut numbers = HashMap::new();
    let number = |crystal: &Crystal| {
        let named = |(element, share): (Element, usize)| (share, Some(element).filter(|_| !options.anonymous));
        let mut key: Vec<_> = crystal.stoichiometry().into_iter().map(named).collect();
        key.sort_unstable();
        let pairings = key.chunk_by(|a, b| a == b).flat_map(|run| 1..=run.len()).fold(1usize, usize::saturating_mul);
        if pairings > MAX_PAIRINGS {
            let cause = format!("--anonymous would try more than the limit of {MAX_PAIRINGS} pairings of its elements");
            return Err(Error::input(cause).in_file(&crystal.name));
        }
        let next = numbers.len();
        Ok(*numbers.entry(key).or_insert(next))
    };
    structures.iter().map(number).collect()
}

impl Member {
    /// `least_volume` is the least volume per atom of the structures with its formula, in Å³.
    fn new(crystal: &Crystal, formula: usize, options: &DistanceOptions, least_volume: f64) -> Self {
        let reduced = Reduced::for_mechanisms(crystal, options.search.symprec);
        let (cell, is_sheet) = (&reduced.cell, reduced.thickness().is_some());
        let volume = cell.volume_per_atom();
        let spacing = if is_sheet { (volume / cell.basis.column(2).norm()).sqrt() } else { volume.cbrt() };
        let radius =
            atom_radius(if is_sheet { spacing * spacing * VACUUM } else { volume }) * (options.grain as f64).cbrt();
        // Scaling to a pair's mean volume shrinks a structure by at most this factor, so a limit grows by it.
        let shrink = if options.ignore_volume { (volume / least_volume).max(1.0).powf(1.0 / 6.0) } else { 1.0 };
        // travel ≥ ¾ of the change of the ball's radius, and ≥ ⅜ R |ε| from any one strain: see `travel_bound.rs`.
        let least_radius = |travel: f64| (radius - travel / if is_sheet { MEAN_HEIGHT_IN_BALL } else { 0.75 }).max(0.0);
        let strain = |travel: f64| travel / (MEAN_HEIGHT_IN_BALL * least_radius(travel));
        let is_short = |travel: f64| travel <= INDEXED_TRAVEL * spacing && strain(travel) <= INDEXED_STRAIN;

        let within = options.limit();
        let reach = [within, NOISE.min(within)].into_iter().find(|&travel| is_short(travel));
        let reach = reach.filter(|_| !is_sheet && cell.len() <= MAX_CELL);
        let profile = reach.map(|travel| {
            let travel = travel * shrink;
            let periods =
                NearPeriods::of(cell, travel, least_radius(travel), options.largest_cell(), options.near_effort());
            NearProfile::new(&reduced, periods, options.anonymous)
        });
        let (class, is_indexed) = (2 * formula + usize::from(is_sheet), reach == Some(within));
        Self { class, spacing, strain: strain(within * shrink), profile, is_indexed, reduced }
    }

    pub fn is_sheet(&self) -> bool {
        self.reduced.thickness().is_some()
    }

    /// The most by which the logarithm of another structure's spacing can differ, if the two are near.
    pub fn spacing_reach(&self) -> f64 {
        if self.is_sheet() { self.strain } else { self.strain / 2.0 }
    }
}
