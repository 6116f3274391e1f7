//! The structures of one file, within a limit on their memory.

use std::sync::Arc;

use crate::crystal::Crystal;
use crate::error::{Error, Result};
use crate::math::Vec3;

/// A file's structures may take this many times the bytes of its text. While they are read there are at most two copies of
/// that text, which makes five times in all.
const TIMES_THE_TEXT: usize = 3;
/// Any file's may take this much, since symmetry makes many atoms of few lines. It is some 20 million atoms.
const LEAST_ALLOWANCE: usize = 640 << 20;
/// What a structure's name and the allocator add to it, in bytes.
const OVERHEAD: usize = 200;
/// An atom's position, its element and its selective dynamics.
const ATOM_BYTES: usize = size_of::<Vec3>() + 4;

/// What a frame is to its file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Structure,
    /// A CIF's data block, which may only restate an earlier one.
    Block,
    /// An ionic step of a run, of which the last is the result.
    Step,
    /// A block or a record with no atoms, or an archive's member that holds none. A lone structure beside it need not be picked.
    Void,
    /// What only adds to another's structure, gives it in another cell, or displaces its atoms for phonons.
    Restatement,
}

/// One structure of a file: a frame, or a CIF data block.
pub struct Frame {
    /// Its own name.
    pub label: Option<String>,
    pub crystal: Result<Crystal>,
    pub standing: Standing,
    /// The file that it is from, within an archive.
    pub member: Option<Arc<str>>,
}

impl Frame {
    pub fn new(label: Option<String>, crystal: Result<Crystal>) -> Self {
        Self { label, crystal, standing: Standing::Structure, member: None }
    }

    /// Whether it is a structure in its own right.
    pub fn counts(&self) -> bool {
        matches!(self.standing, Standing::Structure | Standing::Block | Standing::Step)
    }

    /// Whether it stands for one of an archive's other files, such as a README. Those have no place in the count.
    pub fn is_other_file(&self) -> bool {
        self.standing == Standing::Void && self.member.is_some() && self.label.is_none()
    }

    fn bytes(&self) -> usize {
        let own = match &self.crystal {
            Ok(crystal) => {
                crystal.len() * ATOM_BYTES
                    + crystal.moments.as_ref().map_or(0, |all| all.capacity() * size_of::<Vec3>())
                    + crystal.charges.as_ref().map_or(0, |all| all.capacity() * size_of::<f64>())
                    + crystal.keys.len()
                    + crystal.warnings.iter().map(String::len).sum::<usize>()
            }
            Err(Error::Input { cause, .. }) => cause.capacity(),
            Err(_) => 0,
        };
        let names = self.label.as_ref().map_or(0, String::len) + self.member.as_deref().map_or(0, str::len);
        size_of::<Self>() + OVERHEAD + own + 2 * names
    }
}

/// The frames that were read so far.
#[derive(Default)]
pub struct Frames {
    pub list: Vec<Frame>,
    /// What follows the `@` of the file's name.
    pub pick: Option<String>,
    /// The member of an archive that is being read, or the column of a table that was picked.
    pub member: Option<Arc<str>>,
    /// The bytes of text that they are from, and those that they take.
    text: usize,
    taken: usize,
}

impl Frames {
    /// Makes room for the structures of more text.
    pub fn allow_for(&mut self, text: &str) {
        self.text += text.len();
    }

    fn allowance(&self) -> usize {
        (TIMES_THE_TEXT * self.text).max(LEAST_ALLOWANCE)
    }

    pub fn is_overfull(&self) -> bool {
        self.taken > self.allowance()
    }

    pub fn push(&mut self, mut frame: Frame) -> Result<()> {
        frame.member.clone_from(&self.member);
        self.taken += frame.bytes();
        if self.is_overfull() {
            let (count, limit) = (self.list.len() + 1, self.allowance() >> 20);
            return Err(Error::input(format!(
                "its first {count} structures take more than the limit of {limit} MiB of memory\n  split it into several files"
            )));
        }
        if let Ok(crystal) = &mut frame.crystal {
            crystal.frac.shrink_to_fit();
            crystal.keys.shrink_to_fit();
        }
        // Doubling would ask for nearly as much again as all the frames take.
        if self.list.len() == self.list.capacity() {
            self.list.reserve_exact(1 + self.list.len() / 8);
        }
        self.list.push(frame);
        Ok(())
    }

    /// Adds a structure in its own right.
    pub fn add(&mut self, label: Option<String>, crystal: Result<Crystal>) -> Result<()> {
        self.push(Frame::new(label, crystal))
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }
}
