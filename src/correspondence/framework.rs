//! The lattice correspondences under which one framework can become another with all its bonds.
//!
//! Such a map takes the bond vectors `b` of one balanced placement to those of the other, by the correspondence's own matrix
//! `L`: see [`Unit::balanced_bonds`]. So their covariances `C = ⟨b bᵀ⟩` obey `C′ = L C Lᵀ`. With `C = K Kᵀ`, the matrix
//! `K′⁻¹ L K` is then orthogonal: the *whitened* vectors `K⁻¹ b` are only turned or mirrored. Three of them fix that turn, and
//! they can only go to three with the same lengths and angles. So the list is complete, at any strain, and it is short.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::{Correspondence, MAX_CELL};
use crate::chemistry::Unit;
use crate::math::{Mat3, Vec3, coarse, det, inverse, real, rounded};
use crate::mechanism::Pair;
use crate::sides::Roles;

/// Two products of whitened vectors, or a matrix's entry and a whole number, that agree to this are equal. The placements
/// are exact but for rounding.
const EQUAL: f64 = 1e-5;

/// The distinct bond vectors of a framework's balanced placement.
struct WhitenedBonds {
    vectors: Vec<Vec3>,
    /// `K`, which takes them to fractions of the cell.
    to_fractions: Mat3,
}

impl WhitenedBonds {
    fn new(framework: &Unit) -> Option<Self> {
        let bonds = framework.balanced_bonds();
        let covariance = bonds.iter().map(|(_, vector)| vector * vector.transpose()).sum::<Mat3>() / bonds.len() as f64;
        let to_fractions = covariance.cholesky()?.l();
        let whiten = inverse(&to_fractions);
        let vectors = bonds.iter().map(|(_, vector)| whiten * vector).unique_by(|vector| vector.map(coarse)).collect();
        Some(Self { vectors, to_fractions })
    }

    /// Three vectors that span much of space, so that rounding matters little.
    fn spanning(&self) -> Option<[Vec3; 3]> {
        let greatest =
            |measure: &dyn Fn(&Vec3) -> f64| self.vectors.iter().copied().max_by_key(|vector| coarse(measure(vector)));
        let a = greatest(&|vector| vector.norm())?;
        let b = greatest(&|vector| vector.cross(&a).norm())?;
        Some([a, b, greatest(&|vector| vector.dot(&a.cross(&b)).abs())?])
    }

    /// Every three of its vectors with the lengths and angles of these.
    fn congruent(&self, wanted: &[Vec3; 3]) -> Vec<Vec<Vec3>> {
        let mut triples = vec![Vec::new()];
        for next in wanted {
            let as_long =
                self.vectors.iter().filter(|vector| (vector.norm() - next.norm()).abs() < EQUAL).collect_vec();
            let fits = |(chosen, vector): &(Vec<Vec3>, &&Vec3)| {
                chosen.iter().zip(wanted).all(|(image, earlier)| (image.dot(vector) - earlier.dot(next)).abs() < EQUAL)
            };
            let longer = triples.into_iter().cartesian_product(&as_long).filter(fits);
            triples = longer.map(|(chosen, &vector)| [&chosen[..], &[*vector]].concat()).collect();
        }
        triples
    }
}

/// The distinct correspondences that may take the first of the mapping crystal's `frameworks` to one of the mapped crystal's.
pub fn framework_correspondences(pair: &Pair, frameworks: Roles<&Vec<Unit>>) -> Vec<Correspondence> {
    let Some(from) = WhitenedBonds::new(&frameworks.mapping[0]) else { return Vec::new() };
    let Some(three) = from.spanning() else { return Vec::new() };
    let undo = inverse(&(from.to_fractions * Mat3::from_columns(&three)));
    let mut found = BTreeSet::new();
    for onto in frameworks.mapped.iter().filter_map(WhitenedBonds::new) {
        let matrices =
            onto.congruent(&three).into_iter().map(|images| onto.to_fractions * Mat3::from_columns(&images) * undo);
        let usable =
            matrices.filter_map(|matrix| rational(&matrix)).filter(|correspondence| joins(pair, correspondence));
        found.extend(usable.map(|correspondence| pair.equivalence.canonical(&correspondence)));
    }
    found.into_iter().collect()
}

/// A denominator is at most the number of primitive cells in the common one.
fn rational(matrix: &Mat3) -> Option<Correspondence> {
    (1..=MAX_CELL as i64).find_map(|denominator| {
        let numerator = matrix * denominator as f64;
        let whole = rounded(&numerator);
        ((numerator - real(&whole)).amax() < EQUAL).then(|| Correspondence::new(whole, denominator))
    })
}

/// Whether a correspondence's cell has the same atoms at both ends, and the same hand unless either will do.
fn joins(pair: &Pair, correspondence: &Correspondence) -> bool {
    let (cells, volume) = (pair.indices(pair.smallest_cell()), det(&correspondence.numerator()));
    volume.abs() * cells.mapping == correspondence.denominator().pow(3) * cells.mapped && (volume > 0 || pair.mirror)
}
