//! Tables for people and for spreadsheets, and the notation in their cells.

use itertools::Itertools;

use crate::crystal::symmetry::subscripted;
use crate::math::to_decimals;
use crate::{Indices, SpaceGroup};

/// Aligned columns. `align` has `<` or `>` for each.
pub fn aligned(align: &str, rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let columns: Vec<(char, usize)> = align.chars().enumerate().map(|(column, side)| (side, width(column))).collect();
    let line = |row: &Vec<String>| {
        let mut cells = row.iter().zip(&columns).map(|(cell, &(side, width))| {
            if side == '<' { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        });
        format!("{}\n", cells.join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

/// The same under a heading for each column, such as `<name|>size`, whose first character aligns it.
pub fn headed(headings: &str, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let (align, names): (String, Vec<String>) = headings.split('|').map(|one| (&one[..1], one[1..].to_owned())).unzip();
    aligned(&align, &std::iter::once(names).chain(rows).collect_vec())
}

/// A row from anything that can be displayed.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}
pub(super) use row;

pub fn csv(header: &str, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in std::iter::once(header.split(',').map(Into::into).collect()).chain(rows) {
        // Writing to memory cannot fail, and every row has the header's length.
        let _ = writer.write_record(row);
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// Users' text for a CSV cell, marked so that no spreadsheet takes it for a formula.
pub fn inert(text: &str) -> String {
    let risky = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r', '\n']);
    if risky { format!("'{text}") } else { text.into() }
}

/// Such as `P2₁/m (11)`.
pub fn group(group: &SpaceGroup) -> String {
    let symbol = subscripted(&group.symbol);
    if group.number == 0 { symbol } else { format!("{symbol} ({})", group.number) }
}

pub fn fixed(value: f64, decimals: usize) -> String {
    format!("{value:.decimals$}")
}

/// Such as ` -1.20  +3.40`, in percent.
pub fn strains<const N: usize>(stretches: [f64; N]) -> String {
    stretches.map(|stretch| format!("{:>6}", percent(stretch - 1.0))).join(" ")
}

pub fn percent(share: f64) -> String {
    format!("{:+.2}", (share * 1e4).round() / 100.0 + 0.0)
}

/// Numbers with no more digits than they need, such as `[0.5 0 -1]`.
pub fn bracketed(brackets: &str, values: impl IntoIterator<Item = f64>) -> String {
    let short = |x: f64| to_decimals(3, x).to_string();
    format!("{}{}{}", &brackets[..1], values.into_iter().map(short).join(" "), &brackets[1..])
}

pub fn whole(brackets: &str, indices: [i64; 3]) -> String {
    bracketed(brackets, indices.map(|index| index as f64))
}

/// Whole indices where they are exact, and otherwise both forms.
pub fn indices(brackets: &str, indices: &Indices) -> String {
    let nearest = whole(brackets, indices.nearest);
    if indices.deviation_deg < 0.005 {
        nearest
    } else {
        format!("{}, {:.2}° from {nearest}", bracketed(brackets, indices.exact), indices.deviation_deg)
    }
}

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The words that apply, such as `twin; overlap`.
pub fn remarks<const N: usize>(words: [(bool, &str); N]) -> String {
    words.into_iter().filter_map(|(applies, word)| applies.then_some(word)).join("; ")
}

/// A cell of a CSV table, which is empty where there is no value.
pub fn cell(value: Option<impl ToString>) -> String {
    value.map_or(String::new(), |value| value.to_string())
}

pub fn figure(value: Option<f64>) -> String {
    cell(value.map(|x| format!("{x:.6}")))
}
