//! The units that both ends share stay whole with no flag. Bonds are counted from the frames alone.

mod common;

use common::*;
use nalgebra::{Matrix3, Rotation3, Vector3};
use xtalmatch::{Crystal, Mechanism, Monitor, Rank, TransformOptions, Transformation, transform};

fn solved(ends: &[Crystal; 2], set: impl FnOnce(&mut TransformOptions)) -> Transformation {
    let mut options = TransformOptions::default();
    options.search.starts = Some(0);
    set(&mut options);
    transform(&ends[0], &ends[1], &options).unwrap()
}

fn kept(result: &Transformation) -> Vec<String> {
    result.kept_units.iter().map(|unit| format!("{} {}", unit.formula, unit.kind)).collect()
}

fn numbered(result: &Transformation, number: usize) -> &Mechanism {
    result.mechanisms.iter().chain(&result.alternatives).find(|m| m.number == number).unwrap()
}

fn broken(mechanism: &Mechanism, elements: [&str; 2], cutoff: f64) -> usize {
    let [first, last] = [0, 1].map(|end| pairs(&mechanism.images(0)[end], elements, cutoff));
    assert!(!first.is_empty());
    first.iter().filter(|bond| last.iter().all(|other| other.0 != bond.0)).count()
}

/// One molecule in a box, turned about z and then about x.
fn boxed(atoms: &[(&str, [f64; 3])], edges: [f64; 3], [about_z, about_x]: [f64; 2]) -> Crystal {
    let turn = Rotation3::from_euler_angles(about_x, 0.0, 0.0) * Rotation3::from_euler_angles(0.0, 0.0, about_z);
    let frac = atoms.iter().map(|atom| (turn * Vector3::from(atom.1)).component_div(&Vector3::from(edges)).into());
    let species: Vec<&str> = atoms.iter().map(|atom| atom.0).collect();
    Crystal::new(Matrix3::from_diagonal(&edges.into()).into(), &species, &frac.collect::<Vec<_>>()).unwrap()
}

#[test]
fn carbonates_stay_whole_and_the_shortest_of_all_is_still_given() {
    let ends = ["CaCO3_calcite", "CaCO3_aragonite"].map(crystal);
    let result = solved(&ends, |o| o.max_cell = Some(80));
    assert_eq!((kept(&result), &result.keep[..]), (vec!["CO3 group".into()], &["auto".to_string()][..]));
    assert_near(result.mechanisms[0].travel, 1.5098, 1e-4);
    assert_eq!(result.mechanisms[0].species.len(), 40);
    assert!(result.mechanisms.iter().all(|mechanism| broken(mechanism, ["C", "O"], 1.5) == 0));

    let free = solved(&ends, |o| (o.max_cell, o.top, o.keep) = (Some(80), 1, vec!["none".into()]));
    let shortest = numbered(&result, result.shortest.unwrap());
    assert!(free.kept_units.is_empty() && free.keep.is_empty() && free.shortest == Some(1));
    assert_near(shortest.travel, free.mechanisms[0].travel, 1e-6);
    assert!(broken(shortest, ["C", "O"], 1.5) > 0);
}

#[test]
fn graphites_sheets_slide() {
    let ends = ["C_graphite_2H", "C_graphite_3R"].map(crystal);
    let result = solved(&ends, |o| o.max_cell = Some(24));
    assert_eq!(kept(&result), ["C sheet"]);
    assert_near(result.mechanisms[0].travel, 0.5465, 1e-4);
    assert_near(numbered(&result, result.unstrained[0]).travel, 0.8213, 1e-4);
    assert!(result.mechanisms.iter().all(|mechanism| broken(mechanism, ["C", "C"], 1.6) == 0));
    assert_near(numbered(&result, result.shortest.unwrap()).travel, 0.4742, 1e-4);
}

#[test]
fn crystals_with_other_nets_share_nothing() {
    let assets = [
        ["C_graphite", "C_diamond"],
        ["ZnO_wurtzite", "ZnO_rocksalt"],
        ["SiC_zincblende", "SiC_6H"],
        ["Fe_fcc", "Fe_bcc"],
    ];
    let others = [["SiO2_quartz_alpha", "SiO2_cristobalite"], ["MoS2_1H_c20", "MoS2_1Tp_c20"]];
    for ends in assets.map(|names| names.map(asset)).into_iter().chain(others.map(|names| names.map(crystal))) {
        let result = solved(&ends, |o| (o.top, o.effort) = (1, 0.1));
        assert!(result.kept_units.is_empty() && result.shortest == Some(1), "{}", ends[0].name());
        assert!(result.warnings.iter().all(|warning| !warning.contains("both ends have")), "{}", ends[0].name());
    }
}

#[test]
fn a_framework_is_kept_at_any_strain_and_in_any_cell() {
    // A net of corner-sharing octahedra folds like a wine rack, far past where the shortest map tears it.
    let rack = |angle: f64| {
        let (sine, cosine) = angle.to_radians().sin_cos();
        let lattice = [[9.0, 0.0, 0.0], [9.0 * cosine, 9.0 * sine, 0.0], [0.0, 0.0, 9.0]];
        let mut atoms = vec![("Pt", [0.0; 3])];
        for axis in 0..3 {
            for (element, along) in [("N", 1.95), ("C", 3.1), ("C", 4.5), ("C", 5.9), ("N", 7.05)] {
                atoms.push((element, Vector3::ith(axis, along / 9.0).into()));
            }
        }
        let (species, frac): (Vec<_>, Vec<_>) = atoms.into_iter().unzip();
        Crystal::new(lattice, &species, &frac).unwrap()
    };
    let mut rng = rng(3);
    let ends = [disguised(&rack(90.0), [2, 1, 1], 0.0, &mut rng), disguised(&rack(55.0), [1, 1, 2], 0.0, &mut rng)];
    let result = solved(&ends, |o| o.max_cell = Some(32));
    assert_eq!(kept(&result), ["PtC9N6 framework"]);
    let fold = &result.mechanisms[0];
    assert!(fold.shuffle < 1e-3 && broken(fold, ["Pt", "N"], 2.1) + broken(fold, ["C", "C"], 1.5) == 0);
    // The diagonals of the rhombus.
    for (stretch, wanted) in fold.stretches.iter().zip([
        27.5f64.to_radians().sin() * 2f64.sqrt(),
        1.0,
        27.5f64.to_radians().cos() * 2f64.sqrt(),
    ]) {
        assert_near(*stretch, wanted, 1e-4);
    }
}

#[test]
fn a_molecule_takes_the_best_of_its_automorphisms() {
    let ethene = [
        ("C", [0.67, 0.0, 0.0]),
        ("C", [-0.67, 0.0, 0.0]),
        ("H", [1.23, 0.93, 0.0]),
        ("H", [1.23, -0.93, 0.0]),
        ("H", [-1.23, 0.93, 0.0]),
        ("H", [-1.23, -0.93, 0.0]),
    ];
    for (seed, turn) in (0..).zip([[0.4, 0.2], [1.2, 1.9], [2.0, 0.7], [2.9, 2.6]]) {
        let ends = [[0.0; 2], turn].map(|turn| boxed(&ethene, [9.0, 10.0, 11.0], turn));
        // With no strain, the least squares of each of the eight ways to lay one on the other.
        let [from, to] = ends.each_ref().map(|end| {
            end.frac().into_iter().map(|frac| Matrix3::from(end.lattice()) * Vector3::from(frac)).collect::<Vec<_>>()
        });
        let rms = |way: usize| {
            let [flip, first, second] = [way & 1, way >> 1 & 1, way >> 2];
            let targets = [
                flip,
                1 - flip,
                2 + 2 * flip + first,
                3 + 2 * flip - first,
                4 - 2 * flip + second,
                5 - 2 * flip - second,
            ];
            (from.iter().zip(targets).map(|(atom, target)| (to[target] - atom).norm_squared()).sum::<f64>() / 6.0)
                .sqrt()
        };
        let ends = ends.map(|end| disguised(&end, [1, 1, 1], 0.0, &mut rng(seed)));
        let result =
            solved(&ends, |o| (o.cost, o.max_cell, o.max_rms_strain) = (xtalmatch::Norm::L2, Some(6), Some(0.01)));
        assert_eq!(kept(&result), ["C2H4 molecule"]);
        // The boxes' own half turns give other correspondences, which can only be shorter.
        let least = (0..8).map(rms).fold(f64::INFINITY, f64::min);
        assert!(
            result.mechanisms[0].shuffle < least + 1e-6
                && result.mechanisms.iter().any(|m| (m.shuffle - least).abs() < 1e-6)
        );
        assert_eq!(broken(&result.mechanisms[0], ["C", "H"], 1.2), 0);
    }
}

#[test]
fn a_proton_may_hop_while_the_rest_of_its_molecule_stays_whole() {
    let skeleton = [
        ("C", [0.0, 0.0, 0.0]),
        ("O", [1.25, 0.2, 0.0]),
        ("N", [-0.6, 1.2, 0.0]),
        ("H", [-0.6, -0.9, 0.0]),
        ("H", [-1.6, 1.2, 0.0]),
    ];
    let ends = [([0.0, 2.0, 0.0], 0.0), ([1.5, 1.14, 0.0], 1.4)]
        .map(|(proton, turn)| boxed(&[&skeleton[..], &[("H", proton)]].concat(), [6.0, 6.5, 5.0], [turn, turn]));
    let result = solved(&ends, |o| o.max_cell = Some(6));
    assert_eq!(kept(&result), ["CNHO molecule"]);
    assert_eq!(broken(&result.mechanisms[0], ["C", "N"], 1.5) + broken(&result.mechanisms[0], ["C", "O"], 1.5), 0);
}

#[test]
fn units_that_no_mechanism_keeps_get_a_free_ranking_and_a_warning() {
    // Quartz's net has a hand.
    let ends = ["SiO2_quartz_alpha", "SiO2_quartz_beta"].map(crystal);
    let opposite = solved(&ends, |o| o.max_cell = Some(9));
    assert!(opposite.kept_units.is_empty() && opposite.keep.is_empty());
    assert!(opposite.warnings[0].contains("both ends have the SiO2 framework, but no mechanism was found"));
    let either = solved(&ends, |o| (o.max_cell, o.mirror) = (Some(9), true));
    assert_eq!(kept(&either), ["SiO2 framework"]);
    assert_near(either.mechanisms[0].travel, 0.3260, 1e-4);
}

#[test]
fn other_rankings_keep_units_only_when_asked() {
    let ends = ["C_graphite_2H", "C_graphite_3R"].map(crystal);
    let rankings: [fn(&mut TransformOptions); 2] =
        [|o| o.rank = Rank::Bonds, |o| (o.all, o.max_rms_strain) = (true, Some(0.2))];
    for ranking in rankings {
        let [usual, asked] = [vec![], vec!["auto".to_string()]].map(|keep| {
            solved(&ends, |o| {
                (o.max_cell, o.keep) = (Some(12), keep);
                ranking(o);
            })
        });
        assert!(usual.kept_units.is_empty() && kept(&asked) == ["C sheet"]);
        assert!(asked.mechanisms.iter().all(|mechanism| broken(mechanism, ["C", "C"], 1.6) == 0));
    }
    let mut options = TransformOptions::default();
    options.keep = vec!["none".into(), "C:C".into()];
    assert!(transform(&ends[0], &ends[1], &options).unwrap_err().to_string().contains("exclude each other"));
}

#[test]
fn a_stopped_job_lists_no_torn_mechanism_first() {
    let result = solved(&["CaCO3_calcite", "CaCO3_aragonite"].map(crystal), |o| {
        o.search.monitor = Monitor::default();
        o.search.monitor.stop();
    });
    assert!(result.partial && broken(&result.mechanisms[0], ["C", "O"], 1.5) == 0);
    assert_eq!(result.shortest, None);
}

#[test]
fn the_first_line_says_what_is_kept() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/crystals");
    let output = run("transform C_graphite_2H.vasp C_graphite_3R.vasp --starts 0 --max-cell 12", &folder);
    assert!(text(&output.stdout).starts_with("Kept whole: the C sheets."));
    assert!(text(&output.stdout).contains("The shortest of all"));
}

#[test]
fn a_molecule_keeps_its_hand_or_gets_a_warning() {
    let methane = |hand: f64| {
        let corners = [
            ("H", [1.0, 1.0, 1.0], 1.09),
            ("F", [1.0, -1.0, -1.0], 1.35),
            ("Cl", [-1.0, 1.0, -1.0], 1.77),
            ("Br", [-1.0, -1.0, 1.0], 1.94),
        ];
        let mut atoms = vec![("C", [0.0; 3])];
        atoms.extend(
            corners.map(|(element, toward, length)| (element, toward.map(|x: f64| hand * x * length / 3f64.sqrt()))),
        );
        atoms
    };
    let racemate = |[first, second]: [f64; 2]| {
        let beside = methane(second).into_iter().map(|(element, [x, y, z])| (element, [x + 6.0, y, z]));
        boxed(&methane(first).into_iter().chain(beside).collect::<Vec<_>>(), [13.0, 6.0, 6.5], [0.0; 2])
    };
    let volumes = |frame: &Crystal| {
        let [h, f, cl, br] = ["H", "F", "Cl", "Br"].map(|element| {
            let (basis, frac) = (Matrix3::from(frame.lattice()), frame.frac());
            let vector = |((a, b, k), _): ((usize, usize, i32), f64)| {
                basis
                    * (Vector3::from(frac[b]) - Vector3::from(frac[a])
                        + Vector3::new(k % 7, k / 7 % 7, k / 49).cast::<f64>().add_scalar(-3.0))
            };
            pairs(frame, ["C", element], 2.1).into_iter().map(vector).collect::<Vec<_>>()
        });
        (0..h.len()).map(|k| (f[k] - h[k]).dot(&(cl[k] - h[k]).cross(&(br[k] - h[k])))).collect::<Vec<_>>()
    };
    let inverted = |result: &Transformation| {
        let [before, after] = [0, 1].map(|end| volumes(&result.mechanisms[0].images(0)[end]));
        before.iter().zip(after).filter(|(before, after)| *before * after < 0.0).count()
    };
    let run = |last: [f64; 2], keep: &str| {
        let ends = [racemate([1.0, -1.0]), racemate(last)];
        solved(&ends, |o| (o.max_cell, o.max_rms_strain, o.keep) = (Some(10), Some(0.01), vec![keep.into()]))
    };
    let says = |result: &Transformation| result.warnings.iter().any(|warning| warning.contains("inside out"));
    let (swapped, pure) = (run([-1.0, 1.0], "auto"), run([1.0, 1.0], "auto"));
    assert!(inverted(&swapped) == 0 && !says(&swapped));

    assert!(inverted(&pure) > 0 && says(&pure));
}
