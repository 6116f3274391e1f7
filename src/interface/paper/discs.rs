//! An interface's search: the two discs that its starts work on, and the cells they lead to.

use std::collections::HashMap;
use std::f64::consts::PI;

use rand::RngExt;
use rand_pcg::Pcg64;

use super::LayerPair;
use super::relax::{SHIFT_AND_STRAIN, relax};
use crate::assign::{Cost, Engine, MAX_COLUMNS, Part, Points, Pose, Sections};
use crate::correspondence::{Correspondence, Recovery};
use crate::error::Result;
use crate::interface::InterfaceOptions;
use crate::interface::planar::alone;
use crate::math::Vec3;
use crate::search::ball::nearest;
use crate::search::{Aligner, Minimum, RandomMinimization};
use crate::sides::{Role, Roles};

const DEFAULT_SITES: usize = 60;
/// Alignment steps in one round.
const STEPS: usize = 6;

pub struct Discs<'a> {
    pub sections: Sections,
    layers: &'a LayerPair<'a>,
    options: &'a InterfaceOptions,
}

impl<'a> Discs<'a> {
    pub fn cut(layers: &'a LayerPair, options: &'a InterfaceOptions) -> Result<Self> {
        let sites = options.search.atoms.unwrap_or(DEFAULT_SITES);
        let bases = layers.lattices.bases();
        let densities = Roles::from_fn(|role| layers.sites[role].len() as f64 / bases[role].determinant());
        // The mapped disc must hold the mapping one at its most strained, shifted by a cell, with a bond to spare.
        let strained_radius = (sites as f64 / densities.mapping / PI).sqrt() * (1.0 + options.max_strain);
        let radius = strained_radius + bases.mapped.norm() + options.radius;
        let needed = (PI * radius * radius * densities.mapped) as usize;
        let mapped_sites = options.search.mapped_atoms(sites, needed.clamp(sites, MAX_COLUMNS))?;
        let disc = |role: Role, rule_group: usize, total: usize, least: usize| {
            let members: Vec<Vec3> = layers.sites[role]
                .iter()
                .filter(|site| site.rule_group == rule_group)
                .map(|site| site.position)
                .collect();
            let count = (total * members.len()).div_ceil(layers.sites[role].len()).max(least);
            nearest(&alone(&bases[role]), &members, count)
        };
        let part = |rule_group: usize| {
            let rows = disc(Role::Mapping, rule_group, sites, 1);
            let columns = disc(Role::Mapped, rule_group, mapped_sites, rows.len());
            Part::new(rows, &columns, 0)
        };
        let cost = Cost::LennardJones { radius: options.radius };
        Ok(Self {
            sections: Sections::new(layers.rule_groups().into_iter().map(part).collect(), cost, options.radius),
            layers,
            options,
        })
    }

    pub fn search(&'a self, engine: &'a Engine) -> RandomMinimization<'a> {
        RandomMinimization::new(&self.sections, self, &self.options.search, engine)
    }

    /// The correspondences at and near the best minima, and how many starts led to each.
    pub fn recover(&self, minima: &[Minimum]) -> HashMap<Correspondence, usize> {
        let (layers, bound) = (self.layers, 1.0 + self.options.max_strain + 1e-9);
        let (cells, areas) =
            (layers.cells_within(layers.max_bonds), layers.lattices.bases().map(|basis| basis.determinant()));
        let fits = |mapping: i64, mapped: i64| {
            mapping <= cells
                && (1.0 / bound..=bound).contains(&(mapped as f64 * areas.mapped / (mapping as f64 * areas.mapping)))
        };
        let spacing = (areas.mapped / layers.sites.mapped.len() as f64).sqrt();
        let recovery = Recovery::new(layers.lattices, spacing, 1..=cells);
        recovery.count_correspondences(minima, &self.sections, &layers.equivalence, &self.options.search.monitor, fits)
    }
}

impl Aligner for Discs<'_> {
    fn start(&self, rng: &mut Pcg64) -> Pose {
        let turn = nalgebra::Rotation3::from_axis_angle(&Vec3::z_axis(), rng.random_range(0.0..std::f64::consts::TAU));
        let [x, y] = [(); 2].map(|()| rng.random_range(-0.5..0.5));
        Pose { linear: *turn.matrix(), shift: self.layers.lattices.mapped * Vec3::new(x, y, self.options.radius) }
    }

    fn align(&self, targets: &Points, pose: &mut Pose) -> f64 {
        let rows = self.sections.parts.iter().flat_map(|part| &part.rows);
        let bonds: Vec<(Vec3, Vec3)> =
            rows.enumerate().map(|(k, row)| (*row, targets.get(k).map(f64::from).into())).collect();
        relax::<SHIFT_AND_STRAIN>(&bonds, pose, self.options.radius, self.options.max_strain, STEPS)
    }
}
