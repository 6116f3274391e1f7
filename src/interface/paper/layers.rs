//! Two layers face to face.
//!
//! The mapped layer, which has more bonding sites per area, lies below with its outermost atom at
//! z = 0. The mapping layer is turned over and lies above. Which one is the substrate plays no part,
//! so swapping the two crystals changes no figure.

use itertools::{Itertools, iproduct};

use crate::correspondence::{Equivalence, Lattices};
use crate::crystal::Element;
use crate::error::{Error, Result};
use crate::interface::options::MAX_BONDS;
use crate::interface::planar::{holohedry, lateral, turn_over};
use crate::interface::surface::{Cut, SAME_PLACE};
use crate::interface::{BondingRules, InterfaceOptions, Surface};
use crate::math::{IMat3, Mat3, Vec3, coarse, det, inverse, real};
use crate::sides::{Roles, Side, Sides};

const DEFAULT_BONDS: usize = 16;
/// Atoms down to this depth, in Å, can come in the other side's way.
const BODY_DEPTH: f64 = 2.0;

/// One bond's worth of an atom.
#[derive(Debug, Clone, Copy)]
pub struct BondingSite {
    pub element: Element,
    /// In Å.
    pub position: Vec3,
    /// See [`BondingRules::rule_group`].
    pub rule_group: usize,
}

pub struct LayerPair<'a> {
    pub lattices: Lattices,
    /// The sites of one surface cell.
    pub sites: Roles<Vec<BondingSite>>,
    /// The atoms near the surface in one cell, each with whether it is a site.
    pub bodies: Roles<Vec<(BondingSite, bool)>>,
    pub equivalence: Equivalence,
    /// Whether the mapping layer is the substrate's.
    pub swapped: bool,
    /// The numbers of the terminations that have these two layers.
    pub terminations: Vec<Sides<usize>>,
    pub max_bonds: usize,
    rules: &'a BondingRules,
}

fn sites_of(cut: &Cut, side: Side, rules: &BondingRules) -> Vec<BondingSite> {
    let copies = |&(element, position): &(Element, Vec3)| {
        let site = BondingSite { element, position, rule_group: rules.rule_group(side, element) };
        std::iter::repeat_n(site, rules.bonds(side, element))
    };
    if !cut.termination.sheet || cut.layer.iter().any(|atom| rules.bonds(side, atom.0) > 0) {
        return cut.layer.iter().flat_map(copies).collect();
    }
    // A sheet is never cut, so the rule reaches its outermost atoms of that element through the others.
    let atoms = cut.termination.atoms_in(0..1).map(|(atom, place)| (cut.oriented.sites[atom].element, place));
    let mut sites: Vec<BondingSite> = atoms.flat_map(|atom| copies(&atom)).collect();
    let top = sites.iter().map(|site| site.position.z).fold(f64::MIN, f64::max);
    sites.retain(|site| site.position.z > top - SAME_PLACE);
    sites
}

fn body_of(cut: &Cut, sites: &[BondingSite], turn: Mat3) -> Vec<(BondingSite, bool)> {
    let atom = |(atom, place): (usize, Vec3)| {
        let is_site = sites.iter().any(|site| (site.position - place).norm() < SAME_PLACE);
        (BondingSite { element: cut.oriented.sites[atom].element, position: turn * place, rule_group: 0 }, is_site)
    };
    cut.termination.atoms_within(BODY_DEPTH).map(atom).collect()
}

/// Whether some shift in the plane puts `sites`, after `turn`, on `others`.
fn congruent(sites: &[BondingSite], turn: &Mat3, others: &[BondingSite], basis: &Mat3, rules: &BondingRules) -> bool {
    let dual = inverse(basis);
    let alike = |site: &BondingSite, other: &BondingSite, shift: &Vec3| {
        let miss = turn * site.position + shift - other.position;
        let whole = (dual * Vec3::new(miss.x, miss.y, 0.0)).map(f64::round);
        rules.kind(site.element) == rules.kind(other.element) && (miss - basis * whole).norm() < SAME_PLACE
    };
    let mut shifts = others.iter().map(|other| lateral(&(other.position - turn * sites[0].position)));
    sites.len() == others.len()
        && shifts.any(|shift| sites.iter().all(|site| others.iter().any(|other| alike(site, other, &shift))))
}

/// The sites of each side for which the other has an atom that the rules allow.
fn sites_with_partners(cuts: Sides<&Cut>, rules: &BondingRules) -> Sides<Vec<BondingSite>> {
    let Sides { substrate, film } = Sides::from_fn(|side| sites_of(cuts[side], side, rules));
    let allows = |a: &BondingSite, b: &BondingSite| rules.allow(Sides { substrate: a.element, film: b.element });
    Sides {
        substrate: substrate.iter().filter(|a| film.iter().any(|b| allows(a, b))).copied().collect(),
        film: film.iter().filter(|b| substrate.iter().any(|a| allows(a, b))).copied().collect(),
    }
}

/// The rotations and mirrors of the plane that keep a layer's sites.
fn point_group(sites: &[BondingSite], basis: &Mat3, rules: &BondingRules) -> Vec<IMat3> {
    let keeps = |matrix: &IMat3| congruent(sites, &(basis * real(matrix) * inverse(basis)), sites, basis, rules);
    holohedry(basis).into_iter().filter(keeps).collect()
}

/// The terminations of one side that are to be tried, in groups that have the same bonding sites.
fn layers<'s>(
    surface: &'s Surface,
    side: Side,
    pick: Option<usize>,
    rules: &BondingRules,
) -> Result<Vec<Vec<&'s Cut>>> {
    let picked = surface.picked(side, pick)?;
    let cuts = picked.map_or_else(|| surface.cuts.iter().filter(|cut| !cut.is_thin).collect(), |cut| vec![cut]);
    let mut groups: Vec<Vec<&Cut>> = Vec::new();
    for cut in cuts {
        let sites = sites_of(cut, side, rules);
        let same = |first: &Cut| {
            first.termination.plane == cut.termination.plane
                && congruent(&sites, &Mat3::identity(), &sites_of(first, side, rules), &cut.basis, rules)
        };
        if !sites.is_empty() {
            match groups.iter_mut().find(|group| same(group[0])) {
                Some(group) => group.push(cut),
                None => groups.push(vec![cut]),
            }
        }
    }
    Ok(groups)
}

impl<'a> LayerPair<'a> {
    /// Every distinct pair of layers that can bond.
    pub fn all(surfaces: Sides<&Surface>, rules: &'a BondingRules, options: &InterfaceOptions) -> Result<Vec<Self>> {
        let picks = options.picked_terminations();
        let groups = Sides::from_fn(|side| layers(surfaces[side], side, picks[side], rules)).transpose()?;
        let pairs = iproduct!(&groups.substrate, &groups.film).map(|(substrate, film)| Sides { substrate, film });
        let layer_pairs = pairs.filter_map(|groups| Self::new(groups, rules, options)).collect_vec();
        if layer_pairs.is_empty() {
            let name = |cut: &Cut| format!("{} is {}", cut.termination.number, cut.termination.layer);
            let Sides { substrate, film } = surfaces.map(|surface| surface.cuts.iter().map(name).join(", "));
            return Err(Error::Options(format!(
                "the chosen terminations have no atoms that --bond joins\n  the substrate's: {substrate}\n  the film's: {film}"
            )));
        }
        Ok(layer_pairs)
    }

    fn new(groups: Sides<&Vec<&Cut>>, rules: &'a BondingRules, options: &InterfaceOptions) -> Option<Self> {
        let cuts = groups.map(|group| group[0]);
        let sites = sites_with_partners(cuts, rules);
        if sites.substrate.is_empty() {
            return None;
        }
        let density_and_shape = Sides::from_fn(|side| {
            let basis = cuts[side].basis;
            [sites[side].len() as f64 / basis.determinant(), basis.column(0).norm(), basis.column(1).norm()].map(coarse)
        });
        let swapped = density_and_shape.substrate < density_and_shape.film;
        let above = if swapped { Side::Substrate } else { Side::Film };
        let placed = Roles { mapping: (above, turn_over()), mapped: (above.other(), Mat3::identity()) };
        let bodies = placed.map(|(side, turn)| body_of(cuts[side], &sites[side], turn));
        let turned = sites[above].iter().map(|site| BondingSite { position: turn_over() * site.position, ..*site });
        let sites = Roles { mapping: turned.collect_vec(), mapped: sites[above.other()].clone() };
        // Turning the cell over and reversing its second vector keeps it right-handed.
        let bases = Roles { mapping: turn_over() * cuts[above].basis * turn_over(), mapped: cuts[above.other()].basis };
        let per_cell = sites.mapping.len();
        let of_area = options.max_area.map(|area| ((area / bases.mapping.determinant()) as usize * per_cell).max(1));
        let numbers = groups.map(|group| group.iter().map(|cut| cut.termination.number));
        Some(Self {
            equivalence: Equivalence::new(Roles::from_fn(|role| point_group(&sites[role], &bases[role], rules))),
            max_bonds: options.max_bonds.or(of_area).unwrap_or(DEFAULT_BONDS.max(2 * per_cell)).min(MAX_BONDS),
            bodies,
            terminations: iproduct!(numbers.substrate, numbers.film)
                .map(|(substrate, film)| Sides { substrate, film })
                .collect(),
            lattices: Lattices { mapping: bases.mapping, mapped: bases.mapped, planar: true },
            sites,
            swapped,
            rules,
        })
    }

    pub fn by_side<T>(&self, Roles { mapping, mapped }: Roles<T>) -> Sides<T> {
        if self.swapped {
            Sides { substrate: mapping, film: mapped }
        } else {
            Sides { substrate: mapped, film: mapping }
        }
    }

    /// The sites in a supercell of each layer.
    pub fn site_counts(&self, supercells: &Roles<IMat3>) -> Roles<usize> {
        Roles::from_fn(|role| det(&supercells[role]) as usize * self.sites[role].len())
    }

    pub fn allows(&self, mapping: &BondingSite, mapped: &BondingSite) -> bool {
        self.rules.allow(self.by_side(Roles { mapping, mapped }).map(|site| site.element))
    }

    pub fn rule_groups(&self) -> std::collections::BTreeSet<usize> {
        self.sites.mapping.iter().map(|site| site.rule_group).collect()
    }

    /// The most surface cells of the mapping layer that make at most `bonds` bonds.
    pub fn cells_within(&self, bonds: usize) -> i64 {
        (bonds / self.sites.mapping.len()) as i64
    }
}
