//! Works through the rows of a set, on all threads.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::groups::Groups;
use super::partners::Row;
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

struct SweepProgress {
    findings: Findings,
    groups: Groups,
    checkpointer: Checkpointer,
    rows_done: usize,
    pairs_done: usize,
}

pub struct PairSweep<'a> {
    comparer: Comparer<'a>,
    scope: Scope,
    progress: Mutex<SweepProgress>,
}

impl<'a> PairSweep<'a> {
    /// Goes on from `findings`.
    pub fn new(comparer: Comparer<'a>, checkpointer: Checkpointer, findings: Findings) -> Self {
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
    pub fn run<'p>(self, rows: &[usize], partners: impl Fn(usize) -> Row<'p> + Sync) -> Result<Findings> {
        let (search, stage) = (&self.comparer.options.search, Stage::begin("pairs"));

        let mut known: Vec<[usize; 2]> = self.progress().findings.pairs.iter().map(|pair| [pair.a, pair.b]).collect();
        known.sort_unstable();
        let run_row = |&row: &usize| {
            let (partners, ends) = (partners(row), |other: usize| [row.min(other), row.max(other)]);
            let is_new = |&other: &usize| known.binary_search(&ends(other)).is_err();
            let pairs: Vec<usize> = partners.others.iter().copied().filter(is_new).collect();
            pairs.par_iter().try_for_each(|&other| self.compare(ends(other), || partners.admits(other)))?;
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

    fn compare(&self, ends: [usize; 2], is_admitted: impl Fn() -> bool) -> Result<()> {
        let (question, monitor) = (self.scope.question(ends), &self.comparer.options.search.monitor);
        if monitor.stopped()
            || (question == Question::IsNear && self.progress().groups.are_joined(ends))
            || !is_admitted()
        {
            return Ok(());
        }
        let (pair, _) = self.scope.answer(self.comparer, ends, question)?;
        let travel = || pair.travel.map_or("no map within the limit".into(), |travel| format!("{travel:.4} Å"));
        log::debug!(target: "xtalmatch", "structures {} and {}: {}", ends[0], ends[1], travel());
        let is_kept = pair.travel.is_some() || self.scope.lists_every_pair();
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
