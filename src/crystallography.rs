//! A mechanism in the terms of an experiment: Miller indices, habit planes, orientation relationships, variants, twins,
//! subgroups and elastic energy.
//!
//! **In:** the two crystals, and the deformation between them as `F = R U`, a [`Polar`].
//! **Out:** a [`Crystallography`] for each mechanism, its [`Twinning`] and its [`Subgroup`] and, where they are asked for, its [`VariantFamily`]s, its
//! [`elastic_energy`] and its angle to an observed relationship. Nothing here searches.
//!
//! Read [`Crystallography::new`] below first, and then `habit.rs`.

mod elastic;
mod habit;
mod orientation;
mod relationship;
mod subgroup;
mod twinning;
mod variants;
mod wave_vectors;

use serde::{Deserialize, Serialize};

pub use self::elastic::{Stiffness, elastic_energy};
use self::habit::{Habit, SAME_STRETCH, equal_stretches, habits, positive};
use self::orientation::Orienter;
pub use self::orientation::{KnownOrientation, Orientation};
pub use self::relationship::Observed;
pub use self::subgroup::{EndCell, Mode, Subgroup};
pub use self::twinning::{Twin, TwinnedMartensite, Twinning};
pub use self::variants::{Variant, VariantFamily, variant_families};
use crate::crystal::{Indices, Reduced};
use crate::math::{IMat3, Polar, inverse, real, rows};
use crate::sides::Ends;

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
    /// The middle stretch less 1. The nearer that is to 0, the better the two crystals fit with no twins.
    #[serde(default)]
    pub middle_strain: Option<f64>,
    /// The distinct ways in which two variants can twin, by rising shear. `None` where they were not sought.
    #[serde(default)]
    pub twins: Option<Vec<Twin>>,
    /// The distinct habit planes that those give, by rising shape strain. It is empty where a plane is invariant with no twins.
    #[serde(default)]
    pub twinned: Option<Vec<TwinnedMartensite>>,
}

impl Crystallography {
    /// `polar` splits the deformation from the initial crystal's frame to the final one's.
    pub(crate) fn new(sides: Ends<&Reduced>, supercells: Ends<IMat3>, polar: &Polar) -> Self {
        let Ends { initial, last } = sides.map(Reduced::conventional);
        let supercells = sides.zip(supercells).map(|(side, supercell)| {
            let indices = inverse(&real(&side.to_conventional)) * real(&supercell);
            // A centring gives halves or thirds, which twelfths hold exactly.
            rows(&indices.map(|x| (x * 12.0).round() / 12.0 + 0.0))
        });
        let equal = equal_stretches(polar.stretches);
        let axis = |k: usize| positive(polar.axes.column(k).into());
        let principal = |k: usize| PrincipalStrain {
            strain: polar.stretches[k] - 1.0,
            axis: axis(k).into(),
            initial: Indices::of_direction(&axis(k), &initial),
            r#final: Indices::of_direction(&(polar.rotation * axis(k)), &last),
            unique: !(k < 2 && equal[0] || k > 0 && equal[1]),
        };

        let orienter = Orienter::new(sides);
        let middle = polar.stretches[1];
        let invariant = (middle - 1.0).abs() < SAME_STRETCH;
        let habit_plane = |Habit { normal, image, turn }: Habit| HabitPlane {
            invariant,
            stretch: middle,
            initial: Indices::of_plane(&normal, &initial),
            r#final: Indices::of_plane(&image, &last),
            orientation: orienter.describe(&turn),
        };
        let (habit_note, cone_deg) = habit_note(polar.stretches, equal, invariant);
        Self {
            initial_supercell: supercells.initial,
            final_supercell: supercells.last,
            principal_strains: (0..3).map(principal).collect(),
            habit_planes: habits(polar).into_iter().map(habit_plane).collect(),
            habit_note,
            cone_deg,
            rotation_free: orienter.describe(&polar.rotation.transpose()),
            middle_strain: Some(middle - 1.0),
            twins: None,
            twinned: None,
        }
    }
}

fn habit_note([low, middle, high]: [f64; 3], equal: [bool; 2], invariant: bool) -> (String, Option<f64>) {
    let percent = 100.0 * (middle - 1.0);
    let odd = if equal[0] { high } else { low };
    let cone = (equal[0] != equal[1] && !invariant && (odd - 1.0) * (middle - 1.0) < 0.0)
        .then(|| ((1.0 - odd * odd) / (middle * middle - 1.0)).sqrt().atan().to_degrees());
    let note: String = match (equal, invariant, cone) {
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
    let is_misleading = !invariant && equal != [true, true];
    (
        if is_misleading { note + " A plane that is not invariant is no prediction of a habit plane." } else { note },
        cone,
    )
}
