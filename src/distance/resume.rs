//! Which job a checkpoint of a set belongs to, and by which rule that goes on.

use super::formulas::Labelled;
use super::options::NO_LIMIT;
use super::{DistanceOptions, Findings};
use crate::assign::Backend;
use crate::checkpoint::{Checkpointer, Identity};
use crate::crystal::Crystal;
use crate::error::{Error, Result};

/// Machines with different back ends may share a set, so a checkpoint does not hold it to one. Nor does it store what `nearest` adds.
pub fn checkpointer(structures: &[Crystal], options: &DistanceOptions) -> Result<Checkpointer> {
    let mut plain = DistanceOptions { references: 0, nearest: false, ..options.explicit() };
    plain.search.backend = Backend::Auto;
    let by_spin = |one| Ok(Labelled::new(one, options)?.crystal.into_owned());
    let orders: Vec<Crystal> = structures.iter().filter(|_| options.magnetic).map(by_spin).collect::<Result<_>>()?;
    let (inputs, references) = structures.split_at(structures.len() - options.references);
    let sets = [("set of inputs", inputs), ("set of references", references), ("set of moments", &orders)];
    Ok(options.search.checkpointer(Identity::new(sets, &plain)))
}

/// A checkpoint that names no `--max-move` was made with none, and knows neither `--magnetic` nor `--paired`.
/// A job that is not told otherwise goes on with no limit if its checkpoint had none.
pub fn as_resumed(options: &DistanceOptions) -> Result<DistanceOptions> {
    let stored = |text: &String| match Identity::of_checkpoint(text) {
        Some(job) => Some(job.option("--max-move").and_then(serde_json::Value::as_f64)),
        None => Findings::bare_block(text).map(|_| None),
    };
    let limits: Vec<Option<f64>> = options.search.resume.iter().filter_map(stored).collect();
    let has_own_limit = options.max_move.is_some_and(|max_move| max_move < NO_LIMIT);
    let flags = [(has_own_limit, "--max-move"), (options.magnetic, "--magnetic"), (options.paired, "--paired")];
    if let Some((_, flag)) = flags.into_iter().find(|&(is_given, _)| is_given && limits.contains(&None)) {
        return Err(Error::Checkpoint(format!("it was made without {flag}\n  leave that out, or start afresh")));
    }
    let had_none = limits.iter().any(|limit| limit.is_none_or(|limit| limit >= NO_LIMIT));
    Ok(DistanceOptions { max_move: options.max_move.or(had_none.then_some(NO_LIMIT)), ..options.clone() })
}

/// Says if the rule of a checkpoint is not the one that was `given`.
pub fn rule_warning(given: &DistanceOptions, resumed: &DistanceOptions) -> Option<String> {
    let usual = given.max_move().filter(|_| resumed.max_move().is_none())?;
    Some(format!("the checkpoint was made with no --max-move, and so is this result; a fresh run applies {usual} Å"))
}
