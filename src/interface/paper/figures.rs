//! A registry as a match, and how two such matches compare.

use super::LayerPair;
use super::layers::BondingSite;
use super::registry::Registry;
use crate::interface::cells::{index_size, mode, short_vectors};
use crate::interface::planar::reverse;
use crate::interface::surface::Cut;
use crate::interface::{Bond, Match, Surface};
use crate::math::{IMat3, Vec3, inverse, real};
use crate::sides::{Roles, Sides};

/// Two bond energies or scores that agree to this are equal, and so are two strains that agree to the second.
pub const SAME_SCORE: f64 = 1e-5;
const SAME_STRAIN: f64 = 1e-7;
/// Two cells are one if their stretches, their lengths in Å and their twists in degrees agree to this.
const SAME_SHAPE: f64 = 1.5e-6;

/// The simplest parallel directions among the short vectors of the cell.
fn directions(cuts: Sides<&Cut>, supercells: &Sides<IMat3>) -> Sides<Vec3> {
    let modes = short_vectors().rev().map(|along| mode(cuts, supercells, along));
    let pairs = modes.map(|mode| Sides { substrate: mode.substrate_direction, film: mode.film_direction });
    let simplest = pairs.min_by_key(|pair| index_size(&pair.substrate) + index_size(&pair.film));
    simplest.unwrap_or_default().map(|direction| real(&direction.into()))
}

pub fn describe(layers: &LayerPair, surfaces: Sides<&Surface>, registry: &Registry, stiffness: f64) -> Match {
    let Registry { supercells, pose, energy, .. } = registry;
    let cuts = Sides::from_fn(|side| &surfaces[side].cuts[layers.terminations[0][side] - 1]);
    // Seen from the substrate's side the cell must be right-handed. If the substrate is the layer
    // above, that takes reversing the second vector.
    let (view, origin, up) =
        if layers.swapped { (reverse(), pose.shift, -1.0) } else { (IMat3::identity(), Vec3::zeros(), 1.0) };
    let matrices =
        layers.by_side(Roles { mapping: reverse() * supercells.mapping * view, mapped: supercells.mapped * view });
    let to_frac = inverse(&(layers.lattices.mapped * real(&(supercells.mapped * view))));
    let place = |position: Vec3| (to_frac * (position - origin)).component_mul(&Vec3::new(1.0, 1.0, up));
    let bond = |(from, to): &(BondingSite, BondingSite)| {
        let (moved, fixed) = (pose.linear * from.position + pose.shift, to.position);
        let ends = Roles { mapping: (from.element, place(moved)), mapped: (to.element, place(fixed)) };
        Bond::new(layers.by_side(ends), (moved - fixed).norm())
    };

    let mut found = Match::new(cuts, matrices, place(pose.shift - origin), Some(directions(cuts, &matrices)));
    found.terminations = layers.terminations.iter().map(|pair| pair.both()).collect();
    [found.substrate_sites, found.film_sites] = layers.by_side(layers.site_counts(supercells)).both();
    (found.bond_energy, found.score) = (*energy, energy + stiffness * found.strain.powi(2));
    found.bonds = registry.bonds.iter().map(bond).collect();
    if !surfaces.film.has_polarity {
        // Its two faces are alike, and this model tells no twins apart, so the plane keeps the sign that was given.
        found.name_planes(cuts.map(|cut| cut.termination.plane));
    }
    found
}

/// Whether `one` is no worse than `other` in bond energy, strain and size, and better in one.
pub fn beats(one: &Match, other: &Match) -> bool {
    // Each is in units of its tolerance, which for a count is a half.
    let gains = [
        (other.bond_energy - one.bond_energy) / SAME_SCORE,
        (other.strain - one.strain) / SAME_STRAIN,
        2.0 * (other.bonds.len() as f64 - one.bonds.len() as f64),
    ];
    gains.iter().all(|&gain| gain > -1.0) && gains.iter().any(|&gain| gain > 1.0)
}

/// Whether the two have the same figures.
pub fn are_equal(one: &Match, other: &Match) -> bool {
    let figures = |m: &Match| {
        let ([low, high], [[width, _], [lean, height]]) = (m.stretches, m.cell);
        [low, high, m.twist_deg, width, height, lean.abs()]
    };
    let sites = |m: &Match| (m.substrate_sites, m.film_sites, m.bonds.len());
    // Two that rank as equal can lie a step apart.
    sites(one) == sites(other)
        && (one.bond_energy - other.bond_energy).abs() < 1.5 * SAME_SCORE
        && std::iter::zip(figures(one), figures(other)).all(|(a, b)| (a - b).abs() < SAME_SHAPE)
}
