//! Compression, archives, JSON and tables.

use std::io::{Cursor, Write};

use xtalmatch::ReadOptions;

use crate::samples::*;

fn zip_of(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn tar_of(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut packed = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    let mut packed = lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
}

#[test]
fn each_compression_is_read_in_one_stream_or_several_and_refused_when_damaged() {
    let (head, tail) = POSCAR.as_bytes().split_at(30);
    for pack in [gzip, bzip2, xz, zstd] {
        let whole = pack(POSCAR.as_bytes());
        for bytes in [whole.clone(), [pack(head), pack(tail)].concat(), pack(&tar_of(&[("POSCAR", POSCAR.as_bytes())]))]
        {
            assert_same(&read(bytes).unwrap(), &reference(), "packed");
        }
        assert!(read(&whole[..whole.len() - 12]).unwrap_err().contains("damaged or cut short"));
        let mut flipped = whole.clone();
        flipped[whole.len() / 2] ^= 1;
        assert!(read(flipped).unwrap_err().contains("damaged"));
    }
}

#[test]
fn an_archive_is_a_folder_whose_members_are_picked_by_name() {
    let (calcium, packed) = (edited(CIF, &["Mg|Ca"]), gzip(POSCAR.as_bytes()));
    let (two, broken) = (edited(EXTXYZ, &["Mg|Sr"]) + EXTXYZ, edited(POSCAR, &["0.2|x"]));
    let members: [(&str, &[u8]); 7] = [
        ("set/z.cif", calcium.as_bytes()),
        ("set/run/POSCAR.gz", &packed),
        ("set/two.xyz", two.as_bytes()),
        ("set/broken.vasp", broken.as_bytes()),
        ("set/README", b"Some structures.\n"),
        ("set/._z.cif", b"\0\x05\x16\x07"),
        ("__MACOSX/set/z.cif", b"\0\x05\x16\x07"),
    ];
    for pack in [zip_of, tar_of] {
        let (archive, endings) =
            (pack(&members), ["@set/z.cif", "@set/run/POSCAR.gz", "@set/two.xyz@0", "@set/two.xyz@1"]);
        let frames = read_all(&archive, &ReadOptions::default());
        assert_eq!(frames.len(), 5);
        assert!(
            warnings(frames[0].as_ref().unwrap())
                .contains("1 other files, with no structure that can be read: set/README")
        );
        assert!(
            frames.iter().zip(endings).all(|(frame, ending)| frame.as_ref().unwrap().name().ends_with(ending)),
            "{frames:?}"
        );
        assert!(frames[4].as_ref().unwrap_err().contains("@set/broken.vasp, line 10"), "{frames:?}");
        for pick in ["@1", "@./set/run/POSCAR.gz", "@POSCAR.gz", "@set/two.xyz@1", "@two@-1"] {
            assert_same(&read_with(&archive, pick, &[]).unwrap(), &reference(), pick);
        }
        assert!(read(&archive).unwrap_err().contains("or by name: @set/z.cif, @set/run/POSCAR.gz"));
        assert_same(&read(pack(&[members[4], members[1]])).unwrap(), &reference(), "beside a README");
        assert!(
            read(pack(&[members[4], ("inner.zip", &zip_of(&members))]))
                .unwrap_err()
                .contains("an archive within an archive")
        );
        assert!(read(&archive[..700]).unwrap_err().contains("damaged or cut short"));
    }
}

#[test]
fn an_archive_past_a_limit_is_refused_before_it_is_unpacked() {
    let mut zip = zip_of(&[("POSCAR", POSCAR.as_bytes())]);
    let entry = zip.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
    let many = [&zip[..entry], &b"PK\x01\x02".repeat(500_001)].concat();
    assert!(read(many).unwrap_err().contains("more than the limit of 500000 members"));
    // The size that the directory gives for the unpacked member.
    zip[entry + 24..entry + 28].copy_from_slice(&(600u32 << 20).to_le_bytes());
    assert!(read(zip).unwrap_err().contains("larger than the limit of 512 MiB"));
    assert!(read(gzip(&vec![b' '; 1 << 20]).repeat(513)).unwrap_err().contains("larger than the limit of 512 MiB"));
}

#[test]
fn structures_that_would_take_many_times_their_text_are_refused() {
    assert!(read("1\n\n".repeat(3_000_000)).unwrap_err().contains("MiB of memory"));
    assert!(read(POSCAR.replace("title", &"x ".repeat(9_000_000))).unwrap_err().contains("line 1: the line is longer"));
}

#[test]
fn json_keeps_the_order_of_its_file() {
    let calcium = PYMATGEN.replace("Mg", "Ca");
    let text = format!(r#"{{"start": {PYMATGEN}, "end": {calcium}}}"#);
    for pick in ["@0", "@start"] {
        assert_same(&read_with(&text, pick, &[]).unwrap(), &reference(), pick);
    }
}

#[test]
fn a_fault_in_json_lines_spoils_only_its_line() {
    let [pymatgen, optimade, jarvis] = [PYMATGEN, OPTIMADE, JARVIS].map(|text| text.replace('\n', ""));
    let as_text = serde_json::json!({ "material_id": "mp-1", "cif": CIF });
    let both = format!(r#"{{"cif": {}, "structure": {pymatgen}}}"#, as_text["cif"]);
    let text = format!("{pymatgen}\n{}\n\n{optimade}\n{jarvis}\n{as_text}\n{both}\n", &jarvis[..80]);
    let mut frames = read_all(&text, &ReadOptions::default());
    assert!(frames.remove(1).unwrap_err().contains("line 2: the JSON is damaged"));
    assert_eq!(frames.len(), 5);
    frames.iter().for_each(|frame| assert_same(frame.as_ref().unwrap(), &reference(), &text));
    assert_same(&read_with(&text, "@mp-1", &[]).unwrap(), &reference(), "by name");
}

#[test]
fn optimade_and_jarvis_by_their_schemas() {
    check_forms(JARVIS, &[&["false|true", "[0.5, 0.2, 0.1], [0.25, 0.6, 0.5]|[2, 1, 1], [1, 3, 5]"]]);
    for text in [OPTIMADE, JARVIS] {
        assert_same(&read_with(text, "@note", &[]).unwrap(), &reference(), "by name");
    }
    let sheet = read(edited(OPTIMADE, &["1, 1, 1|1, 1, 0", "0, 0, 10|null, null, null"])).unwrap();
    assert!(xtalmatch::info(&sheet, None).unwrap().sheet_thickness.is_some());
    check_refusals(
        OPTIMADE,
        &[
            (&[r#"["Mg"], "concentration": [1]|["Mg", "Ca"], "concentration": [0.5, 0.5]"#], "--merge Mg,Ca"),
            (&[r#"["Mg"], "concentration": [1]|["Mg", "vacancy"], "concentration": [0.7, 0.3]"#], "70% occupied"),
            (&["1, 1, 1|0, 0, 0"], "fewer than two axes"),
            (&[r#""dimension_types"|"assemblies": [{}], "dimension_types""#], "assemblies"),
            (&[r#""F", "F"]|"F"]"#], "2 species for 3 positions"),
        ],
    );
    check_refusals(JARVIS, &[(&["cartesian|other"], "no `cartesian`")]);
}

#[test]
fn a_table_s_cell_may_hold_any_text_of_a_structure_as_programs_export_it() {
    let repr = PYMATGEN
        .replace('\n', "")
        .replace('"', "'")
        .replace("0.25", "np.float64(0.25)")
        .replace("'note'", "\"it's\", 'pbc': (True, None)");
    let escaped = |text: &str, end: &str| text.replace('\n', end);
    for cell in [
        POSCAR.into(),
        POSCAR.replace("title", ""),
        PYMATGEN.into(),
        JARVIS.into(),
        repr,
        escaped(POSCAR, "\\n"),
        escaped(CIF, "\\r\\n") + "\n",
        escaped(CIF, "\\\\n"),
        escaped(CIF, "\\\n"),
        format!("'{}'", escaped(CIF, "\\n").replace('\'', "\\'").replace(' ', "\\t")),
    ] {
        for delimiter in [",", ";", "\t"] {
            let text = format!("material_id{delimiter}text\nmp-1{delimiter}\"{}\"\n", cell.replace('"', "\"\""));
            assert_same(&read_with(&text, "@mp-1", &[]).expect(&text), &reference(), &text);
        }
    }
}

#[test]
fn a_run_s_other_files_have_no_place_in_the_count_and_a_hard_link_has() {
    let others: [(&str, &[u8]); 4] = [
        ("CHG", b""),
        ("slurm-1.out", b" vasp.6.4.2 20Jul23\n"),
        ("e.csv", b"a,b\n1,2\n"),
        ("POSCAR", POSCAR.as_bytes()),
    ];
    for pick in ["", "@0", "@-1"] {
        assert_same(&read_with(tar_of(&others), pick, &[]).unwrap(), &reference(), pick);
    }
    let (mut link, mut header) = (tar::Builder::new(Vec::new()), tar::Header::new_gnu());
    header.set_entry_type(tar::EntryType::Link);
    header.set_size(0);
    link.append_link(&mut header, "CONTCAR", "POSCAR").unwrap();
    let whole = tar_of(&others);
    let linked = [&whole[..whole.len() - 1024], &link.into_inner().unwrap()].concat();
    assert_same(&read_with(&linked, "@CONTCAR", &[]).unwrap(), &reference(), "a hard link");
    assert!(read(linked).unwrap_err().contains("it holds 2 structures"));
}

#[test]
fn of_two_structures_in_a_row_or_a_record_neither_is_taken_in_silence() {
    let (calcium, none) = (PYMATGEN.replace("Mg", "Ca"), &[]);
    let table = format!("material_id,initial,final\nmp-1,\"{}\",\"{POSCAR}\"\n", POSCAR.replace("Mg", "Ca"));
    for pick in ["", "@mp-1"] {
        assert!(warnings(&read_with(&table, pick, none).unwrap()).contains("`initial` was read, and `final`"));
    }
    for pick in ["@final", "@final@mp-1"] {
        assert_same(&read_with(&table, pick, none).unwrap(), &reference(), pick);
    }
    let record = format!(r#"{{"material_id": "mp-1", "initial": {calcium}, "final": {PYMATGEN}}}"#);
    assert!(warnings(&read_with(record, "@mp-1", none).unwrap()).contains("pick one of @0, @1"));
}

#[test]
fn records_keep_their_places_and_their_names() {
    let calcium = PYMATGEN.replace("Mg", "Ca");
    let pandas =
        format!(r#"{{"material_id": {{"7": "mp-1", "0": "mp-2"}}, "relaxed": {{"7": {calcium}, "0": {PYMATGEN}}}}}"#);
    assert_same(&read_with(pandas, "@mp-2", &[]).unwrap(), &reference(), "pandas");
    let gap = format!(r#"[{{"structure": {calcium}}}, {{"structure": null}}, {{"structure": {PYMATGEN}}}]"#);
    assert_same(&read_with(&gap, "@2", &[]).unwrap(), &reference(), "after a gap");
    assert!(read_with(&gap, "@1", &[]).unwrap_err().contains("structure is null"));
    let info = r#"{"properties": {"lattice_vectors": {}, "cartesian_site_positions": {}, "species_at_sites": {}}}"#;
    assert_same(&read(format!("{info}\n{}", OPTIMADE.replace('\n', ""))).unwrap(), &reference(), "after definitions");
}
