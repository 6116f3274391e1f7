//! The correspondences of one cell size, listed in shells of rising strain `√Σε²`.

use rayon::prelude::*;

use super::bases::Bases;
use super::reach::{Reach, STRAIN_NOISE};
use crate::crystal::sublattice;
use crate::math::{IMat3, Mat3, Vec3, bisected, real};
use crate::mechanism::candidate::Candidate;
use crate::mechanism::pair::Pair;
use crate::mechanism::shortlist::Shortlist;
use crate::mechanism::shuffle::glance;
use crate::mechanism::sides::Roles;
use crate::mechanism::work::Work;
use crate::monitor::Monitor;
use crate::periodic::Correspondence;

/// For each cell, about this many times `r² index²` pairs of vectors could be its first two, and this
/// many times `r³ index²` of them are at about the right angle.
const VECTOR_PAIRS: f64 = 600.0;
const PLANES: f64 = 1000.0;
/// The model is trusted as much as a shell that it expects to hold this many correspondences.
const PRIOR_COUNT: f64 = 20.0;

pub fn strain_of(strains: [f64; 3]) -> f64 {
    Vec3::from(strains).norm()
}

/// By Haar measure, about how many unimodular matrices have a strain at constant volume within `radius`.
fn unimodular(radius: f64, planar: bool) -> f64 {
    if planar { 24.0 * radius.powi(2) } else { 343.0 * radius.powi(5) }
}

/// The number of sublattices of an index.
fn sublattice_count(index: i64, planar: bool) -> f64 {
    let divisors = |n: i64| (1..=n).filter(move |d| n % d == 0);
    divisors(index).map(|d| if planar { d } else { d * divisors(d).sum::<i64>() }).sum::<i64>() as f64
}

/// The crystal whose sublattices are listed, which is the one with fewer. Each is then matched with
/// bases of the other.
#[derive(Clone, Copy, PartialEq)]
enum Listed {
    Mapping,
    Mapped,
}

impl Listed {
    /// The listed crystal's part, then the other's.
    fn first<T>(self, Roles { mapping, mapped }: Roles<T>) -> (T, T) {
        if self == Self::Mapping { (mapping, mapped) } else { (mapped, mapping) }
    }

    fn roles<T>(self, listed: T, other: T) -> Roles<T> {
        let (mapping, mapped) = self.first(Roles { mapping: listed, mapped: other });
        Roles { mapping, mapped }
    }
}

/// What a shell holds, and the work of listing it.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// The candidates that no bound rules out.
    kept: f64,
    work: Work,
}

pub struct Size<'a> {
    pair: &'a Pair<'a>,
    pub atoms: usize,
    listed: Listed,
    sublattice_counts: Roles<f64>,
    /// The listed crystal's sublattices, one from each class, reduced. Made when first needed.
    cells: Vec<IMat3>,
    /// Every strain up to this has been listed.
    pub reached: f64,
    /// Listed, and not yet solved.
    pub waiting: Vec<Candidate>,
    /// Whether any were dropped unsolved, so that the size cannot count as covered.
    pub is_thinned: bool,
    /// The work of one that turns out too long.
    pub glance: Work,
    /// How the last shell compared with the model: its candidates, and its work.
    survival: f64,
    slowness: f64,
}

impl<'a> Size<'a> {
    pub fn new(pair: &'a Pair<'a>, atoms: usize) -> Self {
        let indices = pair.indices(atoms);
        Self {
            pair,
            atoms,
            listed: if indices.mapped < indices.mapping { Listed::Mapped } else { Listed::Mapping },
            sublattice_counts: indices.map(|index| sublattice_count(index, pair.lattices.planar)),
            cells: Vec::new(),
            reached: -1.0,
            waiting: Vec::new(),
            is_thinned: false,
            glance: glance(pair, atoms),
            survival: 1.0,
            slowness: 1.0,
        }
    }

    /// The strain at constant volume, measured so that large ones count about right.
    fn radius(&self, strain: f64) -> f64 {
        let shear = (strain.max(0.0).powi(2) - self.pair.least_strain().powi(2)).max(0.0).sqrt();
        2.0 * (shear / self.pair.growth().cbrt() / 2.0).ln_1p()
    }

    /// The shell from what was reached to `strain`, by counting alone.
    fn model(&self, strain: f64) -> Tally {
        let (cells, others) = self.listed.first(self.sublattice_counts);
        let (_, index) = self.listed.first(self.pair.indices(self.atoms));
        let (radius, order) = (self.radius(strain), self.pair.equivalence.order());
        let within = |radius: f64| unimodular(radius, self.pair.lattices.planar) * cells * others / order as f64;
        let kept = (within(radius) - within(self.radius(self.reached))).max(0.0);
        let tries = radius * radius * cells * (index * index) as f64 / order as f64;
        let each =
            Work::bound(self.pair.atoms().mapped) + (Work::canonical(order) + Work::SMALL_LANDSCAPE) * self.survival;
        Tally { kept, work: Work::bases(VECTOR_PAIRS * tries, PLANES * radius * tries, within(radius)) + each * kept }
    }

    /// About how many candidates listing up to `strain` will add.
    pub fn expected(&self, strain: f64) -> f64 {
        self.model(strain).kept * self.survival
    }

    /// About the work of listing up to `strain`.
    pub fn listing(&self, strain: f64) -> Work {
        let cells = if self.cells.is_empty() { self.listed.first(self.sublattice_counts).0 } else { 0.0 };
        Work::sublattices(cells) + self.model(strain).work * self.slowness
    }

    /// The most strain, up to `limit`, that `fits`.
    pub fn furthest(&self, limit: f64, fits: impl Fn(f64) -> bool) -> Option<f64> {
        let start = self.reached.max(self.pair.least_strain());
        if fits(limit) { Some(limit) } else { fits(start).then(|| bisected(start, limit, fits).0) }
    }

    pub fn is_begun(&self) -> bool {
        !self.cells.is_empty()
    }

    /// Drops the less promising half of the waiting candidates, to save memory.
    pub fn thin(&mut self) {
        self.is_thinned |= self.waiting.len() > 1;
        self.waiting.sort_unstable_by_key(Candidate::order);
        self.waiting.truncate(self.waiting.len().div_ceil(2));
        self.waiting.shrink_to_fit();
    }

    /// Adds to `waiting` the correspondences up to `strain` that can matter, and returns the work.
    pub fn list(&mut self, list: &Shortlist, strain: f64, monitor: &Monitor) -> Work {
        let (pair, preparing) = (self.pair, self.make_cells());
        let (from, to) = self.listed.first(pair.sides.map(|side| side.cell.basis));
        let reach = Reach::new(pair, strain, self.listed == Listed::Mapped);
        let longest = self.cells.iter().map(|cell| (from * real(cell)).column(1).norm()).fold(0.0, f64::max);
        let other_side = usize::from(self.listed == Listed::Mapping);
        let bases = Bases::new(&to, pair.equivalence.proper(other_side), longest * reach.high, pair.lattices.planar);
        let shell = Shell { size: self, list, bases, from, reach, strain, ceiling: list.ceiling(self.atoms) };
        let is_cut_short = || monitor.stopped() && !list.is_empty();
        let cells = self.cells.par_iter().filter(|_| !is_cut_short());
        let (found, works): (Vec<Vec<Candidate>>, Vec<Work>) = cells.map(|cell| shell.list(cell)).unzip();
        let (found, work) = (found.concat(), works.into_iter().sum());
        self.learn(strain, Tally { kept: found.len() as f64, work });
        self.waiting.extend(found);
        if !is_cut_short() {
            self.reached = strain;
        }
        preparing + work
    }

    /// Corrects the model by a shell up to `strain`. A thin shell says little, and corrects it little.
    fn learn(&mut self, strain: f64, found: Tally) {
        let model = self.model(strain);
        self.survival = (found.kept + PRIOR_COUNT * self.survival) / (model.kept + PRIOR_COUNT);
        let prior = Work::SMALL_LANDSCAPE * PRIOR_COUNT;
        self.slowness = (found.work + prior * self.slowness) / (self.model(strain).work + prior);
    }

    fn make_cells(&mut self) -> Work {
        if !self.cells.is_empty() {
            return Work::NONE;
        }
        let pair = self.pair;
        let ((basis, _), (index, _)) =
            (self.listed.first(pair.sides.map(|side| side.cell.basis)), self.listed.first(pair.indices(self.atoms)));
        let rotations = pair.equivalence.rotations(usize::from(self.listed == Listed::Mapped));
        let classes = sublattice::classes(pair.lattices.sublattices(index), &rotations);
        self.cells =
            classes.into_iter().map(|form| form * pair.lattices.reduction_of(&(basis * real(&form)))).collect();
        Work::sublattices(self.listed.first(self.sublattice_counts).0)
    }
}

/// One shell of one size, while it is listed.
struct Shell<'a> {
    size: &'a Size<'a>,
    list: &'a Shortlist,
    bases: Bases,
    /// The listed crystal's basis.
    from: Mat3,
    reach: Reach,
    strain: f64,
    /// No candidate whose strain alone scores more can matter.
    ceiling: f64,
}

impl Shell<'_> {
    /// The candidates that have `cell` as the listed crystal's cell.
    fn list(&self, cell: &IMat3) -> (Vec<Candidate>, Work) {
        let (pair, listed) = (self.size.pair, self.size.listed);
        let (mut found, mut bounded) = (Vec::new(), 0.0);
        let (_, index) = listed.first(pair.indices(self.size.atoms));
        let mut work = self.bases.for_each(&(self.from * real(cell)), index, &self.reach, |image, stretches| {
            let stretches = if listed == Listed::Mapping { stretches } else { stretches.map(f64::recip) };
            let strain = pair.least(stretches, strain_of);
            let is_new = strain > self.size.reached - STRAIN_NOISE && strain <= self.strain;
            if is_new && pair.bound(stretches) <= self.ceiling {
                let Roles { mapping, mapped } = listed.roles(cell, image);
                let correspondence = Correspondence::between(mapping, mapped);
                for correspondence in
                    std::iter::once(correspondence).chain(pair.mirror.then(|| correspondence.mirrored()))
                {
                    bounded += 1.0;
                    found.extend(self.candidate(correspondence, stretches));
                }
            }
        });
        work +=
            Work::bound(pair.atoms().mapped) * bounded + Work::canonical(pair.equivalence.order()) * found.len() as f64;
        found.sort_by_key(|candidate: &Candidate| candidate.correspondence);
        found.dedup_by_key(|candidate| candidate.correspondence);
        work += found.iter_mut().map(|candidate| candidate.foretell(pair)).sum();
        (found, work)
    }

    fn candidate(&self, correspondence: Correspondence, stretches: [f64; 3]) -> Option<Candidate> {
        let pair = self.size.pair;
        let candidate = Candidate::bounded(pair, correspondence, self.size.atoms, stretches);
        // A correspondence that also fits a smaller cell has the same shuffles there.
        (self.list.admits(&candidate) && correspondence.index() == pair.indices(self.size.atoms).mapping)
            .then(|| Candidate { correspondence: pair.equivalence.canonical(&correspondence), ..candidate })
    }
}
