//! A match as a slab, ready for a calculation.
//!
//! **In:** an [`Interface`], which may have been read from a file, one of its [`Match`]es, and [`SlabOptions`].
//! **Out:** a [`Crystal`] with the substrate below and the film above.
//!
//! Read [`Interface::slab`], at the end of this file, first. `half.rs` gives each side its depth and its free face.

mod half;
mod options;

use itertools::Itertools;

use self::half::SlabHalf;
use self::options::MAX_LAYERS;
pub use self::options::{SlabOptions, Strained};
use super::cells::Stack;
use super::planar::{lateral, reverse};
use super::seating::{LEAST_GAP, SeatingEnergy, SeatingRequest, TerminatedFace, seat};
use super::{Interface, Match, Model};
use crate::crystal::{Crystal, Element, MAX_ATOMS};
use crate::error::{Error, Result};
use crate::math::{IMat3, Mat3, Vec3, det, inverse};
use crate::sides::{Side, Sides, Stacked};

/// No entry of a stored supercell is this large, unless it is damaged.
const MAX_ENTRY: u64 = 1 << 20;
/// An atom this near the cell's far face, as a fraction, is put on the near one.
const ON_FACE: f64 = 1e-9;

/// A lesser formal charge of a surface cell is none.
const LEAST_CHARGE: f64 = 0.05;

/// How each warning about a slab begins.
const FIRST_SLAB: &str = "the slab of match 1 is";

/// Its place is in fractions of the cell, with its height in Å.
struct SlabAtom {
    element: Element,
    place: Vec3,
    side: Side,
    /// Along the two vectors of the plane, and along the normal.
    movable: [bool; 3],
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
            let own_flags = half.termination.selective_dynamics.as_ref();
            for (atom, depth, place) in half.atoms() {
                let is_held = side == Side::Substrate && half.copies[atom] - depth <= held_layers;
                let own = own_flags.and_then(|flags| flags.get(atom)).copied().unwrap_or([true; 3]);
                let (element, place, movable) =
                    (half.repeat.species[atom], self.placed(side, &place), own.map(|free| free && !is_held));
                atoms.extend(origins.iter().map(|origin| SlabAtom { element, place: place + origin, side, movable }));
            }
        }
        // VASP wants each element in one run. The sort is stable, so the substrate's atoms stay first in it.
        let order: Vec<Element> = self.halves.each_ref().map(|half| &half.repeat.species[..]).both().concat();
        atoms.sort_by_cached_key(|atom| order.iter().position(|&element| element == atom.element));
        atoms
    }

    /// From the film's highest atom to the lowest of the substrate's image, where the model seats that on it.
    fn second_seating(&self) -> Option<Vec3> {
        let Sides { substrate, film } = Sides::from_fn(|side| {
            let underside = self.halves[side].underside();
            Some((
                TerminatedFace::new(&underside, &underside.sites()?),
                reverse() * self.stack.supercells[side.level()],
            ))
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

/// A stored supercell, unless it is damaged or holds too many of the `half`.
fn supercell([first, second]: [[i64; 2]; 2], half: &SlabHalf) -> Option<IMat3> {
    let supercell = IMat3::from([[first[0], first[1], 0], [second[0], second[1], 0], [0, 0, 1]]);
    let cells = supercell.iter().all(|x| x.unsigned_abs() < MAX_ENTRY).then(|| det(&supercell).unsigned_abs())?;
    let count =
        (cells as usize).checked_mul(half.copies.iter().try_fold(0usize, |sum, &copies| sum.checked_add(copies))?)?;
    (1..=MAX_ATOMS / 2).contains(&count).then_some(supercell)
}

fn no_slab(chosen: &Match) -> Error {
    Error::Options(format!(
        "match {} makes no slab: it is not of this result, or would pass {MAX_ATOMS} atoms",
        chosen.number
    ))
}

fn polar_warning(halves: &Sides<SlabHalf>) -> Option<String> {
    let polar = Side::BOTH.into_iter().filter(|&side| halves[side].is_polar()).collect_vec();
    let symmetric = SlabOptions { symmetric: true, ..SlabOptions::default() };
    let can_be_symmetric = |&side: &Side| {
        let whole = SlabHalf::whole_repeats(halves[side].termination, side, &symmetric);
        whole.is_some_and(|half| half.with_free_face(side, &symmetric).is_ok())
    };
    (!polar.is_empty()).then(|| {
        let sides = polar.iter().map(|side| format!("its {}", side.name())).join(" and in ");
        let way_out = match polar.iter().all(can_be_symmetric) {
            true => "--symmetric gives each side two like faces",
            false => {
                "no slab of this plane has two like faces, so use a dipole correction and passivate the free faces"
            }
        };
        format!(
            "{FIRST_SLAB} polar: formal charges give a dipole in {sides}, and a field that grows with the thickness\n  {way_out}"
        )
    })
}

fn charge_warning(halves: &Sides<SlabHalf>) -> Option<String> {
    let charges = Side::BOTH.into_iter().map(|side| (side, halves[side].charge()));
    let charged = charges.filter(|(_, charge)| charge.abs() > LEAST_CHARGE);
    let sides = charged.map(|(side, charge)| format!("{charge:+.1} in its {}", side.name())).join(" and ");
    (!sides.is_empty()).then(|| {
        format!("{FIRST_SLAB} not stoichiometric: each surface cell has a formal charge of {sides}, which will dope it")
    })
}

/// Whether the slab has too little vacuum to be one, so that its image is seated on it.
fn is_closed(chosen: &Match, options: &SlabOptions) -> bool {
    options.vacuum < chosen.gap.max(LEAST_GAP)
}

/// Whether it is two grains of one crystal with no vacuum. Their layers then alternate all the way, and nothing ends to make a dipole.
fn is_bicrystal(chosen: &Match, options: &SlabOptions) -> bool {
    chosen.misorientation.is_some() && is_closed(chosen, options)
}

impl Interface {
    fn halves(&self, chosen: &Match, options: &SlabOptions) -> Result<Sides<SlabHalf<'_>>> {
        let half = |side: Side| {
            let all = Sides { substrate: &self.substrate_terminations, film: &self.film_terminations }[side];
            let termination =
                chosen.terminations.first().and_then(|numbers| all.get(numbers[side as usize].wrapping_sub(1)));
            let whole = termination.and_then(|termination| SlabHalf::whole_repeats(termination, side, options));
            whole
                .filter(|half| supercell([[1, 0], [0, 1]], half).is_some())
                .ok_or_else(|| no_slab(chosen))?
                .with_free_face(side, options)
        };
        Sides::from_fn(half).transpose()
    }

    fn stacked(&self, chosen: &Match, options: &SlabOptions) -> Result<Slab<'_>> {
        let halves = self.halves(chosen, options)?;
        let stored = Sides { substrate: chosen.substrate_supercell, film: chosen.film_supercell };
        let supercells = Sides::from_fn(|side| supercell(stored[side], &halves[side]).ok_or_else(|| no_slab(chosen)))
            .transpose()?
            .stacked();
        let bases = halves.each_ref().stacked().map(|half| half.termination.basis());
        let unstrained = Stack::new(bases, supercells, 1.0).cell;
        let shift = inverse(&unstrained) * Vec3::new(chosen.lateral_shift[0], chosen.lateral_shift[1], chosen.gap);
        let film_share = match options.strained {
            Strained::Film => 1.0,
            Strained::Substrate => 0.0,
            Strained::Both => 0.5,
        };
        Ok(Slab { halves, stack: Stack::new(bases, supercells, film_share), shift })
    }

    /// The atoms within `depth` Å of a match's gap: fractions of its cell, and heights above the substrate.
    pub(crate) fn near_interface(&self, chosen: &Match, depth: f64) -> Option<Vec<(&'static str, [f64; 3])>> {
        let thinnest = self.stacked(chosen, &SlabOptions { layers: vec![1], ..SlabOptions::default() }).ok()?;
        let layers = thinnest.halves.map(|half| ((depth / half.termination.spacing()).ceil() as usize).min(MAX_LAYERS));
        let atoms = self
            .stacked(chosen, &SlabOptions { layers: layers.both().into(), ..SlabOptions::default() })
            .ok()?
            .atoms(0);
        let near = atoms.iter().filter(|atom| (-depth..=chosen.gap + depth).contains(&atom.place.z));
        let listed =
            |atom: &SlabAtom| (atom.element.symbol(), [inside(atom.place.x), inside(atom.place.y), atom.place.z]);
        Some(near.map(listed).collect())
    }

    /// Gives each match the `free_faces` and `polar` of its slab with these options, and warns if the first is polar or charged. A new result has
    /// those of the default options. A later match that makes no such slab gets neither.
    ///
    /// # Errors
    /// The first match makes no such slab.
    pub fn describe_slabs(&mut self, options: &SlabOptions) -> Result<()> {
        options.check()?;
        let mut known = std::collections::HashMap::new();
        let mut describe = |chosen: &Match| {
            let of_halves = || {
                self.halves(chosen, options).ok().map(|halves| {
                    (halves.each_ref().both().map(SlabHalf::free_face), halves.map(|half| half.is_polar()))
                })
            };
            known.entry(chosen.terminations.first().copied()).or_insert_with(of_halves).clone()
        };
        let described = self.matches.iter().map(&mut describe).collect_vec();
        let halves = self.matches.first().map(|first| self.halves(first, options)).transpose()?;
        let may_be_polar = self.matches.first().is_some_and(|first| !is_bicrystal(first, options));
        let polar = halves.as_ref().filter(|_| may_be_polar).and_then(polar_warning);
        let charged = halves.as_ref().and_then(charge_warning);
        self.warnings.retain(|warning| !warning.starts_with(FIRST_SLAB));
        self.warnings.extend(polar.into_iter().chain(charged));
        for (one, described) in self.matches.iter_mut().zip(described) {
            let (may_be_polar, is_closed) = (!is_bicrystal(one, options), is_closed(one, options));
            (one.free_faces, one.polar) =
                described.map(|(faces, polar)| (faces, may_be_polar && (polar.substrate || polar.film))).unzip();
            one.free_faces.take_if(|_| is_closed);
        }
        Ok(())
    }

    /// A slab of one of this result's matches: the substrate below, the film above, vacuum around. Distances along
    /// the normal are those of the bulks. With less vacuum than the gap, the substrate's image is seated on the film,
    /// and the third vector may lean.
    ///
    /// # Errors
    /// An option out of range, a free face that a side cannot have, or a slab of more than two million atoms.
    pub fn slab(&self, chosen: &Match, options: &SlabOptions) -> Result<Crystal> {
        options.check()?;
        let slab = self.stacked(chosen, options)?;
        let [bottom, top] = Side::BOTH.map(|side| slab.placed(side, &slab.halves[side].far_atom()));
        let second =
            (is_closed(chosen, options) && self.model == Model::Bonds).then(|| slab.second_seating()).flatten();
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
        crystal.movable = Some(atoms.iter().map(|atom| atom.movable).collect_vec())
            .filter(|flags| flags.as_flattened().contains(&false));
        let (film, substrate, orientation) =
            (&self.film.formula, &self.substrate.formula, chosen.orientation.replace('∥', "||"));
        let second = second.map_or(String::new(), |shift| format!("; the second gap is {:.2} A", shift.z));
        let is_polar = !is_bicrystal(chosen, options) && Side::BOTH.iter().any(|&side| slab.halves[side].is_polar());
        let polar = if is_polar { "polar " } else { "" };
        Ok(crystal.with_name(format!("{polar}{film} on {substrate}, match {}: {orientation}{second}", chosen.number)))
    }
}
