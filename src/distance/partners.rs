//! The structures that a given one must be compared with.

use itertools::Itertools;

use super::index::PeriodIndex;
use super::member::Member;
use super::parents::{OffsetScreen, Parents, Placement};
use super::{Comparer, Rule, Scope};

/// The partners of one structure.
pub struct Row<'a> {
    /// Ascending.
    pub others: Vec<usize>,
    screen: Option<OffsetScreen<'a>>,
}

impl<'a> Row<'a> {
    pub fn of(others: Vec<usize>) -> Self {
        Self { others, screen: None }
    }

    /// Those `wanted` of the `members` that can be near a structure: by their periods or, on its own parent, by their ordering.
    pub fn around(
        (member, placement): (&Member, Option<&'a Placement>),
        (members, periods, parents): (&[Member], &PeriodIndex, &'a Parents),
        rule: Rule,
        wanted: impl Fn(usize) -> bool,
    ) -> Self {
        let mut others =
            periods.around(members, member, |other| wanted(other) && !parents.share_parent(placement, other));
        let is_as_dense = |other: usize| rule.ignore_volume || member.is_as_dense_as(&members[other]);
        others.extend(parents.alike(placement).iter().filter(|&&other| wanted(other) && is_as_dense(other)));
        others.sort_unstable();
        others.dedup();
        Self { screen: placement.map(|placement| parents.screen(placement, &others, rule)), others }
    }

    /// Whether one of the others passes a last screen, which is too slow to put to pairs that are joined already.
    pub fn admits(&self, other: usize) -> bool {
        self.screen.as_ref().is_none_or(|screen| screen.admits(other))
    }

    pub fn admitted(&self) -> impl Iterator<Item = usize> {
        self.others.iter().copied().filter(|&other| self.admits(other))
    }
}

pub struct Partners<'a> {
    comparer: Comparer<'a>,
    scope: Scope,
    parents: &'a Parents,
    /// There is none if every pair is listed.
    periods: Option<PeriodIndex>,
}

impl<'a> Partners<'a> {
    /// For the structures of the classes that are `wanted`.
    pub fn new(comparer: Comparer<'a>, scope: Scope, parents: &'a Parents, wanted: impl Fn(usize) -> bool) -> Self {
        let Comparer { members, rule, .. } = comparer;
        let periods = (!scope.lists_every_pair()).then(|| {
            let is_chosen = |member: &Member| wanted(member.class) && parents.needs_periods(member);
            PeriodIndex::new(members, &members.iter().positions(is_chosen).collect_vec(), rule.ignore_volume)
        });
        Self { comparer, scope, parents, periods }
    }

    pub fn of(&self, row: usize) -> Row<'a> {
        let (Comparer { members, rule, .. }, ranges) = (self.comparer, self.scope.partners(row));
        let Some(periods) = &self.periods else { return Row::of(ranges.into_iter().flatten().collect()) };
        let wanted = |other: usize| ranges.iter().any(|range| range.contains(&other));
        Row::around((&members[row], self.parents.placement(row)), (members, periods, self.parents), rule, wanted)
    }
}
