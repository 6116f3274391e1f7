//! The paper's classification loop: sorts a map's connections into classes of equal ones.

use std::cmp::Reverse;
use std::collections::HashMap;

use itertools::{Itertools, iproduct};

use super::{Connection, Correspondence, Lattices, fit_deformation};
use crate::crystal::sublattice;
use crate::math::{IVec3, Mat3, Vec3, det, inverse, real, rounded};

/// The tolerances of the loop, as shares of the spacing between atoms. They are estimates: each is well below the last,
/// and the final one leaves only rounding.
const TOLERANCES: [f64; 8] = [0.4, 0.28, 0.2, 0.14, 0.1, 0.05, 0.02, 1e-4];
/// Only the innermost connections are classified: this share, which is an estimate, and at most this many.
const INNER_SHARE: f64 = 0.75;
const MAX_CONNECTIONS: usize = 1000;
/// A fraction this near a whole number is one.
const WHOLE: f64 = 1e-3;
/// Each connection is compared with this many of its class, which is enough to span three dimensions.
const COMPARED: usize = 4;

/// The correspondence of a map that is periodic as it stands. `linear` is its free fit, and `spacing`
/// the typical distance between atoms in Å.
pub fn classify(map: &[Connection], mut linear: Mat3, lattices: &Lattices, spacing: f64) -> Option<Correspondence> {
    // The rim has fewer neighbours to compete with, and follows the pattern least.
    let mut inner = map.to_vec();
    inner.sort_by(|a, b| a.0.norm_squared().total_cmp(&b.0.norm_squared()));
    inner.truncate(((INNER_SHARE * map.len() as f64).ceil() as usize).min(MAX_CONNECTIONS));

    let mut classes = Vec::new();
    for tolerance in TOLERANCES {
        classes = group(&inner, &linear, tolerance * spacing);
        let alone = classes.iter().filter(|class| class.len() == 1).count();
        if 2 * alone > inner.len() {
            return None;
        }
        linear = fit_deformation(classes.iter().map(Vec::as_slice), lattices.planar)?;
    }

    // Two equal connections that are a lattice vector apart at both ends give a period of the map.
    let (to_mapping, to_mapped) = (inverse(&lattices.mapping), inverse(&lattices.mapped));
    let whole = |frac: Vec3| Some(rounded(&frac)).filter(|index| (real(index) - frac).amax() < WHOLE);
    let pairs = classes.iter().flat_map(|class| iproduct!(class, class.iter().take(COMPARED)));
    let periods = pairs.filter_map(|(b, a)| whole(to_mapped * (b.1 - a.1)).and(whole(to_mapping * (b.0 - a.0))));
    let cell = sublattice::span(periods.chain(lattices.planar.then(IVec3::z)))?;
    let image = to_mapped * linear * lattices.mapping * real(&cell);
    let mapped = rounded(&image);
    ((real(&mapped) - image).amax() < WHOLE && det(&mapped) > 0).then(|| Correspondence::between(&cell, &mapped))
}

/// The class of each connection, with the largest class as 0, the linear map that they are measured from, and whether it has a period. A map
/// with no period has classes only at the widest tolerance.
pub fn classes_of(map: &[Connection], linear: Mat3, lattices: &Lattices, spacing: f64) -> (Vec<usize>, Mat3, bool) {
    let period = classify(map, linear, lattices, spacing);
    let linear = period.map_or(linear, |period| period.deformation(lattices));
    let tolerance = TOLERANCES[if period.is_some() { TOLERANCES.len() - 1 } else { 0 }];
    let classes = class_numbers(map, &linear, tolerance * spacing);
    let by_size = classes.iter().counts().into_iter().sorted_by_key(|&(class, size)| (Reverse(size), class));
    let ranks: HashMap<_, _> = by_size.map(|(class, _)| class).zip(0..).collect();
    (classes.iter().map(|class| ranks[class]).collect(), linear, period.is_some())
}

/// Puts each connection in the first class whose first member is within `tolerance` Å of it.
fn class_numbers(connections: &[Connection], linear: &Mat3, tolerance: f64) -> Vec<usize> {
    let mut leaders = Vec::<Vec3>::new();
    let class_of = |(from, to): &Connection| {
        let vector = to - linear * from;
        leaders.iter().position(|leader| (leader - vector).norm_squared() < tolerance * tolerance).unwrap_or_else(
            || {
                leaders.push(vector);
                leaders.len() - 1
            },
        )
    };
    connections.iter().map(class_of).collect()
}

fn group(connections: &[Connection], linear: &Mat3, tolerance: f64) -> Vec<Vec<Connection>> {
    let mut classes = Vec::<Vec<Connection>>::new();
    for (&connection, class) in connections.iter().zip(class_numbers(connections, linear, tolerance)) {
        classes.resize(classes.len().max(class + 1), Vec::new());
        classes[class].push(connection);
    }
    classes
}
