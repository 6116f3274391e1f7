//! The kin of the listed mechanisms. Those of each correspondence are sought once.

use std::collections::HashMap;

use itertools::Itertools;
use rayon::prelude::*;

use crate::correspondence::{Correspondence, Kin, KinSearch};
use crate::math::coarse;
use crate::mechanism::{Mechanism, Pair};

/// A heuristic: a kin is dropped if it is reached with one shear in more directions than this. That is the mark of a threefold axis, about
/// which the planes slide in each direction by turns, as those of ZnO's P3₁ path do. Two directions are only the two variants of a twin.
const MOST_DIRECTIONS: usize = 2;

/// A canonical correspondence, and its kin with their canonical forms. The smallest cells are first, then simple slip, then the least shear.
pub struct Kinship {
    pub own: Correspondence,
    pub kin: Vec<(Correspondence, Kin)>,
}

pub struct Kinships<'a> {
    pair: &'a Pair<'a>,
    search: KinSearch,
    /// By the correspondence in a mechanism's own frames, which are those of its slip.
    known: HashMap<Correspondence, Kinship>,
}

impl<'a> Kinships<'a> {
    pub fn new(pair: &'a Pair<'a>) -> Self {
        Self { pair, search: KinSearch::new(pair.lattices), known: HashMap::new() }
    }

    pub fn seek(&self, correspondence: &Correspondence) -> Kinship {
        let canonical = |correspondence: &Correspondence| self.pair.equivalence.canonical(correspondence);
        let own = canonical(correspondence);
        let found = self.search.kin_of(correspondence).into_iter().map(|kin| (canonical(&kin.correspondence), kin));
        let mut kin = found.filter(|(other, _)| *other != own).collect_vec();
        let slip = |(other, kin): &(Correspondence, Kin)| (*other, coarse(kin.shears.mapping));
        let directions = kin.iter().counts_by(slip);
        kin.retain(|one| directions[&slip(one)] <= MOST_DIRECTIONS);
        kin.sort_by_cached_key(|(other, kin)| (other.index(), !kin.is_simple, coarse(kin.shears.mapping)));
        Kinship { own, kin }
    }

    /// One for each mechanism.
    pub fn of<'m>(&mut self, mechanisms: impl IntoIterator<Item = &'m Mechanism>) -> Vec<&Kinship> {
        let wanted = mechanisms.into_iter().map(|mechanism| mechanism.correspondence(self.pair)).collect_vec();
        let lacking = wanted.iter().unique().filter(|one| !self.known.contains_key(one)).collect_vec();
        let found: Vec<_> = lacking.into_par_iter().map(|one| (*one, self.seek(one))).collect();
        self.known.extend(found);
        wanted.iter().map(|one| &self.known[one]).collect()
    }
}
