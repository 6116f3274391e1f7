//! How the section grows: the sizes and starts of the stages, and which minima go on to the next.
//!
//! All of it is a heuristic. Most starts end in a bad minimum, and show it in a small section, where a start is cheap.

use itertools::iproduct;
use nalgebra::Rotation3;

use super::DEFAULT_ATOMS;
use crate::math::{Mat3, inverse, real};
use crate::mechanism::Pair;
use crate::search::{Minimum, SearchStage};
use crate::sides::Roles;

pub const MAX_STAGES: usize = 12;
/// Up to this many atoms there is one stage by default. That covers the paper's sections.
const UNSTAGED_ATOMS: usize = 4 * DEFAULT_ATOMS;
/// By default the section grows tenfold in about this many steps.
const STEPS_TO_TENFOLD: f64 = 2.0;
/// A stage has the first one's starts over its growth to this power. A start's time rises about as the square of the atoms, so
/// ten times the section then costs some ten times the time.
const THINNING: f64 = 1.15;
/// No stage has fewer starts, unless the first has.
const FEWEST_STARTS: usize = 8;
/// One start in this many is random again, since a minimum with little strain may lead only in a large section.
const FRESH_ONE_IN: usize = 8;
/// An estimate: two poses lead to one minimum if the turn between them moves the rim by less than this share of the spacing.
const SAME_BASIN: f64 = 0.25;

/// The stages that end at `atoms`, of which the first has `starts`.
pub fn stages(atoms: usize, starts: usize, count: Option<usize>) -> Vec<SearchStage> {
    let tenfolds = (atoms as f64 / DEFAULT_ATOMS as f64).log10();
    let usual = if atoms <= UNSTAGED_ATOMS { 1 } else { 1 + (STEPS_TO_TENFOLD * tenfolds).round() as usize };
    let steps = count.unwrap_or(usual).clamp(1, MAX_STAGES) - 1;
    // A section that is small already starts from half its atoms.
    let first = if steps == 0 { atoms } else { DEFAULT_ATOMS.min(atoms.div_ceil(2)) } as f64;
    let stage = |step: usize| {
        let growth = (atoms as f64 / first).powf(step as f64 / steps.max(1) as f64);
        let share = (starts as f64 / growth.powf(THINNING)).round() as usize;
        SearchStage { atoms: (first * growth).round() as usize, starts: share.max(FEWEST_STARTS.min(starts)) }
    };
    (0..=steps).map(stage).collect()
}

/// Those of the sorted `minima` that the `next` stage goes on from: the best of each orientation.
pub fn survivors<'a>(pair: &Pair, minima: &'a [Minimum], next: SearchStage) -> Vec<&'a Minimum> {
    let wanted = next.starts - next.starts / FRESH_ONE_IN;
    // A ball of N atoms has a radius of (3N / 4π)^⅓ spacings, and a turn by θ has a norm of √2 θ.
    let angle = SAME_BASIN / (0.75 * next.atoms as f64 / std::f64::consts::PI).cbrt();
    let (orientations, mut kept) = (Orientations::new(pair), Vec::<(&Minimum, Mat3)>::new());
    for minimum in minima {
        if kept.len() == wanted {
            break;
        }
        let orientation = orientations.standard(&minimum.pose.linear);
        if kept.iter().all(|(_, known)| (known - orientation).norm_squared() > 2.0 * angle * angle) {
            kept.push((minimum, orientation));
        }
    }
    kept.into_iter().map(|(minimum, _)| minimum).collect()
}

/// The ways to write one orientation of two crystals, under their proper rotations.
pub struct Orientations {
    /// Each pair of rotations, with the reference that it takes back: `⟨W, h R g⟩ = ⟨hᵀ W gᵀ, R⟩`.
    pairs: Vec<(Roles<Mat3>, Mat3)>,
}

impl Orientations {
    pub fn new(pair: &Pair) -> Self {
        let cartesian =
            pair.equivalence.proper.each_ref().zip(pair.lattices.bases()).map(|(turns, basis)| {
                turns.iter().map(|turn| basis * real(turn) * inverse(&basis)).collect::<Vec<Mat3>>()
            });
        // Any turn that no symmetry leaves alone would do.
        let reference = *Rotation3::from_euler_angles(0.31, 0.17, 0.11).matrix();
        let pairs = iproduct!(&cartesian.mapping, &cartesian.mapped).map(|(&mapping, &mapped)| {
            (Roles { mapping, mapped }, mapped.transpose() * reference * mapping.transpose())
        });
        Self { pairs: pairs.collect() }
    }

    /// The form of a linear map that is nearest to the reference. Two near maps seldom get forms that are far apart.
    pub fn standard(&self, linear: &Mat3) -> Mat3 {
        let nearness = self.pairs.iter().map(|(turns, reference)| (reference.dot(linear), turns));
        let nearest = nearness.max_by(|a, b| a.0.total_cmp(&b.0));
        nearest.map_or(*linear, |(_, turns)| turns.mapped * linear * turns.mapping)
    }
}
