//! The outputs of VASP and pw.x: two steps each, of which the second is the reference crystal.

use xtalmatch::{Format, ReadOptions};

use crate::samples::*;

fn outcar() -> String {
    let step = |a: f64| {
        format!(
            " direct lattice vectors   reciprocal lattice vectors\n {a:.9} 0.000000000 0.000000000 0.2 0 0\n \
             0.000000000 5.000000000 0.000000000 0 0.2 0\n 0.000000000 0.00000000010.000000000 0 0 0.1\n\n \
             POSITION      TOTAL-FORCE (eV/Angst)\n ------\n 0.00000-0.00000 0.00000 0 0 0\n 2.00000 1.00000 1.00000 0 0 0\n \
             1.00000 3.00000 5.00000 0 0 0\n ------\n"
        )
    };
    let potentials = " POTCAR:    PAW_PBE Mg_pv 13Apr2007\n POTCAR:    PAW_PBE F 08Apr2002\n".repeat(2);
    let counts = " number of dos NEDOS = 301 number of ions NIONS = 3\n ions per type =               1   2\n";
    format!(
        " vasp.6.4.2 20Jul23 complex\n{potentials}{counts}{}{} General timing and accounting\n",
        step(4.5),
        step(4.0)
    )
}

fn vasprun() -> String {
    let structure = |name: &str, a: f64, more: &str| {
        format!(
            "<structure{name}>\n<crystal><varray name=\"basis\" >\n<v> {a} 0 0 </v>\n<v> 0 5 0 </v>\n<v> 0 0 10 </v>\n</varray>\n\
             <varray name=\"rec_basis\" ><v> 1 1 1 </v></varray></crystal>\n<varray name=\"positions\" >\n<v> 0 0 0 </v>\n\
             <v> 0.5 0.2 0.1 </v>\n<v> 0.25 0.6 0.5 </v>\n</varray>{more}\n</structure>\n"
        )
    };
    let held = "<varray name=\"selective\" type=\"logical\" ><v> F F F </v><v> T T T </v><v> T T T </v></varray>";
    let [first, second] = [4.5, 4.0].map(|a| format!("<calculation>\n{}</calculation>\n", structure("", a, "")));
    format!(
        "<?xml version=\"1.0\" encoding=\"ISO-8859-1\"?>\n<modeling>\n<incar><i name=\"SYSTEM\">Mg & F</i></incar>\n\
         <atominfo><array name=\"atoms\" ><field>element</field><set>\n<rc><c>Mg</c><c> 1</c></rc>\n<rc><c>F </c><c> 2</c></rc>\n\
         <rc><c>F </c><c> 2</c></rc>\n</set></array></atominfo>\n{}{first}{second}{}</modeling>\n",
        structure(" name=\"initialpos\" ", 4.5, held),
        structure(" name=\"finalpos\" ", 4.0, held)
    )
}

fn pw_output() -> String {
    let summary = " bravais-lattice index = 0\n lattice parameter (alat) = 9.4486 a.u.\n number of atoms/cell = 3\n \
        celldm(1)= 9.448631 celldm(2)= 0.000000\n crystal axes: (cart. coord. in units of alat)\n a(1) = ( 0.900000 0.000000 0.000000 )\n \
        a(2) = ( 0.000000 1.000000 0.000000 )\n a(3) = ( 0.000000 0.000000 2.000000 )\n\n atomic species valence mass pseudopotential\n \
        Mg 10.00 24.30500 Mg( 1.00)\n F1 7.00 18.99800 F ( 1.00)\n\n site n. atom positions (alat units)\n \
        1 Mg tau( 1) = ( 0.0000000 0.0000000 0.0000000 )\n 2 F1 tau( 2) = ( 0.4000000 0.2000000 0.2000000 )\n \
        3 F1 tau( 3) = ( 0.2000000 0.6000000 1.0000000 )\n";
    let step = "CELL_PARAMETERS (angstrom)\n4 0 0\n0 5 0\n0 0 10\n\nATOMIC_POSITIONS (crystal)\nMg 0 0 0 0 0 0\nF1 0.5 0.2 0.1\nF1 0.25 0.6 0.5\n";
    format!(
        " Program PWSCF v.7.2 starts\n{summary}{step}Begin final coordinates\n{step}End final coordinates\n{summary} JOB DONE.\n"
    )
}

pub fn every_output() -> Vec<String> {
    vec![outcar(), vasprun(), pw_output()]
}

#[test]
fn each_ionic_step_is_a_frame_and_the_last_is_the_default() {
    for text in every_output() {
        let frames = read_all(&text, &ReadOptions::default());
        assert_eq!(frames.len(), 2, "{text}");
        assert!((frames[0].as_ref().unwrap().lattice()[0][0] - 4.5).abs() < 1e-6);
        assert_same(&read(&text).unwrap(), &reference(), &text);
        assert_same(&read(text.replace('\n', "\r\n")).unwrap(), &reference(), &text);
        assert_eq!(
            described(&text).1,
            "it has 2 ionic steps, and the last was read; add @-1 to say so, or @0 for the first"
        );
        assert!(xtalmatch::info(&read_with(&text, "@-1", &[]).unwrap(), None).unwrap().warnings.is_empty());
        assert_eq!(read_all(text.repeat(2), &ReadOptions::default()).len(), 4, "a restart that was appended");
    }
    for text in [vasprun(), pw_output()] {
        assert_eq!(xtalmatch::write(&[read(text).unwrap()], Format::Poscar).matches("F F F").count(), 1);
    }
}

#[test]
fn a_run_that_is_cut_anywhere_gives_only_whole_steps_and_says_so() {
    for text in every_output() {
        let whole: Vec<_> = read_all(&text, &ReadOptions::default()).into_iter().map(Result::unwrap).collect();
        let (end, mut counts) = (text.trim_end().rfind('\n').unwrap(), [0; 2]);
        for cut in (0..end).map(|length| &text[..length]) {
            let Ok(crystal) = read(cut) else {
                assert_eq!(counts, [0; 2], "{cut}");
                continue;
            };
            let step = usize::from(crystal.lattice()[0][0] < 4.2);
            assert_same(&crystal, &whole[step], cut);
            let is_warned = xtalmatch::info(&crystal, None).unwrap().warnings.concat().contains("cut short");
            assert_eq!(is_warned, !cut.contains("End final coordinates\n"), "{cut}");
            counts[step] += 1;
        }
        assert!(counts[0] > 0 && counts[1] > 0);
    }
}

#[test]
fn xml_entities_are_never_expanded() {
    let secret = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&secret, "Ca").unwrap();
    let external =
        format!("<!DOCTYPE modeling [<!ENTITY x SYSTEM \"file://{}\">]>\n<modeling>", secret.path().display());
    for doctype in [external.as_str(), "<!DOCTYPE modeling [<!ENTITY x \"Ca\">]>\n<modeling>"] {
        let text = vasprun().replace("<modeling>", doctype);
        assert_same(&read(&text).unwrap(), &reference(), doctype);
        assert!(read(text.replace("<c>Mg", "<c>&x;")).unwrap_err().contains("is not an element"));
    }
}

#[test]
fn a_step_that_went_wild_spoils_only_itself() {
    let frames = read_all(vasprun().replace("<v> 4 0 0", "<v> ******** 0 0"), &ReadOptions::default());
    assert!(frames[0].is_ok() && frames[1].as_ref().unwrap_err().contains("should be a number"), "{frames:?}");
}

#[test]
fn a_run_may_follow_one_that_was_killed_anywhere() {
    for text in [outcar().replace("complex", "(build Jan 1) complex"), pw_output()] {
        for cut in text.find("0.2").unwrap()..text.len() {
            let both = format!("{}{text}", &text[..cut]);
            assert_same(&read(&both).expect(&both), &reference(), &both);
        }
    }
}

#[test]
fn a_relaxation_that_gave_up_says_so_and_a_phonon_run_gives_its_first_step() {
    let vasp = |ibrion: i32, most: usize| {
        let settings = format!("<i type=\"int\" name=\"NSW\"> {most}</i><i name=\"IBRION\"> {ibrion}</i></incar>");
        let outcar =
            outcar().replace(" ions per", &format!(" NSW = {most} steps\n IBRION = {ibrion} ionic relax\n ions per"));
        [outcar, vasprun().replace("</incar>", &settings)]
    };
    let stopped = pw_output().replace(" JOB DONE", " Maximum CPU time exceeded\n JOB DONE");
    for text in vasp(2, 2).into_iter().chain([stopped]) {
        assert!(described(&text).1.contains("stopped before it converged"), "{text}");
    }
    for text in vasp(2, 9).into_iter().chain(vasp(0, 2).into_iter().skip(1)) {
        let text = text.replace(" General timing", " reached required accuracy - stopping\n General timing");
        assert!(!described(&text).1.contains("converged"), "{text}");
    }
    for text in vasp(6, 1) {
        assert!((read(&text).unwrap().lattice()[0][0] - 4.5).abs() < 1e-6);
        assert_same(&read_with(&text, "@-1", &[]).unwrap(), &reference(), &text);
    }
}
