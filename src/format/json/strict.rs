//! Strict JSON from what Python writes: `NaN` and `Infinity`, and the `repr` of a dictionary, which pandas puts in a table.

use std::borrow::Cow;

/// Whether its first string has single quotes.
fn is_repr(text: &str) -> bool {
    text.bytes().find(|byte| b"'\"".contains(byte)) == Some(b'\'')
}

pub fn of(text: &str) -> Cow<'_, str> {
    if !is_repr(text) && !text.contains("NaN") && !text.contains("Infinity") {
        return text.into();
    }
    // For each bracket that is open, whether it is a call such as `np.float64(`, which stands for its argument, or a tuple.
    let (mut strict, mut rest, mut are_calls) = (String::with_capacity(text.len() + text.len() / 64), text, Vec::new());
    while let Some(first) = rest.chars().next() {
        let word =
            &rest[..rest.find(|c: char| !c.is_ascii_alphanumeric() && !"._+-".contains(c)).unwrap_or(rest.len())];
        let mut taken = word.len().max(first.len_utf8());
        match (first, word.trim_start_matches('-')) {
            ('"' | '\'', _) => taken = copy_string(rest, first, &mut strict),
            ('(', _) => {
                are_calls.push(false);
                strict.push('[');
            }
            (')', _) => strict.extend((are_calls.pop() != Some(true)).then_some(']')),
            _ if !word.is_empty() && rest[taken..].starts_with('(') => {
                are_calls.push(true);
                taken += 1;
            }
            (_, "NaN" | "Infinity" | "nan" | "inf" | "None") => strict += "null",
            (_, "True" | "np.True_") => strict += "true",
            (_, "False" | "np.False_") => strict += "false",
            // NumPy writes 1.0 as `1.`.
            _ if word.ends_with('.') => strict.extend([word, "0"]),
            _ => strict += &rest[..taken],
        }
        rest = &rest[taken..];
    }
    strict.into()
}

/// Copies the string that `text` starts with, in double quotes, and returns the bytes that it took.
fn copy_string(text: &str, quote: char, strict: &mut String) -> usize {
    let mut chars = text.char_indices().skip(1);
    strict.push('"');
    while let Some((at, c)) = chars.next() {
        match c {
            '\\' => match chars.next() {
                Some((_, '\'')) => strict.push('\''),
                Some((_, escaped)) => strict.extend(['\\', escaped]),
                None => {}
            },
            _ if c == quote => {
                strict.push('"');
                return at + 1;
            }
            '"' => strict.push_str("\\\""),
            _ => strict.push(c),
        }
    }
    text.len()
}
