//! One crystal in each format, and the ways to try edits of it.

use std::io::Write;

use nalgebra::{Matrix3, Vector3};
use xtalmatch::{Crystal, ReadOptions};

/// Reads `bytes` from a file whose name says nothing. `pick` follows the name.
pub fn read_with(bytes: impl AsRef<[u8]>, pick: &str, species: &[&str]) -> Result<Crystal, String> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    let mut options = ReadOptions::default();
    options.species = species.iter().map(|&symbol| symbol.into()).collect();
    xtalmatch::read(format!("{}{pick}", file.path().display()), &options).map_err(|error| error.to_string())
}

pub fn read(bytes: impl AsRef<[u8]>) -> Result<Crystal, String> {
    read_with(bytes, "", &[])
}

#[track_caller]
pub fn assert_same(found: &Crystal, wanted: &Crystal, form: &str) {
    assert_eq!(found.species(), wanted.species(), "{form}");
    assert!((Matrix3::from(found.lattice()) - Matrix3::from(wanted.lattice())).amax() < 1e-7, "{form}");
    assert!(
        found.frac().iter().zip(wanted.frac()).all(|(&a, b)| (Vector3::from(a) - Vector3::from(b)).amax() < 1e-8),
        "{form}"
    );
}

/// `text` with each `old|new` of `edits` applied.
#[track_caller]
pub fn edited(text: &str, edits: &[&str]) -> String {
    edits.iter().map(|edit| edit.split_once('|').unwrap()).fold(text.into(), |text, (old, new)| {
        assert!(text.contains(old), "{old:?} is not there");
        text.replacen(old, new, 1)
    })
}

#[track_caller]
pub fn check_forms(clean: &str, forms: &[&[&str]]) {
    for edits in forms {
        let form = edited(clean, edits);
        assert_same(&read(&form).expect(&form), &reference(), &form);
    }
}

#[track_caller]
pub fn check_refusals(clean: &str, refusals: &[(&[&str], &str)]) {
    for (edits, message) in refusals {
        let error = read(edited(clean, edits)).expect_err(message);
        assert!(error.contains(message), "{error}");
    }
}

pub fn reference() -> Crystal {
    Crystal::new(
        [[4.0, 0.0, 0.0], [0.0, 5.0, 0.0], [0.0, 0.0, 10.0]],
        &["Mg", "F", "F"],
        &[[0.0; 3], [0.5, 0.2, 0.1], [0.25, 0.6, 0.5]],
    )
    .unwrap()
}

pub const POSCAR: &str = "title\n1.0\n4 0 0\n0 5 0\n0 0 10\nMg F\n1 2\nDirect\n0 0 0\n0.5 0.2 0.1\n0.25 0.6 0.5\n";
pub const EXTXYZ: &str =
    "3\nLattice=\"4 0 0 0 5 0 0 0 10\" Properties=species:S:1:pos:R:3 note=x\nMg 0 0 0\nF 2 1 1\nF 1 3 5\n";
pub const CIF: &str = "data_x\n# note\n_cell_length_a 4\n_cell_length_b 5\n_cell_length_c 10\n_cell_angle_alpha 90\n_cell_angle_beta 90\n_cell_angle_gamma 90\n\
                   loop_\n_symmetry_equiv_pos_as_xyz\n'x, y, z'\nloop_\n_atom_site_label\n_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z\n\
                   _atom_site_occupancy\nMg1 0 0 0 1\nF1 0.5 0.2 0.1 1\nF2 0.25 0.6 0.5 1\n";

pub const ESPRESSO: &str = "&CONTROL\n outdir='./out/'\n/\n&SYSTEM\n ibrav = 0, nat = 3, ntyp = 2\n/\n! note\nATOMIC_SPECIES\nMg 24.3 Mg.upf\nF 19 F.upf\n\
    CELL_PARAMETERS angstrom\n4 0 0\n0 5 0\n0 0 10\nATOMIC_POSITIONS crystal\nMg 0 0 0\nF 0.5 0.2 0.1\nF 0.25 0.6 0.5\nK_POINTS gamma\n";
pub const CASTEP: &str = "# note\n%BLOCK LATTICE_CART\n4 0 0\n0 5 0\n0 0 10\n%ENDBLOCK LATTICE_CART\n\
    %BLOCK POSITIONS_FRAC\nMg 0 0 0\nF 0.5 0.2 0.1\nF 0.25 0.6 0.5\n%ENDBLOCK POSITIONS_FRAC\n";
pub const SHELX: &str = "TITL title\nCELL 0.71 4 5 10 90 90 90\nLATT -1\nSFAC Mg F\nMg1 1 0 0 0 11\nF1 2 0.5 0.2 0.1 11\nF2 2 0.25 0.6 0.5 11\nEND\n";
pub const AIMS: &str = "# note\nlattice_vector 4 0 0\nlattice_vector 0 5 0\nlattice_vector 0 0 10\natom 0 0 0 Mg\natom 2 1 1 F\natom_frac 0.25 0.6 0.5 F\n";
pub const PYMATGEN: &str = r#"{"label": "note", "lattice": {"matrix": [[4, 0, 0], [0, 5, 0], [0, 0, 10]]}, "sites": [
    {"species": [{"element": "Mg", "occu": 1}], "abc": [0, 0, 0]},
    {"species": [{"element": "F", "occu": 1}], "abc": [0.5, 0.2, 0.1]},
    {"species": [{"element": "F", "occu": 1}], "abc": [0.25, 0.6, 0.5]}]}
"#;

pub const OPTIMADE: &str = r#"{"data": [{"id": "note", "type": "structures", "attributes": {"dimension_types": [1, 1, 1],
    "lattice_vectors": [[4, 0, 0], [0, 5, 0], [0, 0, 10]], "cartesian_site_positions": [[0, 0, 0], [2, 1, 1], [1, 3, 5]],
    "species_at_sites": ["A", "F", "F"], "species": [{"name": "A", "chemical_symbols": ["Mg"], "concentration": [1]}]}}]}
"#;
pub const JARVIS: &str = r#"{"jid": "note", "atoms": {"lattice_mat": [[4, 0, 0], [0, 5, 0], [0, 0, 10]], "cartesian": false,
    "coords": [[0, 0, 0], [0.5, 0.2, 0.1], [0.25, 0.6, 0.5]], "elements": ["Mg", "F", "F"]}}
"#;

pub fn table() -> String {
    format!("material_id,gap,cif\nmp-1,0.5,\"{CIF}\"\n")
}

/// The reference crystal in every format that is read.
pub fn every_format() -> Vec<String> {
    [POSCAR, CIF, EXTXYZ, ESPRESSO, CASTEP, SHELX, AIMS, PYMATGEN, OPTIMADE, JARVIS]
        .map(String::from)
        .into_iter()
        .chain([table()])
        .collect()
}

/// Every structure of a text, or its error.
pub fn read_all(text: impl AsRef<[u8]>, options: &ReadOptions) -> Vec<Result<Crystal, String>> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(text.as_ref()).unwrap();
    xtalmatch::read_all(file.path(), options)
        .into_iter()
        .map(|frame| frame.map_err(|error| error.to_string()))
        .collect()
}

pub fn merging(rule: &str) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.merge = vec![rule.into()];
    options
}

/// The elements of a text's one structure, and its warnings.
#[track_caller]
pub fn described(text: &str) -> (String, String) {
    let crystal = read(text).expect(text);
    (crystal.species().concat(), warnings(&crystal))
}

pub fn warnings(crystal: &Crystal) -> String {
    xtalmatch::info(crystal, None).unwrap().warnings.join("\n")
}
