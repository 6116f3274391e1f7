//! Elastic constants, and the energy of a mechanism's strain.

mod constants;

use nalgebra::{Matrix6, Vector6};

use self::constants::Constants;
use crate::crystal::Reduced;
use crate::math::{Mat3, Polar, Vec3};
use crate::sides::Ends;

/// 1 GPa, in eV/Å³.
const GPA: f64 = 1.0 / 160.217_663_4;
/// The entries of a symmetric tensor, in Voigt's order.
const VOIGT: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)];
/// A matrix that the crystal's symmetry changes by more than this share of its largest entry is in another frame.
const OTHER_FRAME: f64 = 0.1;

/// A strain in Voigt's notation, which doubles the shears.
fn voigt(strain: &Mat3) -> Vector6<f64> {
    VOIGT.map(|(i, j)| if i == j { strain[(i, j)] } else { 2.0 * strain[(i, j)] }).into()
}

/// The matrix that takes a Voigt strain `ε` to `turn ε turnᵀ`.
fn turning(turn: &Mat3) -> Matrix6<f64> {
    let image = |(i, j): (usize, usize)| {
        let half = turn.column(i) * turn.column(j).transpose() / 2.0;
        voigt(&(half + half.transpose()))
    };
    Matrix6::from_columns(&VOIGT.map(image))
}

/// The mean of a stiffness over a crystal's `rotations`.
fn symmetrised(stiffness: &Matrix6<f64>, rotations: &[Mat3]) -> Matrix6<f64> {
    let images = rotations.iter().map(turning).map(|turn| turn.tr_mul(stiffness) * turn);
    images.sum::<Matrix6<f64>>() / rotations.len() as f64
}

/// The axes of published constants, as columns: z along c, and y across a and c.
fn standard_axes(crystal: &Reduced) -> Mat3 {
    let cell = crystal.conventional();
    let z = cell.column(2).normalize();
    let y = z.cross(&cell.column(0)).normalize();
    Mat3::from_columns(&[y.cross(&z), y, z])
}

/// A crystal's stiffness times its volume per atom, in eV, in its file's frame.
pub struct Stiffness(Matrix6<f64>);

impl Stiffness {
    /// From a user's constants, which are in GPa.
    pub fn parse(text: &str, crystal: &Reduced) -> Result<Self, String> {
        if crystal.thickness().is_some() {
            return Err("a sheet has no volume, and so no elastic constants in GPa".into());
        }
        let rotations = crystal.proper_rotations();
        let stiffness = match Constants::parse(text)? {
            Constants::Named(named) => {
                let axes = standard_axes(crystal);
                let standard: Vec<Mat3> = rotations.iter().map(|turn| axes.tr_mul(turn) * axes).collect();
                let to_standard = turning(&axes.transpose());
                to_standard.tr_mul(&constants::completed(&named, &standard, &crystal.group.symbol)?) * to_standard
            }
            Constants::Matrix(matrix) => {
                let even = symmetrised(&((*matrix + matrix.transpose()) / 2.0), &rotations);
                if (even - *matrix).amax() > OTHER_FRAME * matrix.amax() {
                    let way_out = "give it in the structure file's frame, in the order xx yy zz yz zx xy";
                    return Err(format!("the matrix lacks the symmetry of {}\n  {way_out}", crystal.group.symbol));
                }
                even
            }
        };
        if stiffness.cholesky().is_none() {
            return Err("with these constants some strain costs no energy, so the crystal is unstable\n  \
                        give those of the other phase alone"
                .into());
        }
        Ok(Self(stiffness * GPA * crystal.cell.volume_per_atom()))
    }

    /// The energy of stretching the crystal along the columns of `axes`, in eV per atom.
    fn energy(&self, axes: &Mat3, stretches: [f64; 3]) -> f64 {
        let strain = voigt(&(axes * Mat3::from_diagonal(&Vec3::from(stretches).add_scalar(-1.0)) * axes.transpose()));
        strain.dot(&(self.0 * strain)) / 2.0
    }
}

/// The energy of a deformation, in eV per atom, unless neither crystal has constants. Two crystals meet halfway, and
/// one alone goes all the way.
pub fn elastic_energy(stiffnesses: &Ends<Option<Stiffness>>, polar: &Polar) -> Option<f64> {
    let Ends { initial, last } = stiffnesses;
    let share = if initial.is_some() && last.is_some() { 0.5 } else { 1.0 };
    let forward = initial.as_ref().map(|one| one.energy(&polar.axes, polar.stretches.map(|s| s.powf(share))));
    let back =
        last.as_ref().map(|one| one.energy(&(polar.rotation * polar.axes), polar.stretches.map(|s| s.powf(-share))));
    forward.into_iter().chain(back).reduce(|a, b| a + b)
}
