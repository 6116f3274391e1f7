"""The assignment solver beside other exact ones, on matrices from real starts."""

from __future__ import annotations

import json
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import lap
import lapjv
import numpy as np
from measure import run, table
from ortools.graph.python import min_cost_flow
from scipy.optimize import linear_sum_assignment

#: Takes a matrix, does the untimed preparation, and returns the timed call that gives each row's column.
Solver = Callable[[Any], Callable[[], Any]]


def _scipy(matrix: Any) -> Callable[[], Any]:
    costs = matrix.astype(float)
    return lambda: linear_sum_assignment(costs)[1]


def _square(matrix: Any) -> Any:
    """Rows of zeros make the problem square, as `lap` and `lapjv` need."""
    return np.vstack([matrix, np.zeros((matrix.shape[1] - matrix.shape[0], matrix.shape[1]))])


def _lap(matrix: Any) -> Callable[[], Any]:
    costs = _square(matrix)
    return lambda: lap.lapjv(costs)[1][: len(matrix)]


def _lapjv(matrix: Any) -> Callable[[], Any]:
    costs = _square(matrix).astype(np.float32)
    return lambda: lapjv.lapjv(costs)[0][: len(matrix)]


def _ortools(matrix: Any) -> Callable[[], Any]:
    """Its minimum-cost flow takes a rectangular problem as it is."""
    rows, columns = matrix.shape
    flow, (tails, heads) = min_cost_flow.SimpleMinCostFlow(), np.indices(matrix.shape).reshape(2, -1)
    arcs = flow.add_arcs_with_capacity_and_unit_cost(tails, rows + heads, np.ones_like(tails), matrix.ravel())
    ones = np.ones(columns, int)
    flow.add_arcs_with_capacity_and_unit_cost(rows + np.arange(columns), ones * (rows + columns), ones, 0 * ones)
    flow.set_nodes_supplies(np.append(np.arange(rows), rows + columns), np.append(np.ones(rows, int), -rows))

    def solve() -> Any:
        flow.solve()
        return flow.flows(arcs).reshape(matrix.shape).argmax(axis=1)

    return solve


SOLVERS: dict[str, Solver] = {"SciPy": _scipy, "lap": _lap, "lapjv": _lapjv, "OR-Tools": _ortools}


def solvers() -> str:
    times: dict[str, list[list[float]]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        problems = [
            json.loads(line) for line in run("cargo", "bench", "--bench", "matrices", "--", folder).output.splitlines()
        ]
        for problem in problems[::3]:
            matrix = np.fromfile(problem["file"], "<i4").reshape(problem["rows"], -1).astype(np.int64)
            seconds = [problem["warm"], problem["cold"]]
            for name, prepare in SOLVERS.items():
                solve, began = prepare(matrix), time.perf_counter()
                columns = solve()
                seconds.append(time.perf_counter() - began)
                total = matrix[np.arange(len(matrix)), columns].sum()
                if total != problem["total"]:
                    raise RuntimeError(f"{name} gives {total} where xtalmatch gives {problem['total']}")
            times[f"{problem['rows']} × {problem['columns']}"].append(seconds)
    means = {size: np.mean(seconds, axis=0) for size, seconds in times.items()}
    rows = [
        [size, f"{1e6 * m[0]:.0f}", f"{1e6 * m[1]:.0f}", *(f"{t / m[1]:.0f}×" for t in m[2:])]
        for size, m in means.items()
    ]
    return table(f"size|ours in a search, µs|ours from nothing, µs|{'|'.join(SOLVERS)}", rows)
