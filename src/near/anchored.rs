//! The shortest shuffle of a correspondence, where that is short.
//!
//! Some atom then moves no more than the mean. At the shift that puts it on its partner, the others miss theirs by at most
//! twice the mean shuffle. So the shifts to try are those that put an *anchor* on an atom of the other crystal, and only
//! those that leave the other atoms that near some atom need an assignment.
//!
//! Where each shuffle has a limit, every atom must also lie within twice that of some atom, which few shifts pass.
//!
//! It is a heuristic, since only a few atoms are tried as anchors.

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashSet;

use super::overlays::PeriodOverlay;
use super::sites::{MostMiss, Probe};
use super::{LEAST_IMPROVEMENT, NearMechanism, NearPair};
use crate::correspondence::{HYPOT_OVER_TRAVEL, Work, shuffle_within};
use crate::crystal::lattice::Images;
use crate::crystal::{Crystal, sublattice};
use crate::math::{IMat3, IVec3, Mat3, Vec3, det, inverse, real};
use crate::mechanism::{Motion, Norm};
use crate::shuffle::{CENTRED, LEAST_GAIN_OF_ROUND, LinearAssignment, PeriodicAssignment, ShiftedMap, descend};
use crate::sides::Roles;

// Estimates and budgets, not fits.
/// The most anchors. A shuffle may be missed if all of them move farther than its mean.
const ANCHORS: usize = 8;
/// They are tried two at a time, or as many as give this many shifts.
const SHIFTS_AT_ONCE: usize = 32;
/// Steps of this share of a list visit all its parts early.
const GOLDEN: f64 = 0.618_033_988_749_895;
/// Once this many descents are made, no more are after this much work.
const FEWEST_DESCENTS: usize = 3;
const MOST_WORK: Work = Work::seconds(0.002);
/// A descent ends after this many assignments.
const MAX_ROUNDS: usize = 10;
/// Further rounds improve an assignment's score by less than this factor.
const GAIN_FROM_ROUNDS: f64 = 1.2;
/// An anchor that a known map moves by less than this share of the spacing would lead to that map again.
const CAPTURE: f64 = 0.15;
/// The whole number that stands for a distance of 1 Å, in the choice of a pairing.
const UNITS_PER_ANGSTROM: f64 = 1e5;

/// A shift that puts an atom of the mapping crystal on one of the mapped crystal.
struct AnchorShift {
    atoms: (usize, usize),
    /// In fractions of the mapped crystal's cell.
    frac: Vec3,
}

/// The common cell, under one pairing of elements.
struct PairedCell {
    /// For each element of the mapping crystal, the place of its partner among the mapped one's.
    pairing: Vec<usize>,
    /// The mapped crystal's atoms in that order.
    order: Vec<usize>,
    bases: Roles<Mat3>,
    /// From fractions of the mapped crystal's cell to Å.
    metric: Mat3,
    assignment: PeriodicAssignment,
}

pub struct AnchorSearch<'a> {
    pair: &'a NearPair<'a>,
    candidate: &'a PeriodOverlay,
    /// From fractions of the mapping crystal's cell to those of the mapped one's.
    carry: Mat3,
    /// The travel to beat, in Å.
    ceiling: f64,
    cell: Option<PairedCell>,
    /// The pairs of atoms that known maps join closely, and those maps' scores.
    captured: FxHashSet<(usize, usize)>,
    scores: Vec<f64>,
    descents: usize,
    best: Option<NearMechanism>,
    work: Work,
}

impl<'a> AnchorSearch<'a> {
    pub fn new(pair: &'a NearPair, candidate: &'a PeriodOverlay, ceiling: f64) -> Self {
        let carry = real(&candidate.correspondence.numerator()) / candidate.correspondence.denominator() as f64;
        let (cell, captured, scores, descents, best, work) = Default::default();
        Self { pair, candidate, carry, ceiling, cell, captured, scores, descents, best, work }
    }

    /// The shortest mechanism within the ceiling, and the work.
    pub fn shortest(mut self) -> (Option<NearMechanism>, Work) {
        let (anchors, probes) = (self.anchors(), self.probes());
        if self.must_move_too_far(&probes) {
            return (None, self.work);
        }
        for anchors in anchors.chunks((SHIFTS_AT_ONCE / self.pair.sides.mapped.reduced.cell.len()).max(2)) {
            self.try_anchors(anchors, &probes);
            if self.scores.iter().any(|&score| score <= self.pair.query.limit) {
                break;
            }
        }
        (self.best, self.work)
    }

    /// Where each shuffle has a limit, any one atom ends within that of its partner. So if all its shifts fail, all shifts do.
    fn must_move_too_far(&mut self, probes: &[Probe]) -> bool {
        let (sites, each) = (self.pair.sides.mapping.sites, self.miss_of(self.pair.query.max_move));
        let rarest = sites.atoms().min_by_key(|&(kind, _)| sites.count_of(kind));
        let Some(anchor) = rarest.filter(|_| each.is_finite() && probes.len() > ANCHORS) else { return false };
        // This anchor may move by the whole limit, and the others by the mean. Each of the two terms is twice one of those.
        let most = MostMiss { mean: (self.widest_miss() + each) / 2.0, each };
        let shifts = self.shifts(&[anchor]).into_iter().map(|shift| shift.frac).collect_vec();
        let (misses, work) = self.pair.sides.mapped.sites.misses(probes, &shifts, most);
        self.work += work;
        misses.into_iter().all(|miss| miss > most.mean)
    }

    /// A few atoms of the mapping crystal, each after its kind.
    fn anchors(&self) -> Vec<(usize, usize)> {
        let atoms = self.pair.sides.mapping.sites.atoms().collect_vec();
        let spread = (0..ANCHORS).map(|k| atoms[((k as f64 * GOLDEN).fract() * atoms.len() as f64) as usize]);
        if atoms.len() <= ANCHORS { atoms } else { spread.collect() }
    }

    /// Descends from the shifts of these anchors, from the one that leaves the atoms nearest to sites.
    fn try_anchors(&mut self, anchors: &[(usize, usize)], probes: &[Probe]) {
        let shifts = self.shifts(anchors);
        let fracs: Vec<Vec3> = shifts.iter().map(|shift| shift.frac).collect();
        let most = MostMiss { mean: self.widest_miss(), each: self.miss_of(self.pair.query.max_move) };
        let (misses, work) = self.pair.sides.mapped.sites.misses(probes, &fracs, most);
        self.work += work;
        let hopeful = misses.into_iter().zip(shifts).filter(|(miss, _)| *miss <= self.widest_miss());
        for (miss, shift) in hopeful.sorted_by(|a, b| a.0.total_cmp(&b.0)) {
            let is_at_bound = self.ceiling < self.candidate.bound + LEAST_GAIN_OF_ROUND;
            let is_done = self.best.is_some() && (self.pair.query.takes_any || is_at_bound);
            if is_done || miss > self.widest_miss() || (self.descents >= FEWEST_DESCENTS && self.work > MOST_WORK) {
                break;
            }
            if !self.captured.contains(&shift.atoms) {
                self.descend_from(&shift.frac);
                self.descents += 1;
            }
        }
    }

    /// The most that the atoms can lie from their nearest sites at an anchor's shift, in the mapped crystal's own Å.
    fn widest_miss(&self) -> f64 {
        self.miss_of(shuffle_within(self.ceiling, self.candidate.strain_score))
    }

    /// What an atom and the anchor add up to if each has this shuffle.
    fn miss_of(&self, shuffle: f64) -> f64 {
        let slack = if self.pair.is_reversible() { self.candidate.slack } else { 1.0 };
        2.0 * shuffle * slack / self.pair.sides.mapped.scale
    }

    /// The atoms of the common cell, carried into the mapped crystal.
    fn probes(&self) -> Vec<Probe> {
        let (side, correspondence) = (self.pair.sides.mapping, &self.candidate.correspondence);
        let cell = match correspondence.denominator() {
            1 => IMat3::identity(),
            denominator => sublattice::preimage(&correspondence.numerator(), denominator),
        };
        let atoms = side.sites.atoms().collect_vec();
        let place = |atom: usize, corner: IVec3| self.carry * (side.reduced.cell.frac[atom] + real(&corner));
        let mut probes = iproduct!(sublattice::cosets(&cell), atoms)
            .map(|(corner, (kind, atom))| Probe { kind, frac: place(atom, corner) })
            .collect_vec();
        // A dopant is the likeliest to miss, and the quickest to try.
        probes.sort_by_key(|probe| side.sites.count_of(probe.kind));
        probes
    }

    fn shifts(&self, anchors: &[(usize, usize)]) -> Vec<AnchorShift> {
        let Roles { mapping, mapped } = self.pair.sides;
        let mut shifts = Vec::new();
        for &(kind, anchor) in anchors {
            let (from, sites) = (self.carry * mapping.reduced.cell.frac[anchor], &mapped.reduced.cell.frac);
            let partners = mapped.sites.atoms_of(kind);
            shifts.extend(partners.map(|atom| AnchorShift { atoms: (anchor, atom), frac: sites[atom] - from }));
        }
        shifts
    }

    /// The pairing of elements under which the atoms lie nearest to their sites at this shift.
    fn pairing(&mut self, shift: &Vec3) -> Vec<usize> {
        let Roles { mapping, mapped } = self.pair.sides.map(|side| &side.reduced.cell);
        let count = mapping.runs().count();
        if !self.pair.query.anonymous {
            return (0..count).collect();
        }
        let (basis, mut problem) = (self.pair.lattices.mapped, LinearAssignment::default());
        let images = Images::new(&basis);
        problem.resize(count, count);
        for (row, from) in mapping.runs().enumerate() {
            for (column, to) in mapped.runs().enumerate() {
                let nearest = |atom: usize| {
                    let place = self.carry * mapping.frac[atom] + shift;
                    let distance = |site: usize| images.shortest(&(basis * (mapped.frac[site] - place))).norm();
                    to.clone().map(distance).fold(f64::MAX, f64::min)
                };
                let is_as_common = from.len() * mapped.len() == to.len() * mapping.len();
                let cost =
                    if is_as_common { from.clone().map(nearest).sum::<f64>() / mapping.len() as f64 } else { f64::MAX };
                problem.set(row, column, (cost * UNITS_PER_ANGSTROM).min(f64::from(1 << 24)) as i32);
            }
        }
        self.work += Work::images(mapping.len() * mapped.len());
        problem.solve().to_vec()
    }

    fn cell(&mut self, pairing: Vec<usize>) -> PairedCell {
        let (Roles { mapping, mapped }, lattices) = (self.pair.sides, &self.pair.lattices);
        let Roles { mapping: from, mapped: to } = self.candidate.correspondence.supercells(lattices);
        let runs: Vec<_> = mapped.reduced.cell.runs().collect();
        let order: Vec<usize> = pairing.iter().flat_map(|&run| runs[run].clone()).collect();
        let (start, end): (Crystal, Crystal) =
            (mapping.reduced.cell.supercell(&from), mapped.reduced.cell.reordered(&order).supercell(&to));
        // A left-handed cell, with its vectors reversed and its fractions kept, is the inverted crystal.
        let hand = det(&to).signum() as f64;
        let bases = Roles { mapping: start.basis * mapping.scale, mapped: end.basis * mapped.scale * hand };
        let assignment = PeriodicAssignment::new(&bases.mapped, &start, &end, self.candidate.strain_score, Norm::L1);
        PairedCell { pairing, order, bases, metric: lattices.mapped * hand, assignment }
    }

    /// Assigns and centres in turn, and keeps the mechanism if it is the shortest so far.
    fn descend_from(&mut self, shift: &Vec3) {
        let pairing = self.pairing(shift);
        let mut cell = self.cell.take().filter(|cell| cell.pairing == pairing).unwrap_or_else(|| self.cell(pairing));
        let limit =
            self.candidate.strain_score + self.widest_miss() * self.pair.sides.mapped.scale + LEAST_GAIN_OF_ROUND;
        let give_up_above = self.ceiling * HYPOT_OVER_TRAVEL * GAIN_FROM_ROUNDS;
        let centre = |assignment: &mut PeriodicAssignment, map: &mut ShiftedMap| Some(assignment.centre(map));
        let better = |assignment: &mut PeriodicAssignment, map: &ShiftedMap, shift: &Vec3| {
            let next = (map.score <= give_up_above).then(|| assignment.assign(shift, map.score))?;
            next.filter(|next| next.score < map.score - LEAST_GAIN_OF_ROUND)
        };
        let first = cell.assignment.assign(&(cell.metric * shift), limit);
        if let Some(map) = first.and_then(|map| descend(&mut cell.assignment, map, MAX_ROUNDS, centre, better)) {
            let is_too_far = !self.keep_if_shortest(&cell, &map);
            let other =
                is_too_far.then(|| cell.assignment.assign_within(map.shift, self.pair.query.max_move)).flatten();
            other.iter().for_each(|other| _ = self.keep_if_shortest(&cell, other));
        }
        self.work += std::mem::take(&mut cell.assignment.work);
        self.cell = Some(cell);
    }

    /// Notes the anchors that lead to a map, and makes it the best if its true travel is the shortest.
    /// Returns false if it is short enough, but one of its atoms moves too far.
    fn keep_if_shortest(&mut self, cell: &PairedCell, map: &ShiftedMap) -> bool {
        let Roles { mapping, mapped } = self.pair.sides.map(|side| &side.reduced.cell);
        let (atoms, grain) = (self.candidate.atoms, self.pair.query.grain);
        let close = CAPTURE * self.pair.sides.mapped.volume_per_atom().cbrt();
        // The copies of an atom are adjacent.
        let joined =
            |atom: usize| (atom / (atoms / mapping.len()), cell.order[map.targets[atom] / (atoms / mapped.len())]);
        self.captured.extend((0..atoms).filter(|&atom| map.shuffles[atom].norm() < close).map(joined));
        let is_known = self.scores.iter().any(|score| (score - map.score).abs() < LEAST_IMPROVEMENT);
        self.scores.push(map.score);
        if is_known || map.score > self.ceiling * HYPOT_OVER_TRAVEL + CENTRED {
            return true;
        }
        let undo = inverse(&cell.bases.mapped);
        let steps: Vec<Vec3> = map.shuffles.iter().map(|shuffle| undo * shuffle).collect();
        let motion = Motion::between(&cell.bases.mapping, &cell.bases.mapped, &steps, Norm::L1, grain);
        let travel = motion.brief_travel(grain);
        self.work += Work::best_shift(atoms);
        if motion.max_move() > self.pair.query.max_move {
            self.scores.pop();
            return travel > self.ceiling;
        } else if travel <= self.ceiling {
            let elements = mapping.runs().map(|run| run.start * mapped.len() / mapping.len()).zip(mapping.runs());
            let pairing = elements.map(|(place, run)| [mapping.species[run.start], mapped.species[cell.order[place]]]);
            let correspondence = self.candidate.correspondence;
            self.ceiling = travel - LEAST_IMPROVEMENT;
            let (mirrored, pairing) =
                (det(&correspondence.numerator()) < 0, pairing.filter(|_| self.pair.query.anonymous));
            self.best = Some(NearMechanism { travel, motion, mirrored, correspondence, pairing: pairing.collect() });
        }
        true
    }
}
