//! What is asked about the pairs of a set, and by which rule.

use super::compare::Comparison;
use super::member::Member;
use super::{DistanceOptions, PairDistance};
use crate::assign::Engine;
use crate::error::Result;
use crate::mechanism::Mechanism;
use crate::search::SearchOptions;

/// What is asked about a pair.
#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    /// Its distance, with a transformation's work and a description, since it is all that is asked for.
    Mechanism,
    Distance,
    /// Only whether it is within the limit.
    IsNear,
}

/// What makes a pair near.
#[derive(Clone, Copy)]
pub struct Rule {
    /// The most travel, and the longest shuffle, in Å.
    pub limit: f64,
    pub max_move: f64,
    pub mirror: bool,
    pub ignore_volume: bool,
}

impl Rule {
    pub fn of(options: &DistanceOptions) -> Self {
        let (limit, max_move) = (options.limit(), options.max_move().unwrap_or(f64::INFINITY));
        Self { limit, max_move, mirror: options.mirror, ignore_volume: options.ignore_volume }
    }
}

/// What the pairs of a job share for any random starts.
pub struct Starts {
    /// Its monitor is silent, as pairs run side by side.
    pub search: SearchOptions,
    pub engine: Engine,
}

impl Starts {
    pub fn new(options: &DistanceOptions) -> Result<Self> {
        let search = SearchOptions { checkpoints: false, resume: Vec::new(), ..options.search.clone() };
        // Each pair's search is a job of its own, and too small for `auto` to take a GPU.
        let (engine, monitor) = (search.engine(0)?, search.monitor.silent());
        Ok(Self { engine, search: SearchOptions { monitor, ..search } })
    }

    pub fn count(&self) -> Option<usize> {
        self.search.starts.filter(|&starts| starts > 0)
    }
}

#[derive(Clone, Copy)]
pub struct Comparer<'a> {
    pub members: &'a [Member],
    /// Those that the members were made for. The `rule` may differ from theirs.
    pub options: &'a DistanceOptions,
    pub rule: Rule,
    pub starts: &'a Starts,
}

/// A pair's entry, which has no figures if it is beyond the limit, and its mechanism if that is the question.
pub type Answer = (PairDistance, Option<Mechanism>);

impl<'a> Comparer<'a> {
    pub fn new(members: &'a [Member], options: &'a DistanceOptions, starts: &'a Starts) -> Self {
        Self { members, options, starts, rule: Rule::of(options) }
    }

    /// One for which only the travel counts, up to `limit` Å.
    pub fn by_travel(self, limit: f64) -> Self {
        Self { rule: Rule { limit, max_move: f64::INFINITY, ..self.rule }, ..self }
    }

    pub fn pair(self, ends: [usize; 2], question: Question) -> Comparison<'a> {
        Comparison { comparer: self, members: ends.map(|end| &self.members[end]), ends, question }
    }

    /// Of a pair that is to be listed even if it is not near.
    pub fn however_far(self, ends: [usize; 2], question: Question) -> Result<Answer> {
        let near = self.pair(ends, question).answer()?;
        if near.0.travel.is_some() {
            return Ok(near);
        }
        let (pair, mechanism) = self.by_travel(f64::INFINITY).pair(ends, question).answer()?;
        let is_near =
            pair.travel.is_some_and(|travel| travel <= self.rule.limit) && pair.max_move <= Some(self.rule.max_move);
        Ok((PairDistance { beyond_limit: !is_near, ..pair }, mechanism))
    }
}
