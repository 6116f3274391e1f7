//! The primitive cell of a crystal, in time linear in its atoms and in the frame it came in.

use super::lattice::{Images, reduction};
use super::{Crystal, Locator, sublattice};
use crate::math::{IVec3, Vec3, inverse, real, rounded, wrapped};

/// The primitive cell of `crystal`, reduced and right-handed. Atoms that a translation brings within
/// `symprec` Å of each other become one atom at their mean position.
pub fn primitive(crystal: &Crystal, symprec: f64) -> Crystal {
    let mut cell = in_reduced_basis(crystal);
    while let Some(smaller) = fold(&cell, symprec) {
        cell = in_reduced_basis(&smaller);
    }
    cell
}

fn in_reduced_basis(crystal: &Crystal) -> Crystal {
    let change = real(&reduction(&crystal.basis)) * crystal.basis.determinant().signum();
    let undo = inverse(&change).map(f64::round);
    let frac = crystal.frac.iter().map(|x| wrapped(&(undo * x))).collect();
    Crystal::unchecked(crystal.basis * change, crystal.species.clone(), frac)
}

/// A smaller cell of the same crystal, if it has one.
fn fold(cell: &Crystal, symprec: f64) -> Option<Crystal> {
    if cell.formula_units() == 1 {
        return None;
    }
    let (rarest, _) = cell.composition().into_iter().min_by_key(|&(element, count)| (count, element))?;
    let mut atoms = cell.atoms_of(rarest);
    let origin = cell.position(atoms.next()?);
    let images = Images::new(&cell.basis);
    let mut trials: Vec<Vec3> = atoms.map(|atom| images.shortest(&(cell.position(atom) - origin))).collect();
    trials.sort_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()));

    // A trial is as noisy as the atoms it is tested on, hence twice the tolerance until it is exact.
    let locator = Locator::new(&cell.basis, &cell.frac, 2.0 * symprec);
    let dual = inverse(&cell.basis);
    let find = |frac: Vec3, element| locator.nearest(&frac, |other| cell.species[other] == element).map(|(i, _)| i);
    // The atom that failed last, and the empty place it was sent to, usually fail the next trial too.
    // Trying them first keeps a large cell with one defect from taking quadratic time.
    let mut witnesses: Vec<(usize, Vec3)> = Vec::new();
    trials.into_iter().find_map(|trial| {
        let shift = dual * trial;
        let refutes = |&(atom, hole): &(usize, Vec3)| {
            let element = cell.species[atom];
            find(cell.frac[atom] + shift, element).is_none() || find(hole - shift, element).is_some()
        };
        if witnesses.iter().any(refutes) {
            return None;
        }
        let mut next = Vec::new();
        for (atom, frac) in cell.frac.iter().enumerate() {
            let Some(image) = find(frac + shift, cell.species[atom]) else {
                witnesses.insert(0, (atom, frac + shift));
                witnesses.truncate(4);
                return None;
            };
            next.push(image);
        }
        merge(cell, &next, symprec)
    })
}

/// Merges the atoms along each cycle of `next`, the permutation that a translation makes.
fn merge(cell: &Crystal, next: &[usize], symprec: f64) -> Option<Crystal> {
    let order =
        std::iter::successors(Some(next[0]), |&atom| Some(next[atom])).take(next.len()).position(|atom| atom == 0)? + 1;
    // Once round a cycle is a lattice vector, which makes the translation exact.
    let guess = cell.frac[next[0]] - cell.frac[0];
    let step = |atom: usize| {
        let step = cell.frac[next[atom]] - cell.frac[atom];
        step - real(&rounded(&(step - guess)))
    };
    let cycle = |first: usize| std::iter::successors(Some(first), |&atom| Some(next[atom])).take(order);
    let round_trip = rounded(&cycle(0).map(step).sum::<Vec3>());
    let shift = real(&round_trip) / order as f64;

    let finer = sublattice::span((0..3).map(|i| IVec3::ith(i, order as i64)).chain([round_trip]))?;
    let change = real(&finer) / order as f64;
    if order < 2 || (change.determinant() * order as f64 - 1.0).abs() > 1e-6 {
        return None;
    }
    let undo = inverse(&change);
    let mut merged = Crystal::unchecked(cell.basis * change, Vec::new(), Vec::new());
    let mut taken = vec![false; next.len()];
    for first in 0..next.len() {
        if taken[first] {
            continue;
        }
        let mut drift = Vec3::zeros();
        let mut drifts = Vec::with_capacity(order);
        for atom in cycle(first) {
            if std::mem::replace(&mut taken[atom], true) {
                return None;
            }
            drifts.push(drift);
            drift += step(atom) - shift;
        }
        let mean = drifts.iter().sum::<Vec3>() / order as f64;
        if drifts.iter().any(|drift| (cell.basis * (drift - mean)).norm() > symprec) {
            return None;
        }
        merged.species.push(cell.species[first]);
        merged.frac.push(undo * (cell.frac[first] + mean));
    }
    Some(merged)
}
