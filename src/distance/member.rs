//! A structure of a set, reduced once, and the cell sizes in which it can be near another.

use super::options::DistanceOptions;
use super::screen::period_bound;
use crate::crystal::{Crystal, Reduced};
use crate::math::lcm;
use crate::mechanism::{MAX_CELL, Plan, atom_radius};

/// A pair is tried twice: for a very short mechanism in a cell of any size, then for any in the usual cells.
#[derive(Clone, Copy, PartialEq)]
pub enum Pass {
    Near,
    Far,
}

/// The travel up to which each pass looks, in Å.
#[derive(Clone, Copy)]
pub struct Limits {
    pub near: f64,
    pub far: f64,
}

impl Limits {
    pub fn of(&self, pass: Pass) -> f64 {
        if pass == Pass::Near { self.near } else { self.far }
    }

    pub fn passes(&self) -> &'static [Pass] {
        if self.far > self.near { &[Pass::Near, Pass::Far] } else { &[Pass::Near] }
    }
}

pub struct Member {
    pub reduced: Reduced,
    /// Equal for structures whose stoichiometries can be compared.
    class: usize,
    /// The cube root of the volume per atom, or for a sheet the square root of the area, in Å.
    pub spacing: f64,
    /// The lattice's three successive minima over that.
    minima: [f64; 3],
    /// The screen's bound for each pass.
    near_bound: Option<i64>,
    far_bound: Option<i64>,
}

impl Member {
    /// `least_volume` is the least volume per atom in the set, in Å³.
    pub fn new(crystal: &Crystal, class: usize, options: &DistanceOptions, limits: Limits, least_volume: f64) -> Self {
        let reduced = Reduced::for_mechanisms(crystal, options.search.symprec);
        let (cell, is_sheet) = (&reduced.cell, reduced.thickness().is_some());
        let volume = cell.volume_per_atom();
        let spacing = if is_sheet { (volume / cell.basis.column(2).norm()).sqrt() } else { volume.cbrt() };
        // Scaling to a pair's mean volume shrinks a structure by at most this factor.
        let shrink = if options.ignore_volume { (volume / least_volume).powf(1.0 / 6.0) } else { 1.0 };
        let bound = |limit: f64| {
            (cell.len() <= MAX_CELL && !is_sheet).then(|| period_bound(cell, limit * shrink, options.grain as f64))?
        };
        let near_bound = bound(limits.near);
        let far_bound = if limits.far > limits.near { bound(limits.far) } else { near_bound };
        let minima = [0, 1, 2].map(|k| cell.basis.column(k).norm() / spacing);
        Self { class, spacing, minima, near_bound, far_bound, reduced }
    }

    pub fn is_sheet(&self) -> bool {
        self.reduced.thickness().is_some()
    }

    pub fn is_comparable(&self, other: &Self) -> bool {
        self.class == other.class && self.is_sheet() == other.is_sheet()
    }

    fn bound(&self, pass: Pass) -> Option<i64> {
        if pass == Pass::Near { self.near_bound } else { self.far_bound }
    }
}

/// The plan of a pass up to `limit` Å, with only the cell sizes in which it can succeed. `usual` gives the
/// plan for a smallest common cell. It is quick to say that there are none.
pub fn screened(
    [first, second]: [&Member; 2],
    (pass, limit): (Pass, f64),
    options: &DistanceOptions,
    usual: impl Fn(usize) -> Plan,
) -> Option<Plan> {
    let [a, b] = [first, second].map(|member| member.reduced.cell.len());
    // The bounds below are for bulk crystals. Sheets have few cells to try.
    if first.is_sheet() {
        return (lcm(a, b) <= MAX_CELL).then(|| usual(lcm(a, b)));
    }
    let (dense, ratio) = match options.ignore_volume {
        true => ((first.spacing * second.spacing).sqrt(), 1.0),
        false => (first.spacing.min(second.spacing), second.spacing / first.spacing),
    };
    // travel ≥ ¾ R (ratio − 1) from the change of volume, and ≥ ⅜ R |ε| from any one strain.
    let strain = limit / (0.375 * atom_radius(1.0) * dense * (options.grain as f64).cbrt());
    if ratio.max(1.0 / ratio) - 1.0 > strain / 2.0 {
        return None;
    }
    let step = lcm(a, b);
    let mut plan = usual(step);
    if let (Pass::Near, Some(h), Some(k)) = (pass, first.near_bound, second.near_bound) {
        let largest = (h as usize).saturating_mul(b).min((k as usize).saturating_mul(a)).min(MAX_CELL);
        plan = Plan { sizes: (step..=largest).step_by(step).collect(), in_full: largest, ..plan };
    }
    let divides = |cells: usize, bound: Option<i64>| bound.is_none_or(|bound| bound % cells as i64 == 0);
    // A deformation changes each successive minimum by no more than its extreme stretches.
    let alike = || {
        (0..3)
            .map(|k| ratio * second.minima[k] / first.minima[k])
            .all(|stretch| stretch.min(1.0 / stretch) >= 1.0 - strain)
    };
    plan.sizes.retain(|&atoms| {
        atoms <= MAX_CELL
            && divides(atoms / b, first.bound(pass))
            && divides(atoms / a, second.bound(pass))
            && (atoms > a.min(b) || alike())
    });
    (!plan.sizes.is_empty()).then_some(plan)
}
