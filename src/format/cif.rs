//! The Crystallographic Information File, version 1.1.

mod group;
mod operator;
mod sites;
mod syntax;

use self::syntax::Block;
use super::Frame;
use crate::crystal::lattice::from_parameters;
use crate::crystal::{Crystal, MAX_ATOMS, Merge, check_basis};
use crate::error::{Error, Result};
use crate::math::Mat3;

/// Whether a line starts a data block or gives the cell.
pub fn resembles(text: &str) -> bool {
    let starts = |line: &str, with: &str| {
        line.trim_start().get(..with.len()).is_some_and(|head| head.eq_ignore_ascii_case(with))
    };
    text.lines().any(|line| starts(line, "data_") || starts(line, "_cell_length_"))
}

/// One frame for each block that has atoms. Others, such as a leading `data_global`, are passed over.
pub fn read(text: &str, merge: &Merge) -> Result<Vec<Frame>> {
    let blocks = syntax::parse(text)?;
    let has_sites =
        |block: &&Block| ["_atom_site_fract_x", "_atom_site_cartn_x"].iter().any(|tag| block.column(tag).is_some());
    let (mut frames, mut atoms) = (Vec::new(), 0);
    for block in blocks.iter().filter(has_sites) {
        let crystal = crystal(block, merge);
        atoms += crystal.as_ref().map_or(0, Crystal::len);
        if atoms > 4 * MAX_ATOMS {
            return Err(Error::at(
                block.line,
                format!("the blocks up to here hold more than the limit of {} atoms", 4 * MAX_ATOMS),
            ));
        }
        frames.push(Frame { label: Some(block.name.into()), crystal });
    }
    if frames.is_empty() {
        return Err(Error::input("no data block has atoms: there is no _atom_site_fract_x"));
    }
    Ok(frames)
}

fn cell(block: &Block) -> Result<Mat3> {
    let missing = |tag: &str| Error::at(block.line, format!("the data block that starts here has no {tag}"));
    let length = |tag: &str| block.number(tag, 0.0..=f64::MAX)?.ok_or_else(|| missing(tag));
    // The dictionary makes 90° the default of an angle that is left out, but not of one that is `?`.
    let angle = |tag: &str| match block.column(tag) {
        None => Ok(90.0),
        Some(_) => block.number(tag, 0.0..=180.0)?.ok_or_else(|| missing(&format!("value for {tag}"))),
    };
    let lengths = [length("_cell_length_a")?, length("_cell_length_b")?, length("_cell_length_c")?];
    let angles = [angle("_cell_angle_alpha")?, angle("_cell_angle_beta")?, angle("_cell_angle_gamma")?];
    let line = block.item(&["_cell_length_a"]).map_or(block.line, |value| value.line);
    let basis = from_parameters(lengths, angles)
        .ok_or_else(|| Error::at(line, "the cell is flat: its three angles enclose no volume"))?;
    check_basis(&basis).map(|()| basis).map_err(|cause| Error::at(line, cause))
}

fn crystal(block: &Block, merge: &Merge) -> Result<Crystal> {
    let basis = cell(block)?;
    let sites = sites::filled(sites::read(block)?, &basis, merge)?;
    let mut crystal = expanded(block, &basis, &sites)?;
    merge.apply(&mut crystal);
    crystal.merged.extend(sites::shared_elements(&sites));
    Ok(crystal)
}

fn expanded(block: &Block, basis: &Mat3, sites: &[sites::Site]) -> Result<Crystal> {
    let group::Choices { mut operations, line, symbol } = group::choices(block, basis)?;
    if operations.len() == 1 {
        return sites::expand(sites, basis, &operations.swap_remove(0)).map(|(crystal, _)| crystal);
    }
    // Two origins are possible. The file's own counts of atoms may rule one out.
    let expanded: Vec<_> = operations.iter().map(|operations| sites::expand(sites, basis, operations)).collect();
    let agreeing: Vec<_> =
        expanded.iter().flatten().filter(|(crystal, counts)| sites::agree(block, crystal, counts)).collect();
    match agreeing[..] {
        [(crystal, _)] => Ok(crystal.clone()),
        _ => Err(Error::at(
            line,
            format!(
                "{symbol} has two origin choices, and the file does not say which it uses\n  write the symbol as '{symbol} :1' or '{symbol} :2', or list the operators"
            ),
        )),
    }
}
