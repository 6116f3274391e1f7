//! The molecules of one kind in a common cell, as bodies that move and turn. An atom with no bond to keep is a body too.
//!
//! Where one body goes to another, its atoms move by `d + δ`: `d` joins the two centres, and `δ` is what turning and flexing
//! add. The *rough* cost takes every `δ` to be as long, and at right angles to `d`. It is exact at `d = 0` and for a large `d`,
//! and needs the best turn only once for each two shapes. The *exact* cost finds the best turn anew at each `d`.

use super::beam_search::FARTHER_IMAGE;
use super::molecule_kind::{Molecule, MoleculeOverlay};
use super::moves::Move;
use super::{BondGraph, MoleculeKind};
use crate::correspondence::Work;
use crate::crystal::lattice::Images;
use crate::math::Vec3;
use crate::shuffle::approximate_travel::ApproximateTravel;

/// One molecule of the common cell.
#[derive(Clone, Copy)]
pub struct Body {
    /// The molecule of the smaller cell that it is a copy of, and which copy.
    shape: usize,
    pub copy: usize,
    pub centre: Vec3,
}

/// The bodies of one end.
pub struct BodiesOfEnd<'a> {
    molecules: &'a [Molecule],
    /// The atoms of each molecule of the smaller cell, from its centre.
    shapes: Vec<Vec<Vec3>>,
    pub bodies: Vec<Body>,
}

impl<'a> BodiesOfEnd<'a> {
    fn new(molecules: &'a [Molecule], graph: &BondGraph) -> Self {
        let (mut shapes, mut bodies) = (Vec::new(), Vec::new());
        for (shape, molecule) in molecules.iter().enumerate() {
            let positions = || molecule.iter().map(|&atom| graph.position(0, atom));
            let centre = positions().sum::<Vec3>() / molecule.len() as f64;
            shapes.push(positions().map(|position| position - centre).collect::<Vec<_>>());
            let copy = |copy| Body { shape, copy, centre: graph.position(copy, molecule[0]) - shapes[shape][0] };
            bodies.extend((0..graph.copies).map(copy));
        }
        Self { molecules, shapes, bodies }
    }

    /// A body's atoms in `graph`, in the order of its kind.
    pub fn atoms(&self, graph: &BondGraph, body: Body) -> impl Iterator<Item = usize> {
        self.molecules[body.shape].iter().map(move |&atom| graph.atom(body.copy, atom))
    }
}

pub struct Bodies<'a> {
    kind: &'a MoleculeKind,
    approximation: &'a ApproximateTravel,
    pub from: BodiesOfEnd<'a>,
    pub onto: BodiesOfEnd<'a>,
    /// For each two shapes, the square of the rough cost's `δ`. Single atoms have none.
    turning: Vec<Vec<f64>>,
    /// False where the ends have their enantiomers in different shares, so that some molecule must change its hand.
    keeps_hands: bool,
}

impl<'a> Bodies<'a> {
    pub fn new(
        kind: &'a MoleculeKind,
        from: &BondGraph,
        onto: &BondGraph,
        approximation: &'a ApproximateTravel,
    ) -> Self {
        let (from, onto) = (BodiesOfEnd::new(&kind.from, from), BodiesOfEnd::new(&kind.onto, onto));
        let mut bodies = Self { kind, approximation, from, onto, turning: Vec::new(), keeps_hands: true };
        bodies.turning = bodies.squares_of_turning();
        if !bodies.has_enough_of_each_hand() {
            bodies.keeps_hands = false;
            bodies.turning = bodies.squares_of_turning();
        }
        bodies
    }

    fn overlay(&self, from: usize, onto: usize) -> MoleculeOverlay<'_> {
        MoleculeOverlay { from: &self.from.shapes[from], onto: &self.onto.shapes[onto], keeps_hands: self.keeps_hands }
    }

    fn squares_of_turning(&self) -> Vec<Vec<f64>> {
        let square = |from: usize, onto: usize| {
            let (_, total) =
                self.kind.best_turn(self.overlay(from, onto), |turning| self.approximation.excess(&turning));
            self.approximation.square_at(total / self.size() as f64)
        };
        let molecules = (0..self.from.shapes.len()).filter(|_| self.size() > 1);
        molecules.map(|from| (0..self.onto.shapes.len()).map(|onto| square(from, onto)).collect()).collect()
    }

    /// Molecules of one hand can become the same ones of the other end, and those must be as large a share there.
    fn has_enough_of_each_hand(&self) -> bool {
        self.turning.iter().all(|squares| {
            let Some(partner) = squares.iter().position(|square| square.is_finite()) else { return false };
            let alike = self.turning.iter().filter(|others| others[partner].is_finite()).count();
            alike * squares.len() == squares.iter().filter(|square| square.is_finite()).count() * self.turning.len()
        })
    }

    /// The atoms in one.
    pub fn size(&self) -> usize {
        self.kind.size()
    }

    pub fn work_of_layout(&self) -> Work {
        self.work_of_turning() * (self.turning.len() * self.onto.shapes.len()) as f64
    }

    pub fn work_of_turning(&self) -> Work {
        Work::turning(self.kind.costs_of_turning())
    }

    /// The atoms of `onto` that only these molecules may take.
    pub fn reserved_atoms(&self, onto: &BondGraph) -> impl Iterator<Item = usize> {
        self.onto.bodies.iter().filter(|_| self.size() > 1).flat_map(|&body| self.onto.atoms(onto, body))
    }

    /// `|d|² + |δ|²`, where the centre moves by `step`.
    pub fn rough_square(&self, from: Body, onto: Body, step: &Vec3) -> f64 {
        step.norm_squared() + self.turning.get(from.shape).map_or(0.0, |squares| squares[onto.shape])
    }

    /// Summed over the atoms.
    pub fn rough_cost(&self, from: Body, onto: Body, step: &Vec3) -> f64 {
        self.size() as f64 * self.approximation.excess_of_square(self.rough_square(from, onto, step))
    }

    /// No assignment has a lower rough cost: each body's best turn, with no step.
    pub fn least_rough_cost(&self) -> f64 {
        let least = self.turning.iter().map(|squares| squares.iter().copied().fold(f64::INFINITY, f64::min));
        let atoms_of_shape = self.size() * self.from.bodies.len() / self.from.shapes.len();
        least.map(|square| self.approximation.excess_of_square(square)).sum::<f64>() * atoms_of_shape as f64
    }

    /// The best way from one body to another, of the `nearest` step and its images that are little longer.
    pub fn exact(&self, from: Body, onto: Body, nearest: Vec3, images: &Images) -> RigidMotion<'a> {
        let motion = |step: Vec3| {
            let (turn, cost) = self.kind.best_turn(self.overlay(from.shape, onto.shape), |turning| {
                self.approximation.excess(&(step + turning))
            });
            RigidMotion { step, turn, cost }
        };
        let reach = (nearest.norm() + FARTHER_IMAGE).powi(2);
        let others = images.around(&nearest).filter(|image| self.size() > 1 && image.norm_squared() < reach);
        others.map(motion).fold(motion(nearest), |best, other| if other.cost < best.cost { other } else { best })
    }

    /// The moves of a body's atoms, in their order.
    pub fn moves(
        &self,
        from: Body,
        onto: Body,
        motion: &RigidMotion,
        graph: &BondGraph,
        shift: &Vec3,
    ) -> impl Iterator<Item = Move> {
        let (a, b) = (&self.from.shapes[from.shape], &self.onto.shapes[onto.shape]);
        let places = self.kind.targets(motion.turn, self.overlay(from.shape, onto.shape), |turning| {
            self.approximation.excess(&(motion.step + turning))
        });
        let (molecule, movement) = (&self.onto.molecules[onto.shape], shift + motion.step);
        a.iter().zip(places).map(move |(atom, place)| Move {
            target: graph.atom(onto.copy, molecule[place]),
            shuffle: movement + b[place] - atom,
        })
    }
}

/// How one body gets to another.
pub struct RigidMotion<'a> {
    /// Its centre's movement, less the shift.
    step: Vec3,
    turn: &'a [usize],
    /// The excess of all its atoms.
    pub cost: f64,
}
