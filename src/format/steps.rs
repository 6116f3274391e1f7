//! The ionic steps of a run, as its output gives them.

use std::iter::Peekable;

use super::frames::{Frame, Frames, Standing};
use super::text::{Line, not_a_number, number};
use crate::crystal::Crystal;
use crate::error::{Error, Result};
use crate::math::Vec3;

/// Two steps whose vectors and fractions agree to this are one, printed twice.
const REPRINTED: f64 = 1e-8;

/// The text up to its last line end. A run that was killed may stop within a number.
pub fn whole_lines(text: &str) -> &str {
    &text[..text.rfind('\n').map_or(0, |end| end + 1)]
}

/// The next `count` lines, unless their run was killed before the end of them. Another run may follow, from the line that `is_banner`.
pub fn whole_rows<'a>(
    lines: &mut Peekable<impl Iterator<Item = Line<'a>>>,
    count: usize,
    is_banner: fn(&str) -> bool,
) -> Option<Vec<Line<'a>>> {
    let rows: Vec<Line> = std::iter::from_fn(|| lines.next_if(|line| !is_banner(line.text))).take(count).collect();
    (rows.len() == count && !lines.peek().is_some_and(|next| is_banner(next.text))).then_some(rows)
}

/// What an output says of how its last run went.
#[derive(Clone, Copy, Default)]
pub struct Course {
    pub has_ended: bool,
    /// It was to relax the structure, and has not.
    pub is_unconverged: bool,
    /// Its steps after the first displace atoms, for phonons or elastic constants.
    pub displaces: bool,
}

impl Course {
    /// From VASP's `IBRION`. A relaxation is unconverged until it says otherwise.
    pub fn of_vasp(ibrion: i32, most_steps: usize) -> Self {
        let is_unconverged = (1..=3).contains(&ibrion) && most_steps > 1;
        Self { has_ended: false, is_unconverged, displaces: (5..=8).contains(&ibrion) }
    }
}

/// Adds the steps of one file to its frames.
pub struct Steps<'a> {
    frames: &'a mut Frames,
    first: usize,
    pub course: Course,
}

impl<'a> Steps<'a> {
    pub fn new(frames: &'a mut Frames) -> Self {
        Self { first: frames.len(), frames, course: Course::default() }
    }

    fn last(&mut self) -> Option<&mut Result<Crystal>> {
        self.frames.list[self.first..].last_mut().map(|frame| &mut frame.crystal)
    }

    pub fn add(&mut self, crystal: Result<Crystal>) -> Result<()> {
        let standing =
            if self.course.displaces && self.last().is_some() { Standing::Restatement } else { Standing::Step };
        self.frames.push(Frame { standing, ..Frame::new(None, crystal) })
    }

    /// Adds a step, unless it is the last one again.
    pub fn add_if_new(&mut self, crystal: Result<Crystal>) -> Result<()> {
        let is_same = |a: &Crystal, b: &Crystal| {
            a.species == b.species
                && (a.basis - b.basis).amax() < REPRINTED
                && a.frac.iter().zip(&b.frac).all(|(x, y)| (x - y).amax() < REPRINTED)
        };
        match (self.last(), &crystal) {
            (Some(Ok(last)), Ok(next)) if is_same(last, next) => Ok(()),
            _ => self.add(crystal),
        }
    }

    /// With no step, the structure that the run `began` with stands in. The last one warns if the run did not come to its end.
    pub fn finish(mut self, began: Option<Result<Crystal>>) -> Result<()> {
        let Course { has_ended, is_unconverged, displaces } = self.course;
        let warning = match (self.last(), began) {
            (Some(_), _) if has_ended => "the run stopped before it converged, so this step may be far from relaxed",
            (Some(_), _) => "the run was cut short, and this is its last whole step, which may be far from relaxed",
            (None, Some(crystal)) => {
                self.add(crystal)?;
                "the run was cut short in its first step, so this is the structure that it began with"
            }
            (None, None) => return Err(Error::input("the output ends before it gives a whole structure")),
        };
        if let (Some(Ok(last)), true) = (self.last(), (is_unconverged || !has_ended) && !displaces) {
            last.warnings.push(warning.into());
        }
        Ok(())
    }
}

/// The first three numbers of a line in Fortran's columns, where a wide one touches the one before: `-1.25000-10.50000`.
/// All have as many decimals as the last of their word.
pub fn fixed_columns(text: &str, line: usize, what: &str) -> Result<Vec3> {
    let (mut words, mut rest, mut vector) = (text.split_whitespace(), "", Vec3::zeros());
    for axis in 0..3 {
        rest = if rest.is_empty() { words.next().unwrap_or("") } else { rest };
        let (first, last) = (rest.find('.').unwrap_or(0), rest.rfind('.').unwrap_or(0));
        let (word, tail) = rest.split_at_checked(first + rest.len() - last).unwrap_or((rest, ""));
        (vector[axis], rest) =
            (number(word).ok_or_else(|| not_a_number(line, &format!("each part of {what}"), word))?, tail);
    }
    Ok(vector)
}
