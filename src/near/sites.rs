//! How far a shifted set of atoms lies from a crystal's nearest atoms: a lower bound on any shuffle.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};

use crate::assign::{LANES, Points, cpu};
use crate::correspondence::Work;
use crate::crystal::Crystal;
use crate::crystal::lattice::{heights, upright};
use crate::math::{Vec3, wrapped};

/// What single precision can add to a miss, in Å.
const MISS_ROUNDING: f64 = 1e-4;

/// A crystal's atoms, in kinds.
#[derive(Clone)]
pub struct SiteTable {
    /// The cell, turned to be triangular.
    cell: [[f32; 3]; 3],
    /// Half its least height, in Å. Up to there, rounding a vector's fractions gives its shortest image.
    cap: f32,
    /// Each site's fractions, and its atom in the crystal.
    points: Vec<([f32; 3], u32)>,
    kinds: Vec<Range<usize>>,
}

/// An atom that seeks a site of its kind.
#[derive(Clone, Copy)]
pub struct Probe {
    pub kind: usize,
    /// In fractions of the sites' cell.
    pub frac: Vec3,
}

/// How far probes may lie from their sites, in Å.
#[derive(Clone, Copy)]
pub struct MostMiss {
    pub mean: f64,
    pub each: f64,
}

impl SiteTable {
    /// Each element is a kind.
    pub fn by_element(cell: &Crystal) -> Self {
        Self::new(cell, cell.runs().map(Iterator::collect))
    }

    /// The elements that are equally common are one kind, and the rarest come first.
    pub fn by_share(cell: &Crystal) -> Self {
        let mut runs: Vec<Range<usize>> = cell.runs().collect();
        runs.sort_by_key(Range::len);
        Self::new(cell, runs.chunk_by(|a, b| a.len() == b.len()).map(|runs| runs.iter().cloned().flatten().collect()))
    }

    fn new(cell: &Crystal, atoms_by_kind: impl Iterator<Item = Vec<usize>>) -> Self {
        let (mut points, mut kinds) = (Vec::with_capacity(cell.len()), Vec::new());
        for atoms in atoms_by_kind {
            kinds.push(points.len()..points.len() + atoms.len());
            points.extend(atoms.into_iter().map(|atom| (cell.frac[atom].cast::<f32>().into(), atom as u32)));
        }
        Self {
            cell: upright(&cell.basis).cast::<f32>().into(),
            cap: heights(&cell.basis).min() as f32 / 2.0,
            points,
            kinds,
        }
    }

    /// The crystal's atoms of one kind.
    pub fn atoms_of(&self, kind: usize) -> impl Iterator<Item = usize> {
        self.points[self.kinds[kind].clone()].iter().map(|&(_, atom)| atom as usize)
    }

    /// How many atoms are of one kind.
    pub fn count_of(&self, kind: usize) -> usize {
        self.kinds[kind].len()
    }

    /// Each atom of the crystal, after its kind.
    pub fn atoms(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.kinds.len()).flat_map(|kind| self.atoms_of(kind).map(move |atom| (kind, atom)))
    }

    /// For each shift, at most the mean distance in Å from a shifted probe to the nearest site of its kind.
    /// Past the most mean it may stop short, and it is infinite if one probe passes its own limit. Also returns the work.
    pub fn misses(&self, probes: &[Probe], shifts: &[Vec3], limit: MostMiss) -> (Vec<f64>, Work) {
        // Copies of the last shift fill its block, so that they stop when it does.
        let filled = (0..shifts.len().next_multiple_of(LANES)).map(|lane| wrapped(&shifts[lane.min(shifts.len() - 1)]));
        let blocks = Points::new(&filled.collect::<Vec<_>>());
        let (count, mut steps) = (probes.len() as f64, 0);
        let most = [(limit.mean + 2.0 * MISS_ROUNDING) * count, limit.each + MISS_ROUNDING].map(|most| most as f32);
        let mut misses = Vec::with_capacity(blocks.0.len() * LANES);
        for block in 0..blocks.0.len() {
            let sums =
                dispatch!(cpu::level(), simd => self.sums(simd, probes, blocks.load(simd, block), (most, &mut steps)));
            misses.extend(sums.map(|sum| (f64::from(sum) / count - MISS_ROUNDING).max(0.0)));
        }
        misses.truncate(shifts.len());
        (misses, Work::misses(steps))
    }

    #[inline(always)]
    fn sums<S: Simd>(
        &self,
        simd: S,
        probes: &[Probe],
        shift: [f32x16<S>; 3],
        ([most, most_of_one], steps): ([f32; 2], &mut usize),
    ) -> [f32; LANES] {
        let [a, b, c] = self.cell;
        let mut sums = f32x16::splat(simd, 0.0);
        for probe in probes {
            let from = probe.frac.cast::<f32>();
            let (sites, mut nearest) =
                (&self.points[self.kinds[probe.kind].clone()], f32x16::splat(simd, self.cap * self.cap));
            for (to, _) in sites {
                let (u, v, w) = (shift[0] + (from.x - to[0]), shift[1] + (from.y - to[1]), shift[2] + (from.z - to[2]));
                let (u, v, w) = (u - u.round_ties_even(), v - v.round_ties_even(), w - w.round_ties_even());
                let (x, y, z) = (u * a[0] + v * b[0] + w * c[0], v * b[1] + w * c[1], w * c[2]);
                nearest = nearest.min(x * x + y * y + z * z);
            }
            let miss = nearest.sqrt();
            sums += miss.simd_le(most_of_one).select(miss, f32x16::splat(simd, f32::INFINITY));
            *steps += sites.len();
            if sums.simd_le(most).to_bitmask() == 0 {
                break;
            }
        }
        let mut lanes = [0.0; LANES];
        sums.store_array(&mut lanes);
        lanes
    }
}
