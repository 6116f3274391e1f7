//! The arithmetic that pw.x and CASTEP allow in a position, such as `1/3` or `1/2*3^(-1/2)`.

use super::text::{Line, number, three_values};
use crate::error::Result;
use crate::math::Vec3;

/// The longest expression, in bytes. It bounds the depth of the brackets.
const LONGEST: usize = 256;

/// The three values that follow a row's label.
pub fn position(row: &Line) -> Result<Vec3> {
    three_values(&mut row.words().skip(1), row.number, "a position", value)
}

pub fn value(word: &str) -> Option<f64> {
    number(word).or_else(|| (word.len() <= LONGEST).then(|| evaluate(word))?).filter(|x| x.is_finite())
}

/// Splits at the operator that binds least.
fn evaluate(text: &str) -> Option<f64> {
    let signs = outer_operators(text);
    let last_of = |kinds: &str| signs.iter().rfind(|(_, sign)| kinds.contains(*sign));
    let negated = text.strip_prefix('-');
    let power = signs.first().filter(|_| negated.is_none());
    let Some(&(at, sign)) = last_of("+-").or_else(|| last_of("*/")).or(power) else {
        return match (negated, text.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'))) {
            (Some(rest), _) => evaluate(rest).map(|x| -x),
            (_, Some(inner)) => evaluate(inner),
            _ => number(text),
        };
    };
    let (left, right) = (evaluate(&text[..at])?, evaluate(&text[at + 1..])?);
    Some(match sign {
        '+' => left + right,
        '-' => left - right,
        '*' => left * right,
        '/' => left / right,
        _ => left.powf(right),
    })
}

/// Those outside all brackets that follow an operand, which a number's or an exponent's sign does not.
fn outer_operators(text: &str) -> Vec<(usize, char)> {
    let mut depth = 0;
    let is_outer = |&(at, c): &(usize, char)| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 0
            && "+-*/^".contains(c)
            && text[..at].ends_with(|before: char| before.is_ascii_digit() || ".)".contains(before))
    };
    text.char_indices().filter(is_outer).collect()
}
