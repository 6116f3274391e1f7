//! The paper's six transformations, for the benchmarks.

use crate::crystal::Crystal;
use crate::error::Result;
use crate::format::{Parser, parse_with};
use crate::transform::TransformOptions;

/// One of the paper's transformations, at its sizes.
pub struct PaperCase {
    /// Such as `Fe`.
    pub name: &'static str,
    texts: [&'static str; 2],
    sizes: [usize; 3],
}

macro_rules! case {
    ($name:literal, $initial:literal, $last:literal, $sizes:expr) => {
        PaperCase {
            name: $name,
            texts: [
                include_str!(concat!("../assets/", $initial, ".vasp")),
                include_str!(concat!("../assets/", $last, ".vasp")),
            ],
            sizes: $sizes,
        }
    };
}

/// The six.
pub const CASES: [PaperCase; 6] = [
    case!("Fe", "Fe_fcc", "Fe_bcc", [180, 600, 1000]),
    case!("Ti", "Ti_hcp", "Ti_bcc", [180, 600, 1000]),
    case!("CsCl", "CsCl_rocksalt", "CsCl_cscl", [180, 600, 1000]),
    case!("SiC", "SiC_rocksalt", "SiC_zincblende", [180, 600, 1000]),
    case!("ZnO", "ZnO_rocksalt", "ZnO_wurtzite", [600, 2000, 2000]),
    case!("graphite", "C_graphite", "C_diamond", [160, 1600, 3000]),
];

impl PaperCase {
    /// The initial and the final crystal.
    pub fn crystals(&self) -> Result<[Crystal; 2]> {
        let [initial, last] = self.texts.map(|text| parse_with(Parser::Poscar, text.as_bytes()).swap_remove(0));
        Ok([initial?, last?])
    }

    /// The search alone, with the paper's sections and number of starts.
    pub fn options(&self) -> TransformOptions {
        self.scaled(1)
    }

    /// The same with sections of `scale` times as many atoms.
    pub fn scaled(&self, scale: usize) -> TransformOptions {
        let [atoms, mapped_atoms, starts] = self.sizes;
        let mut options = TransformOptions { exhaustive: Some(0), ..TransformOptions::default() };
        [options.search.atoms, options.search.mapped_atoms, options.search.starts] =
            [atoms * scale, mapped_atoms * scale, starts].map(Some);
        options
    }
}
