//! `--keep auto`: which units both ends have, and so stay whole. docs/bonds.md states the rule.

use std::collections::BTreeSet;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::TransformProblem;
use crate::chemistry::{Keep, PeriodicBond, Unit, covalent_bonds, is_metal, is_spacer};
use crate::crystal::{Element, formula};
use crate::monitor::Stage;
use crate::shuffle::{BondedCrystal, SharedUnits};
use crate::sides::Ends;

/// A kind of unit that both ends have, and that the ranked mechanisms keep whole.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KeptUnit {
    /// Of one molecule or group. That of any other unit is in lowest terms.
    pub formula: String,
    /// `molecule`, `group` (in a crystal with metals, such as a carbonate), `chain`, `sheet` or `framework`.
    pub kind: String,
}

impl KeptUnit {
    fn new(unit: &Unit, has_metals: bool) -> Self {
        let finite = if has_metals { "group" } else { "molecule" };
        let kind = [finite, "chain", "sheet", "framework"][unit.dimensions].into();
        Self { formula: formula(unit.composition()), kind }
    }

    /// Such as `the PbI3 framework and the CH6N groups`.
    pub(crate) fn phrase(units: &[Self]) -> String {
        let name = |Self { formula, kind }: &Self| {
            format!("the {formula} {kind}{}", if kind == "framework" { "" } else { "s" })
        };
        match units.iter().map(name).collect_vec().split_last() {
            Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
            only => only.map(|(last, _)| last.clone()).unwrap_or_default(),
        }
    }
}

type BondSets = Ends<BTreeSet<PeriodicBond>>;

impl TransformProblem<'_> {
    /// What to try to keep, in turn: the shared units with their metal centres, and then without them.
    pub(super) fn shared_units(&self) -> Vec<SharedUnits> {
        if !self.options.keeps_shared_units() {
            return Vec::new();
        }
        let stage = Stage::begin("units");
        let (covalent, without_metals) = self.shared_covalent_units();
        let with_metals = self.with_metal_centres(covalent, without_metals.clone());
        let mut choices = vec![with_metals, without_metals];
        choices.retain(|units| !units.0.is_empty());
        choices.dedup_by_key(|units| units.bonds());
        let phrase = choices.first().map_or("none".into(), |units| KeptUnit::phrase(&self.described(units)));
        stage.end(format_args!("both ends have {phrase}"));
        choices
    }

    fn shared_among(&self, bonds: &BondSets) -> SharedUnits {
        SharedUnits::among(&self.pair, self.bonded.each_ref().map(|end| end.crystal), bonds.each_ref())
    }

    /// The covalent bonds, and the shared units that they make. A proton may hop between N, O and F, as from an acid to a
    /// zwitterion, so such bonds are left out where the ends then share more.
    fn shared_covalent_units(&self) -> (BondSets, SharedUnits) {
        let covalent = self.bonded.each_ref().map(|end| covalent_bonds(end.crystal, &end.bonds));
        let holds_proton = |[a, b]: [Element; 2]| a.symbol() == "H" && matches!(b.symbol(), "N" | "O" | "F");
        let firm =
            self.bonded.each_ref().zip(covalent.each_ref()).map(|(end, bonds)| bonds - &between(end, holds_proton));
        let choices = [firm, covalent].into_iter().dedup().map(|bonds| {
            let units = self.shared_among(&bonds);
            (bonds, units)
        });
        choices.max_by_key(|(_, units)| units.bonds().initial.len()).unwrap_or_default()
    }

    /// Adds each metal's bonds to non-metals, if all that was shared is shared with them too.
    fn with_metal_centres(&self, mut bonds: BondSets, mut units: SharedUnits) -> SharedUnits {
        let metals = self
            .bonded
            .initial
            .crystal
            .species
            .iter()
            .copied()
            .filter(|&element| is_metal(element) && !is_spacer(element));
        for metal in metals.sorted().dedup() {
            let added = self.bonded.each_ref().map(|end| between(end, |[a, b]| a == metal && !is_metal(b)));
            let more = bonds.each_ref().zip(added).map(|(bonds, added)| bonds | &added);
            let larger = self.shared_among(&more);
            let (before, after) = (units.bonds().initial, larger.bonds().initial);
            if after.len() > before.len() && after.is_superset(&before) {
                (bonds, units) = (more, larger);
            }
        }
        units
    }

    fn described(&self, units: &SharedUnits) -> Vec<KeptUnit> {
        let has_metals = self.bonded.initial.crystal.species.iter().copied().any(is_metal);
        units.kinds().map(|unit| KeptUnit::new(unit, has_metals)).dedup().collect()
    }

    /// From here on, the searches keep these units, besides the bonds that the user named.
    pub(super) fn keep_units(&mut self, units: &SharedUnits) {
        let Ends { initial, last } = units.bonds();
        (self.bonded.initial.shared, self.bonded.last.shared) = (initial, last);
        self.kept_units = self.described(units);
        self.keep.retain(|&kind| kind != Keep::Shared);
        self.keep.extend((!self.kept_units.is_empty()).then_some(Keep::Shared));
    }

    /// The warning for a search that could not keep `units`.
    pub(super) fn not_kept(&self, units: &SharedUnits) -> String {
        format!(
            "both ends have {}, but no mechanism was found that keeps their bonds, so the listed ones break some. \
             --effort 10 searches longer, and --rank bonds lists those that break the fewest",
            KeptUnit::phrase(&self.described(units))
        )
    }
}

/// The bonds whose two elements are `such`, in either order.
fn between(end: &BondedCrystal, such: impl Fn([Element; 2]) -> bool) -> BTreeSet<PeriodicBond> {
    let elements = |bond: &PeriodicBond| bond.atoms.map(|atom| end.crystal.species[atom]);
    end.bonds.iter().filter(|bond| such(elements(bond)) || such(elements(&bond.reversed()))).copied().collect()
}
