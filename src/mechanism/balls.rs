//! The search by random starts: the two balls that its starts work on, and the mechanisms they lead to.

use std::collections::HashMap;

use rayon::prelude::*;

use super::candidate::Candidate;
use super::enumerate::{DEFAULT_CELL, MAX_CELL};
use super::motion::{Norm, atom_radius};
use super::pair::Pair;
use super::ranking::Ranking;
use super::sides::Roles;
use super::work::Work;
use crate::assign::{Cost, Engine, MAX_COLUMNS, Part, Sections};
use crate::error::{Error, Result};
use crate::math::Vec3;
use crate::periodic::{Correspondence, Recovery};
use crate::search::ball::ball;
use crate::search::{BallModel, Minimum, Search, SearchOptions};

/// The most primitive cells in a supercell that recovery tries. There are some 50,000 of this index.
const MAX_INDEX: i64 = 150;
/// The work that the recovered correspondences may take. Only cells of hundreds of atoms reach it.
const BUDGET: Work = Work::seconds(2.0);

/// Atoms in the mapping ball, and in the grain.
pub const DEFAULT_ATOMS: usize = 180;
pub const DEFAULT_CORE: f64 = 0.3;

/// How the balls are cut and aligned.
#[derive(Clone, Copy)]
pub struct BallOptions<'a> {
    pub search: &'a SearchOptions,
    /// The share of the mapping ball's atoms that the mapped ball's core has.
    pub core: f64,
    /// How far alignment may change the mapping ball's volume.
    pub deform: f64,
    /// The most atoms in a recovered cell.
    pub max_cell: usize,
}

impl<'a> BallOptions<'a> {
    pub fn new(search: &'a SearchOptions) -> Self {
        Self { search, core: DEFAULT_CORE, deform: 0.0, max_cell: MAX_CELL }
    }

    fn atoms(&self) -> usize {
        self.search.atoms.unwrap_or(DEFAULT_ATOMS)
    }
}

pub struct Balls<'a> {
    options: BallOptions<'a>,
    pub sections: Sections,
    pub model: BallModel,
    /// The mapped ball's radius, in Å.
    rim: f64,
}

impl<'a> Balls<'a> {
    pub fn cut(pair: &Pair, options: BallOptions<'a>) -> Result<Self> {
        let Roles { mapping, mapped } = pair.sides.map(|side| &side.cell);
        let per_unit = mapping.len() / mapping.formula_units();
        let units = |atoms: usize| ((atoms + per_unit / 2) / per_unit).max(1);
        let atoms = options.atoms();
        let mapped_atoms =
            options.search.mapped_atoms.unwrap_or_else(|| roomy(pair, atoms).max(atoms + per_unit).min(MAX_COLUMNS));
        if mapped_atoms < atoms {
            return Err(Error::Options(format!(
                "--mapped-atoms is {mapped_atoms}, and must be at least --atoms, {atoms}"
            )));
        }
        let part = |(rows, mut columns): (Vec<Vec3>, Vec<Vec3>)| {
            let core = (options.core * rows.len() as f64) as usize;
            columns.truncate(MAX_COLUMNS);
            Part::new(rows, &columns, core)
        };
        let parts: Vec<Part> =
            std::iter::zip(ball(mapping, units(atoms)), ball(mapped, units(mapped_atoms))).map(part).collect();
        let rim = parts.iter().flat_map(|part| &part.columns).map(Vec3::norm).fold(0.0, f64::max);
        let cost = if pair.norm == Norm::L1 { Cost::Distance } else { Cost::Squared };
        let sections = Sections::new(parts, cost, pair.spacing());
        Ok(Self { model: BallModel::new(&sections, mapped.basis, cost, options.deform), sections, rim, options })
    }

    pub fn search(&'a self, engine: &'a Engine) -> Search<'a> {
        Search { sections: &self.sections, model: &self.model, options: self.options.search, engine }
    }

    /// Ranks the correspondences at and near the best minima, and counts the starts that led to each.
    pub fn recover(
        &self,
        minima: &[Minimum],
        ranking: &mut Ranking,
        warnings: &mut Vec<String>,
    ) -> HashMap<Correspondence, usize> {
        let (pair, monitor, cap) = (ranking.pair, &self.options.search.monitor, self.options.max_cell);
        let Roles { mapping: mapping_atoms, mapped: mapped_atoms } = pair.atoms().map(|atoms| atoms as i64);
        // Twice the smallest cell is cheap to try even where it holds many atoms.
        let step = pair.smallest_cell();
        let largest = DEFAULT_CELL.max(step).max((2 * step).min(self.options.atoms() / 2)).min(cap);
        let indices = (step..=largest).step_by(step).map(|atoms| atoms as i64 / mapping_atoms);
        let recovery = Recovery::new(pair.lattices, pair.spacing(), indices.take_while(|&index| index <= MAX_INDEX));
        let fits = |mapping: i64, mapped: i64| {
            mapping * mapping_atoms == mapped * mapped_atoms && mapping * mapping_atoms <= cap as i64
        };

        let at_rim =
            |best: &Minimum| best.connections(&self.sections).iter().any(|(_, to)| to.norm() > 0.97 * self.rim);
        if minima.first().is_some_and(at_rim) {
            warnings.push(
                "the best map reaches the rim of the mapped section, which may have cramped it; raise --mapped-atoms"
                    .into(),
            );
        }
        let counts = recovery.tally(minima, &self.sections, &pair.equivalence, monitor, fits);
        let mut candidates: Vec<_> =
            counts.keys().map(|&correspondence| Candidate::new(pair, correspondence)).collect();
        candidates.par_iter_mut().for_each(|candidate| _ = candidate.foretell(pair));
        candidates.sort_by_key(Candidate::order);
        ranking.consider(&candidates, BUDGET, monitor, |list, done, _| {
            monitor.progress("recovery", done, candidates.len(), list.best_score());
        });
        counts
    }
}

/// Enough mapped atoms to hold the mapping ball at any start, even if all of the change of volume
/// falls in one direction.
fn roomy(pair: &Pair, atoms: usize) -> usize {
    let Roles { mapping: dense, mapped: loose } = pair.sides.map(|side| atom_radius(side.cell.volume_per_atom()));
    let stretched = dense * (atoms as f64).cbrt() * pair.growth().min(2.0 * pair.growth().cbrt()) * 1.1;
    let shifted = pair.lattices.mapped.norm() / 2.0;
    ((stretched + shifted + 0.5 * pair.spacing()) / loose).powi(3).ceil().min(60.0 * atoms as f64 + 200.0) as usize
}
