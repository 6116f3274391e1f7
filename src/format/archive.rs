//! The members of a zip or tar archive, one at a time and in memory. Their names are only ever names: nothing is written.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::io::Cursor;

use super::bytes::{MAX_BYTES, drain, too_large, unpacked};
use crate::error::{Error, Result};

/// The most members, folders included.
const MAX_MEMBERS: usize = 500_000;
/// The longest name, in bytes, as on Linux.
const LONGEST_NAME: usize = 4096;
/// What starts each entry of a zip archive's directory.
const ZIP_ENTRY: &[u8] = b"PK\x01\x02";
/// Where a tar header says that it is one.
const TAR_MARK_AT: usize = 257;

fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

pub fn resembles(bytes: &[u8]) -> bool {
    let mark = bytes.get(TAR_MARK_AT..).unwrap_or_default();
    is_zip(bytes) || mark.starts_with(b"ustar\0") || mark.starts_with(b"ustar  \0")
}

fn too_many() -> Error {
    Error::input(format!("it has more than the limit of {MAX_MEMBERS} members"))
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the archive is damaged or cut short: {cause}"))
}

/// Hidden files are passed over as in a folder, and so is what macOS adds.
fn is_visible(name: &str) -> bool {
    !name.split('/').any(|part| part == "__MACOSX" || (part.starts_with('.') && part != "." && part != ".."))
}

/// Gives `visit` each file's name and its unpacked bytes, in the archive's order. Folders and symbolic links are passed over.
pub fn for_each_member(bytes: &[u8], mut visit: impl FnMut(&str, Result<Vec<u8>>) -> Result<()>) -> Result<()> {
    let mut total = 0;
    let mut member = |name: &str, content: Result<Vec<u8>>| {
        if name.len() > LONGEST_NAME {
            return Err(damaged(format!("a member's name has more than {LONGEST_NAME} bytes")));
        }
        let content = content.and_then(unpacked);
        total += content.as_ref().map_or(0, Vec::len);
        let is_too_large = content.as_ref().is_err_and(|error| error.to_string() == too_large().to_string());
        if total > MAX_BYTES || is_too_large { Err(too_large()) } else { visit(name.trim_start_matches("./"), content) }
    };
    if is_zip(bytes) { zip_members(bytes, &mut member) } else { tar_members(bytes, &mut member) }
}

fn zip_members(bytes: &[u8], visit: &mut impl FnMut(&str, Result<Vec<u8>>) -> Result<()>) -> Result<()> {
    // Opening an archive loads its whole directory, so that is counted first.
    if bytes.windows(ZIP_ENTRY.len()).filter(|&window| window == ZIP_ENTRY).count() > MAX_MEMBERS {
        return Err(too_many());
    }
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if archive.decompressed_size() > Some(MAX_BYTES as u128) {
        return Err(too_large());
    }
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index).map_err(damaged)?;
        // Some programs on Windows part folders with a backslash.
        let (name, is_file) = (entry.name().map_err(damaged)?.replace('\\', "/"), entry.is_file());
        drop(entry);
        if is_file && is_visible(&name) {
            let content =
                archive.by_index(index).map_err(|cause| Error::input(format!("it cannot be unpacked: {cause}")));
            visit(&name, content.and_then(|content| drain(content, 0, "it is damaged")))?;
        }
    }
    Ok(())
}

fn tar_members(bytes: &[u8], visit: &mut impl FnMut(&str, Result<Vec<u8>>) -> Result<()>) -> Result<()> {
    let archive = || tar::Archive::new(Cursor::new(bytes));
    if archive().entries_with_seek().map_err(damaged)?.map_while(std::result::Result::ok).nth(MAX_MEMBERS).is_some() {
        return Err(too_many());
    }
    // A hard link has no bytes of its own, and names an earlier member. Only the hashes of the names are kept, which may be long.
    let mut earlier: HashMap<u64, &[u8]> = HashMap::new();
    let hasher = RandomState::new();
    for entry in archive().entries_with_seek().map_err(damaged)? {
        let entry = entry.map_err(damaged)?;
        let (kind, size) = (entry.header().entry_type(), entry.size());
        let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        if kind.is_file() && entry.raw_file_position().saturating_add(size) > bytes.len() as u64 {
            return Err(damaged("it ends within a member"));
        } else if kind.is_file() {
            earlier.insert(
                hasher.hash_one(entry.path_bytes()),
                &bytes[entry.raw_file_position() as usize..][..size as usize],
            );
        }
        if kind.is_hard_link() && is_visible(&name) {
            let target = entry.link_name_bytes().and_then(|target| earlier.get(&hasher.hash_one(target)));
            visit(&name, target.map(|bytes| bytes.to_vec()).ok_or_else(|| Error::input("it is a link to no member")))?;
        } else if (kind.is_file() || kind.is_gnu_sparse()) && is_visible(&name) {
            visit(&name, drain(entry, size, "it is damaged"))?;
        }
    }
    Ok(())
}
