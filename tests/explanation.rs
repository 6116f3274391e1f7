//! Families, twinned martensite, subgroups and settings, against published values.

mod common;

use common::*;
use nalgebra::{Matrix3, Vector3};
use xtalmatch::{Crystal, Indices, Mechanism, Rank, TransformOptions, Transformation, transform};

fn with(ends: [&Crystal; 2], set: impl FnOnce(&mut TransformOptions)) -> Transformation {
    let mut options = TransformOptions::default();
    options.search.starts = Some(0);
    set(&mut options);
    transform(ends[0], ends[1], &options).unwrap()
}

fn numbered(result: &Transformation, number: usize) -> &Mechanism {
    result.mechanisms.iter().chain(&result.alternatives).nth(number - 1).unwrap()
}

fn form(indices: [i64; 3]) -> [i64; 3] {
    let mut sorted = indices.map(i64::abs);
    sorted.sort_unstable();
    sorted
}

/// The sorted absolute components of a cubic crystal's unit normal.
fn normal(plane: &Indices) -> Vector3<f64> {
    let mut sorted: [f64; 3] = Vector3::from(plane.exact).normalize().abs().into();
    sorted.sort_by(f64::total_cmp);
    sorted.into()
}

#[test]
fn the_underlying_mechanisms_are_the_last_column_of_the_papers_table() {
    for (names, max_cell, groups, slip) in [
        (["Ti_hcp", "Ti_bcc"], 24, ["Cmcm", "Cmcm"], None),
        (["C_graphite", "C_diamond"], 4, ["C2/m", "C2/m"], None),
        (["Fe_fcc", "Fe_bcc"], 24, ["P2_1/m", "I4/mmm"], Some(([0, 1, 1], 0.333, 6.0))),
        (["CsCl_rocksalt", "CsCl_cscl"], 24, ["Pc", "Pmmn"], Some(([1, 1, 1], 0.354, 3.0))),
        (["ZnO_rocksalt", "ZnO_wurtzite"], 24, ["P3_1", "P3_1"], None),
        (["SiC_rocksalt", "SiC_zincblende"], 24, ["R3m", "R3m"], None),
    ] {
        let grain = (names[0] == "ZnO_rocksalt").then_some(600);
        let result = with(names.map(asset).each_ref(), |o| (o.max_cell, o.grain) = (Some(max_cell), grain));
        let (best, family) = (&result.mechanisms[0], &result.families[0]);
        // P3₂ is the mirror image of P3₁, and both crystals have mirrors.
        let group = |m: &Mechanism| m.path_space_group.symbol.replace("P3_2", "P3_1");
        assert_eq!([best, numbered(&result, family.underlying)].map(group), groups);
        assert_eq!(
            best.slip.as_ref().map(|slip| (form(slip.plane), slip.period)),
            slip.map(|(plane, _, period)| (plane, period))
        );
        assert_near(best.slip.as_ref().map_or(0.0, |slip| slip.shear), slip.map_or(0.0, |(_, shear, _)| shear), 0.005);

        let mut members: Vec<usize> = result.families.iter().flat_map(|family| family.members.clone()).collect();
        members.sort_unstable();
        assert_eq!(members, Vec::from_iter(1..=result.mechanisms.len() + result.alternatives.len()));
    }
}

#[test]
fn irons_ten_shortest_are_one_family_in_either_direction_and_others_follow() {
    let ends = ["Fe_fcc", "Fe_bcc"].map(asset);
    for (ends, plane) in [([&ends[0], &ends[1]], "110"), ([&ends[1], &ends[0]], "211")] {
        let result = with(ends, |_| ());
        assert!((1..=10).all(|number| result.families[0].members.contains(&number)) && result.families.len() >= 5);
        assert_eq!(result.families[0].summary, format!("Bain strain, with slip on {{{plane}}} every 6 planes"));
    }
    let printed = |flags: &str| {
        text(&run(&format!("transform @Fe_fcc @Fe_bcc --starts 0 {flags}"), ".".as_ref()).stdout).to_owned()
    };
    let has_second = |text: String| text.lines().any(|line| line.starts_with(" 2 "));
    assert!(!has_second(printed("")) && has_second(printed("--members")));
}

#[test]
fn twinned_iron_nickel_has_the_habit_plane_of_greninger_and_troiano() {
    let result = with(["FeNi_austenite", "FeNi_martensite"].map(asset).each_ref(), |o| o.max_cell = Some(1));
    let c = &result.mechanisms[0].crystallography;
    let [plate] = c.twinned.as_deref().unwrap() else { panic!("{:?}", c.twinned) };
    assert_near(plate.twin_fraction, 0.3855, 1e-4);
    assert_near(plate.shape_strain, 0.2258, 1e-4);
    assert!((normal(&plate.habit_plane) - Vector3::new(0.1851, 0.5942, 0.7827)).amax() < 1e-4);
    assert_eq!(
        [&plate.twin.twin_plane, &plate.twin.final_twin_plane].map(|plane| form(plane.nearest)),
        [[0, 1, 1], [1, 1, 2]]
    );
    assert_near(plate.twin.twin_shear, 0.5f64.sqrt(), 1e-9);
    assert_eq!(
        (plate.twin.twin_type.as_str(), plate.orientation.name.as_deref()),
        ("compound", Some("Greninger–Troiano"))
    );
    assert!(c.habit_note.contains("no prediction"));
}

#[test]
fn carbon_steel_has_the_named_orientations_and_its_twinned_plate_is_measured_too() {
    let austenite = [[0.0, 0.0, 0.0], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]];
    let austenite = Crystal::new((Matrix3::identity() * 3.592).into(), &["Fe"; 4], &austenite).unwrap();
    let martensite = Matrix3::from_diagonal(&Vector3::new(2.845, 2.845, 2.973));
    let martensite = Crystal::new(martensite.into(), &["Fe"; 2], &[[0.0; 3], [0.5; 3]]).unwrap();
    let ranked = |rank| {
        with([&austenite, &martensite], |o| (o.max_cell, o.rank, o.orientation) = (Some(1), rank, Some("GT".into())))
    };
    let result = ranked(Rank::Travel);
    assert_eq!(result.families[0].summary, "Bain strain");
    let Mechanism { crystallography: c, orientation_angle_deg, .. } = &result.mechanisms[0];
    // Greninger and Troiano measured this steel. Every named relationship is some 10° from Bain's, or less.
    assert!(c.rotation_free.known.len() == 5 && c.rotation_free.known.iter().all(|known| known.deviation_deg < 11.1));
    assert!(c.twinned.as_ref().unwrap()[0].orientation.observed_angle_deg.unwrap() < 1.5);
    assert!(orientation_angle_deg.unwrap() > 8.0);

    let result = ranked(Rank::Orientation);
    let bain = result.mechanisms.iter().find(|one| one.path_space_group.symbol == "I4/mmm").unwrap().number;
    assert!(result.warnings.iter().any(|text| text.contains(&format!("mechanism {bain} comes within"))));
}

#[test]
fn copper_aluminium_nickel_has_four_habit_planes_and_compound_twins_give_none() {
    let result = with(["CuAlNi_austenite", "CuAlNi_martensite"].map(crystal).each_ref(), |o| o.max_cell = Some(2));
    let c = &result.mechanisms[0].crystallography;
    let plates = c.twinned.as_ref().unwrap();
    let kinds: Vec<_> =
        plates.iter().map(|plate| (plate.twin.twin_type.as_str(), (plate.twin_fraction * 1e4).round())).collect();
    assert_eq!(kinds, [("II", 3008.0), ("II", 3008.0), ("I", 2902.0), ("I", 2902.0)]);
    assert!(
        plates.iter().any(|plate| (normal(&plate.habit_plane) - Vector3::new(0.1430, 0.6679, 0.7304)).amax() < 1e-4)
    );
    assert!(c.twins.iter().flatten().any(|twin| twin.twin_type == "compound"));

    // Tilts about [111] leave rhombohedral variants, which meet on the parent's {100} and on its {110}.
    let simple =
        |off: f64| Crystal::new([[3.0, off, off], [off, 3.0, off], [off, off, 3.0]], &["Po"], &[[0.0; 3]]).unwrap();
    let rhombohedral = with([&simple(0.0), &simple(0.02)], |o| o.max_cell = Some(1));
    let twins = rhombohedral.mechanisms[0].crystallography.twins.iter().flatten();
    let mut planes: Vec<_> = twins.map(|twin| form(twin.twin_plane.nearest)).collect();
    planes.sort_unstable();
    assert_eq!(planes, [[0, 0, 1], [0, 1, 1]]);
    assert_near(c.middle_strain.unwrap(), 0.0230, 1e-4);
}

#[test]
fn a_tilted_perovskite_has_its_index_cell_and_modes_from_either_end() {
    let [cubic, tilted] = ["CaTiO3_cubic", "CaTiO3_Pbnm"].map(crystal);
    for (ends, parent) in [([&cubic, &tilted], "initial"), ([&tilted, &cubic], "final")] {
        let subgroup = with(ends, |_| ()).mechanisms.remove(0).subgroup.unwrap();
        assert_eq!((subgroup.index, subgroup.parent.as_str()), (24, parent));
        let modes: Vec<_> =
            subgroup.modes.iter().map(|m| (m.letter.as_deref().unwrap(), m.k, (m.amplitude * 1e3).round())).collect();
        assert_eq!(modes, [("R", [0.5; 3], 1116.0), ("M", [0.5, 0.5, 0.0], 843.0), ("X", [0.5, 0.0, 0.0], 427.0)]);
        // The basis and the origin put each atom of the file near an atom of its element in the parent.
        for (element, frac) in tilted.species().into_iter().zip(tilted.frac()) {
            let place = Matrix3::from(subgroup.basis) * Vector3::from(frac) + Vector3::from(subgroup.origin);
            let sites = cubic.species().into_iter().zip(cubic.frac()).filter(|(other, _)| *other == element);
            assert!(
                sites.into_iter().any(|(_, site)| (place - Vector3::from(site)).map(|x| x - x.round()).amax() < 0.1)
            );
        }
    }
    assert!(
        with(["Ti_hcp", "Ti_bcc"].map(asset).each_ref(), |o| o.max_cell = Some(2)).mechanisms[0].subgroup.is_none()
    );
}

#[test]
fn a_conventional_cell_keeps_its_axes_in_any_setting() {
    let tilted = crystal("CaTiO3_Pbnm");
    let info = xtalmatch::info(&tilted, None).unwrap();
    assert_eq!((info.space_group.symbol.as_str(), info.setting.as_deref()), ("Pnma", Some("Pbnm")));
    assert!((Matrix3::from(info.conventional_lattice) - Matrix3::from(tilted.lattice())).amax() < 1e-6);
    let standard = with([&crystal("CaTiO3_cubic"), &tilted], |o| o.search.standard_axes = true).r#final;
    assert!(
        standard.setting.is_none() && (Vector3::from(standard.conventional_lattice[1]).norm() - 7.6401).abs() < 1e-4
    );

    let general =
        |[x, y, z]: [f64; 3]| [[x, y, z], [-x, -y, -z], [0.5 - x, 0.5 + y, 0.5 - z], [0.5 + x, 0.5 - y, 0.5 + z]];
    let (lattice, frac) = (
        [[5.0, 0.0, 0.0], [0.0, 6.0, 0.0], [-0.7, 0.0, 7.0]],
        [general([0.1, 0.17, 0.23]), general([0.37, 0.04, 0.12])].concat(),
    );
    let monoclinic =
        xtalmatch::info(&Crystal::new(lattice, &[["Mg"; 4], ["O"; 4]].concat(), &frac).unwrap(), None).unwrap();
    assert_eq!(monoclinic.setting.as_deref(), Some("P2_1/n"));
    assert!((Matrix3::from(monoclinic.conventional_lattice) - Matrix3::from(lattice)).amax() < 1e-6);
}

#[test]
fn a_face_centred_tetragonal_cell_is_told_that_its_axes_are_turned() {
    let folder = tempfile::tempdir().unwrap();
    let poscar = "In\n1\n4.599 0 0\n0 4.599 0\n0 0 4.947\nIn\n4\nDirect\n0 0 0\n0 .5 .5\n.5 0 .5\n.5 .5 0\n";
    std::fs::write(folder.path().join("fct.vasp"), poscar).unwrap();
    std::fs::write(folder.path().join("fcc.vasp"), poscar.replace("4.599", "4.712").replace("4.947", "4.712")).unwrap();
    let printed = prose(&run("transform fcc.vasp fct.vasp --max-cell 1", folder.path()).stdout).replace('-', "");
    assert!(printed.contains("final axes a, b and c lie along [1 1 0], [1 1 0] and [0 0 1]"), "{printed}");
    assert!(!printed.contains("initial axes"));
}

#[test]
fn forms_and_bars_name_the_same_orientation_as_its_initials() {
    let ends = ["Fe_fcc", "Fe_bcc"].map(asset);
    let angles = |orientation: &str| {
        let result = with(ends.each_ref(), |o| {
            (o.max_cell, o.rank, o.orientation) = (Some(4), Rank::Travel, Some(orientation.into()))
        });
        result.mechanisms.iter().map(|m| m.orientation_angle_deg.unwrap()).collect::<Vec<_>>()
    };
    for text in ["{111}||{110} <110>||<111>", "{111}γ ∥ {110}α, ⟨110⟩γ ∥ ⟨111⟩α", "(111)||(011) [1̄01]||[1̄1̄1]"]
    {
        assert_eq!(angles(text), angles("KS"), "{text}");
    }
    // Greninger–Troiano lies between the two others, 2.4° from Kurdjumov–Sachs.
    let best =
        with(ends.each_ref(), |o| (o.max_cell, o.orientation) = (Some(6), Some("GT".into()))).mechanisms.remove(0);
    assert_near(best.orientation_angle_deg.unwrap(), 2.40, 0.01);
}

#[test]
fn the_plain_shear_of_cobalt_has_a_row_beside_the_family_that_builds_on_it() {
    let folder = tempfile::tempdir().unwrap();
    let fcc = "Co\n3.545\n0 .5 .5\n.5 0 .5\n.5 .5 0\nCo\n1\nDirect\n0 0 0\n";
    let hcp = "Co\n1\n2.507 0 0\n-1.2535 2.171126 0\n0 0 4.07\nCo\n2\nDirect\n0 0 0\n.333333 .666667 .5\n";
    std::fs::write(folder.path().join("fcc.vasp"), fcc).unwrap();
    std::fs::write(folder.path().join("hcp.vasp"), hcp).unwrap();
    let printed = prose(&run("transform fcc.vasp hcp.vasp --starts 0", folder.path()).stdout);
    assert!(printed.contains("C2/m Mechanism 1 without its slip"), "{printed}");
}
