//! The formulas that a block states.

use crate::crystal::Element;
use crate::format::stated::Amounts;
use crate::format::text::number;

/// Two counts of atoms that agree to this share are one, rounded.
const SAME_COUNT: f64 = 1e-3;

/// The elements of `_chemical_formula_sum`, unless it has a form that could be misread.
pub fn formula(text: &str) -> Option<Amounts> {
    let words: Vec<&str> = text.split_whitespace().map(|word| word.trim_matches(['(', ')'])).collect();
    let mut amounts = Amounts::new();
    for &word in &words {
        // Capitals part the elements of `SiO2`. A lone `CO` may be cobalt too.
        let is_spaced = Element::from_label(word).is_some()
            && (words.len() > 1 || word.len() < 2 || !word.contains(char::is_uppercase));
        if !is_spaced && !word.contains(char::is_lowercase) && word.get(..2).and_then(Element::from_symbol).is_some() {
            return None;
        }
        let starts =
            word.char_indices().filter(|&(at, c)| at == 0 || (c.is_uppercase() && !is_spaced)).map(|(at, _)| at);
        let ends = starts.clone().skip(1).chain([word.len()]);
        for part in starts.zip(ends).map(|(start, end)| &word[start..end]) {
            let count = part.trim_start_matches(|c: char| c.is_ascii_alphabetic());
            *amounts.entry(Element::from_label(part)?).or_default() +=
                if count.is_empty() { 1.0 } else { number(count)? };
        }
    }
    Some(amounts)
}

/// Whether the `sum` is already `units` times the `structural` formula. That is how pymatgen writes it, though the
/// dictionary means one formula unit.
pub fn is_of_whole_cell(sum: &Amounts, structural: &str, units: f64) -> bool {
    let atoms: f64 = sum.values().sum();
    atom_count(structural).is_some_and(|count| (count * units - atoms).abs() <= SAME_COUNT * atoms)
}

/// The atoms in a formula such as `Ca3(PO4)2`.
fn atom_count(mut text: &str) -> Option<f64> {
    // The count within each bracket that is open, and that of the last element or bracket.
    let (mut open, mut last) = (vec![0.0], 0.0);
    while let Some(first) = text.chars().next() {
        let digits = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
        let added = match first {
            '(' | '[' => {
                open.push(0.0);
                0.0
            }
            ')' | ']' => open.pop()?,
            'A'..='Z' => 1.0,
            _ if digits > 0 => last * (number(&text[..digits])? - 1.0),
            _ => 0.0,
        };
        *open.last_mut()? += added;
        last = if first.is_lowercase() { last } else { added };
        text = &text[digits.max(first.len_utf8())..];
    }
    open.pop()
}
