//! The paper's method, stage by stage: cut two balls, map them from many starts, and recover the periods of the best maps.

use std::collections::HashMap;
use std::ops::Range;

use rayon::prelude::*;

use super::growth::survivors;
use super::{BallOptions, Balls, Correspondence, DEFAULT_CELL, EXPLORED_CELL, Recovery, Section, fit_deformation};
use crate::assign::Engine;
use crate::error::Result;
use crate::math::Mat3;
use crate::mechanism::Pair;
use crate::search::{FinishedStarts, Minimum, RandomMinimization, SearchStage, SearchSummary, Timing};

/// The most primitive cells in a supercell that recovery tries. There are some 50,000 of this index.
const MAX_INDEX: i64 = 150;
/// Budgets: after the first stage, this many distinct minima are solved again on the CPU, to be classified. That costs half
/// as much as their starts did. Of this many, the deformations are followed up.
const USED_AT_LATER_STAGES: usize = 2;
const FITTED_MAPS: usize = 24;

/// No map that is worth following stretches this much.
const WILDEST_STRETCH: f64 = 10.0;

pub struct SectionSearch<'a> {
    pub pair: &'a Pair<'a>,
    pub options: BallOptions<'a>,
    pub engine: &'a Engine,
    pub stages: &'a [SearchStage],
}

/// The linear map that fits a finite map best, and the starts that ended in that map.
#[derive(Clone, Copy)]
pub struct FittedMap {
    pub deformation: Mat3,
    pub starts: usize,
}

impl FittedMap {
    /// Whether it could be a mechanism's, and lattice reduction stays within its integers.
    pub fn is_tame(&self) -> bool {
        self.deformation.determinant() > WILDEST_STRETCH.recip() && self.deformation.norm() < WILDEST_STRETCH
    }
}

#[derive(Default)]
pub struct SectionFindings {
    /// None if no start ended.
    pub summary: Option<SearchSummary>,
    /// The correspondences at and near the best minima, with the number of starts that led to each.
    pub starts: HashMap<Correspondence, usize>,
    /// Those of the best minima of each stage, the last stage first. A small section has none.
    pub fitted_maps: Vec<FittedMap>,
    pub section: Option<Section>,
    pub warning: Option<String>,
    pub timings: Vec<Timing>,
}

impl<'a> SectionSearch<'a> {
    /// The numbers of a stage's starts.
    fn numbers(&self, stage: usize) -> Range<usize> {
        let first = self.stages[..stage].iter().map(|stage| stage.starts).sum();
        first..first + self.stages[stage].starts
    }

    fn balls(&self, stage: usize) -> Result<Balls<'a>> {
        Balls::cut(self.pair, self.options, self.stages[stage].atoms)
    }

    /// The search of one stage, on its `balls`. The stage before must be `finished`.
    fn search<'b>(
        &'b self,
        stage: usize,
        balls: &'b Balls,
        finished: &FinishedStarts,
    ) -> Result<RandomMinimization<'b>> {
        let mut search = balls.search(self.engine);
        // A small section shows no period that enumeration does not reach.
        if self.options.atoms() > EXPLORED_CELL {
            search.fit = Some(|connections| fit_deformation([connections], false));
        }
        if stage > 0 {
            let (smaller, minima) = (self.balls(stage - 1)?, finished.best_first(self.numbers(stage - 1)));
            let poses = survivors(self.pair, &minima, self.stages[stage]).into_iter();
            let poses = poses.map(|minimum| balls.pose_from(&smaller, &minimum.pose));
            search.first_poses = self.numbers(stage).zip(poses).collect();
            search.used_minima = USED_AT_LATER_STAGES;
        }
        Ok(search)
    }

    /// Runs those of `starts` that are of one stage, and nothing else.
    pub fn run_starts(&self, stage: usize, starts: Range<usize>, finished: &mut FinishedStarts) -> Result<()> {
        let (balls, all) = (self.balls(stage)?, self.numbers(stage));
        let starts = starts.start.clamp(all.start, all.end)..starts.end.clamp(all.start, all.end);
        self.search(stage, &balls, finished)?.run(starts.start.min(starts.end)..starts.end, finished);
        Ok(())
    }

    /// `before_stage` is given each stage's number, the starts that it goes on from and its own. It may finish them elsewhere.
    pub fn run(
        &self,
        finished: &mut FinishedStarts,
        before_stage: impl Fn(usize, [Range<usize>; 2], &mut FinishedStarts) -> Result<()>,
    ) -> Result<SectionFindings> {
        self.options.search.mapped_atoms(self.options.atoms(), usize::MAX)?;
        let (mut findings, mut last, recovery) = (SectionFindings::default(), None, self.recovery());
        for stage in 0..self.stages.len() {
            let earlier = stage.checked_sub(1).map_or(0..0, |earlier| self.numbers(earlier));
            before_stage(stage, [earlier, self.numbers(stage)], finished)?;
            let balls = self.balls(stage)?;
            let search = self.search(stage, &balls, finished)?;
            let (mut minima, timing) = search.run(self.numbers(stage), finished);
            if minima.is_empty() {
                break;
            }
            let summary = SearchSummary::new(self.engine, balls.sections.sizes(), self.options.search.seed, &minima);
            findings.summary = findings.summary.into_iter().chain([summary]).reduce(|a, b| b.after(a, self.engine));
            findings.timings.push(timing);
            let fitted = minima.chunk_by(Minimum::is_like).take(FITTED_MAPS);
            let fitted =
                fitted.filter_map(|alike| Some(FittedMap { deformation: alike[0].deformation?, starts: alike.len() }));
            findings.fitted_maps.splice(0..0, fitted);
            minima.truncate(minima.chunk_by(Minimum::is_like).take(search.used_minima).map(<[_]>::len).sum());
            self.recover(&recovery, &balls, &mut minima, &mut findings);
            last = Some((balls, minima.swap_remove(0)));
            if self.options.search.monitor.stopped() {
                break;
            }
        }
        if let Some((balls, best)) = last {
            findings.warning = balls.rim_warning(&best);
            findings.section = Some(Section::new(self.pair, &balls.sections, &best));
        }
        Ok(findings)
    }

    /// The supercells in which the periods of a map are sought.
    fn recovery(&self) -> Recovery {
        let (pair, smallest) = (self.pair, self.pair.smallest_cell());
        // Twice the smallest cell is cheap to try even where it holds many atoms, if the ball can show it twice.
        let doubled = (2 * smallest).min(self.options.atoms() / 2);
        let largest = DEFAULT_CELL.max(smallest).max(doubled).min(self.options.max_cell);
        let indices = (smallest..=largest).step_by(smallest).map(|atoms| pair.indices(atoms).mapping);
        Recovery::new(pair.lattices, pair.spacing(), indices.take_while(|&index| index <= MAX_INDEX))
    }

    /// Adds what the best `minima` of one stage lead to.
    fn recover(&self, recovery: &Recovery, balls: &Balls, minima: &mut [Minimum], findings: &mut SectionFindings) {
        let (monitor, sections) = (&self.options.search.monitor, &balls.sections);
        let stage = monitor.stage("recovery");
        let best: Vec<_> = minima.chunk_by_mut(Minimum::is_like).take(USED_AT_LATER_STAGES).collect();
        best.into_par_iter().for_each(|alike| alike[0].keep_map(sections));

        let (per_cell, most) = (self.pair.atoms().map(|atoms| atoms as i64), self.options.max_cell as i64);
        let fits = |mapping: i64, mapped: i64| {
            mapping * per_cell.mapping == mapped * per_cell.mapped && mapping * per_cell.mapping <= most
        };
        let counts = recovery.count_correspondences(minima, sections, &self.pair.equivalence, monitor, fits);
        stage.end(format_args!("{} correspondences", counts.len()));
        // A start that goes on to the next stage is still one start.
        for (correspondence, starts) in counts {
            findings.starts.entry(correspondence).and_modify(|known| *known = starts.max(*known)).or_insert(starts);
        }
    }
}
