//! The near periods against every finer lattice, on noisy supercells.

use itertools::{Itertools, iproduct};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{NearPeriod, NearPeriods};
use crate::crystal::lattice::Images;
use crate::crystal::{Crystal, Reduced, sublattice};
use crate::math::{Mat3, Vec3, inverse, real, stretches};
use crate::testing::{noisy, random_crystal, random_vector};

/// The mean distance from a translated atom to the nearest atom of its element, in Å.
fn mean_miss(crystal: &Crystal, translation: Vec3) -> f64 {
    let images = Images::new(&crystal.basis);
    let miss = |atom: usize| {
        let apart =
            crystal.atoms_of(crystal.species[atom]).map(|other| crystal.frac[atom] + translation - crystal.frac[other]);
        apart.map(|frac| images.shortest(&(crystal.basis * frac)).norm()).fold(f64::MAX, f64::min)
    };
    (0..crystal.len()).map(miss).sum::<f64>() / crystal.len() as f64
}

#[test]
fn every_lattice_that_misses_by_twice_the_travel_is_a_period_and_strain_bounds_its_shape() {
    let (mut rng, mut finer) = (Pcg64::seed_from_u64(0), 0);
    for (copies, travel) in iproduct!([2, 3, 4, 6], [0.05, 0.1, 0.2, 0.4]) {
        let form = sublattice::all_of_index(copies).nth(rng.random_range(0..7)).unwrap();
        let ideal = random_crystal(&mut rng, &["Mg", "O"], None).cell.supercell(&form);
        let crystal = Reduced::new(&noisy(&ideal, travel, &mut rng), 1e-3).cell;
        let periods = NearPeriods::of(&crystal, [travel, f64::INFINITY], 8.0, crystal.len(), 1.0);
        // A finer lattice is given by the reflections that it keeps.
        for kept in (2..=copies).filter(|index| copies % index == 0).flat_map(sublattice::all_of_index) {
            let translations =
                sublattice::cosets(&kept.transpose()).map(|n| inverse(&real(&kept)).transpose() * real(&n));
            let worst_miss = translations.map(|translation| mean_miss(&crystal, translation)).fold(0.0, f64::max);
            let is_it =
                |period: &&NearPeriod| sublattice::hermite(&period.cell.transpose()) == sublattice::hermite(&kept);
            let listed = periods.list.iter().find(is_it);
            assert!(
                listed.map_or(worst_miss > 2.0 * travel, |period| period.mean_miss <= worst_miss),
                "{kept} misses by {worst_miss}"
            );
            finer += usize::from(worst_miss <= 2.0 * travel);
        }

        let deformation = Mat3::identity() + Mat3::from_fn(|_, _| travel * rng.random_range(-0.5..0.5));
        let deformed = Crystal { basis: deformation * crystal.basis, ..crystal.clone() };
        let after = NearPeriods::of(&deformed, [0.0; 2], 8.0, 1, 1.0).list[0].shape;
        let [low, _, high] = stretches(&(deformation / deformation.determinant().cbrt())).map(|s| s.ln() as f32);
        let changes = after.iter().zip(periods.list[0].shape).map(|(after, before)| after - before).collect_vec();
        assert!(changes.iter().all(|change| (low - 1e-5..high + 1e-5).contains(change)), "{changes:?}");
    }
    assert!(finer >= 16, "{finer}");
}

#[test]
fn a_shuffle_at_the_limit_on_each_move_keeps_its_period_and_a_longer_one_loses_it() {
    let (mut rng, max_move) = (Pcg64::seed_from_u64(1), 0.2);
    for _ in 0..8 {
        let form = sublattice::all_of_index(2).nth(rng.random_range(0..7)).unwrap();
        let ideal = random_crystal(&mut rng, &["Mg", "O"], None).cell.supercell(&form);
        let direction = inverse(&ideal.basis) * random_vector(&mut rng, 1.0).normalize();
        // The two copies of one atom move apart, and the crystal is stretched by 5%, which the travel allows.
        let has_period = |shuffle: f64| {
            let mut crystal = Crystal { basis: ideal.basis * 1.05, ..ideal.clone() };
            crystal.frac[0] += direction * shuffle;
            crystal.frac[1] -= direction * shuffle;
            !NearPeriods::of(&crystal, [0.4, max_move], 8.0, crystal.len(), 1.0).of_index(2).is_empty()
        };
        assert!(has_period(max_move) && !has_period(1.5 * max_move));
    }
}
