//! What a transformation returns.

use std::collections::HashMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Problem;
use super::notes::torn_molecules;
use crate::crystal::CrystalInfo;
use crate::error::Result;
use crate::mechanism::{Entry, Finder, Mechanism, Norm, Shortlist};
use crate::periodic::Correspondence;
use crate::search::SearchSummary;

/// Which cell sizes enumeration dealt with, in atoms.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Coverage {
    /// The size that was to be covered in full; 0 where enumeration was off.
    pub requested_atoms: usize,
    /// Every cell up to this size was enumerated.
    pub covered_atoms: usize,
    /// The most promising cells up to this size were tried too.
    #[serde(default)]
    pub explored_atoms: usize,
}

/// The result of [`crate::transform`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Transformation {
    /// The version of this layout.
    pub format: u32,
    /// `transform`.
    pub kind: String,
    /// Whether the job was stopped early, so that shorter mechanisms may exist.
    pub partial: bool,
    /// The initial crystal.
    pub initial: CrystalInfo,
    /// The final crystal.
    pub r#final: CrystalInfo,
    /// Atoms in the ball over which travel is averaged.
    pub grain: usize,
    /// What the mechanisms are ranked by.
    pub cost: Norm,
    /// What the random starts did.
    pub search: SearchSummary,
    /// What enumeration covered.
    pub enumeration: Coverage,
    /// The shortest mechanisms, best first.
    pub mechanisms: Vec<Mechanism>,
    /// Longer ones that are the best of their size, lie on the front or have no strain. Their numbers go on.
    pub alternatives: Vec<Mechanism>,
    /// The number of the best mechanism at each cell size, by rising size.
    pub best_by_size: Vec<usize>,
    /// The numbers of those that no other beats in both rms strain and shuffle, by rising strain.
    pub front: Vec<usize>,
    /// The numbers of the shortest that have no strain, and so run in a fixed cell.
    #[serde(default)]
    pub unstrained: Vec<usize>,
    /// What the user should know about this result.
    pub warnings: Vec<String>,
}

impl Problem<'_> {
    pub(super) fn ranked(
        &self,
        list: &Shortlist,
        search: SearchSummary,
        starts: &HashMap<Correspondence, usize>,
        coverage: Coverage,
        warnings: Vec<String>,
    ) -> Result<Transformation> {
        let describe = |(index, entry): (usize, &Entry)| {
            let mut mechanism = Mechanism::from_map(&self.pair, &entry.map);
            mechanism.review(self.options.path_shape(), &self.bond_rules);
            mechanism.number = index + 1;
            mechanism.starts = starts.get(&entry.candidate.correspondence).copied().unwrap_or(0);
            let enumerated = mechanism.starts == 0 || entry.candidate.atoms <= coverage.covered_atoms;
            let finders = [(Finder::Search, mechanism.starts > 0), (Finder::Enumeration, enumerated)];
            mechanism.found_by =
                finders.into_iter().filter(|&(_, found)| found).map(|(finder, _)| finder.name()).collect();
            mechanism
        };
        let mechanisms: Vec<Mechanism> = list.entries().par_iter().with_max_len(1).enumerate().map(describe).collect();
        let numbers = |indices: Vec<usize>| indices.into_iter().map(|index| index + 1).collect();
        let mut result = self.result(search, mechanisms, coverage, warnings)?;
        Ok(Transformation {
            alternatives: result.mechanisms.split_off(list.wanted.top.min(result.mechanisms.len())),
            best_by_size: numbers(list.best_of_each_size()),
            front: numbers(list.on_front()),
            unstrained: numbers(list.unstrained()),
            ..result
        })
    }

    pub(super) fn result(
        &self,
        search: SearchSummary,
        mechanisms: Vec<Mechanism>,
        enumeration: Coverage,
        mut warnings: Vec<String>,
    ) -> Result<Transformation> {
        if mechanisms.is_empty() {
            return Err(self.nothing_found());
        }
        warnings.extend(torn_molecules(&mechanisms));
        warnings.extend(self.engine.faults.warning.get().cloned());
        let inputs = self.pair.ends(self.pair.sides).zip(self.given).map(|(side, given)| side.describe(given));
        Ok(Transformation {
            format: crate::FORMAT,
            kind: "transform".into(),
            partial: self.options.search.monitor.stopped(),
            initial: inputs.initial,
            r#final: inputs.last,
            grain: self.options.grain(),
            cost: self.options.cost,
            search,
            enumeration,
            mechanisms,
            alternatives: Vec::new(),
            best_by_size: Vec::new(),
            front: Vec::new(),
            unstrained: Vec::new(),
            warnings,
        })
    }
}
