//! What a file states of its own contents, against what its sites give.

use std::collections::BTreeMap;

use super::sites::FileSite;
use crate::crystal::Element;
use crate::math::to_decimals;

/// Two amounts agree within this share, since formulas and occupancies are rounded.
const SAME_AMOUNT: f64 = 0.03;

/// Atoms of each element.
pub type Amounts = BTreeMap<Element, f64>;

#[derive(Default)]
pub struct Stated {
    /// Empty where there is none.
    pub formula: Amounts,
    /// Formula units in the cell.
    pub units: Option<f64>,
    /// By the line of the site.
    pub multiplicities: BTreeMap<usize, usize>,
}

/// Which of a file's statements some symmetry bears out. `None` is a statement that is not made.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Agreement {
    count: Option<bool>,
    multiplicities: Option<bool>,
    proportions: Option<bool>,
}

impl Agreement {
    pub fn is_any(&self) -> bool {
        [self.count, self.multiplicities, self.proportions].contains(&Some(true))
    }
}

/// Sites, and how many atoms a group of `order` operations makes of each.
pub struct Expansion<'a> {
    pub sites: &'a [FileSite],
    pub counts: &'a [usize],
    pub order: usize,
}

impl Expansion<'_> {
    fn amounts(&self) -> Amounts {
        let mut amounts = Amounts::new();
        for (site, &count) in self.sites.iter().zip(self.counts) {
            site.shares
                .iter()
                .for_each(|&(element, share)| *amounts.entry(element).or_default() += share * count as f64);
        }
        amounts
    }
}

/// Hydrogen is often not located, so it is judged on its own.
fn heavy(amounts: &Amounts) -> impl Iterator<Item = (&Element, &f64)> {
    amounts.iter().filter(|(element, _)| !element.is_hydrogen())
}

fn hydrogens(amounts: &Amounts) -> f64 {
    amounts.iter().filter(|(element, _)| element.is_hydrogen()).map(|(_, amount)| amount).sum()
}

fn are_alike(a: f64, b: f64) -> bool {
    (a - b).abs() <= SAME_AMOUNT * a.max(b)
}

fn rounded(amount: f64) -> f64 {
    to_decimals(2, amount)
}

pub fn spelled(amounts: &Amounts) -> String {
    crate::crystal::formula(amounts.iter().map(|(&element, &amount)| (element, rounded(amount))))
}

impl Stated {
    /// The formula units that the sites hold.
    fn units_in(&self, found: &Amounts) -> Option<f64> {
        let [stated, found] =
            [&self.formula, found].map(|amounts| heavy(amounts).map(|(_, amount)| amount).sum::<f64>());
        (stated > 0.0).then(|| found / stated)
    }

    /// The first site whose multiplicity is not its count, with both. SHELXL states the order of its symmetry there.
    fn odd_site<'a>(&self, expansion: &Expansion<'a>) -> Option<(&'a FileSite, usize, usize)> {
        let sites = || {
            let stated =
                |(site, &count): (&'a FileSite, &usize)| Some((site, *self.multiplicities.get(&site.line?)?, count));
            expansion.sites.iter().zip(expansion.counts).filter_map(stated)
        };
        let are_orders = sites().all(|(_, stated, count)| stated.saturating_mul(count) == expansion.order);
        sites().find(|&(_, stated, count)| stated != count && !are_orders)
    }

    pub fn agreement(&self, expansion: &Expansion) -> Agreement {
        let found = expansion.amounts();
        let holds = |units: f64| {
            let amount = |amounts: &Amounts, element| amounts.get(element).copied().unwrap_or(0.0);
            let mut elements = heavy(&self.formula).chain(heavy(&found));
            elements.all(|(element, _)| are_alike(amount(&found, element), units * amount(&self.formula, element)))
        };
        let units = self.units_in(&found);
        Agreement {
            count: units.and(self.units).map(holds),
            multiplicities: (!self.multiplicities.is_empty()).then(|| self.odd_site(expansion).is_none()),
            proportions: units.map(holds),
        }
    }

    /// A warning for each contradiction.
    pub fn contradictions(&self, expansion: &Expansion) -> Vec<String> {
        let (agreement, found, mut warnings) = (self.agreement(expansion), expansion.amounts(), Vec::new());
        let (units, formula) = (self.units_in(&found).unwrap_or(0.0), spelled(&self.formula));
        let stated = match self.units {
            _ if agreement.proportions == Some(false) => Some(formula),
            Some(1.0) if agreement.count == Some(false) => Some(format!("the cell holds {formula}")),
            Some(units) if agreement.count == Some(false) => Some(format!("the cell holds {units} × {formula}")),
            _ => None,
        };
        warnings.extend(
            stated.map(|stated| format!("its sites give {}, but the file's formula says {stated}", spelled(&found))),
        );
        warnings.extend(self.odd_site(expansion).map(|(site, stated, count)| {
            format!("symmetry makes {count} atoms of site {}, but the file's multiplicity is {stated}", site.name)
        }));
        let [wanted, located] = [units * hydrogens(&self.formula), hydrogens(&found)].map(rounded);
        if located < wanted && !are_alike(located, wanted) {
            warnings.push(format!(
                "hydrogens are missing: the formula has {wanted} in the cell, and the sites give {located}"
            ));
        } else if units > 0.0 && wanted > 0.0 && !are_alike(located, wanted) {
            warnings.push(format!("its sites give {located} hydrogens, but the file's formula says {wanted}"));
        }
        warnings
    }
}
