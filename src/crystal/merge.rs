//! Elements that count as one, for alloys and mixed sites.

use std::collections::{BTreeMap, BTreeSet};

use super::{Crystal, Element};
use crate::error::{Error, Result};

/// The occupancies of a shared site sum to 1 within this: 0.33 three times does.
const WHOLE: f64 = 0.015;

/// Which element each of some others counts as.
#[derive(Debug, Clone, Default)]
pub struct Merge {
    leaders: BTreeMap<Element, Element>,
}

impl Merge {
    /// Each rule is such as `Fe,Ni`. Rules that share an element are joined.
    pub fn parse(rules: &[impl AsRef<str>]) -> Result<Self> {
        let mut merge = Self::default();
        for rule in rules.iter().map(AsRef::as_ref) {
            let refuse = |cause: String| Error::Options(format!("--merge {rule}: {cause}"));
            let element =
                |word: &str| Element::from_symbol(word).ok_or_else(|| refuse(format!("`{word}` is not an element")));
            let words = rule.split(|c: char| c == ',' || c.is_whitespace()).filter(|word| !word.is_empty());
            let elements: Vec<Element> = words.map(element).collect::<Result<_>>()?;
            if elements.iter().collect::<BTreeSet<_>>().len() < 2 {
                return Err(refuse("it needs two elements or more, such as Fe,Ni".into()));
            }
            let known = elements.iter().find_map(|element| merge.leaders.get(element));
            let leader = known.copied().unwrap_or(elements[0]);
            let joined: Vec<Element> = elements.iter().map(|&element| merge.leader(element)).collect();
            merge.leaders.values_mut().filter(|other| joined.contains(other)).for_each(|other| *other = leader);
            merge.leaders.extend(elements.into_iter().map(|element| (element, leader)));
        }
        Ok(merge)
    }

    pub(super) fn leader(&self, element: Element) -> Element {
        self.leaders.get(&element).copied().unwrap_or(element)
    }

    pub fn names(&self, element: Element) -> bool {
        self.leaders.contains_key(&element)
    }

    pub fn counts_as_one(&self, a: Element, b: Element) -> bool {
        self.leader(a) == self.leader(b)
    }

    /// The element of a site with these occupancies, if they fill it and count as one.
    pub fn shared_site(&self, shares: &[(Element, f64)]) -> Option<Element> {
        let &(first, _) = shares.first().filter(|(first, _)| shares.len() > 1 || self.leaders.contains_key(first))?;
        let leader = self.leader(first);
        (fills_site(shares) && shares.iter().all(|&(element, _)| self.leader(element) == leader)).then_some(leader)
    }

    /// Gives each atom its leader. Doing so again changes nothing.
    pub fn apply(&self, crystal: &mut Crystal) {
        let made: BTreeSet<Element> = crystal.merged.iter().map(|&element| self.leader(element)).collect();
        for element in &mut crystal.species {
            if let Some(&leader) = self.leaders.get(element).filter(|_| !made.contains(element)) {
                crystal.merged.insert(std::mem::replace(element, leader));
            }
        }
        crystal.merged.append(&mut crystal.shared);
    }

    /// Refuses an element that none of the crystals had, which is likely a slip.
    pub(super) fn check(&self, crystals: &[Crystal]) -> Result<()> {
        let had: BTreeSet<Element> =
            crystals.iter().flat_map(|crystal| crystal.merged.union(&crystal.ignored).copied()).collect();
        let Some(absent) = self.leaders.keys().find(|element| !had.contains(element)) else { return Ok(()) };
        let elements = crystals.iter().flat_map(|crystal| &crystal.species);
        let present: BTreeSet<&Element> = elements.filter(|one| !self.leaders.contains_key(one)).chain(&had).collect();
        let present: Vec<&str> = present.into_iter().map(|element| element.symbol()).collect();
        Err(Error::Options(format!("--merge names {absent}, which no input has\n  they have {}", present.join(", "))))
    }
}

pub fn fills_site(shares: &[(Element, f64)]) -> bool {
    (shares.iter().map(|(_, share)| share).sum::<f64>() - 1.0).abs() <= WHOLE
        && shares.iter().all(|(_, share)| *share >= 0.0)
}

/// Makes the elements of each rule, such as `Fe,Ni`, count as the first of them in all `crystals`.
///
/// For files with sites that such elements share, set [`crate::ReadOptions::merge`] too.
///
/// # Errors
/// A rule that is no list of elements, or that names an element that none of the crystals has.
pub fn merge(crystals: &mut [Crystal], rules: &[impl AsRef<str>]) -> Result<()> {
    let merge = Merge::parse(rules)?;
    crystals.iter_mut().for_each(|crystal| merge.apply(crystal));
    merge.check(crystals)
}
