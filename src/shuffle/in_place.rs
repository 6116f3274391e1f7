//! The best map between two given cells, with no shift between them.

use super::shift_search::true_cost;
use super::{AtomMoves, PeriodicAssignment};
use crate::crystal::Crystal;
use crate::math::{Polar, Vec3, coarse, inverse};
use crate::mechanism::{Norm, ShuffleMoments, StrainEllipsoid};
use crate::sides::Ends;

/// An estimate: the true travel may prefer a target that is dearer, without the fitted scaling, by this share of the
/// strain's own travel. With no strain it only has to settle ties, of this many Å.
const UNSCALED_ERROR: f64 = 0.5;
const EQUALLY_NEAR: f64 = 0.01;
/// In an ideal crystal an atom often has several equally near places to go. A shift of this many Å, in a
/// direction of no symmetry, makes all atoms choose alike, so that a layer slides as a whole. Of a few such
/// directions, the one that keeps the atoms together best is taken.
const NUDGE: f64 = 2e-3;
const NUDGES: [[f64; 3]; 3] = [[0.83, 0.47, 0.29], [-0.61, 0.19, -0.77], [0.11, -0.89, 0.43]];

/// Where each atom of the initial cell goes. Both cells hold the same atoms, in any order, and `radius`
/// is the grain's, in Å.
pub fn moves_in_place(ends: Ends<&Crystal>, norm: Norm, radius: f64) -> Option<AtomMoves> {
    let Ends { initial, last } = ends;
    let (dense, loose) = if initial.volume() <= last.volume() { (initial, last) } else { (last, initial) };
    let polar = Polar::of(&(loose.basis * inverse(&dense.basis)));
    let strains = polar.stretches.map(|stretch| stretch - 1.0);
    let (metric, strain_score) =
        ((polar.rotation * polar.axes).transpose() * loose.basis, norm.of_strain(strains, radius));

    let orders = ends.map(Crystal::order_by_element);
    let sorted = ends.zip(orders.each_ref()).map(|(crystal, order)| crystal.reordered(order));
    let mut assignment = PeriodicAssignment::new(&metric, &sorted.initial, &sorted.last, strain_score, norm);
    let ellipsoid = StrainEllipsoid::new(strains, radius);
    let margin = UNSCALED_ERROR * strain_score + EQUALLY_NEAR;
    let assign = |shift: Vec3| match norm {
        Norm::L1 => assignment.assign_by(&shift, margin, |shuffle| true_cost(&ellipsoid, shuffle)),
        Norm::L2 => assignment.assign(&shift, f64::INFINITY),
    };
    let maps = NUDGES.iter().map(|&direction| Vec3::from(direction) * NUDGE).filter_map(assign);
    let map = maps.min_by_key(|map| coarse(ShuffleMoments::of(&map.shuffles, strains).spread()))?;

    let (mut targets, mut steps) = (vec![0; initial.len()], vec![Vec3::zeros(); initial.len()]);
    for ((&atom, &target), shuffle) in orders.initial.iter().zip(&map.targets).zip(&map.shuffles) {
        (targets[atom], steps[atom]) = (orders.last[target], inverse(&metric) * shuffle);
    }
    Some(AtomMoves::exact(ends, targets, &steps))
}

impl AtomMoves {
    /// Takes only the images from a solver's `steps`, so that an atom at rest keeps its very numbers.
    pub(super) fn exact(ends: Ends<&Crystal>, targets: Vec<usize>, steps: &[Vec3]) -> Self {
        let exact = |((from, &target), step): ((&Vec3, &usize), &Vec3)| {
            let literal = ends.last.frac[target] - from;
            literal + (step - literal).map(f64::round)
        };
        Self { steps: ends.initial.frac.iter().zip(&targets).zip(steps).map(exact).collect(), targets }
    }
}
