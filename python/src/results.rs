//! What is made of a result: its frames, its slabs, its report and its folder. And what describes an input or a keyword.

use std::path::PathBuf;

use pyo3::prelude::*;
use xtalmatch::bindings::{WriteOptions, flag_help};
use xtalmatch::{DistanceOptions, InterfaceOptions, SlabOptions, TransformOptions};

use super::{crystals, json, options, parts, raised, stored};

#[pyfunction]
pub fn images(mechanism: &str, between: usize) -> PyResult<String> {
    Ok(parts(&stored::<xtalmatch::Mechanism>(mechanism)?.images(between)))
}

#[pyfunction]
pub fn slab(result: &str, chosen: &str, keywords: &str) -> PyResult<String> {
    Ok(parts([&stored::<xtalmatch::Interface>(result)?.slab(&stored(chosen)?, &options(keywords)?).map_err(raised)?]))
}

#[pyfunction]
pub fn report(py: Python, result: &str) -> PyResult<String> {
    py.detach(|| xtalmatch::report(result)).map_err(raised)
}

/// Writes what the command's `-o` does.
#[pyfunction]
pub fn write_result(py: Python, result: &str, folder: PathBuf, keywords: &str, structures: &str) -> PyResult<()> {
    let (options, structures): (WriteOptions, _) = (options(keywords)?, crystals(structures)?);
    py.detach(|| xtalmatch::bindings::write_result(result, &folder, &options, &structures)).map_err(raised)
}

/// What the first structure is.
#[pyfunction]
pub fn info(py: Python, structures: &str, symprec: Option<f64>) -> PyResult<String> {
    let crystals = crystals(structures)?;
    py.detach(|| xtalmatch::info(&crystals[0], symprec)).map(|info| json(&info)).map_err(raised)
}

/// A job's default options, and the help of each flag.
#[pyfunction]
pub fn keywords(job: &str) -> (String, Vec<(String, String)>) {
    match job {
        "transform" => (json(&TransformOptions::default()), flag_help::<TransformOptions>()),
        "interface" => (json(&InterfaceOptions::default()), flag_help::<InterfaceOptions>()),
        "slab" => (json(&SlabOptions::default()), flag_help::<SlabOptions>()),
        _ => (json(&DistanceOptions::default()), flag_help::<DistanceOptions>()),
    }
}
