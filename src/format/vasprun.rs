//! VASP's vasprun.xml. quick-xml reads no DTD and expands no entity, so the text can name no other file.

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::frames::Frames;
use super::steps::{Course, Steps, fixed_columns};
use super::text::{logical, quoted};
use crate::crystal::{Crystal, Element, MAX_ATOMS};
use crate::error::{Error, Result};
use crate::math::{Mat3, Vec3};

/// Its root shows within this many bytes.
const HEAD: usize = 4096;
/// VASP nests some ten elements deep.
const DEEPEST: usize = 1000;

pub fn resembles(text: &str) -> bool {
    text.trim_start().starts_with('<') && text[..text.floor_char_boundary(HEAD)].contains("<modeling")
}

/// The lists whose entries are read, and the settings.
#[derive(Clone, Copy, PartialEq)]
enum List {
    Atoms,
    Basis,
    Positions,
    Selective,
    Ibrion,
    MostSteps,
}

/// A `structure` element, as far as it was read.
#[derive(Default)]
struct PendingStructure {
    /// An ionic step's has none.
    name: Option<String>,
    line: usize,
    vectors: Vec<Vec3>,
    frac: Vec<Vec3>,
    /// VASP writes stars or NaN where a run has gone wild, which spoils only that step.
    fault: Option<Error>,
}

#[derive(Default)]
struct XmlRun {
    species: Vec<Element>,
    /// Only the first and the last structure give them.
    movable: Vec<[bool; 3]>,
    structure: PendingStructure,
    list: Option<List>,
    /// Whether the next text is an entry of that list.
    is_at_entry: bool,
    ibrion: i32,
    most_steps: usize,
    steps: usize,
}

fn name_of(tag: &BytesStart) -> Option<String> {
    Some(tag.try_get_attribute("name").ok()??.value.into())
}

impl XmlRun {
    fn open(&mut self, tag: &BytesStart, line: usize) {
        match tag.name().0 {
            "modeling" => *self = Self::default(),
            "structure" => {
                self.structure = PendingStructure { name: name_of(tag), line, ..PendingStructure::default() }
            }
            "array" | "varray" => {
                self.list = match name_of(tag).as_deref() {
                    Some("atoms") if self.species.is_empty() => Some(List::Atoms),
                    Some("basis") => Some(List::Basis),
                    Some("positions") => Some(List::Positions),
                    Some("selective") if self.movable.is_empty() => Some(List::Selective),
                    _ => None,
                }
            }
            "i" => {
                self.list = match name_of(tag).as_deref() {
                    Some("IBRION") => Some(List::Ibrion),
                    Some("NSW") => Some(List::MostSteps),
                    _ => None,
                };
                self.is_at_entry = self.list.is_some();
            }
            // The first cell of an atom's row is its element.
            "v" | "rc" => self.is_at_entry = self.list.is_some(),
            _ => {}
        }
    }

    fn entry(&mut self, text: &str, line: usize) -> Result<()> {
        let Self { species, movable, structure: PendingStructure { vectors, frac, fault, .. }, .. } = self;
        if [species.len(), movable.len(), vectors.len(), frac.len()].iter().any(|&count| count > MAX_ATOMS) {
            return Err(Error::at(line, format!("there are more atoms than the limit of {MAX_ATOMS}")));
        }
        let mut add = |list: &mut Vec<Vec3>, what| match fixed_columns(text, line, what) {
            Ok(vector) => list.push(vector),
            Err(error) => _ = fault.get_or_insert(error),
        };
        match self.list {
            Some(List::Atoms) => species
                .push(element(text).ok_or_else(|| Error::at(line, format!("{} is not an element", quoted(text))))?),
            Some(List::Basis) => add(vectors, "a lattice vector"),
            Some(List::Positions) => add(frac, "a position"),
            Some(List::Selective) => {
                movable.push([0, 1, 2].map(|axis| text.split_whitespace().nth(axis).and_then(logical) != Some(false)))
            }
            Some(List::Ibrion) => self.ibrion = text.parse().unwrap_or_default(),
            Some(List::MostSteps) => self.most_steps = text.parse().unwrap_or_default(),
            None => {}
        }
        Ok(())
    }

    /// The file does not say whether a relaxation converged. One that used all its steps is taken not to have.
    fn course(&self) -> Course {
        let course = Course::of_vasp(self.ibrion, self.most_steps);
        Course { is_unconverged: course.is_unconverged && self.steps >= self.most_steps, ..course }
    }

    fn crystal(&self, PendingStructure { line, vectors, frac, fault, .. }: PendingStructure) -> Result<Crystal> {
        if let Some(error) = fault {
            return Err(error);
        } else if vectors.len() != 3 || frac.len() != self.species.len() {
            let counts = format!(
                "{} lattice vectors, and {} positions for {} atoms",
                vectors.len(),
                frac.len(),
                self.species.len()
            );
            return Err(Error::at(line, format!("the structure that starts here has {counts}")));
        }
        let movable = (self.movable.len() == frac.len()).then(|| self.movable.clone());
        let lines = vec![line; frac.len()];
        Ok(Crystal { movable, ..Crystal::checked(Mat3::from_columns(&vectors), self.species.clone(), frac, &lines)? })
    }
}

/// Some versions of VASP cut the symbols of xenon and zirconium short.
fn element(symbol: &str) -> Option<Element> {
    Element::from_label(match symbol {
        "X" => "Xe",
        "r" => "Zr",
        symbol => symbol,
    })
}

/// A frame for each ionic step.
pub fn read(text: &str, frames: &mut Frames) -> Result<()> {
    let mut reader = Reader::from_str(text);
    // VASP copies the user's title as it is, with any `&` or `<`.
    let config = reader.config_mut();
    (config.check_end_names, config.allow_unmatched_ends, config.allow_dangling_amp) = (false, true, true);
    let (mut steps, mut run, mut began) = (Steps::new(frames), XmlRun::default(), None);
    let (mut line, mut counted, mut depth) = (1, 0, 0usize);
    loop {
        let at = (reader.buffer_position() as usize).clamp(counted, text.len());
        (line, counted) = (line + text.as_bytes()[counted..at].iter().filter(|&&byte| byte == b'\n').count(), at);
        match reader.read_event() {
            Ok(Event::Start(_)) if depth == DEEPEST => {
                return Err(Error::at(line, format!("the XML is nested more than {DEEPEST} deep")));
            }
            Ok(Event::Start(tag)) => {
                (depth, steps.course) = (depth + 1, run.course());
                run.open(&tag, line);
            }
            Ok(Event::Text(entry)) if run.is_at_entry && !entry.trim().is_empty() => {
                run.is_at_entry = false;
                // A file that is cut short may end within an entry.
                if (reader.buffer_position() as usize) < text.len() {
                    run.entry(entry.trim(), line)?;
                }
            }
            Ok(Event::End(tag)) => {
                depth = depth.saturating_sub(1);
                match tag.name().0 {
                    "array" | "varray" | "i" => (run.list, run.is_at_entry) = (None, false),
                    "modeling" => steps.course = Course { has_ended: true, ..run.course() },
                    "structure" => {
                        let structure = std::mem::take(&mut run.structure);
                        match structure.name.as_deref() {
                            None => {
                                run.steps += 1;
                                steps.add(run.crystal(structure))?
                            }
                            Some("initialpos") => began = Some(run.crystal(structure)),
                            Some(_) => {}
                        }
                    }
                    _ => {}
                }
            }
            Ok(Event::Eof) => break,
            Ok(_) => {}
            Err(_) if !text.as_bytes()[counted..].contains(&b'>') => break,
            Err(cause) => return Err(Error::at(line, format!("the XML is damaged: {}", quoted(&cause.to_string())))),
        }
    }
    steps.finish(began)
}
