//! Distances on one screen.

use std::cmp::Reverse;
use std::path::Path;

use itertools::Itertools;

use super::super::help::WIDTH;
use super::super::screen::{elided, fact, wrapped};
use super::super::table::{self, count, row, strains};
use super::nearest_pair;
use super::text::{remark, shown, summary};
use crate::command::{info, output};
use crate::{Distances, PairDistance};

/// A table has at most this many rows, and a name in it this many characters.
const ROWS: usize = 10;
const NAME: usize = 25;

pub fn text(result: &Distances, folder: Option<&Path>) -> String {
    let mut text = String::from(if result.partial { output::PARTIAL } else { "" });
    let is_verdict = result.groups_only || result.references > 0;
    match (&result.details[..], result.pairs.first()) {
        ([a, b], Some(pair)) if !is_verdict => {
            text += &(wrapped(&answer(result, pair), 0)
                + "\n"
                + &info::brief_inputs([("a", a), ("b", b)])
                + &figures(result, pair))
        }
        _ => {
            text.extend(summary(result).lines().map(|line| wrapped(line, 0)));
            text += &if result.references > 0 { novelty(result) } else { pairs(result) };
            text += &groups(result);
        }
    }
    let step = match folder {
        Some(folder) => format!("open {}", folder.join("report.html").display()),
        None if is_verdict => "-o DIR writes the verdict on each structure, and those that pass".into(),
        None if result.structures.len() > 2 => "--csv gives every pair, and --unique one structure of each kind".into(),
        None if result.pairs.iter().all(|pair| pair.travel.is_none()) => {
            "--ignore leaves out a guest, and --anonymous compares structure types".into()
        }
        None => "`xtalmatch transform` lists the mechanisms between them".into(),
    };
    text + "\n" + &wrapped(&format!("Next: {step}. --details prints more."), 0)
}

fn answer(result: &Distances, pair: &PairDistance) -> String {
    let remark = Some(remark(result, pair)).filter(|remark| !remark.is_empty());
    match pair.travel {
        Some(travel) => {
            let remark = remark.map_or(String::new(), |remark| format!("; {remark}"));
            format!(
                "The two are {travel:.4} Å apart: that is how far their atoms travel on average, in a grain of {}{remark}.",
                result.grain
            )
        }
        None => format!("The two have no distance: {}.", remark.unwrap_or("no mechanism was found".into())),
    }
}

fn figures(result: &Distances, pair: &PairDistance) -> String {
    let Some(mechanism) = &result.mechanism else { return String::new() };
    let cell =
        format!("{}, through {}", count(mechanism.species.len(), "atom"), table::group(&mechanism.path_space_group));
    let moves = format!("{} Å rms, and {} Å at most", shown(pair.rmsd), shown(pair.max_move));
    let metric = format!("{}, from G₁ = {} Å and K₁ = {} Å", shown(pair.metric), shown(pair.g1), shown(pair.k1));
    let facts = [
        ("cell", cell),
        ("strains %", strains(mechanism.stretches).trim().into()),
        ("shuffle", moves),
        ("metric", metric),
    ];
    format!("\n{}", facts.map(|(name, value)| fact(name, &value)).concat())
}

/// The first rows, and a line that counts the others.
fn first_rows(headings: &str, rows: impl ExactSizeIterator<Item = Vec<String>>) -> String {
    let more = rows.len().saturating_sub(ROWS);
    if rows.len() == 0 {
        return String::new();
    }
    let table = table::headed(headings, rows.take(ROWS));
    let fitted: String = table.lines().map(|line| line.chars().take(WIDTH).chain(['\n']).collect::<String>()).collect();
    format!("\n{fitted}{}", if more > 0 { format!("and {more} more\n") } else { String::new() })
}

fn name(result: &Distances, index: usize) -> String {
    elided(&result.structures[index], NAME)
}

/// The nearest pairs.
fn pairs(result: &Distances) -> String {
    let pairs = result.pairs.iter().filter(|pair| pair.comparable);
    let nearest = pairs.sorted_by(|a, b| a.travel.unwrap_or(f64::MAX).total_cmp(&b.travel.unwrap_or(f64::MAX)));
    let line = |pair: &PairDistance| {
        row![name(result, pair.a), name(result, pair.b), shown(pair.travel), shown(pair.max_move)]
    };
    first_rows("<a|<b|>travel Å|>max move Å", nearest.map(line))
}

/// The first inputs, each with its nearest reference.
fn novelty(result: &Distances) -> String {
    let Some(novel) = &result.novel else { return String::new() };
    let line = |input: usize| {
        let own_row = || result.pairs.iter().find(|pair| pair.a == input).filter(|_| result.paired.is_some());
        let pair = nearest_pair(result, input).or_else(own_row);
        let verdict = match (novel.binary_search(&input).is_ok(), pair) {
            (true, _) if result.paired.is_some() => "no match",
            (true, _) => "novel",
            (false, Some(_)) if result.paired.is_some() => "match",
            (false, Some(_)) => "known",
            (false, None) => "not reached",
        };
        let reference = pair.map_or(Vec::new(), |pair| row![name(result, pair.b), shown(pair.travel)]);
        [row![name(result, input), verdict], reference].concat()
    };
    first_rows("<input|<verdict|<reference|>travel Å", (0..result.structures.len() - result.references).map(line))
}

/// The largest groups.
fn groups(result: &Distances) -> String {
    let largest = (1..).zip(&result.groups).sorted_by_key(|(_, group)| Reverse(group.len()));
    let line = |(number, group): (usize, &Vec<usize>)| {
        row![
            number,
            group.len(),
            group.iter().take(2).map(|&index| name(result, index)).join(", ")
                + if group.len() > 2 { ", …" } else { "" }
        ]
    };
    first_rows(">group|>size|<duplicates", largest.map(line))
}
