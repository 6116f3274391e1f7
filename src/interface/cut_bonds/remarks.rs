//! What to tell the user of cells that the limits, or a twist, leave out.

use super::{CutBondModel, FacetPair, OrientedCell};
use crate::error::Error;
use crate::interface::Match;
use crate::interface::cells::{CellLimits, CoincidenceCell};
use crate::interface::options::{MAX_AREA, MAX_STRAIN};
use crate::math::Vec3;

/// Where nothing is found, cells of up to this area are sought, in Å², or up to this many times the limit.
const WIDER_AREA: f64 = 2000.0;
const WIDER_AREA_FACTOR: f64 = 4.0;

impl CutBondModel<'_> {
    /// A cell beyond the limits, and the flag that would let it in.
    fn beyond(&self, facets: &FacetPair, cell: &CoincidenceCell) -> String {
        let cuts = facets.by_side(facets.levels).map(|facet| facet.cuts[0]);
        let missed = Match::new(cuts, facets.supercells(cell), Vec3::z(), self.directions);
        let [low, high] = missed.stretches.map(|stretch| format!("{:+.2}%", 100.0 * (stretch - 1.0)));
        let strains = if low == high { low } else { format!("{low} and {high}") };
        let flag = match self.options.max_bonds {
            _ if cell.mismatch() > self.options.max_strain => {
                format!("--max-strain {}", (cell.mismatch() * 1e3).ceil() / 1e3)
            }
            Some(bonds) if missed.substrate_sites.min(missed.film_sites) > bonds => {
                format!("--max-bonds {}", missed.substrate_sites.min(missed.film_sites))
            }
            _ => format!("--max-area {}", cell.area.ceil()),
        };
        let (substrate, film) = (missed.substrate_sites, missed.film_sites);
        let twist = facets.nets.twist(cell.angle).to_degrees();
        format!("{substrate} : {film} sites, twisted by {twist:.2}° and strained by {strains}: {flag}")
    }

    pub(super) fn just_past(&self, facets: &FacetPair, variants: &[OrientedCell]) -> Vec<String> {
        if self.problem.is_scan() || self.wanted(facets).is_some() {
            return Vec::new();
        }
        let listed: Vec<CoincidenceCell> = variants.iter().map(|variant| variant.cell).collect();
        let least_twisted = |cell: &CoincidenceCell| facets.nets.variants(cell, |net| &net.holohedry)[0];
        self.cells(facets).just_past(&listed).iter().map(|cell| self.beyond(facets, &least_twisted(cell))).collect()
    }

    pub(super) fn missed_twist(&self, facets: &FacetPair, variants: &[OrientedCell]) -> Option<String> {
        let asked = self.options.twist.filter(|_| variants.first().is_some_and(|variant| variant.twist_miss > 0.0))?;
        let firsts = variants.iter().filter(|variant| variant.variant_number == 0);
        let twists: Vec<String> =
            firsts.map(|one| format!("{:.3}°", facets.nets.twist(one.cell.angle).to_degrees())).collect();
        let cause = format!("no cell of up to {:.0} Å² has a twist of {asked}°", self.cells(facets).limits.area);
        Some(format!(
            "{cause}, so the nearest are listed: {}\n  a larger --max-area comes closer",
            twists.join(" and ")
        ))
    }

    pub(super) fn nothing_found(&self, facets: &FacetPair) -> Error {
        let cells = self.cells(facets);
        let CellLimits { area, mismatch, .. } = cells.limits;
        let size = self.options.max_bonds.map_or(format!("{area:.0} Å²"), |bonds| format!("{bonds} bonds"));
        let oriented = if self.wanted(facets).is_some() { " with that orientation" } else { "" };
        let mut text = format!("no match{oriented} has at most {size} and {}% strain", (100.0 * mismatch) as f32);
        let area = WIDER_AREA.max(WIDER_AREA_FACTOR * area).min(MAX_AREA);
        let misses =
            cells.nearest_misses(CellLimits { area, mismatch: MAX_STRAIN, sites: usize::MAX }, self.wanted(facets));
        for cell in misses.iter().filter(|_| !self.problem.is_scan()) {
            text += &format!("\n  a near miss is {}", self.beyond(facets, cell));
        }
        Error::NotFound(text)
    }
}
