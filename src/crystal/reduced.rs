//! A crystal made primitive and exactly symmetric: the form that every job works on.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::axes::standard_axes;
use super::primitive::primitive;
use super::sheet::VACUUM;
use super::symmetry::{self, Operation, SpaceGroup, Symmetry};
use super::{Crystal, Element, Extent, Locator};
use crate::error::{Result, check_range};
use crate::math::{IMat3, Mat3, Polar, Vec3, det, inverse, real, rounded, rows, to_decimals};
use crate::monitor::Stage;

/// How far apart two images of an atom may lie and still count as one, in Å. Relaxed structures are
/// off by up to 0.002 Å, which a symmetry operation and its own error make 0.008 Å.
pub const DEFAULT_SYMPREC: f64 = 0.01;
/// The loosest tolerance, in Å: the images of atoms that do not overlap stay distinct.
pub(super) const MAX_SYMPREC: f64 = 0.15;
/// Folding a cell and making it symmetric move no atom by more than this many tolerances.
const FARTHEST_MOVE: f64 = 6.0;
/// The room that a sheet's outer atoms take beyond their centres, both sides together, in Å.
const ATOM_WIDTH: f64 = 3.0;
/// The most atoms in a primitive cell whose rotations are sought, which takes quadratic time.
const MAX_SYMMETRY_ATOMS: usize = 3000;

pub fn check_symprec(symprec: f64) -> Result<()> {
    check_range("--symprec", symprec, 1e-6..=MAX_SYMPREC)
}

/// What a structure is. Composition, volume and lattice are those of the cell as given.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CrystalInfo {
    /// The file's name.
    pub name: String,
    /// One formula unit, such as `ZrO2`.
    pub formula: String,
    /// Atoms of each element.
    pub composition: BTreeMap<String, usize>,
    /// In Å³.
    pub volume: f64,
    /// Lattice vectors as rows, in Å.
    pub lattice: [[f64; 3]; 3],
    /// The space group within `symprec`.
    pub space_group: SpaceGroup,
    /// Its symbol on the axes of `conventional_lattice`, such as `Pbnm`, where that is not the standard one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub setting: Option<String>,
    /// Atoms in the primitive cell.
    pub primitive_atoms: usize,
    /// The conventional cell that Miller indices refer to, in the file's Cartesian frame.
    pub conventional_lattice: [[f64; 3]; 3],
    /// The symmetry tolerance, in Å.
    pub symprec: f64,
    /// The most that an atom or a primitive lattice vector moved to make the symmetry exact, in Å.
    pub largest_move: f64,
    /// Set where it has a slab of vacuum: the distance from its lowest atom to its highest, in Å.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sheet_thickness: Option<f64>,
    /// Set where a looser tolerance would give a smaller cell or a higher symmetry.
    pub hint: Option<String>,
    /// What was doubtful in its file.
    #[serde(default)]
    pub warnings: Vec<String>,
}

/// Describes a crystal, with symmetry found within `symprec` Å (0.01 if `None`).
///
/// # Errors
/// A tolerance outside 10⁻⁶ to 0.15 Å.
pub fn info(crystal: &Crystal, symprec: Option<f64>) -> Result<CrystalInfo> {
    info_on_axes(crystal, symprec, false)
}

/// The same, in the standard setting of its space group if that is wanted.
pub fn info_on_axes(crystal: &Crystal, symprec: Option<f64>, is_standard: bool) -> Result<CrystalInfo> {
    let symprec = symprec.unwrap_or(DEFAULT_SYMPREC);
    check_symprec(symprec)?;
    let stage = Stage::begin("symmetry");
    let reduced = Reduced::new(crystal, symprec).on_standard_axes(is_standard);
    stage.end(format_args!("{reduced}"));
    Ok(reduced.describe(crystal))
}

/// A primitive, reduced, right-handed cell with exact symmetry, in its input's Cartesian frame.
#[derive(Debug, Clone)]
pub struct Reduced {
    /// Atoms are sorted by atomic number.
    pub cell: Crystal,
    pub group: SpaceGroup,
    pub operations: Vec<Operation>,
    /// The conventional cell is `cell.basis · to_conventional`.
    pub to_conventional: IMat3,
    /// The same in the standard setting of its space group.
    pub(super) to_standard: IMat3,
    /// The Pearson symbol's two letters, such as `cF`.
    pub bravais: String,
    pub extent: Extent,
    /// For each atom, the first atom of the input that is a copy of it.
    pub sources: Vec<usize>,
    /// The most that an atom or a lattice vector moved to make the symmetry exact, in Å.
    pub(super) largest_move: f64,
    pub(super) symprec: f64,
    /// The primitive basis before it was made symmetric.
    given_basis: Mat3,
}

impl Reduced {
    pub fn new(crystal: &Crystal, symprec: f64) -> Self {
        let cell = primitive(crystal, symprec);
        let mut reduced = Self::of_primitive(cell.reordered(&cell.order_by_element()), &crystal.basis, symprec);
        reduced.trace(crystal);
        reduced
    }

    /// Makes a primitive cell symmetric. Its conventional cell follows the `axes` where it can.
    fn of_primitive(cell: Crystal, axes: &Mat3, symprec: f64) -> Self {
        let given_basis = cell.basis;

        // Near the tolerance a group can be found that does not hold together; a tighter one does.
        let tolerances = [symprec, symprec / 3.0, symprec / 100.0];
        let found = tolerances.into_iter().filter(|_| cell.len() <= MAX_SYMMETRY_ATOMS).find_map(|tolerance| {
            let found = symmetry::triclinic::find(&cell, tolerance).or_else(|| symmetry::find(&cell, tolerance))?;
            Some((symmetrised(&cell, &found.operations, symprec)?, found))
        });
        let (cell, found) = found.unwrap_or_else(|| {
            let (group, operations) = (SpaceGroup::unknown("unknown"), vec![Operation::identity()]);
            (cell, Symmetry { group, operations, to_conventional: Mat3::identity(), bravais: "aP".into() })
        });
        let to_conventional = standard_axes(&cell.basis, &found, axes);
        let Symmetry { group, operations, bravais, .. } = found;
        let standard = Self {
            extent: Extent::of(&cell),
            cell,
            group,
            operations,
            to_conventional,
            to_standard: to_conventional,
            bravais,
            sources: Vec::new(),
            largest_move: 0.0,
            symprec,
            given_basis,
        };
        let file = rounded(&(inverse(&given_basis) * axes));
        let users_axes = (det(&file) != 0).then(|| standard.users_axes(&file)).flatten();
        Self { to_conventional: users_axes.unwrap_or(to_conventional), ..standard }
    }

    /// A crystal that nothing is compared with, as it is given. It can only be described.
    pub fn untouched(crystal: &Crystal, symprec: f64) -> Self {
        Self {
            cell: crystal.reordered(&crystal.order_by_element()),
            group: SpaceGroup::unknown("not sought"),
            operations: vec![Operation::identity()],
            to_conventional: IMat3::identity(),
            to_standard: IMat3::identity(),
            bravais: "aP".into(),
            extent: Extent::Bulk,
            sources: Vec::new(),
            largest_move: 0.0,
            symprec,
            given_basis: crystal.basis,
        }
    }

    pub fn is_untouched(&self) -> bool {
        self.sources.is_empty()
    }

    pub fn conventional(&self) -> Mat3 {
        self.cell.basis * real(&self.to_conventional)
    }

    /// Its point group, in the coordinates of the primitive cell.
    pub fn rotations(&self) -> impl Iterator<Item = IMat3> {
        self.operations.iter().map(|operation| operation.rotation)
    }

    pub fn is_chiral(&self) -> bool {
        self.rotations().all(|rotation| det(&rotation) > 0)
    }

    /// The rotations of its diffraction pattern, which has an inversion: the proper ones, in its Cartesian frame.
    pub fn proper_rotations(&self) -> Vec<Mat3> {
        let proper: BTreeSet<[[i64; 3]; 3]> =
            self.operations.iter().map(|op| (op.rotation * det(&op.rotation)).into()).collect();
        let to_frac = inverse(&self.cell.basis);
        proper.into_iter().map(|rotation| self.cell.basis * real(&rotation.into()) * to_frac).collect()
    }

    /// The form in which a transformation or a distance takes it. A sheet gets the standard vacuum, and
    /// its normal as the third vector.
    pub fn for_mechanisms(crystal: &Crystal, symprec: f64) -> Self {
        let bulk = Self::new(crystal, symprec);
        let Extent::Sheet(sheet) = bulk.extent else { return bulk };
        let standard = Self::of_primitive(sheet.standard(&bulk.cell), &crystal.basis, symprec);
        Self { extent: bulk.extent, sources: bulk.sources, largest_move: bulk.largest_move, ..standard }
    }

    /// Of a sheet, in Å.
    pub fn thickness(&self) -> Option<f64> {
        if let Extent::Sheet(sheet) = self.extent { Some(sheet.thickness) } else { None }
    }

    /// Gives two standard sheets the height of the thicker, so that their normal is not strained.
    pub fn level(sheets: [&mut Self; 2]) {
        let height = sheets.iter().filter_map(|sheet| sheet.thickness()).fold(0.0, f64::max) + VACUUM;
        for Self { cell, .. } in sheets {
            let factor = height / cell.basis.column(2).norm();
            cell.basis.column_mut(2).scale_mut(factor);
            cell.frac.iter_mut().for_each(|frac| frac.z = 0.5 + (frac.z - 0.5) / factor);
        }
    }

    /// Scales all lengths.
    pub fn scale(&mut self, factor: f64) {
        self.cell.basis *= factor;
        if let Extent::Sheet(sheet) = &mut self.extent {
            sheet.thickness *= factor;
        }
    }

    /// The typical distance between its atoms, in Å. A sheet must be a standard one.
    pub fn spacing(&self) -> f64 {
        let filled =
            self.thickness().map_or(1.0, |thickness| (thickness + ATOM_WIDTH) / self.cell.basis.column(2).norm());
        (self.cell.volume_per_atom() * filled.min(1.0)).cbrt()
    }

    /// The given cell in terms of the primitive one.
    pub fn given_cell(&self, given: &Crystal) -> IMat3 {
        rounded(&(inverse(&self.given_basis) * given.basis))
    }

    /// Describes `given`, the crystal that this one was reduced from.
    pub fn describe(&self, given: &Crystal) -> CrystalInfo {
        CrystalInfo { hint: self.looser_hint(given), ..self.describe_without_hint(given) }
    }

    /// The same in a fraction of the time, for one of many.
    pub fn describe_without_hint(&self, given: &Crystal) -> CrystalInfo {
        CrystalInfo {
            name: given.name.clone(),
            formula: given.formula(),
            composition: given.composition().into_iter().map(|(e, count)| (e.to_string(), count)).collect(),
            volume: given.volume(),
            lattice: given.lattice(),
            space_group: self.group.clone(),
            setting: self.setting(),
            primitive_atoms: self.cell.len(),
            conventional_lattice: rows(&self.conventional()),
            symprec: self.symprec,
            largest_move: self.largest_move,
            sheet_thickness: self.thickness(),
            hint: None,
            warnings: given.warnings.clone(),
        }
    }

    /// Finds the site of each atom of `given`, and how far it was moved.
    fn trace(&mut self, given: &Crystal) {
        let locator = Locator::new(&self.cell.basis, &self.cell.frac, FARTHEST_MOVE * self.symprec);
        let to_primitive = real(&self.given_cell(given));
        let change = self.cell.basis - self.given_basis;
        let mut largest = change.column_iter().map(|vector| vector.norm()).fold(0.0, f64::max);
        self.sources = vec![0; self.cell.len()];
        for (atom, frac) in given.frac.iter().enumerate().rev() {
            let is_alike = |site: usize| self.cell.species[site] == given.species[atom];
            if let Some((site, miss)) = locator.nearest(&(to_primitive * frac), is_alike) {
                self.sources[site] = atom;
                largest = largest.max(miss.norm());
            }
        }
        self.largest_move = to_decimals(8, largest);
    }

    /// The same crystal with other elements.
    pub fn relabelled(&self, label: impl Fn(Element) -> Element) -> Self {
        let mut order: Vec<usize> = (0..self.cell.len()).collect();
        order.sort_by_key(|&atom| label(self.cell.species[atom]));
        let mut cell = self.cell.reordered(&order);
        cell.species.iter_mut().for_each(|element| *element = label(*element));
        Self { cell, sources: order.iter().map(|&atom| self.sources[atom]).collect(), ..self.clone() }
    }
}

/// `cell` with its metric and positions averaged over `operations`, and neither turned nor scaled.
fn symmetrised(cell: &Crystal, operations: &[Operation], symprec: f64) -> Option<Crystal> {
    let rotations: std::collections::HashSet<_> = operations.iter().map(|op| op.rotation).collect();
    if rotations.len() != operations.len() {
        return None;
    }
    let count = operations.len() as f64;
    let locator = Locator::new(&cell.basis, &cell.frac, 2.0 * symprec);
    let dual = inverse(&cell.basis);
    let mut frac = cell.frac.clone();
    let mut metric = Mat3::zeros();
    for op in operations {
        let turned = cell.basis * real(&op.rotation) * dual;
        metric += turned.tr_mul(&turned) / count;
        let mut misses = Vec::with_capacity(cell.len());
        for (x, &element) in cell.frac.iter().zip(&cell.species) {
            misses.push(locator.nearest(&op.apply(x), |other| cell.species[other] == element)?);
        }
        // Taking out the mean miss gives the operation its best translation; only those form a group.
        let mean = misses.iter().map(|(_, miss)| miss).sum::<Vec3>() / cell.len() as f64;
        for (image, miss) in misses {
            frac[image] -= dual * (miss - mean) / count;
        }
    }
    let polar = Polar::of(&metric);
    let roots = Vec3::from(polar.stretches).map(f64::sqrt);
    let stretch = polar.axes * Mat3::from_diagonal(&(roots / roots.product().cbrt())) * polar.axes.transpose();
    Some(Crystal::unchecked(stretch * cell.basis, cell.species.clone(), frac))
}

impl std::fmt::Display for Reduced {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} (atoms in the primitive cell: {})", self.group.symbol, self.cell.len())
    }
}
