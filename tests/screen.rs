//! The default output and the help.

mod common;

use common::*;

fn printed(words: &str) -> String {
    let output = run(words, format!("{}/tests/crystals", env!("CARGO_MANIFEST_DIR")).as_ref());
    assert!(output.status.success(), "{words}: {}", text(&output.stderr));
    text(&output.stdout).into()
}

fn assert_fits(text: &str, words: &str) {
    assert!(text.lines().count() <= 40 && text.lines().all(|line| line.chars().count() <= 80), "{words}:\n{text}");
}

#[test]
fn the_default_output_fits_one_screen_and_ends_with_the_next_step() {
    for words in [
        "transform @CsCl_rocksalt @CsCl_cscl --starts 0",
        "transform CaTiO3_cubic.vasp CaTiO3_Pbnm.vasp --starts 0",
        "transform HfO2_up.vasp HfO2_down.vasp --starts 0 --effort 0.1",
        "transform Al_vacancy_a.vasp Al_vacancy_b.vasp --same-cell",
        "interface Al2O3.vasp GaN.vasp --substrate-plane 0001 --film-plane 0001",
        "interface MgO.vasp @Fe_bcc --substrate-plane all --film-plane all",
        "distance @Fe_fcc @Fe_bcc",
        "distance ../../assets/generated.extxyz --unique --against ../../assets/known.extxyz",
        "distance ../../assets/generated.extxyz --within 0.3",
    ] {
        let text = printed(words);
        assert_fits(&text, words);
        assert!(text.lines().rev().take(2).any(|line| line.starts_with("Next: ")), "{words}");
    }
}

#[test]
fn a_films_polarity_is_named_and_a_report_is_made_from_a_folder() {
    let folder = tempfile::tempdir().unwrap();
    for (plane, polarity) in [("0001", "Ga-polar"), ("000-1", "N-polar")] {
        let job = format!("interface AlN.vasp GaN.vasp --substrate-plane 0001 --film-plane {plane} --force -o");
        assert!(printed(&format!("{job} {}", folder.path().display())).contains(polarity), "{plane}");
    }
    assert!(text(&run("report . -o -", folder.path()).stdout).contains("<html"));
}

#[test]
fn the_short_help_has_a_handful_of_flags_and_the_long_one_all() {
    for job in ["transform", "interface", "distance"] {
        let [short, long] = ["-h", "--help"].map(|flag| printed(&format!("{job} {flag}")));
        assert_fits(&short, job);
        assert!(short.contains("--output") && !short.contains("--threads") && long.contains("--threads"));
    }
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(
            ["interface", "substrate-plane"].iter().all(|word| printed(&format!("completions {shell}")).contains(word)),
            "{shell}"
        );
    }
}

#[test]
fn cobalts_habit_plane_is_the_close_packed_one() {
    let folder = tempfile::tempdir().unwrap();
    let fcc = "Co\n3.545\n0 .5 .5\n.5 0 .5\n.5 .5 0\nCo\n1\nDirect\n0 0 0\n";
    let hcp =
        "Co\n1\n2.5071 0 0\n-1.25355 2.171212 0\n0 0 4.0695\nCo\n2\nDirect\n.333333 .666667 .25\n.666667 .333333 .75\n";
    for (name, contents) in [("fcc.vasp", fcc), ("hcp.vasp", hcp)] {
        std::fs::write(folder.path().join(name), contents).unwrap();
    }
    let said =
        prose(&run("transform fcc.vasp hcp.vasp --starts 0 --max-cell 4", folder.path()).stdout).replace('-', "");
    assert!(said.contains("habit plane (1 1 1), within 0.02% of invariant"), "{said}");
    assert!(said.contains("Shoji–Nishiyama, 0.00° off") && said.contains("every second closepacked plane"), "{said}");
}

#[test]
fn an_evenly_strained_plane_is_shown_if_it_comes_nearer_to_the_observed_orientation() {
    let shows_the_plane = |observed: &str| {
        let mut job = command("transform @C_graphite @C_diamond --starts 0 --max-cell 8 --rank travel", ".".as_ref());
        prose(&job.args(["--orientation", observed]).output().unwrap().stdout).contains("plane held still")
    };
    assert!(shows_the_plane("(0 0 1)||(11 1 -9) [1 0 0]||[-1 2 -1]"));
    assert!(!shows_the_plane("(0 0 1)||(1 0 -1) [1 0 0]||[-1 2 -1]"));
}
