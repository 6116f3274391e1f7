//! The orientation relationships that have names, and the one that a user has observed.

use itertools::iproduct;

use super::orientation::misorientation;
use super::{Crystallography, habit, habits};
use crate::crystal::Reduced;
use crate::crystal::indices::{parse, three_axis};
use crate::math::{IVec3, Mat3, Polar, Vec3, inverse, real};
use crate::sides::Ends;

/// A convention: a body-centred tetragonal cell whose c/a is this near 1 is steel's martensite, which reaches 1.08 at 1.8% of carbon.
const MARTENSITE_TETRAGONALITY: f64 = 0.1;

/// A crystal's lattice type, and a plane and a direction in its conventional cell.
type PlaneAndDirection = (&'static str, [i64; 3], [i64; 3]);

pub struct Relationship {
    pub name: &'static str,
    sides: [PlaneAndDirection; 2],
}

const fn named(name: &'static str, one: PlaneAndDirection, other: PlaneAndDirection) -> Relationship {
    Relationship { name, sides: [one, other] }
}

/// Those between cF and cI have the axis of Bain's compression as the c of cI, so that they hold for tetragonal martensite too.
pub const KNOWN: [Relationship; 8] = [
    named("Bain", ("cF", [0, 0, 1], [1, 1, 0]), ("cI", [0, 0, 1], [1, 0, 0])),
    named("Kurdjumov–Sachs", ("cF", [1, 1, 1], [-1, 0, 1]), ("cI", [0, 1, 1], [-1, -1, 1])),
    named("Nishiyama–Wassermann", ("cF", [1, 1, 1], [1, -1, 0]), ("cI", [0, 1, 1], [1, 0, 0])),
    named("Greninger–Troiano", ("cF", [1, 1, 1], [-12, -5, 17]), ("cI", [0, 1, 1], [-7, -17, 17])),
    named("Pitsch", ("cF", [0, 1, 0], [1, 0, 1]), ("cI", [1, -1, 0], [1, 1, 1])),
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

fn is_nearly_bcc(crystal: &Reduced) -> bool {
    let cell = crystal.conventional();
    crystal.bravais == "tI" && (cell.column(2).norm() / cell.column(0).norm() - 1.0).abs() <= MARTENSITE_TETRAGONALITY
}

impl Relationship {
    /// The turn from the final crystal's frame to the initial one's, if they have its lattices.
    pub fn rotation(&self, [initial, last]: [&Reduced; 2]) -> Option<Mat3> {
        let [one, other] = self.sides;
        let of = |crystal: &Reduced, (lattice, plane, direction): PlaneAndDirection| {
            let fits = crystal.bravais == lattice || (lattice == "cI" && one.0 == "cF" && is_nearly_bcc(crystal));
            fits.then(|| frame(crystal, &plane.into(), &direction.into()))
        };
        let between = |first: PlaneAndDirection, second: PlaneAndDirection| {
            Some(of(initial, first)? * of(last, second)?.transpose())
        };
        between(one, other).or_else(|| between(other, one))
    }

    /// The error for crystals that do not have its lattices.
    fn wrong_lattices(&self, crystals: [&Reduced; 2]) -> String {
        let ([one, other], [initial, last]) = (self.sides.map(|side| side.0), crystals.map(|one| &one.bravais));
        format!(
            "{} relates the lattices {one} and {other}, and these are {initial} and {last}\n  {BY_INDICES}",
            self.name
        )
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
        let turns = match KNOWN.iter().find(|known| known.is_called(text)) {
            Some(known) => vec![known.rotation(crystals).ok_or_else(|| known.wrong_lattices(crystals))?],
            None => parallel(text, ends)?,
        };
        Ok(Self { turns, rotations: ends.map(Reduced::proper_rotations) })
    }

    /// The least angle to a deformation's relationship, with no rotation or with a habit plane held still, in degrees.
    pub fn angle_deg(&self, polar: &Polar) -> f64 {
        let own = habits(polar).into_iter().map(|habit| habit.turn).chain([polar.rotation.transpose()]);
        let angles = own.flat_map(|own| self.turns.iter().map(move |turn| misorientation(&self.rotations, turn, &own)));
        angles.fold(f64::MAX, f64::min)
    }

    /// Gives each relationship of a mechanism, twinned or not, its angle to this one.
    pub fn measure(&self, c: &mut Crystallography) {
        let untwinned = c.habit_planes.iter_mut().map(|plane| &mut plane.orientation);
        let twinned = c.twinned.iter_mut().flatten().map(|plate| &mut plate.orientation);
        for orientation in untwinned.chain(twinned).chain([&mut c.rotation_free]) {
            let own = Mat3::from(orientation.rotation).transpose();
            let angles = self.turns.iter().map(|turn| misorientation(&self.rotations, turn, &own));
            orientation.observed_angle_deg = angles.reduce(f64::min);
        }
    }
}

const BY_INDICES: &str =
    "give two planes and a direction in each, the initial crystal's first: {111}||{011} <110>||<111>";

/// Indices as a user wrote them, and whether their brackets stand for all that symmetry makes equal.
struct Bracketed<'a> {
    indices: &'a str,
    is_form: bool,
}

/// What stands between one of the `single` brackets, or one of those of a `form`, in the order of the text.
fn bracketed<'a>(text: &'a str, single: [char; 2], form: [&[char]; 2]) -> Vec<Bracketed<'a>> {
    let closed = |(start, open): (usize, char)| {
        let (rest, is_form) = (&text[start + open.len_utf8()..], form[0].contains(&open));
        let end = if is_form { rest.find(form[1]) } else { rest.find(single[1]).filter(|_| open == single[0]) };
        Some(Bracketed { indices: &rest[..end?], is_form })
    };
    text.char_indices().filter_map(closed).collect()
}

/// The frames that a plane and a direction may mean. If either is a form, any equal direction that lies in the plane will do.
fn frames(crystal: &Reduced, plane: &Bracketed, direction: &Bracketed) -> Result<Vec<Mat3>, String> {
    let ((normal, plane_had_four), (named, had_four)) = (parse(plane.indices)?, parse(direction.indices)?);
    let line = if had_four { three_axis(&named) } else { named };
    if (plane_had_four || had_four) && !crystal.bravais.starts_with('h') {
        return Err(format!("four indices need hexagonal axes, and {} has none\n  {BY_INDICES}", crystal.group.symbol));
    }
    let (is_form, Bracketed { indices: plane, .. }) = (plane.is_form || direction.is_form, plane);
    let lines = if is_form { crystal.equal_directions(&line) } else { vec![line] };
    let in_plane = lines.iter().filter(|line| normal.dot(line) == 0);
    match in_plane.map(|line| frame(crystal, &normal, line)).collect::<Vec<_>>() {
        frames if !frames.is_empty() => Ok(frames),
        _ if is_form => Err(format!("no <{}> lies in a {{{plane}}} plane", direction.indices)),
        _ => Err(format!(
            "[{}] does not lie in ({plane}); write <{0}> for any equal direction that does",
            direction.indices
        )),
    }
}

/// The turns that make two planes and two directions parallel. A diffraction pattern does not show their signs.
fn parallel(text: &str, crystals: Ends<&Reduced>) -> Result<Vec<Mat3>, String> {
    let planes = bracketed(text, ['(', ')'], [&['{'], &['}']]);
    let directions = bracketed(text, ['[', ']'], [&['<', '⟨', '〈', '‹'], &['>', '⟩', '〉', '›']]);
    let ([plane, last_plane], [direction, last_direction]) = (&planes[..], &directions[..]) else {
        let (planes, directions) = (planes.len(), directions.len());
        if planes + directions > 0 {
            return Err(format!(
                "it gives {planes} of the two planes and {directions} of the two directions that fix an orientation\n  {BY_INDICES}"
            ));
        }
        let names: Vec<&str> = KNOWN.iter().map(|known| known.name).collect();
        return Err(format!("it is none of {}\n  name one, or {BY_INDICES}", names.join(", ")));
    };
    let (initial, last) =
        (frames(crystals.initial, plane, direction)?, frames(crystals.last, last_plane, last_direction)?);
    let (rotations, mut turns) = (crystals.map(Reduced::proper_rotations), Vec::new());
    for (initial, last, a, b) in iproduct!(initial, last, [1.0, -1.0], [1.0, -1.0]) {
        let turn = initial * Mat3::from_diagonal(&Vec3::new(a, b, a * b)) * last.transpose();
        if turns.iter().all(|known| misorientation(&rotations, known, &turn) > 0.0) {
            turns.push(turn);
        }
    }
    Ok(turns)
}
