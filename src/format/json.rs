//! JSON and JSON Lines: the structures of pymatgen, OPTIMADE and JARVIS, wherever they are in a file, and in its order.
//!
//! No tree of values is built, since that would take twenty times the text. Each object is kept as its text, and read again
//! only as far as needed.

mod raw;
mod schemas;
mod strict;

use std::collections::HashMap;

use serde_json::value::RawValue;

use self::raw::{Fields, for_each_entry, for_each_item};
use self::schemas::Schema;
use super::embedded::Embedded;
use super::frames::{Frame, Frames, Standing};
use super::{ID_KEY, ReadOptions, foreign};
use crate::crystal::{Crystal, SiteRules};
use crate::error::{Error, Result};

/// The keys that name a structure, unless the user gives one.
const ID_KEYS: [&str; 3] = [ID_KEY, "entry_id", "jid"];
/// Keys that say what their value is, and so are no name for it.
const PLAIN_KEYS: [&str; 6] = ["structure", "atoms", "attributes", "cif", "poscar", "contcar"];
/// The other keys that are looked up in each object.
const OTHER_KEYS: [&str; 7] = ["kind", "format", "properties", "data", "attributes", "id", "immutable_id"];
/// No structure is sought deeper than this, since each level reads its text again.
const DEEPEST: usize = 24;
/// No record is shorter than `{"cif":null}`.
const SHORTEST: usize = 12;
/// The most rows of a pandas table that get their names.
const MOST_ROWS: usize = 1_000_000;

/// Python's own spelling, with single quotes, counts too.
pub fn resembles(text: &str) -> bool {
    let inner = text.trim_start().strip_prefix(['{', '[']).map(str::trim_start);
    inner.is_some_and(|inner| inner.starts_with(['{', '[', '"', '\'', '}', ']']))
}

/// Whether a text has the keys of a structure.
pub fn may_hold_structure(text: &str) -> bool {
    resembles(text) && Schema::ALL.iter().any(|schema| schema.keys().iter().all(|key| text.contains(key)))
}

/// Whether each line is a value of its own. A fault then spoils only its line.
fn is_json_lines(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let (first, second) = (lines.next().unwrap_or(""), lines.next().unwrap_or(""));
    first.starts_with('{') && !first.ends_with([',', ':', '[', '{']) && second.starts_with('{')
}

/// A frame for each structure.
pub fn read(text: &str, options: &ReadOptions, rules: &SiteRules, frames: &mut Frames) -> Result<()> {
    let (before, id) = (frames.len(), options.id.as_deref());
    let mut walk = JsonWalk {
        id_keys: id.map_or(ID_KEYS.into(), |id| vec![id]),
        options,
        rules,
        frames,
        line: None,
        rows: HashMap::new(),
    };
    if is_json_lines(text) {
        for (line, number) in text.lines().zip(1..) {
            walk.line = Some(number);
            walk.values(line)?;
        }
    } else {
        walk.values(text)?;
    }
    if frames.len() == before { Err(foreign::json_without_structure()) } else { Ok(()) }
}

struct JsonWalk<'a> {
    id_keys: Vec<&'a str>,
    options: &'a ReadOptions,
    rules: &'a SiteRules,
    frames: &'a mut Frames,
    /// In JSON Lines, the one that is being read.
    line: Option<usize>,
    /// pandas writes a table as a dictionary of columns, each a dictionary of rows. These are the rows' ids.
    rows: HashMap<String, String>,
}

impl JsonWalk<'_> {
    /// A text of one value, or of several after one another.
    fn values(&mut self, text: &str) -> Result<()> {
        let strict = strict::of(text);
        for value in serde_json::Deserializer::from_str(&strict).into_iter::<&RawValue>() {
            match value {
                Ok(value) => self.value(value, None, 0)?,
                Err(cause) => {
                    let said = format!("the JSON is damaged at column {}: {}", cause.column(), raw::cause_of(&cause));
                    self.frames.add(None, Err(Error::at(self.line.unwrap_or(cause.line()), said)))?;
                }
            }
        }
        Ok(())
    }

    /// Adds each structure within `value`. Its name is that of the nearest id around it, or else its place in a dictionary.
    fn value(&mut self, value: &RawValue, label: Option<&str>, depth: usize) -> Result<()> {
        match value.get().as_bytes() {
            text if text.len() < SHORTEST && depth > 0 => Ok(()),
            [b'{' | b'[', ..] if depth == DEEPEST => Ok(()),
            [b'{', ..] => self.object(value, label, depth),
            [b'[', ..] => for_each_item(value, |item| self.value(item, label, depth + 1)),
            [b'"', ..] => self.string(value, label),
            _ => Ok(()),
        }
    }

    fn object(&mut self, object: &RawValue, label: Option<&str>, depth: usize) -> Result<()> {
        let is_wanted = |key: &str| self.id_keys.contains(&key) || Schema::has_key(key) || OTHER_KEYS.contains(&key);
        let fields = Fields::of(object, is_wanted)?;
        if depth == 0 && fields.has(&["kind", "format"]) {
            return Err(Error::input("it is a result of xtalmatch, not a structure\n  `xtalmatch report` opens it"));
        }
        if depth == 0 {
            self.name_rows(&fields)?;
        }
        let own = self.own_name(&fields)?;
        let label = own.as_deref().or(label);
        if let Some(schema) = Schema::ALL.into_iter().find(|schema| schema.describes(&fields)) {
            let name = fields.name("id").or_else(|| fields.name("immutable_id")).filter(|_| schema != Schema::Pymatgen);
            return self.add(label.or(name.as_deref()), schema.crystal(&fields, self.rules));
        }
        // A record that has its structure both as an object and as text is one structure.
        let (before, mut is_null) = (self.frames.len(), false);
        for takes_strings in [false, true] {
            for_each_entry(object, |key, inner| {
                let is_plain = PLAIN_KEYS.iter().any(|plain| plain.eq_ignore_ascii_case(key));
                let is_restated = takes_strings && (is_plain || own.is_some()) && self.frames.len() > before;
                is_null |= inner.get() == "null" && ((is_plain && key != "attributes") || Schema::is_mark(key));
                let row = self.rows.get(key).filter(|_| depth == 1).cloned();
                let label = row.as_deref().or(label).or((!is_plain && !inner.get().starts_with('[')).then_some(key));
                let is_taken = inner.get().starts_with('"') == takes_strings && !is_restated;
                if is_taken { self.value(inner, label, depth + 1) } else { Ok(()) }
            })?;
            if self.frames.len() > before {
                return Ok(());
            }
        }
        if !is_null {
            return Ok(());
        }
        let gap = Err(Error::maybe_at(self.line, "a record whose structure is null"));
        self.frames.push(Frame { standing: Standing::Void, ..Frame::new(Some(label.unwrap_or("").into()), gap) })
    }

    fn name_rows(&mut self, table: &Fields) -> Result<()> {
        self.rows.clear();
        let column = self.id_keys.iter().find_map(|key| table.get(key)).filter(|ids| ids.get().starts_with('{'));
        let Some(ids) = column else { return Ok(()) };
        for_each_entry(ids, |row, id| {
            self.rows.extend(raw::name_of(id).filter(|_| self.rows.len() < MOST_ROWS).map(|id| (row.into(), id)));
            Ok(())
        })
    }

    /// The id of an object, which may be among its `properties` or its `data`. That of OPTIMADE stands beside the `attributes`.
    fn own_name(&self, fields: &Fields) -> Result<Option<String>> {
        let holder = |key: &str| fields.get(key).filter(|inner| inner.get().starts_with('{'));
        let holders = ["properties", "data"].into_iter().filter_map(holder);
        let holders =
            holders.map(|inner| Fields::of(inner, |key| self.id_keys.contains(&key))).collect::<Result<Vec<_>>>()?;
        let by_key =
            self.id_keys.iter().find_map(|key| std::iter::once(fields).chain(&holders).find_map(|one| one.name(key)));
        Ok(by_key.or_else(|| fields.get("attributes").and_then(|_| fields.name("id"))))
    }

    /// A string may hold the text of a CIF or a POSCAR, or more JSON.
    fn string(&mut self, string: &RawValue, label: Option<&str>) -> Result<()> {
        let text = (string.get().len() <= Embedded::LONGEST).then(|| serde_json::from_str::<String>(string.get()).ok());
        let Some(embedded) = text.flatten().and_then(|text| Embedded::of(&text)) else { return Ok(()) };
        self.add(label, embedded.crystal(None, self.options, self.rules))
    }

    fn add(&mut self, label: Option<&str>, crystal: Result<Crystal>) -> Result<()> {
        let on_line = |error| match error {
            Error::Input { cause, .. } => Error::maybe_at(self.line, cause),
            other => other,
        };
        let crystal = crystal.map_err(on_line);
        self.frames.add(label.map(String::from), crystal)
    }
}
