//! The `xtalmatch` command: a file for each subcommand. All printing happens here.
//!
//! Each parses its flags into the library's own options, reads the inputs, runs the job, and hands the result to
//! `output.rs`. `--json` prints the result's serde form.

mod bench;
mod code;
mod console;
mod devices;
mod distance;
mod folder;
mod help;
mod info;
mod interface;
mod output;
mod report;
mod saved;
mod screen;
mod signals;
mod table;
mod transform;
mod wildcards;

use std::ffi::OsString;
use std::path::Path;

use clap::{FromArgMatches, Parser};

pub use self::help::flag_help;
pub use self::saved::{WriteOptions, write_result};
use crate::{Crystal, ReadOptions};

/// Match two crystal structures atom to atom
#[derive(Parser)]
#[command(name = "xtalmatch", version)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    /// Tell each stage, its time, and what it kept and dropped, on standard error; -vv adds their steps
    #[arg(short, long, global = true, action = clap::ArgAction::Count, help_heading = "Log")]
    verbose: u8,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Find the shortest mechanisms that turn one phase into another
    Transform(transform::TransformFlags),
    /// Find how two surfaces fit together, and write slabs
    Interface(interface::InterfaceFlags),
    /// Measure how far apart structures are, and find duplicates
    Distance(distance::DistanceFlags),
    /// Relax paths with an ASE calculator, and rank their barriers; it comes with the Python package
    #[command(disable_help_flag = true)]
    Barriers {
        #[arg(allow_hyphen_values = true, trailing_var_arg = true, hide = true)]
        words: Vec<OsString>,
    },
    /// Show a file's composition, cell and space group
    Info(info::InfoFlags),
    /// Make report.html again from a saved result
    Report(report::ReportFlags),
    /// List the GPUs and the CPU that can solve assignments
    Devices(devices::DevicesFlags),
    /// Time the paper's cases on the CPU and on each GPU
    Bench(bench::BenchFlags),
    /// Print a script with which a shell completes these commands and their flags
    Completions(help::CompletionsFlags),
}

/// The Python package has a command of the same name, which takes `barriers` itself and hands on the rest.
const NEEDS_PYTHON: &str = "barriers calls an ASE calculator, and so comes with the Python package\n  \
    run `pip install . ase` in the folder of xtalmatch's source, and then `python -m xtalmatch barriers --help`";

/// Why the command ends without a full result.
struct Failure {
    status: u8,
    message: String,
}

impl Failure {
    /// Bad usage or input.
    fn usage(message: impl Into<String>) -> Self {
        Self { status: 2, message: message.into() }
    }

    fn other(message: impl Into<String>) -> Self {
        Self { status: 1, message: message.into() }
    }
}

impl From<crate::Error> for Failure {
    fn from(error: crate::Error) -> Self {
        match error {
            crate::Error::Input { .. } | crate::Error::Options(_) => Self::usage(error.to_string()),
            _ => Self::other(error.to_string()),
        }
    }
}

type Outcome<T = ()> = Result<T, Failure>;

/// One structure from each path, with `--merge` checked against them all.
fn read<const N: usize>(paths: [&Path; N], options: &ReadOptions) -> Outcome<[Crystal; N]> {
    let crystals = paths.into_iter().map(|path| crate::read(path, options)).collect::<Result<Vec<_>, _>>()?;
    options.site_rules()?.check(&crystals)?;
    crystals.try_into().map_err(|_| Failure::other("an input was lost"))
}

/// Runs a command line of the `xtalmatch` program, whose first word is its name, and returns the exit status.
///
/// It prints, and handles Ctrl-C for the rest of the process.
pub fn run_command(words: impl IntoIterator<Item = OsString>) -> u8 {
    let matches = help::command_line().try_get_matches_from(wildcards::expanded(words));
    let CommandLine { command, verbose } = match matches.and_then(|matches| CommandLine::from_arg_matches(&matches)) {
        Ok(line) => line,
        Err(usage) => {
            let _ = usage.print();
            return usage.exit_code() as u8;
        }
    };
    console::show_log(verbose);
    let outcome = match command {
        Command::Transform(flags) => transform::run(flags),
        Command::Interface(flags) => interface::run(flags),
        Command::Distance(flags) => distance::run(flags),
        Command::Barriers { .. } => Err(Failure::usage(NEEDS_PYTHON)),
        Command::Bench(flags) => bench::run(&flags),
        Command::Report(flags) => report::run(&flags),
        Command::Info(flags) => info::run(&flags),
        Command::Devices(flags) => devices::run(&flags),
        Command::Completions(flags) => help::completions(&flags),
    };
    let Err(failure) = outcome else { return 0 };
    console::note(&format!("error: {}", failure.message));
    failure.status
}
