//! What becomes of a file's sites: `--merge`, `--ignore` and `--majority`.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::merge::fills_site;
use super::{Crystal, Element, Merge};
use crate::error::{Error, Result};

/// An occupancy this near 1 is full.
pub const FULL: f64 = 0.005;

/// An element on a site, and its occupancy there.
pub type Share = (Element, f64);

/// What a site holds, once the ignored elements are gone.
pub enum Filling {
    Empty,
    /// If several elements count as one, the first stands for all until they are merged.
    Whole(Element),
    Partial(Vec<Share>),
}

#[derive(Debug, Clone, Default)]
pub struct SiteRules {
    pub merge: Merge,
    ignored: BTreeSet<Element>,
    /// Whether partly filled sites are put in order, and not refused.
    pub majority: bool,
}

impl SiteRules {
    pub fn parse(merge: &[String], ignore: &[String], majority: bool) -> Result<Self> {
        let words = ignore.iter().flat_map(|list| list.split([',', ' '])).filter(|word| !word.is_empty());
        let ignored = words.map(|word| Element::of_flag("--ignore", word)).collect::<Result<_>>()?;
        Ok(Self { merge: Merge::parse(merge)?, ignored, majority })
    }

    pub fn ignores(&self, element: Element) -> bool {
        self.ignored.contains(&element) || self.ignored.contains(&self.merge.leader(element))
    }

    /// A full site counts as whole even if its element is ignored, so that the atoms keep their numbers until [`Self::apply`].
    pub fn filling(&self, shares: &[Share]) -> Filling {
        if let Some(element) = sole_element(shares) {
            return Filling::Whole(element);
        }
        let left = shares.iter().copied().filter(|&(element, _)| !self.ignores(element)).collect_vec();
        match left.first() {
            None => Filling::Empty,
            Some(&(first, _)) if sole_element(&left).or(self.merge.shared_site(&left)).is_some() => {
                Filling::Whole(first)
            }
            Some(_) => Filling::Partial(left),
        }
    }

    pub fn refuses(&self, shares: &[Share]) -> bool {
        !self.majority && matches!(self.filling(shares), Filling::Partial(_))
    }

    /// Leaves out the ignored atoms, and merges the others. Doing so again changes nothing.
    pub fn apply(&self, crystal: &mut Crystal) -> Result<()> {
        if crystal.species.iter().any(|&element| self.ignores(element)) {
            let (gone, kept): (Vec<_>, Vec<_>) =
                (0..crystal.len()).partition(|&atom| self.ignores(crystal.species[atom]));
            if kept.is_empty() {
                return Err(self.nothing_left());
            }
            crystal.ignored.extend(gone.into_iter().map(|atom| crystal.species[atom]));
            crystal.keep_atoms(&kept);
        }
        self.merge.apply(crystal);
        Ok(())
    }

    pub fn nothing_left(&self) -> Error {
        let ignore = (!self.ignored.is_empty()).then(|| format!("--ignore {}", self.ignored.iter().join(",")));
        let flags = ignore.into_iter().chain(self.majority.then(|| "--majority".into())).join(" with ");
        Error::input(format!("{flags} leaves it no atom"))
    }

    /// Refuses an element that none of a job's crystals had, which is likely a slip.
    pub fn check(&self, crystals: &[Crystal]) -> Result<()> {
        let was_there = |&element: &Element| {
            crystals
                .iter()
                .flat_map(|crystal| &crystal.ignored)
                .any(|&had| [had, self.merge.leader(had)].contains(&element))
        };
        let Some(absent) = self.ignored.iter().find(|element| !was_there(element)) else {
            return self.merge.check(crystals);
        };
        let had = crystals.iter().flat_map(|crystal| crystal.species.iter().chain(&crystal.ignored));
        let present = had.collect::<BTreeSet<_>>().iter().join(", ");
        Err(Error::Options(format!("--ignore names {absent}, which no input has\n  they have {present}")))
    }
}

/// The element of a site that is full of it.
pub fn sole_element(shares: &[Share]) -> Option<Element> {
    match *shares {
        [(element, share)] if (share - 1.0).abs() <= FULL => Some(element),
        _ => None,
    }
}

/// What to do about a site that is not full of one element.
pub fn advice(shares: &[Share]) -> String {
    let by_share = shares.iter().sorted_by(|a, b| b.1.total_cmp(&a.1));
    let elements = by_share.map(|(element, _)| element).unique().collect_vec();
    let (names, majority) = (elements.iter().join(","), "--majority gives each site its main element");
    match elements.len() > 1 && fills_site(shares) {
        true => format!(
            "it is a mixed site; --merge {names} counts its elements as one, {majority}, or give an ordered supercell"
        ),
        false => format!(
            "an atom-to-atom map needs full sites, not partial occupancy; {majority} or nothing,\n  \
             --ignore {names} leaves it out, if it is only a guest in a host, or give an ordered supercell instead"
        ),
    }
}
