//! The search over the shifts of one correspondence.
//!
//! At a given shift the best map is one assignment. But the cost has many local minima over the shifts, so this is a
//! heuristic in two passes. [`ShiftSearch::sample`] descends from many shifts by the quick [`ApproximateTravel`], and
//! [`ShiftSearch::refine`] finishes the best of those descents by the true travel. The tests compare both with brute force.

mod refine;

pub use self::refine::true_cost;
use super::approximate_travel::{ApproximateTravel, OVERSTATEMENT};
use super::{CommonCell, PeriodicAssignment, ShiftedMap, ShuffleLimits, Thoroughness, descend};
use crate::correspondence::{DEFAULT_CELL, Peak, Work};
use crate::math::Vec3;
use crate::mechanism::{Norm, Pair, ShuffleMoments};
use crate::sides::Role;

/// Measured: the other shifts improve on the best of the first `k` by less than this over `√(atoms k)` of its score, or
/// of a typical shuffle if that is more. That held for 99% of 3,000 correspondences of real pairs, with 9 to 300 atoms.
pub const GAIN_FROM_OTHER_SHIFTS: f64 = 0.6;
/// Estimates, for the other 1%, whose second peak is far better than their first: olivine's 84-atom mechanism lies
/// there, 10% lower. So this many peaks are tried anyway, if their estimates miss by less than this share.
const RIVAL_PEAKS: usize = 8;
const RIVAL_MARGIN: f64 = 0.12;
/// In a small cell of high symmetry both the estimate and the first shift can be far off: ZnO's P3₁ mechanism is estimated 12 to 20%
/// too long, and shows at the second. So a small cell gets a second shift if its estimate misses by less than this share.
const SECOND_CHANCE_MARGIN: f64 = 0.25;
/// An estimate of the farthest that a tried shift lies from the one that it leads to, as a share of the spacing.
const FARTHEST_FROM_MINIMUM: f64 = 0.2;
/// An estimate: the true travel may prefer a target that the approximation finds dearer by this share of the score.
const APPROXIMATION_ERROR: f64 = 0.15;
/// Budgets: at most this many peaks are tried before the grid, and at least this many shifts whatever their work.
const MOST_PEAKS: usize = 24;
const FEWEST_SHIFTS: usize = 6;
/// Budgets: the most shifts and work for a correspondence's best shuffle, and for all its shuffles. Only cells of some
/// hundred atoms reach that work.
const SHIFTS_FOR_BEST: usize = 48;
const WORK_FOR_BEST: Work = Work::seconds(0.008);
const SHIFTS_FOR_ALL: usize = 512;
const WORK_FOR_ALL: Work = Work::seconds(0.04);
/// A descent ends after this many assignments, or with one that gains less than this, in Å for each atom.
const MAX_ROUNDS: usize = 40;
pub const LEAST_GAIN_OF_ROUND: f64 = 1e-6;

pub struct ShiftSearch<'a> {
    cell: &'a CommonCell,
    /// The end whose atoms are assigned to sites of the other.
    from: Role,
    limits: ShuffleLimits,
    assignment: PeriodicAssignment,
    approximation: ApproximateTravel,
    /// [`FARTHEST_FROM_MINIMUM`], or less for a finer grid, in Å.
    off_minimum: f64,
    /// The descent under way is given up above this score, in Å.
    give_up_above: f64,
    /// The maps that were met, whose descents need not be followed again.
    seen: Vec<ShuffleMoments>,
    /// The maps that the approximation finds optimal at their own shift, or nearly, with their true scores.
    finalists: Vec<ShiftedMap>,
    /// The true scores at the ends of the descents, ascending.
    scores: Vec<f64>,
    /// The least score that was met, in Å.
    pub least: f64,
    work: Work,
}

impl<'a> ShiftSearch<'a> {
    /// `origin` is the end that strain and shuffle are measured from.
    pub fn new(pair: &Pair, cell: &'a CommonCell, origin: Role, limits: ShuffleLimits) -> Self {
        let from = pair.fully_mapped();
        let approximation = ApproximateTravel::new(pair, &cell.ends[origin].basis, &cell.ends[origin.other()].basis);
        let ApproximateTravel { metric, strain_score, norm, .. } = approximation;
        Self {
            cell,
            from,
            limits,
            assignment: PeriodicAssignment::new(
                &metric,
                &cell.ends[from],
                &cell.ends[from.other()],
                strain_score,
                norm,
            ),
            approximation,
            give_up_above: f64::INFINITY,
            off_minimum: cell.correlation.covering.min(FARTHEST_FROM_MINIMUM * pair.spacing()),
            seen: Vec::new(),
            finalists: Vec::new(),
            scores: Vec::new(),
            least: f64::INFINITY,
            work: Work::NONE,
        }
    }

    pub fn work(&self) -> Work {
        self.work + self.assignment.work
    }

    fn atoms(&self) -> f64 {
        self.cell.ends[self.from].len() as f64
    }

    /// The most shifts to try, and the most work.
    fn budget(&self) -> (usize, Work) {
        match self.limits.thoroughness {
            Thoroughness::Any | Thoroughness::Best => (SHIFTS_FOR_BEST, WORK_FOR_BEST),
            Thoroughness::All => (SHIFTS_FOR_ALL, WORK_FOR_ALL),
        }
    }

    /// Of the score, in Å.
    fn estimate_at(&self, peak: &Peak) -> f64 {
        self.approximation.strain_score.hypot(peak.shuffle_estimate)
    }

    /// Descends from the most promising shifts, for as long as the next could matter: first from the peaks of the
    /// cross-correlation, then from its grid, and then from between the grid's points.
    pub fn sample(&mut self) {
        let (correlation, peaks) = (&self.cell.correlation, self.cell.correlation.peaks());
        let (most_shifts, most_work) = self.budget();
        let wants_all = self.limits.thoroughness == Thoroughness::All;
        let at_peaks = peaks.iter().map(|peak| peak.shift).take(MOST_PEAKS);
        // Most candidates end at the first peak, so the grid is sorted only when it is reached.
        let on_grid = std::iter::once_with(|| correlation.grid()).flatten();
        let between = correlation.scatter().take(if wants_all { most_shifts } else { FEWEST_SHIFTS });
        for (tried, shift) in (1..=most_shifts).zip(at_peaks.chain(on_grid).chain(between)) {
            let ceiling = self.limits.ceiling(&self.scores);
            let scale = ceiling.max(self.approximation.typical_shuffle);
            let within_reach = ceiling + scale * GAIN_FROM_OTHER_SHIFTS / (self.atoms() * tried as f64).sqrt();
            self.descend_from(&shift, within_reach);

            let next_peak = peaks.get(tried).filter(|_| tried < RIVAL_PEAKS);
            let has_rival = next_peak.is_some_and(|peak| self.estimate_at(peak) <= ceiling * (1.0 + RIVAL_MARGIN));
            let is_near = |peak: &Peak| self.estimate_at(peak) <= ceiling * (1.0 + SECOND_CHANCE_MARGIN);
            let has_second_chance =
                tried == 1 && self.atoms() <= DEFAULT_CELL as f64 && peaks.first().is_some_and(is_near);
            let is_hopeless = !wants_all && self.least > within_reach && !has_rival && !has_second_chance;
            let suffices = self.limits.thoroughness == Thoroughness::Any && self.least <= ceiling;
            if is_hopeless || suffices || (tried >= FEWEST_SHIFTS && self.work() > most_work) {
                break;
            }
        }
    }

    /// Descends from a shift in fractions of the mapped crystal's primitive cell, unless the score stays above `limit`.
    fn descend_from(&mut self, shift: &Vec3, limit: f64) {
        self.give_up_above = limit * OVERSTATEMENT;
        let shift = self.approximation.metric * self.cell.from_primitive * shift;
        let shift = if self.from == Role::Mapping { shift } else { -shift };
        if let Some(map) = self.assignment.assign(&shift, self.give_up_above.hypot(self.off_minimum)) {
            descend(self, map, MAX_ROUNDS, Self::approximate_shift, Self::approximately_better);
        }
    }

    /// Moves a map to its best shift, unless it was met before or is too long even there.
    fn approximate_shift(&mut self, map: &mut ShiftedMap) -> Option<Vec3> {
        let shift = self.is_new(map).then(|| self.assignment.centre(map))?;
        (map.score <= self.give_up_above).then_some(shift)
    }

    /// The map that beats this one at its shift. If none does by much, the true travel may prefer this one: a finalist.
    fn approximately_better(&mut self, map: &ShiftedMap, shift: &Vec3) -> Option<ShiftedMap> {
        let next = self.assignment.assign(shift, f64::INFINITY)?;
        let gain = map.score - next.score;
        let is_last = gain < LEAST_GAIN_OF_ROUND;
        if is_last || gain * self.atoms() <= APPROXIMATION_ERROR * map.score {
            let score = self.true_score(map);
            self.least = self.least.min(score);
            if is_last {
                insert(&mut self.scores, score);
            }
            self.finalists.push(ShiftedMap { score, ..map.clone() });
        }
        (!is_last).then_some(next)
    }

    /// A map's shuffles in Å, along the axes of the strain.
    fn true_shuffles(&self, map: &ShiftedMap) -> Vec<Vec3> {
        map.shuffles.iter().map(|shuffle| shuffle.component_div(&self.approximation.scaling)).collect()
    }

    fn moments(&self, map: &ShiftedMap) -> ShuffleMoments {
        ShuffleMoments::of(&self.true_shuffles(map), self.approximation.strains)
    }

    /// Notes a map, and says whether neither it nor a symmetric copy was met before.
    fn is_new(&mut self, map: &ShiftedMap) -> bool {
        let moments = self.moments(map);
        let new = !self.seen.iter().any(|seen| seen.matches(&moments));
        self.seen.extend(new.then_some(moments));
        new
    }

    fn true_score(&mut self, map: &ShiftedMap) -> f64 {
        if self.approximation.norm == Norm::L2 {
            return map.score;
        }
        self.work += Work::distances(map.shuffles.len());
        let ellipsoid = &self.approximation.ellipsoid;
        self.true_shuffles(map).iter().map(|shuffle| ellipsoid.distance(shuffle)).sum::<f64>() / self.atoms()
    }
}

fn insert(ascending: &mut Vec<f64>, score: f64) {
    ascending.insert(ascending.partition_point(|&other| other < score), score);
}
