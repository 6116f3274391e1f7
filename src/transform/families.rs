//! Families: the mechanisms that are one simpler mechanism, the *underlying* one, with slip on some plane.
//!
//! [`TransformProblem::complete_families`] adds the mechanisms that the families need, and [`TransformProblem::families`] then groups
//! all that are listed. Kinship is of the lattices alone: see `correspondence/kin.rs`.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::TransformProblem;
use super::kinship::{Kinship, Kinships};
use super::summary::summary;
use crate::correspondence::{Candidate, Correspondence, DEFAULT_CELL, enumerate_by_size};
use crate::mechanism::{Mechanism, RankedMap, Ranking, Slip, Wanted};
use crate::monitor::Stage;
use crate::shuffle::BondConstraints;

// The search for further families is a heuristic, and these are its budgets.
/// It goes on until there are this many families.
const SEVERAL: usize = 5;
/// It keeps this many of the shortest correspondences that it meets, for this share of the usual work of exploring.
const CORRESPONDENCES: usize = 60;
const WORK_SHARE: f64 = 0.03;

/// Mechanisms that are one idea.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Family {
    /// Their numbers, best first. Each mechanism is a member of one family.
    pub members: Vec<usize>,
    /// The number of their simplest kin. It is a member too, unless it is itself another mechanism with slip.
    pub underlying: usize,
    /// The first member in a sentence.
    pub summary: String,
}

impl TransformProblem<'_> {
    /// The kin in the smallest cell, if that is smaller than its own: one that is `known`, or else the most promising. Nearly every large
    /// cell has some kin by slip on a plane of high indices, which explains nothing unless that kin is a mechanism in its own right.
    fn simplest_kin(&self, Kinship { own, kin }: &Kinship, known: &BTreeSet<Correspondence>) -> Option<Correspondence> {
        let limit = self.options.max_rms_strain();
        let telling = kin.iter().filter(|(other, kin)| kin.is_simple || known.contains(other));
        let smaller = telling.map(|(other, _)| *other).filter(|other| other.index() < own.index()).unique();
        let allowed = smaller.map(|other| Candidate::new(&self.pair, other)).filter(|one| one.rms_strain <= limit);
        let simplest = allowed.min_set_by_key(|one| one.atoms).into_iter();
        Some(simplest.min_by_key(|one| (!known.contains(&one.correspondence), one.order()))?.correspondence)
    }

    /// The mechanisms that the `listed` ones lack: the best of further families, until there are several, and each family's underlying one.
    pub(super) fn complete_families(&self, listed: &[&Mechanism], kinships: &mut Kinships) -> Vec<Mechanism> {
        let monitor = &self.options.search.monitor;
        // A framework leaves few correspondences, and the main search has solved them as far as its budget went.
        if self.options.all || monitor.stopped() || self.kept_units.iter().any(|unit| unit.kind == "framework") {
            return Vec::new();
        }
        let (stage, constraints) = (Stage::begin("families"), self.constraints());
        let listed = kinships.of(listed.iter().copied());
        let mut known: BTreeSet<Correspondence> = listed.iter().map(|kinship| kinship.own).collect();
        let simplest = |kinship: &Kinship, known: &_| self.simplest_kin(kinship, known);
        let mut ideas: BTreeSet<_> = listed.iter().map(|one| simplest(one, &known).unwrap_or(one.own)).collect();
        let mut lacking = Vec::new();
        for kinship in listed {
            lacking.extend(simplest(kinship, &known).filter(|&kin| known.insert(kin)));
        }

        let (wanted, mut added) = (SEVERAL.min(self.options.top), Vec::new());
        let further = if ideas.len() < wanted { self.short_correspondences(constraints.as_ref()) } else { Vec::new() };
        for entry in further {
            let own = entry.candidate.correspondence;
            if ideas.len() < wanted && !known.contains(&own) {
                let kin = simplest(&kinships.seek(&own), &known);
                if ideas.insert(kin.unwrap_or(own)) {
                    known.insert(own);
                    lacking.extend(kin.filter(|&kin| known.insert(kin)));
                    added.push(entry);
                }
            }
        }
        let leaders = added.len();
        added.extend(self.best_shuffles(lacking, constraints.as_ref()));
        let added = self.describe_enumerated(&added);
        stage.end(format_args!(
            "{leaders} mechanisms added for further families, and {} that underlie one",
            added.len() - leaders
        ));
        added
    }

    /// The best shuffles of short correspondences in small cells, shortest first.
    fn short_correspondences(&self, constraints: Option<&BondConstraints>) -> Vec<RankedMap> {
        let smallest = self.pair.smallest_cell();
        let max_rms_strain = self.options.max_rms_strain();
        let wanted =
            Wanted { top: CORRESPONDENCES, max_rms_strain, noise: self.noise, ..Wanted::shortest(f64::INFINITY) };
        let mut ranking = Ranking::new(&self.pair, wanted, constraints);
        let plan = self.options.plan(smallest).further(DEFAULT_CELL.max(smallest), WORK_SHARE * self.options.effort);
        enumerate_by_size(&mut ranking, &plan, &self.options.search.monitor.for_detail("further families"));
        ranking.list.into_entries()
    }

    /// The best shuffle of each, where one keeps the bonds.
    fn best_shuffles(
        &self,
        correspondences: Vec<Correspondence>,
        constraints: Option<&BondConstraints>,
    ) -> Vec<RankedMap> {
        let wanted = Wanted { top: correspondences.len() + 1, ..Wanted::shortest(f64::INFINITY) };
        let mut ranking = Ranking::new(&self.pair, wanted, constraints);
        ranking.solve_each("underlying mechanisms", correspondences, &self.options.search.monitor.silent());
        ranking.list.into_entries()
    }

    /// Groups numbered mechanisms, and gives each its slip. The mechanism `torn` breaks what the others keep, so it underlies none of them.
    pub(super) fn families(
        &self,
        mechanisms: &mut [Mechanism],
        torn: Option<usize>,
        mut kinships: Kinships,
    ) -> Vec<Family> {
        let kinships = kinships.of(&*mechanisms);
        let mut first: BTreeMap<Correspondence, usize> = BTreeMap::new();
        for (mechanism, kinship) in mechanisms.iter().zip(&kinships).filter(|(one, _)| Some(one.number) != torn) {
            first.entry(kinship.own).or_insert(mechanism.number);
        }
        let mut members: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (mechanism, Kinship { own, kin }) in mechanisms.iter_mut().zip(kinships) {
            // The smallest cell wins, and of those the best mechanism. That may be of its own correspondence.
            let itself = (own.index(), first.get(own).copied().unwrap_or(mechanism.number), None);
            let listed = kin.iter().filter_map(|(other, kin)| Some((other.index(), *first.get(other)?, Some(kin))));
            let (_, underlying, kin) =
                listed.chain([itself]).min_by_key(|&(size, number, _)| (size, number)).unwrap_or(itself);
            mechanism.slip = kin.map(|kin| Slip::from_kin(&self.pair, kin));
            members.entry(underlying).or_default().push(mechanism.number);
        }
        let underlying_of: BTreeMap<usize, usize> = members
            .iter()
            .flat_map(|(&underlying, members)| members.iter().map(move |&member| (member, underlying)))
            .collect();
        let family = |(underlying, members): (usize, Vec<usize>)| {
            let next = |number: &usize| mechanisms[number - 1].slip.as_ref().map(|_| underlying_of[number]);
            let lineage =
                std::iter::successors(Some(members[0]), next).map(|number| &mechanisms[number - 1]).collect_vec();
            Family { summary: summary(&lineage, self.pair.ends(self.pair.sides)), members, underlying }
        };
        members.into_iter().map(family).sorted_by_key(|family| family.members[0]).collect()
    }
}
