//! The structures of a set, each reduced once.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use itertools::Itertools;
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
    /// The most travel, the longest shuffle, and the least radius of the ball, in Å.
    travel: f64,
    max_move: f64,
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
    /// The least spacing of the structures that it may meet, in Å.
    least_spacing: f64,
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
    let (are_needed, monitor, done) = (needed(&numbers, options), &options.search.monitor, AtomicUsize::new(0));
    let member = |((structure, formula), &is_needed): ((Labelled, usize), &bool)| {
        let done = done.fetch_add(1, Ordering::Relaxed) + 1;
        if done.is_multiple_of(REPORTED) {
            monitor.progress("structures", done, structures.len(), None);
        }
        (done < REPORTED || !monitor.stopped()).then(|| match is_needed {
            true => Member::new(structure, formula, options),
            false => Member::untouched(structure, formula, options),
        })
    };
    let mut members: Option<Vec<Member>> = labelled.into_par_iter().zip(numbers).zip(&are_needed).map(member).collect();
    members.iter_mut().for_each(|members| allow_for_densest(members, options));
    let (count, formulas) = (are_needed.iter().filter(|&&is_needed| is_needed).count(), formulas.count());
    let indexed = members.iter().flatten().filter(|member| member.is_indexed).count();
    stage.end(format_args!("{count} structures reduced; formulas: {formulas}; indexed by their periods: {indexed}"));
    Ok(members)
}

/// Lets each member meet the densest of its class.
pub fn allow_for_densest(members: &mut [Member], options: &DistanceOptions) {
    let least = members.iter().map(|one| (one.class, one.spacing)).into_grouping_map().min_by(|_, a, b| a.total_cmp(b));
    for member in members.iter_mut().filter(|member| !member.reduced.is_untouched()) {
        member.allow_for(least[&member.class], options);
    }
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

/// How far a travel lets a structure be strained.
struct StrainReach {
    /// Of a ball of the grain's atoms in this structure, in Å. A sheet's has at least the standard vacuum.
    radius: f64,
    is_sheet: bool,
}

impl StrainReach {
    /// Travel is averaged over the denser structure's ball, which may be the other's. This is the least that its radius can be, in Å.
    ///
    /// In bulk the travel is at least `¾ ΔR`. A sheet keeps its height, so `ΔR ≤ R |ε|` for its greatest strain, which costs `⅜ R |ε|`.
    fn least_radius(&self, travel: f64) -> f64 {
        (self.radius - travel / if self.is_sheet { MEAN_HEIGHT_IN_BALL } else { MEAN_RADIUS_IN_BALL }).max(0.0)
    }

    /// The travel is at least `⅜ R |ε|` for each principal strain: see `travel_bound.rs`.
    fn most_strain(&self, travel: f64) -> f64 {
        travel / (MEAN_HEIGHT_IN_BALL * self.least_radius(travel))
    }
}

impl Member {
    /// As if no structure that it meets were denser. See [`Member::allow_for`].
    pub fn new(structure: Labelled, formula: usize, options: &DistanceOptions) -> Self {
        let reduced = Reduced::for_mechanisms(&structure.crystal, options.search.symprec)
            .on_standard_axes(options.search.standard_axes);
        Self::of_reduced(reduced, structure.spins, formula, options)
    }

    /// One that nothing is compared with.
    fn untouched(structure: Labelled, formula: usize, options: &DistanceOptions) -> Self {
        let reduced = Reduced::untouched(&structure.crystal, options.search.symprec);
        Self { reach: None, is_indexed: false, ..Self::of_reduced(reduced, structure.spins, formula, options) }
    }

    /// The same structure, for `options` that differ only in their limits and scope.
    pub fn with_options(&self, options: &DistanceOptions) -> Self {
        let (reduced, spins, sites) = (self.reduced.clone(), self.spins.clone(), self.sites.clone());
        let mut member = Self { reduced, spins, sites, reach: None, periods: OnceLock::new(), ..*self };
        member.allow_for(self.least_spacing, options);
        member
    }

    fn of_reduced(reduced: Reduced, spins: Vec<SpinKind>, formula: usize, options: &DistanceOptions) -> Self {
        let (cell, is_sheet) = (&reduced.cell, reduced.thickness().is_some());
        let volume = cell.volume_per_atom();
        let spacing = if is_sheet { (volume / cell.basis.column(2).norm()).sqrt() } else { volume.cbrt() };
        let is_by_share = options.anonymous && !options.magnetic;
        let mut member = Self {
            sites: if is_by_share { SiteTable::by_share(cell) } else { SiteTable::by_element(cell) },
            // Each formula has two: its bulk crystals, and its sheets.
            class: 2 * formula + usize::from(is_sheet),
            strain: 0.0,
            reach: None,
            periods: OnceLock::new(),
            is_indexed: false,
            spins,
            spacing,
            least_spacing: spacing,
            reduced,
        };
        member.allow_for(spacing, options);
        member
    }

    /// Sets its limits for partners whose [`Member::spacing`] is at least this.
    ///
    /// Under `--ignore-volume` a pair is scaled to the geometric mean of its spacings. That shrinks this structure by at most
    /// `√(spacing / least_spacing)`, so in its own lengths each limit grows by as much.
    pub fn allow_for(&mut self, least_spacing: f64, options: &DistanceOptions) {
        let growth = if options.ignore_volume { (self.spacing / least_spacing).max(1.0).sqrt() } else { 1.0 };
        let volume =
            if self.is_sheet() { self.spacing * self.spacing * VACUUM } else { self.reduced.cell.volume_per_atom() };
        let ball =
            StrainReach { radius: atom_radius(volume) * (options.grain as f64).cbrt(), is_sheet: self.is_sheet() };

        let is_short =
            |travel: &f64| *travel <= INDEXED_TRAVEL * self.spacing && ball.most_strain(*travel) <= INDEXED_STRAIN;
        let (within, is_small) = (options.limit(), self.reduced.cell.len() <= MAX_CELL);
        let travel = [within, NOISE.min(within)].into_iter().find(is_short).filter(|_| is_small);

        (self.least_spacing, self.periods) = (least_spacing, OnceLock::new());
        self.strain = ball.most_strain(within * growth);
        self.is_indexed = travel == Some(within) && !self.is_sheet();
        self.reach = travel.map(|travel| PeriodReach {
            travel: travel * growth,
            max_move: options.max_move().unwrap_or(f64::INFINITY) * growth,
            radius: ball.least_radius(travel * growth),
            largest_cell: options.largest_cell(),
            effort: options.near_effort(),
        });
    }

    /// They are sought when first needed: a noisy supercell has hundreds, and can often do without.
    pub fn periods(&self) -> Option<&NearPeriods> {
        let &PeriodReach { travel, max_move, radius, largest_cell, effort } = self.reach.as_ref()?;
        Some(
            self.periods
                .get_or_init(|| NearPeriods::of(&self.reduced.cell, [travel, max_move], radius, largest_cell, effort)),
        )
    }

    /// Whether it nearly repeats on no finer lattice than its own, for mechanisms within `rule`.
    pub fn has_only_own_period(&self, rule: Rule) -> bool {
        let is_covered =
            self.reach.as_ref().is_some_and(|reach| rule.limit <= reach.travel && rule.max_move <= reach.max_move);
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
    ///
    /// In bulk the spacing changes by `ΔR / R ≤ travel / ¾ R`, which is half the most strain. A sheet's changes by no more than a length.
    pub fn is_as_dense_as(&self, other: &Self) -> bool {
        (other.spacing / self.spacing).ln().abs() <= if self.is_sheet() { self.strain } else { self.strain / 2.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ignoring_volume_widens_the_limit_of_a_sheet_by_its_area_alone() {
        let square = |edge: f64, height: f64| {
            Crystal::new([[edge, 0.0, 0.0], [0.0, edge, 0.0], [0.0, 0.0, height]], &["Cu"], &[[0.0; 3]]).unwrap()
        };
        let options = DistanceOptions { within: Some(0.05), ignore_volume: true, ..Default::default() };
        // The two meet at an edge of 3 Å, so the wider one shrinks by 1.2, however much vacuum the other has.
        for height in [12.0, 20.0, 60.0] {
            let members = members(&[square(3.6, 20.0), square(2.5, height)], &options).unwrap().unwrap();
            let travels = members.iter().map(|member| member.reach.as_ref().unwrap().travel).collect_vec();
            assert!((travels[0] - 0.06).abs() < 1e-6 && (travels[1] - 0.05).abs() < 1e-6, "{travels:?}");
        }
    }
}
