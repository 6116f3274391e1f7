//! The bytes of a file, and what they unpack to, within a limit.

use std::io::Read;
use std::path::Path;

use ruzstd::decoding::StreamingDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};

use crate::error::{Error, Result};

/// The largest file, also once unpacked.
pub const MAX_BYTES: usize = 512 << 20;
/// A source is read in pieces of this size, so that an endless run of zero bytes is refused at once.
const PIECE: usize = 1 << 20;
/// The most memory that xz data may ask for, in KiB. `xz -9` asks for a quarter of it.
const XZ_MEMORY: u32 = 256 << 10;

pub fn too_large() -> Error {
    Error::input(format!(
        "it is larger than the limit of {} MiB, which also holds once it is unpacked",
        MAX_BYTES >> 20
    ))
}

pub fn not_text() -> Error {
    Error::foreign("it is not a text file")
}

/// Adds all of `source` to `bytes`, within the limit. `failure` says what an error of the source means.
fn drain_into(bytes: &mut Vec<u8>, mut source: impl Read, failure: &str) -> Result<()> {
    loop {
        if bytes.len() == bytes.capacity() {
            bytes.reserve_exact((bytes.len() / 2 + 1024).min(MAX_BYTES + 1 - bytes.len()));
        }
        let piece = PIECE.min(bytes.capacity() - bytes.len());
        let read = (&mut source).take(piece as u64).read_to_end(bytes);
        match read.map_err(|cause| Error::input(format!("{failure}: {cause}")))? {
            _ if bytes.len() > MAX_BYTES => return Err(too_large()),
            _ if bytes.starts_with(&[0; 8]) => return Err(not_text()),
            0 => return Ok(()),
            _ => {}
        }
    }
}

/// All of a source that says it has `size` bytes, or 0 if it does not know.
pub fn drain(source: impl Read, size: u64, failure: &str) -> Result<Vec<u8>> {
    if size > MAX_BYTES as u64 {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(size as usize + 1);
    drain_into(&mut bytes, source, failure).map(|()| bytes)
}

/// The bytes of a file, or of standard input for `-`.
pub fn of_file(path: &Path) -> Result<Vec<u8>> {
    if path == Path::new("-") {
        return drain(std::io::stdin().lock(), 0, "it cannot be read");
    }
    if path.is_dir() {
        return Err(Error::input("it is a folder, not a file"));
    }
    let file = std::fs::File::open(path).map_err(|cause| match cause.kind() {
        std::io::ErrorKind::NotFound => Error::input("there is no such file"),
        _ => Error::input(format!("it cannot be opened: {cause}")),
    })?;
    drain(&file, file.metadata().map_or(0, |data| data.len()), "it cannot be read")
}

/// What gzip, bzip2, xz or zstd made `packed` of. Any other bytes stay as they are.
pub fn unpacked(packed: Vec<u8>) -> Result<Vec<u8>> {
    let (source, damaged) = (&packed[..], |name: &str| format!("its {name} data is damaged or cut short"));
    let mut bytes = match source {
        [0x1f, 0x8b, ..] => drain(flate2::read::MultiGzDecoder::new(source), 0, &damaged("gzip")),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..] | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => {
            drain(bzip2::read::MultiBzDecoder::new(source), 0, &damaged("bzip2"))
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            drain(lzma_rust2::XzReader::new_mem_limit(source, true, XZ_MEMORY), 0, &damaged("xz"))
        }
        // The second is a frame to be skipped, with which pzstd starts.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => zstd_frames(source, &damaged("zstd")),
        _ => return Ok(packed),
    }?;
    bytes.shrink_to_fit();
    Ok(bytes)
}

fn zstd_frames(mut source: &[u8], failure: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    while !source.is_empty() {
        match StreamingDecoder::new(&mut source) {
            Ok(mut frame) => {
                drain_into(&mut bytes, &mut frame, failure)?;
                let stated = frame.decoder.get_checksum_from_data();
                if stated.is_some() && stated != frame.decoder.get_calculated_checksum() {
                    return Err(Error::input(format!("{failure}: its checksum is wrong")));
                }
            }
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame { length, .. })) => {
                source = source.get(length as usize..).ok_or_else(|| Error::input(failure))?;
            }
            Err(FrameDecoderError::WindowSizeTooBig { .. }) => {
                return Err(Error::input(
                    "its zstd window is larger than the limit of 128 MiB\n  pack it again without --long",
                ));
            }
            Err(cause) => return Err(Error::input(format!("{failure}: {cause}"))),
        }
    }
    Ok(bytes)
}
