//! Every coincidence cell of two layers, within bounds on size and strain.

use std::collections::BTreeSet;

use itertools::iproduct;
use rayon::prelude::*;

use super::LayerPair;
use crate::correspondence::Correspondence;
use crate::error::Error;
use crate::interface::options::MAX_BONDS;
use crate::interface::planar::{disc, split};
use crate::math::{IMat3, IVec3, Mat3, Vec3, det, inverse, real};
use crate::sides::Sides;

/// The most by which a length or the area differs between the sides, as a share of the smaller.
fn mismatch(linear: &Mat3) -> f64 {
    let (_, [low, high]) = split(linear);
    let factor = |x: f64| if x > 0.0 { x.max(1.0 / x) } else { f64::INFINITY };
    // A cell that is exactly at the limit must not be lost to rounding.
    factor(low).max(factor(high)).max(factor(low * high)) - 1.0 - 1e-9
}

pub fn mismatch_of(layers: &LayerPair, correspondence: &Correspondence) -> f64 {
    mismatch(&correspondence.deformation(&layers.lattices))
}

/// The canonical correspondences of up to `bonds` bonds, with a mismatch of at most `bound`.
pub fn within(layers: &LayerPair, bonds: usize, bound: f64) -> BTreeSet<Correspondence> {
    let lattices = &layers.lattices;
    let of_cell = |form: IMat3| {
        let cell = form * lattices.reduction(&form);
        let basis = lattices.mapping * real(&cell);
        let [firsts, seconds] = [0, 1].map(|k| {
            let length = basis.column(k).norm();
            let ring = disc(&lattices.mapped, &Vec3::zeros(), length * (1.0 + bound + 1e-6)).into_iter();
            ring.filter(|(_, vector)| vector.norm() >= length / (1.0 + bound + 1e-6))
                .map(|(index, _)| index)
                .collect::<Vec<_>>()
        });
        let undo = inverse(&basis);
        let images =
            iproduct!(&firsts, &seconds).map(|(first, second)| IMat3::from_columns(&[*first, *second, IVec3::z()]));
        let fitting =
            images.filter(|image| det(image) > 0 && mismatch(&(lattices.mapped * real(image) * undo)) <= bound);
        let primitive =
            fitting.map(|image| Correspondence::between(&cell, &image)).filter(|found| found.index() == det(&cell));
        primitive.map(|found| layers.equivalence.canonical(&found)).collect::<Vec<_>>()
    };
    let forms: Vec<IMat3> = (1..=layers.cells_within(bonds)).flat_map(|index| lattices.sublattices(index)).collect();
    forms.into_par_iter().flat_map_iter(of_cell).collect()
}

/// For each cell of up to `bonds` bonds, or of each pair's own most, and `bound` strain: its strain, its bonds and its sites.
fn figures_within(all: &[LayerPair], bonds: Option<usize>, bound: f64) -> Vec<(f64, usize, Sides<usize>)> {
    let mut figures = Vec::new();
    for layers in all {
        for found in within(layers, bonds.unwrap_or(layers.max_bonds), bound) {
            let sites = layers.site_counts(&found.supercells(&layers.lattices));
            figures.push((mismatch_of(layers, &found).max(0.0), sites.mapping, layers.by_side(sites)));
        }
    }
    figures
}

/// Says that nothing meets the bounds, and how far they would have to give.
pub fn nearest_miss(all: &[LayerPair], max_strain: f64) -> Error {
    let bonds = all.iter().map(|layers| layers.max_bonds).max().unwrap_or(1);
    let mut text = format!("no match has at most {bonds} bonds and {}% strain", (100.0 * max_strain) as f32);

    let wider_bounds = std::iter::successors(Some(max_strain.max(0.005)), |bound| Some(bound * 2.0));
    let least_strained = |bound| figures_within(all, None, bound).into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    if let Some((strain, _, sites)) = wider_bounds.take_while(|&bound| bound < 2.0).find_map(least_strained) {
        let ([a, b], percent, enough) = (sites.both(), 100.0 * strain, (strain * 1e4).ceil() / 1e4);
        text += &if strain <= max_strain {
            format!(" among those that were tried\n  enumeration would find {a} : {b} sites; leave out --exhaustive")
        } else {
            format!("\n  the nearest miss is {a} : {b} sites at {percent:.2}% strain: --max-strain {enough:.4}")
        };
    }

    let smallest = |times: usize| {
        let figures = figures_within(all, Some((times * bonds).min(MAX_BONDS)), max_strain);
        figures.into_iter().min_by(|a, b| (a.1 as f64 + a.0).total_cmp(&(b.1 as f64 + b.0)))
    };
    if let Some((strain, needed, sites)) = [2, 4, 16].into_iter().find_map(smallest).filter(|found| found.1 > bonds) {
        let ([a, b], percent) = (sites.both(), 100.0 * strain);
        text +=
            &format!("\n  the smallest within that strain is {a} : {b} sites at {percent:.2}%: --max-bonds {needed}");
    }
    Error::NotFound(text)
}
