//! Symmetry operators written as `-y, x-y, z+1/3`.

use rustc_hash::FxHashSet;

use crate::crystal::symmetry::Operation;
use crate::error::{Error, Result};
use crate::format::text::number;
use crate::math::{IMat3, Vec3, det};

/// A conventional cell has at most 192; this leaves room for a doubled one.
pub const MAX_OPERATORS: usize = 1536;

pub fn parse(text: &str) -> Option<Operation> {
    affine(text).filter(|operation| operation.rotation.abs().max() <= 8 && det(&operation.rotation).abs() == 1)
}

/// Any map of x, y and z that is written so, such as the `x, 2x, 1/4` of a Wyckoff position.
pub fn affine(text: &str) -> Option<Operation> {
    let text: String = text.chars().filter(|c| !c.is_whitespace()).map(|c| c.to_ascii_lowercase()).collect();
    let rows: Vec<&str> = text.split(',').collect();
    let mut operation = Operation { rotation: IMat3::zeros(), translation: Vec3::zeros() };
    for (row, mut rest) in <[&str; 3]>::try_from(rows).ok()?.into_iter().enumerate() {
        while !rest.is_empty() {
            let sign = if rest.starts_with('-') { -1 } else { 1 };
            rest = rest.strip_prefix(['+', '-']).unwrap_or(rest);
            let (term, tail) = rest.split_at(rest.find(['+', '-']).unwrap_or(rest.len()));
            match term.find(['x', 'y', 'z']) {
                Some(at) if at + 1 == term.len() => {
                    let factor = if at == 0 { 1 } else { term[..at].trim_end_matches('*').parse::<u8>().ok()? };
                    operation.rotation[(row, usize::from(term.as_bytes()[at] - b'x'))] += sign * i64::from(factor);
                }
                Some(_) => return None,
                None => operation.translation[row] += sign as f64 * constant(term)?,
            }
            rest = tail;
        }
    }
    Some(operation)
}

/// A fraction or a decimal. A decimal that is a rounded twelfth, such as 0.333, is made exact.
fn constant(term: &str) -> Option<f64> {
    let value = match term.split_once('/') {
        Some((above, below)) => number(above)? / number(below)?,
        None => number(term)?,
    };
    let twelfth = (value * 12.0).round() / 12.0;
    (value.abs() < 1e3).then_some(if (value - twelfth).abs() < 1e-3 { twelfth } else { value })
}

/// Equal for operations that differ by a lattice vector. Steps of 1/240 hold every twelfth, sixteenth and fifth exactly.
fn key(operation: &Operation) -> (IMat3, [i64; 3]) {
    (operation.rotation, operation.translation.map(|x| ((x * 240.0 + 0.123).round() as i64).rem_euclid(240)).into())
}

pub fn is_identity(operation: &Operation) -> bool {
    key(operation) == key(&Operation::identity())
}

fn product(a: &Operation, b: &Operation) -> Operation {
    Operation { rotation: a.rotation * b.rotation, translation: a.apply(&b.translation) }
}

/// Each of `outer` after each of `inner`, without repeats.
pub fn products(outer: &[Operation], inner: &[Operation]) -> Vec<Operation> {
    let mut seen = FxHashSet::default();
    outer.iter().flat_map(|a| inner.iter().map(|b| product(a, b))).filter(|op| seen.insert(key(op))).collect()
}

pub fn too_many(count: usize, line: usize) -> Error {
    Error::at(line, format!("there are {count} operators; the limit is {MAX_OPERATORS}"))
}

/// Every product of two operations must be among them, as it is unless some were lost.
pub fn check_group(operations: &[Operation], line: usize) -> Result<()> {
    if operations.len() > MAX_OPERATORS {
        return Err(too_many(operations.len(), line));
    }
    let known: FxHashSet<_> = operations.iter().map(key).collect();
    if operations.iter().all(|a| operations.iter().all(|b| known.contains(&key(&product(a, b))))) {
        return Ok(());
    }
    let count = operations.len();
    let cause = format!("the {count} operators that start here are not a whole group: some are missing or mistyped");
    Err(Error::at(line, cause))
}
