//! The structures of a folder and of its subfolders.

use std::collections::HashSet;
use std::io::Read;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::parser::is_named_as_structure;
use super::text::unpacked_name;
use super::{ReadOptions, display_name, frames_of};
use crate::crystal::Crystal;
use crate::error::{Error, Result};

/// A folder with such a file is a run's. So is a subfolder with a CONTCAR. `*` stands for any text.
const OF_A_RUN: [&str; 8] =
    ["incar*", "outcar*", "vasprun.xml*", "control.in", "geometry.in.next_step", "pw.out", "*.pwo", "*.castep"];
/// A run's structure is the last of the first of these files that can be read: what it ended with, or else what it began with.
const BY_RANK: [&str; 13] = [
    "contcar",
    "contcar*",
    "vasprun.xml*",
    "outcar*",
    "geometry.in.next_step",
    "pw.out",
    "*.pwo",
    "*-out.cell",
    "poscar",
    "geometry.in",
    "pw.in",
    "*.pwi",
    "*.cell",
];
/// How a result and a checkpoint of ours begin, less their spaces.
const OUR_START: &str = "{\"format\":";
/// A warning names this many of the files that were passed over.
const NAMED: usize = 3;

/// What was read of some paths.
#[derive(Default)]
pub struct Set {
    /// A structure that cannot be read leaves its error in its place.
    pub structures: Vec<Result<Crystal>>,
    /// The files and subfolders of folders that were not read, but for hidden ones.
    pub passed_over: Vec<PathBuf>,
}

/// The warning that counts the `files`.
pub fn passed_over(files: &[PathBuf]) -> Option<String> {
    let names: Vec<String> = files.iter().take(NAMED).map(|file| display_name(file)).collect();
    let (count, names) = (files.len(), names.join(", ") + if files.len() > NAMED { ", …" } else { "" });
    let rule = "a run's folder gives one structure, and a subfolder only its structure files";
    (count > 0).then(|| format!("{count} of the folders' entries were passed over: {names}\n  {rule}"))
}

pub fn read(path: &Path, options: &ReadOptions) -> Set {
    let mut walk = FolderWalk { options, set: Set::default(), seen: HashSet::new() };
    walk.folder(path, true);
    if walk.set.structures.is_empty() {
        let cause = if options.no_subfolders { "the folder has no files" } else { "the folder has no structure files" };
        walk.set.structures.push(Err(Error::input(cause).in_file(&display_name(path))));
    }
    walk.set
}

struct FolderWalk<'a> {
    options: &'a ReadOptions,
    set: Set,
    /// The folders so far, with their links resolved. None is read twice, so no link can loop.
    seen: HashSet<PathBuf>,
}

fn is_like(file: &Path, pattern: &str) -> bool {
    let name = unpacked_name(Path::new(file.file_name().unwrap_or_default()));
    pattern.split_once('*').map_or(name == pattern, |(head, tail)| name.starts_with(head) && name.ends_with(tail))
}

/// Whether an `-o` wrote it. Its structures are copies of the inputs.
fn is_our_output(folder: &Path) -> bool {
    ["result.json", "checkpoint.json"].iter().map(|name| folder.join(name)).filter(|file| file.is_file()).any(|file| {
        let mut start = String::new();
        let _ = std::fs::File::open(file).map(|file| file.take(2 * OUR_START.len() as u64).read_to_string(&mut start));
        start.split_whitespace().collect::<String>().starts_with(OUR_START)
    })
}

impl FolderWalk<'_> {
    /// Its files in order of name, and then its subfolders.
    fn folder(&mut self, path: &Path, is_top: bool) {
        let is_visible = |entry: &std::fs::DirEntry| !entry.file_name().to_string_lossy().starts_with('.');
        let mut entries: Vec<PathBuf> = match path.read_dir() {
            Ok(entries) => entries.flatten().filter(is_visible).map(|entry| entry.path()).collect(),
            Err(cause) => {
                let error = Error::input(format!("the folder cannot be read: {cause}"));
                return self.set.structures.push(Err(error.in_file(&display_name(path))));
            }
        };
        self.seen.extend(path.canonicalize());
        entries.sort();
        let (folders, mut files): (Vec<_>, Vec<_>) = entries.into_iter().partition(|entry| entry.is_dir());
        // A broken link is kept, to be reported. A pipe or a socket could block for ever.
        files.retain(|file| file.is_file() || !file.exists());
        let marks = OF_A_RUN.into_iter().chain((!is_top).then_some("contcar*"));
        let is_of_run = marks.into_iter().any(|mark| files.iter().any(|file| is_like(file, mark)));
        if is_of_run && !self.options.no_subfolders {
            self.run(files);
        } else {
            files.into_iter().for_each(|file| self.file(file, is_top));
        }
        // A link to a folder that is there itself comes second.
        let (links, folders): (Vec<_>, Vec<_>) = folders.into_iter().partition(|folder| folder.is_symlink());
        for folder in folders.into_iter().chain(links).filter(|_| !self.options.no_subfolders) {
            let leads_back =
                |real: &PathBuf| self.seen.contains(real) || path.canonicalize().is_ok_and(|own| own.starts_with(real));
            if folder.canonicalize().is_ok_and(|real| !leads_back(&real)) && !is_our_output(&folder) {
                self.folder(&folder, false);
            } else {
                self.set.passed_over.push(folder);
            }
        }
    }

    /// In a subfolder, a file that holds no structure is a fault only if it is named as a structure's.
    fn file(&mut self, file: PathBuf, is_top: bool) {
        let frames = frames_of(&file, self.options);
        if is_top || is_named_as_structure(&file) || frames.iter().any(Result::is_ok) {
            self.set.structures.extend(frames);
        } else {
            self.set.passed_over.push(file);
        }
    }

    /// Reads the one structure of a run. Of files of one rank, the longest name and then the last is taken, as CONTCAR.relax10 is.
    fn run(&mut self, files: Vec<PathBuf>) {
        let numbered = files.iter().sorted_by_key(|file| unpacked_name(file).len());
        let ranked = BY_RANK.iter().flat_map(|pattern| numbered.clone().rev().filter(|file| is_like(file, pattern)));
        let (mut chosen, mut faults) = (None, Vec::new());
        for file in ranked {
            let mut frames = frames_of(file, self.options);
            if let Some(last) = frames.iter().rposition(Result::is_ok) {
                chosen = Some((file.clone(), frames.swap_remove(last)));
                break;
            }
            faults.extend(frames.pop().map(|fault| (file.clone(), fault)));
        }
        if let (Some((_, Ok(crystal))), Some((file, _))) = (&mut chosen, faults.first()) {
            crystal.warnings.push(format!("it stands in for {}, which cannot be read", display_name(file)));
        }
        let Some((chosen, structure)) = chosen.or(faults.into_iter().next()) else {
            return files.into_iter().for_each(|file| self.file(file, false));
        };
        self.set.structures.push(structure);
        self.set.passed_over.extend(files.into_iter().filter(|file| *file != chosen));
    }
}
