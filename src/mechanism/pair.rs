//! Two crystals of one stoichiometry, or of one but for vacancies, ordered by density.

use std::sync::{Arc, OnceLock};

use super::{Norm, SAME_DENSITY, atom_radius};
use crate::correspondence::{Equivalence, Lattices, Reflections};
use crate::crystal::sheet::LEAST_VACUUM;
use crate::crystal::{Crystal, Element, Extent, Reduced};
use crate::error::{Error, Result};
use crate::math::{Vec3, lcm};
use crate::sides::{End, Ends, Role, Roles};

#[derive(Clone)]
pub struct Pair<'a> {
    pub sides: Roles<&'a Reduced>,
    /// Whether the mapping crystal is the final one.
    pub swapped: bool,
    /// Whether the densities are equal, so that either end may count as the denser.
    pub reversible: bool,
    /// Whether mechanisms to the final crystal's mirror image count too. That is never so where either
    /// crystal is its own mirror image, since they would be the same mechanisms.
    pub mirror: bool,
    pub lattices: Lattices,
    pub equivalence: Equivalence,
    pub norm: Norm,
    /// Atoms in the ball over which travel is averaged.
    pub grain: f64,
    /// That ball's radius, in Å.
    pub radius: f64,
    /// The element of which one crystal has more, and that crystal. Its atoms that no atom of the other becomes are no
    /// part of a mechanism: they count neither in a cell's atoms nor in the travel.
    pub surplus: Option<(Element, Role)>,
    /// The primitive cells of each crystal in the smallest common cell.
    least_indices: Roles<usize>,
    /// Made when first needed, which for most pairs of a set is never.
    reflections: Arc<OnceLock<Reflections>>,
}

/// Refuses a sheet against a bulk crystal.
pub fn check_extents(reduced: Ends<&Reduced>, given: Ends<&Crystal>) -> Result<()> {
    let (sheet, thickness) = match reduced.map(Reduced::thickness).both() {
        [Some(thickness), None] => (End::Initial, thickness),
        [None, Some(thickness)] => (End::Last, thickness),
        _ => return Ok(()),
    };
    let names =
        Ends { initial: given.initial.name_or("the initial crystal"), last: given.last.name_or("the final one") };
    let (name, other_name) = (names[sheet], names[sheet.other()]);
    let kind = if reduced[sheet.other()].extent == Extent::Bulk { "a bulk crystal" } else { "a wire or a cluster" };
    Err(Error::input(format!(
        "{name} is a sheet, {thickness:.2} Å thick with vacuum above it, and {other_name} is {kind}\n  \
         vacuum is no material, so give two sheets or two bulk crystals. A sheet has {LEAST_VACUUM} Å of vacuum or more"
    )))
}

/// Whether `one` is the less dense. The order is total, so that swapping two inputs changes no result.
pub fn is_mapped(one: &Reduced, other: &Reduced) -> bool {
    fn numbers(cell: &Crystal) -> impl Iterator<Item = f64> {
        std::iter::once(cell.volume_per_atom()).chain(cell.basis.iter().chain(cell.frac.iter().flatten()).copied())
    }
    numbers(&one.cell).gt(numbers(&other.cell))
}

impl<'a> Pair<'a> {
    /// Two sheets must be standard and level.
    pub fn new(initial: &'a Reduced, last: &'a Reduced, norm: Norm, grain: f64) -> Self {
        Self::with_vacancies(Ends { initial, last }, None, norm, grain)
    }

    /// The two may differ in how much they have of the `vacant` element.
    pub fn with_vacancies(ends: Ends<&'a Reduced>, vacant: Option<Element>, norm: Norm, grain: f64) -> Self {
        let Ends { initial, last } = ends;
        let vacant = vacant.filter(|_| initial.cell.stoichiometry() != last.cell.stoichiometry());
        let hosts = |side: &Reduced| side.cell.species.iter().filter(|&&element| Some(element) != vacant).count();
        let volume_per_host = |side: &Reduced| side.cell.volume() / hosts(side) as f64;
        let swapped = match vacant {
            None => is_mapped(initial, last),
            Some(_) => volume_per_host(initial) > volume_per_host(last),
        };
        let sides =
            if swapped { Roles { mapping: last, mapped: initial } } else { Roles { mapping: initial, mapped: last } };
        let least_indices = sides.map(|side| lcm(hosts(initial), hosts(last)) / hosts(side));
        let atoms = sides.zip(least_indices).map(|(side, index)| side.cell.len() * index);
        let full = if atoms.mapping > atoms.mapped { Role::Mapping } else { Role::Mapped };
        let Roles { mapping: dense, mapped: loose } =
            sides.zip(atoms).map(|(side, own)| side.cell.volume_per_atom() * (own as f64 / atoms[full.other()] as f64));

        Self {
            sides,
            swapped,
            reversible: loose / dense - 1.0 <= SAME_DENSITY,
            mirror: false,
            lattices: Lattices {
                mapping: sides.mapping.cell.basis,
                mapped: sides.mapped.cell.basis,
                planar: sides.mapping.thickness().is_some() && sides.mapped.thickness().is_some(),
            },
            equivalence: Equivalence::new(sides.map(|side| side.rotations().collect())),
            norm,
            grain,
            radius: atom_radius(dense) * grain.cbrt(),
            surplus: vacant.map(|element| (element, full)),
            least_indices,
            reflections: Arc::default(),
        }
    }

    /// The same pair, with or without the mirror image.
    pub fn with_mirror(self, mirror: bool) -> Self {
        Self { mirror: mirror && self.sides.mapping.is_chiral() && self.sides.mapped.is_chiral(), ..self }
    }

    /// Those of the host: the elements that have no vacancies.
    pub fn reflections(&self) -> &Reflections {
        self.reflections.get_or_init(|| {
            let hosts = self.sides.map(|side| side.cell.without(self.surplus.map(|(element, _)| element)));
            let spacing =
                |side: &Reduced, host: &Crystal| side.spacing() * (side.cell.len() as f64 / host.len() as f64).cbrt();
            Reflections::new(self.sides.zip(hosts.each_ref()).map(|(side, host)| (host, spacing(side, host))))
        })
    }

    /// The crystal of which every atom is mapped. Without vacancies that is either.
    pub fn fully_mapped(&self) -> Role {
        self.surplus.map_or(Role::Mapping, |(_, full)| full.other())
    }

    /// A bound on the score of all atoms, from a `bound` on that of the host, which has no vacancies.
    ///
    /// A share `c` of the atoms is of the vacant element, and each of those scores at least the `strain_score`, `g`. So the mean is
    /// at least `(1 − c) bound + c g`. An rms is at least that mean.
    pub fn bound_from_host(&self, bound: f64, strain_score: f64) -> f64 {
        let Some((element, _)) = self.surplus else { return bound };
        let cell = &self.sides[self.fully_mapped()].cell;
        bound - (bound - strain_score) * cell.atoms_of(element).count() as f64 / cell.len() as f64
    }

    /// The same two things, by the end that each belongs to.
    pub fn ends<T>(&self, Roles { mapping, mapped }: Roles<T>) -> Ends<T> {
        if self.swapped { Ends { initial: mapped, last: mapping } } else { Ends { initial: mapping, last: mapped } }
    }

    /// The same two things, by their roles.
    pub fn roles<T>(&self, Ends { initial, last }: Ends<T>) -> Roles<T> {
        if self.swapped { Roles { mapping: last, mapped: initial } } else { Roles { mapping: initial, mapped: last } }
    }

    /// How many of a cell's atoms are of the elements that have no vacancies.
    pub fn host_atoms(&self, cell: &Crystal) -> usize {
        cell.len() - self.surplus.map_or(0, |(element, _)| cell.atoms_of(element).count())
    }

    /// Atoms in each primitive cell.
    pub fn atoms(&self) -> Roles<usize> {
        self.sides.map(|side| side.cell.len())
    }

    /// Atoms in the smallest cell that both crystals can fill. Every mechanism has a multiple of it.
    pub fn smallest_cell(&self) -> usize {
        self.atoms()[self.fully_mapped()] * self.least_indices[self.fully_mapped()]
    }

    /// Atoms in a cell that holds this many primitive cells of the mapping crystal.
    pub fn cell_atoms(&self, index: i64) -> usize {
        index as usize * self.smallest_cell() / self.least_indices.mapping
    }

    /// How many primitive cells of each crystal a cell of `atoms` atoms holds.
    pub fn indices(&self, atoms: usize) -> Roles<i64> {
        self.least_indices.map(|index| (atoms * index / self.smallest_cell()) as i64)
    }

    /// The mapped crystal's volume over the mapping one's.
    pub fn volume_ratio(&self) -> f64 {
        let atoms = self.atoms().zip(self.least_indices).map(|(atoms, index)| (atoms * index) as f64);
        self.sides.mapped.cell.volume_per_atom() / self.sides.mapping.cell.volume_per_atom()
            * (atoms.mapped / atoms.mapping)
    }

    /// The typical distance between the mapped crystal's atoms, in Å.
    pub fn spacing(&self) -> f64 {
        self.sides.mapped.spacing()
    }

    /// The typical distance between two atoms of one element in the mapped crystal, in Å.
    pub fn element_spacing(&self) -> f64 {
        let cell = &self.sides.mapped.cell;
        self.spacing() * cell.runs().map(|run| (run.len() as f64 / cell.len() as f64).powf(2.0 / 3.0)).sum::<f64>()
    }

    /// The least of `measure` over the strains of the directions that count, given the stretches from
    /// the mapping crystal to the mapped one.
    pub fn least_over_directions(&self, stretches: [f64; 3], measure: impl Fn([f64; 3]) -> f64) -> f64 {
        let forward = measure(stretches.map(|s| s - 1.0));
        if self.reversible { forward.min(measure(stretches.map(|s| 1.0 / s - 1.0))) } else { forward }
    }

    /// The least `√Σε²` that the change of volume allows.
    pub fn least_strain(&self) -> f64 {
        let (area, volume) = (self.volume_ratio().sqrt(), self.volume_ratio().cbrt());
        self.least_over_directions(if self.lattices.planar { [area, area, 1.0] } else { [volume; 3] }, |strains| {
            Vec3::from(strains).norm()
        })
    }

    /// No mechanism with these stretches scores less, in Å.
    pub fn strain_score_bound(&self, stretches: [f64; 3]) -> f64 {
        self.least_over_directions(stretches, |strains| self.norm.strain_score_bound(strains, self.radius))
    }

    /// The rms of the principal strains from the initial crystal to the final one.
    pub fn rms_strain(&self, stretches: [f64; 3]) -> f64 {
        rms_strain(stretches.map(|s| if self.swapped { 1.0 / s } else { s }))
    }
}

pub fn rms_strain(stretches: [f64; 3]) -> f64 {
    (stretches.iter().map(|s| (s - 1.0).powi(2)).sum::<f64>() / 3.0).sqrt()
}
