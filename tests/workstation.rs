//! A long transformation: resumed from a checkpoint, or spread over machines, it gives the result of a plain run.

mod common;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, OnceLock};

use common::*;
use serde_json::Value;
use xtalmatch::bindings::{Workers, transform_task};
use xtalmatch::{
    Backend, Crystal, Error, Event, Monitor, TransformOptions, Transformation, transform, transform_starts,
};

type Condition = fn(&Value) -> bool;

fn iron() -> [Crystal; 2] {
    ["Fe_fcc", "Fe_bcc"].map(asset)
}

fn options(set: impl FnOnce(&mut TransformOptions)) -> TransformOptions {
    let mut options = TransformOptions::default();
    (options.search.starts, options.search.backend, options.grain) = (Some(0), Backend::Cpu, Some(1800));
    set(&mut options);
    options
}

/// Runs on one thread until the first checkpoint of which `is_wanted` holds, and returns that.
fn stopped_at(ends: &[Crystal; 2], mut options: TransformOptions, is_wanted: Condition) -> Value {
    let (caught, handle) = (Arc::new(OnceLock::new()), Arc::new(OnceLock::<Monitor>::new()));
    let (catcher, stopper) = (caught.clone(), handle.clone());
    options.search.monitor = Monitor::new(move |event| match event {
        Event::Checkpoint(text) => {
            if let Some(stored) = Some(serde_json::from_str(text).unwrap()).filter(is_wanted) {
                assert!(catcher.set(stored).is_ok(), "nothing is stored after a stop");
                stopper.get().unwrap().stop();
            }
        }
        // Checkpoints come once a second, so however quick the machine, the run must last some.
        Event::Progress { .. } if catcher.get().is_none() => std::thread::sleep(std::time::Duration::from_millis(15)),
        _ => {}
    });
    handle.set(options.search.monitor.clone()).unwrap();
    (options.search.checkpoints, options.search.threads) = (true, Some(1));
    assert!(transform(&ends[0], &ends[1], &options).unwrap().partial);
    caught.get().unwrap().clone()
}

fn resumed(ends: &[Crystal; 2], mut options: TransformOptions, stored: &Value) -> Result<Transformation, Error> {
    options.search.resume = vec![stored.to_string()];
    transform(&ends[0], &ends[1], &options)
}

#[test]
fn enumeration_goes_on_from_its_checkpoint() {
    let is_exploring = |stored: &Value| stored["enumerations"][0]["place"]["finishing"].is_null();
    let is_finishing = |stored: &Value| stored["enumerations"][0]["place"]["finishing"].is_object();
    let has_kept_units = |stored: &Value| stored["enumerations"][0]["place"]["covered"].is_object();
    let sheets = ["C_graphite_2H", "C_graphite_3R"].map(crystal);
    let cases: [(_, _, Condition); 3] = [
        (iron(), options(|o| o.effort = 4.0), is_exploring),
        (iron(), options(|o| (o.exhaustive, o.grain) = (Some(40), None)), is_finishing),
        (sheets, options(|o| o.max_cell = Some(24)), has_kept_units),
    ];
    for (ends, options, is_wanted) in cases {
        let (unbroken, stored) =
            (transform(&ends[0], &ends[1], &options).unwrap(), stopped_at(&ends, options.clone(), is_wanted));
        assert!(stored["enumerations"][0]["place"]["spent"].as_f64() > Some(0.0));
        assert_eq!(resumed(&ends, options, &stored).unwrap(), unbroken);
    }
}

#[test]
fn a_stored_enumeration_is_not_run_again_and_a_damaged_one_is_refused() {
    let options = options(|o| o.max_cell = Some(6));
    let stored =
        stopped_at(&iron(), options.clone(), |stored| stored["enumerations"][0]["place"]["covered"].is_object());
    let changed = |at: &str, value: Value| {
        let mut stored = stored.clone();
        *stored.pointer_mut(&format!("/enumerations/0/{at}")).unwrap() = value;
        resumed(&iron(), options.clone(), &stored)
    };
    assert_eq!(changed("place/covered/explored", 77.into()).unwrap().enumeration.explored_atoms, 77);
    let candidate = "journal/batches/0/1/0";
    for (at, value) in [("0/0", 0), ("0/0", 97), ("0/1/0/0", i64::MAX), ("0/1/0/0", i64::MIN), ("1", 0), ("1", 1999)] {
        let error = changed(&format!("{candidate}/{at}"), value.into()).unwrap_err();
        assert!(error.to_string().contains("it is damaged"), "{at}: {error}");
    }
}

#[test]
fn other_machines_take_the_stages_and_the_enumeration_and_give_the_local_result() {
    let ([initial, last], kinds) = (iron(), Arc::new(Mutex::new(BTreeSet::new())));
    let local = options(|o| (o.effort, o.search.atoms, o.search.starts) = (2.0, Some(800), Some(40)));
    let (mut spread, job, seen) = (local.clone(), local.clone(), kinds.clone());
    spread.search.monitor = Monitor::default().with_workers(Workers::new(3, move |tasks| {
        seen.lock().unwrap().extend(tasks.iter().map(|task| task.split('"').nth(1).unwrap().to_owned()));
        let [initial, last] = iron();
        Some(tasks.iter().map(|task| transform_task(&initial, &last, job.clone(), task).unwrap()).collect())
    }));
    let expected = transform(&initial, &last, &local).unwrap();
    assert_eq!(transform(&initial, &last, &spread).unwrap(), expected);
    assert_eq!(*kinds.lock().unwrap(), ["list", "reject", "starts"].map(String::from).into());

    let mut joined = local.clone();
    joined.search.resume =
        [0..15, 15..99].map(|starts| transform_starts(&initial, &last, &local, starts).unwrap()).into();
    assert_eq!(transform(&initial, &last, &joined).unwrap(), expected);
}

#[test]
fn exploring_ends_once_the_shortest_have_settled_unless_work_is_asked_for() {
    let [initial, last] = ["CsCl_rocksalt", "CsCl_cscl"].map(asset);
    let [less, usual, asked] = [0.99, 1.0, 1.01]
        .map(|effort| transform(&initial, &last, &options(|o| (o.effort, o.grain) = (effort, None))).unwrap());
    assert!(less.enumeration.explored_atoms <= usual.enumeration.explored_atoms);
    assert!(usual.enumeration.explored_atoms < asked.enumeration.explored_atoms);
    assert_eq!((usual.enumeration.covered_atoms >= 24, usual.mechanisms.len()), (true, asked.mechanisms.len()));
    std::iter::zip(usual.mechanisms, asked.mechanisms).for_each(|(a, b)| assert_near(a.travel, b.travel, 1e-6));
}
