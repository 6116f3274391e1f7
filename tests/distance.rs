//! Distances against their definitions and invariances.

mod common;

use common::*;
use nalgebra::{Matrix3, Vector3};
use rand::RngExt;
use xtalmatch::{Crystal, DistanceOptions, Distances, PairDistance, distance};

fn measure(crystals: &[Crystal], set: impl FnOnce(&mut DistanceOptions)) -> Distances {
    let mut options = DistanceOptions::default();
    set(&mut options);
    distance(crystals, &options).unwrap()
}

fn pair(a: &Crystal, b: &Crystal) -> PairDistance {
    measure(&[a.clone(), b.clone()], |_| {}).pairs.remove(0)
}

#[test]
fn disguises_are_at_no_distance_and_noise_makes_no_jump() {
    let mut rng = rng(0);
    let mut crystals: Vec<Crystal> = ["Fe_bcc", "ZnO_wurtzite", "C_graphite", "ZrO2_cubic", "SiC_6H"].map(asset).into();
    crystals
        .extend([&["Si"; 5][..], &["Ti", "O", "O", "Ti", "O", "O"]].map(|species| random_crystal(species, &mut rng)));
    for crystal in crystals {
        let clean = pair(&crystal, &disguised(&crystal, [2, 3, 1], 0.0, &mut rng));
        assert_eq!((clean.travel, clean.metric), (Some(0.0), Some(0.0)));
        let [first, second] = [[2, 2, 2], [3, 1, 1]].map(|repeats| disguised(&crystal, repeats, 0.02, &mut rng));
        let noisy = pair(&crystal, &first);
        assert!((0.015..=0.02).contains(&noisy.travel.unwrap()) && noisy.metric < Some(0.02), "{noisy:?}");
        // Their common cell is larger than either, and than any that is enumerated by default.
        assert!(pair(&first, &second).travel.is_some_and(|travel| travel < 0.04));
    }
}

#[test]
fn the_papers_pairs_have_the_travel_of_their_transformations() {
    let cases = [
        ("Fe_fcc", "Fe_bcc", 180, 0.8726),
        ("Ti_hcp", "Ti_bcc", 180, 0.6487),
        ("CsCl_rocksalt", "CsCl_cscl", 180, 1.8304),
        ("SiC_rocksalt", "SiC_zincblende", 180, 1.0064),
        ("ZnO_rocksalt", "ZnO_wurtzite", 600, 1.2323),
        ("C_graphite", "C_diamond", 160, 1.3123),
    ];
    for (a, b, grain, travel) in cases {
        let [there, back] =
            [[a, b], [b, a]].map(|names| measure(&names.map(asset), |options| options.grain = grain).pairs.remove(0));
        assert_eq!(there, back);
        assert_near(there.travel.unwrap(), travel, 3e-4);
        assert_near(there.metric.unwrap(), there.g1.unwrap().exp(), 1e-12);
    }
}

#[test]
fn the_closed_forms_agree_with_direct_sums_over_a_large_ball() {
    for (a, b, largest) in [("Fe_fcc", "Fe_bcc", 1), ("Fe_fcc", "Fe_bcc", 24), ("C_diamond", "C_graphite", 24)] {
        let result = measure(&[asset(a), asset(b)], |options| {
            (options.exhaustive, options.sizes) = (Some(largest), vec![200_000])
        });
        let (m, row) = (result.mechanism.unwrap(), &result.sizes[0]);
        let [from, to] = [m.initial.lattice, m.r#final.lattice].map(Matrix3::from);
        let radius = (row.atoms as f64 * from.determinant() / m.species.len() as f64 / 4.18879).cbrt();
        let reach =
            from.try_inverse().unwrap().row_iter().map(|row| (row.norm() * radius) as i32 + 2).collect::<Vec<_>>();
        let mut moves = Vec::new();
        for (x, y) in (-reach[0]..=reach[0]).flat_map(|x| (-reach[1]..=reach[1]).map(move |y| (x, y))) {
            for cell in (-reach[2]..=reach[2]).map(|z| Vector3::new(x, y, z).cast::<f64>()) {
                let ends = m
                    .initial
                    .frac
                    .iter()
                    .zip(&m.r#final.frac)
                    .map(|(&i, &f)| (from * (cell + Vector3::from(i)), to * (cell + Vector3::from(f))));
                moves.extend(ends.filter(|(start, _)| start.norm() < radius).map(|(start, end)| (end - start).norm()));
            }
        }
        let (n, d1, squares) =
            (moves.len() as f64, moves.iter().sum::<f64>(), moves.iter().map(|d| d * d).sum::<f64>());
        assert_near(d1 / n / (row.d1 / row.atoms as f64), 1.0, 2e-3);
        // At this size the shuffle still adds about 1%.
        assert_near(d1 / n.powf(4.0 / 3.0) / m.g1, 1.0, 0.02);
        assert_near(squares / (m.g2 * n.powf(5.0 / 3.0) + m.k2 * n), 1.0, 2e-3);
        assert_near(squares / n / (row.d2.powi(2) / row.atoms as f64), 1.0, 3e-3);
        if largest == 1 {
            assert_near(m.g1, 0.173, 5e-4);
        }
    }
}

#[test]
fn the_triangle_inequality_holds_on_twenty_structures() {
    let mut rng = rng(1);
    let crystals: Vec<Crystal> = (0..20).map(|k| random_crystal(&vec!["Si"; [2, 4, 4, 8][k % 4]], &mut rng)).collect();
    let mut travel = [[0.0; 20]; 20];
    for pair in measure(&crystals, |options| options.exhaustive = Some(8)).pairs {
        (travel[pair.a][pair.b], travel[pair.b][pair.a]) = (pair.travel.unwrap(), pair.travel.unwrap());
    }
    for (a, b, c) in (0..8000).map(|k| (k % 20, k / 20 % 20, k / 400)) {
        assert!(travel[a][c] <= travel[a][b] + travel[b][c] && (a == c || travel[a][c] > 0.1), "{a} {b} {c}");
    }
}

#[test]
fn within_finds_planted_duplicates_whatever_the_order() {
    let mut rng = rng(2);
    let originals: Vec<Crystal> = (0..60).map(|k| random_crystal(&["Mg", "O"].repeat(2 + k % 5), &mut rng)).collect();
    let copies: Vec<Crystal> = originals[..20]
        .iter()
        .zip(0..)
        .map(|(crystal, k)| disguised(crystal, [1 + k % 2, 1, 1], 0.03, &mut rng))
        .collect();
    let mut all = [originals, copies].concat();
    let planted: Vec<Vec<usize>> = (0..20).map(|k| vec![k, 60 + k]).collect();
    assert_eq!(measure(&all, |options| options.within = Some(0.1)).groups, planted);
    all.reverse();
    let mut reversed: Vec<Vec<usize>> = measure(&all, |options| options.within = Some(0.1))
        .groups
        .iter()
        .map(|g| g.iter().rev().map(|k| 79 - k).collect())
        .collect();
    reversed.sort();
    assert_eq!(reversed, planted);
}

#[test]
fn within_lists_exactly_the_pairs_of_the_full_table_that_are_near() {
    let mut rng = rng(3);
    let seed = random_crystal(&["Si"; 2], &mut rng);
    let crystals: Vec<Crystal> =
        (0..12).map(|k| disguised(&seed, [1 + k % 2, 1, 1], 0.04 * k as f64, &mut rng)).collect();
    let full = measure(&crystals, |options| options.exhaustive = Some(8)).pairs;
    for within in [0.08, 0.2, 0.35] {
        let near = measure(&crystals, |options| (options.within, options.exhaustive) = (Some(within), Some(8))).pairs;
        assert!(!near.is_empty() && near.len() < full.len());
        assert_alike(&near, &full.iter().filter(|pair| pair.travel <= Some(within)).cloned().collect::<Vec<_>>());
    }
}

/// The same pairs, and the same travels within a percent.
fn assert_alike(found: &[PairDistance], wanted: &[PairDistance]) {
    let ends = |pairs: &[PairDistance]| pairs.iter().map(|pair| (pair.a, pair.b)).collect::<Vec<_>>();
    assert_eq!(ends(found), ends(wanted));
    for (found, wanted) in found.iter().zip(wanted) {
        assert_near(found.travel.unwrap(), wanted.travel.unwrap(), 0.01 * wanted.travel.unwrap() + 1e-6);
    }
}

/// Strained, noisy copies of a few crystals in other cells. Some are larger, mirrored or of other elements.
fn noisy_set(seed: u64, noise: f64) -> Vec<Crystal> {
    let mut rng = rng(seed);
    let rocksalt =
        Crystal::new([[0.0, 2.1, 2.1], [2.1, 0.0, 2.1], [2.1, 2.1, 0.0]], &["Mg", "O"], &[[0.0; 3], [0.5; 3]]);
    let seeds =
        [rocksalt.unwrap(), random_crystal(&["Mg", "O"], &mut rng), random_crystal(&["Mg", "O", "Mg", "O"], &mut rng)];
    let copy = |k: usize| {
        let seed = &seeds[k % 3];
        let repeats = [[1, 1, 1], [2, 1, 1], [1, 1, 2], [1, 3, 1]]
            [rng.random_range(0..if seed.frac().len() > 2 { 3 } else { 4 })];
        let copy = disguised(seed, repeats, noise * rng.random::<f64>(), &mut rng);
        let strain = Matrix3::identity() + Matrix3::from_fn(|_, _| noise * rng.random_range(-0.06..0.06));
        let (scale, hand) =
            ([1.0, 1.0, 1.0, 1.1][rng.random_range(0..4)], if rng.random_bool(0.3) { -1.0 } else { 1.0 });
        let renamed = rng.random_bool(0.25);
        let species: Vec<&str> = copy
            .species()
            .into_iter()
            .map(|one| {
                if !renamed {
                    one
                } else if one == "O" {
                    "Ca"
                } else {
                    "S"
                }
            })
            .collect();
        let frac: Vec<[f64; 3]> = copy.frac().iter().map(|frac| frac.map(|x| x * hand)).collect();
        Crystal::new((strain * Matrix3::from(copy.lattice()) * scale).into(), &species, &frac).unwrap()
    };
    (0..15).map(copy).collect()
}

#[test]
fn the_screen_drops_no_pair_of_a_symmetric_crystal_whose_lattice_vectors_tie() {
    let mut rng = rng(7);
    for name in ["C_graphite", "ZnO_wurtzite", "Ti_hcp", "Fe_fcc", "Fe_bcc"] {
        let copy = |k: usize| {
            let copy = disguised(&asset(name), [1; 3], if k.is_multiple_of(2) { 0.0 } else { 0.03 }, &mut rng);
            let size = if k.is_multiple_of(2) { 1.0 + 0.002 * k as f64 } else { 1.0 };
            Crystal::new((Matrix3::from(copy.lattice()) * size).into(), &copy.species(), &copy.frac()).unwrap()
        };
        let crystals: Vec<Crystal> = (0..8).map(copy).collect();
        assert_eq!(measure(&crystals, |options| options.within = Some(0.1)).pairs.len(), 28, "{name}");
    }
}

#[test]
fn unique_and_against_say_what_the_list_of_pairs_says() {
    let crystals = [noisy_set(100, 0.1), noisy_set(101, 0.1)].concat();
    let all = measure(&crystals, |options| options.within = Some(0.1));
    let unique = measure(&crystals, |options| options.unique = true);
    let is_first = |k: &usize| all.groups.iter().all(|group| !group[1..].contains(k));
    assert!(unique.pairs.is_empty() && all.groups.len() > 2 && unique.groups == all.groups);
    assert_eq!(unique.unique, Some((0..30).filter(is_first).collect()));

    let against = measure(&crystals, |options| options.references = 22);
    let across: Vec<PairDistance> = all.pairs.into_iter().filter(|pair| pair.a < 8 && pair.b >= 8).collect();
    let nearest = |input: usize| {
        let own = across.iter().filter(|pair| pair.a == input);
        own.min_by(|p, q| p.travel.unwrap().total_cmp(&q.travel.unwrap())).map(|pair| pair.b)
    };
    let novel: Vec<usize> = (0..8).filter(|&input| nearest(input).is_none()).collect();
    assert!((1..8).contains(&novel.len()) && against.pairs == across);
    assert_eq!((against.nearest, against.novel), (Some((0..8).map(nearest).collect()), Some(novel)));
}

#[test]
fn blocks_make_up_the_whole_result() {
    let (crystals, mut options) = (noisy_set(102, 0.1), DistanceOptions::default());
    options.within = Some(0.1);
    let whole = distance(&crystals, &options).unwrap();
    let blocks = [0..9, 12..15].map(|rows| xtalmatch::distance_block(&crystals, &options, rows).unwrap());
    options.search.resume = blocks.into();
    assert_eq!(distance(&crystals, &options).unwrap(), whole);
    let refusal = distance(&crystals[1..], &options).unwrap_err().to_string();
    assert!(refusal.contains("the set of inputs is not the one"), "{refusal}");
}

#[test]
fn a_pair_of_a_set_says_what_was_covered() {
    let mut rng = rng(5);
    let crystals = [4, 6, 47].map(|atoms| random_crystal(&vec!["Si"; atoms], &mut rng));
    let result = measure(&crystals, |options| options.effort = 0.1);
    assert!(result.pairs[0].complete && result.pairs[0].covered_atoms >= Some(24));
    assert!(!result.pairs[2].complete && result.pairs[2].covered_atoms == Some(0));
    assert!(result.warnings[0].contains("too large to enumerate in full"));
}

#[test]
fn noisy_supercells_with_no_common_cell_are_undecided_and_the_advice_is_true() {
    let mut rng = rng(3);
    let crystals = [3, 4, 5].map(|n| disguised(&asset("CsCl_cscl"), [n; 3], 0.03, &mut rng));
    let result = measure(&crystals, |options| options.unique = true);
    assert_eq!(result.undecided, [0, 1, 2]);
    assert!(result.warnings[0].contains("--symprec 0.1"));
    let looser = measure(&crystals, |options| (options.unique, options.search.symprec) = (true, 0.1));
    assert_eq!((looser.unique, looser.undecided), (Some(vec![0]), vec![]));

    let mut hints = 0;
    for step in 0..40 {
        let crystal = disguised(&asset("CsCl_cscl"), [4; 3], 0.01 + 0.001 * f64::from(step), &mut rng);
        let Some(hint) = xtalmatch::info(&crystal, None).unwrap().hint else { continue };
        let words: Vec<&str> = hint.split(' ').collect();
        let atoms = xtalmatch::info(&crystal, words[1].parse().ok()).unwrap().primitive_atoms;
        assert_eq!(atoms.to_string(), words[words.len() - 2], "{hint}");
        hints += 1;
    }
    assert!(hints > 5);
}

#[test]
fn volume_and_elements_can_be_ignored() {
    let crystals = ["ZnO_rocksalt", "SiC_rocksalt", "ZrO2_cubic"].map(asset);
    assert!(measure(&crystals, |_| {}).pairs.iter().all(|pair| !pair.comparable && pair.travel.is_none()));
    let anonymous = measure(&crystals, |options| options.anonymous = true).pairs;
    assert_near(anonymous[0].g1.unwrap(), 0.75 * (4.05f64.powi(3) / 8.0 / 4.18879).cbrt() * (4.28 / 4.05 - 1.0), 1e-6);
    assert!(!anonymous[1].comparable);
    assert_eq!(
        measure(&crystals[..2], |options| (options.anonymous, options.ignore_volume) = (true, true)).pairs[0].travel,
        Some(0.0)
    );

    let original = random_crystal(&["Ba", "Ti", "O", "O"], &mut rng(4));
    let renamed = Crystal::new(original.lattice(), &["Zr", "C", "U", "U"], &original.frac()).unwrap();
    let found = measure(&[original, renamed], |options| options.anonymous = true).pairs.remove(0);
    assert_eq!((found.travel, &found.pairing["Ba"][..], &found.pairing["O"][..]), (Some(0.0), "Zr", "U"));
}
