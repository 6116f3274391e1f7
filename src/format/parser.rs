//! Which reader a text needs.

use std::path::Path;

use super::{
    Frame, ID_KEY, ReadOptions, aims, castep, cif, espresso, extxyz, foreign, poscar, pymatgen, shelx, table, text,
};
use crate::crystal::Crystal;
use crate::error::Result;

/// One of the readers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Parser {
    /// POSCAR, CONTCAR and XDATCAR.
    Poscar,
    /// CIF, magnetic too.
    Cif,
    /// Extended XYZ.
    Extxyz,
    /// The input of pw.x.
    Espresso,
    /// CASTEP's .cell.
    Castep,
    /// The .res and .ins of SHELX, and the .res of AIRSS.
    Shelx,
    /// The geometry.in of FHI-aims.
    Aims,
    /// pymatgen's JSON.
    Pymatgen,
    /// CSV with a column of CIF text.
    Table,
}

/// How the names of each reader's files end.
const ENDINGS: [(Parser, &[&str]); 8] = [
    (Parser::Cif, &["cif"]),
    (Parser::Extxyz, &["xyz"]),
    (Parser::Poscar, &["poscar", "contcar", "xdatcar", ".vasp"]),
    (Parser::Espresso, &["pw.in", ".pwi"]),
    (Parser::Castep, &[".cell"]),
    (Parser::Shelx, &[".res", ".ins"]),
    (Parser::Aims, &["geometry.in"]),
    (Parser::Table, &[".csv", ".tsv"]),
];

impl Parser {
    /// The content decides. The name only decides which reader explains a file that is of no format.
    /// `spaced` is the `text` with spaces for its tabs.
    fn detect(text: &str, spaced: &str, path: &Path) -> Result<Self> {
        // A table holds CIFs, a CIF may hold a .res file, and a program's output repeats its input.
        let found = match spaced {
            _ if poscar::resembles(spaced) => Self::Poscar,
            _ if extxyz::resembles(spaced) => Self::Extxyz,
            _ if pymatgen::resembles(spaced) && !spaced.contains("\"__ndarray__\"") => Self::Pymatgen,
            _ if table::resembles(text) => Self::Table,
            _ if cif::resembles(spaced) => Self::Cif,
            _ if let Some(refusal) = foreign::by_content(spaced, path) => return Err(refusal),
            _ if espresso::resembles(spaced) => Self::Espresso,
            _ if castep::resembles(spaced) => Self::Castep,
            _ if shelx::resembles(spaced) => Self::Shelx,
            _ if aims::resembles(spaced) => Self::Aims,
            _ if let Some(&(parser, _)) = ENDINGS.iter().find(|(_, endings)| text::is_named(path, endings)) => parser,
            _ if let Some(refusal) = foreign::by_name(path) => return Err(refusal),
            _ if poscar::may_be_damaged(spaced) => Self::Poscar,
            _ => return Err(foreign::unknown(path)),
        };
        Ok(found)
    }

    /// At least one frame.
    fn read(self, text: &str, spaced: &str, options: &ReadOptions) -> Result<Vec<Frame>> {
        let (rules, id) = (options.site_rules()?, options.id.as_deref());
        let mut frames = match self {
            Self::Poscar => poscar::read(spaced, &options.species),
            Self::Cif => cif::read(spaced, &rules),
            Self::Extxyz => Ok(extxyz::read(spaced, id.unwrap_or(ID_KEY), &options.species, &rules)),
            Self::Espresso => espresso::read(spaced),
            Self::Castep => castep::read(spaced, &rules),
            Self::Shelx => shelx::read(spaced, &rules),
            Self::Aims => Ok(vec![Frame::new(None, aims::read(spaced))]),
            Self::Pymatgen => pymatgen::read(spaced, id, &rules),
            Self::Table => table::read(text, id.unwrap_or(ID_KEY), &rules),
        }?;
        for Frame { crystal, .. } in &mut frames {
            if let Ok(Err(error)) = crystal.as_mut().map(|crystal| rules.apply(crystal)) {
                *crystal = Err(error);
            }
        }
        Ok(frames)
    }
}

/// The frames of the text of the file at `path`.
pub(super) fn read_any(text: &str, path: &Path, options: &ReadOptions) -> Result<Vec<Frame>> {
    let spaced = text::spaced(text);
    Parser::detect(text, &spaced, path)?.read(text, &spaced, options)
}

/// Gives `bytes` to one reader, whatever they look like.
pub fn parse_with(parser: Parser, bytes: &[u8]) -> Vec<Result<Crystal>> {
    let frames = text::decode(bytes).and_then(|text| {
        let spaced = text::spaced(&text);
        // No text may upset the choice of a reader either.
        let _ = Parser::detect(&text, &spaced, Path::new(""));
        parser.read(&text, &spaced, &ReadOptions::default())
    });
    frames.map_or_else(|error| vec![Err(error)], |frames| frames.into_iter().map(|frame| frame.crystal).collect())
}
