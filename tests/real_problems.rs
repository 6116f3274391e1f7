//! Research problems with known answers, run as a new user would: with no options but the one in question.

mod common;

use common::*;
use nalgebra::{Matrix3, Vector3};
use rand::seq::SliceRandom;
use xtalmatch::{
    Backend, Crystal, DistanceOptions, Format, Mechanism, ReadOptions, TransformOptions, Transformation, distance,
    transform,
};

fn attempt([initial, last]: &[Crystal; 2], set: impl FnOnce(&mut TransformOptions)) -> Result<Transformation, String> {
    let mut options = TransformOptions::default();
    options.search.backend = Backend::Cpu;
    set(&mut options);
    transform(initial, last, &options).map_err(|error| error.to_string())
}

fn solved(names: [&str; 2], set: impl FnOnce(&mut TransformOptions)) -> Transformation {
    attempt(&names.map(crystal), set).unwrap()
}

fn listed(result: &Transformation) -> impl Iterator<Item = &Mechanism> {
    result.mechanisms.iter().chain(&result.alternatives)
}

#[track_caller]
fn with_travel(result: &Transformation, travel: f64) -> &Mechanism {
    listed(result).find(|m| (m.travel - travel).abs() < 1e-4).unwrap_or_else(|| panic!("{travel} is not listed"))
}

fn says(result: &Transformation, words: &str) -> bool {
    result.warnings.iter().any(|warning| warning.contains(words))
}

fn from_text(name: &str, text: &str, options: &ReadOptions) -> Result<Crystal, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), text).unwrap();
    xtalmatch::read(folder.path().join(name), options).map_err(|error| error.to_string())
}

/// How far each atom moves besides the stretch, in Å.
fn moves(mechanism: &Mechanism) -> Vec<f64> {
    let steps = mechanism.initial.frac.iter().zip(&mechanism.r#final.frac);
    steps
        .map(|(&from, &to)| {
            (Matrix3::from(mechanism.r#final.lattice) * (Vector3::from(to) - Vector3::from(from))).norm()
        })
        .collect()
}

#[test]
fn a_warm_titanium_cell_follows_the_burgers_path() {
    let result = solved(["Ti_bcc_warm", "Ti_hcp"], |_| {});
    let best = &result.mechanisms[0];
    assert_eq!(best.species.len(), 108);
    assert_near(best.travel, 0.6677, 1e-4);
    let cold = attempt(&["Ti_bcc", "Ti_hcp"].map(asset), |options| options.max_cell = Some(2)).unwrap();
    (0..3).for_each(|k| assert_near(best.stretches[k], cold.mechanisms[0].stretches[k], 0.01));
    // The cell holds two of the warm cell, and 54 of the other.
    let copies = |sources: &[usize], atom| sources.iter().filter(|&&source| source == atom).count();
    assert!((0..54).all(|atom| copies(&best.source_atoms.initial, atom) == 2));
    assert!((0..2).all(|atom| copies(&best.source_atoms.r#final, atom) == 54));
}

#[test]
fn large_cells_with_little_strain_are_found() {
    let olivine = solved(["Mg2SiO4_forsterite", "Mg2SiO4_ringwoodite"], |o| o.keep = vec!["none".into()]);
    assert!(olivine.mechanisms[0].travel < 1.3545);
    let spinel = with_travel(&olivine, 1.3545);
    assert_eq!(spinel.species.len(), 84);
    assert_near(spinel.rms_strain, 0.034, 5e-4);

    let clathrate = solved(["Si_diamond", "Si_clathrate"], |_| {});
    assert_eq!(with_travel(&clathrate, 1.6999).species.len(), 92);
    assert!(listed(&clathrate).any(|m| m.species.len() == 46 && m.travel <= 1.9084));
    assert!(clathrate.enumeration.covered_atoms >= 46 && clathrate.enumeration.explored_atoms >= 184);
    let apart = distance(&["Si_diamond", "Si_clathrate"].map(crystal), &DistanceOptions::default()).unwrap();
    assert_near(apart.pairs[0].travel.unwrap(), clathrate.mechanisms[0].travel, 1e-4);
}

#[test]
fn one_correspondence_has_several_shuffles() {
    let names = ["SiO2_cristobalite", "SiO2_stishovite"];
    let result = solved(names, |_| {});
    let tilt = with_travel(&result, 1.6727);
    assert!(tilt.path_space_group.symbol == "P4_12_12" && tilt.number <= 10);
    assert_eq!(tilt.crystallography.final_supercell, result.mechanisms[0].crystallography.final_supercell);
    for mechanism in &result.mechanisms {
        let ends = <[Crystal; 2]>::try_from(mechanism.images(0)).unwrap();
        assert_near(
            attempt(&ends, |options| options.as_given = true).unwrap().mechanisms[0].travel,
            mechanism.travel,
            1e-4,
        );
    }
    let one_each = solved(names, |options| (options.shuffles, options.max_cell) = (Some(1), Some(12)));
    assert!(listed(&one_each).all(|m| (m.travel - 1.6727).abs() > 1e-3));
    assert_eq!(one_each.mechanisms[0].travel, result.mechanisms[0].travel);
}

#[test]
fn a_crystal_against_itself_keeps_its_zero_and_lists_the_switches() {
    let hafnia = solved(["HfO2_up", "HfO2_down"], |_| {});
    for travel in [0.0, 0.5369, 0.6136, 0.6418, 0.6936] {
        let switch = with_travel(&hafnia, travel);
        assert!(switch.rms_strain < 1e-9 && hafnia.unstrained.contains(&switch.number));
    }
    let nitride = solved(["AlN_up", "AlN_down"], |_| {});
    assert_eq!((nitride.mechanisms[0].travel, with_travel(&nitride, 0.5876).number), (0.0, 2));
    assert!(says(&hafnia, "one crystal") && says(&nitride, "turn it into itself") && says(&nitride, "--same-cell"));
    assert!(
        attempt(&["Ti_bcc", "Ti_hcp"].map(asset), |options| options.max_cell = Some(2)).unwrap().warnings.is_empty()
    );
}

#[test]
#[allow(clippy::approx_constant, reason = "0.7854 Å is a travel")]
fn the_mirror_image_is_hinted_at_and_counts_with_mirror() {
    for names in [["SiO2_quartz_alpha", "SiO2_quartz_beta"], ["SiO2_quartz_beta", "SiO2_quartz_alpha"]] {
        let plain = solved(names, |options| options.search.starts = Some(0));
        assert_near(plain.mechanisms[0].travel, 0.7854, 1e-4);
        assert!(says(&plain, "0.3260 Å") && says(&plain, "--mirror") && listed(&plain).all(|m| !m.mirrored));

        let result = solved(names, |o| (o.mirror, o.search.starts, o.keep) = (true, Some(0), vec!["none".into()]));
        let best = &result.mechanisms[0];
        assert_near(best.travel, 0.3260, 1e-4);
        assert!(best.mirrored && !with_travel(&result, 0.7854).mirrored && !says(&result, "--mirror"));
        // It starts from the initial crystal itself, and ends in the other hand of the final one.
        let ends = best.images(0).iter().map(|end| xtalmatch::info(end, None).unwrap().space_group).collect::<Vec<_>>();
        assert_eq!([&ends[0], &ends[1]], [&result.initial.space_group, &best.path[3].space_group]);
        assert!([1, 2].contains(&ends[1].number.abs_diff(result.r#final.space_group.number)));
    }
    let quartz = ["SiO2_quartz_alpha", "SiO2_quartz_beta"].map(crystal);
    let mut options = DistanceOptions::default();
    assert!(distance(&quartz, &options).unwrap().warnings[0].contains("--mirror"));
    options.mirror = true;
    let pair = distance(&quartz, &options).unwrap().pairs.remove(0);
    assert!(pair.mirrored && (pair.travel.unwrap() - 0.3260).abs() < 1e-4);
}

#[test]
fn a_vacancy_hop_moves_one_atom_in_any_order_of_the_final_file() {
    let (initial, last) = (crystal("Al_vacancy_a"), crystal("Al_vacancy_b"));
    for seed in 0..5 {
        let mut frac = last.frac();
        frac.shuffle(&mut rng(seed));
        frac[0][1] -= 1.0;
        let ends = [initial.clone(), Crystal::new(last.lattice(), &last.species(), &frac).unwrap()];
        let result = attempt(&ends, |options| options.same_cell = true).unwrap();
        let [hop] = &result.mechanisms[..] else { panic!("least travel and least squares agree") };
        assert_near(hop.travel, 0.0924, 1e-4);
        assert_eq!(moves(hop).iter().filter(|&&length| length > 1e-12).count(), 1);
        assert!(hop.images(3).iter().all(|image| image.lattice() == initial.lattice()));
        assert_eq!(hop.initial.frac, initial.frac());
        for (end, &source) in hop.r#final.frac.iter().zip(&hop.source_atoms.r#final) {
            assert!((Vector3::from(*end) - Vector3::from(frac[source])).iter().all(|x| (x - x.round()).abs() < 1e-12));
        }
    }
}

#[test]
fn a_large_symmetric_cell_is_enumerated_with_no_start_to_bound_it() {
    let result = solved(["Al_vacancy_a", "Al_vacancy_b"], |o| (o.search.starts, o.max_cell) = (Some(0), Some(62)));
    assert_eq!((result.mechanisms[0].travel, with_travel(&result, 0.0924).number), (0.0, 2));
    assert_eq!(result.enumeration.covered_atoms, 62);
}

#[test]
fn atoms_in_a_row_each_take_a_short_step() {
    let cell = [[10.0, 0.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, 4.0]];
    let row = |[first, second]: [f64; 2], y: f64| {
        let frac = [[first, 0.0, 0.0], [second, y, 0.0], [0.1, 0.5, 0.5], [0.4, 0.5, 0.5], [0.7, 0.5, 0.5]];
        Crystal::new(cell, &["Li", "Li", "O", "O", "O"], &frac).unwrap()
    };
    let steps = |y: f64| {
        let result = attempt(&[row([0.0, 0.2], y), row([0.4, 0.2], y)], |options| options.same_cell = true);
        result
            .unwrap()
            .mechanisms
            .iter()
            .map(|m| moves(m)[..3].iter().map(|x| x.round()).collect())
            .collect::<Vec<Vec<f64>>>()
    };
    // In line, the two ways travel alike. Out of line, passing the middle atom is shorter, but both are given.
    assert_eq!(steps(0.0), [[2.0, 2.0, 0.0]]);
    assert_eq!(steps(0.1), [[4.0, 0.0, 0.0], [2.0, 2.0, 0.0]]);
}

#[test]
fn an_adsorbates_frames_keep_the_files_order_and_selective_dynamics() {
    let slab = |c: f64, atoms: &str| {
        let text = format!("slab\n1\n3 1 0\n-1 3 0\n0 0 {c}\nPt H Pt\n1 1 1\nSelective dynamics\nCartesian\n{atoms}");
        from_text("POSCAR", &text, &Default::default()).unwrap()
    };
    let initial = slab(20.0, "0 0 1 F F F\n1 2 4.8 T T T\n1 2 3 .FALSE. f T\n");
    // The final file has its platinum in the other order, and in one case more vacuum.
    for c in [20.0, 30.0] {
        let last = slab(c, "1 2 3.1 T T T\n0 0 4.2 T T T\n0 0 1 T T T\n");
        let result = attempt(&[initial.clone(), last], |options| options.same_cell = true).unwrap();
        let best = &result.mechanisms[0];
        assert_eq!(best.source_atoms.r#final, [2, 1, 0]);
        std::iter::zip(moves(best), [0.0, 5.36f64.sqrt(), 0.1])
            .for_each(|(found, wanted)| assert_near(found, wanted, 1e-9));
        assert!(best.warnings.is_empty() && best.rms_strain < 1e-9);
        let frames = best.images(1);
        for format in [Format::Poscar, Format::Extxyz] {
            let again = from_text("frame", &xtalmatch::write(&frames[1..2], format), &Default::default()).unwrap();
            let text = xtalmatch::write(&[again], Format::Poscar);
            let flags: Vec<&str> = text.lines().skip(9).map(|line| &line[line.len() - 5..]).collect();
            assert_eq!((flags, text.lines().nth(7)), (vec!["F F F", "T T T", "F F T"], Some("Selective dynamics")));
        }
        assert!(
            frames[1].species() == ["Pt", "H", "Pt"]
                && !xtalmatch::write(&frames, Format::Xdatcar).contains("Selective")
        );
    }
    let pushed = slab(20.0, "0 0 1.5 T T T\n1 2 4.8 T T T\n1 2 3 T T T\n");
    let result = attempt(&[initial, pushed], |options| options.same_cell = true).unwrap();
    assert!(result.mechanisms[0].warnings[0].contains("atom 1 (Pt) by 0.50 Å"));
}

/// Two layers of boron nitride at `height` Å, the upper one slid by `slide` thirds of the long diagonal.
fn bilayer(slide: f64, third: [f64; 3], height: f64) -> Crystal {
    let basis = Matrix3::from([[2.5, 0.0, 0.0], [-1.25, 2.5 * 0.75f64.sqrt(), 0.0], third]);
    let sites = [(0.0, 0.0), (1.0, 0.0), (slide, 3.3), (slide + 1.0, 3.3)];
    let place = |(thirds, z): (f64, f64)| {
        basis.try_inverse().unwrap() * Vector3::new(0.0, thirds * 2.5 / 3f64.sqrt(), height + z)
    };
    Crystal::new(basis.into(), &["B", "N", "B", "N"], &sites.map(|site| place(site).into())).unwrap()
}

#[test]
fn a_layer_slides_as_a_whole_wherever_its_files_put_it() {
    let upright = [0.0, 0.0, 20.0];
    let bond = 2.5 / 3f64.sqrt();
    for (third, height, lifted) in [(upright, 8.0, false), ([1.0, 2.0, 25.0], 8.0, false), (upright, -1.0, true)] {
        for [from, to] in [[1.0, 2.0], [2.0, 1.0], [1.0, 0.0]] {
            let ends = [bilayer(from, upright, 8.0), bilayer(to, third, height)];
            let best = attempt(&ends, |options| options.same_cell = true).unwrap().mechanisms.remove(0);
            [best.travel, best.shuffle].into_iter().for_each(|figure| assert_near(figure, bond / 2.0, 1e-4));
            assert!(best.rms_strain < 1e-9 && best.warnings.len() == usize::from(lifted), "{:?}", best.warnings);
        }
    }
    let ends = [bilayer(1.0, upright, 8.0), bilayer(0.0, [0.0, 0.0, 25.0], 8.0)];
    assert_near(attempt(&ends, |options| options.max_cell = Some(4)).unwrap().mechanisms[0].shuffle, bond / 2.0, 1e-4);
    let given = attempt(&ends, |options| options.as_given = true).unwrap();
    assert!(given.mechanisms[0].warnings.iter().any(|warning| warning.contains("vacuum is strained")));
}

#[test]
fn same_cell_says_when_the_origins_or_the_boxes_differ() {
    let warnings = |ends: [Crystal; 2]| attempt(&ends, |o| o.same_cell = true).unwrap().mechanisms[0].warnings.concat();
    let salt = asset("ZnO_rocksalt");
    let moved: Vec<[f64; 3]> = salt.frac().into_iter().map(|frac| frac.map(|x| x + 0.1)).collect();
    assert!(warnings([Crystal::new(salt.lattice(), &salt.species(), &moved).unwrap(), salt]).contains("same origin"));
    let boxed = |side: f64| {
        Crystal::new((Matrix3::identity() * side).into(), &["C", "O"], &[[0.0; 3], [1.1 / side, 0.0, 0.0]]).unwrap()
    };
    assert!(
        warnings([boxed(12.0), boxed(13.0)]).contains("vacuum is strained")
            && warnings([boxed(12.0), boxed(12.0)]).is_empty()
    );
}

#[test]
fn merged_elements_count_as_one() {
    let mut alloy = ["Fe3Ni_fcc", "Fe3Ni_bcc"].map(crystal);
    xtalmatch::merge(&mut alloy, &["Fe,Ni"]).unwrap();
    for (cap, travel) in [(None, 0.8419), (Some(1), 0.9301)] {
        let result = attempt(&alloy, |options| options.max_cell = cap).unwrap();
        assert_near(result.mechanisms[0].travel, travel, 1e-4);
        assert_eq!(result.initial.formula, "Fe");
    }
    let mut metals = ["Ni_fcc", "Ti_bcc", "Fe_bcc"].map(asset);
    xtalmatch::merge(&mut metals, &["Fe,Ni", "Ti Ni"]).unwrap();
    assert!(metals.iter().all(|metal| metal.species()[0] == "Fe"));
}

#[test]
fn a_mixed_site_is_named_and_read_with_merge() {
    let head = "data_t\n_cell_length_a 4\n_cell_length_b 4\n_cell_length_c 4\n_symmetry_space_group_name_H-M 'F m -3 m'\n\
                loop_\n_atom_site_label\n_atom_site_type_symbol\n_atom_site_fract_x\n_atom_site_fract_y\n\
                _atom_site_fract_z\n_atom_site_occupancy\n";
    let read = |sites: &str, rule: &[&str]| {
        let mut options = ReadOptions::default();
        options.merge = rule.iter().map(|&rule| rule.into()).collect();
        let mut crystals = [from_text("a.cif", &format!("{head}{sites}\nC1 C .5 .5 .5 1\n"), &options)?];
        xtalmatch::merge(&mut crystals, rule).map_err(|error| error.to_string())?;
        Ok::<_, String>(xtalmatch::info(&crystals[0], None).unwrap().formula)
    };
    for sites in ["Zr1 Zr 0 0 0 0.3\nNb1 Nb 0 0 1 0.7", "M1 '0.7Nb + 0.3Zr' 0 0 0 1"] {
        let refusal = read(sites, &[]).unwrap_err();
        assert!(refusal.contains("line 13") && refusal.contains("--merge Nb,Zr"), "{refusal}");
        assert_eq!([read(sites, &["Nb,Zr"]).unwrap(), read(sites, &["Zr,Nb"]).unwrap()], ["NbC", "ZrC"]);
        assert!(read(sites, &["Nb,Zr,Hf"]).unwrap_err().contains("Hf, which no input has"));
    }
    let vacancies = read("Zr1 Zr 0 0 0 0.3\nNb1 Nb 0 0 0 0.5", &["Nb,Zr"]).unwrap_err();
    assert!(vacancies.contains("30% occupied") && !vacancies.contains("--merge"));
}

#[test]
fn a_sheets_vacuum_changes_no_figure() {
    let quick = |options: &mut TransformOptions| options.max_cell = Some(24);
    let (flat, distorted) = (crystal("MoS2_1H_c20"), crystal("MoS2_1Tp_c20"));
    let reference = attempt(&[flat.clone(), distorted.clone()], quick).unwrap();
    let strains = reference.mechanisms[0].stretches.map(|stretch| stretch - 1.0);
    std::iter::zip(strains, [0.0, 0.0, 0.0385]).for_each(|(found, wanted)| assert_near(found, wanted, 1e-4));
    assert!(listed(&reference).all(|m| m.stretches.iter().any(|stretch| (stretch - 1.0).abs() < 1e-9)));

    let open = |third: &str| {
        let text = xtalmatch::write(std::slice::from_ref(&distorted), Format::Extxyz).replace("T T T", "T T F");
        from_text("sheet.xyz", &text.replace("20.000000000000\"", &format!("{third}\"")), &Default::default()).unwrap()
    };
    let mut rng = rng(0);
    let others = [crystal("MoS2_1Tp_c30"), open("0"), open("4"), disguised(&distorted, [2, 1, 2], 0.0, &mut rng)];
    for other in others {
        let ends = [disguised(&flat, [1, 3, 1], 0.0, &mut rng), other];
        let result = attempt(&ends, quick).unwrap();
        std::iter::zip(&result.mechanisms, &reference.mechanisms)
            .for_each(|(a, b)| assert_near(a.travel, b.travel, 1e-5));
        let mut options = DistanceOptions::default();
        options.exhaustive = Some(6);
        assert_near(distance(&ends, &options).unwrap().pairs[0].travel.unwrap(), reference.mechanisms[0].travel, 1e-5);
    }
}

#[test]
fn what_cannot_be_matched_gets_a_clear_error() {
    let graphene = [[2.46, 0.0, 0.0], [-1.23, 2.130_422, 0.0], [0.0, 0.0, 12.0]];
    let graphene =
        Crystal::new(graphene, &["C"; 2], &[[0.0; 3], [1.0 / 3.0, 2.0 / 3.0, 0.0]]).unwrap().with_name("graphene");
    let ends = [asset("C_graphite"), graphene];
    let refusal = attempt(&ends, |_| {}).unwrap_err();
    assert!(
        refusal.contains("graphene is a sheet") && refusal.contains("C_graphite.vasp is a bulk crystal"),
        "{refusal}"
    );
    assert!(!distance(&ends, &DistanceOptions::default()).unwrap().pairs[0].comparable);

    let folder = tempfile::tempdir().unwrap();
    let cases = [
        ("transform @Fe_fcc @Fe_bcc --same-cell", "Fe_bcc.vasp: it has 2 Fe, and"),
        ("transform @Fe_fcc @Ni_fcc --same-cell", "needs the same atoms in both cells"),
        ("transform @Fe_fcc @Fe_bcc --merge Fe,Ni", "--merge names Ni, which no input has"),
        ("distance @Ni_fcc @Ni_fcc --merge Fe,Ni", "--merge names Fe, which no input has"),
        ("info @Fe_fcc --merge Fe,Xx", "`Xx` is not an element"),
        ("distance @Ni_fcc @Ni_fcc --merge Ni", "two elements or more"),
        ("transform @Fe_fcc @Fe_bcc --shuffles 0", "--shuffles is 0"),
        ("transform @Fe_fcc @Fe_bcc --effort 0", "--effort is 0"),
    ];
    for (words, message) in cases {
        let output = run(words, folder.path());
        assert!(
            text(&output.stderr).contains(message) && output.status.code() == Some(2),
            "{words}: {}",
            text(&output.stderr)
        );
    }
}

#[test]
fn source_atoms_are_the_inputs_own() {
    // With no symmetry, the distances from an atom to its neighbours tell it from every other.
    let mut rng = rng(5);
    let inputs = [&["Ti", "O", "O"][..], &["O", "Ti", "O", "O", "O", "Ti"]]
        .map(|species| disguised(&random_crystal(species, &mut rng), [2, 1, 1], 0.0, &mut rng));
    let surroundings = |crystal: &Crystal, atom: usize| {
        let (basis, frac) = (Matrix3::from(crystal.lattice()), crystal.frac());
        let cells =
            (0..21 * 21 * 21).map(|k| Vector3::new(k % 21, k / 21 % 21, k / 441).cast::<f64>().add_scalar(-10.0));
        let lengths = cells.flat_map(|cell| frac.iter().map(move |&x| cell + Vector3::from(x)));
        lengths.map(|x| (-(basis * (x - Vector3::from(frac[atom]))).norm_squared() / 2.0).exp()).sum::<f64>()
    };
    for ends in [inputs.clone(), [inputs[1].clone(), inputs[0].clone()]] {
        let result =
            attempt(&ends, |o| (o.max_cell, o.search.starts, o.mirror, o.top) = (Some(6), Some(0), true, 4)).unwrap();
        for mechanism in &result.mechanisms {
            let sources = [&mechanism.source_atoms.initial, &mechanism.source_atoms.r#final];
            for ((frame, input), sources) in mechanism.images(0).iter().zip(&ends).zip(sources) {
                assert_eq!(sources.len(), 6);
                for (atom, &source) in sources.iter().enumerate() {
                    assert_eq!(frame.species()[atom], input.species()[source]);
                    assert_near(surroundings(frame, atom), surroundings(input, source), 1e-6);
                }
            }
        }
    }
}
