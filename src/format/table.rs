//! CSV with a column of structures, in which data sets are shipped: the text of a CIF or a POSCAR, or JSON.

use std::io::Read;

use csv::StringRecord;

use super::embedded::Embedded;
use super::extxyz::key_text;
use super::text::{has_line, quoted};
use super::{Frames, ID_KEY, ReadOptions};
use crate::crystal::{Crystal, SiteRules};
use crate::error::{Error, Result};

const DELIMITERS: [u8; 3] = *b",;\t";
/// A column of structures shows itself within this many rows, and this many bytes.
const HEAD: usize = 20;
const HEAD_BYTES: usize = 32 << 20;
/// Of several such columns, one with these names is taken.
const USUAL_NAMES: [&str; 4] = ["cif", "structure", "poscar", "atoms"];
/// A value of at most this many bytes is kept with its structure, as a key.
const SHORT: usize = 200;
/// The most columns.
const WIDEST: usize = 100_000;

fn is_structure(cell: &str) -> bool {
    Embedded::of(cell).is_some()
}

/// The rows that say something, up to one that is too long. A spreadsheet may start with a title, or a line that names the delimiter.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Result<StringRecord>> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes().take(0));
    let next = move || {
        let (mut row, line) = (StringRecord::new(), reader.position().line() as usize);
        reader.get_mut().set_limit(Embedded::LONGEST as u64);
        // Text is valid UTF-8, and rows of any width are allowed, so only the limit can make an error.
        let is_read = reader.read_record(&mut row).unwrap_or(true);
        let cause = || {
            format!(
                "the row passes the limit of {} MiB or {WIDEST} columns; a quote may be open",
                Embedded::LONGEST >> 20
            )
        };
        let is_too_long = reader.get_ref().limit() == 0 || row.len() > WIDEST;
        is_read.then(|| if is_too_long { Err(Error::at(line, cause())) } else { Ok(row) })
    };
    let is_hint = |row: &StringRecord| row[0].trim_end_matches([',', ';', '\t']) == "sep=";
    let is_title =
        |row: &StringRecord| row.len() > 2 && row.iter().skip(1).all(str::is_empty) && !is_structure(&row[0]);
    let rows = std::iter::from_fn(next)
        .filter(|row| !row.as_ref().is_ok_and(|row| row.iter().all(|cell| cell.trim().is_empty())));
    rows.skip_while(move |row| row.as_ref().is_ok_and(|row| is_hint(row) || is_title(row)))
}

/// Where a table keeps its structures.
struct Layout {
    delimiter: u8,
    column: usize,
    /// The other columns that hold structures.
    others: Vec<usize>,
    names: Option<StringRecord>,
}

impl Layout {
    /// The column that is `picked` goes before one with a usual name, and that before the first that holds a structure. A quote that
    /// opens at a line's start, as in a CIF, makes no table.
    fn of(text: &str, picked: Option<&str>) -> Option<Self> {
        let text = &text[..text.floor_char_boundary(HEAD_BYTES)];
        let of_delimiter = |delimiter: u8| {
            let head: Vec<StringRecord> = rows(text, delimiter).map_while(Result::ok).take(HEAD).collect();
            let (index, row) = head.iter().enumerate().find(|(_, row)| row.iter().any(is_structure))?;
            let is_header = |names: &&StringRecord| !names[0].trim_start().starts_with('#');
            let names = head[..index].iter().find(is_header).filter(|names| names.len() == row.len());
            let columns: Vec<usize> = (0..row.len()).filter(|&column| is_structure(&row[column])).collect();
            let called = |name: &str| {
                columns.iter().find(|&&column| names.is_some_and(|all| all[column].trim().eq_ignore_ascii_case(name)))
            };
            let column = *picked.into_iter().chain(USUAL_NAMES).find_map(called).or(columns.first())?;
            let others = columns.into_iter().filter(|&other| other != column).collect();
            (names.is_some() || head[..index].iter().all(|row| !is_header(&row)))
                .then(|| (row.len(), Self { delimiter, column, others, names: names.cloned() }))
        };
        // Of layouts with a header, and then of all, the widest.
        let rank = |(width, layout): &(usize, Self)| std::cmp::Reverse((layout.names.is_some() && *width > 1, *width));
        DELIMITERS.into_iter().filter_map(of_delimiter).min_by_key(rank).map(|(_, layout)| layout)
    }
}

pub fn resembles(text: &str) -> bool {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    // A table without a header may start with a CIF's comment, but never with its block or one of its tags.
    first.is_none_or(|line| !has_line(line, &["data_", "_", "loop_"]) || line.contains([',', ';']))
        && Layout::of(text, None).is_some()
}

/// A frame for each row. The column of the id names it, and the other short values are its keys.
pub fn read(text: &str, options: &ReadOptions, rules: &SiteRules, frames: &mut Frames) -> Result<()> {
    let picked = frames.pick.clone().filter(|_| frames.member.is_none());
    let picked = picked.as_deref().and_then(|pick| pick.split('@').next());
    let Layout { delimiter, column, others, names } = Layout::of(text, picked).ok_or_else(|| {
        Error::input(format!(
            "no column of its first {HEAD} rows holds the text of a CIF or a POSCAR, or a structure in JSON"
        ))
    })?;
    let named = || names.iter().flatten().map(str::trim);
    let name_of = |column: usize| named().nth(column);
    let mut remark = None;
    if picked.zip(name_of(column)).is_some_and(|(pick, name)| pick.eq_ignore_ascii_case(name)) {
        frames.member = picked.map(Into::into);
    } else if let Some((taken, other)) = name_of(column).zip(others.first().copied().and_then(name_of)) {
        let [taken, other] = [taken, other].map(quoted);
        remark =
            Some(format!("the column {taken} was read, and {other} holds structures too; pick one as FILE@column"));
    }
    let id_column = named().position(|name| name.eq_ignore_ascii_case(options.id.as_deref().unwrap_or(ID_KEY)));
    for row in rows(text, delimiter) {
        let row = row?;
        let embedded = row.get(column).and_then(Embedded::of);
        if Some(&row) == names.as_ref() || (embedded.is_none() && row[0].trim_start().starts_with('#')) {
            continue;
        }
        let breaks: usize = row.iter().take(column).map(|cell| cell.matches('\n').count()).sum();
        let line = row.position().map_or(1, |position| position.line() as usize) + breaks;
        let is_kept = |(index, (name, value)): &(usize, (&str, &str))| {
            *index != column && is_key(name) && (1..=SHORT).contains(&value.len())
        };
        let keys = named()
            .zip(&row)
            .enumerate()
            .filter(is_kept)
            .map(|(_, (name, value))| format!(" {}", key_text(name, value)));
        let embedded =
            embedded.ok_or_else(|| Error::at(line, "this row has no structure: no CIF text, POSCAR text or JSON"));
        let crystal = embedded.and_then(|embedded| embedded.crystal(Some(line), options, rules));
        let label = id_column.and_then(|column| row.get(column)).map(|name| name.trim().into());
        let mut crystal = crystal.map(|crystal| Crystal { keys: keys.collect(), ..crystal });
        // Once is enough for a whole table. A row that is picked must say it itself.
        if let Ok(crystal) = &mut crystal {
            crystal.warnings.extend(if picked.is_some() { remark.clone() } else { remark.take() });
        }
        frames.add(label, crystal)?;
    }
    Ok(())
}

/// Whether extxyz can have this name as a key that means nothing to it.
fn is_key(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.len() <= SHORT
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
        && !["lattice", "properties", "pbc"].contains(&name.to_ascii_lowercase().as_str())
}
