//! Sums a Fourier series at each point of a grid over its cell, one axis after another.
//!
//! The grids have a few points to an axis, so plain sums beat a fast transform. Each line along x is
//! held in blocks of lanes.

use std::borrow::Cow;
use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};
use nalgebra::Complex;

use super::structure_factors::phase;
use crate::assign::{Block, LANES, cpu};
use crate::math::IVec3;

/// The waves along an axis of up to this many points are made only once.
const SHORT_AXIS: usize = 32;

/// A complex number in each lane.
type ComplexBlock = Complex<Block<f32>>;
const ZEROS: ComplexBlock = Complex { re: Block([0.0; LANES]), im: Block([0.0; LANES]) };

fn lane(line: &[ComplexBlock], index: usize) -> Complex<f32> {
    let block = &line[index / LANES];
    Complex::new(block.re.0[index % LANES], block.im.0[index % LANES])
}

fn set_lane(line: &mut [ComplexBlock], index: usize, value: Complex<f32>) {
    let block = &mut line[index / LANES];
    (block.re.0[index % LANES], block.im.0[index % LANES]) = (value.re, value.im);
}

#[inline(always)]
fn load<S: Simd>(simd: S, block: &ComplexBlock) -> Complex<f32x16<S>> {
    Complex { re: block.re.0.simd_into(simd), im: block.im.0.simd_into(simd) }
}

/// One line for each wave along an axis of `count` points: `e^(2πi wave · point / count)` at each point.
fn waves(count: usize) -> Cow<'static, [ComplexBlock]> {
    fn tabulated(count: usize) -> Vec<ComplexBlock> {
        let (width, roots) =
            (count.div_ceil(LANES), Vec::from_iter((0..count).map(|k| phase(k as f64 / count as f64))));
        let mut lines = vec![ZEROS; count * width];
        for (wave, line) in lines.chunks_exact_mut(width).enumerate() {
            (0..count).for_each(|point| set_lane(line, point, roots[wave * point % count]));
        }
        lines
    }
    static SHORT_AXES: LazyLock<Vec<Vec<ComplexBlock>>> = LazyLock::new(|| (1..=SHORT_AXIS).map(tabulated).collect());
    SHORT_AXES.get(count - 1).map_or_else(|| Cow::Owned(tabulated(count)), |lines| Cow::Borrowed(&lines[..]))
}

pub struct FourierSeries {
    /// The grid's points along each axis.
    counts: [usize; 3],
    /// The blocks of a line along x.
    width: usize,
    /// The lines of each z, and within that of each y.
    terms: Vec<ComplexBlock>,
}

impl FourierSeries {
    pub fn new(counts: [usize; 3]) -> Self {
        let width = counts[0].div_ceil(LANES);
        Self { counts, width, terms: vec![ZEROS; width * counts[1] * counts[2]] }
    }

    /// Adds the term `amplitude e^(2πi index · fractions)`. On the grid, indices that differ by its counts are one.
    pub fn add(&mut self, index: IVec3, amplitude: Complex<f32>) {
        let folded = |axis: usize| (index[axis] as i32).rem_euclid(self.counts[axis] as i32) as usize;
        let line = &mut self.terms[(folded(2) * self.counts[1] + folded(1)) * self.width..];
        set_lane(line, folded(0), lane(line, folded(0)) + amplitude);
    }

    /// The real part of its sum at each point. The first axis runs fastest.
    pub fn real_parts(mut self) -> Vec<f32> {
        dispatch!(cpu::level(), simd => self.sum(simd))
    }

    #[inline(always)]
    fn sum<S: Simd>(&mut self, simd: S) -> Vec<f32> {
        let ([along_x, along_y, along_z], mut planes) = (self.counts, vec![ZEROS; self.terms.len()]);
        sum_slowest_axis(simd, &self.terms, along_z, &mut planes);
        let (waves, mut heights) = (waves(along_x), Vec::with_capacity(along_x * along_y * along_z + LANES));
        let lines = &mut self.terms[..along_y * self.width];
        for plane in planes.chunks_exact(lines.len()) {
            sum_slowest_axis(simd, plane, along_y, lines);
            for line in lines.chunks_exact(self.width) {
                let end = heights.len() + along_x;
                for block in 0..self.width {
                    let mut sum = f32x16::splat(simd, 0.0);
                    for wave in 0..along_x {
                        let (term, phases) = (lane(line, wave), load(simd, &waves[wave * self.width + block]));
                        sum += phases.re * term.re - phases.im * term.im;
                    }
                    heights.extend(sum.to_array());
                }
                heights.truncate(end);
            }
        }
        heights
    }
}

/// `terms` is `count` equal slices, one for each wave along an axis. `sums` gets one for each point along it.
#[inline(always)]
fn sum_slowest_axis<S: Simd>(simd: S, terms: &[ComplexBlock], count: usize, sums: &mut [ComplexBlock]) {
    let (waves, slice) = (waves(count), terms.len() / count);
    // The table is symmetric in wave and point.
    for (phases, sums) in waves.chunks_exact(count.div_ceil(LANES)).zip(sums.chunks_exact_mut(slice)) {
        for (block, sum) in sums.iter_mut().enumerate() {
            let (mut re, mut im) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.0));
            for wave in 0..count {
                let (term, phase) = (load(simd, &terms[wave * slice + block]), lane(phases, wave));
                re += term.re * phase.re - term.im * phase.im;
                im += term.re * phase.im + term.im * phase.re;
            }
            (sum.re.0, sum.im.0) = (re.into(), im.into());
        }
    }
}

#[cfg(test)]
mod tests {
    use itertools::{Itertools, iproduct};
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_grid_has_the_sum_of_the_terms() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(0);
        for counts in [[1, 1, 1], [3, 1, 2], [5, 7, 4], [17, 2, 19], [2, 35, 3], [40, 3, 1]] {
            let term = |_| (IVec3::from_fn(|_, _| rng.random_range(-50..50)), phase(rng.random_range(0.0..1.0)));
            let (terms, mut series) = ((0..12).map(term).collect_vec(), FourierSeries::new(counts));
            terms.iter().for_each(|&(index, amplitude)| series.add(index, amplitude));
            let points = iproduct!(0..counts[2], 0..counts[1], 0..counts[0]).map(|(z, y, x)| [x, y, z]);
            for (steps, height) in points.zip_eq(series.real_parts()) {
                let turns =
                    |index: &IVec3| (0..3).map(|k| (index[k] * steps[k] as i64) as f64 / counts[k] as f64).sum();
                let direct: f32 = terms.iter().map(|(index, amplitude)| (amplitude * phase(turns(index))).re).sum();
                assert!((height - direct).abs() < 1e-4, "{counts:?} at {steps:?}");
            }
        }
    }
}
