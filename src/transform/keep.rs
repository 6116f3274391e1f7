//! `--keep`: whether it can be met, and what to tell the user where it cannot.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::TransformProblem;
use super::bond_search::bond_counts;
use crate::chemistry::Keep;
use crate::correspondence::enumerate_by_size;
use crate::crystal::Element;
use crate::error::{Error, Result};
use crate::math::{coarse, to_decimals};
use crate::mechanism::{Mechanism, RankedMap, Ranking, Tradeoff, Wanted};
use crate::path::{Bonds, ElementBonds};
use crate::shuffle::{BondConstraints, BondedCrystal, end_to_grow_from, may_keep_all};
use crate::sides::{End, Ends};

/// A budget: a refusal looks for the fewest broken bonds among as many of the shortest mechanisms as a run lists by default.
const RIVALS: usize = 10;

/// Refuses to keep bonds that are not there, which would be no condition at all.
pub fn check_present(keep: &[Keep], ends: &Ends<BondedCrystal>) -> Result<()> {
    let Some(absent) = keep.iter().find(|&&kind| ends.initial.of(&[kind]).is_empty()) else { return Ok(()) };
    let present: Vec<String> = element_pairs(&ends.initial).into_iter().map(|pair| pair.to_string()).collect();
    let what = match absent {
        Keep::Molecules => "no molecules or molecular ions",
        _ if present.is_empty() => "no bonds",
        _ => "no such bonds",
    };
    let known = if present.is_empty() { String::new() } else { format!("its bonds are {}; ", present.join(", ")) };
    Err(Error::Options(format!(
        "--keep {absent}: the initial crystal has {what}\n  {known}--bond sets the length up to which two elements are bonded"
    )))
}

fn element_pairs(end: &BondedCrystal) -> Vec<Keep> {
    let elements = end.bonds.iter().map(|bond| bond.atoms.map(|atom| end.crystal.species[atom]));
    let pairs: BTreeSet<[Element; 2]> = elements.map(|[a, b]| [a.min(b), a.max(b)]).collect();
    pairs.into_iter().map(Keep::Between).collect()
}

/// How many bonds of one kind a mechanism loses, and of how many. Those in molecules have no count of their own.
fn losses(bonds: &Bonds, kind: Keep) -> (usize, Option<usize>) {
    match kind {
        Keep::Between([a, b]) => {
            let elements = [a.min(b), a.max(b)].map(|element| element.to_string());
            let ElementBonds { broken, kept, .. } =
                bonds.by_elements.iter().find(|pair| pair.elements == elements).cloned().unwrap_or_default();
            (broken, Some(broken + kept))
        }
        Keep::Molecules => (bonds.broken_in_molecules, None),
        // Only the search can tell, and it lists the shortest beside those that keep them.
        Keep::Shared => (0, None),
        Keep::All => (bonds.broken.min(bonds.formed), Some(bonds.broken.min(bonds.formed) + bonds.kept)),
    }
}

impl TransformProblem<'_> {
    /// What the search for the shortest mechanisms has to keep.
    pub(super) fn constraints(&self) -> Option<BondConstraints> {
        (!self.keep.is_empty()).then(|| BondConstraints::new(&self.pair, &self.bonded, &self.keep, &[]))
    }

    /// Refuses before any search where counting shows that bonds must break.
    pub(super) fn check_keepable(&self) -> Result<()> {
        match self.obstacle(&self.keep) {
            Some(_) => Err(self.nothing_found()),
            None => Ok(()),
        }
    }

    /// A sentence on why no mechanism can keep these bonds, where counting proves that.
    pub(super) fn obstacle(&self, keep: &[Keep]) -> Option<String> {
        let is_ruled_out =
            || keep.contains(&Keep::All) && !self.options.keeps_cells() && !may_keep_all(&self.pair, &self.bonded);
        let cause = "the two ends differ in how many atoms or rings lie within a few bonds of an atom";
        self.shortage(keep).or_else(|| is_ruled_out().then(|| cause.into()))
    }

    /// A sentence on bonds that are to be kept, but of which the other end has fewer.
    fn shortage(&self, keep: &[Keep]) -> Option<String> {
        let Ends { initial, last } = &self.bonded;
        let ((near, name), (far, other)) = match end_to_grow_from(&self.pair, &self.bonded, keep) {
            End::Initial => ((initial, "initial"), (last, "final")),
            End::Last => ((last, "final"), (initial, "initial")),
        };
        let hosts = |end: &BondedCrystal| self.pair.host_atoms(end.crystal);
        let (kept, units) =
            (near.of(keep), |end| (near.crystal.formula_units() * hosts(end)) as f64 / hosts(near) as f64);
        element_pairs(near).into_iter().find_map(|pair| {
            let (wanted, room) = (near.of(&[pair]).intersection(&kept).count(), far.of(&[pair]).len());
            let [wanted, room] = [(wanted, near), (room, far)].map(|(count, end)| count as f64 / units(end));
            let (pair, unit) = (pair.to_string().replace(':', "–"), near.crystal.formula());
            let [most, least] = [wanted, room].map(|count| to_decimals(2, count));
            let text =
                format!("the {name} crystal has {most} {pair} bonds for each {unit}, and the {other} one only {least}");
            (wanted > room).then_some(text)
        })
    }

    /// Drops the mechanisms in the files' own cells that break what is to be kept, unless all do.
    pub(super) fn keep_only(&self, mechanisms: &mut Vec<Mechanism>) -> Result<()> {
        if let Some(least_broken) = mechanisms.iter().min_by_key(|one| self.lost(one)).filter(|one| self.lost(one) > 0)
        {
            return Err(self.refusal(least_broken));
        }
        mechanisms.retain(|mechanism| self.lost(mechanism) == 0);
        Ok(())
    }

    /// The error for a search that found nothing, if there are mechanisms that break what it had to keep.
    pub(super) fn nothing_keeps(&self) -> Option<Error> {
        let constraints =
            (!self.keep.is_empty()).then(|| BondConstraints::new(&self.pair, &self.bonded, &[], &self.keep))?;
        let found = self.search_keeping_bonds(&constraints, Wanted::shortest(f64::INFINITY), Tradeoff::default());
        // That search has no score to beat, and so gets through few correspondences. One of the shortest may do better.
        let shortest = self.shortest_in_small_cells();
        let rivals =
            found.whole.first().or(found.lossy.first()).into_iter().chain(&shortest).map(|entry| self.describe(entry));
        let share = |one: &Mechanism| self.lost(one) as f64 / one.species.len() as f64;
        match rivals.min_by_key(|one| (coarse(share(one)), coarse(one.travel))) {
            Some(least_broken) => Some(self.refusal(&least_broken)),
            None => self
                .obstacle(&self.keep)
                .map(|cause| Error::NotFound(format!("no mechanism can meet {}: {cause}", self.flags()))),
        }
    }

    /// How many it loses of the bonds that are to be kept.
    fn lost(&self, mechanism: &Mechanism) -> usize {
        self.keep.iter().map(|&kind| losses(&bond_counts(mechanism), kind).0).sum()
    }

    /// Whatever they break.
    fn shortest_in_small_cells(&self) -> Vec<RankedMap> {
        let wanted = Wanted { top: RIVALS, shuffles: RIVALS, ..self.options.wanted(self.pair.smallest_cell()) };
        let mut ranking = Ranking::new(&self.pair, wanted, None);
        let monitor = self.options.search.monitor.silent().for_detail("fewest broken");
        enumerate_by_size(&mut ranking, &self.bond_plan(), &monitor);
        ranking.finish(&monitor);
        ranking.list.into_entries()
    }

    fn flags(&self) -> String {
        self.keep.iter().map(|kind| format!("--keep {kind}")).collect::<Vec<_>>().join(" ")
    }

    fn refusal(&self, least_broken: &Mechanism) -> Error {
        let bonds = bond_counts(least_broken);
        let loss = |&kind: &Keep| match (kind, losses(&bonds, kind)) {
            (Keep::Between([a, b]), (lost, Some(of))) => format!("{lost} of {of} {a}–{b} bonds"),
            (_, (lost, Some(of))) => format!("{lost} of the {of} bonds of the end that has fewer"),
            (_, (lost, None)) => format!("{lost} bonds within molecules"),
        };
        let obstacle = self.obstacle(&self.keep);
        let verdict = match &obstacle {
            Some(cause) => format!("no mechanism can meet {}: {cause}", self.flags()),
            None => format!("no mechanism was found that meets {}", self.flags()),
        };
        let way_out = match (self.options.keeps_cells(), obstacle) {
            (true, _) => "leave out --keep to see it",
            (false, Some(_)) => "--rank bonds, in place of --keep, lists those that break the fewest",
            (false, None) => {
                "--rank bonds, in place of --keep, lists those that break the fewest, and --effort 10 searches longer"
            }
        };
        let (losses, atoms) = (self.keep.iter().map(loss).join(" and "), least_broken.species.len());
        let place = format!("in a {atoms}-atom cell, at a travel of {:.4} Å", least_broken.travel);
        Error::NotFound(match self.lost(least_broken) {
            // The search along bonds is a heuristic, and can miss what the free one finds.
            0 => format!("the search along bonds missed a mechanism that meets {}, {place}\n  {way_out}", self.flags()),
            _ => format!("{verdict}\n  the fewest broken that was found is {losses}, {place}\n  {way_out}"),
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::TransformOptions;
    use crate::transform::with_problem;

    #[test]
    fn a_refusal_does_not_deny_a_mechanism_that_it_has_found() {
        let read = |name: &str| crate::read(format!("assets/{name}.vasp"), &Default::default()).unwrap();
        let options = TransformOptions { keep: vec!["all".into()], max_cell: Some(1), ..Default::default() };
        // Bain's path keeps the eight bonds of bcc.
        let refusal = with_problem(&read("Fe_bcc"), &read("Fe_fcc"), &options, |problem| Ok(problem.nothing_keeps()));
        let message = refusal.unwrap().unwrap().to_string();
        assert!(message.contains("missed a mechanism that meets --keep all, in a 1-atom cell"), "{message}");
    }
}
