//! The syntax of CIF: blocks of tags, each with one value or with a loop's column of them.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use super::tokens::Tokens;
pub use super::tokens::Value;
use crate::crystal::MAX_ATOMS;
use crate::error::{Error, Result};
use crate::format::text::quoted;

/// How the tags start that say something of the structure. No other is kept, so reflections take no memory.
const KEPT: [&str; 5] = ["_cell_", "_atom_site_", "_symmetry_", "_space_group_", "_chemical_formula_"];
/// The most values that one block keeps: eight for each of the most atoms. A tag counts as much as an atom.
const VALUES_OF_ATOM: usize = 8;
const MOST_VALUES: usize = VALUES_OF_ATOM * (MAX_ATOMS + 1000);
/// The most tags in one loop.
const WIDEST_LOOP: usize = 10_000;
/// No operator has more bytes.
const LONGEST_OPERATOR: usize = 100;

pub struct DataBlock<'a> {
    pub name: &'a str,
    pub line: usize,
    /// By tag, in lower case and with `_` for `.`.
    columns: HashMap<String, Vec<Value<'a>>>,
    /// Whether it has any tag at all, kept or not.
    pub has_tags: bool,
    kept_values: usize,
}

impl<'a> DataBlock<'a> {
    fn new(name: &'a str, line: usize) -> Self {
        Self { name, line, columns: HashMap::new(), has_tags: false, kept_values: 0 }
    }

    pub fn column(&self, tag: &str) -> Option<&[Value<'a>]> {
        self.columns.get(tag).map(Vec::as_slice)
    }

    pub fn tags(&self) -> impl Iterator<Item = &str> {
        self.columns.keys().map(String::as_str)
    }

    /// The first value given under any of `tags`.
    pub fn item(&self, tags: &[&str]) -> Option<Value<'a>> {
        tags.iter().filter_map(|tag| self.column(tag)?.first().copied()).find(Value::is_given)
    }

    pub fn number(&self, tag: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        let Some(value) = self.item(&[tag]) else { return Ok(None) };
        let number = value.number(tag)?;
        if range.contains(&number) {
            Ok(Some(number))
        } else {
            Err(Error::at(value.line, format!("{tag} cannot be {number}")))
        }
    }

    fn insert(&mut self, tag: &Value, values: Vec<Value<'a>>) -> Result<()> {
        self.has_tags = true;
        let Some(key) = kept_key(tag) else { return Ok(()) };
        self.count(VALUES_OF_ATOM, tag.line)?;
        let matters =
            ["_cell_length", "_cell_angle", "_atom_site_fract", "_symmetry_equiv_pos_as", "_space_group_symop_op"]
                .iter()
                .any(|head| key.starts_with(head));
        let differs = |old: &Vec<Value>| old.iter().map(|v| v.text).ne(values.iter().map(|v| v.text));
        if matters && self.columns.get(&key).is_some_and(differs) {
            let cause = format!("{} is given twice in one data block, with different values", quoted(tag.text));
            return Err(Error::at(tag.line, cause));
        }
        self.columns.entry(key).or_insert(values);
        Ok(())
    }

    fn count(&mut self, values: usize, line: usize) -> Result<()> {
        self.kept_values += values;
        let cause =
            || format!("the data block has more than the limit of {MOST_VALUES} values of sites, cell and symmetry");
        if self.kept_values > MOST_VALUES { Err(Error::at(line, cause())) } else { Ok(()) }
    }

    /// A symbol, an operator or a formula may lack its quotes. A number may not be followed by another.
    fn read_item(&mut self, tag: &Value, tokens: &mut Tokens<'a>) -> Result<()> {
        let may_have_spaces = ["_symmetry", "_space_group", "_chemical"].iter().any(|head| tag.starts_with(head));
        let (value, mut count) = (tokens.value(|_, _| may_have_spaces)?, 1);
        while tokens.take_if(Value::is_value)?.is_some() {
            count += 1;
        }
        if count > 1 && is_structural(tag) {
            let cause = format!("{} has {count} values\n  a value with spaces needs quotes", quoted(tag.text));
            return Err(Error::at(tag.line, cause));
        }
        self.insert(tag, value.into_iter().collect())
    }

    /// The loop that starts on `line`.
    fn read_loop(&mut self, line: usize, tokens: &mut Tokens<'a>) -> Result<()> {
        let mut tags = Vec::new();
        while let Some(tag) = tokens.take_if(|token| token.starts_with("_"))? {
            if tags.len() == WIDEST_LOOP {
                return Err(Error::at(line, format!("the loop has more than the limit of {WIDEST_LOOP} tags")));
            }
            tags.push(tag);
        }
        let mut columns: Vec<Option<Vec<Value>>> = tags.iter().map(|tag| kept_key(tag).map(|_| Vec::new())).collect();
        let are_operators: Vec<bool> =
            tags.iter().map(|tag| kept_key(tag).is_some_and(|key| key.ends_with("_xyz"))).collect();
        // The line that is being read, its values so far, and the first line that is no whole row.
        let (mut row, mut odd_line, mut column) = ((0, tags.len()), None, 0);
        while !tags.is_empty()
            && let Some(value) = tokens.value(|so_far, next| are_operators[column] && operator_goes_on(so_far, next))?
        {
            if value.line != row.0 {
                (odd_line, row) = (odd_line.or((row.1 != tags.len()).then_some(row.0)), (value.line, 0));
            }
            if let Some(values) = &mut columns[column] {
                self.count(1, value.line)?;
                values.push(value);
            }
            (row.1, column) = (row.1 + 1, (column + 1) % tags.len());
        }
        if column > 0 && tags.iter().any(is_structural) {
            let cause = format!("a row of the loop on line {line} does not have its {} values", tags.len());
            return Err(Error::at(odd_line.unwrap_or(row.0), cause));
        }
        tags.iter().zip(columns).try_for_each(|(tag, values)| self.insert(tag, values.unwrap_or_default()))
    }
}

/// Whether the `next` word belongs to an operator without quotes, such as `-x, y + 1/2, z`.
fn operator_goes_on(so_far: &str, next: &str) -> bool {
    let lacks_part = so_far.contains(['x', 'y', 'z', 'X', 'Y', 'Z', '/']) && so_far.matches(',').nth(1).is_none();
    let is_open = so_far.ends_with([',', '+', '-']) || ["+", "-"].contains(&next) || next.starts_with(',');
    so_far.len() < LONGEST_OPERATOR && (lacks_part || is_open)
}

/// A tag in lower case and with `_` for `.`, if it is one that is kept.
fn kept_key(tag: &Value) -> Option<String> {
    let key = tag.text.to_ascii_lowercase().replace('.', "_");
    (KEPT.iter().any(|head| key.starts_with(head)) && !key.starts_with("_atom_site_aniso")).then_some(key)
}

/// Whether a fault under this tag could change the crystal. Elsewhere, as in an unquoted title,
/// faults are common and harmless.
fn is_structural(tag: &Value) -> bool {
    let is_under = |heads: &[&str]| heads.iter().any(|head| tag.starts_with(head));
    is_under(&["_cell_length", "_cell_angle", "_cell.", "_atom_site", "_symmetry", "_space_group"])
        && !is_under(&["_space_group_magn", "_space_group.magn", "_atom_site_moment"])
}

/// Gives `visit` one block after another, from the nameless one before the first `data_`.
pub fn for_each_block(text: &str, mut visit: impl FnMut(&DataBlock) -> Result<()>) -> Result<()> {
    let (mut tokens, mut block) = (Tokens::new(text)?, DataBlock::new("", 1));
    while let Some(token) = tokens.take_if(|_| true)? {
        if token.starts_with("data_") {
            visit(&std::mem::replace(&mut block, DataBlock::new(&token.text[5..], token.line)))?;
        } else if token.starts_with("save_") && token.text.len() > 5 {
            while tokens.take_if(|_| true)?.is_some_and(|token| !token.starts_with("save_")) {}
        } else if token.starts_with("loop_") {
            block.read_loop(token.line, &mut tokens)?;
        } else if token.starts_with("_") {
            block.read_item(&token, &mut tokens)?;
        }
    }
    visit(&block)
}
