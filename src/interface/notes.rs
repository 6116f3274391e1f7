//! Warnings about an interface's inputs and its matches.

use super::seating::OVERLAP;
use super::{InterfaceProblem, Match, Model};
use crate::chemistry::IonKind;
use crate::sides::Side;

/// A sheet thicker than this, in Å, with a bare metal outermost, was probably cut from a bulk.
const THICK_SHEET: f64 = 3.0;
/// A warning names this many matches.
const NAMED: usize = 5;

impl InterfaceProblem<'_> {
    /// What the user should know before the work starts.
    pub(super) fn input_warnings(&self) -> Vec<String> {
        if self.options.model() == Model::Paper {
            return Vec::new();
        }
        let unused = self.options.search_flags().join(" and ");
        let unused = (!unused.is_empty())
            .then(|| format!("{unused}: unused, since --model bonds runs no random starts; --model paper does"));
        Side::BOTH.into_iter().filter_map(|side| self.slab_as_sheet(side)).chain(unused).collect()
    }

    fn slab_as_sheet(&self, side: Side) -> Option<String> {
        let (input, cut) = (&self.inputs[side], &self.surfaces[side][0].cuts[0]);
        let is_bare = |(atom, _): (usize, _)| matches!(cut.oriented.sites[atom].ion, IonKind::Metal | IonKind::Cation);
        let thickness = input.reduced.thickness().filter(|&thickness| thickness > THICK_SHEET)?;
        let is_guessed = self.options.as_slab.is_none() && !cut.termination.slab;
        (is_guessed && cut.termination.atoms_within(0.0).any(is_bare)).then(|| {
            let cause = format!("it is {thickness:.1} Å thick, and its faces have as many bonds as its inside, so it is taken as a sheet that makes none");
            format!("{}: {cause}\n  --as-slab {} gives it cut bonds", input.given.name, side.name())
        })
    }

    pub(super) fn match_warnings(&self, matches: &[Match]) -> Vec<String> {
        let torn = |(side, number): (Side, usize)| {
            let mut terminations = self.surfaces[side].iter().flat_map(|one| &one.cuts).map(|cut| &cut.termination);
            let is_torn = terminations.any(|one| one.number == number && one.cuts_molecules);
            let role = side.name();
            is_torn.then(|| {
                format!("match 1 cuts through the {role}'s molecules or molecular ions; another plane may not")
            })
        };
        Side::BOTH.into_iter().zip(matches[0].terminations[0]).filter_map(torn).chain(overlaps(matches)).collect()
    }
}

fn overlaps(matches: &[Match]) -> Option<String> {
    let overlapping =
        || matches.iter().filter_map(|m| Some((m.number, m.closest_contact.as_ref().filter(|c| c.overlap)?)));
    let (number, contact) = overlapping().next()?;
    let others: Vec<String> = overlapping().skip(1).map(|(number, _)| number.to_string()).collect();
    let more = match others.len() {
        0 => String::new(),
        1..=NAMED => format!("; so do some in {}", others.join(", ")),
        count => format!("; so do some in {count} other matches"),
    };
    let pair = format!("{}–{} is {:.2} Å", contact.substrate, contact.film, contact.distance);
    Some(format!(
        "atoms overlap in match {number}: {pair}, under {:.0}% of their covalent radii{more}",
        100.0 * OVERLAP
    ))
}
