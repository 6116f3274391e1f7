//! Which of all the cells are worth seating. Each kind competes only with its own, so none prunes an aligned one.

use std::collections::BTreeMap;

use super::{CoincidenceCell, EXACT, NetPair};
use crate::correspondence::{Correspondence, Equivalence};
use crate::math::coarse;

// The choice is a heuristic. Its prices were set by the arguments in docs/interface.md, and not fitted.
/// A cell whose rotation is within this of an alignment, in radians, is nearly aligned.
const NEARLY_ALIGNED: f64 = 0.0175;
/// A cell is small up to this many times the area of the larger net's own. This many are listed.
const SMALL_AREA: f64 = 3.3;
const SMALL_LISTED: usize = 10;
/// This many cells with no strain are listed: the coincidence lattices of twist boundaries.
const UNSTRAINED: usize = 5;
/// A strain below this is as good as none, so no larger cell of its kind is listed.
const SLIGHT: f64 = 0.002;
/// The price of a cell, in bonds for each Å². Strain costs about what it does in a film of this thickness, in Å.
const PRICE_OF_STRAIN: f64 = 8.0;
const FILM_THICKNESS: f64 = 5.0;
/// A film's energy for each Å³ is `2 (1 + ν) / (1 − ν)` times `μ ε²`. This is that factor for a Poisson's ratio of 0.3.
const BIAXIAL_OVER_SHEAR: f64 = 3.7;
/// The shear modulus μ that goes with it, in bonds for each Å³, or 50 GPa.
pub const SHEAR_MODULUS: f64 = PRICE_OF_STRAIN / (BIAXIAL_OVER_SHEAR * FILM_THICKNESS);
/// A film in domains is neither strained nor periodic. This share of those prices only orders the cells that stand for it.
const SHARE_IN_DOMAINS: f64 = 0.1;
/// That of growing e-fold, and of each step away from alignment. Both are priors, of the order of 2% strain.
const PRICE_OF_SIZE: f64 = 0.005;
const PRICE_OF_TWIST: f64 = 0.004;

/// How well a row of one net lies along a row of the other.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Alignment {
    /// Each with its number in [`NetPair::alignments`].
    Exact(usize),
    Near(usize),
    /// Turned farther, but sheared so that two rows are parallel.
    Sheared(usize),
    None,
}

impl Alignment {
    pub fn of(cell: &CoincidenceCell, nets: &NetPair) -> Self {
        match nets.nearest_alignment(cell.angle) {
            Some((number, miss)) if miss < EXACT => Self::Exact(number),
            Some((number, miss)) if miss < NEARLY_ALIGNED => Self::Near(number),
            _ => nets.aligned_by_rows(cell).map_or(Self::None, Self::Sheared),
        }
    }
}

fn price_of_twist(cell: &CoincidenceCell, nets: &NetPair) -> f64 {
    match Alignment::of(cell, nets) {
        Alignment::Exact(_) => 0.0,
        Alignment::Near(_) => PRICE_OF_TWIST,
        Alignment::Sheared(_) | Alignment::None => 2.0 * PRICE_OF_TWIST,
    }
}

fn price_of_fit(cell: &CoincidenceCell, nets: &NetPair) -> f64 {
    PRICE_OF_STRAIN * cell.strain.powi(2) + PRICE_OF_SIZE * (cell.size / nets.least_size()).ln().max(0.0)
}

/// What a cell's strain, size and twist add to a score. It is 0 for a crystal's own.
pub fn price(cell: &CoincidenceCell, nets: &NetPair) -> f64 {
    price_of_fit(cell, nets) + price_of_twist(cell, nets)
}

/// The same where the cell only stands for a film in domains.
pub fn price_in_domains(cell: &CoincidenceCell, nets: &NetPair) -> f64 {
    SHARE_IN_DOMAINS * price_of_fit(cell, nets) + price_of_twist(cell, nets)
}

/// Which cells of a front are listed.
#[derive(Clone, Copy)]
pub struct Thinning {
    /// At most this many.
    pub count: usize,
    /// Each has at most this share of the last one's strain.
    pub strain_share: f64,
}

/// The cells that no other beats in both size and strain.
#[derive(Default)]
pub struct StrainSizeFront(Vec<CoincidenceCell>);

impl StrainSizeFront {
    pub fn offer(&mut self, cell: CoincidenceCell) {
        let beats =
            |a: &CoincidenceCell, b: &CoincidenceCell| a.size < b.size * (1.0 + EXACT) && a.strain < b.strain + EXACT;
        if !self.0.iter().any(|known| beats(known, &cell)) {
            self.0.retain(|known| !beats(&cell, known));
            self.0.push(cell);
        }
    }

    /// From the smallest.
    pub fn thinned(mut self, Thinning { count, strain_share }: Thinning) -> Vec<CoincidenceCell> {
        self.0.sort_by_key(|cell| coarse(cell.size));
        self.0.dedup_by(|next, last| last.strain < SLIGHT || next.strain > strain_share * last.strain);
        self.0.truncate(count);
        self.0
    }

    pub fn cheapest(&self, count: usize, nets: &NetPair) -> Vec<CoincidenceCell> {
        let mut cells = self.0.clone();
        cells.sort_by_cached_key(|cell| coarse(price(cell, nets)));
        cells.truncate(count);
        cells
    }

    /// The least strained.
    pub fn best(&self) -> Option<CoincidenceCell> {
        self.0.iter().min_by_key(|cell| coarse(cell.strain)).copied()
    }
}

/// Cells that the lattices' symmetry does not relate, and that are no multiples.
pub struct DistinctCells {
    equivalence: Equivalence,
    cells: BTreeMap<Correspondence, CoincidenceCell>,
}

impl DistinctCells {
    pub fn new(equivalence: Equivalence) -> Self {
        Self { equivalence, cells: BTreeMap::new() }
    }

    pub fn offer(&mut self, cell: CoincidenceCell) {
        if cell.is_primitive() {
            self.cells.entry(self.equivalence.canonical(&cell.correspondence())).or_insert(cell);
        }
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// By rising `key`.
    pub fn into_sorted(self, key: impl Fn(&CoincidenceCell) -> f64) -> Vec<CoincidenceCell> {
        let mut cells: Vec<CoincidenceCell> = self.cells.into_values().collect();
        cells.sort_by_cached_key(|cell| coarse(key(cell)));
        cells
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum CellClass {
    Any,
    Uniform,
    /// With whether it is uniform too.
    Aligned(usize, bool),
    /// The exactly aligned compete here too.
    NearlyAligned(usize),
    Sheared(usize),
}

impl CellClass {
    /// The likelier a film is to grow in a kind of cell, the more of them are listed.
    fn thinning(self) -> Thinning {
        match self {
            Self::Aligned(_, true) => Thinning { count: 8, strain_share: 1.0 },
            Self::Aligned(_, false) => Thinning { count: 4, strain_share: 0.8 },
            Self::Any | Self::Uniform => Thinning { count: 4, strain_share: 0.5 },
            Self::NearlyAligned(_) => Thinning { count: 2, strain_share: 0.5 },
            Self::Sheared(_) => Thinning { count: 1, strain_share: 0.5 },
        }
    }
}

pub struct CellShortlist<'a> {
    nets: &'a NetPair,
    fronts: BTreeMap<CellClass, StrainSizeFront>,
    small: DistinctCells,
    unstrained: DistinctCells,
}

impl<'a> CellShortlist<'a> {
    pub fn new(nets: &'a NetPair) -> Self {
        let [small, unstrained] = [(); 2].map(|()| DistinctCells::new(nets.equivalence(|net| &net.holohedry)));
        Self { nets, fronts: BTreeMap::new(), small, unstrained }
    }

    pub fn offer(&mut self, cell: CoincidenceCell) {
        let (alignment, is_uniform) = (Alignment::of(&cell, self.nets), cell.is_uniform());
        let aligned = match alignment {
            Alignment::Exact(number) => [
                Some(CellClass::NearlyAligned(number)),
                Some(CellClass::Aligned(number, false)),
                is_uniform.then_some(CellClass::Aligned(number, true)),
            ],
            Alignment::Near(number) => [Some(CellClass::NearlyAligned(number)), None, None],
            Alignment::Sheared(number) => [Some(CellClass::Sheared(number)), None, None],
            Alignment::None => [None; 3],
        };
        for kind in
            [Some(CellClass::Any), is_uniform.then_some(CellClass::Uniform)].into_iter().chain(aligned).flatten()
        {
            self.fronts.entry(kind).or_default().offer(cell);
        }
        if cell.area <= SMALL_AREA * self.nets.larger_area() {
            self.small.offer(cell);
        }
        if cell.strain < EXACT {
            self.unstrained.offer(cell);
        }
    }

    /// Cheapest first.
    pub fn into_cells(self) -> Vec<CoincidenceCell> {
        let price = |cell: &CoincidenceCell| price(cell, self.nets);
        let mut all = DistinctCells::new(self.nets.equivalence(|net| &net.holohedry));
        let fronts = self.fronts.into_iter().flat_map(|(kind, front)| front.thinned(kind.thinning()));
        let small = self.small.into_sorted(price).into_iter().take(SMALL_LISTED);
        let unstrained = self.unstrained.into_sorted(|cell| cell.size).into_iter().take(UNSTRAINED);
        fronts.chain(small).chain(unstrained).for_each(|cell| all.offer(cell));
        all.into_sorted(price)
    }
}
