//! The short and the long help, shell completions, and the same text for Python's keywords.

use clap::{Args, CommandFactory};

use super::{CommandLine, Outcome, console};

/// The width of the default output and of the help, in characters.
pub const WIDTH: usize = 80;

/// The flags that `-h` shows of each job. `--help` shows all.
const USUAL_FLAGS: [(&str, &[&str]); 3] = [
    ("transform", &["max_cell", "same_cell", "ignore", "orientation", "output", "json", "details"]),
    ("interface", &["substrate_plane", "film_plane", "twist", "thickness", "symmetric", "output", "json", "details"]),
    ("distance", &["unique", "against", "within", "ignore_volume", "output", "json", "csv"]),
];

/// The command line, with its short helps.
pub fn command_line() -> clap::Command {
    let mut command = CommandLine::command().max_term_width(WIDTH);
    for (job, usual) in USUAL_FLAGS {
        let shorten = |flag: clap::Arg| {
            let is_usual = flag.is_positional() || usual.contains(&flag.get_id().as_str());
            flag.hide_short_help(!is_usual)
        };
        command = command.mut_subcommand(job, |job| job.mut_args(shorten));
    }
    command
}

#[derive(Args)]
pub struct CompletionsFlags {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn completions(flags: &CompletionsFlags) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(flags.shell, &mut command_line(), "xtalmatch", &mut script);
    console::print(&String::from_utf8_lossy(&script))
}

/// Each flag of some options, by its field's name, with its help.
pub fn flag_help<T: Args>() -> Vec<(String, String)> {
    let command = T::augment_args(clap::Command::new("options"));
    command
        .get_arguments()
        .map(|flag| (flag.get_id().to_string(), flag.get_help().map_or(String::new(), ToString::to_string)))
        .collect()
}
