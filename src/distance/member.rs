//! The structures of a set, each reduced once.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::formulas::{Formulas, Labelled};
use super::options::Described;
use super::{DistanceOptions, Rule};
use crate::correspondence::{MAX_CELL, MEAN_HEIGHT_IN_BALL, MEAN_RADIUS_IN_BALL};
use crate::crystal::sheet::VACUUM;
use crate::crystal::spins::SpinKind;
use crate::crystal::{Crystal, Element, Reduced};
use crate::error::Result;
use crate::mechanism::atom_radius;
use crate::monitor::Stage;
use crate::near::{NOISE, NearPeriods, SiteTable};

/// An estimate: up to this share of the spacing between atoms, and this strain, a limit leaves a structure few enough periods.
const INDEXED_TRAVEL: f64 = 0.3;
const INDEXED_STRAIN: f64 = 0.3;
/// Progress is reported after this many structures.
const REPORTED: usize = 256;

/// What a structure's periods are sought for.
struct PeriodReach {
    /// The most travel and the longest shuffle, and the least radius of the ball, in Å.
    limits: [f64; 2],
    radius: f64,
    largest_cell: usize,
    effort: f64,
}

pub struct Member {
    /// Its elements are the labels of its `spins`, if it has any.
    pub reduced: Reduced,
    pub spins: Vec<SpinKind>,
    pub sites: SiteTable,
    /// Equal for structures that can be compared.
    pub class: usize,
    /// The cube root of the volume per atom, or for a sheet the square root of the area, in Å.
    pub spacing: f64,
    /// No mechanism within `--within` stretches it by more than this share.
    pub strain: f64,
    /// The least volume per atom of the structures with its formula, in Å³.
    least_volume: f64,
    /// `--within` if it is indexed, and else noise.
    reach: Option<PeriodReach>,
    periods: OnceLock<NearPeriods>,
    pub is_indexed: bool,
}

/// The members of a set, unless the job was stopped first.
pub fn members(structures: &[Crystal], options: &DistanceOptions) -> Result<Option<Vec<Member>>> {
    let (stage, mut formulas) = (Stage::begin("structures"), Formulas::default());
    let labelled: Vec<Labelled> = structures.iter().map(|one| Labelled::new(one, options)).collect::<Result<_>>()?;
    let numbers: Vec<usize> = labelled.iter().map(|one| formulas.number(one)).collect();
    let mut least_volumes = vec![f64::MAX; formulas.count()];
    for (crystal, &formula) in structures.iter().zip(&numbers) {
        least_volumes[formula] = least_volumes[formula].min(crystal.volume_per_atom());
    }
    let (are_needed, monitor, done) = (needed(&numbers, options), &options.search.monitor, AtomicUsize::new(0));
    let member = |((structure, formula), &is_needed): ((Labelled, usize), &bool)| {
        let done = done.fetch_add(1, Ordering::Relaxed) + 1;
        if done.is_multiple_of(REPORTED) {
            monitor.progress("structures", done, structures.len(), None);
        }
        (done < REPORTED || !monitor.stopped()).then(|| match is_needed {
            true => Member::new(structure, formula, options, least_volumes[formula]),
            false => Member::untouched(structure, formula, options),
        })
    };
    let members: Option<Vec<Member>> = labelled.into_par_iter().zip(numbers).zip(&are_needed).map(member).collect();
    let (count, formulas) = (are_needed.iter().filter(|&&is_needed| is_needed).count(), formulas.count());
    let indexed = members.iter().flatten().filter(|member| member.is_indexed).count();
    stage.end(format_args!("{count} structures reduced; formulas: {formulas}; indexed by their periods: {indexed}"));
    Ok(members)
}

/// Whether each structure must be reduced, given the numbers of their `formulas`.
fn needed(formulas: &[usize], options: &DistanceOptions) -> Vec<bool> {
    let inputs = formulas.len() - options.references;
    let (mut of_inputs, mut of_all) = (vec![0; formulas.len()], vec![0; formulas.len()]);
    formulas[..inputs].iter().for_each(|&formula| of_inputs[formula] += 1);
    formulas.iter().for_each(|&formula| of_all[formula] += 1);
    let is_needed = |(index, &formula): (usize, &usize)| match options.described {
        _ if formulas.len() == 2 || (of_inputs[formula] > 0 && of_all[formula] > 1) => true,
        Described::All => true,
        Described::Inputs => index < inputs,
        Described::None => false,
    };
    formulas.iter().enumerate().map(is_needed).collect()
}

impl Member {
    pub fn new(structure: Labelled, formula: usize, options: &DistanceOptions, least_volume: f64) -> Self {
        let reduced = Reduced::for_mechanisms(&structure.crystal, options.search.symprec)
            .on_standard_axes(options.search.standard_axes);
        Self::of_reduced(reduced, structure.spins, formula, options, least_volume)
    }

    /// One that nothing is compared with.
    fn untouched(structure: Labelled, formula: usize, options: &DistanceOptions) -> Self {
        let reduced = Reduced::untouched(&structure.crystal, options.search.symprec);
        Self {
            reach: None,
            is_indexed: false,
            ..Self::of_reduced(reduced, structure.spins, formula, options, f64::MAX)
        }
    }

    /// The same structure, for another limit.
    pub fn with_options(&self, options: &DistanceOptions) -> Self {
        Self::of_reduced(self.reduced.clone(), self.spins.clone(), self.class / 2, options, self.least_volume)
    }

    fn of_reduced(
        reduced: Reduced,
        spins: Vec<SpinKind>,
        formula: usize,
        options: &DistanceOptions,
        least_volume: f64,
    ) -> Self {
        let (cell, is_sheet) = (&reduced.cell, reduced.thickness().is_some());
        let volume = cell.volume_per_atom();
        let spacing = if is_sheet { (volume / cell.basis.column(2).norm()).sqrt() } else { volume.cbrt() };
        let radius =
            atom_radius(if is_sheet { spacing * spacing * VACUUM } else { volume }) * (options.grain as f64).cbrt();
        // Scaling to a pair's mean volume shrinks a structure by at most this factor, so a limit grows by it.
        let shrink = if options.ignore_volume { (volume / least_volume).max(1.0).powf(1.0 / 6.0) } else { 1.0 };
        // travel ≥ ¾ of the change of the ball's radius, and ≥ ⅜ R |ε| from any one strain: see `travel_bound.rs`.
        let least_radius =
            |travel: f64| (radius - travel / if is_sheet { MEAN_HEIGHT_IN_BALL } else { MEAN_RADIUS_IN_BALL }).max(0.0);
        let strain = |travel: f64| travel / (MEAN_HEIGHT_IN_BALL * least_radius(travel));
        let is_short = |travel: f64| travel <= INDEXED_TRAVEL * spacing && strain(travel) <= INDEXED_STRAIN;

        let within = options.limit();
        let travel = [within, NOISE.min(within)].into_iter().find(|&travel| is_short(travel));
        let travel = travel.filter(|_| cell.len() <= MAX_CELL);
        let (largest_cell, effort) = (options.largest_cell(), options.near_effort());
        let max_move = options.max_move().unwrap_or(f64::INFINITY) * shrink;
        let reach = |travel: f64| PeriodReach {
            limits: [travel, max_move],
            radius: least_radius(travel),
            largest_cell,
            effort,
        };
        Self {
            sites: if options.anonymous && !options.magnetic {
                SiteTable::by_share(cell)
            } else {
                SiteTable::by_element(cell)
            },
            class: 2 * formula + usize::from(is_sheet),
            strain: strain(within * shrink),
            reach: travel.map(|travel| reach(travel * shrink)),
            periods: OnceLock::new(),
            is_indexed: travel == Some(within) && !is_sheet,
            spins,
            spacing,
            least_volume,
            reduced,
        }
    }

    /// They are sought when first needed: a noisy supercell has hundreds, and can often do without.
    pub fn periods(&self) -> Option<&NearPeriods> {
        let &PeriodReach { limits, radius, largest_cell, effort } = self.reach.as_ref()?;
        Some(self.periods.get_or_init(|| NearPeriods::of(&self.reduced.cell, limits, radius, largest_cell, effort)))
    }

    /// Whether it nearly repeats on no finer lattice than its own, for mechanisms within `rule`.
    pub fn has_only_own_period(&self, rule: Rule) -> bool {
        let is_covered = self
            .reach
            .as_ref()
            .is_some_and(|PeriodReach { limits, .. }| rule.limit <= limits[0] && rule.max_move <= limits[1]);
        is_covered && self.periods().is_some_and(|periods| periods.list.len() == 1 && periods.is_whole())
    }

    pub fn is_sheet(&self) -> bool {
        self.reduced.thickness().is_some()
    }

    /// The kind that a label of its cell stands for.
    pub fn kind(&self, label: Element) -> SpinKind {
        self.spins.iter().copied().find(|kind| kind.label == label).unwrap_or(SpinKind::plain(label))
    }

    /// Whether the change of volume alone leaves the two near.
    pub fn is_as_dense_as(&self, other: &Self) -> bool {
        (other.spacing / self.spacing).ln().abs() <= if self.is_sheet() { self.strain } else { self.strain / 2.0 }
    }
}
