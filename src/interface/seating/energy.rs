//! The energy of two faces in one cell, at any shift. A shift has the gap as its z.

use itertools::{Itertools, iproduct};

use super::TerminatedFace;
use super::face::{DanglingBond, SurfaceAtom};
use super::matching::{BondMatching, PossibleBond};
use super::potential::PairPotential;
use crate::chemistry::IonKind;
use crate::crystal::Element;
use crate::crystal::lattice::Images;
use crate::interface::cells::{CloseAtoms, Stack};
use crate::interface::planar::lateral;
use crate::math::{IMat3, Mat3, Vec3, inverse};
use crate::sides::{Level, Stacked};

/// Two flat faces never come nearer than this, in Å. Rough ones may interlock.
pub const LEAST_GAP: f64 = 0.02;
/// The stacking is judged on at most this many surface cells of each side.
const JUDGED_CELLS: usize = 16;
/// Two cut bonds point at each other if the cosine of their angle is below this.
const OPPOSED: f64 = -0.9;

/// Two atoms that some shift brings within reach.
struct AtomPair {
    offset: Vec3,
    from: Vec3,
    potential: usize,
    /// Among the atoms of one surface cell, and among all of the common cell.
    atoms: Stacked<usize>,
    nodes: Stacked<usize>,
}

/// A bond across the interface: each end's element, and its fractions of the cell with its height in Å.
pub type BondEnds = Stacked<(Element, Vec3)>;

/// Each side takes half the strain, so it does not matter which is the film.
pub struct SeatingEnergy<'a> {
    pub stack: Stack,
    /// The lattice of shifts that change nothing.
    pub idle_shifts: Mat3,
    /// In Å.
    pub least_gap: f64,
    faces: Stacked<&'a TerminatedFace>,
    images: Images,
    potentials: Vec<PairPotential>,
    /// All that are within reach at `listed_gap`, in Å, or any wider one. A face has only its outer atoms (`face.rs`), so two
    /// that are pushed further into each other than those reach repel too little.
    pairs: Vec<AtomPair>,
    listed_gap: f64,
    /// Of each atom of a surface cell, in the common frame.
    dangling: Stacked<Vec<Vec<DanglingBond>>>,
    /// The cut bonds of each node.
    lost: Vec<usize>,
    matching: BondMatching,
}

impl<'a> SeatingEnergy<'a> {
    pub fn new(
        faces: Stacked<&'a TerminatedFace>,
        supercells: Stacked<IMat3>,
        may_bond: impl Fn(Stacked<Element>) -> bool,
    ) -> Self {
        let stack = Stack::new(faces.map(|face| face.basis), supercells, 0.5);
        let is_bonding = faces.both().iter().all(|face| face.dangling(|_| true) > 0);
        let potential = |(lower, upper)| match (Stacked::<&SurfaceAtom> { lower, upper }) {
            atoms if is_bonding => PairPotential::bonding(atoms, may_bond(atoms.map(|atom| atom.element))),
            atoms => PairPotential::van_der_waals(atoms, faces.map(|face| face.scale)),
        };
        let potentials = iproduct!(&faces.lower.atoms, &faces.upper.atoms).map(potential).collect_vec();
        let least_gap = least_gap(faces);
        let (idle_shifts, pairs) = (stack.idle_shifts(), pairs_within_reach(faces, &stack, &potentials, least_gap));
        let dangling = Stacked::from_fn(|level| dangling_bonds(faces[level], faces[level.other()], &stack.maps[level]));
        let mut lost = Vec::new();
        for level in Level::BOTH {
            lost.extend(dangling[level].iter().flat_map(|bonds| std::iter::repeat_n(bonds.len(), stack.copies(level))));
        }
        let (images, matching) = (Images::new(&idle_shifts), BondMatching::default());
        Self {
            stack,
            idle_shifts,
            least_gap,
            faces,
            images,
            potentials,
            pairs,
            listed_gap: least_gap,
            dangling,
            lost,
            matching,
        }
    }

    /// The shortest shift that has the same effect.
    pub fn shortest_shift(&self, shift: &Vec3) -> Vec3 {
        self.images.shortest(&lateral(shift)) + Vec3::z() * shift.z
    }

    /// Half of what the two cuts cost in the cell.
    pub fn loss(&self) -> f64 {
        Level::BOTH.iter().map(|&level| self.faces[level].loss * self.stack.copies(level) as f64).sum::<f64>() / 2.0
    }

    /// The same for each Å² of the unstrained faces. Strain spreads the cut bonds, but heals none.
    pub fn loss_per_area(&self) -> f64 {
        self.faces.both().iter().map(|face| face.loss / face.basis.determinant().abs()).sum::<f64>() / 2.0
    }

    /// The repulsion less the bonds made, for the cell.
    pub fn at(&mut self, shift: &Vec3) -> f64 {
        // Only a gap that the user has set can be narrower.
        if shift.z < self.listed_gap {
            (self.pairs, self.listed_gap) =
                (pairs_within_reach(self.faces, &self.stack, &self.potentials, shift.z), shift.z);
        }
        let (shift, mut energy) = (self.shortest_shift(shift), 0.0);
        self.matching.possible.clear();
        for (index, pair) in self.pairs.iter().enumerate() {
            let (vector, potential) = (pair.offset + shift, &self.potentials[pair.potential]);
            if vector.norm_squared() >= potential.reach * potential.reach {
                continue;
            }
            let distance = vector.norm();
            energy += potential.energy(distance);
            if potential.depth > 0.0 {
                let dangling = Stacked::from_fn(|level| &self.dangling[level][pair.atoms[level]][..]);
                let gain = potential.gain(dangling, &vector, distance);
                let Stacked { lower, upper } = pair.nodes;
                self.matching.possible.extend((gain > 0.0).then_some(PossibleBond { lower, upper, gain, pair: index }));
            }
        }
        energy - if self.matching.possible.is_empty() { 0.0 } else { self.matching.solve(&self.lost) }
    }

    /// The bonds at a shift that gain at least `least_gain` of their depth.
    pub fn bonds(&mut self, shift: &Vec3, least_gain: f64) -> Vec<BondEnds> {
        self.at(shift);
        let (to_cell, least) = (inverse(&self.stack.cell), self.shortest_shift(shift));
        let origin = self.stack.lower_part(&(shift - least));
        let made = self.matching.made().map(|bond| (bond.gain, &self.pairs[bond.pair]));
        let link = |(_, pair): (f64, &AtomPair)| {
            let ends = Stacked { lower: pair.from, upper: pair.from + pair.offset + least }.map(|end| end + origin);
            Stacked::from_fn(|level| (self.faces[level].atoms[pair.atoms[level]].element, to_cell * ends[level]))
        };
        made.filter(|(gain, pair)| *gain >= least_gain * self.potentials[pair.potential].depth).map(link).collect()
    }

    /// The least gap, at a lateral shift, that leaves every pair its `room`.
    pub fn gap_for(&self, shift: &Vec3, room: impl Fn(&PairPotential) -> f64) -> f64 {
        let shift = self.shortest_shift(shift);
        let needed = |pair: &AtomPair| {
            let squared =
                room(&self.potentials[pair.potential]).powi(2) - lateral(&(pair.offset + shift)).norm_squared();
            (squared > 0.0).then(|| squared.sqrt() - pair.offset.z)
        };
        self.pairs.iter().filter_map(needed).fold(self.least_gap, f64::max)
    }

    /// The gap of `shift`, or else the next above it at which no pair is inside its core. Rough faces may be hooked into each other.
    pub fn cleared_gap(&self, shift: &Vec3) -> f64 {
        let shift = self.shortest_shift(shift);
        let forbidden = |pair: &AtomPair| {
            let squared = self.potentials[pair.potential].core.powi(2) - lateral(&(pair.offset + shift)).norm_squared();
            (squared > 0.0).then(|| [-squared.sqrt(), squared.sqrt()].map(|height| height - pair.offset.z))
        };
        let ranges = self.pairs.iter().filter_map(forbidden).sorted_by(|a, b| a[0].total_cmp(&b[0]));
        ranges.fold(shift.z, |gap, [from, to]| if from < gap { gap.max(to) } else { gap })
    }

    /// The atoms of one surface cell, in the common frame.
    fn places(&self, level: Level) -> impl Iterator<Item = Vec3> + Clone {
        self.faces[level].atoms.iter().map(move |atom| self.stack.maps[level] * atom.place)
    }

    /// The shifts that join two cut bonds which point at each other. A perfect continuation is among them.
    pub fn joining_shifts(&self) -> impl Iterator<Item = Vec3> {
        let Stacked { lower, upper } = Stacked::from_fn(|level| {
            let atoms = self.places(level).zip(&self.dangling[level]);
            atoms.flat_map(|(place, bonds)| bonds.iter().map(move |bond| (place, bond)))
        });
        let opposed = iproduct!(lower, upper).filter(|((_, a), (_, b))| a.direction.dot(&b.direction) < OPPOSED);
        let joined =
            opposed.map(|((from, a), (to, b))| from + (a.direction * a.length - b.direction * b.length) / 2.0 - to);
        joined.filter(|shift| shift.z >= self.least_gap).map(|shift| self.shortest_shift(&shift))
    }

    /// The lateral shifts that put an atom on an atom. Any axis of symmetry is a simple step from one of them.
    pub fn eclipsing_shifts(&self) -> Vec<Vec3> {
        let pairs = iproduct!(self.places(Level::Lower), self.places(Level::Upper));
        pairs.map(|(lower, upper)| lateral(&(lower - upper))).collect()
    }

    /// How far each side is from lying where the other's crystal would go on: from 0 to 1, and none with a sheet.
    pub fn fault(&self, shift: &Vec3) -> Option<f64> {
        let both_go_on = self.faces.both().iter().all(|face| !face.continuation.is_empty());
        both_go_on.then(|| (self.fault_of(Level::Lower, &-shift) + self.fault_of(Level::Upper, shift)) / 2.0)
    }

    /// The mean miss of the other side's atoms from where this one would go on. `away` leads from the other to it.
    fn fault_of(&self, level: Level, away: &Vec3) -> f64 {
        let (face, other) = (self.faces[level], self.faces[level.other()]);
        let to_other = inverse(&self.stack.maps[level.other()]);
        let mut misses = Vec::new();
        for origin in self.stack.origins(level).step_by(self.stack.copies(level).div_ceil(JUDGED_CELLS)) {
            for &(kind, place) in &face.continuation {
                misses
                    .push(other.miss(face.kinds[kind], &(to_other * (self.stack.maps[level] * place + origin + away))));
            }
        }
        misses.iter().sum::<f64>() / misses.len() as f64
    }
}

/// Two rough faces reach into each other no farther than the rougher one's own crystal did.
fn least_gap(faces: Stacked<&TerminatedFace>) -> f64 {
    let roughness = faces.lower.roughness.max(faces.upper.roughness);
    if roughness > 0.0 { -roughness - LEAST_GAP } else { LEAST_GAP }
}

/// The pairs of atoms that some shift, with at least this `gap`, brings within the reach of their potential.
fn pairs_within_reach(
    faces: Stacked<&TerminatedFace>,
    stack: &Stack,
    potentials: &[PairPotential],
    gap: f64,
) -> Vec<AtomPair> {
    // No shift is longer than the radius of the circle through the corners of the shifts' Voronoi cell.
    let [a, b] = [0, 1].map(|k| stack.idle_shifts().column(k).into_owned());
    let longest_shift = a.norm() * b.norm() * (a - b).norm().min((a + b).norm()) / (2.0 * a.cross(&b).norm());
    let places = faces.map(|face| face.atoms.iter().map(|atom| atom.place).collect_vec());
    let potential = |atoms: Stacked<usize>| atoms.lower * places.upper.len() + atoms.upper;
    let sideways_reach = |atoms: Stacked<usize>| {
        let height = (gap - places.lower[atoms.lower].z - places.upper[atoms.upper].z).max(0.0);
        let square = potentials[potential(atoms)].reach.powi(2) - height * height;
        (square >= 0.0).then(|| square.sqrt() + longest_shift)
    };
    let first_node = Stacked { lower: 0, upper: places.lower.len() * stack.copies(Level::Lower) };
    let mut pairs = Vec::new();
    stack.close_atoms(&places, &Vec3::zeros(), sideways_reach, |CloseAtoms { atoms, copies, from, offset }| {
        let nodes = Stacked::from_fn(|level| first_node[level] + atoms[level] * stack.copies(level) + copies[level]);
        pairs.push(AtomPair { offset, from, potential: potential(atoms), atoms, nodes });
    });
    pairs
}

/// Those of each atom of a face, as the `other` meets them, in the common frame that `map` leads to.
fn dangling_bonds(face: &TerminatedFace, other: &TerminatedFace, map: &Mat3) -> Vec<Vec<DanglingBond>> {
    let faces_neutral = other.dangling(IonKind::is_ion) == 0;
    let own = |atom: &SurfaceAtom| if faces_neutral { atom.dangling_for_neutral() } else { atom.dangling.clone() };
    let placed = |bond: &DanglingBond| DanglingBond { direction: (map * bond.direction).normalize(), ..*bond };
    face.atoms.iter().map(|atom| own(atom).iter().map(placed).collect()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::InterfaceOptions;
    use crate::interface::InterfaceProblem;
    use crate::interface::planar::{disc, reverse};
    use crate::sides::Sides;

    #[test]
    fn the_repulsion_is_that_of_all_pairs_of_the_faces_at_any_gap() {
        let silicon = crate::read("assets/Si_diamond.vasp", &Default::default()).unwrap();
        let options =
            InterfaceOptions { substrate_plane: "001".into(), film_plane: "001".into(), ..Default::default() };
        let problem = InterfaceProblem::cut(Sides { substrate: &silicon, film: &silicon }, &options).unwrap();
        let cut = &problem.surfaces.substrate[0].cuts[0];
        let face = TerminatedFace::new(&cut.termination, &cut.oriented.sites);
        let supercells = Stacked { lower: IMat3::identity(), upper: reverse() };
        let mut energy = SeatingEnergy::new(Stacked { lower: &face, upper: &face }, supercells, |_| false);
        for gap in [1.5, 0.1, -1.0, -2.5] {
            let shift = Vec3::new(0.7, 0.4, gap);
            let atoms = iproduct!(energy.places(Level::Lower).collect_vec(), energy.places(Level::Upper).collect_vec());
            let mut all = 0.0;
            for ((lower, upper), potential) in atoms.zip(&energy.potentials) {
                let images = disc(&energy.stack.cell, &(upper + shift - lower), potential.reach);
                all += images.iter().map(|(_, vector)| potential.energy(vector.norm())).sum::<f64>();
            }
            assert!(all > 0.0 && (energy.at(&shift) - all).abs() < 1e-9, "{gap}: {all}");
        }
    }
}
