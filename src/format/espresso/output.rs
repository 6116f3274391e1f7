//! The output of pw.x: the structure that a run began with, and the cards that it prints after each step.

use super::namelist::System;
use super::{CELL, Card, POSITIONS, Potentials, ScaledCell, cell, crystal, element};
use crate::crystal::{Crystal, MAX_ATOMS};
use crate::error::{Error, Result};
use crate::format::frames::Frames;
use crate::format::steps::{Steps, fixed_columns, whole_lines, whole_rows};
use crate::format::text::{BOHR, Line, has_line, number, quoted};
use crate::math::{Mat3, Vec3, inverse};

const BANNER: &str = "Program PWSCF";
/// What a run that gives up prints, before it ends as usual.
const STOPS: [&str; 4] = [
    "Maximum CPU time exceeded",
    "The maximum number of steps has been reached",
    "convergence NOT achieved",
    "Program stopped by user request",
];
/// pw.x allows ten species, unless it was built for more.
const MOST_SPECIES: usize = 1000;

/// The images of neb.x have outputs without the banner.
pub fn resembles(text: &str) -> bool {
    has_line(text, &[BANNER, "bravais-lattice index"])
}

/// What a run's summary says.
#[derive(Default)]
struct EspressoRun<'a> {
    /// In bohr.
    alat: f64,
    atoms: usize,
    /// In Å. A step that changes the cell prints it.
    basis: Mat3,
    potentials: Potentials<'a>,
    /// Whether its first structure was read. A relaxation prints its summary again at the end, with fewer digits than its steps.
    has_begun: bool,
}

/// The first number after the `=`.
fn value(line: &Line) -> Result<f64> {
    let word = line.text.split_once('=').and_then(|(_, rest)| rest.split_whitespace().next());
    word.and_then(number).ok_or_else(|| line.fault(format!("{} should give a number", quoted(line.text))))
}

/// The vector of `a(1) = ( 1.0 0.0 0.0 )`, or of an atom's `tau`.
fn bracketed(line: &Line, what: &str) -> Result<Vec3> {
    fixed_columns(line.text.rsplit('(').next().unwrap_or("").trim_end_matches(')'), line.number, what)
}

impl EspressoRun<'_> {
    fn system(&self) -> System {
        System::of_run(self.alat, self.atoms)
    }

    fn cell(&self) -> ScaledCell {
        ScaledCell { basis: self.basis, alat: self.alat * BOHR }
    }

    /// From the summary's `rows`, such as `1 Si tau( 1) = ( 0.0 0.0 0.0 )`, in units of `alat`.
    fn first_crystal(&self, rows: &[Line]) -> Result<Crystal> {
        let (mut species, mut frac, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        let to_fractions = inverse(&self.basis) * (self.alat * BOHR);
        for row in rows {
            let label = row.words().nth(1).unwrap_or("");
            let found = element(label, self.potentials.get(label).copied());
            let (element, doubt) = found.ok_or_else(|| row.fault(format!("{} names no element", quoted(label))))?;
            species.push(element);
            frac.push(to_fractions * bracketed(row, "a position")?);
            warnings.extend(doubt.filter(|_| warnings.is_empty()));
        }
        let lines: Vec<usize> = rows.iter().map(|row| row.number).collect();
        Ok(Crystal { warnings, ..Crystal::checked(self.basis, species, frac, &lines)? })
    }
}

/// A frame for each ionic step. Several runs may follow one another, as a restart appends them.
pub fn read(text: &str, frames: &mut Frames) -> Result<()> {
    let (mut steps, mut run) = (Steps::new(frames), EspressoRun::default());
    let mut lines = Line::all(whole_lines(text), &[]).peekable();
    while let Some(head) = lines.next() {
        if head.text.starts_with("atomic species") && !run.has_begun {
            // Each row ends with the element of the label's potential, as in `Fe1 8.00 55.8 Fe( 1.00)`.
            let is_row = |row: &Line| row.text.ends_with(')') && row.words().nth(1).and_then(number).is_some();
            let rows = std::iter::from_fn(|| lines.next_if(is_row)).take(MOST_SPECIES);
            rows.for_each(|row| {
                run.potentials.extend(row.words().nth(3).map(|potential| (row.first_word(), potential)))
            });
        }
        let mut rows = |count| whole_rows(&mut lines, count, |line| line.contains(BANNER));
        match (head.text, run.has_begun) {
            (text, _) if text.contains(BANNER) => (run, steps.course) = Default::default(),
            (text, _) if STOPS.iter().any(|stop| text.starts_with(stop)) => steps.course.is_unconverged = true,
            (text, _)
                if text.starts_with("End final coordinates")
                    || text.starts_with("JOB DONE")
                    || (text.starts_with("PWSCF ") && text.contains("CPU")) =>
            {
                steps.course.has_ended = true
            }
            (text, false) if text.starts_with("lattice parameter") || text.starts_with("celldm(1)") => {
                run.alat = value(&head)?
            }
            (text, false) if text.starts_with("number of atoms/cell") => {
                run.atoms = Some(value(&head)? as usize)
                    .filter(|atoms| (1..=MAX_ATOMS).contains(atoms))
                    .ok_or_else(|| head.fault(format!("the limits on the number of atoms are 1 and {MAX_ATOMS}")))?;
            }
            (text, false) if text.starts_with("crystal axes") => {
                for (mut vector, row) in run.basis.column_iter_mut().zip(rows(3).unwrap_or_default()) {
                    vector.copy_from(&(bracketed(&row, "a lattice vector")? * run.alat * BOHR));
                }
            }
            (text, false) if text.starts_with("site n.") && text.ends_with("units)") => {
                run.has_begun = true;
                rows(run.atoms).map_or(Ok(()), |rows| steps.add(run.first_crystal(&rows)))?;
            }
            (text, true) if text.starts_with(CELL) => {
                if let Some(rows) = rows(3) {
                    run.basis = printed_cell(&Card { head, rows: &rows }, &run)?;
                }
            }
            (text, true) if text.starts_with(POSITIONS) && !text.contains(':') => {
                if let Some(rows) = rows(run.atoms) {
                    steps.add_if_new(crystal(
                        run.cell(),
                        &Card { head, rows: &rows },
                        &run.system(),
                        &run.potentials,
                    ))?;
                }
            }
            _ => {}
        }
    }
    steps.finish(None).map_err(|error| match text.lines().position(|line| line.contains("Error in routine")) {
        Some(index) => Error::at(index + 1, "pw.x stopped here with an error, before it gave a whole structure"),
        None => error,
    })
}

/// Only a cell that names no length of its own is in the run's `alat`.
fn printed_cell(card: &Card, run: &EspressoRun) -> Result<Mat3> {
    let is_absolute = ["angstrom", "bohr"].contains(&card.option(CELL).as_str()) || card.head.text.contains('=');
    Ok(cell(card, &if is_absolute { System::default() } else { run.system() })?.basis)
}
