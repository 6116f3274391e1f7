//! Which common cells can hold a short mechanism, from each crystal alone.
//!
//! Moving atoms by a mean of ρ changes a structure factor `S(q)` by at most `|q| ρ`. So a reflection
//! stronger than that is a reflection of the other crystal too, and lies in the reciprocal lattice of
//! both. If such reflections span a sublattice of index h, the common cell holds a number of the
//! *other* crystal's primitive cells that divides h. Mostly h is 1, which leaves one cell size or none.

use std::f64::consts::TAU;

use crate::crystal::lattice::{points_within, reduction};
use crate::crystal::{Crystal, sublattice};
use crate::math::{IVec3, Vec3, det, inverse, real};
use crate::mechanism::{Norm, atom_radius};

/// Reflections are tried in shells out to these `|q|`, in units of 2π over the spacing between atoms.
const SHELLS: [f64; 3] = [0.8, 1.4, 2.2];
/// The most terms of structure factors to sum for one crystal.
const MAX_TERMS: usize = 200_000_000;

/// The index h for mechanisms whose travel is at most `travel` Å, if the strong reflections span space.
pub fn period_bound(cell: &Crystal, travel: f64, grain: f64) -> Option<i64> {
    // The shuffle is measured after the stretch, which can lengthen a reciprocal vector by this much.
    let strain = Norm::L1.strain_within(travel, atom_radius(cell.volume_per_atom()) * grain.cbrt());
    let shuffle = (strain < 0.5).then(|| travel / (1.0 - strain) + 1e-6)?;
    let reciprocal = inverse(&cell.basis).transpose() * TAU;
    let change = reduction(&reciprocal);
    let strength = |index: &IVec3| {
        let (index, mut first) = (real(index) * TAU, 0);
        let of_species = |run: &[crate::crystal::Element]| {
            first += run.len();
            let waves = cell.frac[first - run.len()..first].iter().map(|x| index.dot(x).sin_cos());
            let (sin, cos) = waves.fold((0.0, 0.0), |sum: (f64, f64), wave| (sum.0 + wave.0, sum.1 + wave.1));
            sin.hypot(cos)
        };
        cell.species.chunk_by(|a, b| a == b).map(of_species).sum::<f64>() / cell.len() as f64
    };

    let (mut strong, mut reached, mut bound) = (Vec::new(), 0.0, None);
    for shell in SHELLS {
        let radius = (shell * TAU / cell.volume_per_atom().cbrt()).min(1.0 / shuffle);
        let points = points_within(&(reciprocal * real(&change)), &Vec3::zeros(), radius);
        if points.len() * cell.len() > MAX_TERMS {
            break;
        }
        let new = points.into_iter().filter(|(index, q)| q.norm() > reached && index.as_slice() > [0, 0, 0].as_slice());
        strong.extend(
            new.map(|(index, q)| (change * index, q.norm()))
                .filter(|(index, q)| strength(index) > q * shuffle)
                .map(|(index, _)| index),
        );
        bound = sublattice::span(strong.iter().copied()).map(|basis| det(&basis));
        if bound == Some(1) {
            break;
        }
        reached = radius;
    }
    bound
}
