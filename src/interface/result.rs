//! What an interface search returns.

use serde::{Deserialize, Serialize};

use super::{ClosestContact, Misorientation, Model, Termination};
use crate::crystal::{CrystalInfo, Element};
use crate::math::Vec3;
use crate::search::SearchSummary;
use crate::sides::Sides;

/// A bond's lower end that is this near the cell's far face, as a fraction, is put on the near one.
const ON_FACE: f64 = 1e-6;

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
    /// How the film was seated.
    #[serde(default = "paper")]
    pub model: Model,
    /// The length of an ideal bond in the paper's model, in Å.
    pub radius: f64,
    /// The bound on the stretches and, in the paper's model, the area.
    pub max_strain: f64,
    /// The bound on a match's bonds; 0 if there was none.
    pub max_bonds: usize,
    /// The bound on its area, in Å².
    #[serde(default)]
    pub max_area: Option<f64>,
    /// The weight of the strain in the score of the paper's model.
    pub stiffness: f64,
    /// What the random starts did, over all pairs of layers.
    pub search: SearchSummary,
    /// Every distinct termination of the substrate.
    pub substrate_terminations: Vec<Termination>,
    /// Every distinct termination of the film.
    pub film_terminations: Vec<Termination>,
    /// Best first.
    pub matches: Vec<Match>,
    /// Cells just past a limit, each with the flag that lets it in.
    #[serde(default)]
    pub near_misses: Vec<String>,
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
    /// In Å, with each side taking half the strain. In the paper's model, the side that has fewer sites takes all.
    pub length: f64,
}

/// One periodic way for the two surfaces to fit.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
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
    /// The film's principal strains, ascending, if it were to fit one to one with this alignment. `None` far from any such fit.
    #[serde(default)]
    pub misfit: Option<[f64; 2]>,
    /// Whether the film would rather take up that misfit with dislocations than strain to fit this cell. The score is then that of its domains.
    #[serde(default)]
    pub in_domains: bool,
    /// The film's change of area.
    pub area_change: f64,
    /// `√mean (ln stretch)²`.
    pub strain: f64,
    /// Of the cell, in Å².
    #[serde(default)]
    pub area: f64,
    /// The least angle between a shortest surface vector of each side, in degrees. The model of bonds takes the
    /// same vector of each, as far as the crystal's symmetry tells them apart, so a twin on fcc (111) has 60°.
    pub twist_deg: f64,
    /// Minus the share of the cut bonds that are made again or, in the paper's model, the mean Lennard-Jones energy
    /// of a bond. −1 is ideal. It is no interface energy.
    pub bond_energy: f64,
    /// What matches are ordered by: the bonds that stay cut for each Å², and the price of the cell. In the paper's
    /// model it is `bond_energy + stiffness × strain²`.
    pub score: f64,
    /// The distance between the two sides' outermost atoms along the normal, in Å. It is negative where rough faces interlock.
    pub gap: f64,
    /// From the substrate's outermost atom to the film's, in Å, in the frame of `cell`.
    pub lateral_shift: [f64; 2],
    /// None if the sides are far apart.
    #[serde(default)]
    pub closest_contact: Option<ClosestContact>,
    /// Its place among the seatings of these terminations in this cell, from 1.
    #[serde(default = "first")]
    pub registry: usize,
    /// Whether each side's atoms lie where the other's crystal would have its next ones.
    #[serde(default)]
    pub continues: bool,
    /// Whether the same lattices also fit with less twist, in a way that the crystals tell apart.
    #[serde(default)]
    pub twin: bool,
    /// Whether a polar crystal has the opposite of the plane that was asked for up. Such matches come last.
    #[serde(default)]
    pub inverted: bool,
    /// Between two unstrained grains of one crystal: how one is turned against the other.
    #[serde(default)]
    pub misorientation: Option<Misorientation>,
    /// If those have a coincidence lattice: one of this many lattice points is on it.
    #[serde(default)]
    pub sigma: Option<usize>,
    /// The outermost layers of its slab, the substrate's and then the film's. See [`Interface::describe_slabs`].
    #[serde(default)]
    pub free_faces: Option<[String; 2]>,
    /// Whether either side of that slab has a dipole along the normal, by formal charges.
    #[serde(default)]
    pub polar: Option<bool>,
    /// The match's two vectors on the unstrained substrate, in Å.
    pub cell: [[f64; 2]; 2],
    /// Those vectors as rows, in the substrate termination's `surface_vectors`.
    pub substrate_supercell: [[i64; 2]; 2],
    /// The same for the film, which faces down, so that its determinant is negative.
    pub film_supercell: [[i64; 2]; 2],
    /// The repeats along each of the two vectors.
    pub modes: Vec<MatchingMode>,
    /// The planes of substrate and film whose normals point up.
    #[serde(default)]
    pub planes: Option<[[i64; 3]; 2]>,
    /// The simplest directions of each that are parallel.
    #[serde(default)]
    pub directions: Option<[[i64; 3]; 2]>,
    /// Both in words.
    pub orientation: String,
    /// Each bond in the cell.
    pub bonds: Vec<Bond>,
    /// `search`, `enumeration` or both.
    pub found_by: Vec<String>,
    /// How many starts led to it.
    pub starts: usize,
}

fn paper() -> Model {
    Model::Paper
}

fn first() -> usize {
    1
}

impl Bond {
    /// From its two ends, in fractions of the cell and heights in Å.
    pub(super) fn new(ends: Sides<(Element, Vec3)>, length: f64) -> Self {
        let home = ends.substrate.1.add_scalar(ON_FACE).map(f64::floor);
        let Sides { substrate, film } = ends.map(|(element, place)| BondEnd {
            element: element.to_string(),
            frac: [place.x - home.x, place.y - home.y],
            height: place.z + 0.0,
        });
        Self { substrate, film, length }
    }
}
