//! Two terminations seated in a cell, and the match that they make.

use itertools::Itertools;

use super::FacetPair;
use super::domains::DomainSeating;
use crate::interface::cells::{Alignment, CoincidenceCell, Stack, price, price_in_domains};
use crate::interface::seating::{BondEnds, Seating, SeatingEnergy, SeatingRequest, seat};
use crate::interface::{Bond, BondingRules, InterfaceProblem, Match, MatchRank};
use crate::math::{Vec3, coarse, inverse, tidy, to_decimals};
use crate::mechanism::FoundBy;
use crate::sides::{Sides, Stacked};

/// A bond is listed if it gains this share of its depth.
const LISTED_GAIN: f64 = 0.2;
/// Domains that gain less than this, in bonds for each Å², gain only by the two seatings' rounding.
const LEAST_RELIEF: f64 = 2e-4;
/// Measured: see [`OrientedCell::optimistic_score`]. With it, each of 66 pairs of planes in three scans got the score of a run of its own.
const LUCKY_SHARE: f64 = 0.3;
/// Each crystal continues the other below this fault, which a twin has twice, and with this share of the cuts healed.
const CONTINUING_FAULT: f64 = 0.2;
const CONTINUING_HEALED: f64 = 0.85;

/// A cell in one of the orientations that its lattices cannot tell apart.
#[derive(Clone, Copy)]
pub struct OrientedCell {
    pub cell: CoincidenceCell,
    /// Its place in the list of cells, cheapest first.
    pub cell_number: usize,
    /// Its place among that cell's variants, least twisted first.
    pub variant_number: usize,
    pub is_twin: bool,
    /// How far it is from the twist that was asked for, in radians, where no cell has that.
    pub twist_miss: f64,
}

impl OrientedCell {
    /// The film in domains with this cell's twist, and what the cell then scores, if it is aligned and near a coherent one.
    fn domains(
        &self,
        facets: &FacetPair,
        pair: Stacked<usize>,
        problem: &InterfaceProblem,
    ) -> Option<(DomainSeating, f64)> {
        let (InterfaceProblem { rules, options, .. }, nets) = (problem, &facets.nets);
        let is_aligned = matches!(Alignment::of(&self.cell, nets), Alignment::Exact(_) | Alignment::Near(_));
        let may_relax =
            is_aligned && options.rank == MatchRank::Growth && options.shift.is_empty() && options.gap.is_none();
        let domains = may_relax.then(|| facets.coherent.seat(facets, self.cell.angle, pair, rules))??;
        Some((domains, domains.cost + price_in_domains(&self.cell, nets)))
    }

    /// A heuristic least score, with no seating. Rigid cells all cost about the same, `rigid`. One can do better only by the accident
    /// that its few atoms all sit well, so it is allowed that share of its cut bonds over the copies that it has of the coarser face.
    pub fn optimistic_score(
        &self,
        facets: &FacetPair,
        pair: Stacked<usize>,
        rigid: f64,
        problem: &InterfaceProblem,
    ) -> f64 {
        let Stacked { lower, upper } = self.cell.copies();
        let strained = rigid - LUCKY_SHARE * rigid.abs() / lower.min(upper) as f64 + price(&self.cell, &facets.nets);
        self.domains(facets, pair, problem).map_or(strained, |(_, relaxed)| relaxed.min(strained)) + facets.price(pair)
    }
}

#[derive(Clone)]
pub struct SeatedCell<'a> {
    pub facets: &'a FacetPair<'a>,
    pub variant: OrientedCell,
    /// Each pair of terminations that has these figures, by their places in the facets.
    pub pairs: Vec<Stacked<usize>>,
    /// Best first.
    pub seatings: Vec<Seating>,
    /// The same two terminations in domains, if the cell is aligned and near a coherent one.
    domains: Option<DomainSeating>,
    /// Whether that is cheaper than the cell itself, and so gave the score.
    is_in_domains: bool,
    pub score: f64,
}

impl<'a> SeatedCell<'a> {
    pub fn new(facets: &'a FacetPair, variant: OrientedCell, pair: Stacked<usize>, problem: &InterfaceProblem) -> Self {
        let InterfaceProblem { rules, options, .. } = problem;
        let bases = facets.by_side(facets.levels).map(|facet| facet.cuts[0].basis).stacked();
        let to_cell = inverse(&Stack::new(bases, facets.supercells(&variant.cell).stacked(), 1.0).cell);
        let shift = options.shift.get(..2).map(|shift| facets.shift(to_cell * Vec3::new(shift[0], shift[1], 0.0)));
        let request = SeatingRequest { shift, gap: options.gap, seatings: options.registries };
        let seatings = seat(&mut facets.energy(&variant.cell, pair, rules), &request);
        let domains = variant.domains(facets, pair, problem);
        let strained = seatings[0].cost + price(&variant.cell, &facets.nets);
        let relaxed = domains.map(|(_, score)| score).filter(|&relaxed| relaxed < strained - LEAST_RELIEF);
        let (domains, is_in_domains) = (domains.map(|(domains, _)| domains), relaxed.is_some());
        let score = relaxed.unwrap_or(strained) + facets.price(pair);
        Self { facets, variant, pairs: vec![pair], seatings, domains, is_in_domains, score }
    }

    /// Its cell and its twist. Variants that share them differ only as terminations do, or as mirror images.
    pub fn orientation(&self) -> (usize, i64) {
        (self.variant.cell_number, coarse(self.facets.nets.twist(self.variant.cell.angle)))
    }

    /// Whether the two differ only in what lies deep under their surface layers.
    pub fn is_like(&self, other: &Self) -> bool {
        let layers = |one: &Self| one.facets.cuts(one.pairs[0]).map(|cut| cut.termination.layer.clone());
        self.seatings[0].is_like(&other.seatings[0])
            && layers(self) == layers(other)
            && self.orientation() == other.orientation()
    }

    /// A match for each seating.
    pub fn matches(&self, rules: &BondingRules, directions: Option<Sides<Vec3>>) -> Vec<Match> {
        let Self { facets, variant: OrientedCell { cell, is_twin, .. }, .. } = self;
        let cuts = |pair: &Stacked<usize>| facets.by_side(facets.cuts(*pair));
        let terminations =
            self.pairs.iter().map(|pair| cuts(pair).both().map(|cut| cut.termination.number)).collect_vec();
        let mut energy = facets.energy(cell, self.pairs[0], rules);
        let describe = |(seating, registry): (&Seating, usize)| {
            let continues =
                seating.fault.is_some_and(|fault| fault < CONTINUING_FAULT) && seating.healed > CONTINUING_HEALED;
            Match {
                terminations: terminations.clone(),
                twist_deg: tidy(facets.nets.twist(cell.angle).to_degrees()),
                score: to_decimals(9, self.score + seating.cost - self.seatings[0].cost),
                bond_energy: -seating.healed + 0.0,
                bonds: self.bonds(&mut energy, &seating.shift),
                continues,
                twin: *is_twin && !continues,
                inverted: facets.is_inverted(),
                misfit: self.domains.map(|domains| self.misfit(&domains.cell)),
                in_domains: self.is_in_domains,
                registry,
                found_by: vec![FoundBy::Enumeration.name()],
                ..Match::new(cuts(&self.pairs[0]), facets.supercells(cell), facets.shift(seating.shift), directions)
            }
        };
        self.seatings.iter().zip(1..).map(describe).collect()
    }

    /// The film's principal strains in a coherent cell, ascending.
    fn misfit(&self, coherent: &CoincidenceCell) -> [f64; 2] {
        let of_lower = [coherent.stretches[1].recip(), coherent.stretches[0].recip()];
        self.facets.by_side(Stacked { lower: of_lower, upper: coherent.stretches }).film.map(|stretch| stretch - 1.0)
    }

    /// The bonds at a shift in fractions of the cell, as seen with the substrate below.
    fn bonds(&self, energy: &mut SeatingEnergy, shift: &Vec3) -> Vec<Bond> {
        let basis = energy.stack.cell;
        let bond = |ends: BondEnds| {
            let placed = self.facets.by_side(ends).map(|(element, place)| (element, self.facets.place(place, shift)));
            Bond::new(placed, (basis * (ends.upper.1 - ends.lower.1)).norm())
        };
        energy.bonds(&(basis * shift), LISTED_GAIN).into_iter().map(bond).collect()
    }
}
