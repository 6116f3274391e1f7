//! Distances in full, for a person to read.

use std::cmp::Reverse;

use super::super::table::{self, count, fixed, row};
use super::{distinct_novel, figures, nearest_pair, pairing};
use crate::command::{info, output, transform};
use crate::{CrystalInfo, Distances, PairDistance, PairedRows};

/// A list of up to the first number of pairs is shown whole, and of a longer one the second number.
const WHOLE_TABLE: usize = 50;
const ROWS_SHOWN: usize = 20;
/// The most names in one line.
const NAMES_SHOWN: usize = 6;
const ALL: &str = "--csv, --json and -o";

pub fn text(result: &Distances) -> String {
    let mut text = String::from(if result.partial { output::PARTIAL } else { "" });
    if let [a, b] = &result.details[..] {
        text += &(info::inputs([("a", a), ("b", b)]) + "\n");
    }
    text += &summary(result);
    text += &if result.references > 0 && result.structures.len() > 2 { novelty(result) } else { pairs(result) };
    if result.structures.len() > 2 && (result.references == 0 || result.groups_only) {
        text += &groups(result);
    }
    if let Some(mechanism) = &result.mechanism {
        text += "\nThe mechanism, in the indices of each conventional cell\n";
        text += &transform::detail::detail(mechanism);
    }
    if !result.sizes.is_empty() {
        let rows =
            result.sizes.iter().map(|s| row![s.atoms, fixed(s.d1, 3), fixed(s.d1 / s.atoms as f64, 4), fixed(s.d2, 3)]);
        text += &format!("\nIts distances in a ball of N atoms\n{}", table::headed(">atoms|>d₁ Å|>d₁/N Å|>d₂ Å", rows));
    }
    text
}

/// How many structures, distinct and novel ones, and pairs there are.
pub fn summary(result: &Distances) -> String {
    let (total, within) =
        (result.structures.len(), result.within.map_or(String::new(), |within| format!(" within {within} Å")));
    let within =
        within + &result.max_move_limit.map_or(String::new(), |most| format!(" and {} Å for each atom", most as f32));
    if let Some(paired) = &result.paired {
        return match_rate(paired, &within, result.grain);
    }
    let mut text = count(total - result.references, "structure");
    if result.references > 0 {
        text += &format!(" against {}", count(result.references, "reference"));
    }
    let mut counts: Vec<String> = result.unique.iter().map(|unique| format!("{} distinct", unique.len())).collect();
    counts.extend(result.novel.iter().map(|novel| format!("{} novel", novel.len())));
    let both = distinct_novel(result).filter(|_| result.groups_only);
    counts.extend(both.map(|both| format!("{} both distinct and novel", both.len())));
    counts.extend(Some(result.undecided.len()).filter(|&n| n > 0).map(|n| format!("{n} of those undecided")));
    if !result.groups_only {
        counts.push(count(
            result.pairs.iter().filter(|pair| (pair.comparable || total == 2) && !pair.beyond_limit).count(),
            "pair",
        ));
    }
    if counts.is_empty() {
        return text + ": none was compared yet\n";
    }
    let limits = if within.is_empty() { within } else { format!(". A match must be{within}") };
    text += &format!(": {}{limits}, at a grain of {} atoms\n", counts.join(", "), result.grain);
    if let Some(apart) = result.not_comparable.filter(|&apart| apart > 0 && (total > 2 || result.pairs.is_empty())) {
        let causes = if result.magnetic { "formulas, their kinds of moment," } else { "formulas" };
        text +=
            &format!("Not comparable, for their {causes} or as a sheet and a bulk crystal: {}\n", count(apart, "pair"));
    }
    text
}

fn match_rate(paired: &PairedRows, within: &str, grain: usize) -> String {
    let PairedRows { rows, matched, match_rate, .. } = *paired;
    let rmsd = paired.mean_rmsd.zip(paired.mean_normalised_rmsd).map_or(String::new(), |(rmsd, share)| {
        format!("; mean rmsd of the matches {rmsd:.4} Å, or {share:.4} of ∛(volume per atom)")
    });
    let rate = 100.0 * match_rate;
    format!(
        "{}: {matched} match{within}, at a grain of {grain} atoms\nMatch rate {rate:.2}%{rmsd}\n",
        count(rows, "row")
    )
}

/// A table of the `rows`, or of the first few and a line that says so. `which` says what those are.
fn shortened(headings: &str, rows: impl ExactSizeIterator<Item = Vec<String>>, which: &str, flags: &str) -> String {
    if rows.len() <= WHOLE_TABLE {
        return table::headed(headings, rows);
    }
    table::headed(headings, rows.take(ROWS_SHOWN))
        + &format!("These are the {which} {ROWS_SHOWN}; {flags} give them all.\n")
}

pub fn remark(result: &Distances, pair: &PairDistance) -> String {
    if !pair.comparable {
        let [a, b] = [pair.a, pair.b].map(|index| &result.details[index]);
        let kind = |one: &CrystalInfo, other: &CrystalInfo| match (one.sheet_thickness, other.sheet_thickness) {
            (Some(_), None) => "a sheet of ",
            (None, Some(_)) => "bulk ",
            _ => "",
        };
        if a.formula == b.formula && kind(a, b).is_empty() {
            return "not comparable: their moments are of different kinds".into();
        }
        return format!("not comparable: {}{} and {}{}", kind(a, b), a.formula, kind(b, a), b.formula);
    }
    let pairing = pairing(pair, '→');
    table::remarks([
        (pair.beyond_limit, if result.paired.is_some() { "no match" } else { "novel" }),
        (!pair.complete, "cells too large to try in full"),
        (pair.mirrored, "to the mirror image"),
        (!pairing.is_empty(), &pairing),
    ])
}

pub fn shown(figure: Option<f64>) -> String {
    figure.map_or("–".into(), |x| format!("{x:.4}"))
}

/// The nearest pairs.
fn pairs(result: &Distances) -> String {
    let mut pairs: Vec<&PairDistance> =
        result.pairs.iter().filter(|pair| pair.comparable || result.structures.len() == 2).collect();
    pairs.sort_by(|a, b| a.travel.unwrap_or(f64::MAX).total_cmp(&b.travel.unwrap_or(f64::MAX)));
    if pairs.is_empty() {
        return String::new();
    }
    let line = |pair: &&PairDistance| {
        let mut cells = row![result.structures[pair.a], result.structures[pair.b]];
        cells.extend(figures(pair).into_iter().chain([pair.max_move]).map(shown));
        cells.extend([pair.atoms.map_or("–".into(), |atoms| atoms.to_string()), remark(result, pair)]);
        cells
    };
    let headings = "<a|<b|>travel Å|>G₁ Å|>K₁ Å|>G₂ Å²|>K₂ Å²|>metric|>max move Å|>atoms|<";
    format!("\n{}", shortened(headings, pairs.iter().map(line), "nearest", ALL))
}

/// The first inputs, each with its nearest reference.
fn novelty(result: &Distances) -> String {
    let (Some(novel), inputs) = (&result.novel, result.structures.len() - result.references) else {
        return String::new();
    };
    let line = |input: usize| {
        let own_row = || result.pairs.iter().find(|pair| pair.a == input).filter(|_| result.paired.is_some());
        let cells = match nearest_pair(result, input).or_else(own_row) {
            Some(pair) => {
                row![
                    result.structures[pair.b],
                    shown(pair.travel),
                    shown(pair.rmsd),
                    shown(pair.max_move),
                    remark(result, pair)
                ]
            }
            None => row![if novel.binary_search(&input).is_ok() { "none: novel" } else { "not reached" }],
        };
        [row![result.structures[input]], cells].concat()
    };
    let other = if result.paired.is_some() { "its row's reference" } else { "nearest reference" };
    let headings = format!("<input|<{other}|>travel Å|>rmsd Å|>max move Å|<");
    format!("\n{}", shortened(&headings, (0..inputs).map(line), "first", "--json and -o"))
}

/// The largest groups.
fn groups(result: &Distances) -> String {
    let mut groups: Vec<(usize, &Vec<usize>)> = (1..).zip(&result.groups).collect();
    groups.sort_by_key(|(_, group)| Reverse(group.len()));
    if groups.is_empty() {
        return String::new();
    }
    let line = |(number, group): &(usize, &Vec<usize>)| {
        let names: Vec<&str> = group.iter().take(NAMES_SHOWN).map(|&index| result.structures[index].as_str()).collect();
        row![number, group.len(), names.join(", ") + if group.len() > NAMES_SHOWN { ", …" } else { "" }]
    };
    let table = shortened(">group|>size|<structures", groups.iter().map(line), "largest", ALL);
    format!("\n{} of duplicates, each joined by a chain of near pairs\n{table}", count(groups.len(), "group"))
}
