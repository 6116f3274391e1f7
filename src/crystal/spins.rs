//! A magnetic order as a crystal with more elements: the atoms of one element whose moments point one way are a kind of their own.
//!
//! Only the angles between moments count, as without spin–orbit coupling. So one flip or turn of all moments changes nothing.

use super::{Crystal, Element};
use crate::error::{Error, Result};
use crate::math::Vec3;

/// A convention: a smaller moment, in Bohr magnetons, is none. It lies above what a ligand is induced, and below nickel's.
const LEAST_MOMENT: f64 = 0.3;
/// A convention: two directions, or two angles between directions, are one if they agree to this, in radians.
const SAME_ANGLE: f64 = 15.0_f64.to_radians();
/// The most kinds of atom in one structure.
const MAX_KINDS: usize = 48;

/// The atoms of one element that have one direction.
#[derive(Debug, Clone, Copy)]
pub struct SpinKind {
    /// The element that stands for them. It is their own if they are its first kind.
    pub label: Element,
    pub element: Element,
    /// Of their moments, if they have any.
    pub direction: Option<Vec3>,
}

impl SpinKind {
    /// Whether two kinds of one structure are related as two kinds of another are.
    pub fn are_related_alike(ours: [&Self; 2], theirs: [&Self; 2]) -> bool {
        let angle = |[a, b]: [&Self; 2]| Some(a.direction?.angle(&b.direction?));
        let is_one_element = |[a, b]: [&Self; 2]| a.element == b.element;
        is_one_element(ours) == is_one_element(theirs)
            && match (angle(ours), angle(theirs)) {
                (Some(ours), Some(theirs)) => (ours - theirs).abs() < SAME_ANGLE,
                (ours, theirs) => ours == theirs,
            }
    }
}

/// The crystal with the label of its kind for each atom, and those kinds.
pub fn by_spin(crystal: &Crystal) -> Result<(Crystal, Vec<SpinKind>)> {
    let mut spare = (1..).map_while(Element::from_number).filter(|element| !crystal.species.contains(element));
    let mut kinds: Vec<SpinKind> = Vec::new();
    let mut label = |(atom, &element): (usize, &Element)| {
        let direction = crystal.moments.as_ref().and_then(|moments| moments[atom].try_normalize(LEAST_MOMENT));
        let is_parallel = |kind: &&SpinKind| match (kind.direction, direction) {
            (Some(known), Some(own)) => known.angle(&own) < SAME_ANGLE,
            (known, own) => known == own,
        };
        let alike = || kinds.iter().filter(|kind| kind.element == element);
        if let Some(kind) = alike().find(is_parallel) {
            return Some(kind.label);
        }
        let label = if alike().count() == 0 { element } else { spare.next().filter(|_| kinds.len() < MAX_KINDS)? };
        kinds.push(SpinKind { label, element, direction });
        Some(label)
    };
    let Some(species) = crystal.species.iter().enumerate().map(&mut label).collect() else {
        let cause =
            format!("its moments point in more directions than the limit of {MAX_KINDS} that --magnetic tells apart");
        return Err(Error::input(cause).in_file(&crystal.name));
    };
    Ok((Crystal::unchecked(crystal.basis, species, crystal.frac.clone()), kinds))
}
