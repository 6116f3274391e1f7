//! A set's pairs as tasks for other machines, each of which needs few of the structures.

use std::collections::BTreeMap;

use itertools::Itertools;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::partners::Row;
use super::{DistanceOptions, Findings, PairSweep, Parents, Partners, Scope, checkpointer, for_set, with_comparer};
use crate::checkpoint::{Checkpointer, Identity};
use crate::crystal::Crystal;
use crate::error::{Error, Result};

/// Some pairs of a set.
#[derive(Serialize, Deserialize)]
pub struct DistanceTask {
    /// The structures that it needs, by their place in the set, ascending.
    structures: Vec<usize>,
    /// How many of those are references.
    references: usize,
    /// That of the whole job, which a checkpoint may have set.
    max_move: Option<f64>,
    /// The partners of each row, by their place among those.
    rows: BTreeMap<usize, Vec<usize>>,
}

/// At most `count` tasks for the rows that no checkpoint has finished, and a checkpoint that says that nothing else is left.
pub fn distance_tasks(
    structures: &[Crystal],
    options: &DistanceOptions,
    count: usize,
) -> Result<(Vec<DistanceTask>, String)> {
    let options = &for_set(structures, options)?;
    with_comparer(structures, options, |comparer| {
        let (members, scope) = (comparer.members, Scope::new(structures.len(), options));
        let parents = Parents::of(members, options);
        let partners = Partners::new(comparer, scope, &parents, |_| true);
        let of_row = |row: usize| partners.of(row).admitted().map(|other| [row, other]).collect_vec();
        let checkpointer = checkpointer(structures, options)?;
        let finished =
            Findings::restore(&options.search.resume, &checkpointer, structures.len())?.finished(scope.inputs);
        let all: Vec<[usize; 2]> =
            (0..scope.inputs).into_par_iter().filter(|&row| !finished[row]).flat_map_iter(of_row).collect();
        let (mut pairs, apart): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|&[a, b]| members[a].class == members[b].class);

        // In this order the pairs lie near the diagonal, and a square of them has few structures.
        let mut order: Vec<usize> = (0..members.len()).collect();
        order.sort_by(|&a, &b| {
            members[a].class.cmp(&members[b].class).then(members[a].spacing.total_cmp(&members[b].spacing))
        });
        let mut ranks = vec![0; order.len()];
        order.into_iter().enumerate().for_each(|(rank, member)| ranks[member] = rank);
        let side = (members.len() / (2 * count.max(1)).isqrt()).max(1);
        pairs.sort_by_key(|pair| {
            let [a, b] = pair.map(|member| ranks[member]);
            (a.max(b) / side, a.min(b) / side, a.max(b))
        });
        let tasks = pairs
            .chunks(pairs.len().div_ceil(count.max(1)).max(1))
            .map(|pairs| DistanceTask::new(pairs, scope, options.explicit().max_move))
            .collect();

        let listed = |[a, b]: [usize; 2]| Ok(scope.answer(comparer, [a.min(b), a.max(b)], scope.question([a, b]))?.0);
        let pairs = apart.into_iter().map(listed).collect::<Result<_>>()?;
        let mut rest = Findings { rows: std::iter::once(0..scope.inputs).collect(), pairs, ..Findings::default() };
        Ok((tasks, checkpointer.text(rest.tidy())))
    })
}

impl DistanceTask {
    fn new(pairs: &[[usize; 2]], scope: Scope, max_move: Option<f64>) -> Self {
        let mut structures = pairs.concat();
        structures.sort_unstable();
        structures.dedup();
        let place = |member: usize| structures.partition_point(|&other| other < member);
        let mut rows: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        pairs.iter().for_each(|&[row, other]| rows.entry(place(row)).or_default().push(place(other)));
        Self { references: structures.len() - place(scope.inputs), structures, rows, max_move }
    }

    /// Compares its pairs, given its own structures. Returns a checkpoint of the whole set.
    pub fn run(&self, structures: &[Crystal], options: &DistanceOptions) -> Result<String> {
        let options = &DistanceOptions { references: self.references, max_move: self.max_move, ..options.explicit() };
        with_comparer(structures, options, |comparer| {
            // The task does not know the whole set, so its checkpoint is of any job.
            let of_any_job = || Checkpointer::new(Identity::default(), None);
            let (sweep, rows) =
                (PairSweep::new(comparer, of_any_job(), Findings::default()), self.rows.keys().copied());
            let findings = sweep.run(&rows.collect_vec(), |row| Row::of(self.rows[&row].clone()))?;
            let text = of_any_job().text(findings.renumbered(&self.structures).tidy());
            if options.search.monitor.stopped() { Err(Error::Stopped) } else { Ok(text) }
        })
    }
}
