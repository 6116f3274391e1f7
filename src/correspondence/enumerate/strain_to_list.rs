//! How far in strain an enumeration must go: the bound of `strain_limit.rs`, the user's limit, and two caps.

use super::{STRAIN_NOISE, strain_within};
use crate::mechanism::Ranking;

/// Past this strain only the shortest mechanism is pursued, not those that would fill a list.
const LIST_STRAIN: f64 = 1.0;
/// And past this one, which stretches a cell some ten times over, none is.
const LAST_STRAIN: f64 = 10.0;

/// The strain beyond which a mechanism cannot stay within `ceiling`, or is not wanted.
pub fn strain_to_list(ranking: &Ranking, ceiling: f64) -> f64 {
    let allowed = within_rms_limit(ranking).min(ranking.pair.least_strain().hypot(LAST_STRAIN));
    if ranking.list.wanted.is_everything() { allowed } else { allowed.min(within_ceiling(ranking, ceiling)) }
}

/// The strain bound of `ceiling`. Past [`LIST_STRAIN`] it is that of the best score instead.
fn within_ceiling(Ranking { pair, list, .. }: &Ranking, ceiling: f64) -> f64 {
    let within = |score: f64| strain_within(pair.norm, score, pair.radius, pair.volume_ratio()) + STRAIN_NOISE;
    let (to_fill_list, cap) = (within(ceiling), pair.least_strain().hypot(LIST_STRAIN));
    if to_fill_list <= cap {
        return to_fill_list;
    }
    let to_beat_best = within(list.best_score().unwrap_or(f64::INFINITY));
    to_fill_list.min(to_beat_best.max(cap))
}

/// `--max-rms-strain` as a limit on `s = √Σε²`, which is `√3` times the rms.
///
/// The flag runs from the initial crystal, which may be the mapped one. The way back has the strains `−ε / (1 + ε)`, and
/// `ε ≥ −s`, so they come to at most `s / (1 − s)`.
fn within_rms_limit(Ranking { pair, list, .. }: &Ranking) -> f64 {
    let limit = 3f64.sqrt() * list.wanted.max_rms_strain + STRAIN_NOISE;
    if !pair.swapped || pair.reversible { limit } else { limit / (1.0 - limit).max(0.0) }
}
