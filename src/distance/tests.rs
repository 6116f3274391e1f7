//! The index and the near periods against an enumeration of every pair, which uses neither.

use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{DistanceOptions, PairDistance, Question, distance, with_comparer};
use crate::crystal::Crystal;
use crate::math::{IMat3, IVec3, Mat3};
use crate::testing::{noisy, random_crystal};

/// Strained, noisy supercells of a few crystals. Some are larger, mirrored or of other elements.
fn noisy_set(rng: &mut Pcg64, noise: f64) -> Vec<Crystal> {
    let rocksalt =
        Crystal::new([[0.0, 2.1, 2.1], [2.1, 0.0, 2.1], [2.1, 2.1, 0.0]], &["Mg", "O"], &[[0.0; 3], [0.5; 3]]);
    let [small, large] = [1, 2].map(|units| random_crystal(rng, &["Mg", "O"].repeat(units), None).cell);
    let seeds = [rocksalt.unwrap(), small, large];
    let copy = |seed: &Crystal| {
        let repeats =
            IVec3::repeat(1) + IVec3::ith(rng.random_range(0..3), rng.random_range(0..=4 / seed.len() as i64));
        let copy = noisy(&seed.supercell(&IMat3::from_diagonal(&repeats)), noise * rng.random::<f64>(), rng);
        let strain = Mat3::identity() + Mat3::from_fn(|_, _| noise * rng.random_range(-0.06..0.06));
        let scale = [1.0, 1.0, 1.0, 1.1][rng.random_range(0..4)] * if rng.random_bool(0.3) { -1.0 } else { 1.0 };
        let [cation, anion] = if rng.random_bool(0.25) { ["S", "Ca"] } else { ["Mg", "O"] };
        let species = copy.species().into_iter().map(|one| if one == "O" { anion } else { cation }).collect_vec();
        Crystal::new((strain * copy.basis * scale).into(), &species, &copy.frac()).unwrap()
    };
    seeds.iter().cycle().take(15).map(copy).collect()
}

#[test]
fn the_screen_drops_no_pair_of_any_kind_of_comparison() {
    for kind in 0..8 {
        let (mut rng, mut listed) = (Pcg64::seed_from_u64(kind), 0);
        for within in [0.05, 0.1, 0.2, 0.3, 0.5] {
            let crystals = noisy_set(&mut rng, within);
            let mut options = DistanceOptions { within: Some(within), exhaustive: Some(24), ..Default::default() };
            [options.anonymous, options.ignore_volume, options.mirror] = [1, 2, 4].map(|bit| kind & bit != 0);
            let unscreened = with_comparer(&crystals, &options, |comparer| {
                let pairs =
                    (0..crystals.len()).array_combinations().map(|[a, b]| PairDistance { a, b, ..Default::default() });
                let comparable = pairs.filter(|pair| comparer.members[pair.a].class == comparer.members[pair.b].class);
                let measured = comparable.map(|pair| comparer.enumerated(pair, Question::Distance).unwrap().0);
                Ok(measured.filter(|pair| pair.travel.is_some()).collect_vec())
            });
            for (found, wanted) in distance(&crystals, &options).unwrap().pairs.iter().zip_eq(unscreened.unwrap()) {
                assert_eq!((found.a, found.b), (wanted.a, wanted.b));
                assert!((found.travel.unwrap() - wanted.travel.unwrap()).abs() <= 0.01 * wanted.travel.unwrap() + 1e-6);
                listed += 1;
            }
        }
        assert!(listed >= 10, "{listed}");
    }
}
