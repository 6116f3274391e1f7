//! An interface on one screen.

use std::path::Path;

use itertools::Itertools;

use super::super::screen::{fact, filled, wrapped};
use super::super::table::{self, fixed, percent, row, strains, whole};
use super::text::{layers, misfit, parallel, remarks, sites, slab_facts};
use crate::command::{info, output};
use crate::{ClosestContact, Interface, Match};

/// The first this many matches are shown, and then the best of each other orientation.
pub const LEADERS: usize = 3;

pub fn text(result: &Interface, folder: Option<&Path>) -> String {
    let orientation = |m: &&Match| (m.planes, m.twist_deg.round() as i64, m.inverted, m.registry);
    // Two that differ only deep under their faces would print the same row.
    let leaders = result.matches.iter().unique_by(|m| (orientation(m), sites(m), fixed(m.score, 4))).take(LEADERS);
    let shown = leaders.chain(result.matches.iter().unique_by(orientation)).unique_by(|m| m.number).collect_vec();
    let line = |m: &&Match| {
        row![
            m.number,
            sites(m),
            fixed(m.area, 0),
            strains(m.stretches),
            misfit(m),
            fixed(m.twist_deg, 2),
            fixed(m.score, 4),
            fixed(m.gap, 2)
        ]
    };
    let table =
        table::headed(">#|>sites|>Å²|>film strain %|>1:1 misfit %|>twist °|>score|>gap Å", shown.iter().map(line));
    let has_planes = result.matches.iter().any(|m| !m.inverted && m.planes != result.matches[0].planes);
    let entry = |(row, m): (&str, &&Match)| {
        let (planes, directions, layers, remarks) =
            (parallel("()", m.planes), parallel("[]", m.directions), layers(result, m), remarks(m));
        let note = table::remarks([
            (has_planes, &planes),
            (true, &directions),
            (true, &layers),
            (!remarks.is_empty(), &remarks),
        ]);
        format!("{row}\n{}", wrapped(&format!("    {note}"), 4))
    };
    let partial = if result.partial { output::PARTIAL } else { "" };
    let (answer, inputs) =
        (wrapped(&answer(result), 0), info::brief_inputs([("substrate", &result.substrate), ("film", &result.film)]));
    let head = format!("{partial}{answer}\n{inputs}\n{}\n", table.lines().next().unwrap_or_default());
    filled(&head, table.lines().skip(1).zip(&shown).map(entry), &foot(result, folder))
}

fn answer(result: &Interface) -> String {
    let best = &result.matches[0];
    let [below, above] = best.planes.unwrap_or_default().map(|plane| whole("()", plane));
    let strain = best.stretches.iter().map(|stretch| percent(stretch - 1.0) + "%").dedup().join(" and ");
    let fit = match best.misfit {
        Some(_) if best.in_domains => format!(
            "Its misfit of {}% goes into dislocations, and the cell strains it by {strain}",
            misfit(best).replace(' ', "% and ")
        ),
        _ => format!("The cell strains it by {strain}"),
    };
    let (film, substrate) = (&result.film.formula, &result.substrate.formula);
    let [along, own] = best.directions.unwrap_or_default().map(|direction| whole("[]", direction));
    format!("{film} {above} fits {substrate} {below} best with its {own} along the substrate's {along}. {fit}.")
}

/// The layer that the widest cut leaves on top of the first match's film, if another is left below. So GaN is Ga-polar or N-polar.
fn polarity(result: &Interface) -> Option<&str> {
    let [_, up] = result.matches[0].planes?;
    let widest = |plane: [i64; 3]| result.film_terminations.iter().find(|one| one.plane == plane && !one.sheet);
    let (top, bottom) = (widest(up)?, widest(up.map(|index| -index))?);
    (top.layer != bottom.layer).then_some(&top.layer)
}

fn foot(result: &Interface, folder: Option<&Path>) -> String {
    let best = &result.matches[0];
    let mut text =
        String::from("Pairs read substrate : film; # numbers a termination. A score is no energy.\n\nMatch 1\n");
    if let Some(ClosestContact { substrate, film, distance, .. }) = &best.closest_contact {
        text += &fact("closest", &format!("{substrate}–{film} {distance:.2} Å"));
    }
    text.extend(slab_facts(best).iter().map(|(name, value)| fact(name, value)));
    text.extend(
        polarity(result)
            .map(|layer| fact("polarity", &format!("{layer}-polar; the opposite --film-plane turns it over"))),
    );
    text += "\n";
    text.extend(result.near_misses.iter().map(|miss| wrapped(&format!("Just past a limit: {miss}"), 2)));
    let step = match folder {
        Some(folder) => format!("relax {}", folder.join("match-01.vasp").display()),
        None => "-o DIR writes the slabs and a report".into(),
    };
    let matches =
        if result.matches.len() > 1 { format!(" and all {} matches", result.matches.len()) } else { String::new() };
    text + &wrapped(&format!("Next: {step}. --details 1 prints the terminations{matches}."), 0)
}
