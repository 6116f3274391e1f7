//! VASP's OUTCAR. It does not give selective dynamics.

use super::frames::Frames;
use super::poscar::species::{named, repeated};
use super::steps::{Course, Steps, fixed_columns, whole_lines, whole_rows};
use super::text::{Line, after, quoted};
use crate::crystal::{Crystal, Element, MAX_ATOMS};
use crate::error::{Error, Result};
use crate::math::{Mat3, Vec3, inverse};

/// Its first line shows within this many, after what a batch system may have written.
const HEAD: usize = 400;
/// The width of each count of `ions per type`, which four digits fill.
const COUNT_WIDTH: usize = 4;

pub fn resembles(text: &str) -> bool {
    let is_version = |line: &str| {
        after(line.trim_start(), "vasp.").is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    text.lines().take(HEAD).any(is_version)
}

/// A run that is appended to one that was killed starts in the middle of a line.
fn is_banner(line: &str) -> bool {
    resembles(line) || (line.contains("(build ") && line.find(" vasp.").is_some_and(|at| resembles(&line[at..])))
}

/// The value of a line such as `NSW = 99 number of steps for IOM`.
fn setting<T: std::str::FromStr>(line: &str, name: &str) -> Option<T> {
    line.strip_prefix(name)?.trim_start().strip_prefix('=')?.split_whitespace().next()?.parse().ok()
}

/// What was printed before a step's positions.
#[derive(Default)]
struct OutcarRun<'a> {
    /// The lines that name the potentials. Each is printed twice: in a list, and then above its data.
    potentials: Vec<Line<'a>>,
    atoms: Option<usize>,
    counts: Vec<usize>,
    basis: Mat3,
    most_steps: usize,
}

impl OutcarRun<'_> {
    fn species(&self, given: &[String]) -> Result<Vec<Element>> {
        let element = |line: &Line| {
            // The element follows the kind of potential, as in `PAW_PBE Fe_pv 02Aug2007`.
            let mut words = line.words().skip(1);
            let name = words.clone().nth(1).or_else(|| words.next()).unwrap_or("");
            Element::from_label(name)
                .ok_or_else(|| line.fault(format!("the potential {} names no element", quoted(name))))
        };
        let elements = match self.potentials.get(..self.counts.len()) {
            Some(lines) => lines.iter().map(element).collect::<Result<_>>()?,
            None if given.len() == self.counts.len() => named(given).map_err(Error::input)?,
            None => {
                return Err(Error::input(
                    "its POTCAR lines do not name each species\n  give them in order with --species",
                ));
            }
        };
        Ok(repeated(&elements, &self.counts))
    }

    fn read_counts(&mut self, text: &str, line: usize) -> Result<()> {
        let by_words: Option<Vec<usize>> = text.split_whitespace().map(|word| word.parse().ok()).collect();
        let columns = text
            .trim_end()
            .as_bytes()
            .rchunks(COUNT_WIDTH)
            .rev()
            .map(|column| str::from_utf8(column).unwrap_or("?").trim());
        let by_columns = columns.filter(|column| !column.is_empty()).map(|column| column.parse().ok()).collect();
        let is_right = |counts: &Vec<usize>| {
            let total = counts.iter().fold(0usize, |sum, &count| sum.saturating_add(count));
            (1..=MAX_ATOMS).contains(&total) && self.atoms.is_none_or(|atoms| atoms == total)
        };
        let counts = [by_words, by_columns].into_iter().flatten().find(is_right);
        self.counts = counts.ok_or_else(|| {
            Error::at(line, format!("the ions per type should add up to NIONS, and to at most {MAX_ATOMS}"))
        })?;
        self.atoms = Some(self.counts.iter().sum());
        Ok(())
    }

    /// The structure whose positions these `rows` are.
    fn crystal(&self, rows: &[Line], to_fractions: Mat3, given: &[String]) -> Result<Crystal> {
        let position = |row: &Line| Ok(to_fractions * fixed_columns(row.text, row.number, "a position")?);
        let frac = rows.iter().map(position).collect::<Result<Vec<Vec3>>>()?;
        Crystal::checked(self.basis, self.species(given)?, frac, &rows.iter().map(|row| row.number).collect::<Vec<_>>())
    }
}

/// A frame for each ionic step. Several runs may follow one another.
pub fn read(text: &str, given_species: &[String], frames: &mut Frames) -> Result<()> {
    let (mut steps, mut run, mut began) = (Steps::new(frames), OutcarRun::default(), None);
    let mut lines = Line::all(whole_lines(text), &[]).peekable();
    while let Some(line) = lines.next() {
        let atoms = run.atoms.filter(|_| !run.counts.is_empty()).unwrap_or(0);
        let mut rows =
            |skipped, count| whole_rows(&mut lines, skipped + count, is_banner).map(|mut rows| rows.split_off(skipped));
        match line.text {
            text if is_banner(text) => (run, steps.course) = Default::default(),
            text if let Some(most) = setting(text, "NSW") => run.most_steps = most,
            text if let Some(ibrion) = setting(text, "IBRION") => {
                steps.course = Course::of_vasp(ibrion, run.most_steps)
            }
            text if text.starts_with("reached required accuracy") => steps.course.is_unconverged = false,
            text if text.starts_with("POTCAR:") && run.potentials.len() < MAX_ATOMS => run.potentials.push(line),
            text if let Some(counts) = text.strip_prefix("ions per type =") => run.read_counts(counts, line.number)?,
            text if text.starts_with("number of dos") && run.counts.is_empty() => {
                run.atoms = text.rsplit('=').next().and_then(|last| last.trim().parse().ok())
            }
            text if text.starts_with("direct lattice vectors") => {
                for (mut vector, row) in run.basis.column_iter_mut().zip(rows(0, 3).unwrap_or_default()) {
                    vector.copy_from(&fixed_columns(row.text, row.number, "a lattice vector")?);
                }
            }
            text if text.starts_with("position of ions in fractional") && atoms > 0 && began.is_none() => {
                began = rows(0, atoms).map(|rows| run.crystal(&rows, Mat3::identity(), given_species));
            }
            text if text.starts_with("POSITION") && text.contains("TOTAL-FORCE") => {
                if atoms == 0 {
                    return Err(line.fault("positions come before any line with the `ions per type`"));
                }
                // A force field that is learning prints a step twice, with its own forces and with DFT's.
                let crystal = rows(1, atoms).map(|rows| run.crystal(&rows, inverse(&run.basis), given_species));
                crystal.map_or(Ok(()), |crystal| steps.add_if_new(crystal))?;
            }
            text => steps.course.has_ended |= text.starts_with("General timing"),
        }
    }
    steps.finish(began)
}
