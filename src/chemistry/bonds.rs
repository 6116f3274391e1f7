//! Which atoms of a crystal are bonded. The rule is a heuristic, which docs/bonds.md states in full:
//!
//! 1. Two non-metals are bonded if they are about as near as their covalent radii.
//! 2. An atom with no such bond takes its first shell of those that attract it: up to the first clear gap in their distances.
//! 3. A user's rule for two elements replaces both.

use std::collections::BTreeSet;

use super::table::{can_be_anion, electronegativity_rank};
use super::{BondRule, radius};
use crate::crystal::{Crystal, Element, Locator};
use crate::math::{IVec3, Vec3, inverse, real, rounded};

// Lengths here are *spans*: distances over the sum of the two covalent radii.

/// Two non-metals are bonded up to this span. The silicons of stishovite, at 1.20, are not.
const COVALENT: f64 = 1.17;
/// H₂ and F₂ are longer than their radii say.
const LIGHT_PAIR: f64 = 1.3;
/// A proton that two atoms share, as in bifluoride or ice X, is bonded up to this span.
const SHARED_PROTON: f64 = 1.4;
/// No bond has a greater span.
const LONGEST: f64 = 1.45;
/// A first shell ends at the first step of this factor from one span to the next. That of a body-centred
/// cube is 1.155, and those within a distorted octahedron are less than 1.1.
const GAP: f64 = 1.11;
/// The same among ions, whose polyhedra are more distorted: the step within a ferroelectric's octahedron reaches 1.12.
const IONIC_GAP: f64 = 1.14;
/// With no such step, it ends at the widest one within this factor of the shortest span.
const WIDEST_SHELL: f64 = 1.25;
/// A body-centred cube has this many atoms in its first shell, and this many in its first two.
const BCC_FIRST_SHELL: usize = 8;
const BCC_TWO_SHELLS: usize = 14;
/// Between a cation and an anion, shorter spans count as this one. So the one short bond of a vanadyl or
/// the two of a uranyl are no shell of their own.
const SURE_IONIC: f64 = 0.95;
/// With this share of anions or more, a crystal's metals are cations and not bonded to each other.
const IONIC: f64 = 0.24;

/// An atom, and an image of another or of itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PeriodicBond {
    pub atoms: [usize; 2],
    /// The lattice vector that is added to the second.
    pub offset: [i64; 3],
}

impl PeriodicBond {
    pub fn reversed(&self) -> Self {
        Self { atoms: [self.atoms[1], self.atoms[0]], offset: self.offset.map(|n| -n) }
    }

    /// The one of its two directions that stands for both.
    pub fn either_way(&self) -> Self {
        self.reversed().min(*self)
    }

    /// The direction that leads to the more electronegative atom, as from a polyhedron's centre to its corner.
    pub fn outward(&self, species: &[Element]) -> Self {
        let [from, to] = self.atoms.map(|atom| electronegativity_rank(species[atom]));
        if from > to { self.reversed() } else { *self }
    }

    /// The sum of the two covalent radii, in Å.
    pub fn radii(&self, species: &[Element]) -> f64 {
        self.atoms.iter().map(|&atom| radius(species[atom])).sum()
    }

    /// From the first atom to the second, in Å.
    pub fn vector(&self, crystal: &Crystal) -> Vec3 {
        crystal.basis * (crystal.frac[self.atoms[1]] + real(&IVec3::from(self.offset)) - crystal.frac[self.atoms[0]])
    }
}

/// Two atoms near each other.
#[derive(Clone, Copy)]
pub struct Contact {
    pub bond: PeriodicBond,
    /// In Å.
    pub length: f64,
}

/// For each atom, the others within `reach` Å.
pub fn contacts(crystal: &Crystal, reach: f64) -> Vec<Vec<Contact>> {
    let (locator, dual) = (Locator::new(&crystal.basis, &crystal.frac, reach), inverse(&crystal.basis));
    let around = |(atom, frac): (usize, &Vec3)| {
        let mut near = Vec::new();
        locator.for_each_near(frac, |other, vector| {
            let offset: [i64; 3] = rounded(&(dual * vector + frac - crystal.frac[other])).into();
            if other != atom || offset != [0; 3] {
                near.push(Contact { bond: PeriodicBond { atoms: [atom, other], offset }, length: vector.norm() });
            }
        });
        near
    };
    crystal.frac.iter().enumerate().map(around).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum BondingKind {
    Metal,
    Anion,
    /// A non-metal that is bonded to a more electronegative one, as the carbon of a carbonate is.
    Centre,
    /// Boron, silicon or germanium that is not.
    Metalloid,
}

/// The bonds of a crystal, each in one direction. A pair of elements that one of `rules` covers follows it.
pub fn bonds(crystal: &Crystal, rules: &[BondRule]) -> BTreeSet<PeriodicBond> {
    bonds_of(crystal, rules, Material::Uniform)
}

/// Whether a structure is one compound throughout, or may be a stack of several, such as a metal on an oxide.
#[derive(Clone, Copy, PartialEq)]
pub enum Material {
    Uniform,
    Stack,
}

/// The same for either kind of material.
pub fn bonds_of(crystal: &Crystal, rules: &[BondRule], material: Material) -> BTreeSet<PeriodicBond> {
    let largest = crystal.species.iter().map(|&element| radius(element)).fold(0.0, f64::max);
    let reach = rules.iter().map(|rule| rule.cutoff).fold(2.0 * largest * LONGEST, f64::max);
    let sites = Neighbourhoods::new(crystal, contacts(crystal, reach));
    let rule = |contact: &Contact| {
        rules.iter().rfind(|rule| rule.covers(contact.bond.atoms.map(|atom| crystal.species[atom])))
    };
    let found = sites.found(material).into_iter().filter(|contact| rule(contact).is_none());
    let contacts = sites.contacts.iter().flatten();
    let ruled = contacts.filter(|contact| rule(contact).is_some_and(|rule| contact.length <= rule.cutoff));
    found.chain(ruled.copied()).map(|contact| contact.bond.either_way()).collect()
}

/// The atoms of a crystal, and what lies around each.
struct Neighbourhoods<'a> {
    crystal: &'a Crystal,
    contacts: Vec<Vec<Contact>>,
    /// The rank of each non-metal.
    electronegativities: Vec<Option<usize>>,
}

impl<'a> Neighbourhoods<'a> {
    fn new(crystal: &'a Crystal, contacts: Vec<Vec<Contact>>) -> Self {
        Self {
            crystal,
            contacts,
            electronegativities: crystal.species.iter().map(|&element| electronegativity_rank(element)).collect(),
        }
    }

    fn span(&self, contact: &Contact) -> f64 {
        contact.length / contact.bond.radii(&self.crystal.species)
    }

    /// The greatest span of a bond from `atom` to `other`, if that is a proton which no atom holds more closely.
    fn proton_reach(&self, atom: usize, other: usize) -> f64 {
        if self.crystal.species[atom].symbol() != "H"
            || self.electronegativities[other] <= self.electronegativities[atom]
        {
            return 0.0;
        }
        let held =
            self.contacts[atom].iter().filter(|contact| self.electronegativities[contact.bond.atoms[1]].is_some());
        held.map(|contact| GAP * self.span(contact)).fold(SHARED_PROTON, f64::min)
    }

    fn covalent(&self, atom: usize) -> impl Iterator<Item = &Contact> {
        self.contacts[atom].iter().filter(|contact| {
            let [a, b] = contact.bond.atoms.map(|atom| self.crystal.species[atom]);
            let limit = if a == b && ["H", "F"].contains(&a.symbol()) { LIGHT_PAIR } else { COVALENT };
            let [from, to] = contact.bond.atoms;
            let limit = limit.max(self.proton_reach(from, to)).max(self.proton_reach(to, from));
            contact.bond.atoms.iter().all(|&atom| self.electronegativities[atom].is_some())
                && self.span(contact) <= limit
        })
    }

    fn kind(&self, atom: usize) -> BondingKind {
        match self.electronegativities[atom] {
            None => BondingKind::Metal,
            own if self.covalent(atom).any(|contact| self.electronegativities[contact.bond.atoms[1]] > own) => {
                BondingKind::Centre
            }
            _ if can_be_anion(self.crystal.species[atom]) => BondingKind::Anion,
            _ => BondingKind::Metalloid,
        }
    }

    /// The bonds by the usual rule. One may come twice, once from each end.
    fn found(&self, material: Material) -> Vec<Contact> {
        let kinds: Vec<BondingKind> = (0..self.crystal.len()).map(|atom| self.kind(atom)).collect();
        let has_anions = |atoms: &[usize]| {
            atoms.iter().filter(|&&atom| kinds[atom] == BondingKind::Anion).count() as f64 >= IONIC * atoms.len() as f64
        };
        let is_all_ionic = has_anions(&Vec::from_iter(0..kinds.len()));
        let of_atom = |atom: usize| {
            let around =
                || self.contacts[atom].iter().map(|contact| contact.bond.atoms[1]).chain([atom]).collect::<Vec<_>>();
            let is_ionic = if material == Material::Stack { has_anions(&around()) } else { is_all_ionic };
            let covalent: Vec<Contact> = self.covalent(atom).copied().collect();
            if !covalent.is_empty() {
                return covalent;
            }
            let attracts = |contact: &&Contact| match contact.bond.atoms.map(|atom| kinds[atom]) {
                [BondingKind::Metal, BondingKind::Anion] | [BondingKind::Anion, BondingKind::Metal] => true,
                [BondingKind::Metal, BondingKind::Metal | BondingKind::Metalloid]
                | [BondingKind::Metalloid, BondingKind::Metal] => !is_ionic,
                _ => false,
            };
            let is_salt = is_ionic && kinds[atom] != BondingKind::Metalloid;
            self.first_shell(self.contacts[atom].iter().filter(attracts).copied().collect(), is_salt)
        };
        (0..self.crystal.len()).flat_map(of_atom).collect()
    }

    fn first_shell(&self, mut near: Vec<Contact>, is_salt: bool) -> Vec<Contact> {
        let (sure, gap) = if is_salt { (SURE_IONIC, IONIC_GAP) } else { (0.0, GAP) };
        near.retain(|contact| self.span(contact) <= LONGEST);
        near.sort_by(|a, b| self.span(a).total_cmp(&self.span(b)));
        let spans: Vec<f64> = near.iter().map(|contact| self.span(contact).max(sure)).collect();
        let step = |count: &usize| spans.get(*count).map_or(f64::INFINITY, |next| next / spans[count - 1]);
        let counts = || (1..=spans.len()).take_while(|count| spans[count - 1] <= WIDEST_SHELL * spans[0]);
        let widest = || counts().max_by(|a, b| step(a).total_cmp(&step(b)));
        let clear = (1..=spans.len()).find(|count| step(count) >= gap);
        let count = match clear {
            Some(count) if count == BCC_TWO_SHELLS && is_warm_cube(&spans[..count]) => BCC_FIRST_SHELL,
            Some(count) if spans[count - 1] <= WIDEST_SHELL * spans[0] => count,
            _ => widest().unwrap_or(0),
        };
        near.truncate(count);
        near
    }
}

/// Whether these ascending spans are the two shells of a body-centred cube, which heat has run together.
fn is_warm_cube(spans: &[f64]) -> bool {
    let (inner, outer) = spans.split_at(BCC_FIRST_SHELL);
    let [inner, outer] = [inner, outer].map(|shell| shell.iter().sum::<f64>() / shell.len() as f64);
    outer >= GAP * inner
}
