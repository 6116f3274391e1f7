//! The two balls that the random starts work on.

use super::MAX_CELL;
use crate::assign::{Cost, Engine, MAX_COLUMNS, Part, Pose, Sections};
use crate::error::Result;
use crate::math::Vec3;
use crate::mechanism::{Norm, Pair, atom_radius};
use crate::search::ball::ball;
use crate::search::{BallAligner, Minimum, RandomMinimization, SearchOptions};
use crate::sides::Roles;

/// An estimate of the stretch that a shear adds to that of the change of volume.
const STRETCH_MARGIN: f64 = 1.1;
/// A convention: the rim of the mapped ball begins at this share of its radius.
const RIM: f64 = 0.97;
/// Budgets: the mapped ball has at most this many atoms for each of the mapping ball's, and this many besides. A long, thin cell would
/// otherwise ask for a ball out of all proportion.
const MOST_MAPPED_FOR_EACH: f64 = 60.0;
const MOST_MAPPED_BESIDES: f64 = 200.0;

/// Atoms in the mapping ball, and in the grain: the paper's for most of its cases.
pub const DEFAULT_ATOMS: usize = 180;
pub const DEFAULT_CORE: f64 = 0.3;

/// How the balls are cut and aligned.
#[derive(Clone, Copy)]
pub struct BallOptions<'a> {
    pub search: &'a SearchOptions,
    /// The share of the mapping ball's atoms that the mapped ball's core has.
    pub core: f64,
    /// How far alignment may change the mapping ball's volume.
    pub deform: f64,
    /// The most atoms in a recovered cell.
    pub max_cell: usize,
}

impl<'a> BallOptions<'a> {
    pub fn new(search: &'a SearchOptions) -> Self {
        Self { search, core: DEFAULT_CORE, deform: 0.0, max_cell: MAX_CELL }
    }

    pub fn atoms(&self) -> usize {
        self.search.atoms.unwrap_or(DEFAULT_ATOMS)
    }
}

pub struct Balls<'a> {
    search: &'a SearchOptions,
    pub sections: Sections,
    pub aligner: BallAligner,
    /// The mapped ball's radius, in Å.
    radius: f64,
    /// Where each ball has its crystal's first atom.
    first_atoms: Roles<Vec3>,
}

impl<'a> Balls<'a> {
    /// With `atoms` in the mapping ball. Where that is less than the options ask, it is for an early stage.
    pub fn cut(pair: &Pair, options: BallOptions<'a>, atoms: usize) -> Result<Self> {
        let Roles { mapping, mapped } = pair.sides.map(|side| &side.cell);
        let per_unit = mapping.len() / mapping.formula_units();
        let units = |atoms: usize| ((atoms + per_unit / 2) / per_unit).max(1);

        let usual = mapped_atoms_needed(pair, atoms).max(atoms + per_unit).min(MAX_COLUMNS);
        let mapped_atoms = match options.search.mapped_atoms(atoms, usual)? {
            asked if atoms < options.atoms() => asked.min(usual),
            asked => asked,
        };

        let part = |(rows, mut columns): (Vec<Vec3>, Vec<Vec3>)| {
            let core = (options.core * rows.len() as f64) as usize;
            columns.truncate(MAX_COLUMNS);
            Part::new(rows, &columns, core)
        };
        let balls = Roles { mapping: ball(mapping, units(atoms)), mapped: ball(mapped, units(mapped_atoms)) };
        let first_atoms = balls.each_ref().map(|ball| ball.first_atom);
        let parts: Vec<Part> = std::iter::zip(balls.mapping.atoms, balls.mapped.atoms).map(part).collect();
        let radius = parts.iter().flat_map(|part| &part.columns).map(Vec3::norm).fold(0.0, f64::max);
        let cost = if pair.norm == Norm::L1 { Cost::Distance } else { Cost::Squared };
        let sections = Sections::new(parts, cost, pair.spacing());
        Ok(Self {
            aligner: BallAligner::new(&sections, mapped.basis, cost, options.deform),
            sections,
            radius,
            first_atoms,
            search: options.search,
        })
    }

    pub fn search(&'a self, engine: &'a Engine) -> RandomMinimization<'a> {
        RandomMinimization::new(&self.sections, &self.aligner, self.search, engine)
    }

    /// The pose that lays the two crystals on each other as `pose` does for some `other` balls.
    pub fn pose_from(&self, other: &Self, pose: &Pose) -> Pose {
        let moved = self.first_atoms.zip(other.first_atoms).map(|(here, there)| here - there);
        Pose { shift: pose.shift + moved.mapped - pose.linear * moved.mapping, ..*pose }
    }

    /// A warning if the `best` map uses the outermost atoms of the mapped ball.
    pub fn rim_warning(&self, best: &Minimum) -> Option<String> {
        let warning =
            "the best map reaches the rim of the mapped section, which may have cramped it; raise --mapped-atoms";
        best.connections(&self.sections).iter().any(|(_, to)| to.norm() > RIM * self.radius).then(|| warning.into())
    }
}

/// Enough mapped atoms to hold the mapping ball at any start. It is a heuristic, which [`Balls::rim_warning`] checks.
fn mapped_atoms_needed(pair: &Pair, atoms: usize) -> usize {
    let atom_radii = pair.sides.map(|side| atom_radius(side.cell.volume_per_atom()));
    let mapping_radius = atom_radii.mapping * (atoms as f64).cbrt();
    // All of the change of volume may fall in one direction, but hardly past twice the even stretch.
    let stretch = pair.volume_ratio().min(2.0 * pair.volume_ratio().cbrt());
    // A start shifts the ball by up to half a cell, and a shuffle moves an atom by some half a spacing.
    let (shift, shuffle) = (pair.lattices.mapped.norm() / 2.0, 0.5 * pair.spacing());
    let mapped_radius = mapping_radius * stretch * STRETCH_MARGIN + shift + shuffle;
    let most = MOST_MAPPED_FOR_EACH * atoms as f64 + MOST_MAPPED_BESIDES;
    (mapped_radius / atom_radii.mapped).powi(3).ceil().min(most) as usize
}
