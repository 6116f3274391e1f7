//! Crystals, their lattices and their symmetry.
//!
//! **In:** a lattice and atoms, as a [`Crystal`]. **Out:** the same made primitive and exactly symmetric, a [`Reduced`].
//!
//! Read `reduced.rs` first.

mod axes;
mod element;
mod formula;
pub(crate) mod indices;
pub(crate) mod lattice;
mod locator;
pub(crate) mod merge;
mod noise;
pub(crate) mod primitive;
mod reduced;
pub(crate) mod sheet;
pub(crate) mod site_rules;
pub(crate) mod spins;
pub(crate) mod sublattice;
pub(crate) mod symmetry;

use std::collections::BTreeSet;

pub(crate) use element::Element;
pub(crate) use formula::formula;
pub use indices::Indices;
pub(crate) use locator::Locator;
pub(crate) use merge::Merge;
pub use merge::merge;
#[cfg(feature = "cli")]
pub(crate) use reduced::info_on_axes;
pub use reduced::{CrystalInfo, info};
pub(crate) use reduced::{DEFAULT_SYMPREC, Reduced, check_symprec};
pub(crate) use sheet::Extent;
pub(crate) use site_rules::SiteRules;
pub use symmetry::SpaceGroup;

use crate::error::{Error, Result};
use crate::math::{IMat3, Mat3, Vec3, gcd, inverse, real, rows};

/// Two atoms nearer than this, in Å, overlap. The shortest real bond, in H₂, is 0.74 Å.
pub(crate) const OVERLAP: f64 = 0.3;
/// The most atoms in one structure.
pub(crate) const MAX_ATOMS: usize = 2_000_000;
/// The longest lattice vector, in Å, and the largest fractional coordinate. Anything more is a
/// mistake of units, and would cost precision.
const MAX_LENGTH: f64 = 1e5;

/// A periodic structure, as its file or its caller gives it.
#[derive(Debug, Clone)]
pub struct Crystal {
    pub(crate) name: String,
    /// The name that its file gives it.
    pub(crate) id: Option<String>,
    /// The other keys of its extxyz frame, as they were written.
    pub(crate) keys: String,
    /// Lattice vectors as columns, in Å.
    pub(crate) basis: Mat3,
    pub(crate) species: Vec<Element>,
    pub(crate) frac: Vec<Vec3>,
    /// Selective dynamics, where its file has them: whether each atom may move along each lattice vector.
    pub(crate) movable: Option<Vec<[bool; 3]>>,
    /// Each atom's magnetic moment in Bohr magnetons, where its file has them. A collinear one lies along z.
    pub(crate) moments: Option<Vec<Vec3>>,
    /// The charge that a calculator is to start each atom with, in e.
    pub(crate) charges: Option<Vec<f64>>,
    /// Of an interface's slab: 0 for each atom of the substrate, and 1 for each of the film.
    pub(crate) sides: Option<Vec<u8>>,
    /// The elements that it had before they were merged, of those that a rule names.
    pub(crate) merged: BTreeSet<Element>,
    /// The elements of its partly filled sites, of those that such a rule names.
    pub(crate) shared: BTreeSet<Element>,
    /// The elements that were left out of it.
    pub(crate) ignored: BTreeSet<Element>,
    /// Where atoms were left out or sorted: the number that each had, from 0.
    pub(crate) numbers: Option<Vec<usize>>,
    /// What was doubtful in its file.
    pub(crate) warnings: Vec<String>,
}

/// What a file says beyond its cell and atoms makes no other crystal.
impl PartialEq for Crystal {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, &self.basis, &self.species, &self.frac) == (&other.name, &other.basis, &other.species, &other.frac)
    }
}

impl Crystal {
    /// A crystal from lattice vectors (rows, in Å), element symbols and fractional coordinates.
    ///
    /// # Errors
    /// An unknown symbol, a flat cell, a number that is not finite, or two atoms within 0.3 Å.
    pub fn new(lattice: [[f64; 3]; 3], species: &[impl AsRef<str>], frac: &[[f64; 3]]) -> Result<Self> {
        if species.len() != frac.len() {
            return Err(Error::input(format!("there are {} symbols for {} positions", species.len(), frac.len())));
        }
        let element = |symbol: &str| {
            Element::from_symbol(symbol).ok_or_else(|| Error::input(format!("`{symbol}` is not an element")))
        };
        let species = species.iter().map(|s| element(s.as_ref())).collect::<Result<_>>()?;
        Self::checked(lattice.into(), species, frac.iter().map(|&x| x.into()).collect(), &[])
    }

    /// Validates the parts. `lines` holds each atom's line in its file, where there is a file.
    pub(crate) fn checked(basis: Mat3, species: Vec<Element>, frac: Vec<Vec3>, lines: &[usize]) -> Result<Self> {
        check_basis(&basis).map_err(Error::input)?;
        if !(1..=MAX_ATOMS).contains(&frac.len()) {
            return Err(Error::input(format!("there are {} atoms; the limits are 1 and {MAX_ATOMS}", frac.len())));
        }
        let fault = |atom: usize, cause: String| Error::maybe_at(lines.get(atom).copied(), cause);
        let mut locator = Locator::new(&basis, &[], OVERLAP);
        for (atom, position) in frac.iter().enumerate() {
            if !position.iter().all(|x| x.abs() <= MAX_LENGTH) {
                return Err(fault(atom, format!("atom {} is not within {MAX_LENGTH} cells of the origin", atom + 1)));
            }
            if let Some((other, vector)) = locator.nearest(position, |_| true) {
                let [a, b] = [other, atom].map(|i| format!("{} ({})", i + 1, species[i]));
                let gap = vector.norm();
                let hint = format!("atoms must be at least {OVERLAP} Å apart, across the cell's faces too");
                return Err(fault(atom, format!("atoms {a} and {b} overlap: they are {gap:.3} Å apart\n  {hint}")));
            }
            locator.push(position);
        }
        Ok(Self::unchecked(basis, species, frac))
    }

    pub(crate) fn unchecked(basis: Mat3, species: Vec<Element>, frac: Vec<Vec3>) -> Self {
        Self {
            name: String::new(),
            id: None,
            keys: String::new(),
            basis,
            species,
            frac,
            movable: None,
            moments: None,
            charges: None,
            sides: None,
            merged: BTreeSet::new(),
            shared: BTreeSet::new(),
            ignored: BTreeSet::new(),
            numbers: None,
            warnings: Vec::new(),
        }
    }

    /// The same crystal under another name, which results and errors use.
    #[must_use]
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The name of its file, or the one given to [`Crystal::with_name`].
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The name that its file gives it, or else [`Crystal::name`].
    pub(crate) fn own_name(&self) -> &str {
        self.id.as_deref().unwrap_or(&self.name)
    }

    /// Its name or, if it has none, what it is to the job.
    pub(crate) fn name_or<'a>(&'a self, role: &'a str) -> &'a str {
        if self.name.is_empty() { role } else { &self.name }
    }

    /// The warnings of its file, each after its name.
    pub(crate) fn named_warnings(&self) -> impl Iterator<Item = String> {
        self.warnings.iter().map(|warning| format!("{}: {warning}", self.name))
    }

    /// Lattice vectors as rows, in Å.
    pub fn lattice(&self) -> [[f64; 3]; 3] {
        rows(&self.basis)
    }

    /// Each atom's element symbol.
    pub fn species(&self) -> Vec<&'static str> {
        self.species.iter().map(|e| e.symbol()).collect()
    }

    /// Each atom's fractional coordinates.
    pub fn frac(&self) -> Vec<[f64; 3]> {
        self.frac.iter().map(|&x| x.into()).collect()
    }

    pub(crate) fn len(&self) -> usize {
        self.frac.len()
    }

    pub(crate) fn volume(&self) -> f64 {
        self.basis.determinant().abs()
    }

    pub(crate) fn volume_per_atom(&self) -> f64 {
        self.volume() / self.len() as f64
    }

    pub(crate) fn position(&self, atom: usize) -> Vec3 {
        self.basis * self.frac[atom]
    }

    pub(crate) fn atoms_of(&self, element: Element) -> impl Iterator<Item = usize> + '_ {
        (0..self.len()).filter(move |&atom| self.species[atom] == element)
    }

    /// Each run of atoms of one element.
    pub(crate) fn runs(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        self.species.chunk_by(|a, b| a == b).scan(0, |next, run| {
            *next += run.len();
            Some(*next - run.len()..*next)
        })
    }

    /// Its atoms by atomic number, and otherwise as they are.
    pub(crate) fn order_by_element(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.len()).collect();
        order.sort_by_key(|&atom| self.species[atom]);
        order
    }

    /// The cell with these of its atoms, in this order.
    pub(crate) fn reordered(&self, order: &[usize]) -> Self {
        let (species, frac) = order.iter().map(|&atom| (self.species[atom], self.frac[atom])).unzip();
        Self::unchecked(self.basis, species, frac)
    }

    /// The cell and the atoms, less those of an element.
    pub(crate) fn without(&self, element: Option<Element>) -> Self {
        self.reordered(&(0..self.len()).filter(|&atom| Some(self.species[atom]) != element).collect::<Vec<_>>())
    }

    /// An atom's number before any were left out, from 0.
    pub(crate) fn number_as_given(&self, atom: usize) -> usize {
        self.numbers.as_ref().map_or(atom, |numbers| numbers[atom])
    }

    /// With these moments and charges, of which each list counts only if it has an entry for every atom, and not only zeros.
    pub(crate) fn with_electrons(self, moments: Vec<Vec3>, charges: Vec<f64>) -> Self {
        let has_moments = moments.len() == self.len() && moments.iter().any(|moment| moment.norm() > 0.0);
        let has_charges = charges.len() == self.len() && charges.iter().any(|charge| charge.abs() > 0.0);
        Self { moments: has_moments.then_some(moments), charges: has_charges.then_some(charges), ..self }
    }

    /// Leaves out all atoms but these, and puts them in this order.
    pub(crate) fn keep_atoms(&mut self, kept: &[usize]) {
        fn chosen<T: Copy>(all: &[T], kept: &[usize]) -> Vec<T> {
            kept.iter().map(|&atom| all[atom]).collect()
        }
        self.numbers = Some(kept.iter().map(|&atom| self.number_as_given(atom)).collect());
        (self.species, self.frac) = (chosen(&self.species, kept), chosen(&self.frac, kept));
        self.movable = self.movable.as_ref().map(|movable| chosen(movable, kept));
        self.moments = self.moments.as_ref().map(|moments| chosen(moments, kept));
        self.charges = self.charges.as_ref().map(|charges| chosen(charges, kept));
        self.sides = self.sides.as_ref().map(|sides| chosen(sides, kept));
    }

    /// The count of each element, in order of first appearance.
    pub(crate) fn composition(&self) -> Vec<(Element, usize)> {
        let mut counts: Vec<(Element, usize)> = Vec::new();
        for &element in &self.species {
            match counts.iter_mut().find(|(e, _)| *e == element) {
                Some((_, count)) => *count += 1,
                None => counts.push((element, 1)),
            }
        }
        counts
    }

    /// The number of formula units in the cell.
    pub(crate) fn formula_units(&self) -> usize {
        self.composition().iter().fold(0, |g, &(_, count)| gcd(g, count as i64)) as usize
    }

    /// The counts in one formula unit, by atomic number.
    pub(crate) fn stoichiometry(&self) -> Vec<(Element, usize)> {
        let units = self.formula_units();
        let mut counts: Vec<_> = self.composition().into_iter().map(|(e, count)| (e, count / units)).collect();
        counts.sort_unstable();
        counts
    }

    /// One formula unit, such as `ZrO2`.
    pub(crate) fn formula(&self) -> String {
        formula(self.stoichiometry())
    }

    /// The cell `basis · matrix`, filled. Each atom's copies are adjacent, and are not wrapped.
    pub(crate) fn supercell(&self, matrix: &IMat3) -> Self {
        let shrink = inverse(&real(matrix));
        let offsets: Vec<Vec3> = sublattice::cosets(matrix).map(|n| real(&n)).collect();
        let frac = self.frac.iter().flat_map(|x| offsets.iter().map(move |n| shrink * (x + n))).collect();
        let species = self.species.iter().flat_map(|&e| std::iter::repeat_n(e, offsets.len())).collect();
        Self::unchecked(self.basis * real(matrix), species, frac)
    }

    /// The least distance between two atoms, in Å, and which two they are.
    pub(crate) fn closest_pair(&self) -> (f64, [usize; 2]) {
        // No packing is denser than fcc, whose neighbours are 1.1225 v^⅓ apart.
        let radius = 1.13 * self.volume_per_atom().cbrt();
        let locator = Locator::new(&self.basis, &self.frac, radius);
        let mut closest = (radius, [0, 0]);
        for (atom, frac) in self.frac.iter().enumerate() {
            locator.for_each_near(frac, |other, vector| {
                let distance = vector.norm();
                if distance < closest.0 - 1e-9 && (other != atom || distance > 1e-6) {
                    closest = (distance, [atom, other]);
                }
            });
        }
        closest
    }
}

/// Says why `basis` is no usable cell.
pub(crate) fn check_basis(basis: &Mat3) -> std::result::Result<(), String> {
    if !basis.column_iter().all(|vector| vector.norm() <= MAX_LENGTH) {
        return Err(format!("a lattice vector is not a length of at most {MAX_LENGTH} Å"));
    }
    let volume = basis.determinant().abs();
    let lengths: f64 = basis.column_iter().map(|vector| vector.norm()).product();
    if volume <= 1e-9 * lengths || volume < 1e-12 {
        return Err("the cell is flat: its three vectors lie in one plane".into());
    }
    let shortest = (basis * real(&lattice::reduction(basis))).column(0).norm();
    if shortest < OVERLAP {
        return Err(format!(
            "the cell is flat: each atom is {shortest:.3} Å from its own image\n  lengths must be in Å"
        ));
    }
    Ok(())
}
