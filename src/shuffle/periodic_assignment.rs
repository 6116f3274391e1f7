//! Assignments between two sets of atoms in one periodic cell, at any shift between them.
//!
//! An atom that moves by `ρ` costs `√(g² + |ρ|²)`, or the square of that, where `g` is the strain score. The caller picks the space.
//!
//! **The reach.** Most of a cost's time goes into its nearest image. An image whose fraction along some axis of the cell passes ½
//! is at least half the cell's thickness along that axis away. So where that is more than atoms usually move, such images are not
//! looked at, and every cost is cut off at that *reach*. No cost is then above the true one, and those below the reach are true.
//! So a best map that has no cost at the reach is the best by the true costs. If it has one, all is solved again with every image.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16, i32x16};

use super::LinearAssignment;
use crate::assign::{Points, cpu};
use crate::correspondence::Work;
use crate::crystal::Crystal;
use crate::crystal::lattice::{Images, reduction, upright};
use crate::math::{Mat3, Vec3, inverse, real, wrapped};
use crate::mechanism::Norm;

/// The whole number that stands for the highest possible cost.
pub const HIGHEST_COST: f64 = (1 << 22) as f64;
/// A lattice vector that shortens no vector by more than this share of its own square is passed over.
const NEGLIGIBLE_SHORTENING: f64 = 1e-6;
/// The least reach, as a share of the spacing between an element's atoms. It sets the speed, and no result.
const LEAST_REACH: f64 = 1.3;
/// Centring ends after this many steps.
const CENTRING_STEPS: usize = 12;
/// It also ends with a step shorter than this, in Å. The same length keeps an atom at rest from weighing infinitely.
pub const CENTRED: f64 = 1e-3;

// Estimates, for a search in which each shuffle has a limit.
/// A shuffle is free of charge up to this share of the limit.
const SAFE_SHARE: f64 = 0.95;
/// Each Å beyond that costs this many.
const PRICE_OF_EXCESS: f64 = 10.0;
/// The most assignments, each at the centre of the last.
const ROUNDS_WITHIN_MOVE: usize = 3;

/// The cells around a cell, one of each opposite two. In a reduced basis no point of the Voronoi cell has a fraction of 3/2 or more. So
/// a vector whose fractions are within ½ has its nearest image in one of these. That is tested below, and not derived here.
#[rustfmt::skip]
const HALF_OF_THE_26_NEIGHBOURS: [[i8; 3]; 13] = [
    [1, 0, 0], [-1, 1, 0], [0, 1, 0], [1, 1, 0],
    [-1, -1, 1], [0, -1, 1], [1, -1, 1], [-1, 0, 1], [0, 0, 1], [1, 0, 1], [-1, 1, 1], [0, 1, 1], [1, 1, 1],
];

/// A map at one shift.
#[derive(Clone)]
pub struct ShiftedMap {
    pub score: f64,
    pub shift: Vec3,
    /// The atom of the other end that each atom becomes.
    pub targets: Vec<usize>,
    /// Each atom's movement, less the shift.
    pub shuffles: Vec<Vec3>,
}

impl ShiftedMap {
    /// The same map, at the shift that keeps the centre of its atoms still.
    fn about_its_centre(mut self) -> Self {
        self.slide(&(self.shuffles.iter().sum::<Vec3>() / self.shuffles.len() as f64));
        self
    }

    /// The same map, with its shift moved by `step`.
    pub fn slide(&mut self, step: &Vec3) {
        self.shift += step;
        self.shuffles.iter_mut().for_each(|shuffle| *shuffle -= step);
    }
}

/// The atoms of one element.
struct ElementProblem {
    atoms: Range<usize>,
    /// Those of the other end, which may be more, and their fractions.
    sites: Range<usize>,
    targets: Points,
    search: ImageSearch,
    problem: LinearAssignment,
}

impl ElementProblem {
    /// Whether none of its atoms, of all the `shuffles`, had a cost that was cut off.
    fn is_within_reach(&self, shuffles: &[Vec3]) -> bool {
        let reach = f64::from(self.search.reach);
        reach.is_infinite() || shuffles[self.atoms.clone()].iter().all(|shuffle| shuffle.norm_squared() < reach * reach)
    }
}

/// Where the nearest image of a vector is sought, once its fractions are within ½.
struct ImageSearch {
    /// The lattice vectors that can shorten it, doubled, and their squares.
    neighbours: Vec<[f32; 4]>,
    /// No other image is shorter than this.
    reach: f32,
}

impl ImageSearch {
    /// In a reduced `cell`, with a reach of at least `least_reach`.
    fn new(cell: &Mat3, least_reach: f64) -> Self {
        let dual = inverse(cell);
        let half_thicknesses = [0, 1, 2].map(|axis| 0.5 / dual.row(axis).norm());
        let reach = half_thicknesses.into_iter().filter(|&half| half >= least_reach).fold(f64::INFINITY, f64::min);
        let mut neighbours = Vec::new();
        for offset in HALF_OF_THE_26_NEIGHBOURS {
            let vector = cell * Vec3::from(offset.map(f64::from));
            let is_within_reach = (0..3).all(|axis| offset[axis] == 0 || half_thicknesses[axis] < reach);
            // A lattice vector v shortens x where 2 |x·v| > |v|², and 2 |x·v| is greatest at a corner of the cell.
            let can_shorten = cell.tr_mul(&vector).abs().sum() > vector.norm_squared() * (1.0 + NEGLIGIBLE_SHORTENING);
            if is_within_reach && can_shorten {
                neighbours
                    .push([2.0 * vector.x, 2.0 * vector.y, 2.0 * vector.z, vector.norm_squared()].map(|x| x as f32));
            }
        }
        Self { neighbours, reach: reach as f32 }
    }
}

pub struct PeriodicAssignment {
    /// The atoms' positions at the two ends.
    from: Vec<Vec3>,
    to: Vec<Vec3>,
    images: Images,
    /// From a position to fractions of the reduced cell.
    dual: Mat3,
    /// The reduced cell, turned to be triangular: the rest of a vector's length needs six products.
    cell: Mat3,
    sources: Vec<[f32; 3]>,
    elements: Vec<ElementProblem>,
    /// The score with no shuffle.
    strain_score: f64,
    norm: Norm,
    /// Whole units to one unit of cost.
    scale: f64,
    pub work: Work,
}

impl PeriodicAssignment {
    /// `metric` takes the fractions of both ends to the space in which shuffles are measured. The
    /// atoms of one element are together. The `end` has them at the same places as the `source`, whatever it calls them, unless it has more.
    pub fn new(metric: &Mat3, source: &Crystal, end: &Crystal, strain_score: f64, norm: Norm) -> Self {
        let reduced = metric * real(&reduction(metric));
        let (dual, cell) = (inverse(&reduced), upright(&reduced));
        let [from, to] = [source, end].map(|crystal| crystal.frac.iter().map(|x| metric * x).collect::<Vec<_>>());
        let fractions = |points: &[Vec3]| points.iter().map(|point| wrapped(&(dual * point))).collect::<Vec<_>>();
        let element = |atoms: Range<usize>| {
            let mut problem = LinearAssignment::default();
            let of_element = end.runs().find(|run| end.species[run.start] == source.species[atoms.start]);
            let sites = of_element.filter(|_| end.len() > source.len()).unwrap_or(atoms.clone());
            problem.resize(atoms.len(), sites.len());
            let spacing = (cell.determinant().abs() / sites.len() as f64).cbrt();
            let search = ImageSearch::new(&cell, LEAST_REACH * spacing);
            ElementProblem { targets: Points::new(&fractions(&to[sites.clone()])), atoms, sites, search, problem }
        };
        let highest = strain_score * strain_score + reduced.norm_squared();
        Self {
            images: Images::new(&reduced),
            dual,
            cell,
            sources: fractions(&from).iter().map(|x| x.cast::<f32>().into()).collect(),
            elements: source.runs().map(element).collect(),
            work: Work::layout(from.len()),
            from,
            to,
            strain_score,
            norm,
            scale: HIGHEST_COST / if norm == Norm::L1 { highest.sqrt() } else { highest },
        }
    }

    /// Sets the costs of one element.
    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, element: usize, shift: &Vec3) {
        let ElementProblem { atoms, targets, search, problem, .. } = &mut self.elements[element];
        let shift = wrapped(&(self.dual * shift)).cast::<f32>();
        let [a, b, c]: [[f32; 3]; 3] = self.cell.cast::<f32>().into();
        let (squared_strain_score, scale) = ((self.strain_score * self.strain_score) as f32, self.scale as f32);
        let (squared_reach, is_summed) = (search.reach * search.reach, self.norm == Norm::L1);
        for (source, costs) in self.sources[atoms.clone()].iter().zip(problem.rows_mut()) {
            let source = [0, 1, 2].map(|axis| source[axis] + shift[axis]);
            for (block, costs) in costs.iter_mut().enumerate() {
                let mut frac = targets.load(simd, block);
                for axis in 0..3 {
                    frac[axis] -= source[axis];
                    frac[axis] -= frac[axis].round_ties_even();
                }
                let [u, v, w] = frac;
                let (x, y, z) = (u * a[0] + v * b[0] + w * c[0], v * b[1] + w * c[1], w * c[2]);
                let mut gain = f32x16::splat(simd, 0.0);
                for n in &search.neighbours {
                    gain = gain.max((x * n[0] + y * n[1] + z * n[2]).abs() - n[3]);
                }
                let squared = (x * x + y * y + z * z - gain).max(0.0).min(squared_reach) + squared_strain_score;
                let cost = if is_summed { squared.sqrt() } else { squared };
                (cost * scale).to_int::<i32x16<S>>().store_array(&mut costs.0);
            }
        }
        self.work += Work::costs(atoms.len());
    }

    /// Solves each element's problem, unless the total passes `limit`.
    #[inline(always)]
    fn solve<S: Simd>(&mut self, simd: S, shift: &Vec3, mut limit: i64) -> Option<()> {
        for element in 0..self.elements.len() {
            self.fill(simd, element, shift);
            limit -= self.elements[element].problem.reduce(simd);
        }
        for element in &mut self.elements {
            if limit < 0 {
                return None;
            }
            self.work += Work::assignment(element.atoms.len());
            limit -= element.problem.augment(simd, limit)?;
        }
        Some(())
    }

    /// The best map at this shift, unless it scores more than `limit`.
    pub fn assign(&mut self, shift: &Vec3, limit: f64) -> Option<ShiftedMap> {
        let mean = if self.norm == Norm::L1 { limit } else { limit * limit };
        let total = (mean * self.scale * self.from.len() as f64) as i64;
        dispatch!(cpu::level(), simd => self.solve(simd, shift, total))?;
        let targets = self.targets();
        let shuffles: Vec<Vec3> = targets.iter().enumerate().map(|(atom, &to)| self.nearest(atom, to, shift)).collect();
        if !self.elements.iter().all(|one| one.is_within_reach(&shuffles)) {
            self.lift_reach();
            return self.assign(shift, limit);
        }
        Some(ShiftedMap { score: self.score(&shuffles), shift: *shift, targets, shuffles })
    }

    /// From now on every image is looked at.
    fn lift_reach(&mut self) {
        for element in self.elements.iter_mut().filter(|element| element.search.reach.is_finite()) {
            element.search = ImageSearch::new(&self.cell, f64::INFINITY);
        }
    }

    fn targets(&self) -> Vec<usize> {
        self.elements.iter().flat_map(|one| one.problem.map().iter().map(|column| one.sites.start + column)).collect()
    }

    /// The shortest shuffle from an atom to an image of a target.
    fn nearest(&self, atom: usize, target: usize, shift: &Vec3) -> Vec3 {
        self.images.shortest(&(self.to[target] - self.from[atom] - shift))
    }

    /// The best map at this shift by another `cost` of a shuffle, which is nowhere much less than this one's
    /// own. Only the targets and images within `margin` Å of being chosen are priced again.
    pub fn assign_by(&mut self, shift: &Vec3, margin: f64, cost: impl Fn(&Vec3) -> f64) -> Option<ShiftedMap> {
        // All the costs that are cut off could lie within the margin.
        self.lift_reach();
        self.assign(shift, f64::INFINITY)?;
        // For each atom, its possible targets with their shuffles and costs.
        let mut choices: Vec<Vec<(usize, Vec3, f64)>> = Vec::new();
        for ElementProblem { atoms, sites, problem, .. } in &self.elements {
            for (row, atom) in atoms.clone().enumerate() {
                let close =
                    (0..sites.len()).filter(|&to| f64::from(problem.cost_of_joining(row, to)) <= margin * self.scale);
                let priced = close.map(|column| {
                    let (shuffle, cost) =
                        self.cheapest_image(self.nearest(atom, sites.start + column, shift), margin, &cost);
                    (column, shuffle, cost)
                });
                choices.push(priced.collect());
            }
        }
        let mut shuffles = Vec::with_capacity(self.from.len());
        let mut total = 0.0;
        for ElementProblem { atoms, problem, .. } in &mut self.elements {
            problem.rows_mut().flatten().for_each(|block| block.0.fill(4 * HIGHEST_COST as i32));
            for (row, choices) in choices[atoms.clone()].iter().enumerate() {
                choices.iter().for_each(|&(column, _, cost)| problem.set(row, column, (cost * self.scale) as i32));
                self.work += Work::distances(choices.len());
            }
            for (choices, column) in choices[atoms.clone()].iter().zip(problem.solve()) {
                let &(_, shuffle, cost) = choices.iter().find(|choice| choice.0 == *column)?;
                shuffles.push(shuffle);
                total += cost;
            }
            self.work += Work::assignment(atoms.len()) + Work::costs(atoms.len());
        }
        Some(ShiftedMap { score: total / shuffles.len() as f64, shift: *shift, targets: self.targets(), shuffles })
    }

    /// A short map near this shift in which no shuffle passes `max_move` Å, if one is found.
    ///
    /// The shortest map may let one atom jump along a row, where each atom of the row could take a small step.
    pub fn assign_within(&mut self, mut shift: Vec3, max_move: f64) -> Option<ShiftedMap> {
        let strain_score = self.strain_score;
        let excess = |shuffle: &Vec3| (shuffle.norm() - SAFE_SHARE * max_move).clamp(0.0, max_move);
        let cost = |shuffle: &Vec3| shuffle.norm().hypot(strain_score) + PRICE_OF_EXCESS * excess(shuffle);
        for _ in 0..ROUNDS_WITHIN_MOVE {
            let mut map = self.assign_by(&shift, 2.0 * max_move, cost)?.about_its_centre();
            if map.shuffles.iter().all(|shuffle| shuffle.norm() <= max_move) {
                self.centre(&mut map);
                return Some(map);
            } else if (map.shift - shift).norm() < CENTRED {
                break;
            }
            shift = map.shift;
        }
        None
    }

    /// Of the images of a `nearest` shuffle that are at most `margin` Å longer, the cheapest and its cost.
    fn cheapest_image(&self, nearest: Vec3, margin: f64, cost: impl Fn(&Vec3) -> f64) -> (Vec3, f64) {
        let longest =
            (nearest.norm().hypot(self.strain_score) + margin).powi(2) - self.strain_score * self.strain_score;
        let others = self.images.around(&nearest).filter(|image| image.norm_squared() <= longest);
        let priced = others.map(|image| (image, cost(&image)));
        priced.fold((nearest, cost(&nearest)), |best, next| if next.1 < best.1 { next } else { best })
    }

    fn score(&self, shuffles: &[Vec3]) -> f64 {
        let squares = shuffles.iter().map(|shuffle| shuffle.norm_squared() + self.strain_score * self.strain_score);
        match self.norm {
            Norm::L1 => squares.map(f64::sqrt).sum::<f64>() / shuffles.len() as f64,
            Norm::L2 => (squares.sum::<f64>() / shuffles.len() as f64).sqrt(),
        }
    }

    /// Moves a map to its best shift, by Weiszfeld's steps, and returns that shift.
    pub fn centre(&mut self, map: &mut ShiftedMap) -> Vec3 {
        let resting = self.strain_score * self.strain_score + CENTRED * CENTRED;
        for _ in 0..CENTRING_STEPS {
            let (pull, total) = map.shuffles.iter().fold((Vec3::zeros(), 0.0), |(pull, total), shuffle| {
                let weight =
                    if self.norm == Norm::L1 { (shuffle.norm_squared() + resting).sqrt().recip() } else { 1.0 };
                (pull + shuffle * weight, total + weight)
            });
            map.slide(&(pull / total));
            if pull.norm() < CENTRED * total {
                break;
            }
        }
        map.score = self.score(&map.shuffles);
        self.work += Work::centring(map.shuffles.len());
        map.shift
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::crystal::Element;

    #[test]
    fn one_step_to_a_neighbouring_cell_gives_the_nearest_image() {
        let (mut rng, mut shortened) = (rand_pcg::Pcg64::seed_from_u64(1), 0);
        for _ in 0..2000 {
            let basis = Mat3::from_fn(|_, _| rng.random_range(-5.0..5.0));
            let cell = upright(&(basis * real(&reduction(&basis))));
            let vector = cell * Vec3::from_fn(|_, _| rng.random_range(-0.5..0.5));
            let gain =
                |n: &[f32; 4]| Vec3::new(n[0].into(), n[1].into(), n[2].into()).dot(&vector).abs() - f64::from(n[3]);
            let gain = ImageSearch::new(&cell, f64::INFINITY).neighbours.iter().map(gain).fold(0.0, f64::max);
            let images = crate::crystal::lattice::points_within(&cell, &vector, vector.norm() + 1e-6);
            let nearest = images.iter().map(|(_, image)| image.norm_squared()).fold(f64::MAX, f64::min);
            assert!((vector.norm_squared() - gain - nearest).abs() < 1e-4, "{cell}");
            shortened += usize::from(gain > 0.0);
        }
        assert!(shortened > 100, "{shortened}");
    }

    /// Atoms that crowd into one corner must move beyond the reach. Those that are spread out need not.
    #[test]
    fn a_reach_changes_no_total() {
        let (mut rng, mut outcomes) = (rand_pcg::Pcg64::seed_from_u64(0), [0; 2]);
        for trial in 0..40 {
            let (count, spread) = (60, if trial % 2 == 0 { 1.0 } else { 0.2 });
            let metric =
                Mat3::from_diagonal(&Vec3::new(5.0, 9.0, 14.0)) + Mat3::from_fn(|_, _| rng.random_range(-2.0..2.0));
            let [source, end] = [1.0, spread].map(|spread| {
                let frac = (0..count).map(|_| Vec3::from_fn(|_, _| rng.random_range(0.0..spread))).collect();
                Crystal::unchecked(metric, vec![Element::from_number(6).unwrap(); count], frac)
            });
            let mut assignment = PeriodicAssignment::new(&metric, &source, &end, 0.5, Norm::L1);
            assert!(assignment.elements[0].search.reach.is_finite());
            let score = assignment.assign(&Vec3::zeros(), f64::INFINITY).unwrap().score;
            outcomes[usize::from(assignment.elements[0].search.reach.is_finite())] += 1;

            let cost = |atom, target| assignment.nearest(atom, target, &Vec3::zeros()).norm().hypot(0.5);
            let mut plain = LinearAssignment::default();
            plain.resize(count, count);
            itertools::iproduct!(0..count, 0..count).for_each(|(i, j)| plain.set(i, j, (1e5 * cost(i, j)) as i32));
            let best: f64 = plain.solve().iter().enumerate().map(|(atom, &target)| cost(atom, target)).sum();
            assert!((score - best / count as f64).abs() < 1e-4, "trial {trial}");
        }
        assert!(outcomes[0] > 0 && outcomes[1] > 0, "{outcomes:?}");
    }
}
