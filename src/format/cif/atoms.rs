//! A block's loop of sites.

use std::collections::BTreeMap;

use super::DataBlock;
use super::formula::{formula, is_of_whole_cell};
use super::symbol::{Context, Named};
use super::syntax::Value;
use super::tokens::measured;
use crate::crystal::Element;
use crate::crystal::merge::fills_site;
use crate::crystal::site_rules::FULL;
use crate::error::{Error, Result};
use crate::format::sites::{FileSite, check_count};
use crate::format::stated::Stated;
use crate::format::text::{number, quoted};
use crate::math::Vec3;

const AXES: [&str; 3] = ["_atom_site_fract_x", "_atom_site_fract_y", "_atom_site_fract_z"];
/// An occupancy that is further than this from 1 is not full, however large its error.
const MOST_DOUBT: f64 = 0.1;
/// What rounding can add to the difference of two decimals.
const ROUNDING: f64 = 1e-9;

/// The sites of a block, and what it says about them.
#[derive(Default)]
pub struct Atoms {
    pub sites: Vec<FileSite>,
    pub stated: Stated,
    /// For each place that is not full of one element: its sites, and the sum of their occupancies' errors.
    mixed: BTreeMap<[u64; 3], (Vec<usize>, f64)>,
    /// The first warning of each kind.
    doubts: Vec<(Doubt, String)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Doubt {
    Dot,
    NearlyFull,
    NearlyFullMixture,
    Empty,
    Symbol,
    Hydrogens,
}

/// The cells of one row. Those that are not given are `None`.
struct AtomRow<'a> {
    axes: [Value<'a>; 3],
    label: Option<Value<'a>>,
    kind: Option<Value<'a>>,
    occupancy: Option<Value<'a>>,
    multiplicity: Option<Value<'a>>,
    attached_hydrogens: Option<Value<'a>>,
}

pub fn has_any(block: &DataBlock) -> bool {
    block.column(AXES[0]).is_some_and(|column| column.iter().any(|x| x.text != "?"))
}

pub fn read(block: &DataBlock) -> Result<Atoms> {
    let rows = rows(block)?;
    let units = block.number("_cell_formula_units_z", 1e-3..=1e6).ok().flatten();
    let formula = block.item(&["_chemical_formula_sum"]).and_then(|value| formula(value.text)).unwrap_or_default();
    let structural = block.item(&["_chemical_formula_structural"]).map_or("", |value| value.text);
    let units = units.map(|units| if is_of_whole_cell(&formula, structural, units) { 1.0 } else { units });
    let context = Context::new(&formula, rows.iter().filter_map(|row| Some(row.kind.or(row.label)?.text)));
    let mut atoms = Atoms { stated: Stated { formula, units, ..Stated::default() }, ..Atoms::default() };
    rows.iter().try_for_each(|row| atoms.add(row, &context))?;
    atoms.fill_mixed_sites();
    Ok(atoms)
}

/// All but the dummies.
fn rows<'a>(block: &DataBlock<'a>) -> Result<Vec<AtomRow<'a>>> {
    let count = block.column(AXES[0]).map_or(0, <[Value]>::len);
    check_count(count, 1)?;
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
    let optional = |tags: &[&str]| tags.iter().find_map(|tag| column(tag).ok()?);
    let multiplicities = optional(&["_atom_site_symmetry_multiplicity", "_atom_site_site_symmetry_multiplicity"]);
    // The Pauling File gives it within the Wyckoff symbol, as `.16d`.
    let wyckoff =
        optional(&["_atom_site_wyckoff_symbol"]).filter(|all| all.iter().all(|one| one.text.starts_with('.')));
    let multiplicities = multiplicities.or(wyckoff);
    let columns = [labels, types, occupancies, flags, multiplicities, optional(&["_atom_site_attached_hydrogens"])];
    let row = |row: usize| {
        let [label, kind, occupancy, flag, multiplicity, attached_hydrogens] =
            columns.map(|column| column.map(|values| values[row]).filter(Value::is_given));
        let row =
            AtomRow { axes: axes.map(|axis| axis[row]), label, kind, occupancy, multiplicity, attached_hydrogens };
        flag.is_none_or(|flag| !flag.text.eq_ignore_ascii_case("dum")).then_some(row)
    };
    Ok((0..count).filter_map(row).collect())
}

impl Atoms {
    fn doubt(&mut self, kind: Doubt, warning: impl FnOnce() -> String) {
        if self.doubts.iter().all(|(known, _)| *known != kind) {
            self.doubts.push((kind, warning()));
        }
    }

    /// A site that names its hydrogens counts only where the file has none, and no formula to count them by.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let elements = self.sites.iter().map(|site| site.shares[0].0).chain(self.stated.formula.keys().copied());
        let has_hydrogen = elements.into_iter().any(Element::is_hydrogen);
        let stands = move |doubt: &&(Doubt, String)| doubt.0 != Doubt::Hydrogens || !has_hydrogen;
        self.doubts.iter().filter(stands).map(|(_, warning)| warning.clone())
    }

    fn add(&mut self, row: &AtomRow, context: &Context) -> Result<()> {
        let line = row.axes[0].line;
        let name =
            row.label.or(row.kind).ok_or_else(|| Error::at(line, "the site has neither a label nor a type symbol"))?;
        let name = quoted(name.text).replace('`', "");
        let share = self.occupancy(row, &name)?;
        if share == 0.0 {
            self.doubt(Doubt::Empty, || format!("sites with no occupancy, such as {name}, were left out"));
            return Ok(());
        }
        let parts = match row.kind.and_then(|kind| mixture(kind.text)) {
            Some(parts) => parts,
            None => vec![(self.element(row, &name, context)?, (1.0, 0.0))],
        };
        let mut frac = Vec3::zeros();
        for (axis, value) in row.axes.iter().enumerate() {
            if value.text == "." {
                self.doubt(Doubt::Dot, || format!("coordinates written as `.`, as in site {name}, were read as 0"));
            } else {
                frac[axis] = value.number(AXES[axis])?;
            }
        }
        self.stated.multiplicities.extend(row.multiplicity.and_then(|value| {
            Some((line, value.text.trim_start_matches('.').trim_end_matches(char::is_alphabetic).parse().ok()?))
        }));
        if parts.len() > 1 || share < 1.0 {
            let (sites, errors) = self.mixed.entry(frac.map(|x| (x + 0.0).to_bits()).into()).or_default();
            sites.push(self.sites.len());
            *errors += uncertainty(row.occupancy) + parts.iter().map(|(_, (_, error))| error).sum::<f64>();
        }
        let shares = parts.into_iter().map(|(element, (part, _))| (element, part * share)).collect();
        self.sites.push(FileSite { name, shares, frac, line: Some(line) });
        Ok(())
    }

    /// Scales to 1 the occupancies of each mixed site whose sum is 1 within their errors. Those add up in full, since a
    /// refinement ties the occupancies together.
    fn fill_mixed_sites(&mut self) {
        for (sites, errors) in std::mem::take(&mut self.mixed).into_values() {
            let shares: Vec<_> = sites.iter().flat_map(|&site| self.sites[site].shares.iter().copied()).collect();
            let sum: f64 = shares.iter().map(|(_, share)| share).sum();
            if shares.len() > 1 && !fills_site(&shares) && (sum - 1.0).abs() <= errors.min(MOST_DOUBT) + ROUNDING {
                sites.iter().for_each(|&site| self.sites[site].shares.iter_mut().for_each(|(_, share)| *share /= sum));
                let name = self.sites[sites[0]].name.clone();
                self.doubt(Doubt::NearlyFullMixture, || {
                    format!("occupancies that sum to 1 within their errors, as to {sum:.3} at site {name}, were read as full")
                });
            }
        }
    }

    fn occupancy(&mut self, row: &AtomRow, name: &str) -> Result<f64> {
        let Some(value) = row.occupancy else { return Ok(1.0) };
        let share = value.number("_atom_site_occupancy")?;
        if !(FULL..=uncertainty(row.occupancy).min(MOST_DOUBT) + ROUNDING).contains(&(share - 1.0).abs()) {
            return Ok(share);
        }
        let written = quoted(value.text);
        self.doubt(Doubt::NearlyFull, || {
            format!("occupancies that are 1 within their error, as {written} of site {name}, were read as 1")
        });
        Ok(1.0)
    }

    fn element(&mut self, row: &AtomRow, name: &str, context: &Context) -> Result<Element> {
        let (text, named) = match row.kind {
            Some(kind) => (kind.text, context.of_type(kind.text)),
            None => (name, context.of_label(name)),
        };
        let named = named.ok_or_else(|| Error::at(row.axes[0].line, format!("{} names no element", quoted(text))))?;
        let (Named::Atom(element) | Named::Hydride(element) | Named::Guess(element)) = named;
        if let Named::Guess(_) = named {
            self.doubt(Doubt::Symbol, || {
                format!("{} was read as {element}; a formula or a type symbol would settle it", quoted(text))
            });
        }
        let is_hydride = |named| named == Some(Named::Hydride(element));
        let has_attached = row.attached_hydrogens.and_then(|count| number(count.text)) > Some(0.0);
        if has_attached || is_hydride(Some(named)) || is_hydride(context.of_label(name)) {
            self.doubt(Doubt::Hydrogens, || {
                format!("hydrogens are missing: those of site {name} have no positions, so it is a bare {element}")
            });
        }
        Ok(element)
    }
}

fn uncertainty(value: Option<Value>) -> f64 {
    value.and_then(|value| measured(value.text)).map_or(0.0, |(_, uncertainty)| uncertainty)
}

/// The parts of a type symbol such as `0.70(2)Nb + 0.30(2)Zr`, each with its share and the error of that.
fn mixture(symbol: &str) -> Option<Vec<(Element, (f64, f64))>> {
    let part = |part: &str| {
        let (share, label) = part.split_at(part.find(|c: char| c.is_ascii_alphabetic())?);
        Some((Element::from_label(label)?, measured(share)?))
    };
    let parts = symbol.split('+').filter(|part| !part.trim().is_empty());
    parts.map(part).collect::<Option<Vec<_>>>().filter(|parts| parts.len() > 1)
}
