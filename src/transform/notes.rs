//! What a user should be told where the shortest mechanism may not answer their question.

use itertools::Itertools;

use super::TransformProblem;
use crate::chemistry::{BondRule, PeriodicBond, tetrahedral_hand};
use crate::crystal::{Crystal, Extent};
use crate::mechanism::{Mechanism, RankedMap, mirror_hint};
use crate::path::{COLLIDE, EndBonds};
use crate::sides::Ends;

/// Two files whose lattice vectors agree to this, in Å, have one cell.
const SAME_CELL: f64 = 1e-3;

impl TransformProblem<'_> {
    /// The hint of a shorter way to the mirror image takes a brief enumeration of its own.
    pub(super) fn notes(&self, best: &RankedMap) -> Vec<String> {
        let plan = self.options.plan(self.pair.smallest_cell());
        let mirror = mirror_hint(&self.pair, best.map.score, &plan, &self.options.search.monitor);
        [self.one_crystal(best), self.one_cell(), self.vacuum(), mirror].into_iter().flatten().collect()
    }

    fn one_crystal(&self, best: &RankedMap) -> Option<String> {
        let Ends { initial, last } = self.pair.ends(self.pair.sides).map(|side| &side.group);
        let same_group = *initial == if best.map.mirrored { last.mirrored() } else { last.clone() };
        let what = if best.map.mirrored { "mirror images of one crystal" } else { "one crystal" };
        (same_group && best.map.score <= self.options.search.symprec).then(|| {
            format!(
                "the two inputs are {what}, so mechanism 1 only turns or shifts it. \
                 The others turn it into itself, as a switch, a twinning or a hop does"
            )
        })
    }

    fn vacuum(&self) -> Option<String> {
        let mut inputs = self.pair.ends(self.pair.sides).zip(self.given).both().into_iter();
        let (_, given) = inputs.find(|(side, _)| side.extent == Extent::Smaller)?;
        Some(format!(
            "{} has vacuum in more than one direction, as a wire or a molecule does, and that was strained like \
             material. With one cell for both and --same-cell, only the atoms move",
            given.name_or("an input")
        ))
    }

    fn one_cell(&self) -> Option<String> {
        let Ends { initial, last } = self.given;
        ((initial.basis - last.basis).amax() <= SAME_CELL && initial.len() == last.len()).then(|| {
            "both inputs have the same cell. For an NEB run in that cell, with its origin, use --same-cell".into()
        })
    }
}

/// A warning if the first of `mechanisms` tears a molecule, which names the first that does not.
pub fn torn_molecules(mechanisms: &[Mechanism], keeps_units: bool) -> Option<String> {
    let torn = |mechanism: &Mechanism| mechanism.bonds.as_ref().map_or(0, |bonds| bonds.broken_in_molecules);
    let count = torn(mechanisms.first()?);
    let other = match mechanisms.iter().find(|mechanism| torn(mechanism) == 0) {
        Some(whole) => format!("; mechanism {} keeps them whole", whole.number),
        None if mechanisms.len() > 1 => "; so do all that are listed".into(),
        None => String::new(),
    };
    let which = if keeps_units { ", which are no part of the kept units, as where a proton hops" } else { "" };
    (count > 0)
        .then(|| format!("mechanism 1 tears molecules or molecular ions, at {count} of their bonds{which}{other}"))
}

/// A warning if the first mechanism keeps its units whole only by pushing atoms into each other, and the `shortest` of all does not.
pub(super) fn forced_units(mechanisms: &[Mechanism], shortest: Option<usize>) -> Option<String> {
    let is_forced = |mechanism: &Mechanism| mechanism.warnings.iter().any(|warning| warning.contains(COLLIDE));
    let shortest = shortest.filter(|&number| is_forced(&mechanisms[0]) && !is_forced(&mechanisms[number - 1]))?;
    Some(format!(
        "mechanism 1 keeps its units whole only by pushing atoms into each other, as when a sheet turns inside out. The real \
         transformation may well break bonds: see mechanism {shortest}, the shortest of all, or rank with --keep none"
    ))
}

/// A warning if the initial file holds atoms still, and the mechanism does not.
pub(super) fn freed_atoms(initial: &Crystal, mechanism: &Mechanism) -> Option<String> {
    let holds = initial.movable.as_ref().is_some_and(|movable| movable.as_flattened().contains(&false));
    (holds && mechanism.selective_dynamics.is_none()).then(|| {
        let name = initial.name_or("the initial crystal");
        format!("{name} holds atoms still, and the written frames do not; only --same-cell keeps that")
    })
}

/// A warning if a mechanism turns a tetrahedral atom of a molecule inside out, which is as hard as breaking a bond.
pub(super) fn inverted_centres(mechanism: &Mechanism, rules: &[BondRule]) -> Option<String> {
    let path = mechanism.path();
    let (ends, kept) = ([path.at(0.0), path.at(1.0)], EndBonds::new(&path, rules).kept_in_molecules());
    let around = kept.iter().flat_map(|bond| [*bond, bond.reversed()]).into_group_map_by(|bond| bond.atoms[0]);
    let is_inverted = |bonds: &[PeriodicBond; 4]| {
        let [before, after] = ends.each_ref().map(|end| tetrahedral_hand(bonds.map(|bond| bond.vector(end))));
        before.zip(after).is_some_and(|(before, after)| before != after)
    };
    let count = around.into_values().filter_map(|bonds| bonds.try_into().ok()).filter(is_inverted).count();
    (count > 0).then(|| {
        format!(
            "mechanism 1 turns {count} tetrahedral atoms of its molecules inside out. If the two crystals are of \
             opposite hands, use --mirror; between a racemate and one enantiomer it cannot be avoided"
        )
    })
}
