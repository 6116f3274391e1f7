//! Lattices: a basis is a matrix whose columns are its vectors, in Å.

use crate::math::{IMat3, IVec3, Mat3, Vec3, inverse, real};

/// The integer matrix of determinant 1 that makes `basis` Minkowski-reduced, shortest vector first.
pub fn reduction(basis: &Mat3) -> IMat3 {
    // A step must gain this share of a squared length, so that rounding cannot break ties.
    const GAIN: f64 = 1.0 - 1e-9;
    let mut vectors: [(Vec3, IVec3); 3] = std::array::from_fn(|i| (basis.column(i).into(), IVec3::ith(i, 1)));
    // Each pass shortens a vector; the cap only guards against a basis that is not finite.
    for _ in 0..1000 {
        for (i, j) in [(0, 1), (1, 2), (0, 1)] {
            if vectors[j].0.norm_squared() < GAIN * vectors[i].0.norm_squared() {
                vectors.swap(i, j);
            }
        }
        let [(a, _), (b, _), (c, _)] = vectors;
        let along = |v: &Vec3, w: &Vec3| (v.dot(w) / w.norm_squared()).round().clamp(-1e6, 1e6);
        let steps = [
            (1, along(&b, &a), 0.0),
            (2, 0.0, along(&c, &b)),
            (2, along(&c, &a), 0.0),
            (2, 1.0, 1.0),
            (2, 1.0, -1.0),
            (2, -1.0, 1.0),
            (2, -1.0, -1.0),
        ];
        let shortens = |&(k, p, q): &(usize, f64, f64)| {
            (vectors[k].0 - a * p - b * q).norm_squared() < GAIN * vectors[k].0.norm_squared()
        };
        let Some((k, p, q)) = steps.into_iter().find(shortens) else { break };
        let step = vectors[0].1 * p as i64 + vectors[1].1 * q as i64;
        vectors[k] = (vectors[k].0 - a * p - b * q, vectors[k].1 - step);
    }
    let change = IMat3::from_columns(&vectors.map(|(_, index)| index));
    change * crate::math::det(&change).signum()
}

/// The distances between opposite faces of the cell.
pub fn heights(basis: &Mat3) -> Vec3 {
    let dual = inverse(basis);
    Vec3::from_fn(|i, _| 1.0 / dual.row(i).norm())
}

/// Every integer vector `n` with `|basis n + offset| ≤ radius`, and that position.
pub fn points_within(basis: &Mat3, offset: &Vec3, radius: f64) -> Vec<(IVec3, Vec3)> {
    let dual = inverse(basis);
    let centre = -(dual * offset);
    let span = |i: usize| {
        let reach = radius * dual.row(i).norm();
        (centre[i] - reach).ceil() as i64..=(centre[i] + reach).floor() as i64
    };
    let (xs, ys, zs) = (span(0), span(1), span(2));
    let mut points = Vec::new();
    for x in xs {
        for y in ys.clone() {
            for z in zs.clone() {
                let index = IVec3::new(x, y, z);
                let position = basis * real(&index) + offset;
                if position.norm_squared() <= radius * radius {
                    points.push((index, position));
                }
            }
        }
    }
    points
}

/// The seven vectors which, with their negatives, bound the Voronoi cell of a reduced basis.
pub fn voronoi_vectors(basis: &Mat3) -> [Vec3; 7] {
    // Each non-zero class of the lattice modulo its double gives its shortest member.
    std::array::from_fn(|class| {
        let bit = |i: usize| ((class + 1) >> i & 1) as f64;
        let signs = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)];
        let members = signs.map(|(s, t)| basis * Vec3::new(bit(0), s * bit(1), t * bit(2)));
        members.into_iter().min_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared())).unwrap_or_default()
    })
}

/// Finds the shortest periodic image of a vector.
pub struct Images {
    basis: Mat3,
    dual: Mat3,
    faces: [Vec3; 7],
    /// The square of the distance to the nearest face. No vector within that has a shorter image.
    inner_square: f64,
}

impl Images {
    pub fn new(basis: &Mat3) -> Self {
        let basis = basis * real(&reduction(basis));
        let faces = voronoi_vectors(&basis);
        let inner_square = faces.iter().map(|face| face.norm_squared() / 4.0).fold(f64::INFINITY, f64::min);
        Self { basis, dual: inverse(&basis), faces, inner_square }
    }

    pub fn shortest(&self, vector: &Vec3) -> Vec3 {
        let mut image = vector - self.basis * real(&crate::math::rounded(&(self.dual * vector)));
        if image.norm_squared() < self.inner_square {
            return image;
        }
        let beyond = |image: &Vec3, face: &Vec3| 2.0 * image.dot(face).abs() > face.norm_squared() * (1.0 + 1e-9);
        while let Some(face) = self.faces.iter().find(|face| beyond(&image, face)) {
            image -= face * image.dot(face).signum();
        }
        image
    }

    /// The images of a shortest vector across each face of the Voronoi cell, on the side that it leans to.
    pub fn around(&self, shortest: &Vec3) -> impl Iterator<Item = Vec3> {
        self.faces.iter().map(move |face| shortest - face * shortest.dot(face).signum())
    }
}

/// The basis with these lengths in Å and angles in degrees: a along x, and b in the xy plane.
pub fn from_parameters([a, b, c]: [f64; 3], angles: [f64; 3]) -> Option<Mat3> {
    let [alpha, beta, gamma] = angles.map(|x| if x == 90.0 { 0.0 } else { x.to_radians().cos() });
    let sine = (1.0 - gamma * gamma).sqrt();
    let y = (alpha - beta * gamma) / sine;
    let z = (1.0 - beta * beta - y * y).sqrt();
    (z > 0.0).then(|| Mat3::new(a, b * gamma, c * beta, 0.0, b * sine, c * y, 0.0, 0.0, c * z))
}

/// The same cell turned so that a lies along x and b in the xy plane.
pub fn upright(basis: &Mat3) -> Mat3 {
    let x = basis.column(0).normalize();
    let z = x.cross(&basis.column(1)).normalize();
    Mat3::from_columns(&[x, z.cross(&x), z]).tr_mul(basis).upper_triangle()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn reduction_and_images_agree_with_a_direct_search() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        for _ in 0..200 {
            let basis = Mat3::from_fn(|_, _| rng.random_range(-3.0..3.0));
            let change = reduction(&basis);
            assert_eq!(crate::math::det(&change), 1);
            let reduced = basis * real(&change);
            let inside = points_within(&reduced, &Vec3::zeros(), reduced.column(0).norm() * 0.999_999);
            assert_eq!(inside.len(), 1, "only the origin is nearer than the first vector");
            let image = Images::new(&basis).shortest(&Vec3::from_fn(|_, _| rng.random_range(-9.0..9.0)));
            assert!(points_within(&reduced, &image, image.norm() * 0.999_999).is_empty());
        }
    }
}
