//! The formats of the other codes, each by its own specification.

use xtalmatch::{Format, ReadOptions};

use crate::samples::*;

const BOHR: f64 = 0.529177210903;
const FRACTIONS: &str = "F 0.5 0.2 0.1\nF 0.25 0.6 0.5";

/// Edits that give the cell's lengths, and the positions, in a unit of this many Å.
fn in_unit(unit: f64) -> [String; 2] {
    let [one, two, three, four, five, ten] = [1.0, 2.0, 3.0, 4.0, 5.0, 10.0].map(|x: f64| x / unit);
    [
        format!("4 0 0\n0 5 0\n0 0 10|{four} 0 0\n0 {five} 0\n0 0 {ten}"),
        format!("{FRACTIONS}|F {two} {one} {one}\nF {one} {three} {five}"),
    ]
}

#[test]
fn espresso_in_every_unit() {
    let ([bohr_cell, bohr_atoms], [alat_cell, alat_atoms], [_, angstrom_atoms]) =
        (in_unit(BOHR), in_unit(2.0), in_unit(1.0));
    let (celldm, [_, by_first_vector]) = (format!("ntyp = 2|ntyp = 2, celldm( 1 )={}", 2.0 / BOHR), in_unit(4.0));
    check_forms(
        ESPRESSO,
        &[
            &[],
            &["angstrom|{bohr}", &bohr_cell, "crystal|(bohr)", &bohr_atoms],
            &[" angstrom|", &bohr_cell, "crystal|angstrom", &angstrom_atoms],
            &["angstrom|alat", &alat_cell, &celldm, "crystal|alat", &alat_atoms],
            &[" angstrom|", &alat_cell, "ntyp = 2|A=2.d0", " crystal|", &alat_atoms],
            &[&format!("angstrom|(alat= {})", 2.0 / BOHR), &alat_cell],
            &["crystal|alat", &by_first_vector],
            &["0.5 0.2 0.1|1/2 1/5 -0.4+2^-1", "0.25 0.6|1/2*4^(-1/2) 2-1-0.4"],
            &["\nF 0.5|\n\n# a remark\nF1 0.5", "F 0.25|F_up 0.25"],
            &["F 19 F.upf|Fe 19 F.pbe.upf", "F 0.5|Fe 0.5", "F 0.25|Fe 0.25"],
            &["&SYSTEM\n ibrav = 0, nat = 3, ntyp = 2\n/|&system input_dft='a/b', ibrav=0 nat=3 /"],
            &["&SYSTEM\n ibrav = 0, nat = 3, ntyp = 2\n/\n|"],
        ],
    );
    check_refusals(
        ESPRESSO,
        &[
            (&["ibrav = 0|ibrav = 2"], "line 11: ibrav or space_group gives the cell"),
            (&["nat = 3|nat = 4"], "nat is 4, but the card that starts here has 3"),
            (&["angstrom|alat"], "has no celldm(1) or A"),
            (&["ntyp = 2|A = 2"], "scales it too"),
            (&["crystal|crystal_sg"], "crystal_sg needs a space_group"),
            (&["angstrom|(alat= 2)", "ntyp = 2|A = 2"], "this alat is not the celldm(1) or A"),
            (&["crystal|nm"], "not `nm`"),
            (&["F 0.5|X 0.5"], "line 17: `X` names no element"),
            (&["0.2 0.1|0.2 1/0"], "should be a number"),
        ],
    );
}

#[test]
fn espresso_tells_of_a_label_and_a_potential_that_disagree() {
    let (species, warnings) = described(&edited(ESPRESSO, &["F 19 F.|Os 16 08-O.", "F 0.5|Os 0.5", "F 0.25|Os 0.25"]));
    assert!(species == "MgOO" && warnings.contains("suggests Os and its potential O"), "{species} {warnings}");
    assert!(described(&edited(ESPRESSO, &["Mg.upf|Ca.upf"])).1.contains("it was read as Mg"));
    assert_eq!(described(ESPRESSO).1, "");
}

#[test]
fn a_hold_that_is_changed_or_dropped_is_told() {
    let held = edited(AIMS, &["Mg\n|Mg\nconstrain_relaxation x\n"]);
    assert_eq!(described(&held).1, "");
    assert!(described(&edited(&held, &["0 5 0|1 5 0"])).1.contains("such as atom 1, are held in more directions"));
    let (crystal, mut options) = (read(&held).unwrap(), xtalmatch::TransformOptions::default());
    (options.search.starts, options.max_cell) = (Some(0), Some(3));
    for same_cell in [false, true] {
        options.same_cell = same_cell;
        let warnings = xtalmatch::transform(&crystal, &crystal, &options).unwrap().warnings.concat();
        assert_eq!(warnings.contains("only --same-cell keeps that"), !same_cell, "{warnings}");
    }
}

#[test]
fn castep_in_every_unit() {
    let ([bohr_cell, _], [_, nm_atoms]) = (in_unit(BOHR), in_unit(10.0));
    check_forms(
        CASTEP,
        &[
            &[],
            &["0.5 0.2 0.1|1/2 1/5 1/10"],
            &["CART\n|CART\nbohr\n", &bohr_cell],
            &["POSITIONS_FRAC|Positions-Abs\nnm", &nm_atoms],
            &["CART\n4 0 0\n0 5 0\n0 0 10|ABC\nang\n4 5 10 ! lengths\n90 90 90"],
            &[
                "Mg 0 0 0|12 0 0 0 SPIN=2",
                "F 0.5|F:a 0.5",
                "# note|kpoint_mp_grid : 2 2 2\n%block species_pot\nMg x.usp\n%endblock species_pot",
            ],
        ],
    );
    check_refusals(
        CASTEP,
        &[
            (&["%ENDBLOCK POSITIONS_FRAC|"], "line 7: the block that starts here has no %ENDBLOCK"),
            (&["CART\n|CART\nfeet\n"], "not `feet`"),
            (&["# note|%block positions_abs\nH 0 0 0\n%endblock"], "gives again"),
            (&["Mg 0 0 0|Mg 0 0 0 MIXTURE:(1 0.6)\nCa 0 0 0 MIXTURE:(1 0.4)"], "--merge Mg,Ca"),
            (&["# note|%block positions_frac_product\nH 0 0 0\n%endblock"], "@reactant, @product"),
        ],
    );
}

#[test]
fn shelx_codes_and_symmetry() {
    check_forms(
        SHELX,
        &[
            &[],
            &[
                "0.5 0.2 0.1 11|10.5 0.2 =\n  0.1 1.0 0.05",
                "SFAC Mg F|SFAC MG\nREM a = \nSFAC F 3.5 10.2\nUNIT 1 2\nL.S. 10",
            ],
            &["Mg1|FVAR 1 0.25 0.4\nMg1", "0.25 0.6|21 -31", "END|HKLF 4\nEND\nQ1 1 0.3 0.3 0.3 11 0.05"],
            &["Mg1|FRAG 17 1 1 1 90 90 90\nC1 1 0 0 0\nFEND\nMg1"],
        ],
    );
    // Rutile: the occupancy of a special position is divided by the order of its symmetry.
    let rutile = "TITL\nCELL 1 4.594 4.594 2.959 90 90 90\nLATT 1\nSYMM -X,-Y,Z\nSYMM 0.5-Y,0.5+X,0.5+Z\nSYMM 0.5+Y,0.5-X,0.5+Z\n\
        SYMM 0.5-X,0.5+Y,0.5-Z\nSYMM 0.5+X,0.5-Y,0.5-Z\nSYMM Y,X,-Z\nSYMM -Y,-X,-Z\nSFAC Ti O\nUNIT 2 4\n\
        TI1 1 10 10 10 10.125\nO1 2 0.305 0.305 10 10.25\nHKLF 4\n";
    assert_eq!(described(rutile), ("TiTiOOOO".into(), String::new()));
    assert!(described(&edited(rutile, &["UNIT 2 4|UNIT 2 6"])).1.contains("Ti2O6"));
    check_refusals(
        rutile,
        &[
            (&["10.25|10.125"], "site O1 is 50% occupied"),
            (&["SYMM Y,X,-Z\n|"], "not a whole group"),
            (&["O1 2|O1 3"], "no element number 3"),
        ],
    );
    for (lattice, copies) in [(1, 2), (-2, 2), (-3, 3), (4, 8), (-5, 2)] {
        assert_eq!(
            described(&format!("CELL 1 9 9 9 90 90 120\nLATT {lattice}\nSFAC C\nC 1 .1 .2 .3\nEND")).0.len(),
            copies
        );
    }
    let search = edited(SHELX, &["title|first 0.0 200.0", "Mg F|Ca F"]) + &edited(SHELX, &["title|second"]);
    assert_same(&read_with(search, "@second", &[]).unwrap(), &reference(), "AIRSS");
    assert!(described(&edited(SHELX, &["END|"])).1.contains("no END"));
}

#[test]
fn aims_forms_and_refusals() {
    check_forms(
        AIMS,
        &[&[], &["atom 2|pseudocore 2"], &["Mg\n|Mg\n  initial_moment 1\nempty 1 1 1 O\n", "1 F|1 F_up # a kind"]],
    );
    check_refusals(
        AIMS,
        &[
            (&["lattice_vector 0 5 0\n|"], "it has 2 lattice_vector lines"),
            (&["atom_frac|atom_fra"], "line 7: `atom_fra` is no keyword"),
            (&[" Mg|"], "line 5: an atom needs three numbers and then its species"),
        ],
    );
}

#[test]
fn held_atoms_stay_held_in_each_code() {
    let held = edited(
        POSCAR,
        &["Direct\n0 0 0|Selective\nDirect\n0 0 0 F F F", "0.2 0.1|0.2 0.1 T T F", "0.6 0.5|0.6 0.5 T T T"],
    );
    let as_poscar = |text: &str| xtalmatch::write(&[read(text).unwrap().with_name("x")], Format::Poscar);
    for format in [Format::Espresso, Format::Castep, Format::Aims] {
        assert_eq!(as_poscar(&xtalmatch::write(&[read(&held).unwrap()], format)), as_poscar(&held), "{format:?}");
    }
}

#[test]
fn pymatgen_structures_are_found_wherever_they_are() {
    check_forms(
        PYMATGEN,
        &[&[], &[r#""abc": [0.5, 0.2, 0.1]|"xyz": [2, 1, 1]"#], &[r#""note"|"a \" NaN", "energy": NaN"#]],
    );
    let entry = |name: &str| format!(r#"{{"entry_id": "{name}", "structure": {}}}"#, PYMATGEN.replace('\n', ""));
    let [a, b] = ["a", "b"].map(entry);
    for text in [format!("[{a}, {b}]"), format!("{a}\n{b}\n"), format!(r#"{{"a": {PYMATGEN}, "b": {PYMATGEN}}}"#)] {
        assert_same(&read_with(&text, "@b", &[]).unwrap(), &reference(), &text);
    }
    check_refusals(
        PYMATGEN,
        &[
            (&["]}]}|]}"], "the JSON is damaged"),
            (&[r#""Mg", "occu": 1|"Mg", "occu": 0.5}, {"element": "Ca", "occu": 0.5"#], "--merge Mg,Ca"),
            (&[r#""Mg"|"X""#], "site 1 has `X`"),
            (&["sites|atoms"], "holds no structure"),
        ],
    );
}

#[test]
fn a_table_has_a_structure_in_each_row() {
    let table = table();
    check_forms(
        &table,
        &[
            &[],
            &["material_id,gap,cif\nmp-1,0.5,|id;gap;text\nmp-1;0,5;"],
            &["material_id,gap,cif\n|"],
            &["material_id|sep=,\nmaterial_id"],
            &["material_id|My set,,\n,,\nmaterial_id"],
            &[",gap,cif\nmp-1,0.5,|\tcif\nmp-1\t"],
        ],
    );
    assert_same(&read(format!("cif\n\"{}\"", CIF.replace('\n', "\\n"))).unwrap(), &reference(), "one line");
    let three = format!("{table}mp-2,1,\nmp-3,1,\"{}\"\n", edited(CIF, &["0.2 0.1|0.2 x"]));
    let frames = read_all(&three, &ReadOptions::default());
    assert!(frames.len() == 3 && frames[0].is_ok());
    assert!(frames[1].as_ref().unwrap_err().contains("@1, line 23: this row has no structure"), "{frames:?}");
    assert!(frames[2].as_ref().unwrap_err().contains("@2, line 42"), "{frames:?}");
    assert_same(&read_with(&three, "@mp-1", &[]).unwrap(), &reference(), "by name");
}

#[test]
fn another_format_is_named_with_the_way_to_convert_it() {
    let lammps = read("made by a program\n\n2 atoms\n2 atom types\n0 4 xlo xhi\n").unwrap_err();
    assert!(lammps.contains("it is a LAMMPS data file") && lammps.contains("ase convert -i lammps-data "), "{lammps}");
    let numbers = "1 1 1 zn\n".repeat(4);
    assert!(read(format!("$coord\n{numbers}")).unwrap_err().contains("it is a Turbomole file"));
    assert!(read(format!("4 1 0.1\n{}", "1 1 1 1 1\n".repeat(4))).unwrap_err().contains("it is of no known format"));
    assert!(read("Dear colleague,\nhere is the structure.\n").unwrap_err().contains("it is of no known format"));
}

#[test]
fn a_fortran_exponent_of_three_digits_needs_no_letter() {
    for (text, edit) in [
        (POSCAR, "4 0 0|4 5.55-117 -0.1-300"),
        (ESPRESSO, "Mg 0 0 0|Mg 5.55-117 0 0"),
        (CASTEP, "4 0 0|4 5.55-117 0"),
        (AIMS, "atom 0 0|atom 0 5.55-117"),
        (SHELX, "1 0 0|1 5.55-117 0"),
        (EXTXYZ, "Mg 0|Mg 5.55-117"),
    ] {
        check_forms(text, &[&[edit]]);
    }
    check_refusals(POSCAR, &[(&["4 0 0|4 5.55-17 0"], "should be a number")]);
}

#[test]
fn shelx_comments_and_element_names_follow_its_manual() {
    let hidden = edited(SHELX, &["END| F3 2 0.7 0.7 0.7 11\n  any remark = this\nEND"]);
    let (species, warnings) = described(&hidden);
    assert!(species == "MgFF" && warnings.contains("line 8 starts with a space"), "{species} {warnings}");
    assert_same(
        &read(SHELX.lines().map(|line| format!("  {line}\n")).collect::<String>()).unwrap(),
        &reference(),
        "indented",
    );
    check_forms(
        SHELX,
        &[
            &["0.2 0.1 11|0.2 = the rest is ignored\n 0.1 11"],
            &["SFAC Mg F|sfac $mg $F"],
            &["SFAC Mg F|SFAC Mg2+ 3.5 2.2 =\n 3.8 4.8\nSFAC Fval 3.5 10.2"],
        ],
    );
    check_refusals(
        SHELX,
        &[(&["SFAC Mg F|SFAC 5.4 2.8\nSFAC F"], "and no element"), (&["Mg F|Mg Fval"], "not an element")],
    );
}

#[test]
fn castep_holds_atoms_by_its_short_constraints() {
    let holds = |extra: &str| {
        let poscar = xtalmatch::write(&[read(format!("{CASTEP}{extra}\n"))?], Format::Poscar);
        Ok::<String, String>(
            poscar
                .lines()
                .rev()
                .take(3)
                .map(|line| if line.ends_with("F F F") { 'x' } else { '-' })
                .collect::<String>()
                .chars()
                .rev()
                .collect(),
        )
    };
    let block = |rows: &str| format!("%block ionic_constraints\n{rows}\n%endblock ionic_constraints");
    for (rows, wanted) in [
        ("fix: F 2", "--x"),
        ("FIX: Mg F", "xxx"),
        ("fix: F{1-2}", "-xx"),
        ("fix: Mg{1} F{2}", "x-x"),
        ("fix: all unfix: F", "x--"),
        ("fix: F\nunfix: F 1\n1 Mg 1 1 0 0\n2 Mg 1 0 1 0\n3 Mg 1 0 0 1", "x-x"),
    ] {
        assert_eq!(holds(&block(rows)).unwrap(), wanted, "{rows}");
    }
    assert_eq!(holds("FIX_ALL_IONS : true").unwrap(), "xxx");
    assert_eq!(holds("fix_all_ions false\nfix_all_cell true").unwrap(), "---");
    assert!(holds(&block("fix: F 3")).unwrap_err().contains("line 13: `f` has no atom `3`"));
    assert!(holds(&block("fix: O")).unwrap_err().contains("no atom is of the species"));
}

#[test]
fn moments_and_charges_pass_from_each_format_that_has_them_to_each_that_takes_them() {
    let columns = ["R:3|R:3:initial_magmoms:R:1:initial_charges:R:1", "Mg 0 0 0|Mg 0 0 0 2.5 0", "1 1\n|1 1 0 -1\n"];
    let relaxed = ["R:1 note|R:1:magmoms:R:3 note", "2.5 0|9 0 0 0 2.5", "0 -1|9 -1 0 0 0", "-0.5 0|9 0 0 0 -0.5"];
    let extxyz = edited(&edited(EXTXYZ, &columns), &["3 5\n|3 5 -0.5 0\n"]);
    let aims = ["Mg\n|Mg\ninitial_moment 2.5\n", "1 F\n|1 F\ninitial_charge -1\n", "5 F\n|5 F\ninitial_moment -0.5\n"];
    let pymatgen = [
        r#"1}], "abc": [0, 0, 0]|1, "spin": 2.5}], "abc": [0, 0, 0]"#,
        r#"0.1]|0.1], "properties": {"charge": -1, "magmom": null}"#,
        r#"0.6, 0.5]|0.6, 0.5], "properties": {"magmom": {"moment": [0, 0, -0.5]}}"#,
    ];
    let electrons = |text: String| -> Vec<f64> {
        let lines = text.lines().filter(|line| line.trim().starts_with("initial_"));
        lines.map(|line| line.split_whitespace().nth(1).unwrap().parse().unwrap()).collect()
    };
    for form in [edited(&extxyz, &relaxed), extxyz, edited(AIMS, &aims), edited(PYMATGEN, &pymatgen)] {
        let again = read(xtalmatch::write(&[read(&form).unwrap()], Format::Extxyz)).unwrap();
        assert_eq!(electrons(xtalmatch::write(&[again], Format::Aims)), [2.5, 0.0, 0.0, -1.0, -0.5, 0.0]);
    }
    check_refusals(AIMS, &[(&["Mg\n|Mg\ninitial_moment up\n"], "initial_moment")]);
}
