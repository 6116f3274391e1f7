//! Bends a path until no atoms collide and molecules turn as wholes.
//!
//! Each atom leaves its straight line by a few sine waves, which vanish at both ends. They minimise a pair
//! potential that depends on the place along the path: a repulsion between all atoms, and springs within molecules.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{ContactDistances, Path, WAVES, waves};
use crate::chemistry::PeriodicBond;
use crate::crystal::Crystal;
use crate::math::{Vec3, inverse};
use crate::monitor::Monitor;

// The bend is a heuristic, which `contacts.rs` checks. These are estimates and budgets, not fits.
/// The potential is summed at this many places along the path.
const SAMPLES: usize = 20;
/// Atoms repel inside this share of their elements' least distance at the ends.
const REPELLING: f64 = 0.88;
/// The stiffness of a molecule's bonds and angles, and that of the first wave, against the repulsion's.
const BOND: f64 = 4.0;
const BRACE: f64 = 1.0;
const WAVE: f64 = 0.004;
/// Atoms that meet head on need a push to pass on either side. Each attempt starts from a larger one, in Å.
const PUSHES: [f64; 4] = [0.05, 0.3, 0.6, 1.0];
/// An attempt is good enough at this severity, which leaves room for frames between those checked.
const SOUND: f64 = 0.9;
/// The pairs in reach are listed this often.
const LISTINGS: usize = 3;
/// Each list reaches this many Å beyond the repulsion.
const SKIN: f64 = 0.7;
/// The most steps of descent with one list.
const STEPS: usize = 100;
/// The share of a step that the next one keeps.
const MOMENTUM: f64 = 0.9;
/// In Å.
const LONGEST_STEP: f64 = 0.1;
/// The descent ends with a step shorter than this, in Å.
const ARRIVED: f64 = 3e-4;

/// Each atom's waves, in Å.
type Amplitudes = Vec<[Vec3; WAVES]>;

/// One pair at one place along the path.
struct Term {
    atoms: [usize; 2],
    /// From the first to the second on the straight path, in Å.
    straight: Vec3,
    length: f64,
    stiffness: f64,
    /// Whether it pulls as well as pushes.
    is_spring: bool,
}

/// The soundest bent form of a `straight` path. An atom that is not `free` stays on its line.
pub fn bent(straight: &Path, room: &ContactDistances, free: &[bool], monitor: &Monitor) -> Path {
    let mut best: Option<(f64, Path)> = None;
    for (seed, push) in (0..).zip(PUSHES) {
        let Some(path) = attempt(straight, room, free, pushed(free, push, seed), monitor) else { break };
        let severity = room.worst(&path).map_or(0.0, |fault| fault.severity);
        if best.as_ref().is_none_or(|(least, _)| severity < *least) {
            best = Some((severity, path));
        }
        if severity < SOUND {
            break;
        }
    }
    best.map_or_else(|| straight.clone(), |(_, path)| path)
}

fn pushed(free: &[bool], push: f64, seed: u64) -> Amplitudes {
    let mut rng = Pcg64::seed_from_u64(seed);
    let mut amplitudes = vec![[Vec3::zeros(); WAVES]; free.len()];
    for (waves, _) in amplitudes.iter_mut().zip(free).filter(|(_, free)| **free) {
        waves[0] = Vec3::from_fn(|_, _| rng.random_range(-push..push));
    }
    amplitudes
}

fn attempt(
    straight: &Path,
    room: &ContactDistances,
    free: &[bool],
    mut amplitudes: Amplitudes,
    monitor: &Monitor,
) -> Option<Path> {
    let dual = inverse(&straight.basis_at(0.5));
    let path = |amplitudes: &Amplitudes| Path {
        bends: amplitudes.iter().map(|waves| waves.map(|wave| dual * wave)).collect(),
        ..straight.clone()
    };
    for _ in 0..LISTINGS {
        if monitor.abandons(free.len()) {
            return None;
        }
        let (current, mut terms) = (path(&amplitudes), Vec::new());
        let neighbours = room.neighbours(&current);
        for fraction in (0..SAMPLES).map(place) {
            terms.push(terms_at(fraction, &straight.at(fraction), &current.at(fraction), room, &neighbours));
        }
        descend(&mut amplitudes, &terms, free);
    }
    Some(path(&amplitudes))
}

fn place(sample: usize) -> f64 {
    (sample + 1) as f64 / (SAMPLES + 1) as f64
}

fn terms_at(
    fraction: f64,
    straight: &Crystal,
    bent: &Crystal,
    room: &ContactDistances,
    neighbours: &[(PeriodicBond, f64)],
) -> Vec<Term> {
    let term = |bond: &PeriodicBond, length, stiffness, is_spring| Term {
        atoms: bond.atoms,
        straight: bond.vector(straight),
        length,
        stiffness,
        is_spring,
    };
    let near = neighbours.iter().filter(|(bond, usual)| bond.vector(bent).norm() < REPELLING * usual + SKIN);
    let mut terms: Vec<Term> = near.map(|(bond, usual)| term(bond, REPELLING * usual, 1.0, false)).collect();
    for (restraints, stiffness) in [(&room.bonds, BOND), (&room.braces, BRACE)] {
        terms.extend(
            restraints.iter().map(|restraint| term(&restraint.bond, restraint.length(fraction), stiffness, true)),
        );
    }
    terms
}

/// Steps down the potential with momentum. Each atom's step is scaled by the stiffness that it feels.
fn descend(amplitudes: &mut Amplitudes, terms: &[Vec<Term>], free: &[bool]) {
    const LOOSEST: f64 = 1.0;
    let mut felt = vec![LOOSEST; free.len()];
    for term in terms.iter().flatten().filter(|term| term.is_spring) {
        term.atoms.iter().for_each(|&atom| felt[atom] += term.stiffness / SAMPLES as f64 / 2.0);
    }
    let mut velocities: Amplitudes = vec![[Vec3::zeros(); WAVES]; free.len()];
    for _ in 0..STEPS {
        let mut longest: f64 = 0.0;
        for (atom, forces) in forces(amplitudes, terms).iter().enumerate().filter(|(atom, _)| free[*atom]) {
            for wave in 0..WAVES {
                let velocity = &mut velocities[atom][wave];
                *velocity = (*velocity * MOMENTUM + forces[wave] / felt[atom]).cap_magnitude(LONGEST_STEP);
                amplitudes[atom][wave] += *velocity;
                longest = longest.max(velocity.norm());
            }
        }
        if longest < ARRIVED {
            break;
        }
    }
}

fn forces(amplitudes: &Amplitudes, terms: &[Vec<Term>]) -> Amplitudes {
    let straighten = |waves: &[Vec3; WAVES]| std::array::from_fn(|k| waves[k] * (-WAVE * ((k + 1) * (k + 1)) as f64));
    let mut forces: Amplitudes = amplitudes.iter().map(straighten).collect();
    for (sample, terms) in terms.iter().enumerate() {
        let heights = waves(place(sample));
        let detours: Vec<Vec3> =
            amplitudes.iter().map(|waves| std::iter::zip(waves, heights).map(|(a, h)| a * h).sum()).collect();
        let mut pushes = vec![Vec3::zeros(); detours.len()];
        for &Term { atoms: [a, b], straight, length, stiffness, is_spring } in terms {
            let vector = straight + detours[b] - detours[a];
            if is_spring || vector.norm_squared() < length * length {
                let push = vector * (stiffness * (length / vector.norm().max(f64::EPSILON) - 1.0) / SAMPLES as f64);
                pushes[a] -= push;
                pushes[b] += push;
            }
        }
        for (forces, push) in forces.iter_mut().zip(pushes) {
            std::iter::zip(forces, heights).for_each(|(force, height)| *force += push * height);
        }
    }
    forces
}
