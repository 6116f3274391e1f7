//! The cross-correlation of two crystals at every shift between them.
//!
//! This is a heuristic. Its peaks say where to try assignments, and the highest gives an estimate of the travel. That estimate
//! orders the work, so it decides which large cells a budget reaches, and how many shifts each gets. It drops no correspondence of a
//! size that is reported as covered.

use itertools::iproduct;

use super::fourier::FourierSeries;
use super::{Correspondence, Work};
use crate::math::{Mat3, Vec3, real, rounded, wrapped};
use crate::mechanism::Pair;

/// The grid's step, as a share of the spacing between atoms. The strongest waves get some four points.
const GRID_STEP: f64 = 0.28;
/// Budgets: a grid that would have more points, in all or along one axis, is made coarser. That takes an axis of some 140 spacings.
const MAX_POINTS: usize = 1 << 16;
const MAX_POINTS_ON_AXIS: usize = 512;
/// Measured: the shuffle's part in the score is about `UNRELATED (1 − correlation)^EXPONENT` of the spacing between
/// the atoms of an element. Fitted to 3,000 correspondences of 22 pairs of metals, ionic and covalent
/// crystals, this orders those of one pair to within 2 to 3% of their scores.
const UNRELATED: f64 = 0.5;
const EXPONENT: f64 = 0.72;

/// A shift at which the crystals are more alike than all around.
pub struct Peak {
    /// In fractions of the mapped crystal's cell.
    pub shift: Vec3,
    /// An estimate of the shuffle's part in the score there, in Å.
    pub shuffle_estimate: f64,
}

/// The correlation on a grid over one cell of the lattice of shifts that change nothing.
pub struct CrossCorrelation {
    /// That cell, in fractions of the mapped crystal's.
    cell: Mat3,
    counts: [usize; 3],
    /// The first axis runs fastest.
    heights: Vec<f32>,
    /// The estimate at no correlation, in Å.
    unrelated: f64,
    /// The farthest that any shift is from the grid, in Å.
    pub covering: f64,
    pub work: Work,
}

impl CrossCorrelation {
    pub fn new(pair: &Pair, correspondence: &Correspondence) -> Self {
        let shifts = correspondence.shifts();
        let cell = shifts * real(&pair.lattices.reduction_of(&(pair.lattices.mapped * shifts)));
        let lengths: [f64; 3] = std::array::from_fn(|axis| (pair.lattices.mapped * cell.column(axis)).norm());
        let counts = grid_counts(lengths, GRID_STEP * pair.spacing());

        let terms = pair.reflections().terms(correspondence);
        let mut series = FourierSeries::new(counts);
        terms.iter().for_each(|wave| series.add(rounded(&cell.tr_mul(&wave.index)), wave.amplitude));
        Self {
            cell,
            counts,
            heights: series.real_parts(),
            unrelated: UNRELATED * pair.element_spacing(),
            covering: Vec3::from_fn(|axis, _| lengths[axis] / counts[axis] as f64).norm() / 2.0,
            work: Work::correlation(pair.reflections().count(), terms.len(), counts),
        }
    }

    fn steps(&self, point: usize) -> [usize; 3] {
        let [a, b, _] = self.counts;
        [point % a, point / a % b, point / (a * b)]
    }

    /// The points before and after `point`, which has these `steps`, along each axis.
    #[inline]
    fn neighbours(&self, point: usize, steps: [usize; 3]) -> [[usize; 2]; 3] {
        let strides = [1, self.counts[0], self.counts[0] * self.counts[1]];
        std::array::from_fn(|axis| {
            let (stride, last) = (strides[axis], self.counts[axis] - 1);
            let before = if steps[axis] == 0 { point + last * stride } else { point - stride };
            [before, if steps[axis] == last { point - last * stride } else { point + stride }]
        })
    }

    /// The height and the offset, in steps, of the parabola through a peak and its neighbours.
    fn summit(&self, point: usize) -> (f32, Vec3) {
        let (middle, mut height, mut offset) = (self.heights[point], self.heights[point], Vec3::zeros());
        for (axis, around) in self.neighbours(point, self.steps(point)).into_iter().enumerate() {
            let [before, after] = around.map(|other| self.heights[other]);
            let (slope, bend) = ((after - before) / 2.0, 2.0 * middle - before - after);
            if bend > 0.0 {
                height += slope * slope / bend / 2.0;
                offset[axis] = f64::from(slope / bend);
            }
        }
        (height, offset)
    }

    fn shift(&self, point: usize, offset: &Vec3) -> Vec3 {
        let steps = self.steps(point);
        self.cell * Vec3::from_fn(|axis, _| (steps[axis] as f64 + offset[axis]) / self.counts[axis] as f64)
    }

    /// A correlation is 1 for equal crystals, and about 0 for unrelated ones.
    fn estimate(&self, correlation: f32) -> f64 {
        self.unrelated * f64::from(1.0 - correlation).max(0.0).powf(EXPONENT)
    }

    /// An estimate of the shuffle's part in the score at the best shift, in Å.
    pub fn least_shuffle(&self) -> f64 {
        let highest = (0..self.heights.len()).max_by(|&a, &b| self.heights[a].total_cmp(&self.heights[b]));
        self.estimate(highest.map_or(0.0, |point| self.summit(point).0))
    }

    /// Highest first.
    pub fn peaks(&self) -> Vec<Peak> {
        let ([a, b, c], mut peaks) = (self.counts, Vec::new());
        for (point, (z, y, x)) in iproduct!(0..c, 0..b, 0..a).enumerate() {
            // Of two equal neighbours, the first is the peak.
            let is_lower = |&other: &usize| (self.heights[other], point) <= (self.heights[point], other);
            if self.neighbours(point, [x, y, z]).as_flattened().iter().all(is_lower) {
                peaks.push((self.summit(point), point));
            }
        }
        peaks.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));
        let peak = |((height, offset), point)| Peak {
            shift: self.shift(point, &offset),
            shuffle_estimate: self.estimate(height),
        };
        peaks.into_iter().map(peak).collect()
    }

    /// The shifts of the whole grid: those of a grid of twice the step, and then the others, each
    /// highest first.
    pub fn grid(&self) -> impl Iterator<Item = Vec3> {
        let is_fine = |point: usize| self.steps(point).iter().any(|step| step % 2 == 1);
        let mut points: Vec<(bool, usize)> = (0..self.heights.len()).map(|point| (is_fine(point), point)).collect();
        points.sort_by(|a, b| a.0.cmp(&b.0).then(self.heights[b.1].total_cmp(&self.heights[a.1])));
        points.into_iter().map(|(_, point)| self.shift(point, &Vec3::zeros()))
    }

    /// Shifts without end, of which any number are spread evenly over the cell.
    pub fn scatter(&self) -> impl Iterator<Item = Vec3> {
        // The root of x⁴ = x + 1. The powers of its inverse are far from any rational relation.
        const ROOT: f64 = 1.220_744_084_605_759_6;
        let stride = Vec3::from_fn(|axis, _| ROOT.powi(-1 - axis as i32));
        (1u32..).map(move |count| self.cell * wrapped(&(stride * f64::from(count))))
    }
}

/// The points along each axis. A parabola needs three, and a very short axis only one.
fn grid_counts(lengths: [f64; 3], mut step: f64) -> [usize; 3] {
    loop {
        let counts = lengths.map(|length| match length / step {
            ..0.5 => 1,
            ..1.5 => 2,
            steps => (steps.ceil() as usize).clamp(3, MAX_POINTS_ON_AXIS),
        });
        if counts.iter().product::<usize>() <= MAX_POINTS {
            return counts;
        }
        step *= 1.1;
    }
}
