//! Partly filled sites: a column `occupancy`, or the key of that name which ASE writes for a structure from a CIF file.

use std::collections::BTreeMap;

use super::keys::{Key, unescaped, value};
use crate::crystal::Element;
use crate::crystal::site_rules::{Share, sole_element};
use crate::error::{Error, Result};
use crate::format::text::{not_a_number, number, quoted};

pub const OCCUPANCY: &str = "occupancy";

/// Where a frame has its occupancies.
pub struct Occupancies {
    /// The column of each atom's own.
    column: Option<usize>,
    /// The column that gives each atom's kind of site.
    kinds: Option<usize>,
    /// The kinds that are not full of one element.
    partial_kinds: BTreeMap<String, Vec<Share>>,
}

impl Occupancies {
    /// `at` is the line of the `keys`.
    pub fn new(keys: &[Key], at: usize, column: Option<usize>, kinds: Option<usize>) -> Result<Self> {
        let mut partial_kinds = BTreeMap::new();
        if let Some(json) = kinds.and(value(keys, OCCUPANCY)).and_then(|text| text.strip_prefix("_JSON")) {
            let by_kind: BTreeMap<String, BTreeMap<String, f64>> = serde_json::from_str(&unescaped(json))
                .map_err(|_| Error::at(at, "occupancy should give each kind of site its elements and their shares"))?;
            let share = |(label, share): (String, f64)| match Element::from_label(&label) {
                Some(element) => Ok((element, share)),
                None => Err(Error::at(at, format!("occupancy names {}, which is not an element", quoted(&label)))),
            };
            for (kind, shares) in by_kind {
                let shares = shares.into_iter().map(share).collect::<Result<Vec<Share>>>()?;
                if !shares.is_empty() && sole_element(&shares).is_none() {
                    partial_kinds.insert(kind, shares);
                }
            }
        }
        Ok(Self { column, kinds, partial_kinds })
    }

    /// What the site of an atom holds, unless it is full of the atom's `element`. Its line `at` has these `words`.
    pub fn partial(&self, element: Element, words: &[&str], at: usize) -> Result<Option<Vec<Share>>> {
        let Some(word) = self.column.map(|column| words[column]) else {
            return Ok(self.kinds.and_then(|column| self.partial_kinds.get(words[column])).cloned());
        };
        let share = [(element, number(word).ok_or_else(|| not_a_number(at, "an occupancy", word))?)];
        Ok(sole_element(&share).is_none().then(|| share.into()))
    }
}
