//! A block's sites, and the atoms that symmetry makes of them.

use super::syntax::{Block, Value};
use crate::crystal::merge::advice;
use crate::crystal::symmetry::Operation;
use crate::crystal::{Crystal, Element, Locator, MAX_ATOMS, Merge};
use crate::error::{Error, Result};
use crate::format::text::{number, quoted};
use crate::math::{Mat3, Vec3, inverse, wrapped};

/// Images of a site nearer than this, in Å, are one atom: 0.333 for ⅓ misses by 0.05 Å in a 50 Å cell.
const SAME_ATOM: f64 = 0.1;
/// An occupancy this near 1 is full.
const FULL: f64 = 0.005;

/// A row of the loop of sites, or several that share one place.
pub struct Site {
    name: String,
    /// Each element there, and its occupancy.
    shares: Vec<(Element, f64)>,
    frac: Vec3,
    line: usize,
}

impl Site {
    fn is_full(&self) -> bool {
        matches!(self.shares[..], [(_, share)] if (share - 1.0).abs() <= FULL)
    }

    fn refusal(&self) -> Error {
        let percent = (self.shares[0].1 * 1000.0).round() / 10.0;
        let by = if self.shares.len() > 1 { format!(" by {}", self.shares[0].0) } else { String::new() };
        Error::at(self.line, format!("site {} is {percent}% occupied{by}\n  {}", self.name, advice(&self.shares)))
    }
}

/// The sites, with those that share a place joined. Each must be full, of elements that count as one.
pub fn filled(rows: Vec<Site>, basis: &Mat3, merge: &Merge) -> Result<Vec<Site>> {
    let (mut sites, mut partial) = (Vec::<Site>::new(), Vec::<usize>::new());
    let mut locator = Locator::new(basis, &[], SAME_ATOM);
    for row in rows {
        if row.is_full() {
            sites.push(row);
        } else if let Some((known, _)) = locator.nearest(&row.frac, |_| true) {
            sites[partial[known]].shares.extend(row.shares);
        } else {
            locator.push(&row.frac);
            partial.push(sites.len());
            sites.push(row);
        }
    }
    let unfilled = partial.into_iter().map(|site| &sites[site]).find(|site| merge.shared_site(&site.shares).is_none());
    unfilled.map(Site::refusal).map_or(Ok(sites), Err)
}

/// The elements of the sites that several share.
pub fn shared_elements(sites: &[Site]) -> impl Iterator<Item = Element> {
    sites.iter().filter(|site| !site.is_full()).flat_map(|site| site.shares.iter().map(|&(element, _)| element))
}

/// The parts of a type symbol such as `0.7Nb + 0.3Zr`.
fn mixture(symbol: &str) -> Option<Vec<(Element, f64)>> {
    let part = |part: &str| {
        let (share, label) = part.split_at(part.find(|c: char| c.is_ascii_alphabetic())?);
        Some((Element::from_label(label)?, number(share.trim())?))
    };
    symbol
        .split('+')
        .filter(|part| !part.trim().is_empty())
        .map(part)
        .collect::<Option<Vec<_>>>()
        .filter(|parts| parts.len() > 1)
}

/// The elements of `_chemical_formula_sum`, with their numbers.
fn formula(block: &Block) -> Vec<(Element, f64)> {
    let text = block.item(&["_chemical_formula_sum"]).map_or("", |value| value.text);
    let part = |word: &str| {
        let count = word.trim_start_matches(|c: char| c.is_ascii_alphabetic());
        Some((Element::from_label(word)?, if count.is_empty() { 1.0 } else { number(count)? }))
    };
    text.split_whitespace().map(|word| part(word.trim_matches(['(', ')']))).collect::<Option<_>>().unwrap_or_default()
}

/// The element of a site's label, such as `Fe3+`, `O1`, `OW2` or `CaA`. The formula settles doubts,
/// as between holmium and a hydroxyl's `HO1`.
fn element_of(label: &str, formula: &[(Element, f64)]) -> Option<Element> {
    let letters = label.trim().split(|c: char| !c.is_ascii_alphabetic()).next()?;
    if letters.to_ascii_lowercase().starts_with("wat") {
        return Element::from_symbol("O");
    }
    let readings: Vec<Element> =
        [2, 1].into_iter().filter_map(|length| Element::from_symbol(letters.get(..length)?)).collect();
    let in_formula = readings.iter().find(|&&element| formula.iter().any(|&(e, _)| e == element));
    let written_as_symbol = Element::from_symbol(letters).filter(|element| element.symbol() == letters);
    written_as_symbol.or(in_formula.or(readings.first().filter(|_| formula.is_empty() || letters.len() <= 2)).copied())
}

pub fn read(block: &Block) -> Result<Vec<Site>> {
    const AXES: [&str; 3] = ["_atom_site_fract_x", "_atom_site_fract_y", "_atom_site_fract_z"];
    let count = block.column(AXES[0]).map_or(0, <[Value]>::len);
    let column = |tag: &str| match block.column(tag) {
        Some(values) if values.len() != count => Err(Error::at(
            values.first().map_or(block.line, |v| v.line),
            format!("{tag} is not in the loop of the sites"),
        )),
        values => Ok(values),
    };
    let axis = |tag: &str| {
        column(tag)?.ok_or_else(|| Error::at(block.line, format!("the data block that starts here has no {tag}")))
    };
    let axes = [axis(AXES[0])?, axis(AXES[1])?, axis(AXES[2])?];
    let (labels, types) = (column("_atom_site_label")?, column("_atom_site_type_symbol")?);
    let (occupancies, flags) = (column("_atom_site_occupancy")?, column("_atom_site_calc_flag")?);
    let formula = formula(block);

    let mut sites = Vec::new();
    for row in 0..count {
        let line = axes[0][row].line;
        let [label, kind, occupancy, flag] =
            [labels, types, occupancies, flags].map(|column| column.map(|values| values[row]).filter(Value::is_given));
        if flag.is_some_and(|flag| flag.text.eq_ignore_ascii_case("dum")) {
            continue;
        }
        let name =
            label.or(kind).ok_or_else(|| Error::at(line, "the site has neither a label nor a type symbol"))?.text;
        let share = occupancy.map_or(Ok(1.0), |value| value.number("_atom_site_occupancy"))?;
        let element = match kind {
            Some(kind) => Element::from_label(kind.text.trim()).or_else(|| element_of(kind.text, &formula)),
            None => element_of(name, &formula),
        };
        let parts = kind.and_then(|kind| mixture(kind.text)).or(element.map(|element| vec![(element, 1.0)]));
        let parts = parts.ok_or_else(|| {
            Error::at(line, format!("{} names no element", quoted(kind.map_or(name, |kind| kind.text))))
        })?;
        let frac =
            Vec3::new(axes[0][row].number(AXES[0])?, axes[1][row].number(AXES[1])?, axes[2][row].number(AXES[2])?);
        if frac.amax() > 1e3 {
            return Err(Error::at(line, format!("site {} is more than 1000 cells from the origin", quoted(name))));
        }
        let shares = parts.into_iter().map(|(element, part)| (element, part * share)).collect();
        sites.push(Site { name: quoted(name).replace('`', ""), shares, frac, line });
    }
    Ok(sites)
}

/// The crystal, and how many atoms each site gave.
pub fn expand(sites: &[Site], basis: &Mat3, operations: &[Operation]) -> Result<(Crystal, Vec<usize>)> {
    let (images, dual) = (crate::crystal::lattice::Images::new(basis), inverse(basis));
    let mut locator = Locator::new(basis, &[], SAME_ATOM);
    let (mut species, mut frac, mut lines, mut counts) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for site in sites {
        // On a shared site, the first element stands for all until they are merged.
        let element = site.shares[0].0;
        // The mean of the images that coincide is the special position that the file rounded.
        let misses = operations.iter().map(|op| images.shortest(&(basis * (op.apply(&site.frac) - site.frac))));
        let near: Vec<Vec3> = misses.filter(|miss| miss.norm() < SAME_ATOM).collect();
        let exact = site.frac + dual * near.iter().sum::<Vec3>() / near.len().max(1) as f64;
        let before = frac.len();
        for image in operations.iter().map(|op| wrapped(&op.apply(&exact))) {
            if locator.nearest(&image, |atom| species[atom] == element).is_none() {
                locator.push(&image);
                species.push(element);
                frac.push(image);
                lines.push(site.line);
            }
        }
        if frac.len() > MAX_ATOMS.min((basis.determinant().abs() * 60.0) as usize + 1) {
            break;
        }
        counts.push(frac.len() - before);
    }
    // A break above means too many atoms or too close a packing, both of which this refuses.
    Ok((Crystal::checked(*basis, species, frac, &lines)?, counts))
}

/// Whether the block states its multiplicities or its formula and Z, and they are those of `crystal`.
pub fn agree(block: &Block, crystal: &Crystal, counts: &[usize]) -> bool {
    let stated = ["_atom_site_symmetry_multiplicity", "_atom_site_site_symmetry_multiplicity"]
        .iter()
        .find_map(|tag| block.column(tag));
    if let Some(stated) = stated.filter(|values| values.iter().all(Value::is_given)) {
        return stated.iter().map(|value| value.text.parse().ok()).eq(counts.iter().map(|&count| Some(count)));
    }
    let units = block.number("_cell_formula_units_z", 0.0..=1e6).ok().flatten();
    let formula = formula(block);
    let matches = |units: f64| {
        formula.iter().all(|&(element, share)| (crystal.atoms_of(element).count() as f64 - share * units).abs() < 0.01)
    };
    !formula.is_empty() && units.is_some_and(matches)
}
