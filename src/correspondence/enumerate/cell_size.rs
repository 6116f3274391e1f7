//! The correspondences of one cell size, listed in shells of rising strain `√Σε²`.

use serde::{Deserialize, Serialize};

use super::shell::ShellFindings;
use crate::correspondence::{Candidate, Work};
use crate::crystal::sublattice;
use crate::math::{IMat3, bisected, real};
use crate::mechanism::Pair;
use crate::shuffle::work_to_reject;
use crate::sides::{Role, Roles};

/// Estimates, which [`CellSize::learn`] corrects as it goes. For each cell, about this many times `r² index²` pairs of vectors could be its first two, and this
/// many times `r³ index²` of them are at about the right angle.
const VECTOR_PAIRS: f64 = 600.0;
const PLANES: f64 = 1000.0;
/// The model is trusted as much as a shell that it expects to hold this many correspondences.
const PRIOR_COUNT: f64 = 20.0;

/// About how many unimodular matrices have a strain at constant volume within `radius`. Such strains fill a ball of 2 dimensions
/// for a sheet, and of 5 in bulk. The factors are estimates of their density there, which [`CellSize::learn`] corrects.
fn unimodular(radius: f64, planar: bool) -> f64 {
    if planar { 24.0 * radius.powi(2) } else { 343.0 * radius.powi(5) }
}

/// The number of sublattices of an index.
fn sublattice_count(index: i64, planar: bool) -> f64 {
    let divisors = |n: i64| (1..=n).filter(move |d| n % d == 0);
    divisors(index).map(|d| if planar { d } else { d * divisors(d).sum::<i64>() }).sum::<i64>() as f64
}

/// What a shell holds, and the work of listing it.
#[derive(Clone, Copy, Default)]
struct ShellCount {
    /// The candidates that no bound rules out.
    kept: f64,
    work: Work,
}

/// How far a size has come.
#[derive(Clone, Serialize, Deserialize)]
pub struct SizeProgress {
    /// Every strain up to this has been listed.
    pub reached: f64,
    /// Listed, and not yet solved.
    pub waiting: Vec<Candidate>,
    /// Whether any were dropped unsolved, so that the size cannot count as covered.
    pub is_thinned: bool,
    /// How the last shell compared with the model: its candidates, and its work.
    survival: f64,
    slowness: f64,
}

pub struct CellSize<'a> {
    pub pair: &'a Pair<'a>,
    pub atoms: usize,
    /// The primitive cells of each crystal that a cell of this size holds.
    pub indices: Roles<i64>,
    /// The crystal whose sublattices are listed, which is the one with fewer. Each is matched with bases of the other.
    pub listed: Role,
    sublattice_counts: Roles<f64>,
    /// The listed crystal's sublattices, one from each class, reduced. Made when first needed.
    pub cells: Vec<IMat3>,
    pub progress: SizeProgress,
    /// For the log: how many were within the strain bound, and how many of those were kept to wait.
    pub within_strain: usize,
    pub kept: usize,
    /// The work of one that turns out too long.
    pub work_to_reject: Work,
}

impl<'a> CellSize<'a> {
    pub fn new(pair: &'a Pair<'a>, atoms: usize) -> Self {
        let indices = pair.indices(atoms);
        Self {
            pair,
            atoms,
            indices,
            listed: if indices.mapped < indices.mapping { Role::Mapped } else { Role::Mapping },
            sublattice_counts: indices.map(|index| sublattice_count(index, pair.lattices.planar)),
            cells: Vec::new(),
            progress: SizeProgress {
                reached: -1.0,
                waiting: Vec::new(),
                is_thinned: false,
                survival: 1.0,
                slowness: 1.0,
            },
            within_strain: 0,
            kept: 0,
            work_to_reject: work_to_reject(pair, atoms),
        }
    }

    /// The strain at constant volume, measured so that large ones count about right.
    fn radius(&self, strain: f64) -> f64 {
        let shear = (strain.max(0.0).powi(2) - self.pair.least_strain().powi(2)).max(0.0).sqrt();
        2.0 * (shear / self.pair.volume_ratio().cbrt() / 2.0).ln_1p()
    }

    /// The shell from what was reached to `strain`, by counting alone.
    fn model(&self, strain: f64) -> ShellCount {
        let (cells, others) = (self.sublattice_counts[self.listed], self.sublattice_counts[self.listed.other()]);
        let index = self.indices[self.listed.other()];
        let (radius, order) = (self.radius(strain), self.pair.equivalence.order());
        let within = |radius: f64| unimodular(radius, self.pair.lattices.planar) * cells * others / order as f64;
        let kept = (within(radius) - within(self.radius(self.progress.reached))).max(0.0);
        let tries = radius * radius * cells * (index * index) as f64 / order as f64;
        let each = Work::bound(self.pair.atoms().mapped)
            + (Work::canonical(order) + Work::SMALL_CORRELATION) * self.progress.survival;
        ShellCount {
            kept,
            work: Work::bases(VECTOR_PAIRS * tries, PLANES * radius * tries, within(radius)) + each * kept,
        }
    }

    /// About how many candidates listing up to `strain` will add.
    pub fn expected(&self, strain: f64) -> f64 {
        self.model(strain).kept * self.progress.survival
    }

    /// About the work of listing up to `strain`.
    pub fn listing(&self, strain: f64) -> Work {
        self.preparing() + self.model(strain).work * self.progress.slowness
    }

    /// The most strain, up to `limit`, that `fits`.
    pub fn furthest(&self, limit: f64, fits: impl Fn(f64) -> bool) -> Option<f64> {
        let start = self.progress.reached.max(self.pair.least_strain());
        if fits(limit) { Some(limit) } else { fits(start).then(|| bisected(start, limit, fits).0) }
    }

    pub fn is_begun(&self) -> bool {
        self.progress.reached >= 0.0
    }

    /// The work of making its cells, which counts once.
    fn preparing(&self) -> Work {
        if self.is_begun() { Work::NONE } else { Work::sublattices(self.sublattice_counts[self.listed]) }
    }

    /// Drops the less promising half of the waiting candidates, to save memory.
    pub fn thin(&mut self) {
        self.progress.is_thinned |= self.progress.waiting.len() > 1;
        self.progress.waiting.sort_unstable_by_key(Candidate::order);
        self.progress.waiting.truncate(self.progress.waiting.len().div_ceil(2));
        self.progress.waiting.shrink_to_fit();
    }

    /// Takes what was `found` up to `strain`, and returns the work.
    pub fn add_shell(&mut self, strain: f64, found: ShellFindings, is_whole: bool) -> Work {
        let (work, kept) = (self.preparing() + found.work, found.candidates.len());
        (self.within_strain, self.kept) = (self.within_strain + found.within_strain, self.kept + kept);
        self.learn(strain, ShellCount { kept: kept as f64, work: found.work });
        self.progress.waiting.extend(found.candidates);
        if is_whole {
            self.progress.reached = strain;
        }
        work
    }

    /// Corrects the model by a shell up to `strain`. A thin shell says little, and corrects it little.
    fn learn(&mut self, strain: f64, found: ShellCount) {
        let model = self.model(strain);
        self.progress.survival = (found.kept + PRIOR_COUNT * self.progress.survival) / (model.kept + PRIOR_COUNT);
        let prior = Work::SMALL_CORRELATION * PRIOR_COUNT;
        self.progress.slowness = (found.work + prior * self.progress.slowness) / (self.model(strain).work + prior);
    }

    pub fn make_cells(&mut self) {
        if !self.cells.is_empty() {
            return;
        }
        let (lattices, basis) = (&self.pair.lattices, self.pair.sides[self.listed].cell.basis);
        let rotations = self.pair.equivalence.rotations(self.listed);
        let classes = sublattice::classes(lattices.sublattices(self.indices[self.listed]), &rotations);
        self.cells = classes.into_iter().map(|form| form * lattices.reduction_of(&(basis * real(&form)))).collect();
    }
}
