//! The conventional cell that Miller indices refer to, and the symbol of the space group on its axes.

use std::collections::BTreeSet;

use itertools::{Itertools, iproduct};

use super::Reduced;
use super::sublattice::cosets;
use super::symmetry::{Operation, Symmetry, Tabulated};
use crate::math::{IMat3, IVec3, Mat3, Vec3, coarse, det, inverse, real, rounded};

/// Two axes are at right angles, or parallel, if the cosine or the sine of their angle is below this. The cell is exactly symmetric by now.
const EXACT_ANGLE: f64 = 1e-6;

/// Of the conventional cells that symmetry makes equivalent to the standard one, the one that lies nearest the file's axes.
pub fn standard_axes(basis: &Mat3, found: &Symmetry, given: &Mat3) -> IMat3 {
    let conventional = rounded(&found.to_conventional);
    let overlap = |matrix: &IMat3| {
        let axes = basis * real(matrix);
        coarse((0..3).map(|i| axes.column(i).normalize().dot(&given.column(i).normalize())).sum())
    };
    let images = found.operations.iter().map(|op| op.rotation * det(&op.rotation) * conventional);
    // The lattice of these crystal families has more rotations than some of their crystals do.
    let extra = match &found.bravais[..] {
        "hP" => vec![IMat3::new(1, -1, 0, 1, 0, 0, 0, 0, 1), IMat3::new(0, 1, 0, 1, 0, 0, 0, 0, -1)],
        family if family.starts_with(['c', 't']) => vec![IMat3::new(0, -1, 0, 1, 0, 0, 0, 0, 1)],
        _ => Vec::new(),
    };
    let turned = images.flat_map(|image| extra.iter().map(move |turn| image * turn).chain([image]));
    turned.max_by_key(overlap).unwrap_or(conventional)
}

impl Reduced {
    /// The axes of the file's cell, if they are those of a conventional cell in any setting, such as Pbnm or P2₁/n. `given` is
    /// that cell in terms of the primitive one. Higher symmetry leaves no choice that [`standard_axes`] does not make.
    pub(super) fn users_axes(&self, given: &IMat3) -> Option<IMat3> {
        let (standard, file) = (self.cell.basis * real(&self.to_standard), self.cell.basis * real(given));
        let cosine =
            |axis: usize, of_file: usize| standard.column(axis).normalize().dot(&file.column(of_file).normalize());
        let is_along = |axis: usize, of_file: usize| cosine(axis, of_file).abs() > 1.0 - EXACT_ANGLE;
        let has_size = det(given).abs() == det(&self.to_standard).abs();
        match self.bravais.chars().next()? {
            // A supercell along the three axes names them too.
            'o' => {
                let along = |of_file: usize| {
                    let axis = (0..3).find(|&axis| is_along(axis, of_file))?;
                    Some(self.to_standard.column(axis) * cosine(axis, of_file).signum() as i64)
                };
                Some(IMat3::from_columns(&[along(0)?, along(1)?, along(2)?]))
            }
            'm' => {
                const UNIQUE_AXIS: usize = 1;
                let across = (0..3).filter(|&of_file| cosine(UNIQUE_AXIS, of_file).abs() < EXACT_ANGLE).count();
                (has_size && across == 2 && (0..3).any(|of_file| is_along(UNIQUE_AXIS, of_file))).then_some(*given)
            }
            'a' => has_size.then_some(*given),
            _ => None,
        }
    }

    /// The same crystal, with its indices in the standard setting of its space group if that is `wanted`.
    pub fn on_standard_axes(mut self, wanted: bool) -> Self {
        if wanted {
            self.to_conventional = self.to_standard;
        }
        self
    }

    /// Its diffraction pattern's rotations and mirrors, in the coordinates of the conventional cell.
    pub fn laue_group(&self) -> Vec<Mat3> {
        let (to_primitive, from_primitive) = (real(&self.to_conventional), inverse(&real(&self.to_conventional)));
        let turns = self.rotations().flat_map(|rotation| [rotation, -rotation]).unique();
        turns.map(|turn| from_primitive * real(&turn) * to_primitive).collect()
    }

    /// The directions of the form `<u v w>`.
    pub fn equal_directions(&self, direction: &IVec3) -> Vec<IVec3> {
        self.laue_group().iter().map(|turn| rounded(&(turn * real(direction)))).unique().collect()
    }

    /// The planes of the form `{h k l}`.
    pub fn equal_planes(&self, plane: &IVec3) -> Vec<IVec3> {
        self.laue_group().iter().map(|turn| rounded(&turn.tr_mul(&real(plane)))).unique().collect()
    }

    /// The space group's symbol on the conventional axes, such as `Pbnm`, where that is not the standard symbol.
    pub fn setting(&self) -> Option<String> {
        if self.to_conventional == self.to_standard || !self.bravais.starts_with(['o', 'm']) {
            return None;
        }
        let (to_primitive, from_primitive) = (real(&self.to_conventional), inverse(&real(&self.to_conventional)));
        let on_axes = |(op, centring): (&Operation, _)| Operation {
            rotation: rounded(&(from_primitive * real(&op.rotation) * to_primitive)),
            translation: from_primitive * (op.translation + real(&centring)),
        };
        let centrings = cosets(&self.to_conventional).collect_vec();
        let own = glides_and_screws(iproduct!(&self.operations, centrings).map(on_axes));
        let setting = Tabulated::all()
            .find(|one| one.number == self.group.number && glides_and_screws(one.operations().into_iter()) == own)?;
        let symbol = match setting.full.split(' ').collect_vec()[..] {
            [centring, "1", unique, "1"] => format!("{centring}{unique}"),
            _ if self.bravais.starts_with('m') => setting.full.replace(' ', ""),
            _ => setting.short.replace(' ', ""),
        };
        (symbol != self.group.symbol).then_some(symbol)
    }
}

/// Each twofold operation with the part of its translation that no choice of origin changes, `(t + R t) / 2`, in quarters.
fn glides_and_screws(operations: impl Iterator<Item = Operation>) -> BTreeSet<([[i64; 3]; 3], [i64; 3])> {
    let intrinsic = |op: &Operation| -> Vec3 { (op.translation + real(&op.rotation) * op.translation) / 2.0 };
    operations
        .map(|op| (op.rotation.into(), rounded(&(intrinsic(&op) * 4.0)).map(|x| x.rem_euclid(4)).into()))
        .collect()
}
