//! The other codes whose structure files `--format` writes.

use crate::format::in_standard_setting;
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
    /// From the names that `--format` takes.
    pub fn named(names: &[String]) -> Result<Self, String> {
        let code = |name: &String| {
            <Code as clap::ValueEnum>::from_str(name, true)
                .map_err(|_| format!("the format is `{name}`, and must be espresso, castep, aims or cif"))
        };
        Ok(Self { format: names.iter().map(code).collect::<Result<_, _>>()? })
    }

    /// For each code that was asked for, once, the text of each frame. Those for pw.x are in their standard setting, unless the
    /// user's own origin is to be kept.
    pub fn texts(&self, frames: &[Crystal], keeps_origin: bool) -> Vec<(Code, Vec<String>)> {
        let of_code = |&code: &Code| {
            let moved = (code == Code::Espresso && !keeps_origin).then(|| in_standard_setting(frames));
            let each = moved.as_deref().unwrap_or(frames).chunks(1);
            (code, each.map(|frame| crate::write(frame, code.file().0)).collect())
        };
        <Code as clap::ValueEnum>::value_variants()
            .iter()
            .filter(|code| self.format.contains(code))
            .map(of_code)
            .collect()
    }
}
