//! How one phase turns into another with the least movement of atoms.
//!
//! **In:** two crystals, and [`TransformOptions`], whose fields are the command's flags.
//! **Out:** a [`Transformation`], whose fields are the keys of the JSON.
//!
//! Read [`with_problem`] first, which checks and reduces the inputs, and then [`TransformProblem::run`]. Its steps are:
//!
//! 1. `options.rs` and `stoichiometry.rs` check the job. `shared_units.rs` and `keep.rs` say which bonds are to be kept.
//! 2. `searches.rs` runs the random starts once. It then solves their correspondences and enumerates the others, which gives a
//!    shortlist by travel. Where a framework is kept, `framework.rs` lists the correspondences instead. That half is repeated with
//!    fewer units to keep until some map keeps them. If they were kept only by default, it runs once more for the shortest of all.
//! 3. `listing.rs` turns that into the result, whose types are in `result.rs`. On the way, `bond_search.rs` and `criteria.rs`
//!    add mechanisms by other measures, `families.rs` groups them by `kinship.rs`, `summary.rs` says what each family is, and
//!    `notes.rs` finds what to warn of.
//!
//! `own_cells.rs` takes the place of step 2 for `--same-cell` and `--as-given`. `checkpoint.rs` stores a run, and `tasks.rs`
//! spreads it over machines.

mod bond_search;
mod checkpoint;
mod criteria;
mod families;
mod keep;
mod kinship;
mod listing;
mod notes;
mod options;
mod own_cells;
mod result;
mod searches;
mod shared_units;
mod stoichiometry;
mod summary;
mod tasks;

use std::collections::VecDeque;
use std::ops::Range;

use self::checkpoint::TransformCheckpoint;
use self::criteria::Criteria;
pub use self::families::Family;
use self::kinship::Kinships;
pub use self::options::{Rank, TransformOptions};
use self::own_cells::check_composition;
pub use self::result::{Coverage, Transformation};
use self::searches::SearchRecord;
pub use self::shared_units::KeptUnit;
use self::stoichiometry::check_stoichiometry;
pub use self::tasks::transform_task;
use crate::assign::Engine;
use crate::chemistry::{BondRule, Keep};

use crate::crystal::{Crystal, Element, Reduced};
use crate::error::{Error, Result};
use crate::mechanism::{Pair, Shortlist, Wanted, check_extents};
use crate::monitor::Stage;
use crate::search::{SearchStage, Timing, with_threads};
use crate::shuffle::BondedCrystal;
use crate::sides::Ends;

/// An estimate of the copies that noise makes of one shuffle. So many more are sought, since only one of them is listed.
const NOISY_COPIES: usize = 8;

/// Finds the shortest atom-to-atom mechanisms from `initial` to `last`, the final crystal.
///
/// ```
/// use xtalmatch::{Crystal, TransformOptions};
///
/// let cube = |a| [[a, 0.0, 0.0], [0.0, a, 0.0], [0.0, 0.0, a]];
/// let fcc = [[0.0, 0.0, 0.0], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]];
/// let fcc = Crystal::new(cube(3.585), &["Fe"; 4], &fcc)?;
/// let bcc = Crystal::new(cube(2.927), &["Fe"; 2], &[[0.0; 3], [0.5; 3]])?;
/// let mut options = TransformOptions::default();
/// options.max_cell = Some(1);
/// let bain = &xtalmatch::transform(&fcc, &bcc, &options)?.mechanisms[0];
/// assert_eq!(bain.path_space_group.symbol, "I4/mmm");
/// # Ok::<(), xtalmatch::Error>(())
/// ```
///
/// # Errors
/// Different stoichiometries, an option out of range, a missing GPU, or no mechanism within the bounds.
pub fn transform(initial: &Crystal, last: &Crystal, options: &TransformOptions) -> Result<Transformation> {
    with_problem(initial, last, options, |problem| Ok(problem.run()?.0))
}

/// Runs only some of the starts of [`transform`]'s first stage, so that they can be spread over machines. Hand the texts
/// to it in [`crate::SearchOptions::resume`].
///
/// # Errors
/// As [`transform`].
pub fn transform_starts(
    initial: &Crystal,
    last: &Crystal,
    options: &TransformOptions,
    starts: Range<usize>,
) -> Result<String> {
    with_problem(initial, last, options, |problem| {
        let mut finished = problem.finished_starts()?;
        if !problem.stages.is_empty() {
            problem.section_search().run_starts(0, starts, &mut finished)?;
        }
        Ok(finished.text(0..usize::MAX))
    })
}

/// One call's inputs, checked and reduced.
pub(crate) struct TransformProblem<'a> {
    given: Ends<&'a Crystal>,
    pub pair: Pair<'a>,
    options: &'a TransformOptions,
    stages: Vec<SearchStage>,
    bond_rules: Vec<BondRule>,
    /// The bonds that the ranked mechanisms keep, and the units that [`Keep::Shared`] stands for.
    keep: Vec<Keep>,
    kept_units: Vec<KeptUnit>,
    /// The cells that are matched: the primitive ones, or the files' own.
    bonded: Ends<BondedCrystal<'a>>,
    criteria: Criteria,
    /// See [`Wanted::noise`].
    noise: f64,
    pub engine: Engine,
}

pub(crate) fn with_problem<T: Send>(
    initial: &Crystal,
    last: &Crystal,
    options: &TransformOptions,
    run: impl FnOnce(TransformProblem) -> Result<T> + Send,
) -> Result<T> {
    options.check()?;
    let sorted =
        options.sort_species.then(|| own_cells::sorted_by_species(Ends { initial, last }, options)).transpose()?;
    let given = sorted.as_ref().map_or(Ends { initial, last }, Ends::each_ref);
    if options.same_cell {
        check_composition(given)?;
    }
    let vacant = options.vacancies.as_deref().map(|symbol| Element::of_flag("--vacancies", symbol)).transpose()?;
    check_stoichiometry(given, vacant)?;
    let (bond_rules, keep) = (options.bond_rules(initial)?, options.kept_bonds()?);
    with_threads(options.search.threads, || {
        let reduced = reduce(given, options)?;
        let pair = Pair::with_vacancies(reduced.each_ref(), vacant, options.cost, options.grain() as f64)
            .with_mirror(options.mirror);
        options.check_cell(pair.smallest_cell())?;
        let stages = options.stages_for(&pair)?;
        let cells = if options.keeps_cells() { given } else { pair.ends(pair.sides).map(|side| &side.cell) };
        let bonded = cells.map(|cell| BondedCrystal::new(cell, &bond_rules));
        keep::check_present(&keep, &bonded)?;
        let (criteria, engine) = (Criteria::new(options, pair.ends(pair.sides))?, options.search.engine_for(&stages)?);
        let noises = reduced.each_ref().zip(given).map(|(side, given)| side.noise(given).filter(|_| !options.all));
        // Both crystals' noise goes into each shuffle.
        let noise = noises.both().into_iter().flatten().map(|noise| noise.amplitude).sum();
        run(TransformProblem {
            given,
            pair,
            options,
            stages,
            bond_rules,
            keep,
            kept_units: Vec::new(),
            bonded,
            criteria,
            noise,
            engine,
        })
    })
}

/// Both crystals, primitive and symmetric. Sheets get one height, unless the files' own cells are wanted.
fn reduce(given: Ends<&Crystal>, options: &TransformOptions) -> Result<Ends<Reduced>> {
    let reduced = if options.keeps_cells() { Reduced::new } else { Reduced::for_mechanisms };
    let reduce = |crystal| reduced(crystal, options.search.symprec).on_standard_axes(options.search.standard_axes);
    let stage = Stage::begin("symmetry");
    let (mut initial, mut last) = rayon::join(|| reduce(given.initial), || reduce(given.last));
    if !options.keeps_cells() {
        check_extents(Ends { initial: &initial, last: &last }, given)?;
        if initial.thickness().is_some() {
            Reduced::level([&mut initial, &mut last]);
        }
    }
    stage.end(format_args!("{initial}, and {last}"));
    Ok(Ends { initial, last })
}

impl TransformProblem<'_> {
    /// Also returns the time that each stage of the random starts took.
    pub fn run(mut self) -> Result<(Transformation, Vec<Timing>)> {
        let mut record = self.empty_record();
        if self.options.keeps_cells() {
            let mechanisms = own_cells::evaluate(&mut self, &mut record.warnings)?;
            return Ok((self.explained_result(mechanisms, record, Kinships::new(&self.pair))?, Vec::new()));
        }
        self.check_keepable()?;
        let mut finished = self.finished_starts()?;
        let timing = self.run_random_starts(&mut finished, &mut record)?;
        let mut checkpoint = TransformCheckpoint::open(&self, finished)?;
        let list = self.shortlist_keeping_units(&mut record, &mut checkpoint);
        let shortest = self.shortest_of_all(&list, &record, &mut checkpoint);
        record.warnings.extend(shortest.iter().chain(list.entries()).take(1).flat_map(|best| self.notes(best)));
        Ok((self.ranked_result(&list, shortest, record)?, timing))
    }

    /// The shortlist that keeps the most of what both ends share. If none can keep anything, it is free, with a warning.
    fn shortlist_keeping_units(
        &mut self,
        record: &mut SearchRecord,
        checkpoint: &mut TransformCheckpoint,
    ) -> Shortlist {
        let mut wanted = Wanted { noise: self.noise, ..self.options.wanted(self.pair.smallest_cell()) };
        if self.noise > 0.0 && self.options.shuffles.is_none() {
            wanted.shuffles *= NOISY_COPIES;
        }
        let (mut choices, mut failed) = (VecDeque::from(self.shared_units()), None);
        loop {
            let units = choices.pop_front().unwrap_or_default();
            self.keep_units(&units);
            let mut attempt = record.clone();
            let list = self.shortlist(wanted, self.constraints().as_ref(), &mut attempt, checkpoint);
            let is_one_crystal = list.best_score().is_some_and(|best| best <= self.options.search.symprec);
            if list.is_empty() && !units.0.is_empty() && !self.options.search.monitor.stopped() {
                failed = failed.or(Some(units));
            } else if is_one_crystal && units.kinds().any(|unit| unit.dimensions > 0) {
                // A switch of a crystal into itself, such as that of AlN, has to change its framework's bonds.
                choices = [choices.back().unwrap_or(&units).finite()].into();
            } else {
                *record = attempt;
                record.warnings.extend(failed.map(|units| self.not_kept(&units)));
                return list;
            }
        }
    }

    fn nothing_found(&self) -> Error {
        if self.options.search.monitor.stopped() {
            return Error::Stopped;
        }
        if let Some(error) = self.nothing_keeps() {
            return error;
        }
        let smallest = self.pair.smallest_cell();
        let advice = match self.options.max_rms_strain {
            Some(limit) => format!("raise --max-rms-strain from {limit}, or allow larger cells"),
            None if self.options.plan(smallest).sizes.is_empty() => {
                format!("raise --atoms and --starts, or enumerate with --exhaustive {smallest}")
            }
            None => format!(
                "the smallest common cell has {smallest} atoms; raise --effort, or --symprec if a crystal is noisy"
            ),
        };
        Error::NotFound(format!("no periodic mechanism was found\n  {advice}"))
    }
}
