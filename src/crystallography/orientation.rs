//! Orientation relationships: which planes and directions of two crystals are parallel.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::relationship::{KNOWN, Relationship};
use crate::crystal::indices::angle_deg;
use crate::crystal::lattice::{points_within, reduction};
use crate::crystal::sublattice::coprime;
use crate::crystal::{Indices, Reduced};
use crate::math::{Mat3, Vec3, coarse, inverse, real, rows, to_decimals};
use crate::sides::{End, Ends};

/// A relationship takes a known one's name within this angle, in degrees. The nearest one wins. It is
/// half the 5.26° from Kurdjumov–Sachs to Nishiyama–Wassermann or to Pitsch.
const NAMED_WITHIN: f64 = 2.6;
/// A convention: in choosing which planes to quote, twice the density of planes is worth this many degrees.
const SIMPLICITY: f64 = 1.5;
/// Angles are reported to this many decimals of a degree.
const ANGLE_PLACES: i32 = 4;
// Budgets for the planes and directions that may be quoted.
/// They are sought up to this many times the edge of a cube with the cell's volume, and a little past the cell's longest vector.
const SIMPLE_WITHIN: f64 = 2.2;
const PAST_LONGEST: f64 = 1.01;
/// None is longer than this many times the shortest, and only this many are kept.
const LONGEST_OVER_SHORTEST: f64 = 12.0;
const MOST_SIMPLE: usize = 80;

/// How far a relationship is from a known one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KnownOrientation {
    /// Such as `Kurdjumov–Sachs`.
    pub name: String,
    /// The least rotation between the two, in degrees.
    pub deviation_deg: f64,
}

/// How the final crystal lies against the initial one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Orientation {
    /// The matrix, row by row, that turns a vector of the final file's frame into the initial file's.
    pub rotation: [[f64; 3]; 3],
    /// A simple plane of the initial crystal, and the final crystal's that is nearly parallel.
    pub planes: [[i64; 3]; 2],
    /// The angle between those planes, in degrees.
    pub plane_angle_deg: f64,
    /// A nearly parallel direction in each of them.
    pub directions: [[i64; 3]; 2],
    /// The angle between those directions, in degrees.
    pub direction_angle_deg: f64,
    /// The name of the known relationship within 2.6°, if there is one.
    pub name: Option<String>,
    /// The angle to the named one, in degrees.
    pub deviation_deg: Option<f64>,
    /// Every known relationship between these two lattice types, nearest first.
    pub known: Vec<KnownOrientation>,
    /// The angle to the relationship that was given as `orientation`, in degrees.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub observed_angle_deg: Option<f64>,
}

impl Orientation {
    /// The angle to the observed relationship, or else to the nearest known one, in degrees; 180 if these lattices have none.
    pub(crate) fn off_expected(&self) -> f64 {
        self.observed_angle_deg.or(self.known.first().map(|known| known.deviation_deg)).unwrap_or(180.0)
    }
}

/// The shortest vectors of a lattice that are no multiple of another, each with its length in units
/// of the shortest.
fn simplest(basis: &Mat3) -> Vec<(Vec3, f64)> {
    let basis = basis * real(&reduction(basis));
    let (edge, shortest, longest) = (basis.determinant().abs().cbrt(), basis.column(0).norm(), basis.column(2).norm());
    let radius = (SIMPLE_WITHIN * edge).max(PAST_LONGEST * longest).min(LONGEST_OVER_SHORTEST * shortest);
    let points = points_within(&basis, &Vec3::zeros(), radius).into_iter();
    let mut vectors: Vec<Vec3> =
        points.filter(|(index, _)| index.abs().max() > 0 && coprime(index) == *index).map(|(_, v)| v).collect();
    vectors.sort_by_key(|vector| (coarse(vector.norm()), -coarse(vector.sum())));
    vectors.iter().take(MOST_SIMPLE).map(|vector| (vector.normalize(), vector.norm() / shortest)).collect()
}

/// Describes rotations between two given crystals.
pub struct Orienter {
    conventional: Ends<Mat3>,
    normals: Ends<Vec<(Vec3, f64)>>,
    directions: Ends<Vec<(Vec3, f64)>>,
    /// Each lattice's proper rotations, in its own frame.
    rotations: Ends<Vec<Mat3>>,
    known: Vec<(&'static str, Mat3)>,
}

impl Orienter {
    pub fn new(sides: Ends<&Reduced>) -> Self {
        let conventional = sides.map(Reduced::conventional);
        let ideal = |relationship: &Relationship| Some((relationship.name, relationship.rotation(sides.both())?));
        Self {
            conventional,
            normals: sides.map(|side| simplest(&inverse(&side.cell.basis).transpose())),
            directions: sides.map(|side| simplest(&side.cell.basis)),
            rotations: sides.map(Reduced::proper_rotations),
            known: KNOWN.iter().filter_map(ideal).collect(),
        }
    }

    /// The simple directions of one crystal that lie in a plane.
    fn directions_in(&self, end: End, normal: &Vec3) -> Vec<(Vec3, f64)> {
        let simple =
            self.directions[end].iter().filter(|(line, _)| line.dot(normal).abs() < 1e-6).copied().collect_vec();
        // A sparse plane may hold none of the short vectors; it always holds its trace on a face.
        let traces = self.conventional[end].column_iter().map(|axis| normal.cross(&axis));
        let longest = traces.max_by_key(|trace| coarse(trace.norm())).map(|trace| (trace.normalize(), 1.0));
        if simple.is_empty() { Vec::from_iter(longest) } else { simple }
    }

    /// `rotation` turns the final crystal's frame into the initial one's.
    pub fn describe(&self, rotation: &Mat3) -> Orientation {
        let (normals, plane_angle) = most_parallel(&self.normals, rotation);

        let in_plane = Ends::from_fn(|end| self.directions_in(end, &normals[end]));
        let (lines, line_angle) = most_parallel(&in_plane, rotation);

        let deviation = |(name, ideal): &(&str, Mat3)| KnownOrientation {
            name: (*name).into(),
            deviation_deg: misorientation(&self.rotations, ideal, rotation),
        };
        let mut known: Vec<KnownOrientation> = self.known.iter().map(deviation).collect();
        known.sort_by(|a, b| a.deviation_deg.total_cmp(&b.deviation_deg));
        let named = known.first().filter(|nearest| nearest.deviation_deg <= NAMED_WITHIN);
        Orientation {
            rotation: rows(&rotation.transpose()),
            planes: End::BOTH.map(|end| Indices::of_plane(&normals[end], &self.conventional[end]).nearest),
            plane_angle_deg: to_decimals(ANGLE_PLACES, plane_angle),
            directions: End::BOTH.map(|end| Indices::of_direction(&lines[end], &self.conventional[end]).nearest),
            direction_angle_deg: to_decimals(ANGLE_PLACES, line_angle),
            name: named.map(|nearest| nearest.name.clone()),
            deviation_deg: named.map(|nearest| nearest.deviation_deg),
            known,
            observed_angle_deg: None,
        }
    }
}

/// The least angle between two relationships of crystals with these `rotations`, in degrees.
pub fn misorientation(Ends { initial, last }: &Ends<Vec<Mat3>>, one: &Mat3, other: &Mat3) -> f64 {
    // The trace of `a one b otherᵀ` is an inner product, which halves the work.
    let lefts = initial.iter().map(|a| (a * one).tr_mul(other));
    let trace = lefts.flat_map(|left| last.iter().map(move |b| left.dot(b))).fold(-1.0, f64::max);
    to_decimals(ANGLE_PLACES, ((trace - 1.0) / 2.0).clamp(-1.0, 1.0).acos().to_degrees())
}

/// The pair of unit vectors, one from each side, that is best in angle and simplicity, and its angle.
fn most_parallel(Ends { initial, last }: &Ends<Vec<(Vec3, f64)>>, rotation: &Mat3) -> (Ends<Vec3>, f64) {
    let mut best = (f64::INFINITY, Ends::from_fn(|_| Vec3::x()));
    for (b, b_length) in last {
        let turned = rotation * b;
        for (a, a_length) in initial {
            // A chord is as good as an angle here, and much cheaper.
            let score = (a - turned).norm().to_degrees() + SIMPLICITY * (a_length + b_length);
            if score < best.0 - 1e-6 {
                best = (score, Ends { initial: *a, last: *b });
            }
        }
    }
    (best.1, angle_deg(&best.1.initial, &(rotation * best.1.last)))
}
