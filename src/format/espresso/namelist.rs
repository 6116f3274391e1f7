//! What the &SYSTEM namelist says of the structure.

use super::bravais::Parameters;
use crate::error::{Error, Result};
use crate::format::text::{BOHR, LONGEST_LINE, Line, after, not_a_number, number};

const ABC: [&str; 6] = ["a", "b", "c", "cosbc", "cosac", "cosab"];

/// A file of cards alone says none of this.
#[derive(Default)]
pub struct System {
    /// Where it starts.
    pub line: usize,
    pub atoms: Option<usize>,
    pub ibrav: Option<i32>,
    pub space_group: Option<u16>,
    pub has_unique_b: bool,
    pub has_second_origin: bool,
    pub has_hexagonal_axes: bool,
    /// 0 is the default of each, and means that it is not given.
    celldm: [f64; 6],
    abc: [f64; 6],
}

impl System {
    /// That of a run with this `alat`, in bohr.
    pub fn of_run(alat: f64, atoms: usize) -> Self {
        Self { atoms: Some(atoms), celldm: [alat, 0.0, 0.0, 0.0, 0.0, 0.0], ..Self::default() }
    }

    pub fn read(lines: &[Line]) -> Result<Self> {
        let mut starts = (0..lines.len()).filter(|&index| after(lines[index].text, "&system").is_some());
        let Some(start) = starts.next() else { return Ok(Self::default()) };
        if let Some(second) = starts.next() {
            return Err(lines[second].fault("a second &SYSTEM starts here\n  give each input as a file of its own"));
        }
        let mut system = Self { line: lines[start].number, ..Self::default() };
        // A value, or the rest of a list of them, may stand on the line after its name.
        let mut pending = (String::new(), system.line);
        for (index, line) in lines[start..].iter().enumerate() {
            let (said, is_last) =
                up_to_end(if index == 0 { after(line.text, "&system").unwrap_or("") } else { line.text });
            let (values, _) = said.split_once('=').map_or((&said[..], ""), |(before, _)| last_name(before));
            let (values, assigned) =
                said.split_at(if said.trim_start().starts_with('=') { said.len() } else { values.len() });
            pending.0.extend([" ", values]);
            if !assigned.is_empty() || pending.0.len() > LONGEST_LINE {
                system.take_all(std::mem::replace(&mut pending, (assigned.into(), line.number)))?;
            }
            if is_last {
                system.take_all(pending)?;
                return system.checked();
            }
        }
        Err(lines[start].fault("the &SYSTEM that starts here has no / to end it"))
    }

    fn take_all(&mut self, (text, line): (String, usize)) -> Result<()> {
        assignments(&text).try_for_each(|(name, values)| self.take(&name, values, line))
    }

    fn take(&mut self, name: &str, values: &str, line: usize) -> Result<()> {
        let words = || values.split([' ', ',']).filter(|word| !word.is_empty());
        let word = words().next().unwrap_or("");
        let value = |word: &str| number(word).ok_or_else(|| not_a_number(line, name, word));
        let whole = || word.parse::<i32>().map_err(|_| not_a_number(line, name, word));
        // Fortran goes by the first letter.
        let is_true = word.trim_start_matches('.').starts_with(['t', 'T']);
        match name {
            "ibrav" => self.ibrav = Some(whole()?),
            "nat" => self.atoms = Some(word.parse().map_err(|_| not_a_number(line, name, word))?),
            "space_group" => {
                let group = u16::try_from(whole()?).ok().filter(|&group| group <= 230);
                self.space_group = Some(group.ok_or_else(|| Error::at(line, "space_group should be 1 to 230"))?)
                    .filter(|&group| group > 0);
            }
            "uniqueb" => self.has_unique_b = is_true,
            "rhombohedral" => self.has_hexagonal_axes = !is_true,
            "origin_choice" => self.has_second_origin = whole()? == 2,
            _ if let Some(place) = ABC.iter().position(|&known| known == name) => self.abc[place] = value(word)?,
            // `celldm = 6.0, 0, 1.6` and `celldm(1:3) = …` give several.
            _ if let Some(index) =
                name.strip_prefix("celldm").filter(|rest| rest.is_empty() || rest.starts_with('(')) =>
            {
                let first =
                    index.trim_matches(['(', ')']).split(':').next().filter(|first| !first.is_empty()).unwrap_or("1");
                let first = first.parse::<usize>().ok().filter(|first| (1..=6).contains(first));
                let first = first.ok_or_else(|| Error::at(line, "celldm runs from celldm(1) to celldm(6)"))?;
                if values.replace(' ', "").trim_end_matches(',').contains(",,") {
                    return Err(Error::at(line, "a list of celldm has a gap\n  write 0 there"));
                }
                for (place, word) in self.celldm[first - 1..].iter_mut().zip(words()) {
                    *place = value(word)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn checked(self) -> Result<Self> {
        let (celldm, a) = (self.celldm[0], self.abc[0]);
        if celldm.min(a) < 0.0 || (celldm > 0.0 && a > 0.0) {
            return Err(Error::at(self.line, "&SYSTEM should give celldm(1) or A, not both, and above 0"));
        }
        Ok(self)
    }

    /// In Å.
    pub fn alat(&self) -> Option<f64> {
        Some(self.celldm[0] * BOHR + self.abc[0]).filter(|&alat| alat > 0.0)
    }

    /// `celldm(4)` is the cosine between b and c in a triclinic cell, and between a and b in any other.
    pub fn parameters(&self, ibrav: i32) -> Parameters {
        let ([a, b, c, cos_bc, cos_ac, cos_ab], alat) = (self.abc, self.celldm[0] * BOHR);
        if alat == 0.0 {
            return Parameters { lengths: [a, b, c], cos_bc, cos_ac, cos_ab };
        }
        let [_, b_over_a, c_over_a, fourth, cos_ac, sixth] = self.celldm;
        let (cos_bc, cos_ab) = if ibrav == 14 { (fourth, sixth) } else { (0.0, fourth) };
        Parameters { lengths: [alat, alat * b_over_a, alat * c_over_a], cos_bc, cos_ac, cos_ab }
    }
}

/// A line without its strings and what follows the namelist's end, and whether that is on it.
fn up_to_end(text: &str) -> (String, bool) {
    let bare = text.split(['\'', '"']).step_by(2).collect::<Vec<_>>().join(" _ ");
    bare.split_once(['/', '&']).map_or((bare.clone(), false), |(said, _)| (said.into(), true))
}

/// Splits the text before an `=` into the values of the last name, and the next name.
fn last_name(text: &str) -> (&str, &str) {
    let text = text.trim_end();
    let stem = text[..text.rfind('(').filter(|_| text.ends_with(')')).unwrap_or(text.len())].trim_end();
    text.split_at(stem.rfind([' ', ',']).map_or(0, |at| at + 1))
}

/// Each name, in small letters and without spaces, and its values.
fn assignments(text: &str) -> impl Iterator<Item = (String, &str)> {
    let last = text.matches('=').count();
    text.split('=').zip(text.split('=').skip(1)).zip(1..).map(move |((before, after), place)| {
        let values = if place == last { after } else { last_name(after).0 };
        (last_name(before).1.replace(' ', "").to_ascii_lowercase(), values)
    })
}
