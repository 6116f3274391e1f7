//! Distances as CSV.

use super::super::table::{self, cell, figure, inert, row};
use super::{figures, group_numbers, nearest_pair, pairing};
use crate::{Distances, PairDistance};

/// A line for each pair.
pub fn pairs(result: &Distances) -> String {
    let groups = group_numbers(result);
    let line = |pair: &PairDistance| {
        let mut cells = row![pair.a, pair.b, inert(&result.structures[pair.a]), inert(&result.structures[pair.b])];
        cells.extend(figures(pair).map(figure));
        cells.extend(row![cell(pair.atoms), pair.comparable, pair.complete, cell(groups[pair.a])]);
        cells.extend(row![pairing(pair, ':'), pair.mirrored, cell(pair.covered_atoms)]);
        cells.extend(row![figure(pair.max_move), figure(pair.rmsd), pair.beyond_limit]);
        cells
    };
    let header = "a,b,name_a,name_b,travel,g1,k1,g2,k2,metric,atoms,comparable,complete,group,pairing,mirrored,\
                  covered_atoms,max_move,rmsd,beyond_limit";
    table::csv(header, result.pairs.iter().map(line))
}

/// A line for each input.
pub fn structures(result: &Distances) -> String {
    let groups = group_numbers(result);
    let line = |input: usize| {
        let is_in = |list: &Option<Vec<usize>>| cell(list.as_ref().map(|list| list.binary_search(&input).is_ok()));
        let (details, nearest) = (&result.details[input], nearest_pair(result, input));
        let mut cells = row![input, inert(&result.structures[input]), inert(&details.name), details.formula];
        cells.extend(row![details.space_group.number, cell(groups[input])]);
        cells.extend([&result.unique, &result.novel].map(is_in));
        cells.extend([
            cell(nearest.map(|pair| inert(&result.structures[pair.b]))),
            figure(nearest.and_then(|pair| pair.travel)),
            result.undecided.binary_search(&input).is_ok().to_string(),
            figure(nearest.and_then(|pair| pair.max_move)),
            figure(nearest.and_then(|pair| pair.rmsd)),
        ]);
        cells
    };
    let inputs = result.details.len().saturating_sub(result.references);
    let header = "index,name,source,formula,space_group,group,unique,novel,nearest,travel,undecided,max_move,rmsd";
    table::csv(header, (0..inputs).map(line))
}
