//! The words of a CIF, in the syntax of version 1.1 or, after its magic line, of version 2.

use crate::error::{Error, Result};
use crate::format::text::{after, not_a_number, number, quoted};

const VERSION_2: &str = r"#\#CIF_2";

#[derive(Debug, Clone, Copy)]
pub struct Value<'a> {
    pub text: &'a str,
    pub line: usize,
    /// Whether it stood in quotes, brackets or a text field, and so is neither a tag nor a keyword.
    pub is_literal: bool,
}

impl Value<'_> {
    /// False for `?` and `.`, which mean unknown and inapplicable.
    pub fn is_given(&self) -> bool {
        !matches!(self.text.trim(), "?" | "." | "")
    }

    pub fn number(&self, tag: &str) -> Result<f64> {
        measured(self.text).map(|(value, _)| value).ok_or_else(|| not_a_number(self.line, tag, self.text))
    }

    pub fn starts_with(&self, keyword: &str) -> bool {
        !self.is_literal && after(self.text, keyword).is_some()
    }

    pub fn is_value(&self) -> bool {
        !["_", "loop_", "data_", "save_", "global_", "stop_"].iter().any(|keyword| self.starts_with(keyword))
    }
}

/// A number and its uncertainty: 0.98 and 0.02 of `0.98(2)`.
pub fn measured(text: &str) -> Option<(f64, f64)> {
    let text = text.trim();
    let Some((head, tail)) = text.split_once('(') else { return Some((number(text)?, 0.0)) };
    let (digits, exponent) =
        tail.split_once(')').filter(|(_, rest)| !rest.starts_with(|c: char| c.is_ascii_digit()))?;
    let decimals = head.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let uncertainty = number(digits)? / 10f64.powi(decimals as i32);
    Some((number(&format!("{head}{exponent}"))?, if exponent.is_empty() { uncertainty } else { 0.0 }))
}

/// The words that are left, of which the next is at hand.
pub struct Tokens<'a> {
    text: &'a str,
    is_version_2: bool,
    /// The offset and the line that reading has come to.
    at: usize,
    line: usize,
    next: Option<Value<'a>>,
    /// Where the last word that was taken starts.
    start_of_taken: usize,
    start_of_next: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Result<Self> {
        let is_version_2 = after(text.trim_start(), VERSION_2).is_some();
        let mut tokens = Self { text, is_version_2, at: 0, line: 1, next: None, start_of_taken: 0, start_of_next: 0 };
        tokens.next = tokens.scan()?;
        Ok(tokens)
    }

    pub fn take_if(&mut self, wanted: impl Fn(&Value<'a>) -> bool) -> Result<Option<Value<'a>>> {
        let Some(taken) = self.next.filter(wanted) else { return Ok(None) };
        self.start_of_taken = self.start_of_next;
        self.next = self.scan()?;
        Ok(Some(taken))
    }

    /// The next value. One that lacks the quotes that its spaces need goes on along its line, for as long as `goes_on` says of
    /// the text so far and the next word.
    pub fn value(&mut self, goes_on: impl Fn(&str, &str) -> bool) -> Result<Option<Value<'a>>> {
        let Some(mut value) = self.take_if(Value::is_value)? else { return Ok(None) };
        let start = self.start_of_taken;
        let is_more = |value: &Value, next: &Value| {
            !value.is_literal
                && !next.is_literal
                && next.line == value.line
                && next.is_value()
                && goes_on(value.text, next.text)
        };
        while let Some(more) = self.take_if(|next| is_more(&value, next))? {
            value.text = &self.text[start..self.start_of_taken + more.text.len()];
        }
        Ok(Some(value))
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn advance(&mut self, bytes: usize) {
        self.line += self.rest()[..bytes].bytes().filter(|&byte| byte == b'\n').count();
        self.at += bytes;
    }

    fn skip_spaces_and_comments(&mut self) {
        loop {
            self.advance(self.rest().len() - self.rest().trim_start_matches([' ', '\n']).len());
            if !self.rest().starts_with('#') {
                return;
            }
            self.advance(self.rest().find('\n').unwrap_or(self.rest().len()));
        }
    }

    fn scan(&mut self) -> Result<Option<Value<'a>>> {
        self.skip_spaces_and_comments();
        let (rest, line) = (self.rest(), self.line);
        self.start_of_next = self.at;
        let (text, is_literal) = match self.delimited()? {
            Some(text) => (text, true),
            None if rest.is_empty() => return Ok(None),
            None if self.is_version_2 && rest.starts_with(['[', '{']) => (self.list()?, true),
            None => {
                self.at += rest.find([' ', '\n']).unwrap_or(rest.len());
                (&self.text[self.start_of_next..self.at], false)
            }
        };
        Ok(Some(Value { text, line, is_literal }))
    }

    /// Takes a text field or a string in quotes, if one starts here.
    fn delimited(&mut self) -> Result<Option<&'a str>> {
        let (rest, bytes) = (self.rest(), self.rest().as_bytes());
        let unclosed = |cause: &str| Error::at(self.line, cause);
        let (opening, end, closing) = match *bytes {
            [b';', ..] if self.at == 0 || self.text[..self.at].ends_with('\n') => (
                1,
                rest.find("\n;").ok_or_else(|| unclosed("the text field that starts here has no closing `;` line"))?,
                2,
            ),
            [b'\'', b'\'', b'\'', ..] | [b'"', b'"', b'"', ..] if self.is_version_2 => (
                3,
                3 + rest[3..]
                    .find(&rest[..3])
                    .ok_or_else(|| unclosed("the triple quote that opens here is not closed"))?,
                3,
            ),
            [quote @ (b'\'' | b'"'), ..] => {
                // In version 1.1 a quote closes only before white space, so that 'O'Neil' is one value.
                let may_follow = |byte: &u8| byte.is_ascii_whitespace() || (self.is_version_2 && b":]}".contains(byte));
                let closes = |k: usize| bytes[k] == quote && bytes.get(k + 1).is_none_or(may_follow);
                let end = (1..bytes.len()).find(|&k| bytes[k] == b'\n' || closes(k)).filter(|&k| bytes[k] == quote);
                let line = || quoted(rest.lines().next().unwrap_or(""));
                (1, end.ok_or_else(|| unclosed(&format!("the quote in {} is not closed", line())))?, 1)
            }
            _ => return Ok(None),
        };
        self.advance(end + closing);
        Ok(Some(&rest[opening..end]))
    }

    /// Takes a list or a table of version 2, with all that it holds, as one value.
    fn list(&mut self) -> Result<&'a str> {
        let (start, line, mut depth) = (self.at, self.line, 0usize);
        loop {
            self.skip_spaces_and_comments();
            if self.delimited()?.is_some() {
                self.at += usize::from(self.rest().starts_with(':'));
                continue;
            }
            match self.rest().bytes().next() {
                None => return Err(Error::at(line, "the list or table that opens here is not closed")),
                Some(b'[' | b'{') => (depth, self.at) = (depth + 1, self.at + 1),
                Some(b']' | b'}') => (depth, self.at) = (depth - 1, self.at + 1),
                Some(_) => self.at += self.rest().find([' ', '\n', '[', ']', '{', '}']).unwrap_or(self.rest().len()),
            }
            if depth == 0 {
                return Ok(&self.text[start..self.at]);
            }
        }
    }
}
