"""The attributes of each part of a result. python/declare.py writes this file from the Rust types."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from ._record import Floats, Integers, Record

if TYPE_CHECKING:
    from ._results import Match, Mechanism


class TransformationFields(Record):
    """The result of `transform`."""

    format: int
    """The version of this layout."""
    kind: str
    """`transform`."""
    partial: bool
    """Whether the job was stopped early, so that shorter mechanisms may exist."""
    initial: CrystalInfo
    """The initial crystal."""
    final: CrystalInfo
    """The final crystal."""
    grain: int
    """Atoms in the ball over which travel is averaged."""
    cost: Literal["l1", "l2"]
    """How travel is averaged."""
    rank: Literal["travel", "bonds", "elastic", "orientation"]
    """What the mechanisms are ranked by."""
    orientation: str
    """The relationship that the mechanisms' angles are measured from, as it was given. Where it does not apply it
    is absent, which `in` tells.
    """
    bond: list[str]
    """The user's own rules for the bonds."""
    keep: list[str]
    """The bonds that the mechanisms were made to keep. `auto` stands for `kept_units`, which only `shortest` may
    break.
    """
    kept_units: list[KeptUnit]
    """The molecules, sheets and frameworks that both ends have, and that stay whole."""
    search: SearchSummary
    """What the random starts did."""
    section: Section
    """The best finite map of those starts. Where it does not apply it is absent, which `in` tells."""
    enumeration: Coverage
    """What enumeration covered."""
    mechanisms: list[Mechanism]
    """The shortest mechanisms, or those that `rank` prefers, best first."""
    alternatives: list[Mechanism]
    """Others that are the best of their size, lie on the front, have no strain, spare bonds, or lead or underlie a
    family. Their numbers go on.
    """
    families: list[Family]
    """The same mechanisms, grouped by the simpler one that slip makes them of. The best family is first."""
    shortest: int | None
    """The number of the shortest mechanism of all, whatever it breaks. There is none where the user named bonds to
    keep.
    """
    best_by_size: Integers
    """The number of the best mechanism at each cell size, by rising size."""
    front: Integers
    """The numbers of those that no other of the search by travel beats in both rms strain and shuffle, by rising
    strain.
    """
    unstrained: Integers
    """The numbers of the shortest that have no strain, and so run in a fixed cell."""
    fewest_broken: Integers
    """The numbers of those that no other beats in both travel and broken bonds for each atom, fewest first."""
    warnings: list[str]
    """What the user should know about this result."""


class InterfaceFields(Record):
    """The result of `interface`. Miller indices refer to the cell of each file."""

    format: int
    """The version of this layout."""
    kind: str
    """`interface`."""
    partial: bool
    """Whether the job was stopped early, so that better matches may exist."""
    substrate: CrystalInfo
    """The substrate."""
    film: CrystalInfo
    """The film."""
    model: Literal["bonds", "paper"]
    """How the film was seated."""
    radius: float
    """The length of an ideal bond in the paper's model, in Å."""
    max_strain: float
    """The bound on the stretches and, in the paper's model, the area."""
    max_bonds: int
    """The bound on a match's bonds; 0 if there was none."""
    max_area: float | None
    """The bound on its area, in Å²."""
    stiffness: float
    """The weight of the strain in the score of the paper's model."""
    search: SearchSummary
    """What the random starts did, over all pairs of layers."""
    substrate_terminations: list[Termination]
    """Every distinct termination of the substrate."""
    film_terminations: list[Termination]
    """Every distinct termination of the film."""
    matches: list[Match]
    """Best first."""
    near_misses: list[str]
    """Cells just past a limit, each with the flag that lets it in."""
    warnings: list[str]
    """What the user should know about this result."""


class DistancesFields(Record):
    """The result of `distance`."""

    format: int
    """The version of this layout."""
    kind: str
    """`distance`."""
    partial: bool
    """Whether the job was stopped early, so that pairs are missing."""
    grain: int
    """Atoms in the ball over which travel is averaged."""
    within: float | None
    """The most travel that a listed pair has, in Å, where that was set."""
    max_move_limit: float | None
    """The longest shuffle that a near pair has, in Å, where there is such a limit."""
    magnetic: bool
    """Whether magnetic orders were told apart."""
    against_first: bool
    """Whether only the first structure was compared with the others."""
    references: int
    """How many of the structures, at the end, are references."""
    groups_only: bool
    """Whether `unique` was asked for, so that the pairs within groups are not listed."""
    structures: list[str]
    """The structures' own names where they have them, and else those of their files."""
    details: list[CrystalInfo]
    """What each structure is, and where it is from. It is empty if the job was stopped before that was known."""
    pairs: list[PairDistance]
    """By `a`, then `b`."""
    not_comparable: int
    """How many of the pairs that were asked about are not comparable. Where it does not apply it is absent, which
    `in` tells.
    """
    groups: list[Integers]
    """With `within`: each set of structures that chains of near pairs join."""
    unique: Integers
    """Where the inputs were compared with each other `within` a limit: the first of each group, and each that is in
    none. Where it does not apply it is absent, which `in` tells.
    """
    novel: Integers
    """With references: the inputs that have none within the limit. Where it does not apply it is absent, which `in`
    tells.
    """
    nearest: list[int | None]
    """With references: each input's nearest one within the limit or, where that was asked for, however far. Where
    it does not apply it is absent, which `in` tells.
    """
    paired: PairedRows
    """With `paired`. Where it does not apply it is absent, which `in` tells."""
    undecided: Integers
    """Those of `unique` and `novel` that may have a near partner after all, in a pair that was not tried in full.
    """
    mechanism: Mechanism | None
    """For one pair: the mechanism behind its distance."""
    sizes: list[SizeRow]
    """For one pair: that mechanism's distances at other sizes."""
    skipped: list[str]
    """The errors of inputs that the caller could not read, and left out."""
    passed_over: int
    """How many files of the caller's folders were passed over."""
    warnings: list[str]
    """What the user should know about this result."""


class CrystalInfo(Record):
    """What a structure is. Composition, volume and lattice are those of the cell as given."""

    name: str
    """The file's name."""
    formula: str
    """One formula unit, such as `ZrO2`."""
    composition: dict[str, int]
    """Atoms of each element."""
    volume: float
    """In Å³."""
    lattice: Floats
    """Lattice vectors as rows, in Å."""
    space_group: SpaceGroup
    """The space group within `symprec`."""
    setting: str
    """Its symbol on the axes of `conventional_lattice`, such as `Pbnm`, where that is not the standard one. Where
    it does not apply it is absent, which `in` tells.
    """
    primitive_atoms: int
    """Atoms in the primitive cell."""
    conventional_lattice: Floats
    """The conventional cell that Miller indices refer to, in the file's Cartesian frame."""
    symprec: float
    """The symmetry tolerance, in Å."""
    largest_move: float
    """The most that an atom or a primitive lattice vector moved to make the symmetry exact, in Å."""
    sheet_thickness: float
    """Set where it has a slab of vacuum: the distance from its lowest atom to its highest, in Å. Where it does not
    apply it is absent, which `in` tells.
    """
    hint: str | None
    """Set where a looser tolerance would give a smaller cell or a higher symmetry."""
    warnings: list[str]
    """What was doubtful in its file."""


class KeptUnit(Record):
    """A kind of unit that both ends have, and that the ranked mechanisms keep whole."""

    formula: str
    """Of one molecule or group. That of any other unit is in lowest terms."""
    kind: str
    """`molecule`, `group` (in a crystal with metals, such as a carbonate), `chain`, `sheet` or `framework`."""


class SearchSummary(Record):
    """What the random starts did. Costs are means over the atoms of the mapping section, at the last stage."""

    backend: Literal["auto", "gpu", "cpu"]
    """`Gpu` or `Cpu`."""
    device: str
    """The adapter's name, or the CPU's vector instructions."""
    atoms: int
    """Atoms in the mapping section."""
    mapped_atoms: int
    """Atoms in the mapped section."""
    seed: int
    """The seed of the starts."""
    starts: int
    """Starts that were finished, at the first stage."""
    stages: list[SearchStage]
    """The sizes that were run, smallest first."""
    skipped: str
    """Why there are none, where the default starts could not have helped, or the job was stopped before one ended.
    Where it does not apply it is absent, which `in` tells.
    """
    assignments: int
    """Maps solved, one for each round of each start."""
    cpu_fallbacks: int
    """Maps that the CPU solved because the GPU had failed."""
    best_cost: float | None
    """The lowest cost at a start's end."""
    median_cost: float | None
    """The median cost at a start's end."""
    worst_cost: float | None
    """The highest cost at a start's end."""
    best_hits: int
    """Starts that ended within 0.5% of the best cost."""
    cost_histogram: Integers
    """Starts in each of 40 equal bins from the best cost to the worst."""


class Section(Record):
    """The mapping section, and where the best start moves its atoms. Vectors are in Å, on the Cartesian axes of its
    crystal.
    """

    end: str
    """`initial` or `final`: the end that it is cut from, which is the denser."""
    species: list[str]
    """Each atom's element."""
    positions: Floats
    """Each atom's place, from the section's centre."""
    displacements: Floats
    """From there to its site in the other crystal, which is turned and shifted to fit."""
    classes: Integers
    """Atoms of one class have the same movement left after the stretch. Class 0 is the largest."""
    periodic: bool
    """Whether the inner atoms repeat exactly. If not, a class is all within 0.4 of the spacing between atoms of its
    first member.
    """
    stretches: Floats
    """The principal stretches that fit the map, from this end to the other, ascending."""
    axes: Floats
    """Their directions."""


class Coverage(Record):
    """Which cell sizes enumeration dealt with, in atoms."""

    requested_atoms: int
    """The size that was to be covered in full; 0 where enumeration was off."""
    covered_atoms: int
    """Every cell up to this size was enumerated."""
    explored_atoms: int
    """The most promising cells up to this size were tried too."""


class MechanismFields(Record):
    """An exact, periodic atom-to-atom map. Lengths are in Å."""

    number: int
    """Its place in the result, from 1."""
    species: list[str]
    """Each atom's element."""
    initial: Cell
    """The initial cell, in the initial file's Cartesian frame."""
    final: Cell
    """The final cell: the initial one stretched, with no rotation."""
    mirrored: bool
    """Whether it ends in the mirror image of the final crystal, which only `mirror` allows."""
    source_atoms: SourceAtoms
    """Where its atoms come from. Empty in a result that was stored without them."""
    selective_dynamics: list[list[bool]]
    """With `same_cell`, the initial file's selective dynamics: whether each atom may move along a, b and c. Where
    it does not apply it is absent, which `in` tells.
    """
    vacancies: Vacancies
    """With `vacancies`, the atoms that only one end has. They are not in `species`, nor in any frame. Where it does
    not apply it is absent, which `in` tells.
    """
    stretches: Floats
    """The principal stretches from initial to final, ascending."""
    rms_strain: float
    """The rms of `stretches − 1`."""
    volume_change: float
    """The final volume over the initial one, less 1."""
    shuffle: float
    """The rms movement left after the stretch, `√k2`."""
    travel: float
    """The mean distance that the atoms of a grain move: `d₁/N`."""
    rms_travel: float
    """Their rms distance: `d₂/√N`."""
    g1: float
    """`d₁ = g1 N^(4/3) + k1 N` at the grain."""
    k1: float
    """See `g1`."""
    g2: float
    """`d₂² = g2 N^(5/3) + k2 N`, in Å²."""
    k2: float
    """See `g2`."""
    path_space_group: SpaceGroup
    """The space group 40% along the straight path, within 0.001 Å."""
    path: list[PathPoint]
    """The space group at several points of the path."""
    bends: Floats
    """For a curved path, each atom's four waves, in fractions of the cell: at a place `s` from 0 to 1, it is off
    its line by the sum of `bends[k] sin((k + 1) π s)`. Empty for a straight path.
    """
    bonds: Bonds | None
    """The bonds that it breaks, forms and keeps. `None` in a result that was stored without them."""
    closest_approach: ClosestApproach
    """Where two atoms come closest, on the path as it is written."""
    crystallography: Crystallography
    """The mechanism in Miller indices."""
    slip: Slip | None
    """The slip that leads to it from its family's underlying mechanism. `None` if it has that one's correspondence.
    """
    subgroup: Subgroup | None
    """Where its path has the space group of one end, and that is a subgroup of the other's."""
    elastic_energy: float
    """The energy of its strain, in eV per atom, where elastic constants were given. Where it does not apply it is
    absent, which `in` tells.
    """
    orientation_angle_deg: float
    """The least angle between one of its orientation relationships and the one that was given, in degrees. Where it
    does not apply it is absent, which `in` tells.
    """
    variants: list[VariantFamily]
    """Its symmetry variants, where they were asked for."""
    found_by: list[str]
    """`search`, `enumeration`, both, or `given`, `same-cell` or both."""
    starts: int
    """How many starts led to it."""
    warnings: list[str]
    """What the user should know about it."""


class Family(Record):
    """Mechanisms that are one idea."""

    members: Integers
    """Their numbers, best first. Each mechanism is a member of one family."""
    underlying: int
    """The number of their simplest kin. It is a member too, unless it is itself another mechanism with slip."""
    summary: str
    """The first member in a sentence."""


class Termination(Record):
    """One way for a crystal to end."""

    number: int
    """Its number, from 1. Those that cut the widest gap between layers come first."""
    plane: Integers
    """The outward face, in the cell of the file: the plane that was asked for, or its opposite."""
    layer: str
    """The surface layer's atoms in one surface cell, such as `SrO`."""
    beneath: str
    """The same for the layer below."""
    buckling: float
    """How far the surface layer's lowest atom is below its highest, in Å."""
    cut_gap: float
    """How far the lowest atom that the cut removed was above the outermost one, in Å. It is negative in a face of
    whole molecules that interlock.
    """
    cut_bonds: int | None
    """The bonds that the cut broke in one surface cell."""
    cuts_molecules: bool
    """Whether some of those lay within a molecule or a molecular ion."""
    polar: bool | None
    """Whether whole repeats of the bulk that end here have a dipole along the normal, by formal charges."""
    sheet: bool
    """Whether the crystal is a sheet, of which a slab holds one."""
    slab: bool
    """Whether that sheet is a finished slab, whose face has cut bonds."""
    selective_dynamics: list[list[bool]]
    """Of a sheet whose file has them: whether each atom may move along the surface cell's two vectors, and along
    the normal. Where it does not apply it is absent, which `in` tells.
    """
    tried: bool
    """Whether it was tried."""
    surface_vectors: Floats
    """The surface cell's two vectors, in the indices of the file's cell."""
    lattice: Floats
    """One repeat of the bulk: the surface cell in the xy plane, and a third vector with z outward."""
    species: list[str]
    """The atoms of the outermost repeat."""
    frac: Floats
    """Their fractional coordinates. The outermost atom is at the origin, and molecules are whole."""


class MatchFields(Record):
    """One periodic way for the two surfaces to fit."""

    number: int
    """Its place in the result, from 1."""
    terminations: Integers
    """The pairs of terminations, substrate then film, that have these figures. The geometry is the first pair's."""
    substrate_sites: int
    """The substrate's bonding sites in the match's primitive cell."""
    film_sites: int
    """The film's."""
    stretches: Floats
    """The film's principal stretches on an unstrained substrate, ascending."""
    misfit: Floats | None
    """The film's principal strains, ascending, if it were to fit one to one with this alignment. `None` far from
    any such fit.
    """
    in_domains: bool
    """Whether the film would rather take up that misfit with dislocations than strain to fit this cell. The score
    is then that of its domains.
    """
    area_change: float
    """The film's change of area."""
    strain: float
    """`√mean (ln stretch)²`."""
    area: float
    """Of the cell, in Å²."""
    twist_deg: float
    """The least angle between a shortest surface vector of each side, in degrees. The model of bonds takes the same
    vector of each, as far as the crystal's symmetry tells them apart, so a twin on fcc (111) has 60°.
    """
    bond_energy: float
    """Minus the share of the cut bonds that are made again or, in the paper's model, the mean Lennard-Jones energy
    of a bond. −1 is ideal. It is no interface energy.
    """
    score: float
    """What matches are ordered by: the bonds that stay cut for each Å², and the price of the cell. In the paper's
    model it is `bond_energy + stiffness × strain²`.
    """
    gap: float
    """The distance between the two sides' outermost atoms along the normal, in Å. It is negative where rough faces
    interlock.
    """
    lateral_shift: Floats
    """From the substrate's outermost atom to the film's, in Å, in the frame of `cell`."""
    closest_contact: ClosestContact | None
    """None if the sides are far apart."""
    registry: int
    """Its place among the seatings of these terminations in this cell, from 1."""
    continues: bool
    """Whether each side's atoms lie where the other's crystal would have its next ones."""
    twin: bool
    """Whether the same lattices also fit with less twist, in a way that the crystals tell apart."""
    inverted: bool
    """Whether a polar crystal has the opposite of the plane that was asked for up. Such matches come last."""
    misorientation: Misorientation | None
    """Between two unstrained grains of one crystal: how one is turned against the other."""
    sigma: int | None
    """If those have a coincidence lattice: one of this many lattice points is on it."""
    free_faces: list[str] | None
    """The outermost layers of its slab, the substrate's and then the film's. See `describe_slabs`."""
    polar: bool | None
    """Whether either side of that slab has a dipole along the normal, by formal charges."""
    cell: Floats
    """The match's two vectors on the unstrained substrate, in Å."""
    substrate_supercell: Integers
    """Those vectors as rows, in the substrate termination's `surface_vectors`."""
    film_supercell: Integers
    """The same for the film, which faces down, so that its determinant is negative."""
    modes: list[MatchingMode]
    """The repeats along each of the two vectors."""
    planes: Integers | None
    """The planes of substrate and film whose normals point up."""
    directions: Integers | None
    """The simplest directions of each that are parallel."""
    orientation: str
    """Both in words."""
    bonds: list[Bond]
    """Each bond in the cell."""
    found_by: list[str]
    """`search`, `enumeration` or both."""
    starts: int
    """How many starts led to it."""


class PairDistance(Record):
    """The distance between two structures. The figures are those of `Mechanism`, and are `None` where the two are
    not comparable or no mechanism was found.
    """

    a: int
    """The first structure's index, from 0."""
    b: int
    """The second one's, which is larger."""
    comparable: bool
    """Whether the stoichiometries agree, and both are sheets or neither is."""
    travel: float | None
    """The mean distance that the atoms of a grain move, in Å."""
    g1: float | None
    """In Å."""
    k1: float | None
    """In Å."""
    g2: float | None
    """In Å²."""
    k2: float | None
    """In Å²."""
    metric: float | None
    """`1 − exp(−k1)` where `g1` is below 10⁻⁵ Å, else `exp(g1)`."""
    max_move: float | None
    """The longest shuffle of any atom, in Å."""
    rmsd: float | None
    """The rms shuffle, in Å."""
    beyond_limit: bool
    """Whether it is listed although it is not near, as `nearest` and `paired` ask."""
    atoms: int | None
    """Atoms in the mechanism's cell."""
    complete: bool
    """False where the cells were too large to enumerate in full."""
    covered_atoms: int
    """The largest cell up to which all were enumerated, in atoms. It is 0 if not even the smallest was. Where it
    does not apply it is absent, which `in` tells.
    """
    mirrored: bool
    """Whether the distance is to the mirror image of `b`, which only `mirror` allows."""
    pairing: dict[str, str]
    """For an anonymous comparison: which element of `a` became which of `b`."""


class PairedRows(Record):
    """How the rows of two sets agree."""

    rows: int
    """Those that were compared, and those that could not be read."""
    matched: int
    """Those that are near."""
    match_rate: float
    """`matched` over `rows`."""
    mean_rmsd: float | None
    """Over the matched rows, in Å."""
    mean_normalised_rmsd: float | None
    """The same with each rmsd over the cube root of its pair's volume per atom, as pymatgen gives it."""


class SizeRow(Record):
    """The total distances that the atoms of a ball move, in Å."""

    atoms: int
    """Atoms in the ball."""
    d1: float
    """The sum of the distances."""
    d2: float
    """The root of the sum of their squares."""


class SpaceGroup(Record):
    """One of the 230 space-group types."""

    number: int
    """Its number in the International Tables, or 0 where it could not be found."""
    symbol: str
    """The short Hermann–Mauguin symbol, such as `P2_1/m`."""


class SearchStage(Record):
    """One size of the mapping section, and the starts that were run at it."""

    atoms: int
    """Atoms in the mapping section."""
    starts: int
    """Starts. After the first stage, most go on from the best of the stage before."""


class Cell(Record):
    """One end of a mechanism."""

    lattice: Floats
    """Lattice vectors as rows, in Å."""
    frac: Floats
    """Fractional coordinates. They are not wrapped, so final less initial is the shuffle."""


class SourceAtoms(Record):
    """For each atom of a mechanism, an atom of each input that it is a copy of, counted from 0."""

    initial: Integers
    """In the initial crystal."""
    final: Integers
    """In the final crystal."""


class Vacancies(Record):
    """The sites that one end of a mechanism has filled, and the other empty."""

    species: str
    """Their element."""
    end: str
    """The end that has them filled: `initial` or `final`."""
    frac: Floats
    """As fractions of the cell at that end."""


class PathPoint(Record):
    """The symmetry at one point of a path."""

    fraction: float
    """From 0 at the initial end to 1 at the final one."""
    space_group: SpaceGroup
    """The space group there."""


class Bonds(Record):
    """The bonds of a mechanism's cell, from initial to final. One is kept if the same two atoms, at the same
    offset, are bonded at both ends, or at one and no farther apart at the other.
    """

    broken: int
    """At the initial end alone."""
    formed: int
    """At the final end alone."""
    kept: int
    """At both."""
    by_elements: list[ElementBonds]
    """The same for each pair of elements."""
    broken_in_molecules: int
    """Of the broken ones, those within a molecule or a molecular ion."""
    least_coordination: float
    """The least mean number of bonds at an atom, along the path."""


class ClosestApproach(Record):
    """The least distance between two atoms along a path."""

    distance: float
    """In Å."""
    fraction: float
    """Where on the path, from 0 to 1."""
    atoms: Integers
    """The two atoms, counted from 0."""


class Crystallography(Record):
    """Indices refer to each crystal's conventional cell."""

    initial_supercell: Floats
    """The mechanism's cell vectors, as rows of indices of the initial crystal."""
    final_supercell: Floats
    """The same in the final crystal."""
    principal_strains: list[PrincipalStrain]
    """Ascending."""
    habit_planes: list[HabitPlane]
    """Two planes; one where two stretches are equal; none where all three are."""
    habit_note: str
    """The same in a sentence."""
    cone_deg: float | None
    """The half-angle, in the initial crystal, of the cone of directions that keep their length, where two stretches
    are equal and there is such a cone.
    """
    rotation_free: Orientation
    """The orientation relationship with no rotation, which keeps the principal axes still."""
    middle_strain: float | None
    """The middle stretch less 1. The nearer that is to 0, the better the two crystals fit with no twins."""
    twins: list[Twin] | None
    """The distinct ways in which two variants can twin, by rising shear. `None` where they were not sought."""
    twinned: list[TwinnedMartensite] | None
    """The distinct habit planes that those give, by rising shape strain. It is empty where a plane is invariant
    with no twins.
    """


class Slip(Record):
    """A shear of whole lattice planes over each other, which leaves the crystal as it was."""

    plane: Integers
    """The plane, in the initial crystal."""
    direction: Integers
    """The direction, in the initial crystal."""
    shear: float
    """How far two planes slide over each other, on average, over their distance."""
    period: float
    """The mean number of the initial crystal's lattice planes from one slip to the next."""
    final_plane: Integers
    """The plane in the final crystal."""
    final_direction: Integers
    """The direction in the final crystal."""


class Subgroup(Record):
    """How the space group of one end lies in that of the other, its parent."""

    parent: str
    """The end that is the parent: `initial` or `final`."""
    index: int
    """How many operations the parent has for each of the subgroup's: the number of domains."""
    basis: Floats
    """The subgroup's conventional vectors, as rows, in the parent's conventional cell."""
    origin: Floats
    """The origin of the subgroup's file, from that of the parent's file, in the parent's conventional cell."""
    atoms: int
    """Atoms in the cell of `basis`."""
    modes: list[Mode]
    """By falling amplitude."""


class VariantFamily(Record):
    """The variants of one orientation relationship."""

    held_still: int | None
    """Which of the mechanism's habit planes is held still, from 1. `None` where there is no rotation."""
    name: str | None
    """The name of the known relationship within 2.6°, if there is one."""
    members: list[Variant]
    """The mechanism itself first."""


class ClosestContact(Record):
    """The two atoms of different sides that are nearest each other, with the film strained to fit."""

    substrate: str
    """The substrate's element."""
    film: str
    """The film's element."""
    distance: float
    """In Å."""
    overlap: bool
    """Whether they overlap. If any two do, these are the nearest such."""


class Misorientation(Record):
    """The least rotation that takes one grain to the other."""

    axis: Integers
    """In the conventional cell."""
    angle_deg: float
    """In degrees."""


class MatchingMode(Record):
    """How many repeats of each side fit along one vector of a match's cell."""

    substrate_repeats: int
    """The substrate's repeats."""
    substrate_direction: Integers
    """Their direction."""
    film_repeats: int
    """The film's repeats."""
    film_direction: Integers
    """Their direction."""


class Bond(Record):
    """A bond across the interface."""

    substrate: BondEnd
    """The substrate's atom."""
    film: BondEnd
    """The film's atom."""
    length: float
    """In Å, with each side taking half the strain. In the paper's model, the side that has fewer sites takes all.
    """


class ElementBonds(Record):
    """The bonds between two elements."""

    elements: list[str]
    """By atomic number."""
    broken: int
    """At the initial end alone."""
    formed: int
    """At the final end alone."""
    kept: int
    """At both."""


class PrincipalStrain(Record):
    """One principal strain and its axis."""

    strain: float
    """The stretch less 1."""
    axis: Floats
    """The axis as a unit vector, in the frame of the mechanism's cells."""
    initial: Indices
    """The axis as a direction of the initial crystal."""
    final: Indices
    """The axis as a direction of the final crystal."""
    unique: bool
    """False where another strain is equal, so that any axis in their plane would do."""


class HabitPlane(Record):
    """A plane in which every direction is stretched alike."""

    invariant: bool
    """Whether that stretch is 1."""
    stretch: float
    """The stretch within the plane: the middle one."""
    initial: Indices
    """The plane in the initial crystal."""
    final: Indices
    """The plane in the final crystal."""
    orientation: Orientation
    """The orientation relationship with this plane held still."""


class Orientation(Record):
    """How the final crystal lies against the initial one."""

    rotation: Floats
    """The matrix, row by row, that turns a vector of the final file's frame into the initial file's."""
    planes: Integers
    """A simple plane of the initial crystal, and the final crystal's that is nearly parallel."""
    plane_angle_deg: float
    """The angle between those planes, in degrees."""
    directions: Integers
    """A nearly parallel direction in each of them."""
    direction_angle_deg: float
    """The angle between those directions, in degrees."""
    name: str | None
    """The name of the known relationship within 2.6°, if there is one."""
    deviation_deg: float | None
    """The angle to the named one, in degrees."""
    known: list[KnownOrientation]
    """Every known relationship between these two lattice types, nearest first."""
    observed_angle_deg: float
    """The angle to the relationship that was given as `orientation`, in degrees. Where it does not apply it is
    absent, which `in` tells.
    """


class Twin(Record):
    """Two variants that can meet on a plane."""

    twin_type: str
    """`I` if a mirror of the initial crystal relates them, `II` if a twofold axis along the shear does, `compound`
    if both do, and else `other`.
    """
    twin_plane: Indices
    """The plane between them, in the initial crystal."""
    final_twin_plane: Indices
    """The same plane in the final crystal: K₁."""
    final_twin_direction: Indices
    """The direction of the shear in the final crystal: η₁."""
    twin_shear: float
    """The size of that shear."""


class TwinnedMartensite(Record):
    """Fine layers of two variants that meet the initial crystal on a plane with no strain."""

    twin_type: str
    """`I` if a mirror of the initial crystal relates them, `II` if a twofold axis along the shear does, `compound`
    if both do, and else `other`.
    """
    twin_plane: Indices
    """The plane between them, in the initial crystal."""
    final_twin_plane: Indices
    """The same plane in the final crystal: K₁."""
    final_twin_direction: Indices
    """The direction of the shear in the final crystal: η₁."""
    twin_shear: float
    """The size of that shear."""
    twin_fraction: float
    """The share of the lesser variant."""
    habit_plane: Indices
    """In the initial crystal."""
    shape_strain: float
    """The size of `b` in the plate's deformation `I + b ⊗ m`, where `m` is the habit plane's unit normal."""
    shape_direction: Indices
    """The direction of `b`, in the initial crystal."""
    orientation: Orientation
    """Of the greater variant."""


class Mode(Record):
    """The displacements that have the wave vectors of one star."""

    k: Floats
    """One wave vector of the star, in the parent's conventional reciprocal cell."""
    letter: str | None
    """The usual letter of that point or line of the Brillouin zone, if it has one."""
    amplitude: float
    """The root of the summed squared displacements in the subgroup's conventional cell, on the parent's lattice, in
    Å.
    """


class Variant(Record):
    """One way for the final crystal to form in the initial one. Matrices are row by row, in the initial file's
    frame.
    """

    stretch: Floats
    """The stretch tensor `U`."""
    stretch_number: int
    """Its number among the family's different stretch tensors, from 1."""
    rigid_rotation: Floats
    """The rotation `Q` that follows the stretch, so that the deformation is `Q U`."""
    rotation: Floats
    """The matrix that turns a vector of the final file's frame into the initial file's."""
    habit_plane: Indices | None
    """The plane that is held still, in the initial crystal."""


class BondEnd(Record):
    """One end of a bond."""

    element: str
    """The atom's element."""
    frac: Floats
    """Its place in the plane, in fractions of the match's cell."""
    height: float
    """Its height above the substrate's outermost atom, in Å."""


class Indices(Record):
    """A direction `[u v w]` or a plane `(h k l)`, which need not be rational."""

    exact: Floats
    """The indices, scaled so that the smallest sizeable one is 1."""
    nearest: Integers
    """The smallest whole indices within 1°, or else the nearest up to 12."""
    deviation_deg: float
    """The angle between the two, in degrees."""


class KnownOrientation(Record):
    """How far a relationship is from a known one."""

    name: str
    """Such as `Kurdjumov–Sachs`."""
    deviation_deg: float
    """The least rotation between the two, in degrees."""
