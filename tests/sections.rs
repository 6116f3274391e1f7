//! Large sections: their stages, the periods that they lead to, and the finite map.

mod common;

use std::fs;

use common::*;
use nalgebra::Vector3;
use serde_json::Value;
use tempfile::tempdir;
use xtalmatch::{Backend, TransformOptions, Transformation, transform};

const IRON: [&str; 2] = ["Fe_fcc", "Fe_bcc"];

/// The starts alone, with no enumeration.
fn searched(names: [&str; 2], atoms: usize, starts: usize, set: impl FnOnce(&mut TransformOptions)) -> Transformation {
    let mut options = TransformOptions::default();
    (options.exhaustive, options.search.atoms, options.search.starts) = (Some(0), Some(atoms), Some(starts));
    options.search.backend = Backend::Cpu;
    set(&mut options);
    transform(&asset(names[0]), &asset(names[1]), &options).unwrap()
}

fn stages(result: &Transformation) -> Vec<(usize, usize)> {
    result.search.stages.iter().map(|stage| (stage.atoms, stage.starts)).collect()
}

#[test]
fn ten_times_the_papers_sections_reach_what_long_enumeration_does() {
    let cases = [
        (IRON, [1800, 6000], 1.0226),
        (["CsCl_rocksalt", "CsCl_cscl"], [1800, 6000], 2.2884),
        (["Ti_hcp", "Ti_bcc"], [1800, 6000], 0.9090),
        (["ZnO_rocksalt", "ZnO_wurtzite"], [1800, 6000], 1.3384),
        (["C_graphite", "C_diamond"], [1600, 16000], 1.8832),
    ];
    for (names, [atoms, mapped], best_known) in cases {
        let result = searched(names, atoms, 1000, |o| o.search.mapped_atoms = Some(mapped));
        let best = &result.mechanisms[0];
        assert!(best.travel < best_known + 1e-4, "{names:?}: {}", best.travel);
        assert!(best.starts > 0 && best.found_by == ["search"], "{names:?}");
        let stages = stages(&result);
        assert!(stages.len() == 3 && stages[0] == (180, 1000) && stages[2].0 == atoms && stages[2].1 < 100);
        assert_eq!((result.search.starts, result.search.cost_histogram.iter().sum()), (1000, stages[2].1));
    }
}

#[test]
fn stages_find_as_low_a_cost_as_more_work_at_full_size() {
    let (staged, plain) = (searched(IRON, 900, 400, |_| ()), searched(IRON, 900, 150, |o| o.stages = Some(1)));
    assert_eq!((stages(&staged).len(), stages(&plain)), (2, vec![(900, 150)]));
    assert!(staged.search.best_cost.unwrap() < plain.search.best_cost.unwrap() * 1.005);
    assert!(staged.search.median_cost < plain.search.median_cost);
    assert_eq!(staged, searched(IRON, 900, 400, |o| o.search.threads = Some(3)));
}

#[test]
fn both_back_ends_run_every_stage() {
    let run = |backend| searched(IRON, 400, 48, |o| (o.stages, o.search.backend) = (Some(3), backend));
    let results: Vec<_> = backends().into_iter().map(|backend| (backend, run(backend))).collect();
    for (backend, result) in &results {
        assert_eq!((result.search.backend, result.search.cpu_fallbacks), (*backend, 0));
        assert_eq!(stages(result), [(180, 48), (268, 30), (400, 19)]);
        assert_near(result.mechanisms[0].travel, results[0].1.mechanisms[0].travel, 1e-4);
    }
}

#[test]
fn a_device_that_solved_nothing_is_not_named() {
    for backend in backends() {
        let result = searched(IRON, 180, 0, |o| (o.exhaustive, o.search.backend) = (Some(2), backend));
        assert!(result.search.backend == Backend::Cpu && result.search.device.starts_with("CPU"));
        assert!(result.section.is_none() && result.search.stages.is_empty());
    }
}

#[test]
fn the_finite_map_takes_each_atom_to_its_own_site_of_the_other_crystal() {
    let result = searched(["CsCl_rocksalt", "CsCl_cscl"], 180, 300, |_| ());
    let section = result.section.unwrap();
    let steps: Vec<Vector3<f64>> = section.displacements.iter().map(|&step| step.into()).collect();
    assert_near(steps.iter().map(Vector3::norm).sum::<f64>() / 180.0, result.search.best_cost.unwrap(), 1e-3);
    // CsCl's own structure is the denser, and the ends lie on rock salt: at odd steps from the other element.
    let (rocksalt, mut nearest) = (asset("CsCl_rocksalt"), f64::INFINITY);
    let bond = pairs(&rocksalt, ["Cs", "Cl"], 4.0)[0].1;
    let ends: Vec<_> = section.positions.iter().zip(&steps).map(|(&place, step)| Vector3::from(place) + step).collect();
    for (a, b) in (0..180).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let square = ((ends[a] - ends[b]).norm() / bond).powi(2);
        assert_near(square, square.round(), 1e-3);
        assert_eq!(square.round() % 2.0 == 1.0, section.species[a] != section.species[b]);
        nearest = nearest.min(square);
    }
    assert!(section.end == "final" && nearest > 0.99);
}

#[test]
fn a_map_that_is_a_pure_strain_has_one_class() {
    // One is the other with a small strain, so every atom has the same shuffle: none.
    let strained = xtalmatch::Crystal::new(
        [[2.9, 0.0, 0.0], [0.0, 2.95, 0.0], [0.0, 0.0, 3.0]],
        &["Fe"; 2],
        &[[0.0; 3], [0.5; 3]],
    );
    let mut options = TransformOptions::default();
    (options.search.starts, options.max_cell) = (Some(2000), Some(2));
    let section = transform(&asset("Fe_bcc"), &strained.unwrap(), &options).unwrap().section.unwrap();
    assert!(section.periodic && section.classes.iter().all(|&class| class == 0));
    for (stretch, edge) in section.stretches.iter().zip([2.9, 2.95, 3.0]) {
        assert_near(*stretch, edge / asset("Fe_bcc").lattice()[0][0], 1e-6);
    }
}

#[test]
fn starts_that_could_show_no_period_are_run_only_when_asked_for() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/crystals");
    let job = "transform LiFePO4.vasp FePO4.vasp --ignore Li --max-cell 24 --atoms 90";
    assert!(
        prose(&run(job, &folder).stdout)
            .contains("no random starts: a section of 90 atoms is too small to show a period of 24")
    );
    for (flags, starts) in [("", 0), ("--starts 20", 20), ("--exhaustive 0", 1000)] {
        let result: Value = serde_json::from_slice(&run(&format!("{job} {flags} --json"), &folder).stdout).unwrap();
        assert!(result["search"]["starts"] == starts && result["search"]["skipped"].is_string() == (starts == 0));
    }
}

#[test]
fn a_checkpoint_resumes_on_the_stages_that_it_was_made_with() {
    let (folder, job) = (tempdir().unwrap(), "transform @Fe_fcc @Fe_bcc --atoms 800 --starts 24 --exhaustive 0 --json");
    let (file, search) = (folder.path().join("checkpoint.json"), |words: &str| {
        serde_json::from_slice::<Value>(&run(&format!("{job} {words}"), folder.path()).stdout).unwrap()["search"].take()
    });
    for (flag, has_stages) in [("--stages 1", false), ("", true)] {
        let unbroken = search(&format!("{flag} -o . --force"));
        assert_eq!(unbroken["stages"].as_array().unwrap().len(), 1 + usize::from(has_stages));
        let mut stored: Value = serde_json::from_str(&fs::read_to_string(&file).unwrap()).unwrap();
        stored["starts"].as_array_mut().unwrap().truncate(if has_stages { 27 } else { 10 });
        stored.as_object_mut().unwrap().remove("enumerations");
        if !has_stages {
            // As a release without stages wrote it.
            stored["job"].as_object_mut().unwrap().remove("--stages");
            stored.as_object_mut().unwrap().retain(|key, _| key != "stages" && key != "deformations");
        }
        fs::write(&file, stored.to_string()).unwrap();
        assert_eq!(search("-o . --resume --force"), unbroken);
    }
    fs::write(&file, fs::read_to_string(&file).unwrap().replace(r#""stages":2"#, r#""stages":1"#)).unwrap();
    assert!(text(&run(&format!("{job} -o . --resume --force"), folder.path()).stderr).contains("it is damaged"));
}
