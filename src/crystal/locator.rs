//! Finds the atoms near a point of a periodic cell in constant time.

use rustc_hash::FxHashMap;

use super::lattice::{heights, reduction};
use crate::math::{IVec3, Mat3, Vec3, floor, inverse, real, wrapped};

/// The least width of a bin, in Å: about one atom to a bin in a solid.
const BIN_WIDTH: f64 = 2.0;

/// Points of a periodic cell, sorted into bins.
pub struct Locator {
    basis: Mat3,
    /// From the caller's fractional coordinates to those of the reduced `basis`.
    to_reduced: Mat3,
    bins: IVec3,
    radius: f64,
    /// The radius as a fraction of each axis.
    reach: Vec3,
    last_in_bin: FxHashMap<[i32; 3], u32>,
    /// Each point, and the one that entered its bin before it.
    points: Vec<(Vec3, Option<u32>)>,
}

impl Locator {
    /// Holds `points`, given in fractions of `basis`, for look-ups within `radius` Å.
    pub fn new(basis: &Mat3, points: &[Vec3], radius: f64) -> Self {
        let change = real(&reduction(basis));
        let basis = basis * change;
        let heights = heights(&basis);
        let mut locator = Self {
            basis,
            to_reduced: inverse(&change),
            bins: heights.map(|h| ((h / BIN_WIDTH.max(radius)) as i64).max(1)),
            radius,
            reach: heights.map(|h| radius / h),
            last_in_bin: FxHashMap::with_capacity_and_hasher(points.len(), Default::default()),
            points: Vec::with_capacity(points.len()),
        };
        points.iter().for_each(|point| locator.push(point));
        locator
    }

    pub fn push(&mut self, frac: &Vec3) {
        let point = wrapped(&(self.to_reduced * frac));
        let bin = std::array::from_fn(|i| ((point[i] * self.bins[i] as f64) as i64).min(self.bins[i] - 1) as i32);
        let before = self.last_in_bin.insert(bin, self.points.len() as u32);
        self.points.push((point, before));
    }

    /// Calls `visit` with the index of each point within the radius, and the vector to it in Å.
    pub fn for_each_near(&self, frac: &Vec3, mut visit: impl FnMut(usize, Vec3)) {
        let point = wrapped(&(self.to_reduced * frac));
        // Along one axis: each bin in reach, and how far its cell's origin lies from the point.
        let span = |axis: usize| {
            let (count, place) = (self.bins[axis], point[axis]);
            let [first, last] = [place - self.reach[axis], place + self.reach[axis]].map(|x| floor(x * count as f64));
            let next =
                move |&(bin, cell): &(i64, i64)| Some(if bin + 1 < count { (bin + 1, cell) } else { (0, cell + 1) });
            let bins = std::iter::successors(Some((first.rem_euclid(count), first.div_euclid(count))), next);
            bins.take((last - first + 1) as usize).map(move |(bin, cell)| (bin as i32, cell as f64 - place))
        };
        let (ys, zs) = (span(1), span(2));
        for x in span(0) {
            for y in ys.clone() {
                for z in zs.clone() {
                    let (image, mut next) = (Vec3::new(x.1, y.1, z.1), self.last_in_bin.get(&[x.0, y.0, z.0]).copied());
                    while let Some(index) = next {
                        let (other, before) = self.points[index as usize];
                        let vector = self.basis * (other + image);
                        if vector.norm_squared() <= self.radius * self.radius {
                            visit(index as usize, vector);
                        }
                        next = before;
                    }
                }
            }
        }
    }

    /// The nearest point within the radius that `accept` takes, and the vector to it in Å.
    pub fn nearest(&self, frac: &Vec3, accept: impl Fn(usize) -> bool) -> Option<(usize, Vec3)> {
        let mut best: Option<(usize, Vec3)> = None;
        self.for_each_near(frac, |index, vector| {
            if accept(index) && best.is_none_or(|(_, v)| vector.norm_squared() < v.norm_squared()) {
                best = Some((index, vector));
            }
        });
        best
    }
}
