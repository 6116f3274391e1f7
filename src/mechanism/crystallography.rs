//! A mechanism in the terms of an experiment: Miller indices, habit planes, orientation relationships.

mod orientation;

use serde::{Deserialize, Serialize};

use self::orientation::Orienter;
pub use self::orientation::{KnownOrientation, Orientation};
use super::sides::Ends;
use crate::crystal::{Indices, Reduced};
use crate::math::{IMat3, Mat3, Polar, Vec3, inverse, real, rows};

/// Two stretches this close are equal, and one this close to 1 leaves lengths alone. It is about the
/// precision of a measured lattice constant.
const SAME_STRETCH: f64 = 1e-4;

/// One principal strain and its axis.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PrincipalStrain {
    /// The stretch less 1.
    pub strain: f64,
    /// The axis as a unit vector, in the frame of the mechanism's cells.
    pub axis: [f64; 3],
    /// The axis as a direction of the initial crystal.
    pub initial: Indices,
    /// The axis as a direction of the final crystal.
    pub r#final: Indices,
    /// False where another strain is equal, so that any axis in their plane would do.
    pub unique: bool,
}

/// A plane in which every direction is stretched alike.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HabitPlane {
    /// Whether that stretch is 1.
    pub invariant: bool,
    /// The stretch within the plane: the middle one.
    pub stretch: f64,
    /// The plane in the initial crystal.
    pub initial: Indices,
    /// The plane in the final crystal.
    pub r#final: Indices,
    /// The orientation relationship with this plane held still.
    pub orientation: Orientation,
}

/// Indices refer to each crystal's conventional cell.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Crystallography {
    /// The mechanism's cell vectors, as rows of indices of the initial crystal.
    pub initial_supercell: [[f64; 3]; 3],
    /// The same in the final crystal.
    pub final_supercell: [[f64; 3]; 3],
    /// Ascending.
    pub principal_strains: Vec<PrincipalStrain>,
    /// Two planes; one where two stretches are equal; none where all three are.
    pub habit_planes: Vec<HabitPlane>,
    /// The same in a sentence.
    pub habit_note: String,
    /// The half-angle, in the initial crystal, of the cone of directions that keep their length,
    /// where two stretches are equal and there is such a cone.
    pub cone_deg: Option<f64>,
    /// The orientation relationship with no rotation, which keeps the principal axes still.
    pub rotation_free: Orientation,
}

/// Of the two ways along an axis, the one whose largest component is positive.
fn positive(vector: Vec3) -> Vec3 {
    vector * vector[vector.map(|x| crate::math::coarse(x.abs())).imax()].signum()
}

impl Crystallography {
    /// `polar` splits the deformation from the initial crystal's frame to the final one's.
    pub(crate) fn new(sides: Ends<&Reduced>, supercells: Ends<IMat3>, polar: &Polar) -> Self {
        let Ends { initial, last } = sides.map(Reduced::conventional);
        let supercells = sides.zip(supercells).map(|(side, supercell)| {
            let indices = inverse(&real(&side.to_conventional)) * real(&supercell);
            rows(&indices.map(|x| (x * 12.0).round() / 12.0 + 0.0))
        });
        let [low, middle, high] = polar.stretches;
        let equal = [middle - low < SAME_STRETCH, high - middle < SAME_STRETCH];
        let axis = |k: usize| positive(polar.axes.column(k).into());
        let principal = |k: usize| PrincipalStrain {
            strain: polar.stretches[k] - 1.0,
            axis: axis(k).into(),
            initial: Indices::of_direction(&axis(k), &initial),
            r#final: Indices::of_direction(&(polar.rotation * axis(k)), &last),
            unique: !(k < 2 && equal[0] || k > 0 && equal[1]),
        };

        // A plane through the middle axis is stretched alike if it cuts the other two in this ratio.
        let across = [axis(0) * (middle * middle - low * low).sqrt(), axis(2) * (high * high - middle * middle).sqrt()];
        let normals = match equal {
            [false, false] => vec![across[0] + across[1], across[0] - across[1]],
            [true, false] => vec![axis(2)],
            [false, true] => vec![axis(0)],
            [true, true] => Vec::new(),
        };
        let orienter = Orienter::new(sides.both());
        let deformation = polar.rotation * polar.stretch();
        let invariant = (middle - 1.0).abs() < SAME_STRETCH;
        let habit_plane = |normal: Vec3| {
            let normal = positive(normal.normalize());
            let image = (inverse(&deformation).transpose() * normal).normalize();
            let frame = |normal: Vec3, line: Vec3| Mat3::from_columns(&[normal, line, normal.cross(&line)]);
            HabitPlane {
                invariant,
                stretch: middle,
                initial: Indices::of_plane(&normal, &initial),
                r#final: Indices::of_plane(&image, &last),
                orientation: orienter
                    .describe(&(frame(normal, axis(1)) * frame(image, polar.rotation * axis(1)).transpose())),
            }
        };
        let (habit_note, cone_deg) = habit_note(polar.stretches, equal, invariant);
        Self {
            initial_supercell: supercells.initial,
            final_supercell: supercells.last,
            principal_strains: (0..3).map(principal).collect(),
            habit_planes: normals.into_iter().map(habit_plane).collect(),
            habit_note,
            cone_deg,
            rotation_free: orienter.describe(&polar.rotation.transpose()),
        }
    }
}

fn habit_note([low, middle, high]: [f64; 3], equal: [bool; 2], invariant: bool) -> (String, Option<f64>) {
    let percent = 100.0 * (middle - 1.0);
    let odd = if equal[0] { high } else { low };
    let cone = (equal[0] != equal[1] && !invariant && (odd - 1.0) * (middle - 1.0) < 0.0)
        .then(|| ((1.0 - odd * odd) / (middle * middle - 1.0)).sqrt().atan().to_degrees());
    let note = match (equal, invariant, cone) {
        ([true, true], true, _) => {
            "There is no strain, so every plane is invariant and there is no habit plane.".into()
        }
        ([true, true], false, _) => format!(
            "All three stretches are equal, so every plane is strained by {percent:+.2}% and there is no habit plane."
        ),
        ([false, false], true, _) => "The middle stretch is 1, so two planes are invariant.".into(),
        ([false, false], false, _) => format!("No plane is invariant; two are strained uniformly, by {percent:+.2}%."),
        (_, true, _) => "Two stretches are equal to 1, so the one plane that holds both is invariant.".into(),
        (_, false, Some(angle)) => format!(
            "Two stretches are equal, so no plane is invariant: the directions that keep their length form a cone, \
             {angle:.1}° about the third axis. The plane across that axis is strained uniformly, by {percent:+.2}%."
        ),
        (_, false, None) => format!(
            "Two stretches are equal, and there is no invariant plane and no cone of unchanged lengths. \
             The plane across the third axis is strained uniformly, by {percent:+.2}%."
        ),
    };
    (note, cone)
}
