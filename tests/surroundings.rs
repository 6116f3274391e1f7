//! The command among shells and other codes: signals, wildcards, and files that VASP and pw.x can use.

mod common;

use std::fs;

use common::*;
use nalgebra::{Matrix3, Vector3};
use tempfile::tempdir;
use xtalmatch::{Crystal, Format};

#[cfg(unix)]
#[test]
fn an_ignored_signal_stays_ignored_and_any_other_ends_in_a_partial_result() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    for (trap, last_line) in [("trap '' HUP INT;", "done in"), ("", "PARTIAL RESULT")] {
        let folder = tempdir().unwrap();
        let job = "--atoms 500 --starts 1500 --max-cell 2 --threads 1 -v -o out";
        let mut child = heeding_signals(Command::new("sh"))
            .args(["-c", &format!("{trap} exec \"$0\" transform \"$1\" \"$2\" {job}"), env!("CARGO_BIN_EXE_xtalmatch")])
            .args([path("Fe_fcc"), path("Fe_bcc")])
            .current_dir(&folder)
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        assert!(lines.any(|line| line.starts_with("back end")));
        Command::new("sh").args(["-c", &format!("kill -HUP {0}; kill -INT {0}", child.id())]).status().unwrap();
        let last = lines.last().unwrap();
        assert!(child.wait().unwrap().success() && last.starts_with(last_line), "{last}");
        assert_eq!(last.contains("--resume"), trap.is_empty());
    }
}

#[test]
fn wildcards_are_expanded_with_their_pick() {
    let folder = tempdir().unwrap();
    for (name, crystal) in [("a[1].xyz", "Fe_fcc"), ("a[2].xyz", "Fe_bcc"), (".a[3].xyz", "Ti_bcc")] {
        fs::write(folder.path().join(name), xtalmatch::write(&[asset("Ti_hcp"), asset(crystal)], Format::Extxyz))
            .unwrap();
    }
    let result = |words: &str| serde_json::from_slice::<serde_json::Value>(&run(words, folder.path()).stdout).unwrap();
    assert_eq!(result("distance *[?].xyz@-1 --json")["structures"], serde_json::json!(["a[1].xyz@-1", "a[2].xyz@-1"]));
    assert_eq!(result("transform *.xyz@1 --max-cell 1 --starts 0 --json")["final"]["name"], "a[2].xyz@1");
    for flag in ["--against ", "--against="] {
        assert_eq!(result(&format!("distance @Fe_bcc {flag}*.xyz@1 --json"))["references"], 2);
    }
    assert!(text(&run("info *.cif", folder.path()).stderr).contains("*.cif: there is no such file"));
}

#[test]
fn many_groups_of_species_get_a_warning_and_can_be_sorted() {
    let folder = tempdir().unwrap();
    let row = |shift: f64| {
        let frac: Vec<_> =
            (0..6).map(|atom| [f64::from(atom) / 6.0, if atom == 1 { shift } else { 0.0 }, 0.0]).collect();
        Crystal::new([[15.0, 0.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, 4.0]], &["Na", "Cl"].repeat(3), &frac).unwrap()
    };
    for (name, shift) in [("a", 0.0), ("b", 0.1)] {
        let poscar = xtalmatch::write(&[row(shift)], Format::Poscar).replace("Direct", "Selective dynamics\nDirect");
        let held = |(index, line): (usize, &str)| format!("{line}{}\n", if index == 11 { " F F F" } else { "" });
        fs::write(folder.path().join(name), poscar.lines().enumerate().map(held).collect::<String>()).unwrap();
    }
    assert!(
        text(&run("transform a b --same-cell", folder.path()).stderr)
            .contains("6 groups, and VASP wants a POTCAR for each")
    );
    for flags in ["--same-cell", "--same-cell --as-given"] {
        let output = run(&format!("transform a b {flags} --sort-species -o out --force"), folder.path());
        assert!(output.status.success() && !text(&output.stderr).contains("POTCAR"), "{}", text(&output.stderr));
        let file = |name: &str| fs::read_to_string(folder.path().join("out/mechanism-01").join(name)).unwrap();
        assert_eq!(
            file("order.csv"),
            "atom,element,initial_atom,final_atom\n1,Na,1,1\n2,Na,3,3\n3,Na,5,5\n4,Cl,2,2\n5,Cl,4,4\n6,Cl,6,6\n"
        );
        let last: Vec<String> =
            file("final.vasp").lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
        assert!(
            last[5..7] == ["Na Cl", "3 3"] && last[10].ends_with("F F F") && last[12].contains(" 0.1000"),
            "{last:?}"
        );
    }
}

/// The operations that pw.x would find among the rotations of an upright cube, with its simple translations.
fn operations_for_pw(crystal: &Crystal) -> usize {
    let (basis, species) = (Matrix3::from(crystal.lattice()), crystal.species());
    let frac: Vec<Vector3<f64>> = crystal.frac().into_iter().map(Vector3::from).collect();
    let is_whole = |x: f64| (x - x.round()).abs() < 1e-5;
    let is_simple =
        |x: &f64| is_whole(*x) || [2.0, 3.0, 4.0, 6.0].iter().any(|n| ((x - x.round()).abs() - 1.0 / n).abs() < 1e-5);
    let entries =
        (0..3u32.pow(9)).map(|code| Matrix3::from_fn(|i, j| f64::from(code / 3u32.pow((3 * i + j) as u32) % 3) - 1.0));
    let rotations = entries.filter(|turn| turn * turn.transpose() == Matrix3::identity());
    let holds = |turn: &Matrix3<f64>| {
        let lands = |shift: &Vector3<f64>, atom: usize| {
            (0..frac.len()).any(|other| {
                species[other] == species[atom]
                    && (turn * frac[atom] + shift - frac[other]).iter().all(|&x| is_whole(x))
            })
        };
        let mut shifts = frac.iter().map(|target| target - turn * frac[0]).filter(|shift| shift.iter().all(is_simple));
        turn.iter().all(|&x| is_whole(x)) && shifts.any(|shift| (0..frac.len()).all(|atom| lands(&shift, atom)))
    };
    rotations.map(|turn| basis.try_inverse().unwrap() * turn * basis).filter(holds).count()
}

#[test]
fn frames_for_pw_x_show_it_their_symmetry_unless_the_cell_is_the_user_s() {
    let folder = tempdir().unwrap();
    let read = |name: &str| xtalmatch::read(folder.path().join(name), &Default::default()).unwrap();
    let line = "transform @ZnO_wurtzite @ZnO_rocksalt --max-cell 8 --starts 0 --top 1 --format espresso -o out";
    assert!(run(line, folder.path()).status.success());
    for frame in 1..8 {
        let [for_pw, for_vasp] = ["pw.in", "POSCAR"].map(|name| read(&format!("out/mechanism-01/0{frame}/{name}")));
        assert_eq!((operations_for_pw(&for_pw), xtalmatch::info(&for_pw, None).unwrap().space_group.number), (2, 9));
        assert_eq!(operations_for_pw(&for_vasp), 1);
        let moved = |atom: usize| Vector3::from(for_pw.frac()[atom]) - Vector3::from(for_vasp.frac()[atom]);
        assert!((1..8).all(|atom| (moved(atom) - moved(0)).amax() < 1e-9));
    }
    let own = "transform out/mechanism-01/02/POSCAR out/mechanism-01/03/POSCAR --same-cell --format espresso -o own";
    assert!(run(own, folder.path()).status.success());
    assert_eq!(read("own/mechanism-01/00/pw.in").frac(), read("out/mechanism-01/02/POSCAR").frac());
}

#[test]
fn the_binary_alone_says_where_barriers_come_from() {
    let folder = tempdir().unwrap();
    for line in ["barriers", "barriers --help", "barriers a b --calculator x:y -o run"] {
        let output = run(line, folder.path());
        assert!(output.status.code() == Some(2) && text(&output.stderr).contains("pip install"), "{line}");
    }
}
