//! The two searches of a transformation: the paper's random starts, and enumeration.

use std::collections::HashMap;
use std::slice::from_ref;

use super::bond_search::SAME_TRAVEL;
use super::checkpoint::TransformCheckpoint;
use super::tasks::spread_starts;
use super::{Coverage, TransformOptions, TransformProblem};
use crate::checkpoint::Identity;
use crate::chemistry::Keep;
use crate::correspondence::{
    Correspondence, CoveredSizes, EnumerationListener, EnumerationPlan, FittedMap, LargePeriods, Section,
    SectionSearch, StoredEnumeration, enumerate, enumerate_by_size,
};
use crate::error::Result;
use crate::mechanism::{RankedMap, Ranking, Shortlist, Wanted};
use crate::monitor::Event;
use crate::search::{FinishedStarts, SearchSummary, Timing};
use crate::shuffle::BondConstraints;
use crate::sides::Roles;

/// A budget: the search that keeps the shared units gets this share of the usual exploring, since the search for the shortest follows it.
const SHARE_FOR_UNITS: f64 = 0.6;

/// What the result tells of the searches.
#[derive(Clone)]
pub(super) struct SearchRecord {
    pub summary: SearchSummary,
    /// How many starts led to each correspondence.
    pub starts: HashMap<Correspondence, usize>,
    pub fitted_maps: Vec<FittedMap>,
    pub section: Option<Section>,
    pub coverage: Coverage,
    pub warnings: Vec<String>,
}

impl TransformProblem<'_> {
    pub(super) fn empty_record(&self) -> SearchRecord {
        let summary = SearchSummary::new(&self.engine, Roles::default(), self.options.search.seed, &[]);
        SearchRecord {
            summary,
            starts: HashMap::new(),
            fitted_maps: Vec::new(),
            section: None,
            coverage: Coverage::default(),
            warnings: Vec::new(),
        }
    }

    /// Those of any checkpoints.
    pub(super) fn finished_starts(&self) -> Result<FinishedStarts> {
        let inputs = [("initial crystal", from_ref(self.given.initial)), ("final crystal", from_ref(self.given.last))];
        let mut finished =
            FinishedStarts::open(Identity::new(inputs, self.options), &self.options.search, &self.engine)?;
        finished.stages = self.stages.len().max(1);
        finished.check_count(self.stages.iter().map(|stage| stage.starts).sum())?;
        Ok(finished)
    }

    pub(super) fn section_search(&self) -> SectionSearch<'_> {
        SectionSearch { pair: &self.pair, options: self.options.balls(), engine: &self.engine, stages: &self.stages }
    }

    /// The paper's method: cut two sections, map them from many starts, and recover the periods of the best maps.
    pub(super) fn run_random_starts(
        &self,
        finished: &mut FinishedStarts,
        record: &mut SearchRecord,
    ) -> Result<Vec<Timing>> {
        if self.stages.is_empty() {
            record.summary.skipped = self.options.why_starts_are_useless(&self.pair);
            return Ok(Vec::new());
        }
        let monitor = &self.options.search.monitor;
        let found = self
            .section_search()
            .run(finished, |stage, starts, finished| spread_starts(stage, starts, finished, monitor))?;
        record.warnings.extend(finished.warning.take().into_iter().chain(found.warning));
        match found.summary {
            Some(summary) => record.summary = summary,
            None => record.summary.skipped = Some("the run was stopped before any had ended".into()),
        }
        (record.starts, record.fitted_maps, record.section) = (found.starts, found.fitted_maps, found.section);
        Ok(found.timings)
    }

    /// Solves what the finite maps lead to.
    fn solve_recovered(&self, ranking: &mut Ranking, record: &mut SearchRecord) {
        let (options, monitor) = (self.options, &self.options.search.monitor);
        ranking.solve_each("recovered cells", record.starts.keys().copied(), monitor);
        if !record.fitted_maps.is_empty() {
            let (section_atoms, effort) = (options.atoms(), options.effort);
            let search = LargePeriods {
                maps: &record.fitted_maps,
                section_atoms,
                largest: section_atoms.min(options.max_cell()),
                effort,
            };
            for (correspondence, starts) in search.solve(ranking, monitor) {
                record.starts.entry(correspondence).or_insert(starts);
            }
        }
    }

    /// Finds the shuffles of the correspondences that the starts led to, and of those that enumeration lists. Where a framework is
    /// kept, the few that allow it take the place of both.
    pub(super) fn shortlist(
        &self,
        wanted: Wanted,
        constraints: Option<&BondConstraints>,
        record: &mut SearchRecord,
        checkpoint: &mut TransformCheckpoint,
    ) -> Shortlist {
        let (mut ranking, monitor) = (Ranking::new(&self.pair, wanted, constraints), &self.options.search.monitor);
        let mut plan = self.options.plan(self.pair.smallest_cell());
        if ranking.keeps_bonds() && self.keep == [Keep::Shared] {
            plan.exploring = plan.exploring * SHARE_FOR_UNITS;
        }
        let of_framework = if plan.sizes.is_empty() { None } else { ranking.solve_for_framework(&plan, monitor) };
        let covered = of_framework.unwrap_or_else(|| {
            self.solve_recovered(&mut ranking, record);
            self.run_enumeration(&mut ranking, &plan, record, checkpoint)
        });
        self.record_coverage(covered, plan.in_full, record);
        ranking.finish(monitor);
        ranking.list
    }

    /// Whether units are kept only by default, so that the user should also see the mechanism that breaks them.
    pub(super) fn seeks_shortest_of_all(&self) -> bool {
        self.keep == [Keep::Shared] && !self.options.all && !self.options.search.monitor.stopped()
    }

    /// Where units were kept: the shortest mechanism that need not keep them, if it beats the first of `kept`.
    pub(super) fn shortest_of_all(
        &self,
        kept: &Shortlist,
        record: &SearchRecord,
        checkpoint: &mut TransformCheckpoint,
    ) -> Option<RankedMap> {
        let ceiling = kept.best_score().filter(|_| self.seeks_shortest_of_all())? - SAME_TRAVEL;
        log::info!(target: "xtalmatch", "searching again with no bond kept, for any mechanism below {ceiling:.4} Å");
        let wanted = Wanted { max_rms_strain: kept.wanted.max_rms_strain, ..Wanted::shortest(ceiling) };
        self.shortlist(wanted, None, &mut record.clone(), checkpoint)
            .into_best()
            .filter(|shortest| shortest.map.score < ceiling)
    }

    fn run_enumeration(
        &self,
        ranking: &mut Ranking,
        plan: &EnumerationPlan,
        record: &mut SearchRecord,
        checkpoint: &mut TransformCheckpoint,
    ) -> CoveredSizes {
        let (smallest, monitor) = (self.pair.smallest_cell(), &self.options.search.monitor);
        let requested_atoms = plan.in_full;
        if requested_atoms > 0 && plan.sizes.is_empty() {
            let cause =
                format!("the smallest common cell has {smallest} atoms, more than --exhaustive {requested_atoms}");
            record.warnings.push(format!("nothing was enumerated: {cause}"));
        }
        if ranking.keeps_bonds() && !self.options.all {
            enumerate_by_size(ranking, &self.bond_plan(), monitor);
        }
        enumerate(
            ranking,
            plan,
            monitor,
            &mut EnumerationReporter { options: self.options, requested_atoms, checkpoint },
        )
    }

    /// Also warns where that is less than the `requested_atoms`.
    fn record_coverage(&self, covered: CoveredSizes, requested_atoms: usize, record: &mut SearchRecord) {
        if !covered.in_full && !self.options.search.monitor.stopped() {
            record.warnings.push(shortfall(requested_atoms, covered.finished));
        }
        let covered_atoms = if covered.in_full { covered.finished.max(requested_atoms) } else { covered.finished };
        record.coverage =
            Coverage { requested_atoms, covered_atoms, explored_atoms: covered.explored.max(covered_atoms) };
    }
}

struct EnumerationReporter<'a> {
    options: &'a TransformOptions,
    requested_atoms: usize,
    checkpoint: &'a mut TransformCheckpoint,
}

impl EnumerationListener for EnumerationReporter<'_> {
    fn cut(&self, atoms: usize) {
        // Only a long run needs to be told ahead.
        if self.options.exhaustive.is_some() || self.options.all {
            self.options.search.monitor.send(Event::Warning(&shortfall(self.requested_atoms, atoms)));
        }
    }

    fn resumed(&mut self) -> Option<StoredEnumeration> {
        self.checkpoint.begin_enumeration()
    }

    fn offer(&mut self, is_last: bool, stored: &dyn Fn() -> StoredEnumeration) {
        self.checkpoint.offer(is_last, stored);
    }
}

fn shortfall(requested: usize, covered: usize) -> String {
    let covered = if covered == 0 { "no cell size in full".into() } else { format!("cells of up to {covered} atoms") };
    format!("enumeration up to {requested} atoms is too large to finish; it covers {covered}. Raise --effort for more")
}

#[cfg(test)]
mod tests {
    use crate::correspondence::EnumerationPlan;
    use crate::mechanism::{Ranking, Wanted};
    use crate::transform::with_problem;
    use crate::{Crystal, Monitor, TransformOptions};

    #[test]
    fn a_framework_search_that_is_cut_short_does_not_claim_its_cells() {
        // Stretched along no axis of symmetry, diamond can become itself in several ways that keep every bond.
        let diamond = crate::read("assets/Si_diamond.vasp", &Default::default()).unwrap();
        let stretch = crate::math::Mat3::new(1.03, 0.02, 0.0, 0.02, 0.99, 0.01, 0.0, 0.01, 0.97);
        let [first, second] =
            [stretch, stretch * stretch].map(|by| Crystal { basis: by * diamond.basis, ..diamond.clone() });
        let covered = |monitor: Monitor| {
            with_problem(&first, &second, &TransformOptions::default(), |mut problem| {
                problem.keep_units(&problem.shared_units()[0]);
                let constraints = problem.constraints();
                let wanted = Wanted { top: 50, ..Wanted::shortest(f64::INFINITY) };
                let mut ranking = Ranking::new(&problem.pair, wanted, constraints.as_ref());
                let covered = ranking.solve_for_framework(&EnumerationPlan::exhaustive(2, 8), &monitor).unwrap();
                Ok((covered.finished, covered.explored, covered.in_full))
            })
        };
        let stopped = Monitor::default();
        stopped.stop();
        assert_eq!(covered(Monitor::default()).unwrap(), (8, 8, true));
        assert_eq!(covered(stopped).unwrap(), (0, 0, false));
    }
}
