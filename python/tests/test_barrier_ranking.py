"""The order of barriers, and the pressure at which they are compared."""

import numpy as np
import pytest
import xtalmatch
from ase.calculators.emt import EMT
from ase.units import GPa
from barrier_cases import FCC, HCP, Changed, vacancy
from xtalmatch._energy.band import Band
from xtalmatch._energy.ranking import best_in_small_cells, ranked
from xtalmatch._energy.surface import Image


def test_barriers_within_the_noise_tie_and_the_smaller_cell_leads():
    def band(atoms, *enthalpies):
        images = [Image(np.zeros(1), atoms * enthalpy, np.zeros(1)) for enthalpy in enthalpies]
        return Band({"species": ["Cu"] * atoms}, converged=images, end_enthalpies=[0, 0])

    bands = [band(24, 0, 0.1, 0), band(12, 0, 0.1005, 0), band(4, 0, 0.2, 0), band(8, 0, 0.103, 0)]
    assert [one.atoms for one in ranked(bands)] == [12, 24, 8, 4]
    assert [one.atoms for one in best_in_small_cells(bands)] == [4, 8, 12]
    bands[3] = band(8, 0, 0.103, 0.004)
    assert [one.atoms for one in ranked(bands)] == [8, 12, 24, 4]


def test_the_best_path_of_the_smallest_cell_is_relaxed_behind_larger_ones():
    def favour_large_cells(calculator, atoms):
        for key in ("energy", "free_energy", "forces", "stress"):
            calculator.results[key] = calculator.results[key] * (3 if len(atoms) == 2 else 1)

    result = xtalmatch.barriers(FCC, HCP, Changed(favour_large_cells), budget=3000, candidates=7, max_cell=6)
    smallest = result.paths[result.best_in_small_cells[0] - 1]
    assert len(smallest.mechanism.species) == 2 and smallest.converged and "the best of that size" in repr(smallest)
    for path in result.paths:
        climbs = [path.enthalpies[k] - path.enthalpies[: k + 1].min() for k in range(len(path.places))]
        assert path["largest_climb"] == pytest.approx(max(climbs))


def test_the_pressure_of_equilibrium_makes_both_enthalpies_equal():
    def squeezable_hcp(calculator, atoms):
        """Makes hcp, by its 2 atoms, denser and less stable."""
        if len(atoms) == 2:
            calculator.results["stress"][:3] += 8 * GPa
            for key in ("energy", "free_energy"):
                calculator.results[key] += 8 * GPa * atoms.get_volume() - 1.06

    result = xtalmatch.barriers(FCC, HCP, Changed(squeezable_hcp), "equilibrium", budget=1000, candidates=1, max_cell=2)
    again = xtalmatch.barriers(FCC, HCP, Changed(squeezable_hcp), result.pressure, budget=300, candidates=1, max_cell=2)
    assert result.pressure > 1 and abs(result.enthalpy_change) < 1e-4 and abs(again.enthalpy_change) < 1e-4
    with pytest.raises(xtalmatch.OptionsError, match="one enthalpy at every pressure"):
        xtalmatch.barriers(*vacancy(), EMT(), "equilibrium")
