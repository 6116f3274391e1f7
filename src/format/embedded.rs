//! One structure's text within a table's cell or a JSON string: a CIF, a POSCAR or JSON.

use super::frames::Frames;
use super::text::{check_lines, spaced};
use super::{ReadOptions, cif, json, pick, poscar};
use crate::crystal::{Crystal, SiteRules};
use crate::error::{Error, Result};

/// No structure's text is shorter than this, in bytes.
const SHORTEST: usize = 40;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Cif,
    Poscar,
    Json,
}

pub struct Embedded {
    kind: Kind,
    text: String,
    /// Whether its lines are lines of the file.
    has_own_lines: bool,
}

/// A text whose line ends are written as `\n`, as it was before. Python also puts quotes around it.
fn unescaped(text: &str) -> String {
    let text = text.trim_matches(['\n', '\r']);
    let inner = |quote: char| text.strip_prefix('b').unwrap_or(text).strip_prefix(quote)?.strip_suffix(quote);
    let (mut chars, mut plain) = (inner('\'').or(inner('"')).unwrap_or(text).chars(), String::new());
    while let Some(c) = chars.next() {
        match (c == '\\').then(|| chars.next().unwrap_or('\n')) {
            None => plain.push(c),
            Some('n' | '\n') => plain.push('\n'),
            Some('r') => {}
            Some('t') => plain.push(' '),
            Some(escaped @ ('\\' | '\'' | '"' | ',')) => plain.push(escaped),
            Some(other) => plain.extend([c, other]),
        }
    }
    plain
}

/// Whether most of its line ends are escaped.
fn is_escaped(text: &str) -> bool {
    let (escaped, real) = (text.matches("\\n").count() + text.matches("\\\n").count(), text.matches('\n').count());
    escaped > 1 && 2 * escaped > real
}

impl Embedded {
    /// The longest text, in bytes.
    pub const LONGEST: usize = 64 << 20;

    /// None if the text is no structure's.
    pub fn of(cell: &str) -> Option<Self> {
        if cell.len() < SHORTEST {
            return None;
        } else if json::may_hold_structure(cell) {
            return Some(Self { kind: Kind::Json, text: cell.into(), has_own_lines: true });
        }
        let (mut text, has_own_lines) = (cell.replace("\r\n", "\n"), !is_escaped(cell));
        // A text that went through two exports is escaped twice.
        for _ in 0..2 {
            text = if is_escaped(&text) { unescaped(&text) } else { text };
        }
        let kind = match text.contains('\n') {
            true if poscar::resembles(&text) => Kind::Poscar,
            true if cif::has_cell(&text) => Kind::Cif,
            _ => return None,
        };
        Some(Self { kind, text: spaced(text), has_own_lines })
    }

    /// Its one structure. `line` is where it starts in its file, if that is known.
    pub fn crystal(&self, line: Option<usize>, options: &ReadOptions, rules: &SiteRules) -> Result<Crystal> {
        let (mut frames, text) = (Frames::default(), &self.text);
        let read = match self.kind {
            Kind::Cif => check_lines(text).and_then(|()| cif::read(text, rules, &mut frames)),
            Kind::Poscar => check_lines(text).and_then(|()| poscar::read(text, &options.species, &mut frames)),
            Kind::Json => json::read(text, options, rules, &mut frames),
        };
        let crystal = read.and_then(|()| match frames.list.iter().filter(|frame| frame.counts()).count() {
            0 | 1 => pick::only(frames.list, ""),
            count => Err(Error::input(format!("this text holds {count} structures, and may have only one"))),
        });
        crystal.map_err(|error| match error {
            Error::Input { line: inner, cause, .. } => {
                let below = inner.filter(|_| self.has_own_lines).map_or(0, |inner| inner - 1);
                Error::maybe_at(line.map(|line| line + below), cause)
            }
            other => other,
        })
    }
}
