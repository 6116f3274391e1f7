//! Twinned martensite, by the theory of Ball and James, Arch. Rational Mech. Anal. 100, 13 (1987).
//!
//! Two deformations `F` and `G` can meet on a plane with the normal `n` if `Q F − G = a ⊗ n` for some rotation `Q`. That
//! has two solutions if the middle stretch of `F G⁻¹` is 1, and else none. It is solved twice:
//!
//! 1. between the stretch `U` and another variant `V = R U Rᵀ`, where `R` is a rotation of the parent. That is a *twin*.
//! 2. between the parent and fine layers of both, `U + λ a ⊗ n`, where `λ` is the share of `V`. That is the *habit plane*.

use serde::{Deserialize, Serialize};

use super::orientation::Orienter;
use super::{Orientation, SAME_STRETCH, positive};
use crate::crystal::{Indices, Reduced};
use crate::math::{Mat3, Polar, Vec3, coarse, inverse};
use crate::sides::Ends;

/// A middle stretch this near 1 is 1. Both crystals are exactly symmetric, so only rounding is left.
const COMPATIBLE: f64 = 1e-6;
/// Two unit vectors, shears or shares that agree to this are one. It is about 0.06°.
const SAME_SOLUTION: f64 = 1e-3;

/// Two variants that can meet on a plane.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Twin {
    /// `I` if a mirror of the initial crystal relates them, `II` if a twofold axis along the shear does, `compound` if both
    /// do, and else `other`.
    pub twin_type: String,
    /// The plane between them, in the initial crystal.
    pub twin_plane: Indices,
    /// The same plane in the final crystal: K₁.
    pub final_twin_plane: Indices,
    /// The direction of the shear in the final crystal: η₁.
    pub final_twin_direction: Indices,
    /// The size of that shear.
    pub twin_shear: f64,
}

/// Fine layers of two variants that meet the initial crystal on a plane with no strain.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TwinnedMartensite {
    /// The two variants. The mechanism itself is the one that has the greater share.
    #[serde(flatten)]
    pub twin: Twin,
    /// The share of the lesser variant.
    pub twin_fraction: f64,
    /// In the initial crystal.
    pub habit_plane: Indices,
    /// The size of `b` in the plate's deformation `I + b ⊗ m`, where `m` is the habit plane's unit normal.
    pub shape_strain: f64,
    /// The direction of `b`, in the initial crystal.
    pub shape_direction: Indices,
    /// Of the greater variant.
    pub orientation: Orientation,
}

/// A solution of `Q F − G = shear ⊗ normal`, with a unit normal.
#[derive(Clone, Copy)]
struct RankOne {
    shear: Vec3,
    normal: Vec3,
}

impl RankOne {
    fn matrix(&self) -> Mat3 {
        self.shear * self.normal.transpose()
    }

    /// Whether one of the `rotations` makes the other of it.
    fn is_like(&self, other: &Self, rotations: &[Mat3]) -> bool {
        let is_image = |turn: &Mat3| {
            (turn * self.matrix() * turn.transpose() - other.matrix()).norm() < SAME_SOLUTION * self.shear.norm()
        };
        rotations.iter().any(is_image)
    }
}

/// The two planes on which `one` can meet `other`, or none.
///
/// `one · other⁻¹` has the stretches `s₁ ≤ 1 ≤ s₃` along `e₁` and `e₃`. It keeps all lengths in the planes whose normals are
/// `√(s₃² − 1) e₃ ± √(1 − s₁²) e₁`, and a rotation brings such a plane back. What is left moves only the normal.
fn rank_one(one: &Mat3, other: &Mat3) -> Vec<RankOne> {
    let relative = Polar::of(&(one * inverse(other)));
    let [low, middle, high] = relative.stretches;
    if (middle - 1.0).abs() > COMPATIBLE || high - low < SAME_STRETCH {
        return Vec::new();
    }
    let (stretch, axis) = (relative.stretch(), |k: usize| Vec3::from(relative.axes.column(k)));
    let solution = |sign: f64| {
        let along = |stretch: f64| (stretch * stretch - 1.0).abs().sqrt();
        let normal = (axis(2) * along(high) + axis(0) * along(low) * sign).normalize();
        let in_plane = [axis(1), normal.cross(&axis(1))];
        let frame = |[a, b]: [Vec3; 2]| Mat3::from_columns(&[a, b, a.cross(&b)]);
        let back = frame(in_plane) * frame(in_plane.map(|line| (stretch * line).normalize())).transpose();
        let (shear, reference) = (back * stretch * normal - normal, other.tr_mul(&normal));
        let unit = positive(reference.normalize());
        RankOne { shear: shear * reference.dot(&unit), normal: unit }
    };
    vec![solution(1.0), solution(-1.0)]
}

/// The lesser share of a twin at which the layers' middle stretch can be 1.
///
/// Let `C(λ)` be `FᵀF` of `F = U + λ a ⊗ n`. Then `g(λ) = det(C − I)` is quadratic in `λ`, and is equal at 0 and at 1, where `F` is
/// a variant. So `g = g(0) + 4 λ (1 − λ) (g(½) − g(0))`, and its roots are `λ` and `1 − λ`.
fn lesser_share(stretch: &Mat3, twin: &RankOne) -> Option<f64> {
    let excess = |share: f64| {
        let layers = stretch + twin.matrix() * share;
        (layers.tr_mul(&layers) - Mat3::identity()).determinant()
    };
    let product = excess(0.0) / (excess(0.0) - excess(0.5));
    (0.0..=1.0).contains(&product).then(|| (1.0 - (1.0 - product).sqrt()) / 2.0)
}

/// The variants of one stretch, and how they can twin.
pub struct Twinning<'a> {
    crystals: Ends<&'a Reduced>,
    polar: &'a Polar,
    /// The initial crystal's rotations, and those of them that keep the stretch.
    rotations: Vec<Mat3>,
    keeping: Vec<Mat3>,
}

impl<'a> Twinning<'a> {
    pub fn new(crystals: Ends<&'a Reduced>, polar: &'a Polar) -> Self {
        let (rotations, stretch) = (crystals.initial.proper_rotations(), polar.stretch());
        let keeps = |turn: &&Mat3| (*turn * stretch * turn.transpose() - stretch).amax() < COMPATIBLE;
        Self { crystals, polar, keeping: rotations.iter().filter(keeps).copied().collect(), rotations }
    }

    /// Each way for another variant to meet this one, but none that symmetry makes of another, and that variant.
    fn twin_pairs(&self) -> Vec<(RankOne, Mat3)> {
        let (stretch, mut found) = (self.polar.stretch(), Vec::<(RankOne, Mat3)>::new());
        for variant in self.rotations.iter().map(|turn| turn * stretch * turn.transpose()) {
            for twin in rank_one(&variant, &stretch) {
                if !found.iter().any(|(known, _)| known.is_like(&twin, &self.keeping)) {
                    found.push((twin, variant));
                }
            }
        }
        found
    }

    fn describe(&self, twin: &RankOne, variant: &Mat3) -> Twin {
        let (stretch, cells) = (self.polar.stretch(), self.crystals.map(Reduced::conventional));
        let is_twofold_axis = |axis: Vec3| {
            let half_turn = axis * axis.transpose() * 2.0 - Mat3::identity();
            self.rotations.iter().any(|turn| (turn - half_turn).amax() < SAME_SOLUTION)
                && (half_turn * stretch * half_turn - variant).amax() < SAME_STRETCH
        };
        let twin_type = match [twin.normal, (inverse(&stretch) * twin.shear).normalize()].map(is_twofold_axis) {
            [true, true] => "compound",
            [true, false] => "I",
            [false, true] => "II",
            [false, false] => "other",
        };
        let stretched_normal = inverse(&stretch) * twin.normal;
        Twin {
            twin_type: twin_type.into(),
            twin_plane: Indices::of_plane(&twin.normal, &cells.initial),
            final_twin_plane: Indices::of_plane(&(self.polar.rotation * stretched_normal), &cells.last),
            final_twin_direction: Indices::of_direction(&(self.polar.rotation * twin.shear), &cells.last),
            twin_shear: twin.shear.norm() * stretched_normal.norm(),
        }
    }

    /// The distinct twins, and the distinct habit planes that they give, by rising shape strain. A stretch that has an invariant plane
    /// needs no twins, and gets no such planes.
    pub fn solutions(&self) -> (Vec<Twin>, Vec<TwinnedMartensite>) {
        let (stretch, cell) = (self.polar.stretch(), self.crystals.initial.conventional());
        let is_invariant = (self.polar.stretches[1] - 1.0).abs() < SAME_STRETCH;
        let (mut twins, mut plates) = (Vec::<(Twin, Vec3)>::new(), Vec::<(TwinnedMartensite, RankOne)>::new());
        let orienter = std::cell::LazyCell::new(|| Orienter::new(self.crystals));
        for (connection, variant) in self.twin_pairs() {
            let twin = self.describe(&connection, &variant);
            let is_same = |(known, normal): &(Twin, Vec3)| {
                let is_image = |turn: &Mat3| (turn * normal).cross(&connection.normal).norm() < SAME_SOLUTION;
                (known.twin_shear - twin.twin_shear).abs() < COMPATIBLE && self.rotations.iter().any(is_image)
            };
            if !twins.iter().any(is_same) {
                twins.push((twin.clone(), connection.normal));
            }
            let Some(twin_fraction) = lesser_share(&stretch, &connection).filter(|_| !is_invariant) else { continue };
            let layers = stretch + connection.matrix() * twin_fraction;
            for habit in rank_one(&layers, &Mat3::identity()) {
                let is_known = |(known, plate): &(TwinnedMartensite, RankOne)| {
                    (known.twin_fraction - twin_fraction).abs() < COMPATIBLE && plate.is_like(&habit, &self.rotations)
                };
                if plates.iter().any(is_known) {
                    continue;
                }
                let rigid = (Mat3::identity() + habit.matrix()) * inverse(&layers);
                let plate = TwinnedMartensite {
                    twin: twin.clone(),
                    twin_fraction,
                    habit_plane: Indices::of_plane(&habit.normal, &cell),
                    shape_strain: habit.shear.norm(),
                    shape_direction: Indices::of_direction(&habit.shear, &cell),
                    orientation: orienter.describe(&(rigid * self.polar.rotation.transpose())),
                };
                plates.push((plate, habit));
            }
        }
        twins.sort_by_key(|(twin, _)| coarse(twin.twin_shear));
        // The two planes of one twin have one shape strain. That which is nearer to a known relationship comes first.
        plates.sort_by_key(|(plate, _)| {
            [plate.shape_strain, plate.twin_fraction, plate.orientation.off_expected()].map(coarse)
        });
        (twins.into_iter().map(|(twin, _)| twin).collect(), plates.into_iter().map(|(plate, _)| plate).collect())
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::testing::random_vector;

    #[test]
    fn a_planted_rank_one_connection_is_one_of_the_two_solutions() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(0);
        for _ in 0..50 {
            let other = Mat3::identity() + Mat3::from_fn(|_, _| rng.random_range(-0.2..0.2));
            let planted = random_vector(&mut rng, 0.3) * random_vector(&mut rng, 1.0).normalize().transpose();
            let one = nalgebra::Rotation3::new(random_vector(&mut rng, 3.0)).matrix() * (other + planted);
            let found = rank_one(&one, &other);
            assert!(found.iter().any(|solution| (solution.matrix() - planted).amax() < 1e-9));
            for met in found.iter().map(|solution| other + solution.matrix()) {
                assert!((met.tr_mul(&met) - one.tr_mul(&one)).amax() < 1e-9);
            }
        }
    }
}
