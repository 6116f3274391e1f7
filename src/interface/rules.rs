//! Which atoms of the two sides may bond. Arrays of two are substrate, then film.

use crate::crystal::{Crystal, Element};
use crate::error::{Error, Result};

const MOST_BONDS_PER_ATOM: usize = 6;

pub struct Rules {
    /// Empty where any two atoms may bond.
    pairs: Vec<[Element; 2]>,
    /// The elements of each side that take several bonds.
    several: [Vec<(Element, usize)>; 2],
}

impl Rules {
    /// Reads rules such as `Ni:Zr` and `2O:Ti`.
    pub fn parse(texts: &[String], crystals: [&Crystal; 2]) -> Result<Self> {
        let mut rules = Self { pairs: Vec::new(), several: Default::default() };
        for text in texts {
            let fault = |cause: String| Error::Options(format!("--bond {text}: {cause}"));
            let (left, right) =
                text.split_once(':').ok_or_else(|| fault("write it as substrate:film, such as Ni:Zr".into()))?;
            let mut end = |side: usize, word: &str| {
                let symbol = word.trim().trim_start_matches(|c: char| c.is_ascii_digit());
                let element =
                    Element::from_symbol(symbol).ok_or_else(|| fault(format!("`{symbol}` is not an element")))?;
                if !crystals[side].species.contains(&element) {
                    let role = ["substrate", "film"][side];
                    let order = if crystals[1 - side].species.contains(&element) {
                        "\n  the order is substrate:film"
                    } else {
                        ""
                    };
                    return Err(fault(format!("the {role}, {}, has no {element}{order}", crystals[side].formula())));
                }
                let digits = &word.trim()[..word.trim().len() - symbol.len()];
                let count = if digits.is_empty() {
                    Some(1)
                } else {
                    digits.parse().ok().filter(|n| (1..=MOST_BONDS_PER_ATOM).contains(n))
                };
                rules.several[side].push((
                    element,
                    count.ok_or_else(|| fault(format!("an atom takes 1 to {MOST_BONDS_PER_ATOM} bonds")))?,
                ));
                Ok(element)
            };
            let pair = [end(0, left)?, end(1, right)?];
            rules.pairs.push(pair);
        }
        match rules.pairs.iter().find(|pair| (0..2).all(|side| rules.bonds(side, pair[side]) > 1)) {
            Some([a, b]) => Err(Error::Options(format!(
                "--bond: both {a} and {b} take several bonds, so two atoms could bond twice\n  give a number to one side only"
            ))),
            None => Ok(rules),
        }
    }

    /// How many bonds an atom can take; 0 if no rule names it.
    pub fn bonds(&self, side: usize, element: Element) -> usize {
        let named = self.several[side].iter().filter(|(e, _)| *e == element).map(|&(_, count)| count);
        named.max().unwrap_or(self.pairs.is_empty().into())
    }

    pub fn allow(&self, pair: [Element; 2]) -> bool {
        self.pairs.is_empty() || self.pairs.contains(&pair)
    }

    /// The first rule of the family that an element belongs to. Rules that share an element compete
    /// for the same atoms, and so are solved as one assignment problem.
    pub fn family(&self, side: usize, element: Element) -> usize {
        let mut members: Vec<bool> = self.pairs.iter().map(|pair| pair[side] == element).collect();
        for _ in 0..self.pairs.len() {
            let linked = |pair: &[Element; 2]| {
                self.pairs
                    .iter()
                    .zip(&members)
                    .any(|(other, &member)| member && (other[0] == pair[0] || other[1] == pair[1]))
            };
            members = self.pairs.iter().map(linked).collect();
        }
        members.iter().position(|&member| member).unwrap_or(0)
    }

    /// What the rules can tell apart: elements, or nothing if there are no rules.
    pub fn kind(&self, element: Element) -> Option<Element> {
        (!self.pairs.is_empty()).then_some(element)
    }
}
