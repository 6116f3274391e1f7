//! Which reader a file needs.

use std::path::Path;

use super::frames::{Frame, Frames, Standing};
use super::{
    ID_KEY, ReadOptions, aims, archive, bytes, castep, cif, display_name, espresso, extxyz, foreign, json, outcar,
    poscar, shelx, table, text, vasprun,
};
use crate::crystal::Crystal;
use crate::error::{Error, Result};

/// One of the readers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Parser {
    /// POSCAR, CONTCAR and XDATCAR.
    Poscar,
    /// VASP's OUTCAR.
    Outcar,
    /// VASP's vasprun.xml.
    Vasprun,
    /// CIF, magnetic too.
    Cif,
    /// Extended XYZ.
    Extxyz,
    /// The input of pw.x.
    Espresso,
    /// The output of pw.x.
    EspressoOutput,
    /// CASTEP's .cell.
    Castep,
    /// The .res and .ins of SHELX, and the .res of AIRSS.
    Shelx,
    /// The geometry.in of FHI-aims.
    Aims,
    /// The JSON of pymatgen, OPTIMADE and JARVIS.
    Json,
    /// CSV with a column of structures.
    Table,
}

/// How the names of each reader's files end.
const ENDINGS: &[(Parser, &[&str])] = &[
    (Parser::Cif, &["cif"]),
    (Parser::Extxyz, &["xyz"]),
    (Parser::Poscar, &["poscar", "contcar", "xdatcar", ".vasp"]),
    (Parser::Espresso, &["pw.in", ".pwi"]),
    (Parser::EspressoOutput, &["pw.out", ".pwo"]),
    (Parser::Outcar, &["outcar"]),
    (Parser::Vasprun, &["vasprun.xml"]),
    (Parser::Castep, &[".cell"]),
    (Parser::Shelx, &[".res", ".ins"]),
    (Parser::Aims, &["geometry.in"]),
    (Parser::Table, &[".csv", ".tsv"]),
];

/// Whether a file's name promises a structure. A table's does not.
pub(super) fn is_named_as_structure(path: &Path) -> bool {
    ENDINGS.iter().any(|(parser, endings)| *parser != Parser::Table && text::is_named(path, endings))
}

impl Parser {
    /// The reader of a text, and the text as that needs it: only a table keeps its tabs. The content decides. The name only
    /// decides which reader explains a file that is of no format.
    fn detect(text: String, path: &Path) -> Result<(Self, String)> {
        // A table holds CIFs, a CIF may hold a .res file, and a program's output repeats its input.
        let early = match &text {
            text if poscar::resembles(text) => Some(Self::Poscar),
            text if extxyz::resembles(text) => Some(Self::Extxyz),
            text if json::resembles(text) && !text.contains("\"__ndarray__\"") => Some(Self::Json),
            text if vasprun::resembles(text) => Some(Self::Vasprun),
            text if table::resembles(text) => Some(Self::Table),
            _ => None,
        };
        let text = if early == Some(Self::Table) { text } else { text::spaced(text) };
        let found = match &text {
            _ if let Some(parser) = early => parser,
            text if outcar::resembles(text) && !cif::has_cell(text) => Self::Outcar,
            text if espresso::output::resembles(text) && !cif::has_cell(text) => Self::EspressoOutput,
            text if cif::resembles(text) => Self::Cif,
            text if let Some(refusal) = foreign::by_content(text, path) => return Err(refusal),
            text if espresso::resembles(text) => Self::Espresso,
            text if castep::resembles(text) => Self::Castep,
            text if shelx::resembles(text) => Self::Shelx,
            text if aims::resembles(text) => Self::Aims,
            _ if let Some(&(parser, _)) = ENDINGS.iter().find(|(_, endings)| text::is_named(path, endings)) => parser,
            _ if let Some(refusal) = foreign::by_name(path) => return Err(refusal),
            text if poscar::may_be_damaged(text) => Self::Poscar,
            _ => return Err(foreign::unknown(path)),
        };
        Ok((found, text))
    }

    /// Adds at least one frame.
    fn read(self, text: &str, options: &ReadOptions, frames: &mut Frames) -> Result<()> {
        let (rules, id, before) = (options.site_rules()?, options.id.as_deref(), frames.len());
        if !matches!(self, Self::Json | Self::Table | Self::Vasprun) {
            text::check_lines(text)?;
        }
        frames.allow_for(text);
        match self {
            Self::Poscar => poscar::read(text, &options.species, frames),
            Self::Outcar => outcar::read(text, &options.species, frames),
            Self::Vasprun => vasprun::read(text, frames),
            Self::EspressoOutput => espresso::output::read(text, frames),
            Self::Cif => cif::read(text, &rules, frames),
            Self::Extxyz => extxyz::read(text, id.unwrap_or(ID_KEY), &options.species, &rules, frames),
            Self::Espresso => espresso::read(text, frames),
            Self::Castep => castep::read(text, &rules, frames),
            Self::Shelx => shelx::read(text, &rules, frames),
            Self::Aims => frames.add(None, aims::read(text)),
            Self::Json => json::read(text, options, &rules, frames),
            Self::Table => table::read(text, options, &rules, frames),
        }?;
        for Frame { crystal, .. } in &mut frames.list[before..] {
            if let Ok(Err(error)) = crystal.as_mut().map(|crystal| rules.apply(crystal)) {
                *crystal = Err(error);
            }
        }
        Ok(())
    }
}

/// Adds the frames of the file at `path`, given its bytes.
pub(super) fn read_file(bytes: Result<Vec<u8>>, path: &Path, options: &ReadOptions, frames: &mut Frames) -> Result<()> {
    match bytes.and_then(bytes::unpacked) {
        Ok(bytes) if archive::resembles(&bytes) => read_archive(&bytes, path, options, frames),
        bytes => read_text(bytes, path, options, frames),
    }
}

fn read_text(bytes: Result<Vec<u8>>, path: &Path, options: &ReadOptions, frames: &mut Frames) -> Result<()> {
    let text = bytes.and_then(text::decode).map_err(|error| match error {
        Error::Input { is_foreign: true, .. } => foreign::of_binary(path),
        error => error,
    })?;
    let (parser, text) = Parser::detect(text, path)?;
    parser.read(&text, options, frames)
}

/// A member that cannot be read leaves its error in its place, as a folder's file does. It counts as a structure only if it is named
/// as one, since a run's folder has logs and settings that look like damaged structures.
fn read_archive(bytes: &[u8], path: &Path, options: &ReadOptions, frames: &mut Frames) -> Result<()> {
    archive::for_each_member(bytes, |member, content| {
        let before = frames.len();
        frames.member = Some(member.into());
        let outcome = match content {
            Ok(bytes) if archive::resembles(&bytes) => {
                Err(Error::foreign("it is an archive within an archive, which is not opened"))
            }
            content => read_text(content, Path::new(member), options, frames),
        };
        match outcome {
            Ok(()) => {}
            Err(Error::Input { line, cause, is_foreign, .. }) if !frames.is_overfull() => {
                frames.list.truncate(before);
                // No other program can be handed a member.
                let cause = cause.lines().next().filter(|_| is_foreign).unwrap_or(&cause);
                let standing = if is_named_as_structure(Path::new(member)) && !is_foreign {
                    Standing::Structure
                } else {
                    Standing::Void
                };
                frames.push(Frame { standing, ..Frame::new(None, Err(Error::maybe_at(line, cause))) })?;
            }
            Err(error) => return Err(error),
        }
        let errors = frames.list[before..].iter_mut().filter_map(|frame| frame.crystal.as_mut().err());
        errors.for_each(|error| *error = error.clone().in_file(&format!("{}@{member}", display_name(path))));
        Ok(())
    })?;
    if frames.list.is_empty() { Err(Error::input("the archive has no files")) } else { Ok(()) }
}

/// Gives `bytes` to one reader, whatever they look like, or with none reads them as a file's.
pub fn parse_with(parser: impl Into<Option<Parser>>, bytes: &[u8]) -> Vec<Result<Crystal>> {
    let (mut frames, options) = (Frames::default(), ReadOptions::default());
    let outcome = match parser.into() {
        None => read_file(Ok(bytes.into()), Path::new(""), &options, &mut frames),
        Some(parser) => text::decode(bytes.into()).and_then(|text| {
            // No text may upset the choice of a reader either.
            let _ = Parser::detect(text.clone(), Path::new(""));
            parser.read(&if parser == Parser::Table { text } else { text::spaced(text) }, &options, &mut frames)
        }),
    };
    outcome.map_or_else(|error| vec![Err(error)], |()| frames.list.into_iter().map(|frame| frame.crystal).collect())
}
