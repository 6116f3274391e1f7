//! Which atoms of a .cell are held: by `IONIC_CONSTRAINTS` in its long and its short form, and by `FIX_ALL_IONS`.

use std::collections::HashMap;

use crate::error::Result;
use crate::format::text::{Line, after, logical, quoted};
use crate::math::Vec3;

pub fn fixes_all_ions(text: &str) -> bool {
    let is_set = |line: Line| {
        let mut words = line.text.split([' ', ':', '=']).filter(|word| !word.is_empty());
        let is_keyword =
            words.next().is_some_and(|key| key.replace(['_', '-', '.'], "").eq_ignore_ascii_case("fixallions"));
        is_keyword && words.next().is_none_or(|value| logical(value) == Some(true))
    };
    Line::all(text, super::COMMENT_MARKS).filter(|line| after(line.text, "fix").is_some()).any(is_set)
}

/// The atoms of each species, in small letters, and whether each may move along x, y and z.
struct Holds {
    of_species: HashMap<String, Vec<usize>>,
    free: Vec<[bool; 3]>,
    /// How many more times an atom may be named. It keeps a file of `fix: all` from taking hours.
    budget: usize,
}

/// Whether each of the `atoms` may move along x, y and z.
pub fn free_axes(constraints: &[Line], atoms: &[Line]) -> Result<Vec<[bool; 3]>> {
    let mut holds =
        Holds { of_species: HashMap::new(), free: vec![[true; 3]; atoms.len()], budget: 100 * atoms.len() + 1_000_000 };
    for (atom, row) in atoms.iter().enumerate() {
        holds.of_species.entry(row.first_word().to_ascii_lowercase()).or_default().push(atom);
    }
    let is_short = |row: &Line| !row.text.starts_with(|c: char| c.is_ascii_digit());
    for rows in constraints.chunk_by(|a, b| a.first_word() == b.first_word() && !is_short(a)) {
        match rows {
            [row] if is_short(row) => holds.read_short(row)?,
            [row] => holds.read_long(row)?,
            // One constraint on several atoms holds none of them.
            _ => {}
        }
    }
    Ok(holds.free)
}

impl Holds {
    /// A row names its constraint, a species, one of its atoms, and a direction. Only one along an axis is kept.
    fn read_long(&mut self, row: &Line) -> Result<()> {
        let direction: Vec3 = row.vector(3, "a constraint's direction")?;
        let [species, ordinal] = [1, 2].map(|column| row.words().nth(column).unwrap_or(""));
        let index = ordinal.parse::<usize>().ok().and_then(|ordinal| ordinal.checked_sub(1));
        let atom =
            self.of_species.get(&species.to_ascii_lowercase()).zip(index).and_then(|(atoms, index)| atoms.get(index));
        if let Some(&atom) = atom.filter(|_| direction.iter().filter(|&&x| x != 0.0).count() == 1) {
            self.free[atom][direction.iamax()] = false;
        }
        Ok(())
    }

    /// `fix: C N`, `fix: C 1`, `fix: C{1,3,5-10}` or `fix: all unfix: H`.
    fn read_short(&mut self, row: &Line) -> Result<()> {
        let text = row.text.to_ascii_lowercase().replace("fix :", "fix:").replace("fix:", "fix: ");
        let mut words = text.split([' ', ',', '{', '}']).filter(|word| !word.is_empty()).peekable();
        let (mut is_free, every_atom) = (None, 0..self.free.len());
        while let Some(word) = words.next() {
            if let Some(kind) = ["fix:", "unfix:"].iter().position(|&kind| kind == word) {
                is_free = Some(kind == 1);
                continue;
            }
            let is_free =
                is_free.ok_or_else(|| row.fault("a constraint should start with its number, `fix:` or `unfix:`"))?;
            let atoms: Vec<usize> = match self.of_species.get(word) {
                _ if word == "all" => every_atom.clone().collect(),
                Some(atoms) => {
                    let ranges =
                        std::iter::from_fn(|| words.next_if(|word| word.starts_with(|c: char| c.is_ascii_digit())));
                    let named = ranges
                        .map(|range| numbered(atoms, range).ok_or(range))
                        .collect::<std::result::Result<Vec<_>, _>>();
                    let named =
                        named.map_err(|range| row.fault(format!("{} has no atom {}", quoted(word), quoted(range))))?;
                    if named.is_empty() {
                        atoms.clone()
                    } else {
                        named.into_iter().flatten().copied().take(self.budget + 1).collect()
                    }
                }
                None => return Err(row.fault(format!("no atom is of the species {}", quoted(word)))),
            };
            self.budget = self
                .budget
                .checked_sub(atoms.len())
                .ok_or_else(|| row.fault("the constraints name each atom over a hundred times"))?;
            atoms.into_iter().for_each(|atom| self.free[atom] = [is_free; 3]);
        }
        Ok(())
    }
}

/// The `atoms` with the numbers of a range such as `3` or `5-10`, from 1.
fn numbered<'a>(atoms: &'a [usize], range: &str) -> Option<&'a [usize]> {
    let (first, last) = range.split_once('-').unwrap_or((range, range));
    atoms.get(first.parse::<usize>().ok()?.checked_sub(1)?..last.parse().ok()?)
}
