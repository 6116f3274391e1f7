//! Sites with occupancies, and the atoms that symmetry makes of them.

use itertools::Itertools;

use super::majority::{PartialPlace, ordered, warning};
use crate::crystal::lattice::{Images, from_parameters};
use crate::crystal::site_rules::{Filling, advice, sole_element};
use crate::crystal::symmetry::Operation;
use crate::crystal::{Crystal, Element, Locator, MAX_ATOMS, SiteRules, check_basis};
use crate::error::{Error, Result};
use crate::math::{Mat3, Vec3, inverse, wrapped};

/// Images of a site nearer than this, in Å, are one atom: 0.333 for ⅓ misses by 0.05 Å in a 50 Å cell.
const SAME_ATOM: f64 = 0.1;

/// No site is more than this many cells from the origin.
const FARTHEST: f64 = 1e3;
/// The most images of sites that symmetry may make for one structure.
const MAX_IMAGES: usize = 10 * MAX_ATOMS;

/// A row of a file's sites, or several that share one place.
pub struct FileSite {
    pub name: String,
    /// Each element there, and its occupancy.
    pub shares: Vec<(Element, f64)>,
    pub frac: Vec3,
    pub line: Option<usize>,
}

impl FileSite {
    pub fn is_near_origin(&self) -> bool {
        self.frac.iter().all(|x| x.abs() <= FARTHEST)
    }

    fn refusal(&self) -> Error {
        let (first, _) = self.shares[0];
        let share: f64 = self.shares.iter().filter(|(element, _)| *element == first).map(|(_, share)| share).sum();
        let by = if self.shares.len() > 1 { format!(" by {first}") } else { String::new() };
        let percent = (share * 1000.0).round() / 10.0;
        Error::maybe_at(self.line, format!("site {} is {percent}% occupied{by}\n  {}", self.name, advice(&self.shares)))
    }
}

/// The cell of these lengths and angles, which `line` gives.
pub fn cell(lengths: [f64; 3], angles: [f64; 3], line: usize) -> Result<Mat3> {
    if lengths.iter().any(|&length| length < 0.0) || angles.iter().any(|angle| !(0.0..=180.0).contains(angle)) {
        return Err(Error::at(line, "a cell's lengths should be above 0, and its angles between 0 and 180°"));
    }
    let basis = from_parameters(lengths, angles)
        .ok_or_else(|| Error::at(line, "the cell is flat: its three angles enclose no volume"))?;
    check_basis(&basis).map(|()| basis).map_err(|cause| Error::at(line, cause))
}

/// Refuses at once more sites than could be expanded in a few seconds.
pub fn check_count(sites: usize, operations: usize) -> Result<()> {
    if sites > MAX_ATOMS {
        return Err(Error::input(format!("it has more sites than the limit of {MAX_ATOMS}")));
    }
    let cause =
        || format!("{sites} sites under {operations} operators are more than the limit of {MAX_ATOMS} atoms allows");
    if sites.saturating_mul(operations) > MAX_IMAGES { Err(Error::input(cause())) } else { Ok(()) }
}

/// The sites, with those that share a place joined. The `rules` must be able to deal with each.
pub fn filled(rows: Vec<FileSite>, basis: &Mat3, rules: &SiteRules) -> Result<Vec<FileSite>> {
    let (mut sites, mut partial) = (Vec::<FileSite>::new(), Vec::<usize>::new());
    let mut locator = Locator::new(basis, &[], SAME_ATOM);
    for row in rows {
        if !row.is_near_origin() {
            let cause = format!("site {} is more than {FARTHEST} cells from the origin", row.name);
            return Err(Error::maybe_at(row.line, cause));
        } else if sole_element(&row.shares).is_some() {
            sites.push(row);
        } else if let Some((known, _)) = locator.nearest(&row.frac, |_| true) {
            sites[partial[known]].shares.extend(row.shares);
        } else {
            locator.push(&row.frac);
            partial.push(sites.len());
            sites.push(row);
        }
    }
    let unfilled = partial.into_iter().map(|site| &sites[site]).find(|site| rules.refuses(&site.shares));
    unfilled.map(FileSite::refusal).map_or(Ok(sites), Err)
}

/// The crystal that has each site at these places. Its elements are not yet merged, nor full sites ignored.
fn crystal_of(places: &[(&FileSite, Vec3)], basis: &Mat3, rules: &SiteRules) -> Result<Crystal> {
    let (mut atoms, mut partial, mut partial_at) = (Vec::new(), Vec::new(), Vec::new());
    for (index, &(site, frac)) in places.iter().enumerate() {
        atoms.push(match rules.filling(&site.shares) {
            Filling::Whole(element) => Some((element, frac)),
            Filling::Empty => None,
            Filling::Partial(shares) => {
                partial.push(PartialPlace { shares, frac });
                partial_at.push(index);
                None
            }
        });
    }
    let in_order = (!partial.is_empty()).then(|| ordered(&partial, basis, rules));
    std::iter::zip(partial_at, in_order.iter().flat_map(|all| &all.atoms))
        .for_each(|(index, atom)| atoms[index] = *atom);
    let (species, frac): (Vec<Element>, _) = atoms.iter().flatten().copied().unzip();
    if species.is_empty() && !places.is_empty() {
        return Err(rules.nothing_left());
    }
    let lines = std::iter::zip(places, &atoms).filter_map(|((site, _), atom)| atom.and(site.line)).collect_vec();
    let mut crystal = Crystal::checked(*basis, species, frac, &lines)?;

    let shares = || places.iter().flat_map(|(site, _)| site.shares.iter().copied());
    for (element, _) in shares().filter(|&share| sole_element(&[share]).is_none()) {
        crystal.ignored.extend(rules.ignores(element).then_some(element));
        crystal.shared.extend(rules.merge.names(element).then_some(element));
    }
    if let Some(in_order) = &in_order {
        let after = crystal.species.iter().copied().filter(|&element| !rules.ignores(element));
        crystal.warnings.push(warning(in_order, shares().filter(|share| !rules.ignores(share.0)), after));
    }
    Ok(crystal)
}

/// The crystal of a file that lists every atom.
pub fn listed(rows: Vec<FileSite>, basis: &Mat3, rules: &SiteRules) -> Result<Crystal> {
    let sites = filled(rows, basis, rules)?;
    crystal_of(&sites.iter().map(|site| (site, site.frac)).collect_vec(), basis, rules)
}

/// How far each operation that leaves a site in its place moves it, in Å.
pub fn misses(frac: &Vec3, basis: &Mat3, images: &Images, operations: &[Operation]) -> Vec<Vec3> {
    let misses = operations.iter().map(|op| images.shortest(&(basis * (op.apply(frac) - frac))));
    misses.filter(|miss| miss.norm() < SAME_ATOM).collect()
}

/// The crystal, and how many atoms each site gave.
pub fn expand(
    sites: &[FileSite],
    basis: &Mat3,
    operations: &[Operation],
    rules: &SiteRules,
) -> Result<(Crystal, Vec<usize>)> {
    check_count(sites.len(), operations.len())?;
    let (images, dual) = (Images::new(basis), inverse(basis));
    let mut locator = Locator::new(basis, &[], SAME_ATOM);
    let (mut places, mut counts) = (Vec::<(&FileSite, Vec3)>::new(), Vec::new());
    for site in sites {
        // A full site that is listed twice is one. The shares of partly filled ones add up.
        let is_same = |other: &FileSite| match rules.filling(&site.shares) {
            Filling::Whole(_) => other.shares[0].0 == site.shares[0].0,
            _ => std::ptr::eq(other, site),
        };
        // The mean of the images that coincide is the special position that the file rounded.
        let near = misses(&site.frac, basis, &images, operations);
        let exact = site.frac + dual * near.iter().sum::<Vec3>() / near.len().max(1) as f64;
        let before = places.len();
        for image in operations.iter().map(|op| wrapped(&op.apply(&exact))) {
            if locator.nearest(&image, |place| is_same(places[place].0)).is_none() {
                locator.push(&image);
                places.push((site, image));
            }
        }
        if places.len() > MAX_ATOMS.min((basis.determinant().abs() * 60.0) as usize + 1) {
            break;
        }
        counts.push(places.len() - before);
    }
    // A break above means too many atoms or too close a packing, both of which this refuses.
    Ok((crystal_of(&places, basis, rules)?, counts))
}
