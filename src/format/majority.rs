//! `--majority`: an ordered crystal from sites that are partly filled.

use std::cmp::Reverse;

use itertools::Itertools;

use super::stated::{Amounts, spelled};
use crate::chemistry::radius;
use crate::crystal::site_rules::Share;
use crate::crystal::{Element, Locator, SiteRules};
use crate::math::{Mat3, Vec3, coarse, inverse};

/// A convention: two places are one split site if they are nearer than this share of their covalent radii, which no bond
/// is, and than this many Å. Farther apart, they are two sites that a guest hops between.
const SPLIT_SPAN: f64 = 0.75;
const WIDEST_SPLIT: f64 = 1.2;
/// A site with less than this is mostly empty. Thirds and sixths are rounded, so it is a little under a half.
const HALF_FULL: f64 = 0.495;
/// Two shares of a site this close are equal, for the same reason.
const TIED_SHARES: f64 = 0.015;

/// An element whose amount changes by more than this factor makes another compound of it.
const OTHER_COMPOUND: f64 = 1.4;

/// Occupancies that were refined one by one can sum to this much more than 1.
const OVERFULL: f64 = 0.1;

/// A place in the cell that is partly filled.
pub struct PartialPlace {
    pub shares: Vec<Share>,
    pub frac: Vec3,
}

impl PartialPlace {
    fn occupancy(&self) -> f64 {
        self.shares.iter().map(|(_, share)| share).sum()
    }

    /// The share of an element, with those that count as one with it.
    fn share_of(&self, element: Element, rules: &SiteRules) -> f64 {
        self.shares.iter().filter(|share| rules.merge.counts_as_one(share.0, element)).map(|share| share.1).sum()
    }

    /// Of equals the lightest wins, whatever the file's order.
    fn main_element(&self, rules: &SiteRules) -> Option<Element> {
        let key = |element: &Element| (coarse(self.share_of(*element, rules)), Reverse(element.number()));
        self.shares.iter().map(|share| share.0).max_by_key(key)
    }

    /// Whether a vacancy or another element has as much of the site as its `main` element.
    fn is_tied(&self, main: Element, rules: &SiteRules) -> bool {
        let rivals = self.shares.iter().filter(|share| !rules.merge.counts_as_one(share.0, main));
        let mut shares = rivals.map(|share| self.share_of(share.0, rules)).chain([1.0 - self.occupancy()]);
        shares.any(|share| share > self.share_of(main, rules) - TIED_SHARES)
    }
}

/// What became of the partly filled places.
#[derive(Default)]
pub struct Ordered {
    /// The atom that each place gives, if any. A split site's atom is given by its first place.
    pub atoms: Vec<Option<(Element, Vec3)>>,
    /// How many of those atoms stand for a split site, and how many had no majority.
    split: usize,
    tied: usize,
}

pub fn ordered(places: &[PartialPlace], basis: &Mat3, rules: &SiteRules) -> Ordered {
    let mut ordered = Ordered::default();
    for site in split_sites(places, basis, rules) {
        let shares = site.iter().flat_map(|&(place, _)| places[place].shares.clone()).collect();
        let joined =
            PartialPlace { shares, frac: site.iter().map(|(place, frac)| frac * places[*place].occupancy()).sum() };
        let occupancy = joined.occupancy();
        let element = joined.main_element(rules).filter(|_| occupancy >= HALF_FULL);
        ordered.split += usize::from(element.is_some() && site.len() > 1);
        ordered.tied += usize::from(element.is_some_and(|element| joined.is_tied(element, rules)));
        ordered.atoms.push(element.map(|element| (element, joined.frac / occupancy)));
    }
    ordered
}

/// For the first place of each site: all its places, each at the image that lies beside the others. The nearest
/// places are joined first, for as long as they hold no more than one atom.
fn split_sites(places: &[PartialPlace], basis: &Mat3, rules: &SiteRules) -> Vec<Vec<(usize, Vec3)>> {
    let fracs = places.iter().map(|place| place.frac).collect_vec();
    let (locator, dual) = (Locator::new(basis, &fracs, WIDEST_SPLIT), inverse(basis));
    let elements = places.iter().map(|place| place.main_element(rules)).collect_vec();
    // Hydrogen's radius would part the two halves of a turned methyl group.
    let reach = |a: usize, b: usize| match elements[a].zip(elements[b]) {
        Some((a, b)) if !(a.is_hydrogen() && b.is_hydrogen()) => SPLIT_SPAN * (radius(a) + radius(b)),
        _ => WIDEST_SPLIT,
    };
    let mut links = Vec::new();
    for (a, frac) in fracs.iter().enumerate() {
        locator.for_each_near(frac, |b, vector| {
            links.extend((a < b && vector.norm() <= reach(a, b)).then_some((a, b, vector)))
        });
    }
    links.sort_by_key(|&(a, b, vector)| (coarse(vector.norm()), a, b));

    let mut sites = fracs.iter().enumerate().map(|(place, &frac)| vec![(place, frac)]).collect_vec();
    let mut site_of = (0..places.len()).collect_vec();
    for (a, b, vector) in links {
        let occupancy =
            |place: usize| sites[site_of[place]].iter().map(|&(one, _)| places[one].occupancy()).sum::<f64>();
        if site_of[a] == site_of[b] || occupancy(a) + occupancy(b) > 1.0 + OVERFULL {
            continue;
        }
        let (a, b, vector) = if site_of[a] < site_of[b] { (a, b, vector) } else { (b, a, -vector) };
        let image =
            |place: usize| sites[site_of[place]].iter().find(|one| one.0 == place).map_or(fracs[place], |one| one.1);
        let (offset, site) = (image(a) + dual * vector - image(b), site_of[a]);
        for (place, frac) in std::mem::take(&mut sites[site_of[b]]) {
            sites[site].push((place, frac + offset));
            site_of[place] = site;
        }
    }
    sites
}

/// The warning, with both formulas for one formula unit of the ordered crystal.
pub fn warning(ordered: &Ordered, before: impl Iterator<Item = Share>, after: impl Iterator<Item = Element>) -> String {
    let counts = after.counts();
    let units = counts.values().fold(0, |units, &count| crate::math::gcd(units, count as i64)).max(1) as f64;
    let before: Amounts =
        before.map(|(element, share)| (element, share / units)).into_grouping_map().sum().into_iter().collect();
    let after: Amounts = counts.into_iter().map(|(element, count)| (element, count as f64 / units)).collect();
    let mut warning =
        format!("--majority put its partly filled sites in order: {} became {}", spelled(&before), spelled(&after));
    if after.iter().any(|(element, amount)| before.get(element).is_some_and(|was| amount / was > OTHER_COMPOUND)) {
        warning += ". That is far from the file's composition";
    }
    if ordered.split > 0 {
        warning += &format!(
            ". Split sites that became one atom at their mean, which distorts a disordered molecule: {}",
            ordered.split
        );
    }
    if ordered.tied > 0 {
        warning += &format!(
            ". Sites with no majority: {}. They were filled, of equal elements with the lightest, which may make a \
         crystal that does not exist; an ordered supercell settles it",
            ordered.tied
        );
    }
    warning
}
