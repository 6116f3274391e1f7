//! Assignments between two sets of atoms in one periodic cell, at any shift between them.
//!
//! An atom that moves by `ρ` costs `√(floor² + |ρ|²)`, or the square of that, in a space that the caller picks.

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
const HIGHEST_COST: f64 = (1 << 22) as f64;
/// A lattice vector that shortens no vector by more than this share of its own square is passed over.
const NEGLIGIBLE_SHORTENING: f64 = 1e-6;
/// Centring ends after this many steps, or with one shorter than this, in Å. That length also keeps
/// an atom at rest from weighing infinitely.
const CENTRING_STEPS: usize = 12;
pub const CENTRED: f64 = 1e-3;

/// The cells around a cell, one of each opposite two.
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
    problem: LinearAssignment,
}

pub struct PeriodicAssignment {
    /// The atoms' positions at the two ends.
    from: Vec<Vec3>,
    to: Vec<Vec3>,
    images: Images,
    /// From a position to fractions of the reduced cell.
    dual: Mat3,
    /// The reduced cell, turned to be triangular: the rest of a vector's length needs six products.
    cell: [[f32; 3]; 3],
    /// The lattice vectors that can shorten a vector whose fractions are within ½, doubled, and their squares.
    neighbours: Vec<[f32; 4]>,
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
            ElementProblem { targets: Points::new(&fractions(&to[sites.clone()])), atoms, sites, problem }
        };
        let mut neighbours = Vec::new();
        for vector in HALF_OF_THE_26_NEIGHBOURS.map(|offset| cell * Vec3::from(offset.map(f64::from))) {
            // A lattice vector v shortens x where 2 |x·v| > |v|², and 2 |x·v| is greatest at a corner of the cell.
            if cell.tr_mul(&vector).abs().sum() > vector.norm_squared() * (1.0 + NEGLIGIBLE_SHORTENING) {
                neighbours
                    .push([2.0 * vector.x, 2.0 * vector.y, 2.0 * vector.z, vector.norm_squared()].map(|x| x as f32));
            }
        }
        let highest = strain_score * strain_score + reduced.norm_squared();
        Self {
            images: Images::new(&reduced),
            dual,
            cell: cell.cast::<f32>().into(),
            neighbours,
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
        let ElementProblem { atoms, targets, problem, .. } = &mut self.elements[element];
        let shift = wrapped(&(self.dual * shift)).cast::<f32>();
        let ([a, b, c], strain_score, scale) =
            (self.cell, (self.strain_score * self.strain_score) as f32, self.scale as f32);
        for (source, costs) in self.sources[atoms.clone()].iter().zip(problem.rows_mut()) {
            for (block, costs) in costs.iter_mut().enumerate() {
                let mut frac = targets.load(simd, block);
                for axis in 0..3 {
                    frac[axis] -= source[axis] + shift[axis];
                    frac[axis] -= frac[axis].round_ties_even();
                }
                let [u, v, w] = frac;
                let (x, y, z) = (u * a[0] + v * b[0] + w * c[0], v * b[1] + w * c[1], w * c[2]);
                let mut gain = f32x16::splat(simd, 0.0);
                for n in &self.neighbours {
                    gain = gain.max((x * n[0] + y * n[1] + z * n[2]).abs() - n[3]);
                }
                let squared = (x * x + y * y + z * z - gain).max(0.0) + strain_score;
                let cost = if self.norm == Norm::L1 { squared.sqrt() } else { squared };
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
        Some(ShiftedMap { score: self.score(&shuffles), shift: *shift, targets, shuffles })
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
        self.assign(shift, f64::INFINITY)?;
        // For each atom, its possible targets with their shuffles and costs.
        let mut choices: Vec<Vec<(usize, Vec3, f64)>> = Vec::new();
        for ElementProblem { atoms, sites, problem, .. } in &self.elements {
            for (row, atom) in atoms.clone().enumerate() {
                let close = (0..sites.len()).filter(|&to| f64::from(problem.excess(row, to)) <= margin * self.scale);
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
