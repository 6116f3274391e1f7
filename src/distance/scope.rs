//! Which pairs of a set are asked about. Each belongs to the *row* of one of its structures.

use std::ops::Range;

use super::member::Member;
use super::{DistanceOptions, Question};

#[derive(Clone, Copy)]
pub struct Scope {
    count: usize,
    /// The structures before the references.
    pub inputs: usize,
    against_first: bool,
    unique: bool,
}

impl Scope {
    pub fn new(count: usize, options: &DistanceOptions) -> Self {
        Self { count, inputs: count - options.references, against_first: options.against_first, unique: options.unique }
    }

    pub fn has_references(&self) -> bool {
        self.inputs < self.count
    }

    /// Whether every input is compared with every other.
    pub fn joins_inputs(&self) -> bool {
        !self.against_first && (self.unique || !self.has_references())
    }

    /// The structures that a row's is compared with: earlier inputs, and references.
    pub fn partners(&self, row: usize) -> [Range<usize>; 2] {
        let earlier = if self.joins_inputs() { row } else { row.min(self.against_first.into()) };
        [0..earlier, self.inputs..self.count]
    }

    pub fn question(&self, [_, b]: [usize; 2]) -> Question {
        if self.unique && b < self.inputs { Question::IsNear } else { Question::Distance }
    }

    pub fn pairs(&self) -> usize {
        (0..self.inputs).flat_map(|row| self.partners(row)).map(|range| range.len()).sum()
    }

    /// How many of those have structures of one class.
    pub fn comparable(&self, members: &[Member]) -> usize {
        let mut partners = vec![0; members.iter().map(|member| member.class + 1).max().unwrap_or(0)];
        members[self.inputs..].iter().for_each(|reference| partners[reference.class] += 1);
        let of_row = |(row, member): (usize, &Member)| {
            let count = partners[member.class];
            partners[member.class] += usize::from(self.partners(row + 1)[0].contains(&row));
            count
        };
        members[..self.inputs].iter().enumerate().map(of_row).sum()
    }
}
