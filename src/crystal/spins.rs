//! A magnetic order as a crystal with more elements: the atoms of one element whose moments point one way are a kind of their own.
//!
//! Only the angles between moments count, as without spin–orbit coupling. So one flip or turn of all moments changes nothing.

use itertools::Itertools;

use super::{Crystal, Element};
use crate::error::{Error, Result};
use crate::math::Vec3;

/// A convention: a smaller moment, in Bohr magnetons, is none. It lies above what a ligand is induced, and below nickel's.
const LEAST_MOMENT: f64 = 0.3;
/// A convention: moments point one way if a chain of them joins them in steps of less than this angle, and all lie within the second
/// of their mean. A spiral is such a chain too, so the step is halved until they do. No order of the atoms changes that.
const WIDEST_STEP: f64 = 20.0_f64.to_radians();
const WIDEST_SCATTER: f64 = 30.0_f64.to_radians();
/// Two angles between directions are one if they agree to this share of the step.
const SAME_ANGLE: f64 = 0.75;
/// The most kinds of atom in one structure, and the most different directions that are sorted into kinds, in quadratic time.
const MAX_KINDS: usize = 48;
const MAX_DIRECTIONS: usize = 4000;

/// The atoms of one element that have one direction.
#[derive(Debug, Clone, Copy)]
pub struct SpinKind {
    /// The element that stands for them. It is their own if they are its first kind.
    pub label: Element,
    pub element: Element,
    /// Of their moments, if they have any.
    pub direction: Option<Vec3>,
    /// The least angle to another kind of their element, in radians.
    step: f64,
}

impl SpinKind {
    /// The atoms of an element whose moments do not count.
    pub fn plain(element: Element) -> Self {
        Self { label: element, element, direction: None, step: WIDEST_STEP }
    }

    /// Whether two kinds of one structure are related as two kinds of another are.
    pub fn are_related_alike(ours: [&Self; 2], theirs: [&Self; 2]) -> bool {
        let angle = |[a, b]: [&Self; 2]| Some(a.direction?.angle(&b.direction?));
        let is_one_element = |[a, b]: [&Self; 2]| a.element == b.element;
        let tolerance = SAME_ANGLE * ours.iter().chain(&theirs).map(|kind| kind.step).fold(WIDEST_STEP, f64::min);
        is_one_element(ours) == is_one_element(theirs)
            && match (angle(ours), angle(theirs)) {
                (Some(ours), Some(theirs)) => (ours - theirs).abs() < tolerance,
                (ours, theirs) => ours == theirs,
            }
    }
}

/// The `directions` in chains, each with its mean, and the step that leaves every chain narrow.
fn bundles(directions: &[Vec3]) -> (Vec<(Vec3, Vec<Vec3>)>, f64) {
    let mut step = WIDEST_STEP;
    loop {
        let (mut left, mut found, least_cosine) = (directions.to_vec(), Vec::new(), step.cos());
        while let Some(first) = left.pop() {
            let (mut chain, mut next) = (vec![first], 0);
            while let Some(&link) = chain.get(next) {
                chain.extend(left.extract_if(.., |other| other.dot(&link) > least_cosine));
                next += 1;
            }
            found.push((chain.iter().sum::<Vec3>().normalize(), chain));
        }
        if found.iter().all(|(mean, chain)| chain.iter().all(|one| one.dot(mean) > WIDEST_SCATTER.cos())) {
            return (found, step);
        }
        step /= 2.0;
    }
}

/// The crystal with the label of its kind for each atom, and those kinds.
pub fn by_spin(crystal: &Crystal) -> Result<(Crystal, Vec<SpinKind>)> {
    let too_many = || {
        let cause =
            format!("its moments point in more directions than the limit of {MAX_KINDS} that --magnetic tells apart");
        Error::input(cause).in_file(&crystal.name)
    };
    let direction =
        |atom: usize| crystal.moments.as_ref().and_then(|moments| moments[atom].try_normalize(LEAST_MOMENT));
    let mut spare = (1..).map_while(Element::from_number).filter(|element| !crystal.species.contains(element));
    let (mut kinds, mut species) = (Vec::<SpinKind>::new(), crystal.species.clone());
    for (element, _) in crystal.composition() {
        let directions =
            crystal.atoms_of(element).filter_map(direction).unique_by(|one| one.map(f64::to_bits)).collect_vec();
        let (bundles, step) =
            (directions.len() <= MAX_DIRECTIONS).then(|| bundles(&directions)).ok_or_else(too_many)?;
        let has_plain = crystal.atoms_of(element).any(|atom| direction(atom).is_none());
        kinds.extend(has_plain.then(|| SpinKind::plain(element)));
        for (number, (mean, chain)) in bundles.into_iter().enumerate() {
            let label = if number == 0 && !has_plain { Some(element) } else { spare.next() };
            let label = label.filter(|_| kinds.len() < MAX_KINDS).ok_or_else(too_many)?;
            let own = crystal.atoms_of(element).filter(|&atom| direction(atom).is_some_and(|one| chain.contains(&one)));
            own.for_each(|atom| species[atom] = label);
            kinds.push(SpinKind { label, element, direction: Some(mean), step });
        }
    }
    Ok((Crystal::unchecked(crystal.basis, species, crystal.frac.clone()), kinds))
}
