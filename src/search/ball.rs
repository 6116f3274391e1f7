//! Cuts round sections from a crystal.

use crate::crystal::lattice::points_within;
use crate::crystal::{Crystal, Element};
use crate::math::{Mat3, Vec3, coarse};

/// The `count` points of `sites + lattice` that lie nearest the origin, nearest first.
pub fn nearest(basis: &Mat3, sites: &[Vec3], count: usize) -> Vec<Vec3> {
    // Start small: a flat or thin cell fills a ball much sooner than its volume suggests.
    let mut radius = basis.column_iter().map(|vector| vector.norm()).fold(f64::MAX, f64::min);
    loop {
        let mut points: Vec<Vec3> =
            sites.iter().flat_map(|site| points_within(basis, site, radius)).map(|(_, p)| p).collect();
        if points.len() >= count {
            points.sort_by_cached_key(|point| coarse(point.norm()));
            points.truncate(count);
            return points;
        }
        radius *= (count as f64 / points.len().max(1) as f64).cbrt().clamp(1.1, 2.0);
    }
}

/// A ball about a crystal's first atom.
pub struct Ball {
    /// For each element, its atoms from the centre outward. Their centre of mass is the origin.
    pub atoms: Vec<Vec<Vec3>>,
    /// Where that first atom lies.
    pub first_atom: Vec3,
}

/// The ball of `units` formula units.
pub fn ball(crystal: &Crystal, units: usize) -> Ball {
    let cut = |(element, share): (Element, usize)| {
        let sites: Vec<Vec3> =
            crystal.atoms_of(element).map(|atom| crystal.position(atom) - crystal.position(0)).collect();
        nearest(&crystal.basis, &sites, units * share)
    };
    let mut ball: Vec<Vec<Vec3>> = crystal.stoichiometry().into_iter().map(cut).collect();
    let centre = ball.iter().flatten().sum::<Vec3>() / ball.iter().map(Vec::len).sum::<usize>() as f64;
    ball.iter_mut().flatten().for_each(|point| *point -= centre);
    Ball { atoms: ball, first_atom: -centre }
}
