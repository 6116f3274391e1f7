//! The periodic correspondences at and near a finite map.

use super::classify::classify;
use super::{Correspondence, Ends, Lattices, fit};
use crate::crystal::sublattice;
use crate::math::{IMat3, Mat3, det, inverse, real, rounded};

/// How many correspondences to keep at each cell size: those nearest the map's own deformation.
const KEPT_PER_SIZE: usize = 2;

/// A reduced supercell of the mapping lattice.
struct Cell {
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
    sizes: Vec<(i64, Vec<Cell>)>,
}

impl Recovery {
    /// `indices` are the sizes of the mapping lattice's supercells, and `spacing` is in Å.
    pub fn new(lattices: Lattices, spacing: f64, indices: impl Iterator<Item = i64>) -> Self {
        let cell = |form: IMat3| {
            let matrix = form * lattices.reduction(&form);
            Cell { matrix, real: real(&matrix), dual: inverse(&(lattices.mapping * real(&matrix))) }
        };
        let cells = |index| {
            sublattice::all_of_index(index).filter(|form| !lattices.planar || form[(2, 2)] == 1).map(cell).collect()
        };
        Self { lattices, spacing, sizes: indices.map(|index| (index, cells(index))).collect() }
    }

    /// How many of the best distinct minima to make periodic: more where each has fewer cells to try.
    /// The best mechanism can first show far down the list, since a finite map may beat any periodic one.
    pub fn minima(&self) -> usize {
        let cells: usize = self.sizes.iter().map(|(_, cells)| cells.len()).sum();
        (400_000 / cells.max(1)).clamp(64, 256)
    }

    /// The map's own correspondence if it is periodic, and the nearest ones in each cell size, since
    /// the best finite map often is not. `fits` says whether supercells of these two indices may match.
    pub fn correspondences(&self, connections: &[Ends], fits: impl Fn(i64, i64) -> bool) -> Vec<Correspondence> {
        let Some(linear) = fit([connections], self.lattices.planar) else { return Vec::new() };
        let own = classify(connections, linear, &self.lattices, self.spacing).filter(|own| {
            let [mapping, mapped] = own.supercells(&self.lattices);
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
