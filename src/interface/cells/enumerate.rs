//! Three ways to list the cells of two nets. Each may give a cell several times, or a multiple of one.

use std::f64::consts::TAU;

use nalgebra::Rotation3;

use super::net::SurfaceNet;
use super::{CoincidenceCell, EXACT, NetPair};
use crate::interface::planar::{bearing, disc, folded};
use crate::math::{IMat3, IVec3, Vec3, coarse, det, inverse, rounded};
use crate::sides::Stacked;

// Heuristic limits, which keep the work in bounds. They are estimates, not fits.
/// No cell is longer than this many times the side of a square of the greatest area.
const LONGEST: f64 = 2.0;
/// A large cell that misses by more than this, in Å, or than this share of a net's own vector, has a better neighbour.
const WIDEST_MISS: f64 = 2.0;
const WIDEST_MISS_SHARE: f64 = 0.6;
/// At one rotation, this many of the best-fitting vectors are kept for each doubling of their length.
const PER_OCTAVE: usize = 24;

/// The rotations of the upper net within `width` of `angle`, in radians.
#[derive(Clone, Copy)]
pub struct RotationWindow {
    pub angle: f64,
    pub width: f64,
}

impl RotationWindow {
    pub fn offset(&self, angle: f64) -> f64 {
        folded(angle - self.angle, TAU)
    }
}

#[derive(Clone, Copy)]
struct NetPoint {
    index: IVec3,
    vector: Vec3,
    length: f64,
    bearing: f64,
}

/// A net's points but the origin, nearest first.
fn points(net: &SurfaceNet, radius: f64) -> Vec<NetPoint> {
    let point =
        |(index, vector): (IVec3, Vec3)| NetPoint { index, vector, length: vector.norm(), bearing: bearing(&vector) };
    let all = disc(&net.basis, &Vec3::zeros(), radius + EXACT).into_iter();
    let mut points: Vec<NetPoint> = all.filter(|(index, _)| *index != IVec3::zeros()).map(point).collect();
    points.sort_by_cached_key(|point| (coarse(point.length), [-point.index.x, -point.index.y]));
    points
}

/// Whether a point stands for its `order` copies under rotation.
fn represents_its_orbit(point: &NetPoint, order: usize) -> bool {
    (-EXACT..TAU / order as f64 - EXACT).contains(&point.bearing)
}

fn ring(points: &[NetPoint], length: f64, mismatch: f64) -> &[NetPoint] {
    let count_below = |limit: f64| points.partition_point(|point| point.length < limit);
    &points[count_below(length / (1.0 + mismatch) - EXACT)..count_below(length * (1.0 + mismatch) + EXACT)]
}

fn matrix(first: IVec3, second: IVec3) -> IMat3 {
    IMat3::from_columns(&[first, second, IVec3::z()])
}

/// One sweep over cells of up to `area` Å², whose lengths differ by at most the share `mismatch`.
pub struct CellEnumeration<'a> {
    pub nets: &'a NetPair,
    pub area: f64,
    pub mismatch: f64,
    /// With none, one cell of those that the lattices' rotations relate.
    pub window: Option<RotationWindow>,
}

impl CellEnumeration<'_> {
    fn longest(&self) -> f64 {
        let own =
            self.nets.sides.each_ref().both().into_iter().map(|net| net.basis.column(1).norm() * (1.0 + self.mismatch));
        own.fold(LONGEST * self.area.sqrt(), f64::max)
    }

    /// A reduced cell's shorter vector is longest where the cell is hexagonal.
    fn longest_first(&self) -> f64 {
        (self.area * 2.0 / 3f64.sqrt()).sqrt()
    }

    fn mismatch_at(&self, length: f64) -> f64 {
        let own =
            self.nets.sides.each_ref().both().into_iter().map(|net| WIDEST_MISS_SHARE * net.basis.column(1).norm());
        self.mismatch.min(own.fold(WIDEST_MISS, f64::max) / length)
    }

    /// Whether the two may be a cell's first vectors. Strain can turn a vector by `slack`, in radians.
    ///
    /// Stretches of `k` and `1 / k` turn it by at most `atan((k − 1/k) / 2)`, which is less than the mismatch `k − 1`.
    fn admits(&self, lower: &NetPoint, upper: &NetPoint, slack: f64) -> bool {
        match self.window {
            Some(window) => window.offset(lower.bearing - upper.bearing).abs() <= window.width + slack,
            None => represents_its_orbit(upper, self.nets.sides.upper.order()),
        }
    }

    /// Every cell that is no longer than [`LONGEST`] allows. The work rises steeply with the area.
    ///
    /// The first vector's image fixes a rotation and a scale, which give the second an `aim`. What is left of the deformation keeps
    /// the first vector, and its stretches have a ratio of at most `r = (1 + mismatch)²`. So it is `[[1, s], [0, h]]` with
    /// `s² + (h − 1)²` the square of their difference. The lesser is at most 1, so it moves the aim by at most `r − 1` of its length.
    pub fn every(&self, visit: &mut impl FnMut(CoincidenceCell)) {
        let Stacked { lower, upper } = &self.nets.sides;
        let (lowers, uppers) =
            (points(lower, self.longest()), points(upper, self.longest_first() * (1.0 + self.mismatch)));
        let order = if self.window.is_some() { 2 } else { lower.order() };
        let firsts = lowers.iter().take_while(|first| first.length <= self.longest_first() + EXACT);
        for first in firsts.filter(|first| represents_its_orbit(first, order)) {
            let completes = |second: &&NetPoint| {
                (EXACT..=self.area + EXACT).contains(&first.vector.cross(&second.vector).z)
                    && second.length > first.length - EXACT
                    && 2.0 * first.vector.dot(&second.vector).abs() < first.length.powi(2) + EXACT
            };
            let seconds: Vec<&NetPoint> = lowers.iter().filter(completes).collect();
            for image in ring(&uppers, first.length, self.mismatch)
                .iter()
                .filter(|image| self.admits(first, image, self.mismatch))
            {
                let turn = Rotation3::from_axis_angle(&Vec3::z_axis(), image.bearing - first.bearing);
                for second in &seconds {
                    let aim = turn * second.vector * (image.length / first.length);
                    for (index, _) in
                        disc(&upper.basis, &-aim, aim.norm() * ((1.0 + self.mismatch).powi(2) - 1.0) + EXACT)
                    {
                        let (lower, upper) = (matrix(first.index, second.index), matrix(image.index, index));
                        if det(&upper) < 0 {
                            visit(self.nets.cell(Stacked { lower, upper }));
                        }
                    }
                }
            }
        }
    }

    /// The square or hexagonal cells of two similar nets, which one vector of each fixes. Moiré cells are such.
    pub fn uniform(&self, visit: &mut impl FnMut(CoincidenceCell)) {
        let Stacked { lower, upper } = &self.nets.sides;
        let (turns, radius) = (self.nets.sides.each_ref().map(SurfaceNet::least_turn), self.longest_first());
        let uppers = points(upper, radius * (1.0 + self.mismatch));
        for first in points(lower, radius)
            .iter()
            .filter(|first| self.nets.are_similar() && represents_its_orbit(first, lower.order()))
        {
            let images = ring(&uppers, first.length, self.mismatch_at(first.length)).iter();
            for image in images.filter(|image| self.admits(first, image, EXACT)) {
                let sides = Stacked { lower: first.index, upper: image.index }.zip(turns);
                visit(self.nets.cell(sides.map(|(index, turn)| matrix(index, turn * index))));
            }
        }
    }

    /// For each doubling of their length, the vectors of the two nets that coincide best at one rotation.
    fn coinciding_vectors(&self, angle: f64) -> Vec<Stacked<IVec3>> {
        let Stacked { lower, upper } = &self.nets.sides;
        let (back, to_upper) = (Rotation3::from_axis_angle(&Vec3::z_axis(), -angle), inverse(&upper.basis));
        let mut near = Vec::new();
        for point in points(lower, self.longest()).iter().filter(|point| represents_its_orbit(point, 2)) {
            let (aim, octave) = (back * point.vector, point.length.log2().floor() as i64);
            let image = rounded(&(to_upper * aim));
            let miss = (upper.vector(&image) - aim).norm() / point.length;
            if miss <= self.mismatch + EXACT {
                near.push((octave, coarse(miss), Stacked { lower: point.index, upper: image }));
            }
        }
        near.sort_by_key(|&(octave, miss, _)| (octave, miss));
        near.chunk_by(|a, b| a.0 == b.0).flat_map(|octave| octave.iter().take(PER_OCTAVE)).map(|kept| kept.2).collect()
    }

    /// The cells of the vectors that nearly coincide at one rotation.
    pub fn turned_by(&self, angle: f64, visit: &mut impl FnMut(CoincidenceCell)) {
        let best = self.coinciding_vectors(angle);
        for (count, first) in best.iter().enumerate() {
            for supercells in best[..count].iter().map(|&second| first.zip(second).map(|(a, b)| matrix(a, b))) {
                let Stacked { lower, upper } = supercells.each_ref().map(det);
                if lower * upper < 0 && lower.abs() as f64 * self.nets.sides.lower.area() <= self.area + EXACT {
                    visit(self.nets.reduced_cell(supercells));
                }
            }
        }
    }
}
