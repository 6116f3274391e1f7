//! A transformation in full, for people to read.

use itertools::Itertools;

use super::super::table::{self, fixed, percent, row, strains};
use super::TransformFlags;
use super::detail::{detail, movers};
use crate::command::{info, output};
use crate::correspondence::check_effort;
use crate::mechanism::FoundBy;
use crate::{Coverage, Family, KeptUnit, Mechanism, Norm, Rank, Transformation};

/// The table of the fewest broken bonds has at most this many rows.
const FEWEST_BROKEN_SHOWN: usize = 5;

pub fn transformation(result: &Transformation, flags: &TransformFlags) -> String {
    let mut text = String::from(if result.partial { output::PARTIAL } else { "" });
    if !result.kept_units.is_empty() {
        text += &format!("Kept whole: {}. --keep none ranks by travel alone\n\n", KeptUnit::phrase(&result.kept_units));
    }
    text += &info::inputs([("initial", &result.initial), ("final", &result.r#final)]);
    let title = match result.mechanisms[0].found_by.join(" ").as_str() {
        "given" => "The map as given",
        "given same-cell" => "The map as given, in the files' own cell",
        "same-cell" => "In the files' own cell",
        _ => {
            text += &format!(
                "\n{}\n{}\n",
                output::search_line(&result.search, " Å"),
                coverage(result, flags.options.effort)
            );
            match result.rank {
                Rank::Bonds => "Mechanisms that break the fewest bonds",
                Rank::Elastic => "Short mechanisms with the least elastic energy",
                Rank::Orientation => {
                    "Short mechanisms nearest to the given orientation, with those within 1° by travel"
                }
                _ => "Shortest mechanisms",
            }
        }
    };
    let kept = match result.keep.iter().filter(|kind| *kind != "auto").join(" and ").replace(':', "–") {
        none if none.is_empty() => none,
        bonds => format!(", keeping {}", bonds.replace("all", "all bonds")),
    };
    text += &format!("\n{title}{kept}, at a grain of {} atoms\n", result.grain);
    text += &mechanisms(result, &first_table(result, flags));
    for mechanism in super::listed(result).take(flags.details.unwrap_or(1)) {
        if mechanism.found_by.contains(&FoundBy::SameCell.name()) {
            text += &movers(mechanism);
            if mechanism.stretches.iter().all(|stretch| percent(stretch - 1.0) == percent(0.0)) {
                continue;
            }
        }
        text += &format!("\nMechanism {}, in the indices of each conventional cell\n", mechanism.number);
        text += &detail(mechanism);
    }
    text
}

pub fn coverage(result: &Transformation, effort: f64) -> String {
    let Coverage { covered_atoms, explored_atoms, .. } = result.enumeration;
    let more = Some(10.0 * effort.max(1.0)).filter(|&more| !result.partial && check_effort(more).is_ok());
    let advice = more.map_or(String::new(), |more| format!("; --effort {more} tries more"));
    let in_full = match covered_atoms {
        0 => "no cell size was enumerated in full".into(),
        atoms => format!("every cell of up to {} was enumerated", table::count(atoms, "atom")),
    };
    match explored_atoms > covered_atoms {
        true => format!("{in_full}, and the most promising up to {explored_atoms}{advice}"),
        false => in_full,
    }
}

fn line(m: &Mechanism, cost: Norm) -> Vec<String> {
    let mut cells = row![m.number, m.species.len()];
    cells.extend(criteria(m).map(|(_, cell)| cell));
    cells.extend([fixed(m.score(cost), 4), strains(m.stretches), fixed(100.0 * m.rms_strain, 2), fixed(m.shuffle, 3)]);
    cells.extend(row![broken(m), table::group(&m.path_space_group), m.starts, remarks(m)]);
    cells
}

/// Such as `14 of 36`.
pub fn broken(m: &Mechanism) -> String {
    table::cell(m.bonds.as_ref().map(|bonds| format!("{} of {}", bonds.broken, bonds.broken + bonds.kept)))
}

pub fn remarks(m: &Mechanism) -> String {
    table::remarks([
        (m.mirrored, "to the mirror image"),
        (m.bonds.as_ref().is_some_and(|bonds| bonds.broken_in_molecules > 0), "tears"),
        (!m.bends.is_empty(), "curved"),
        (!m.warnings.is_empty(), "see warning"),
    ])
}

/// A row of the first table: a mechanism's number, and the family that it leads.
pub type Listing<'a> = (usize, Option<&'a Family>);

/// The best of each family, as far as `--top` reaches. Where maps were given or all are wanted, each has a row.
pub fn first_table<'a>(result: &'a Transformation, flags: &TransformFlags) -> Vec<Listing<'a>> {
    if flags.options.all || flags.options.keeps_cells() {
        return result.mechanisms.iter().map(|mechanism| (mechanism.number, None)).collect();
    }
    let shown = result
        .families
        .iter()
        .filter(|family| Some(family.members[0]) != torn_shortest(result))
        .take(flags.options.top);
    let rows = |family: &'a Family| {
        let members = family.members.iter().take(if flags.members { usize::MAX } else { 1 });
        members.map(move |&number| (number, (number == family.members[0]).then_some(family)))
    };
    shown.flat_map(rows).collect()
}

/// The shortest of all, where it breaks the units that the others keep.
pub fn torn_shortest(result: &Transformation) -> Option<usize> {
    result.shortest.filter(|&number| number > 1 && !result.kept_units.is_empty())
}

/// Such as `Bain strain, with slip on {110} every 6 planes; builds on #14; 12 members`.
pub fn family_line(family: &Family) -> String {
    let (from, members) = (format!("builds on #{}", family.underlying), format!("{} members", family.members.len()));
    table::remarks([
        (true, &family.summary),
        (family.underlying != family.members[0], &from),
        (family.members.len() > 1, &members),
    ])
}

/// The lists that follow the first, each with its title and its mechanisms' numbers.
fn further_lists(result: &Transformation, first: &[Listing]) -> Vec<(&'static str, Vec<usize>)> {
    let whole = Vec::from_iter(first_with_whole_molecules(result).filter(|&number| number > 1));
    let stride = result.fewest_broken.len().div_ceil(FEWEST_BROKEN_SHOWN).max(1);
    let fewest_broken = result.fewest_broken.iter().copied().step_by(stride).collect_vec();
    // An unstrained mechanism that is in the first table needs no table of its own.
    let is_hidden = result.unstrained.iter().any(|number| first.iter().all(|(shown, _)| shown != number));
    let shortest = Vec::from_iter(torn_shortest(result));
    let lists = [
        ("The shortest of all, which breaks what is kept whole above", shortest, 1),
        ("The shortest that keeps its molecules whole", whole, 1),
        ("Fewest bonds broken: some that no other beats in both bonds per atom and travel", fewest_broken, 2),
        ("With no strain, so in a fixed cell", if is_hidden { result.unstrained.clone() } else { Vec::new() }, 1),
        ("The front: no other that is listed has both less strain and less shuffle", result.front.clone(), 2),
    ];
    lists.into_iter().filter(|(_, list, least)| list.len() >= *least).map(|(title, list, _)| (title, list)).collect()
}

fn mechanisms(result: &Transformation, first: &[Listing]) -> String {
    let travel = if result.cost == Norm::L2 { "rms travel Å" } else { "travel Å" };
    let criteria: String = criteria(&result.mechanisms[0]).map(|(heading, _)| format!(">{heading}|")).collect();
    let headings = format!(
        ">#|>atoms|{criteria}>{travel}|>principal strains %|>rms %|>shuffle Å|>bonds broken|<path group|>starts|<"
    );
    let (numbered, lists) = (|number: &usize| super::listed(result).nth(number - 1), further_lists(result, first));
    // All lists are aligned as one table, and then get their titles.
    let numbers = first.iter().map(|(number, _)| number).chain(lists.iter().flat_map(|(_, numbers)| numbers));
    let table = table::headed(&headings, numbers.filter_map(numbered).map(|m| line(m, result.cost)));
    let mut rows = table.lines().map(String::from);
    let mut lines: Vec<String> = rows.by_ref().take(1).collect();
    for (_, family) in first {
        lines.extend(rows.next().into_iter().chain(family.map(|family| format!("    {}", family_line(family)))));
    }
    for (title, numbers) in lists {
        lines.push(format!("\n{title}"));
        lines.extend(rows.by_ref().take(numbers.len()));
    }
    let best = |m: &Mechanism| format!("{:>4}: {:.4} #{:<4}", m.species.len(), m.score(result.cost), m.number);
    let sizes: Vec<String> = result.best_by_size.iter().filter_map(numbered).map(best).collect();
    if sizes.len() > 1 {
        lines.push(format!("\nThe best found at each cell size, as atoms: {travel}"));
        lines.extend(sizes.chunks(5).map(|chunk| chunk.concat().trim_end().to_owned()));
    }
    lines.join("\n") + "\n"
}

/// The heading and the cell of each figure that only some runs have.
pub fn criteria(mechanism: &Mechanism) -> impl Iterator<Item = (&'static str, String)> {
    let elastic = mechanism.elastic_energy.map(|energy| ("elastic meV/atom", format!("{:.2}", 1000.0 * energy)));
    elastic.into_iter().chain(mechanism.orientation_angle_deg.map(|angle| ("angle °", format!("{angle:.2}"))))
}

fn first_with_whole_molecules(result: &Transformation) -> Option<usize> {
    let is_whole = |m: &&Mechanism| m.bonds.as_ref().is_some_and(|bonds| bonds.broken_in_molecules == 0);
    super::listed(result).find(is_whole).map(|mechanism| mechanism.number)
}
