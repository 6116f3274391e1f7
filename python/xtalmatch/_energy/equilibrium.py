"""The pressure at which two phases have one enthalpy."""

from __future__ import annotations

from ase.units import GPa

from .._errors import NotFoundError
from .ends import End

#: Two enthalpies are equal to this, in eV per atom.
EQUAL = 5e-5
#: It is sought between these pressures, in GPa, in at most this many steps. Below the first, most crystals tear.
PRESSURES, MOST_STEPS = (-20.0, 2000.0), 20
#: A step may double the pressure, or change it by this many GPa.
LONGEST_STEP = 10.0


def next_pressure(ends: list[End], pressure: float, steps: int) -> float | None:
    """None if the enthalpies of the ends, relaxed at `pressure`, are equal. Else Newton's step, since dH/dP = V."""
    initial, final = ends
    gap, growth = (final.enthalpy or 0.0) - (initial.enthalpy or 0.0), final.volume - initial.volume
    if abs(gap) < EQUAL:
        return None
    longest = max(LONGEST_STEP, abs(pressure))
    step = min(max(-gap / (growth or EQUAL) / GPa, -longest), longest)
    following = min(max(pressure + step, PRESSURES[0]), PRESSURES[1])
    if steps >= MOST_STEPS or following == pressure:
        names = f"{initial.parts['name']} and {final.parts['name']}"
        state = f"at {pressure:.3g} GPa the enthalpy changes by {1000 * gap:.2f} meV and the volume by {growth:.3f} Å³"
        way_out = "The search only follows the slope from 0 GPa; give a `pressure` to see the `enthalpy_change` there"
        raise NotFoundError(f"no pressure was found at which {names} have one enthalpy\n  {state} per atom. {way_out}")
    return following
