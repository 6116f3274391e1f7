//! What bonding needs to know of each element.

use crate::crystal::Element;

/// By atomic number, in Å, from Cordero et al., Dalton Trans. (2008) 2832.
#[allow(clippy::approx_constant, reason = "they are measured")]
const RADII: [f64; 96] = [
    0.31, 0.28, 1.28, 0.96, 0.84, 0.76, 0.71, 0.66, 0.57, 0.58, 1.66, 1.41, 1.21, 1.11, 1.07, 1.05, 1.02, 1.06, 2.03,
    1.76, 1.70, 1.60, 1.53, 1.39, 1.39, 1.32, 1.26, 1.24, 1.32, 1.22, 1.22, 1.20, 1.19, 1.20, 1.20, 1.16, 2.20, 1.95,
    1.90, 1.75, 1.64, 1.54, 1.47, 1.46, 1.42, 1.39, 1.45, 1.44, 1.42, 1.39, 1.39, 1.38, 1.39, 1.40, 2.44, 2.15, 2.07,
    2.04, 2.03, 2.01, 1.99, 1.98, 1.98, 1.96, 1.94, 1.92, 1.92, 1.89, 1.90, 1.87, 1.87, 1.75, 1.70, 1.62, 1.51, 1.44,
    1.41, 1.36, 1.36, 1.32, 1.45, 1.46, 1.48, 1.40, 1.50, 1.50, 2.60, 2.21, 2.15, 2.06, 2.00, 1.96, 1.90, 1.87, 1.80,
    1.69,
];
/// For the elements beyond curium.
const OTHER_RADIUS: f64 = 1.7;

/// The non-metals, by rising electronegativity on Pauling's scale. The first three are never anions.
const NON_METALS: [&str; 16] = ["Si", "Ge", "B", "Te", "As", "P", "H", "C", "Se", "S", "I", "Br", "N", "Cl", "O", "F"];
const NEVER_ANIONS: usize = 3;
/// Their van der Waals radii, in Å, from Alvarez, Dalton Trans. (2013) 8617.
const VAN_DER_WAALS: [f64; 16] =
    [2.19, 2.29, 1.91, 1.99, 1.88, 1.9, 1.2, 1.77, 1.82, 1.89, 2.04, 1.86, 1.66, 1.82, 1.5, 1.46];
/// A metal in a surface has this much more than its covalent radius, and at most this, in Å. Graphene lies 3.3 Å
/// above the noble metals.
const METAL_VAN_DER_WAALS: (f64, f64) = (0.35, 1.9);

/// The covalent radius, in Å.
pub fn radius(element: Element) -> f64 {
    RADII.get(usize::from(element.number()) - 1).copied().unwrap_or(OTHER_RADIUS)
}

/// Of a non-metal: its place by electronegativity.
pub fn electronegativity_rank(element: Element) -> Option<usize> {
    NON_METALS.iter().position(|&symbol| symbol == element.symbol())
}

pub fn can_be_anion(element: Element) -> bool {
    electronegativity_rank(element) >= Some(NEVER_ANIONS)
}

/// In Å.
pub fn van_der_waals_radius(element: Element) -> f64 {
    let (more, most) = METAL_VAN_DER_WAALS;
    electronegativity_rank(element).map_or((radius(element) + more).min(most), |place| VAN_DER_WAALS[place])
}

/// The charge that fills a non-metal's shell.
pub fn anion_charge(element: Element) -> f64 {
    let number = i32::from(element.number());
    [2, 10, 18, 36, 54].into_iter().find(|&full| full > number).map_or(0.0, |full| f64::from(number - full))
}

/// The usual charge of a cation that has one.
pub fn cation_charge(element: Element) -> Option<f64> {
    match element.symbol() {
        "H" | "Li" | "Na" | "K" | "Rb" | "Cs" | "Ag" => Some(1.0),
        "Be" | "Mg" | "Ca" | "Sr" | "Ba" | "Zn" | "Cd" | "Pb" => Some(2.0),
        "B" | "Al" | "Ga" | "In" | "Sc" | "Y" | "La" | "Bi" => Some(3.0),
        "Si" | "Ge" | "Zr" | "Hf" => Some(4.0),
        "Ce" | "Eu" => None,
        _ => (59..=71).contains(&element.number()).then_some(3.0),
    }
}

pub fn is_metal(element: Element) -> bool {
    electronegativity_rank(element).is_none()
}

/// Whether a metal's cation fills the room that a structure leaves, and holds no framework together: the alkali metals and
/// the large alkaline earths.
pub fn is_spacer(element: Element) -> bool {
    matches!(element.symbol(), "Li" | "Na" | "K" | "Rb" | "Cs" | "Fr" | "Ca" | "Sr" | "Ba" | "Ra")
}
