//! The ways in which a crystal can end at a plane.
//!
//! **In:** a crystal as the user gave it, an [`InputCrystal`], and Miller indices in its file's cell.
//! **Out:** a [`Surface`] with a [`Cut`] for each distinct [`Termination`].
//!
//! Read `termination.rs` first, and then [`Surface::cut`] below. `bulk.rs` finds the bonds that a cut breaks, and
//! `lost_bonds.rs` those that a user's slab has lost.

mod bulk;
mod input;
mod lost_bonds;
mod termination;

use std::sync::Arc;

pub use self::bulk::{BulkBond, BulkSite, Clearance, centres, sites};
pub use self::input::{EVERY_PLANE, InputCrystal, words};
use self::lost_bonds::{add_lost_bonds, has_lost_bonds};
pub use self::termination::{LEAST_DIPOLE, SAME_PLACE, Termination, formula};
use super::boundary::Grain;
use super::planar::{flattened, lateral, reduction, turn_over};
use super::{InterfaceOptions, Model};
use crate::crystal::lattice::{Images, upright};
use crate::crystal::sublattice::plane_basis;
use crate::crystal::{Crystal, Element};
use crate::error::{Error, Result};
use crate::math::{IMat3, IVec3, Mat3, Vec3, adjugate, det, in_steps_of, inverse, real, rows, tidy};
use crate::sides::Side;

/// In ordering the terminations, lengths count in steps of this many Å.
const SAME_DEPTH: f64 = 1e-3;

/// A termination, with what matching needs.
pub struct Cut {
    pub termination: Termination,
    /// The surface layer's atoms, in Å, with z ≤ 0.
    pub layer: Vec<(Element, Vec3)>,
    /// The surface cell, with ẑ as its third vector.
    pub basis: Mat3,
    /// The surface cell's vectors in the file's indices, with a zero third column.
    pub given_indices: Mat3,
    /// The distance between the centres of the atoms or molecules on its two sides, in Å.
    pub width: f64,
    /// Whether it passes through a layer.
    pub is_thin: bool,
    pub oriented: Arc<OrientedBulk>,
}

/// The crystal with one face up. Rotations and mirrors are in the coordinates of the surface cell.
pub struct OrientedBulk {
    cell: Crystal,
    /// The cell in terms of the primitive one.
    change: IMat3,
    /// The conventional cell and the crystal's rotations, in this cell's Cartesian frame.
    pub grain: Grain,
    pub sites: Vec<BulkSite>,
    /// For each atom: the centre that it goes with, and the vector to it from there, both in fractions of the cell.
    centres: Vec<(Vec3, Vec3)>,
    /// Whether it is a finished slab, whose `sites` have their lost bonds.
    is_slab: bool,
    /// Those that keep the crystal's orientation.
    pub rotations: Vec<IMat3>,
    /// Those that also keep each termination, which a screw axis does not.
    pub surface_rotations: Vec<IMat3>,
}

pub struct Surface {
    /// The plane that was asked for, in the file's cell.
    pub plane: IVec3,
    pub cuts: Vec<Cut>,
    /// Whether no symmetry makes the two faces alike.
    pub has_polarity: bool,
    /// A rotation of the crystal that turns it over, in the file's indices.
    turning_over: Option<Mat3>,
}

/// A plane of atoms, or of the centres of molecules, that can be the outermost.
struct AtomicPlane {
    atom: usize,
    /// The gap above it, in Å.
    width: f64,
    is_thin: bool,
}

/// A right-handed basis of the lattice whose first two vectors are a reduced cell of the plane, and
/// whose third rises one plane along `normal`.
fn oriented_basis(basis: &Mat3, normal: &IVec3) -> IMat3 {
    let mut change = plane_basis(normal);
    change *= reduction(&flattened(&upright(&(basis * real(&change)))));
    let lean = inverse(&flattened(&upright(&(basis * real(&change))))) * upright(&(basis * real(&change))).column(2);
    change * IMat3::new(1, 0, -lean.x.round() as i64, 0, 1, -lean.y.round() as i64, 0, 0, 1)
}

impl OrientedBulk {
    fn new(input: &InputCrystal, normal: &IVec3, options: &InterfaceOptions) -> Self {
        let change = oriented_basis(&input.reduced.cell.basis, normal);
        let mut cell = input.reduced.cell.supercell(&change);
        cell.basis = upright(&cell.basis);
        let (mut rotations, mut surface_rotations) = (Vec::new(), Vec::new());
        for op in input.reduced.operations.iter().filter(|op| op.rotation.transpose() * normal == *normal) {
            let mut rotation = adjugate(&change) * op.rotation * change;
            rotation.set_column(2, &IVec3::z());
            rotations.push(rotation);
            let rise = real(normal).dot(&op.apply(&Vec3::zeros()));
            surface_rotations
                .extend(((rise - rise.round()).abs() * cell.basis[(2, 2)] < SAME_PLACE).then_some(rotation));
        }
        let (sites, to_frac) = (sites(&cell, input.sheet_plane().is_some()), inverse(&cell.basis));
        let stays_whole = options.model() == Model::Bonds && !options.flat_cuts && input.sheet_plane().is_none();
        let own =
            if stays_whole { centres(&sites) } else { (0..cell.len()).map(|atom| (atom, Vec3::zeros())).collect() };
        let centres =
            own.iter().map(|&(first, arm)| (cell.frac[first] - to_frac * own[first].1, to_frac * arm)).collect();
        let mut oriented = Self {
            grain: Grain::new(&input.reduced, &cell, &change),
            sites,
            centres,
            is_slab: false,
            cell,
            change,
            rotations,
            surface_rotations,
        };
        if input.sheet_plane().is_some() && options.model() == Model::Bonds {
            oriented.take_as_slab(options.as_slab.map(|sides| sides.includes(input.side)));
        }
        oriented
    }

    /// Gives a sheet its lost bonds, if it is `told` to be a slab or, with no word, if either of its faces has lost some.
    fn take_as_slab(&mut self, told: Option<bool>) {
        let Some(top) = self.atomic_planes(0.0).into_iter().max_by(|a, b| a.width.total_cmp(&b.width)) else { return };
        let heights: Vec<f64> = self.depths(top.atom).map(|depth| -depth).collect();
        let underside_has_lost = || {
            let (turned, lowest) = (turn_over(), heights.iter().copied().fold(0.0, f64::min));
            let heights: Vec<f64> = heights.iter().map(|height| lowest - height).collect();
            has_lost_bonds(&sites(&Crystal { basis: turned * self.cell.basis, ..self.cell.clone() }, true), &heights)
        };
        self.is_slab = told.unwrap_or_else(|| has_lost_bonds(&self.sites, &heights) || underside_has_lost());
        if self.is_slab {
            add_lost_bonds(&mut self.sites, &heights);
        }
    }

    fn spacing(&self) -> f64 {
        self.cell.basis[(2, 2)]
    }

    /// How far each atom's centre lies below that of `top`, in Å, within one repeat.
    fn depths(&self, top: usize) -> impl Iterator<Item = f64> {
        let depth = move |centre: &Vec3| (self.centres[top].0.z - centre.z) * self.spacing();
        self.centres.iter().map(move |(centre, _)| (depth(centre) + SAME_PLACE).rem_euclid(self.spacing()) - SAME_PLACE)
    }

    /// The atoms of the repeat that ends with the centre of `top`, in fractions of the cell from the outermost of them.
    fn outermost_repeat(&self, top: usize) -> Vec<Vec3> {
        let placed = |(&(centre, arm), depth): (&(Vec3, Vec3), f64)| {
            Vec3::new(centre.x, centre.y, -depth / self.spacing()) + arm
        };
        let frac: Vec<Vec3> = self.centres.iter().zip(self.depths(top)).map(placed).collect();
        let is_higher = |highest: &Vec3, next: &Vec3| (next.z - highest.z) * self.spacing() > SAME_PLACE;
        let origin =
            frac.iter().fold(frac[top], |highest, next| if is_higher(&highest, next) { *next } else { highest });
        frac.iter().map(|x| x - origin).collect()
    }

    /// A cut is thin if it passes through a layer. Planes that are all close together form no layers.
    fn atomic_planes(&self, tolerance: f64) -> Vec<AtomicPlane> {
        let mut planes: Vec<(f64, usize)> = self.depths(0).zip(0..).collect();
        planes.sort_by(|a, b| a.0.total_cmp(&b.0));
        planes.dedup_by(|a, b| a.0 - b.0 < SAME_PLACE);
        let count = planes.len();
        let gap = |k: usize| {
            let wrap = if k.is_multiple_of(count) { self.spacing() } else { 0.0 };
            planes[k % count].0 - planes[(k + count - 1) % count].0 + wrap
        };
        let is_thin = |k: usize| {
            let close = |gap: &f64| *gap <= tolerance;
            let above: f64 = (0..count).map(|j| gap(k + count - j)).take_while(close).sum();
            let below: f64 = (1..=count).map(|j| gap(k + j)).take_while(close).sum();
            gap(k) <= tolerance && above + below <= tolerance
        };
        (0..count).map(|k| AtomicPlane { atom: planes[k].1, width: gap(k), is_thin: is_thin(k) }).collect()
    }
}

impl Surface {
    /// Every termination of both faces of a plane that no rotation of the crystal makes equal to another. A sheet
    /// ends only at its vacuum. They have no numbers yet: see [`Surface::number_from`].
    pub fn cut(input: &InputCrystal, plane: IVec3, options: &InterfaceOptions) -> Self {
        let (normal, operations, tolerance) =
            (input.normal(&plane), &input.reduced.operations, options.layer_tolerance);
        // A slab with held atoms is never turned over, however alike its faces are.
        let may_turn_over = input.held_atoms().is_none();
        let is_allowed =
            |rotation: &IMat3| det(rotation) > 0 && (may_turn_over || rotation.transpose() * normal == normal);
        let proper = || operations.iter().filter(|op| is_allowed(&op.rotation));
        // Each kept cut's normal, and a point of its outermost plane.
        let mut kept: Vec<(IVec3, Vec3)> = Vec::new();
        let mut cuts = Vec::new();
        let turning_over = proper().find(|op| op.rotation.transpose() * normal == -normal);
        for sign in [1, -1].into_iter().take(if turning_over.is_some() { 1 } else { 2 }) {
            let (normal, oriented) = (normal * sign, Arc::new(OrientedBulk::new(input, &(normal * sign), options)));
            let mut atomic_planes = oriented.atomic_planes(tolerance);
            if input.sheet_plane().is_some() {
                atomic_planes =
                    atomic_planes.into_iter().max_by(|a, b| a.width.total_cmp(&b.width)).into_iter().collect();
            }
            for top in atomic_planes {
                let point = real(&oriented.change) * oriented.centres[top.atom].0;
                // A rotation takes an earlier cut's plane onto this one, but for whole repeats.
                let repeats = |(earlier, place): &(IVec3, Vec3)| {
                    proper().filter(|op| op.rotation.transpose() * normal == *earlier).any(|op| {
                        let rise = real(&normal).dot(&(op.apply(place) - point));
                        (rise - rise.round()).abs() * oriented.spacing() < SAME_PLACE
                    })
                };
                if !kept.iter().any(repeats) {
                    kept.push((normal, point));
                    cuts.push(Cut::new(input, oriented.clone(), &top, plane * sign, tolerance));
                }
            }
        }
        cuts.sort_by_cached_key(|cut| cut.order(&plane));
        let to_file = input.directions_to_file();
        Self {
            plane,
            cuts,
            has_polarity: may_turn_over && !operations.iter().any(|op| op.rotation.transpose() * normal == -normal),
            turning_over: turning_over.map(|op| to_file * real(&op.rotation) * inverse(&to_file)),
        }
    }

    pub fn number_from(&mut self, first: usize) {
        (first..).zip(&mut self.cuts).for_each(|(number, cut)| cut.termination.number = number);
    }

    /// Where the two faces are one, names it as the lower face, which a film has.
    pub fn face_down(&mut self) {
        let Some(turn) = self.turning_over else { return };
        for cut in &mut self.cuts {
            cut.given_indices = turn * cut.given_indices;
            cut.termination.plane = (-self.plane).into();
            cut.termination.surface_vectors = surface_vectors(&cut.given_indices);
        }
    }

    /// Drops the terminations of one face. `outward` is 1 to keep the plane's own, and -1 for its opposite.
    pub fn keep_face(&mut self, outward: i64) {
        self.cuts.retain(|cut| IVec3::from(cut.termination.plane) == self.plane * outward);
        self.has_polarity = false;
    }

    /// The termination that the user has picked, if any.
    pub fn picked(&self, side: Side, pick: Option<usize>) -> Result<Option<&Cut>> {
        let (role, count) = (side.name(), self.cuts.len());
        let missing =
            |pick| format!("--{role}-termination is {pick}, but the {role}'s terminations run from 1 to {count}");
        let find = |pick: usize| self.cuts.get(pick.wrapping_sub(1)).ok_or_else(|| Error::Options(missing(pick)));
        pick.map(find).transpose()
    }

    /// The terminations, with those of the given numbers marked as tried.
    pub fn terminations(&self, tried: &[usize]) -> impl Iterator<Item = Termination> {
        let all = self.cuts.iter().map(|cut| &cut.termination);
        all.map(|termination| Termination { tried: tried.contains(&termination.number), ..termination.clone() })
    }
}

fn surface_vectors(given_indices: &Mat3) -> [[f64; 3]; 2] {
    [0, 1].map(|k| given_indices.column(k).map(tidy).into())
}

impl Cut {
    fn new(input: &InputCrystal, oriented: Arc<OrientedBulk>, top: &AtomicPlane, plane: IVec3, tolerance: f64) -> Self {
        let (cell, spacing, frac) = (&oriented.cell, oriented.spacing(), oriented.outermost_repeat(top.atom));
        let lowest = frac.iter().map(|x| x.z).fold(0.0, f64::min);
        let in_plane = Mat3::from_diagonal(&Vec3::new(1.0, 1.0, 0.0));
        let given_indices = input.directions_to_file() * real(&oriented.change) * in_plane;
        let mut termination = Termination {
            number: 0,
            plane: plane.into(),
            layer: String::new(),
            beneath: String::new(),
            buckling: 0.0,
            cut_gap: tidy((1.0 + lowest) * spacing),
            cut_bonds: None,
            cuts_molecules: false,
            polar: None,
            sheet: input.sheet_plane().is_some(),
            slab: oriented.is_slab,
            selective_dynamics: input.held_atoms(),
            tried: false,
            surface_vectors: surface_vectors(&given_indices),
            lattice: rows(&cell.basis),
            species: cell.species().into_iter().map(Into::into).collect(),
            frac: frac.into_iter().map(Into::into).collect(),
        };
        let mut atoms: Vec<_> = termination.atoms_in(0..(2.0 * tolerance / spacing) as i32 + 2).collect();
        atoms.sort_by_key(|&(atom, _)| atom);
        let within = |depth: f64| move |atom: &(Element, Vec3)| atom.1.z >= depth - tolerance - SAME_PLACE;
        let (layer, lower): (Vec<_>, Vec<_>) =
            atoms.into_iter().map(|(atom, place)| (cell.species[atom], place)).partition(within(0.0));
        let next = lower.iter().map(|atom| atom.1.z).fold(f64::MIN, f64::max);
        termination.layer = formula(&layer);
        termination.beneath = formula(&lower.into_iter().filter(within(next)).collect::<Vec<_>>());
        termination.buckling = tidy(layer.iter().map(|atom| -atom.1.z).fold(0.0, f64::max));
        let termination = termination.with_chemistry(&oriented.sites);
        Self {
            basis: termination.basis(),
            termination,
            layer,
            given_indices,
            width: tidy(top.width),
            is_thin: top.is_thin,
            oriented,
        }
    }

    /// A key that does not depend on how the file lists its atoms.
    fn order(&self, asked: &IVec3) -> impl Ord + use<> {
        let t = &self.termination;
        let elements: Vec<Element> = self.layer.iter().map(|atom| atom.0).collect();
        let is_opposite = IVec3::from(t.plane) != *asked;
        (self.is_thin, -in_steps_of(SAME_DEPTH, self.width), is_opposite, elements, t.beneath.clone(), self.stacking())
    }

    /// The depth of each atom and how far aside it is from the outermost one: a key that tells
    /// terminations apart by what lies under them.
    fn stacking(&self) -> Vec<(i64, i64)> {
        let images = Images::new(&self.basis);
        let key =
            |p: Vec3| (in_steps_of(SAME_DEPTH, -p.z), in_steps_of(SAME_DEPTH, images.shortest(&lateral(&p)).norm()));
        let mut keys: Vec<_> = self.termination.atoms_in(0..1).map(|(_, place)| key(place)).collect();
        keys.sort_unstable();
        keys
    }
}
