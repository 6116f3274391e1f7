//! The best way to lay one layer on the other in a given cell: the shift, the gap and the bonds.

use itertools::{Itertools, iproduct};

use super::LayerPair;
use super::layers::BondingSite;
use super::relax::{SHIFT_ONLY, energy, mean_energy, relax};
use crate::assign::Pose;
use crate::chemistry::radius as covalent_radius;
use crate::correspondence::Correspondence;
use crate::crystal::lattice::Images;
use crate::crystal::sublattice::cosets;
use crate::interface::planar::{lateral, reduction};
use crate::math::{IMat3, Mat3, Vec3, real};
use crate::shuffle::{LinearAssignment, descend};
use crate::sides::{Role, Roles};

// The search over shifts is a heuristic. These are estimates of what it needs, not fits.
/// Lateral shifts are sampled at about this step, as a share of the bond length.
const GRID_STEP: f64 = 0.12;
const MOST_GRID_STEPS: usize = 24;
/// The best this many sampled shifts are relaxed.
const RELAXED: usize = 12;
/// A bond may not be bought by pressing two other atoms nearer than this share of its length. Two atoms outside the
/// rule keep this share of it, or of their covalent radii.
const CLASH: f64 = 0.85;
/// Relaxing, in this many steps, and bonding anew take turns this often, or until the energy gains less than this.
const RELAXING_STEPS: usize = 60;
const MAX_ROUNDS: usize = 20;
const LEAST_ENERGY_GAIN: f64 = 1e-10;
/// Energies this close are equal, and then the wider gap wins.
const SAME_ENERGY: f64 = 1e-7;
/// An energy is at least −1. So with this cap and these units, a cost runs from 0 to the 2²⁴ that an assignment allows.
const HIGHEST_ENERGY: f64 = 7.0;
const UNITS_PER_ENERGY: f64 = (1 << 21) as f64;

/// In the mapped layer's frame and cell, with the mapping layer strained to fit.
pub struct Registry {
    pub supercells: Roles<IMat3>,
    /// Of the mapping layer: the deformation, and the lateral shift with the gap as z.
    pub pose: Pose,
    /// Each bond's mapping site, before the pose, and the image of its mapped site.
    pub bonds: Vec<(BondingSite, BondingSite)>,
    /// The mean over the sites that could bond.
    pub energy: f64,
}

struct RegistrySearch<'a> {
    layers: &'a LayerPair<'a>,
    linear: Mat3,
    radius: f64,
    sites: Roles<Vec<BondingSite>>,
    /// For each pair outside the rule: the vector from the mapped atom to the mapping one, and their least distance.
    obstacles: Vec<(Vec3, f64)>,
    images: Images,
    assignment: LinearAssignment,
}

/// Bonds at one shift.
#[derive(Clone)]
struct BondedLayers {
    pose: Pose,
    bonds: Vec<(BondingSite, BondingSite)>,
    energy: f64,
    closest: f64,
}

impl BondedLayers {
    fn ends(&self) -> Vec<(Vec3, Vec3)> {
        self.bonds.iter().map(|(from, to)| (from.position, to.position)).collect()
    }
}

impl RegistrySearch<'_> {
    /// A shift, with a gap that clears the atoms outside the rule.
    fn cleared(&self, shift: Vec3) -> Vec3 {
        let needed = |(offset, least): &(Vec3, f64)| {
            let squared = least * least - self.images.shortest(&lateral(&(offset + shift))).norm_squared();
            (squared > 0.0).then(|| squared.sqrt() - offset.z)
        };
        let near = self.obstacles.iter().filter(|(offset, least)| offset.z + shift.z < *least);
        lateral(&shift) + Vec3::z() * near.filter_map(needed).fold(shift.z, f64::max)
    }

    /// The pairs of the sites of one group of rules that have the least energy at a pose. Lowers `closest` to their least squared distance.
    fn assign(&mut self, rule_group: usize, pose: &Pose, closest: &mut f64) -> Vec<(BondingSite, BondingSite)> {
        let sites =
            self.sites.each_ref().map(|all| all.iter().filter(|site| site.rule_group == rule_group).collect_vec());
        // The smaller set makes the rows.
        let by_row = if sites.mapping.len() > sites.mapped.len() { Role::Mapped } else { Role::Mapping };
        let (rows, columns) = (sites[by_row].len(), sites[by_row.other()].len());
        let pair = |row: usize, column: usize| {
            let [from, to] = Role::BOTH.map(|role| *sites[role][if role == by_row { row } else { column }]);
            let place = pose.linear * from.position + pose.shift;
            let offset = to.position - place;
            let nearest_image = place + self.images.shortest(&lateral(&offset)) + Vec3::z() * offset.z;
            (from, BondingSite { position: nearest_image, ..to }, (nearest_image - place).norm_squared())
        };
        self.assignment.resize(rows, columns);
        for (row, column) in iproduct!(0..rows, 0..columns) {
            let (from, to, squared) = pair(row, column);
            *closest = closest.min(squared);
            let energy = if self.layers.allows(&from, &to) { energy(squared, self.radius) } else { 0.0 };
            self.assignment.set(row, column, ((energy.min(HIGHEST_ENERGY) + 1.0) * UNITS_PER_ENERGY) as i32);
        }
        let chosen = self.assignment.solve().iter().enumerate().map(|(row, &column)| pair(row, column));
        chosen.map(|(from, to, _)| (from, to)).collect()
    }

    /// The best bonds at a shift. A site that the rules leave with no partner counts as an energy of 0.
    fn bond(&mut self, shift: Vec3) -> BondedLayers {
        let (pose, mut closest) = (Pose { linear: self.linear, shift: self.cleared(shift) }, f64::MAX);
        let rule_groups = self.layers.rule_groups().into_iter();
        let mut bonds = rule_groups.flat_map(|rule_group| self.assign(rule_group, &pose, &mut closest)).collect_vec();
        let sites = bonds.len() as f64;
        bonds.retain(|(from, to)| self.layers.allows(from, to));
        let mut bonding = BondedLayers { pose, bonds, energy: 0.0, closest: closest.sqrt() };
        if !bonding.bonds.is_empty() {
            bonding.energy = mean_energy(&bonding.ends(), &pose, self.radius) * bonding.bonds.len() as f64 / sites;
        }
        bonding
    }

    /// The shift and the gap at which these bonds have the least energy.
    fn relaxed_shift(&mut self, bonding: &mut BondedLayers) -> Option<Vec3> {
        let mut pose = bonding.pose;
        relax::<SHIFT_ONLY>(&bonding.ends(), &mut pose, self.radius, 0.0, RELAXING_STEPS);
        Some(pose.shift)
    }

    /// The best bonds at a shift, if they lower the energy and press no atoms together.
    fn better_bonds(&mut self, bonding: &BondedLayers, shift: &Vec3) -> Option<BondedLayers> {
        let next = self.bond(*shift);
        (next.energy <= bonding.energy - LEAST_ENERGY_GAIN && next.closest >= CLASH * self.radius).then_some(next)
    }
}

/// Each atom with the origin of each of its surface cells in a supercell.
fn copies<T>(atoms: &[T], basis: Mat3, supercell: IMat3) -> Vec<(&T, Vec3)> {
    iproduct!(atoms, cosets(&supercell).map(|index| basis * real(&index)).collect_vec()).collect()
}

fn obstacles(layers: &LayerPair, supercells: &Roles<IMat3>, linear: &Mat3, radius: f64) -> Vec<(Vec3, f64)> {
    let atoms = Roles::from_fn(|role| copies(&layers.bodies[role], layers.lattices.bases()[role], supercells[role]));
    let mut obstacles = Vec::new();
    for (((from, from_bonds), start), ((to, to_bonds), end)) in iproduct!(&atoms.mapping, &atoms.mapped) {
        if !(*from_bonds && *to_bonds && layers.allows(from, to)) {
            let least = CLASH * radius.max(covalent_radius(from.element) + covalent_radius(to.element));
            obstacles.push((linear * (from.position + start) - to.position - end, least));
        }
    }
    obstacles
}

pub fn best(layers: &LayerPair, correspondence: &Correspondence, radius: f64) -> Registry {
    let lattices = &layers.lattices;
    let supercells = correspondence.supercells(lattices);
    let sites = Roles::from_fn(|role| {
        let copies = copies(&layers.sites[role], lattices.bases()[role], supercells[role]).into_iter();
        copies.map(|(site, origin)| BondingSite { position: site.position + origin, ..*site }).collect()
    });
    let mut search = RegistrySearch {
        layers,
        linear: correspondence.deformation(lattices),
        obstacles: obstacles(layers, &supercells, &correspondence.deformation(lattices), radius),
        radius,
        sites,
        images: Images::new(&(lattices.mapped * real(&supercells.mapped))),
        assignment: LinearAssignment::default(),
    };

    // Shifts repeat with the sum of the two lattices, whose cell is much smaller than the match's.
    let shifts = lattices.mapped * correspondence.shifts();
    let shifts = shifts * real(&reduction(&shifts));
    let [across, along] = [0, 1].map(|k| {
        let steps = (shifts.column(k).norm() / (GRID_STEP * radius)) as usize;
        // Multiples of 6 hold the symmetric shifts.
        steps.next_multiple_of(6).clamp(6, MOST_GRID_STEPS)
    });
    // At a gap of one bond length the energy rises with distance, so the nearest partners are taken.
    let sample = |(y, x): (usize, usize)| shifts * Vec3::new(x as f64 / across as f64, y as f64 / along as f64, radius);
    let mut sampled = iproduct!(0..along, 0..across).map(|point| search.bond(sample(point))).collect_vec();
    sampled.sort_by(|a, b| a.energy.total_cmp(&b.energy));
    sampled.dedup_by(|a, b| (a.energy - b.energy).abs() < SAME_ENERGY);
    // The tightest bonds need not be the most equal ones, so relax the best and a spread of the rest.
    let stride = sampled.len().div_ceil(RELAXED);
    let chosen = sampled.iter().enumerate().filter(|(rank, _)| *rank < RELAXED || rank % stride == 0);

    let mut best = sampled[0].clone();
    for (_, bonding) in chosen {
        // One or two bonds can all be ideal along a whole valley. Its widest gap is where they balance.
        let pull = bonding.ends().iter().map(|(from, to)| to - search.linear * from).sum::<Vec3>()
            / bonding.bonds.len().max(1) as f64;
        for start in [search.bond(Vec3::new(pull.x, pull.y, radius)), bonding.clone()] {
            let next =
                descend(&mut search, start, MAX_ROUNDS, RegistrySearch::relaxed_shift, RegistrySearch::better_bonds);
            let Some(next) = next else { continue };
            if next.energy < best.energy - SAME_ENERGY
                || (next.energy < best.energy + SAME_ENERGY && next.pose.shift.z > best.pose.shift.z)
            {
                best = next;
            }
        }
    }
    let least = Images::new(&shifts).shortest(&Vec3::new(best.pose.shift.x, best.pose.shift.y, 0.0));
    let BondedLayers { pose, bonds, energy, .. } = search.bond(least + Vec3::z() * best.pose.shift.z);
    Registry { supercells, pose, bonds, energy }
}
