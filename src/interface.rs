//! How two crystal surfaces fit together, and which atoms bond.
//!
//! **In:** a substrate and a film, and [`InterfaceOptions`] that name a plane of each.
//! **Out:** an [`Interface`] with its [`Match`]es, best first, each of which can be made into a slab.
//!
//! | step | folder |
//! |---|---|
//! | cut each crystal at its plane, in every distinct way | `surface` |
//! | find the cells that the two surface lattices share | `cells` |
//! | seat one termination on the other: the shift, the gap and the bonds | `seating` |
//! | name a match between two grains of one crystal | `boundary.rs` |
//! | build the atoms of a match | `slab` |
//!
//! A [`Surface`] is one crystal at one plane, with both its faces. Each way for it to end there is a *cut*, and the result lists that
//! cut's [`Termination`]. A *facet* is the cuts of one face, and a *net* is its lattice of two dimensions.
//!
//! `cut_bonds.rs` is the default model, which runs the middle two steps and ranks the matches. Read it first, after
//! [`interface`] below. The paper's model does those steps in its own way, and stays apart in `paper`.

mod boundary;
mod cells;
mod cut_bonds;
mod notes;
mod options;
mod paper;
mod planar;
mod result;
mod seating;
mod slab;
mod surface;

use itertools::Itertools;
use rayon::prelude::*;

pub use self::boundary::Misorientation;
pub use self::options::{AsSlab, InterfaceOptions, MatchRank, Model};
pub use self::result::{Bond, BondEnd, Interface, Match, MatchingMode};
use self::seating::BondingRules;
pub use self::seating::ClosestContact;
pub use self::slab::{SlabOptions, Strained};
pub use self::surface::Termination;
use self::surface::{InputCrystal, Surface, words};
use crate::crystal::sheet::LEAST_VACUUM;
use crate::crystal::{Crystal, CrystalInfo};
use crate::error::{Error, Result};
use crate::math::{IVec3, Vec3, real};
use crate::monitor::{Event, Stage};
use crate::search::{SearchSummary, with_threads};
use crate::sides::{Level, Side, Sides, Stacked};

/// A direction lies in a plane if the product of their indices is below this.
const IN_PLANE: f64 = 1e-6;

/// Finds how a plane of `film` fits on a plane of `substrate`.
///
/// # Errors
/// A bad plane, rule or option, a missing GPU, or no match within the bounds.
pub fn interface(substrate: &Crystal, film: &Crystal, options: &InterfaceOptions) -> Result<Interface> {
    options.check()?;
    with_threads(options.search.threads, || {
        let problem = InterfaceProblem::cut(Sides { substrate, film }, options)?;
        let outcome = match options.model() {
            Model::Bonds => cut_bonds::run(&problem)?,
            Model::Paper => paper::run(&problem)?,
        };
        problem.result(outcome)
    })
}

/// The two crystals, cut at their planes.
struct InterfaceProblem<'a> {
    inputs: Sides<InputCrystal<'a>>,
    /// One for each side, or many in a scan.
    surfaces: Sides<Vec<Surface>>,
    rules: BondingRules,
    options: &'a InterfaceOptions,
    /// What the user was told before the work began.
    warnings: Vec<String>,
}

/// What either model returns. The fields are those of [`Interface`].
struct ModelOutcome {
    matches: Vec<Match>,
    /// The numbers of each side's terminations.
    tried: Sides<Vec<usize>>,
    search: SearchSummary,
    max_bonds: usize,
    max_area: Option<f64>,
    near_misses: Vec<String>,
    warnings: Vec<String>,
}

impl Side {
    fn name(self) -> &'static str {
        Sides { substrate: "substrate", film: "film" }[self]
    }

    fn level(self) -> Level {
        Sides { substrate: Level::Lower, film: Level::Upper }[self]
    }

    /// The factor on its plane, whose normal points up, that gives the face toward the other side.
    fn outward(self) -> i64 {
        Sides { substrate: 1, film: -1 }[self]
    }
}

impl<T> Sides<T> {
    /// With the substrate below, as results have it.
    fn stacked(self) -> Stacked<T> {
        Stacked { lower: self.substrate, upper: self.film }
    }
}

impl<'a> InterfaceProblem<'a> {
    /// Also sends the warnings about the inputs.
    fn cut(crystals: Sides<&'a Crystal>, options: &'a InterfaceOptions) -> Result<Self> {
        let stage = Stage::begin("surfaces");
        let rules = BondingRules::parse(&options.bond, crystals)?;
        let inputs = Sides::from_fn(|side| InputCrystal::new(side, crystals[side], &options.search)).transpose()?;
        check_slabs(&inputs, options)?;
        let planes =
            Sides::from_fn(|side| inputs[side].planes(options.planes()[side], options.max_index)).transpose()?;
        let surfaces = Sides::from_fn(|side| surfaces(&inputs[side], &planes[side].0, options));
        let Sides { substrate, film } =
            surfaces.each_ref().map(|all| all.iter().map(|one| one.cuts.len()).sum::<usize>());
        stage.end(format_args!("terminations: {substrate} of the substrate, and {film} of the film"));
        let remarks = planes.both().into_iter().filter_map(|(_, remark)| remark).dedup();
        let warnings = crystals.both().into_iter().flat_map(Crystal::named_warnings).chain(remarks).collect();
        let mut problem = Self { inputs, surfaces, rules, options, warnings };
        problem.warnings.extend(problem.input_warnings());
        let hints = problem.infos().both().map(|info| Some(format!("{}: {}", info.name, info.hint?)));
        for warning in hints.iter().flatten().chain(&problem.warnings) {
            options.search.monitor.send(Event::Warning(warning));
        }
        Ok(problem)
    }

    fn infos(&self) -> Sides<CrystalInfo> {
        self.inputs.each_ref().map(|input| input.reduced.describe(input.given))
    }

    fn is_scan(&self) -> bool {
        self.surfaces.substrate.len() > 1 || self.surfaces.film.len() > 1
    }

    /// Those of `--parallel`, in the cells of the files.
    fn parallel_directions(&self) -> Result<Option<Sides<Vec3>>> {
        let Some(text) = &self.options.parallel else { return Ok(None) };
        let fault = |cause: String| Error::Options(format!("--parallel {text}: {cause}"));
        let (substrate, film) =
            text.split_once(':').ok_or_else(|| fault("write it as substrate:film, such as 100:110".into()))?;
        let direction = |side: Side| {
            let (text, plane) = (Sides { substrate, film }[side], self.surfaces[side][0].plane);
            let direction = self.inputs[side].direction(text)?;
            match direction.dot(&real(&plane)).abs() < IN_PLANE {
                true => Ok(direction),
                false => Err(format!("[{text}] does not lie in the {}'s plane, ({})", side.name(), words(plane))),
            }
        };
        Sides::from_fn(direction).transpose().map(Some).map_err(fault)
    }

    fn result(&self, mut outcome: ModelOutcome) -> Result<Interface> {
        let options = self.options;
        outcome.matches.truncate(options.top.unwrap_or(usize::MAX).saturating_mul(options.registries));
        (1..).zip(&mut outcome.matches).for_each(|(number, one)| one.number = number);
        if outcome.matches.is_empty() {
            return Err(Error::Stopped);
        }
        let Sides { substrate, film } = self.infos();
        let terminations =
            |side: Side| self.surfaces[side].iter().flat_map(|one| one.terminations(&outcome.tried[side])).collect();
        let mut result = Interface {
            format: crate::FORMAT,
            kind: "interface".into(),
            partial: options.search.monitor.stopped(),
            substrate,
            film,
            model: options.model(),
            radius: options.radius,
            max_strain: options.max_strain,
            max_bonds: outcome.max_bonds,
            max_area: outcome.max_area,
            stiffness: options.stiffness,
            search: outcome.search,
            substrate_terminations: terminations(Side::Substrate),
            film_terminations: terminations(Side::Film),
            warnings: [self.warnings.clone(), outcome.warnings, self.match_warnings(&outcome.matches)].concat(),
            matches: outcome.matches,
            near_misses: outcome.near_misses,
        };
        result.describe_slabs(&SlabOptions::default())?;
        Ok(result)
    }
}

/// Refuses `--as-slab` for an input that has no vacuum.
fn check_slabs(inputs: &Sides<InputCrystal>, options: &InterfaceOptions) -> Result<()> {
    let is_named = |side: &Side| options.as_slab.is_some_and(|sides| sides.includes(*side));
    match Side::BOTH.into_iter().filter(is_named).find(|&side| inputs[side].sheet_plane().is_none()) {
        Some(side) => Err(Error::Options(format!(
            "--as-slab: the {}, {}, is no slab: that needs {LEAST_VACUUM} Å of vacuum or more along one direction\n  \
             add the vacuum, or leave the flag out to cut it as a bulk crystal",
            side.name(),
            inputs[side].given.name_or("a crystal")
        ))),
        None => Ok(()),
    }
}

/// One crystal, cut at each of its planes, with the terminations numbered through all of them.
fn surfaces(input: &InputCrystal, planes: &[IVec3], options: &InterfaceOptions) -> Vec<Surface> {
    let cut = |&plane: &IVec3| Surface::cut(input, plane, options);
    let (mut surfaces, mut first): (Vec<Surface>, _) = (planes.par_iter().map(cut).collect(), 1);
    for surface in &mut surfaces {
        if input.side == Side::Film && options.model() == Model::Bonds {
            surface.face_down();
        }
        if planes.len() > 1 {
            surface.keep_face(input.side.outward());
        }
        surface.number_from(first);
        first += surface.cuts.len();
    }
    surfaces
}
