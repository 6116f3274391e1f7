//! Each form that a structure file can take, written from the format's specification.

mod codes;
#[path = "../common/mod.rs"]
mod common;
mod containers;
mod doubts;
mod espresso;
mod outputs;
mod published;
mod samples;

use std::io::Write;

use common::*;
use rand::RngExt;
use samples::*;
use xtalmatch::Format;

#[test]
fn poscar_forms() {
    let halved = "1.0\n4 0 0\n0 5 0\n0 0 10|2\n2 0 0\n0 2.5 0\n0 0 5";
    let cartesian = "Direct\n0 0 0\n0.5 0.2 0.1\n0.25 0.6 0.5|Cartesian\n0 0 0\n1 0.5 0.5\n0.5 1.5 2.5";
    check_forms(
        POSCAR,
        &[
            &[],
            &[halved, "\n2\n|\n-200\n"],
            &[halved, cartesian],
            &[halved, cartesian, "\n2\n|\n-200\n", "Cartesian|k"],
            &[
                "1.0\n4 0 0\n0 5 0\n0 0 10|2 1 4\n2 0 0\n0 5 0\n0 0 2.5",
                cartesian,
                "1 0.5 0.5\n0.5 1.5 2.5|1 1 0.25\n0.5 3 1.25",
            ],
            &["Mg F|Mg_pv F/a1b2c3"],
            &["Mg F\n1 2|Mg\nF\n1\n2"],
            &["Mg F\n1 2|Mg F F\n1 1 1"],
            &["Mg F\n|", "title|Mg F"],
            &["Mg F\n|", "title|rutile MgF2, relaxed"],
            &["Mg F\n|", "\n0 0 0\n|\n0 0 0 Mg\n", "0.1\n|0.1 ! F\n", "0.6 0.5|0.6 0.5 F1"],
            &[
                "Mg F\n|",
                "Direct|Selective dynamics\nDirect",
                "\n0 0 0\n|\n0 0 0 Mg T T F\n",
                "0.1\n|0.1 F T T T\n",
                "0.6 0.5|0.6 0.5 F F F F",
            ],
            &["Direct|s\ndirect", "\n0 0 0\n|\n0 0 0 T F T\n"],
            &["1.0|1.0 ! scale", "1 2|1 2 # counts", "0.6 0.5\n|0.6 0.5 the last\n\n0 0 0\n1 1 1\n2 2 2\n"],
            &["title|"],
            &["title|3"],
            &["title|data_x"],
            &["1.0|0.1D+01", "0.25|2.5d-1"],
        ],
    );
    assert_same(&read_with(edited(POSCAR, &["Mg F\n|"]), "", &["Mg", "F"]).unwrap(), &reference(), "--species");
    let mirrored = read(edited(POSCAR, &["0 0 10|0 0 -10", "1.0|-200"])).unwrap();
    assert_near(mirrored.lattice()[2][2], -10.0, 1e-9);
    assert_near(xtalmatch::info(&mirrored, None).unwrap().volume, 200.0, 1e-9);
}

#[test]
fn poscar_refusals() {
    check_refusals(
        POSCAR,
        &[
            (&["Mg F\n|"], "line 6: the file does not say which elements"),
            (&["Mg F\n|", "title|Mg2F"], "--species"),
            (&["Mg F\n1 2|3", "title|In situ"], "--species"),
            (&["Mg F|Mg Xx"], "line 6: `Xx` is not an element"),
            (&["1 2|1 2 3"], "line 7: there are 3 atom counts for 2 species"),
            (&["1 2|1 3"], "line 12: the file ends where position 4 of 4"),
            (&["1 2|1 1"], "line 11: there are more positions"),
            (&["1 2|1 99999999999"], "line 7: the counts make"),
            (&["Direct\n|"], "line 8: `Direct` or `Cartesian` should"),
            (&["0.2 |0,2 "], "decimals with a point"),
            (&["0.2 |NaN "], "line 10"),
            (&["1.0|1 2"], "line 2: the scale"),
            (&["0 0 10|4 5 0"], "line 3: the cell is flat"),
            (&["0.5 0.2 0.1|1 0 0.99"], "line 10: atoms 1 (Mg) and 2 (F) overlap"),
        ],
    );
}

#[test]
fn extxyz_forms_and_refusals() {
    check_forms(
        EXTXYZ,
        &[
            &[" Properties=species:S:1:pos:R:3|"],
            &[
                "species:S:1:pos:R:3|tag:I:1:pos:R:3:Z:I:1:forces:R:3",
                "Mg 0 0 0\nF 2 1 1\nF 1 3 5|7 0 0 0 12 1 1 1\n7 2 1 1 9 1 1 1\n7 1 3 5 9 1 1 1",
            ],
            &["Lattice=|about=\"Lattice=\\\"1\\\"\" flag Lattice = "],
            &["\"4 0 0 0 5 0 0 0 10\"|[[4,0,0], [0,5,0], [0,0,10]] pbc=[T,T,T]"],
        ],
    );
    check_refusals(
        EXTXYZ,
        &[
            (&["Lattice=\"4 0 0 0 5 0 0 0 10\"|"], "line 2: there is no cell"),
            (&[" 10\"|\""], "9 numbers"),
            (&["note=x|pbc=\"T F F\""], "not periodic"),
            (&["F 2 1 1|F 2 1"], "line 4: an atom needs 4 columns"),
            (&["3\n|2\n"], "line 5"),
            (&["3\n|4\n"], "line 6: the file ends"),
        ],
    );
}

#[test]
fn cif_forms_and_refusals() {
    let operators = "loop_\n_symmetry_equiv_pos_as_xyz\n'x, y, z'";
    check_forms(
        CIF,
        &[
            &[
                "_symmetry_equiv_pos_as_xyz\n'x, y, z'|_space_group_symop_id\n_space_group_symop_operation_xyz\n1 +X,+Y,+Z",
            ],
            &["loop_\n_symmetry|_symmetry"],
            &["loop_\n_symmetry_equiv_pos_as_xyz|_space_group_symop.operation_xyz"],
            &["alpha 90|alpha 90.(0)", "_a 4|_a '4.000(12)'", "0.25|\"0.25\""],
            &["# note|_title\n;\n_cell_length_a 9\nloop_\n;\n_name 'O'Neil'"],
            &["Mg1|Mg2+", "F1|F0-"],
            &["data_x|data_global\n_journal_year 2000\ndata_x"],
            &["0.1 1|0.1 .", "0.5 1|0.5 1.000(0)"],
            &[
                "_atom_site_occupancy|_atom_site_type_symbol",
                "Mg1 0 0 0 1|A 0 0 0 Mg2+",
                "0.1 1|0.1 F",
                "0.5 1|0.5 F1-",
            ],
        ],
    );
    check_refusals(
        CIF,
        &[
            (&["0.1 1|0.1 0.78"], "line 19: site F1 is 78% occupied"),
            (&[&format!("{operators}|")], "no symmetry operators and no space group"),
            (&["'x, y, z'|'x, y, z'\n'x, y, z+1/3'"], "not a whole group"),
            (&["'x, y, z'|'x, y'"], "line 11: `x, y` is not a symmetry operator"),
            (&["0.1 1|0.1"], "line 19: a row of the loop"),
            (&["0.2 |? "], "line 19: _atom_site_fract_y should be a number"),
            (&["_cell_length_b 5\n|"], "no _cell_length_b"),
            (&["alpha 90|alpha 10", "beta 90|beta 10"], "the cell is flat"),
            (&["Mg1|Q1"], "`Q1` names no element"),
            (&["# note|_title\n;\nopen"], "line 3: the text field"),
        ],
    );
}

#[test]
fn cif_symmetry_from_a_symbol_or_a_number() {
    let (cubic, hexagonal, rhombohedral) =
        ([8.0, 8.0, 8.0, 90.0, 90.0, 90.0], [5.0, 5.0, 13.0, 90.0, 90.0, 120.0], [5.0, 5.0, 5.0, 55.0, 55.0, 55.0]);
    let (monoclinic, orthorhombic, general) =
        ([7.0, 8.0, 9.0, 90.0, 104.0, 90.0], [7.0, 8.0, 9.0, 90.0, 90.0, 90.0], "0.07 0.16 0.33");
    let found = |symmetry: &str, cell: [f64; 6], site: &str| {
        let tags = ["length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"];
        let cell: String = std::iter::zip(tags, cell).map(|(tag, value)| format!("_cell_{tag} {value}\n")).collect();
        let symmetry = if symmetry.starts_with('_') {
            symmetry.into()
        } else {
            format!("_symmetry_space_group_name_H-M '{symmetry}'")
        };
        let crystal = read(format!(
            "data_x\n{cell}{symmetry}\nloop_ _atom_site_label _atom_site_fract_x _atom_site_fract_y _atom_site_fract_z\nSi {site}"
        ))?;
        Ok::<_, String>((crystal.frac().len(), xtalmatch::info(&crystal, Some(1e-5)).unwrap().space_group.number))
    };
    let cases = [
        ("_space_group_name_Hall '-F 4vw 2vw 3'", cubic, "0.125 0.125 0.125", (8, 227)),
        ("_space_group_IT_number 225", cubic, "0 0 0", (4, 225)),
        ("F d 3 m S", cubic, "0 0 0", (8, 227)),
        ("Fd-3m:2", cubic, "0 0 0", (16, 227)),
        ("F 41/d -3 2/m :1", cubic, "0 0 0", (8, 227)),
        ("_space_group_name_H-M_alt 'F d -3 m' _space_group_IT_coordinate_system_code 2", cubic, "0 0 0", (16, 227)),
        ("_space_group_IT_number 227 _chemical_formula_sum Si _cell_formula_units_Z 8", cubic, "0 0 0", (8, 227)),
        ("R -3 m", hexagonal, "0 0 0.23", (6, 166)),
        ("R -3 m", rhombohedral, "0.23 0.23 0.23", (2, 166)),
        ("P 63/m m c", hexagonal, "0.3333 0.6667 0.25", (2, 194)),
        ("P6_3/mmc", hexagonal, "0.333 0.667 0.25", (2, 194)),
        ("P 21/n", monoclinic, general, (4, 14)),
        ("P 1 21/c 1", monoclinic, general, (4, 14)),
        ("P b n m", orthorhombic, general, (8, 62)),
        ("C m c a", orthorhombic, general, (16, 64)),
        ("B m a b", orthorhombic, general, (16, 64)),
    ];
    for (symmetry, cell, site, wanted) in cases {
        assert_eq!(found(symmetry, cell, site), Ok(wanted), "{symmetry}");
    }
    for (symmetry, message) in [
        ("F d -3 m", "two origin choices"),
        ("P 6", "does not suit the cell"),
        ("Q 9", "not in the International Tables"),
        ("_space_group_name_Hall 'P 9 $'", "not in the"),
    ] {
        assert!(found(symmetry, cubic, "0 0 0").unwrap_err().contains(message), "{symmetry}");
    }
}

#[test]
fn one_of_several_structures_is_picked_by_index_or_name() {
    let trajectory = xtalmatch::write(&[asset("Fe_bcc"), reference()], Format::Xdatcar);
    for (text, pick) in [
        (edited(EXTXYZ, &["Mg|Ca"]) + EXTXYZ, "@-1"),
        (edited(CIF, &["Mg|Ca", "data_x|data_y"]) + CIF, "@x"),
        (trajectory, "@1"),
    ] {
        assert!(read(&text).unwrap_err().contains("it holds 2 structures"));
        assert_same(&read_with(&text, pick, &[]).unwrap(), &reference(), pick);
        assert!(read_with(&text, "@2", &[]).unwrap_err().contains("no structure `2`"));
    }
}

#[test]
fn every_format_reads_the_same_however_it_was_saved() {
    for clean in &every_format() {
        // The keys of JSON have one letter case.
        let cased = |change: fn(&str) -> String| if clean.starts_with('{') { clean.clone() } else { change(clean) };
        let accented = clean.replace("title", "Ångström").replace("note", "Ångström");
        let wide = |unit: fn(u16) -> [u8; 2], mark: &str| {
            format!("{mark}{accented}").encode_utf16().flat_map(unit).collect::<Vec<u8>>()
        };
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        packed.write_all(clean.as_bytes()).unwrap();
        let texts = [
            clean.replace('\n', "\r\n"),
            clean.replace('\n', "\r"),
            format!("\u{feff}{clean}"),
            clean.replace(' ', "\t"),
            cased(str::to_uppercase),
            cased(str::to_lowercase),
            format!("{clean}\n \n\n"),
            clean.trim_end().into(),
        ];
        let encoded = [
            wide(u16::to_le_bytes, "\u{feff}"),
            wide(u16::to_be_bytes, "\u{feff}"),
            wide(u16::to_le_bytes, ""),
            accented.chars().map(|c| c as u8).collect(),
            packed.finish().unwrap(),
        ];
        for (index, bytes) in texts.map(String::into_bytes).into_iter().chain(encoded).enumerate() {
            assert_same(&read(bytes).unwrap(), &reference(), &format!("{index} of {clean}"));
        }
    }
}

#[test]
fn random_crystals_survive_writing_and_reading() {
    let mut rng = rng(0);
    for trial in 0..60 {
        let crystal = random_crystal(&["O", "Si", "O", "H"][..1 + trial % 4], &mut rng);
        let crystal = disguised(&crystal, [1, 2, 1], 0.0, &mut rng).with_name("two\nlines");
        for format in [Format::Poscar, Format::Xdatcar, Format::Extxyz, Format::Espresso, Format::Castep, Format::Aims]
        {
            assert_same(
                &read(xtalmatch::write(std::slice::from_ref(&crystal), format)).unwrap(),
                &crystal,
                &format!("{format:?}"),
            );
        }
    }
}

#[test]
fn damaged_files_give_a_crystal_or_a_message_that_names_the_file() {
    let words = [
        "",
        " ",
        "\n",
        "-",
        "1e308",
        "nan",
        "0",
        "99999999999999999999",
        "'",
        "\"",
        ";",
        "loop_",
        "é",
        "(",
        "/0",
        "=",
        "[",
        ":",
    ];
    let (mut rng, mut refused, clean) = (rng(1), 0, [every_format(), outputs::every_output()].concat());
    for trial in 0..12_000 {
        let mut text: Vec<char> = clean[trial % clean.len()].chars().collect();
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(0..text.len());
            text.splice(
                at..(at + rng.random_range(0..4)).min(text.len()),
                words[rng.random_range(0..words.len())].chars(),
            );
        }
        match read(text.iter().collect::<String>()) {
            Ok(crystal) => assert!(xtalmatch::info(&crystal, None).unwrap().volume > 0.0),
            Err(message) => {
                assert!(message.contains(".tmp"), "{message}");
                refused += 1;
            }
        }
    }
    assert!((4000..11_800).contains(&refused), "{refused}");
}

#[test]
fn a_looser_tolerance_is_suggested_where_it_would_help() {
    let noisy = disguised(&asset("Fe_bcc"), [3, 3, 3], 0.02, &mut rng(2));
    let strict = xtalmatch::info(&noisy, None).unwrap();
    assert_eq!(
        (strict.primitive_atoms, strict.hint.as_deref()),
        (54, Some("--symprec 0.05 would reduce its cell from 54 to 1 atoms"))
    );
    let loose = xtalmatch::info(&noisy, Some(0.05)).unwrap();
    assert_eq!((loose.primitive_atoms, loose.space_group.number, loose.hint), (1, 229, None));
}
