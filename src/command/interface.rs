//! `xtalmatch interface`.

mod brief;
mod text;

use std::path::PathBuf;

use itertools::Itertools;

use self::text::{mode, text};
use super::code::Formats;
use super::output::{self, Presentable, Session};
use super::table::{self, row};
use super::{Outcome, console, info};
use crate::{Format, Interface, InterfaceOptions, Match, Model, ReadOptions, SlabOptions};

#[derive(clap::Args)]
pub struct InterfaceFlags {
    /// The substrate, a structure file of a bulk crystal or a sheet
    substrate: PathBuf,
    /// The film
    film: PathBuf,
    #[command(flatten)]
    options: InterfaceOptions,
    #[command(flatten)]
    slab: SlabOptions,
    #[command(flatten)]
    read: ReadOptions,
    #[command(flatten)]
    output: output::OutputFlags,
    #[command(flatten)]
    formats: Formats,

    /// Print every termination and match, and the cells and bonds of the first N
    #[arg(long, value_name = "N")]
    details: Option<usize>,
}

pub fn run(mut flags: InterfaceFlags) -> Outcome {
    let [substrate, film] = super::read([&flags.substrate, &flags.film], &flags.read)?;
    flags.slab.check()?;
    let session = Session::start(&flags.output, &mut flags.options.search)?;
    let mut result = crate::interface(&substrate, &film, &flags.options).map_err(|error| session.explain(error))?;
    result.describe_slabs(&flags.slab)?;
    let wants_more = flags.options.all || flags.options.top.is_some_and(|top| top > brief::LEADERS);
    let wants_all = flags.details.is_some() || wants_more || result.model == Model::Paper;
    let text = || {
        if wants_all { text(&result, flags.details.unwrap_or(1)) } else { brief::text(&result, flags.output.folder()) }
    };
    session.finish(&result, text, || files(&result, &flags.slab, &flags.formats))
}

/// The slab of each match, in each format.
pub fn files(result: &Interface, options: &SlabOptions, formats: &Formats) -> Outcome<Vec<(String, String)>> {
    if result.model == Model::Paper && result.matches.iter().any(|one| options.vacuum < one.gap) {
        console::note(
            "warning: the paper's model does not seat the second interface; it only gets the first one's gap",
        );
    }
    let mut files = Vec::new();
    let (possible, impossible): (Vec<&Match>, Vec<&Match>) =
        result.matches.iter().partition(|one| one.free_faces.is_some());
    if !impossible.is_empty() {
        let numbers = impossible.iter().map(|one| one.number).join(", ");
        console::note(&format!(
            "warning: these matches have no slab with such free faces, so none is written: {numbers}"
        ));
    }
    for one in possible {
        let slab = [result.slab(one, options)?];
        let usual = [("vasp", crate::write(&slab, Format::Poscar)), ("extxyz", crate::write(&slab, Format::Extxyz))];
        let texts = usual
            .into_iter()
            .chain(formats.texts(&slab, false).into_iter().map(|(code, texts)| (code.ending(), texts.concat())));
        files.extend(texts.map(|(ending, text)| (format!("match-{:02}.{ending}", one.number), text)));
    }
    Ok(files)
}

impl Presentable for Interface {
    const CSV_NAME: &str = "matches.csv";

    fn is_partial(&self) -> bool {
        self.partial
    }

    fn csv(&self) -> String {
        let header = "number,substrate_termination,film_termination,substrate_sites,film_sites,stretch_1,stretch_2,area_change,strain,\
                      twist_deg,bond_energy,score,gap,starts,orientation,modes,area,closest_contact,registry,remarks,misfit_1,misfit_2,sigma";
        let line = |m: &Match| {
            let mut cells = row![m.number, m.terminations[0][0], m.terminations[0][1], m.substrate_sites, m.film_sites];
            let figures =
                [m.stretches[0], m.stretches[1], m.area_change, m.strain, m.twist_deg, m.bond_energy, m.score, m.gap];
            cells.extend(figures.map(|x| format!("{x:.6}")));
            cells.extend(row![m.starts, m.orientation, m.modes.iter().map(mode).join("; ")]);
            let closest = table::figure(m.closest_contact.as_ref().map(|contact| contact.distance));
            cells.extend(row![format!("{:.6}", m.area), closest, m.registry, text::remarks(m)]);
            cells.extend([0, 1].map(|k| table::figure(m.misfit.map(|misfit| misfit[k]))));
            cells.push(table::cell(m.sigma));
            cells
        };
        table::csv(header, self.matches.iter().map(line))
    }

    fn warnings(&self) -> Vec<String> {
        info::hints([&self.substrate, &self.film]).chain(self.warnings.clone()).collect()
    }
}
