//! One mechanism's crystallography, for people to read.

use itertools::Itertools;
use nalgebra::Matrix3;

use super::super::table::{self, bracketed, fixed, indices, percent, row, whole};
use crate::{
    ClosestApproach, Crystallography, Mechanism, Orientation, Slip, Subgroup, Twin, TwinnedMartensite, Vacancies,
};

/// With `--same-cell`, this many atoms are named if they move more than this, in Å.
const MOVERS_SHOWN: usize = 12;
const NOTABLE_MOVE: f64 = 0.3;
/// This many empty sites are given by their places, and this many stars of wave vectors.
const EMPTY_SITES_SHOWN: usize = 4;
const MODES_SHOWN: usize = 6;
/// A known relationship that is farther than this, in degrees, says nothing.
const FAR_OFF: f64 = 15.0;

/// The atoms that move farthest, numbered from 1 as in each file.
pub fn movers(mechanism: &Mechanism) -> String {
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

pub fn orientation(orientation: &Orientation) -> String {
    let parallel = |brackets: &str, [a, b]: [[i64; 3]; 2], angle: f64| {
        let within = if angle < 0.005 { String::new() } else { format!(" within {angle:.2}°") };
        format!("{} ∥ {}{within}", whole(brackets, a), whole(brackets, b))
    };
    let name = match (&orientation.name, orientation.known.first()) {
        (Some(_), Some(known)) => format!(": {}, {:.2}° off", known.name, known.deviation_deg),
        (None, Some(known)) if known.deviation_deg < FAR_OFF => {
            format!(": {:.1}° from {}", known.deviation_deg, known.name)
        }
        _ => String::new(),
    };
    let planes = parallel("()", orientation.planes, orientation.plane_angle_deg);
    let is_said = |angle: &f64| orientation.deviation_deg == Some(*angle);
    let observed = orientation.observed_angle_deg.filter(|angle| !is_said(angle));
    let observed = observed.map_or(String::new(), |angle| format!("; {angle:.2}° from the one given"));
    format!("{planes}, {}{name}{observed}", parallel("[]", orientation.directions, orientation.direction_angle_deg))
}

pub fn empty_sites(Vacancies { species, end, frac }: &Vacancies) -> String {
    let place = |frac: &[f64; 3]| format!("({})", frac.iter().map(|&x| fixed(x, 3)).join(" "));
    let more = if frac.len() > EMPTY_SITES_SHOWN { " …" } else { "" };
    let places = frac.iter().take(EMPTY_SITES_SHOWN).map(place).join(" ");
    format!("{} {species} that only the {end} end has, at {places}{more}", frac.len())
}

fn slip_system(slip: &Slip) -> String {
    let system = |plane, direction| whole("()", plane) + &whole("[]", direction);
    let (from, to) = (system(slip.plane, slip.direction), system(slip.final_plane, slip.final_direction));
    format!("{from}  →  {to}, a shear of {:.3} in the initial crystal", slip.shear)
}

/// Such as `type I twins on (1 2 1)`. Those of type II have an irrational plane, and go by their direction.
fn twin_name(twin: &Twin) -> String {
    match twin.twin_type.as_str() {
        "II" => format!("type II twins along {}", indices("[]", &twin.final_twin_direction)),
        "I" => format!("type I twins on {}", indices("()", &twin.final_twin_plane)),
        kind => format!("{kind} twins on {}", indices("()", &twin.final_twin_plane)),
    }
}

pub fn twin_share(plate: &TwinnedMartensite) -> String {
    format!("{:.1}% of {} of the final crystal", 100.0 * plate.twin_fraction, twin_name(&plate.twin))
}

fn twin_rows(c: &Crystallography) -> Vec<Vec<String>> {
    let (Some(twins @ [_, ..]), Some(twinned), Some(middle)) = (c.twins.as_deref(), &c.twinned, c.middle_strain) else {
        return Vec::new();
    };
    let mut rows = vec![row!["  middle stretch", format!("{}% from 1", percent(middle))]];
    for one in twinned {
        rows.push(row!["  twinned habit plane", indices("()", &one.habit_plane)]);
        rows.push(row!["    twins", twin_share(one)]);
        rows.push(row![
            "    shape strain",
            format!("{:.4} along {}", one.shape_strain, indices("[]", &one.shape_direction))
        ]);
        rows.push(row!["    orientation", orientation(&one.orientation)]);
    }
    if twinned.is_empty() && !c.habit_planes.iter().any(|plane| plane.invariant) {
        rows.push(row!["  twinned habit plane", format!("none, from {} of twin", table::count(twins.len(), "kind"))]);
    }
    rows
}

fn subgroup_rows(subgroup: &Subgroup) -> Vec<Vec<String>> {
    let Subgroup { parent, index, basis, origin, atoms, modes, .. } = subgroup;
    let mut rows = vec![
        row!["  subgroup", format!("of index {index} in the {parent} crystal's group")],
        row!["    its cell", format!("{}, with the origin at {}", supercell(basis), bracketed("()", *origin))],
    ];
    for mode in modes.iter().take(MODES_SHOWN) {
        let star = format!("    {} {}", mode.letter.as_deref().unwrap_or("k"), bracketed("()", mode.k));
        rows.push(row![star, format!("{:.3} Å, over that cell's {atoms} atoms", mode.amplitude)]);
    }
    rows.extend(
        (modes.len() > MODES_SHOWN).then(|| row!["", format!("and {} more in the JSON", modes.len() - MODES_SHOWN)]),
    );
    rows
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
        rows.push(row![
            if plane.invariant { "  habit plane" } else { "  evenly strained" },
            format!("{from}  →  {to}")
        ]);
        rows.push(row!["    held still", orientation(&plane.orientation)]);
    }
    rows.extend(twin_rows(c));
    rows.extend(mechanism.slip.iter().map(|slip| row!["  slip", slip_system(slip)]));
    rows.extend(mechanism.subgroup.iter().flat_map(subgroup_rows));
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
