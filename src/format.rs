//! Reading and writing structure files.

mod aims;
mod castep;
mod cif;
mod espresso;
mod expression;
mod extxyz;
mod foreign;
mod held;
mod majority;
mod operator;
mod parser;
mod poscar;
mod pymatgen;
mod shelx;
pub(crate) mod sites;
mod stated;
mod table;
mod text;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

pub use self::parser::{Parser, parse_with};
use crate::crystal::{Crystal, SiteRules};
use crate::error::{Error, Result};
use crate::monitor::Stage;

/// The key that names a structure, unless the user gives another.
const ID_KEY: &str = "material_id";

/// What a reader may need to be told.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(next_help_heading = "Input", about = None, long_about = None))]
#[non_exhaustive]
pub struct ReadOptions {
    /// The elements of a VASP 4 file or of an XYZ file's type numbers, in order, such as Si,O
    #[cfg_attr(feature = "cli", arg(long, value_name = "A,B", value_delimiter = ','))]
    pub species: Vec<String>,
    /// Count these elements as the first of them, also on sites that they share; repeatable
    #[cfg_attr(feature = "cli", arg(long, value_name = "A,B"))]
    pub merge: Vec<String>,
    /// Leave these elements out of every input, also on partly filled sites, such as Li,Na
    #[cfg_attr(feature = "cli", arg(long, value_name = "A,B", value_delimiter = ','))]
    pub ignore: Vec<String>,
    /// Give each partly filled site its main element, or nothing if it is mostly empty; a split site becomes one atom
    #[cfg_attr(feature = "cli", arg(long))]
    pub majority: bool,
    /// Name the structures of a file by this extxyz key or CSV column [default: material_id, or a CIF's block]
    #[cfg_attr(feature = "cli", arg(long, value_name = "KEY"))]
    pub id: Option<String>,
}

impl ReadOptions {
    pub(crate) fn site_rules(&self) -> Result<SiteRules> {
        SiteRules::parse(&self.merge, &self.ignore, self.majority)
    }
}

/// A format that [`write`] can write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// VASP 5 POSCAR, for one structure.
    Poscar,
    /// VASP XDATCAR with a cell for each frame.
    Xdatcar,
    /// Extended XYZ.
    Extxyz,
    /// CIF in P1, with a block for each frame.
    Cif,
    /// The structure's part of a pw.x input, for one structure.
    Espresso,
    /// CASTEP's .cell, for one structure.
    Castep,
    /// The geometry.in of FHI-aims, for one structure.
    Aims,
}

/// What the first line of a CIF, pw.x, CASTEP or FHI-aims file that we write starts with.
pub const SIGNATURE: &str = "# xtalmatch:";

/// That line.
fn heading(crystal: &Crystal) -> String {
    format!("{SIGNATURE} {}\n", title(crystal))
}

/// A crystal's name on one line, or else its formula.
fn title(crystal: &Crystal) -> String {
    if crystal.name.trim().is_empty() { crystal.formula() } else { crystal.name.replace(char::is_control, " ") }
}

/// One structure of a file: a frame, or a CIF data block.
struct Frame {
    /// Its own name.
    label: Option<String>,
    crystal: Result<Crystal>,
    /// Whether it is a block with no atoms, which a lone structure beside it need not be picked from.
    is_void: bool,
}

impl Frame {
    fn new(label: Option<String>, crystal: Result<Crystal>) -> Self {
        Self { label, crystal, is_void: false }
    }
}

/// Reads one structure from a file of any format in docs/files.md, gzipped or not; `-` is standard input.
/// `FILE@2`, `FILE@-1` or `FILE@name` picks among several frames or data blocks.
///
/// # Errors
/// [`Error::Input`], with the file, the line and the cause.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Crystal> {
    let (file, pick) = split_pick(path.as_ref());
    let (name, stage) = (display_name(&file), Stage::begin("reading"));
    let crystal = picked(load(&file, options), pick.as_deref()).and_then(|frames| only(frames, &name));
    let crystal = crystal.map_err(|error| error.in_file(&name))?.with_name(display_name(path.as_ref()));
    stage.end(format_args!("{} has {} atoms of {}", crystal.name, crystal.len(), crystal.formula()));
    Ok(crystal)
}

/// The one structure of the file `name`.
fn only(mut frames: Vec<Frame>, name: &str) -> Result<Crystal> {
    if frames.iter().filter(|frame| !frame.is_void).count() > 1 {
        return Err(must_pick(&frames, name));
    }
    let mut crystal = frames.remove(frames.iter().position(|frame| !frame.is_void).unwrap_or(0)).crystal?;
    crystal.warnings.extend(frames.into_iter().filter_map(|frame| Some(format!("skipped {}", frame.crystal.err()?))));
    Ok(crystal)
}

fn must_pick(frames: &[Frame], name: &str) -> Error {
    let labels: Vec<&str> = frames.iter().filter_map(|frame| frame.label.as_deref()).take(6).collect();
    let blocks = if labels.is_empty() { String::new() } else { format!(", or by name: @{}", labels.join(", @")) };
    let count = frames.len();
    let mut cause =
        format!("it holds {count} structures\n  pick one: {name}@0 is the first and {name}@-1 the last{blocks}");
    let faults = frames.iter().enumerate().filter_map(|(index, frame)| Some((index, frame.crystal.as_ref().err()?)));
    cause.extend(faults.take(3).map(|(index, error)| format!("\n  @{index} cannot be read: {error}")));
    Error::input(cause)
}

/// Reads every structure of a file, or of a folder's files in order of name. Each is named `FILE@index`
/// where a file has several, and each that cannot be read leaves its error in its place. Hidden files
/// and subfolders are passed over.
pub fn read_all(path: impl AsRef<Path>, options: &ReadOptions) -> Vec<Result<Crystal>> {
    let (path, stage) = (path.as_ref(), Stage::begin("reading"));
    let frames = if path.is_dir() { frames_of_folder(path, options) } else { frames_of(path, options) };
    let unread = frames.iter().filter(|frame| frame.is_err()).count();
    let read = frames.len() - unread;
    stage.end(format_args!("{}; structures read: {read}; unreadable: {unread}", display_name(path)));
    frames
}

fn frames_of_folder(path: &Path, options: &ReadOptions) -> Vec<Result<Crystal>> {
    let refuse = |cause: String| vec![Err(Error::input(cause).in_file(&display_name(path)))];
    let visible = |entry: &std::fs::DirEntry| !entry.file_name().to_string_lossy().starts_with('.');
    let mut files: Vec<PathBuf> = match path.read_dir() {
        Ok(entries) => entries.flatten().filter(visible).map(|entry| entry.path()).collect(),
        Err(cause) => return refuse(format!("the folder cannot be read: {cause}")),
    };
    // A broken link is kept, to be reported. A pipe or a socket could block for ever.
    files.retain(|file| file.is_file() || !file.exists());
    files.sort();
    if files.is_empty() {
        return refuse("the folder has no files; subfolders are not searched".into());
    }
    files.iter().flat_map(|file| frames_of(file, options)).collect()
}

fn frames_of(path: &Path, options: &ReadOptions) -> Vec<Result<Crystal>> {
    let name = display_name(path);
    let (file, pick) = split_pick(path);
    let frames =
        picked(load(&file, options), pick.as_deref()).unwrap_or_else(|error| vec![Frame::new(None, Err(error))]);
    let several = frames.len() > 1;
    // A lone block's name is mostly `global` or a formula, and says less than its file's.
    let ids = own_names(&frames, several || options.id.is_some());
    let named = |(index, (frame, id)): (usize, (Frame, Option<String>))| {
        let name = if several { format!("{name}@{index}") } else { name.clone() };
        frame.crystal.map_err(|error| error.in_file(&name)).map(|crystal| Crystal { name, id, ..crystal })
    };
    frames.into_iter().zip(ids).enumerate().map(named).collect()
}

/// Each frame's own name, if those are `used`. One that several frames have gets `@index`.
fn own_names(frames: &[Frame], used: bool) -> Vec<Option<String>> {
    let mut counts: HashMap<&str, usize> = HashMap::new();
    frames.iter().flat_map(|frame| &frame.label).for_each(|label| *counts.entry(label).or_default() += 1);
    let name = |(index, frame): (usize, &Frame)| {
        let label = frame.label.as_deref().filter(|label| used && !label.trim().is_empty())?;
        Some(if counts[label] > 1 { format!("{label}@{index}") } else { label.into() })
    };
    frames.iter().enumerate().map(name).collect()
}

/// The text of `frames` in a format.
pub fn write(frames: &[Crystal], format: Format) -> String {
    let frame = |(index, crystal): (usize, &Crystal)| match format {
        Format::Poscar => poscar::write(crystal, None),
        Format::Xdatcar => poscar::write(crystal, Some(index + 1)),
        Format::Extxyz => extxyz::write(crystal),
        Format::Cif => cif::write(crystal, index),
        Format::Espresso => espresso::write(crystal),
        Format::Castep => castep::write(crystal),
        Format::Aims => aims::write(crystal),
    };
    frames.iter().enumerate().map(frame).collect()
}

/// Structures of a set as extxyz frames that keep their names and keys.
pub fn write_members<'a>(members: impl IntoIterator<Item = &'a Crystal>) -> String {
    members.into_iter().map(extxyz::write_member).collect()
}

/// Refuses an `id` that names none of `structures`.
pub fn check_id(structures: &[Crystal], options: &ReadOptions) -> Result<()> {
    match &options.id {
        Some(id) if structures.iter().all(|crystal| crystal.id.is_none()) => {
            Err(Error::Options(format!("--id names {}, which no structure has as a key or a column", text::quoted(id))))
        }
        _ => Ok(()),
    }
}

fn display_name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

/// Splits `FILE@pick`, unless a file has that very name.
fn split_pick(path: &Path) -> (PathBuf, Option<String>) {
    match path.to_str().and_then(|text| text.rsplit_once('@')) {
        Some((file, pick)) if !path.exists() && (file == "-" || Path::new(file).exists()) => {
            (file.into(), Some(pick.into()))
        }
        _ => (path.into(), None),
    }
}

fn picked(frames: Result<Vec<Frame>>, pick: Option<&str>) -> Result<Vec<Frame>> {
    let mut frames = frames?;
    let Some(pick) = pick else { return Ok(frames) };
    let count = frames.len() as i64;
    let by_name =
        frames.iter().position(|frame| frame.label.as_ref().is_some_and(|label| label.eq_ignore_ascii_case(pick)));
    let by_index = pick.parse::<i64>().ok().filter(|index| (-count..count).contains(index));
    let missing = || Error::input(format!("it has no structure `{pick}`; they run from @0 to @{}", count - 1));
    let index = by_index.map(|index| index.rem_euclid(count) as usize).or(by_name).ok_or_else(missing)?;
    Ok(vec![frames.swap_remove(index)])
}

/// The text of a file or of standard input, in any encoding that the readers take.
pub fn read_text(path: &Path) -> Result<String> {
    text::decode(&text::bytes_of(path)?)
}

fn load(path: &Path, options: &ReadOptions) -> Result<Vec<Frame>> {
    let text = read_text(path).map_err(|error| match error {
        Error::Input { is_foreign: true, .. } => foreign::of_binary(path),
        error => error,
    })?;
    parser::read_any(&text, path, options)
}
