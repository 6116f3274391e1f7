//! The moments of a magnetic CIF.
//!
//! A moment is an axial vector: an operation with the rotation `R` takes `m` to `θ det(R) R m`, where `θ` is −1 if it reverses time.

use std::collections::HashMap;

use super::DataBlock;
use super::group::{MAGNETIC, MAGNETIC_CENTRINGS, OPERATORS};
use super::syntax::Value;
use crate::crystal::symmetry::Operation;
use crate::crystal::{Crystal, Locator, OVERLAP};
use crate::error::{Error, Result};
use crate::format::operator;
use crate::format::sites::{FileSite, check_count};
use crate::format::text::{number, quoted};
use crate::math::{Mat3, Vec3, det, inverse, real};

const LABEL: &str = "_atom_site_moment_label";
/// The parts of a moment along unit vectors of a, b and c, and along x, y and z with a along x.
const ALONG_AXES: &str = "_atom_site_moment_crystalaxis_";
const CARTESIAN: &str = "_atom_site_moment_cartn_";

/// Each atom's moment in Bohr magnetons, or none if the block gives none.
pub fn read(block: &DataBlock, sites: &[FileSite], crystal: &Crystal) -> Result<Vec<Vec3>> {
    let Some(labels) = block.column(LABEL) else { return Ok(Vec::new()) };
    let (basis, of_label) = (crystal.basis, listed(block, labels, &crystal.basis)?);
    let own = block.column(MAGNETIC).or_else(|| OPERATORS.into_iter().find_map(|tag| block.column(tag)));
    let (operations, centrings) = (with_time(own)?, with_time(block.column(MAGNETIC_CENTRINGS))?);
    check_count(sites.len(), operations.len() * centrings.len())?;
    let (locator, dual) = (Locator::new(&basis, &crystal.frac, OVERLAP / 2.0), inverse(&basis));
    let mut moments = vec![None; crystal.len()];
    for (site, moment) in sites.iter().filter_map(|site| Some((site, dual * of_label.get(&site.name)?))) {
        for ((centring, outer), (operation, inner)) in itertools::iproduct!(&centrings, &operations) {
            let rotation = centring.rotation * operation.rotation;
            if let Some((atom, _)) = locator.nearest(&centring.apply(&operation.apply(&site.frac)), |_| true) {
                moments[atom].get_or_insert(basis * real(&(rotation * det(&rotation))) * moment * (outer * inner));
            }
        }
    }
    Ok(moments.into_iter().map(Option::unwrap_or_default).collect())
}

/// The moment of each site that has one, by its name, in the frame of `basis`.
fn listed(block: &DataBlock, labels: &[Value], basis: &Mat3) -> Result<HashMap<String, Vec3>> {
    let columns = |head: &str| {
        let [x, y, z] = ["x", "y", "z"]
            .map(|axis| block.column(&format!("{head}{axis}")).filter(|column| column.len() == labels.len()));
        Some([x?, y?, z?])
    };
    let unit_vectors = Mat3::from_columns(&[0, 1, 2].map(|axis| basis.column(axis).normalize()));
    let given = columns(ALONG_AXES)
        .map(|parts| (parts, unit_vectors))
        .or(columns(CARTESIAN).map(|parts| (parts, Mat3::identity())));
    let line = labels.first().map_or(block.line, |label| label.line);
    let (parts, frame) =
        given.ok_or_else(|| Error::at(line, "they are given neither along the axes nor along x, y and z"))?;
    let moment = |(row, label): (usize, &Value)| {
        let [x, y, z] =
            parts.map(|column| if column[row].is_given() { column[row].number("a moment") } else { Ok(0.0) });
        Ok((quoted(label.text).replace('`', ""), frame * Vec3::new(x?, y?, z?)))
    };
    labels.iter().enumerate().map(moment).collect()
}

/// Each operation, and its `θ`. With none listed there is the identity.
fn with_time(listed: Option<&[Value]>) -> Result<Vec<(Operation, f64)>> {
    let parse = |value: &Value| {
        let end = value.text.match_indices(',').nth(2).map_or(value.text.len(), |(at, _)| at);
        let (spatial, rest) = value.text.split_at(end);
        let time =
            rest.split(',').nth(1).map_or(Some(1.0), |sign| number(sign.trim())).filter(|sign| sign.abs() == 1.0);
        operator::parse(spatial)
            .zip(time)
            .ok_or_else(|| Error::at(value.line, format!("{} does not end in +1 or -1", quoted(value.text))))
    };
    let given = listed.into_iter().flatten().filter(|value| value.is_given()).map(parse);
    std::iter::once(Ok((Operation::identity(), 1.0))).chain(given).collect()
}
