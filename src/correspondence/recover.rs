//! The periodic correspondences at and near a finite map.
//!
//! The best finite map is often not periodic. So beside its own period, if it has one, the image of every small supercell
//! is rounded to the other lattice. That is a heuristic: it only proposes correspondences, and their shuffles decide.

use std::collections::{HashMap, HashSet};

use rayon::prelude::*;

use super::classify::classify;
use super::{Connection, Correspondence, Equivalence, Lattices, fit_deformation};
use crate::assign::Sections;
use crate::math::{IMat3, Mat3, det, inverse, real, rounded};
use crate::monitor::Monitor;
use crate::search::{Minimum, USED_MINIMA};
use crate::sides::Roles;

/// An estimate of how many correspondences to keep at each cell size: those nearest the map's own deformation.
const KEPT_PER_SIZE: usize = 2;
/// A budget: the supercells that are tried over all minima, unless that leaves fewer minima than this.
const SUPERCELLS_TRIED: usize = 400_000;
const FEWEST_MINIMA: usize = 64;
/// A job that was stopped still needs something to show, so it looks at this many.
const EVEN_IF_STOPPED: usize = 4;

/// A reduced supercell of the mapping lattice.
struct Supercell {
    matrix: IMat3,
    real: Mat3,
    /// The inverse of its Cartesian basis.
    dual: Mat3,
}

/// The supercells in which to look for a period.
pub struct Recovery {
    lattices: Lattices,
    spacing: f64,
    /// For each index, its supercells.
    sizes: Vec<(i64, Vec<Supercell>)>,
}

impl Recovery {
    /// `indices` are the sizes of the mapping lattice's supercells, and `spacing` is in Å.
    pub fn new(lattices: Lattices, spacing: f64, indices: impl Iterator<Item = i64>) -> Self {
        let cell = |form: IMat3| {
            let matrix = form * lattices.reduction(&form);
            Supercell { matrix, real: real(&matrix), dual: inverse(&(lattices.mapping * real(&matrix))) }
        };
        let cells = |index| lattices.sublattices(index).into_par_iter().map(cell).collect();
        Self {
            lattices,
            spacing,
            sizes: indices.collect::<Vec<_>>().into_par_iter().map(|index| (index, cells(index))).collect(),
        }
    }

    /// The canonical correspondences at and near the best distinct `minima`, each with the number of
    /// starts that led to it. `fits` says whether supercells of these two indices may match.
    pub fn count_correspondences(
        &self,
        minima: &[Minimum],
        sections: &Sections,
        equivalence: &Equivalence,
        monitor: &Monitor,
        fits: impl Fn(i64, i64) -> bool + Sync,
    ) -> HashMap<Correspondence, usize> {
        // The best mechanism can first show far down the list, since a finite map may beat any periodic
        // one. So more minima are taken where each has fewer cells to try.
        let cells: usize = self.sizes.iter().map(|(_, cells)| cells.len()).sum();
        let count = (SUPERCELLS_TRIED / cells.max(1)).clamp(FEWEST_MINIMA, USED_MINIMA);
        let distinct: Vec<&[Minimum]> = minima.chunk_by(Minimum::is_like).take(count).collect();
        let of_minimum = |(_, equal): (usize, &&[Minimum])| {
            let mut connections = equal[0].connections(sections);
            if self.lattices.planar {
                connections.iter_mut().for_each(|(from, to)| (from.z, to.z) = (0.0, 0.0));
            }
            let found = self.correspondences(&connections, &fits);
            (found.iter().map(|found| equivalence.canonical(found)).collect::<HashSet<_>>(), equal.len())
        };
        let wanted = distinct
            .par_iter()
            .with_max_len(1)
            .enumerate()
            .filter(|(rank, _)| *rank < EVEN_IF_STOPPED || !monitor.stopped());
        let mut counts = HashMap::new();
        for (found, starts) in wanted.map(of_minimum).collect::<Vec<_>>() {
            found.into_iter().for_each(|correspondence| *counts.entry(correspondence).or_default() += starts);
        }
        counts
    }

    /// The map's own correspondence if it is periodic, and the nearest ones in each cell size, since
    /// the best finite map often is not.
    fn correspondences(&self, connections: &[Connection], fits: impl Fn(i64, i64) -> bool) -> Vec<Correspondence> {
        let Some(linear) = fit_deformation([connections], self.lattices.planar) else { return Vec::new() };
        let own = classify(connections, linear, &self.lattices, self.spacing).filter(|own| {
            let Roles { mapping, mapped } = own.supercells(&self.lattices);
            fits(det(&mapping), det(&mapped))
        });
        let mut found: Vec<Correspondence> = own.into_iter().collect();
        let image_of = inverse(&self.lattices.mapped) * linear * self.lattices.mapping;
        for (index, cells) in &self.sizes {
            let mut near: Vec<(f64, &IMat3, IMat3)> = Vec::new();
            for cell in cells {
                let image = image_of * cell.real;
                let mapped = rounded(&image);
                if fits(*index, det(&mapped)) {
                    let miss = self.lattices.mapped * (real(&mapped) - image) * cell.dual;
                    near.push((miss.norm_squared(), &cell.matrix, mapped));
                }
            }
            near.sort_by(|a, b| a.0.total_cmp(&b.0));
            let rounded = near.iter().map(|(_, mapping, mapped)| Correspondence::between(mapping, mapped));
            found.extend(rounded.filter(|correspondence| correspondence.index() == *index).take(KEPT_PER_SIZE));
        }
        found
    }
}
