//! VASP's POSCAR, CONTCAR and XDATCAR.

mod species;

use std::fmt::Write as _;

use super::Frame;
use super::text::{Lines, letters, logical, not_a_number, number, quoted, three_numbers};
use crate::crystal::{Crystal, Element, MAX_ATOMS, check_basis};
use crate::error::{Error, Result};
use crate::math::{Mat3, Vec3, inverse};

/// A line's words up to its comment. Fortran lets a comma follow a number.
fn words(line: &str) -> impl Iterator<Item = &str> + Clone {
    let data = line.split(['!', '#']).next().unwrap_or_default();
    data.split_whitespace().map(|word| word.trim_end_matches(',')).filter(|word| !word.is_empty())
}

fn leading_numbers(line: &str) -> usize {
    words(line).map_while(number).take(4).count()
}

fn first_letter(line: &str) -> Option<char> {
    line.trim_start().chars().next().map(|c| c.to_ascii_lowercase())
}

/// Whether the second and third lines are a scale and a vector.
pub fn resembles(text: &str) -> bool {
    let mut counts = text.lines().skip(1).map(leading_numbers);
    counts.next() >= Some(1) && counts.next() >= Some(3)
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

pub fn read(text: &str, given_species: &[String]) -> Result<Vec<Frame>> {
    let mut lines = Lines::new(text);
    let mut header = read_header(&mut lines)?;
    let is_frame = |line: &str| line.to_ascii_lowercase().contains("configuration");
    let trajectory = lines.peek().is_some_and(is_frame);
    let mut frames = Vec::new();
    loop {
        frames.push(Frame { label: None, crystal: Ok(read_positions(&mut lines, &header, given_species)?) });
        // What follows a POSCAR's positions is velocities or comments, unless it is another structure.
        let mut ahead = lines.clone();
        match (lines.peek(), read_header(&mut ahead)) {
            (Some(line), _) if trajectory && is_frame(line) => {}
            (Some(_), Ok(next)) => (lines, header) = (ahead, next),
            (Some(_), Err(error)) if trajectory => return Err(error),
            (Some(line), _) if leading_numbers(line) >= 3 => {
                let (atoms, at) = (header.counts.iter().sum::<usize>(), header.counts_line);
                return Err(Error::at(
                    lines.number + 1,
                    format!("there are more positions than the {atoms} that line {at} counts"),
                ));
            }
            _ => return Ok(frames),
        }
    }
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
    while lines.peek().is_some_and(starts_with_letter) {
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
        if !wraps || (species > 0 && counts.len() >= species) {
            break;
        }
    }
    if species > 0 && counts.len() != species {
        return Err(Error::at(lines.number, format!("there are {} atom counts for {species} species", counts.len())));
    }
    let total = counts.iter().fold(0usize, |sum, &count| sum.saturating_add(count));
    if !(1..=MAX_ATOMS).contains(&total) {
        return Err(Error::at(
            lines.number,
            format!("the counts make {total} atoms; the limits are 1 and {MAX_ATOMS}"),
        ));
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
    let title: String = crystal.name.chars().map(|c| if c.is_control() { ' ' } else { c }).collect();
    let mut text = format!("{}\n1.0\n", if title.trim().is_empty() { crystal.formula() } else { title });
    let line = |v: [f64; 3]| format!("{:21.14} {:21.14} {:21.14}", v[0] + 0.0, v[1] + 0.0, v[2] + 0.0);
    text.extend(crystal.lattice().map(|vector| line(vector) + "\n"));
    let runs = || crystal.species.chunk_by(|a, b| a == b);
    let symbols: String = runs().map(|run| format!(" {:>5}", run[0])).collect();
    let counts: String = runs().map(|run| format!(" {:>5}", run.len())).collect();
    let _ = writeln!(text, "{symbols}\n{counts}\n{mode}");
    for (atom, frac) in crystal.frac().into_iter().enumerate() {
        let _ = writeln!(text, "{}{}", line(frac), movable.map_or(String::new(), |movable| letters(&movable[atom])));
    }
    text
}
