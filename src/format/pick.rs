//! Which of a file's structures is meant, and what each is called.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::frames::{Frame, Standing};
use super::restated::restates;
use crate::crystal::Crystal;
use crate::error::{Error, Result};

/// A message names at most this many frames, and the faults of half as many.
const NAMED: usize = 6;

/// Splits `FILE@pick`, unless a file has that very name. The pick may have an `@` of its own.
pub fn split(path: &Path) -> (PathBuf, Option<String>) {
    let text = path.to_str().filter(|_| !path.exists()).unwrap_or("");
    let mut splits = text.rmatch_indices('@').map(|(at, _)| (&text[..at], &text[at + 1..]));
    match splits.find(|&(file, _)| file == "-" || Path::new(file).exists()) {
        Some((file, pick)) => (file.into(), Some(pick.into())),
        None => (path.into(), None),
    }
}

/// The frame with that index or name, or those of an archive's member, which another pick may follow.
pub fn picked(mut frames: Vec<Frame>, pick: Option<&str>) -> Result<Vec<Frame>> {
    let Some(pick) = pick else { return Ok(frames) };
    let places: Vec<usize> = (0..frames.len()).filter(|&index| !frames[index].is_other_file()).collect();
    let count = places.len() as i64;
    let by_index = pick.parse::<i64>().ok().filter(|index| (-count..count).contains(index));
    let splits = std::iter::once((pick, None)).chain(pick.rsplit_once('@').map(|(name, inner)| (name, Some(inner))));
    for (name, inner) in splits.filter(|_| by_index.is_none()) {
        let path = name.replace('\\', "/");
        let by_path = |member: &str| member == path.trim_start_matches("./");
        let by_file = |member: &str| {
            [Path::file_name, Path::file_stem].iter().any(|part| part(Path::new(member)) == Some(name.as_ref()))
        };
        for is_meant in [&by_path as &dyn Fn(&str) -> bool, &by_file] {
            if frames.iter().any(|frame| frame.member.as_deref().is_some_and(is_meant)) {
                frames.retain(|frame| frame.member.as_deref().is_some_and(is_meant));
                return picked(frames, inner);
            }
        }
    }
    if places.is_empty() {
        return Err(no_member(&frames));
    }
    let is_named = |&place: &usize| frames[place].label.as_ref().is_some_and(|label| label.eq_ignore_ascii_case(pick));
    let named: Vec<usize> = places.iter().positions(is_named).filter(|_| by_index.is_none()).collect();
    let missing = || Error::input(format!("it has no structure `{pick}`; they run from @0 to @{}", count - 1));
    let index =
        by_index.map(|index| index.rem_euclid(count) as usize).or(named.first().copied()).ok_or_else(missing)?;
    let mut frame = Frame { standing: Standing::Structure, ..frames.swap_remove(places[index]) };
    if let (Ok(crystal), 2..) = (&mut frame.crystal, named.len()) {
        let all = named.iter().take(NAMED).join(", @");
        crystal
            .warnings
            .push(format!("{} structures have this name, and the first was read; pick one of @{all}", named.len()));
    }
    Ok(vec![frame])
}

/// The one structure of the file `name`: its only one, the last step of its run, or the first if the others restate it.
pub fn only(mut frames: Vec<Frame>, name: &str) -> Result<Crystal> {
    let counted = || frames.iter().enumerate().filter(|(_, frame)| frame.counts());
    let (index, remark) = match (counted().next(), counted().next_back(), counted().count()) {
        (Some((_, first)), Some((index, last)), count @ 2..)
            if last.standing == Standing::Step && first.member == last.member =>
        {
            (
                index,
                Some(format!(
                    "it has {count} ionic steps, and the last was read; add @-1 to say so, or @0 for the first"
                )),
            )
        }
        (Some((index, first)), _, 2..=NAMED)
            if counted().skip(1).all(|(_, other)| other.member == first.member && restates(other, first)) =>
        {
            (index, Some("its other structures only restate the first, which was read".into()))
        }
        (.., 2..) => return Err(must_pick(&frames, name)),
        (None, ..) if frames.len() > 1 && frames[0].member.is_some() => return Err(no_member(&frames)),
        (Some((index, _)), ..) => (index, None),
        (None, ..) => (frames.iter().position(|frame| frame.standing == Standing::Void).unwrap_or(0), None),
    };
    let mut crystal = frames.remove(index).crystal?;
    crystal.warnings.extend(remark.into_iter().chain(skipped(&frames)));
    Ok(crystal)
}

fn first_line(error: &Error) -> String {
    error.to_string().lines().next().unwrap_or("").into()
}

/// A warning for the first few frames that hold no structure.
fn skipped(frames: &[Frame]) -> Vec<String> {
    let void = frames.iter().filter(|frame| frame.standing == Standing::Void);
    void.filter_map(|frame| Some(format!("skipped {}", first_line(frame.crystal.as_ref().err()?))))
        .take(NAMED)
        .collect()
}

fn no_member(frames: &[Frame]) -> Error {
    let faults =
        frames.iter().filter_map(|frame| frame.crystal.as_ref().err()).map(first_line).take(NAMED / 2).join("\n  ");
    Error::input(format!("none of its members holds a structure\n  {faults}"))
}

fn must_pick(frames: &[Frame], name: &str) -> Error {
    let frames: Vec<&Frame> = frames.iter().filter(|frame| !frame.is_other_file()).collect();
    let labels = frames
        .iter()
        .filter_map(|frame| frame.member.as_deref().or(frame.label.as_deref()))
        .dedup()
        .take(NAMED)
        .join(", @");
    let blocks = if labels.is_empty() { String::new() } else { format!(", or by name: @{labels}") };
    let count = frames.len();
    let mut cause =
        format!("it holds {count} structures\n  pick one: {name}@0 is the first and {name}@-1 the last{blocks}");
    let faults = frames.iter().enumerate().filter_map(|(index, frame)| Some((index, frame.crystal.as_ref().err()?)));
    cause.extend(
        faults.take(NAMED / 2).map(|(index, error)| format!("\n  @{index} cannot be read: {}", first_line(error))),
    );
    Error::input(cause)
}

/// Every structure, under the name that picks it. `file` and `typed` are the path without and with its pick. With `has_id`
/// the user named a key for the structures' own names.
pub fn all(mut frames: Vec<Frame>, [file, typed]: [&str; 2], has_id: bool) -> Vec<Result<Crystal>> {
    let is_lone = frames.len() == 1 && file != typed;
    pass_over_other_files(&mut frames);
    for own in frames.chunk_by_mut(|a, b| a.member == b.member) {
        match own[0].member.as_deref().filter(|_| !is_lone) {
            Some(member) => name_each(own, &format!("{file}@{member}"), has_id),
            None => name_each(own, typed, has_id),
        }
    }
    let has_others = frames.iter().any(|frame| frame.standing != Standing::Restatement);
    frames
        .into_iter()
        .filter(|frame| frame.standing != Standing::Restatement || !has_others)
        .map(|frame| frame.crystal)
        .collect()
}

/// Beside a structure, an archive's other files become one warning.
fn pass_over_other_files(frames: &mut Vec<Frame>) {
    let others = || frames.iter().filter(|frame| frame.is_other_file()).flat_map(|frame| &frame.member);
    let (count, names) = (others().count(), others().take(NAMED).join(", "));
    if let Some(first) = frames.iter_mut().find_map(|frame| frame.crystal.as_mut().ok()).filter(|_| count > 0) {
        first
            .warnings
            .push(format!("its archive has {count} other files, with no structure that can be read: {names}"));
        frames.retain(|frame| !frame.is_other_file());
    }
}

/// Names the frames of one file or member. Beside a lone structure, a block with no atoms becomes a warning.
fn name_each(frames: &mut [Frame], name: &str, has_id: bool) {
    let is_lone = frames.iter().filter(|frame| frame.counts()).count() == 1;
    let mut warnings = if is_lone { skipped(frames) } else { Vec::new() };
    let mut counts: HashMap<&str, usize> = HashMap::new();
    frames.iter().flat_map(|frame| &frame.label).for_each(|label| *counts.entry(label).or_default() += 1);
    let are_shared: Vec<bool> =
        frames.iter().map(|frame| frame.label.as_deref().is_some_and(|own| counts[own] > 1)).collect();
    let has_index = frames.len() > 1;
    for (index, frame) in frames.iter_mut().enumerate() {
        let name = if has_index { format!("{name}@{index}") } else { name.into() };
        // A lone block's name is mostly `global` or a formula, and says less than its file's.
        let label = frame.label.take().filter(|label| (has_index || has_id) && !label.trim().is_empty());
        match &mut frame.crystal {
            Ok(crystal) => {
                let id = label.map(|label| if are_shared[index] { format!("{label}@{index}") } else { label });
                (crystal.name, crystal.id) = (name, id);
                crystal.warnings.append(&mut warnings);
            }
            Err(_) if is_lone && frame.standing == Standing::Void => frame.standing = Standing::Restatement,
            Err(error) => *error = error.clone().in_file(&name),
        }
    }
}
