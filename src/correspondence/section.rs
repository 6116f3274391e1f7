//! The best finite map, as a result has it: the paper's own picture, which exists also where no period does.

use std::fmt::Write as _;

use serde::{Deserialize, Serialize};

use super::classify::classes_of;
use super::fit_deformation;
use crate::assign::Sections;
use crate::math::{Polar, Vec3, tidy};
use crate::mechanism::Pair;
use crate::search::Minimum;

/// The mapping section, and where the best start moves its atoms. Vectors are in Å, on the Cartesian axes of its crystal.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Section {
    /// `initial` or `final`: the end that it is cut from, which is the denser.
    pub end: String,
    /// Each atom's element.
    pub species: Vec<String>,
    /// Each atom's place, from the section's centre.
    pub positions: Vec<[f64; 3]>,
    /// From there to its site in the other crystal, which is turned and shifted to fit.
    pub displacements: Vec<[f64; 3]>,
    /// Atoms of one class have the same movement left after the stretch. Class 0 is the largest.
    pub classes: Vec<usize>,
    /// Whether the inner atoms repeat exactly. If not, a class is all within 0.4 of the spacing between atoms of its first member.
    pub periodic: bool,
    /// The principal stretches that fit the map, from this end to the other, ascending.
    pub stretches: [f64; 3],
    /// Their directions.
    pub axes: [[f64; 3]; 3],
}

impl Section {
    pub(super) fn new(pair: &Pair, sections: &Sections, best: &Minimum) -> Self {
        let (connections, pose) = (best.connections(sections), best.pose);
        let fitted = fit_deformation([&connections[..]], false).unwrap_or(pose.linear);
        let (classes, deformation, periodic) = classes_of(&connections, fitted, &pair.lattices, pair.spacing());
        let (Polar { stretches, axes, .. }, back) =
            (Polar::of(&deformation), Polar::of(&pose.linear).rotation.transpose());
        // The search itself has single precision.
        let rounded = |vector: Vec3| vector.map(tidy).into();
        let elements = pair.sides.mapping.cell.stoichiometry().into_iter().zip(&sections.parts);
        Self {
            end: if pair.swapped { "final" } else { "initial" }.into(),
            species: elements.flat_map(|((element, _), part)| vec![element.to_string(); part.rows.len()]).collect(),
            positions: connections.iter().map(|(from, _)| rounded(*from)).collect(),
            displacements: connections.iter().map(|(from, to)| rounded(back * (to - pose.shift) - from)).collect(),
            classes,
            periodic,
            stretches,
            axes: axes.into(),
        }
    }

    /// Whether a stored one has all its parts.
    pub(crate) fn is_whole(&self) -> bool {
        let atoms = self.species.len();
        atoms > 0 && [self.positions.len(), self.displacements.len(), self.classes.len()] == [atoms; 3]
    }

    /// The text of an extended XYZ file, with the columns `displacement` and `class`.
    pub fn extxyz(&self) -> String {
        let columns = "species:S:1:pos:R:3:displacement:R:3:class:I:1";
        let (stretches, periodic) =
            (self.stretches.map(|x| format!("{x:.6}")).join(" "), if self.periodic { "T" } else { "F" });
        let keys = format!("end={} periodic={periodic} stretches=\"{stretches}\" pbc=\"F F F\"", self.end);
        let mut text = format!("{}\nProperties={columns} {keys}\n", self.species.len());
        for (element, position, displacement, class) in
            itertools::izip!(&self.species, &self.positions, &self.displacements, &self.classes)
        {
            let numbers: String = position.iter().chain(displacement).map(|x| format!(" {x:12.6}")).collect();
            let _ = writeln!(text, "{element:<2}{numbers} {class:5}");
        }
        text
    }
}
