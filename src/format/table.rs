//! CSV with a column of CIF text, in which data sets are shipped.

use csv::StringRecord;

use super::extxyz::key_text;
use super::text::{has_line, spaced};
use super::{Frames, cif, pick};
use crate::crystal::{Crystal, SiteRules};
use crate::error::{Error, Result};

const DELIMITERS: [u8; 3] = *b",;\t";
/// A column of CIFs shows itself within this many rows.
const HEAD: usize = 20;
/// A value of at most this many bytes is kept with its structure, as a key.
const SHORT: usize = 200;

/// The rows that say something. A spreadsheet may start with a title, or a line that names the delimiter.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = StringRecord> {
    let reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let is_hint = |row: &StringRecord| row[0].trim_end_matches([',', ';', '\t']) == "sep=";
    let is_title = |row: &StringRecord| row.len() > 2 && row.iter().skip(1).all(str::is_empty) && !is_cif(&row[0]);
    // Text is valid UTF-8, and rows of any length are allowed, so no row is an error.
    let rows = reader.into_records().flatten().filter(|row| !row.iter().all(|cell| cell.trim().is_empty()));
    rows.skip_while(move |row| is_hint(row) || is_title(row))
}

/// A cell's text, whose line ends may have been written as `\n`.
fn unfolded(cell: &str) -> String {
    if cell.contains('\n') { cell.into() } else { cell.replace("\\r", "").replace("\\n", "\n") }
}

fn is_cif(cell: &str) -> bool {
    cell.len() > SHORT / 2 && {
        let text = unfolded(cell);
        text.contains('\n') && has_line(&text, &["_cell_length_"])
    }
}

/// Where a table keeps its CIFs.
struct CifColumns {
    delimiter: u8,
    column: usize,
    names: Option<StringRecord>,
}

impl CifColumns {
    /// A column named `cif` goes before the first that holds one. A quote that opens at a line's start, as in a CIF, makes no table.
    fn of(text: &str) -> Option<Self> {
        let of_delimiter = |delimiter: u8| {
            let head: Vec<StringRecord> = rows(text, delimiter).take(HEAD).collect();
            let (index, row) = head.iter().enumerate().find(|(_, row)| row.iter().any(is_cif))?;
            let is_header = |names: &&StringRecord| !names[0].trim_start().starts_with('#');
            let names = head[..index].iter().find(is_header).filter(|names| names.len() == row.len());
            let is_called_cif =
                |&column: &usize| names.is_some_and(|names| names[column].trim().eq_ignore_ascii_case("cif"));
            let columns = || (0..row.len()).filter(|&column| is_cif(&row[column]));
            let column = columns().find(is_called_cif).or_else(|| columns().next())?;
            (names.is_some() || head[..index].iter().all(|row| !is_header(&row)))
                .then(|| (row.len(), Self { delimiter, column, names: names.cloned() }))
        };
        let widest = DELIMITERS.into_iter().filter_map(of_delimiter).min_by_key(|(width, _)| std::cmp::Reverse(*width));
        widest.map(|(_, layout)| layout)
    }
}

pub fn resembles(text: &str) -> bool {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    // A table without a header may start with a CIF's comment, but never with its block or one of its tags.
    first.is_some_and(|line| !has_line(line, &["data_", "_", "loop_"]) || line.contains([',', ';']))
        && CifColumns::of(text).is_some()
}

/// A frame for each row. The column `id` names it, and the other short values are its keys.
pub fn read(text: &str, id: &str, rules: &SiteRules, frames: &mut Frames) -> Result<()> {
    let CifColumns { delimiter, column, names } = CifColumns::of(text)
        .ok_or_else(|| Error::input(format!("no column of its first {HEAD} rows holds CIF text")))?;
    let named = || names.iter().flatten().map(str::trim);
    let id_column = named().position(|name| name.eq_ignore_ascii_case(id));
    let is_remark = |row: &StringRecord| row[0].trim_start().starts_with('#') && !row.iter().any(is_cif);
    for row in rows(text, delimiter).filter(|row| Some(row) != names.as_ref() && !is_remark(row)) {
        let breaks: usize = row.iter().take(column).map(|cell| cell.matches('\n').count()).sum();
        let line = row.position().map_or(1, |position| position.line() as usize) + breaks;
        let is_kept = |(name, value): &(&str, &str)| is_key(name) && (1..=SHORT).contains(&value.len());
        let keys =
            named().zip(&row).filter(is_kept).map(|(name, value)| format!(" {}", key_text(name, value))).collect();
        let crystal = crystal(row.get(column).unwrap_or(""), line, rules).map(|crystal| Crystal { keys, ..crystal });
        frames.add(id_column.and_then(|column| row.get(column)).map(|name| name.trim().into()), crystal)?;
    }
    Ok(())
}

/// Whether extxyz can have this name as a key that means nothing to it.
fn is_key(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
        && !["lattice", "properties", "pbc"].contains(&name.to_ascii_lowercase().as_str())
}

/// The structure of the cell that starts on `line`.
fn crystal(cell: &str, line: usize, rules: &SiteRules) -> Result<Crystal> {
    let text = unfolded(cell);
    if !cif::resembles(&text) {
        return Err(Error::at(line, "this row has no CIF text"));
    }
    let mut frames = Frames::default();
    let crystal = cif::read(&spaced(text), rules, &mut frames).and_then(|()| {
        match frames.list.iter().filter(|frame| frame.counts()).count() {
            0 | 1 => pick::only(frames.list, ""),
            count => Err(Error::input(format!("this row's CIF holds {count} structures, and a row may have one"))),
        }
    });
    crystal.map_err(|error| match error {
        Error::Input { line: inner, cause, .. } => {
            Error::at(line + inner.filter(|_| cell.contains('\n')).map_or(0, |inner| inner - 1), cause)
        }
        other => other,
    })
}
