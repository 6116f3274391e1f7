//! The stars of a crystal's wave vectors, and their letters.

use itertools::Itertools;

use crate::crystal::Reduced;
use crate::crystal::lattice::{Images, points_within};
use crate::math::{Mat3, Vec3, coarse, inverse, real};

/// Two wave vectors that agree to this, in fractions of the reciprocal cell or in Å⁻¹, are one.
const SAME_WAVE: f64 = 1e-6;
const THIRD: f64 = 1.0 / 3.0;

/// The special points of a lattice, in its conventional reciprocal cell, with the letters of Cracknell, Davies, Miller and
/// Love. Centred orthorhombic and monoclinic lattices have none here: their letters change with the setting and the cell's shape.
fn special_points(bravais: &str) -> &'static [(&'static str, [f64; 3])] {
    match bravais {
        "cP" => &[("X", [0.5, 0.0, 0.0]), ("M", [0.5, 0.5, 0.0]), ("R", [0.5, 0.5, 0.5])],
        "cF" => &[("X", [1.0, 0.0, 0.0]), ("L", [0.5, 0.5, 0.5]), ("W", [1.0, 0.5, 0.0])],
        "cI" => &[("H", [1.0, 0.0, 0.0]), ("N", [0.5, 0.5, 0.0]), ("P", [0.5, 0.5, 0.5])],
        "tP" => &[
            ("X", [0.5, 0.0, 0.0]),
            ("M", [0.5, 0.5, 0.0]),
            ("Z", [0.0, 0.0, 0.5]),
            ("R", [0.5, 0.0, 0.5]),
            ("A", [0.5, 0.5, 0.5]),
        ],
        "tI" => &[("M", [0.0, 0.0, 1.0]), ("X", [0.5, 0.5, 0.0]), ("N", [0.5, 0.0, 0.5]), ("P", [0.5, 0.5, 0.5])],
        "hP" => &[
            ("M", [0.5, 0.0, 0.0]),
            ("K", [THIRD, THIRD, 0.0]),
            ("A", [0.0, 0.0, 0.5]),
            ("L", [0.5, 0.0, 0.5]),
            ("H", [THIRD, THIRD, 0.5]),
        ],
        "hR" => &[("T", [0.0, 0.0, 1.5]), ("F", [0.0, 0.5, 1.0]), ("L", [-0.5, 0.5, 0.5])],
        "oP" => &[
            ("X", [0.5, 0.0, 0.0]),
            ("Y", [0.0, 0.5, 0.0]),
            ("Z", [0.0, 0.0, 0.5]),
            ("S", [0.5, 0.5, 0.0]),
            ("T", [0.0, 0.5, 0.5]),
            ("U", [0.5, 0.0, 0.5]),
            ("R", [0.5, 0.5, 0.5]),
        ],
        _ => &[],
    }
}

/// The lines from Γ that every cubic lattice has.
const CUBIC_LINES: [(&str, [f64; 3]); 3] = [("Δ", [1.0, 0.0, 0.0]), ("Σ", [1.0, 1.0, 0.0]), ("Λ", [1.0, 1.0, 1.0])];

pub struct Stars<'a> {
    crystal: &'a Reduced,
    /// The primitive reciprocal vectors, without 2π.
    reciprocal: Mat3,
    images: Images,
    laue_group: Vec<Mat3>,
}

impl<'a> Stars<'a> {
    pub fn new(crystal: &'a Reduced) -> Self {
        let reciprocal = inverse(&crystal.cell.basis).transpose();
        Self { crystal, reciprocal, images: Images::new(&reciprocal), laue_group: crystal.laue_group() }
    }

    /// Of a wave vector in the primitive reciprocal cell: the member of its star, in the first Brillouin zone, that is the easiest
    /// to read. That one is in the conventional reciprocal cell.
    pub fn representative(&self, wave: &Vec3) -> Vec3 {
        let shortest = self.images.shortest(&(self.reciprocal * wave));
        let in_zone = points_within(&self.reciprocal, &shortest, shortest.norm() + SAME_WAVE);
        let conventional = in_zone.iter().map(|(_, vector)| self.crystal.conventional().tr_mul(vector));
        let star = conventional.cartesian_product(&self.laue_group).map(|(k, turn)| turn.tr_mul(&k));
        let ease = |k: &Vec3| (k.iter().filter(|&&x| x > -SAME_WAVE).count(), <[i64; 3]>::from(k.map(coarse)));
        star.max_by_key(ease).unwrap_or_default()
    }

    /// Of a representative.
    pub fn letter(&self, k: &Vec3) -> Option<String> {
        let to_primitive = inverse(&real(&self.crystal.to_conventional)).transpose();
        let is_it = |point: [f64; 3]| (self.representative(&(to_primitive * Vec3::from(point))) - k).amax() < SAME_WAVE;
        let points = [("Γ", [0.0; 3])].iter().chain(special_points(&self.crystal.bravais));
        let lines = CUBIC_LINES.iter().filter(|_| self.crystal.bravais.starts_with('c'));
        let on_line = || lines.clone().find(|(_, line)| Vec3::from(*line).cross(k).amax() < SAME_WAVE);
        points.clone().find(|(_, point)| is_it(*point)).or_else(on_line).map(|(letter, _)| (*letter).into())
    }
}
