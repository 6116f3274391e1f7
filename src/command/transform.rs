//! `xtalmatch transform`.

mod brief;
pub(super) mod detail;
mod text;
mod variants;

use std::path::PathBuf;

use super::code::Formats;
use super::folder::{SECTION, VARIANTS};
use super::output::{self, Presentable, Session};
use super::table::{self, fixed, row};
use super::{Outcome, info};
use crate::mechanism::FoundBy;
use crate::{Bonds, Format, Mechanism, ReadOptions, SourceAtoms, SpaceGroup, TransformOptions, Transformation};

/// NEB images between the two ends. Their folders have two digits.
pub const USUAL_IMAGES: u8 = 7;
pub const MOST_IMAGES: u8 = 98;

#[derive(clap::Args)]
pub struct TransformFlags {
    /// The initial crystal: a structure file; - is standard input, and FILE@2 picks a frame
    initial: PathBuf,
    /// The final crystal
    r#final: PathBuf,
    #[command(flatten)]
    options: TransformOptions,
    #[command(flatten)]
    read: ReadOptions,
    #[command(flatten)]
    output: output::OutputFlags,
    #[command(flatten)]
    formats: Formats,

    /// NEB images between the two ends
    #[arg(long, value_name = "N", default_value_t = USUAL_IMAGES, value_parser = clap::value_parser!(u8).range(..=i64::from(MOST_IMAGES)))]
    images: u8,
    /// Print every table, and all the crystallography of the first N mechanisms
    #[arg(long, value_name = "N")]
    details: Option<usize>,
    /// Print every member of each family, and not only the best
    #[arg(long)]
    members: bool,
}

pub fn run(mut flags: TransformFlags) -> Outcome {
    let [initial, last] = super::read([&flags.initial, &flags.r#final], &flags.read)?;
    let session = Session::start(&flags.output, &mut flags.options.search)?;
    let result = crate::transform(&initial, &last, &flags.options).map_err(|error| session.explain(error))?;
    let options = &flags.options;
    let wants_all = flags.details.is_some()
        || flags.members
        || options.all
        || options.variants
        || options.top > TransformOptions::default().top;
    let text =
        || if wants_all { text::transformation(&result, &flags) } else { brief::transformation(&result, &flags) };
    session.finish(&result, text, || Ok(files(&result, flags.images, &flags.formats, options.sort_species)))
}

/// The structures and tables of a result, by their paths in its folder.
pub fn files(result: &Transformation, images: u8, formats: &Formats, is_sorted: bool) -> Vec<(String, String)> {
    let frames = listed(result).flat_map(|mechanism| frame_files(mechanism, images.into(), formats, is_sorted));
    let section = result.section.as_ref().map(|section| (SECTION.into(), section.extxyz()));
    frames.chain(section).chain(variants::csv(result).map(|text| (VARIANTS.into(), text))).collect()
}

fn listed(result: &Transformation) -> impl Iterator<Item = &Mechanism> {
    result.mechanisms.iter().chain(&result.alternatives)
}

fn frame_files(mechanism: &Mechanism, images: usize, formats: &Formats, is_sorted: bool) -> Vec<(String, String)> {
    let frames = mechanism.images(images);
    let poscar = |index: usize| crate::write(&frames[index..=index], Format::Poscar);
    let whole = [
        ("initial.vasp".into(), poscar(0)),
        ("final.vasp".into(), poscar(images + 1)),
        ("XDATCAR".into(), crate::write(&frames, Format::Xdatcar)),
        ("path.extxyz".into(), crate::write(&frames, Format::Extxyz)),
    ];
    let others = formats.texts(&frames, mechanism.found_by.contains(&FoundBy::SameCell.name())).into_iter();
    let others = others.map(|(code, texts)| (code.frame_name(), texts));
    let by_code = [("POSCAR", (0..frames.len()).map(poscar).collect())].into_iter().chain(others);
    let each = by_code.flat_map(|(name, texts): (_, Vec<String>)| {
        texts.into_iter().enumerate().map(move |(index, text)| (format!("{index:02}/{name}"), text))
    });
    let order = is_sorted.then(|| ("order.csv".into(), order(mechanism)));
    each.chain(whole)
        .chain(order)
        .map(|(name, text)| (format!("mechanism-{:02}/{name}", mechanism.number), text))
        .collect()
}

/// Each atom of the frames, and its numbers in the two files, all from 1.
fn order(mechanism: &Mechanism) -> String {
    let SourceAtoms { initial, r#final: last, .. } = &mechanism.source_atoms;
    let line = |(atom, element): (usize, &String)| row![atom + 1, element, initial[atom] + 1, last[atom] + 1];
    table::csv("atom,element,initial_atom,final_atom", mechanism.species.iter().enumerate().map(line))
}

impl Presentable for Transformation {
    const CSV_NAME: &str = "mechanisms.csv";

    fn is_partial(&self) -> bool {
        self.partial
    }

    fn csv(&self) -> String {
        let header = "number,atoms,travel,rms_travel,g1,rms_strain,shuffle,stretch_1,stretch_2,stretch_3,volume_change,path_space_group,\
                      path_space_group_number,closest_approach,starts,found_by,shortest,best_of_size,on_front,initial_supercell,final_supercell,mirrored,bonds_broken,bonds_formed,bonds_kept,least_coordination,curved,fewest_broken,elastic_energy,orientation_angle_deg,family,underlying";
        let line = |m: &Mechanism| {
            let [low, middle, high] = m.stretches;
            let figures = [m.travel, m.rms_travel, m.g1, m.rms_strain, m.shuffle, low, middle, high, m.volume_change];
            let mut cells = row![m.number, m.species.len()];
            cells.extend(figures.map(|x| format!("{x:.6}")));
            let SpaceGroup { symbol, number, .. } = &m.path_space_group;
            cells.extend(row![symbol, number, fixed(m.closest_approach.distance, 4), m.starts, m.found_by.join(" ")]);
            let is_in = |numbers: &[usize]| numbers.contains(&m.number);
            cells.extend(row![m.number <= self.mechanisms.len(), is_in(&self.best_by_size), is_in(&self.front)]);
            cells.extend(
                [&m.crystallography.initial_supercell, &m.crystallography.final_supercell].map(detail::supercell),
            );
            let Bonds { broken, formed, kept, least_coordination, .. } = m.bonds.clone().unwrap_or_default();
            cells.extend(row![m.mirrored, broken, formed, kept, fixed(least_coordination, 3), !m.bends.is_empty()]);
            cells.push(is_in(&self.fewest_broken).to_string());
            cells.extend([m.elastic_energy, m.orientation_angle_deg].map(table::figure));
            let family = self.families.iter().zip(1..).find(|(family, _)| family.members.contains(&m.number));
            cells.extend(
                [family.map(|(_, number)| number), family.map(|(family, _)| family.underlying)].map(table::cell),
            );
            cells
        };
        table::csv(header, listed(self).map(line))
    }

    fn printed_csv(&self) -> String {
        variants::csv(self).unwrap_or_else(|| self.csv())
    }

    fn warnings(&self) -> Vec<String> {
        let first =
            self.mechanisms.iter().take(1).flat_map(|m| &m.warnings).map(|warning| format!("mechanism 1: {warning}"));
        let doubtful: Vec<&Mechanism> = listed(self).skip(1).filter(|m| !m.warnings.is_empty()).collect();
        let others = doubtful.first().map(|next| {
            let more = match doubtful.len() - 1 {
                0 => String::new(),
                count => format!(". The JSON and the report have the warnings of {count} more"),
            };
            format!("mechanism {}: {}{more}", next.number, next.warnings[0])
        });
        info::hints([&self.initial, &self.r#final]).chain(self.warnings.clone()).chain(first).chain(others).collect()
    }
}
