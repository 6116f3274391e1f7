//! `xtalmatch info`.

use std::path::PathBuf;

use itertools::Itertools;

use super::help::WIDTH;
use super::screen::elided;
use super::table::{self, row};
use super::{Outcome, console};
use crate::Indices;
use crate::crystal::info_on_axes;
use crate::crystal::symmetry::subscripted;
use crate::math::Mat3;
use crate::{CrystalInfo, ReadOptions};

/// An angle of a cell this near 90° is taken for a right one, in degrees.
const RIGHT_ANGLE: f64 = 0.5;

#[derive(clap::Args)]
pub struct InfoFlags {
    /// A structure file; - is standard input, and FILE@2 picks a frame or block
    file: PathBuf,
    /// Tolerance for the symmetry, in Å [default: 0.01]
    #[arg(long, value_name = "Å")]
    symprec: Option<f64>,
    /// Give the conventional cell in the space group's standard setting, even if the file has another
    #[arg(long)]
    standard_axes: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadOptions,
}

#[derive(serde::Serialize)]
struct InfoJson<'a> {
    format: u32,
    kind: &'a str,
    #[serde(flatten)]
    info: &'a CrystalInfo,
}

pub fn run(flags: &InfoFlags) -> Outcome {
    let [crystal] = super::read([&flags.file], &flags.read)?;
    let info = info_on_axes(&crystal, flags.symprec, flags.standard_axes)?;
    info.warnings.iter().for_each(|warning| console::note(&format!("warning: {}: {warning}", info.name)));
    if flags.json {
        return console::print(&console::json(&InfoJson { format: crate::FORMAT, kind: "info", info: &info }));
    }
    let composition = info.composition.iter().map(|(element, count)| format!("{count} {element}")).join(" and ");
    let symmetry = format!("found within {} Å; making it exact moves up to {:.4} Å", info.symprec, info.largest_move);
    let mut rows = vec![
        row!["file", info.name],
        row!["formula", format!("{}, with {composition} in the cell", info.formula)],
        row!["volume", format!("{:.4} Å³, or {:.4} Å³ per atom", info.volume, volume_per_atom(&info))],
        row!["cell", parameters(&info.lattice)],
        row!["space group", group_and_setting(&info)],
        row!["primitive cell", table::count(info.primitive_atoms, "atom")],
        row!["conventional cell", parameters(&info.conventional_lattice)],
        row!["symmetry", symmetry],
    ];
    rows.extend(info.sheet_thickness.map(|size| row!["sheet", format!("{size:.4} Å thick, with vacuum above it")]));
    rows.extend(info.hint.iter().map(|hint| row!["hint", hint]));
    console::print(&console::harmless(&table::aligned("<<", &rows)))
}

/// Such as `Pnma (62), as Pbnm`.
fn group_and_setting(info: &CrystalInfo) -> String {
    let setting = info.setting.as_ref().map_or(String::new(), |symbol| format!(", as {}", subscripted(symbol)));
    table::group(&info.space_group) + &setting
}

/// The conventional axes as directions in the file's cell. That is said only where a user could take the file's axes for them:
/// they are at right angles, as those of a face-centred tetragonal cell are, and yet lie otherwise.
pub fn other_axes(info: &CrystalInfo) -> Option<String> {
    let file = Mat3::from(info.lattice);
    let is_square =
        |(i, j): (usize, usize)| (file.column(i).angle(&file.column(j)).to_degrees() - 90.0).abs() < RIGHT_ANGLE;
    let axes = info.conventional_lattice.map(|axis| Indices::of_direction(&axis.into(), &file).nearest);
    let is_files = |axis: &[i64; 3]| axis.iter().filter(|&&index| index != 0).count() == 1;
    let [a, b, c] = axes.map(|axis| table::whole("[]", axis));
    ([(0, 1), (1, 2), (0, 2)].into_iter().all(is_square) && !axes.iter().all(is_files))
        .then(|| format!("a, b and c lie along {a}, {b} and {c} of the file's cell"))
}

fn volume_per_atom(info: &CrystalInfo) -> f64 {
    info.volume / info.composition.values().sum::<usize>() as f64
}

fn parameters(lattice: &[[f64; 3]; 3]) -> String {
    let [a, b, c] = lattice.map(nalgebra::Vector3::from);
    let [alpha, beta, gamma] = [b.angle(&c), a.angle(&c), a.angle(&b)].map(f64::to_degrees);
    format!("{:.4} {:.4} {:.4} Å, {alpha:.2}° {beta:.2}° {gamma:.2}°", a.norm(), b.norm(), c.norm())
}

/// A line for each input of a job, and one on how their symmetry was found.
pub fn inputs(crystals: [(&str, &CrystalInfo); 2]) -> String {
    let line = |(role, info): (&str, &CrystalInfo)| {
        let cell = format!("{} in the primitive cell", table::count(info.primitive_atoms, "atom"));
        let sheet = info.sheet_thickness.map(|thickness| format!("a sheet, {thickness:.2} Å thick"));
        let size = sheet.unwrap_or(format!("{:.3} Å³/atom", volume_per_atom(info)));
        row![role, info.name, info.formula, group_and_setting(info), size, cell]
    };
    let [(_, first), (_, second)] = crystals;
    let moved = first.largest_move.max(second.largest_move);
    let symmetry = format!("symmetry within {} Å; making it exact moved up to {moved:.4} Å\n", first.symprec);
    let axes = crystals.iter().filter_map(|(role, info)| Some(format!("the {role} crystal's {}\n", other_axes(info)?)));
    table::aligned("<<<<><", &crystals.map(line)) + &symmetry + &axes.collect::<String>()
}

/// The same in the width of a screen.
pub fn brief_inputs(crystals: [(&str, &CrystalInfo); 2]) -> String {
    let line = |(role, info): (&str, &CrystalInfo)| {
        let size = info.sheet_thickness.map_or(format!("{:.2} Å³/atom", volume_per_atom(info)), |_| "a sheet".into());
        row![role, info.formula, group_and_setting(info), size]
    };
    let described = table::aligned("<<<>", &crystals.map(line));
    let named = |(line, (_, info)): (&str, (&str, &CrystalInfo))| {
        format!("{line}  {}\n", elided(&info.name, WIDTH.saturating_sub(line.chars().count() + 2).max(1)))
    };
    described.lines().zip(crystals).map(named).collect()
}

pub fn hints<'a>(crystals: impl IntoIterator<Item = &'a CrystalInfo>) -> impl Iterator<Item = String> {
    crystals.into_iter().filter_map(|info| Some(format!("{}: {}", info.name, info.hint.as_ref()?)))
}
