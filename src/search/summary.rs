//! What a result says of its random starts.

use std::sync::atomic::Ordering;

use serde::{Deserialize, Serialize};

use super::Minimum;
use crate::assign::{Backend, Engine};
use crate::sides::Roles;

/// Starts whose costs differ by less than this share count as reaching the same minimum. A section's
/// rim is not symmetric, so equivalent maps differ a little in cost.
const SAME_COST: f64 = 0.005;
const HISTOGRAM_BINS: usize = 40;

/// One size of the mapping section, and the starts that were run at it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SearchStage {
    /// Atoms in the mapping section.
    pub atoms: usize,
    /// Starts. After the first stage, most go on from the best of the stage before.
    pub starts: usize,
}

impl SearchStage {
    /// What `--backend auto` goes by.
    pub(crate) fn job_size(stages: &[Self]) -> usize {
        stages.iter().map(|stage| stage.starts * stage.atoms).sum()
    }
}

/// What the random starts did. Costs are means over the atoms of the mapping section, at the last stage.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SearchSummary {
    /// [`Backend::Gpu`] or [`Backend::Cpu`].
    pub backend: Backend,
    /// The adapter's name, or the CPU's vector instructions.
    pub device: String,
    /// Atoms in the mapping section.
    pub atoms: usize,
    /// Atoms in the mapped section.
    pub mapped_atoms: usize,
    /// The seed of the starts.
    pub seed: u64,
    /// Starts that were finished, at the first stage.
    pub starts: usize,
    /// The sizes that were run, smallest first.
    #[serde(default)]
    pub stages: Vec<SearchStage>,
    /// Why there are none, where the default starts could not have helped, or the job was stopped before one ended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub skipped: Option<String>,
    /// Maps solved, one for each round of each start.
    pub assignments: usize,
    /// Maps that the CPU solved because the GPU had failed.
    pub cpu_fallbacks: usize,
    /// The lowest cost at a start's end.
    pub best_cost: Option<f64>,
    /// The median cost at a start's end.
    pub median_cost: Option<f64>,
    /// The highest cost at a start's end.
    pub worst_cost: Option<f64>,
    /// Starts that ended within 0.5% of the best cost.
    pub best_hits: usize,
    /// Starts in each of 40 equal bins from the best cost to the worst.
    pub cost_histogram: Vec<usize>,
}

impl SearchSummary {
    /// `minima` are sorted by cost.
    pub(crate) fn new(engine: &Engine, sizes: Roles<usize>, seed: u64, minima: &[Minimum]) -> Self {
        let costs: Vec<f64> = minima.iter().map(|minimum| minimum.cost).collect();
        let (best, worst) = (costs.first().copied(), costs.last().copied());
        let (low, high) = (best.unwrap_or(0.0), worst.unwrap_or(0.0));
        let mut cost_histogram = vec![0; if costs.is_empty() { 0 } else { HISTOGRAM_BINS }];
        for cost in &costs {
            let bin = (cost - low) / (high - low).max(1e-12) * HISTOGRAM_BINS as f64;
            cost_histogram[(bin as usize).min(HISTOGRAM_BINS - 1)] += 1;
        }
        let assignments = minima.iter().map(|minimum| minimum.rounds as usize).sum();
        let (backend, device) = engine.used(assignments);
        let stage = SearchStage { atoms: sizes.mapping, starts: costs.len() };
        Self {
            backend,
            device,
            atoms: sizes.mapping,
            mapped_atoms: sizes.mapped,
            seed,
            starts: costs.len(),
            stages: Vec::from_iter(best.and(Some(stage))),
            skipped: None,
            assignments,
            cpu_fallbacks: engine.faults.fallbacks.load(Ordering::Relaxed),
            best_cost: best,
            median_cost: best.map(|_| (costs[(costs.len() - 1) / 2] + costs[costs.len() / 2]) / 2.0),
            worst_cost: worst,
            best_hits: costs.partition_point(|&cost| cost <= low + (SAME_COST * low.abs()).max(1e-3)),
            cost_histogram,
        }
    }

    /// This stage's summary, with the `earlier` stages counted in.
    pub(crate) fn after(self, earlier: Self, engine: &Engine) -> Self {
        let assignments = earlier.assignments + self.assignments;
        let (backend, device) = engine.used(assignments);
        Self {
            backend,
            device,
            assignments,
            starts: earlier.starts,
            stages: [earlier.stages, self.stages].concat(),
            ..self
        }
    }
}
