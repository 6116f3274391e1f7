//! The classification loop: sorts a map's connections into classes of equal ones.

use super::{Correspondence, Ends, Lattices, fit};
use crate::crystal::sublattice;
use crate::math::{IVec3, Mat3, Vec3, det, inverse, real, rounded};

/// The tolerances of the loop, as shares of the spacing between atoms.
const TOLERANCES: [f64; 8] = [0.4, 0.28, 0.2, 0.14, 0.1, 0.05, 0.02, 1e-4];
/// The most connections to classify; the innermost are taken.
const MAX_CONNECTIONS: usize = 1000;

/// The correspondence of a map that is periodic as it stands. `linear` is its free fit, and `spacing`
/// the typical distance between atoms in Å.
pub fn classify(connections: &[Ends], mut linear: Mat3, lattices: &Lattices, spacing: f64) -> Option<Correspondence> {
    // The rim has fewer neighbours to compete with, and follows the pattern least.
    let mut inner = connections.to_vec();
    inner.sort_by(|a, b| a.0.norm_squared().total_cmp(&b.0.norm_squared()));
    inner.truncate((connections.len() * 3).div_ceil(4).min(MAX_CONNECTIONS));

    let mut classes = Vec::new();
    for tolerance in TOLERANCES {
        classes = group(&inner, &linear, tolerance * spacing);
        let alone = classes.iter().filter(|class| class.len() == 1).count();
        if 2 * alone > inner.len() {
            return None;
        }
        linear = fit(classes.iter().map(Vec::as_slice), lattices.planar)?;
    }

    // Two equal connections that are a lattice vector apart at both ends give a period of the map.
    let (to_mapping, to_mapped) = (inverse(&lattices.mapping), inverse(&lattices.mapped));
    let whole = |frac: Vec3| Some(rounded(&frac)).filter(|index| (real(index) - frac).amax() < 1e-3);
    let pairs = classes
        .iter()
        .flat_map(|class| class.iter().flat_map(|ends| class.iter().take(4).map(move |first| (first, ends))));
    let periods = pairs.filter_map(|(a, b)| whole(to_mapped * (b.1 - a.1)).and(whole(to_mapping * (b.0 - a.0))));
    let cell = sublattice::span(periods.chain(lattices.planar.then(IVec3::z)))?;
    let image = to_mapped * linear * lattices.mapping * real(&cell);
    let mapped = rounded(&image);
    ((real(&mapped) - image).amax() < 1e-3 && det(&mapped) > 0).then(|| Correspondence::between(&cell, &mapped))
}

/// Puts each connection in the first class whose first member is within `tolerance` Å of it.
fn group(connections: &[Ends], linear: &Mat3, tolerance: f64) -> Vec<Vec<Ends>> {
    let (mut leaders, mut classes) = (Vec::<Vec3>::new(), Vec::<Vec<Ends>>::new());
    for &(from, to) in connections {
        let vector = to - linear * from;
        match leaders.iter().position(|leader| (leader - vector).norm_squared() < tolerance * tolerance) {
            Some(class) => classes[class].push((from, to)),
            None => {
                leaders.push(vector);
                classes.push(vec![(from, to)]);
            }
        }
    }
    classes
}
