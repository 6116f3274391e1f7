//! Formats that are not read, but named, with the way to convert them.

use std::path::Path;

use super::text::is_named;
use crate::error::Error;

const OURS: &str = "the formats are POSCAR, OUTCAR, vasprun.xml, CIF, extxyz, pw.x input and output, CASTEP .cell, SHELX .res, FHI-aims \
                    geometry.in, JSON and CSV; plain, compressed, or in a zip or tar archive";
/// A format shows itself within this many lines.
const HEAD: usize = 400;

struct Foreign {
    name: &'static str,
    /// ASE's name for it.
    ase: &'static str,
    /// A line of the file holds one of these.
    marks: &'static [&'static str],
    endings: &'static [&'static str],
}

const fn format(name: &'static str, ase: &'static str, marks: &'static [&str], endings: &'static [&str]) -> Foreign {
    Foreign { name, ase, marks, endings }
}

const FORMATS: &[Foreign] = &[
    format("a LAMMPS dump", "lammps-dump-text", &["ITEM: TIMESTEP"], &[".lammpstrj"]),
    format("a LAMMPS data file", "lammps-data", &["xlo xhi"], &[".lammps-data", ".lmp"]),
    format("the output of FHI-aims", "aims-output", &["Invoking FHI-aims"], &[]),
    format("the output of CASTEP", "castep-castep", &["CCC   AA    SSS"], &[".castep"]),
    format("a CASTEP relaxation", "castep-geom", &[], &[".geom"]),
    format("a CASTEP trajectory", "castep-md", &["<-- hv"], &[]),
    format("a magres file", "magres", &["#$magres-abinitio"], &[".magres"]),
    format("the output of ABINIT", "abinit-out", &[" of ABINIT"], &[".abo"]),
    format("an ABINIT input", "abinit-in", &["znucl "], &[".abi"]),
    format("a CP2K input", "cp2k-restart", &["&FORCE_EVAL", "&SUBSYS"], &[".restart"]),
    format("the output of GPAW", "gpaw-out", &["___ ___ ___ _ _ _"], &[]),
    format("an XSF file", "xsf", &["PRIMVEC"], &["xsf"]),
    format("a PDB file", "proteindatabank", &["CRYST1 "], &[".pdb"]),
    format("an AtomEye file", "cfg", &["Number of particles ="], &[".cfg"]),
    format("a Materials Studio file", "xsd", &["<!DOCTYPE XSD"], &[".xsd"]),
    format("a BIOSYM .car file", "dmol-car", &["!BIOSYM archive"], &[".car"]),
    format("a WIEN2k structure", "struct", &["MODE OF CALC="], &[".struct"]),
    format("a Turbomole file", "turbomole", &["$coord"], &[]),
    format("a DFTB+ .gen file", "gen", &[], &[".gen"]),
    format("a GROMACS file", "gromacs", &[], &[".gro"]),
    format("a cube file", "cube", &["OUTER LOOP: X"], &[".cube"]),
    format("SIESTA's .XV", "siesta-xv", &[], &[".xv"]),
    format("a CRYSTAL geometry", "crystal", &[], &["fort.34", ".f34"]),
    format("an ASE trajectory", "traj", &[], &[".traj"]),
    format("an ASE database", "db", &[], &[".db"]),
    format("ASE's JSON", "json", &["\"__ndarray__\""], &[]),
];

impl Foreign {
    fn refusal(&self, path: &Path) -> Error {
        let lacks_elements = self.ase.starts_with("lammps");
        let check = if lacks_elements {
            "\n  where it has type numbers and no elements, then name them with --species"
        } else {
            ""
        };
        let line = conversion(&format!("-i {} ", self.ase), path);
        Error::foreign(format!("it is {}, which is not read\n  convert it: {line}{check}", self.name))
    }
}

fn conversion(options: &str, path: &Path) -> String {
    format!("ase convert {options}{} structure.extxyz", shell_word(path))
}

/// A path as one word of a POSIX shell that is no option.
fn shell_word(path: &Path) -> String {
    let name = path.to_string_lossy();
    let name = if name.starts_with('-') && name.len() > 1 { format!("./{name}") } else { name.into() };
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "._-/+".contains(c));
    if is_plain { name } else { format!("'{}'", name.replace('\'', "'\\''")) }
}

/// A mark in a comment or a title does not count.
pub fn by_content(text: &str, path: &Path) -> Option<Error> {
    let is_remark = |line: &str| ["# ", "! ", "REM ", "TITL "].iter().any(|head| line.trim_start().starts_with(head));
    let head: Vec<&str> = text.lines().take(HEAD).filter(|line| !is_remark(line)).collect();
    let is_marked = |format: &&Foreign| head.iter().any(|line| format.marks.iter().any(|mark| line.contains(mark)));
    FORMATS.iter().find(is_marked).map(|format| format.refusal(path))
}

pub fn by_name(path: &Path) -> Option<Error> {
    FORMATS.iter().find(|format| is_named(path, format.endings)).map(|format| format.refusal(path))
}

pub fn of_binary(path: &Path) -> Error {
    by_name(path).unwrap_or_else(|| not_ours("it is not a text file", path))
}

pub fn unknown(path: &Path) -> Error {
    not_ours("it is of no known format", path)
}

pub fn json_without_structure() -> Error {
    Error::foreign(
        "it is JSON, but holds no structure\n  an object of pymatgen has `lattice` and `sites`; one of JARVIS `lattice_mat`, `coords` and `elements`;\n  \
         and one of OPTIMADE `lattice_vectors`, `cartesian_site_positions` and `species_at_sites`",
    )
}

fn not_ours(cause: &str, path: &Path) -> Error {
    Error::foreign(format!("{cause}\n  {OURS}\n  ASE may convert it: {}", conversion("", path)))
}
