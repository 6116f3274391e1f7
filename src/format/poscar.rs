//! VASP's POSCAR, CONTCAR and XDATCAR.

pub(super) mod species;

use std::fmt::Write as _;

use super::text::{Lines, after, columns, letters, logical, not_a_number, number, quoted, three_numbers};
use super::{Frames, title};
use crate::crystal::{Crystal, Element, MAX_ATOMS, check_basis};
use crate::error::{Error, Result};
use crate::math::{Mat3, Vec3, inverse};

/// Counts wrap onto no more lines once there are this many.
const MAX_COUNTS: usize = 1000;

/// A line's words up to its comment. Fortran lets a comma follow a number.
fn words(line: &str) -> impl Iterator<Item = &str> + Clone {
    let data = line.split(['!', '#']).next().unwrap_or_default();
    data.split_whitespace().map(|word| word.trim_end_matches(',')).flat_map(unfused)
}

/// The numbers of a word such as `-0.5-0.5`, in which a minus sign took the place of the space.
fn unfused(mut word: &str) -> impl Iterator<Item = &str> + Clone {
    std::iter::from_fn(move || {
        let starts_number = |at: &[u8]| at[0].is_ascii_digit() && at[1] == b'-' && at[2..].contains(&b'.');
        let bytes = word.as_bytes();
        let cut = (1..bytes.len()).find(|&k| starts_number(&bytes[k - 1..bytes.len().min(k + 5)]));
        let head;
        (head, word) = word.split_at(cut.unwrap_or(word.len()));
        (!head.is_empty()).then_some(head)
    })
}

fn leading_numbers(line: &str) -> usize {
    words(line).map_while(number).take(4).count()
}

fn first_letter(line: &str) -> Option<char> {
    line.trim_start().chars().next().map(|c| c.to_ascii_lowercase())
}

/// Whether the title is followed by a scale and three vectors.
pub fn resembles(text: &str) -> bool {
    let mut counts = text.lines().skip(1).map(leading_numbers);
    // Other codes' files can start with a cell, which has one line of numbers less.
    matches!(counts.next(), Some(1..=3))
        && !text.starts_with("$coord")
        && counts.take(3).filter(|&count| count >= 3).count() == 3
}

/// Whether the first lines have most of a POSCAR's cell, or its `Direct` line.
pub fn may_be_damaged(text: &str) -> bool {
    let is_vector = |line: &&str| {
        words(line).count() == 3
            && number(&line.split_whitespace().take(1).collect::<String>().replace(',', ".")).is_some()
    };
    text.lines().skip(2).take(3).filter(is_vector).count() >= 2 && text.lines().skip(4).take(8).any(is_mode)
}

/// Whether a line says how the positions after it are given.
fn is_mode(line: &str) -> bool {
    ["direct", "cart", "select"].iter().any(|head| after(line.trim_start(), head).is_some()) || is_numbered(line)
}

/// Whether a line starts a frame of an XDATCAR.
fn is_numbered(line: &str) -> bool {
    let line = line.to_ascii_lowercase();
    line.contains("configuration") || line.contains("konfig")
}

/// Everything before the positions.
struct Header<'a> {
    title: &'a str,
    basis: Mat3,
    /// The factor on each Cartesian component.
    scale: Vec3,
    /// Empty in a VASP 4 file.
    elements: Vec<Element>,
    counts: Vec<usize>,
    counts_line: usize,
}

pub fn read(text: &str, given_species: &[String], frames: &mut Frames) -> Result<()> {
    let mut lines = Lines::new(text);
    let mut header = read_header(&mut lines)?;
    // VASP 4 starts each frame of an XDATCAR with a blank line.
    let is_trajectory = lines.peek().is_some_and(|line| is_numbered(line) || line.trim().is_empty());
    loop {
        let mut ahead = lines.clone();
        let crystal = read_positions(&mut ahead, &header, given_species);
        let is_whole = crystal.is_ok();
        if is_whole {
            lines = ahead
        } else {
            lines.skip()
        }
        frames.add(None, crystal)?;
        match following(&mut lines, &header, is_trajectory, is_whole) {
            Following::Positions => {}
            Following::Header(next) => header = next,
            Following::Damaged(error) => return frames.add(None, Err(error)),
            Following::Nothing => return Ok(()),
        }
    }
}

enum Following<'a> {
    /// Another frame in the same cell.
    Positions,
    Header(Header<'a>),
    /// A structure whose header cannot be read.
    Damaged(Error),
    Nothing,
}

/// Passes over velocities, comments and the rest of a frame that is not whole, up to the next positions.
fn following<'a>(lines: &mut Lines<'a>, header: &Header, is_trajectory: bool, is_whole: bool) -> Following<'a> {
    let (start, mut fault) = (lines.number, None);
    while let Some(line) = lines.peek() {
        let mut ahead = lines.clone();
        ahead.skip();
        let (second, is_first) = (ahead.peek().map_or(0, leading_numbers), lines.number == start);
        if second == 1 || (second == 3 && is_first) {
            let mut ahead = lines.clone();
            match read_header(&mut ahead) {
                Ok(next) if ahead.peek().is_none_or(|line| leading_numbers(line) == 0) => {
                    *lines = ahead;
                    return Following::Header(next);
                }
                other => fault = fault.or(other.err().filter(|_| second == 1)),
            }
        }
        let is_unmarked_frame = is_trajectory && line.trim().is_empty() && second >= 3;
        if is_numbered(line) || is_unmarked_frame || (is_whole && is_mode(line)) {
            match fault {
                Some(error) if is_whole => return Following::Damaged(error),
                _ if is_trajectory || is_numbered(line) || are_positions(lines, header) => return Following::Positions,
                _ => {}
            }
        }
        lines.skip();
    }
    fault.filter(|_| is_trajectory && is_whole).map_or(Following::Nothing, Following::Damaged)
}

/// Whether the lines from a `Direct` on are positions. Velocities, taken as such, would all overlap.
fn are_positions(lines: &Lines, header: &Header) -> bool {
    let stand_ins = vec!["H".to_owned(); header.counts.len()];
    read_positions(&mut lines.clone(), header, &stand_ins).is_ok_and(|crystal| crystal.len() > 1)
}

fn read_header<'a>(lines: &mut Lines<'a>) -> Result<Header<'a>> {
    let title = lines.take("the title")?;
    let scale_line = lines.take("the scale")?;
    let at = lines.number;
    let factors: Vec<f64> = words(scale_line).map_while(number).take(4).collect();
    if factors.is_empty() {
        return Err(not_a_number(at, "the scale of a POSCAR file", words(scale_line).next().unwrap_or("")));
    }
    let mut basis = Mat3::zeros();
    for mut vector in basis.column_iter_mut() {
        let line = lines.take("a lattice vector")?;
        vector.copy_from(&three_numbers(&mut words(line), lines.number, "a lattice vector")?);
    }
    let scale = match factors[..] {
        [factor] if factor > 0.0 => Vec3::repeat(factor),
        [volume] if volume < 0.0 => Vec3::repeat((-volume / basis.determinant().abs().max(1e-300)).cbrt()),
        [x, y, z] if x.min(y).min(z) > 0.0 => Vec3::new(x, y, z),
        _ => return Err(Error::at(at, "the scale must be one factor, a negative volume, or three positive factors")),
    };
    // A flat cell is named as such, whatever its scale makes of it.
    let basis = if basis.determinant() == 0.0 { basis } else { Mat3::from_diagonal(&scale) * basis };
    check_basis(&basis).map_err(|cause| Error::at(at + 1, cause))?;

    let mut elements = Vec::new();
    let starts_with_letter = |line: &str| first_letter(line).is_some_and(char::is_alphabetic);
    while lines.peek().is_some_and(starts_with_letter) && elements.len() <= MAX_ATOMS {
        for label in words(lines.take("the species")?) {
            let cause = || format!("{} is not an element, and the atom counts have not come yet", quoted(label));
            elements.push(Element::from_label(label).ok_or_else(|| Error::at(lines.number, cause()))?);
        }
    }
    let (counts, counts_line) = (read_counts(lines, elements.len())?, lines.number);
    Ok(Header { title, basis, scale, elements, counts, counts_line })
}

/// The counts of `species` species, or of as many as there are if that is 0. They may wrap.
fn read_counts(lines: &mut Lines, species: usize) -> Result<Vec<usize>> {
    let mut counts: Vec<usize> = Vec::new();
    loop {
        let line = lines.take("the atom counts")?;
        let before = counts.len();
        for word in words(line).take_while(|word| !word.starts_with(char::is_alphabetic)) {
            let cause = || format!("an atom count should be a whole number, but is {}", quoted(word));
            counts.push(word.parse().map_err(|_| Error::at(lines.number, cause()))?);
        }
        if counts.len() == before {
            return Err(Error::at(lines.number, "the atom counts should be here, but the line is empty"));
        }
        let wraps =
            lines.peek().is_some_and(|next| words(next).next().is_some_and(|word| word.parse::<usize>().is_ok()));
        if !wraps || counts.len() > MAX_COUNTS || (species > 0 && counts.len() >= species) {
            break;
        }
    }
    if species > 0 && counts.len() != species {
        return Err(Error::at(lines.number, format!("there are {} atom counts for {species} species", counts.len())));
    }
    let total = counts.iter().fold(0usize, |sum, &count| sum.saturating_add(count));
    if !(1..=MAX_ATOMS).contains(&total) {
        let cause = format!("the counts make {total} atoms; the limits are 1 and {MAX_ATOMS}");
        return Err(Error::at(lines.number, cause));
    }
    Ok(counts)
}

fn read_positions(lines: &mut Lines, header: &Header, given_species: &[String]) -> Result<Crystal> {
    let mut mode = lines.take("`Direct` or `Cartesian`")?;
    let selective = first_letter(mode) == Some('s');
    if selective {
        mode = lines.take("`Direct` or `Cartesian`")?;
    }
    if leading_numbers(mode) > 0 {
        return Err(Error::at(lines.number, "`Direct` or `Cartesian` should stand before the positions"));
    }
    let cartesian = matches!(first_letter(mode), Some('c' | 'k'));
    let to_frac =
        if cartesian { inverse(&header.basis) * Mat3::from_diagonal(&header.scale) } else { Mat3::identity() };

    let total: usize = header.counts.iter().sum();
    let (mut frac, mut numbers, mut tagged) = (Vec::new(), Vec::new(), Vec::new());
    let mut movable = Vec::new();
    for atom in 1..=total {
        let what = format!("position {atom} of {total}");
        let line = lines.take(&what)?;
        frac.push(to_frac * three_numbers(&mut words(line), lines.number, &what)?);
        numbers.push(lines.number);
        movable.extend(selective.then(|| flags(line)));
        if header.elements.is_empty() {
            tagged.push(species::on_position_line(line));
        }
    }
    if lines.peek().is_some_and(|line| leading_numbers(line) >= 3) && read_header(&mut lines.clone()).is_err() {
        let cause = format!("there are more positions than the {total} that line {} counts", header.counts_line);
        return Err(Error::at(lines.number + 1, cause));
    }
    let species = match &header.elements[..] {
        [] => species::without_species_line(header.title, &header.counts, &tagged, given_species)
            .map_err(|cause| Error::at(header.counts_line, cause))?,
        elements => species::repeated(elements, &header.counts),
    };
    Ok(Crystal { movable: selective.then_some(movable), ..Crystal::checked(header.basis, species, frac, &numbers)? })
}

/// The three flags after a position, as Fortran reads them. An atom without them may move.
fn flags(line: &str) -> [bool; 3] {
    let mut flags = words(line).skip(3).map_while(logical);
    flags.next().zip(flags.next()).zip(flags.next()).map_or([true; 3], |((a, b), c)| [a, b, c])
}

/// A POSCAR, or with its number from 1 a frame of an XDATCAR, which has no selective dynamics.
pub fn write(crystal: &Crystal, frame: Option<usize>) -> String {
    let movable = crystal.movable.as_ref().filter(|_| frame.is_none());
    let mode = match (frame, movable) {
        (Some(number), _) => format!("Direct configuration={number:6}"),
        (None, Some(_)) => "Selective dynamics\nDirect".into(),
        (None, None) => "Direct".into(),
    };
    let mut text = format!("{}\n1.0\n", title(crystal));
    text.extend(crystal.lattice().map(|vector| columns(vector) + "\n"));
    let runs = || crystal.species.chunk_by(|a, b| a == b);
    let symbols: String = runs().map(|run| format!(" {:>5}", run[0])).collect();
    let counts: String = runs().map(|run| format!(" {:>5}", run.len())).collect();
    let _ = writeln!(text, "{symbols}\n{counts}\n{mode}");
    for (atom, frac) in crystal.frac().into_iter().enumerate() {
        let _ = writeln!(text, "{}{}", columns(frac), movable.map_or(String::new(), |movable| letters(&movable[atom])));
    }
    text
}
