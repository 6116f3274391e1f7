//! What an interface search returns.

use serde::{Deserialize, Serialize};

use super::contact::{Contact, Site};
use super::registry::Registry;
use super::relax::split;
use super::surface::{Surface, Termination};
use crate::crystal::CrystalInfo;
use crate::crystal::lattice::{points_within, upright};
use crate::crystal::sublattice::coprime;
use crate::math::{IMat3, IVec3, Mat3, Vec3, coarse, det, inverse, real, rounded};
use crate::search::SearchSummary;

/// The result of [`crate::interface`]. Miller indices refer to the cell of each file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Interface {
    /// The version of this layout.
    pub format: u32,
    /// `interface`.
    pub kind: String,
    /// Whether the job was stopped early, so that better matches may exist.
    pub partial: bool,
    /// The substrate.
    pub substrate: CrystalInfo,
    /// The film.
    pub film: CrystalInfo,
    /// The length of an ideal bond, in Å.
    pub radius: f64,
    /// The bound on the stretches and the area.
    pub max_strain: f64,
    /// The bound on a match's size.
    pub max_bonds: usize,
    /// The weight of the strain in a match's score.
    pub stiffness: f64,
    /// What the random starts did, over all pairs of layers.
    pub search: SearchSummary,
    /// Every distinct termination of the substrate.
    pub substrate_terminations: Vec<Termination>,
    /// Every distinct termination of the film.
    pub film_terminations: Vec<Termination>,
    /// Best first.
    pub matches: Vec<Match>,
    /// What the user should know about this result.
    pub warnings: Vec<String>,
}

/// How many repeats of each side fit along one vector of a match's cell.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MatchingMode {
    /// The substrate's repeats.
    pub substrate_repeats: i64,
    /// Their direction.
    pub substrate_direction: [i64; 3],
    /// The film's repeats.
    pub film_repeats: i64,
    /// Their direction.
    pub film_direction: [i64; 3],
}

/// One end of a bond.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BondEnd {
    /// The atom's element.
    pub element: String,
    /// Its place in the plane, in fractions of the match's cell.
    pub frac: [f64; 2],
    /// Its height above the substrate's outermost atom, in Å.
    pub height: f64,
}

/// A bond across the interface.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bond {
    /// The substrate's atom.
    pub substrate: BondEnd,
    /// The film's atom.
    pub film: BondEnd,
    /// In Å, with the side that has fewer sites strained to fit the other.
    pub length: f64,
}

/// One periodic way for the two surfaces to fit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Match {
    /// Its place in the result, from 1.
    pub number: usize,
    /// The pairs of terminations, substrate then film, that have these figures. The geometry is the first pair's.
    pub terminations: Vec<[usize; 2]>,
    /// The substrate's bonding sites in the match's primitive cell.
    pub substrate_sites: usize,
    /// The film's.
    pub film_sites: usize,
    /// The film's principal stretches on an unstrained substrate, ascending.
    pub stretches: [f64; 2],
    /// The film's change of area.
    pub area_change: f64,
    /// `√mean (ln stretch)²`.
    pub strain: f64,
    /// The least angle between a shortest surface vector of each side, in degrees.
    pub twist_deg: f64,
    /// The mean Lennard-Jones energy of a bond; −1 is ideal. It ranks geometries, and is no interface energy.
    pub bond_energy: f64,
    /// `bond_energy + stiffness × strain²`, by which matches are ordered.
    pub score: f64,
    /// The distance between the two sides' outermost atoms along the normal, in Å.
    pub gap: f64,
    /// From the substrate's outermost atom to the film's, in Å, in the frame of `cell`.
    pub lateral_shift: [f64; 2],
    /// The match's two vectors on the unstrained substrate, in Å.
    pub cell: [[f64; 2]; 2],
    /// Those vectors as rows, in the substrate termination's `surface_vectors`.
    pub substrate_supercell: [[i64; 2]; 2],
    /// The same for the film, which faces down, so that its determinant is negative.
    pub film_supercell: [[i64; 2]; 2],
    /// The repeats along each of the two vectors.
    pub modes: Vec<MatchingMode>,
    /// The parallel planes, and the simplest parallel directions.
    pub orientation: String,
    /// Each bond in the cell.
    pub bonds: Vec<Bond>,
    /// `search`, `enumeration` or both.
    pub found_by: Vec<String>,
    /// How many starts led to it.
    pub starts: usize,
}

/// The directions, in radians, of a plane lattice's shortest vectors.
fn shortest_directions(basis: &Mat3) -> Vec<f64> {
    let plane = basis * Mat3::from_diagonal(&Vec3::new(1.0, 1.0, 1e7));
    let ring = points_within(&plane, &Vec3::zeros(), basis.column(0).norm() + 1e-6).into_iter();
    ring.filter(|(index, _)| *index != IVec3::zeros()).map(|(_, vector)| vector.y.atan2(vector.x)).collect()
}

/// The smallest whole indices along a direction of rational indices.
fn whole(indices: &Vec3) -> IVec3 {
    let unit = indices / indices.amax();
    let exact = |times: &i32| (unit * f64::from(*times)).iter().all(|x| (x - x.round()).abs() < 1e-6);
    coprime(&rounded(&(unit * f64::from((1..100_000).find(exact).unwrap_or(1)))))
}

impl Match {
    pub(super) fn new(contact: &Contact, surfaces: &[Surface; 2], registry: &Registry, stiffness: f64) -> Self {
        let (lattices, Registry { supercells, pose, .. }) = (&contact.lattices, registry);
        let cuts = [0, 1].map(|side| &surfaces[side].cuts[contact.terminations[0][side] - 1]);
        // Seen from the substrate's side the cell must be right-handed. If the substrate is the layer
        // above, that takes reversing the second vector.
        let reverse = IMat3::from_diagonal(&IVec3::new(1, -1, 1));
        let view = if contact.swapped { reverse } else { IMat3::identity() };
        let matrices = contact.by_role([reverse * supercells[0] * view, supercells[1] * view]);
        let to_frac = inverse(&(lattices.mapped * real(&(supercells[1] * view))));
        let cell = upright(&(cuts[0].basis * real(&matrices[0])));
        let origin = if contact.swapped { pose.shift } else { Vec3::zeros() };
        let place = |position: Vec3| {
            (to_frac * (position - origin)).component_mul(&Vec3::new(
                1.0,
                1.0,
                if contact.swapped { -1.0 } else { 1.0 },
            ))
        };

        let bond = |(from, to): &(Site, Site)| {
            let ends = [(from.element, pose.linear * from.position + pose.shift), (to.element, to.position)];
            let [substrate, film] = contact.by_role(ends).map(|(element, position)| (element, place(position)));
            let home = (substrate.1.add_scalar(1e-6)).map(f64::floor);
            let [substrate, film] = [substrate, film].map(|(element, p)| BondEnd {
                element: element.to_string(),
                frac: [p.x - home.x, p.y - home.y],
                height: p.z + 0.0,
            });
            Bond { substrate, film, length: (ends[0].1 - ends[1].1).norm() }
        };
        let mode = |along: IVec3| {
            let [substrate, film] = [0, 1].map(|side| {
                let (vector, step) = (matrices[side] * along, coprime(&(matrices[side] * along)));
                (vector.abs().max() / step.abs().max(), whole(&(cuts[side].to_given * real(&step))).into())
            });
            MatchingMode {
                substrate_repeats: substrate.0,
                substrate_direction: substrate.1,
                film_repeats: film.0,
                film_direction: film.1,
            }
        };
        let near =
            (0..49).map(|k| IVec3::new(3 - k % 7, 3 - k / 7, 0)).filter(|along| *along != IVec3::zeros()).map(mode);
        let size = |mode: &MatchingMode| {
            mode.substrate_direction.iter().chain(&mode.film_direction).map(|x| x * x).sum::<i64>()
        };
        let simplest = near.min_by_key(size).unwrap_or_else(|| mode(IVec3::x()));
        let words = |[a, b, c]: [i64; 3]| format!("{a} {b} {c}");

        let (angle, [low, high]) = split(&pose.linear);
        let (aboves, belows) = (shortest_directions(&lattices.mapping), shortest_directions(&lattices.mapped));
        let twists =
            aboves.iter().flat_map(|above| belows.iter().map(move |below| (above + angle - below).sin().abs().asin()));
        let strain = ((low.ln().powi(2) + high.ln().powi(2)) / 2.0).sqrt();
        let stretches = if contact.swapped { [1.0 / high, 1.0 / low] } else { [low, high] };
        let [substrate_sites, film_sites] =
            contact.by_role([0, 1].map(|side| det(&supercells[side]) as usize * contact.sites[side].len()));
        let [substrate_supercell, film_supercell] = matrices.map(|m| [[m[(0, 0)], m[(1, 0)]], [m[(0, 1)], m[(1, 1)]]]);
        let shift = cell * place(pose.shift - origin);
        Self {
            number: 0,
            terminations: contact.terminations.clone(),
            substrate_sites,
            film_sites,
            stretches,
            area_change: stretches[0] * stretches[1] - 1.0,
            strain,
            twist_deg: (twists.fold(f64::MAX, f64::min).to_degrees() * 1e6).round() / 1e6,
            bond_energy: registry.energy,
            score: registry.energy + stiffness * strain * strain,
            gap: pose.shift.z,
            lateral_shift: [shift.x, shift.y],
            cell: [[cell[(0, 0)], 0.0], [cell[(0, 1)], cell[(1, 1)]]],
            substrate_supercell,
            film_supercell,
            modes: vec![mode(IVec3::x()), mode(IVec3::y())],
            orientation: format!(
                "({}) ∥ ({}), [{}] ∥ [{}]",
                words(cuts[0].termination.plane),
                words(cuts[1].termination.plane),
                words(simplest.substrate_direction),
                words(simplest.film_direction)
            ),
            bonds: registry.bonds.iter().map(bond).collect(),
            found_by: Vec::new(),
            starts: 0,
        }
    }

    /// Whether it is no worse than `other` in bond energy, strain and size, and better in one.
    pub(super) fn beats(&self, other: &Self) -> bool {
        let gains = [
            (other.bond_energy - self.bond_energy) / 1e-5,
            (other.strain - self.strain) / 1e-7,
            2.0 * (other.bonds.len() as f64 - self.bonds.len() as f64),
        ];
        gains.iter().all(|&gain| gain > -1.0) && gains.iter().any(|&gain| gain > 1.0)
    }

    /// Whether the two have the same figures.
    pub(super) fn equals(&self, other: &Self) -> bool {
        let figures = |m: &Self| {
            [
                m.stretches[0],
                m.stretches[1],
                m.twist_deg,
                m.bond_energy / 10.0,
                m.cell[0][0],
                m.cell[1][1],
                m.cell[1][0].abs(),
            ]
        };
        let sites = |m: &Self| (m.substrate_sites, m.film_sites, m.bonds.len());
        sites(self) == sites(other)
            && std::iter::zip(figures(self), figures(other)).all(|(a, b)| coarse((a - b).abs() / 3.0) == 0)
    }
}
