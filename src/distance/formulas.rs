//! Which structures can be compared at all.

use std::borrow::Cow;
use std::collections::HashMap;

use super::DistanceOptions;
use crate::crystal::spins::{SpinKind, by_spin};
use crate::crystal::{Crystal, Element};
use crate::error::{Error, Result};

/// The most pairings of elements in an anonymous comparison.
const MAX_PAIRINGS: usize = 720;

/// What the options let a comparison see of one kind of atom: its share, its element, and whether it has a moment.
pub type Likeness = (usize, Option<Element>, bool);

/// A structure with the kinds of atom that are to be told apart.
pub struct Labelled<'a> {
    pub crystal: Cow<'a, Crystal>,
    /// Empty unless magnetic orders are compared.
    pub spins: Vec<SpinKind>,
    /// Equal for structures that can be compared.
    pub formula: Vec<Likeness>,
}

impl<'a> Labelled<'a> {
    pub fn new(given: &'a Crystal, options: &DistanceOptions) -> Result<Self> {
        let formula = |crystal: &Crystal, spins: &[SpinKind]| {
            let mut all: Vec<Likeness> = likenesses(crystal, spins, options.anonymous).map(|(_, one)| one).collect();
            all.sort_unstable();
            all
        };
        let plain = formula(given, &[]);
        let pairings = plain.chunk_by(|a, b| a == b).flat_map(|run| 1..=run.len()).fold(1usize, usize::saturating_mul);
        if pairings > MAX_PAIRINGS {
            let cause = format!("--anonymous would try more than the limit of {MAX_PAIRINGS} pairings of its elements");
            return Err(Error::input(cause).in_file(&given.name));
        } else if !options.magnetic {
            return Ok(Self { crystal: Cow::Borrowed(given), spins: Vec::new(), formula: plain });
        }
        let (crystal, spins) = by_spin(given)?;
        Ok(Self { formula: formula(&crystal, &spins), crystal: Cow::Owned(crystal), spins })
    }
}

/// Each label of a crystal, by atomic number, and what is seen of it.
pub fn likenesses(crystal: &Crystal, spins: &[SpinKind], anonymous: bool) -> impl Iterator<Item = (Element, Likeness)> {
    crystal.stoichiometry().into_iter().map(move |(label, share)| {
        let kind = spins.iter().find(|kind| kind.label == label);
        let element = Some(kind.map_or(label, |kind| kind.element)).filter(|_| !anonymous);
        (label, (share, element, kind.is_some_and(|kind| kind.direction.is_some())))
    })
}

/// Numbers the formulas as they come.
#[derive(Default)]
pub struct Formulas(HashMap<Vec<Likeness>, usize>);

impl Formulas {
    pub fn number(&mut self, structure: &Labelled) -> usize {
        self.known(structure).unwrap_or_else(|| {
            self.0.insert(structure.formula.clone(), self.0.len());
            self.0.len() - 1
        })
    }

    pub fn known(&self, structure: &Labelled) -> Option<usize> {
        self.0.get(&structure.formula).copied()
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }
}
