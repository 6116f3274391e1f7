//! CIFs as databases and programs write them.

use xtalmatch::ReadOptions;

use crate::samples::*;

const OPERATORS: &str = "loop_\n_symmetry_equiv_pos_as_xyz\n'x, y, z'";

#[test]
fn symbols_and_operators_may_lack_their_quotes() {
    check_forms(
        CIF,
        &[
            &["# note|_symmetry_space_group_name_H-M P 1 # a remark\n_space_group_name_Hall P 1"],
            &["'x, y, z'|x, y, z"],
            &[&format!("{OPERATORS}|_symmetry_equiv_pos_as_xyz x , y , z")],
            &["as_xyz\n'x, y, z'|as_xyz\n_symmetry_equiv_pos_site_id\nx, y + 1, z 1"],
        ],
    );
    assert_eq!(described(&edited(CIF, &[&format!("{OPERATORS}|_symmetry_space_group_name_H-M P -1")])).0, "MgFFFF");
    assert_eq!(described(&edited(CIF, &["# note|_chemical_formula_sum F2 Mg"])).1, "");
    check_refusals(CIF, &[(&["_a 4|_a 4 5"], "has 2 values")]);
}

#[test]
fn operators_may_omit_the_identity() {
    assert_eq!(described(&edited(CIF, &["'x, y, z'|'-x, -y, -z'"])), ("MgFFFF".into(), String::new()));
}

#[test]
fn version_2_has_lists_tables_and_triple_quotes() {
    let items = "_a [1 [2 'x]'] # ] \n 3]\n_b {'k':\"v\" \"l\":[_cell_length_a 9]}\n_c '''it's\n_cell_length_b 9\n'''\n\
                 loop_ _d _e [1 2] \"\"\"loop_\"\"\"";
    let text =
        edited(CIF, &["data_x|#\\#CIF_2.0\ndata_x", &format!("# note|{items}"), "_cell_length_c|_cell.length_c"]);
    check_forms(&text, &[&[], &["'x, y, z'|'''x, y, z'''"]]);
    check_refusals(&text, &[(&["0.1 1|0.1 [1"], "the list or table that opens here is not closed")]);
}

#[test]
fn a_formula_of_the_whole_cell_is_no_contradiction() {
    let stated = |sum: &str, structural: &str| {
        let tags = format!(
            "_chemical_formula_sum '{sum}'\n_chemical_formula_structural {structural}\n_cell_formula_units_Z 2"
        );
        described(&edited(CIF, &[&format!("# note|{tags}"), "'x, y, z'|x,y,z\nx+1/2,y,z"])).1
    };
    assert_eq!(stated("Mg2 F4", "MgF2") + &stated("Mg2 F4", "Mg(F)2") + &stated("Mg F2", "MgF2"), "");
    assert!(stated("Mg2 F4", "Mg2F4").contains("2 × Mg2F4"));
    assert!(stated("Mg4 F8", "Mg2F4").contains("the cell holds Mg4F8"));
}

#[test]
fn a_mixed_site_is_full_within_its_errors() {
    let species = |rows: &str| {
        let text = edited(CIF, &["_label|_type_symbol", &format!("Mg1 0 0 0 1|{rows}")]);
        read_all(text, &merging("Mg,Zn")).remove(0).map(|crystal| crystal.species().concat())
    };
    for rows in
        ["Mg 0 0 0 0.62(3)\nZn 0 0 0 0.35(3)", "Mg 0 0 0 0.66(2)\nZn 0 0 0 0.37(2)", "'0.62(3)Mg + 0.35(3)Zn' 0 0 0 1"]
    {
        assert_eq!(species(rows).as_deref(), Ok("MgFF"), "{rows}");
    }
    for rows in ["Mg 0 0 0 0.62(1)\nZn 0 0 0 0.35(1)", "Mg 0 0 0 0.5(3)\nZn 0 0 0 0.3(3)"] {
        assert!(species(rows).unwrap_err().contains("occupied"), "{rows}");
    }
}

#[test]
fn blocks_that_hold_no_atoms_or_restate_the_first_need_no_pick() {
    let block = |name: &str, edits: &[&str]| edited(CIF, edits).replace("data_x", &format!("data_{name}"));
    let no_atoms = "Mg1 0 0 0 1\nF1 0.5 0.2 0.1 1\nF2 0.25 0.6 0.5 1|? ? ? ? ?";
    let pauling = [
        "data_sm_global\n_symmetry_Int_Tables_number 1\n".into(),
        block("sm_isp_SD1-standardized_unitcell", &[]),
        block("sm_isp_SD1-published_cell", &["_a 4|_a 4.01"]),
        block("sm_isp_SD1-niggli_reduced_cell", &[no_atoms]),
    ]
    .concat();
    assert_eq!(described(&pauling).1, "");
    assert_same(&read(&pauling).unwrap(), &reference(), "Pauling");
    assert_eq!(
        read_all(pauling.clone() + &pauling.replace("SD1", "SD2"), &ReadOptions::default()).iter().flatten().count(),
        2
    );

    let with_void = block("a", &[no_atoms]) + CIF;
    assert!(described(&with_void).1.contains("has no atoms"));
    assert!(matches!(read_all(&with_void, &ReadOptions::default())[..], [Ok(_)]));

    let shifted = block("b", &["Mg1 0|Mg1 0.1", "F1 0.5|F1 0.6", "F2 0.25|F2 0.35"]);
    assert!(described(&(CIF.to_owned() + &shifted)).1.contains("only restate the first"));
    for other in [block("b", &["F1 0.5|F1 0.52"]), block("b", &["_a 4|_a 4.01"])] {
        assert!(read(CIF.to_owned() + &other).unwrap_err().contains("it holds 2 structures"));
    }
}
