//! `xtalmatch distance`.

use std::path::PathBuf;

use xtalmatch::{Crystal, CrystalInfo, DistanceOptions, Distances, PairDistance, ReadOptions};

use super::output::{self, Presentable, Session};
use super::table::{self, row};
use super::{Failure, Outcome, console, info, transform};

/// The most pairs that the text lists.
const PAIRS_SHOWN: usize = 200;

#[derive(clap::Args)]
pub struct Arguments {
    /// Files, folders of files, or files of many frames
    #[arg(required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: DistanceOptions,
    #[command(flatten)]
    read: ReadOptions,
    #[command(flatten)]
    output: output::Arguments,
}

pub fn run(mut arguments: Arguments) -> Outcome {
    let frames: Vec<_> = arguments.files.iter().flat_map(|path| xtalmatch::read_all(path, &arguments.read)).collect();
    if let Some(Err(error @ xtalmatch::Error::Options(_))) = frames.first() {
        return Err(error.clone().into());
    }
    let lost_first = arguments.options.against_first && frames[0].is_err();
    let skipped: Vec<String> =
        frames.iter().filter_map(|frame| frame.as_ref().err().map(ToString::to_string)).collect();
    let mut structures: Vec<Crystal> = frames.into_iter().flatten().collect();
    if !skipped.is_empty() && (structures.len() < 2 || lost_first) {
        return Err(Failure::usage(skipped.join("\nerror: ")));
    }
    skipped.iter().for_each(|error| console::note(&format!("skipped {error}")));
    xtalmatch::merge(&mut structures, &arguments.read.merge)?;

    let session = Session::start(&arguments.output, false)?;
    arguments.options.search.monitor = session.progress.monitor.clone();
    let mut result = xtalmatch::distance(&structures, &arguments.options)?;
    result.skipped = skipped;
    session.finish(&result, || text(&result), || Ok(Vec::new()))?;
    match result.skipped.len() {
        0 => Ok(()),
        count => Err(Failure::usage(format!(
            "{} could not be read, and the result lacks them",
            table::count(count, "input")
        ))),
    }
}

fn figures(pair: &PairDistance) -> [Option<f64>; 6] {
    [pair.travel, pair.g1, pair.k1, pair.g2, pair.k2, pair.metric]
}

fn pairing(pair: &PairDistance) -> String {
    pair.pairing.iter().map(|(from, to)| format!("{from}→{to}")).collect::<Vec<_>>().join(" ")
}

fn text(result: &Distances) -> String {
    let mut text = String::from(if result.partial { output::PARTIAL } else { "" });
    let mut pairs: Vec<&PairDistance> = result.pairs.iter().collect();
    pairs.sort_by(|a, b| a.travel.unwrap_or(f64::MAX).total_cmp(&b.travel.unwrap_or(f64::MAX)));
    if let [a, b] = &result.details[..] {
        text += &(info::inputs([("a", a), ("b", b)]) + "\n");
    }
    let within = result.within.map_or(String::new(), |within| format!(" within {within} Å"));
    text += &format!(
        "{}{within} among {} structures, at a grain of {} atoms\n",
        table::count(pairs.len(), "pair"),
        result.structures.len(),
        result.grain
    );
    let line = |pair: &&PairDistance| {
        let mut cells = row![result.structures[pair.a], result.structures[pair.b]];
        cells.extend(figures(pair).map(|figure| figure.map_or("–".into(), |x| format!("{x:.4}"))));
        cells.push(pair.atoms.map_or("–".into(), |atoms| atoms.to_string()));
        cells.push(match (pair.comparable, pair.complete) {
            (false, _) => {
                let [a, b] = [pair.a, pair.b].map(|index| &result.details[index]);
                let kind = |one: &CrystalInfo, other: &CrystalInfo| match (one.sheet_thickness, other.sheet_thickness) {
                    (Some(_), None) => "a sheet of ",
                    (None, Some(_)) => "bulk ",
                    _ => "",
                };
                format!("not comparable: {}{} and {}{}", kind(a, b), a.formula, kind(b, a), b.formula)
            }
            (_, false) => format!("cells too large to try in full {}", pairing(pair)),
            _ if pair.mirrored => format!("to the mirror image {}", pairing(pair)),
            _ => pairing(pair),
        });
        cells
    };
    if !pairs.is_empty() {
        let mut rows = vec![row!["a", "b", "travel Å", "G₁ Å", "K₁ Å", "G₂ Å²", "K₂ Å²", "metric", "atoms"]];
        rows.extend(pairs.iter().take(PAIRS_SHOWN).map(line));
        text += &table::aligned("<<>>>>>>><", &rows);
    }
    if pairs.len() > PAIRS_SHOWN {
        text += &format!("These are the nearest {PAIRS_SHOWN}; --csv, --json and -o give them all.\n");
    }
    if result.structures.len() > 2 && !result.groups.is_empty() {
        text += &format!(
            "\n{} of duplicates, each joined by a chain of such pairs\n",
            table::count(result.groups.len(), "group")
        );
        let names = |group: &Vec<usize>| {
            group.iter().map(|&index| result.structures[index].as_str()).collect::<Vec<_>>().join(", ")
        };
        text += &table::aligned(
            "><",
            &result.groups.iter().zip(1..).map(|(group, number)| row![number, names(group)]).collect::<Vec<_>>(),
        );
    }
    if let Some(mechanism) = &result.mechanism {
        text += &format!(
            "\nThe mechanism, in the indices of each conventional cell\n{}",
            transform::text::detail(mechanism)
        );
    }
    if !result.sizes.is_empty() {
        let mut rows = vec![row!["atoms", "d₁ Å", "d₁/N Å", "d₂ Å"]];
        rows.extend(result.sizes.iter().map(|s| {
            row![s.atoms, format!("{:.3}", s.d1), format!("{:.4}", s.d1 / s.atoms as f64), format!("{:.3}", s.d2)]
        }));
        text += &format!("\nIts distances in a ball of N atoms\n{}", table::aligned(">>>>", &rows));
    }
    text
}

impl Presentable for Distances {
    const CSV_NAME: &str = "pairs.csv";

    fn csv(&self) -> String {
        let mut group_of = vec![String::new(); self.structures.len()];
        for (group, number) in self.groups.iter().zip(1..) {
            group.iter().for_each(|&member| group_of[member] = format!("{number}"));
        }
        let line = |pair: &PairDistance| {
            let mut cells =
                row![pair.a, pair.b, table::inert(&self.structures[pair.a]), table::inert(&self.structures[pair.b])];
            cells.extend(figures(pair).map(|figure| figure.map_or(String::new(), |x| format!("{x:.6}"))));
            let atoms = pair.atoms.map_or(String::new(), |atoms| atoms.to_string());
            cells.extend(row![
                atoms,
                pair.comparable,
                pair.complete,
                group_of[pair.a],
                pairing(pair).replace('→', ":"),
                pair.mirrored
            ]);
            cells
        };
        table::csv(
            "a,b,name_a,name_b,travel,g1,k1,g2,k2,metric,atoms,comparable,complete,group,pairing,mirrored",
            self.pairs.iter().map(line),
        )
    }

    fn warnings(&self) -> Vec<String> {
        info::hints(self.details.iter().filter(|_| self.details.len() == 2)).chain(self.warnings.clone()).collect()
    }
}
