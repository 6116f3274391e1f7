//! An index in memory, for a search loop that asks of one structure after another whether it is known.

use rayon::prelude::*;

use super::compare::Comparison;
use super::formulas::{Formulas, Labelled};
use super::index::PeriodIndex;
use super::member::Member;
use super::partners::Row;
use super::{Comparer, DistanceOptions, Parents, Question, Starts};
use crate::crystal::Crystal;
use crate::error::Result;
use crate::search::with_threads;

/// The structures to come are not known. Under `ignore_volume`, the index allows for ones up to this many times as dense.
const DENSEST: f64 = 2.0;

/// Known structures, by the rule of `--unique`.
pub struct Library {
    options: DistanceOptions,
    starts: Starts,
    formulas: Formulas,
    members: Vec<Member>,
    periods: PeriodIndex,
    parents: Parents,
    /// The members that there were when the parents were sought. That is done again when they have doubled.
    with_parents: usize,
}

fn member(structure: Labelled, formula: usize, options: &DistanceOptions) -> Member {
    let mut member = Member::new(structure, formula, options);
    let dimensions = if member.is_sheet() { 2.0 } else { 3.0 };
    member.allow_for(member.spacing / DENSEST.powf(1.0 / dimensions), options);
    member
}

impl Library {
    /// Indexes `structures`, duplicates and all.
    pub fn new(structures: &[Crystal], options: &DistanceOptions) -> Result<Self> {
        let options = DistanceOptions { unique: true, ..options.clone() };
        options.check_ranges()?;
        let mut formulas = Formulas::default();
        let numbered = |crystal| Labelled::new(crystal, &options).map(|one| (formulas.number(&one), one));
        let labelled: Vec<(usize, Labelled)> = structures.iter().map(numbered).collect::<Result<_>>()?;
        let (members, periods, parents) = with_threads(options.search.threads, || {
            let going = labelled.into_par_iter().map(|one| (!options.search.monitor.stopped()).then_some(one));
            let members: Option<Vec<Member>> =
                going.map(|one| one.map(|(formula, one)| member(one, formula, &options))).collect();
            let members = members.ok_or(crate::Error::Stopped)?;
            let periods = PeriodIndex::new(&members, &Vec::from_iter(0..members.len()), options.ignore_volume);
            let parents = Parents::of(&members, &options);
            Ok((members, periods, parents))
        })?;
        Ok(Self {
            starts: Starts::new(&options)?,
            with_parents: members.len(),
            options,
            formulas,
            members,
            periods,
            parents,
        })
    }

    /// The first structure that is near this one.
    pub fn find(&self, structure: &Crystal) -> Result<Option<usize>> {
        let Self { options, members, periods, parents, .. } = self;
        let structure = Labelled::new(structure, options)?;
        let Some(formula) = self.formulas.known(&structure) else { return Ok(None) };
        // One structure has too little work to share out.
        with_threads(Some(1), || {
            let (own, comparer) = (member(structure, formula, options), Comparer::new(members, options, &self.starts));
            let placement = parents.place(&own, options);
            for other in
                Row::around((&own, placement.as_ref()), (members, periods, parents), comparer.rule, |_| true).admitted()
            {
                let (ends, members) = ([other, members.len()], [&members[other], &own]);
                if (Comparison { comparer, members, ends, question: Question::IsNear }).answer()?.0.is_near() {
                    return Ok(Some(other));
                }
            }
            Ok(None)
        })
    }

    /// Adds a structure, known or not, and returns its index.
    pub fn add(&mut self, structure: &Crystal) -> Result<usize> {
        let (structure, index) = (Labelled::new(structure, &self.options)?, self.members.len());
        let formula = self.formulas.number(&structure);
        with_threads(Some(1), || {
            let own = member(structure, formula, &self.options);
            self.periods.push(&own, index);
            self.parents.push(self.parents.place(&own, &self.options));
            self.members.push(own);
            if self.members.len() >= 2 * self.with_parents {
                (self.parents, self.with_parents) = (Parents::of(&self.members, &self.options), self.members.len());
            }
            Ok(index)
        })
    }
}
