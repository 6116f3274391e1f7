//! From a file's bytes to clean text, and from its words to numbers.

use std::path::Path;

use super::bytes::{MAX_BYTES, not_text, too_large};
use crate::crystal::MAX_ATOMS;
use crate::error::{Error, Result};
use crate::math::{Mat3, Vec3};

/// The longest line of a format that goes by lines, in bytes. It has room to name each of the most atoms.
pub const LONGEST_LINE: usize = 8 * MAX_ATOMS;
/// The most lines of one structure that a reader holds: for each of the most atoms its own, and three of constraints.
pub const MOST_LINES: usize = 4 * MAX_ATOMS;
const PACKED_ENDINGS: [&str; 4] = [".gz", ".bz2", ".xz", ".zst"];

/// Decodes a file. Lines end in `\n`, and typographic spaces and minus signs are plain.
pub fn decode(bytes: Vec<u8>) -> Result<String> {
    let wide = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks().0.iter().map(move |&pair| unit(pair));
        char::decode_utf16(units).map(|found| found.unwrap_or(char::REPLACEMENT_CHARACTER))
    };
    let is_plain = |byte: &u8| matches!(byte, b'\n' | b'\t' | b' '..=b'~');
    let mut text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => plain(wide(u16::from_le_bytes), bytes.len() / 2)?,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => plain(wide(u16::from_be_bytes), bytes.len() / 2)?,
        _ if bytes.iter().fold(true, |all, byte| all & is_plain(byte)) => {
            String::from_utf8(bytes).map_err(|_| not_text())?
        }
        _ => match str::from_utf8(&bytes) {
            Ok(text) => plain(text.chars(), bytes.len())?,
            // Outside comments and titles all the formats are ASCII, so the code page cannot matter.
            Err(_) => {
                let latin1 = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes);
                plain(latin1.iter().map(|&byte| char::from(byte)), bytes.len())?
            }
        },
    };
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    match text {
        _ if text.contains('\0') => Err(not_text()),
        _ if text.trim().is_empty() => Err(Error::input("it is empty")),
        _ => Ok(text),
    }
}

/// The text of about `size` characters, with one kind of line end, of space and of minus sign.
fn plain(chars: impl Iterator<Item = char>, size: usize) -> Result<String> {
    let (mut text, mut returns) = (String::with_capacity(size + size / 64), 0);
    for c in chars {
        match c {
            // Both `\r\n` and `\r\r\n` are one line end, and their returns were written as line ends already.
            '\n' if returns > 1 => _ = text.pop(),
            '\n' if returns == 1 => {}
            '\u{feff}' | '\u{200b}' => {}
            '\r' => text.push('\n'),
            '\u{2212}' => text.push('-'),
            c if c != '\n' && c != '\t' && c.is_whitespace() => text.push(' '),
            c => text.push(c),
        }
        returns = if c == '\r' { returns + 1 } else { 0 };
        if text.len() > MAX_BYTES + MAX_BYTES / 128 {
            return Err(too_large());
        }
    }
    Ok(text)
}

/// The text with a space for each tab.
pub fn spaced(text: String) -> String {
    if text.contains('\t') { text.replace('\t', " ") } else { text }
}

/// Refuses a line that no real file has, and whose words could take many times the file's memory.
pub fn check_lines(text: &str) -> Result<()> {
    match text.lines().position(|line| line.len() > LONGEST_LINE) {
        Some(index) => Err(Error::at(index + 1, format!("the line is longer than the limit of {LONGEST_LINE} bytes"))),
        None => Ok(()),
    }
}

pub fn too_many_lines(line: usize) -> Error {
    Error::at(line, format!("one structure has more than the limit of {MOST_LINES} lines"))
}

/// Whether a file's name has one of these endings, in any letter case, and compressed or not.
pub fn is_named(path: &Path, endings: &[&str]) -> bool {
    let name = unpacked_name(path);
    endings.iter().any(|ending| name.ends_with(ending))
}

/// In lower case, and without the ending of a compressor.
pub fn unpacked_name(path: &Path) -> String {
    let name = path.to_string_lossy().to_ascii_lowercase();
    PACKED_ENDINGS.iter().find_map(|ending| name.strip_suffix(ending)).unwrap_or(&name).into()
}

/// What follows `head`, if the text starts with it in any letter case.
pub fn after<'a>(text: &'a str, head: &str) -> Option<&'a str> {
    text.split_at_checked(head.len()).filter(|(start, _)| start.eq_ignore_ascii_case(head)).map(|(_, rest)| rest)
}

/// Whether a line starts with one of `heads`, in any letter case and after any spaces.
pub fn has_line(text: &str, heads: &[&str]) -> bool {
    text.lines().any(|line| heads.iter().any(|head| after(line.trim_start(), head).is_some()))
}

/// A line that says something, up to its comment.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub text: &'a str,
    /// From 1.
    pub number: usize,
}

impl<'a> Line<'a> {
    /// Those of a text in which any of `marks` starts a comment.
    pub fn all(text: &'a str, marks: &[char]) -> impl Iterator<Item = Self> {
        let line = move |(line, number): (&'a str, usize)| Self {
            text: line.split(marks).next().unwrap_or("").trim(),
            number,
        };
        text.lines().zip(1..).map(line).filter(|line| !line.text.is_empty())
    }

    /// The same as a list, for a format that holds one structure or a few.
    pub fn listed(text: &'a str, marks: &[char]) -> Result<Vec<Self>> {
        let lines: Vec<Self> = Self::all(text, marks).take(MOST_LINES + 1).collect();
        lines.get(MOST_LINES).map(|line| too_many_lines(line.number)).map_or(Ok(lines), Err)
    }

    /// Fortran lets commas part them too.
    pub fn words(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.text.split_whitespace().map(|word| word.trim_end_matches(',')).filter(|word| !word.is_empty())
    }

    pub fn first_word(&self) -> &'a str {
        self.words().next().unwrap_or("")
    }

    /// The three numbers after `skipped` words.
    pub fn vector(&self, skipped: usize, what: &str) -> Result<Vec3> {
        three_numbers(&mut self.words().skip(skipped), self.number, what)
    }

    pub fn fault(&self, cause: impl Into<String>) -> Error {
        Error::at(self.number, cause)
    }
}

/// The Bohr radius, in Å (CODATA 2018).
pub const BOHR: f64 = 0.529_177_210_903;

/// Three numbers as columns.
pub fn columns(v: impl Into<[f64; 3]>) -> String {
    let [x, y, z] = v.into().map(|x| x + 0.0);
    format!("{x:21.14} {y:21.14} {z:21.14}")
}

/// A finite number. Fortran may write its exponent with a `D`, and one of three digits with no letter at all: `5.55-117`.
pub fn number(word: &str) -> Option<f64> {
    let without_letter = || {
        let (mantissa, exponent) = word.split_at_checked(word.len().checked_sub(4)?)?;
        let is_exponent = matches!(exponent.as_bytes(), [b'+' | b'-', b'1'..=b'9', b'0'..=b'9', b'0'..=b'9']);
        (is_exponent && mantissa.contains('.')).then(|| format!("{mantissa}e{exponent}").parse().ok())?
    };
    let value = word.parse().or_else(|_| word.replacen(['d', 'D'], "e", 1).parse()).ok().or_else(without_letter);
    value.filter(|x: &f64| x.is_finite())
}

/// A word from a file, made short and harmless for a message.
pub fn quoted(word: &str) -> String {
    let short: String = word.trim().chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{short}{}`", if word.trim().chars().nth(40).is_some() { "…" } else { "" })
}

/// The error for a word that should have been a number.
pub fn not_a_number(line: usize, what: &str, word: &str) -> Error {
    let comma = number(&word.replacen(',', ".", 1)).is_some();
    let hint = if comma { "\n  write decimals with a point, not a comma" } else { "" };
    Error::at(line, format!("{what} should be a number, but is {}{hint}", quoted(word)))
}

/// The next three words as numbers.
pub fn three_numbers<'a>(words: &mut impl Iterator<Item = &'a str>, line: usize, what: &str) -> Result<Vec3> {
    three_values(words, line, what, number)
}

/// The same, where `value` says what a word is worth.
pub fn three_values<'a>(
    words: &mut impl Iterator<Item = &'a str>,
    line: usize,
    what: &str,
    value: impl Fn(&str) -> Option<f64>,
) -> Result<Vec3> {
    let mut vector = Vec3::zeros();
    for found in 0..3 {
        let word =
            words.next().ok_or_else(|| Error::at(line, format!("{what} needs three numbers, but has {found}")))?;
        vector[found] = value(word).ok_or_else(|| not_a_number(line, &format!("each part of {what}"), word))?;
    }
    Ok(vector)
}

/// The cell whose vectors these lines give.
pub fn lattice([a, b, c]: [&Line; 3]) -> Result<Mat3> {
    let vector = |line: &Line| line.vector(0, "a lattice vector");
    Ok(Mat3::from_columns(&[vector(a)?, vector(b)?, vector(c)?]))
}

/// The lines of a text, counted from 1.
#[derive(Clone)]
pub struct Lines<'a> {
    rest: std::str::Lines<'a>,
    /// The number of the line last taken.
    pub number: usize,
}

impl<'a> Lines<'a> {
    /// Blank lines at the end are dropped.
    pub fn new(text: &'a str) -> Self {
        Self { rest: text.trim_end().lines(), number: 0 }
    }

    pub fn peek(&self) -> Option<&'a str> {
        self.rest.clone().next()
    }

    pub fn skip(&mut self) {
        self.number += usize::from(self.rest.next().is_some());
    }

    /// The next line, which should hold `what`.
    pub fn take(&mut self, what: impl std::fmt::Display) -> Result<&'a str> {
        self.number += 1;
        self.rest.next().ok_or_else(|| Error::at(self.number, format!("the file ends where {what} should be")))
    }
}

/// A truth value such as `T`, `false` or `.TRUE.`. A word such as `Fe` or `Ti` is none.
pub fn logical(word: &str) -> Option<bool> {
    match word.trim_matches('.').to_ascii_lowercase().as_str() {
        "t" | "true" => Some(true),
        "f" | "false" => Some(false),
        _ => None,
    }
}

/// Truth values as columns of `T` and `F`.
pub fn letters(flags: &[bool]) -> String {
    flags.iter().map(|&flag| if flag { " T" } else { " F" }).collect()
}
