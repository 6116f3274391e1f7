//! Assigns the bodies: at the shift of a grown map, or from many shifts where nothing is grown.

use itertools::Itertools;

use super::bodies::Body;
use super::moves::Move;
use super::{BeamSearch, Bodies, PartialMap};
use crate::correspondence::Work;
use crate::math::{Vec3, inverse};
use crate::shuffle::periodic_assignment::HIGHEST_COST;
use crate::shuffle::shift_search::GAIN_FROM_OTHER_SHIFTS;
use crate::shuffle::{AtomMoves, LinearAssignment, Thoroughness, descend};

/// They are assigned again at most this often, and only while the mean excess gains this much, in Å.
const MAX_ROUNDS: usize = 7;
const SETTLED_EXCESS: f64 = 1e-4;
const CENTRING_STEPS: usize = 4;
/// Whole units to one of an atom's excess.
const UNITS_PER_EXCESS: f64 = 1e4;
/// An estimate of how far an atom's rough cost is from its exact one, as a share of a typical shuffle. Two molecules whose
/// joining would cost more than this over the best assignment keep their rough cost.
const ROUGH_ERROR: f64 = 0.6;
/// An estimate: after this many shifts, [`GAIN_FROM_OTHER_SHIFTS`] holds for bodies as it was measured for free atoms.
const FEWEST_SHIFTS: usize = 4;

/// An assignment of all bodies by their rough costs.
struct RoughMap {
    /// For each body: its atoms, its centre's movement, and the square of its `δ`.
    movements: Vec<(f64, Vec3, f64)>,
    shift: Vec3,
    excess: f64,
}

impl BeamSearch<'_> {
    /// The shortest movement from one body's centre to an image of another's, less `shift`.
    fn step(&self, from: Body, onto: Body, shift: &Vec3) -> Vec3 {
        self.images.shortest(&(onto.centre - from.centre - shift))
    }

    /// Solves the rough assignment of one kind to the `targets`, and returns its work.
    fn assign_roughly(&self, bodies: &Bodies, targets: &[Body], shift: &Vec3, problem: &mut LinearAssignment) -> Work {
        let count = bodies.from.bodies.len();
        problem.resize(count, targets.len());
        for (row, &from) in bodies.from.bodies.iter().enumerate() {
            for (column, &onto) in targets.iter().enumerate() {
                problem.set(
                    row,
                    column,
                    whole_cost(bodies, bodies.rough_cost(from, onto, &self.step(from, onto, shift))),
                );
            }
        }
        problem.solve();
        Work::images(count * targets.len()) * 2.0 + Work::assignment(count)
    }

    /// The best moves of one kind at a map's shift, and their work.
    fn assign(&self, bodies: &Bodies, grown: &PartialMap, problem: &mut LinearAssignment) -> (Vec<Move>, Work) {
        let is_left =
            |body: &Body| bodies.size() > 1 || bodies.onto.atoms(self.onto, *body).all(|atom| !grown.is_taken[atom]);
        let targets = bodies.onto.bodies.iter().copied().filter(is_left).collect_vec();
        let (sources, shift) = (&bodies.from.bodies, &grown.shift);
        let mut work = self.assign_roughly(bodies, &targets, shift, problem);
        let exact = |from: Body, onto: Body| bodies.exact(from, onto, self.step(from, onto, shift), &self.images);
        if bodies.size() > 1 {
            let margin =
                self.approximation.excess_of_square((ROUGH_ERROR * self.approximation.typical_shuffle).powi(2));
            let pairs = (0..sources.len()).cartesian_product(0..targets.len());
            let close = pairs
                .filter(|&(row, column)| f64::from(problem.cost_of_joining(row, column)) <= margin * UNITS_PER_EXCESS);
            for (row, column) in close.collect_vec() {
                problem.set(row, column, whole_cost(bodies, exact(sources[row], targets[column]).cost));
                work += bodies.work_of_turning() * 2.0;
            }
            problem.solve();
        }
        let joined = sources.iter().zip(problem.map()).map(|(&from, &column)| (from, targets[column]));
        let moves = joined
            .flat_map(|(from, onto)| bodies.moves(from, onto, &exact(from, onto), self.onto, shift).collect_vec());
        (moves.collect(), work)
    }

    /// Gives the bodies their best moves at the map's shift, after those of the walk.
    pub fn completed(&mut self, mut grown: PartialMap) -> PartialMap {
        grown.moves.truncate(self.steps.len());
        let mut problem = LinearAssignment::default();
        for bodies in &self.bodies {
            let (moves, work) = self.assign(bodies, &grown, &mut problem);
            grown.moves.extend(moves);
            self.work += work;
        }
        grown.excess = self.excess(&grown, &grown.shift);
        grown
    }

    /// Completes a map and centres it, in turn, and returns the shift at which it settles.
    pub fn complete_and_centre(&mut self, grown: &mut PartialMap) -> Option<Vec3> {
        let (mut before, least_gain) = (f64::INFINITY, SETTLED_EXCESS * self.from.len() as f64);
        let first = self.completed(std::mem::take(grown));
        *grown = descend(self, first, MAX_ROUNDS, Self::centred_shift, |search, map, _| {
            let gain = std::mem::replace(&mut before, map.excess) - map.excess;
            // Some bodies keep their rough cost, so a new assignment can be the worse.
            (gain >= least_gain).then(|| search.completed(map.clone())).filter(|next| next.excess <= map.excess)
        })?;
        Some(grown.shift)
    }

    fn centred_shift(&mut self, grown: &mut PartialMap) -> Option<Vec3> {
        (0..CENTRING_STEPS).for_each(|_| self.centre(grown));
        self.work += Work::partial(self.from.len()) * CENTRING_STEPS as f64;
        Some(grown.shift)
    }

    /// The shifts that lay one of the largest molecules on another.
    pub fn overlaying_shifts(&self) -> Vec<Vec3> {
        let Some(Bodies { from, onto, .. }) = self.bodies.first() else { return Vec::new() };
        let [from, onto] = [from, onto].map(|end| end.bodies.iter().filter(|body| body.copy == 0));
        from.cartesian_product(onto).map(|(from, onto)| onto.centre - from.centre).collect()
    }

    /// Where nothing is grown: the distinct minima of the rough score within `ceiling`, to which the `shifts` lead.
    /// They have no moves yet, and the least comes first.
    pub fn rough_minima(&mut self, shifts: &[Vec3], ceiling: f64, thoroughness: Thoroughness) -> Vec<PartialMap> {
        let allowance = self.allowance(ceiling, 1.0);
        if self.bodies.iter().map(Bodies::least_rough_cost).sum::<f64>() > allowance {
            return Vec::new();
        }
        let (mut problem, least_gain) = (LinearAssignment::default(), SETTLED_EXCESS * self.from.len() as f64);
        let mut minima: Vec<RoughMap> = Vec::new();
        let bodies: usize = self.bodies.iter().map(|bodies| bodies.from.bodies.len()).sum();
        for (tried, shift) in (1..).zip(shifts) {
            let first = self.rough_map(shift, &mut problem);
            minima.extend(descend(self, first, MAX_ROUNDS, Self::rough_shift, |search, map, shift| {
                Some(search.rough_map(shift, &mut problem)).filter(|next| next.excess < map.excess - least_gain)
            }));
            let within_reach = self.allowance(ceiling, 1.0 + GAIN_FROM_OTHER_SHIFTS / ((bodies * tried) as f64).sqrt());
            if thoroughness != Thoroughness::All
                && tried >= FEWEST_SHIFTS
                && minima.iter().all(|map| map.excess > within_reach)
            {
                break;
            }
        }
        minima.retain(|map| map.excess <= allowance);
        minima.sort_by(|a, b| a.excess.total_cmp(&b.excess));
        // Symmetry makes copies of each.
        minima.dedup_by(|next, kept| next.excess - kept.excess < least_gain);
        let empty = self.empty_map();
        minima.into_iter().map(|map| empty.at(map.shift)).collect()
    }

    fn rough_map(&mut self, shift: &Vec3, problem: &mut LinearAssignment) -> RoughMap {
        let mut map = RoughMap { movements: Vec::new(), shift: *shift, excess: 0.0 };
        for bodies in &self.bodies {
            let work = self.assign_roughly(bodies, &bodies.onto.bodies, shift, problem);
            for (&from, &column) in bodies.from.bodies.iter().zip(problem.map()) {
                let onto = bodies.onto.bodies[column];
                let step = self.step(from, onto, shift);
                map.movements.push((
                    bodies.size() as f64,
                    shift + step,
                    bodies.rough_square(from, onto, &Vec3::zeros()),
                ));
                map.excess += bodies.rough_cost(from, onto, &step);
            }
            self.work += work;
        }
        map
    }

    /// Moves a rough map to its best shift, by Weiszfeld's steps.
    fn rough_shift(&mut self, map: &mut RoughMap) -> Option<Vec3> {
        let square = |movement: &Vec3, turning: f64, shift: Vec3| (movement - shift).norm_squared() + turning;
        for _ in 0..CENTRING_STEPS {
            let (mut sum, mut total) = (Vec3::zeros(), 0.0);
            for (atoms, movement, turning) in &map.movements {
                let weight = atoms * self.approximation.weight(square(movement, *turning, map.shift));
                (sum, total) = (sum + movement * weight, total + weight);
            }
            map.shift = sum / total;
        }
        let excess = |(atoms, movement, turning): &(f64, Vec3, f64)| {
            atoms * self.approximation.excess_of_square(square(movement, *turning, map.shift))
        };
        map.excess = map.movements.iter().map(excess).sum();
        self.work += Work::partial(map.movements.len()) * CENTRING_STEPS as f64;
        Some(map.shift)
    }

    /// The moves of a complete map, in the order of the atoms.
    pub fn moves(&self, map: &PartialMap) -> AtomMoves {
        let (count, undo) = (self.from.len(), inverse(&self.approximation.metric));
        let mut moves = AtomMoves { targets: vec![0; count], steps: vec![Vec3::zeros(); count] };
        let mut atoms = self.steps.iter().map(|step| step.atom).collect_vec();
        for Bodies { from, .. } in &self.bodies {
            atoms.extend(from.bodies.iter().flat_map(|&body| from.atoms(self.from, body)));
        }
        for (atom, &Move { target, shuffle }) in atoms.into_iter().zip(&map.moves) {
            (moves.targets[atom], moves.steps[atom]) = (target, undo * shuffle);
        }
        moves
    }
}

/// A body's cost for each of its atoms, in whole units.
fn whole_cost(bodies: &Bodies, cost: f64) -> i32 {
    (cost / bodies.size() as f64 * UNITS_PER_EXCESS).min(HIGHEST_COST) as i32
}
