//! A match as a slab, ready for a calculation.

use serde::{Deserialize, Serialize};

use super::result::{Interface, Match};
use super::surface::Termination;
use crate::crystal::lattice::upright;
use crate::crystal::sublattice::cosets;
use crate::crystal::{Crystal, Element, MAX_ATOMS};
use crate::error::{Error, Result, check_range};
use crate::math::{IMat3, Mat3, Vec3, det, inverse, real};

/// By default each half is at least this thick, in Å.
const DEFAULT_THICKNESS: f64 = 10.0;
const DEFAULT_VACUUM: f64 = 15.0;

/// Which side of a slab is strained in the plane.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Strained {
    /// The film
    #[default]
    Film,
    /// The substrate
    Substrate,
    /// Each takes half
    Both,
}

/// The options of [`Interface::slab`].
#[derive(Debug, Clone, Serialize, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
#[command(next_help_heading = "Slabs", about = None, long_about = None)]
#[non_exhaustive]
pub struct SlabOptions {
    /// Repeats of each bulk along the normal, or substrate,film [default: enough for 10 Å]
    #[arg(long, value_name = "N[,N]", value_delimiter = ',')]
    pub layers: Vec<usize>,
    /// Empty space between a slab and its image, in Å; never less than the gap
    #[arg(long, value_name = "Å", default_value_t = DEFAULT_VACUUM)]
    pub vacuum: f64,
    /// Which side takes the strain
    #[arg(long, value_enum, default_value_t)]
    pub strained: Strained,
}

impl Default for SlabOptions {
    fn default() -> Self {
        Self { layers: Vec::new(), vacuum: DEFAULT_VACUUM, strained: Strained::Film }
    }
}

impl SlabOptions {
    /// Checks the options, so that a mistake can be reported before a search rather than after.
    ///
    /// # Errors
    /// An option out of range.
    pub fn check(&self) -> Result<()> {
        if self.layers.len() > 2 {
            return Err(Error::Options("--layers takes one number, or two: substrate,film".into()));
        }
        self.layers.iter().try_for_each(|&layers| check_range("--layers", layers, 1..=1000))?;
        check_range("--vacuum", self.vacuum, 0.0..=1000.0)
    }
}

/// One side: its cell in the plane, and its atoms as fractions of that cell and depths in Å.
fn half(
    termination: &Termination,
    [first, second]: [[i64; 2]; 2],
    layers: Option<usize>,
) -> Option<(Mat3, Vec<(Element, Vec3)>)> {
    let lattice = Mat3::from(termination.lattice);
    let matrix = IMat3::from([[first[0], first[1], 0], [second[0], second[1], 0], [0, 0, 1]]);
    let layers = layers.unwrap_or((DEFAULT_THICKNESS / lattice[(2, 2)]).ceil() as usize);
    let count = (matrix.iter().all(|x| x.unsigned_abs() < 1 << 20).then(|| det(&matrix).unsigned_abs())? as usize)
        .checked_mul(layers)?;
    if !(1..=MAX_ATOMS / 2).contains(&count.checked_mul(termination.frac.len())?) {
        return None;
    }
    let mut cell = lattice * real(&matrix);
    cell.set_column(2, &Vec3::z());
    let dual = inverse(&cell);
    let mut atoms = Vec::new();
    for (symbol, &frac) in termination.species.iter().zip(&termination.frac) {
        let element = Element::from_symbol(symbol)?;
        let offsets = (0..layers).flat_map(|depth| cosets(&matrix).map(move |n| real(&n) - Vec3::z() * depth as f64));
        atoms.extend(offsets.map(|offset| (element, dual * lattice * (Vec3::from(frac) + offset))));
    }
    Some((cell, atoms))
}

impl Interface {
    /// A slab of one of this result's matches: the substrate below, the film above, vacuum around.
    /// Distances along the normal are those of the bulks.
    ///
    /// # Errors
    /// An option out of range, or a slab of more than two million atoms.
    pub fn slab(&self, chosen: &Match, options: &SlabOptions) -> Result<Crystal> {
        options.check()?;
        let side = |terminations: &[Termination], side: usize, matrix, layers: Option<&usize>| {
            let termination = terminations.get(chosen.terminations.first()?[side].checked_sub(1)?)?;
            half(termination, matrix, layers.copied())
        };
        let substrate = side(&self.substrate_terminations, 0, chosen.substrate_supercell, options.layers.first());
        let film = side(&self.film_terminations, 1, chosen.film_supercell, options.layers.last());
        let ((below, mut atoms), (above, film)) = substrate.zip(film).ok_or_else(|| {
            Error::Options(format!(
                "match {} makes no slab: it is not of this result, or would pass {MAX_ATOMS} atoms",
                chosen.number
            ))
        })?;
        let [below, above] = [below, above].map(|cell| upright(&cell));
        let shift = inverse(&below) * Vec3::new(chosen.lateral_shift[0], chosen.lateral_shift[1], 0.0);
        atoms.extend(
            film.into_iter().map(|(element, p)| (element, Vec3::new(p.x + shift.x, p.y + shift.y, chosen.gap - p.z))),
        );

        let (bottom, top) =
            atoms.iter().fold((0.0, 0.0), |(low, high): (f64, f64), atom| (low.min(atom.1.z), high.max(atom.1.z)));
        let vacuum = options.vacuum.max(chosen.gap);
        let mut basis = match options.strained {
            Strained::Film => below,
            Strained::Substrate => above,
            Strained::Both => (below + above) / 2.0,
        };
        basis.set_column(2, &(Vec3::z() * (top - bottom + vacuum)));
        // VASP wants each element in one run. The sort is stable, so the substrate's atoms stay first in it.
        let order: Vec<Element> =
            atoms.iter().map(|atom| atom.0).collect::<Vec<_>>().chunk_by(|a, b| a == b).map(|run| run[0]).collect();
        atoms.sort_by_key(|atom| order.iter().position(|&element| element == atom.0));
        let inside = |x: f64| (x + 1e-9).rem_euclid(1.0) - 1e-9;
        let frac = atoms
            .iter()
            .map(|(_, p)| Vec3::new(inside(p.x), inside(p.y), (p.z - bottom + vacuum / 2.0) / basis[(2, 2)]))
            .collect();
        let name = format!(
            "{} on {}, match {}: {}",
            self.film.formula,
            self.substrate.formula,
            chosen.number,
            chosen.orientation.replace('∥', "||")
        );
        Ok(Crystal::unchecked(basis, atoms.iter().map(|atom| atom.0).collect(), frac).with_name(name))
    }
}
