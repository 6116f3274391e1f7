//! Lists shells of strain, of several cell sizes at once: here, or on other machines.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::cell_size::CellSize;
use super::{BasisFinder, STRAIN_NOISE, StrainLimit};
use crate::correspondence::{Candidate, Correspondence, Work};
use crate::math::{IMat3, Mat3, Vec3, real};
use crate::mechanism::{Pair, Shortlist};
use crate::monitor::Monitor;
use crate::sides::{Role, Roles};

/// The atoms of a cell size, the strain that it has reached, and the one to list it up to.
pub type ShellBounds = (usize, f64, f64);

/// What a shell holds.
#[derive(Default, Serialize, Deserialize)]
pub struct ShellFindings {
    /// Those that can matter.
    pub candidates: Vec<Candidate>,
    /// How many passed the strain bound.
    pub within_strain: usize,
    pub work: Work,
}

/// Adds to what each size has waiting the correspondences up to its strain, and returns the work.
pub fn extend(mut shells: Vec<(&mut CellSize, f64)>, list: &Shortlist, monitor: &Monitor) -> Work {
    let elsewhere = monitor.workers().and_then(|workers| {
        let work: Work = shells.iter().map(|(size, strain)| size.listing(*strain)).sum();
        let bounds: Vec<ShellBounds> =
            shells.iter().map(|(size, to)| (size.atoms, size.progress.reached, *to)).collect();
        workers.deal("list", (&bounds, work.tasks()), |bounds| (list, bounds))
    });
    let findings = elsewhere.unwrap_or_else(|| list_here(&mut shells, list, monitor));
    let is_whole = !is_cut_short(list, monitor);
    shells.into_iter().zip(findings).map(|((size, strain), found)| size.add_shell(strain, found, is_whole)).sum()
}

/// A task of another machine.
pub fn list_shells(pair: &Pair, list: &Shortlist, bounds: &[ShellBounds], monitor: &Monitor) -> Vec<ShellFindings> {
    let mut sizes: Vec<CellSize> = bounds.iter().map(|&(atoms, ..)| CellSize::new(pair, atoms)).collect();
    let shells = sizes.iter_mut().zip(bounds).map(|(size, &(_, reached, strain))| {
        size.progress.reached = reached;
        (size, strain)
    });
    list_here(&mut shells.collect::<Vec<_>>(), list, monitor)
}

fn is_cut_short(list: &Shortlist, monitor: &Monitor) -> bool {
    monitor.stopped() && !list.is_empty()
}

fn list_here(shells: &mut [(&mut CellSize, f64)], list: &Shortlist, monitor: &Monitor) -> Vec<ShellFindings> {
    let (preparing, listing) = (monitor.tasks("sublattices"), monitor.tasks("bases"));
    let list_shell = |(size, strain): &mut (&mut CellSize, f64)| {
        let mut all = ShellFindings::default();
        if is_cut_short(list, monitor) {
            return all;
        }
        let shell = preparing.run(|| {
            size.make_cells();
            StrainShell::new(size, list, *strain)
        });
        let cells = shell.size.cells.par_iter().filter(|_| !is_cut_short(list, monitor));
        for found in cells.map(|cell| listing.run(|| shell.list(cell))).collect::<Vec<_>>() {
            all.candidates.extend(found.candidates);
            (all.within_strain, all.work) = (all.within_strain + found.within_strain, all.work + found.work);
        }
        all
    };
    shells.par_iter_mut().with_max_len(1).map(list_shell).collect()
}

fn strain_of(strains: [f64; 3]) -> f64 {
    Vec3::from(strains).norm()
}

/// One shell of one size, while it is listed.
struct StrainShell<'a> {
    size: &'a CellSize<'a>,
    list: &'a Shortlist,
    bases: BasisFinder,
    /// The listed crystal's basis.
    from: Mat3,
    limit: StrainLimit,
    strain: f64,
    /// No candidate whose strain alone scores more can matter.
    ceiling: f64,
}

impl<'a> StrainShell<'a> {
    fn new(size: &'a CellSize<'a>, list: &'a Shortlist, strain: f64) -> Self {
        let (pair, other) = (size.pair, size.listed.other());
        let (from, to) = (pair.sides[size.listed].cell.basis, pair.sides[other].cell.basis);
        let limit = StrainLimit::new(pair, strain, size.listed == Role::Mapped);
        let longest = size.cells.iter().map(|cell| (from * real(cell)).column(1).norm()).fold(0.0, f64::max);
        let bases = BasisFinder::new(&to, &pair.equivalence.proper[other], longest * limit.high, pair.lattices.planar);
        Self { size, list, bases, from, limit, strain, ceiling: list.ceiling(size.atoms) }
    }

    /// The part of the shell that has `cell` as the listed crystal's cell.
    fn list(&self, cell: &IMat3) -> ShellFindings {
        let (pair, listed) = (self.size.pair, self.size.listed);
        let (mut found, mut bounded) = (Vec::new(), 0);
        let index = self.size.indices[listed.other()];
        let mut work = self.bases.for_each(&(self.from * real(cell)), index, &self.limit, |image, stretches| {
            let stretches = if listed == Role::Mapping { stretches } else { stretches.map(f64::recip) };
            let strain = pair.least_over_directions(stretches, strain_of);
            let is_new = strain > self.size.progress.reached - STRAIN_NOISE && strain <= self.strain;
            if is_new && pair.strain_score_bound(stretches) <= self.ceiling {
                let Roles { mapping, mapped } = Roles::from_fn(|role| if role == listed { cell } else { image });
                let correspondence = Correspondence::between(mapping, mapped);
                for correspondence in correspondence.with_mirrored(pair.mirror) {
                    bounded += 1;
                    found.extend(self.candidate(correspondence, stretches));
                }
            }
        });
        let bounding = Work::bound(pair.atoms().mapped) * bounded as f64;
        work += bounding + Work::canonical(pair.equivalence.order()) * found.len() as f64;
        found.sort_by_key(|candidate: &Candidate| candidate.correspondence);
        found.dedup_by_key(|candidate| candidate.correspondence);
        work += found.iter_mut().map(|candidate| candidate.estimate_travel(pair)).sum();
        ShellFindings { candidates: found, within_strain: bounded, work }
    }

    fn candidate(&self, correspondence: Correspondence, stretches: [f64; 3]) -> Option<Candidate> {
        let pair = self.size.pair;
        let candidate = Candidate::bounded(pair, correspondence, self.size.atoms, stretches);
        // A correspondence that also fits a smaller cell has the same shuffles there.
        (self.list.admits(&candidate) && correspondence.index() == self.size.indices.mapping)
            .then(|| Candidate { correspondence: pair.equivalence.canonical(&correspondence), ..candidate })
    }
}
