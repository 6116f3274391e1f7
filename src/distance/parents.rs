//! Structures that decorate one *parent*: orderings of elements on one lattice, and noisy supercells of one crystal.
//!
//! **In:** the structures of a set. **Out:** the pairs that their parent rules out. Read `parent.rs` first.
//!
//! Their periods are all alike, so the index cannot part them. But where no atom may move from one site to the next, a map between
//! two of them takes sites to sites, and so is a symmetry operation of the parent. Then
//!
//! 1. the two have one *ordering*, which a hash tells at once (`placement.rs`), and
//! 2. some operation lays their atoms' offsets from the sites on one another (`screen.rs`).
//!
//! That only the parent's operations can be that short is a rule that is tested, and not proved. Where it failed, a near pair
//! would be missed. The parents only rule pairs out: one that they leave is compared like any other, so they change no travel.

mod parent;
mod placement;
mod screen;

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::parent::{Parent, folded};
pub use self::placement::Placement;
pub use self::screen::OffsetScreen;
use super::member::Member;
use super::{DistanceOptions, Rule};
use crate::crystal::Crystal;
use crate::monitor::Stage;

/// Budgets: a parent is sought for at least this many structures, and at most this many are tried for one class and number of sites.
const FEWEST_MEMBERS: usize = 4;
const MOST_PARENTS: usize = 8;

/// A class of structures, and the sites of their parents.
type ParentKind = (usize, usize);

#[derive(Default)]
pub struct Parents {
    parents: BTreeMap<ParentKind, Vec<Parent>>,
    /// One for each member.
    placements: Vec<Option<Placement>>,
    /// The members of each parent that have each ordering.
    orderings: FxHashMap<(ParentNumber, u64), Vec<usize>>,
    /// For each class: whether it has members that are not all on one parent.
    are_mixed: Vec<bool>,
}

/// A parent's kind, and its place among those.
type ParentNumber = (ParentKind, usize);

impl Parents {
    pub fn of(members: &[Member], options: &DistanceOptions) -> Self {
        let (stage, mut found) = (Stage::begin("parents"), Self::default());
        let mut sizes = vec![0; members.iter().map(|member| member.class + 1).max().unwrap_or(0)];
        members.iter().for_each(|member| sizes[member.class] += 1);
        let may_have_parent = |member: &Member| options.max_move().is_some() && sizes[member.class] >= FEWEST_MEMBERS;
        let folds: Vec<Option<Crystal>> =
            members.par_iter().map(|member| may_have_parent(member).then(|| folded(member))?).collect();
        let mut kinds: BTreeMap<ParentKind, Vec<(usize, &Crystal)>> = BTreeMap::new();
        for (number, fold) in folds.iter().enumerate().filter_map(|(number, fold)| Some((number, fold.as_ref()?))) {
            kinds.entry((members[number].class, fold.len())).or_default().push((number, fold));
        }
        let mut placements: Vec<Option<Placement>> = members.iter().map(|_| None).collect();
        for (kind, mut left) in kinds {
            for _ in 0..MOST_PARENTS {
                let Some(&(first, fold)) = left.first().filter(|_| left.len() >= FEWEST_MEMBERS) else { break };
                if let Some(parent) = Parent::new(fold, members[first].strain, Rule::of(options)) {
                    let known = found.parents.entry(kind).or_default();
                    let place = |&(number, fold): &(usize, &Crystal)| {
                        (number, Placement::new(&members[number], fold, &parent, (kind, known.len()), options))
                    };
                    let placed: Vec<_> = left.par_iter().map(place).collect();
                    placed.into_iter().for_each(|(number, placement)| placements[number] = placement);
                    known.push(parent);
                }
                left.retain(|&(number, _)| number != first && placements[number].is_none());
            }
        }
        found.are_mixed = mixed_classes(members, &placements, sizes.len());
        placements.into_iter().for_each(|placement| found.push(placement));
        let (placed, orderings) = (found.placements.iter().flatten().count(), found.orderings.len());
        stage.end(format_args!("{placed} structures lie on a parent; orderings: {orderings}"));
        found
    }

    /// Adds the next member.
    pub fn push(&mut self, placement: Option<Placement>) {
        if let Some(placement) = &placement {
            self.orderings.entry((placement.parent, placement.ordering)).or_default().push(self.placements.len());
        }
        self.placements.push(placement);
    }

    /// Where a structure that is no member lies on one of the parents.
    pub fn place(&self, member: &Member, options: &DistanceOptions) -> Option<Placement> {
        self.parents.range((member.class, 0)..(member.class + 1, 0)).next()?;
        let fold = folded(member)?;
        let kind = (member.class, fold.len());
        let mut parents = self.parents.get(&kind)?.iter().enumerate();
        parents.find_map(|(number, parent)| Placement::new(member, &fold, parent, (kind, number), options))
    }

    pub fn placement(&self, member: usize) -> Option<&Placement> {
        self.placements.get(member)?.as_ref()
    }

    /// Whether only its periods can tell which structures are near this one.
    pub fn needs_periods(&self, member: &Member) -> bool {
        self.are_mixed.get(member.class).is_none_or(|&is_mixed| is_mixed)
    }

    /// Whether a member lies on the parent of `placement`.
    pub fn share_parent(&self, placement: Option<&Placement>, member: usize) -> bool {
        placement.zip(self.placement(member)).is_some_and(|(one, other)| one.parent == other.parent)
    }

    /// The members that have the parent and the ordering of `placement`.
    pub fn alike(&self, placement: Option<&Placement>) -> &[usize] {
        placement.and_then(|own| self.orderings.get(&(own.parent, own.ordering))).map_or(&[], Vec::as_slice)
    }

    /// The screen of the structure at `placement` against some `members`.
    pub fn screen<'a>(&'a self, placement: &'a Placement, members: &[usize], rule: Rule) -> OffsetScreen<'a> {
        let (kind, number) = placement.parent;
        OffsetScreen::new(self, &self.parents[&kind][number], placement, members, rule)
    }
}

/// Whether each class has a member on no parent, or members on several.
fn mixed_classes(members: &[Member], placements: &[Option<Placement>], classes: usize) -> Vec<bool> {
    let (mut firsts, mut are_mixed) = (vec![None; classes], vec![false; classes]);
    for (member, placement) in members.iter().zip(placements) {
        let own = placement.as_ref().map(|placement| placement.parent);
        are_mixed[member.class] |= own.is_none() || *firsts[member.class].get_or_insert(own) != own;
    }
    are_mixed
}
