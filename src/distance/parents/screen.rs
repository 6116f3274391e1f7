//! Whether any operation of a parent lays the offsets of one structure near those of another.
//!
//! It takes from `parents.rs` that a near pair's map is such an operation, with a lattice translation.
//!
//! Let `d` be the difference of the two offsets at each site, and `s` the most travel. No mean shuffle is longer than the travel
//! (`travel_bound.rs`), so a near pair has a shift `t` with `mean |d − t| ≤ s`.
//! Each structure's offsets sum to zero, so `|t| = |mean (d − t)| ≤ s`. A length is convex, so with
//! `n = d / |d|`, `|d − t| ≥ |d| − n·t`. Hence over any of the `N` sites
//!
//! ```text
//! Σ |d| − s |Σ n| ≤ N s,
//! ```
//!
//! and an operation is ruled out as soon as the sites so far break that. The same holds about any other centre `c`, with
//! `d − c` for `d` and `s + |c|` before `|Σ n|`, and is tightest at the best shift. Each vector lane holds one rotation.

use std::sync::OnceLock;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Parents;
use super::parent::{Parent, Site, SiteOverlay};
use super::placement::{ParentSupercell, Placement};
use crate::assign::{LANES, cpu};
use crate::correspondence::MAX_CELL;
use crate::crystal::sublattice;
use crate::distance::Rule;
use crate::math::{Vec3, adjugate, det, inverse, real};

/// The bound is tested after this many sites.
const SITES_AT_ONCE: usize = 12;
/// An operation that is not ruled out is tried about this many centres, each nearer to its best shift.
const CENTRES: usize = 4;
/// What single precision can add to a mean offset, in Å. It also keeps `n` finite.
const OFFSET_ROUNDING: f64 = 1e-4;

/// The structure under those rotations that give it one supercell, in a cell that it shares with the other structure.
struct TurnedOffsets {
    /// For each few rotations: at each site of that cell, each part of the offset, under each rotation.
    blocks: Vec<Vec<[[f32; LANES]; 3]>>,
    /// For each translation, and each of those sites: the other structure's site.
    partners: Vec<Vec<u16>>,
}

/// The supercell and the hand of another structure.
type Setting = (ParentSupercell, i64);

/// One structure against some others of its parent.
pub struct OffsetScreen<'a> {
    parents: &'a Parents,
    parent: &'a Parent,
    own: &'a Placement,
    rule: Rule,
    /// Made when first needed. There is none if some common cell is too large.
    turned: FxHashMap<Setting, OnceLock<Option<Vec<TurnedOffsets>>>>,
}

impl<'a> OffsetScreen<'a> {
    pub(super) fn new(
        parents: &'a Parents,
        parent: &'a Parent,
        own: &'a Placement,
        others: &[usize],
        rule: Rule,
    ) -> Self {
        let settings = others.iter().filter_map(|&other| parents.placement(other)).map(|one| (one.supercell, one.hand));
        Self { parents, parent, own, rule, turned: settings.map(|setting| (setting, OnceLock::new())).collect() }
    }

    /// Whether one of those members can be near.
    pub fn admits(&self, member: usize) -> bool {
        let Some(other) = self.parents.placement(member).filter(|other| other.parent == self.own.parent) else {
            return true;
        };
        // A shuffle is measured in one of the two structures, or at their mean volume. Here it is measured in the parent.
        let strain = self.parent.operations.iter().map(|one| one.stretches[1]).fold(1.0, f64::max);
        let limit = self.rule.limit * strain / self.own.least_stretch.min(other.least_stretch) + OFFSET_ROUNDING;
        if self.own.mean_offset + other.mean_offset <= limit {
            return true;
        }
        let setting = (other.supercell, other.hand);
        let Some(all) = self.turned[&setting].get_or_init(|| self.turn(setting)) else { return true };
        all.iter().any(|turned| dispatch!(cpu::level(), simd => turned.comes_near(simd, &other.offsets, limit as f32)))
    }

    fn turn(&self, (other, hand): Setting) -> Option<Vec<TurnedOffsets>> {
        let is_allowed = |one: &&SiteOverlay| self.rule.mirror || det(&one.matrix) * self.own.hand * hand > 0;
        let supercell = |one: &&SiteOverlay| ParentSupercell::new(&(one.matrix * self.own.supercell.form), other.sites);
        let by_supercell = self.parent.operations.iter().filter(is_allowed).into_group_map_by(supercell);
        by_supercell.into_iter().map(|(own, operations)| self.turned_offsets(&operations, own, other)).collect()
    }

    /// For `operations` that give the structure the supercell `own`.
    fn turned_offsets(
        &self,
        operations: &[&SiteOverlay],
        own: ParentSupercell,
        other: ParentSupercell,
    ) -> Option<TurnedOffsets> {
        let common = other.form * sublattice::preimage(&(adjugate(&own.form) * other.form), det(&own.form));
        if det(&common).unsigned_abs() as usize * own.sites > MAX_CELL {
            return None;
        }
        let (sites, basis) = (ParentSupercell::new(&common, own.sites).all().collect_vec(), self.parent.cell.basis);
        let offsets = |operation: &&SiteOverlay| {
            let (turn, mut turned) =
                (basis * real(&operation.matrix) * inverse(&basis), vec![Vec3::zeros(); self.own.offsets.len()]);
            for (site, &offset) in self.own.supercell.all().zip(&self.own.offsets) {
                let (_, miss) = operation.images[site.number];
                turned[own.index(operation.image(site))] = turn * Vec3::from(offset.map(f64::from)) + miss;
            }
            turned
        };
        let (all, indices) =
            (operations.iter().map(offsets).collect_vec(), sites.iter().map(|&site| own.index(site)).collect_vec());
        let block = |few: &[Vec<Vec3>]| {
            // Copies of the last rotation fill the block, so that they stop when it does.
            let at = |&index: &usize| {
                [0, 1, 2].map(|axis| std::array::from_fn(|lane| few[lane.min(few.len() - 1)][index][axis] as f32))
            };
            indices.iter().map(at).collect()
        };
        let both = sublattice::span(own.form.column_iter().chain(other.form.column_iter()).map(Into::into))?;
        let partners =
            |shift| sites.iter().map(|&site| other.index(Site { cell: site.cell + shift, ..site }) as u16).collect();
        Some(TurnedOffsets {
            blocks: all.chunks(LANES).map(block).collect(),
            partners: sublattice::cosets(&both).map(partners).collect(),
        })
    }
}

impl TurnedOffsets {
    /// Whether some rotation and translation leaves the bound above unbroken, for the other structure's `offsets`.
    #[inline(always)]
    fn comes_near<S: Simd>(&self, simd: S, offsets: &[[f32; 3]], limit: f32) -> bool {
        for partners in &self.partners {
            'rotations: for block in &self.blocks {
                let mut centre = [f32x16::splat(simd, 0.0); 3];
                for _ in 0..CENTRES {
                    let Some(better) = better_centre(simd, block, (offsets, partners), centre, limit) else {
                        continue 'rotations;
                    };
                    centre = better;
                }
                return true;
            }
        }
        false
    }
}

/// One of Weiszfeld's steps from `centre`, unless the bound about that centre rules out every rotation of the block.
#[inline(always)]
fn better_centre<S: Simd>(
    simd: S,
    block: &[[[f32; LANES]; 3]],
    (offsets, partners): (&[[f32; 3]], &[u16]),
    centre: [f32x16<S>; 3],
    limit: f32,
) -> Option<[f32x16<S>; 3]> {
    let zero = f32x16::splat(simd, 0.0);
    let reach = (centre[0] * centre[0] + centre[1] * centre[1] + centre[2] * centre[2]).sqrt() + limit;
    let (mut sum, mut weights, mut pull, most) = (zero, zero, [zero; 3], limit * partners.len() as f32);
    for (own, partners) in block.chunks(SITES_AT_ONCE).zip(partners.chunks(SITES_AT_ONCE)) {
        for (own, &partner) in own.iter().zip(partners) {
            let other = offsets[usize::from(partner)];
            let x = f32x16::from_slice(simd, &own[0]) - other[0] - centre[0];
            let y = f32x16::from_slice(simd, &own[1]) - other[1] - centre[1];
            let z = f32x16::from_slice(simd, &own[2]) - other[2] - centre[2];
            let square = x * x + y * y + z * z;
            let weight = f32x16::splat(simd, 1.0) / (square + (OFFSET_ROUNDING * OFFSET_ROUNDING) as f32).sqrt();
            sum += square * weight;
            weights += weight;
            pull = [pull[0] + x * weight, pull[1] + y * weight, pull[2] + z * weight];
        }
        let [x, y, z] = pull;
        if (sum - (x * x + y * y + z * z).sqrt() * reach).simd_le(most).to_bitmask() == 0 {
            return None;
        }
    }
    Some([centre[0] + pull[0] / weights, centre[1] + pull[1] / weights, centre[2] + pull[2] / weights])
}
