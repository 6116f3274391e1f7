//! A transformation on one screen.

use itertools::Itertools;

use super::super::screen::{fact, filled, wrapped};
use super::super::table::{self, count, fixed, indices, row, strains, whole};
use super::TransformFlags;
use super::detail::{empty_sites, movers, orientation, twin_share};
use super::text::{broken, coverage, criteria, family_line, first_table, remarks, torn_shortest};
use crate::command::{info, output};
use crate::crystal::symmetry::subscripted;
use crate::math::coarse;
use crate::mechanism::FoundBy;
use crate::{Backend, Crystallography, KeptUnit, Mechanism, Mode, Norm, Rank, Transformation};

/// The stars of wave vectors, and the mechanisms with no strain, that are named.
const MODES_SHOWN: usize = 3;
const UNSTRAINED_SHOWN: usize = 3;
/// A middle stretch this near 1 is within what lattice parameters are known to, and needs no twins.
const NEARLY_INVARIANT: f64 = 1e-3;

pub fn transformation(result: &Transformation, flags: &TransformFlags) -> String {
    let first = first_table(result, flags);
    let is_shown = |number: usize| first.iter().any(|&(shown, _)| shown == number);
    let others: Vec<_> = notable(result).into_iter().filter(|&(number, _)| !is_shown(number)).collect();
    let numbers = first.iter().map(|&(number, _)| number).chain(others.iter().map(|&(number, _)| number));
    let listed: Vec<&Mechanism> = numbers.filter_map(|number| super::listed(result).nth(number - 1)).collect();
    let notes = first
        .iter()
        .map(|(_, family)| family.map_or(String::new(), family_line))
        .chain(others.iter().map(|(_, why)| why.clone()));

    let table = table::headed(&headings(result), listed.iter().map(|one| line(one, result.cost)));
    let entry = |((row, one), note): ((&str, &&Mechanism), String)| {
        let note = table::remarks([(!note.is_empty(), &note), (!remarks(one).is_empty(), &remarks(one))]);
        format!("{row}\n") + &if note.is_empty() { note } else { wrapped(&format!("    {note}"), 4) }
    };
    let mut entries: Vec<String> = table.lines().skip(1).zip(&listed).zip(notes).map(entry).collect();
    let has_members = result.families.iter().any(|family| family.members.len() > 1);
    let foot = entries.split_off(first.len()).concat()
        + if has_members { "Each row is the best of a family, and --members lists the others.\n" } else { "" }
        + &best(result)
        + "\n"
        + &searched(result, flags)
        + &next_step(flags);

    let partial = if result.partial { output::PARTIAL } else { "" };
    let (answer, inputs) =
        (wrapped(&answer(result), 0), info::brief_inputs([("initial", &result.initial), ("final", &result.r#final)]));
    filled(&format!("{partial}{answer}\n{inputs}\n{}\n", table.lines().next().unwrap_or_default()), entries, &foot)
}

fn answer(result: &Transformation) -> String {
    let best = &result.mechanisms[0];
    let kept = match &result.kept_units[..] {
        [] => String::new(),
        units => format!("Kept whole: {}. ", KeptUnit::phrase(units)),
    };
    let which = match (best.found_by.first().map(String::as_str), result.rank) {
        (Some("given"), _) => "The map as given",
        (Some("same-cell"), _) => "The shortest map in the files' own cell",
        (_, Rank::Bonds) => "The mechanism that breaks the fewest bonds",
        (_, Rank::Elastic) => "The short mechanism with the least elastic energy",
        (_, Rank::Orientation) => "The short mechanism nearest to that orientation",
        _ if result.keep.is_empty() => "The shortest mechanism",
        _ if result.kept_units.is_empty() => "The shortest mechanism that keeps those bonds",
        _ => "The shortest such mechanism",
    };
    let summary = result.families.first().map_or("", |family| &family.summary);
    format!(
        "{kept}{which}: {summary}. Its atoms travel {:.2} Å on average, in a grain of {}.",
        best.travel, result.grain
    )
}

/// The mechanisms that are worth a row for another reason than their rank, each with its reasons.
fn notable(result: &Transformation) -> Vec<(usize, String)> {
    let torn = torn_shortest(result)
        .map(|number| (number, "The shortest of all, which breaks what is kept whole; see --keep none"));
    let underlying = result.families.first().map(|family| (family.underlying, "Mechanism 1 without its slip"));
    let underlying = underlying.filter(|_| result.mechanisms[0].slip.is_some());
    let fewest = result.fewest_broken.first().map(|&number| (number, "The fewest bonds broken"));
    let unstrained = result
        .unstrained
        .iter()
        .take(UNSTRAINED_SHOWN)
        .map(|&number| (number, "No strain, so it runs in a fixed cell"));
    let reasons = torn.into_iter().chain(underlying).chain(fewest).chain(unstrained).collect_vec();
    let of = |number| reasons.iter().filter(|&&(one, _)| one == number).map(|(_, why)| why).join(". ");
    reasons.iter().map(|&(number, _)| number).unique().map(|number| (number, of(number))).collect()
}

/// An elastic energy or an angle takes the place of the last columns.
fn headings(result: &Transformation) -> String {
    let travel = if result.cost == Norm::L2 { "rms Å" } else { "travel Å" };
    let criteria: String = criteria(&result.mechanisms[0]).map(|(heading, _)| format!("|>{heading}")).collect();
    let last = if criteria.is_empty() { "|>shuffle Å|>bonds lost|<through" } else { &criteria };
    format!(">#|>atoms|>{travel}|>principal strains %{last}")
}

fn line(m: &Mechanism, cost: Norm) -> Vec<String> {
    let criteria: Vec<String> = criteria(m).map(|(_, cell)| cell).collect();
    let usual = row![fixed(m.shuffle, 3), broken(m), subscripted(&m.path_space_group.symbol)];
    [
        row![m.number, m.species.len(), fixed(m.score(cost), 4), strains(m.stretches)],
        if criteria.is_empty() { usual } else { criteria },
    ]
    .concat()
}

/// The likeliest habit plane, and the orientation that goes with it.
fn habit(c: &Crystallography) -> String {
    let fitting = c.habit_planes.iter().filter(|plane| (plane.stretch - 1.0).abs() < NEARLY_INVARIANT);
    let untwinned = fitting.min_by_key(|plane| coarse(plane.orientation.off_expected()));
    match (untwinned, c.twinned.as_deref().unwrap_or_default()) {
        (Some(plane), _) => {
            let within = format!("within {:.2}% of ", 100.0 * (plane.stretch - 1.0).abs());
            let within = if plane.invariant { "" } else { &within };
            fact("habit plane", &format!("{}, {within}invariant", indices("()", &plane.initial)))
                + &fact("orientation", &orientation(&plane.orientation))
        }
        (None, all @ [least, ..]) => {
            let is_observed = least.orientation.observed_angle_deg.is_some();
            let nearest =
                all.iter().filter(|_| is_observed).min_by_key(|plate| coarse(plate.orientation.off_expected()));
            let (plate, count) = (nearest.unwrap_or(least), all.len());
            let twins = twin_share(plate);
            let among = match count {
                1 => String::new(),
                _ if is_observed => format!(". Of {count} solutions, that is the nearest to the orientation given"),
                _ => format!(". That is the least of {count} solutions, and nature may take another"),
            };
            let table = if is_observed { ". The table's angle is without twins" } else { "" };
            fact("habit plane", &format!("{}, if twinned", indices("()", &plate.habit_plane)))
                + &fact("twins", &format!("{twins}, with a shape strain of {:.4}{among}", plate.shape_strain))
                + &fact("orientation", &(orientation(&plate.orientation) + table))
        }
        (None, []) => {
            let held =
                c.habit_planes.iter().map(|plane| &plane.orientation).min_by_key(|one| coarse(one.off_expected()));
            let held = held.filter(|one| match one.observed_angle_deg {
                Some(angle) => coarse(angle) < coarse(c.rotation_free.off_expected()),
                None => one.name.is_some() && one.name != c.rotation_free.name,
            });
            let held = held.map(|one| format!("with an evenly strained plane held still, {}", orientation(one)));
            fact("habit plane", "none, with twins or without, if the parent is the initial one")
                + &fact("orientation", &format!("with no rotation, {}", orientation(&c.rotation_free)))
                + &held.map_or(String::new(), |held| fact("", &held))
        }
    }
}

/// What an experiment would see of the first mechanism.
fn best(result: &Transformation) -> String {
    let mechanism = &result.mechanisms[0];
    if mechanism.found_by.contains(&FoundBy::SameCell.name()) {
        return movers(mechanism);
    }
    let c = &mechanism.crystallography;
    let mut text = String::from("\nMechanism 1, in the indices of each conventional cell\n");
    for (end, crystal) in [("initial", &result.initial), ("final", &result.r#final)] {
        text.extend(info::other_axes(crystal).map(|axes| fact(&format!("{end} axes"), &axes)));
    }
    text += &habit(c);
    text.extend(mechanism.slip.iter().map(|slip| {
        fact(
            "slip",
            &format!("{}{}, a shear of {:.3}", whole("()", slip.plane), whole("[]", slip.direction), slip.shear),
        )
    }));
    if let Some(subgroup) = &mechanism.subgroup {
        let star = |mode: &Mode| mode.letter.clone().unwrap_or_else(|| table::bracketed("()", mode.k));
        let modes: String = subgroup
            .modes
            .iter()
            .take(MODES_SHOWN)
            .map(|mode| format!("; {} {:.3} Å", star(mode), mode.amplitude))
            .collect();
        text += &fact("subgroup", &format!("index {}{modes}", subgroup.index));
    }
    text.extend(mechanism.vacancies.iter().map(|vacancies| fact("empty sites", &empty_sites(vacancies))));
    text
}

fn searched(result: &Transformation, flags: &TransformFlags) -> String {
    if flags.options.keeps_cells() {
        return String::new();
    }
    let search = &result.search;
    let device = if search.backend == Backend::Gpu { format!(" on {}", search.device) } else { String::new() };
    let starts = match &search.skipped {
        Some(reason) => format!("no random starts: {reason}"),
        None if search.starts == 0 => "no random starts".into(),
        None => format!("{}{device}", count(search.starts, "random start")),
    };
    wrapped(&format!("Searched: {starts}; {}.", coverage(result, flags.options.effort)), 0)
}

fn next_step(flags: &TransformFlags) -> String {
    let step = match flags.output.folder() {
        Some(folder) => {
            format!("open {}; the NEB images are in mechanism-01 beside it", folder.join("report.html").display())
        }
        None => "-o DIR writes NEB images and a report".into(),
    };
    wrapped(&format!("Next: {step}. --details 1 prints more."), 0)
}
