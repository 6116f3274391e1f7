//! One kind of molecule, and the ways in which it can be laid on another of its kind.
//!
//! Atoms that hang on one atom and on no other, as a methyl group's hydrogens do, are its *terminal* atoms. Those of one
//! element are *twins*, which can go in any order, so each atom's terminal atoms are settled on their own. What is left of the
//! automorphisms of the bonds are the molecule's *turns*: hexamethylbenzene has 12, where it has 559,872 automorphisms.

use itertools::Itertools;

use crate::chemistry::{Unit, hand, tetrahedral_hand};
use crate::crystal::Crystal;
use crate::math::{IVec3, Vec3, real};

/// A molecule with more turns, or an atom with more terminal atoms, is grown atom by atom instead, which is then the quicker.
const MOST_TURNS: usize = 1024;
const MOST_TERMINAL: usize = 6;

/// The atoms of a cell that make up one molecule, each with its lattice vector, in the order of its kind.
pub type Molecule = Vec<(usize, IVec3)>;

pub struct MoleculeKind {
    /// Those of the end that maps are grown from, and of the other.
    pub from: Vec<Molecule>,
    pub onto: Vec<Molecule>,
    /// Each takes an atom's place in the order to that of its target. Twins keep their order.
    turns: Vec<Vec<usize>>,
    centres: Vec<Centre>,
}

/// An atom that is not terminal. Atoms are given by their places.
struct Centre {
    atom: usize,
    terminal: Vec<usize>,
    /// Each way to reorder the twins among those, and whether it is an odd permutation.
    orders: Vec<(Vec<usize>, bool)>,
    /// Its four neighbours, if they are a tetrahedron that must not be turned inside out.
    tetrahedron: Option<[usize; 4]>,
}

/// Two molecules' atoms, each from its centre, of which the first is to be laid on the second.
#[derive(Clone, Copy)]
pub struct MoleculeOverlay<'a> {
    pub from: &'a [Vec3],
    pub onto: &'a [Vec3],
    /// Whether every tetrahedron must keep its hand.
    pub keeps_hands: bool,
}

impl MoleculeKind {
    /// From the units of the end that maps are grown from, and of the other. `None` if they turn out to differ, or are too
    /// symmetric.
    pub fn new([from, onto]: [(&Crystal, &[Unit]); 2], keeps_hands: bool) -> Option<Self> {
        let (first, pattern) = (&from.1[0], LabelledMolecule::new(&from.1[0]));
        let in_order = |unit: &Unit| -> Option<Molecule> {
            let places = pattern.matchings(&LabelledMolecule::new(unit), 1).pop()?;
            Some(places.into_iter().map(|place| unit.atoms[place]).collect())
        };
        let ends: [Vec<Molecule>; 2] =
            [from.1.iter().map(in_order).collect::<Option<_>>()?, onto.1.iter().map(in_order).collect::<Option<_>>()?];
        let is_tetrahedron = |corners: &[usize; 4]| {
            let mut molecules =
                [from.0, onto.0].into_iter().zip(&ends).flat_map(|(cell, all)| all.iter().map(move |one| (cell, one)));
            molecules.all(|(cell, molecule)| {
                let position = |(atom, image): (usize, IVec3)| cell.basis * (cell.frac[atom] + real(&image));
                tetrahedral_hand(corners.map(|place| position(molecule[place]))).is_some()
            })
        };
        let is_terminal = |place: &usize| pattern.neighbours[*place].len() == 1 && first.len() > 2;
        let mut centres = Vec::new();
        for (atom, neighbours) in pattern.neighbours.iter().enumerate().filter(|(atom, _)| !is_terminal(atom)) {
            let terminal = Some(neighbours.iter().copied().filter(is_terminal).collect_vec())
                .filter(|all| all.len() <= MOST_TERMINAL)?;
            let tetrahedron = neighbours[..].try_into().ok().filter(|corners| keeps_hands && is_tetrahedron(corners));
            centres.push(Centre { atom, orders: orders_of_twins(first, &terminal), terminal, tetrahedron });
        }
        let ([from, onto], turns) = (ends, pattern.matchings(&pattern, MOST_TURNS + 1));
        (turns.len() <= MOST_TURNS).then_some(Self { from, onto, turns, centres })
    }

    /// Single atoms of one element.
    pub fn of_atoms(from: impl Iterator<Item = usize>, onto: impl Iterator<Item = usize>) -> Self {
        let alone = |atom| vec![(atom, IVec3::zeros())];
        let centre = Centre { atom: 0, terminal: Vec::new(), orders: vec![(Vec::new(), false)], tetrahedron: None };
        Self {
            from: from.map(alone).collect(),
            onto: onto.map(alone).collect(),
            turns: vec![vec![0]],
            centres: vec![centre],
        }
    }

    /// The atoms in one molecule.
    pub fn size(&self) -> usize {
        self.turns[0].len()
    }

    /// About the most costs of single atoms that one call of [`Self::best_turn`] adds up.
    pub fn costs_of_turning(&self) -> usize {
        let of_centre = |centre: &Centre| 1 + centre.terminal.len().pow(2) + centre.orders.len() / 2;
        self.turns.len() * self.centres.iter().map(of_centre).sum::<usize>()
    }

    /// The turn with the least total `cost` of the atoms' movements, and that total. It is infinite between two enantiomers
    /// whose hands are to be kept.
    pub fn best_turn(&self, overlay: MoleculeOverlay, cost: impl Fn(Vec3) -> f64) -> (&[usize], f64) {
        let mut best = (&self.turns[0][..], f64::INFINITY);
        for turn in &self.turns {
            let add = |total: f64, centre: &Centre| {
                Some(total + centre.best_order(turn, overlay, &cost).1).filter(|&total| total < best.1)
            };
            best = self.centres.iter().try_fold(0.0, add).map_or(best, |total| (turn, total));
        }
        best
    }

    /// The place of each atom's target under a `turn`, with all twins in their best order.
    pub fn targets(&self, turn: &[usize], overlay: MoleculeOverlay, cost: impl Fn(Vec3) -> f64) -> Vec<usize> {
        let mut targets = turn.to_vec();
        for centre in &self.centres {
            for (&twin, &other) in centre.terminal.iter().zip(centre.best_order(turn, overlay, &cost).0) {
                targets[twin] = turn[centre.terminal[other]];
            }
        }
        targets
    }
}

impl Centre {
    /// The best order of its terminal atoms under a `turn`, and their cost with its own.
    fn best_order(
        &self,
        turn: &[usize],
        MoleculeOverlay { from, onto, keeps_hands }: MoleculeOverlay,
        cost: impl Fn(Vec3) -> f64,
    ) -> (&[usize], f64) {
        let mut costs = [[0.0; MOST_TERMINAL]; MOST_TERMINAL];
        for (row, &atom) in self.terminal.iter().enumerate() {
            for (column, &other) in self.terminal.iter().enumerate() {
                costs[row][column] = cost(onto[turn[other]] - from[atom]);
            }
        }
        // An odd permutation of a tetrahedron's corners changes its hand.
        let must_be_odd = self
            .tetrahedron
            .filter(|_| keeps_hands)
            .map(|corners| hand(corners.map(|place| from[place])) != hand(corners.map(|place| onto[turn[place]])));
        let mut best = (&self.orders[0].0[..], f64::INFINITY);
        for (order, _) in self.orders.iter().filter(|(_, is_odd)| must_be_odd.is_none_or(|odd| odd == *is_odd)) {
            let total: f64 = order.iter().zip(&costs).map(|(&column, row)| row[column]).sum();
            best = if total < best.1 { (order, total) } else { best };
        }
        (best.0, best.1 + cost(onto[turn[self.atom]] - from[self.atom]))
    }
}

/// The permutations of `terminal` atoms that keep their elements, each with whether it is odd.
fn orders_of_twins(unit: &Unit, terminal: &[usize]) -> Vec<(Vec<usize>, bool)> {
    let element = |index: usize| unit.species[terminal[index]];
    let all = (0..terminal.len()).permutations(terminal.len());
    let of_twins = all.filter(|order| order.iter().enumerate().all(|(from, &to)| element(from) == element(to)));
    let with_parity = |order: Vec<usize>| {
        let swaps = order.iter().array_combinations().filter(|[a, b]| a > b).count();
        (order, swaps % 2 == 1)
    };
    of_twins.map(with_parity).collect()
}

/// A molecule with what tells its atoms apart.
struct LabelledMolecule {
    neighbours: Vec<Vec<usize>>,
    surroundings: Vec<u64>,
    /// For each atom, the last of its twins before it.
    elder_twins: Vec<Option<usize>>,
}

impl LabelledMolecule {
    fn new(unit: &Unit) -> Self {
        let neighbours = unit.links.iter().map(|links| links.iter().map(|link| link.0).collect_vec()).collect_vec();
        let are_twins = |a: usize, b: usize| {
            neighbours[a].len() == 1 && neighbours[a] == neighbours[b] && unit.species[a] == unit.species[b]
        };
        Self {
            surroundings: (0..unit.len()).map(|place| unit.surroundings(place)).collect(),
            elder_twins: (0..unit.len()).map(|place| (0..place).rfind(|&other| are_twins(place, other))).collect(),
            neighbours,
        }
    }

    /// Up to `most` ways to lay its atoms on those of `other` so that bonds fall on bonds, with twins in their order.
    fn matchings(&self, other: &Self, most: usize) -> Vec<Vec<usize>> {
        let (mut open, mut found) = (vec![Vec::<usize>::new()], Vec::new());
        while let Some(targets) = open.pop().filter(|_| found.len() < most) {
            let place = targets.len();
            if place == self.neighbours.len() {
                found.push(targets);
                continue;
            }
            let placed = self.neighbours[place].iter().filter_map(|&neighbour| targets.get(neighbour)).collect_vec();
            let choices = placed
                .first()
                .map_or_else(|| (0..other.neighbours.len()).collect(), |&&at| other.neighbours[at].clone());
            let fits = |target: &usize| {
                self.surroundings[place] == other.surroundings[*target]
                    && !targets.contains(target)
                    && self.elder_twins[place].map(|elder| targets[elder]) == other.elder_twins[*target]
                    && placed.iter().all(|at| other.neighbours[*target].contains(at))
            };
            open.extend(choices.into_iter().rev().filter(fits).map(|target| [&targets[..], &[target]].concat()));
        }
        found
    }
}
