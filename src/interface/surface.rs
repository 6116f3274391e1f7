//! The ways in which a crystal can end at a plane.

use serde::{Deserialize, Serialize};

use crate::crystal::lattice::{Images, upright};
use crate::crystal::sublattice::coprime;
use crate::crystal::{Crystal, Element, Indices, Reduced};
use crate::error::{Error, Result};
use crate::math::{IMat3, IVec3, Mat3, Vec3, adjugate, coarse, det, inverse, real, rows};
use crate::periodic::Lattices;

const MAX_INDEX: i64 = 20;
const MAX_ATOMS: usize = 1000;
/// Two heights or positions this close, in Å, are the same. The crystal's symmetry is exact by now.
pub const SAME_PLACE: f64 = 1e-3;

/// One way for a crystal to end.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Termination {
    /// Its number, from 1. Those that cut the widest gap between layers come first.
    pub number: usize,
    /// The outward face, in the cell of the file: the plane that was asked for, or its opposite.
    pub plane: [i64; 3],
    /// The surface layer's atoms in one surface cell, such as `SrO`.
    pub layer: String,
    /// The same for the layer below.
    pub beneath: String,
    /// How far the surface layer's lowest atom is below its highest, in Å.
    pub buckling: f64,
    /// The distance to the next atom, which the cut removed, in Å.
    pub cut_gap: f64,
    /// Whether it was tried: it was not left out, and has an atom that can bond.
    pub tried: bool,
    /// The surface cell's two vectors, in the indices of the file's cell.
    pub surface_vectors: [[f64; 3]; 2],
    /// One repeat of the bulk: the surface cell in the xy plane, and a third vector with z outward.
    pub lattice: [[f64; 3]; 3],
    /// The atoms of the outermost repeat.
    pub species: Vec<String>,
    /// Their fractional coordinates. The outermost atom is at the origin.
    pub frac: Vec<[f64; 3]>,
}

/// A termination, with what matching needs.
pub struct Cut {
    pub termination: Termination,
    /// The surface layer's atoms, in Å, with z ≤ 0.
    pub layer: Vec<(Element, Vec3)>,
    /// The surface cell, with ẑ as its third vector.
    pub basis: Mat3,
    /// The surface cell's vectors in the file's indices, with a zero third column.
    pub to_given: Mat3,
}

pub struct Surface {
    pub cuts: Vec<Cut>,
    pub warning: Option<String>,
}

/// Reads `1,1,1`, `111`, `1-10`, `(1 -1 0)` and the four-index `0001`.
fn parse_plane(flag: &str, text: &str) -> Result<IVec3> {
    let fault = |cause: &str| Error::Options(format!("{flag} {text}: {cause}"));
    let bare = text.trim().trim_matches(['(', ')', '{', '}']).replace('−', "-");
    let words: Vec<&str> = match bare.contains([',', ' ']) {
        true => bare.split([',', ' ']).filter(|word| !word.is_empty()).collect(),
        false => bare.split_inclusive(|c: char| c != '-').collect(),
    };
    let indices: Option<Vec<i64>> = words.iter().map(|word| word.parse::<i32>().ok().map(i64::from)).collect();
    let plane = match indices.as_deref() {
        Some(&[h, k, l]) => IVec3::new(h, k, l),
        Some(&[h, k, i, l]) if i == -(h + k) => IVec3::new(h, k, l),
        Some(&[_, _, _, _]) => return Err(fault("of four indices h k i l, the third must be −(h + k)")),
        _ => return Err(fault("write three or four whole indices, such as 1,1,1 or 111 or 1,-1,0 or 0001")),
    };
    match plane.abs().max() {
        0 => Err(fault("that is no plane; at least one index must differ from 0")),
        ..=MAX_INDEX => Ok(plane),
        _ => Err(fault(&format!("the limit for an index is {MAX_INDEX}"))),
    }
}

/// A right-handed basis of the lattice whose first two vectors are a reduced cell of the plane, and
/// whose third rises one plane along `normal`.
fn oriented_basis(basis: &Mat3, normal: &IVec3) -> IMat3 {
    // Euclid's algorithm on the indices, carried out on the basis.
    let (mut change, mut left) = (IMat3::identity(), *normal);
    for axis in 0..2 {
        while left[axis] != 0 {
            let times = left[2] / left[axis];
            left[2] -= times * left[axis];
            change.set_column(2, &(change.column(2) - change.column(axis) * times));
            left.swap_rows(axis, 2);
            change.swap_columns(axis, 2);
        }
    }
    change.set_column(2, &(change.column(2) * left[2]));
    change.set_column(0, &(change.column(0) * det(&change)));
    let flat = flattened(&upright(&(basis * real(&change))));
    change *= Lattices { mapping: flat, mapped: flat, planar: true }.reduction(&IMat3::identity());
    let lean = inverse(&flattened(&upright(&(basis * real(&change))))) * upright(&(basis * real(&change))).column(2);
    change * IMat3::new(1, 0, -lean.x.round() as i64, 0, 1, -lean.y.round() as i64, 0, 0, 1)
}

fn flattened(upright: &Mat3) -> Mat3 {
    Mat3::from_columns(&[upright.column(0).into(), upright.column(1).into(), Vec3::z()])
}

fn formula(atoms: &[(Element, Vec3)]) -> String {
    let layer = Crystal::unchecked(Mat3::identity(), atoms.iter().map(|atom| atom.0).collect(), Vec::new());
    layer
        .composition()
        .into_iter()
        .map(|(element, count)| if count == 1 { element.to_string() } else { format!("{element}{count}") })
        .collect()
}

impl Surface {
    /// Every termination of both faces of a plane that no rotation of the crystal makes equal to another.
    pub fn cut(given: &Crystal, reduced: &Reduced, (flag, text): (&str, &str), tolerance: f64) -> Result<Self> {
        let plane = parse_plane(flag, text)?;
        let (cell, to_given) = (&reduced.cell, reduced.to_given(given));
        if cell.len() > MAX_ATOMS {
            return Err(Error::input(format!(
                "its primitive cell has {} atoms; the limit for a surface is {MAX_ATOMS}",
                cell.len()
            ))
            .in_file(&given.name));
        }
        let normal = coprime(&(adjugate(&to_given).transpose() * plane * det(&to_given).signum()));
        // Each kept cut's normal, and a point of its outermost plane.
        let mut kept: Vec<(IVec3, Vec3)> = Vec::new();
        let mut cuts = Vec::new();
        for sign in [1, -1] {
            let (normal, change) = (normal * sign, oriented_basis(&cell.basis, &(normal * sign)));
            let mut oriented = cell.supercell(&change);
            oriented.basis = upright(&oriented.basis);
            let spacing = oriented.basis[(2, 2)];
            for (top, cut_gap) in outermost(&oriented, tolerance) {
                let point = cell.frac[top];
                let repeats = |(earlier, place): &(IVec3, Vec3)| {
                    reduced
                        .operations
                        .iter()
                        .filter(|op| det(&op.rotation) > 0 && op.rotation.transpose() * normal == *earlier)
                        .any(|op| {
                            let rise = real(&normal).dot(&(op.apply(place) - point));
                            (rise - rise.round()).abs() * spacing < SAME_PLACE
                        })
                };
                if !kept.iter().any(repeats) {
                    kept.push((normal, point));
                    let indices =
                        inverse(&real(&to_given)) * real(&change) * Mat3::from_diagonal(&Vec3::new(1.0, 1.0, 0.0));
                    cuts.push(Cut::new(&oriented, top, plane * sign, indices, cut_gap, tolerance));
                }
            }
        }
        // The order must not depend on how the file lists its atoms.
        cuts.sort_by_cached_key(|cut| {
            let t = &cut.termination;
            (
                -coarse(t.cut_gap / 1e3),
                IVec3::from(t.plane) != plane,
                cut.layer.iter().map(|atom| atom.0).collect::<Vec<_>>(),
                t.beneath.clone(),
                cut.stacking(),
            )
        });
        (1..).zip(&mut cuts).for_each(|(number, cut)| cut.termination.number = number);

        let is_axis =
            |vector: IVec3| reduced.to_conventional.column_iter().any(|axis| axis == vector || axis == -vector);
        let conventional = to_given.column_iter().all(|vector| is_axis(vector.into()));
        let warning = (!conventional).then(|| {
            let words = |[h, k, l]: [i64; 3]| format!("({h} {k} {l})");
            let there = Indices::of_plane(&(inverse(&cell.basis).transpose() * real(&normal)), &reduced.conventional());
            format!(
                "{}: its cell is not the conventional one; {} of the file is {} of the conventional cell",
                given.name,
                words(plane.into()),
                words(there.nearest)
            )
        });
        Ok(Self { cuts, warning })
    }

    /// The terminations, with those of the given numbers marked as tried.
    pub fn terminations(self, tried: impl Iterator<Item = usize>) -> Vec<Termination> {
        let tried: Vec<usize> = tried.collect();
        self.cuts
            .into_iter()
            .map(|cut| Termination { tried: tried.contains(&cut.termination.number), ..cut.termination })
            .collect()
    }
}

/// How far each atom lies below `top`, in Å, within one repeat.
fn depths(oriented: &Crystal, top: usize) -> impl Iterator<Item = f64> + '_ {
    let spacing = oriented.basis[(2, 2)];
    oriented
        .frac
        .iter()
        .map(move |x| ((oriented.frac[top].z - x.z) * spacing + SAME_PLACE).rem_euclid(spacing) - SAME_PLACE)
}

/// The atoms that can be the outermost, each with the gap above it. A cut does not pass through a
/// layer, unless the planes are so close that they form no layers.
fn outermost(oriented: &Crystal, tolerance: f64) -> Vec<(usize, f64)> {
    let spacing = oriented.basis[(2, 2)];
    let mut planes: Vec<(f64, usize)> = depths(oriented, 0).zip(0..).collect();
    planes.sort_by(|a, b| a.0.total_cmp(&b.0));
    planes.dedup_by(|a, b| a.0 - b.0 < SAME_PLACE);
    let count = planes.len();
    let gap = |k: usize| {
        planes[k % count].0 - planes[(k + count - 1) % count].0 + if k.is_multiple_of(count) { spacing } else { 0.0 }
    };
    let in_thin_layer = |k: usize| {
        let close = |gap: &f64| *gap <= tolerance;
        let above: f64 = (0..count).map(|j| gap(k + count - j)).take_while(close).sum();
        let below: f64 = (1..=count).map(|j| gap(k + j)).take_while(close).sum();
        gap(k) <= tolerance && above + below <= tolerance
    };
    (0..count).filter(|&k| !in_thin_layer(k)).map(|k| (planes[k].1, gap(k))).collect()
}

impl Cut {
    fn new(oriented: &Crystal, top: usize, plane: IVec3, to_given: Mat3, cut_gap: f64, tolerance: f64) -> Self {
        let spacing = oriented.basis[(2, 2)];
        let lowered = |(x, depth): (&Vec3, f64)| {
            Vec3::new(x.x - oriented.frac[top].x, x.y - oriented.frac[top].y, -depth / spacing)
        };
        let frac: Vec<Vec3> = oriented.frac.iter().zip(depths(oriented, top)).map(lowered).collect();
        let repeats = 0..((2.0 * tolerance / spacing) as i32 + 2);
        let atoms = oriented.species.iter().zip(&frac).flat_map(|(&element, x)| {
            repeats.clone().map(move |k| (element, oriented.basis * (x - Vec3::z() * f64::from(k))))
        });
        let within = |depth: f64| move |atom: &(Element, Vec3)| atom.1.z >= depth - tolerance - SAME_PLACE;
        let (layer, lower): (Vec<_>, Vec<_>) = atoms.partition(within(0.0));
        let next = lower.iter().map(|atom| atom.1.z).fold(f64::MIN, f64::max);
        let tidy = |x: f64| (x * 1e6).round() / 1e6 + 0.0;
        let termination = Termination {
            number: 0,
            plane: plane.into(),
            layer: formula(&layer),
            beneath: formula(&lower.into_iter().filter(within(next)).collect::<Vec<_>>()),
            buckling: tidy(layer.iter().map(|atom| -atom.1.z).fold(0.0, f64::max)),
            cut_gap: tidy(cut_gap),
            tried: false,
            surface_vectors: [0, 1].map(|k| to_given.column(k).map(tidy).into()),
            lattice: rows(&oriented.basis),
            species: oriented.species().into_iter().map(Into::into).collect(),
            frac: frac.into_iter().map(Into::into).collect(),
        };
        Self { termination, layer, basis: flattened(&oriented.basis), to_given }
    }

    /// The depth of each atom and how far aside it is from the outermost one: a key that tells
    /// terminations apart by what lies under them.
    fn stacking(&self) -> Vec<(i64, i64)> {
        let (lattice, images) = (Mat3::from(self.termination.lattice), Images::new(&self.basis));
        let key = |p: Vec3| (coarse(-p.z / 1e3), coarse(images.shortest(&Vec3::new(p.x, p.y, 0.0)).norm() / 1e3));
        let mut keys: Vec<_> = self.termination.frac.iter().map(|&x| key(lattice * Vec3::from(x))).collect();
        keys.sort_unstable();
        keys
    }
}
