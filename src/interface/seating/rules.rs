//! Which atoms of the two sides may bond.

use itertools::Itertools;

use crate::crystal::{Crystal, Element};
use crate::error::{Error, Result};
use crate::sides::{Side, Sides};

const MOST_BONDS_PER_ATOM: usize = 6;

/// Each rule has an element of each side, with the number of bonds that one of its atoms takes. With no rule, any two
/// atoms may bond.
pub struct BondingRules(Vec<Sides<(Element, usize)>>);

/// One half of a rule, such as `2O`.
fn parse_end(word: &str, side: Side, crystals: Sides<&Crystal>) -> std::result::Result<(Element, usize), String> {
    let symbol = word.trim_start_matches(|c: char| c.is_ascii_digit());
    let element = Element::from_symbol(symbol).ok_or_else(|| format!("`{symbol}` is not an element"))?;
    if !crystals[side].species.contains(&element) {
        let is_swapped = crystals[side.other()].species.contains(&element);
        let order = if is_swapped { "\n  the order is substrate:film" } else { "" };
        return Err(format!("the {}, {}, has no {element}{order}", side.name(), crystals[side].formula()));
    }
    match if symbol == word { Ok(1) } else { word[..word.len() - symbol.len()].parse() } {
        Ok(count @ 1..=MOST_BONDS_PER_ATOM) => Ok((element, count)),
        _ => Err(format!("an atom takes 1 to {MOST_BONDS_PER_ATOM} bonds")),
    }
}

impl BondingRules {
    /// Reads rules such as `Ni:Zr` and `2O:Ti`.
    pub fn parse(texts: &[String], crystals: Sides<&Crystal>) -> Result<Self> {
        let parse_rule = |text: &str| {
            let (substrate, film) = text.split_once(':').ok_or("write it as substrate:film, such as Ni:Zr")?;
            Sides::from_fn(|side| parse_end(Sides { substrate, film }[side].trim(), side, crystals)).transpose()
        };
        let named = |text: &String| parse_rule(text).map_err(|cause| Error::Options(format!("--bond {text}: {cause}")));
        let rules = Self(texts.iter().map(named).try_collect()?);
        let doubled = rules.pairs().find(|pair| Side::BOTH.iter().all(|&side| rules.bonds(side, pair[side]) > 1));
        match doubled.map(Sides::both) {
            Some([a, b]) => Err(Error::Options(format!(
                "--bond: both {a} and {b} take several bonds, so two atoms could bond twice\n  give a number to one side only"
            ))),
            None => Ok(rules),
        }
    }

    fn pairs(&self) -> impl Iterator<Item = Sides<Element>> {
        self.0.iter().map(|rule| rule.map(|(element, _)| element))
    }

    /// How many bonds an atom can take; 0 if no rule names it.
    pub fn bonds(&self, side: Side, element: Element) -> usize {
        let named = self.0.iter().map(|rule| rule[side]).filter(|&(other, _)| other == element);
        named.map(|(_, count)| count).max().unwrap_or(self.0.is_empty().into())
    }

    pub fn allow(&self, pair: Sides<Element>) -> bool {
        self.0.is_empty() || self.pairs().contains(&pair)
    }

    /// The first rule of the group that an element belongs to. Rules that share an element compete
    /// for the same atoms, and so are solved as one assignment problem.
    pub fn rule_group(&self, side: Side, element: Element) -> usize {
        let mut members = self.pairs().filter(|pair| pair[side] == element).collect_vec();
        for _ in &self.0 {
            let shares = |a: &Sides<Element>| members.iter().any(|b| a.substrate == b.substrate || a.film == b.film);
            members = self.pairs().filter(shares).collect();
        }
        self.pairs().position(|pair| members.contains(&pair)).unwrap_or(0)
    }

    /// What the rules can tell apart: elements, or nothing if there are no rules.
    pub fn kind(&self, element: Element) -> Option<Element> {
        (!self.0.is_empty()).then_some(element)
    }
}
