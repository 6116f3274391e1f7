//! Grain boundaries: a match between two grains of one crystal, as a rotation and its Σ.

use serde::{Deserialize, Serialize};

use super::cells::Stack;
use crate::correspondence::Correspondence;
use crate::crystal::{Crystal, Indices, Reduced};
use crate::math::{IMat3, Mat3, Vec3, coarse, inverse, real, rounded, to_decimals};
use crate::sides::{Level, Stacked};

/// Two grains have one lattice if the map between them is a rotation to this, which allows for two files' digits.
const SAME_LATTICE: f64 = 1e-4;
/// No greater denominator is tried for the matrix between the two lattices. A matrix of fractions is whole once it is multiplied by its denominator. An irrational one, as most axial ratios
/// give, passes at some multiple with a chance of twice the tolerance times the multiples tried. So the tolerance is this over the multiple,
/// which leaves a chance of 2 × 10⁻³ × ln 10⁴, or 2%.
const LARGEST_DENOMINATOR: i64 = 10_000;
const WHOLE: f64 = 1e-3;

/// The least rotation that takes one grain to the other.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Misorientation {
    /// In the conventional cell.
    pub axis: [i64; 3],
    /// In degrees.
    pub angle_deg: f64,
}

/// A crystal with one face up, in that face's Cartesian frame.
pub struct Grain {
    /// Its space group's number and its formula.
    kind: (u16, String),
    primitive: Mat3,
    pub conventional: Mat3,
    rotations: Vec<Mat3>,
}

impl Grain {
    /// `oriented` is the supercell `change` of `crystal`, turned.
    pub fn new(crystal: &Reduced, oriented: &Crystal, change: &IMat3) -> Self {
        let primitive = oriented.basis * inverse(&real(change));
        let turn = primitive * inverse(&crystal.cell.basis);
        Self {
            kind: (crystal.group.number, crystal.cell.formula()),
            primitive,
            conventional: turn * crystal.conventional(),
            rotations: crystal.proper_rotations().iter().map(|rotation| turn * rotation * turn.transpose()).collect(),
        }
    }
}

/// The misorientation of two unstrained grains of one crystal, and their Σ if they have a coincidence lattice.
pub fn boundary(grains: Stacked<&Grain>, stack: &Stack) -> Option<(Misorientation, Option<usize>)> {
    // Both in the lower grain's frame.
    let placed = |own: fn(&Grain) -> Mat3| {
        Stacked::from_fn(|level: Level| inverse(&stack.maps.lower) * stack.maps[level] * own(grains[level]))
    };
    let cells = placed(|grain| grain.conventional);
    let turn = cells.upper * inverse(&cells.lower);
    let turn = turn * turn.determinant().signum();
    let is_rigid = (turn.tr_mul(&turn) - Mat3::identity()).amax() < SAME_LATTICE;
    if grains.lower.kind != grains.upper.kind || !is_rigid {
        return None;
    }
    let least =
        grains.lower.rotations.iter().map(|rotation| turn * rotation).max_by_key(|turn| coarse(turn.trace()))?;
    Some((misorientation(&least, grains.lower), sigma(&placed(|grain| grain.primitive))))
}

fn misorientation(turn: &Mat3, grain: &Grain) -> Misorientation {
    let rotation = nalgebra::UnitQuaternion::from_rotation_matrix(&nalgebra::Rotation3::from_matrix_unchecked(*turn));
    let axis = rotation.axis().filter(|_| rotation.angle() > SAME_LATTICE).map_or(Vec3::z(), |axis| axis.into_inner());
    let equal = grain.rotations.iter().flat_map(|rotation| [rotation * axis, -rotation * axis]);
    let equal = equal.map(|axis| Indices::of_direction(&axis, &grain.conventional).nearest);
    let axis = Indices::usual_form(equal).unwrap_or_default();
    Misorientation { axis, angle_deg: to_decimals(4, rotation.angle().to_degrees()) }
}

/// The index of the two lattices' common sublattice.
fn sigma(lattices: &Stacked<Mat3>) -> Option<usize> {
    let between = inverse(&lattices.lower) * lattices.upper;
    let is_whole = |&times: &i64| (between * times as f64).iter().all(|x| (x - x.round()).abs() < WHOLE / times as f64);
    let denominator = (1..=LARGEST_DENOMINATOR).find(is_whole)?;
    Some(Correspondence::new(rounded(&(between * denominator as f64)), denominator).index() as usize)
}
