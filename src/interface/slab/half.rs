//! One side of a slab: how deep it goes, and with which layer its free face ends.

use itertools::Itertools;

use super::SlabOptions;
use crate::chemistry::{bonds, charges, ion_kinds};
use crate::crystal::{Crystal, symmetry};
use crate::error::{Error, Result};
use crate::interface::Termination;
use crate::interface::surface::{LEAST_DIPOLE, SAME_PLACE, centres, formula, sites, words};
use crate::math::{IVec3, Vec3, coarse};
use crate::sides::{Side, Sides};

/// By default each half is whole repeats of at least this much, in Å.
const DEFAULT_THICKNESS: f64 = 10.0;
/// A free face is named by the atoms this near its outermost one, in Å, as a termination is by default.
const FACE_LAYER: f64 = 0.5;

#[derive(Clone)]
pub struct SlabHalf<'a> {
    pub termination: &'a Termination,
    pub repeat: Crystal,
    /// How many copies of each atom of the repeat it has, from the interface down. They differ by one at most.
    pub copies: Vec<usize>,
}

/// The first or the last of a flag's values, for the substrate or the film.
fn of_side<T: Copy>(values: &[T], side: Side) -> Option<T> {
    Sides { substrate: values.first(), film: values.last() }[side].copied()
}

impl<'a> SlabHalf<'a> {
    /// `None` if the termination is damaged.
    pub fn whole_repeats(termination: &'a Termination, side: Side, options: &SlabOptions) -> Option<Self> {
        let (repeat, spacing) = (termination.repeat()?, termination.spacing());
        let own_thickness = -termination.lowest().z * spacing;
        let repeats = match (of_side(&options.layers, side), of_side(&options.thickness, side)) {
            _ if termination.sheet => 1,
            (Some(layers), _) => layers,
            (_, Some(thickness)) => 1 + ((thickness - own_thickness - SAME_PLACE) / spacing).ceil() as usize,
            _ => (DEFAULT_THICKNESS / spacing).ceil() as usize,
        };
        Some(Self { termination, copies: vec![repeats; repeat.len()], repeat })
    }

    /// Grown by a part of a repeat, where the options ask for another free face.
    pub fn with_free_face(self, side: Side, options: &SlabOptions) -> Result<Self> {
        match options.free_faces()[side] {
            Some(name) => self.ending_in(name, side),
            None if options.symmetric => self.symmetric(side),
            None => Ok(self),
        }
    }

    /// Each atom's number in the repeat, the number of its repeat from the interface, and its place in Å.
    pub fn atoms(&self) -> impl Iterator<Item = (usize, usize, Vec3)> {
        let place = |atom: usize, depth: usize| self.repeat.basis * (self.repeat.frac[atom] - Vec3::z() * depth as f64);
        self.copies
            .iter()
            .enumerate()
            .flat_map(move |(atom, &copies)| (0..copies).map(move |depth| (atom, depth, place(atom, depth))))
    }

    /// The repeat that has the last copy of each atom, and how many whole repeats lie above it.
    fn last_repeat(&self) -> (Termination, usize) {
        let fewest = self.copies.iter().copied().min().unwrap_or(1);
        let lowered = |(frac, copies): (&Vec3, &usize)| (frac - Vec3::z() * (copies - fewest) as f64).into();
        let frac = self.repeat.frac.iter().zip(&self.copies).map(lowered).collect();
        (Termination { frac, ..self.termination.clone() }, fewest - 1)
    }

    /// The atom farthest from the interface, in Å. It is the origin of the underside.
    pub fn far_atom(&self) -> Vec3 {
        let (last, above) = self.last_repeat();
        self.repeat.basis * (last.lowest() - Vec3::z() * above as f64)
    }

    /// The geometry of its free face, turned about x to face up.
    pub fn underside(&self) -> Termination {
        self.last_repeat().0.underside()
    }

    /// Such as `SrO`.
    pub fn free_face(&self) -> String {
        let lowest = self.far_atom().z + FACE_LAYER + SAME_PLACE;
        let layer = self
            .atoms()
            .filter(|(.., place)| place.z <= lowest)
            .map(|(atom, _, place)| (self.repeat.species[atom], place));
        formula(&layer.collect_vec())
    }

    fn charges(&self) -> Vec<f64> {
        charges(&self.repeat, &ion_kinds(&self.repeat, &bonds(&self.repeat, &[])))
    }

    /// The formal charge of one surface cell. Whole repeats have none.
    pub fn charge(&self) -> f64 {
        if self.copies.iter().all_equal() {
            return 0.0;
        }
        self.charges().iter().zip(&self.copies).map(|(charge, &copies)| charge * copies as f64).sum()
    }

    /// Whether it has a dipole about its middle, by formal charges.
    pub fn is_polar(&self) -> bool {
        if self.copies.iter().all_equal() {
            return self.termination.polar == Some(true);
        }
        let (charges, middle) = (self.charges(), self.far_atom().z / 2.0);
        let dipole: f64 = self.atoms().map(|(atom, _, place)| charges[atom] * (place.z - middle)).sum();
        dipole.abs() > LEAST_DIPOLE * self.termination.basis().determinant() * self.copies[0] as f64
    }

    /// Itself, and then with one more plane of atoms or of whole molecules at a time, short of another repeat.
    fn thicker(&self) -> Vec<Self> {
        if self.termination.sheet {
            return vec![self.clone()];
        }
        let arms = if self.termination.cuts_molecules { None } else { Some(centres(&sites(&self.repeat, false))) };
        let depth = |atom: usize| arms.as_ref().map_or(0.0, |arms| arms[atom].1.z) - self.repeat.position(atom).z;
        let depths = (0..self.repeat.len()).map(depth).collect_vec();
        let planes = depths.iter().copied().sorted_by(f64::total_cmp).dedup_by(|a, b| b - a < SAME_PLACE);
        let above = |plane: f64| {
            let copies = self
                .copies
                .iter()
                .zip(&depths)
                .map(|(copies, &depth)| copies + usize::from(depth < plane - SAME_PLACE / 2.0));
            Self { copies: copies.collect(), ..self.clone() }
        };
        planes.map(above).collect()
    }

    fn ending_in(self, name: &str, side: Side) -> Result<Self> {
        let choices = self.thicker();
        // The order of the elements is free: `OSr` is `SrO`.
        let parts = |name: &str| {
            name.trim()
                .chars()
                .rev()
                .collect::<String>()
                .split_inclusive(char::is_uppercase)
                .map(String::from)
                .sorted()
                .collect_vec()
        };
        choices.iter().find(|half| parts(&half.free_face()) == parts(name)).cloned().ok_or_else(|| {
            let (role, faces) = (side.name(), choices.iter().map(Self::free_face).unique().join(", "));
            Error::Options(format!(
                "--{role}-free-face {name}: the {role} has no such layer\n  its free face can be {faces}"
            ))
        })
    }

    /// Whether its free face is the image of its inner one, under a symmetry of the crystal that turns it over.
    fn has_like_faces(&self, mirrors: &[f64]) -> bool {
        let heights = || self.atoms().map(|(atom, _, place)| (self.repeat.species[atom], place.z));
        let thickness = -self.far_atom().z;
        let in_order = |heights: Vec<_>| {
            heights.into_iter().sorted_by_key(|&(element, height): &(_, f64)| (element, coarse(height)))
        };
        let turned = in_order(heights().map(|(element, height)| (element, -thickness - height)).collect());
        let is_own_image = in_order(heights().collect()).zip(turned).all(|(a, b)| (a.1 - b.1).abs() < 2.0 * SAME_PLACE);
        let repeats = |mirror: &f64| mirror + thickness / self.termination.spacing();
        is_own_image
            && mirrors
                .iter()
                .map(repeats)
                .any(|x| (x - x.round()).abs() * self.termination.spacing() < 2.0 * SAME_PLACE)
    }

    fn symmetric(self, side: Side) -> Result<Self> {
        // Each such operation takes the height z, in repeats, to this less z.
        let operations = symmetry::find(&self.repeat, SAME_PLACE).map_or(Vec::new(), |found| found.operations);
        let mirrors = operations
            .iter()
            .filter(|op| op.rotation.row(2).transpose() == -IVec3::z())
            .map(|op| op.translation.z)
            .collect_vec();
        if let Some(half) = self.thicker().into_iter().find(|half| half.has_like_faces(&mirrors)) {
            return Ok(half);
        } else if !self.is_polar() {
            return Ok(self);
        }
        let (role, formula, plane) =
            (side.name(), self.repeat.formula(), words(self.termination.plane.map(|index| index * side.outward())));
        let (cause, nearest): (String, String) = match self.termination.sheet {
            true => ("is a polar sheet, which is never cut".into(), "use a dipole correction".into()),
            false => (
                format!(
                    "is polar along the normal of ({plane}): no symmetry turns it over, so no slab of it has two like faces"
                ),
                format!(
                    "take a plane that holds its polar axis (--{role}-plane all lists them), or use a dipole correction and passivate the free face"
                ),
            ),
        };
        Err(Error::Options(format!("--symmetric: the {role}, {formula}, {cause}\n  {nearest}")))
    }
}
