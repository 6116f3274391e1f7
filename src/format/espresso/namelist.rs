//! What the &SYSTEM namelist says of the structure.

use crate::error::{Error, Result};
use crate::format::text::{BOHR, Line, after, not_a_number, number};

pub const WAY_OUT: &str = "give every atom, and the cell as CELL_PARAMETERS with ibrav = 0";

/// A file of cards alone says none of this.
#[derive(Default)]
pub struct System {
    pub atoms: Option<usize>,
    /// In Å.
    pub alat: Option<f64>,
}

impl System {
    pub fn read(lines: &[Line]) -> Result<Self> {
        let mut starts = (0..lines.len()).filter(|&index| after(lines[index].text, "&system").is_some());
        let Some(start) = starts.next() else { return Ok(Self::default()) };
        if let Some(second) = starts.next() {
            return Err(lines[second].fault("a second &SYSTEM starts here\n  give each input as a file of its own"));
        }
        let mut system = Self::default();
        for (index, line) in lines[start..].iter().enumerate() {
            let text = if index == 0 { after(line.text, "&system").unwrap_or("") } else { line.text };
            let (said, is_last) = up_to_end(text);
            assignments(&said).try_for_each(|(name, value)| system.take(&name, value, line.number))?;
            if is_last {
                return Ok(system);
            }
        }
        Err(lines[start].fault("the &SYSTEM that starts here has no / to end it"))
    }

    fn take(&mut self, name: &str, word: &str, line: usize) -> Result<()> {
        let value = || number(word).ok_or_else(|| not_a_number(line, name, word));
        match name {
            "ibrav" | "space_group" if value()? != 0.0 => {
                return Err(Error::at(line, format!("{name} = {word} is not read\n  {WAY_OUT}")));
            }
            "nat" => self.atoms = Some(word.parse().map_err(|_| not_a_number(line, name, word))?),
            // 0 is the default, and means that there is none.
            "a" | "celldm" | "celldm(1)" if value()? != 0.0 => {
                let alat = value()? * if name == "a" { 1.0 } else { BOHR };
                if alat < 0.0 || self.alat.replace(alat).is_some() {
                    return Err(Error::at(line, "celldm(1) or A should be given once, and above 0"));
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// A line without its strings and what follows the namelist's end, and whether that is on it.
fn up_to_end(text: &str) -> (String, bool) {
    let bare = text.split(['\'', '"']).step_by(2).collect::<Vec<_>>().join(" _ ");
    bare.split_once(['/', '&']).map_or((bare.clone(), false), |(said, _)| (said.into(), true))
}

/// Each name, in small letters and without spaces, and the first word of its value.
fn assignments(text: &str) -> impl Iterator<Item = (String, &str)> {
    text.split('=').zip(text.split('=').skip(1)).map(|(before, after)| {
        let before = before.trim_end();
        let (stem, index) =
            before.split_at(before.rfind('(').filter(|_| before.ends_with(')')).unwrap_or(before.len()));
        let name = stem.trim_end().rsplit([' ', ',']).next().unwrap_or("");
        let key = format!("{name}{}", index.replace(' ', "")).to_ascii_lowercase();
        (key, after.trim_start().split([' ', ',']).next().unwrap_or(""))
    })
}
