//! Works through the rows of a set, on all threads.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::groups::Groups;
use super::index::PeriodIndex;
use super::{Comparer, Findings, Question, Scope};
use crate::checkpoint::Checkpointer;
use crate::error::{Error, Result};
use crate::monitor::Stage;

/// The most pairs that a result may list, at some 300 bytes each.
pub const MAX_PAIRS: usize = 2_000_000;

pub fn too_many_pairs() -> Error {
    Error::Options(format!(
        "the result would list more than the limit of {MAX_PAIRS} pairs\n  \
         list only the near ones with a small --within, or find only the groups with --unique"
    ))
}

/// Gives the structures that a row's must be compared with.
pub struct Partners<'a> {
    scope: Scope,
    /// Without a limit there is none, and every pair is listed.
    index: Option<PeriodIndex<'a>>,
}

impl<'a> Partners<'a> {
    pub fn new(comparer: &'a Comparer, scope: Scope) -> Self {
        Self { scope, index: comparer.options.within().map(|_| PeriodIndex::new(&comparer.members, comparer.options)) }
    }

    pub fn of(&self, row: usize) -> Vec<usize> {
        let ranges = self.scope.partners(row);
        match &self.index {
            Some(index) => index.around(row, |other| ranges.iter().any(|range| range.contains(&other))),
            None => ranges.into_iter().flatten().collect(),
        }
    }
}

struct SweepProgress {
    findings: Findings,
    groups: Groups,
    checkpointer: Checkpointer,
    rows_done: usize,
    pairs_done: usize,
}

pub struct PairSweep<'a> {
    comparer: &'a Comparer<'a>,
    scope: Scope,
    progress: Mutex<SweepProgress>,
}

impl<'a> PairSweep<'a> {
    /// Goes on from `findings`.
    pub fn new(comparer: &'a Comparer, checkpointer: Checkpointer, findings: Findings) -> Self {
        let count = comparer.members.len();
        let mut groups = Groups::new(count);
        findings.links.iter().for_each(|&link| groups.join(link));
        let progress = Mutex::new(SweepProgress { findings, groups, checkpointer, rows_done: 0, pairs_done: 0 });
        Self { comparer, scope: Scope::new(count, comparer.options), progress }
    }

    fn progress(&self) -> MutexGuard<'_, SweepProgress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Compares each of `rows` with its `partners`, until the job is stopped.
    pub fn run(self, rows: &[usize], partners: impl Fn(usize) -> Vec<usize> + Sync) -> Result<Findings> {
        let (search, stage) = (&self.comparer.options.search, Stage::begin("pairs"));

        let mut known: Vec<[usize; 2]> = self.progress().findings.pairs.iter().map(|pair| [pair.a, pair.b]).collect();
        known.sort_unstable();
        let run_row = |&row: &usize| {
            let pairs = partners(row).into_iter().map(|other| [row.min(other), row.max(other)]);
            let pairs: Vec<[usize; 2]> = pairs.filter(|pair| known.binary_search(pair).is_err()).collect();
            pairs.par_iter().try_for_each(|&pair| self.compare(pair))?;
            let SweepProgress { findings, checkpointer, rows_done, pairs_done, .. } = &mut *self.progress();
            *pairs_done += pairs.len();
            if !search.monitor.stopped() {
                findings.rows.push(row..row + 1);
                *rows_done += 1;
                search.monitor.progress("pairs", *rows_done, rows.len(), None);
            }
            checkpointer.save_if_due(|| findings.tidy());
            Ok(())
        };
        rows.par_iter().filter(|_| !search.monitor.stopped()).try_for_each(run_row)?;
        let SweepProgress { findings, checkpointer, pairs_done, .. } = &mut *self.progress();
        let (all, kept, unsure) =
            (self.scope.pairs(), findings.pairs.len() + findings.links.len(), findings.unsure.len());
        stage.end(format_args!(
            "{pairs_done} of {all} compared, and the rest ruled out or resumed; {kept} kept, {} of them from a checkpoint; \
             {unsure} not tried in full", known.len()
        ));
        if !rows.is_empty() {
            checkpointer.save(|| findings.tidy());
        }
        Ok(std::mem::take(findings))
    }

    fn compare(&self, ends: [usize; 2]) -> Result<()> {
        let (question, monitor) = (self.scope.question(ends), &self.comparer.options.search.monitor);
        if monitor.stopped() || (question == Question::IsNear && self.progress().groups.are_joined(ends)) {
            return Ok(());
        }
        let (pair, _) = self.comparer.compare(ends[0], ends[1], question)?;
        let travel = || pair.travel.map_or("no map within the limit".into(), |travel| format!("{travel:.4} Å"));
        log::debug!(target: "xtalmatch", "structures {} and {}: {}", ends[0], ends[1], travel());
        let is_kept = pair.travel.is_some() || self.comparer.options.within().is_none();
        // A comparison that was cut short is left out, rather than listed as too long.
        if monitor.stopped() || (pair.complete && !is_kept) {
            return Ok(());
        }
        let SweepProgress { findings, groups, .. } = &mut *self.progress();
        findings.unsure.extend((!pair.complete).then_some(ends));
        if is_kept && question == Question::IsNear {
            findings.links.push(ends);
            groups.join(ends);
        } else if is_kept {
            findings.pairs.push(pair);
        }
        if findings.pairs.len() > MAX_PAIRS { Err(too_many_pairs()) } else { Ok(()) }
    }
}
