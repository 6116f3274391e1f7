//! A match as a slab, ready for a calculation.
//!
//! **In:** an [`Interface`], which may have been read from a file, one of its [`Match`]es, and [`SlabOptions`].
//! **Out:** a [`Crystal`] with the substrate below and the film above.
//!
//! Read [`Interface::slab`], at the end of this file, first.

mod options;

use self::options::MAX_LAYERS;
pub use self::options::{SlabOptions, Strained};
use super::cells::Stack;
use super::planar::{lateral, reverse};
use super::seating::{SeatingEnergy, SeatingRequest, TerminatedFace, seat};
use super::surface::sites;
use super::{Interface, Match, Model, Termination};
use crate::crystal::{Crystal, Element, MAX_ATOMS};
use crate::error::{Error, Result};
use crate::math::{IMat3, Mat3, Vec3, det, inverse};
use crate::sides::{Side, Sides, Stacked};

/// By default each half is at least this thick, in Å.
const DEFAULT_THICKNESS: f64 = 10.0;
/// No entry of a stored supercell is this large, unless it is damaged.
const MAX_ENTRY: u64 = 1 << 20;
/// An atom this near the cell's far face, as a fraction, is put on the near one.
const ON_FACE: f64 = 1e-9;

/// One side of a slab.
struct SlabHalf<'a> {
    termination: &'a Termination,
    repeat: Crystal,
    supercell: IMat3,
    layers: usize,
}

/// Its place is in fractions of the cell, with its height in Å.
struct SlabAtom {
    element: Element,
    place: Vec3,
    side: Side,
    is_held: bool,
}

impl<'a> SlabHalf<'a> {
    fn new(termination: &'a Termination, [first, second]: [[i64; 2]; 2], layers: Option<&usize>) -> Option<Self> {
        let supercell = IMat3::from([[first[0], first[1], 0], [second[0], second[1], 0], [0, 0, 1]]);
        let usual = (DEFAULT_THICKNESS / termination.spacing()).ceil() as usize;
        let layers = if termination.sheet { 1 } else { layers.copied().unwrap_or(usual) };
        let cells = supercell.iter().all(|x| x.unsigned_abs() < MAX_ENTRY).then(|| det(&supercell).unsigned_abs())?;
        let count = (cells as usize).checked_mul(layers)?.checked_mul(termination.frac.len())?;
        let repeat = termination.repeat()?;
        (1..=MAX_ATOMS / 2).contains(&count).then_some(Self { termination, repeat, supercell, layers })
    }

    /// The atom farthest from the interface, in its own frame.
    fn far_atom(&self) -> Vec3 {
        self.repeat.basis * (self.termination.lowest() - Vec3::z() * (self.layers - 1) as f64)
    }
}

/// The two halves in one cell.
struct Slab<'a> {
    halves: Sides<SlabHalf<'a>>,
    stack: Stack,
    /// The film's, in fractions of the cell, with the gap as its z.
    shift: Vec3,
}

impl Slab<'_> {
    /// From a side's own frame.
    fn placed(&self, side: Side, place: &Vec3) -> Vec3 {
        let shift = if side == Side::Film { self.shift } else { Vec3::zeros() };
        inverse(&self.stack.cell) * self.stack.maps[side.level()] * place + shift
    }

    fn atoms(&self, held_layers: usize) -> Vec<SlabAtom> {
        let (mut atoms, to_cell) = (Vec::new(), inverse(&self.stack.cell));
        for side in Side::BOTH {
            let half = &self.halves[side];
            let origins: Vec<Vec3> = self.stack.origins(side.level()).map(|origin| to_cell * origin).collect();
            for (&element, frac) in half.repeat.species.iter().zip(&half.repeat.frac) {
                for depth in 0..half.layers {
                    let place = self.placed(side, &(half.repeat.basis * (frac - Vec3::z() * depth as f64)));
                    let is_held = side == Side::Substrate && half.layers - depth <= held_layers;
                    let copy = |origin: &Vec3| SlabAtom { element, place: place + origin, side, is_held };
                    atoms.extend(origins.iter().map(copy));
                }
            }
        }
        // VASP wants each element in one run. The sort is stable, so the substrate's atoms stay first in it.
        let order: Vec<Element> = self.halves.each_ref().map(|half| &half.repeat.species[..]).both().concat();
        atoms.sort_by_cached_key(|atom| order.iter().position(|&element| element == atom.element));
        atoms
    }

    /// From the film's highest atom to the lowest of the substrate's image, where the model seats that on it.
    fn second_seating(&self) -> Option<Vec3> {
        let Sides { substrate, film } = self.halves.each_ref().map(|half| {
            let underside = half.termination.underside();
            Some((TerminatedFace::new(&underside, &sites(&underside.repeat()?)), reverse() * half.supercell))
        });
        let turned = Stacked { lower: film?, upper: substrate? };
        let (faces, supercells) = (turned.each_ref().map(|(face, _)| face), turned.each_ref().map(|&(_, cell)| cell));
        let mut energy = SeatingEnergy::new(faces, supercells, |_| true);
        seat(&mut energy, &SeatingRequest::BEST).first().map(|seating| seating.shift)
    }
}

fn inside(fraction: f64) -> f64 {
    (fraction + ON_FACE).rem_euclid(1.0) - ON_FACE
}

impl Interface {
    fn stacked(&self, chosen: &Match, options: &SlabOptions) -> Option<Slab<'_>> {
        let [substrate, film] = chosen.terminations.first()?.map(|number| number.wrapping_sub(1));
        let (substrate, film) = (self.substrate_terminations.get(substrate)?, self.film_terminations.get(film)?);
        let halves = Sides {
            substrate: SlabHalf::new(substrate, chosen.substrate_supercell, options.layers.first())?,
            film: SlabHalf::new(film, chosen.film_supercell, options.layers.last())?,
        };
        let stacked = halves.each_ref().stacked();
        let (bases, supercells) = (stacked.map(|half| half.termination.basis()), stacked.map(|half| half.supercell));
        let unstrained = Stack::new(bases, supercells, 1.0).cell;
        let shift = inverse(&unstrained) * Vec3::new(chosen.lateral_shift[0], chosen.lateral_shift[1], chosen.gap);
        let film_share = match options.strained {
            Strained::Film => 1.0,
            Strained::Substrate => 0.0,
            Strained::Both => 0.5,
        };
        Some(Slab { halves, stack: Stack::new(bases, supercells, film_share), shift })
    }

    /// The atoms within `depth` Å of a match's gap: fractions of its cell, and heights above the substrate.
    pub(crate) fn near_interface(&self, chosen: &Match, depth: f64) -> Option<Vec<(&'static str, [f64; 3])>> {
        let thinnest = self.stacked(chosen, &SlabOptions { layers: vec![1], ..SlabOptions::default() })?;
        let layers = thinnest.halves.map(|half| ((depth / half.termination.spacing()).ceil() as usize).min(MAX_LAYERS));
        let atoms =
            self.stacked(chosen, &SlabOptions { layers: layers.both().into(), ..SlabOptions::default() })?.atoms(0);
        let near = atoms.iter().filter(|atom| (-depth..=chosen.gap + depth).contains(&atom.place.z));
        let listed =
            |atom: &SlabAtom| (atom.element.symbol(), [inside(atom.place.x), inside(atom.place.y), atom.place.z]);
        Some(near.map(listed).collect())
    }

    /// A slab of one of this result's matches: the substrate below, the film above, vacuum around. Distances along
    /// the normal are those of the bulks. With less vacuum than the gap, the substrate's image is seated on the film,
    /// and the third vector may lean.
    ///
    /// # Errors
    /// An option out of range, or a slab of more than two million atoms.
    pub fn slab(&self, chosen: &Match, options: &SlabOptions) -> Result<Crystal> {
        options.check()?;
        let slab = self.stacked(chosen, options).ok_or_else(|| {
            let cause = format!("it is not of this result, or would pass {MAX_ATOMS} atoms");
            Error::Options(format!("match {} makes no slab: {cause}", chosen.number))
        })?;
        let [bottom, top] = Side::BOTH.map(|side| slab.placed(side, &slab.halves[side].far_atom()));
        let is_closed = options.vacuum < chosen.gap && self.model == Model::Bonds;
        let second = is_closed.then(|| slab.second_seating()).flatten();
        let space = second.map_or(options.vacuum.max(chosen.gap), |shift| shift.z);
        let lean = second.map_or_else(Vec3::zeros, |shift| lateral(&(top + shift - bottom)).map(|x| x - x.round()));
        let mut third = Mat3::identity();
        third.set_column(2, &(lean + Vec3::z() * (top.z - bottom.z + space)));

        let (atoms, to_slab) = (slab.atoms(options.fix_layers), inverse(&third));
        let frac = atoms.iter().map(|atom| to_slab * (atom.place + Vec3::z() * (space / 2.0 - bottom.z)));
        let frac = frac.map(|x| Vec3::new(inside(x.x), inside(x.y), x.z)).collect();
        let mut crystal =
            Crystal::unchecked(slab.stack.cell * third, atoms.iter().map(|atom| atom.element).collect(), frac);
        crystal.sides = Some(atoms.iter().map(|atom| atom.side as u8).collect());
        crystal.movable = (options.fix_layers > 0).then(|| atoms.iter().map(|atom| [!atom.is_held; 3]).collect());
        let (film, substrate, orientation) =
            (&self.film.formula, &self.substrate.formula, chosen.orientation.replace('∥', "||"));
        let second = second.map_or(String::new(), |shift| format!("; the second gap is {:.2} A", shift.z));
        Ok(crystal.with_name(format!("{film} on {substrate}, match {}: {orientation}{second}", chosen.number)))
    }
}
