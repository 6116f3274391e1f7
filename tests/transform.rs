//! Transformations against the published cases and their invariances.

mod common;

use common::*;
use xtalmatch::{Backend, Crystal, Mechanism, Norm, TransformOptions, Transformation, transform};

/// Atoms in the cell, travel, G₁, stretches, and the path's space group.
type Expected = (usize, f64, f64, [f64; 3], &'static [u16]);

/// The crystals, the paper's sizes, and the shortest mechanism.
const CASES: [([&str; 2], [usize; 3], Expected); 6] = [
    (["Fe_fcc", "Fe_bcc"], [180, 600, 1000], (6, 0.8726, 0.0921, [0.9428, 1.0, 1.1547], &[11])),
    (["Ti_hcp", "Ti_bcc"], [180, 600, 1000], (2, 0.6487, 0.0977, [0.9084, 0.9912, 1.1125], &[63])),
    (["CsCl_rocksalt", "CsCl_cscl"], [180, 600, 1000], (12, 1.8304, 0.1516, [0.8422, 0.9725, 1.0315], &[7])),
    (["SiC_rocksalt", "SiC_zincblende"], [180, 600, 1000], (2, 1.0064, 0.0721, [1.0765; 3], &[160])),
    (["ZnO_rocksalt", "ZnO_wurtzite"], [600, 2000, 2000], (12, 1.2323, 0.0672, [1.0536, 1.0739, 1.0739], &[144, 145])),
    (["C_graphite", "C_diamond"], [160, 1600, 3000], (8, 1.3258, 0.1751, [0.7517, 0.8358, 1.0236], &[7])),
];

fn run_with(names: [&str; 2], set: impl FnOnce(&mut TransformOptions)) -> Transformation {
    between(&names.map(asset), set)
}

fn between([initial, last]: &[Crystal; 2], set: impl FnOnce(&mut TransformOptions)) -> Transformation {
    let mut options = TransformOptions::default();
    options.search.backend = Backend::Cpu;
    set(&mut options);
    transform(initial, last, &options).unwrap()
}

#[track_caller]
fn assert_is(mechanism: &Mechanism, (atoms, travel, g1, stretches, groups): Expected) {
    assert_eq!(mechanism.species.len(), atoms);
    assert_near(mechanism.travel, travel, 3e-4);
    assert_near(mechanism.g1, g1, 1e-4);
    (0..3).for_each(|k| assert_near(mechanism.stretches[k], stretches[k], 1e-4));
    assert!(groups.contains(&mechanism.path_space_group.number));
}

/// The expected values are for cells of up to 24 atoms. Only graphite has shorter mechanisms in larger ones.
fn shortest_of_the_paper(result: &Transformation) -> &Mechanism {
    let larger = result.mechanisms.iter().take_while(|m| m.species.len() > 24).count();
    assert_eq!(larger > 0, result.initial.formula == "C");
    &result.mechanisms[larger]
}

fn search_alone(case: usize, backend: Backend, seed: u64) {
    let (names, sizes, expected) = CASES[case];
    let result = run_with(names, |options| {
        [options.search.atoms, options.search.mapped_atoms, options.search.starts] = sizes.map(Some);
        (options.exhaustive, options.search.backend, options.search.seed) = (Some(0), backend, seed);
    });
    assert_is(&result.mechanisms[0], expected);
    assert_eq!(result.mechanisms[0].found_by, ["search"]);
    assert_eq!((result.search.backend, result.search.starts, result.search.cpu_fallbacks), (backend, sizes[2], 0));
}

#[test]
fn the_search_alone_finds_each_case_with_five_seeds() {
    (0..30).for_each(|k| search_alone(k / 5, Backend::Cpu, k as u64 % 5));
}

#[test]
fn the_gpu_finds_the_same_mechanisms() {
    // A software adapter is slow, so this is one case, of two species. benches/compare.py runs all six.
    for backend in backends().into_iter().skip(1) {
        search_alone(3, backend, 0);
    }
}

#[test]
fn enumeration_finds_each_case_alone_and_with_the_search() {
    for ((names, sizes, expected), starts) in CASES.into_iter().flat_map(|case| [(case, Some(0)), (case, Some(200))]) {
        let result =
            run_with(names, |options| (options.search.atoms, options.search.starts) = (Some(sizes[0]), starts));
        assert_is(shortest_of_the_paper(&result), expected);
        assert!(result.mechanisms[0].found_by.contains(&"enumeration".into()));
        let coverage = result.enumeration;
        assert!(coverage.covered_atoms >= 24 && coverage.explored_atoms > coverage.covered_atoms);
    }
}

#[test]
fn a_cap_on_the_cell_brings_back_the_classic_paths() {
    let capped: [(usize, usize, Expected); 3] = [
        (0, 1, (1, 0.9767, 0.1730, [0.8165, 1.1547, 1.1547], &[139])),
        (2, 4, (4, 1.8825, 0.2720, [0.8422, 0.8422, 1.1911], &[59])),
        (5, 4, (4, 1.6518, 0.2873, [0.5940, 1.0236, 1.0577], &[12])),
    ];
    for ((case, cap, expected), starts) in capped.into_iter().flat_map(|row| [(row, Some(0)), (row, None)]) {
        let result = run_with(CASES[case].0, |o| {
            (o.search.atoms, o.max_cell, o.search.starts) = (Some(CASES[case].1[0]), Some(cap), starts)
        });
        assert_is(&result.mechanisms[0], expected);
        assert!(result.mechanisms.iter().chain(&result.alternatives).all(|m| m.species.len() <= cap));
    }
}

#[test]
fn the_ranking_depends_on_the_cell_size_and_the_grain() {
    let result = run_with(CASES[0].0, |options| options.search.starts = Some(0));
    let all: Vec<&Mechanism> = result.mechanisms.iter().chain(&result.alternatives).collect();
    for (atoms, travel) in [(1, 0.9767), (4, 0.9484), (5, 0.8836), (6, 0.8726)] {
        assert_near(all[result.best_by_size[atoms - 1] - 1].travel, travel, 3e-4);
    }
    let front: Vec<_> = result.front.iter().map(|number| all[number - 1]).collect();
    assert!(
        front.len() > 3
            && front.windows(2).all(|two| two[0].rms_strain < two[1].rms_strain && two[0].shuffle > two[1].shuffle)
    );
    assert!(
        all.iter().all(|m| front.iter().any(|f| f.rms_strain < m.rms_strain + 1e-5 && f.shuffle < m.shuffle + 1e-5))
    );

    for (case, grain, exhaustive, atoms, travel) in
        [(0, 5000, 12, 12, 1.2193), (0, 5000, 31, 31, 1.1331), (4, 180, 24, 8, 1.1017)]
    {
        let result = run_with(CASES[case].0, |o| {
            (o.grain, o.exhaustive, o.search.starts) = (Some(grain), Some(exhaustive), Some(0))
        });
        assert_eq!(result.mechanisms[0].species.len(), atoms);
        assert_near(result.mechanisms[0].travel, travel, 3e-4);
    }
}

#[test]
fn all_lists_every_strain_that_crystmatch_does() {
    let result = run_with(CASES[0].0, |o| (o.all, o.max_cell, o.max_rms_strain) = (true, Some(6), Some(0.17)));
    let strains: std::collections::BTreeSet<_> =
        result.mechanisms.iter().map(|m| (m.species.len(), (m.rms_strain * 1e4).round() as i32)).collect();
    let published = [
        (1, 1649),
        (3, 1379),
        (3, 1649),
        (4, 1165),
        (4, 1256),
        (4, 1649),
        (5, 989),
        (5, 1246),
        (5, 1554),
        (5, 1557),
        (5, 1649),
        (6, 952),
        (6, 1267),
        (6, 1678),
    ];
    assert_eq!(strains, published.into());
}

#[test]
fn the_best_mechanism_ignores_cell_origin_rotation_order_and_noise() {
    let mut rng = rng(0);
    for (names, sizes, expected) in CASES {
        for (noise, repeats) in [(0.0, [2, 1, 3]), (0.002, [3, 2, 2])] {
            let crystals = names.map(|name| disguised(&asset(name), repeats, noise, &mut rng));
            let result = between(&crystals, |options| {
                (options.search.atoms, options.search.starts) = (Some(sizes[0]), Some(20))
            });
            assert_is(shortest_of_the_paper(&result), expected);
            assert!((noise * 0.5..=noise * 2.0 + 1e-8).contains(&result.initial.largest_move));
        }
    }
    for (names, _, expected) in &CASES[..4] {
        let crystals = names.map(|name| disguised(&asset(name), [1, 2, 1], 0.0, &mut rng));
        assert_is(&between(&crystals, |options| options.exhaustive = Some(0)).mechanisms[0], *expected);
    }
}

#[test]
fn swapping_the_inputs_keeps_the_travel_and_a_crystal_is_no_distance_from_itself() {
    for ([a, b], ..) in CASES {
        let [there, back] = [[a, b], [b, a]].map(|names| run_with(names, |options| options.search.starts = Some(50)));
        for (there, back) in there.mechanisms.iter().zip(&back.mechanisms) {
            assert_eq!(there.travel, back.travel);
            assert_near(there.stretches[0] * back.stretches[2], 1.0, 1e-12);
        }
        let twins = [asset(a), disguised(&asset(a), [2, 1, 1], 0.0, &mut rng(1))];
        assert_eq!(between(&twins, |options| options.exhaustive = Some(0)).mechanisms[0].travel, 0.0);
    }
}

#[test]
fn iron_has_the_published_habit_planes_and_titanium_follows_burgers() {
    let crystallography = |case: usize, cap| {
        run_with(CASES[case].0, |o| (o.search.starts, o.max_cell) = (Some(0), Some(cap)))
            .mechanisms
            .remove(0)
            .crystallography
    };
    let sorted = |values: [f64; 3]| {
        let mut sizes = values.map(f64::abs);
        sizes.sort_by(f64::total_cmp);
        sizes
    };
    let iron = crystallography(0, 6);
    assert_eq!(iron.habit_planes.len(), 2);
    for plane in iron.habit_planes {
        assert!(plane.invariant);
        std::iter::zip(sorted(plane.initial.exact), [1.0, 1.0, 6f64.sqrt()]).for_each(|(a, b)| assert_near(a, b, 1e-4));
        assert_eq!(sorted(plane.initial.nearest.map(|x| x as f64)), [2.0, 2.0, 5.0]);
        assert_near(plane.initial.deviation_deg, 0.50, 0.005);
        assert_eq!(
            (plane.orientation.name.as_deref(), plane.orientation.deviation_deg),
            (Some("Kurdjumov–Sachs"), Some(0.0))
        );
        let angle_to = |name: &str| {
            plane.orientation.known.iter().find(|known| known.name.starts_with(name)).unwrap().deviation_deg
        };
        [("Nishiyama", 5.26), ("Pitsch", 5.26), ("Bain", 11.06)]
            .into_iter()
            .for_each(|(name, angle)| assert_near(angle_to(name), angle, 0.01));
    }

    let bain = crystallography(0, 1);
    assert_eq!(bain.rotation_free.name.as_deref(), Some("Bain"));
    assert_near(bain.cone_deg.unwrap(), 45.0, 1e-4);
    assert!(bain.habit_note.contains("cone"));

    let titanium = crystallography(1, 2);
    let [basal, image] = titanium.rotation_free.planes.map(|plane| plane.map(|x| x as f64));
    assert_eq!((basal.map(f64::abs), sorted(image)), ([0.0, 0.0, 1.0], [0.0, 1.0, 1.0]));
    assert_eq!(titanium.rotation_free.name.as_deref(), Some("Pitsch–Schrader"));
    assert!(titanium.habit_planes.iter().all(|plane| plane.orientation.name.as_deref() == Some("Burgers")));

    let carbide = crystallography(3, 2);
    assert!(carbide.habit_planes.is_empty() && carbide.habit_note.contains("All three stretches are equal"));
    assert_eq!(
        serde_json::from_str::<xtalmatch::Crystallography>(&serde_json::to_string(&carbide).unwrap()).unwrap(),
        carbide,
        "NaN would not survive"
    );
}

#[test]
fn as_given_measures_the_files_own_map() {
    let cube = [[4.0, 0.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, 4.0]];
    let pair =
        |from: [[f64; 3]; 2], to: [[f64; 3]; 2]| [from, to].map(|frac| Crystal::new(cube, &["Cu"; 2], &frac).unwrap());
    let given = |crystals| {
        between(&crystals, |o| (o.as_given, o.path) = (true, xtalmatch::PathShape::Straight)).mechanisms.remove(0)
    };
    // Each atom moves 0.2 Å about the centre of mass, one of them across the cell's face.
    let wrapped = given(pair([[0.02, 0.0, 0.0], [0.5, 0.5, 0.5]], [[0.92, 0.0, 0.0], [0.5, 0.5, 0.5]]));
    assert_near(wrapped.travel, 0.2, 1e-6);
    assert!(wrapped.warnings[0].contains("nearest image"));
    // These two pass 0.4 Å from each other, a third of the way along.
    let crossing = given(pair([[0.0; 3], [0.15, 0.1, 0.0]], [[0.0; 3], [-0.3, 0.1, 0.0]]));
    assert_near(crossing.closest_approach.distance, 0.4, 1e-3);
    assert!(crossing.warnings.iter().any(|warning| warning.contains("nearly collide")));
}

#[test]
fn the_papers_other_settings_work() {
    let squared = run_with(CASES[0].0, |options| (options.cost, options.max_cell) = (Norm::L2, Some(12)));
    assert!(squared.mechanisms.windows(2).all(|two| two[0].rms_travel <= two[1].rms_travel + 1e-6));
    let plain = run_with(CASES[0].0, |options| options.max_cell = Some(12));
    assert!(plain.mechanisms.iter().all(|m| m.rms_travel >= squared.mechanisms[0].rms_travel - 1e-6));
    assert!(squared.search.median_cost > plain.search.median_cost, "an rms is more than a mean");

    let median = |core, deform| {
        run_with(CASES[3].0, |o| (o.core, o.deform, o.exhaustive) = (core, deform, Some(0))).search.median_cost.unwrap()
    };
    assert!(median(1.0, 0.0) > median(0.0, 0.0) + 0.005);
    assert!(median(0.3, 0.3) < median(0.3, 0.05) && median(0.3, 0.05) < median(0.3, 0.0));
    let cramped =
        run_with(CASES[3].0, |options| (options.search.mapped_atoms, options.search.starts) = (Some(190), Some(20)));
    assert!(cramped.warnings[0].contains("--mapped-atoms"));
}
