//! How two crystal surfaces fit together, and which atoms bond.

mod contact;
mod discs;
mod enumerate;
mod options;
mod registry;
mod relax;
mod result;
mod rules;
mod slab;
mod surface;

use std::collections::{BTreeSet, HashMap};

use rayon::prelude::*;

use self::contact::Contact;
use self::discs::Discs;
pub use self::options::InterfaceOptions;
pub use self::result::{Bond, BondEnd, Interface, Match, MatchingMode};
use self::rules::Rules;
pub use self::slab::{SlabOptions, Strained};
use self::surface::Surface;
pub use self::surface::Termination;
use crate::assign::Engine;
use crate::crystal::{Crystal, Reduced};
use crate::error::{Error, Result};
use crate::math::coarse;
use crate::periodic::Correspondence;
use crate::search::{Identity, Journal, Minimum, SearchOptions, SearchSummary, with_threads};

/// With many pairs of layers, the default starts are shared among them, down to this many each.
const FEWEST_STARTS: usize = 50;

/// Finds how a plane of `film` fits on a plane of `substrate`.
///
/// # Errors
/// A bad plane, rule or option, a missing GPU, or no match within the bounds.
pub fn interface(substrate: &Crystal, film: &Crystal, options: &InterfaceOptions) -> Result<Interface> {
    options.check()?;
    let rules = Rules::parse(&options.bond, [substrate, film])?;
    with_threads(options.search.threads, || {
        let reduced = [substrate, film].map(|crystal| Reduced::new(crystal, options.search.symprec));
        let surfaces = [
            Surface::cut(
                substrate,
                &reduced[0],
                ("--substrate-plane", &options.substrate_plane),
                options.layer_tolerance,
            )?,
            Surface::cut(film, &reduced[1], ("--film-plane", &options.film_plane), options.layer_tolerance)?,
        ];
        let contacts = Contact::all(&surfaces, &rules, options)?;
        let starts =
            options.search.starts.unwrap_or((SearchOptions::DEFAULT_STARTS / contacts.len()).max(FEWEST_STARTS));
        let engine = options.search.engine(starts)?;
        let identity = Identity::new([("substrate", substrate), ("film", film)], options);
        let mut run = Run {
            options,
            engine,
            journal: Journal::open(identity, &options.search.resume)?,
            minima: Vec::new(),
            sizes: [0, 0],
        };

        let mut matches = Vec::new();
        for (index, contact) in
            contacts.iter().enumerate().take_while(|(index, _)| *index == 0 || !options.search.monitor.stopped())
        {
            let found = run.search(contact, index * starts..(index + 1) * starts)?;
            matches.extend(run.matches(contact, &surfaces, &found));
        }
        if matches.is_empty() {
            return Err(if options.search.monitor.stopped() {
                Error::Stopped
            } else {
                enumerate::nearest_miss(&contacts, options)
            });
        }
        run.minima.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let [first, second] = surfaces;
        let warnings = [&first, &second].into_iter().filter_map(|surface| surface.warning.clone());
        Ok(Interface {
            format: crate::FORMAT,
            kind: "interface".into(),
            partial: options.search.monitor.stopped(),
            substrate: reduced[0].describe(substrate),
            film: reduced[1].describe(film),
            radius: options.radius,
            max_strain: options.max_strain,
            max_bonds: contacts.iter().map(|contact| contact.max_bonds).max().unwrap_or(0),
            stiffness: options.stiffness,
            search: SearchSummary::new(&run.engine, run.sizes, options.search.seed, &run.minima),
            matches: ranked(matches, options.top),
            warnings: warnings.chain(run.engine.faults.warning.get().cloned()).collect(),
            substrate_terminations: first
                .terminations(contacts.iter().flat_map(|c| c.terminations.iter().map(|pair| pair[0]))),
            film_terminations: second
                .terminations(contacts.iter().flat_map(|c| c.terminations.iter().map(|pair| pair[1]))),
        })
    })
}

/// What the searches of all pairs of layers share.
struct Run<'a> {
    options: &'a InterfaceOptions,
    engine: Engine,
    journal: Journal,
    minima: Vec<Minimum>,
    /// The sites in the largest discs.
    sizes: [usize; 2],
}

impl Run<'_> {
    /// The correspondences that these starts lead to, and how many led to each.
    fn search(&mut self, contact: &Contact, starts: std::ops::Range<usize>) -> Result<HashMap<Correspondence, usize>> {
        if starts.is_empty() {
            return Ok(HashMap::new());
        }
        let discs = Discs::cut(contact, self.options)?;
        let (minima, _) = discs.search(&self.engine).run(starts, &mut self.journal);
        let found = discs.recover(&minima);
        self.minima.extend(minima);
        self.sizes = self.sizes.max([discs.sections.row_count(), discs.sections.column_count()]);
        Ok(found)
    }

    /// The matches of one pair of layers that no other beats on all of bond energy, strain and size.
    fn matches(
        &self,
        contact: &Contact,
        surfaces: &[Surface; 2],
        found: &HashMap<Correspondence, usize>,
    ) -> Vec<Match> {
        let options = self.options;
        let enumerated = enumerate::within(
            contact,
            options.exhaustive.unwrap_or(usize::MAX).min(contact.max_bonds),
            options.max_strain,
        );
        let searched = found.keys().filter(|found| enumerate::strain(contact, found) <= options.max_strain);
        let candidates: Vec<Correspondence> =
            searched.chain(&enumerated).copied().collect::<BTreeSet<_>>().into_iter().collect();
        let done = std::sync::atomic::AtomicUsize::new(0);
        let describe = |(_, correspondence): (usize, &Correspondence)| {
            let mut found_match = Match::new(
                contact,
                surfaces,
                &registry::best(contact, correspondence, options.radius),
                options.stiffness,
            );
            found_match.starts = found.get(correspondence).copied().unwrap_or(0);
            let finders = [("search", found_match.starts > 0), ("enumeration", enumerated.contains(correspondence))];
            found_match.found_by =
                finders.into_iter().filter(|&(_, found)| found).map(|(name, _)| name.into()).collect();
            options.search.monitor.progress(
                "matches",
                done.fetch_add(1, std::sync::atomic::Ordering::Relaxed),
                candidates.len(),
                None,
            );
            found_match
        };
        let wanted =
            candidates.par_iter().enumerate().filter(|(rank, _)| *rank < 16 || !options.search.monitor.stopped());
        let all: Vec<Match> = wanted.map(describe).collect();
        all.iter().filter(|one| options.all || !all.iter().any(|other| other.beats(one))).cloned().collect()
    }
}

/// Best first. Matches with the same figures on other terminations, as mirror images have, become one.
fn ranked(mut matches: Vec<Match>, top: Option<usize>) -> Vec<Match> {
    matches.sort_by_key(|m| {
        (
            coarse(m.score / 10.0),
            m.bonds.len(),
            m.substrate_sites + m.film_sites,
            coarse(m.twist_deg / 1e3),
            m.terminations[0],
        )
    });
    let mut distinct: Vec<Match> = Vec::new();
    for next in matches {
        let near = distinct.iter_mut().rev().take_while(|earlier| next.score - earlier.score < 1e-4);
        match near.into_iter().find(|earlier| earlier.equals(&next)) {
            Some(earlier) => {
                earlier.terminations.extend(next.terminations);
                earlier.terminations[1..].sort_unstable();
                earlier.terminations.dedup();
                earlier.starts += next.starts;
            }
            None => distinct.push(Match { number: distinct.len() + 1, ..next }),
        }
    }
    distinct.truncate(top.unwrap_or(usize::MAX));
    distinct
}
