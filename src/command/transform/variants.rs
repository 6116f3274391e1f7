//! Symmetry variants, as CSV and in a line.

use itertools::{Itertools, iproduct};

use super::super::table::{self, cell, count, figure, row};
use crate::{Mechanism, Transformation, Variant, VariantFamily};

/// A line for each variant of each mechanism, if they were asked for.
pub fn csv(result: &Transformation) -> Option<String> {
    let entries = |name: &str| iproduct!(1..=3, 1..=3).map(|(i, j)| format!(",{name}{i}{j}")).join("");
    let header =
        "mechanism,held_still,name,variant,stretch_number,h,k,l".to_owned() + &["U", "Q", "R"].map(entries).concat();
    let of_family = |mechanism: &Mechanism, family: &VariantFamily| {
        let line = |(variant, number): (&Variant, usize)| {
            let mut cells = row![mechanism.number, cell(family.held_still), cell(family.name.as_ref())];
            cells.extend(row![number, variant.stretch_number]);
            cells.extend([0, 1, 2].map(|k| figure(variant.habit_plane.as_ref().map(|plane| plane.exact[k]))));
            let matrices = [variant.stretch, variant.rigid_rotation, variant.rotation];
            cells.extend(matrices.as_flattened().as_flattened().iter().map(|&x| figure(Some(x))));
            cells
        };
        family.members.iter().zip(1..).map(line).collect::<Vec<_>>()
    };
    let families = super::listed(result).flat_map(|m| m.variants.iter().map(move |family| (m, family)));
    let lines: Vec<_> = families.flat_map(|(mechanism, family)| of_family(mechanism, family)).collect();
    (!lines.is_empty()).then(|| table::csv(&header, lines))
}

pub fn summary(family: &VariantFamily) -> String {
    let stretches = family.members.iter().map(|variant| variant.stretch_number).max().unwrap_or(0);
    let how = family.held_still.map_or("no rotation".into(), |number| format!("habit plane {number} held still"));
    let name = family.name.as_ref().map_or(String::new(), |name| format!(": {name}"));
    format!("{} from {}, with {how}{name}", family.members.len(), count(stretches, "stretch tensor"))
}
