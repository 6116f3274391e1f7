//! The cells in which two faces fit, chosen by their lattices alone.
//!
//! **In:** the two surface lattices, as [`NetPair`], with [`CellLimits`] on area and strain and perhaps an orientation.
//! **Out:** [`CoincidenceCell`]s, cheapest first. A [`Stack`] puts both faces into one of them, and `figures.rs` describes it.
//!
//! Read `net.rs` first. `enumerate.rs` lists the cells, and `shortlist.rs` chooses among them by a heuristic price.

mod enumerate;
mod figures;
mod net;
mod shortlist;
mod stack;

use std::f64::consts::PI;
use std::sync::atomic::{AtomicUsize, Ordering};

use self::enumerate::{CellEnumeration, RotationWindow};
pub use self::figures::{index_size, mode, short_vectors};
use self::net::EXACT;
pub use self::net::{CoincidenceCell, NetPair};
pub use self::shortlist::{Alignment, SHEAR_MODULUS, price, price_in_domains};
use self::shortlist::{CellShortlist, DistinctCells, StrainSizeFront, Thinning};
pub use self::stack::{CloseAtoms, Stack};
use super::planar::bearing;
use crate::math::{Vec3, coarse};
use crate::sides::Stacked;

// Heuristic limits on what is listed. They are estimates, not fits.
/// Cells of any twist and shape are tried up to this area, in Å², or this many of the larger net's own. Beyond, only the uniform and the
/// aligned ones are.
const EVERY_CELL_AREA: f64 = 400.0;
const EVERY_CELL_COPIES: f64 = 12.0;
/// `--all` refuses more cells than this.
pub const MOST_CELLS: usize = 5000;
/// Where an orientation is asked for, these are listed of all cells and of the uniform ones. The cheapest and the least strained join them.
const ORIENTED: Thinning = Thinning { count: 4, strain_share: 0.5 };
/// Where no cell has a twist, the nearest are sought within these angles in turn, in degrees.
const WIDER_TWISTS: [f64; 5] = [0.2, 1.0, 4.0, 16.0, 60.0];
/// A film forms domains up to this misfit, which is four rows on three. The least strained this many coherent cells are tried.
pub const LARGEST_MISFIT: f64 = 0.36;
const COHERENT_CELLS: usize = 4;
/// A cell is just past a limit up to these factors of the strain and of the area.
const JUST_PAST_STRAIN: f64 = 1.75;
const JUST_PAST_AREA: f64 = 1.3;
/// One past the strain is worth a word up to this many of the larger net's cells.
const NOTABLY_SMALL: f64 = 4.5;

#[derive(Clone, Copy)]
pub struct CellLimits {
    /// In Å².
    pub area: f64,
    /// See [`CoincidenceCell::mismatch`].
    pub mismatch: f64,
    /// Of the surface layer that has fewer.
    pub sites: usize,
}

/// An orientation that the user has asked for.
#[derive(Clone, Copy)]
pub enum WantedOrientation {
    /// In degrees.
    Twist(f64),
    /// A direction of the lower and of the upper crystal, in the cell of its file.
    Parallel(Stacked<Vec3>),
}

/// How far a cell's twist may be from the one asked for, in degrees: half of its last decimal, which is taken as the first or the second.
pub fn twist_tolerance(degrees: f64) -> f64 {
    if ((10.0 * degrees).round() - 10.0 * degrees).abs() < EXACT { 0.05 } else { 0.005 }
}

/// The cells of two nets within limits.
#[derive(Clone, Copy)]
pub struct CellSearch<'a> {
    pub nets: &'a NetPair,
    pub limits: CellLimits,
    /// For the log: how many it has met within those, with repeats.
    pub met: &'a AtomicUsize,
}

impl CellSearch<'_> {
    fn holds(&self, cell: &CoincidenceCell) -> bool {
        let Stacked { lower, upper } = Stacked::from_fn(|level| cell.copies()[level] * self.nets.sides[level].sites);
        cell.area <= self.limits.area + EXACT
            && cell.mismatch() <= self.limits.mismatch + EXACT
            && lower.min(upper) <= self.limits.sites
    }

    /// Visits those at the rotations of `window`, with no limit on their kind up to `every_cell` Å².
    fn sweep(&self, window: Option<RotationWindow>, every_cell: f64, mut visit: impl FnMut(CoincidenceCell)) {
        let mut met = 0;
        let mut visit = |cell: CoincidenceCell| {
            if self.holds(&cell) && window.is_none_or(|window| window.offset(cell.angle).abs() <= window.width) {
                met += 1;
                visit(cell);
            }
        };
        let sweep = CellEnumeration { nets: self.nets, area: self.limits.area, mismatch: self.limits.mismatch, window };
        CellEnumeration { area: sweep.area.min(every_cell), ..sweep }.every(&mut visit);
        sweep.uniform(&mut visit);
        let angles = window.map_or_else(|| self.nets.alignments.clone(), |window| vec![window.angle]);
        angles.into_iter().for_each(|angle| sweep.turned_by(angle, &mut visit));
        self.met.fetch_add(met, Ordering::Relaxed);
    }

    fn usual_reach(&self) -> f64 {
        EVERY_CELL_AREA.max(EVERY_CELL_COPIES * self.nets.larger_area())
    }

    /// A varied choice, cheapest first.
    pub fn shortlist(&self) -> Vec<CoincidenceCell> {
        let mut shortlist = CellShortlist::new(self.nets);
        self.sweep(None, self.usual_reach(), |cell| shortlist.offer(cell));
        shortlist.into_cells()
    }

    /// The cells, at any strain that domains can take up, that are one surface cell of the coarser lattice. The least strained is first.
    pub fn coherent(nets: &NetPair) -> Vec<CoincidenceCell> {
        let area = nets.larger_area() * (1.0 + LARGEST_MISFIT).powi(2);
        let mut cells = DistinctCells::new(nets.equivalence(|net| &net.holohedry));
        let limits = CellLimits { area, mismatch: LARGEST_MISFIT, sites: usize::MAX };
        CellSearch { nets, limits, met: &AtomicUsize::new(0) }.sweep(None, area, |cell| {
            if cell.copies().both().contains(&1) && Alignment::of(&cell, nets) != Alignment::None {
                cells.offer(cell);
            }
        });
        cells.into_sorted(|cell| cell.strain).into_iter().take(COHERENT_CELLS).collect()
    }

    /// All that a sweep meets, unless they are too many. Past [`Self::usual_reach`] those are only the uniform and the aligned ones.
    pub fn all(&self, wanted: Option<WantedOrientation>) -> Option<Vec<CoincidenceCell>> {
        let mut cells = DistinctCells::new(
            self.nets.equivalence(|net| if wanted.is_some() { &net.rotations } else { &net.holohedry }),
        );
        let mut offer = |cell| {
            if cells.len() <= MOST_CELLS {
                cells.offer(cell);
            }
        };
        match wanted {
            Some(wanted) => self.sweep_for(wanted, self.window(wanted), offer),
            None => self.sweep(None, self.usual_reach(), &mut offer),
        }
        (cells.len() <= MOST_CELLS).then(|| cells.into_sorted(|cell| price(cell, self.nets)))
    }

    fn window(&self, wanted: WantedOrientation) -> RotationWindow {
        match wanted {
            WantedOrientation::Twist(degrees) => RotationWindow {
                angle: self.nets.untwisted() + degrees.to_radians(),
                width: twist_tolerance(degrees).to_radians(),
            },
            WantedOrientation::Parallel(directions) => {
                let Stacked { lower, upper } = self.nets.directions(directions).each_ref().map(bearing);
                RotationWindow { angle: lower - upper, width: self.limits.mismatch + EXACT }
            }
        }
    }

    /// Shear can give any small twist, but nobody means that. So similar nets are only scaled, and equal ones only turned.
    fn sweep_for(&self, wanted: WantedOrientation, window: RotationWindow, mut visit: impl FnMut(CoincidenceCell)) {
        let meets = |cell: &CoincidenceCell| match wanted {
            WantedOrientation::Twist(_) => cell.is_uniform() || !self.nets.are_similar(),
            WantedOrientation::Parallel(directions) => {
                let Stacked { lower, upper } = self.nets.directions(directions);
                (lower.normalize() - (self.nets.deformation(&cell.supercells) * upper).normalize()).norm() < EXACT
            }
        };
        let is_rigid = matches!(wanted, WantedOrientation::Twist(_)) && self.nets.are_equal();
        let limits = CellLimits { mismatch: if is_rigid { 0.0 } else { self.limits.mismatch }, ..self.limits };
        Self { limits, ..*self }.sweep(Some(window), self.usual_reach(), |cell| {
            if meets(&cell) {
                visit(cell);
            }
        });
    }

    /// Those that have an orientation, cheapest first.
    pub fn oriented(&self, wanted: WantedOrientation) -> Vec<CoincidenceCell> {
        let (mut any, mut uniform) = (StrainSizeFront::default(), StrainSizeFront::default());
        self.sweep_for(wanted, self.window(wanted), |cell| {
            any.offer(cell);
            if cell.is_uniform() {
                uniform.offer(cell);
            }
        });
        let mut cells = DistinctCells::new(self.nets.equivalence(|net| &net.rotations));
        let best = uniform.best().or(any.best());
        let cheapest =
            any.cheapest(if matches!(wanted, WantedOrientation::Twist(_)) { 1 } else { ORIENTED.count }, self.nets);
        let fronts = [any, uniform].into_iter().flat_map(|front| front.thinned(ORIENTED));
        fronts.chain(best).chain(cheapest).for_each(|cell| cells.offer(cell));
        cells.into_sorted(|cell| price(cell, self.nets))
    }

    /// The cells with the next lower and the next higher twist, each with how far that is, in radians. The nearer is first.
    pub fn nearest_twists(&self, degrees: f64) -> Vec<(CoincidenceCell, f64)> {
        let (wanted, mut nearest) = (WantedOrientation::Twist(degrees), [None::<(CoincidenceCell, f64)>; 2]);
        let key = |&(cell, offset): &(CoincidenceCell, f64)| (coarse(offset), coarse(price(&cell, self.nets)));
        for width in WIDER_TWISTS {
            let window = RotationWindow { width: width.to_radians().min(PI), ..self.window(wanted) };
            self.sweep_for(wanted, window, |cell| {
                let offset = window.offset(cell.angle);
                let (known, next) = (&mut nearest[usize::from(offset > 0.0)], (cell, offset.abs()));
                if known.is_none_or(|known| key(&next) < key(&known)) {
                    *known = Some(next);
                }
            });
            if nearest.iter().all(Option::is_some) {
                break;
            }
        }
        let mut found: Vec<(CoincidenceCell, f64)> = nearest.into_iter().flatten().collect();
        found.sort_by_key(key);
        found.dedup_by_key(|(cell, _)| (coarse(self.nets.twist(cell.angle)), cell.copies()));
        found
    }

    /// The aligned cells that the limits just miss: a small one with more strain, and a larger one with half as much
    /// as any of the `listed`.
    pub fn just_past(&self, listed: &[CoincidenceCell]) -> Vec<CoincidenceCell> {
        let is_aligned = |cell: &CoincidenceCell| matches!(Alignment::of(cell, self.nets), Alignment::Exact(_));
        let least = |figure: fn(&CoincidenceCell) -> f64| {
            listed.iter().filter(|cell| is_aligned(cell)).map(figure).fold(f64::MAX, f64::min)
        };
        let (least_size, least_strain) = (least(|cell| cell.size), least(|cell| cell.strain));
        let smallest = |limits: CellLimits, every_cell: f64, is_notable: &dyn Fn(&CoincidenceCell) -> bool| {
            let mut found = Vec::new();
            Self { limits, ..*self }.sweep(None, every_cell, |cell| {
                found.extend((is_aligned(&cell) && !self.holds(&cell) && is_notable(&cell)).then_some(cell));
            });
            found.into_iter().min_by_key(|cell| (coarse(cell.size), coarse(cell.strain)))
        };
        let small = self.limits.area.min(NOTABLY_SMALL * self.nets.larger_area());
        let strained = CellLimits { mismatch: JUST_PAST_STRAIN * self.limits.mismatch, area: small, ..self.limits };
        let large = CellLimits { area: JUST_PAST_AREA * self.limits.area, ..self.limits };
        let strained = smallest(strained, small, &|cell| cell.size < least_size / 2.0);
        strained.into_iter().chain(smallest(large, 0.0, &|cell| cell.strain < least_strain / 2.0 - EXACT)).collect()
    }

    /// Where there are none: the least strained within the area, and the smallest within the strain.
    pub fn nearest_misses(&self, widest: CellLimits, wanted: Option<WantedOrientation>) -> Vec<CoincidenceCell> {
        let found = |limits: CellLimits| {
            let cells = Self { limits, ..*self };
            wanted.map_or_else(|| cells.shortlist(), |wanted| cells.oriented(wanted)).into_iter()
        };
        let strained =
            CellLimits { mismatch: widest.mismatch, area: self.limits.area.min(EVERY_CELL_AREA / 2.0), ..self.limits };
        let strained = found(strained).min_by_key(|cell| coarse(cell.mismatch()));
        let large = found(CellLimits { mismatch: self.limits.mismatch, ..widest }).min_by_key(|cell| coarse(cell.area));
        strained.into_iter().chain(large).collect()
    }
}
