//! A result as one HTML page, with its styles, scripts and data inside.

use serde::Deserialize;
use serde_json::{Value, json};

use crate::chemistry::BondRule;
use crate::crystal::{DEFAULT_SYMPREC, Reduced};
use crate::distance::Distances;
use crate::error::{Error, Result};
use crate::interface::Interface;
use crate::math::{rows, to_decimals};
use crate::mechanism::{Cell, Mechanism, Norm};
use crate::monitor::Stage;
use crate::path::EndBonds;
use crate::transform::Transformation;

const PAGE: &str = include_str!("report/page.html");
const STYLE: &str = include_str!("report/page.css");
/// They share one scope, and each uses only those before it.
const SCRIPTS: [&str; 15] = [
    include_str!("report/dom.js"),
    include_str!("report/elements.js"),
    include_str!("report/table.js"),
    include_str!("report/plot.js"),
    include_str!("report/block.js"),
    include_str!("report/scene.js"),
    include_str!("report/viewer.js"),
    include_str!("report/bonds.js"),
    include_str!("report/section.js"),
    include_str!("report/poles.js"),
    include_str!("report/transform.js"),
    include_str!("report/barriers.js"),
    include_str!("report/interface.js"),
    include_str!("report/distance.js"),
    include_str!("report/main.js"),
];
/// Travel is plotted at these grains.
const GRAINS: [f64; 13] = [10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1e3, 2e3, 5e3, 1e4, 2e4, 5e4, 1e5];
/// The bonds of the first mechanisms are drawn, until those have this many atoms in all.
const BONDED_ATOMS: usize = 20_000;
/// The views of a match show this much of each side, in Å.
const SLAB_DEPTH: f64 = 5.0;

/// The page for a result of [`crate::transform`], [`crate::interface`] or [`crate::distance`], given
/// as JSON. It needs no network and no server.
///
/// # Errors
/// The text is not such a result, or is of a later format.
pub fn report(json: &str) -> Result<String> {
    let stage = Stage::begin("report");
    let json = json.trim_start_matches('\u{feff}');
    let mut head: Value = parse(json)?;
    if let Some(format) = head["format"].as_u64().filter(|&format| format > crate::FORMAT.into()) {
        return Err(Error::input(format!("its format is {format}, which needs a newer xtalmatch")));
    }
    let extras = match head["kind"].as_str() {
        Some("transform") => transformation(&parse(json)?)?,
        Some("interface") => interface(&parse(json)?)?,
        Some("distance") => distances(&parse(json)?)?,
        Some("barriers") => barriers(&parse(json)?)?,
        _ => return Err(Error::input("it is not a result of transform, interface, distance or barriers")),
    };
    // The page shows none of a set's details, which are most of its result.
    head.as_object_mut().and_then(|keys| keys.remove("details"));
    // Inside a script element only `<` can do harm, and JSON can spell it out.
    let data = json!({ "result": head, "extras": extras }).to_string().replace('<', "\\u003c");
    stage.end(format_args!("{} kB of data are drawn", data.len() / 1000));
    let page = PAGE.replace("/* style */", STYLE).replace("/* scripts */", &SCRIPTS.join("\n"));
    Ok(page.replacen("{ \"data\": null }", &data, 1))
}

fn parse<T: serde::de::DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|cause| {
        let text = cause.to_string();
        let said = text.split(" at line ").next().unwrap_or_default();
        Error::at(cause.line().max(1), format!("it is not a whole result: {said}"))
    })
}

fn damaged(what: &str) -> Error {
    Error::input(format!("it is not a whole result: {what}"))
}

/// Each mechanism's travel at each of `GRAINS` and its bonds, and the rotations that make its variants.
fn transformation(result: &Transformation) -> Result<Value> {
    let listed = || result.mechanisms.iter().chain(&result.alternatives);
    if result.mechanisms.is_empty()
        || !listed().zip(1..).all(|(mechanism, number)| mechanism.number == number && mechanism.is_whole())
    {
        return Err(damaged("a mechanism is missing or damaged"));
    }
    let is_listed = |number: &usize| (1..=listed().count()).contains(number);
    if !result.families.iter().all(|family| !family.members.is_empty() && family.members.iter().all(is_listed)) {
        return Err(damaged("a family is damaged"));
    }
    if result.section.as_ref().is_some_and(|section| !section.is_whole()) {
        return Err(damaged("the section is damaged"));
    }
    let motions = listed().map(|mechanism| mechanism.motion(result.grain as f64));
    let curves: Vec<_> = motions.map(|motion| GRAINS.map(|grain| motion.score(Norm::L1, grain))).collect();
    let (rules, mut atoms) = (bond_rules(&result.bond)?, 0);
    let drawn = listed().map(|mechanism| {
        atoms += mechanism.species.len();
        (atoms <= BONDED_ATOMS || result.fewest_broken.contains(&mechanism.number)).then(|| bonding(mechanism, &rules))
    });
    Ok(
        json!({ "grains": GRAINS, "travels": curves, "bonding": drawn.collect::<Vec<_>>(), "rotations": rotations(result) }),
    )
}

/// The initial crystal's rotations, row by row in its file's frame, which make the variants on a pole figure.
fn rotations(result: &Transformation) -> Vec<[[f64; 3]; 3]> {
    let smallest = result.mechanisms.iter().filter(|one| one.vacancies.is_none()).min_by_key(|one| one.species.len());
    let crystal = smallest.map(|mechanism| Reduced::new(&mechanism.path().initial, DEFAULT_SYMPREC));
    crystal.iter().flat_map(Reduced::proper_rotations).map(|turn| rows(&turn.transpose())).collect()
}

fn bond_rules(texts: &[String]) -> Result<Vec<BondRule>> {
    texts.iter().map(|text| BondRule::parse(text).map_err(|_| damaged("a rule for bonds is damaged"))).collect()
}

/// What the page needs of a result of Python's `barriers`.
#[derive(Deserialize)]
struct Barriers {
    bond: Vec<String>,
    paths: Vec<RelaxedPath>,
}

#[derive(Deserialize)]
struct RelaxedPath {
    mechanism: Mechanism,
    frames: Vec<Cell>,
    places: Vec<f64>,
    enthalpies: Vec<f64>,
}

/// The bonds of each path's mechanism.
fn barriers(result: &Barriers) -> Result<Value> {
    let is_whole = |RelaxedPath { mechanism, frames, places, enthalpies }: &RelaxedPath| {
        mechanism.is_whole()
            && frames.len() > 1
            && [places.len(), enthalpies.len()] == [frames.len(); 2]
            && frames.iter().all(|frame| frame.frac.len() == mechanism.species.len())
    };
    if !result.paths.iter().all(is_whole) {
        return Err(damaged("a path is damaged"));
    }
    let rules = bond_rules(&result.bond)?;
    Ok(json!({ "bonding": result.paths.iter().map(|path| bonding(&path.mechanism, &rules)).collect::<Vec<_>>() }))
}

/// A mechanism's bonds, each from a centre to its corner, and the coordination along its path.
fn bonding(mechanism: &Mechanism, rules: &[BondRule]) -> Value {
    let path = mechanism.path();
    let bonding = EndBonds::new(&path, rules);
    let bonds = bonding.fates().map(|(bond, fate, in_molecule)| {
        let bond = bond.outward(&path.initial.species);
        json!([bond.atoms[0], bond.atoms[1], bond.offset, fate, in_molecule])
    });
    let coordination: Vec<f64> = bonding.coordination(&path).iter().map(|&mean| to_decimals(3, mean)).collect();
    json!({ "bonds": bonds.collect::<Vec<_>>(), "coordination": coordination })
}

/// The atoms of each match that lie near its interface, with their heights above the substrate's outermost atom.
fn interface(result: &Interface) -> Result<Value> {
    let near = |chosen| {
        let atoms = result.near_interface(chosen, SLAB_DEPTH)?.into_iter();
        Some(atoms.map(|(element, place)| json!([element, place.map(|x| (x * 1e4).round() / 1e4)])).collect::<Vec<_>>())
    };
    let slabs = result.matches.iter().map(near).collect::<Option<Vec<_>>>().filter(|slabs| !slabs.is_empty());
    Ok(json!({ "slabs": slabs.ok_or_else(|| damaged("a match is missing or damaged"))? }))
}

fn distances(result: &Distances) -> Result<Value> {
    let indices = result.pairs.iter().flat_map(|pair| [pair.a, pair.b]).chain(result.groups.iter().flatten().copied());
    let chosen = result.unique.iter().chain(&result.novel).flatten().chain(result.nearest.iter().flatten().flatten());
    if indices.chain(chosen.copied()).any(|index| index >= result.structures.len())
        || result.references > result.structures.len()
        || result.mechanism.as_ref().is_some_and(|m| !m.is_whole())
    {
        return Err(damaged("a pair is damaged"));
    }
    Ok(json!({ "bonding": result.mechanism.as_ref().map(|mechanism| bonding(mechanism, &[])) }))
}
