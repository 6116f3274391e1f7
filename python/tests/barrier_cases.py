"""What the tests of barriers share: small pairs of ends, and a calculator that a test can change."""

from ase.build import bulk
from ase.calculators.emt import EMT

FCC, HCP = bulk("Cu", a=3.6), bulk("Cu", "hcp", a=2.55)
TINY = {"budget": 400, "candidates": 2, "max_cell": 2}


class Changed(EMT):
    """Lets a test see each structure, and change the results."""

    def __init__(self, change=lambda calculator, atoms: None):
        super().__init__()
        self.change, self.seen = change, []

    def calculate(self, atoms=None, *rest):
        super().calculate(atoms, *rest)
        self.seen.append(atoms.copy())
        self.change(self, atoms)


def vacancy():
    whole = bulk("Ni", a=3.49, cubic=True).repeat(2)
    before, after = whole[1:], whole[1:]
    after.positions[0] = 0
    return before, after
