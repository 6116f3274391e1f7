//! Which element of one structure becomes which of another.

use super::formulas::likenesses;
use super::member::Member;
use crate::crystal::spins::SpinKind;
use crate::crystal::{Element, Reduced};

/// Each label of the first structure, and the one of the second that it becomes. If it is empty, each stays what it is.
pub type ElementPairing = Vec<[Element; 2]>;

/// Each pairing that keeps the proportions, the angles between moments and, unless they are `anonymous`, the elements.
pub fn pairings(members: [&Member; 2], anonymous: bool) -> Vec<ElementPairing> {
    let mut pairings: Vec<ElementPairing> = vec![Vec::new()];
    if !anonymous && members[0].spins.is_empty() {
        return pairings;
    }
    let [firsts, seconds] =
        members.map(|member| likenesses(&member.reduced.cell, &member.spins, anonymous).collect::<Vec<_>>());
    let agree = |one: [Element; 2], other: [Element; 2]| {
        let [ours, theirs] = [0, 1].map(|side| [one, other].map(|labels| members[side].kind(labels[side])));
        one[1] != other[1] && SpinKind::are_related_alike(ours.each_ref(), theirs.each_ref())
    };
    for (from, likeness) in firsts {
        let extend = |pairing: &ElementPairing| {
            let alike = seconds.iter().filter(|(_, other)| *other == likeness).map(|&(to, _)| [from, to]);
            let free = alike.filter(|&new| pairing.iter().all(|&known| agree(known, new)));
            free.map(|new| [&pairing[..], &[new]].concat()).collect::<Vec<_>>()
        };
        pairings = pairings.iter().flat_map(extend).collect();
    }
    pairings
}

/// The second structure with the first one's labels.
pub fn relabelled(second: &Reduced, pairing: &[[Element; 2]]) -> Reduced {
    second.relabelled(|label| pairing.iter().find(|pair| pair[1] == label).map_or(label, |pair| pair[0]))
}
