//! Domain matching: a film that does not strain to fit keeps its alignment, and takes up the misfit with dislocations.
//!
//! Between the dislocations it is seated as in a *coherent* cell: one surface cell of the coarser lattice, on as many of the other as
//! nearly fit. Let that seating cost `E₀`, and the mean over all shifts `E₀ + Δ`. Van der Merwe (Proc. Phys. Soc. A 63, 616, 1950) solved
//! two elastic crystals with such a periodic energy between them. Along one direction with the misfit `m`, it gives
//!
//! `E = E₀ + Δ f(β)`, `f = 1 + β − √(1 + β²) − β ln(2β (√(1 + β²) − β))`, `β = λ c m / (π Δ)`,
//!
//! where `c` is the lattice's period and `λ = μ / 2(1 − ν)`. So a small misfit or a strong bond leaves most of the area well seated, and a
//! large misfit or a van der Waals bond gives the rigid mean. Each principal direction of the misfit gets half of `Δ`.

use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::{Arc, Mutex, OnceLock};

use nalgebra::Rotation3;

use super::FacetPair;
use crate::interface::BondingRules;
use crate::interface::cells::{CoincidenceCell, LARGEST_MISFIT, SHEAR_MODULUS};
use crate::interface::planar::split;
use crate::interface::seating::{SeatingRequest, mean_cost, seat};
use crate::math::{Mat3, Vec3, coarse, inverse};
use crate::sides::Stacked;

/// That of most solids.
const POISSON_RATIO: f64 = 0.3;

/// A film in domains, at one twist.
#[derive(Clone, Copy)]
pub struct DomainSeating {
    /// The coherent cell, turned to that twist's side.
    pub cell: CoincidenceCell,
    /// In bonds for each Å², as a seating's.
    pub cost: f64,
}

/// The costs of a coherent cell's best seating, and of the mean over its shifts.
#[derive(Clone, Copy)]
struct Corrugation {
    best: f64,
    mean: f64,
}

/// A coherent cell's number, and the places of two terminations in their facets.
type CellAndPair = (usize, Stacked<usize>);

/// The coherent cells of one pair of faces. Each is seated once for each pair of terminations, when it is first needed.
pub struct CoherentCells {
    /// Each with its copies that the terminations cannot tell from it.
    cells: Vec<Vec<CoincidenceCell>>,
    corrugations: Mutex<HashMap<CellAndPair, Arc<OnceLock<Corrugation>>>>,
}

/// `f(β)`: the share of `Δ` that is left when both crystals have relaxed.
fn unrelaxed_share(beta: f64) -> f64 {
    let root = beta.hypot(1.0);
    // In this form no digits cancel: `2β / (root + β)` is `1 − (root + β)⁻²`.
    if beta > 0.0 { 1.0 - 1.0 / (root + beta) - beta * (-(root + beta).powi(-2)).ln_1p() } else { 0.0 }
}

/// The two principal misfits between a film that is only turned, and one that is deformed to fit, against their mean.
fn misfits(turn: &Mat3, coherent: &Mat3) -> [f64; 2] {
    split(&((turn - coherent) * inverse(&(turn + coherent)) * 2.0)).1.map(f64::abs)
}

impl CoherentCells {
    pub fn new(cells: Vec<Vec<CoincidenceCell>>) -> Self {
        Self { cells, corrugations: Mutex::default() }
    }

    /// Each cell whose misfit is within the limit at a rotation, in radians: its number, its nearest copy, and its misfits.
    fn near<'a>(
        &'a self,
        facets: &'a FacetPair,
        angle: f64,
    ) -> impl Iterator<Item = (usize, CoincidenceCell, [f64; 2])> + 'a {
        let turn = *Rotation3::from_axis_angle(&Vec3::z_axis(), angle).matrix();
        let nearest = move |(number, copies): (usize, &Vec<CoincidenceCell>)| {
            // The mean of two opposite deformations is singular, and gives no misfit.
            let same_way = copies.iter().filter(|cell| (cell.angle - angle).cos() > 0.0);
            let all = same_way.map(|cell| (number, *cell, misfits(&turn, &facets.nets.deformation(&cell.supercells))));
            all.min_by_key(|(.., [low, high])| coarse(low + high))
        };
        self.cells.iter().enumerate().filter_map(nearest).filter(|(.., [_, high])| *high <= LARGEST_MISFIT.ln_1p())
    }

    fn corrugation(&self, facets: &FacetPair, key: CellAndPair, rules: &BondingRules) -> Corrugation {
        let slot = self.corrugations.lock().map(|mut all| all.entry(key).or_default().clone()).unwrap_or_default();
        *slot.get_or_init(|| {
            let mut energy = facets.energy(&self.cells[key.0][0], key.1, rules);
            let best = seat(&mut energy, &SeatingRequest::BEST)[0];
            Corrugation { best: best.cost, mean: mean_cost(&mut energy, &best) }
        })
    }

    /// The cheapest way for two terminations to form domains at a rotation, if any cell is near it.
    pub fn seat(
        &self,
        facets: &FacetPair,
        angle: f64,
        pair: Stacked<usize>,
        rules: &BondingRules,
    ) -> Option<DomainSeating> {
        let period = facets.nets.sides.lower.area().min(facets.nets.sides.upper.area()).sqrt();
        let stiffness = SHEAR_MODULUS / (2.0 * (1.0 - POISSON_RATIO)) * period;
        let seated = self.near(facets, angle).map(|(number, cell, misfits)| {
            let Corrugation { best, mean } = self.corrugation(facets, (number, pair), rules);
            let depth = (mean - best).max(f64::EPSILON);
            let left = misfits.map(|misfit| unrelaxed_share(stiffness * misfit / (PI * depth)));
            DomainSeating { cell, cost: best + depth * (left[0] + left[1]) / 2.0 }
        });
        seated.min_by_key(|seating| coarse(seating.cost))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_unrelaxed_share_has_van_der_merwes_limits() {
        // A lone dislocation's energy grows as the logarithm of their spacing, and two stiff crystals hardly relax.
        assert!((unrelaxed_share(1e-4) / (1e-4 * (1.0 - 2e-4f64.ln())) - 1.0).abs() < 1e-3);
        assert!(((1.0 - unrelaxed_share(1e3)) * 4e3 - 1.0).abs() < 1e-3);
        assert!((0..100).map(|step| unrelaxed_share(f64::from(step) / 10.0)).is_sorted());
    }
}
