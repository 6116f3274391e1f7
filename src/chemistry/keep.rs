//! A user's choice of the bonds that a mechanism must keep.

use std::fmt;

use crate::crystal::Element;
use crate::error::{Error, Result};

/// A kind of bond.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Keep {
    Between([Element; 2]),
    /// Those within molecules and molecular ions.
    Molecules,
    All,
    /// Those within the units that both ends have.
    Shared,
}

impl Keep {
    /// From `auto`, `molecules`, `all`, or such as `C:O`.
    pub fn parse(text: &str) -> Result<Self> {
        let refuse = |cause: String| Error::Options(format!("--keep {text}: {cause}"));
        let element =
            |word: &str| Element::from_symbol(word).ok_or_else(|| refuse(format!("`{word}` is not an element")));
        match text.split([':', '-', '–']).map(str::trim).collect::<Vec<_>>()[..] {
            [word] if word.eq_ignore_ascii_case("molecules") => Ok(Self::Molecules),
            [word] if word.eq_ignore_ascii_case("all") => Ok(Self::All),
            [word] if word.eq_ignore_ascii_case("auto") => Ok(Self::Shared),
            [first, second] => Ok(Self::Between([element(first)?, element(second)?])),
            _ => Err(refuse("it should be `auto`, `none`, `molecules`, `all`, or two elements such as C:O".into())),
        }
    }
}

/// As it is typed.
impl fmt::Display for Keep {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Between([a, b]) => write!(out, "{a}:{b}"),
            Self::Molecules => out.write_str("molecules"),
            Self::All => out.write_str("all"),
            Self::Shared => out.write_str("auto"),
        }
    }
}
