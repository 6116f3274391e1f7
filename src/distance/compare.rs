//! The shortest mechanism between two structures of a set.

use std::borrow::Cow;

use super::member::Member;
use super::{DistanceOptions, PairDistance};
use crate::assign::Engine;
use crate::checkpoint::Identity;
use crate::correspondence::{
    BallOptions, Candidate, EnumerationPlan, MAX_CELL, SectionSearch, Work, enumerate, stages,
};
use crate::crystal::{Element, Reduced};
use crate::error::Result;
use crate::math::lcm;
use crate::mechanism::{Figures, FoundBy, Mechanism, Norm, Pair, RankedMap, Ranking, Wanted, mirror_hint};
use crate::monitor::Monitor;
use crate::near;
use crate::near::{LEAST_IMPROVEMENT, NOISE, NearCrystal, NearMechanism, NearQuery};
use crate::path::PathShape;
use crate::search::{FinishedStarts, SearchOptions};

/// Budgets: a pair of a set explores with this share of a transformation's work, and finishes with this much.
const EXPLORING_SHARE: f64 = 0.1;
const FINISHING: Work = Work::seconds(2.0);

/// Each element of the first structure, and the one of the second that it becomes.
type ElementPairing = Vec<[Element; 2]>;

/// What is asked about a pair.
#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    /// Its distance, with a transformation's work and a description, since it is all that is asked for.
    Mechanism,
    Distance,
    /// Only whether it is within the limit.
    IsNear,
}

pub struct Comparer<'a> {
    pub members: Vec<Member>,
    pub options: &'a DistanceOptions,
    /// For any random starts. Its monitor is silent, as pairs run side by side.
    search: SearchOptions,
    pub engine: Engine,
}

impl<'a> Comparer<'a> {
    pub fn new(members: Vec<Member>, options: &'a DistanceOptions) -> Result<Self> {
        let search = SearchOptions { checkpoints: false, resume: Vec::new(), ..options.search.clone() };
        // Each pair's search is a job of its own, and too small for `auto` to take a GPU.
        let engine = search.engine(0)?;
        let monitor = search.monitor.silent();
        Ok(Self { members, options, engine, search: SearchOptions { monitor, ..search } })
    }

    /// The pair's entry, which has no figures if it is beyond the limit, and its mechanism if that is the question.
    pub fn compare(&self, a: usize, b: usize, question: Question) -> Result<(PairDistance, Option<Mechanism>)> {
        let members = [a, b].map(|index| &self.members[index]);
        let comparable = members[0].class == members[1].class;
        let mut found = PairDistance { a, b, comparable, complete: true, ..PairDistance::default() };
        if !found.comparable {
            return Ok((found, None));
        }
        // A pair that is alone gets a transformation's effort, unless only noise parts it.
        let is_indexed = members.iter().all(|member| member.is_indexed) && question != Question::Mechanism;
        let limit = if is_indexed { self.options.limit() } else { self.options.limit().min(NOISE) };
        let Some((near, untried)) = self.near(&found, limit, question) else {
            return self.enumerated(found, question);
        };
        self.cover(&mut found, untried - 1);
        let mut mechanism = None;
        match near {
            Some(near) if question == Question::Mechanism => mechanism = self.described_near(&near, &mut found),
            Some(near) => {
                let figures = Figures::with_travel(&near.motion, near.travel, self.options.grain as f64);
                found.record(&figures, &near.motion, near.mirrored, &near.pairing);
            }
            None => {}
        }
        let is_settled = found.travel.is_some_and(|travel| travel <= NOISE) || (is_indexed && !self.has_starts());
        if is_settled { Ok((found, mechanism)) } else { self.enumerated(found, question) }
    }

    fn has_starts(&self) -> bool {
        self.search.starts.is_some_and(|starts| starts > 0)
    }

    fn smallest_cell(&self, pair: &PairDistance) -> usize {
        let [a, b] = [pair.a, pair.b].map(|index| self.members[index].reduced.cell.len());
        lcm(a, b)
    }

    /// Notes that the cells of up to `atoms` atoms were tried in full.
    fn cover(&self, pair: &mut PairDistance, atoms: usize) {
        let smallest = self.smallest_cell(pair);
        let covered = atoms / smallest * smallest;
        pair.covered_atoms = Some(covered);
        pair.complete = covered + smallest > self.options.largest_cell().max(smallest);
    }

    /// The factor on the lengths of each.
    fn scales(&self, members: [&Member; 2]) -> [f64; 2] {
        let mean = (members[0].spacing * members[1].spacing).sqrt();
        members.map(|member| if self.options.ignore_volume { mean / member.spacing } else { 1.0 })
    }

    /// What the search by periods finds within `limit` Å, if both have periods.
    fn near(&self, pair: &PairDistance, limit: f64, question: Question) -> Option<(Option<NearMechanism>, usize)> {
        let members = [pair.a, pair.b].map(|index| &self.members[index]);
        let scales = self.scales(members);
        let side = |k: usize| {
            Some(NearCrystal { reduced: &members[k].reduced, profile: members[k].profile.as_ref()?, scale: scales[k] })
        };
        let DistanceOptions { grain, mirror, anonymous, .. } = *self.options;
        let takes_any = question == Question::IsNear;
        let query =
            NearQuery { limit, grain: grain as f64, mirror, anonymous, takes_any, effort: self.options.near_effort() };
        Some(near::shortest([side(0)?, side(1)?], query, &self.monitor_for(pair)))
    }

    /// The stages of one pair among many are details of the log.
    fn monitor_for(&self, pair: &PairDistance) -> Monitor {
        match self.members.len() {
            2 => self.search.monitor.clone(),
            _ => self.search.monitor.for_detail(format_args!("structures {} and {}", pair.a, pair.b)),
        }
    }

    /// Solves the correspondence of `near` as a transformation does, records it and describes it.
    fn described_near(&self, near: &NearMechanism, found: &mut PairDistance) -> Option<Mechanism> {
        let sides = self.sides([found.a, found.b].map(|index| &self.members[index]), &near.pairing);
        let pair = self.pair(&sides);
        let mut ranking = Ranking::new(&pair, Wanted::shortest(self.options.limit()), None);
        let candidate =
            Candidate::new(&pair, if pair.swapped { near.correspondence.inverse() } else { near.correspondence });
        ranking.solve_candidates(std::iter::once(&candidate), FINISHING, &self.search.monitor, |_, _, _| {});
        let best = ranking.list.into_best()?;
        found.record(&Figures::new(&best.map.motion, pair.grain), &best.map.motion, best.map.mirrored, &near.pairing);
        Some(described(&pair, &best))
    }

    fn plan(&self, smallest: usize, question: Question) -> EnumerationPlan {
        let usual = EnumerationPlan::usual(smallest, MAX_CELL);
        match (self.options.exhaustive, question) {
            (Some(largest), _) => EnumerationPlan::exhaustive(smallest, largest.max(smallest).min(MAX_CELL)),
            (None, Question::Mechanism) => usual,
            (None, _) => {
                EnumerationPlan { exploring: usual.exploring * EXPLORING_SHARE, finishing: FINISHING, ..usual }
            }
        }
        .times(self.options.effort)
    }

    /// The pair's entry by an enumeration under each pairing of elements, which no period screens.
    pub fn enumerated(&self, mut found: PairDistance, question: Question) -> Result<(PairDistance, Option<Mechanism>)> {
        let members = [found.a, found.b].map(|index| &self.members[index]);
        let (pairings, plan) = (self.pairings(members), self.plan(self.smallest_cell(&found), question));
        let plan = EnumerationPlan { exploring: plan.exploring * (1.0 / pairings.len() as f64), ..plan };
        let (mut mechanism, mut covered) = (None, if plan.sizes.is_empty() { 0 } else { MAX_CELL });
        let search = SearchOptions { monitor: self.monitor_for(&found), ..self.search.clone() };
        // A mechanism that is to be described must be found here.
        let known = found.travel.filter(|_| question != Question::Mechanism);
        let mut limit = known.map_or(self.options.limit(), |travel| travel - LEAST_IMPROVEMENT);
        for pairing in pairings.iter().filter(|_| !plan.sizes.is_empty()) {
            let sides = self.sides(members, pairing);
            let pair = self.pair(&sides);
            let (best, finished) = self.shortest(&pair, &plan, limit, &search)?;
            covered = covered.min(finished);
            let Some(best) = best else { continue };
            let figures = Figures::new(&best.map.motion, pair.grain);
            found.record(&figures, &best.map.motion, best.map.mirrored, pairing);
            mechanism = (question == Question::Mechanism).then(|| described(&pair, &best));
            limit = figures.travel - LEAST_IMPROVEMENT;
        }
        self.cover(&mut found, covered);
        Ok((found, mechanism))
    }

    fn pair<'s>(&self, [first, second]: &'s [Cow<Reduced>; 2]) -> Pair<'s> {
        Pair::new(first, second, Norm::L1, self.options.grain as f64).with_mirror(self.options.mirror)
    }

    /// A hint for one pair, if the mirror image is much nearer than its `travel`.
    pub fn mirror_hint(&self, travel: Option<f64>) -> Option<String> {
        let members = [0, 1].map(|index| &self.members[index]);
        let best = travel.filter(|_| members[0].class == members[1].class && !self.options.anonymous)?;
        let sides = self.sides(members, &[]);
        let pair = self.pair(&sides);
        mirror_hint(&pair, best, &self.plan(pair.smallest_cell(), Question::Mechanism), &self.search.monitor)
    }

    /// The shortest mechanism of at most `limit` Å, and the size up to which every cell was enumerated.
    fn shortest(
        &self,
        pair: &Pair,
        plan: &EnumerationPlan,
        limit: f64,
        search: &SearchOptions,
    ) -> Result<(Option<RankedMap>, usize)> {
        let mut ranking = Ranking::new(pair, Wanted::shortest(limit), None);
        if let Some(starts) = search.starts.filter(|_| self.has_starts() && !pair.lattices.planar) {
            let options = BallOptions::new(search);
            let stages = &stages(options.atoms(), starts, Some(1));
            let mut finished = FinishedStarts::open(Identity::default(), search, &self.engine)?;
            let found =
                SectionSearch { pair, options, engine: &self.engine, stages }.run(&mut finished, |_, _, _| Ok(()))?;
            ranking.solve_each("recovered cells", found.starts.into_keys(), &search.monitor);
        }
        let covered = enumerate(&mut ranking, plan, &search.monitor, &mut ());
        Ok((ranking.list.into_best(), covered.finished))
    }

    /// The two structures as they are to be compared: scaled, level, and with the first one's elements.
    fn sides<'s>(&self, members: [&'s Member; 2], pairing: &[[Element; 2]]) -> [Cow<'s, Reduced>; 2] {
        let mut sides = members.map(|member| Cow::Borrowed(&member.reduced));
        if self.options.ignore_volume {
            sides.iter_mut().zip(self.scales(members)).for_each(|(side, scale)| side.to_mut().scale(scale));
        }
        if members[0].is_sheet() {
            Reduced::level(sides.each_mut().map(Cow::to_mut));
        }
        if !pairing.is_empty() {
            let label = |element| pairing.iter().find(|pair| pair[1] == element).map_or(element, |pair| pair[0]);
            sides[1] = Cow::Owned(sides[1].relabelled(label));
        }
        sides
    }

    /// Each pairing of elements that keeps the proportions or, unless they are anonymous, one that is empty.
    fn pairings(&self, members: [&Member; 2]) -> Vec<ElementPairing> {
        let [firsts, seconds] = members.map(|member| member.reduced.cell.stoichiometry());
        let mut pairings: Vec<ElementPairing> = vec![Vec::new()];
        for (from, share) in firsts.into_iter().filter(|_| self.options.anonymous) {
            let extend = |pairing: &ElementPairing| {
                let free =
                    seconds.iter().filter(|&&(to, other)| other == share && pairing.iter().all(|pair| pair[1] != to));
                free.map(|&(to, _)| [&pairing[..], &[[from, to]]].concat()).collect::<Vec<_>>()
            };
            pairings = pairings.iter().flat_map(extend).collect();
        }
        pairings
    }
}

fn described(pair: &Pair, entry: &RankedMap) -> Mechanism {
    let mut mechanism = Mechanism::from_map(pair, &entry.map);
    mechanism.found_by.push(FoundBy::Enumeration.name());
    mechanism.count_bonds_and_bend(PathShape::Auto, &[], &Monitor::default());
    mechanism
}
