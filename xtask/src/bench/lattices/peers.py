"""Times HiGHS on an L1L1 lattice or Clarabel on an L1L2 cell, and holds Aldini's cells against the answers.

Both are spared the cells that are known to be empty. A peer runs in a process of its own, which is ended when
its time is up, since neither looks at the clock while it sets up a problem.
"""

import json
import multiprocessing
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import clarabel
import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

WANTED = 0.1925
DOSE = 4e-3
# Clarabel is timed on the cell nearest to this alpha and weight.
TIMED_CELL_DB = (-90.0, -40.0)

Array = NDArray[np.float64]
# A cell's row and column, its currents, and the seconds that the peer took.
Solved = tuple[int, int, Array, float]


class Lattice:
    def __init__(self, folder: Path) -> None:
        self.focus = np.load(folder / "focus.npy")
        self.nuisance = np.load(folder / "nuisance.npy").reshape(-1, len(self.focus))
        self.levels_db = np.load(folder / "levels_db.npy")
        levels = 10 ** (self.levels_db / 20)
        self.ours = np.load(folder / "cells.npy").reshape(len(levels), len(levels), -1)
        penalties = levels * np.abs(self.nuisance).sum(axis=0).max()
        self.penalties = penalties[penalties < np.ptp(self.focus) / 2]
        self.dead_zones = levels * WANTED

    def shortfall(self, row: int, column: int, theirs: Array, norm: int) -> float:
        """By how much some currents beat Aldini's, as a share of the field at the target."""

        def objective(currents: Array) -> float:
            reached, sizes = self.focus @ currents, np.maximum(np.abs(self.nuisance @ currents), dead_zone)
            nuisance = (sizes - dead_zone).sum() if norm == 1 else np.linalg.norm(sizes)
            return float(max(-reached, reached - 2 * WANTED) + nuisance + self.penalties[row] * np.abs(currents).sum())

        dead_zone, ours = self.dead_zones[column], self.ours[row, column]
        return (objective(ours) - objective(theirs)) / float(self.focus @ ours)


def dual_programme(focus: Array, nuisance: Array) -> highspy.Highs:
    """Columns: the target's multiplier, the level rho, the balance, v, and each row's two multipliers."""
    rows, electrodes = nuisance.shape
    ones, identity, free = np.ones((electrodes, 1)), sparse.identity(electrodes), highspy.kHighsInf
    matrix = sparse.block_array(
        [
            [focus[:, None], None, ones, identity, nuisance.T, -nuisance.T],
            [None, ones, None, identity, None, None],
            [None, ones, None, -identity, None, None],
        ],
        format="csc",
    )
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("presolve", "off")
    solver.setOptionValue("solver", "simplex")
    row_upper = np.repeat([0.0, free], [electrodes, 2 * electrodes])
    solver.addRows(3 * electrodes, np.zeros(3 * electrodes), row_upper, 0, [], [], np.zeros(0))
    counts = [1, 1, 1 + electrodes, 2 * rows]
    cost, lower, upper = (np.repeat(values, counts) for values in ([0, 0, 0, 1], [-1, 0, -free, 0], [1, free, free, 1]))
    solver.addCols(sum(counts), cost, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    return solver


def by_highs(lattice: Lattice) -> Iterator[Solved]:
    """In the dual programme a new epsilon changes two costs and a new alpha one bound, so each cell starts warm."""
    solver = dual_programme(lattice.focus, lattice.nuisance)
    for row, penalty in enumerate(lattice.penalties):
        for column, dead_zone in list(enumerate(lattice.dead_zones))[:: (-1) ** row]:
            start = time.perf_counter()
            solver.changeColCost(0, WANTED / dead_zone)
            solver.changeColCost(1, DOSE / dead_zone)
            solver.changeColBounds(1, penalty, highspy.kHighsInf)
            solver.run()
            seconds = time.perf_counter() - start
            assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal, solver.getModelStatus()
            yield row, column, dead_zone * np.array(solver.getSolution().row_dual[: len(lattice.focus)]), seconds


def by_clarabel(lattice: Lattice) -> Iterator[Solved]:
    """The unknowns are the currents, their sizes, the misfit less the wanted density, the rows' sizes and their norm.

    Fields are in units of the dead zone, and currents in units that make the lead field's entries about one.
    """
    row, column = (int(np.abs(lattice.levels_db - level).argmin()) for level in TIMED_CELL_DB)
    dead_zone, entry = lattice.dead_zones[column], np.sqrt(np.mean(lattice.nuisance**2))
    focus, nuisance = lattice.focus[None] / entry, sparse.csc_array(lattice.nuisance / entry)
    rows, electrodes = nuisance.shape
    each, sizes, total, one = sparse.identity(electrodes), sparse.identity(rows), np.ones((1, electrodes)), np.eye(1)
    constraints = [
        ([total, None, None, None, None], [0.0]),
        ([each, -each, None, None, None], np.zeros(electrodes)),
        ([-each, -each, None, None, None], np.zeros(electrodes)),
        ([None, total, None, None, None], [DOSE * entry / dead_zone]),
        ([focus, None, -one, None, None], [2 * WANTED / dead_zone]),
        ([-focus, None, -one, None, None], [0.0]),
        ([nuisance, None, None, -sizes, None], np.zeros(rows)),
        ([-nuisance, None, None, -sizes, None], np.zeros(rows)),
        ([None, None, None, -sizes, None], -np.ones(rows)),
        ([None, None, None, None, -one], [0.0]),
        ([None, None, None, -sizes, None], np.zeros(rows)),
    ]
    matrix = sparse.csc_matrix(sparse.block_array([blocks for blocks, _ in constraints]))
    levels = np.concatenate([np.asarray(level) for _, level in constraints])
    cost = np.repeat([0, lattice.penalties[row] / entry, 1, 0, 1], [electrodes, electrodes, 1, rows, 1])
    linear = len(levels) - rows - 2
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(linear), clarabel.SecondOrderConeT(rows + 1)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    start = time.perf_counter()
    no_quadratic = sparse.csc_matrix((len(cost), len(cost)))
    found = clarabel.DefaultSolver(no_quadratic, cost, matrix, levels, cones, settings).solve()
    yield row, column, np.array(found.x[:electrodes]) * dead_zone / entry, time.perf_counter() - start


def work(lattice: Lattice, method: str, solved: "multiprocessing.SimpleQueue[tuple[float, float]]") -> None:
    peer, norm = (by_highs, 1) if method == "l1l1" else (by_clarabel, 2)
    for row, column, currents, seconds in peer(lattice):
        solved.put((seconds, lattice.shortfall(row, column, currents, norm)))


def main(folder: Path) -> None:
    lattice, context = Lattice(folder), multiprocessing.get_context("fork")
    solved: multiprocessing.SimpleQueue[tuple[float, float]] = context.SimpleQueue()
    peer = context.Process(target=work, args=(lattice, os.environ["METHOD"], solved))
    deadline, cells = time.monotonic() + float(os.environ["SECONDS_ALLOWED"]), []
    peer.start()
    while time.monotonic() < deadline and (peer.is_alive() or not solved.empty()):
        if solved.empty():
            time.sleep(0.05)
        else:
            cells.append(solved.get())
    if peer.exitcode:
        sys.exit("the peer failed")
    peer.kill()
    of, shortfall = len(lattice.penalties) * len(lattice.dead_zones), max((cell[1] for cell in cells), default=0.0)
    print(json.dumps({"seconds": [cell[0] for cell in cells], "of": of, "shortfall": shortfall}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
