//! Small pieces of linear algebra and number theory. A matrix of vectors holds them as columns.

use nalgebra::{Matrix3, Vector3};

pub type Vec3 = Vector3<f64>;
pub type Mat3 = Matrix3<f64>;
pub type IVec3 = Vector3<i64>;
pub type IMat3 = Matrix3<i64>;

pub fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

pub fn lcm(a: usize, b: usize) -> usize {
    a / gcd(a as i64, b as i64) as usize * b
}

pub fn real<const C: usize>(m: &nalgebra::SMatrix<i64, 3, C>) -> nalgebra::SMatrix<f64, 3, C> {
    m.map(|x| x as f64)
}

pub fn rounded<const C: usize>(m: &nalgebra::SMatrix<f64, 3, C>) -> nalgebra::SMatrix<i64, 3, C> {
    // `round` is a library call on plain x86-64, and this is hot.
    m.map(|x| (x + 0.5f64.copysign(x)) as i64)
}

/// The largest whole number that is not above `x`. `f64::floor` is a library call on plain x86-64.
pub fn floor(x: f64) -> i64 {
    let cut = x as i64;
    cut.saturating_sub((x < cut as f64).into())
}

/// Two close numbers between `inside` and `outside`, of which `allowed` takes the first and not the second.
/// They are 2⁻¹⁶ of that range apart, so a bound takes the second.
pub fn bisected(mut inside: f64, mut outside: f64, allowed: impl Fn(f64) -> bool) -> (f64, f64) {
    for _ in 0..16 {
        let middle = (inside + outside) / 2.0;
        *(if allowed(middle) { &mut inside } else { &mut outside }) = middle;
    }
    (inside, outside)
}

/// Fractional coordinates moved into [0, 1).
pub fn wrapped(frac: &Vec3) -> Vec3 {
    frac.map(|x| x - floor(x) as f64).map(|x| if x < 1.0 { x } else { 0.0 })
}

pub fn det(m: &IMat3) -> i64 {
    m.column(0).dot(&m.column(1).cross(&m.column(2)))
}

/// `det(m) m⁻¹`, which is exact.
pub fn adjugate(m: &IMat3) -> IMat3 {
    let row = |i: usize, j: usize| m.column(i).cross(&m.column(j)).transpose();
    IMat3::from_rows(&[row(1, 2), row(2, 0), row(0, 1)])
}

/// A test that passes each value that is less than all that it was given before.
pub fn new_low<T: PartialOrd>() -> impl FnMut(T) -> bool {
    let mut least = None;
    move |value| {
        let is_lower = least.as_ref().is_none_or(|least| value < *least);
        if is_lower {
            least = Some(value);
        }
        is_lower
    }
}

/// The inverse of a matrix that is known to be regular, such as a validated lattice.
pub fn inverse(m: &Mat3) -> Mat3 {
    m.try_inverse().unwrap_or_else(Mat3::zeros)
}

/// The columns of `m`, which is how lattice vectors are written in results: one to a row.
pub fn rows<T: nalgebra::Scalar>(m: &Matrix3<T>) -> [[T; 3]; 3] {
    m.clone().into()
}

/// Ascending eigenvalues of a symmetric matrix, in closed form. Where two nearly coincide they
/// hold only about eight digits, so reported figures come from [`Polar`].
pub fn eigenvalues(m: &Mat3) -> [f64; 3] {
    let mean = m.trace() / 3.0;
    let deviator = m - Mat3::identity() * mean;
    let size = (deviator.norm_squared() / 6.0).sqrt();
    if size <= 1e-14 * mean.abs() {
        return [mean; 3];
    }
    let angle = ((deviator / size).determinant() / 2.0).clamp(-1.0, 1.0).acos() / 3.0;
    let (sin, cos) = angle.sin_cos();
    let swing = 3f64.sqrt() * sin;
    [mean - size * (cos + swing), mean - size * (cos - swing), mean + 2.0 * size * cos]
}

/// Ascending principal stretches of a deformation, to the accuracy of [`eigenvalues`].
pub fn stretches(deformation: &Mat3) -> [f64; 3] {
    eigenvalues(&deformation.tr_mul(deformation)).map(|x| x.max(0.0).sqrt())
}

/// Ascending eigenvalues of a symmetric matrix and its right-handed eigenvectors, by Jacobi
/// rotations, which keep full accuracy where eigenvalues coincide, as they do in most crystals.
fn eigen(mut m: Mat3) -> ([f64; 3], Mat3) {
    let mut axes = Mat3::identity();
    for (p, q) in [(0, 1), (0, 2), (1, 2)].into_iter().cycle().take(24) {
        if m[(p, q)].abs() <= 1e-17 * (m[(p, p)].abs() + m[(q, q)].abs()) {
            continue;
        }
        let ratio = (m[(q, q)] - m[(p, p)]) / (2.0 * m[(p, q)]);
        let tan = 1f64.copysign(ratio) / (ratio.abs() + (ratio * ratio + 1.0).sqrt());
        let cos = 1.0 / (tan * tan + 1.0).sqrt();
        let mut turn = Mat3::identity();
        (turn[(p, p)], turn[(q, q)], turn[(p, q)], turn[(q, p)]) = (cos, cos, tan * cos, -tan * cos);
        m = turn.tr_mul(&m) * turn;
        axes *= turn;
    }
    let mut order = [0, 1, 2];
    order.sort_by(|&i, &j| m[(i, i)].total_cmp(&m[(j, j)]));
    let (first, second): (Vec3, Vec3) = (axes.column(order[0]).into(), axes.column(order[1]).into());
    (order.map(|i| m[(i, i)]), Mat3::from_columns(&[first, second, first.cross(&second)]))
}

/// A deformation split as `F = R U`, with `U = axes diag(stretches) axesᵀ`.
#[derive(Debug, Clone)]
pub struct Polar {
    /// Ascending.
    pub stretches: [f64; 3],
    pub axes: Mat3,
    pub rotation: Mat3,
}

impl Polar {
    pub fn of(deformation: &Mat3) -> Self {
        let (squares, axes) = eigen(deformation.tr_mul(deformation));
        let stretches = squares.map(|x| x.max(1e-300).sqrt());
        let undo = axes * Mat3::from_diagonal(&stretches.map(f64::recip).into()) * axes.transpose();
        Self { stretches, axes, rotation: deformation * undo }
    }

    /// `U`.
    pub fn stretch(&self) -> Mat3 {
        self.axes * Mat3::from_diagonal(&self.stretches.into()) * self.axes.transpose()
    }
}

/// Carlson's `R_G`: the mean of `√(x n₁² + y n₂² + z n₃²)` over unit vectors `n`.
pub fn carlson_rg(values: [f64; 3]) -> f64 {
    let mut sorted = values.map(|x| x.max(0.0));
    sorted.sort_by(f64::total_cmp);
    let [low, middle, high] = sorted;
    if middle <= 1e-14 * high {
        return high.sqrt() / 2.0;
    }
    // With the middle value as z, the three terms of DLMF 19.21.10 are all positive.
    let (mut x, mut y, mut z) = (low, high, middle);
    let (mut tail, mut weight) = (0.0, 1.0);
    while (x - y).abs().max((x - z).abs()).max((y - z).abs()) > 0.01 * z {
        let (a, b, c) = (x.sqrt(), y.sqrt(), z.sqrt());
        let step = a * b + b * c + a * c;
        tail += 3.0 * weight / (c * (z + step));
        weight /= 4.0;
        (x, y, z) = ((x + step) / 4.0, (y + step) / 4.0, (z + step) / 4.0);
    }
    let mean = (x + y + z) / 3.0;
    let (p, q, r) = (1.0 - x / mean, 1.0 - y / mean, 1.0 - z / mean);
    let (e2, e3) = (p * q - r * r, p * q * r);
    let rf = (1.0 - e2 / 10.0 + e3 / 14.0 + e2 * e2 / 24.0) / mean.sqrt();
    let mean = (x + y + 3.0 * z) / 5.0;
    let (p, q, r) = (1.0 - x / mean, 1.0 - y / mean, 1.0 - z / mean);
    let (e2, e3, e4) = (p * q - 6.0 * r * r, (3.0 * p * q - 8.0 * r * r) * r, 3.0 * (p * q - r * r) * r * r);
    let series = 1.0 - 3.0 * e2 / 14.0 + e3 / 6.0 + 9.0 * e2 * e2 / 88.0 - 3.0 * e4 / 22.0;
    let rd = tail + weight * series / (mean * mean.sqrt());
    (middle * rf - (low - middle) * (high - middle) * rd / 3.0 + (low * high / middle).sqrt()) / 2.0
}

/// Orders by a real key, with keys that differ only by rounding counted as equal.
pub fn coarse(value: f64) -> i64 {
    (value * 1e6).round() as i64
}

/// The same where the key is known only to this `tolerance`.
pub fn in_steps_of(tolerance: f64, value: f64) -> i64 {
    (value / tolerance).round() as i64
}

/// A figure as it is reported: rounded to these decimal `places`, and never a negative zero.
pub fn to_decimals(places: i32, value: f64) -> f64 {
    let scale = 10f64.powi(places);
    (value * scale).round() / scale + 0.0
}

/// To six places, which leaves a matrix or a length that is exact by symmetry without its rounding errors.
pub fn tidy(value: f64) -> f64 {
    to_decimals(6, value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn carlson_rg_gives_the_published_values() {
        // Carlson, Numerical Algorithms 10 (1995), section 3.
        assert!((carlson_rg([0.0, 16.0, 16.0]) - std::f64::consts::PI).abs() < 1e-10);
        assert!((carlson_rg([2.0, 3.0, 4.0]) - 1.725_503_028_069_2).abs() < 1e-10);
        assert_eq!(carlson_rg([0.0, 0.0, 4.0]), 1.0);
        assert_eq!(carlson_rg([0.0; 3]), 0.0);
    }

    #[test]
    fn polar_recovers_equal_and_unequal_stretches() {
        let turn = *nalgebra::Rotation3::from_euler_angles(0.3, -1.1, 2.0).matrix();
        for wanted in [[0.8, 1.1, 1.3], [0.9, 1.2, 1.2], [1.1, 1.1, 1.1]] {
            let deformation = turn * turn * Mat3::from_diagonal(&wanted.into()) * turn.transpose();
            let polar = Polar::of(&deformation);
            assert!((Vec3::from(polar.stretches) - Vec3::from(wanted)).norm() < 1e-13);
            assert!((polar.rotation - turn).norm() < 1e-13);
            assert!((Vec3::from(stretches(&deformation)) - Vec3::from(wanted)).norm() < 1e-7);
        }
    }
}
