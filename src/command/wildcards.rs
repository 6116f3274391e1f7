//! `*` and `?` in the names of files. The shells of Windows hand them on as they are, and no shell expands `*/OUTCAR@-1`.

use std::ffi::OsString;
use std::path::Path;

use glob::{MatchOptions, Pattern};

/// The one flag that takes files, and only one at a time.
const AGAINST: &str = "--against";

/// The command line, with each pattern replaced by the files that it matches. One that matches none stays, as in a shell.
pub fn expanded(words: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let mut line: Vec<OsString> = Vec::new();
    for word in words {
        let text = word.to_str().unwrap_or("");
        let joined = text.strip_prefix(AGAINST).and_then(|rest| rest.strip_prefix('='));
        let follows_flag = line.last().is_some_and(|last| last == AGAINST);
        let files = matching(joined.unwrap_or(text));
        if files.is_empty() {
            line.push(word);
        } else if follows_flag || joined.is_some() {
            line.pop_if(|_| follows_flag);
            line.extend(files.into_iter().flat_map(|file| [AGAINST.into(), file]));
        } else {
            line.extend(files);
        }
    }
    line
}

/// In order of name, each with the pattern's `@pick`. A file that has the very name of the pattern is no pattern.
fn matching(word: &str) -> Vec<OsString> {
    if !word.contains(['*', '?']) || word.starts_with('-') || Path::new(word).exists() {
        return Vec::new();
    }
    let options = MatchOptions {
        case_sensitive: !cfg!(windows),
        require_literal_separator: true,
        require_literal_leading_dot: true,
    };
    let files = |(pattern, pick): (&str, &str)| {
        // Brackets are common in names, and mean nothing to Windows.
        let escaped = |c: char| if "[]".contains(c) { Pattern::escape(&c.to_string()) } else { c.to_string() };
        let paths = glob::glob_with(&pattern.chars().map(escaped).collect::<String>(), options).ok()?.flatten();
        // A file that starts with a dash must not become a flag.
        let word = |path: std::path::PathBuf| {
            let mut word =
                if path.to_string_lossy().starts_with('-') { Path::new(".").join(path) } else { path }.into_os_string();
            word.push(pick);
            word
        };
        Some(paths.map(word).collect::<Vec<_>>()).filter(|files| !files.is_empty())
    };
    let picks = word.rmatch_indices('@').map(|(at, _)| word.split_at(at));
    std::iter::once((word, "")).chain(picks).find_map(files).unwrap_or_default()
}
