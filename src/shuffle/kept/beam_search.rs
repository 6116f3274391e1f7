//! Grows maps along the bonds, one atom at a time.
//!
//! Once an atom has its target, a neighbour that keeps their bond can only go to one of the target's
//! neighbours, so few choices survive. The cheapest partial maps go on, as in a beam search. No shift
//! has to be guessed: each partial map follows its own.

use fearless_simd::dispatch;
use rustc_hash::FxHashSet;

use super::bond_graph::{GraphBond, WalkStep};
use super::moves::{Move, NextMoves, is_same_image};
use super::{Bodies, BondGraph, MoleculeKind};
use crate::assign::cpu;
use crate::correspondence::Work;
use crate::crystal::lattice::Images;
use crate::math::Vec3;
use crate::monitor::Monitor;

use crate::shuffle::approximate_travel::ApproximateTravel;

// Estimates, not fits.
/// A lost bond counts as this much travel of one atom, in Å, in the choice of the partial maps that go on.
const PRICE_OF_LOST_BOND: f64 = 1.2;
/// An atom with no bond to follow also tries the images that are up to this much farther than the nearest, in Å.
pub const FARTHER_IMAGE: f64 = 1.0;
/// Where the first atom has more sites than this to start from, they share this many beams' width.
const FULL_BEAMS: usize = 4;
/// A partial map is centred at each of its first this many atoms. Later ones move its shift little, so it is centred the less often.
const CENTRED_EACH_STEP: usize = 64;
/// The doubles of one AVX-512 register.
const MOVES_AT_ONCE: usize = 8;

/// The moves of the first atoms of a walk.
#[derive(Clone, Default)]
pub struct PartialMap {
    pub moves: Vec<Move>,
    /// For each atom of the end that is grown onto.
    pub is_taken: Vec<bool>,
    pub shift: Vec3,
    /// The sum over its moves, at that shift.
    pub excess: f64,
    pub lost: usize,
    /// Equal for two that take the same images, and place alike the atoms that still have bonds to come.
    /// They have the same futures, so only the cheaper goes on. That is how a molecule finds its best turn.
    signature: u64,
}

impl PartialMap {
    pub fn at(&self, shift: Vec3) -> Self {
        Self { shift, ..self.clone() }
    }
}

/// One more move for a partial map.
#[derive(Clone, Copy)]
struct Extension {
    parent: usize,
    moved: Move,
    lost: usize,
    rank: f64,
}

/// How the search is bounded.
#[derive(Clone, Copy)]
pub struct BeamLimits<'a> {
    /// The partial maps that go on at each step.
    pub width: usize,
    /// The most excess of a whole map that loses 0, 1, 2… bonds. None may lose more.
    pub allowances: &'a [f64],
    /// The shift between the ends, unless each map is to find its own.
    pub shift: Option<Vec3>,
}

pub struct BeamSearch<'a> {
    pub from: &'a BondGraph,
    pub onto: &'a BondGraph,
    pub steps: Vec<WalkStep>,
    pub approximation: &'a ApproximateTravel,
    pub images: Images,
    monitor: &'a Monitor,
    /// What is assigned and not grown.
    pub bodies: Vec<Bodies<'a>>,
    pub work: Work,
    next_moves: NextMoves,
}

impl<'a> BeamSearch<'a> {
    pub fn new(
        from: &'a BondGraph,
        onto: &'a BondGraph,
        kinds: &'a [MoleculeKind],
        approximation: &'a ApproximateTravel,
        monitor: &'a Monitor,
    ) -> Self {
        let (steps, images) = (from.walk(), Images::new(&approximation.metric));
        let bonds = from.bonds.iter().chain(&onto.bonds).map(Vec::len).sum();
        let bodies: Vec<_> = kinds.iter().map(|kind| Bodies::new(kind, from, onto, approximation)).collect();
        let work = Work::bond_graphs(bonds) + bodies.iter().map(Bodies::work_of_layout).sum();
        Self { from, onto, steps, approximation, images, monitor, bodies, work, next_moves: NextMoves::new(onto.len()) }
    }

    /// No moves yet. The atoms of the molecules that are assigned whole are taken from the start.
    pub fn empty_map(&self) -> PartialMap {
        let mut is_taken = vec![false; self.onto.len()];
        self.bodies.iter().flat_map(|bodies| bodies.reserved_atoms(self.onto)).for_each(|atom| is_taken[atom] = true);
        PartialMap { is_taken, ..PartialMap::default() }
    }

    /// Whether `atom` can go to `target` as far as the balanced vectors of their bonds tell.
    fn may_become(&self, atom: usize, target: usize) -> bool {
        self.from.bonds[atom].iter().all(|bond| {
            bond.balanced.is_none() || self.onto.bonds[target].iter().any(|onto| is_balanced_alike(bond, onto))
        })
    }

    /// The sites that the walk's first atom can go to. A shift by the other end's own lattice changes nothing, so they are of one copy.
    pub fn first_sites(&self) -> Option<Vec<usize>> {
        let (atom, empty) = (self.steps.first()?.atom, self.empty_map());
        let sites = self.onto.atoms_of(self.from.species[atom]).step_by(self.onto.copies);
        Some(sites.filter(|&site| !empty.is_taken[site] && self.may_become(atom, site)).collect())
    }

    /// Moves for all atoms of the walk, cheapest first.
    pub fn grow(&mut self, beam: BeamLimits) -> Vec<PartialMap> {
        let empty = self.empty_map();
        let mut grown = match (beam.shift, self.first_sites()) {
            (None, Some(sites)) => self.go_on_from_each_site(sites, &empty, beam),
            (shift, _) => self.go_on(vec![empty.at(shift.unwrap_or_default())], beam),
        };
        grown.sort_by(|a, b| rank(a.excess, a.lost).total_cmp(&rank(b.excess, b.lost)));
        grown
    }

    fn go_on_from_each_site(&mut self, sites: Vec<usize>, empty: &PartialMap, beam: BeamLimits) -> Vec<PartialMap> {
        let atom = self.steps[0].atom;
        let beam = BeamLimits { width: (beam.width * FULL_BEAMS).div_ceil(sites.len().max(FULL_BEAMS)), ..beam };
        let mut grown = Vec::new();
        for target in sites {
            let moved = Move { target, shuffle: self.onto.positions[target] - self.from.positions[atom] };
            if let Some(lost) = self.losses(empty, moved, &[], beam) {
                let mut first = PartialMap::default();
                self.extend(&mut first, &empty.at(moved.shuffle), moved, lost, beam);
                grown.extend(self.go_on(vec![first], beam));
            }
        }
        grown
    }

    fn go_on(&mut self, mut partials: Vec<PartialMap>, beam: BeamLimits) -> Vec<PartialMap> {
        let (mut extensions, mut seen, mut spare) = (Vec::new(), FxHashSet::default(), Vec::new());
        let mut order = Vec::new();
        while partials.first().is_some_and(|partial| partial.moves.len() < self.steps.len()) {
            if self.monitor.abandons(self.from.len()) {
                return Vec::new();
            }
            extensions.clear();
            self.gather(&partials, beam, &mut extensions);
            order_by_rank(&extensions, &mut order);
            seen.clear();
            let mut next = Vec::with_capacity(beam.width);
            for Extension { parent, moved, lost, .. } in order.iter().map(|&key| extensions[key as u32 as usize]) {
                if next.len() == beam.width {
                    break;
                }
                if seen.insert(self.signature(&partials[parent], moved)) {
                    let mut child = spare.pop().unwrap_or_default();
                    self.extend(&mut child, &partials[parent], moved, lost, beam);
                    if child.excess <= beam.allowances[lost] { next.push(child) } else { spare.push(child) }
                }
            }
            spare.append(&mut partials);
            partials = next;
        }
        partials
    }

    /// The moves that the next atom can have in each of `partials`.
    fn gather(&mut self, partials: &[PartialMap], beam: BeamLimits, extensions: &mut Vec<Extension>) {
        let (mut moves, mut tried) = (std::mem::take(&mut self.next_moves), 0);
        for (parent, partial) in partials.iter().enumerate() {
            let turn = partial.moves.len();
            let (step, may_lose) = (&self.steps[turn], partial.lost + 1 < beam.allowances.len());
            // If one bond is sure to be kept, the moves that keep it are all. Else each bond is followed, which counts them too.
            let sure = step.back.iter().find(|bond| bond.is_required || !may_lose);
            self.along_bonds(partial, sure.map_or(&step.back[..], std::slice::from_ref), &mut moves);
            if moves.len() == 0 && sure.is_none() {
                self.anywhere(partial, &mut moves);
            }
            tried += (1 + moves.len()) * (1 + step.back.len());
            // The shift will move toward the new atom. For squares, `n / (n + 1)` of its cost is then left, which ranks the move.
            // For the travel that is no bound. As a heuristic margin, a move is dropped only by the square of that share.
            let weight = if beam.shift.is_none() { turn as f64 / (turn + 1) as f64 } else { 1.0 };
            for (moved, kept) in moves.drain() {
                let lost = match sure {
                    Some(_) => self.losses(partial, moved, &step.back, beam),
                    // None of these bonds is required, and so none has a balanced vector to check.
                    None => self.losses(partial, moved, &[], beam).map(|lost| lost + step.back.len() - kept),
                };
                let Some(lost) = lost.filter(|&lost| lost < beam.allowances.len()) else { continue };
                let added = weight * self.approximation.excess(&(moved.shuffle - partial.shift));
                if partial.excess + weight * added <= beam.allowances[lost] {
                    extensions.push(Extension { parent, moved, lost, rank: rank(partial.excess + added, lost) });
                }
            }
        }
        self.next_moves = moves;
        self.work += Work::extensions(tried, extensions.len());
    }

    /// The moves by which the next atom keeps one of these `bonds` to an earlier one.
    fn along_bonds(&self, partial: &PartialMap, bonds: &[GraphBond], moves: &mut NextMoves) {
        let element = self.from.species[self.steps[partial.moves.len()].atom];
        for bond in bonds {
            let from = partial.moves[bond.to];
            for onward in &self.onto.bonds[from.target] {
                if !partial.is_taken[onward.to] & (self.onto.species[onward.to] == element) {
                    moves.keeps_a_bond(Move { target: onward.to, shuffle: from.shuffle + onward.vector + bond.vector });
                }
            }
        }
    }

    /// The near images of every target that is left.
    fn anywhere(&self, partial: &PartialMap, moves: &mut NextMoves) {
        let atom = self.steps[partial.moves.len()].atom;
        for target in self
            .onto
            .atoms_of(self.from.species[atom])
            .filter(|&target| !partial.is_taken[target] && self.may_become(atom, target))
        {
            let nearest = self.nearest(atom, target, &partial.shift);
            let reach = (nearest.norm() + FARTHER_IMAGE).powi(2);
            let others = self.images.around(&nearest).filter(|image| image.norm_squared() < reach);
            others.chain([nearest]).for_each(|image| moves.keeps_none(Move { target, shuffle: partial.shift + image }));
        }
    }

    /// The shortest shuffle from `atom` to an image of `target`, less `shift`.
    fn nearest(&self, atom: usize, target: usize, shift: &Vec3) -> Vec3 {
        self.images.shortest(&(self.onto.positions[target] - self.from.positions[atom] - shift))
    }

    /// The bonds lost so far, and of the next atom's loops and these of its bonds `back`, if it takes `moved`. There is no count
    /// if one of them is required, or they are too many.
    #[inline]
    fn losses(&self, partial: &PartialMap, moved: Move, back: &[GraphBond], beam: BeamLimits) -> Option<usize> {
        let loops = &self.steps[partial.moves.len()].loops;
        let others = back.iter().map(|bond| (bond, partial.moves[bond.to]));
        let mut lost = partial.lost;
        for (bond, other) in others.chain(loops.iter().map(|bond| (bond, moved))) {
            let vector = bond.vector + other.shuffle - moved.shuffle;
            let is_kept = |onto: &GraphBond| {
                onto.to == other.target && is_same_image(&onto.vector, &vector) && is_balanced_alike(bond, onto)
            };
            match self.onto.bonds[moved.target].iter().any(is_kept) {
                true => {}
                false if bond.is_required || lost + 1 >= beam.allowances.len() => return None,
                false => lost += 1,
            }
        }
        Some(lost)
    }

    /// See [`PartialMap::signature`]: each image that is taken counts once, and again with its turn while it has bonds to come.
    fn signature(&self, parent: &PartialMap, moved: Move) -> u64 {
        let turn = parent.moves.len();
        let image = |turn: usize, by: Move| position_hash(&(self.from.positions[self.steps[turn].atom] + by.shuffle));
        let pinned = |turn: usize, moved: Move| image(turn, moved).wrapping_mul(2 * turn as u64 + 3).rotate_left(23);
        let WalkStep { back, last_use, .. } = &self.steps[turn];
        let mut signature = parent.signature ^ image(turn, moved) ^ if *last_use > 0 { pinned(turn, moved) } else { 0 };
        for (index, bond) in back.iter().enumerate().filter(|(_, bond)| self.steps[bond.to].last_use == turn) {
            if back[..index].iter().all(|other| other.to != bond.to) {
                signature ^= pinned(bond.to, parent.moves[bond.to]);
            }
        }
        signature
    }

    /// Makes `child` of `parent` and one more move, in the memory that it has.
    fn extend(&mut self, child: &mut PartialMap, parent: &PartialMap, moved: Move, lost: usize, beam: BeamLimits) {
        (child.signature, child.lost, child.shift) = (self.signature(parent, moved), lost, parent.shift);
        child.moves.clone_from(&parent.moves);
        child.moves.push(moved);
        child.is_taken.clone_from(&parent.is_taken);
        child.is_taken[moved.target] = true;
        let count = child.moves.len();
        if beam.shift.is_none() && count.is_multiple_of(count.div_ceil(CENTRED_EACH_STEP)) {
            self.centre(child);
        } else {
            child.excess = parent.excess + self.approximation.excess(&(moved.shuffle - parent.shift));
        }
        self.work += Work::partial(count.min(CENTRED_EACH_STEP + count / 4));
    }

    /// Takes one of Weiszfeld's steps toward the best shift, and sums the excess there.
    pub fn centre(&self, partial: &mut PartialMap) {
        dispatch!(cpu::level(), _simd => self.centre_on_vectors(partial));
    }

    #[inline(always)]
    fn centre_on_vectors(&self, partial: &mut PartialMap) {
        let (mut sum, mut total, mut excess) = (Vec3::zeros(), 0.0, 0.0);
        for moves in partial.moves.chunks(MOVES_AT_ONCE) {
            let weights = of_squares(moves, &partial.shift, |square| self.approximation.weight(square));
            for (Move { shuffle, .. }, weight) in moves.iter().zip(weights) {
                (sum, total) = (sum + shuffle * weight, total + weight);
            }
        }
        partial.shift = sum / total;
        for moves in partial.moves.chunks(MOVES_AT_ONCE) {
            let excesses = of_squares(moves, &partial.shift, |square| self.approximation.excess_of_square(square));
            excesses[..moves.len()].iter().for_each(|one| excess += one);
        }
        partial.excess = excess;
    }

    pub fn excess(&self, partial: &PartialMap, shift: &Vec3) -> f64 {
        partial.moves.iter().map(|moved| self.approximation.excess(&(moved.shuffle - shift))).sum()
    }
}

/// A `function` of each move's squared length from `shift`. The compiler takes the roots of a whole array in one vector.
#[inline(always)]
fn of_squares(moves: &[Move], shift: &Vec3, function: impl Fn(f64) -> f64) -> [f64; MOVES_AT_ONCE] {
    let mut values = [0.0; MOVES_AT_ONCE];
    for (lane, value) in values.iter_mut().enumerate() {
        *value = (moves[lane.min(moves.len() - 1)].shuffle - shift).norm_squared();
    }
    for value in &mut values {
        *value = function(*value);
    }
    values
}

/// Makes ascending keys, with an extension's rank in the upper half and its index in the lower. Whole numbers sort several times
/// as fast as the extensions would, and the bits of a positive float rise with it. No rank is negative but for rounding,
/// whose sign bit would put it last.
fn order_by_rank(extensions: &[Extension], keys: &mut Vec<u64>) {
    let key = |(extension, index): (&Extension, u64)| u64::from((extension.rank.abs() as f32).to_bits()) << 32 | index;
    keys.clear();
    keys.extend(extensions.iter().zip(0..).map(key));
    keys.sort_unstable();
}

fn rank(excess: f64, lost: usize) -> f64 {
    excess + PRICE_OF_LOST_BOND * lost as f64
}

fn is_balanced_alike(bond: &GraphBond, onto: &GraphBond) -> bool {
    bond.balanced.is_none_or(|own| onto.balanced.is_some_and(|other| is_same_image(&own, &other)))
}

/// A hash of a position, from its height along a direction of no symmetry. It mixes as SplitMix64 does.
fn position_hash(position: &Vec3) -> u64 {
    let height = (position.dot(&Vec3::new(83_741.3, 47_219.7, 29_531.1)) + 0.371) as i64 as u64;
    let mixed = (height ^ 0x9E37_79B9_7F4A_7C15).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB)
}
