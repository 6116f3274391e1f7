//! What two atoms of different sides do to each other. Energies are in bonds: an ideal one gains 1.

use itertools::iproduct;

use super::face::{DanglingBond, SurfaceAtom};
use crate::chemistry::{IonKind, can_be_anion, is_metal, radius, van_der_waals_radius};
use crate::crystal::Element;
use crate::math::Vec3;
use crate::sides::{Level, Stacked};

// The model is a heuristic. Its weights were set by the arguments in docs/interface.md, and not fitted.
/// The depth of a bond between an ion and a neutral atom.
const ION_TO_NEUTRAL: f64 = 0.8;
/// That between a cation and a metal, and between a metal's cation and silicon or its like, whose bond to an anion is twice as strong.
const CATION_TO_METAL: f64 = 0.05;
const CATION_TO_COVALENT: f64 = 0.4;
/// A metal sits on an anion at no more than this share of their covalent radii.
const METAL_ON_ANION: f64 = 1.15;
/// That is for an anion that has lost this valence, as the oxygen of MgO (001) has.
const SATURATED_VALENCE: f64 = 1.0 / 3.0;
/// Each factor of e more shortens the bond by this many Å, the usual constant of bond valences, but not below their radii.
const VALENCE_LENGTH: f64 = 0.37;
/// Two cations whose polyhedra share a face are this many bonds apart, `2 / √3` for octahedra, and at least this share of their covalent radii.
const FACE_SHARING: f64 = 1.155;
const SCREENED_CORE: f64 = 0.76;
/// A bond is gone when it is shorter or longer than its ideal length by these shares.
const WELL_INSIDE: f64 = 0.3;
const WELL_OUTSIDE: f64 = 0.45;
/// The share of a bond's depth that rests on its direction, and the power of the cosine that measures that.
const DIRECTED: f64 = 0.5;
const SHARPNESS: i32 = 4;
/// Two atoms that are pressed together by 10% cost a hundredth of this.
const REPULSION: f64 = 30.0;
/// The same within the core, which the final gap always clears.
const CORE_REPULSION: f64 = 2000.0;
/// The core is this share of the length from which a pair repels, and at least this share of the covalent radii. That
/// leaves room for one side to take all the strain.
const CORE_OF_LENGTH: f64 = 0.8;
const CORE_OF_RADII: f64 = 0.79;
/// The depth of a van der Waals pair. It binds graphite by about a thirtieth of a bond for each Å².
const DISPERSION: f64 = 0.008;
/// The well's minimum over the sum of the radii. Farther pairs pull the nearest back to that sum.
const DISPERSION_LENGTH: f64 = 1.06;
/// Opposite ions come this much nearer in it, as B and N do in their layered crystal.
const OPPOSITE_IONS: f64 = 0.93;
/// The attraction fades out between these multiples of its length. A quicker fade would itself favour some stackings.
const FADE_FROM: f64 = 1.0;
const FADE_TO: f64 = 1.8;

/// An atom's half of a van der Waals well's length, in Å.
pub fn van_der_waals_length(element: Element) -> f64 {
    DISPERSION_LENGTH * van_der_waals_radius(element)
}

/// The gain of a van der Waals pair, at a multiple of its length.
pub fn attraction(stretch: f64) -> f64 {
    let (power, faded) = (stretch.powi(-6), ((stretch - FADE_FROM) / (FADE_TO - FADE_FROM)).clamp(0.0, 1.0));
    DISPERSION * power * (2.0 - power) * (1.0 - faded * faded * (3.0 - 2.0 * faded))
}

/// The factor on the length of two atoms' van der Waals well.
pub fn closeness(a: IonKind, b: IonKind) -> f64 {
    if a.is_ion() && b.is_ion() && a != b { OPPOSITE_IONS } else { 1.0 }
}

/// The atom of the kind `wanted`, if the other is of the kind `facing`.
fn atom_facing(atoms: Stacked<&SurfaceAtom>, wanted: IonKind, facing: IonKind) -> Option<&SurfaceAtom> {
    let level = Level::BOTH.into_iter().find(|&level| atoms[level].ion == wanted && atoms[level.other()].ion == facing);
    level.map(|level| atoms[level])
}

fn depth(atoms: Stacked<&SurfaceAtom>) -> f64 {
    match atoms.map(|atom| atom.ion) {
        Stacked { lower, upper } if lower.is_like(upper) => 0.0,
        Stacked { lower, upper } if lower.is_ion() == upper.is_ion() => 1.0,
        _ if atom_facing(atoms, IonKind::Cation, IonKind::Metal).is_some() => CATION_TO_METAL,
        _ if atom_facing(atoms, IonKind::Cation, IonKind::Covalent).is_some_and(|cation| is_metal(cation.element)) => {
            CATION_TO_COVALENT
        }
        _ => ION_TO_NEUTRAL,
    }
}

/// The forces of one pair of atoms. Lengths are in Å.
pub struct PairPotential {
    /// They repel inside this.
    pub length: f64,
    /// They are never nearer than this.
    pub core: f64,
    /// They feel nothing beyond this.
    pub reach: f64,
    /// Of their bond; 0 if they make none.
    pub depth: f64,
    is_van_der_waals: bool,
    /// Whether each atom's cut bonds give a direction. A metal that faces an ion has none.
    is_directed: Stacked<bool>,
    sizes: AtomSizes,
}

/// What the two atoms' kinds say of a bond's length.
#[derive(Clone, Copy)]
struct AtomSizes {
    /// The sum of the covalent radii, in Å.
    radii: f64,
    is_covalent: bool,
    /// No bond of theirs is longer, in Å.
    longest: f64,
}

impl AtomSizes {
    fn of(atoms: Stacked<&SurfaceAtom>) -> Self {
        let radii = radius(atoms.lower.element) + radius(atoms.upper.element);
        let on_anion = |anion: &SurfaceAtom| {
            let shortening = VALENCE_LENGTH * (anion.lost_valence / SATURATED_VALENCE).ln().max(0.0);
            (METAL_ON_ANION * radii - shortening).max(radii)
        };
        // Silicon on oxygen, and a metal on diamond, make the bond of their radii.
        let is_plain = atom_facing(atoms, IonKind::Covalent, IonKind::Anion).is_some()
            || atom_facing(atoms, IonKind::Covalent, IonKind::Metal).is_some_and(|other| can_be_anion(other.element));
        let usual = if is_plain { radii } else { f64::INFINITY };
        Self {
            radii,
            is_covalent: atoms.both().iter().all(|atom| !is_metal(atom.element)),
            longest: atom_facing(atoms, IonKind::Anion, IonKind::Metal).map_or(usual, on_anion),
        }
    }

    /// The mean of two cut bonds, unless the two atoms are too large or too small for that.
    fn ideal_length(self, first: &DanglingBond, second: &DanglingBond) -> f64 {
        let length = ((first.length + second.length) / 2.0).max(self.radii * first.span.min(second.span));
        let covalent = if self.is_covalent { self.radii * first.span.max(second.span) } else { f64::INFINITY };
        length.min(covalent).min(self.longest)
    }
}

impl PairPotential {
    /// Of two faces that both lost bonds. In one crystal no pair is inside its length, so nothing repels there.
    pub fn bonding(atoms: Stacked<&SurfaceAtom>, may_bond: bool) -> Self {
        let [a, b] = atoms.both();
        let sizes = AtomSizes::of(atoms);
        let own = |atom: &SurfaceAtom| if a.ion.is_like(b.ion) { atom.clearance.like } else { atom.clearance.other };
        let length = ((own(a) + own(b)) / 2.0).max(sizes.radii * a.clearance.span.min(b.clearance.span));
        let longest = iproduct!(&a.dangling, &b.dangling).map(|(a, b)| sizes.ideal_length(a, b)).fold(0.0, f64::max);
        let depth = if may_bond && longest > 0.0 { depth(atoms) } else { 0.0 };
        // A cation that has lost no bond lies behind its anions, and another can share a face of them, as across a twin.
        let is_screened = [a.ion, b.ion] == [IonKind::Cation; 2] && a.dangling.is_empty() != b.dangling.is_empty();
        let length = match [a.ion, b.ion] {
            [IonKind::Cation, IonKind::Metal] => length.max(sizes.radii * a.clearance.metal),
            [IonKind::Metal, IonKind::Cation] => length.max(sizes.radii * b.clearance.metal),
            _ if is_screened => length.min(FACE_SHARING * (a.clearance.other + b.clearance.other) / 2.0),
            _ if depth > 0.0 => length.min(longest),
            _ => length,
        };
        let core = (CORE_OF_LENGTH * length)
            .max(least_distance(atoms, if is_screened { SCREENED_CORE } else { CORE_OF_RADII }));
        Self {
            length,
            core,
            reach: if depth > 0.0 { length.max((1.0 + WELL_OUTSIDE) * longest) } else { length }.max(core),
            depth,
            is_van_der_waals: false,
            is_directed: Stacked::from_fn(|own| atoms[own].ion != IonKind::Metal || !atoms[own.other()].ion.is_ion()),
            sizes,
        }
    }

    /// Of two faces of which one lost no bond.
    pub fn van_der_waals(atoms: Stacked<&SurfaceAtom>, scales: Stacked<f64>) -> Self {
        let radii: f64 = Level::BOTH.iter().map(|&level| scales[level] * atoms[level].radius).sum();
        let length = radii * closeness(atoms.lower.ion, atoms.upper.ion);
        let (core, reach, sizes) = (least_distance(atoms, CORE_OF_RADII), FADE_TO * length, AtomSizes::of(atoms));
        Self { length, core, reach, depth: 0.0, is_van_der_waals: true, is_directed: Stacked::default(), sizes }
    }

    /// Their energy at a distance, but for their bond.
    pub fn energy(&self, distance: f64) -> f64 {
        let pressed = |length: f64| (1.0 - distance / length).max(0.0).powi(2);
        let soft = match self.is_van_der_waals {
            true => -attraction(distance.max(self.core / 2.0) / self.length),
            false => REPULSION * pressed(self.length),
        };
        soft + CORE_REPULSION * pressed(self.core)
    }

    /// What a bond along `vector` gains, from the cut bond of each atom that it follows best.
    pub fn gain(&self, dangling: Stacked<&[DanglingBond]>, vector: &Vec3, distance: f64) -> f64 {
        let followed = |level: Level, sign: f64| {
            let cosines = dangling[level].iter().map(|bond| (sign * bond.direction.dot(vector) / distance, bond));
            cosines.fold((-1.0, &dangling[level][0]), |best, next| if next.0 > best.0 { next } else { best })
        };
        let ((below, first), (above, second)) = (followed(Level::Lower, 1.0), followed(Level::Upper, -1.0));
        let stretch = distance / self.sizes.ideal_length(first, second) - 1.0;
        let width = if stretch > 0.0 { WELL_OUTSIDE } else { WELL_INSIDE };
        let well = (1.0 - (stretch / width).powi(2)).max(0.0).powi(2);
        let following = |cosine: f64| cosine.max(0.0).powi(SHARPNESS);
        let alignment = match self.is_directed {
            Stacked { lower: false, .. } => following(above),
            Stacked { upper: false, .. } => following(below),
            _ => (following(below) + following(above)) / 2.0,
        };
        self.depth * well * (1.0 - DIRECTED + DIRECTED * alignment)
    }
}

/// This `share` of their covalent radii, unless both crystals have atoms nearer than that.
fn least_distance(atoms: Stacked<&SurfaceAtom>, share: f64) -> f64 {
    AtomSizes::of(atoms).radii * share.min(atoms.lower.clearance.span.max(atoms.upper.clearance.span))
}
