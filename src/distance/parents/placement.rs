//! Where the atoms of a structure lie on its parent.

use std::hash::{BuildHasher, Hash};

use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::ParentNumber;
use super::parent::{ON_SITE, Parent, Site, nearest_site};
use crate::crystal::{Crystal, Locator, sublattice};
use crate::distance::DistanceOptions;
use crate::distance::formulas::likenesses;
use crate::distance::member::Member;
use crate::math::{IMat3, Vec3, det, gcd, inverse, real, rounded};

/// A convention: atoms that lie farther from their sites on average, as a share of the spacing, are molten by Lindemann's rule.
const MOLTEN: f64 = 0.12;
/// A budget: an atom's surroundings are hashed out to its neighbours' neighbours, this many deep.
const SHELLS: usize = 4;

pub struct Placement {
    pub(super) parent: ParentNumber,
    /// Equal for any two structures whose elements an operation of the parent lays on one another, in whatever cells.
    pub(super) ordering: u64,
    pub(super) supercell: ParentSupercell,
    /// −1 if it is the structure's mirror image that lies on the parent.
    pub(super) hand: i64,
    /// Each site's atom is this far from it, in the parent's Å. They sum to zero.
    pub(super) offsets: Vec<[f32; 3]>,
    pub(super) mean_offset: f64,
    /// A length in the structure is at least this times that in the parent.
    pub(super) least_stretch: f64,
}

/// A cell of whole cells of the parent.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ParentSupercell {
    /// In Hermite's normal form.
    pub form: IMat3,
    /// Those of the parent's cell.
    pub sites: usize,
}

impl ParentSupercell {
    pub fn new(matrix: &IMat3, sites: usize) -> Self {
        Self { form: sublattice::hermite(matrix), sites }
    }

    /// Each of its sites.
    pub fn all(self) -> impl Iterator<Item = Site> {
        sublattice::cosets(&self.form).flat_map(move |cell| (0..self.sites).map(move |number| Site { number, cell }))
    }

    /// The place among [`ParentSupercell::all`] of a site's copy.
    pub fn index(&self, site: Site) -> usize {
        sublattice::coset_index(&self.form, site.cell) * self.sites + site.number
    }
}

impl Placement {
    /// Of a member with this `fold`, if it has one atom on each site, so near that none could move to another.
    pub(super) fn new(
        member: &Member,
        fold: &Crystal,
        parent: &Parent,
        number: ParentNumber,
        options: &DistanceOptions,
    ) -> Option<Self> {
        let (cell, overlay, spacing) =
            (&member.reduced.cell, parent.overlay(fold)?, parent.cell.volume_per_atom().cbrt());
        let least_stretch = member.spacing / spacing / overlay.stretches[1];
        // An atom that changed its site would move by the gap, less its offset at each end. With offsets this small, that is too far.
        let most_offset = ((parent.gap - options.max_move()? / least_stretch) / 2.0).min(ON_SITE * spacing);
        let locator =
            Locator::new(&parent.cell.basis, &parent.cell.frac, Some(most_offset).filter(|&most| most > 0.0)?);
        let matrix = overlay.matrix * rounded(&(inverse(&fold.basis) * cell.basis));
        let (supercell, mut atoms) = (ParentSupercell::new(&matrix, fold.len()), vec![None; cell.len()]);
        for (atom, frac) in cell.frac.iter().enumerate() {
            let (site, offset) = nearest_site(&parent.cell, &locator, &(real(&matrix) * frac + overlay.shift))?;
            *atoms.get_mut(supercell.index(site))? = Some((atom, offset));
        }
        let (atoms, offsets): (Vec<usize>, Vec<Vec3>) = atoms.into_iter().collect::<Option<_>>()?;
        let mean = offsets.iter().sum::<Vec3>() / offsets.len() as f64;
        let mean_offset = offsets.iter().map(|offset| (offset - mean).norm()).sum::<f64>() / offsets.len() as f64;
        (mean_offset <= MOLTEN * spacing).then(|| Self {
            parent: number,
            ordering: ordering(member, &atoms, supercell, parent, options.anonymous),
            hand: det(&overlay.matrix),
            mean_offset,
            offsets: offsets.iter().map(|offset| (offset - mean).cast::<f32>().into()).collect(),
            supercell,
            least_stretch,
        })
    }
}

/// Hashes may be summed, which makes their order count for nothing.
fn hash(value: impl Hash) -> u64 {
    let rough = FxBuildHasher.hash_one(value);
    (rough ^ (rough >> 32)).wrapping_mul(rough | 1)
}

/// A hash of how common each kind of surroundings is, for the `atoms` on each site. Labels that a comparison may exchange, such as
/// two opposite spins, count only as like or unlike.
fn ordering(member: &Member, atoms: &[usize], supercell: ParentSupercell, parent: &Parent, anonymous: bool) -> u64 {
    let cell = &member.reduced.cell;
    let seen = likenesses(cell, &member.spins, anonymous).collect_vec();
    if seen.len() == 1 {
        return 0;
    }
    let label = |index: usize| cell.species[atoms[index]];
    let around = |site: Site| {
        let each = parent.neighbours[site.number].iter();
        each.map(|&(other, orbit)| (supercell.index(Site { cell: site.cell + other.cell, ..other }), orbit))
            .collect_vec()
    };
    let neighbours = supercell.all().map(around).collect_vec();
    let first =
        |index: usize| hash(seen.iter().find(|(known, _)| *known == label(index)).map(|(_, likeness)| likeness));
    let mut codes = (0..atoms.len()).map(first).collect_vec();
    for _ in 0..SHELLS {
        let next = |index: usize| {
            let of_neighbour =
                |&(other, orbit): &(usize, usize)| hash((codes[other], orbit, label(other) == label(index)));
            neighbours[index].iter().map(of_neighbour).fold(hash(codes[index]), u64::wrapping_add)
        };
        codes = (0..atoms.len()).map(next).collect();
    }
    let counts = codes.into_iter().sorted_unstable().dedup_with_count().collect_vec();
    let common = counts.iter().fold(0, |common, &(count, _)| gcd(common, count as i64)) as usize;
    hash(counts.into_iter().map(|(count, code)| (count / common, code)).collect_vec())
}
