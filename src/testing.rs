//! Random crystals for the property tests.

use rand::RngExt;
use rand_pcg::Pcg64;

use crate::crystal::{Crystal, Reduced};
use crate::math::{Mat3, Vec3, inverse};

/// A triclinic crystal with 12 to 16 Å³ for each atom, or with `volume`.
pub fn random_crystal(rng: &mut Pcg64, species: &[&str], volume: Option<f64>) -> Reduced {
    loop {
        let basis = Mat3::identity() + Mat3::from_fn(|_, _| rng.random_range(-0.3..0.3));
        let volume = volume.unwrap_or_else(|| rng.random_range(12.0..16.0));
        let basis = basis * (volume * species.len() as f64 / basis.determinant()).cbrt();
        let frac: Vec<[f64; 3]> = species.iter().map(|_| [(); 3].map(|()| rng.random_range(0.0..1.0))).collect();
        if let Some(crystal) =
            Crystal::new(basis.into(), species, &frac).ok().filter(|crystal| crystal.closest_pair().0 > 1.5)
        {
            return Reduced::new(&crystal, 0.01);
        }
    }
}

/// A vector of at most this length, from a uniform distribution.
pub fn random_vector(rng: &mut Pcg64, length: f64) -> Vec3 {
    std::iter::repeat_with(|| Vec3::from_fn(|_, _| rng.random_range(-1.0..1.0))).find(|v| v.norm() < 1.0).unwrap()
        * length
}

/// The crystal with each atom moved by `noise` Å.
pub fn noisy(crystal: &Crystal, noise: f64, rng: &mut Pcg64) -> Crystal {
    let moved = |frac| frac + inverse(&crystal.basis) * random_vector(rng, 1.0).normalize() * noise;
    Crystal { frac: crystal.frac.iter().map(moved).collect(), ..crystal.clone() }
}
