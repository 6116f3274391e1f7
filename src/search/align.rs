//! Starts and alignment for a ball that turns freely in space.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};
use nalgebra::{Quaternion, UnitQuaternion};
use rand::RngExt;
use rand_pcg::Pcg64;

use super::Aligner;
use crate::assign::{Block, Cost, LANES, Points, Pose, Sections, cpu};
use crate::math::{Mat3, Vec3};

/// Reweighted least-squares steps in one alignment. Each lowers the summed distance. Measured: with the overshoot
/// below, four align as well as ten plain ones.
const STEPS: usize = 4;
/// Such steps fall short, so each goes this many times as far. Below 2 it still lowers the sum.
const OVERSHOOT: f64 = 1.8;
/// A section that may deform takes this many, and only its shift overshoots.
const DEFORMING_STEPS: usize = 10;
/// Connections shorter than this, in Å, weigh no more than if they were this long.
const SHORTEST: f32 = 1e-3;

pub struct BallAligner {
    rows: Points,
    /// 1 for an atom, 0 for padding.
    present: Vec<Block<f32>>,
    count: usize,
    /// The mapped crystal's cell, which bounds a start's shift.
    cell: Mat3,
    cost: Cost,
    /// The most that the pose may change a volume, as a share; 0 keeps it rigid.
    deform: f64,
}

/// Weighted sums over the connections, about the weighted centres.
struct Moments {
    row_centre: Vec3,
    target_centre: Vec3,
    /// `Σ w target rowᵀ`.
    cross: Mat3,
}

impl BallAligner {
    pub fn new(sections: &Sections, cell: Mat3, cost: Cost, deform: f64) -> Self {
        let rows: Vec<Vec3> = sections.parts.iter().flat_map(|part| &part.rows).copied().collect();
        let present =
            rows.chunks(LANES).map(|chunk| Block(std::array::from_fn(|i| f32::from(i < chunk.len())))).collect();
        Self { rows: Points::new(&rows), present, count: rows.len(), cell, cost, deform }
    }

    /// The squared lengths of one block's connections.
    #[inline(always)]
    fn squares<S: Simd>(&self, simd: S, block: usize, targets: &Points, pose: &[[f32; 4]; 3]) -> f32x16<S> {
        let ([x, y, z], targets) = (self.rows.load(simd, block), targets.load(simd, block));
        let mut sum = f32x16::splat(simd, 0.0);
        for (row, target) in pose.iter().zip(targets) {
            let miss = x * row[0] + y * row[1] + z * row[2] + row[3] - target;
            sum += miss * miss;
        }
        sum
    }

    /// Weighs the connections to `targets`, and sums over the rows and `others`.
    #[inline(always)]
    fn moments<S: Simd>(&self, simd: S, targets: &Points, others: &Points, pose: &Pose) -> Moments {
        let pose = pose.single();
        let mut sums = [[f32x16::splat(simd, 0.0); 4]; 4];
        for (block, present) in self.present.iter().enumerate() {
            let mut weight = f32x16::simd_from(simd, present.0);
            if self.cost == Cost::Distance {
                weight /= self.squares(simd, block, targets, &pose).sqrt().max(SHORTEST);
            }
            let ([x, y, z], other) = (self.rows.load(simd, block), others.load(simd, block));
            for (k, weighted) in [x * weight, y * weight, z * weight, weight].into_iter().enumerate() {
                for axis in 0..3 {
                    sums[k][axis] += weighted * other[axis];
                }
                sums[k][3] += weighted;
            }
        }
        let mut total = nalgebra::Matrix4::<f64>::zeros();
        for (k, sums) in sums.iter().enumerate() {
            for (axis, sum) in sums.iter().enumerate() {
                total[(axis, k)] = sum.reduce_sum().into();
            }
        }
        let row_centre = total.fixed_view::<1, 3>(3, 0).transpose() / total[(3, 3)];
        let target_sum: Vec3 = total.fixed_view::<3, 1>(0, 3).into();
        let cross = total.fixed_view::<3, 3>(0, 0) - target_sum * row_centre.transpose();
        Moments { row_centre, target_centre: target_sum / total[(3, 3)], cross }
    }

    #[inline(always)]
    fn descend<S: Simd>(&self, simd: S, targets: &Points, pose: &mut Pose) -> f64 {
        let overshoot = if self.cost == Cost::Distance { OVERSHOOT } else { 1.0 };
        for _ in 0..if self.deform > 0.0 { DEFORMING_STEPS } else { STEPS } {
            let moments = self.moments(simd, targets, targets, pose);
            let centre = pose.linear * moments.row_centre + pose.shift;
            pose.linear = if self.deform > 0.0 {
                let spread = self.moments(simd, targets, &self.rows, pose).cross;
                deformed(&moments.cross, &spread, self.deform).unwrap_or(pose.linear)
            } else {
                turned(&moments.cross, &pose.linear, overshoot)
            };
            pose.shift = centre.lerp(&moments.target_centre, overshoot) - pose.linear * moments.row_centre;
        }
        let (single, mut sum) = (pose.single(), f32x16::splat(simd, 0.0));
        for (block, present) in self.present.iter().enumerate() {
            let squares = self.squares(simd, block, targets, &single) * f32x16::simd_from(simd, present.0);
            sum += if self.cost == Cost::Distance { squares.sqrt() } else { squares };
        }
        let mean = f64::from(sum.reduce_sum()) / self.count as f64;
        if self.cost == Cost::Distance { mean } else { mean.sqrt() }
    }
}

/// One Newton step from `rotation` toward Kabsch's. Partners lie near each other, so the turn is
/// small, and the step is as good as a singular value decomposition at a twentieth of the time.
fn turned(cross: &Mat3, rotation: &Mat3, overshoot: f64) -> Mat3 {
    let h = cross * rotation.transpose();
    let torque = Vec3::new(h[(2, 1)] - h[(1, 2)], h[(0, 2)] - h[(2, 0)], h[(1, 0)] - h[(0, 1)]);
    // The damping keeps a section of one, two or collinear atoms from turning without bound.
    let inertia = Mat3::identity() * (h.trace().abs() * 1.0001 + 1e-3) - (h + h.transpose()) / 2.0;
    let half_turn = inertia.try_inverse().map_or(Vec3::zeros(), |inverse| inverse * torque * overshoot / 2.0);
    UnitQuaternion::new_normalize(Quaternion::from_parts(1.0, half_turn)).to_rotation_matrix().matrix() * rotation
}

/// The least-squares linear map, scaled so that its determinant is within `bound` of 1.
fn deformed(cross: &Mat3, spread: &Mat3, bound: f64) -> Option<Mat3> {
    let free = cross * spread.try_inverse()?;
    let volume = free.determinant();
    (volume > 0.01 && free.amax() < 10.0).then(|| free * (volume.clamp(1.0 - bound, 1.0 + bound) / volume).cbrt())
}

impl Aligner for BallAligner {
    fn start(&self, rng: &mut Pcg64) -> Pose {
        // A uniform point of the 4-ball has a uniform direction, and so gives a uniform rotation.
        let turn = loop {
            let draw = Quaternion::from([(); 4].map(|()| rng.random_range(-1.0..1.0)));
            if (1e-6..=1.0).contains(&draw.norm_squared()) {
                break UnitQuaternion::new_normalize(draw);
            }
        };
        let shift = self.cell * Vec3::from([(); 3].map(|()| rng.random_range(-0.5..0.5)));
        Pose { linear: *turn.to_rotation_matrix().matrix(), shift }
    }

    fn align(&self, targets: &Points, pose: &mut Pose) -> f64 {
        dispatch!(cpu::level(), simd => self.descend(simd, targets, pose))
    }
}
