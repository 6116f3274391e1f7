//! Bonds against textbook coordination numbers, and paths against direct sums.

mod common;

use common::*;
use nalgebra::{Matrix3, Vector3};
use xtalmatch::{Crystal, Mechanism, PathShape, TransformOptions, Transformation, transform};

fn solved(ends: [&Crystal; 2], set: impl FnOnce(&mut TransformOptions)) -> Transformation {
    let mut options = TransformOptions::default();
    options.search.starts = Some(0);
    set(&mut options);
    transform(ends[0], ends[1], &options).unwrap()
}

fn as_given(ends: [&Crystal; 2], shape: PathShape) -> Mechanism {
    solved(ends, |options| (options.as_given, options.path) = (true, shape)).mechanisms.remove(0)
}

#[test]
fn coordination_is_the_textbooks_in_any_cell_and_with_noise() {
    // Each pair of elements, and its bonds for each atom of the first.
    let crystals: [(Crystal, &[(&str, f64)]); 25] = [
        (asset("Fe_fcc"), &[("Fe Fe", 6.0)]),
        (asset("Fe_bcc"), &[("Fe Fe", 4.0)]),
        (asset("Ti_hcp"), &[("Ti Ti", 6.0)]),
        (asset("Ti_bcc"), &[("Ti Ti", 4.0)]),
        (asset("C_graphite"), &[("C C", 1.5)]),
        (asset("C_diamond"), &[("C C", 2.0)]),
        (asset("CsCl_cscl"), &[("Cl Cs", 8.0)]),
        (asset("CsCl_rocksalt"), &[("Cl Cs", 6.0)]),
        (asset("SiC_rocksalt"), &[("C Si", 6.0)]),
        (asset("ZnO_wurtzite"), &[("O Zn", 4.0)]),
        (asset("ZrO2_cubic"), &[("O Zr", 4.0)]),
        (crystal("Si_clathrate"), &[("Si Si", 2.0)]),
        (crystal("BN_hexagonal"), &[("B N", 3.0)]),
        (crystal("Al2O3"), &[("O Al", 4.0)]),
        (crystal("Cr2O3"), &[("O Cr", 4.0)]),
        (crystal("GaN"), &[("N Ga", 4.0)]),
        (crystal("TiN"), &[("N Ti", 6.0)]),
        (crystal("CoSi2"), &[("Si Co", 4.0)]),
        (crystal("SrTiO3"), &[("O Ti", 2.0), ("O Sr", 4.0)]),
        (crystal("HfO2_up"), &[("O Hf", 3.5)]),
        (crystal("SiO2_stishovite"), &[("O Si", 3.0)]),
        (crystal("MoS2_1Tp_c20"), &[("S Mo", 3.0)]),
        (crystal("CaCO3_calcite"), &[("C O", 3.0), ("O Ca", 2.0)]),
        (crystal("CaCO3_aragonite"), &[("C O", 3.0), ("O Ca", 3.0)]),
        (crystal("Mg2SiO4_forsterite"), &[("O Mg", 3.0), ("O Si", 1.0)]),
    ];
    let mut rng = rng(0);
    for (crystal, expected) in crystals {
        for form in [crystal.clone(), disguised(&crystal, [2, 1, 2], 0.02, &mut rng)] {
            let bonds = as_given([&form, &form], PathShape::Auto).bonds.unwrap();
            let atoms = |element: &str| form.species().iter().filter(|&&symbol| symbol == element).count() as f64;
            let found = bonds
                .by_elements
                .iter()
                .map(|pair| (pair.elements.join(" "), pair.kept as f64 / atoms(&pair.elements[0])));
            let expected: Vec<_> = expected.iter().map(|&(pair, count)| (pair.to_owned(), count)).collect();
            assert_eq!(found.collect::<Vec<_>>(), expected, "{}", crystal.name());
        }
    }
}

#[test]
fn a_warm_body_centred_metal_keeps_about_eight_neighbours() {
    let warm = crystal("Ti_bcc_warm");
    let bonds = as_given([&warm; 2], PathShape::Auto).bonds.unwrap();
    assert_near(2.0 * bonds.kept as f64 / warm.frac().len() as f64, 8.0, 0.2);
}

#[test]
fn calcites_broken_carbonates_are_counted_and_its_paths_do_not_collide() {
    let ends = ["CaCO3_calcite", "CaCO3_aragonite"].map(crystal);
    let [curved, straight] = [PathShape::Auto, PathShape::Straight].map(|shape| {
        solved(ends.each_ref(), |o| (o.exhaustive, o.top, o.path, o.keep) = (Some(40), 3, shape, vec!["none".into()]))
    });
    assert!(curved.warnings[0].contains("mechanism 1 tears molecules or molecular ions, at 4 of"));
    let squeeze = |mechanism: &Mechanism| {
        let frames = mechanism.images(15);
        let shares = [["O", "O"], ["C", "O"], ["Ca", "O"], ["Ca", "C"]].map(|elements| {
            let least: Vec<f64> = frames
                .iter()
                .map(|frame| pairs(frame, elements, 3.0).iter().map(|pair| pair.1).fold(3.0, f64::min))
                .collect();
            least.iter().copied().fold(3.0, f64::min) / least[0].min(least[16])
        });
        shares.into_iter().fold(1.0, f64::min)
    };
    for (bent, plain) in curved.mechanisms.iter().zip(&straight.mechanisms) {
        assert_eq!((&bent.initial, &bent.r#final), (&plain.initial, &plain.r#final));
        let [first, last] = [0, 1].map(|end| pairs(&bent.images(0)[end], ["C", "O"], 1.5));
        let broken = first.iter().filter(|bond| last.iter().all(|other| other.0 != bond.0)).count();
        let bonds = bent.bonds.as_ref().unwrap();
        assert_eq!([bonds.by_elements[0].broken, bonds.broken_in_molecules], [broken; 2]);
        assert!(squeeze(bent) > 0.75 && bent.warnings.is_empty() && !bent.bends.is_empty());
        assert!(plain.bends.is_empty() && !plain.warnings.is_empty());
    }
    assert!(straight.mechanisms.iter().any(|mechanism| squeeze(mechanism) < 0.75));
}

#[test]
fn a_molecule_turns_as_a_whole() {
    let salt = |turned: f64| {
        let frac = [[0.0; 3], [0.5 - 0.1 * turned, 0.5, 0.5], [0.5 + 0.1 * turned, 0.5, 0.5]];
        Crystal::new((Matrix3::identity() * 5.8).into(), &["Cs", "C", "N"], &frac).unwrap()
    };
    let ends = [salt(1.0), salt(-1.0)];
    let frames = as_given(ends.each_ref(), PathShape::Auto).images(15);
    frames.iter().for_each(|frame| assert_near(pairs(frame, ["C", "N"], 2.0)[0].1, 1.16, 0.1));
    let steps: Vec<f64> = frames
        .windows(2)
        .map(|two| (Vector3::from(two[1].frac()[1]) - Vector3::from(two[0].frac()[1])).norm())
        .collect();
    steps.iter().for_each(|step| assert_near(step / steps[0], 1.0, 0.1));
    assert!(as_given(ends.each_ref(), PathShape::Straight).warnings[0].contains("strain their molecule"));
}

#[test]
fn a_sound_path_stays_straight_and_the_user_can_set_the_bonds() {
    let ends = ["Fe_fcc", "Fe_bcc"].map(asset);
    let bain = |rules: &[&str]| {
        let rules = rules.iter().map(|&rule| rule.into()).collect();
        solved(ends.each_ref(), |o| (o.max_cell, o.bond) = (Some(1), rules)).mechanisms.remove(0)
    };
    let counts = |mechanism: Mechanism| mechanism.bonds.map(|bonds| [bonds.broken, bonds.formed, bonds.kept]);
    assert!(bain(&[]).bends.is_empty() && bain(&[]).bonds.unwrap().least_coordination == 8.0);
    assert_eq!(
        [bain(&[]), bain(&["Fe:Fe:3"]), bain(&["fe:fe:0"])].map(counts),
        [[2, 0, 4], [0, 1, 6], [0; 3]].map(Some)
    );
    for (rule, message) in
        [("Fe:Fe", "two elements and a length"), ("Fe:O:2", "Fe has no O"), ("Fe:Fe:9", "between 0 and 6")]
    {
        let output = run(&format!("transform @Fe_fcc @Fe_bcc --bond {rule}"), ".".as_ref());
        assert!(text(&output.stderr).contains(message) && output.status.code() == Some(2), "{rule}");
    }
}

#[test]
fn shared_protons_metal_oxyanions_and_ferroelectric_octahedra_are_whole() {
    let cubic = |edges: [f64; 3], species: &[&str], frac: &[[f64; 3]]| {
        Crystal::new(Matrix3::from_diagonal(&edges.into()).into(), species, frac).unwrap()
    };
    let kept = |crystal: Crystal, keep: &str| {
        let result = solved([&crystal; 2], |o| (o.as_given, o.keep) = (true, vec![keep.into()]));
        let pairs = result.mechanisms[0].bonds.iter().flat_map(|bonds| &bonds.by_elements);
        pairs.map(|pair| format!("{} {}", pair.elements.join("–"), pair.kept)).collect::<Vec<_>>()
    };
    let frac = [[0.0; 3], [0.5; 3], [0.5, 0.5, 0.27], [0.5, 0.5, 0.73]];
    assert_eq!(kept(cubic([3.6, 3.6, 4.96], &["K", "H", "F", "F"], &frac), "molecules"), ["H–F 2", "F–K 8"]);
    let frac = [[0.0; 3], [0.5; 3], [0.3, 0.3, 0.3], [0.3, 0.7, 0.7], [0.7, 0.3, 0.7], [0.7, 0.7, 0.3]];
    assert_eq!(kept(cubic([4.9; 3], &["K", "Re", "O", "O", "O", "O"], &frac), "molecules"), ["O–K 4", "O–Re 4"]);
    let frac = [[0.0; 3], [0.5, 0.5, 0.538], [0.5, 0.5, 0.112], [0.5, 0.0, 0.612], [0.0, 0.5, 0.612]];
    assert_eq!(kept(cubic([3.904, 3.904, 4.152], &["Pb", "Ti", "O", "O", "O"], &frac), "all"), ["O–Ti 6", "O–Pb 8"]);
}
