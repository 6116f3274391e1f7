//! The index behind `xtalmatch.Library`.

use std::sync::{PoisonError, RwLock};

use pyo3::prelude::*;
use xtalmatch::bindings::{self, Parts};
use xtalmatch::{Crystal, DistanceOptions, Monitor, ReadOptions};

use crate::{Listeners, Reading, options, raised, stored, watched};

#[pyclass(frozen)]
pub struct Library {
    index: RwLock<bindings::Library>,
    reading: ReadOptions,
}

/// Elements to merge or to ignore need not be in these structures, since others are to come.
fn crystals(text: &str, reading: &ReadOptions) -> PyResult<Vec<Crystal>> {
    Parts::each(stored(text)?, reading).and_then(Iterator::collect).map_err(raised)
}

#[pymethods]
impl Library {
    #[new]
    fn new(py: Python, structures: &str, keywords: &str, reading: Reading) -> PyResult<Self> {
        let (reading, mut options, mut index): (_, DistanceOptions, _) = (reading.into(), options(keywords)?, None);
        let crystals = crystals(structures, &reading)?;
        watched(py, Listeners::default(), |monitor: Monitor| {
            options.search.monitor = monitor;
            index = Some(bindings::Library::new(&crystals, &options)?);
            Ok(String::new())
        })?;
        Ok(Self { index: RwLock::new(index.ok_or_else(|| raised(xtalmatch::Error::Stopped))?), reading })
    }

    fn find(&self, py: Python, structure: &str) -> PyResult<Option<usize>> {
        let crystal = &crystals(structure, &self.reading)?[0];
        py.detach(|| self.index.read().unwrap_or_else(PoisonError::into_inner).find(crystal)).map_err(raised)
    }

    fn add(&self, py: Python, structure: &str) -> PyResult<usize> {
        let crystal = &crystals(structure, &self.reading)?[0];
        py.detach(|| self.index.write().unwrap_or_else(PoisonError::into_inner).add(crystal)).map_err(raised)
    }
}
