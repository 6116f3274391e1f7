//! Miller indices of directions and planes.

use serde::{Deserialize, Serialize};

use super::sublattice::coprime;
use crate::math::{IVec3, Mat3, Vec3, inverse, real, rounded, tidy};

/// The largest index tried, and the angle in degrees within which the smallest indices win.
const LARGEST: u8 = 12;
const CLOSE: f64 = 1.0;
/// The largest index that a user may name.
const MAX_INDEX: i64 = 20;

/// A direction `[u v w]` or a plane `(h k l)`, which need not be rational.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Indices {
    /// The indices, scaled so that the smallest sizeable one is 1.
    pub exact: [f64; 3],
    /// The smallest whole indices within 1°, or else the nearest up to 12.
    pub nearest: [i64; 3],
    /// The angle between the two, in degrees.
    pub deviation_deg: f64,
}

/// The angle between two vectors in degrees, accurate near 0 too.
pub fn angle_deg(a: &Vec3, b: &Vec3) -> f64 {
    a.cross(b).norm().atan2(a.dot(b)).to_degrees()
}

/// Reads `1,1,1`, `111`, `1-10`, `11̄0`, `(1 -1 0)` and `0001`: three indices, and whether a fourth was given.
pub fn parse(text: &str) -> Result<(IVec3, bool), String> {
    let bare = text.trim().trim_matches(['(', ')', '{', '}', '[', ']', '<', '>']).replace(['−', '–'], "-");
    let bare = bars_as_signs(&bare);
    let words: Vec<&str> = match bare.contains([',', ' ']) {
        true => bare.split([',', ' ']).filter(|word| !word.is_empty()).collect(),
        false => bare.split_inclusive(|c: char| c != '-').collect(),
    };
    let indices: Option<Vec<i64>> = words.iter().map(|word| word.parse::<i32>().ok().map(i64::from)).collect();
    let (three, had_four) = match indices.as_deref() {
        Some(&[h, k, l]) => (IVec3::new(h, k, l), false),
        Some(&[h, k, i, l]) if i == -(h + k) => (IVec3::new(h, k, l), true),
        Some(&[_, _, _, _]) => return Err("of four indices h k i l, the third must be −(h + k)".into()),
        _ => return Err("write three or four whole indices, such as 1,1,1 or 111 or 1,-1,0 or 0001".into()),
    };
    match three.abs().max() {
        0 => Err("that is no plane or direction; at least one index must differ from 0".into()),
        ..=MAX_INDEX => Ok((three, had_four)),
        _ => Err(format!("the limit for an index is {MAX_INDEX}")),
    }
}

/// A digit with a bar over it, as text that is copied from a paper has it, becomes a negative one.
fn bars_as_signs(text: &str) -> String {
    const COMBINING_BARS: [char; 2] = ['\u{304}', '\u{305}'];
    let mut plain = String::new();
    for next in text.chars() {
        if COMBINING_BARS.contains(&next) && plain.ends_with(|last: char| last.is_ascii_digit()) {
            plain.insert(plain.len() - 1, '-');
        } else {
            plain.push(next);
        }
    }
    plain
}

/// The direction `[u v w]` that is `[U V T W]` on hexagonal axes, given `U`, `V` and `W`.
pub fn three_axis(named: &IVec3) -> IVec3 {
    IVec3::new(2 * named.x + named.y, named.x + 2 * named.y, named.z)
}

impl Indices {
    /// Of indices that symmetry makes equal, those that people write: the fewest negative, and the largest first.
    pub(crate) fn usual_form(equal: impl IntoIterator<Item = [i64; 3]>) -> Option<[i64; 3]> {
        equal.into_iter().max_by_key(|indices| (indices.iter().filter(|&&index| index >= 0).count(), *indices))
    }

    /// The indices of a Cartesian `vector` in the cell `basis`.
    pub(crate) fn of_direction(vector: &Vec3, basis: &Mat3) -> Self {
        let raw = inverse(basis) * vector;
        let unit = raw / raw.amax();
        let whole = |largest: u8| coprime(&rounded(&(unit * f64::from(largest))));
        let tried = (1..=LARGEST).map(whole).map(|nearest| (angle_deg(vector, &(basis * real(&nearest))), nearest));
        let (deviation, nearest) = tried
            .reduce(|best, next| if best.0 > CLOSE && next.0 < best.0 - 1e-9 { next } else { best })
            .unwrap_or_default();
        let smallest = unit.iter().map(|x| x.abs()).filter(|&x| x > 0.08).fold(1.0, f64::min);
        Self { exact: (unit / smallest).map(tidy).into(), nearest: nearest.into(), deviation_deg: tidy(deviation) }
    }

    /// The indices of the plane with a Cartesian `normal`.
    pub(crate) fn of_plane(normal: &Vec3, basis: &Mat3) -> Self {
        Self::of_direction(normal, &inverse(basis).transpose())
    }
}
