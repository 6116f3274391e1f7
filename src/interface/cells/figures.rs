//! The figures of a match that its cell alone decides.

use itertools::iproduct;

use super::Stack;
use crate::crystal::sublattice::coprime;
use crate::interface::boundary::boundary;
use crate::interface::planar::{bearing, disc, split, strain};
use crate::interface::surface::Cut;
use crate::interface::{ClosestContact, Match, MatchingMode, words};
use crate::math::{IMat3, IVec3, Vec3, adjugate, det, real, rounded, tidy};
use crate::sides::{Side, Sides};

/// Parallel directions are sought among the vectors of the cell, and of each surface cell, with indices up to this.
const NEAR_INDEX: i64 = 3;
/// Two vectors are equally short if they agree to this, in Å.
const SAME_LENGTH: f64 = 1e-6;
/// The greatest index of a direction, and how near whole it must be.
const GREATEST_INDEX: i32 = 100_000;
const WHOLE: f64 = 1e-6;

/// The smallest whole indices along a direction of rational indices.
fn whole(indices: &Vec3) -> IVec3 {
    let unit = indices / indices.amax();
    let exact = |times: &i32| (unit * f64::from(*times)).iter().all(|x| (x - x.round()).abs() < WHOLE);
    coprime(&rounded(&(unit * f64::from((1..GREATEST_INDEX).find(exact).unwrap_or(1)))))
}

/// The repeats of each side along a vector of the cell.
pub fn mode(cuts: Sides<&Cut>, supercells: &Sides<IMat3>, along: IVec3) -> MatchingMode {
    let Sides { substrate, film } = Sides::from_fn(|side| {
        let (vector, step) = (supercells[side] * along, coprime(&(supercells[side] * along)));
        (vector.abs().max() / step.abs().max(), whole(&(cuts[side].given_indices * real(&step))).into())
    });
    MatchingMode {
        substrate_repeats: substrate.0,
        substrate_direction: substrate.1,
        film_repeats: film.0,
        film_direction: film.1,
    }
}

/// The lattice vectors of a plane with indices up to [`NEAR_INDEX`], but the origin.
pub fn short_vectors() -> impl DoubleEndedIterator<Item = IVec3> {
    let span = || -NEAR_INDEX..=NEAR_INDEX;
    span().flat_map(move |y| span().map(move |x| IVec3::new(x, y, 0))).filter(|along| *along != IVec3::zeros())
}

pub fn index_size(direction: &[i64; 3]) -> i64 {
    direction.iter().map(|x| x * x).sum()
}

/// Few minus signs and large first indices are the easiest to read.
fn awkwardness(direction: &[i64; 3]) -> (usize, [i64; 3]) {
    (direction.iter().filter(|&&x| x < 0).count(), direction.map(|x| -x))
}

/// The simplest indices of a vector of the surface lattice, of all that the crystal's rotations make equal.
fn simplest_indices(cut: &Cut, vector: IVec3) -> [i64; 3] {
    let turns = cut.oriented.rotations.iter().filter(|turn| det(turn) > 0);
    let images = turns.map(|turn| whole(&(cut.given_indices * real(&(turn * vector)))).into());
    images.min_by_key(|direction| (index_size(direction), awkwardness(direction))).unwrap_or_default()
}

/// The parallel directions with the smallest indices, among the short vectors of the cell and of each surface cell.
fn simplest_directions(cuts: Sides<&Cut>, supercells: &Sides<IMat3>) -> [[i64; 3]; 2] {
    let rows = supercells.both().into_iter().flat_map(|cell| short_vectors().map(move |row| adjugate(&cell) * row));
    let indices = |along: IVec3| Side::BOTH.map(|side| simplest_indices(cuts[side], supercells[side] * along));
    let key = |[a, b]: &[[i64; 3]; 2]| (index_size(a) + index_size(b), index_size(a), awkwardness(a), awkwardness(b));
    short_vectors().chain(rows).map(indices).min_by_key(key).unwrap_or_default()
}

/// The least angle between a shortest surface vector of each side, in degrees. The model of cut bonds replaces it with
/// [`super::NetPair::twist`], which tells twins apart.
fn least_twist(cuts: Sides<&Cut>, stack: &Stack) -> f64 {
    let bearings = Sides::from_fn(|side| {
        let basis = cuts[side].basis;
        let shortest = disc(&basis, &Vec3::zeros(), basis.column(0).norm() + SAME_LENGTH).into_iter();
        let sense = side.outward() as f64;
        shortest.filter(|(index, _)| *index != IVec3::zeros()).map(|(_, v)| sense * bearing(&v)).collect::<Vec<_>>()
    });
    let (angle, _) = split(&stack.deformation());
    let twists =
        iproduct!(bearings.film, bearings.substrate).map(|(film, below)| (film + angle - below).sin().abs().asin());
    tidy(twists.fold(f64::MAX, f64::min).to_degrees())
}

impl Match {
    /// A match with no bonds or score yet. `shift` is in fractions of the cell, with the gap as its z.
    /// `directions` are those to name as parallel, if not the simplest.
    pub(crate) fn new(
        cuts: Sides<&Cut>,
        supercells: Sides<IMat3>,
        shift: Vec3,
        directions: Option<Sides<Vec3>>,
    ) -> Self {
        let stack = Stack::new(cuts.map(|cut| cut.basis).stacked(), supercells.stacked(), 1.0);
        let ((_, stretches), cell) = (split(&stack.deformation()), stack.cell);
        let shift = cell * shift;
        let sites =
            cuts.zip(supercells).map(|(cut, supercell)| det(&supercell).unsigned_abs() as usize * cut.layer.len());
        let in_plane = supercells.map(|m| [[m[(0, 0)], m[(1, 0)]], [m[(0, 1)], m[(1, 1)]]]);
        let directions = directions
            .map_or_else(|| simplest_directions(cuts, &supercells), |given| given.both().map(|d| whole(&d).into()));
        let (misorientation, sigma) = boundary(cuts.stacked().map(|cut| &cut.oriented.grain), &stack).unzip();
        let mut found = Self {
            misorientation,
            sigma: sigma.flatten(),
            terminations: vec![cuts.both().map(|cut| cut.termination.number)],
            substrate_sites: sites.substrate,
            film_sites: sites.film,
            stretches,
            area_change: stretches[0] * stretches[1] - 1.0,
            strain: strain(stretches),
            area: stack.area(),
            twist_deg: least_twist(cuts, &stack),
            gap: shift.z,
            lateral_shift: [shift.x + 0.0, shift.y + 0.0],
            closest_contact: ClosestContact::find(cuts, supercells, &shift),
            cell: [[cell[(0, 0)], 0.0], [cell[(0, 1)], cell[(1, 1)]]],
            substrate_supercell: in_plane.substrate,
            film_supercell: in_plane.film,
            modes: [IVec3::x(), IVec3::y()].map(|along| mode(cuts, &supercells, along)).into(),
            directions: Some(directions),
            registry: 1,
            ..Self::default()
        };
        found.name_planes(Sides::from_fn(|side| cuts[side].termination.plane.map(|index| index * side.outward())));
        found
    }

    pub(crate) fn name_planes(&mut self, planes: Sides<[i64; 3]>) {
        let planes = planes.both();
        let ([below, above], [first, second]) = (planes.map(words), self.directions.unwrap_or_default().map(words));
        (self.planes, self.orientation) = (Some(planes), format!("({below}) ∥ ({above}), [{first}] ∥ [{second}]"));
    }
}
