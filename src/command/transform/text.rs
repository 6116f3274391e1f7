//! A transformation, for people to read.

use itertools::Itertools;
use nalgebra::Matrix3;

use super::super::table::{self, bracketed, fixed, indices, percent, row, strains, whole};
use crate::command::{info, output};
use crate::correspondence::check_effort;
use crate::mechanism::FoundBy;
use crate::{ClosestApproach, Coverage, KeptUnit, Mechanism, Norm, Orientation, Rank, Transformation, Vacancies};

/// With `--same-cell`, this many atoms are named if they move more than this, in Å.
const MOVERS_SHOWN: usize = 12;
const NOTABLE_MOVE: f64 = 0.3;
/// This many empty sites are given by their places.
const EMPTY_SITES_SHOWN: usize = 4;
/// The table of the fewest broken bonds has at most this many rows.
const FEWEST_BROKEN_SHOWN: usize = 5;

pub fn transformation(result: &Transformation, details: usize, effort: f64) -> String {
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
            text += &format!("\n{}\n{}", output::search_line(&result.search, " Å"), coverage(result, effort));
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
    text += &mechanisms(result);
    for mechanism in super::listed(result).take(details) {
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

fn coverage(result: &Transformation, effort: f64) -> String {
    let Coverage { covered_atoms, explored_atoms, .. } = result.enumeration;
    let more = Some(10.0 * effort.max(1.0)).filter(|&more| !result.partial && check_effort(more).is_ok());
    let advice = more.map_or(String::new(), |more| format!("; --effort {more} tries more"));
    let in_full = match covered_atoms {
        0 => "no cell size was enumerated in full".into(),
        atoms => format!("every cell of up to {} was enumerated", table::count(atoms, "atom")),
    };
    match explored_atoms > covered_atoms {
        true => format!("{in_full}, and the most promising up to {explored_atoms}{advice}\n"),
        false => in_full + "\n",
    }
}

fn line(m: &Mechanism, cost: Norm) -> Vec<String> {
    let mut cells = row![m.number, m.species.len()];
    cells.extend(criteria(m).map(|(_, cell)| cell));
    cells.extend([fixed(m.score(cost), 4), strains(m.stretches), fixed(100.0 * m.rms_strain, 2), fixed(m.shuffle, 3)]);
    let broken = m.bonds.as_ref().map(|bonds| format!("{} of {}", bonds.broken, bonds.broken + bonds.kept));
    let remarks = table::remarks([
        (m.mirrored, "to the mirror image"),
        (m.bonds.as_ref().is_some_and(|bonds| bonds.broken_in_molecules > 0), "tears"),
        (!m.bends.is_empty(), "curved"),
        (!m.warnings.is_empty(), "see warning"),
    ]);
    cells.extend(row![table::cell(broken), table::group(&m.path_space_group), m.starts, remarks]);
    cells
}

/// The lists that follow the first, each with its title and its mechanisms' numbers.
fn further_lists(result: &Transformation) -> Vec<(&'static str, Vec<usize>)> {
    let whole = Vec::from_iter(first_with_whole_molecules(result).filter(|&number| number > 1));
    let stride = result.fewest_broken.len().div_ceil(FEWEST_BROKEN_SHOWN).max(1);
    let fewest_broken = result.fewest_broken.iter().copied().step_by(stride).collect_vec();
    // An unstrained mechanism that is among the shortest needs no table of its own.
    let is_hidden = result.unstrained.iter().any(|&number| number > result.mechanisms.len());
    let shortest = Vec::from_iter(result.shortest.filter(|&number| number > 1 && !result.kept_units.is_empty()));
    let lists = [
        ("The shortest of all, which breaks what is kept whole above", shortest, 1),
        ("The shortest that keeps its molecules whole", whole, 1),
        ("Fewest bonds broken: some that no other beats in both bonds per atom and travel", fewest_broken, 2),
        ("With no strain, so in a fixed cell", if is_hidden { result.unstrained.clone() } else { Vec::new() }, 1),
        ("The front: no other that is listed has both less strain and less shuffle", result.front.clone(), 2),
    ];
    lists.into_iter().filter(|(_, list, least)| list.len() >= *least).map(|(title, list, _)| (title, list)).collect()
}

fn mechanisms(result: &Transformation) -> String {
    let travel = if result.cost == Norm::L2 { "rms travel Å" } else { "travel Å" };
    let criteria: String = criteria(&result.mechanisms[0]).map(|(heading, _)| format!(">{heading}|")).collect();
    let headings = format!(
        ">#|>atoms|{criteria}>{travel}|>principal strains %|>rms %|>shuffle Å|>bonds broken|<path group|>starts|<"
    );
    let (numbered, lists) = (|number: &usize| super::listed(result).nth(number - 1), further_lists(result));
    // All lists are aligned as one table, and then get their titles.
    let further = lists.iter().flat_map(|(_, numbers)| numbers.iter().filter_map(numbered));
    let table = table::headed(&headings, result.mechanisms.iter().chain(further).map(|m| line(m, result.cost)));
    let mut rows = table.lines().map(String::from);
    let mut lines: Vec<String> = rows.by_ref().take(1 + result.mechanisms.len()).collect();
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
fn criteria(mechanism: &Mechanism) -> impl Iterator<Item = (&'static str, String)> {
    let elastic = mechanism.elastic_energy.map(|energy| ("elastic meV/atom", format!("{:.2}", 1000.0 * energy)));
    elastic.into_iter().chain(mechanism.orientation_angle_deg.map(|angle| ("angle °", format!("{angle:.2}"))))
}

fn first_with_whole_molecules(result: &Transformation) -> Option<usize> {
    let is_whole = |m: &&Mechanism| m.bonds.as_ref().is_some_and(|bonds| bonds.broken_in_molecules == 0);
    super::listed(result).find(is_whole).map(|mechanism| mechanism.number)
}

/// The atoms that move farthest, numbered from 1 as in each file.
fn movers(mechanism: &Mechanism) -> String {
    let (basis, sources) = (Matrix3::from(mechanism.r#final.lattice), &mechanism.source_atoms);

    let mut moves: Vec<(usize, f64)> = mechanism.steps().map(|step| (basis * step).norm()).enumerate().collect();
    moves.sort_by(|a, b| b.1.total_cmp(&a.1));
    let shown = moves.iter().take(MOVERS_SHOWN).take_while(|(_, length)| *length > NOTABLE_MOVE).count();
    let line = |&(atom, length): &(usize, f64)| {
        let element = format!("  {}", mechanism.species[atom]);
        row![element, sources.initial[atom] + 1, sources.r#final[atom] + 1, fixed(length, 3)]
    };
    let mut text = format!("\nMechanism {}, with atoms numbered from 1 in each file\n", mechanism.number);
    if shown > 0 {
        text += &table::headed("<  atom|>initial|>final|>moves Å", moves[..shown].iter().map(line));
    }
    if let Some((_, length)) = moves.get(shown) {
        text += &format!("  no {}atom moves more than {length:.3} Å\n", if shown > 0 { "other " } else { "" });
    }
    let ClosestApproach { distance, fraction, .. } = mechanism.closest_approach;
    text + &format!("  the closest atoms are {distance:.3} Å apart, at {:.0}% of the path\n", 100.0 * fraction)
}

pub fn supercell(rows: &[[f64; 3]; 3]) -> String {
    rows.map(|row| bracketed("[]", row)).join(" ")
}

fn orientation(orientation: &Orientation) -> String {
    let parallel = |brackets: &str, [a, b]: [[i64; 3]; 2], angle: f64| {
        let within = if angle < 0.005 { String::new() } else { format!(" within {angle:.2}°") };
        format!("{} ∥ {}{within}", whole(brackets, a), whole(brackets, b))
    };
    let name = match (&orientation.name, orientation.known.first()) {
        (Some(_), Some(known)) => format!(": {}, {:.2}° off", known.name, known.deviation_deg),
        (None, Some(known)) => format!(": {:.1}° from {}", known.deviation_deg, known.name),
        _ => String::new(),
    };
    let planes = parallel("()", orientation.planes, orientation.plane_angle_deg);
    format!("{planes}, {}{name}", parallel("[]", orientation.directions, orientation.direction_angle_deg))
}

fn empty_sites(Vacancies { species, end, frac }: &Vacancies) -> String {
    let place = |frac: &[f64; 3]| format!("({})", frac.iter().map(|&x| fixed(x, 3)).join(" "));
    let more = if frac.len() > EMPTY_SITES_SHOWN { " …" } else { "" };
    let places = frac.iter().take(EMPTY_SITES_SHOWN).map(place).join(" ");
    format!("{} {species} that only the {end} end has, at {places}{more}", frac.len())
}

pub fn detail(mechanism: &Mechanism) -> String {
    let c = &mechanism.crystallography;
    let mut rows =
        vec![row!["  cell", format!("{}  →  {}", supercell(&c.initial_supercell), supercell(&c.final_supercell))]];
    for strain in &c.principal_strains {
        let axes = format!("{}  →  {}", indices("[]", &strain.initial), indices("[]", &strain.r#final));
        let axes = if strain.unique { &axes } else { "no single axis: an equal strain shares it" };
        rows.push(row![format!("  strain {}%", percent(strain.strain)), axes]);
    }
    rows.push(row!["  volume", format!("{}%", percent(mechanism.volume_change))]);
    rows.push(row!["  with no rotation", orientation(&c.rotation_free)]);
    for plane in &c.habit_planes {
        let [from, to] = [&plane.initial, &plane.r#final].map(|plane| indices("()", plane));
        rows.push(row!["  habit plane", format!("{from}  →  {to}")]);
        rows.push(row!["    held still", orientation(&plane.orientation)]);
    }
    rows.extend(mechanism.variants.iter().map(|family| row!["  variants", super::variants::summary(family)]));
    let mut groups: Vec<String> = mechanism.path.iter().map(|point| table::group(&point.space_group)).collect();
    if let [_, typical, halfway, _] = &mut groups[..] {
        *typical += &if halfway == typical { String::new() } else { format!(", halfway {halfway}") };
        groups.remove(2);
    }
    rows.extend(mechanism.vacancies.iter().map(|vacancies| row!["  empty sites", empty_sites(vacancies)]));
    rows.push(row!["  path", groups.join("  →  ")]);
    for bonds in mechanism.bonds.iter().flat_map(|bonds| &bonds.by_elements) {
        let counts = format!("{} broken, {} formed, {} kept", bonds.broken, bonds.formed, bonds.kept);
        rows.push(row![format!("  {} bonds", bonds.elements.join("–")), counts]);
    }
    let least = mechanism.bonds.as_ref().map(|bonds| bonds.least_coordination);
    rows.extend(least.map(|least| row!["  least coordination", format!("{least:.2} bonds at an atom")]));
    let ClosestApproach { distance, fraction, .. } = mechanism.closest_approach;
    rows.push(row!["  closest atoms", format!("{distance:.3} Å, at {:.0}% of the path", 100.0 * fraction)]);
    table::aligned("<<", &rows) + &format!("  {}\n", c.habit_note.replace(". ", ".\n  "))
}
