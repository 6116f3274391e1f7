//! Noise: a crystal that lies just beyond `--symprec` from a more symmetric one.

use super::primitive::primitive;
use super::reduced::MAX_SYMPREC;
use super::{Crystal, Reduced, SpaceGroup};

/// The looser tolerances that are tried, in multiples of the user's.
const LOOSER: [f64; 3] = [5.0, 10.0, 15.0];
/// A crystal with more rotations than this was not left by chance in its group. For it, a distortion of more than this many
/// tolerances is taken to be real, as that of a ferroelectric is.
const CHANCE_ROTATIONS: usize = 2;
const REAL_DISTORTION: f64 = 5.0;

/// What a looser tolerance makes of a crystal.
pub struct Noise {
    symprec: f64,
    group: SpaceGroup,
    primitive_atoms: usize,
    /// The most that an atom or a lattice vector lies from that symmetry, in Å.
    pub amplitude: f64,
}

impl Reduced {
    /// The symmetry operations for each atom.
    fn symmetry_density(&self) -> f64 {
        self.operations.len() as f64 / self.cell.len() as f64
    }

    /// Whether a looser tolerance folds its cell. That is cheap, and few cells pass.
    pub fn folds_when_looser(&self) -> bool {
        primitive(&self.cell, (REAL_DISTORTION * self.symprec).min(MAX_SYMPREC)).len() < self.cell.len()
    }

    /// The most symmetric form that a looser tolerance gives the crystal as it was `given`, at the least tolerance that does.
    pub fn noise(&self, given: &Crystal) -> Option<Noise> {
        let tries_all = self.operations.len() <= CHANCE_ROTATIONS || self.folds_when_looser();
        let factors = LOOSER.into_iter().filter(|&factor| tries_all || factor <= REAL_DISTORTION);
        let mut forms = factors.map(|factor| Self::new(given, (factor * self.symprec).min(MAX_SYMPREC)));
        let loosest = forms.next_back().filter(|loosest| loosest.symmetry_density() > self.symmetry_density())?;
        // A looser tolerance need not give more: the noise can make it take a false operation for a true one.
        let more_symmetric =
            |best: Self, next: Self| if next.symmetry_density() > best.symmetry_density() { next } else { best };
        let form = forms.chain([loosest]).reduce(more_symmetric)?;
        Some(Noise {
            symprec: form.symprec,
            primitive_atoms: form.cell.len(),
            amplitude: form.largest_move,
            group: form.group,
        })
    }

    /// Advice on a looser tolerance, if one gives a smaller cell or a higher symmetry.
    pub(super) fn looser_hint(&self, given: &Crystal) -> Option<String> {
        let Noise { symprec, group, primitive_atoms, .. } = self.noise(given)?;
        let (symprec, atoms) = (symprec as f32, self.cell.len());
        Some(match primitive_atoms < atoms {
            true => format!("--symprec {symprec} would reduce its cell from {atoms} to {primitive_atoms} atoms"),
            false => {
                format!("--symprec {symprec} would raise its symmetry from {} to {}", self.group.symbol, group.symbol)
            }
        })
    }
}
