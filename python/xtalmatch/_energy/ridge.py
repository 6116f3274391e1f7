"""Whether a saddle is only the top of a ridge, which a symmetric path cannot leave by its forces."""

from __future__ import annotations

import numpy as np

from .._record import Floats
from .hessian import curvature
from .surface import EnthalpySurface, Image

#: The most force calls for the answer.
PROBES = 24
#: A curvature is negative below this share of the mean one.
NEGATIVE = -0.003
#: A mode is known once its residual is this share of its curvature.
KNOWN = 0.3
#: A direction of which less than this share is new adds nothing.
DEPENDENT = 1e-6


def second_unstable_mode(surface: EnthalpySurface, saddle: Image, along: Floats, model: Floats) -> Floats | None:
    """The saddle's second direction of negative curvature, if it has one, by Davidson's method.

    `along` is the path's tangent, and `model` a positive guess at the Hessian.
    """
    cell, softness = surface.cell, np.linalg.inv(model)
    # A direction of no symmetry has a part in every mode.
    waiting = [along, softness @ np.random.default_rng(0).normal(size=len(along))]
    basis, products = np.zeros((0, len(along))), np.zeros((0, len(along)))
    found = None
    while waiting and len(basis) < PROBES:
        whole = cell.free_part(waiting.pop(0))
        new = whole - (basis @ whole) @ basis
        if np.linalg.norm(new) <= DEPENDENT * np.linalg.norm(whole):
            break
        basis = np.vstack([basis, new / np.linalg.norm(new)])
        products = np.vstack([products, curvature(surface, saddle, basis[-1])])
        if waiting:
            continue
        values, vectors = np.linalg.eigh((basis @ products.T + products @ basis.T) / 2)
        # Of the two lowest modes, one is the path's own.
        other = int(abs(vectors[0, :2]).argmin())
        found = vectors[:, other] @ basis if values[1] < NEGATIVE * model.diagonal().mean() else None
        residuals = [vectors[:, k] @ products - values[k] * (vectors[:, k] @ basis) for k in (0, 1)]
        doubts = [np.linalg.norm(residuals[k]) - KNOWN * abs(values[k]) for k in (0, 1)]
        if max(doubts) > 0 or (found is None and len(basis) < PROBES // 2):
            waiting.append(softness @ residuals[int(doubts[1] > 0 or doubts[0] <= 0)])
    return found
