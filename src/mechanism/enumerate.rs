//! Enumeration: every lattice correspondence, in small cells, that its strain does not rule out.
//!
//! Correspondences are listed in shells of rising strain `√Σε²`. The mechanisms of each shell lower
//! the ranking's ceilings, and a cell size is done when the strain alone would pass its ceiling.

use rayon::prelude::*;

use super::bases::Bases;
use super::pair::Pair;
use super::ranking::{Candidate, Ranking};
use super::shuffle::effort;
use crate::crystal::sublattice;
use crate::math::{IMat3, Mat3, Vec3, det, real};
use crate::monitor::Monitor;
use crate::periodic::Correspondence;

/// By default cells of up to this many atoms are covered.
pub const DEFAULT_CELL: usize = 24;
/// No mechanism has more atoms than this.
pub const MAX_CELL: usize = 2000;
/// The first shell's width, and the factor from each to the next, in strain beyond the change of volume.
const FIRST_SHELL: f64 = 0.03;
const GROWTH: f64 = 1.25;
/// Past this strain only the shortest mechanism is pursued, not those that would fill a list.
const LIST_STRAIN: f64 = 1.0;
/// And past this one, which stretches a cell some ten times over, none is.
const LAST_STRAIN: f64 = 10.0;

/// The charge to the budget for each mechanism of `--all`, which keeps the list to some 20,000.
const LISTING_COST: f64 = 5e7;

/// One cell size.
struct Size {
    atoms: usize,
    /// The number of primitive cells on each side.
    indices: [i64; 2],
    /// The side whose sublattices are listed: the one with fewer.
    listed: usize,
    /// Its sublattices, one from each class, reduced. Made when first needed.
    cells: Vec<IMat3>,
    /// Every strain up to this has been listed.
    reached: f64,
}

pub struct Enumeration<'a> {
    pair: &'a Pair<'a>,
    /// The least strain that the change of volume allows.
    least: f64,
    /// The estimated nanoseconds that may still be spent. An estimate, unlike a clock, gives the same
    /// result on every run.
    budget: f64,
    surcharge: f64,
}

fn size_of(strains: [f64; 3]) -> f64 {
    Vec3::from(strains).norm()
}

/// The number of sublattices of an index.
fn sublattice_count(index: i64) -> f64 {
    let divisors = |n: i64| (1..=n).filter(move |d| n % d == 0);
    divisors(index).map(|d| d * divisors(d).sum::<i64>()).sum::<i64>() as f64
}

/// The least and the greatest stretch that a deformation with this volume ratio and `√Σε²` can have.
fn stretch_range(growth: f64, strain: f64) -> [f64; 2] {
    // The least `Σε²` of the other two stretches, given their product.
    let others = |area: f64| if area >= 0.25 { 2.0 * (area.sqrt() - 1.0).powi(2) } else { 1.0 - 2.0 * area };
    let allowed = |s: f64| (s - 1.0).powi(2) + others(growth / s) <= strain * strain;
    let (low, high) = ((1.0 - strain).max(1e-3), 1.0 + strain);
    // The allowed stretches are one interval about the isotropic one, unless the volume shrinks greatly.
    if growth < 0.25 {
        return [low, high];
    }
    [low, high].map(|mut outside| {
        let mut inside = growth.cbrt();
        for _ in 0..12 {
            let middle = (inside + outside) / 2.0;
            *(if allowed(middle) { &mut inside } else { &mut outside }) = middle;
        }
        outside
    })
}

impl<'a> Enumeration<'a> {
    pub fn new(pair: &'a Pair<'a>, budget: f64) -> Self {
        Self { pair, least: pair.least([pair.growth().cbrt(); 3], size_of), budget, surcharge: 0.0 }
    }

    fn size(&self, atoms: usize) -> Size {
        let indices = self.pair.indices(atoms).both();
        Size { atoms, indices, listed: usize::from(indices[1] < indices[0]), cells: Vec::new(), reached: -1.0 }
    }

    /// The strain up to which a size must be listed, as the ranking stands.
    fn needed(&self, ranking: &Ranking, atoms: usize) -> f64 {
        let within = |score: f64| self.pair.norm.strain_within(score, self.pair.radius) + 1e-6;
        let shortest = ranking.entries.first().map_or(f64::INFINITY, |entry| entry.map.score);
        let for_list = within(ranking.ceiling(atoms)).min(within(shortest).max(self.least.hypot(LIST_STRAIN)));
        // The limit on rms strain runs from the initial crystal, which may be the mapped one.
        let limit = 3f64.sqrt() * ranking.wanted.max_rms_strain + 1e-6;
        let for_limit = if !self.pair.swapped || self.pair.reversible { limit } else { limit / (1.0 - limit).max(0.0) };
        let everything = ranking.wanted.top == usize::MAX;
        for_limit.min(self.least.hypot(LAST_STRAIN)).min(if everything { f64::INFINITY } else { for_list })
    }

    /// Roughly the nanoseconds that one size takes up to `strain`.
    fn cost(&self, size: &Size, strain: f64) -> f64 {
        // Haar measure gives 343 r⁵ unimodular matrices whose strain at constant volume is within r.
        let shear = (strain * strain - self.least * self.least).max(0.0).sqrt() / self.pair.growth().cbrt();
        let [first, second] = size.indices.map(sublattice_count);
        let count =
            343.0 * (2.0 * (shear / 2.0).ln_1p()).powi(5) * first * second / self.pair.equivalence.order() as f64;
        count * (effort(size.atoms, size.indices) + self.surcharge) + 2e3 * first.min(second)
    }

    /// How many of `sizes` fit the budget, if the ceilings stay as they are.
    pub fn affordable(&self, ranking: &Ranking, sizes: &[usize]) -> usize {
        let strain = self.needed(ranking, ranking.entries.first().map_or(0, |entry| entry.candidate.atoms));
        let totals = sizes.iter().scan(0.0, |total, &atoms| {
            *total += self.cost(&self.size(atoms), strain);
            Some(*total)
        });
        totals.take_while(|&total| total <= self.budget).count()
    }

    /// Enumerates `sizes`, which ascend, and returns how many it finished. When the budget would run
    /// out, the largest are dropped, and `on_cut` is told how many remain.
    pub fn run(&mut self, ranking: &mut Ranking, sizes: &[usize], monitor: &Monitor, on_cut: impl Fn(usize)) -> usize {
        let mut sizes: Vec<Size> = sizes.iter().map(|&atoms| self.size(atoms)).collect();
        let mut shear = if ranking.wanted.top == usize::MAX { f64::INFINITY } else { FIRST_SHELL };
        self.surcharge = if shear.is_finite() { 0.0 } else { LISTING_COST };
        let mut spent = 0.0;
        loop {
            let mut strains: Vec<f64> =
                sizes.iter().map(|size| self.needed(ranking, size.atoms).min(self.least.hypot(shear))).collect();
            let open = |(size, strain): (&Size, &f64)| *strain > size.reached && *strain >= self.least - 1e-6;
            if !sizes.iter().zip(&strains).any(open) {
                self.budget -= spent;
                return sizes.len();
            }
            if monitor.stopped() && (!ranking.entries.is_empty() || shear > FIRST_SHELL) {
                return 0;
            }
            let mut costs: Vec<f64> =
                sizes.iter().zip(&strains).map(|(size, strain)| self.cost(size, strain.max(size.reached))).collect();
            // Until there is one mechanism, the smallest size goes on a while longer.
            let grace =
                |left: usize| if left == 1 && ranking.entries.is_empty() && shear.is_finite() { 20.0 } else { 1.0 };
            let before = sizes.len();
            while costs.iter().sum::<f64>() > self.budget * grace(costs.len()) && costs.pop().is_some() {}
            sizes.truncate(costs.len());
            strains.truncate(costs.len());
            if sizes.len() < before {
                on_cut(sizes.len());
            }
            let expected: f64 =
                sizes.iter().map(|size| self.cost(size, self.needed(ranking, size.atoms).min(0.5 + self.least))).sum();
            let (from, to) = (spent, costs.iter().sum::<f64>());

            let listing = sizes.par_iter_mut().zip(&strains).filter(|(size, strain)| open((size, strain)));
            let candidates =
                listing.flat_map_iter(|(size, &strain)| self.list(ranking, size, strain, monitor)).collect();
            ranking.consider(candidates, monitor, |ranking, done, total| {
                let now = from + (to - from) * done as f64 / total as f64;
                let best = ranking.entries.first().map(|entry| entry.map.score);
                monitor.progress("enumeration", (now / 1e3) as usize, (expected.max(to) / 1e3) as usize, best);
            });
            if monitor.stopped() {
                return 0;
            }
            spent = to;
            shear *= GROWTH;
        }
    }

    /// The correspondences of one size whose strain lies between what was reached and `strain`.
    fn list(&self, ranking: &Ranking, size: &mut Size, strain: f64, monitor: &Monitor) -> Vec<Candidate> {
        let pair = self.pair;
        let [from, to]: [Mat3; 2] = [size.listed, 1 - size.listed].map(|side| pair.sides.both()[side].cell.basis);
        if size.cells.is_empty() {
            let classes =
                sublattice::classes_of_index(size.indices[size.listed], &pair.equivalence.rotations(size.listed));
            size.cells = classes
                .into_iter()
                .map(|form| form * crate::crystal::lattice::reduction(&(from * real(&form))))
                .collect();
        }
        let [mut low, mut high] = stretch_range(pair.growth(), strain + 1e-6);
        if pair.reversible {
            (low, high) = (low.min(1.0 / high), high.max(1.0 / low));
        }
        let range = if size.listed == 0 { [low, high] } else { [1.0 / high, 1.0 / low] };
        let longest = size.cells.iter().map(|cell| (from * real(cell)).column(1).norm()).fold(0.0, f64::max);
        let bases = Bases::new(&to, pair.equivalence.proper(1 - size.listed), longest * range[1]);

        let (reached, ceiling) = (std::mem::replace(&mut size.reached, strain), ranking.ceiling(size.atoms));
        let of_cell = |cell: &IMat3| {
            let mut found = Vec::new();
            bases.for_each(&(from * real(cell)), size.indices[1 - size.listed], range, |image, stretches| {
                let stretches = if size.listed == 0 { stretches } else { stretches.map(f64::recip) };
                let here = pair.least(stretches, size_of);
                if here <= reached - 1e-7 || here > strain || pair.bound(stretches) > ceiling {
                    return;
                }
                let [mapping, mapped] = if size.listed == 0 { [cell, image] } else { [image, cell] };
                // A correspondence that also fits a smaller cell has the same best shuffle there.
                let correspondence = Correspondence::between(mapping, mapped);
                if correspondence.index() == det(mapping) {
                    found.push(pair.equivalence.canonical(&correspondence));
                }
            });
            found.sort_unstable();
            found.dedup();
            found.into_iter().map(|correspondence| Candidate::new(pair, correspondence))
        };
        size.cells
            .par_iter()
            .filter(|_| !monitor.stopped() || ranking.entries.is_empty())
            .flat_map_iter(of_cell)
            .collect()
    }
}
