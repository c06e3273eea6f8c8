"""What the benchmarks share: shipped problems, child processes with their peak memory, and tables."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import pigp_geo as pg
from pigp_geo.arrays import Floats
from pigp_geo.checks import check, metrics
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.grid.model import Model
from pigp_geo.kernels.backend import choose_backend
from pigp_geo.problem.toml_text import written

ROOT = Path(__file__).resolve().parents[1]
PLANE_CASES = ("mbb", "cantilever", "uniform", "l_beam", "hollow")
LOAD_SIZES = ("force", "bearing", "moment", "traction", "pressure", "gravity")


@cache
def shipped(name: str) -> pg.Problem:
    """A problem of geometries/, with its geometry read once."""
    problem = pg.Problem.from_file(ROOT / "geometries" / f"{name}.toml")
    return problem.with_changes({"geometry": problem.read_domain()})


def scaled_loads(problem: pg.Problem, factor: float) -> list[dict[str, Any]]:
    """Its `load` tables, each so many times as large."""
    return [
        load | {key: (factor * np.array(load[key])).tolist() for key in LOAD_SIZES if key in load}
        for load in problem.to_dict()["load"]
    ]


def write_problem(keys: dict[str, Any], path: Path) -> Path:
    path.write_text("".join(f"{key} = {written(value)}\n" for key, value in keys.items()))
    return path


def compliance(model: Model, density: Floats) -> float:
    backend = choose_backend()
    with backend.running():
        solution = check.solve(model, check.modulus(density), model.forces, Equilibrium(model, backend))
    return float(model.case_weights @ solution.compliance)


def binarised_compliance(model: Model, density: Floats) -> float:
    """After binarising at the allowed volume, with void at the check's small modulus."""
    return compliance(model, 1.0 * metrics.binarise(model, density, model.volume or density @ model.share))


def run_python(
    *arguments: object, python: str = sys.executable, folder: Path = ROOT
) -> tuple[str, float, float]:
    """A child's output, its seconds from start to end, and its peak memory in GiB."""
    began = time.perf_counter()
    with subprocess.Popen(
        [python, *map(str, arguments)], stdout=subprocess.PIPE, text=True, cwd=folder
    ) as child:
        assert child.stdout
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed:\n{output}")
    return output, time.perf_counter() - began, usage.ru_maxrss / 2**20


def checked_out(commit: str, folder: Path) -> Path:
    """`folder`, with the source of that commit."""
    if not folder.exists():
        subprocess.run(["git", "clone", "-q", "--no-checkout", ROOT, folder], check=True)
        subprocess.run(["git", "-C", folder, "checkout", "-q", commit], check=True)
    return folder


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Print a Markdown table row by row, and return it."""

    def show(cells: Sequence[Any]) -> str:
        line = (
            "| "
            + " | ".join(f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
            + " |"
        )
        print(line, flush=True)
        return line

    lines = [show(header), show(["---"] * len(header)), *map(show, rows)]
    print()
    return "\n".join(lines) + "\n"


def contact_sheet(designs: Sequence[tuple[str, pg.Design]], path: Path, columns: int = 5) -> None:
    """The cell densities side by side; a 3D design shows its mean along z."""
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    columns = min(columns, len(designs))
    rows = -(-len(designs) // columns)
    figure = Figure(figsize=(3.2 * columns, 2.3 * rows), layout="constrained")
    for index, (title, design) in enumerate(designs, 1):
        model, axes = design.model, figure.add_subplot(rows, columns, index)
        picture = np.ma.masked_invalid(model.dense(design.cell_density, np.nan))
        picture = picture.mean(2) if model.dim == 3 else picture
        axes.imshow(
            picture.T, origin="lower", cmap=colormaps["gray_r"].with_extremes(bad="#dbe7f3"), vmin=0, vmax=1
        )
        for nodes, colour in ((model.fixed.any(1), "tab:blue"), (model.forces.any((0, 2)), "tab:red")):
            axes.plot(*(model.nodes[nodes, :2] - 0.5).T, ".", color=colour, markersize=2)
        axes.set_title(title, fontsize=9)
        axes.set_axis_off()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
