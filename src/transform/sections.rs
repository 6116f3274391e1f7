//! The two balls that a transformation's starts work on.

use super::motion::{Norm, atom_radius};
use super::options::TransformOptions;
use super::pair::Pair;
use crate::assign::{Cost, MAX_COLUMNS, Part, Sections};
use crate::error::{Error, Result};
use crate::math::Vec3;
use crate::search::BallModel;
use crate::search::ball::ball;

pub struct Balls {
    pub sections: Sections,
    pub model: BallModel,
    /// The mapped ball's radius, in Å.
    rim: f64,
}

impl Balls {
    pub fn cut(pair: &Pair, options: &TransformOptions) -> Result<Self> {
        let [mapping, mapped] = pair.sides.map(|side| &side.cell);
        let per_unit = mapping.len() / mapping.formula_units();
        let units = |atoms: usize| ((atoms + per_unit / 2) / per_unit).max(1);
        let atoms = options.atoms();
        let mapped_atoms =
            options.search.mapped_atoms.unwrap_or_else(|| roomy(pair, atoms).max(atoms + per_unit).min(MAX_COLUMNS));
        if mapped_atoms < atoms {
            return Err(Error::Options(format!(
                "--mapped-atoms is {mapped_atoms}, and must be at least --atoms, {atoms}"
            )));
        }
        let part = |(rows, mut columns): (Vec<Vec3>, Vec<Vec3>)| {
            let core = (options.core * rows.len() as f64) as usize;
            columns.truncate(MAX_COLUMNS);
            Part::new(rows, &columns, core)
        };
        let parts: Vec<Part> =
            std::iter::zip(ball(mapping, units(atoms)), ball(mapped, units(mapped_atoms))).map(part).collect();
        let rim = parts.iter().flat_map(|part| &part.columns).map(Vec3::norm).fold(0.0, f64::max);
        let cost = if options.cost == Norm::L1 { Cost::Distance } else { Cost::Squared };
        let sections = Sections::new(parts, cost, pair.spacing());
        Ok(Self { model: BallModel::new(&sections, mapped.basis, cost, options.deform), sections, rim })
    }

    /// Whether a map uses the outermost atoms of the mapped ball.
    pub fn reaches_rim(&self, connections: &[(Vec3, Vec3)]) -> bool {
        connections.iter().any(|(_, to)| to.norm() > 0.97 * self.rim)
    }
}

/// Enough mapped atoms to hold the mapping ball at any start, even if all of the change of volume
/// falls in one direction.
fn roomy(pair: &Pair, atoms: usize) -> usize {
    let [dense, loose] = pair.sides.map(|side| atom_radius(side.cell.volume_per_atom()));
    let stretched = dense * (atoms as f64).cbrt() * pair.growth().min(2.0 * pair.growth().cbrt()) * 1.1;
    let shifted = pair.lattices.mapped.norm() / 2.0;
    ((stretched + shifted + 0.5 * pair.spacing()) / loose).powi(3).ceil().min(60.0 * atoms as f64 + 200.0) as usize
}
