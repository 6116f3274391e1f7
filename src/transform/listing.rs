//! From the shortlist to the result: the mechanisms that other measures than travel add, their order, and their explanations.
//!
//! Read [`TransformProblem::ranked_result`] first. It starts three smaller searches: for fewer broken bonds, for the user's
//! criterion, and for further families.

use rayon::prelude::*;

use super::bond_search::{by_bonds, fewest_broken};
use super::kinship::Kinships;
use super::notes::{forced_units, freed_atoms, inverted_centres, torn_molecules};
use super::searches::SearchRecord;
use super::{Rank, TransformProblem, Transformation};
use crate::crystal::Crystal;
use crate::error::Result;
use crate::math::coarse;
use crate::mechanism::{FoundBy, Mechanism, RankedMap, Shortlist};
use crate::monitor::Stage;

/// Twins and subgroups are sought for this many of the listed mechanisms. Only `--all` and `--top` list more.
const EXPLAINED: usize = 100;

/// A mechanism that is to be listed.
struct ListedMechanism {
    mechanism: Mechanism,
    /// Its index in the shortlist, if it is there.
    index: Option<usize>,
}

/// Numbers them from 1. Returns the number of each of the `shortlisted` ones, by its index in the shortlist.
fn number_in_order(listed: &mut [ListedMechanism], shortlisted: usize) -> Vec<usize> {
    let mut numbers = vec![0; shortlisted];
    for (ListedMechanism { mechanism, index }, number) in listed.iter_mut().zip(1..) {
        mechanism.number = number;
        if let Some(index) = *index {
            numbers[index] = number;
        }
    }
    numbers
}

impl TransformProblem<'_> {
    /// Describes the shortlist, adds what other criteria prefer, and numbers them all.
    pub(super) fn ranked_result(
        &self,
        list: &Shortlist,
        shortest: Option<RankedMap>,
        record: SearchRecord,
    ) -> Result<Transformation> {
        let describe = |entry: &RankedMap| {
            let starts = record.starts.get(&entry.candidate.correspondence).copied().unwrap_or(0);
            let is_enumerated = starts == 0 || entry.candidate.atoms <= record.coverage.covered_atoms;
            Mechanism { starts, found_by: FoundBy::names(starts, is_enumerated), ..self.describe(entry) }
        };
        let stage = Stage::begin("paths");
        let mut mechanisms: Vec<Mechanism> = list.entries().par_iter().with_max_len(1).map(describe).collect();
        let shortlisted = mechanisms.len();
        stage.end(format_args!("{shortlisted} mechanisms were given their symmetry, bonds and frames"));
        let stage = Stage::begin("other criteria");
        self.add_fewer_broken(&mut mechanisms);
        self.add_preferred(&mut mechanisms);
        stage.end(format_args!(
            "{} added for their bonds, elastic energy or orientation",
            mechanisms.len() - shortlisted
        ));

        let listed = |(index, mechanism)| ListedMechanism { mechanism, index: (index < shortlisted).then_some(index) };
        let mut listed: Vec<ListedMechanism> = mechanisms.into_iter().enumerate().map(listed).collect();
        // The first `top` are the ranked mechanisms. The others become the alternatives.
        let top = self.order(&mut listed, list.wanted.top.min(shortlisted));
        let (described, mut kinships) = (listed.iter().map(|listed| &listed.mechanism), Kinships::new(&self.pair));
        let added = self.complete_families(&described.collect::<Vec<_>>(), &mut kinships);
        listed.extend(added.into_iter().map(|mechanism| ListedMechanism { mechanism, index: None }));
        // The alternatives go by their scores, after the shortest of all.
        listed[top..].sort_by_key(|listed| coarse(listed.mechanism.score(self.options.cost)));
        listed.splice(top..top, shortest.map(|entry| ListedMechanism { mechanism: describe(&entry), index: None }));
        let numbers = number_in_order(&mut listed, shortlisted);
        let numbered = |indices: Vec<usize>| indices.into_iter().map(|index| numbers[index]).collect();
        let mechanisms = listed.into_iter().map(|listed| listed.mechanism).collect();
        let mut result = self.explained_result(mechanisms, record, kinships)?;
        Ok(Transformation {
            alternatives: result.mechanisms.split_off(top),
            best_by_size: numbered(list.best_of_each_size()),
            front: numbered(list.on_front()),
            unstrained: numbered(list.unstrained()),
            ..result
        })
    }

    pub(super) fn describe(&self, entry: &RankedMap) -> Mechanism {
        let mut mechanism = Mechanism::from_map(&self.pair, &entry.map);
        self.count_bonds_and_bend(&mut mechanism);
        mechanism
    }

    /// Describes what a further search has found, on all threads.
    pub(super) fn describe_enumerated(&self, entries: &[RankedMap]) -> Vec<Mechanism> {
        let describe = |entry| Mechanism { found_by: vec![FoundBy::Enumeration.name()], ..self.describe(entry) };
        entries.par_iter().with_max_len(1).map(describe).collect()
    }

    pub(super) fn count_bonds_and_bend(&self, mechanism: &mut Mechanism) {
        mechanism.count_bonds_and_bend(self.options.path_shape(), &self.bond_rules, &self.options.search.monitor);
    }

    /// Sorts mechanisms, of which the `shortest` come first already. Returns how many then rank.
    fn order(&self, listed: &mut [ListedMechanism], shortest: usize) -> usize {
        let (cost, mut top) = (self.options.cost, shortest);
        if self.options.rank != Rank::Travel {
            listed.sort_by_cached_key(|ListedMechanism { mechanism, .. }| {
                match self.criteria.key(self.options.rank, &mechanism.polar()) {
                    Some(key) => (key, coarse(mechanism.score(cost))),
                    None => by_bonds(mechanism, cost),
                }
            });
            top = listed.len().min(self.options.wanted(self.pair.smallest_cell()).top);
        }
        top
    }

    /// The number of the shortest of all, if a search that was free to break any bond has looked for it.
    fn number_of_shortest(&self, mechanisms: &[Mechanism]) -> Option<usize> {
        let was_sought = self.keep.is_empty() || self.seeks_shortest_of_all();
        let shortest = mechanisms.iter().min_by_key(|mechanism| coarse(mechanism.score(self.options.cost)));
        shortest.filter(|_| was_sought).map(|mechanism| mechanism.number)
    }

    /// The result that lists just these mechanisms, in this order, with their twins, subgroups, families and warnings.
    pub(super) fn explained_result(
        &self,
        mut mechanisms: Vec<Mechanism>,
        record: SearchRecord,
        kinships: Kinships,
    ) -> Result<Transformation> {
        let SearchRecord { summary: search, section, coverage: enumeration, mut warnings, .. } = record;
        if mechanisms.is_empty() {
            return Err(self.nothing_found());
        }
        let (stage, crystals) = (Stage::begin("explanations"), self.pair.ends(self.pair.sides));
        mechanisms.par_iter_mut().take(EXPLAINED).for_each(|mechanism| mechanism.explain(crystals));
        let shortest = self.number_of_shortest(&mechanisms);
        let torn = shortest.filter(|&number| number > 1 && !self.kept_units.is_empty());
        let families = self.families(&mut mechanisms, torn, kinships);
        stage.end(format_args!(
            "{} mechanisms in {} families, with their twins and subgroups",
            mechanisms.len(),
            families.len()
        ));
        mechanisms.par_iter_mut().for_each(|mechanism| self.add_criteria(mechanism));
        mechanisms.iter_mut().for_each(|mechanism| mechanism.number_sources_as_given(self.given));
        warnings.splice(0..0, self.given.both().into_iter().flat_map(Crystal::named_warnings));
        warnings.extend(torn_molecules(&mechanisms, !self.kept_units.is_empty()));
        if !self.kept_units.is_empty() {
            warnings.extend(forced_units(&mechanisms, shortest));
            warnings.extend(inverted_centres(&mechanisms[0], &self.bond_rules));
        }
        warnings.extend(self.nearer_if_twinned(&mechanisms));
        warnings.extend(freed_atoms(self.given.initial, &mechanisms[0]));
        warnings.extend(self.engine.faults.warning.get().cloned());
        let inputs = crystals.zip(self.given).map(|(side, given)| side.describe(given));
        Ok(Transformation {
            format: crate::FORMAT,
            kind: "transform".into(),
            partial: self.options.search.monitor.stopped(),
            initial: inputs.initial,
            r#final: inputs.last,
            grain: self.options.grain(),
            cost: self.options.cost,
            rank: self.options.rank,
            orientation: self.options.orientation.clone(),
            bond: self.options.bond.clone(),
            keep: self.keep.iter().map(ToString::to_string).collect(),
            kept_units: self.kept_units.clone(),
            families,
            shortest,
            search,
            section,
            enumeration,
            fewest_broken: fewest_broken(&mechanisms, self.options.cost),
            mechanisms,
            alternatives: Vec::new(),
            best_by_size: Vec::new(),
            front: Vec::new(),
            unstrained: Vec::new(),
            warnings,
        })
    }
}
