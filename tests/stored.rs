//! What earlier releases stored must open, whole. `tests/stored` has a folder for each format.

mod common;

use std::fs;

use common::*;
use serde_json::{Value, json};
use tempfile::tempdir;
use xtalmatch::Backend;

fn stored(name: &str) -> String {
    fs::read_to_string(format!("{}/tests/stored/format-1/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn holds(now: &Value, then: &Value) -> bool {
    match then {
        Value::Object(fields) => fields.iter().all(|(key, value)| holds(&now[key], value)),
        Value::Array(items) => items.iter().enumerate().all(|(index, item)| holds(&now[index], item)),
        _ => now == then,
    }
}

fn assert_opens<T: serde::Serialize + serde::de::DeserializeOwned>(kind: &str) {
    for name in [format!("{kind}.json"), format!("61dd382/{kind}/result.json")] {
        let text = stored(&name);
        let reopened = serde_json::to_value(serde_json::from_str::<T>(&text).unwrap()).unwrap();
        assert!(holds(&reopened, &serde_json::from_str(&text).unwrap()), "{name}");
        assert!(xtalmatch::report(&text).unwrap().contains("\"format\":1"));
    }
}

#[test]
fn results_of_format_1_open_whole() {
    assert_opens::<xtalmatch::Transformation>("transform");
    assert_opens::<xtalmatch::Interface>("interface");
    assert_opens::<xtalmatch::Distances>("distance");
}

/// Resumes a job from a checkpoint in which the figure at `stored_at` is one that no run would give, and finds that
/// figure at `listed_at` in the result.
fn assert_resumes(job: &str, name: &str, stored_at: &str, listed_at: &str, figure: Value) {
    let (folder, mut checkpoint) = (tempdir().unwrap(), serde_json::from_str::<Value>(&stored(name)).unwrap());
    *checkpoint.pointer_mut(stored_at).unwrap() = figure.clone();
    fs::write(folder.path().join("checkpoint.json"), checkpoint.to_string()).unwrap();
    let output = run(&format!("{job} --json -o . --resume"), folder.path());
    let result: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{}", text(&output.stderr)));
    assert_eq!(result.pointer(listed_at).unwrap(), &figure, "{name}");
}

#[test]
fn checkpoints_of_format_1_are_resumed() {
    let iron = "transform @Fe_fcc @Fe_bcc --starts 3 --max-cell 1";
    let (first_cost, best_cost) = ("/starts/0/2", "/search/best_cost");
    assert_resumes(&format!("{iron} --backend cpu"), "checkpoint.json", first_cost, best_cost, json!(0.5));
    let (explored, listed) = ("/enumerations/0/place/covered/explored", "/enumeration/explored_atoms");
    assert_resumes(&format!("{iron} --backend cpu"), "999596f/transform/checkpoint.json", explored, listed, json!(77));
    if backends().contains(&Backend::Gpu) {
        let job = format!("{iron} --backend gpu --top 1");
        assert_resumes(&job, "61dd382/transform/checkpoint.json", first_cost, best_cost, json!(0.5));
    }
    let job = "interface @Ni_fcc @ZrO2_cubic --substrate-plane 111 --film-plane 111 --bond Ni:Zr --starts 3 --top 1";
    assert_resumes(job, "61dd382/interface/checkpoint.json", first_cost, best_cost, json!(-2.0));
    let job = "distance @Fe_fcc @Fe_bcc @Ni_fcc --anonymous --within 0.5";
    assert_resumes(job, "61dd382/distance/checkpoint.json", "/pairs/0/travel", "/pairs/0/travel", json!(0.25));
}
