//! Alignment under the Lennard-Jones cost: moves a layer to lower the energy of given bonds.

use nalgebra::{Matrix2, SMatrix, SVector};

use crate::assign::Pose;
use crate::interface::planar::split;
use crate::math::{Mat3, Vec3};

/// The least gap between the layers, as a share of the bond length.
const NARROWEST: f64 = 0.6;
/// Estimates: the damping at first, and the factors by which it falls after a good step and rises after a bad one.
const FIRST_DAMPING: f64 = 0.01;
const DAMPING_FALL: f64 = 4.0;
const DAMPING_RISE: f64 = 8.0;

/// The unknowns of [`relax`]: the three of the shift, or those and the four of a linear map of the plane.
pub const SHIFT_ONLY: usize = 3;
pub const SHIFT_AND_STRAIN: usize = 7;

/// The energy of one bond, from its squared length.
pub fn energy(squared: f64, radius: f64) -> f64 {
    let power = (radius * radius / squared).powi(3);
    power * (power - 2.0)
}

pub fn mean_energy(bonds: &[(Vec3, Vec3)], pose: &Pose, radius: f64) -> f64 {
    let each = bonds.iter().map(|(from, to)| energy((pose.linear * from + pose.shift - to).norm_squared(), radius));
    each.sum::<f64>() / bonds.len() as f64
}

/// `linear` with its stretches and its area brought within a factor `1 + bound` of 1.
fn bounded(linear: &Mat3, bound: f64) -> Mat3 {
    let (angle, stretches) = split(linear);
    let clamp = |x: f64| x.clamp(1.0 / (1.0 + bound), 1.0 + bound);
    let [low, high] = stretches.map(clamp);
    let scale = (clamp(low * high) / (low * high)).sqrt();
    // A 2 × 2 matrix is a scaled rotation plus a scaled mirror; the stretches are their sum and difference.
    let turn = *nalgebra::Rotation2::new(angle).matrix();
    let mirror: Matrix2<f64> = linear.fixed_view::<2, 2>(0, 0) - turn * (stretches[0] + stretches[1]) / 2.0;
    let flat = (turn * (low + high) / 2.0 + mirror * (high - low) / (stretches[1] - stretches[0]).max(1e-12)) * scale;
    flat.to_homogeneous()
}

/// Lowers the mean energy of `bonds` by at most `steps` Levenberg–Marquardt steps, and returns it.
/// With [`SHIFT_AND_STRAIN`] the plane may also turn, and strain within `bound`.
///
/// The energy is `((r/d)⁶ − 1)² − 1`, a sum of squares.
pub fn relax<const N: usize>(bonds: &[(Vec3, Vec3)], pose: &mut Pose, radius: f64, bound: f64, steps: usize) -> f64 {
    let (mut least, mut damping) = (mean_energy(bonds, pose, radius), FIRST_DAMPING);
    for _ in 0..steps {
        let (mut normal, mut gradient) = (SMatrix::<f64, N, N>::zeros(), SVector::<f64, N>::zeros());
        for (from, to) in bonds {
            let bond = pose.linear * from + pose.shift - to;
            let power = (radius * radius / bond.norm_squared()).powi(3);
            let s = bond * (-6.0 * power / bond.norm_squared());
            let slope = SVector::<f64, N>::from_column_slice(
                &[s.x, s.y, s.z, s.x * from.x, s.x * from.y, s.y * from.x, s.y * from.y][..N],
            );
            normal += slope * slope.transpose();
            gradient += slope * (power - 1.0);
        }
        // x and y are damped alike, so that the result does not depend on the axes.
        let scale = |k: usize| {
            if k < 3 { (0..3).map(|i| normal[(i, i)]).sum::<f64>() } else { (3..N).map(|i| normal[(i, i)]).sum() }
        };
        let damped = normal + SMatrix::from_diagonal(&SVector::from_fn(|k, _| damping * scale(k) + 1e-12));
        let Some(step) = damped.cholesky().map(|factors| factors.solve(&gradient)) else { break };
        let mut tried = *pose;
        tried.shift -= Vec3::new(step[0], step[1], step[2]);
        tried.shift.z = tried.shift.z.max(NARROWEST * radius);
        if let [_, _, _, a, b, c, d] = *step.as_slice() {
            tried.linear = bounded(&(pose.linear - Mat3::new(a, b, 0.0, c, d, 0.0, 0.0, 0.0, 0.0)), bound);
        }
        let energy = mean_energy(bonds, &tried, radius);
        if (least - energy).abs() < 1e-12 {
            break;
        }
        if energy < least {
            (*pose, least, damping) = (tried, energy, damping / DAMPING_FALL);
        } else {
            damping *= DAMPING_RISE;
        }
    }
    least
}
