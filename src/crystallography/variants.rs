//! The forms that the initial crystal's symmetry gives one mechanism.

use serde::{Deserialize, Serialize};

use super::{Crystallography, SAME_STRETCH, habits, positive};
use crate::crystal::{Indices, Reduced};
use crate::math::{Mat3, Polar, Vec3, rows, to_decimals};
use crate::sides::Ends;

/// Two turns whose entries agree to this are one. It is about 0.06°.
const SAME_TURN: f64 = 1e-3;

/// One way for the final crystal to form in the initial one. Matrices are row by row, in the initial file's frame.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Variant {
    /// The stretch tensor `U`.
    pub stretch: [[f64; 3]; 3],
    /// Its number among the family's different stretch tensors, from 1.
    pub stretch_number: usize,
    /// The rotation `Q` that follows the stretch, so that the deformation is `Q U`.
    pub rigid_rotation: [[f64; 3]; 3],
    /// The matrix that turns a vector of the final file's frame into the initial file's.
    pub rotation: [[f64; 3]; 3],
    /// The plane that is held still, in the initial crystal.
    pub habit_plane: Option<Indices>,
}

/// The variants of one orientation relationship.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct VariantFamily {
    /// Which of the mechanism's habit planes is held still, from 1. `None` where there is no rotation.
    pub held_still: Option<usize>,
    /// The name of the known relationship within 2.6°, if there is one.
    pub name: Option<String>,
    /// The mechanism itself first.
    pub members: Vec<Variant>,
}

/// A variant while it is compared.
#[derive(Clone, Copy)]
struct Form {
    stretch: Mat3,
    rigid: Mat3,
    turn: Mat3,
    normal: Option<Vec3>,
}

impl Form {
    fn turned(&self, by: &Mat3) -> Self {
        let [stretch, rigid] = [self.stretch, self.rigid].map(|tensor| by * tensor * by.transpose());
        Self { stretch, rigid, turn: by * self.turn, normal: self.normal.map(|normal| positive(by * normal)) }
    }

    fn has_stretch_of(&self, other: &Self) -> bool {
        (self.stretch - other.stretch).amax() < SAME_STRETCH
    }

    /// Whether the two differ by no more than one of the final crystal's `rotations`.
    fn is(&self, other: &Self, rotations: &[Mat3]) -> bool {
        let between = self.turn.tr_mul(&other.turn);
        self.has_stretch_of(other) && rotations.iter().any(|rotation| (rotation - between).amax() < SAME_TURN)
    }
}

/// A family for each habit plane and one with no rotation, but none twice.
pub fn variant_families(crystals: Ends<&Reduced>, polar: &Polar, described: &Crystallography) -> Vec<VariantFamily> {
    let (rotations, cell) = (crystals.map(Reduced::proper_rotations), crystals.initial.conventional());
    let form = |turn: Mat3, normal| Form { stretch: polar.stretch(), rigid: turn * polar.rotation, turn, normal };
    let held = habits(polar).into_iter().zip(&described.habit_planes).zip(1..);
    let held =
        held.map(|((habit, plane), number)| (form(habit.turn, Some(habit.normal)), Some(number), &plane.orientation));
    let free = (form(polar.rotation.transpose(), None), None, &described.rotation_free);
    let (mut families, mut seen) = (Vec::new(), Vec::<Form>::new());
    for (first, held_still, orientation) in held.chain([free]) {
        let before = seen.len();
        for form in std::iter::once(first).chain(rotations.initial.iter().map(|rotation| first.turned(rotation))) {
            if !seen.iter().any(|known| known.is(&form, &rotations.last)) {
                seen.push(form);
            }
        }
        if seen.len() > before {
            families.push(VariantFamily {
                held_still,
                name: orientation.name.clone(),
                members: members(&seen[before..], &cell),
            });
        }
    }
    families
}

fn members(forms: &[Form], cell: &Mat3) -> Vec<Variant> {
    let entries = |matrix: Mat3| rows(&matrix.transpose().map(|x| to_decimals(9, x)));
    let mut stretches: Vec<Form> = Vec::new();
    let member = |form: &Form| {
        let index = stretches.iter().position(|known| known.has_stretch_of(form)).unwrap_or_else(|| {
            stretches.push(*form);
            stretches.len() - 1
        });
        Variant {
            stretch: entries(form.stretch),
            stretch_number: index + 1,
            rigid_rotation: entries(form.rigid),
            rotation: entries(form.turn),
            habit_plane: form.normal.map(|normal| Indices::of_plane(&normal, cell)),
        }
    };
    forms.iter().map(member).collect()
}
