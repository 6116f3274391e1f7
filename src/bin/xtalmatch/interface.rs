//! `xtalmatch interface`.

use std::path::PathBuf;

use xtalmatch::{Format, Interface, InterfaceOptions, Match, MatchingMode, ReadOptions, SlabOptions, Termination};

use super::output::{self, Presentable, Session};
use super::table::{self, percent, row, whole};
use super::{Outcome, info};

/// The most bonds that the text lists for a match.
const BONDS_SHOWN: usize = 24;

#[derive(clap::Args)]
pub struct Arguments {
    /// The substrate's bulk crystal: a POSCAR, CIF or extxyz file
    substrate: PathBuf,
    /// The film's bulk crystal
    film: PathBuf,
    #[command(flatten)]
    options: InterfaceOptions,
    #[command(flatten)]
    slab: SlabOptions,
    #[command(flatten)]
    read: ReadOptions,
    #[command(flatten)]
    output: output::Arguments,
    /// Go on from the checkpoint in the folder
    #[arg(long, requires = "output")]
    resume: bool,
    /// Print the cells and bonds of the first N matches
    #[arg(long, value_name = "N", default_value_t = 1)]
    details: usize,
}

pub fn run(mut arguments: Arguments) -> Outcome {
    let [substrate, film] = super::read([&arguments.substrate, &arguments.film], &arguments.read)?;
    arguments.slab.check()?;
    let mut session = Session::start(&arguments.output, arguments.resume)?;
    session.attach(&mut arguments.options.search);
    let result = xtalmatch::interface(&substrate, &film, &arguments.options).map_err(|error| session.explain(error))?;
    let files = || {
        let mut files = Vec::new();
        for one in &result.matches {
            let slab = [result.slab(one, &arguments.slab)?];
            let file =
                |(ending, format)| (format!("match-{:02}.{ending}", one.number), xtalmatch::write(&slab, format));
            files.extend([("vasp", Format::Poscar), ("extxyz", Format::Extxyz)].map(file));
        }
        Ok(files)
    };
    session.finish(&result, || text(&result, arguments.details), files)
}

fn text(result: &Interface, details: usize) -> String {
    let mut text = String::from(if result.partial { output::PARTIAL } else { "" });
    text += &info::inputs([("substrate", &result.substrate), ("film", &result.film)]);
    text += "\nTerminations. Miller indices refer to the cell in each file.\n";
    let line = |side: &str, t: &Termination| {
        let remark = if t.tried { "" } else { "not tried" };
        row![
            side,
            t.number,
            whole("()", t.plane),
            t.layer,
            t.beneath,
            format!("{:.2}", t.buckling),
            format!("{:.2}", t.cut_gap),
            remark
        ]
    };
    let mut rows = vec![row!["", "#", "face", "layer", "on", "buckling Å", "gap cut Å"]];
    rows.extend(result.substrate_terminations.iter().map(|t| line("substrate", t)));
    rows.extend(result.film_terminations.iter().map(|t| line("film", t)));
    text += &table::aligned("<><<<>><", &rows);

    text += &format!("\n{}\n\n", output::search_line(&result.search, ""));
    text += &format!(
        "Matches of up to {} bonds and {}% strain; pairs of numbers are substrate : film\n",
        result.max_bonds,
        (100.0 * result.max_strain) as f32
    );
    let line = |m: &Match| {
        let others =
            if m.terminations.len() > 1 { format!(" and {} more", m.terminations.len() - 1) } else { String::new() };
        row![
            m.number,
            format!("{} : {}", m.substrate_sites, m.film_sites),
            m.stretches.map(|s| format!("{:>6}", percent(s - 1.0))).join(" "),
            format!("{:.2}", m.twist_deg),
            format!("{:.4}", m.bond_energy),
            format!("{:.4}", m.score),
            format!("{:.2}", m.gap),
            m.starts,
            format!("{} : {}{others}", m.terminations[0][0], m.terminations[0][1]),
        ]
    };
    let mut rows =
        vec![row!["#", "sites", "film strain %", "twist °", "bond energy", "score", "gap Å", "starts", "terminations"]];
    rows.extend(result.matches.iter().map(line));
    text += &table::aligned(">>>>>>>><", &rows);
    text += "The bond energy only ranks geometries. It is no interface energy.\n";
    text.extend(result.matches.iter().take(details).map(detail));
    text
}

fn mode(mode: &MatchingMode) -> String {
    let (substrate, film) = (whole("[]", mode.substrate_direction), whole("[]", mode.film_direction));
    format!("{}:{} along substrate {substrate} and film {film}", mode.substrate_repeats, mode.film_repeats)
}

fn detail(m: &Match) -> String {
    let matrix = |rows: [[i64; 2]; 2]| rows.map(|[a, b]| format!("[{a} {b}]")).join(" ");
    let mut rows = vec![row!["  orientation", m.orientation]];
    rows.extend(
        m.modes
            .iter()
            .zip(m.cell)
            .map(|(along, [x, y])| row!["  matching", format!("{}, every {:.2} Å", mode(along), x.hypot(y))]),
    );
    rows.push(row![
        "  supercells",
        format!("substrate {}, film {}", matrix(m.substrate_supercell), matrix(m.film_supercell))
    ]);
    rows.push(row!["  film's area", format!("{}%", percent(m.area_change))]);
    rows.push(row!["  lateral shift", format!("{} Å", table::bracketed("()", m.lateral_shift))]);
    let bonds: Vec<String> = m
        .bonds
        .iter()
        .take(BONDS_SHOWN)
        .map(|b| format!("{}–{} {:.2}", b.substrate.element, b.film.element, b.length))
        .collect();
    rows.extend(
        bonds.chunks(6).enumerate().map(|(k, bonds)| row![if k == 0 { "  bonds, Å" } else { "" }, bonds.join("  ")]),
    );
    rows.extend(
        (m.bonds.len() > BONDS_SHOWN)
            .then(|| row!["", format!("and {} more in the JSON", m.bonds.len() - BONDS_SHOWN)]),
    );
    format!("\nMatch {}\n{}", m.number, table::aligned("<<", &rows))
}

impl Presentable for Interface {
    const CSV_NAME: &str = "matches.csv";

    fn csv(&self) -> String {
        let header = "number,substrate_termination,film_termination,substrate_sites,film_sites,stretch_1,stretch_2,area_change,strain,\
                      twist_deg,bond_energy,score,gap,starts,orientation,modes";
        let line = |m: &Match| {
            let mut cells = row![m.number, m.terminations[0][0], m.terminations[0][1], m.substrate_sites, m.film_sites];
            let figures =
                [m.stretches[0], m.stretches[1], m.area_change, m.strain, m.twist_deg, m.bond_energy, m.score, m.gap];
            cells.extend(figures.map(|x| format!("{x:.6}")));
            cells.extend(row![m.starts, m.orientation, m.modes.iter().map(mode).collect::<Vec<_>>().join("; ")]);
            cells
        };
        table::csv(header, self.matches.iter().map(line))
    }

    fn warnings(&self) -> Vec<String> {
        info::hints([&self.substrate, &self.film]).chain(self.warnings.clone()).collect()
    }
}
