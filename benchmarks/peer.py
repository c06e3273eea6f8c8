"""pigp-geo against pyMOTO, one after the other: python -m benchmarks.peer [CASE ...] [--python PATH]

pyMOTO and MKL come with `pip install ".[peer]"`; `--python` names another interpreter that has them.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import pigp_geo as pg
from benchmarks.common import ROOT, binarised_compliance, run_python, shipped, table
from pigp_geo.arrays import Bools
from pigp_geo.checks.metrics import binarise
from pigp_geo.grid.model import Model
from pigp_geo.rules.min_member_size import ball, fitting_balls

SOLVE = """
import sys, pigp_geo as pg
problem = pg.Problem.from_file(sys.argv[1])
pg.solve(problem.with_changes({"min_member_size": float(sys.argv[3]) or None})).save(sys.argv[2])
"""


def ours(name: str, folder: Path, member_size: float = 0) -> tuple[Model, float, float, float, float]:
    """The model, solver seconds, binarised compliance, peak memory, and the whole process's seconds."""
    _, whole, memory = run_python("-c", SOLVE, ROOT / "geometries" / f"{name}.toml", folder, member_size)
    design = pg.load(folder)
    return (
        design.model,
        design.result["solver_seconds"],
        binarised_compliance(design.model, design.cell_density),
        memory,
        whole,
    )


def member_size(model: Model, solid: Bools) -> int:
    """The widest ball, in cells and at least 2, whose opening removes under 2 % of the material."""
    size = 2
    while len(np.unique(fitting_balls(model, solid, ball(model, size + 1)))) > 0.98 * solid.sum():
        size += 1
    return size


def compare(name: str, folder: Path, python: str) -> list[list[Any]]:
    model, seconds, stiffness, memory, whole = ours(name, folder)
    assert model.volume and len(model.cells) == np.prod(model.grid.shape), "pyMOTO is given whole boxes only"

    def reversed_axes(nodal: Any) -> Any:
        return np.moveaxis(nodal.reshape(*np.add(model.grid.shape, 1), -1).T, 0, -1)

    given = {"fixed": reversed_axes(model.fixed), "force": reversed_axes(model.forces[0])}
    np.savez(folder / "in.npz", shape=model.grid.shape, fraction=shipped(name).volume_fraction, **given)
    _, their_whole, their_memory = run_python(
        "benchmarks/pymoto_run.py", folder / "in.npz", folder / "out.npz", python=python
    )
    times, densities = (np.load(folder / "out.npz")[key] for key in ("seconds", "densities"))
    final = binarised_compliance(model, densities[-1])
    # Designs of the first iterations are too gray to binarise into a structure.
    early = next(i for i in range(9, len(times)) if binarised_compliance(model, densities[i]) <= 1.01 * final)
    size = member_size(model, binarise(model, densities[-1], model.volume))
    _, sized_seconds, sized_stiffness, sized_memory, _ = ours(name, folder, size)
    early_stiffness = binarised_compliance(model, densities[early])
    return [
        [
            f"`{name}`",
            label,
            f"{mine:.2f}",
            f"{theirs:.1f}",
            f"{theirs / mine:.1f}",
            *stiff,
            f"{gib:.2f}",
            f"{their_memory:.2f}",
        ]
        for label, mine, theirs, stiff, gib in [
            ("whole command", whole, their_whole, (stiffness, final), memory),
            ("100 iterations", seconds, times[-1], (stiffness, final), memory),
            (f"member size {size}", sized_seconds, times[-1], (sized_stiffness, final), sized_memory),
            (f"{early + 1} iterations", seconds, times[early], (stiffness, early_stiffness), memory),
        ]
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["mbb", "cantilever", "cantilever_3d"])
    parser.add_argument("--python", default=sys.executable)
    arguments = parser.parse_args()
    run_python("-m", "pigp_geo.kernels")
    header = ["Case", "Comparison", "Ours, s", "pyMOTO, s", "Times as fast", "Our compliance", "pyMOTO's"]
    with tempfile.TemporaryDirectory() as folder:
        rows = (row for name in arguments.cases for row in compare(name, Path(folder), arguments.python))
        table([*header, "Our GiB", "pyMOTO's GiB"], rows)


if __name__ == "__main__":
    main()
