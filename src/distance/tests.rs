//! The index and the near periods against an enumeration of every pair, which uses neither.

use itertools::Itertools;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{DistanceOptions, Parents, Question, distance, with_comparer};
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
                    (0..crystals.len()).array_combinations().map(|ends| comparer.pair(ends, Question::Distance));
                let measured =
                    pairs.filter(|pair| pair.entry().comparable).map(|pair| pair.enumerated(pair.entry()).unwrap().0);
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

/// Orderings and noisy copies on one parent, in two cells and both hands, some of which are near one another.
fn decorations(parent: &Crystal, elements: [&str; 2], rng: &mut Pcg64) -> Vec<Crystal> {
    let mut all = Vec::new();
    for repeats in [[2, 2, 2], [2, 2, 2], [2, 2, 2], [4, 2, 1]] {
        let cell = parent.supercell(&IMat3::from_diagonal(&repeats.into()));
        let mut species = (0..cell.len()).map(|atom| elements[usize::from(atom < 2)]).collect_vec();
        species.shuffle(rng);
        let base = noisy(&Crystal::new(cell.lattice(), &species, &cell.frac()).unwrap(), 0.15, rng);
        for (noise, copies) in [(0.02, 1), (0.06, 2), (0.09, 1)] {
            let copy = noisy(&base.supercell(&IMat3::from_diagonal(&IVec3::new(1, 1, copies))), noise, rng);
            let strain = Mat3::identity() + Mat3::from_fn(|_, _| rng.random_range(-0.004..0.004));
            all.push(Crystal { basis: strain * copy.basis * if rng.random_bool(0.3) { -1.0 } else { 1.0 }, ..copy });
        }
    }
    all
}

#[test]
fn parents_drop_no_pair_that_a_comparison_finds() {
    let fcc = Crystal::new([[0.0, 2.0, 2.0], [2.0, 0.0, 2.0], [2.0, 2.0, 0.0]], &["Cu"], &[[0.0; 3]]);
    let hexagon = [[3.0, 0.0, 0.0], [-1.5, 6.75_f64.sqrt(), 0.0], [0.0, 0.0, 4.8]];
    let hcp = Crystal::new(hexagon, &["Cu"; 2], &[[1.0 / 3.0, 2.0 / 3.0, 0.25], [2.0 / 3.0, 1.0 / 3.0, 0.75]]);
    let strained = Crystal::new([[2.6, 0.0, 0.0], [0.03, 2.65, 0.0], [0.0, 0.0, 2.7]], &["Cu"], &[[0.0; 3]]);
    let cases = itertools::iproduct!([fcc, hcp, strained].map(Result::unwrap), [["Cu", "Cu"], ["Cu", "Au"]]);
    for (seed, (parent, elements)) in cases.enumerate() {
        let crystals = decorations(&parent, elements, &mut Pcg64::seed_from_u64(seed as u64));
        let options =
            DistanceOptions { within: Some(0.1), max_move: Some(0.5), mirror: seed % 3 == 0, ..Default::default() };
        let (placed, wanted) = with_comparer(&crystals, &options, |comparer| {
            let parents = Parents::of(comparer.members, &options);
            let is_near = |ends: &[usize; 2]| comparer.pair(*ends, Question::Distance).answer().unwrap().0.is_near();
            let placed = (0..crystals.len()).filter_map(|member| parents.placement(member)).count();
            Ok((placed, (0..crystals.len()).array_combinations().filter(is_near).collect_vec()))
        })
        .unwrap();
        let found = distance(&crystals, &options).unwrap().pairs.iter().map(|pair| [pair.a, pair.b]).collect_vec();
        assert!(placed >= 8 && (2..50).contains(&wanted.len()), "case {seed}: {placed} placed, {} near", wanted.len());
        assert_eq!(found, wanted, "case {seed}");
    }
}

#[test]
fn two_near_sheets_that_fit_only_their_own_cell_are_compared_in_full() {
    let sheet = |edge: f64| {
        let lattice = [[edge, 0.0, 0.0], [-edge / 2.0, edge * 0.75f64.sqrt(), 0.0], [0.0, 0.0, 20.0]];
        Crystal::new(lattice, &["B", "N"], &[[0.0, 0.0, 0.5], [1.0 / 3.0, 2.0 / 3.0, 0.5]]).unwrap()
    };
    let options = DistanceOptions { within: Some(0.1), max_move: Some(0.5), ..Default::default() };
    let result = distance(&[2.5, 2.505, 2.51].map(sheet), &options).unwrap();
    assert_eq!(result.pairs.iter().map(|pair| pair.complete).collect_vec(), [true; 3]);
    assert!(result.warnings.is_empty(), "{:?}", result.warnings);
}
