//! Which pairs of a set are asked about. Each belongs to the *row* of one of its structures.

use std::ops::Range;

use super::comparer::Answer;
use super::member::Member;
use super::{Comparer, DistanceOptions, Question};
use crate::error::Result;

#[derive(Clone, Copy)]
pub struct Scope {
    count: usize,
    /// The structures before the references.
    pub inputs: usize,
    against_first: bool,
    unique: bool,
    paired: bool,
    has_limit: bool,
}

impl Scope {
    pub fn new(count: usize, options: &DistanceOptions) -> Self {
        let DistanceOptions { against_first, unique, paired, references, .. } = *options;
        Self { count, inputs: count - references, against_first, unique, paired, has_limit: options.within().is_some() }
    }

    /// Only the pairs of an input and a reference.
    pub fn against_references(self) -> Self {
        Self { unique: false, ..self }
    }

    pub fn lists_every_pair(&self) -> bool {
        self.paired || !self.has_limit
    }

    /// A pair as it is to be listed.
    pub fn answer(&self, comparer: Comparer, ends: [usize; 2], question: Question) -> Result<Answer> {
        if self.paired { comparer.however_far(ends, question) } else { comparer.pair(ends, question).answer() }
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
        let references = if self.paired { self.inputs + row..self.inputs + row + 1 } else { self.inputs..self.count };
        [self.earlier_partners(row), references]
    }

    fn earlier_partners(&self, row: usize) -> Range<usize> {
        0..if self.joins_inputs() { row } else { row.min(self.against_first.into()) }
    }

    pub fn question(&self, [_, b]: [usize; 2]) -> Question {
        if self.unique && b < self.inputs { Question::IsNear } else { Question::Distance }
    }

    pub fn pairs(&self) -> usize {
        (0..self.inputs).flat_map(|row| self.partners(row)).map(|range| range.len()).sum()
    }

    /// How many of those have structures of one class.
    pub fn comparable(&self, members: &[Member]) -> usize {
        if self.paired {
            return members.iter().zip(&members[self.inputs..]).filter(|(a, b)| a.class == b.class).count();
        }
        let mut partners = vec![0; members.iter().map(|member| member.class + 1).max().unwrap_or(0)];
        members[self.inputs..].iter().for_each(|reference| partners[reference.class] += 1);
        let of_row = |(row, member): (usize, &Member)| {
            let count = partners[member.class];
            partners[member.class] += usize::from(self.earlier_partners(row + 1).contains(&row));
            count
        };
        members[..self.inputs].iter().enumerate().map(of_row).sum()
    }
}
