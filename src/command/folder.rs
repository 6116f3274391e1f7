//! The output folder. Files are written whole or not at all, and nothing is replaced unasked.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::code::Code;
use super::{Failure, Outcome};
use crate::format::SIGNATURE;
use crate::monitor::Stage;

pub const RESULT: &str = "result.json";
pub const REPORT: &str = "report.html";
pub const CHECKPOINT: &str = "checkpoint.json";
pub const STRUCTURES: &str = "structures.csv";
pub const UNIQUE: &str = "unique.extxyz";
pub const VARIANTS: &str = "variants.csv";
pub const SECTION: &str = "section.extxyz";
pub const NOVEL: &str = "novel.extxyz";

/// Every file that a command writes, but for those of `--format`. `#` stands for a number.
const OURS: &[&str] = &[
    RESULT,
    CHECKPOINT,
    REPORT,
    "mechanisms.csv",
    VARIANTS,
    SECTION,
    "mechanism-#/initial.vasp",
    "mechanism-#/final.vasp",
    "mechanism-#/XDATCAR",
    "mechanism-#/order.csv",
    "mechanism-#/path.extxyz",
    "mechanism-#/#/POSCAR",
    "matches.csv",
    "match-#.vasp",
    "match-#.extxyz",
    "pairs.csv",
    STRUCTURES,
    UNIQUE,
    NOVEL,
];

/// What is read of an earlier result.
#[derive(serde::Deserialize)]
struct EarlierResult {
    partial: bool,
}

#[derive(Clone)]
pub struct Folder {
    root: PathBuf,
    replace: bool,
}

impl Folder {
    /// Makes the folder and checks that it can be written. Also returns the checkpoint to resume.
    pub fn open(root: &Path, force: bool, resume: bool) -> Outcome<(Self, Option<String>)> {
        let unwritable =
            |cause| Failure::usage(format!("{}: the output folder cannot be written: {cause}", root.display()));
        std::fs::create_dir_all(root).and_then(|()| tempfile::NamedTempFile::new_in(root)).map_err(unwritable)?;
        let checkpoint = match resume.then(|| std::fs::read(root.join(CHECKPOINT))) {
            Some(Ok(bytes)) => Some(String::from_utf8_lossy(&bytes).into_owned()),
            Some(Err(cause)) if cause.kind() != std::io::ErrorKind::NotFound => {
                return Err(Failure::usage(format!("{}: it cannot be read: {cause}", root.join(CHECKPOINT).display())));
            }
            _ => None,
        };
        // A resumed run replaces its own partial result. A finished one may have been worked on since.
        let is_partial = |bytes: Vec<u8>| serde_json::from_slice(&bytes).is_ok_and(|EarlierResult { partial }| partial);
        let has_checkpoint = root.join(CHECKPOINT).exists();
        // A run that was stopped early enough has a partial result and no checkpoint.
        let unfinished = std::fs::read(root.join(RESULT)).map_or(has_checkpoint, is_partial);
        let folder = Self { root: root.into(), replace: force || (resume && unfinished) };
        if let Some(first) = folder.earlier_files().first().filter(|_| !folder.replace && checkpoint.is_none()) {
            let resumable = if unfinished { "--resume to go on from it, " } else { "" };
            let way_out = format!("use {resumable}--force to replace it, or another folder");
            return Err(Failure::usage(format!("{} already exists\n  {way_out}", first.display())));
        }
        Ok((folder, checkpoint))
    }

    /// The files here whose names a run would use.
    fn earlier_files(&self) -> Vec<PathBuf> {
        let matching = |pattern: &str| pattern.split('/').fold(vec![self.root.clone()], entries_named);
        // Users make inputs of their own under these names.
        let of_codes = Code::value_variants()
            .iter()
            .flat_map(|code| [format!("mechanism-#/#/{}", code.frame_name()), format!("match-#.{}", code.ending())])
            .flat_map(|pattern| matching(&pattern))
            .filter(|path| is_signed(path));
        OURS.iter().flat_map(|pattern| matching(pattern)).chain(of_codes).collect()
    }

    pub fn save_checkpoint(&self, text: &str) -> Outcome {
        write_whole(&self.root.join(CHECKPOINT), text, true)
    }

    /// Writes `files` in order, and removes what an earlier result left that would be taken for this one's.
    pub fn save(&self, files: &[(String, String)]) -> Outcome {
        let stage = Stage::begin("writing");
        let paths: std::collections::HashSet<PathBuf> = files.iter().map(|(name, _)| self.root.join(name)).collect();
        for (name, text) in files {
            write_whole(&self.root.join(name), text, self.replace)?;
        }
        stage.end(format_args!("{} files", files.len()));
        let is_stale = |path: &PathBuf| self.replace && !paths.contains(path) && !path.ends_with(CHECKPOINT);
        for path in self.earlier_files().into_iter().filter(is_stale) {
            std::fs::remove_file(&path)
                .map_err(|cause| Failure::other(format!("{}: it cannot be removed: {cause}", path.display())))?;
            // This fails, as it should, on a folder that holds anything else.
            let _ =
                path.ancestors().skip(1).take_while(|folder| *folder != self.root).try_for_each(std::fs::remove_dir);
        }
        Ok(())
    }
}

/// The entries of these folders that fit one part of a pattern in [`OURS`].
fn entries_named(folders: Vec<PathBuf>, pattern: &str) -> Vec<PathBuf> {
    let fits = |name: &str| {
        let Some((head, tail)) = pattern.split_once('#') else { return name == pattern };
        let number = name.strip_prefix(head).and_then(|rest| rest.strip_suffix(tail));
        number.is_some_and(|number| number.len() >= 2 && number.bytes().all(|digit| digit.is_ascii_digit()))
    };
    let entries = folders.iter().flat_map(|folder| folder.read_dir().into_iter().flatten().flatten());
    entries.filter(|entry| fits(&entry.file_name().to_string_lossy())).map(|entry| entry.path()).collect()
}

fn is_signed(path: &Path) -> bool {
    let mut head = [0; SIGNATURE.len()];
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok()
        && head == SIGNATURE.as_bytes()
}

/// Writes a temporary file and renames it. A file that is there already must be equal, or `replace` set.
pub fn write_whole(path: &Path, text: &str, replace: bool) -> Outcome {
    if std::fs::metadata(path).is_ok_and(|data| data.len() == text.len() as u64)
        && std::fs::read(path).is_ok_and(|old| old == text.as_bytes())
    {
        return Ok(());
    }
    let attempt = || {
        let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(parent)?;
        let mut builder = tempfile::Builder::new();
        // A temporary file is private unless told otherwise; the umask still applies.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut file = builder.tempfile_in(parent)?;
        file.write_all(text.as_bytes())?;
        // The other files can be made again from these two.
        if path.ends_with(RESULT) || path.ends_with(CHECKPOINT) {
            file.as_file().sync_all()?;
        }
        let persisted = if replace { file.persist(path) } else { file.persist_noclobber(path) };
        persisted.map(drop).map_err(|failure| failure.error)
    };
    attempt().map_err(|cause: std::io::Error| match cause.kind() {
        std::io::ErrorKind::AlreadyExists if !replace => {
            Failure::usage(format!("{} already exists\n  use --force to replace it", path.display()))
        }
        _ => Failure::other(format!("{}: it cannot be written: {cause}", path.display())),
    })
}
