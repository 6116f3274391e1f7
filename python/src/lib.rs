//! The native module of the Python package. Structures, options and results cross as JSON, so their names are
//! those of the library, and `python/xtalmatch` gives them their Python form.

mod library;
mod results;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use log::LevelFilter;
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use xtalmatch::bindings::{DistanceTask, Parts, Symmetric, Workers, distance_tasks, read_set, transform_task};
use xtalmatch::{
    Crystal, DistanceOptions, Error, Event, Format, InterfaceOptions, Monitor, ReadOptions, SearchOptions,
    TransformOptions,
};

/// How often a waiting call looks for Ctrl-C and reports progress.
const HEARTBEAT: Duration = Duration::from_millis(50);

pyo3::import_exception!(xtalmatch._errors, InputError);
pyo3::import_exception!(xtalmatch._errors, OptionsError);
pyo3::import_exception!(xtalmatch._errors, DeviceError);
pyo3::import_exception!(xtalmatch._errors, NotFoundError);

fn raised(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Input { .. } => InputError::new_err(message),
        Error::Options(_) | Error::Checkpoint(_) => OptionsError::new_err(message),
        Error::Device(_) => DeviceError::new_err(message),
        _ => NotFoundError::new_err(message),
    }
}

/// The crystals of a JSON list of parts.
fn crystals(text: &str) -> PyResult<Vec<Crystal>> {
    Parts::crystals(stored(text)?, &ReadOptions::default()).map_err(raised)
}

/// What the readers are told: Python's `Reading`.
#[derive(FromPyObject)]
struct Reading {
    species: Vec<String>,
    merge: Vec<String>,
    ignore: Vec<String>,
    majority: bool,
    id: Option<String>,
    no_subfolders: bool,
}

impl From<Reading> for ReadOptions {
    fn from(Reading { species, merge, ignore, majority, id, no_subfolders }: Reading) -> Self {
        let mut options = Self::default();
        (options.species, options.merge, options.ignore) = (species, merge, ignore);
        (options.majority, options.id, options.no_subfolders) = (majority, id, no_subfolders);
        options
    }
}

fn parts<'a>(crystals: impl IntoIterator<Item = &'a Crystal>) -> String {
    json(&crystals.into_iter().map(Parts::of).collect::<Vec<_>>())
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

fn stored<T: DeserializeOwned>(text: &str) -> PyResult<T> {
    serde_json::from_str(text).map_err(|cause| InputError::new_err(format!("it is not a whole result: {cause}")))
}

/// Options from flat keywords. Those that the search knows go to its own struct.
fn options<T: DeserializeOwned + Serialize + Default>(text: &str) -> PyResult<T> {
    let mut all = serde_json::to_value(T::default()).unwrap_or_default();
    for (key, value) in stored::<serde_json::Map<String, Value>>(text)? {
        let place = if all["search"].get(&key).is_some() { &mut all["search"] } else { &mut all };
        match place.get_mut(&key).filter(|slot| !slot.is_object()) {
            Some(slot) => *slot = value,
            None => return Err(pyo3::exceptions::PyTypeError::new_err(format!("there is no option `{key}`"))),
        }
        T::deserialize(&all).map_err(|cause| OptionsError::new_err(format!("{key}: {cause}")))?;
    }
    stored(&all.to_string())
}

/// The Python functions that hear of a job's progress and of its checkpoints.
#[derive(Default)]
struct Listeners<'py> {
    progress: Option<Bound<'py, PyAny>>,
    save: Option<Bound<'py, PyAny>>,
    /// The most tasks to make of one step, and the function that has them run.
    spread: Option<(usize, Bound<'py, PyAny>)>,
}

/// What a job's thread tells the one that waits for it.
enum Message {
    Tasks(Vec<String>, mpsc::Sender<Vec<String>>),
    Done(Result<String, Error>),
}

/// What the listeners have not yet heard.
#[derive(Default)]
struct News {
    progress: Option<(&'static str, u64, u64, Option<f64>)>,
    checkpoint: Option<String>,
}

impl Listeners<'_> {
    fn answer(&self, tasks: &[String], reply: &mpsc::Sender<Vec<String>>) -> PyResult<()> {
        if let Some((_, spread)) = &self.spread {
            let _ = reply.send(spread.call1((tasks,))?.extract()?);
        }
        Ok(())
    }

    fn tell(&self, news: &Mutex<News>) -> PyResult<()> {
        let News { progress, checkpoint } = news.lock().map(|mut news| std::mem::take(&mut *news)).unwrap_or_default();
        self.save.as_ref().zip(checkpoint).map(|(save, text)| save.call1((text,))).transpose()?;
        self.progress.as_ref().zip(progress).map(|(callback, news)| callback.call1(news)).transpose().map(drop)
    }
}

/// Sends the library's log to Python's logger `xtalmatch`. Only the levels that it has enabled take the GIL.
fn follow_logging(py: Python) -> PyResult<()> {
    let bridge = pyo3_log::Logger::new(py, pyo3_log::Caching::Nothing)?;
    // This fails, harmlessly, from the second call on.
    let _ = bridge.filter(LevelFilter::Off).filter_target("xtalmatch".into(), LevelFilter::Debug).install();
    let logger = py.import("logging")?.call_method1("getLogger", ("xtalmatch",))?;
    log::set_max_level(match logger.call_method0("getEffectiveLevel")?.extract()? {
        ..=10 => LevelFilter::Debug,
        11..=20 => LevelFilter::Info,
        _ => LevelFilter::Off,
    });
    Ok(())
}

/// Runs `job` on a thread of its own, without the GIL. An exception from a signal or from a listener
/// stops the job, and is raised once it has ended.
fn watched(
    py: Python,
    listeners: Listeners,
    job: impl FnOnce(Monitor) -> Result<String, Error> + Send,
) -> PyResult<String> {
    follow_logging(py)?;
    let news = Arc::new(Mutex::new(News::default()));
    let writer = news.clone();
    let mut monitor = Monitor::new(move |event| match (event, writer.lock()) {
        (Event::Progress { stage, done, total, best, .. }, Ok(mut news)) => {
            news.progress = Some((stage, done, total, best))
        }
        (Event::Checkpoint(text), Ok(mut news)) => news.checkpoint = Some(text.into()),
        _ => {}
    });
    let (sender, receiver) = mpsc::channel();
    // Only the job's own end holds the channel open, so that its panic is noticed.
    let sender = Arc::new(sender);
    if let Some((count, _)) = listeners.spread {
        let sender = Arc::downgrade(&sender);
        monitor = monitor.with_workers(Workers::new(count, move |tasks| {
            let (reply, answers) = mpsc::channel();
            sender.upgrade()?.send(Message::Tasks(tasks, reply)).ok()?;
            answers.recv().ok()
        }));
    }
    let (receiver, handle) = (Mutex::new(receiver), monitor.clone());
    let wait = |time| {
        py.detach(|| {
            receiver.lock().map_or(Err(mpsc::RecvTimeoutError::Disconnected), |receiver| receiver.recv_timeout(time))
        })
    };
    std::thread::scope(|scope| {
        scope.spawn(move || sender.send(Message::Done(job(handle))).is_ok());
        loop {
            let mut message = wait(HEARTBEAT);
            let answered = match &message {
                Ok(Message::Tasks(tasks, reply)) => listeners.answer(tasks, reply),
                _ => Ok(()),
            };
            if let Err(interruption) = answered.and_then(|()| listeners.tell(&news)).and_then(|()| py.check_signals()) {
                monitor.stop();
                while !matches!(message, Ok(Message::Done(_)) | Err(mpsc::RecvTimeoutError::Disconnected)) {
                    // The job waits for an answer until this is dropped.
                    drop(message);
                    message = wait(HEARTBEAT);
                }
                Listeners { progress: None, ..listeners }.tell(&news)?;
                return Err(interruption);
            }
            match message {
                Ok(Message::Done(outcome)) => return outcome.map_err(raised),
                Err(mpsc::RecvTimeoutError::Disconnected) => return Err(raised(Error::Stopped)),
                _ => {}
            }
        }
    })
}

/// Runs a job and returns its JSON. `done` holds earlier checkpoints, and `save` is given new ones.
#[pyfunction]
#[pyo3(signature = (kind, structures, keywords, progress=None, done=Vec::new(), save=None))]
fn run<'py>(
    py: Python,
    kind: &str,
    structures: &str,
    keywords: &str,
    progress: Option<Bound<'py, PyAny>>,
    done: Vec<String>,
    save: Option<Bound<'py, PyAny>>,
) -> PyResult<String> {
    let (crystals, checkpoints) = (py.detach(|| crystals(structures))?, save.is_some());
    let listeners = Listeners { progress, save, spread: None };
    let attach = |search: &mut SearchOptions, monitor| {
        (search.monitor, search.resume, search.checkpoints) = (monitor, done, checkpoints)
    };
    match (kind, &crystals[..]) {
        ("transform", [initial, last]) => {
            let mut options: TransformOptions = options(keywords)?;
            watched(py, listeners, |monitor| {
                attach(&mut options.search, monitor);
                xtalmatch::transform(initial, last, &options).map(|result| json(&result))
            })
        }
        ("interface", [substrate, film]) => {
            let mut options: InterfaceOptions = options(keywords)?;
            watched(py, listeners, |monitor| {
                attach(&mut options.search, monitor);
                xtalmatch::interface(substrate, film, &options).map(|result| json(&result))
            })
        }
        _ => {
            let mut options: DistanceOptions = options(keywords)?;
            watched(py, listeners, |monitor| {
                attach(&mut options.search, monitor);
                xtalmatch::distance(&crystals, &options).map(|result| json(&result))
            })
        }
    }
}

/// Runs a transformation, whose steps are each handed to `spread` as at most `count` tasks.
#[pyfunction]
fn spread_transform<'py>(
    py: Python,
    structures: &str,
    keywords: &str,
    progress: Option<Bound<'py, PyAny>>,
    count: usize,
    spread: Bound<'py, PyAny>,
) -> PyResult<String> {
    let (crystals, mut options): (_, TransformOptions) = (crystals(structures)?, options(keywords)?);
    watched(py, Listeners { progress, save: None, spread: Some((count, spread)) }, |monitor| {
        options.search.monitor = monitor;
        xtalmatch::transform(&crystals[0], &crystals[1], &options).map(|result| json(&result))
    })
}

/// The answer to one of those tasks.
#[pyfunction]
fn transform_step(py: Python, structures: &str, keywords: &str, task: &str) -> PyResult<String> {
    let (crystals, mut options): (_, TransformOptions) = (crystals(structures)?, options(keywords)?);
    watched(py, Listeners::default(), |monitor| {
        options.search.monitor = monitor;
        transform_task(&crystals[0], &crystals[1], options, task)
    })
}

/// What is left of a set as at most `count` tasks, and the checkpoint that completes theirs.
#[pyfunction]
fn tasks(py: Python, structures: &str, keywords: &str, done: Vec<String>, count: usize) -> PyResult<String> {
    let (crystals, mut options): (_, DistanceOptions) = (crystals(structures)?, options(keywords)?);
    watched(py, Listeners::default(), |monitor| {
        (options.search.monitor, options.search.resume) = (monitor, done);
        distance_tasks(&crystals, &options, count).map(|tasks| json(&tasks))
    })
}

/// The checkpoint of one task, given only its own structures.
#[pyfunction]
fn task(py: Python, structures: &str, keywords: &str, task: &str) -> PyResult<String> {
    let (crystals, mut options): (_, DistanceOptions) = (crystals(structures)?, options(keywords)?);
    let task: DistanceTask = stored(task)?;
    watched(py, Listeners::default(), |monitor| {
        options.search.monitor = monitor;
        task.run(&crystals, &options)
    })
}

/// A structure's place in its path, its error, and the file if it is of a format that another program may read.
type Unread = (usize, String, Option<String>);

fn unread((place, frame): (usize, &Result<Crystal, Error>)) -> Option<Unread> {
    Some(match frame.as_ref().err()? {
        error @ Error::Input { file, is_foreign: true, .. } => (place, error.to_string(), file.clone()),
        error => (place, error.to_string(), None),
    })
}

/// A path's one structure or, if it may hold `many`, all of them; those that cannot be read; and the files that were passed over.
#[pyfunction]
fn read(py: Python, path: PathBuf, reading: Reading, many: bool) -> PyResult<(String, Vec<Unread>, Vec<PathBuf>)> {
    follow_logging(py)?;
    let options = ReadOptions::from(reading);
    let (frames, passed_over) = py.detach(|| match many.then(|| read_set(&path, &options)) {
        Some(set) => (set.structures, set.passed_over),
        None => (vec![xtalmatch::read(path, &options)], Vec::new()),
    });
    if let Some(Err(error @ Error::Options(_))) = frames.first() {
        return Err(raised(error.clone()));
    }
    Ok((parts(frames.iter().flatten()), frames.iter().enumerate().filter_map(unread).collect(), passed_over))
}

/// The structure in the text of a file.
#[pyfunction]
fn read_text(text: &str, name: &str, reading: Reading) -> PyResult<String> {
    Ok(parts([&xtalmatch::bindings::read_from_text(text, name, &reading.into()).map_err(raised)?]))
}

/// The warning that counts these files.
#[pyfunction]
fn passed_over(files: Vec<PathBuf>) -> Option<String> {
    xtalmatch::bindings::passed_over(&files)
}

/// For each structure, why it is no crystal, if it is none.
#[pyfunction]
fn faults(structures: &str, reading: Reading) -> PyResult<Vec<Option<String>>> {
    let each = Parts::each(stored(structures)?, &reading.into()).map_err(raised)?;
    Ok(each.map(|crystal| crystal.err().map(|error| error.to_string())).collect())
}

/// A job's structures, with their sites merged, ignored or put in order.
#[pyfunction]
fn settled(structures: &str, reading: Reading) -> PyResult<String> {
    Ok(parts(&Parts::crystals(stored(structures)?, &reading.into()).map_err(raised)?))
}

/// The primitive cell of the first structure, and its symmetry.
#[pyfunction]
fn symmetric(structures: &str, symprec: Option<f64>) -> PyResult<String> {
    Ok(json(&Symmetric::of(&crystals(structures)?[0], symprec).map_err(raised)?))
}

/// The text of a file that holds the structures.
#[pyfunction]
fn write(structures: &str, format: &str) -> PyResult<String> {
    let format = match format {
        "vasp" => Format::Poscar,
        "extxyz" => Format::Extxyz,
        "espresso" => Format::Espresso,
        "castep" => Format::Castep,
        "aims" => Format::Aims,
        "cif" => Format::Cif,
        _ => return Err(OptionsError::new_err(format!("there is no format `{format}`"))),
    };
    Ok(xtalmatch::write(&crystals(structures)?, format))
}

/// The frames of a path, on the origin and in the orientation in which pw.x finds their symmetry.
#[pyfunction]
fn standard_setting(structures: &str) -> PyResult<String> {
    Ok(parts(&xtalmatch::bindings::in_standard_setting(&crystals(structures)?)))
}

#[pyfunction]
fn main(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| xtalmatch::run_command(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::results::{images, info, keywords, report, slab, write_result};
    #[pymodule_export]
    use super::{
        faults, library::Library, main, passed_over, read, read_text, run, settled, spread_transform, standard_setting,
        symmetric, task, tasks, transform_step, write,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
