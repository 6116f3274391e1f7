//! The syntax of CIF: blocks of tags, each with one value or with a loop's column of them.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use crate::error::{Error, Result};
use crate::format::text::{after, not_a_number, number, quoted};

#[derive(Debug, Clone, Copy)]
pub struct Value<'a> {
    pub text: &'a str,
    pub line: usize,
    /// Whether it stood in quotes or a text field, and so is neither a tag nor a keyword.
    literal: bool,
}

impl Value<'_> {
    /// False for `?` and `.`, which mean unknown and inapplicable.
    pub fn is_given(&self) -> bool {
        !matches!(self.text.trim(), "?" | "." | "")
    }

    /// The number, without the uncertainty of `90.0(3)`.
    pub fn number(&self, tag: &str) -> Result<f64> {
        let text = self.text.trim();
        let bare = match text.split_once('(').and_then(|(head, tail)| Some((head, tail.split_once(')')?))) {
            Some((head, (digits, exponent)))
                if number(digits).is_some() && !exponent.starts_with(|c: char| c.is_ascii_digit()) =>
            {
                &format!("{head}{exponent}")
            }
            _ => text,
        };
        number(bare).ok_or_else(|| not_a_number(self.line, tag, text))
    }

    /// The 0.02 of `0.98(2)`, or 0.
    pub fn uncertainty(&self) -> f64 {
        let stated = || {
            let (head, tail) = self.text.trim().split_once('(')?;
            let decimals = head.split_once('.').map_or(0, |(_, decimals)| decimals.len());
            Some(number(tail.strip_suffix(')')?)? / 10f64.powi(decimals as i32))
        };
        stated().unwrap_or(0.0)
    }

    fn starts_with(&self, keyword: &str) -> bool {
        !self.literal && after(self.text, keyword).is_some()
    }

    fn is_value(&self) -> bool {
        !["_", "loop_", "data_", "save_", "global_", "stop_"].iter().any(|keyword| self.starts_with(keyword))
    }
}

pub struct DataBlock<'a> {
    pub name: &'a str,
    pub line: usize,
    /// By tag, in lower case and with `_` for `.`.
    columns: HashMap<String, Vec<Value<'a>>>,
}

impl<'a> DataBlock<'a> {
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
        let key = tag.text.to_ascii_lowercase().replace('.', "_");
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
}

fn tokens(text: &str) -> Result<Vec<Value<'_>>> {
    let (mut tokens, mut rest, mut line) = (Vec::new(), text, 1);
    let mut at_line_start = true;
    while let Some(first) = rest.bytes().next() {
        let line_end = || rest.find('\n').unwrap_or(rest.len());
        let taken = match first {
            b' ' | b'\n' => 1,
            b'#' => line_end(),
            b';' if at_line_start => {
                let unclosed = || Error::at(line, "the text field that starts here has no closing `;` line");
                let end = rest.find("\n;").ok_or_else(unclosed)?;
                tokens.push(Value { text: &rest[1..end], line, literal: true });
                end + 2
            }
            b'\'' | b'"' => {
                // A quote closes only before white space, so that 'O'Neil' is one value.
                let bytes = rest.as_bytes();
                let closes = |k: usize| bytes[k] == first && bytes.get(k + 1).is_none_or(u8::is_ascii_whitespace);
                let end = (1..bytes.len()).find(|&k| bytes[k] == b'\n' || closes(k)).filter(|&k| bytes[k] == first);
                let end = end.ok_or_else(|| {
                    Error::at(line, format!("the quote in {} is not closed", quoted(&rest[..line_end()])))
                })?;
                tokens.push(Value { text: &rest[1..end], line, literal: true });
                end + 1
            }
            _ => {
                let end = rest.find([' ', '\n']).unwrap_or(rest.len());
                tokens.push(Value { text: &rest[..end], line, literal: false });
                end
            }
        };
        line += rest[..taken].bytes().filter(|&byte| byte == b'\n').count();
        at_line_start = first == b'\n';
        rest = &rest[taken..];
    }
    Ok(tokens)
}

/// Whether a fault under this tag could change the crystal. Elsewhere, as in an unquoted title,
/// faults are common and harmless.
fn is_structural(tag: &Value) -> bool {
    let is_under = |heads: &[&str]| heads.iter().any(|head| tag.starts_with(head));
    is_under(&["_cell_length", "_cell_angle", "_cell.", "_atom_site", "_symmetry", "_space_group"])
        && !is_under(&["_space_group_magn", "_space_group.magn", "_atom_site_moment"])
}

pub fn parse(text: &str) -> Result<Vec<DataBlock<'_>>> {
    let mut tokens = tokens(text)?.into_iter().peekable();
    let (mut blocks, mut block) = (Vec::new(), DataBlock { name: "", line: 1, columns: HashMap::new() });
    while let Some(token) = tokens.next() {
        if token.starts_with("data_") {
            let next = DataBlock { name: &token.text[5..], line: token.line, columns: HashMap::new() };
            blocks.push(std::mem::replace(&mut block, next));
        } else if token.starts_with("save_") && token.text.len() > 5 {
            tokens.find(|token| token.starts_with("save_"));
        } else if token.starts_with("loop_") {
            let tags: Vec<Value> = std::iter::from_fn(|| tokens.next_if(|token| token.starts_with("_"))).collect();
            let values: Vec<Value> = std::iter::from_fn(|| tokens.next_if(Value::is_value)).collect();
            if !values.len().is_multiple_of(tags.len().max(1)) && tags.iter().any(is_structural) {
                let rows = values.chunk_by(|a, b| a.line == b.line);
                let line =
                    rows.filter(|row| row.len() != tags.len()).map(|row| row[0].line).next().unwrap_or(token.line);
                let cause = format!("a row of the loop on line {} does not have its {} values", token.line, tags.len());
                return Err(Error::at(line, cause));
            }
            for (index, tag) in tags.iter().enumerate() {
                block.insert(tag, values.iter().skip(index).step_by(tags.len()).copied().collect())?;
            }
        } else if token.starts_with("_") {
            let values: Vec<Value> = std::iter::from_fn(|| tokens.next_if(Value::is_value)).collect();
            if values.len() > 1 && is_structural(&token) {
                let cause =
                    format!("{} has {} values\n  a value with spaces needs quotes", quoted(token.text), values.len());
                return Err(Error::at(token.line, cause));
            }
            block.insert(&token, values)?;
        }
    }
    blocks.push(block);
    Ok(blocks)
}
