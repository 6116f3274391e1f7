//! The lattice of a face, and a cell that two such lattices share.

use std::f64::consts::TAU;

use itertools::{Itertools, iproduct};

use crate::correspondence::{Correspondence, Equivalence};
use crate::interface::planar::{bearing, disc, folded, holohedry, reduction, reverse, split, strain};
use crate::interface::surface::Cut;
use crate::math::{IMat3, IVec3, Mat3, Vec3, coarse, det, inverse, lcm, real};
use crate::sides::{Level, Roles, Stacked};

/// Lengths and strains that agree to this are equal. The crystals' symmetry is exact.
pub const EXACT: f64 = 1e-6;

/// Seen from above, so the upper face's is left-handed. Rotations and mirrors are in its own coordinates.
pub struct SurfaceNet {
    pub basis: Mat3,
    /// The atoms of the surface layer in one cell.
    pub sites: usize,
    /// The symmetry of the lattice alone, of the crystal's orientation, and of its terminations.
    pub holohedry: Vec<IMat3>,
    pub rotations: Vec<IMat3>,
    pub surface_rotations: Vec<IMat3>,
    /// Twists are measured from this: the shortest vector that has the greatest indices in the file's cell.
    pub reference: IVec3,
    /// The bearings of the conventional cell's axes that lie in the plane.
    axes: Vec<f64>,
    /// From the file's indices of a direction in the plane to its own.
    from_given: Mat3,
}

impl SurfaceNet {
    pub fn new(cut: &Cut, level: Level) -> Self {
        let shortest = disc(&cut.basis, &Vec3::zeros(), cut.basis.column(0).norm() + EXACT).into_iter();
        let indices = |index: &IVec3| <[i64; 3]>::from((cut.given_indices * real(index)).map(coarse));
        let mut given = cut.given_indices;
        given.set_column(2, &given.column(0).cross(&given.column(1)));
        let from_above = if level == Level::Upper { real(&reverse()) } else { Mat3::identity() };
        let axes = cut.oriented.grain.conventional.column_iter().filter(|axis| axis.z.abs() < EXACT);
        Self {
            basis: from_above * cut.basis,
            axes: axes.map(|axis| bearing(&(from_above * axis))).collect(),
            sites: cut.layer.len(),
            holohedry: holohedry(&cut.basis),
            rotations: cut.oriented.rotations.clone(),
            surface_rotations: cut.oriented.surface_rotations.clone(),
            reference: shortest.map(|(index, _)| index).max_by_key(indices).unwrap_or_else(IVec3::x),
            from_given: inverse(&given),
        }
    }

    pub fn area(&self) -> f64 {
        self.basis.determinant().abs()
    }

    pub fn vector(&self, index: &IVec3) -> Vec3 {
        self.basis * real(index)
    }

    /// How many rotations keep the lattice: 2, 4 or 6.
    pub fn order(&self) -> usize {
        self.holohedry.iter().filter(|turn| det(turn) > 0).count()
    }

    /// The least of those, anticlockwise.
    pub fn least_turn(&self) -> IMat3 {
        let angle = |turn: &IMat3| split(&(self.basis * real(turn) * inverse(&self.basis))).0;
        let miss = |turn: &&IMat3| coarse(folded(angle(turn) - TAU / self.order() as f64, TAU).abs());
        self.holohedry.iter().filter(|turn| det(turn) > 0).min_by_key(miss).copied().unwrap_or_else(IMat3::identity)
    }

    /// The bearings of its mirror lines.
    fn mirrors(&self) -> Vec<f64> {
        let mirrors = self.holohedry.iter().filter(|turn| det(turn) < 0);
        mirrors.map(|mirror| bearing(&(self.basis * real(mirror) * inverse(&self.basis) * Vec3::x())) / 2.0).collect()
    }

    /// The bearings of its close-packed rows, its mirror lines and the crystal's axes.
    fn rows(&self) -> Vec<f64> {
        let [a, b] = [IVec3::x(), IVec3::y()].map(|index| self.vector(&index));
        let diagonal = if a.dot(&b) > 0.0 { a - b } else { a + b };
        let dense = [a, b].into_iter().chain((a.dot(&b).abs() > EXACT).then_some(diagonal));
        dense.map(|vector| bearing(&vector)).chain(self.mirrors()).chain(self.axes.iter().copied()).collect()
    }
}

/// The nets of the lower and the upper face.
pub struct NetPair {
    pub sides: Stacked<SurfaceNet>,
    /// The distinct rotations of the upper net that make a row of each parallel, in radians.
    pub alignments: Vec<f64>,
    /// Each net's rows, as unit vectors.
    rows: Stacked<Vec<Vec3>>,
    /// Rotations repeat with this period, and are symmetric about this one if both nets have mirrors.
    period: f64,
    mirror: Option<f64>,
}

/// A supercell of each net, and how the upper one must deform to fit the lower.
#[derive(Clone, Copy)]
pub struct CoincidenceCell {
    pub supercells: Stacked<IMat3>,
    /// The mean squared length of its vectors, in Å². A long strip is as large as a wide cell.
    pub size: f64,
    /// The larger side's, in Å².
    pub area: f64,
    /// In radians.
    pub angle: f64,
    /// Ascending.
    pub stretches: [f64; 2],
    /// `√mean (ln stretch)²`.
    pub strain: f64,
}

impl CoincidenceCell {
    pub fn correspondence(&self) -> Correspondence {
        Correspondence::between(&self.supercells.upper, &self.supercells.lower)
    }

    /// The surface cells of each side that it holds.
    pub fn copies(&self) -> Stacked<usize> {
        self.supercells.map(|supercell| det(&supercell).unsigned_abs() as usize)
    }

    pub fn is_one_to_one(&self) -> bool {
        self.copies() == Stacked { lower: 1, upper: 1 }
    }

    pub fn is_primitive(&self) -> bool {
        self.correspondence().index() as usize == self.copies().upper
    }

    /// The most by which a length differs between the sides, as a share of the shorter.
    pub fn mismatch(&self) -> f64 {
        self.stretches[1].max(self.stretches[0].recip()) - 1.0
    }

    /// Whether all directions are stretched alike.
    pub fn is_uniform(&self) -> bool {
        self.stretches[1] - self.stretches[0] < EXACT
    }
}

impl NetPair {
    pub fn new(cuts: Stacked<&Cut>) -> Self {
        let sides = Stacked::from_fn(|level| SurfaceNet::new(cuts[level], level));
        let period = TAU / lcm(sides.lower.order(), sides.upper.order()) as f64;
        let mirror =
            sides.lower.mirrors().first().zip(sides.upper.mirrors().first()).map(|(lower, upper)| lower - upper);
        let rows = sides.each_ref().map(SurfaceNet::rows);
        let along = rows.each_ref().map(|rows| rows.iter().map(|row| Vec3::new(row.cos(), row.sin(), 0.0)).collect());
        let mut nets = Self { sides, alignments: Vec::new(), rows: along, period, mirror };
        for angle in iproduct!(&rows.lower, &rows.upper).map(|(lower, upper)| lower - upper) {
            if nets.nearest_alignment(angle).is_none_or(|(_, miss)| miss > EXACT) {
                nets.alignments.push(angle);
            }
        }
        nets
    }

    /// Its number, and how far it is from a rotation or from a symmetric copy of that, in radians.
    pub fn nearest_alignment(&self, angle: f64) -> Option<(usize, f64)> {
        let image = self.mirror.map_or(angle, |mirror| 2.0 * mirror - angle);
        let miss =
            |aligned: &f64| folded(angle - aligned, self.period).abs().min(folded(image - aligned, self.period).abs());
        self.alignments.iter().map(miss).enumerate().min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The number of the alignment whose two rows a cell makes parallel, if it does. A cell with shear has to turn a little for that.
    pub fn aligned_by_rows(&self, cell: &CoincidenceCell) -> Option<usize> {
        let deformation = self.deformation(&cell.supercells);
        let is_row = |image: &Vec3| self.rows.lower.iter().any(|row| row.cross(image).z.abs() < EXACT);
        let (row, image) =
            self.rows.upper.iter().map(|row| (row, deformation * row)).find(|(_, image)| is_row(image))?;
        self.nearest_alignment(bearing(&image) - bearing(row)).map(|(number, _)| number)
    }

    /// A direction in each plane, from its indices in the file's cell.
    pub fn directions(&self, given: Stacked<Vec3>) -> Stacked<Vec3> {
        self.sides.each_ref().zip(given).map(|(net, given)| net.basis * net.from_given * given)
    }

    /// Whether both are square, or both hexagonal.
    pub fn are_similar(&self) -> bool {
        self.sides.lower.order() > 2 && self.sides.lower.order() == self.sides.upper.order()
    }

    pub fn are_equal(&self) -> bool {
        self.are_similar() && (self.sides.lower.area() / self.sides.upper.area() - 1.0).abs() < EXACT
    }

    pub fn larger_area(&self) -> f64 {
        self.sides.lower.area().max(self.sides.upper.area())
    }

    /// The size of the smallest cell that there could be.
    pub fn least_size(&self) -> f64 {
        size_of(&self.sides.lower.basis).max(size_of(&self.sides.upper.basis))
    }

    /// Takes the upper net's vectors to the lower one's.
    pub fn deformation(&self, supercells: &Stacked<IMat3>) -> Mat3 {
        self.sides.lower.basis * real(&supercells.lower) * inverse(&(self.sides.upper.basis * real(&supercells.upper)))
    }

    /// The supercells must be reduced, and right-handed as seen from above.
    pub fn cell(&self, supercells: Stacked<IMat3>) -> CoincidenceCell {
        let Stacked { lower, upper } = Stacked::from_fn(|level| self.sides[level].basis * real(&supercells[level]));
        let (angle, stretches) = split(&(lower * inverse(&upper)));
        let (size, area) = ((size_of(&lower) * size_of(&upper)).sqrt(), lower.determinant().max(upper.determinant()));
        CoincidenceCell { supercells, size, area, angle, stretches, strain: strain(stretches) }
    }

    /// The same for any two bases of the supercells.
    pub fn reduced_cell(&self, supercells: Stacked<IMat3>) -> CoincidenceCell {
        let handed = if det(&supercells.lower) > 0 { IMat3::identity() } else { reverse() };
        let change = handed * reduction(&(self.sides.lower.basis * real(&(supercells.lower * handed))));
        self.cell(supercells.map(|supercell| supercell * change))
    }

    /// Under which two cells are one.
    pub fn equivalence(&self, group: impl Fn(&SurfaceNet) -> &Vec<IMat3>) -> Equivalence {
        Equivalence::new(Roles { mapping: group(&self.sides.upper).clone(), mapped: group(&self.sides.lower).clone() })
    }

    /// The pairs of `group`'s members that move both nets and mirror both or neither. The identity is first.
    fn moves(&self, group: impl Fn(&SurfaceNet) -> &Vec<IMat3>) -> Vec<Stacked<IMat3>> {
        let pairs = iproduct!(group(&self.sides.lower), group(&self.sides.upper));
        let alike =
            pairs.filter(|(lower, upper)| det(lower) == det(upper)).map(|(&lower, &upper)| Stacked { lower, upper });
        std::iter::once(Stacked::from_fn(|_| IMat3::identity())).chain(alike).collect()
    }

    /// All the images of a cell under `group`. Itself is first.
    pub fn images(&self, cell: &CoincidenceCell, group: impl Fn(&SurfaceNet) -> &Vec<IMat3>) -> Vec<CoincidenceCell> {
        let moved = |turns: Stacked<IMat3>| {
            let handed = if det(&turns.lower) > 0 { IMat3::identity() } else { reverse() };
            self.cell(turns.zip(cell.supercells).map(|(turn, supercell)| turn * supercell * handed))
        };
        self.moves(group).into_iter().map(moved).collect()
    }

    /// The images of a cell under `group` that the terminations tell apart, such as a twin. The least twisted is first.
    pub fn variants(&self, cell: &CoincidenceCell, group: impl Fn(&SurfaceNet) -> &Vec<IMat3>) -> Vec<CoincidenceCell> {
        let equivalence = self.equivalence(|net| &net.surface_rotations);
        let distinct =
            self.images(cell, group).into_iter().unique_by(|one| equivalence.canonical(&one.correspondence()));
        distinct.sorted_by_cached_key(|variant| coarse(self.twist(variant.angle))).collect()
    }

    /// The rotation of the upper net at which the twist is 0.
    pub fn untwisted(&self) -> f64 {
        let Stacked { lower, upper } = self.sides.each_ref().map(|net| bearing(&net.vector(&net.reference)));
        lower - upper
    }

    /// The least twist that the crystals' symmetry makes of a rotation, in radians.
    pub fn twist(&self, angle: f64) -> f64 {
        let twist = |turns: Stacked<IMat3>| {
            let Stacked { lower, upper } =
                self.sides.each_ref().zip(turns).map(|(net, turn)| net.vector(&(turn * net.reference)));
            folded(bearing(&upper) + angle - bearing(&lower), TAU).abs()
        };
        self.moves(|net| &net.rotations).into_iter().map(twist).fold(f64::MAX, f64::min)
    }
}

fn size_of(basis: &Mat3) -> f64 {
    (basis.column(0).norm_squared() + basis.column(1).norm_squared()) / 2.0
}
