//! The other codes whose structure files `--format` writes.

use crate::{Crystal, Format};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Formats {
    /// Also write each frame or slab in these formats
    #[arg(long, value_name = "A,B", value_delimiter = ',', requires = "output", ignore_case = true)]
    format: Vec<Code>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Code {
    #[value(alias = "qe")]
    Espresso,
    Castep,
    #[value(alias = "fhi-aims")]
    Aims,
    Cif,
}

impl Code {
    /// Its format, and the name of its file in a frame's folder.
    fn file(self) -> (Format, &'static str) {
        match self {
            Self::Espresso => (Format::Espresso, "pw.in"),
            Self::Castep => (Format::Castep, "image.cell"),
            Self::Aims => (Format::Aims, "geometry.in"),
            Self::Cif => (Format::Cif, "image.cif"),
        }
    }

    pub fn frame_name(self) -> &'static str {
        self.file().1
    }

    /// How the name of a slab's file ends.
    pub fn ending(self) -> &'static str {
        self.frame_name().trim_start_matches("image.")
    }
}

impl Formats {
    /// The text of a crystal for each code that was asked for, once.
    pub fn texts<'a>(&'a self, crystal: &'a Crystal) -> impl Iterator<Item = (Code, String)> {
        let codes = <Code as clap::ValueEnum>::value_variants().iter().filter(|code| self.format.contains(code));
        codes.map(|&code| (code, crate::write(std::slice::from_ref(crystal), code.file().0)))
    }
}
