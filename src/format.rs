//! Reading and writing structure files.
//!
//! **In:** a path, and [`ReadOptions`]. **Out:** its [`Crystal`]s, or an error that names the place. [`write()`] goes the other way.
//!
//! Read `parser.rs` first, and then `poscar.rs` for a typical reader.
//!
//! A file's `bytes` are unpacked, and decoded to `text`; an `archive` has several such texts. `parser` picks the reader of each,
//! which adds its structures to the `frames`. `pick` then takes the one that is meant, or names them all.

mod aims;
mod archive;
mod bytes;
mod castep;
mod cif;
mod embedded;
mod espresso;
mod expression;
mod extxyz;
mod folder;
mod foreign;
mod frames;
mod held;
mod json;
mod majority;
mod operator;
mod outcar;
mod parser;
mod pick;
mod poscar;
mod restated;
mod shelx;
pub(crate) mod sites;
mod stated;
mod steps;
mod table;
mod text;
mod vasprun;

use std::path::Path;

pub use self::espresso::setting::in_standard_setting;
pub use self::folder::{Set, passed_over};
use self::frames::{Frame, Frames};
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
    /// Name the structures of a file by this key of extxyz or JSON, or this CSV column [default: material_id, or a CIF's block]
    #[cfg_attr(feature = "cli", arg(long, value_name = "KEY"))]
    pub id: Option<String>,
    /// Read every file of a folder, even of a run's, and none of its subfolders.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub no_subfolders: bool,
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

/// Reads one structure from a file of any format in docs/files.md, compressed or not; `-` is standard input.
/// `FILE@2`, `FILE@-1` or `FILE@name` picks among several frames, data blocks or members of an archive.
///
/// # Errors
/// [`Error::Input`], with the file, the line and the cause.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Crystal> {
    let (file, pick) = pick::split(path.as_ref());
    let (name, typed, stage) = (display_name(&file), display_name(path.as_ref()), Stage::begin("reading"));
    let crystal = load(&file, pick.as_deref(), options).and_then(|frames| pick::only(frames, &typed));
    let crystal = crystal.map_err(|error| error.in_file(&name))?.with_name(typed);
    stage.end(format_args!("{} has {} atoms of {}", crystal.name, crystal.len(), crystal.formula()));
    Ok(crystal)
}

/// Reads every structure of a file, or of a folder and its subfolders by the rule in docs/distance.md. Each is named
/// `FILE@index` where a file has several, and each that cannot be read leaves its error in its place.
pub fn read_all(path: impl AsRef<Path>, options: &ReadOptions) -> Vec<Result<Crystal>> {
    read_set(path.as_ref(), options).structures
}

/// The same, and what was passed over.
pub fn read_set(path: &Path, options: &ReadOptions) -> Set {
    let stage = Stage::begin("reading");
    let set = match path.is_dir() {
        true => folder::read(path, options),
        false => Set { structures: frames_of(path, options), passed_over: Vec::new() },
    };
    let unread = set.structures.iter().filter(|frame| frame.is_err()).count();
    let read = set.structures.len() - unread;
    stage.end(format_args!("{}; structures read: {read}; unreadable: {unread}", display_name(path)));
    set
}

/// The one structure of a file's `text`, which is called `name`.
pub fn read_from_text(text: &str, name: &str, options: &ReadOptions) -> Result<Crystal> {
    let mut frames = Frames::default();
    let read = parser::read_file(Ok(text.into()), Path::new(""), options, &mut frames);
    read.and_then(|()| pick::only(frames.list, name))
        .map(|crystal| crystal.with_name(name))
        .map_err(|error| error.in_file(name))
}

fn frames_of(path: &Path, options: &ReadOptions) -> Vec<Result<Crystal>> {
    let ((file, pick), typed) = (pick::split(path), display_name(path));
    match load(&file, pick.as_deref(), options) {
        Ok(frames) => pick::all(frames, [&display_name(&file), &typed], options.id.is_some()),
        Err(error) => vec![Err(error.in_file(&typed))],
    }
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

/// The text of a file or of standard input, in any encoding that the readers take.
pub fn read_text(path: &Path) -> Result<String> {
    text::decode(bytes::unpacked(bytes::of_file(path)?)?)
}

/// The frames of a file, or those that are picked.
fn load(path: &Path, pick: Option<&str>, options: &ReadOptions) -> Result<Vec<Frame>> {
    let mut frames = Frames::default();
    frames.pick = pick.map(String::from);
    parser::read_file(bytes::of_file(path), path, options, &mut frames)?;
    pick::picked(frames.list, pick)
}
