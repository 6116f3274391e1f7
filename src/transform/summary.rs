//! A mechanism in a sentence, such as "Bain strain, with slip on {110} every 6 planes".

use itertools::Itertools;

use crate::crystal::symmetry::subscripted;
use crate::crystal::{Indices, Reduced};
use crate::crystallography::Subgroup;
use crate::math::to_decimals;
use crate::mechanism::{Mechanism, Slip};
use crate::sides::Ends;

/// A shuffle below this, in Å, and an rms strain below this, are none. Both round to 0 as they are printed.
const NO_SHUFFLE: f64 = 5e-4;
const NO_STRAIN: f64 = 5e-5;
const STRAIN_ALONE: &str = "Strain alone";
/// The sentence names this many stars of wave vectors.
const STARS_NAMED: usize = 3;
/// A convention: the slip planes that are met with, up to {123} of bcc, have no higher index.
const HIGHEST_INDEX: i64 = 3;

/// `lineage` is the mechanism, the one that underlies it, and so on, to one that has no slip.
pub fn summary(lineage: &[&Mechanism], crystals: Ends<&Reduced>) -> String {
    let Some(simplest) = lineage.last() else { return String::new() };
    let slips = lineage.iter().rev().filter_map(|mechanism| mechanism.slip.as_ref());
    let slip = match &slips.map(|slip| slip_words(slip, crystals)).collect_vec()[..] {
        [] => None,
        [first, second] if first == second => Some(format!("twice {first}")),
        few @ ([_] | [_, _]) => Some(few.join(" and ")),
        many => Some(format!("on {} sets of planes", many.len())),
    };
    let group = subscripted(&simplest.path_space_group.symbol);
    let path = format!("{group} path of {} atoms", simplest.species.len());
    match (name(simplest, crystals), slip) {
        (Some(name), Some(slip)) if name.starts_with(STRAIN_ALONE) => {
            format!("Slip {slip}, added to a strain through {group}")
        }
        (Some(name), Some(slip)) => format!("{name}, with slip {slip}"),
        (None, Some(slip)) => format!("Slip {slip}, added to the {path}"),
        (name, None) => name.unwrap_or(path),
    }
}

/// `None` for a strain and a shuffle that have no name.
fn name(mechanism: &Mechanism, crystals: Ends<&Reduced>) -> Option<String> {
    let (atoms, group) = (mechanism.species.len(), subscripted(&mechanism.path_space_group.symbol));
    let orientation = &mechanism.crystallography.rotation_free;
    let is_smallest = crystals.both().iter().any(|crystal| crystal.cell.len() == atoms);
    let (is_strained, is_shuffled) = (mechanism.rms_strain > NO_STRAIN, mechanism.shuffle > NO_SHUFFLE);
    let held_still = mechanism.crystallography.habit_planes.iter().map(|plane| &plane.orientation);
    let is_shockleys = held_still.chain([orientation]).any(|one| one.name.as_deref() == Some("Shoji–Nishiyama"));
    // With no rotation, Burgers' path has the orientation of Pitsch and Schrader.
    Some(match (orientation.name.as_deref().filter(|_| is_smallest), &mechanism.subgroup) {
        (Some("Bain"), _) if !is_shuffled => "Bain strain".into(),
        (Some("Pitsch–Schrader"), _) if atoms == 2 => "Burgers path".into(),
        _ if is_shockleys && is_smallest && atoms == 2 => "Shear of every second close-packed plane".into(),
        _ if !is_shuffled && !is_strained => "No change".into(),
        _ if !is_shuffled => format!("{STRAIN_ALONE}, through {group}"),
        (_, Some(subgroup)) => format!("Displacive {group} distortion at {}", stars(subgroup)),
        _ if !is_strained => format!("Shuffle of {atoms} atoms with no strain, through {group}"),
        _ => return None,
    })
}

fn stars(subgroup: &Subgroup) -> String {
    let indices = |k: [f64; 3]| format!("({})", k.iter().map(|x| to_decimals(3, *x)).join(" "));
    let mut names = subgroup.modes.iter().map(|mode| mode.letter.clone().unwrap_or_else(|| indices(mode.k))).unique();
    let named = names.by_ref().take(STARS_NAMED).join(" + ");
    if names.next().is_some() { named + " + …" } else { named }
}

/// Such as `on {110} every 6 planes`. A period in planes of high indices would tell nothing, since they lie so close.
fn slip_words(slip: &Slip, crystals: Ends<&Reduced>) -> String {
    let planes = Ends { initial: slip.plane, last: slip.final_plane };
    let Ends { initial, last } = crystals.zip(planes).map(|(crystal, plane)| simple_form(crystal, plane));
    let period = to_decimals(1, slip.period);
    match (initial, last) {
        (Some(form), _) if period == 1.0 => format!("on {form} at every plane"),
        (Some(form), _) => format!("on {form} every {period} planes"),
        (None, Some(form)) => format!("on {form} of the final crystal"),
        (None, None) => "on a plane of high indices".into(),
    }
}

/// Such as `{110}`, unless its indices are high.
fn simple_form(crystal: &Reduced, plane: [i64; 3]) -> Option<String> {
    let form = Indices::usual_form(crystal.equal_planes(&plane.into()).into_iter().map(Into::into)).unwrap_or(plane);
    let between = if form.iter().all(|&index| index >= 0) { "" } else { " " };
    form.iter().all(|index| index.abs() <= HIGHEST_INDEX).then(|| format!("{{{}}}", form.iter().join(between)))
}
