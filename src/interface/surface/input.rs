//! The planes and directions that a user names.

use itertools::iproduct;

use crate::crystal::indices::{angle_deg, parse, three_axis};
use crate::crystal::sublattice::coprime;
use crate::crystal::{Crystal, Extent, Reduced};
use crate::error::{Error, Result};
use crate::math::{IMat3, IVec3, Mat3, Vec3, adjugate, det, inverse, real, rounded};
use crate::search::SearchOptions;
use crate::sides::Side;

const MAX_ATOMS: usize = 1000;
/// The word that stands for every plane.
pub const EVERY_PLANE: &str = "all";
/// A file's cell has hexagonal axes if a and b agree to this share, and their angle is 120° to this many degrees.
const EQUAL_AXES: f64 = 0.02;
const HEXAGONAL_ANGLE: f64 = 1.0;

/// One of the two crystals, with the cell of its file, to which indices refer.
pub struct InputCrystal<'a> {
    pub side: Side,
    pub given: &'a Crystal,
    pub reduced: Reduced,
    /// The file's cell in terms of the primitive one.
    pub given_cell: IMat3,
}

/// Such as `1 -1 0`.
pub fn words(indices: impl Into<[i64; 3]>) -> String {
    indices.into().map(|index| index.to_string()).join(" ")
}

/// The indices in the primitive cell of a plane of the cell `axes`.
fn primitive_plane(axes: &IMat3, plane: &IVec3) -> IVec3 {
    coprime(&(adjugate(axes).transpose() * plane * det(axes).signum()))
}

impl<'a> InputCrystal<'a> {
    pub fn new(side: Side, given: &'a Crystal, options: &SearchOptions) -> Result<Self> {
        let reduced = Reduced::new(given, options.symprec).on_standard_axes(options.standard_axes);
        let atoms = reduced.cell.len();
        if atoms > MAX_ATOMS {
            let cause = format!("its primitive cell has {atoms} atoms; the limit for a surface is {MAX_ATOMS}");
            return Err(Error::input(cause).in_file(&given.name));
        }
        Ok(Self { side, given, given_cell: reduced.given_cell(given), reduced })
    }

    /// A plane of the file's cell, in the primitive one.
    pub fn normal(&self, plane: &IVec3) -> IVec3 {
        primitive_plane(&self.given_cell, plane)
    }

    fn in_file(&self, normal: &IVec3) -> IVec3 {
        coprime(&(self.given_cell.transpose() * normal))
    }

    /// The plane of a sheet, in the file's cell.
    pub fn sheet_plane(&self) -> Option<IVec3> {
        let Extent::Sheet(sheet) = self.reduced.extent else { return None };
        let plane = self.in_file(&rounded(&self.reduced.cell.basis.tr_mul(&sheet.reciprocal())));
        Some(plane * plane.iter().rfind(|&&index| index != 0).map_or(1, |index| index.signum()))
    }

    /// Of a sheet whose file holds atoms: whether each atom of the primitive cell may move along each of two vectors in the plane, and out of
    /// it. The match's vectors are not the file's, so an atom that is held along one of those is held in the whole plane.
    pub fn held_atoms(&self) -> Option<Vec<[bool; 3]>> {
        let movable = self.given.movable.as_ref().filter(|movable| movable.as_flattened().contains(&false))?;
        let normal = self.sheet_plane()?.abs().imax();
        let flags = |&atom: &usize| {
            let in_plane = (0..3).all(|axis| axis == normal || movable[atom][axis]);
            [in_plane, in_plane, movable[atom][normal]]
        };
        Some(self.reduced.sources.iter().map(flags).collect())
    }

    /// The cell that four indices refer to, in terms of the primitive one.
    fn hexagonal_axes(&self) -> std::result::Result<IMat3, String> {
        let [a, b]: [Vec3; 2] = [0, 1].map(|k| self.given.basis.column(k).into());
        if self.reduced.bravais.starts_with('h') {
            Ok(self.reduced.to_conventional)
        } else if (a.norm() / b.norm() - 1.0).abs() < EQUAL_AXES && (angle_deg(&a, &b) - 120.0).abs() < HEXAGONAL_ANGLE
        {
            Ok(self.given_cell)
        } else {
            let group = &self.reduced.group.symbol;
            Err(format!("four indices mean hexagonal axes, and the {} is {group}\n  give three", self.side.name()))
        }
    }

    /// The planes that `text` names, in the file's cell, and what the user should know of their indices.
    pub fn planes(&self, text: &str, max_index: usize) -> Result<(Vec<IVec3>, Option<String>)> {
        let role = self.side.name();
        let fault = |cause: String| Error::Options(format!("--{role}-plane {text}: {cause}"));
        let (is_empty, is_scan) = (text.trim().is_empty(), text.trim().eq_ignore_ascii_case(EVERY_PLANE));
        match self.sheet_plane() {
            Some(own) if is_empty || is_scan => return Ok((vec![own], None)),
            None if is_scan => return Ok((self.distinct_planes(max_index as i64), self.scan_remark())),
            None if is_empty => {
                let way_out = "give Miller indices such as 111, or `all` for a scan; only a sheet needs none";
                return Err(Error::Options(format!("--{role}-plane is missing\n  {way_out}")));
            }
            _ => {}
        }
        let (named, had_four) = parse(text).map_err(fault)?;
        let axes = if had_four { self.hexagonal_axes().map_err(fault)? } else { self.given_cell };
        let is_direct = self.in_file(&primitive_plane(&axes, &named)) == coprime(&named);
        let plane = if is_direct { named } else { self.in_file(&primitive_plane(&axes, &named)) };
        match self.sheet_plane() {
            Some(own) if own.cross(&plane) != IVec3::zeros() => {
                Err(fault(format!("the {role} is a sheet, which is never cut; its plane is ({})", words(own))))
            }
            Some(_) => Ok((vec![plane], None)),
            None if had_four && is_direct => Ok((vec![plane], None)),
            None => Ok((vec![plane], self.remark(&plane, had_four))),
        }
    }

    fn is_conventional(&self) -> bool {
        let axes = || self.reduced.to_conventional.column_iter();
        self.given_cell.column_iter().all(|vector| axes().any(|axis| axis == vector || axis == -vector))
    }

    fn remark(&self, plane: &IVec3, had_four: bool) -> Option<String> {
        let there = coprime(&(self.reduced.to_conventional.transpose() * self.normal(plane)));
        (had_four || (!self.is_conventional() && there != coprime(plane))).then(|| {
let (name, here, there) = (&self.given.name, words(*plane), words(there));
format!("{name}: its cell is not the conventional one; ({here}) of the file is ({there}) of the conventional cell")
        })
    }

    fn scan_remark(&self) -> Option<String> {
        let what = "the scan takes the conventional cell's planes, and gives their indices in the file's";
        (!self.is_conventional()).then(|| format!("{}: its cell is not the conventional one; {what}", self.given.name))
    }

    /// The planes of the conventional cell up to an index that no symmetry relates, simplest first.
    fn distinct_planes(&self, max_index: i64) -> Vec<IVec3> {
        let span = || -max_index..=max_index;
        let all = iproduct!(span(), span(), span()).map(|(h, k, l)| IVec3::new(h, k, l));
        let mut planes: Vec<IVec3> = all.filter(|plane| *plane != IVec3::zeros() && coprime(plane) == *plane).collect();
        planes.sort_by_key(|p| (p.dot(p), p.iter().filter(|&&index| index < 0).count(), [-p.x, -p.y, -p.z]));
        let mut normals: Vec<IVec3> = Vec::new();
        for normal in planes.iter().map(|plane| primitive_plane(&self.reduced.to_conventional, plane)) {
            if !self.reduced.operations.iter().any(|op| normals.contains(&(op.rotation.transpose() * normal))) {
                normals.push(normal);
            }
        }
        normals.iter().map(|normal| self.in_file(normal)).collect()
    }

    /// A direction in the file's cell, which need not be whole.
    pub fn direction(&self, text: &str) -> std::result::Result<Vec3, String> {
        let (named, had_four) = parse(text)?;
        if !had_four {
            return Ok(real(&named));
        }
        Ok(inverse(&real(&self.given_cell)) * real(&(self.hexagonal_axes()? * three_axis(&named))))
    }

    /// Takes directions from the primitive cell's indices to the file's.
    pub fn directions_to_file(&self) -> Mat3 {
        inverse(&real(&self.given_cell))
    }
}
