//! A parent: the sites that a structure has once its elements and its noise are forgotten, their symmetry and their neighbours.

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;

use crate::correspondence::{BasisFinder, StrainLimit};
use crate::crystal::primitive::primitive;
use crate::crystal::{Crystal, Locator};
use crate::distance::Rule;
use crate::distance::member::Member;
use crate::math::{IMat3, IVec3, Vec3, inverse, real, rounded};

/// Budgets: a smaller cell is quickly compared as it is, and a parent with more sites takes too long to overlay.
const FEWEST_ATOMS: usize = 8;
const MOST_SITES: usize = 128;
/// An atom is on a site within this share of the spacing between atoms. Heat takes a few atoms of a solid that far. From 0.31 on,
/// the two sites of hcp would fold into one.
pub const ON_SITE: f64 = 0.27;
/// Estimates: a structure has a parent if its own is within this strain of it, and each site within this share of the spacing.
const SAME_SHAPE: f64 = 0.04;
const SAME_SITE: f64 = 0.08;
/// Sites are neighbours within this many spacings: two shells of fcc, and the cations of rocksalt and of perovskite.
const NEIGHBOURS: f64 = 1.8;

/// A site of one cell of the parent.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Site {
    pub number: usize,
    pub cell: IVec3,
}

/// A way to lay one set of sites on another.
pub struct SiteOverlay {
    /// `x → matrix x + shift`, in fractions.
    pub matrix: IMat3,
    pub shift: Vec3,
    /// The least and the greatest stretch, between equal volumes.
    pub stretches: [f64; 2],
    /// Where each site of the first cell goes, and how far beside that it lands, in Å.
    pub images: Vec<(Site, Vec3)>,
}

impl SiteOverlay {
    pub fn image(&self, site: Site) -> Site {
        let (image, _) = self.images[site.number];
        Site { number: image.number, cell: image.cell + self.matrix * site.cell }
    }
}

pub struct Parent {
    pub cell: Crystal,
    /// All that nearly leave it as it is. They are a group.
    pub operations: Vec<SiteOverlay>,
    /// Each site's neighbours, each with a number that is equal for the pairs that an operation exchanges.
    pub neighbours: Vec<Vec<(Site, usize)>>,
    /// The least distance between two sites, in Å.
    pub gap: f64,
}

/// A member's own parent, unless that has as large a cell.
pub fn folded(member: &Member) -> Option<Crystal> {
    let cell = &member.reduced.cell;
    if !member.is_indexed || cell.len() < FEWEST_ATOMS {
        return None;
    }
    let blind = Crystal::unchecked(cell.basis, vec![cell.species[0]; cell.len()], cell.frac.clone());
    Some(primitive(&blind, ON_SITE * member.spacing)).filter(|fold| fold.len() < cell.len().min(MOST_SITES + 1))
}

fn spacing(cell: &Crystal) -> f64 {
    cell.volume_per_atom().cbrt()
}

/// The site of `cell` that is nearest to a place, and the way from it to that place in Å.
pub fn nearest_site(cell: &Crystal, locator: &Locator, frac: &Vec3) -> Option<(Site, Vec3)> {
    let (number, to_site) = locator.nearest(frac, |_| true)?;
    Some((Site { number, cell: rounded(&(frac + inverse(&cell.basis) * to_site - cell.frac[number])) }, -to_site))
}

/// The ways to lay `from` on `to` within a `strain` of shape, with the sites off by at most `mean` Å on average and `most` Å each.
fn overlays(
    from: &Crystal,
    to: &Crystal,
    strain: f64,
    [mean_miss, most]: [f64; 2],
) -> impl Iterator<Item = SiteOverlay> {
    let (limit, basis) = (StrainLimit::of_shape(strain), from.basis * (spacing(to) / spacing(from)));
    let mut lattices = Vec::new();
    BasisFinder::new(&to.basis, &[], basis.column(1).norm() * limit.high, false).for_each(
        &basis,
        1,
        &limit,
        |matrix, stretches| {
            lattices.extend([*matrix, -matrix].map(|matrix| (matrix, [stretches[0], stretches[2]])));
        },
    );
    // The first site is put on another, and may itself be off.
    let (locator, dual) = (Locator::new(&to.basis, &to.frac, 2.0 * most), inverse(&to.basis));
    iproduct!(lattices, &to.frac).filter_map(move |((matrix, stretches), anchor)| {
        let shift = anchor - real(&matrix) * from.frac[0];
        let image = |frac: &Vec3| nearest_site(to, &locator, &(real(&matrix) * frac + shift));
        let mut images: Vec<(Site, Vec3)> = from.frac.iter().map(image).collect::<Option<_>>()?;
        let mean = images.iter().map(|(_, miss)| miss).sum::<Vec3>() / images.len() as f64;
        images.iter_mut().for_each(|(_, miss)| *miss -= mean);
        let fits = images.iter().all(|(_, miss)| miss.norm() <= most)
            && images.iter().map(|(_, miss)| miss.norm()).sum::<f64>() <= mean_miss * images.len() as f64
            && images.iter().map(|(site, _)| site.number).all_unique();
        fits.then(|| SiteOverlay { matrix, shift: shift - dual * mean, stretches, images })
    })
}

impl Parent {
    /// Of a fold, for pairs within `strain` and `rule`. There is none if its near symmetries are no group.
    pub fn new(fold: &Crystal, strain: f64, rule: Rule) -> Option<Self> {
        // An operation must take in the pair's own miss, and that of each of the two with the parent.
        let misses = [rule.limit, rule.max_move].map(|own| own + 2.0 * SAME_SITE * spacing(fold));
        let is_rigid = misses[1] < spacing(fold);
        let operations = is_rigid.then(|| overlays(fold, fold, strain + 2.0 * SAME_SHAPE, misses))?.collect_vec();
        let has = |matrix: IMat3| operations.iter().any(|one| one.matrix == matrix);
        let is_group = operations.iter().map(|one| one.matrix).all_unique()
            && iproduct!(&operations, &operations).all(|(a, b)| has(a.matrix * b.matrix));
        (is_group && !operations.is_empty()).then(|| Self {
            neighbours: neighbours(fold, &operations),
            gap: fold.closest_pair().0,
            cell: fold.clone(),
            operations,
        })
    }

    /// How the fold of a structure lies on it.
    pub fn overlay(&self, fold: &Crystal) -> Option<SiteOverlay> {
        overlays(fold, &self.cell, SAME_SHAPE, [SAME_SITE * spacing(&self.cell); 2]).next()
    }
}

fn neighbours(cell: &Crystal, operations: &[SiteOverlay]) -> Vec<Vec<(Site, usize)>> {
    let (locator, dual) = (Locator::new(&cell.basis, &cell.frac, NEIGHBOURS * spacing(cell)), inverse(&cell.basis));
    let mut orbits: FxHashMap<(usize, Site), usize> = FxHashMap::default();
    for (number, frac) in cell.frac.iter().enumerate() {
        locator.for_each_near(frac, |other, vector| {
            let ends = [(number, IVec3::zeros()), (other, rounded(&(frac + dual * vector - cell.frac[other])))];
            let (ends, orbit) = (ends.map(|(number, cell)| Site { number, cell }), orbits.len());
            for [from, to] in operations.iter().map(|operation| ends.map(|end| operation.image(end))) {
                orbits.entry((from.number, Site { cell: to.cell - from.cell, ..to })).or_insert(orbit);
            }
        });
    }
    let mut neighbours = vec![Vec::new(); cell.len()];
    orbits.into_iter().for_each(|((number, other), orbit)| neighbours[number].push((other, orbit)));
    neighbours
}
