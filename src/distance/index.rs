//! Finds the structures that can be near a given one, without looking at the others.
//!
//! Each period of each structure is a point: its shape, and the spacing between atoms. A short mechanism
//! moves that point little, so the points that matter lie in a small box, which a k-d tree finds.
//!
//! Let `s` be [`Member::strain`]. Each stretch is within `1 ± s`, so the logarithm of each length changes by at most `−ln (1 − s)`, the
//! box's half-width. That of the spacing changes by at most `s / 2` ([`Member::is_as_dense_as`]), so it is doubled to fit the same box.

use rayon::prelude::*;

use super::member::Member;
use crate::math::gcd;
use crate::near::NearPeriod;

/// Points that are added later wait in a list, until they are this many and this share of the others.
const MOST_WAITING: usize = 4096;
const WAITING_SHARE: usize = 32;
/// A range of at most this many points is not split.
const LEAF: usize = 24;
/// What single precision can add to a coordinate.
const COORDINATE_ROUNDING: f32 = 1e-5;

/// The logarithms of the seven lengths, and twice that of the spacing.
type ShapePoint = [f32; 8];
/// A class, and the atoms in a period's cell as a fraction in lowest terms. Only equal ones can match.
type PeriodClass = (u32, u32, u32);

#[derive(Clone, Copy)]
struct IndexEntry {
    point: ShapePoint,
    period_class: PeriodClass,
    member: u32,
    /// Of the middle entry of a range: the axis along which it splits the others.
    axis: u8,
}

/// The numbers of the structures of one class.
#[derive(Clone, Default)]
struct ClassMembers {
    all: Vec<usize>,
    unindexed: Vec<usize>,
}

pub struct PeriodIndex {
    ignore_volume: bool,
    /// Sorted by period class, and each of those as a tree.
    entries: Vec<IndexEntry>,
    waiting: Vec<IndexEntry>,
    classes: Vec<ClassMembers>,
}

impl PeriodIndex {
    /// Of the `members` whose numbers are `chosen`.
    pub fn new(members: &[Member], chosen: &[usize], ignore_volume: bool) -> Self {
        let mut index = Self { ignore_volume, entries: Vec::new(), waiting: Vec::new(), classes: Vec::new() };
        chosen.iter().for_each(|&number| index.count(&members[number], number));
        index.waiting = chosen.par_iter().flat_map_iter(|&number| index.entries_of(&members[number], number)).collect();
        index.build_trees();
        index
    }

    pub fn push(&mut self, member: &Member, number: usize) {
        self.count(member, number);
        let entries: Vec<IndexEntry> = self.entries_of(member, number).collect();
        self.waiting.extend(entries);
        if self.waiting.len() > MOST_WAITING.max(self.entries.len() / WAITING_SHARE) {
            self.build_trees();
        }
    }

    fn count(&mut self, member: &Member, number: usize) {
        self.classes.resize(self.classes.len().max(member.class + 1), Default::default());
        let ClassMembers { all, unindexed } = &mut self.classes[member.class];
        all.push(number);
        unindexed.extend((!member.is_indexed).then_some(number));
    }

    fn build_trees(&mut self) {
        self.entries.append(&mut self.waiting);
        self.entries.par_sort_by_key(|entry| entry.period_class);
        self.entries.par_chunk_by_mut(|a, b| a.period_class == b.period_class).for_each(build_tree);
    }

    fn entries_of(&self, member: &Member, number: usize) -> impl Iterator<Item = IndexEntry> {
        let spacing = if self.ignore_volume { 0.0 } else { member.spacing.ln() as f32 };
        let entry = move |period: &NearPeriod| {
            let (atoms, index) = (member.reduced.cell.len() as i64, period.index as i64);
            let common = gcd(atoms, index);
            let point =
                std::array::from_fn(|axis| period.shape.get(axis).map_or(2.0 * spacing, |length| length + spacing));
            IndexEntry {
                point,
                period_class: (member.class as u32, (atoms / common) as u32, (index / common) as u32),
                member: number as u32,
                axis: 0,
            }
        };
        let periods = member.is_indexed.then(|| member.periods()).flatten();
        periods.into_iter().flat_map(|periods| &periods.list).map(entry)
    }

    /// Those of its `members` that are `wanted` and can be within the limit of this one, in any order and with repeats.
    pub fn around(&self, members: &[Member], member: &Member, wanted: impl Fn(usize) -> bool) -> Vec<usize> {
        let Some(class) = self.classes.get(member.class).filter(|class| !class.all.is_empty()) else {
            return Vec::new();
        };
        let is_as_dense = |other: usize| self.ignore_volume || member.is_as_dense_as(&members[other]);
        let unindexed = if member.is_indexed { &class.unindexed } else { &class.all };
        let mut found: Vec<usize> =
            unindexed.iter().copied().filter(|&other| wanted(other) && is_as_dense(other)).collect();
        let reach = -(1.0 - member.strain).max(0.0).ln() as f32 + COORDINATE_ROUNDING;
        let mut visit = |other: usize| found.extend(wanted(other).then_some(other));
        for IndexEntry { point, period_class, .. } in self.entries_of(member, 0) {
            let range = self.entries.partition_point(|entry| entry.period_class < period_class)
                ..self.entries.partition_point(|entry| entry.period_class <= period_class);
            search(&self.entries[range], &point, reach, &mut visit);
            let waiting = self.waiting.iter().filter(|entry| entry.period_class == period_class);
            waiting.for_each(|entry| search(std::slice::from_ref(entry), &point, reach, &mut visit));
        }
        found
    }
}

/// Orders entries into a tree: the middle one splits the others along the axis on which they spread most.
fn build_tree(entries: &mut [IndexEntry]) {
    if entries.len() <= LEAF {
        return;
    }
    let spread = |axis: usize| {
        let coordinates = entries.iter().map(|entry| f64::from(entry.point[axis]));
        let (sum, squares) = coordinates.fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
        squares - sum * sum / entries.len() as f64
    };
    let spreads: [f64; 8] = std::array::from_fn(spread);
    let axis = (0..8).max_by(|&a, &b| spreads[a].total_cmp(&spreads[b])).unwrap_or(0);
    let (below, middle, above) =
        entries.select_nth_unstable_by(entries.len() / 2, |a, b| a.point[axis].total_cmp(&b.point[axis]));
    middle.axis = axis as u8;
    rayon::join(|| build_tree(below), || build_tree(above));
}

/// Visits the member of each entry that is within `reach` of `point` along every axis.
fn search(entries: &[IndexEntry], point: &ShapePoint, reach: f32, visit: &mut impl FnMut(usize)) {
    let middle = entries.len() / 2;
    let here = if entries.len() <= LEAF { entries } else { &entries[middle..=middle] };
    for entry in here {
        if (0..8).fold(true, |inside, axis| inside & ((entry.point[axis] - point[axis]).abs() <= reach)) {
            visit(entry.member as usize);
        }
    }
    if entries.len() > LEAF {
        let axis = usize::from(entries[middle].axis);
        let offset = point[axis] - entries[middle].point[axis];
        if offset <= reach {
            search(&entries[..middle], point, reach, visit);
        }
        if offset >= -reach {
            search(&entries[middle + 1..], point, reach, visit);
        }
    }
}
