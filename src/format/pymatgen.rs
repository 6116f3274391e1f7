//! pymatgen's JSON: a structure, or anything that holds structures, such as a list of entries.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::sites::FileSite;
use super::text::quoted;
use super::{Frames, ID_KEY, foreign, sites};
use crate::crystal::sheet::cell_with_vacuum;
use crate::crystal::{Crystal, Element, SiteRules, check_basis};
use crate::error::{Error, Result};
use crate::math::{Mat3, Vec3, inverse};

/// The keys that name a structure, unless the user gives one.
const ID_KEYS: [&str; 2] = [ID_KEY, "entry_id"];

pub fn resembles(text: &str) -> bool {
    let inner = text.trim_start().strip_prefix(['{', '[']).map(str::trim_start);
    inner.is_some_and(|inner| inner.starts_with(['{', '[', '"', '}', ']']))
}

#[derive(Deserialize)]
struct Lattice {
    matrix: [[f64; 3]; 3],
    pbc: Option<[bool; 3]>,
}

#[derive(Deserialize)]
struct SiteRecord {
    species: Vec<Share>,
    abc: Option<[f64; 3]>,
    xyz: Option<[f64; 3]>,
    properties: Option<Properties>,
}

#[derive(Deserialize)]
struct Share {
    element: String,
    occu: f64,
}

#[derive(Deserialize)]
struct Properties {
    selective_dynamics: Option<Value>,
}

/// A frame for each structure. The text may be several values, one to a line.
pub fn read(text: &str, id: Option<&str>, rules: &SiteRules, all: &mut Frames) -> Result<()> {
    let (mut frames, strict) = (Vec::new(), without_non_numbers(text));
    let keys: Vec<&str> = id.map_or(ID_KEYS.into(), |id| vec![id]);
    for value in serde_json::Deserializer::from_str(&strict).into_iter::<Value>() {
        match value {
            Ok(value) if value.get("kind").is_some() && value.get("format").is_some() => {
                return Err(Error::input(
                    "it is a result of xtalmatch, not a structure\n  `xtalmatch report` opens it",
                ));
            }
            Ok(value) => {
                collect(&value, None, &keys, &mut |label, structure| frames.push((label, crystal(structure, rules))))
            }
            Err(cause) => {
                let said = cause.to_string();
                let said = said.split(" at line").next().unwrap_or("");
                let cause =
                    Error::at(cause.line(), format!("the JSON is damaged at column {}: {said}", cause.column()));
                frames.push((None, Err(cause)));
            }
        }
    }
    if frames.is_empty() {
        Err(foreign::json_without_structure())
    } else {
        frames.into_iter().try_for_each(|(label, crystal)| all.add(label, crystal))
    }
}

/// Python writes `NaN` and `Infinity`, which JSON lacks. They become `null`.
fn without_non_numbers(text: &str) -> std::borrow::Cow<'_, str> {
    if !text.contains("NaN") && !text.contains("Infinity") {
        return text.into();
    }
    let mut is_string = false;
    let piece = |piece: &str| {
        let plain = if is_string {
            piece.into()
        } else {
            piece.replace("NaN", "null").replace("-Infinity", "null").replace("Infinity", "null")
        };
        let backslashes = piece.bytes().rev().skip(1).take_while(|&byte| byte == b'\\').count();
        is_string ^= backslashes % 2 == 0;
        plain
    };
    text.split_inclusive('"').map(piece).collect::<String>().into()
}

/// Gives `found` each structure within `value`, and its name: that of the nearest of `keys` around it, or else its place in a dictionary.
fn collect(
    value: &Value,
    label: Option<String>,
    keys: &[&str],
    found: &mut impl FnMut(Option<String>, &Map<String, Value>),
) {
    let text = |name: &Value| name.as_str().map(String::from).or_else(|| name.is_number().then(|| name.to_string()));
    let own = keys.iter().find_map(|&key| {
        [value, &value["properties"], &value["data"]].into_iter().find_map(|holder| text(&holder[key]))
    });
    let label = own.or(label);
    match value {
        Value::Object(map) if map.contains_key("sites") && map.contains_key("lattice") => found(label, map),
        Value::Object(map) => {
            for (key, inner) in map.iter().filter(|(_, inner)| inner.is_object() || inner.is_array()) {
                let label = label.clone().or_else(|| (inner.is_object() && key != "structure").then(|| key.clone()));
                collect(inner, label, keys, found);
            }
        }
        Value::Array(items) => items.iter().for_each(|item| collect(item, label.clone(), keys, found)),
        _ => {}
    }
}

fn crystal(structure: &Map<String, Value>, rules: &SiteRules) -> Result<Crystal> {
    let lattice = Lattice::deserialize(&structure["lattice"])
        .map_err(|cause| Error::input(format!("its lattice cannot be read: {cause}")))?;
    let mut basis = Mat3::from(lattice.matrix);
    check_basis(&basis).map_err(Error::input)?;
    let fault = |index: usize, cause: String| Error::input(format!("site {} {cause}", index + 1));
    let row =
        |(index, site)| SiteRecord::deserialize(site).map_err(|cause| fault(index, format!("cannot be read: {cause}")));
    let rows: Vec<SiteRecord> =
        structure["sites"].as_array().into_iter().flatten().enumerate().map(row).collect::<Result<_>>()?;
    let dual = inverse(&basis);
    let site = |(index, row): (usize, &SiteRecord)| {
        let share = |share: &Share| {
            let element = Element::from_symbol(&share.element)
                .ok_or_else(|| fault(index, format!("has {}, which is not an element", quoted(&share.element))))?;
            Ok((element, share.occu))
        };
        let shares: Vec<(Element, f64)> = row.species.iter().map(share).collect::<Result<_>>()?;
        let frac = row.abc.map(Vec3::from).or(row.xyz.map(|xyz| dual * Vec3::from(xyz))).filter(|_| !shares.is_empty());
        let frac = frac.ok_or_else(|| fault(index, "needs a species, and `abc` or `xyz`".into()))?;
        Ok(FileSite { name: (index + 1).to_string(), shares, frac, line: None })
    };
    let mut sites: Vec<FileSite> = rows.iter().enumerate().map(site).collect::<Result<_>>()?;
    match (0..3).filter(|&axis| lattice.pbc.is_some_and(|pbc| !pbc[axis])).collect::<Vec<_>>()[..] {
        [] => {}
        [open_axis] => {
            let positions: Vec<Vec3> = sites.iter().map(|site| basis * site.frac).collect();
            basis = cell_with_vacuum(&basis, &positions, open_axis);
            check_basis(&basis).map_err(Error::input)?;
            let dual = inverse(&basis);
            sites.iter_mut().zip(positions).for_each(|(site, position)| site.frac = dual * position);
        }
        _ => {
            return Err(Error::input(
                "it is periodic along fewer than two axes\n  a crystal, or a molecule in a box, needs pbc true",
            ));
        }
    }
    let crystal = sites::listed(sites, &basis, rules)?;
    let movable: Vec<[bool; 3]> = rows.iter().map(movable).collect();
    let is_used = movable.len() == crystal.len() && movable.as_flattened().contains(&false);
    Ok(Crystal { movable: is_used.then_some(movable), ..crystal })
}

/// A NumPy array is written with its values under `data`.
fn movable(row: &SiteRecord) -> [bool; 3] {
    let flags = row.properties.as_ref().and_then(|properties| properties.selective_dynamics.as_ref());
    flags.and_then(|flags| <[bool; 3]>::deserialize(flags.get("data").unwrap_or(flags)).ok()).unwrap_or([true; 3])
}
