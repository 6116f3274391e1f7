//! The command on Vulkan drivers that fail. They are Mesa's, so these tests are for Linux.
#![cfg(target_os = "linux")]

mod common;

use std::fs;
use std::process::Command;

use common::*;
use serde_json::{Value, json};
use tempfile::tempdir;

const IRON: &str = "transform @Fe_fcc @Fe_bcc --max-cell 6 --json";

/// The result, and what went to standard error.
fn result(mut command: Command) -> (Value, String) {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", text(&output.stderr));
    (serde_json::from_slice(&output.stdout).unwrap(), text(&output.stderr).into())
}

#[test]
fn a_device_that_is_lost_or_hangs_at_any_wait_hands_over_to_the_cpu() {
    let folder = tempdir().unwrap();
    let [library, manifest, waits] = ["losing.so", "losing.json", "waits"].map(|name| folder.path().join(name));
    if backends().len() == 1 {
        return;
    }
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/drivers/losing.c");
    assert!(Command::new("cc").args(["-shared", "-fPIC", source, "-o"]).arg(&library).status().unwrap().success());
    let driver =
        json!({ "file_format_version": "1.0.0", "ICD": { "library_path": library, "api_version": "1.3.230" } });
    fs::write(&manifest, driver.to_string()).unwrap();
    let on_cpu = result(command(&format!("{IRON} --starts 12 --backend cpu"), folder.path())).0;

    for threads in [1, 2] {
        let losing_at = |wait: u64, hangs: bool| {
            let mut command = command(&format!("{IRON} --starts 12 --backend gpu --threads {threads}"), folder.path());
            command.env("VK_ICD_FILENAMES", &manifest).env("WAITS_FILE", &waits).env("LOSE_AT", wait.to_string());
            command.envs(hangs.then_some(("HANG", "1")));
            result(command)
        };
        fs::write(&waits, "").unwrap();
        assert_eq!(losing_at(1 << 30, false).0["search"]["cpu_fallbacks"], 0);
        let count = fs::metadata(&waits).unwrap().len();
        // With two threads the number of waits varies a little.
        for (wait, hangs) in
            [(1, false), (count / 2, true), (count / 2, false), (count, false)].into_iter().take(5 - threads)
        {
            let (found, errors) = losing_at(wait, hangs);
            assert!(
                errors.contains("the CPU took over") && !errors.contains("panicked"),
                "{wait} of {count}: {errors}"
            );
            assert_eq!(found["search"]["starts"], 12);
            let [ours, theirs] = [&found, &on_cpu].map(|result| result["mechanisms"][0]["travel"].as_f64().unwrap());
            assert_near(ours, theirs, 1e-6);
        }
    }
}

#[test]
fn only_a_large_job_tries_a_card_and_it_goes_on_if_that_fails() {
    let folder = tempdir().unwrap();
    if backends().len() == 1 {
        return;
    }
    // Mesa's radeon driver then offers a card that cannot be opened.
    let with_card = |words: &str| {
        let mut command = command(words, folder.path());
        command.env("RADV_FORCE_FAMILY", "navi21").env("VK_LOADER_DEBUG", "driver");
        result(command)
    };
    assert_eq!(with_card("devices --json").0["devices"][0]["least_job"], 500_000);
    assert!(with_card(IRON).1.starts_with("done in"), "a small job loads no driver");
    let (found, errors) = with_card(&format!("{IRON} --starts 3000 -o run"));
    assert!(
        errors.contains("the CPU took over")
            && found["search"]["backend"] == "cpu"
            && found["search"]["starts"] == 3000
    );

    // The checkpoint has settled on the CPU, so a resumed run leaves the card alone.
    fs::remove_file(folder.path().join("run/result.json")).unwrap();
    let resume = format!("{IRON} --starts 3000 -o run --resume");
    assert!(with_card(&resume).1.starts_with("done in"));
    let checkpoint = folder.path().join("run/checkpoint.json");
    fs::write(
        &checkpoint,
        fs::read_to_string(&checkpoint).unwrap().replace(r#""backend":"cpu""#, r#""backend":"gpu""#),
    )
    .unwrap();
    assert!(with_card(&format!("{resume} --force")).1.contains("some starts ran on a GPU and some on a CPU"));
}

#[test]
fn a_checkpoints_minima_are_confirmed_too() {
    let folder = tempdir().unwrap();
    if backends().len() == 1 {
        return;
    }
    let job = format!("{IRON} --starts 6 --backend gpu -o run");
    let first = result(command(&job, folder.path())).0;
    let again = || result(command(&format!("{job} --resume --force"), folder.path()));
    assert_eq!(again().0, first);

    let file = folder.path().join("run/checkpoint.json");
    let mut checkpoint: Value = serde_json::from_str(&fs::read_to_string(&file).unwrap()).unwrap();
    checkpoint["claims"].as_object_mut().unwrap().values_mut().for_each(|claim| *claim = 1.into());
    fs::write(&file, checkpoint.to_string()).unwrap();
    let (found, errors) = again();
    assert!(
        errors.contains("its starts were run again")
            && found["search"]["cpu_fallbacks"] == found["search"]["assignments"]
    );
}

#[test]
fn the_widest_section_stays_within_a_drivers_loops() {
    let job = "interface @Ni_fcc @ZrO2_cubic --substrate-plane 111 --film-plane 111 --bond Ni:Zr --starts 1 --json";
    for backend in backends().iter().map(|backend| format!("{backend:?}").to_lowercase()) {
        let found =
            result(command(&format!("{job} --atoms 33 --mapped-atoms 131072 --backend {backend}"), ".".as_ref())).0;
        assert_eq!(found["search"]["cpu_fallbacks"], 0);
        let is_of_slab = |warning: &Value| warning.as_str().unwrap().contains("is polar");
        assert!(found["warnings"].as_array().unwrap().iter().all(is_of_slab), "{}", found["warnings"]);
    }
}
