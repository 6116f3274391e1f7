//! What a user knows beyond the two structures: their elastic constants, and how they were seen to lie.

use super::bond_search::SAME_TRAVEL;
use super::{Rank, TransformOptions, TransformProblem};
use crate::correspondence::{DEFAULT_CELL, enumerate};
use crate::crystal::Reduced;
use crate::crystallography::{Observed, Stiffness, elastic_energy, variant_families};
use crate::error::{Error, Result};
use crate::math::{Polar, coarse, inverse};
use crate::mechanism::{Mechanism, RankedMap, Ranking, Wanted};
use crate::sides::{Ends, Roles};

/// An estimate: the shortest this many correspondences compete. Among all of them, one with a huge shuffle would win by chance.
const COMPETITORS: usize = 300;
/// A budget: they get this multiple of the usual work of exploring, since so long a list prunes little.
const WORK_SHARE: f64 = 2.0;
/// A measured relationship is good to about this many degrees, so nearer ones tie, and the shorter mechanism wins.
const MEASURABLE: f64 = 1.0;
/// Two energies in eV per atom, or two angles in degrees, that agree to this are one.
const SAME_CRITERION: f64 = 2e-4;

pub(super) struct Criteria {
    stiffnesses: Ends<Option<Stiffness>>,
    observed: Option<Observed>,
}

impl Criteria {
    pub fn new(options: &TransformOptions, crystals: Ends<&Reduced>) -> Result<Self> {
        let fault = |flag: &str, text: &str, cause: String| {
            let is_short = text.len() < 200 && !text.contains('\n');
            Error::Options(if is_short { format!("{flag} {text}: {cause}") } else { format!("{flag}: {cause}") })
        };
        let stiffness = |flag: &str, text: &Option<String>, crystal: &Reduced| {
            let parsed =
                text.as_ref().map(|text| Stiffness::parse(text, crystal).map_err(|cause| fault(flag, text, cause)));
            parsed.transpose()
        };
        let observed =
            |text: &String| Observed::parse(text, crystals).map_err(|cause| fault("--orientation", text, cause));
        Ok(Self {
            stiffnesses: Ends {
                initial: stiffness("--elastic-initial", &options.elastic_initial, crystals.initial)?,
                last: stiffness("--elastic-final", &options.elastic_final, crystals.last)?,
            },
            observed: options.orientation.as_ref().map(observed).transpose()?,
        })
    }

    /// A deformation's energy or angle, if `rank` is by one of those.
    fn figure(&self, rank: Rank, polar: &Polar) -> Option<f64> {
        match rank {
            Rank::Elastic => elastic_energy(&self.stiffnesses, polar),
            Rank::Orientation => Some(self.observed.as_ref()?.angle_deg(polar)),
            Rank::Travel | Rank::Bonds => None,
        }
    }

    /// What it is then ranked by. Less is better.
    pub fn key(&self, rank: Rank, polar: &Polar) -> Option<i64> {
        let least = if rank == Rank::Orientation { MEASURABLE } else { 0.0 };
        self.figure(rank, polar).map(|figure| coarse(figure.max(least)))
    }
}

impl TransformProblem<'_> {
    /// Gives a mechanism the figures that the options ask for.
    pub(super) fn add_criteria(&self, mechanism: &mut Mechanism) {
        let polar = mechanism.polar();
        mechanism.elastic_energy = elastic_energy(&self.criteria.stiffnesses, &polar);
        mechanism.orientation_angle_deg = self.criteria.observed.as_ref().map(|observed| observed.angle_deg(&polar));
        self.criteria.observed.iter().for_each(|observed| observed.measure(&mut mechanism.crystallography));
        if self.options.variants {
            mechanism.variants = variant_families(self.pair.ends(self.pair.sides), &polar, &mechanism.crystallography);
        }
    }

    /// A warning where the ranking is by orientation, and a later mechanism would beat the first with twins.
    pub(super) fn nearer_if_twinned(&self, mechanisms: &[Mechanism]) -> Option<String> {
        let first = mechanisms.first().filter(|_| self.options.rank == Rank::Orientation)?;
        let key = |one: &Mechanism, angle: f64| (coarse(angle.max(MEASURABLE)), coarse(one.score(self.options.cost)));
        let to_beat = key(first, first.orientation_angle_deg?);
        let plates = mechanisms
            .iter()
            .flat_map(|one| one.crystallography.twinned.iter().flatten().map(move |plate| (one, plate)));
        let angles = plates.filter_map(|(one, plate)| Some((one, plate.orientation.observed_angle_deg?)));
        let (best, angle) = angles.min_by_key(|&(one, angle)| (key(one, angle), coarse(angle)))?;
        (best.number > 1 && key(best, angle) < to_beat).then(|| {
            let number = best.number;
            format!("mechanism {number} comes within {angle:.2}° of that orientation if it is twinned, which the ranking does not count")
        })
    }

    /// Adds to the `listed` mechanisms those that the criterion of the ranking prefers, of many short ones.
    pub(super) fn add_preferred(&self, listed: &mut Vec<Mechanism>) {
        if self.options.all || !matches!(self.options.rank, Rank::Elastic | Rank::Orientation) {
            return;
        }
        let (rank, mut competitors) = (self.options.rank, self.competitors());
        let polar = |entry: &RankedMap| {
            let bases = self.pair.ends(Roles { mapping: entry.map.mapping_end.basis, mapped: entry.map.mapped_basis });
            Polar::of(&(bases.last * inverse(&bases.initial)))
        };
        competitors.sort_by_cached_key(|entry| self.criteria.key(rank, &polar(entry)));
        competitors.truncate(self.options.top);
        // Two correspondences can have equal stretches and travel, and lie differently in the crystals.
        let figure = |polar: Polar| self.criteria.figure(rank, &polar).unwrap_or_default();
        let known_figures: Vec<_> =
            listed.iter().map(|known| (figure(known.polar()), known.score(self.options.cost))).collect();
        competitors.retain(|entry| {
            let own = figure(polar(entry));
            !known_figures.iter().any(|(known, score)| {
                (known - own).abs() < SAME_CRITERION && (score - entry.map.score).abs() < SAME_TRAVEL
            })
        });
        listed.extend(self.describe_enumerated(&competitors));
    }

    /// The best shuffle of each of the shortest correspondences in small cells, shortest first.
    fn competitors(&self) -> Vec<RankedMap> {
        let (smallest, monitor) = (self.pair.smallest_cell(), &self.options.search.monitor.for_detail("competitors"));
        let largest = self.options.max_cell.or(self.options.exhaustive).unwrap_or(DEFAULT_CELL.max(2 * smallest));
        let wanted = Wanted {
            top: COMPETITORS.max(self.options.top),
            max_rms_strain: self.options.max_rms_strain(),
            ..Wanted::shortest(f64::INFINITY)
        };
        let constraints = self.constraints();
        let mut ranking = Ranking::new(&self.pair, wanted, constraints.as_ref());
        let plan = self.options.plan(smallest).further(largest, WORK_SHARE * self.options.effort);
        if ranking.solve_for_framework(&plan, monitor).is_none() {
            enumerate(&mut ranking, &plan, monitor, &mut ());
        }
        ranking.finish(&monitor.silent());
        ranking.list.into_entries()
    }
}
