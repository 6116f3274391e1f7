//! The Crystallographic Information File, in versions 1.1 and 2.
//!
//! **In:** the text. **Out:** a crystal for each block that has atoms.
//!
//! Read `syntax.rs` first, which makes blocks of `tokens.rs`. `group.rs` then finds a block's operations, and `atoms.rs` applies them.

mod atoms;
mod formula;
mod group;
mod moments;
mod symbol;
mod syntax;
mod tokens;

use std::fmt::Write as _;

use self::syntax::DataBlock;
use super::frames::{Frame, Frames, Standing};
use super::sites::FileSite;
use super::stated::{Agreement, Expansion, Stated};
use super::text::{columns, has_line, quoted};
use super::{heading, sites};
use crate::crystal::symmetry::Operation;
use crate::crystal::{Crystal, SiteRules};
use crate::error::{Error, Result};
use crate::math::Mat3;

/// The Pauling File gives each entry in these three blocks, after one about its publication.
const PAULING_CELLS: [&str; 3] = ["standardized_unitcell", "published_cell", "niggli_reduced_cell"];
const PAULING_PUBLICATION: &str = "sm_global";

/// Whether a line starts a data block or gives the cell.
pub fn resembles(text: &str) -> bool {
    has_line(text, &["data_"]) || has_cell(text)
}

/// A program's output may have a line that starts with `data_`, and a CIF may quote such an output.
pub fn has_cell(text: &str) -> bool {
    has_line(text, &["_cell_length_", "_cell.length_"])
}

/// One frame for each block, but for one that is only about the publication, such as a leading `data_global`.
pub fn read(text: &str, rules: &SiteRules, frames: &mut Frames) -> Result<()> {
    let before = frames.len();
    syntax::for_each_block(text, |block| {
        if !is_structure(block) {
            return Ok(());
        }
        let (standing, crystal) = match atoms::has_any(block) {
            true => (Standing::Block, crystal(block, rules)),
            false if block.name.eq_ignore_ascii_case(PAULING_PUBLICATION) => {
                (Standing::Restatement, Err(lacks_atoms(block)))
            }
            false => (Standing::Void, Err(lacks_atoms(block))),
        };
        frames.push(Frame { standing, ..Frame::new(Some(block.name.into()), crystal) })
    })?;
    if frames.len() == before {
        return Err(Error::input("no data block has atoms: there is no _atom_site_fract_x"));
    }
    frames.list[before..]
        .chunk_by_mut(|a, b| pauling_entry(a).is_some() && pauling_entry(a) == pauling_entry(b))
        .for_each(keep_one_cell);
    Ok(())
}

fn is_structure(block: &DataBlock) -> bool {
    let is_structural = |tag: &str| {
        ["_cell_length", "_atom_site", "_symmetry", "_space_group"].iter().any(|head| tag.starts_with(head))
    };
    block.tags().any(is_structural) || (!block.has_tags && !["", "global"].contains(&block.name))
}

/// The entry of the Pauling File that a block is one cell of.
fn pauling_entry(frame: &Frame) -> Option<&str> {
    let (entry, cell) = frame.label.as_deref()?.rsplit_once('-')?;
    PAULING_CELLS.iter().any(|known| known.eq_ignore_ascii_case(cell)).then_some(entry)
}

/// Of the cells of one entry, the first that can be read stands for the others. If none can, the first with atoms does.
fn keep_one_cell(cells: &mut [Frame]) {
    let kept = cells.iter().position(|cell| cell.crystal.is_ok()).or(cells.iter().position(Frame::counts)).unwrap_or(0);
    cells
        .iter_mut()
        .enumerate()
        .filter(|(index, _)| *index != kept)
        .for_each(|(_, cell)| cell.standing = Standing::Restatement);
}

fn lacks_atoms(block: &DataBlock) -> Error {
    let cause = match block.column("_atom_site_cartn_x") {
        Some(_) => "has only Cartesian sites, which are not read",
        None => "has no atoms",
    };
    Error::at(block.line, format!("the data block {} {cause}: there is no _atom_site_fract_x", quoted(block.name)))
}

/// A modulated structure has no cell in three dimensions.
fn check_commensurate(block: &DataBlock) -> Result<()> {
    let is_superspace = |tag: &str| tag.starts_with("_space_group_symop") && tag.contains("_ssg_");
    let dimensions = block.number("_cell_modulation_dimension", 0.0..=9.0).ok().flatten();
    if dimensions > Some(0.0) || block.tags().any(is_superspace) {
        let cause = "is an incommensurate structure, given in superspace, and no cell repeats it";
        let way_out = "give a commensurate supercell, or the average structure";
        return Err(Error::at(block.line, format!("the data block that starts here {cause}\n  {way_out}")));
    }
    Ok(())
}

fn cell(block: &DataBlock) -> Result<Mat3> {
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
    sites::cell(lengths, angles, line)
}

fn crystal(block: &DataBlock, rules: &SiteRules) -> Result<Crystal> {
    check_commensurate(block)?;
    let (basis, atoms) = (cell(block)?, atoms::read(block)?);
    let doubts: Vec<String> = atoms.warnings().collect();
    let (sites, stated) = (sites::filled(atoms.sites, &basis, rules)?, atoms.stated);
    let mut crystal = expanded(group::choices(block, &basis)?, &basis, &sites, &stated, rules)?;
    crystal.warnings.splice(0..0, doubts);
    // Most jobs need no moments, so a fault in them loses only those.
    let moments = moments::read(block, &sites, &crystal);
    crystal.warnings.extend(moments.as_ref().err().map(|fault| format!("its moments were not read: {fault}")));
    Ok(crystal.with_electrons(moments.unwrap_or_default(), Vec::new()))
}

/// The crystal of the choice that the file's own counts bear out best.
fn expanded(
    choices: group::Choices,
    basis: &Mat3,
    sites: &[FileSite],
    stated: &Stated,
    rules: &SiteRules,
) -> Result<Crystal> {
    let reading = |operations: &Vec<Operation>| {
        let (mut crystal, counts) = sites::expand(sites, basis, operations, rules)?;
        let expansion = Expansion { sites, counts: &counts, order: operations.len() };
        crystal.warnings.extend(stated.contradictions(&expansion));
        Ok((stated.agreement(&expansion), crystal))
    };
    let mut readings: Vec<Result<(Agreement, Crystal)>> = choices.operations.iter().map(reading).collect();
    let best = readings.iter().flatten().map(|(agreement, _)| *agreement).filter(Agreement::is_any).max();
    let is_best = |&index: &usize| readings[index].as_ref().is_ok_and(|(agreement, _)| Some(*agreement) == best);
    let chosen: Vec<usize> = (0..readings.len()).filter(is_best).collect();
    // Where the group adds no atom to those that are listed, there is no doubt.
    let is_all_listed = |index: usize| {
        readings.len() > 1
            && readings[index].as_ref().is_ok_and(|(_, crystal)| crystal.len() == sites.len())
            && choices.operations[readings.len() - 1].len() == 1
    };
    let is_settled = readings.len() > 1 && chosen.len() == 1;
    let index = (0..readings.len() - 1).find(|&index| is_all_listed(index)).filter(|_| !is_settled);
    let (index, warning) = match (index, chosen.first(), choices.doubt) {
        (Some(index), ..) => (index, None),
        (_, Some(&index), _) if is_settled => (index, None),
        (.., Some(doubt)) => return Err(doubt),
        (_, first, None) => (first.copied().unwrap_or(0), choices.warning),
    };
    let (_, mut crystal) = readings.swap_remove(index)?;
    crystal.warnings.extend(warning);
    Ok(crystal)
}

/// The block of the frame `index`. A CIF's cell is right-handed, so a left-handed one has its vectors reversed.
pub fn write(crystal: &Crystal, index: usize) -> String {
    let suffix = if index == 0 { String::new() } else { format!("_{index}") };
    let mut text = format!("{}data_{}{suffix}\n", heading(crystal), crystal.formula());
    let vector = |axis: usize| crystal.basis.column(axis % 3);
    for (axis, name) in ["a", "b", "c"].into_iter().enumerate() {
        let _ = writeln!(text, "_cell_length_{name} {:.12}", vector(axis).norm());
    }
    for (axis, name) in ["alpha", "beta", "gamma"].into_iter().enumerate() {
        let _ = writeln!(text, "_cell_angle_{name} {:.12}", vector(axis + 1).angle(&vector(axis + 2)).to_degrees());
    }
    text += "_space_group_name_H-M_alt 'P 1'\n_space_group_IT_number 1\nloop_\n_space_group_symop_operation_xyz\n'x, y, z'\nloop_\n";
    text.extend(
        ["label", "type_symbol", "fract_x", "fract_y", "fract_z", "occupancy"].map(|tag| format!("_atom_site_{tag}\n")),
    );
    let hand = crystal.basis.determinant().signum();
    for ((element, frac), number) in crystal.species.iter().zip(&crystal.frac).zip(1..) {
        let _ = writeln!(text, "{:<7} {element:<2} {} 1", format!("{element}{number}"), columns(frac * hand));
    }
    text
}
