//! The orientation relationships that have names, and the one that a user has observed.

use super::orientation::misorientation;
use super::{habit, habits};
use crate::crystal::Reduced;
use crate::crystal::indices::{parse, three_axis};
use crate::math::{IVec3, Mat3, Polar, Vec3, inverse, real};
use crate::sides::Ends;

/// A crystal's lattice type, and a plane and a direction in its conventional cell.
type PlaneAndDirection = (&'static str, [i64; 3], [i64; 3]);

pub struct Relationship {
    pub name: &'static str,
    sides: [PlaneAndDirection; 2],
}

const fn named(name: &'static str, one: PlaneAndDirection, other: PlaneAndDirection) -> Relationship {
    Relationship { name, sides: [one, other] }
}

pub const KNOWN: [Relationship; 7] = [
    named("Bain", ("cF", [0, 0, 1], [1, 1, 0]), ("cI", [0, 0, 1], [1, 0, 0])),
    named("Kurdjumov–Sachs", ("cF", [1, 1, 1], [-1, 0, 1]), ("cI", [0, 1, 1], [-1, -1, 1])),
    named("Nishiyama–Wassermann", ("cF", [1, 1, 1], [1, -1, 0]), ("cI", [0, 1, 1], [1, 0, 0])),
    named("Pitsch", ("cF", [0, 1, 0], [1, 0, 1]), ("cI", [1, 0, 1], [-1, 1, 1])),
    named("Burgers", ("hP", [0, 0, 1], [1, 0, 0]), ("cI", [1, 1, 0], [-1, 1, 1])),
    named("Pitsch–Schrader", ("hP", [0, 0, 1], [1, 0, 0]), ("cI", [1, 1, 0], [0, 0, 1])),
    named("Shoji–Nishiyama", ("hP", [0, 0, 1], [1, 0, 0]), ("cF", [1, 1, 1], [1, -1, 0])),
];

/// The frame of a plane and a direction in it, given by their indices.
fn frame(crystal: &Reduced, plane: &IVec3, direction: &IVec3) -> Mat3 {
    let cell = crystal.conventional();
    let normal = (inverse(&cell).transpose() * real(plane)).normalize();
    habit::frame(normal, (cell * real(direction)).normalize())
}

impl Relationship {
    /// The turn from the final crystal's frame to the initial one's, if they have its lattices.
    pub fn rotation(&self, [initial, last]: [&Reduced; 2]) -> Option<Mat3> {
        let of = |crystal: &Reduced, (lattice, plane, direction): PlaneAndDirection| {
            (crystal.bravais == lattice).then(|| frame(crystal, &plane.into(), &direction.into()))
        };
        let [one, other] = self.sides;
        let between = |first: PlaneAndDirection, second: PlaneAndDirection| {
            Some(of(initial, first)? * of(last, second)?.transpose())
        };
        between(one, other).or_else(|| between(other, one))
    }

    /// Whether `text` is its name, with any dash or none, or the initials of its two names.
    fn is_called(&self, text: &str) -> bool {
        let letters = |text: &str| text.chars().filter(char::is_ascii_alphanumeric).collect::<String>();
        let initials: String = self.name.chars().filter(char::is_ascii_uppercase).collect();
        let names = [letters(self.name), initials];
        names.iter().any(|name| name.len() > 1 && name.eq_ignore_ascii_case(&letters(text)))
    }
}

/// A relationship that mechanisms are measured against.
pub struct Observed {
    /// Each turn from the final crystal's frame to the initial one's that it may mean.
    turns: Vec<Mat3>,
    rotations: Ends<Vec<Mat3>>,
}

impl Observed {
    /// From a name, or from text such as `(111)||(011) [-101]||[-1-11]`.
    pub fn parse(text: &str, ends: Ends<&Reduced>) -> Result<Self, String> {
        let crystals = ends.both();
        let turns =
            match KNOWN.iter().find(|known| known.is_called(text)) {
                Some(known) => vec![known.rotation(crystals).ok_or_else(|| {
                let ([one, other], [initial, last]) = (known.sides.map(|side| side.0), crystals.map(|c| &c.bravais));
let name = known.name;
format!("{name} relates the lattices {one} and {other}, and these are {initial} and {last}\n  {BY_INDICES}")
            })?],
                None => parallel(text, crystals)?,
            };
        Ok(Self { turns, rotations: ends.map(Reduced::proper_rotations) })
    }

    /// The least angle to a deformation's relationship, with no rotation or with a habit plane held still, in degrees.
    pub fn angle_deg(&self, polar: &Polar) -> f64 {
        let own = habits(polar).into_iter().map(|habit| habit.turn).chain([polar.rotation.transpose()]);
        let angles = own.flat_map(|own| self.turns.iter().map(move |turn| misorientation(&self.rotations, turn, &own)));
        angles.fold(f64::MAX, f64::min)
    }
}

const BY_INDICES: &str =
    "give two planes and a direction in each, the initial crystal's first: (111)||(011) [-101]||[-1-11]";

/// The turns that make two planes and two directions parallel. A diffraction pattern does not show their signs.
fn parallel(text: &str, crystals: [&Reduced; 2]) -> Result<Vec<Mat3>, String> {
    let within = |open: char, close: char| -> Vec<&str> {
        text.split(open).skip(1).filter_map(|rest| Some(rest.split_once(close)?.0)).collect()
    };
    let (planes, directions) = (within('(', ')'), within('[', ']'));
    if planes.len() != 2 || directions.len() != 2 {
        let names: Vec<&str> = KNOWN.iter().map(|known| known.name).collect();
        return Err(format!("it is none of {}\n  name one, or {BY_INDICES}", names.join(", ")));
    }
    let of_side = |side: usize| {
        let ((plane, plane_had_four), (named, had_four)) = (parse(planes[side])?, parse(directions[side])?);
        let direction = if had_four { three_axis(&named) } else { named };
        if (plane_had_four || had_four) && !crystals[side].bravais.starts_with('h') {
            return Err(format!("four indices need hexagonal axes, and {} has none", crystals[side].group.symbol));
        } else if plane.dot(&direction) != 0 {
            return Err(format!("[{}] does not lie in ({})", directions[side], planes[side]));
        }
        Ok(frame(crystals[side], &plane, &direction))
    };
    let (initial, last) = (of_side(0)?, of_side(1)?);
    let turn = |(a, b): (f64, f64)| initial * Mat3::from_diagonal(&Vec3::new(a, b, a * b)) * last.transpose();
    Ok([(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)].map(turn).into())
}
