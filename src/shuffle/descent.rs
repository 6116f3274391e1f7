//! The loop in which every search for a periodic map ends: shift, assign, and shift again.

use crate::math::Vec3;

/// Moves a map to its best shift and assigns the atoms anew at that shift, in turn, until no better map is found or
/// `max_rounds` have passed. Neither step raises the cost, so it ends at a map that is optimal at its own best shift.
/// That is a local minimum, and the callers start from many shifts.
///
/// The cost is the business of the two steps. `best_shift` may give up on a map, and then there is no result.
pub fn descend<Search, Map>(
    search: &mut Search,
    mut map: Map,
    max_rounds: usize,
    mut best_shift: impl FnMut(&mut Search, &mut Map) -> Option<Vec3>,
    mut better_map: impl FnMut(&mut Search, &Map, &Vec3) -> Option<Map>,
) -> Option<Map> {
    let mut shift = best_shift(search, &mut map)?;
    for _ in 0..max_rounds {
        let Some(better) = better_map(search, &map, &shift) else { break };
        map = better;
        shift = best_shift(search, &mut map)?;
    }
    Some(map)
}
