//! Whether two crystals would be much nearer if one were its mirror image.

use super::{Pair, Ranking, Wanted};
use crate::correspondence::{EnumerationPlan, enumerate};
use crate::monitor::Monitor;

/// A convention: the mirror image is much nearer if it scores this share, and this many Å, less.
const MUCH_NEARER: f64 = 0.2;
const LEAST_GAIN: f64 = 0.02;
/// The share of a plan's work that the look takes. So low a ceiling leaves few candidates.
const EFFORT: f64 = 0.1;

/// A hint for the user, if the mirror image does far better than `best` Å within `plan`.
pub fn mirror_hint(pair: &Pair, best: f64, plan: &EnumerationPlan, monitor: &Monitor) -> Option<String> {
    let (both_hands, ceiling) = (pair.clone().with_mirror(true), best - LEAST_GAIN.max(MUCH_NEARER * best));
    if pair.mirror || !both_hands.mirror || ceiling < 0.0 || monitor.stopped() {
        return None;
    }
    let stage = monitor.stage("mirror image");
    let mut ranking = Ranking::new(&both_hands, Wanted::shortest(ceiling), None);
    let (quick, monitor) = (
        EnumerationPlan { in_full: 0, exploring: plan.exploring * EFFORT, least_share: 1.0, ..plan.clone() },
        monitor.silent().for_detail("mirror image"),
    );
    enumerate(&mut ranking, &quick, &monitor, &mut ());
    stage.end(format_args!("maps within {ceiling:.4} Å: {}", ranking.list.entries().len()));
    let score = ranking.list.into_best().filter(|entry| entry.map.mirrored)?.map.score;
    Some(format!(
        "the two crystals seem to be of opposite hands: the mirror image of one is {score:.4} Å from the other, against {best:.4} Å. \
         With --mirror, a crystal and its mirror image count as one"
    ))
}
