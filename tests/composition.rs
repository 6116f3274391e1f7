//! Ends that differ in composition, or are not quite in order: guests, vacancies, disorder and noise.

mod common;

use std::path::{Path, PathBuf};

use common::*;
use serde_json::Value;

fn crystals() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/crystals")
}

fn json_in(words: &str, folder: &Path) -> Value {
    let output = run(&format!("{words} --json"), folder);
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{}", text(&output.stderr)))
}

fn json(words: &str) -> Value {
    json_in(words, &crystals())
}

fn refusal(words: &str) -> String {
    let output = run(words, &crystals());
    assert!(!output.status.success());
    text(&output.stderr).into()
}

fn assert_strains(mechanism: &Value, percents: [f64; 3]) {
    for (axis, percent) in percents.into_iter().enumerate() {
        assert_near(100.0 * (mechanism["stretches"][axis].as_f64().unwrap() - 1.0), percent, 0.006);
    }
}

#[test]
fn a_cathode_is_matched_without_its_lithium() {
    assert!(refusal("transform LiFePO4.vasp FePO4.vasp").contains("--ignore Li"));
    for (pair, travel) in [
        ("LiFePO4.vasp FePO4.vasp", 0.2862),
        ("LiCoO2.vasp CoO2_O1.vasp", 0.8936),
        ("C_graphite_2H.vasp LiC6.vasp", 0.7903),
    ] {
        let best = json(&format!("transform {pair} --ignore Li --starts 0 --max-cell 24"))["mechanisms"][0].take();
        assert_near(best["travel"].as_f64().unwrap(), travel, 1e-4);
        assert_eq!(best["bonds"]["broken"], 0, "{pair}");
        if pair.starts_with("LiFe") {
            assert_eq!(
                (best["species"].as_array().unwrap().len(), &best["path_space_group"]["symbol"]),
                (24, &"Pnma".into())
            );
            assert_strains(&best, [-5.01, -3.67, 1.92]);
        }
    }
    let apart = json("distance LiFePO4.vasp FePO4.vasp --ignore Li");
    assert_near(apart["pairs"][0]["travel"].as_f64().unwrap(), 0.2862, 1e-4);
}

#[test]
fn source_atoms_are_numbered_as_in_the_file_with_its_guests() {
    let best = json("transform LiFePO4.vasp FePO4.vasp --ignore Li --starts 0")["mechanisms"][0].take();
    let species = crystal("LiFePO4").species();
    for (atom, source) in best["source_atoms"]["initial"].as_array().unwrap().iter().enumerate() {
        assert_eq!(best["species"][atom], species[source.as_u64().unwrap() as usize]);
    }
}

#[test]
fn a_guest_on_partly_filled_sites_is_left_out() {
    let refused = refusal("info NaxCoO2_P2.cif");
    assert!(refused.contains("--ignore Na") && refused.contains("--majority"), "{refused}");
    let host = json("info NaxCoO2_P2.cif --ignore Na");
    assert_eq!((&host["formula"], &host["space_group"]["number"]), (&"CoO2".into(), &194.into()));
}

#[test]
fn a_flag_with_an_absent_element_or_no_atom_left_is_refused() {
    for (words, message) in [
        ("info FePO4.vasp --ignore Na", "--ignore names Na, which no input has"),
        ("info FePO4.vasp --ignore Xx", "Xx"),
        ("info C_graphite_2H.vasp --ignore C", "leaves it no atom"),
        ("transform SrFeO3.vasp SrFeO2.vasp --vacancies N", "--vacancies names N, which no input has"),
        ("transform SrFeO3.vasp SrFeO2.vasp --vacancies Fe", "--vacancies O"),
        ("transform SrFeO3.vasp SrFeO2.vasp", "--vacancies O"),
        ("transform SrFeO3.vasp SrFeO2.vasp --ignore O --vacancies O", "which --ignore leaves out"),
        ("transform @Fe_fcc @Ni_fcc", "--merge Fe,Ni"),
        ("transform LiFePO4.vasp SrFeO2.vasp", "--ignore Li,P,Sr with --vacancies O"),
    ] {
        assert!(refusal(words).contains(message), "{words}: {}", refusal(words));
    }
}

#[test]
fn a_reduced_oxide_sits_on_its_parent_in_either_direction() {
    let [forth, back] = ["SrFeO3.vasp SrFeO2.vasp", "SrFeO2.vasp SrFeO3.vasp"]
        .map(|pair| json(&format!("transform {pair} --vacancies O --max-cell 8"))["mechanisms"][0].take());
    assert_strains(&forth, [-9.76, 3.64, 3.64]);
    assert_near(forth["travel"].as_f64().unwrap(), back["travel"].as_f64().unwrap(), 1e-6);
    for (best, end) in [(&forth, "initial"), (&back, "final")] {
        assert!(best["species"].as_array().unwrap().len() == 4 && best["shuffle"].as_f64().unwrap() < 1e-6);
        assert_eq!((&best["vacancies"]["species"], &best["vacancies"]["end"]), (&"O".into(), &end.into()));
        // With its empty site filled, the full end is the cubic perovskite again.
        let mut frac: Vec<[f64; 3]> = serde_json::from_value(best[end]["frac"].clone()).unwrap();
        let mut species: Vec<String> = serde_json::from_value(best["species"].clone()).unwrap();
        frac.extend(serde_json::from_value::<Vec<[f64; 3]>>(best["vacancies"]["frac"].clone()).unwrap());
        species.push("O".into());
        let filled =
            xtalmatch::Crystal::new(serde_json::from_value(best[end]["lattice"].clone()).unwrap(), &species, &frac);
        assert_eq!(xtalmatch::info(&filled.unwrap(), None).unwrap().space_group.number, 221);
    }
    let printed = run("transform SrFeO3.vasp SrFeO2.vasp --vacancies O --max-cell 4", &crystals());
    assert!(text(&printed.stdout).contains("1 O that only the initial end has"));
}

#[test]
fn majority_orders_mixed_empty_and_split_sites_in_every_reader() {
    // Zr and Ti share a site, K is mostly absent, and Pb is split about the origin.
    let sites = [
        ("Pb", [0.05, 0.0, 0.0], 0.5),
        ("Pb", [0.95, 0.0, 0.0], 0.5),
        ("Zr", [0.5; 3], 0.6),
        ("Ti", [0.5; 3], 0.4),
        ("O", [0.0, 0.5, 0.5], 0.9),
        ("O", [0.5, 0.0, 0.5], 1.0),
        ("O", [0.5, 0.5, 0.0], 1.0),
        ("K", [0.5, 0.0, 0.0], 0.1),
    ];
    let lines = |line: &dyn Fn(usize, &str, String, f64) -> String| -> String {
        (1..)
            .zip(sites)
            .map(|(number, (element, [x, y, z], share))| line(number, element, format!("{x} {y} {z}"), share) + "\n")
            .collect()
    };
    let cif = "data_t\n_cell_length_a 4.1\n_cell_length_b 4.1\n_cell_length_c 4.1\n_symmetry_space_group_name_H-M 'P 1'\nloop_\n\
               _atom_site_label\n_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z\n_atom_site_occupancy\n"
        .to_owned()
        + &lines(&|number, element, place, share| format!("{element}{number} {place} {share}"));
    let kind = |element: &str| ["Pb", "Zr", "Ti", "O", "K"].iter().position(|&known| known == element).unwrap() + 1;
    let shelx = "TITL t\nCELL 0.71 4.1 4.1 4.1 90 90 90\nLATT -1\nSFAC Pb Zr Ti O K\n".to_owned()
        + &lines(&|number, element, place, share| {
            format!("{element}{number} {} {place} {} 0.01", kind(element), 10.0 + share)
        })
        + "END\n";
    let mixture = |element: &str, share: f64, number: usize| {
        format!("MIXTURE:( {} {share} )", if element == "Ti" { 3 } else { number })
    };
    let castep = "%BLOCK LATTICE_ABC\n4.1 4.1 4.1\n90 90 90\n%ENDBLOCK LATTICE_ABC\n%BLOCK POSITIONS_FRAC\n".to_owned()
        + &lines(&|number, element, place, share| format!("{element} {place} {}", mixture(element, share, number)))
        + "%ENDBLOCK POSITIONS_FRAC\n";
    let site = |(element, abc, occu): (&str, [f64; 3], f64)| serde_json::json!({"species": [{"element": element, "occu": occu}], "abc": abc});
    let matrix = [[4.1, 0.0, 0.0], [0.0, 4.1, 0.0], [0.0, 0.0, 4.1]];
    let pymatgen = serde_json::json!({"lattice": {"matrix": matrix}, "sites": sites.map(site)}).to_string();

    let extxyz = |column: &str, key: &str, value: &dyn Fn(usize, f64) -> f64| {
        let atom = |(kind, (element, place, share)): (usize, (&str, [f64; 3], f64))| {
            let [x, y, z] = place.map(|x| 4.1 * x);
            format!("{element} {x} {y} {z} {}\n", value(kind, share))
        };
        format!("8\nLattice=\"4.1 0 0 0 4.1 0 0 0 4.1\" Properties=species:S:1:pos:R:3:{column} {key}\n")
            + &sites.into_iter().enumerate().map(atom).collect::<String>()
    };
    let by_kind: Value =
        (0..).zip(sites).map(|(kind, site)| (format!("{kind}"), serde_json::json!({site.0: site.2}))).collect();
    let ase =
        extxyz("spacegroup_kinds:I:1", &format!("occupancy={:?}", format!("_JSON {by_kind}")), &|kind, _| kind as f64);
    let column = extxyz("occupancy:R:1", "", &|_, share| share);

    let folder = tempfile::tempdir().unwrap();
    for (name, contents) in
        [("a.cif", cif), ("a.res", shelx), ("a.cell", castep), ("a.json", pymatgen), ("a.xyz", ase), ("b.xyz", column)]
    {
        std::fs::write(folder.path().join(name), contents).unwrap();
        assert!(text(&run(&format!("info {name}"), folder.path()).stderr).contains("--majority"), "{name}");
        let ordered = json_in(&format!("info {name} --majority"), folder.path());
        assert_eq!((&ordered["formula"], &ordered["space_group"]["number"]), (&"PbZrO3".into(), &221.into()), "{name}");
        let warning = ordered["warnings"][0].as_str().unwrap();
        assert!(
            warning.contains("Zr0.6") && warning.contains("O2.9") && warning.contains("became"),
            "{name}: {warning}"
        );
        assert!(warning.ends_with("distorts a disordered molecule: 1"), "{name}: {warning}");
    }
}

#[test]
fn a_site_with_no_majority_is_named_and_the_files_order_does_not_decide() {
    let folder = tempfile::tempdir().unwrap();
    for [first, second] in [["Ni", "Mn"], ["Mn", "Ni"]] {
        let head = "3\nLattice=\"3 0 0 0 3 0 0 0 3\" Properties=species:S:1:pos:R:3:occupancy:R:1";
        let atoms = format!("{head}\n{first} 0 0 0 0.5\n{second} 0 0 0 0.5\nO 1.5 1.5 1.5 0.5\n");
        std::fs::write(folder.path().join("a.xyz"), atoms).unwrap();
        let ordered = json_in("info a.xyz --majority", folder.path());
        assert_eq!(ordered["formula"], "MnO");
        assert!(ordered["warnings"][0].as_str().unwrap().contains("Sites with no majority: 2."));
    }
}

#[test]
fn noise_is_named_with_the_tolerance_that_removes_it_and_its_copies_are_listed_once() {
    let hint = json("info CaTiO3_noisy.vasp")["hint"].as_str().unwrap().to_owned();
    assert!(hint.ends_with("from P1 to Pnma"), "{hint}");
    let symprec = hint.split(' ').nth(1).unwrap();
    assert_eq!(json(&format!("info CaTiO3_noisy.vasp --symprec {symprec}"))["space_group"]["symbol"], "Pnma");
    for exact in ["CaTiO3_cubic", "HfO2_up", "SiO2_quartz_alpha", "LiFePO4"] {
        assert!(json(&format!("info {exact}.vasp"))["hint"].is_null(), "{exact}");
    }

    let words = "transform CaTiO3_cubic.vasp CaTiO3_noisy.vasp --keep none --starts 0 --max-cell 40 --top 6";
    assert!(text(&run(words, &crystals()).stderr).contains(&hint));
    let [noisy, ideal] = [words.into(), format!("{words} --symprec {symprec}")].map(|words| json(&words));
    for rank in 0..4 {
        let [found, wanted] = [&noisy, &ideal].map(|result| result["mechanisms"][rank]["travel"].as_f64().unwrap());
        assert_near(found, wanted, 0.005);
    }
    // Copies would break the same bonds.
    let broken = [1, 2, 3].map(|rank| noisy["mechanisms"][rank]["bonds"]["broken"].as_u64().unwrap());
    assert!(broken[0] != broken[1] && broken[1] != broken[2] && broken[0] != broken[2]);
}

#[test]
fn a_users_own_map_keeps_its_order_cell_and_held_atoms() {
    let best = json("transform Au_on_Al100_a.vasp Au_on_Al100_b.vasp --as-given --same-cell")["mechanisms"][0].take();
    let given = crystal("Au_on_Al100_a");
    let order: Value = (0..given.species().len()).collect();
    assert_eq!([&best["source_atoms"]["initial"], &best["source_atoms"]["final"]], [&order; 2]);
    assert_eq!(best["initial"]["lattice"], serde_json::json!(given.lattice()));
    assert_eq!(best["initial"]["frac"], serde_json::json!(given.frac()));
    let held = best["selective_dynamics"].as_array().unwrap().iter().filter(|flags| flags[0] == false).count();
    assert_eq!(held, 8);
    assert!(!best["warnings"].to_string().contains("nearest image"));

    let (folder, cell) = (tempfile::tempdir().unwrap(), "2\nLattice=\"8 0 0 0 4 0 0 0 4\"\nCu 0 0 0\n");
    for (name, x) in [("a.xyz", 1.5), ("b.xyz", 6.5)] {
        std::fs::write(folder.path().join(name), format!("{cell}O {x} 2 2\n")).unwrap();
    }
    let long_hop = json_in("transform a.xyz b.xyz --as-given --same-cell", folder.path());
    assert!(long_hop["mechanisms"][0]["warnings"].to_string().contains("atom 2 hops across"));
}
