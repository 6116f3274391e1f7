//! The default output of each job fits one screen: the answer in a sentence, a short table, and the next step.

use std::io::IsTerminal;

use super::help::WIDTH;

/// Its lines, which leaves a few of 40 for standard error.
pub const HEIGHT: usize = 36;

/// Prose, broken at spaces. Later lines are indented by `hanging`. Indices in brackets are kept together.
pub fn wrapped(text: &str, hanging: usize) -> String {
    let mut depth = 0;
    let is_break = |next: char| {
        depth += i32::from("([{".contains(next)) - i32::from(")]}".contains(next));
        next == ' ' && depth <= 0
    };
    let (mut lines, mut line) = (String::new(), String::new());
    for word in text.split_inclusive(is_break) {
        if line.chars().count() + word.trim_end().chars().count() > WIDTH && !line.trim().is_empty() {
            lines += &(line.trim_end().to_owned() + "\n");
            line = " ".repeat(hanging);
        }
        line += word;
    }
    lines + line.trim_end() + "\n"
}

/// A name and its value, whose later lines start under its first.
pub fn fact(name: &str, value: &str) -> String {
    const NAME: usize = 14;
    wrapped(&format!("  {name:<NAME$}{value}"), 2 + NAME)
}

/// The end of a file's name, in at most `width` characters.
pub fn elided(name: &str, width: usize) -> String {
    let excess = name.chars().count().saturating_sub(width);
    if excess == 0 { name.into() } else { format!("…{}", name.chars().skip(excess + 1).collect::<String>()) }
}

/// The `head`, as many of the `entries` as leave room for the `foot`, but at least one, and that.
pub fn filled(head: &str, entries: impl IntoIterator<Item = String>, foot: &str) -> String {
    let (mut text, room) = (head.to_owned(), HEIGHT.saturating_sub(foot.lines().count()));
    for (index, entry) in entries.into_iter().enumerate() {
        if index > 0 && text.lines().count() + entry.lines().count() > room {
            break;
        }
        text += &entry;
    }
    text + foot
}

/// A message for standard error. It is wrapped for a terminal, and keeps its long lines in a log.
pub fn fitted(message: &str) -> String {
    if !std::io::stderr().is_terminal() {
        return message.into();
    }
    message.lines().map(|line| wrapped(line, 2)).collect::<String>().trim_end().into()
}
