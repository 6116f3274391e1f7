//! Assignments between two sets of atoms in one periodic cell, at any shift between them.
//!
//! An atom that moves by `ρ` costs `√(floor² + |ρ|²)`, or the square of that, in a space that the caller picks.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16, i32x16};

use crate::assign::{Points, cpu};
use crate::crystal::Crystal;
use crate::crystal::lattice::{Images, reduction, upright};
use crate::math::{Mat3, Vec3, inverse, real, wrapped};
use crate::mechanism::motion::Norm;
use crate::mechanism::work::Work;
use crate::periodic::Dense;

/// The whole number that stands for the highest possible cost.
const HIGHEST: f64 = (1 << 22) as f64;
/// A lattice vector that shortens no vector by more than this share of its own square is passed over.
const NO_GAIN: f64 = 1e-6;
/// Centring ends after this many steps, or with one shorter than this, in Å. That length also keeps
/// an atom at rest from weighing infinitely.
const CENTRING_STEPS: usize = 12;
pub const CENTRED: f64 = 1e-3;

/// A map at one shift.
#[derive(Clone)]
pub struct Map {
    pub score: f64,
    pub shift: Vec3,
    /// The atom of the far end that each atom becomes.
    pub targets: Vec<usize>,
    /// Each atom's movement, less the shift.
    pub shuffles: Vec<Vec3>,
}

impl Map {
    /// The same map, with its shift moved by `step`.
    pub fn slide(&mut self, step: &Vec3) {
        self.shift += step;
        self.shuffles.iter_mut().for_each(|shuffle| *shuffle -= step);
    }
}

/// The atoms of one element.
struct Kind {
    atoms: Range<usize>,
    /// Their fractions at the far end.
    targets: Points,
    problem: Dense,
}

pub struct Torus {
    /// The atoms' positions at the near end and at the far one.
    from: Vec<Vec3>,
    to: Vec<Vec3>,
    images: Images,
    /// From a position to fractions of the reduced cell.
    dual: Mat3,
    /// The reduced cell, turned to be triangular: the rest of a vector's length needs six products.
    cell: [[f32; 3]; 3],
    /// The lattice vectors that can shorten a vector whose fractions are within ½, and their squares.
    neighbours: Vec<[f32; 4]>,
    starts: Vec<[f32; 3]>,
    kinds: Vec<Kind>,
    /// The score with no shuffle.
    floor: f64,
    norm: Norm,
    /// Whole units to one unit of cost.
    scale: f64,
    pub work: Work,
}

impl Torus {
    /// `metric` takes the fractions of both ends to the space in which shuffles are measured. The
    /// ends have the same elements in the same order, with each element's atoms together.
    pub fn new(metric: &Mat3, start: &Crystal, end: &Crystal, floor: f64, norm: Norm) -> Self {
        let reduced = metric * real(&reduction(metric));
        let (dual, cell) = (inverse(&reduced), upright(&reduced));
        let [from, to] = [start, end].map(|crystal| crystal.frac.iter().map(|x| metric * x).collect::<Vec<_>>());
        let fractions = |points: &[Vec3]| points.iter().map(|point| wrapped(&(dual * point))).collect::<Vec<_>>();
        let kind = |atoms: Range<usize>| {
            let mut problem = Dense::default();
            problem.resize(atoms.len(), atoms.len());
            Kind { targets: Points::new(&fractions(&to[atoms.clone()])), atoms, problem }
        };
        let neighbours = (14..27)
            .map(|k| cell * Vec3::new(f64::from(k % 3), f64::from(k / 3 % 3), f64::from(k / 9)).add_scalar(-1.0))
            .filter(|vector| cell.tr_mul(vector).abs().sum() > vector.norm_squared() * (1.0 + NO_GAIN))
            .map(|vector| [2.0 * vector.x, 2.0 * vector.y, 2.0 * vector.z, vector.norm_squared()].map(|x| x as f32));
        let highest = floor * floor + reduced.norm_squared();
        Self {
            images: Images::new(&reduced),
            dual,
            cell: cell.cast::<f32>().into(),
            neighbours: neighbours.collect(),
            starts: fractions(&from).iter().map(|x| x.cast::<f32>().into()).collect(),
            kinds: start.runs().map(kind).collect(),
            work: Work::layout(from.len()),
            from,
            to,
            floor,
            norm,
            scale: HIGHEST / if norm == Norm::L1 { highest.sqrt() } else { highest },
        }
    }

    /// Sets the costs of one element.
    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, kind: usize, shift: &Vec3) {
        let Kind { atoms, targets, problem } = &mut self.kinds[kind];
        let shift = wrapped(&(self.dual * shift)).cast::<f32>();
        let ([a, b, c], floor, scale) = (self.cell, (self.floor * self.floor) as f32, self.scale as f32);
        for (start, costs) in self.starts[atoms.clone()].iter().zip(problem.rows_mut()) {
            for (block, costs) in costs.iter_mut().enumerate() {
                let mut frac = targets.load(simd, block);
                for axis in 0..3 {
                    frac[axis] -= start[axis] + shift[axis];
                    frac[axis] -= frac[axis].round_ties_even();
                }
                let [u, v, w] = frac;
                let (x, y, z) = (u * a[0] + v * b[0] + w * c[0], v * b[1] + w * c[1], w * c[2]);
                let mut gain = f32x16::splat(simd, 0.0);
                for n in &self.neighbours {
                    gain = gain.max((x * n[0] + y * n[1] + z * n[2]).abs() - n[3]);
                }
                let squared = (x * x + y * y + z * z - gain).max(0.0) + floor;
                let cost = if self.norm == Norm::L1 { squared.sqrt() } else { squared };
                (cost * scale).to_int::<i32x16<S>>().store_array(&mut costs.0);
            }
        }
        self.work += Work::costs(atoms.len());
    }

    /// Solves each element's problem, unless the total passes `limit`.
    #[inline(always)]
    fn solve<S: Simd>(&mut self, simd: S, shift: &Vec3, mut limit: i64) -> Option<()> {
        for kind in 0..self.kinds.len() {
            self.fill(simd, kind, shift);
            limit -= self.kinds[kind].problem.reduce(simd);
        }
        for kind in &mut self.kinds {
            if limit < 0 {
                return None;
            }
            self.work += Work::assignment(kind.atoms.len());
            limit -= kind.problem.augment(simd, limit)?;
        }
        Some(())
    }

    /// The best map at this shift, unless it scores more than `limit`.
    pub fn assign(&mut self, shift: &Vec3, limit: f64) -> Option<Map> {
        let mean = if self.norm == Norm::L1 { limit } else { limit * limit };
        let total = (mean * self.scale * self.from.len() as f64) as i64;
        dispatch!(cpu::level(), simd => self.solve(simd, shift, total))?;
        let targets = self.targets();
        let shuffles: Vec<Vec3> = targets.iter().enumerate().map(|(atom, &to)| self.nearest(atom, to, shift)).collect();
        Some(Map { score: self.score(&shuffles), shift: *shift, targets, shuffles })
    }

    fn targets(&self) -> Vec<usize> {
        self.kinds.iter().flat_map(|kind| kind.problem.map().iter().map(|column| kind.atoms.start + column)).collect()
    }

    /// The shortest shuffle from an atom to an image of a target.
    fn nearest(&self, atom: usize, target: usize, shift: &Vec3) -> Vec3 {
        self.images.shortest(&(self.to[target] - self.from[atom] - shift))
    }

    /// The best map at this shift by another `cost` of a shuffle, which is nowhere much less than this
    /// torus's own. Only the targets and images within `doubt` Å of being chosen are priced again.
    pub fn assign_by(&mut self, shift: &Vec3, doubt: f64, cost: impl Fn(&Vec3) -> f64) -> Option<Map> {
        self.assign(shift, f64::INFINITY)?;
        // For each atom, its possible targets with their shuffles and costs.
        let mut choices: Vec<Vec<(usize, Vec3, f64)>> = Vec::new();
        for Kind { atoms, problem, .. } in &self.kinds {
            for (row, atom) in atoms.clone().enumerate() {
                let close = (0..atoms.len()).filter(|&to| f64::from(problem.excess(row, to)) <= doubt * self.scale);
                let priced = close.map(|column| {
                    let (shuffle, cost) =
                        self.cheapest_image(self.nearest(atom, atoms.start + column, shift), doubt, &cost);
                    (column, shuffle, cost)
                });
                choices.push(priced.collect());
            }
        }
        let mut shuffles = Vec::with_capacity(self.from.len());
        let mut total = 0.0;
        for Kind { atoms, problem, .. } in &mut self.kinds {
            problem.rows_mut().flatten().for_each(|block| block.0.fill(4 * HIGHEST as i32));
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
        Some(Map { score: total / shuffles.len() as f64, shift: *shift, targets: self.targets(), shuffles })
    }

    /// Of the images of a `nearest` shuffle that are at most `doubt` Å longer, the cheapest and its cost.
    fn cheapest_image(&self, nearest: Vec3, doubt: f64, cost: impl Fn(&Vec3) -> f64) -> (Vec3, f64) {
        let longest = (nearest.norm().hypot(self.floor) + doubt).powi(2) - self.floor * self.floor;
        let others = self.images.around(&nearest).filter(|image| image.norm_squared() <= longest);
        others
            .map(|image| (image, cost(&image)))
            .fold((nearest, cost(&nearest)), |best, next| if next.1 < best.1 { next } else { best })
    }

    fn score(&self, shuffles: &[Vec3]) -> f64 {
        let squares = shuffles.iter().map(|shuffle| shuffle.norm_squared() + self.floor * self.floor);
        match self.norm {
            Norm::L1 => squares.map(f64::sqrt).sum::<f64>() / shuffles.len() as f64,
            Norm::L2 => (squares.sum::<f64>() / shuffles.len() as f64).sqrt(),
        }
    }

    /// Moves a map to its best shift, by Weiszfeld's steps.
    pub fn centre(&mut self, map: &mut Map) {
        let resting = self.floor * self.floor + CENTRED * CENTRED;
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
    }
}
