//! A mechanism: one cell, given at both ends, and its figures.

use itertools::izip;
use serde::{Deserialize, Serialize};

use super::pair::rms_strain;
use super::{Motion, Norm, Pair, Slip};
use crate::chemistry::BondRule;
use crate::crystal::lattice::upright;
use crate::crystal::{Crystal, Element, SpaceGroup, check_basis};
use crate::crystallography::{Crystallography, Subgroup, VariantFamily};
use crate::math::{IMat3, Mat3, Polar, Vec3, inverse, rows, wrapped};
use crate::monitor::Monitor;
use crate::path::{Bonds, ClosestApproach, Path, PathAnalysis, PathPoint, PathShape, WAVES};
use crate::shuffle::PeriodicMap;
use crate::sides::{Ends, Role, Roles};

/// A G₁ below this, in Å, counts as no strain in the metric.
const NO_G1: f64 = 1e-5;
/// A cell whose rms strain is below this is the same in every frame.
const UNCHANGED_CELL: f64 = 1e-5;
/// A fraction this little short of 1 is wrapped to 0.
const ON_A_FACE: f64 = 1e-9;
/// Rounding leaves some 10⁻¹⁶ of two equal crystals. Lengths below this, in Å, read as 0.
const ZERO_LENGTH: f64 = 1e-9;

/// One end of a mechanism.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cell {
    /// Lattice vectors as rows, in Å.
    pub lattice: [[f64; 3]; 3],
    /// Fractional coordinates. They are not wrapped, so final less initial is the shuffle.
    pub frac: Vec<[f64; 3]>,
}

/// For each atom of a mechanism, an atom of each input that it is a copy of, counted from 0.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SourceAtoms {
    /// In the initial crystal.
    pub initial: Vec<usize>,
    /// In the final crystal.
    pub r#final: Vec<usize>,
}

/// The sites that one end of a mechanism has filled, and the other empty.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Vacancies {
    /// Their element.
    pub species: String,
    /// The end that has them filled: `initial` or `final`.
    pub end: String,
    /// As fractions of the cell at that end.
    pub frac: Vec<[f64; 3]>,
}

/// An exact, periodic atom-to-atom map. Lengths are in Å.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mechanism {
    /// Its place in the result, from 1.
    pub number: usize,
    /// Each atom's element.
    pub species: Vec<String>,
    /// The initial cell, in the initial file's Cartesian frame.
    pub initial: Cell,
    /// The final cell: the initial one stretched, with no rotation.
    pub r#final: Cell,
    /// Whether it ends in the mirror image of the final crystal, which only `mirror` allows.
    #[serde(default)]
    pub mirrored: bool,
    /// Where its atoms come from. Empty in a result that was stored without them.
    #[serde(default)]
    pub source_atoms: SourceAtoms,
    /// With `same_cell`, the initial file's selective dynamics: whether each atom may move along a, b and c.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub selective_dynamics: Option<Vec<[bool; 3]>>,
    /// With `vacancies`, the atoms that only one end has. They are not in `species`, nor in any frame.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vacancies: Option<Vacancies>,
    /// The principal stretches from initial to final, ascending.
    pub stretches: [f64; 3],
    /// The rms of `stretches − 1`.
    pub rms_strain: f64,
    /// The final volume over the initial one, less 1.
    pub volume_change: f64,
    /// The rms movement left after the stretch, `√k2`.
    pub shuffle: f64,
    /// The mean distance that the atoms of a grain move: `d₁/N`.
    pub travel: f64,
    /// Their rms distance: `d₂/√N`.
    pub rms_travel: f64,
    /// `d₁ = g1 N^(4/3) + k1 N` at the grain.
    pub g1: f64,
    /// See `g1`.
    pub k1: f64,
    /// `d₂² = g2 N^(5/3) + k2 N`, in Å².
    pub g2: f64,
    /// See `g2`.
    pub k2: f64,
    /// The space group 40% along the straight path, within 0.001 Å.
    pub path_space_group: SpaceGroup,
    /// The space group at several points of the path.
    pub path: Vec<PathPoint>,
    /// For a curved path, each atom's four waves, in fractions of the cell: at a place `s` from 0 to 1, it is
    /// off its line by the sum of `bends[k] sin((k + 1) π s)`. Empty for a straight path.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bends: Vec<[[f64; 3]; WAVES]>,
    /// The bonds that it breaks, forms and keeps. `None` in a result that was stored without them.
    #[serde(default)]
    pub bonds: Option<Bonds>,
    /// Where two atoms come closest, on the path as it is written.
    pub closest_approach: ClosestApproach,
    /// The mechanism in Miller indices.
    pub crystallography: Crystallography,
    /// The slip that leads to it from its family's underlying mechanism. `None` if it has that one's correspondence.
    #[serde(default)]
    pub slip: Option<Slip>,
    /// Where its path has the space group of one end, and that is a subgroup of the other's.
    #[serde(default)]
    pub subgroup: Option<Subgroup>,
    /// The energy of its strain, in eV per atom, where elastic constants were given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub elastic_energy: Option<f64>,
    /// The least angle between one of its orientation relationships and the one that was given, in degrees.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub orientation_angle_deg: Option<f64>,
    /// Its symmetry variants, where they were asked for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub variants: Vec<VariantFamily>,
    /// `search`, `enumeration`, both, or `given`, `same-cell` or both.
    pub found_by: Vec<String>,
    /// How many starts led to it.
    pub starts: usize,
    /// What the user should know about it.
    pub warnings: Vec<String>,
}

/// How a mechanism came to be listed.
#[derive(Debug, Clone, Copy)]
pub(crate) enum FoundBy {
    Search,
    Enumeration,
    Given,
    SameCell,
}

impl FoundBy {
    /// The entries for what this many starts led to, and enumeration too if `is_enumerated`.
    pub fn names(starts: usize, is_enumerated: bool) -> Vec<String> {
        let sources = [(starts > 0).then_some(Self::Search), is_enumerated.then_some(Self::Enumeration)];
        sources.into_iter().flatten().map(Self::name).collect()
    }

    /// Its entry in [`Mechanism::found_by`].
    pub fn name(self) -> String {
        match self {
            Self::Search => "search",
            Self::Enumeration => "enumeration",
            Self::Given => "given",
            Self::SameCell => "same-cell",
        }
        .into()
    }
}

/// The figures that say how far apart a map's ends are.
pub(crate) struct Figures {
    pub travel: f64,
    pub g1: f64,
    pub k1: f64,
    pub g2: f64,
    pub k2: f64,
}

impl Figures {
    pub fn new(motion: &Motion, grain: f64) -> Self {
        Self::with_travel(motion, motion.travel(grain), grain)
    }

    pub fn with_travel(motion: &Motion, travel: f64, grain: f64) -> Self {
        let clean = |x: f64, noise: f64| if x < noise { 0.0 } else { x };
        let [travel, g1] = [travel, motion.g1()].map(|length| clean(length, ZERO_LENGTH));
        let [g2, k2] = [motion.g2(), motion.k2()].map(|square| clean(square, ZERO_LENGTH * ZERO_LENGTH));
        Self { travel, g1, k1: clean(travel - g1 * grain.cbrt(), ZERO_LENGTH * (1.0 + grain.cbrt())), g2, k2 }
    }

    pub fn metric(&self) -> f64 {
        if self.g1 < NO_G1 { 1.0 - (-self.k1).exp() } else { self.g1.exp() }
    }
}

impl Mechanism {
    pub(crate) fn from_map(pair: &Pair, map: &PeriodicMap) -> Self {
        // Taking out the mean step keeps the centre of mass still, as NEB codes expect.
        let mean = map.steps.iter().sum::<Vec3>() / map.steps.len() as f64;
        // It is the final crystal that is mirrored. Where that is the mapping one, both ends are inverted.
        let hand = if map.mirrored && pair.swapped { -1.0 } else { 1.0 };
        let sign = if pair.swapped { -hand } else { hand };
        let steps: Vec<Vec3> = map.steps.iter().map(|step| (step - mean) * sign).collect();
        let into_cell = |frac: &Vec3| wrapped(&frac.add_scalar(ON_A_FACE)).add_scalar(-ON_A_FACE);
        let first = |(frac, step): (&Vec3, &Vec3)| into_cell(&(if pair.swapped { frac + step } else { *frac } * hand));
        let frac = map.mapping_end.frac.iter().zip(&map.steps).map(first).collect();
        let bases = pair.ends(Roles { mapping: map.mapping_end.basis, mapped: map.mapped_basis });
        let initial = Crystal::unchecked(bases.initial, map.mapping_end.species.clone(), frac);
        let sites = pair.sides.zip(Roles { mapping: &map.sites.mapping, mapped: &map.sites.mapped });
        let sources = pair.ends(sites).map(|(side, sites)| sites.iter().map(|&site| side.sources[site]).collect());
        let mut mechanism =
            Self::new(pair, initial, &bases.last, steps, pair.ends(map.supercells), &map.motion).with_sources(sources);
        mechanism.mirrored = map.mirrored;
        mechanism.vacancies = pair.surplus.map(|(element, full)| {
            let is_initial = (full == Role::Mapping) != pair.swapped;
            let (end, cell) = if is_initial { ("initial", &mechanism.initial) } else { ("final", &mechanism.r#final) };
            let site = |offset: &Vec3| into_cell(&(Vec3::from(cell.frac[0]) + offset * hand)).into();
            Vacancies {
                species: element.to_string(),
                end: end.into(),
                frac: map.empty_sites.iter().map(site).collect(),
            }
        });
        if let Some(end) = mechanism.path.last_mut().filter(|_| map.mirrored) {
            end.space_group = end.space_group.mirrored();
        }
        mechanism
    }

    pub(crate) fn with_sources(self, Ends { initial, last }: Ends<Vec<usize>>) -> Self {
        Self { source_atoms: SourceAtoms { initial, r#final: last }, ..self }
    }

    /// Counts its source atoms with those that were left out of the inputs.
    pub(crate) fn number_sources_as_given(&mut self, given: Ends<&Crystal>) {
        let SourceAtoms { initial, r#final: last } = &mut self.source_atoms;
        for (atoms, crystal) in (Ends { initial, last }).zip(given).both() {
            atoms.iter_mut().for_each(|atom| *atom = crystal.number_as_given(*atom));
        }
    }

    /// `end_basis` is in the final crystal's own frame.
    pub(crate) fn new(
        pair: &Pair,
        initial: Crystal,
        end_basis: &Mat3,
        steps: Vec<Vec3>,
        supercells: Ends<IMat3>,
        motion: &Motion,
    ) -> Self {
        let polar = Polar::of(&(end_basis * inverse(&initial.basis)));
        let path = Path { end_basis: polar.stretch() * initial.basis, initial, steps, bends: Vec::new() };
        let sides = pair.ends(pair.sides);
        let Figures { travel, g1, k1, g2, k2 } = Figures::new(motion, pair.grain);
        let points = path.space_groups(sides.map(|side| &side.group).both());
        let cell = |crystal: Crystal| Cell { lattice: rows(&crystal.basis), frac: crystal.frac() };
        Self {
            number: 1,
            species: path.initial.species().into_iter().map(Into::into).collect(),
            initial: cell(path.at(0.0)),
            r#final: cell(path.at(1.0)),
            mirrored: false,
            source_atoms: SourceAtoms::default(),
            selective_dynamics: None,
            vacancies: None,
            stretches: polar.stretches,
            rms_strain: rms_strain(polar.stretches),
            volume_change: polar.stretches.iter().product::<f64>() - 1.0,
            shuffle: k2.sqrt(),
            travel,
            rms_travel: motion.score(Norm::L2, pair.grain),
            g1,
            k1,
            g2,
            k2,
            path_space_group: Path::representative(&points),
            path: points,
            bends: Vec::new(),
            bonds: None,
            closest_approach: path.closest_approach(),
            crystallography: Crystallography::new(sides, supercells, &polar),
            slip: None,
            subgroup: None,
            elastic_energy: None,
            orientation_angle_deg: None,
            variants: Vec::new(),
            found_by: Vec::new(),
            starts: 0,
            warnings: Vec::new(),
        }
    }

    /// Its deformation, from the initial file's frame to the final one's, on the axes that it was described with.
    pub(crate) fn polar(&self) -> Polar {
        let Crystallography { principal_strains, rotation_free, .. } = &self.crystallography;
        let axes = Mat3::from_fn(|row, k| principal_strains[k].axis[row]);
        Polar { stretches: self.stretches, axes, rotation: rotation_free.rotation.into() }
    }

    /// How far each atom moves, in fractions of the cell.
    pub(crate) fn steps(&self) -> impl Iterator<Item = Vec3> + Clone {
        self.initial.frac.iter().zip(&self.r#final.frac).map(|(&from, &to)| Vec3::from(to) - Vec3::from(from))
    }

    pub(crate) fn path(&self) -> Path {
        let atoms = izip!(&self.species, &self.initial.frac, self.steps());
        let atoms =
            atoms.filter_map(|(symbol, &from, step)| Some((Element::from_symbol(symbol)?, (Vec3::from(from), step))));
        let (species, (frac, steps)) = atoms.unzip();
        Path {
            initial: Crystal::unchecked(self.initial.lattice.into(), species, frac),
            end_basis: self.r#final.lattice.into(),
            steps,
            bends: self.bends.iter().map(|waves| waves.map(Vec3::from)).collect(),
        }
    }

    /// Counts its bonds, and bends its path as `shape` says.
    pub(crate) fn count_bonds_and_bend(&mut self, shape: PathShape, rules: &[BondRule], monitor: &Monitor) {
        let is_free = |atom: usize| self.selective_dynamics.as_ref().is_none_or(|flags| flags[atom] == [true; 3]);
        let free: Vec<bool> = (0..self.species.len()).map(is_free).collect();
        let PathAnalysis { path, bonds, warning } = self.path().count_bonds_and_bend(shape, rules, &free, monitor);
        if !path.bends.is_empty() {
            self.closest_approach = path.closest_approach();
        }
        self.bends = path.bends.iter().map(|waves| waves.map(Into::into)).collect();
        self.bonds = Some(bonds);
        self.warnings.extend(warning);
    }

    /// Whether a stored mechanism still has a cell at both ends, and every atom in each.
    pub(crate) fn is_whole(&self) -> bool {
        let whole = |cell: &Cell| cell.frac.len() == self.species.len() && check_basis(&cell.lattice.into()).is_ok();
        whole(&self.initial) && whole(&self.r#final) && self.path().steps.len() == self.species.len().max(1)
    }

    /// Its travel, or rms travel.
    pub(crate) fn score(&self, norm: Norm) -> f64 {
        if norm == Norm::L1 { self.travel } else { self.rms_travel }
    }

    pub(crate) fn motion(&self, grain: f64) -> Motion {
        let path = self.path();
        Motion::between(&path.initial.basis, &path.end_basis, &path.steps, Norm::L1, grain)
    }

    /// The two ends and `between` evenly spaced frames between them, for a solid-state NEB run.
    ///
    /// Atoms keep one order and never jump across the cell. Every cell has its first vector along x
    /// and its second in the xy plane, but one that `same_cell` leaves unchanged stays as its file has it.
    pub fn images(&self, between: usize) -> Vec<Crystal> {
        let path = self.path();
        let stays = self.found_by.contains(&FoundBy::SameCell.name()) && self.rms_strain < UNCHANGED_CELL;
        let movable = self.selective_dynamics.as_ref().filter(|flags| flags.len() == path.steps.len());
        let image = |(index, place): (usize, f64)| {
            let frame = path.at(place);
            let name = format!("{} mechanism {}, image {index} of {}", frame.formula(), self.number, between + 1);
            Crystal {
                name,
                basis: if stays { path.initial.basis } else { upright(&frame.basis) },
                movable: movable.cloned(),
                ..frame
            }
        };
        path.places(between + 1).into_iter().enumerate().map(image).collect()
    }
}
