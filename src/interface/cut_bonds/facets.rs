//! A face of each crystal, with the terminations that are tried on it.

use itertools::{Itertools, iproduct};

use super::domains::CoherentCells;
use crate::chemistry::IonKind;
use crate::error::Result;
use crate::interface::cells::{CellSearch, CoincidenceCell, NetPair};
use crate::interface::planar::{reverse, turn_over};
use crate::interface::seating::{SeatingEnergy, TerminatedFace};
use crate::interface::surface::Cut;
use crate::interface::{BondingRules, Surface};
use crate::math::{IMat3, IVec3, Vec3, coarse};
use crate::sides::{Side, Sides, Stacked};

// Heuristics, which only order the work and break ties. They are estimates, not fits.
/// The share of their cut bonds that two faces are expected to make again, unless their cells fit one to one.
const INCOHERENT: f64 = 0.5;
/// Of two pairs of terminations that promise alike, this prefers the one whose cuts are alike, in bonds for each Å³.
const LIKE_CUTS: f64 = 1e-3;

/// A thinner cut than this, in Å, may be noise.
const HAIRLINE: f64 = 0.05;
/// A slab's free face is cut as its inner one is. A polar one has to reconstruct or to take up charge, which costs about 0.5 J/m². That is
/// this many bonds for each Å². Of cuts that seat alike, the second price prefers one that breaks fewer bonds, as a share of those.
const PRICE_OF_DIPOLE: f64 = 0.045;
const PRICE_OF_CUT: f64 = 0.005;

/// One face of a crystal.
pub struct Facet<'a> {
    pub cuts: Vec<&'a Cut>,
    pub faces: Vec<TerminatedFace>,
    /// Whether it puts the opposite of the plane that was asked for up.
    pub is_inverted: bool,
}

impl<'a> Facet<'a> {
    /// The face that puts the surface's plane up, and then the other if that differs.
    pub fn both(surface: &'a Surface, side: Side, pick: Option<usize>) -> Result<Vec<Self>> {
        if let Some(cut) = surface.picked(side, pick)? {
            return Ok(vec![Self::new(vec![cut], false)]);
        }
        let facet = |is_inverted: bool| {
            let plane = surface.plane * if is_inverted { -side.outward() } else { side.outward() };
            let cuts = surface.cuts.iter().filter(|cut| IVec3::from(cut.termination.plane) == plane);
            // Layers stay whole where they can, and so do molecules and atomic planes.
            let harm = |cut: &Cut| {
                (cut.termination.cut_bonds != Some(0), cut.termination.cuts_molecules, cut.width < HAIRLINE)
            };
            Self::new(cuts.min_set_by_key(|cut| harm(cut)), is_inverted)
        };
        Ok([false].into_iter().chain(surface.has_polarity.then_some(true)).map(facet).collect())
    }

    fn new(cuts: Vec<&'a Cut>, is_inverted: bool) -> Self {
        let faces = cuts.iter().map(|cut| TerminatedFace::new(&cut.termination, &cut.oriented.sites)).collect();
        Self { cuts, faces, is_inverted }
    }

    /// What a termination adds to a score, against the best of its face.
    pub fn price(&self, place: usize) -> f64 {
        let price = |cut: &Cut| {
            let (bonds, is_polar) = (cut.termination.cut_bonds.unwrap_or(0), cut.termination.polar == Some(true));
            PRICE_OF_CUT * bonds as f64 / cut.basis.determinant() + if is_polar { PRICE_OF_DIPOLE } else { 0.0 }
        };
        price(self.cuts[place]) - self.cuts.iter().map(|cut| price(cut)).fold(f64::MAX, f64::min)
    }

    /// A key that does not depend on which crystal is the film.
    fn order(&self) -> impl Ord + use<'a> {
        let (basis, termination) = (self.cuts[0].basis, &self.cuts[0].termination);
        let lengths = [basis.determinant(), basis.column(0).norm(), basis.column(1).norm(), termination.spacing()];
        (lengths.map(coarse), &termination.species)
    }
}

/// Which face lies below rests on the faces alone, so swapping the crystals changes no figure.
pub struct FacetPair<'a> {
    pub levels: Stacked<&'a Facet<'a>>,
    pub nets: NetPair,
    pub coherent: CoherentCells,
    is_film_below: bool,
}

impl<'a> FacetPair<'a> {
    pub fn new(substrate: &'a Facet<'a>, film: &'a Facet<'a>) -> Self {
        let is_film_below = film.order() < substrate.order();
        let levels =
            if is_film_below { Stacked { lower: film, upper: substrate } } else { Sides { substrate, film }.stacked() };
        let nets = NetPair::new(levels.map(|facet| facet.cuts[0]));
        let variants =
            CellSearch::coherent(&nets).into_iter().flat_map(|cell| nets.variants(&cell, |net| &net.holohedry));
        let coherent =
            CoherentCells::new(variants.map(|variant| nets.images(&variant, |net| &net.surface_rotations)).collect());
        Self { nets, coherent, levels, is_film_below }
    }

    pub fn by_side<T>(&self, Stacked { lower, upper }: Stacked<T>) -> Sides<T> {
        if self.is_film_below {
            Sides { substrate: upper, film: lower }
        } else {
            Sides { substrate: lower, film: upper }
        }
    }

    pub fn by_level<T>(&self, sides: Sides<T>) -> Stacked<T> {
        self.by_side(sides.stacked()).stacked()
    }

    /// The terminations with these places in the two facets.
    pub fn cuts(&self, pair: Stacked<usize>) -> Stacked<&'a Cut> {
        self.levels.zip(pair).map(|(facet, place)| facet.cuts[place])
    }

    pub fn energy(&self, cell: &CoincidenceCell, pair: Stacked<usize>, rules: &BondingRules) -> SeatingEnergy<'a> {
        SeatingEnergy::new(self.faces(pair), cell.supercells, |elements| rules.allow(self.by_side(elements)))
    }

    fn faces(&self, pair: Stacked<usize>) -> Stacked<&'a TerminatedFace> {
        self.levels.zip(pair).map(|(facet, place)| &facet.faces[place])
    }

    pub fn is_inverted(&self) -> bool {
        self.levels.lower.is_inverted || self.levels.upper.is_inverted
    }

    /// The supercells of substrate and film, with the substrate below.
    pub fn supercells(&self, cell: &CoincidenceCell) -> Sides<IMat3> {
        let handed = if self.is_film_below { reverse() } else { IMat3::identity() };
        self.by_side(cell.supercells).map(|supercell| supercell * handed)
    }

    /// A shift in fractions of the cell, seen with the substrate below; or back.
    pub fn shift(&self, shift: Vec3) -> Vec3 {
        if self.is_film_below { Vec3::new(-shift.x, shift.y, shift.z) } else { shift }
    }

    /// A place in the stack at that shift, as seen from the substrate's outermost atom.
    pub fn place(&self, place: Vec3, shift: &Vec3) -> Vec3 {
        if self.is_film_below { (place - shift).component_mul(&turn_over().diagonal()) } else { place }
    }

    /// Every pair of terminations, by the score that counting their cut bonds promises in a cell.
    pub fn promising(&self, cell: &CoincidenceCell) -> impl Iterator<Item = Stacked<usize>> + use<> {
        let Stacked { lower, upper } = self.levels.map(|facet| 0..facet.faces.len());
        let pairs = iproduct!(lower, upper).map(|(lower, upper)| Stacked { lower, upper });
        pairs.sorted_by_cached_key(|&pair| coarse(self.estimate_score(cell, pair)))
    }

    pub fn price(&self, pair: Stacked<usize>) -> f64 {
        self.levels.lower.price(pair.lower) + self.levels.upper.price(pair.upper)
    }

    /// From the count of cut bonds alone: ions bond to their opposites, and neutral atoms to any.
    fn estimate_score(&self, cell: &CoincidenceCell, pair: Stacked<usize>) -> f64 {
        let faces = self.faces(pair).zip(cell.copies());
        let count = |kind: fn(IonKind) -> bool| faces.map(|(face, copies)| (face.dangling(kind) * copies) as f64);
        let (cations, anions) = (count(|ion| ion == IonKind::Cation), count(|ion| ion == IonKind::Anion));
        let (neutral, all) = (count(|ion| !ion.is_ion()), count(|_| true));
        let ionic = cations.lower.min(anions.upper) + anions.lower.min(cations.upper);
        let possible = (ionic + neutral.lower + neutral.upper).min(all.lower).min(all.upper);
        let made = possible * if cell.is_one_to_one() { 1.0 } else { INCOHERENT };
        let Stacked { lower, upper } = self.cuts(pair).map(|cut| cut.width);
        ((all.lower + all.upper) / 2.0 - made) / cell.area + LIKE_CUTS * (lower - upper).abs() + self.price(pair)
    }
}
