//! Assignments between two sets of atoms in one periodic cell, at any shift between them.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16, i32x16};

use crate::assign::{LANES, Points, cpu};
use crate::crystal::Crystal;
use crate::crystal::lattice::{Images, reduction, upright};
use crate::math::{Mat3, Vec3, inverse, real, wrapped};
use crate::mechanism::Norm;
use crate::periodic::Dense;

/// The whole number that stands for the highest possible cost.
const HIGHEST: f64 = (1 << 22) as f64;

/// A map at one shift.
pub struct Map {
    pub score: f64,
    pub shift: Vec3,
    /// Each atom's movement, less the shift.
    pub shuffles: Vec<Vec3>,
}

pub struct Torus {
    /// The positions at the two ends.
    ends: [Vec<Vec3>; 2],
    images: Images,
    /// From a position to fractions of the reduced cell.
    dual: Mat3,
    /// The reduced cell, turned to be triangular: the rest of a vector's length needs six products.
    cell: [[f32; 3]; 3],
    /// The lattice vectors that can shorten a vector whose fractions are within ½, and their squares.
    neighbours: Vec<[f32; 4]>,
    starts: Vec<[f32; 3]>,
    /// Each species' atoms, and their fractions at the far end.
    species: Vec<(Range<usize>, Points)>,
    /// The score with no shuffle.
    floor: f64,
    norm: Norm,
    /// Whole units to one unit of cost.
    scale: f64,
    costs: Vec<i32>,
    dense: Dense,
}

impl Torus {
    /// `metric` takes the fractions of both ends to the space in which shuffles are measured.
    pub fn new(metric: &Mat3, start: &Crystal, end: &Crystal, floor: f64, norm: Norm) -> Self {
        let reduced = metric * real(&reduction(metric));
        let (dual, cell) = (inverse(&reduced), upright(&reduced));
        let ends = [start, end].map(|crystal| crystal.frac.iter().map(|x| metric * x).collect::<Vec<_>>());
        let fractions = |points: &[Vec3]| points.iter().map(|point| wrapped(&(dual * point))).collect::<Vec<_>>();
        let runs = start.species.chunk_by(|a, b| a == b).scan(0, |next, run| {
            *next += run.len();
            Some(*next - run.len()..*next)
        });
        let neighbours = (14..27)
            .map(|k| cell * Vec3::new(f64::from(k % 3), f64::from(k / 3 % 3), f64::from(k / 9)).add_scalar(-1.0))
            .filter(|vector| cell.tr_mul(vector).abs().sum() > vector.norm_squared() * (1.0 + 1e-6))
            .map(|vector| [2.0 * vector.x, 2.0 * vector.y, 2.0 * vector.z, vector.norm_squared()].map(|x| x as f32));
        let highest = floor * floor + reduced.norm_squared();
        Self {
            images: Images::new(&reduced),
            dual,
            cell: cell.cast::<f32>().into(),
            neighbours: neighbours.collect(),
            starts: fractions(&ends[0]).iter().map(|x| x.cast::<f32>().into()).collect(),
            species: runs.map(|run| (run.clone(), Points::new(&fractions(&ends[1][run])))).collect(),
            ends,
            floor,
            norm,
            scale: HIGHEST / if norm == Norm::L1 { highest.sqrt() } else { highest },
            costs: Vec::new(),
            dense: Dense::default(),
        }
    }

    /// Fills `costs` for one species, and returns the length of a row.
    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, species: usize, shift: &Vec3) -> usize {
        let (run, targets) = &self.species[species];
        let stride = targets.0.len() * LANES;
        self.costs.resize(run.len() * stride, 0);
        let shift = (self.dual * shift).cast::<f32>();
        let [a, b, c] = self.cell;
        for (start, costs) in self.starts[run.clone()].iter().zip(self.costs.chunks_exact_mut(stride)) {
            for (block, costs) in costs.chunks_exact_mut(LANES).enumerate() {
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
                let squared = (x * x + y * y + z * z - gain).max(0.0) + (self.floor * self.floor) as f32;
                let cost = if self.norm == Norm::L1 { squared.sqrt() } else { squared };
                (cost * self.scale as f32).to_int::<i32x16<S>>().store_slice(costs);
            }
        }
        stride
    }

    /// No map at this shift scores less: the sum of the column minima, then of the row minima left.
    pub fn lower_bound(&mut self, shift: &Vec3) -> f64 {
        let total = dispatch!(cpu::level(), simd => self.minima(simd, shift));
        let mean = total as f64 / self.scale / self.starts.len() as f64;
        if self.norm == Norm::L1 { mean } else { mean.sqrt() }
    }

    #[inline(always)]
    fn minima<S: Simd>(&mut self, simd: S, shift: &Vec3) -> i64 {
        let mut total = 0;
        for species in 0..self.species.len() {
            let (stride, size) = (self.fill(simd, species, shift), self.species[species].0.len());
            // The last row, past the matrix, takes the column minima; padding is made too dear to matter.
            self.costs.extend_from_within(..stride);
            let (rows, least) = self.costs.split_at_mut(size * stride);
            for row in rows.chunks_exact(stride) {
                for (least, costs) in least.chunks_exact_mut(LANES).zip(row.chunks_exact(LANES)) {
                    i32x16::from_slice(simd, least).min(i32x16::from_slice(simd, costs)).store_slice(least);
                }
            }
            total += least[..size].iter().map(|&cost| i64::from(cost)).sum::<i64>();
            least[size..].fill(-(1 << 30));
            for row in rows.chunks_exact(stride) {
                let mut left = i32x16::splat(simd, i32::MAX);
                for (least, costs) in least.chunks_exact(LANES).zip(row.chunks_exact(LANES)) {
                    left = left.min(i32x16::from_slice(simd, costs) - i32x16::from_slice(simd, least));
                }
                total += i64::from(left.reduce_min());
            }
        }
        total
    }

    /// The best map at this shift.
    pub fn assign(&mut self, shift: &Vec3) -> Map {
        let mut shuffles = Vec::with_capacity(self.starts.len());
        for species in 0..self.species.len() {
            let run = self.species[species].0.clone();
            let mut columns = vec![0; run.len()];
            dispatch!(cpu::level(), simd => self.solve(simd, species, shift, &mut columns));
            let ends =
                run.clone().zip(columns).map(|(atom, column)| self.ends[1][run.start + column] - self.ends[0][atom]);
            shuffles.extend(ends.map(|vector| self.images.shortest(&(vector - shift))));
        }
        Map { score: self.score(&shuffles), shift: *shift, shuffles }
    }

    #[inline(always)]
    fn solve<S: Simd>(&mut self, simd: S, species: usize, shift: &Vec3, columns: &mut [usize]) {
        let stride = self.fill(simd, species, shift);
        self.dense.solve(&self.costs, stride, columns.len(), columns);
    }

    fn score(&self, shuffles: &[Vec3]) -> f64 {
        let squares = shuffles.iter().map(|shuffle| shuffle.norm_squared() + self.floor * self.floor);
        match self.norm {
            Norm::L1 => squares.map(f64::sqrt).sum::<f64>() / shuffles.len() as f64,
            Norm::L2 => (squares.sum::<f64>() / shuffles.len() as f64).sqrt(),
        }
    }

    /// Moves a map to its best shift, by Weiszfeld's steps.
    pub fn centre(&self, map: &mut Map) {
        for _ in 0..12 {
            let weight = |shuffle: &Vec3| match self.norm {
                Norm::L1 => 1.0 / (shuffle.norm_squared() + self.floor * self.floor + 1e-6).sqrt(),
                Norm::L2 => 1.0,
            };
            let (pull, total) = map.shuffles.iter().fold((Vec3::zeros(), 0.0), |(pull, total), shuffle| {
                let weight = weight(shuffle);
                (pull + shuffle * weight, total + weight)
            });
            let step = pull / total;
            map.shift += step;
            map.shuffles.iter_mut().for_each(|shuffle| *shuffle -= step);
            if step.norm_squared() < 1e-7 {
                break;
            }
        }
        map.score = self.score(&map.shuffles);
    }

    /// Assigns and centres in turn, and returns the last map that improved on a centred `map`.
    pub fn refine(&mut self, map: &Map) -> Option<Map> {
        let mut best: Option<Map> = None;
        loop {
            let last = best.as_ref().unwrap_or(map);
            let mut next = self.assign(&last.shift);
            if next.score > last.score - 1e-6 {
                return best;
            }
            self.centre(&mut next);
            if next.score > last.score - 1e-7 {
                return best;
            }
            best = Some(next);
        }
    }
}
