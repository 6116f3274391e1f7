"""The order of the bands: the lowest barrier first, and within a calculator's noise the smallest cell."""

from __future__ import annotations

from .band import Band

#: No calculator tells barriers apart that differ by less than this, in eV per atom of a crystal.
LEAST_NOISE = 0.001
#: The small cells are those of up to this many times the atoms of the smallest.
SMALL_CELLS = 3


def noise(band: Band) -> float:
    """In eV per atom. A calculator shows its own by how far a band's ends miss the relaxed phases."""
    return max(0.0 if band.is_hop else LEAST_NOISE, band.end_mismatch())


def ranked(bands: list[Band]) -> list[Band]:
    """Those that have a path, the converged ones first."""
    order: list[Band] = []
    for is_converged in (True, False):
        left = [band for band in bands if band.has_path and bool(band.converged) == is_converged]
        left.sort(key=Band.barrier)
        while left:
            tied = [band for band in left if band.barrier() - left[0].barrier() <= max(noise(band), noise(left[0]))]
            order.append(min(tied, key=lambda band: band.atoms))
            left = [band for band in left if band is not order[-1]]
    return order


def small_sizes(bands: list[Band]) -> list[int]:
    """The numbers of atoms of the small cells, in which DFT is affordable and most published mechanisms are."""
    sizes = sorted({band.atoms for band in bands})
    return [size for size in sizes if size <= SMALL_CELLS * sizes[0]]


def best_in_small_cells(bands: list[Band]) -> list[Band]:
    """One for each size, the smallest first."""
    order = ranked(bands)
    firsts = (next((band for band in order if band.atoms == size), None) for size in small_sizes(bands))
    return [band for band in firsts if band is not None]
