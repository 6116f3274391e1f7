//! Reading and writing structure files.

mod cif;
mod extxyz;
mod poscar;
mod text;

use std::path::{Path, PathBuf};

use crate::crystal::Crystal;
use crate::error::{Error, Result};

/// What a reader may need to be told.
#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "Input", about = None, long_about = None)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The elements of a VASP 4 file, which has no species line, such as Si,O
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub species: Vec<String>,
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
}

/// One structure of a file: a frame, or a CIF data block.
struct Frame {
    /// The block's name.
    label: Option<String>,
    crystal: Result<Crystal>,
}

/// Reads one structure from a POSCAR, CIF or extxyz file, gzipped or not; `-` is standard input.
/// `FILE@2`, `FILE@-1` or `FILE@name` picks among several frames or data blocks.
///
/// # Errors
/// [`Error::Input`], with the file, the line and the cause.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Crystal> {
    let (file, pick) = split_pick(path.as_ref());
    let name = display_name(&file);
    let mut frames = picked(load(&file, options), pick.as_deref()).map_err(|error| error.in_file(&name))?;
    if frames.len() > 1 {
        let labels: Vec<&str> = frames.iter().filter_map(|frame| frame.label.as_deref()).take(6).collect();
        let blocks = if labels.is_empty() { String::new() } else { format!(", or by name: @{}", labels.join(", @")) };
        let hint = format!("pick one: {name}@0 is the first and {name}@-1 the last{blocks}");
        return Err(Error::input(format!("it holds {} structures\n  {hint}", frames.len())).in_file(&name));
    }
    let crystal = frames.swap_remove(0).crystal.map_err(|error| error.in_file(&name))?;
    Ok(crystal.with_name(display_name(path.as_ref())))
}

/// Reads every structure of a file, as [`read`] does one. Each is named `FILE@index` where there are
/// several, and each that cannot be read leaves its error in its place.
pub fn read_all(path: impl AsRef<Path>, options: &ReadOptions) -> Vec<Result<Crystal>> {
    let name = display_name(path.as_ref());
    let (file, pick) = split_pick(path.as_ref());
    let frames = picked(load(&file, options), pick.as_deref())
        .unwrap_or_else(|error| vec![Frame { label: None, crystal: Err(error) }]);
    let several = frames.len() > 1;
    let named = |(index, frame): (usize, Frame)| {
        let name = if several { format!("{name}@{index}") } else { name.clone() };
        frame.crystal.map_err(|error| error.in_file(&name)).map(|crystal| crystal.with_name(name))
    };
    frames.into_iter().enumerate().map(named).collect()
}

/// The text of `frames` in a format.
pub fn write(frames: &[Crystal], format: Format) -> String {
    let frame = |(index, crystal): (usize, &Crystal)| match format {
        Format::Poscar => poscar::write(crystal, "Direct"),
        Format::Xdatcar => poscar::write(crystal, &format!("Direct configuration={:6}", index + 1)),
        Format::Extxyz => extxyz::write(crystal),
    };
    frames.iter().enumerate().map(frame).collect()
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
    let by_index = pick
        .parse::<i64>()
        .ok()
        .filter(|index| (-count..count).contains(index))
        .map(|index| index.rem_euclid(count) as usize);
    let index = by_index
        .or(by_name)
        .ok_or_else(|| Error::input(format!("it has no structure `{pick}`; they run from @0 to @{}", count - 1)))?;
    Ok(vec![frames.swap_remove(index)])
}

fn load(path: &Path, options: &ReadOptions) -> Result<Vec<Frame>> {
    parse(&text::bytes_of(path)?, &path.to_string_lossy(), options)
}

/// At least one frame, from a file's bytes. The content decides the format; the name only decides
/// which reader explains a file that is none of them.
fn parse(bytes: &[u8], name: &str, options: &ReadOptions) -> Result<Vec<Frame>> {
    let text = text::decode(bytes)?;
    let name = name.to_ascii_lowercase();
    let named = |ending: &str| name.trim_end_matches(".gz").ends_with(ending);
    let is_poscar = poscar::resembles(&text);
    if !is_poscar && (cif::resembles(&text) || named(".cif")) {
        cif::read(&text)
    } else if !is_poscar && (extxyz::resembles(&text) || named("xyz")) {
        extxyz::read(&text)
    } else {
        poscar::read(&text, &options.species)
    }
}

/// Reads `bytes` as a file called `name`, for fuzzing.
pub fn read_bytes(bytes: &[u8], name: &str) -> Vec<Result<Crystal>> {
    let frames = parse(bytes, name, &ReadOptions::default());
    frames.map_or_else(|error| vec![Err(error)], |frames| frames.into_iter().map(|frame| frame.crystal).collect())
}
