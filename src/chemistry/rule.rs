//! A user's own rule for the bonds between two elements.

use crate::crystal::Element;
use crate::error::{Error, Result};

/// The longest cutoff, in Å.
const LONGEST: f64 = 6.0;

/// Two elements are bonded up to a distance, and not beyond.
#[derive(Debug, Clone, Copy)]
pub struct BondRule {
    pub elements: [Element; 2],
    /// In Å.
    pub cutoff: f64,
}

impl BondRule {
    /// From such as `Si:O:2.1`.
    pub fn parse(text: &str) -> Result<Self> {
        let refuse = |cause: String| Error::Options(format!("--bond {text}: {cause}"));
        let [first, second, cutoff] = text.split(':').map(str::trim).collect::<Vec<_>>()[..] else {
            return Err(refuse("it should be two elements and a length in Å, such as Si:O:2.1".into()));
        };
        let element =
            |word: &str| Element::from_symbol(word).ok_or_else(|| refuse(format!("`{word}` is not an element")));
        let cutoff = cutoff.parse().ok().filter(|cutoff| (0.0..=LONGEST).contains(cutoff));
        Ok(Self {
            elements: [element(first)?, element(second)?],
            cutoff: cutoff.ok_or_else(|| refuse(format!("the length must be between 0 and {LONGEST} Å")))?,
        })
    }

    pub fn covers(&self, [a, b]: [Element; 2]) -> bool {
        self.elements == [a, b] || self.elements == [b, a]
    }
}
