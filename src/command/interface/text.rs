//! An interface's result in full, for people.

use itertools::Itertools;

use super::super::table::{self, fixed, percent, row, strains, whole};
use crate::command::{info, output};
use crate::{Bond, ClosestContact, Interface, Match, MatchingMode, Misorientation, Model, Termination};

/// The most bonds that the text lists for a match.
const BONDS_SHOWN: usize = 24;

pub fn text(result: &Interface, details: usize) -> String {
    let mut text = String::from(if result.partial { output::PARTIAL } else { "" });
    text += &info::inputs([("substrate", &result.substrate), ("film", &result.film)]);
    text += &terminations(result);
    text += &if result.model == Model::Paper { paper_matches(result) } else { matches(result) };
    text.extend(result.near_misses.iter().map(|miss| format!("Just past a limit: {miss}\n")));
    text.extend(result.matches.iter().take(details).map(detail));
    text
}

fn is_scan(result: &Interface) -> bool {
    let unsigned = |t: &Termination| t.plane.max(t.plane.map(|index| -index));
    let has_several = |all: &[Termination]| all.iter().any(|t| unsigned(t) != unsigned(&all[0]));
    has_several(&result.substrate_terminations) || has_several(&result.film_terminations)
}

/// Of a scan, only those that a match uses.
fn terminations(result: &Interface) -> String {
    let (mut rows, is_scan) = (Vec::new(), is_scan(result));
    let sides = [("substrate", &result.substrate_terminations), ("film", &result.film_terminations)];
    for (place, (side, all)) in sides.into_iter().enumerate() {
        let is_used = |t: &Termination| result.matches.iter().any(|m| m.terminations[0][place] == t.number);
        for t in all.iter().filter(|t| !is_scan || is_used(t)) {
            let mut cells = row![side, t.number, whole("()", t.plane), t.layer, t.beneath, fixed(t.buckling, 2)];
            let gap = if t.sheet { String::new() } else { fixed(t.cut_gap, 2) };
            let dipole = if t.polar == Some(true) { "polar" } else { "none" };
            let remarks = [
                (t.slab, "a slab"),
                (t.sheet && !t.slab, "a sheet"),
                (t.cuts_molecules, "cuts molecules"),
                (!t.tried, "not tried"),
            ];
            cells.extend(row![gap, t.cut_bonds.unwrap_or(0), dipole, table::remarks(remarks)]);
            rows.push(cells);
        }
    }
    let title = "Terminations, by the face that touches the other side. Miller indices refer to the cell in each file.";
    format!("\n{title}\n{}", table::headed("<|>#|<face|<layer|<on|>buckling Å|>gap cut Å|>bonds cut|<dipole|<", rows))
}

pub fn sites(m: &Match) -> String {
    format!("{} : {}", m.substrate_sites, m.film_sites)
}

pub fn parallel(brackets: &str, indices: Option<[[i64; 3]; 2]>) -> String {
    indices.unwrap_or_default().map(|indices| whole(brackets, indices)).join(" ∥ ")
}

fn pair_of_terminations(m: &Match) -> String {
    let others =
        if m.terminations.len() > 1 { format!(" and {} more", m.terminations.len() - 1) } else { String::new() };
    format!("{} : {}{others}", m.terminations[0][0], m.terminations[0][1])
}

pub fn remarks(m: &Match) -> String {
    table::remarks([
        (m.continues, "continues"),
        (m.twin, "twin"),
        (m.sigma.is_some_and(|sigma| sigma > 1), &format!("Σ{}", m.sigma.unwrap_or(1))),
        (m.in_domains, "domains"),
        (m.polar == Some(true), "polar"),
        (m.inverted, "other polarity"),
        (m.registry > 1, &format!("seating {}", m.registry)),
        (m.closest_contact.as_ref().is_some_and(|contact| contact.overlap), "overlap"),
    ])
}

/// One figure where it is the same in every direction.
pub fn misfit(m: &Match) -> String {
    m.misfit.iter().flatten().map(|share| format!("{:+.1}", (share * 1e3).round() / 10.0 + 0.0)).dedup().join(" ")
}

fn matches(result: &Interface) -> String {
    let has_planes = result.matches.iter().any(|m| m.planes != result.matches[0].planes);
    let line = |m: &Match| {
        let mut cells =
            row![m.number, sites(m), fixed(m.area, 0), strains(m.stretches), misfit(m), fixed(m.twist_deg, 2)];
        cells.extend(has_planes.then(|| parallel("()", m.planes)));
        cells.extend([parallel("[]", m.directions), fixed(m.score, 4), fixed(m.gap, 2), layers(result, m), remarks(m)]);
        cells
    };
    let planes = if has_planes { "<planes|" } else { "" };
    let headings = format!(
        ">#|>sites|>area Å²|>film strain %|>1:1 misfit %|>twist °|{planes}<directions|>score|>gap Å|<terminations|<"
    );
    let (area, strain) = (result.max_area.unwrap_or(0.0), (100.0 * result.max_strain) as f32);
    let title = format!("Matches of up to {area:.0} Å² and {strain}% strain; pairs are substrate : film");
    let note = "The score counts the bonds that stay cut, for each Å², and the strain or the domains. It is no energy.";
    format!("\n{title}\n{}{note}\n", table::headed(&headings, result.matches.iter().map(line)))
}

fn paper_matches(result: &Interface) -> String {
    let line = |m: &Match| {
        let mut cells = row![m.number, sites(m), strains(m.stretches), fixed(m.twist_deg, 2), fixed(m.bond_energy, 4)];
        cells.extend(row![fixed(m.score, 4), fixed(m.gap, 2), m.starts, pair_of_terminations(m)]);
        cells.extend([parallel("[]", m.directions), remarks(m)]);
        cells
    };
    let headings = ">#|>sites|>film strain %|>twist °|>bond energy|>score|>gap Å|>starts|<terminations|<directions|<";
    let (bonds, strain) = (result.max_bonds, (100.0 * result.max_strain) as f32);
    let title = format!("Matches of up to {bonds} bonds and {strain}% strain; pairs of numbers are substrate : film");
    let (search, table) =
        (output::search_line(&result.search, ""), table::headed(headings, result.matches.iter().map(line)));
    format!("\n{search}\n\n{title}\n{table}The bond energy only ranks geometries. It is no interface energy.\n")
}

pub fn mode(mode: &MatchingMode) -> String {
    let (substrate, film) = (whole("[]", mode.substrate_direction), whole("[]", mode.film_direction));
    format!("{}:{} along substrate {substrate} and film {film}", mode.substrate_repeats, mode.film_repeats)
}

/// Its grain boundary, and the free faces of its slab.
pub fn slab_facts(m: &Match) -> Vec<(&'static str, String)> {
    let boundary = m.misorientation.as_ref().filter(|turn| turn.angle_deg > 0.0).map(
        |Misorientation { axis, angle_deg, .. }| {
            let sigma = m.sigma.map_or("no coincidence lattice".into(), |sigma| format!("Σ{sigma}"));
            ("boundary", format!("{sigma}, {angle_deg:.2}° about {}", whole("[]", *axis)))
        },
    );
    let polar = if m.polar == Some(true) { "; the slab is polar" } else { "" };
    let faces = m
        .free_faces
        .as_ref()
        .map(|[below, above]| ("free faces", format!("{below} of the substrate, and {above} of the film{polar}")));
    boundary.into_iter().chain(faces).collect()
}

/// The two surface layers, each after the number of its termination.
pub fn layers(result: &Interface, m: &Match) -> String {
    let [substrate, film] = m.terminations[0];
    let layers = [&result.substrate_terminations[substrate - 1], &result.film_terminations[film - 1]];
    layers.map(|t| format!("{} (#{})", t.layer, t.number)).join(" : ")
}

fn detail(m: &Match) -> String {
    let mut rows = vec![row!["  orientation", m.orientation]];
    for (along, [x, y]) in m.modes.iter().zip(m.cell) {
        rows.push(row!["  matching", format!("{}, every {:.2} Å", mode(along), x.hypot(y))]);
    }
    let [substrate, film] =
        [m.substrate_supercell, m.film_supercell].map(|rows| rows.map(|[a, b]| format!("[{a} {b}]")).join(" "));
    rows.push(row!["  supercells", format!("substrate {substrate}, film {film}")]);
    rows.extend(slab_facts(m).into_iter().map(|(name, value)| row![format!("  {name}"), value]));
    rows.push(row!["  film's area", format!("{}%", percent(m.area_change))]);
    rows.push(row!["  lateral shift", format!("{} Å", table::bracketed("()", m.lateral_shift))]);
    if let Some(ClosestContact { substrate, film, distance, .. }) = &m.closest_contact {
        rows.push(row!["  closest contact", format!("{substrate}–{film} {distance:.2} Å")]);
    }
    let bond = |bond: &Bond| format!("{}–{} {:.2}", bond.substrate.element, bond.film.element, bond.length);
    for (line, bonds) in m.bonds[..m.bonds.len().min(BONDS_SHOWN)].chunks(6).enumerate() {
        rows.push(row![if line == 0 { "  bonds, Å" } else { "" }, bonds.iter().map(bond).join("  ")]);
    }
    if m.bonds.len() > BONDS_SHOWN {
        rows.push(row!["", format!("and {} more in the JSON", m.bonds.len() - BONDS_SHOWN)]);
    }
    format!("\nMatch {}\n{}", m.number, table::aligned("<<", &rows))
}
