"""The paper's benchmarks at default settings: python -m benchmarks.stiffness [--sketch FOLDER]

With a folder that holds the feasibility sketch (`fast_pigp.py` and `cases.py`), the table adds that
sketch's time and its own finite-element solve of the written densities.
"""

import argparse
import importlib
import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from benchmarks.common import run_python, table

# The most compliance allowed, and the paper's.
CASES = {
    "mbb": (1.870, 1.924),
    "cantilever": (0.688, 0.709),
    "uniform": (0.239, 0.243),
    "l_beam": (1.745, 1.759),
    "hollow": (0.525, 0.530),
    "cantilever_3d": (0.078, ""),
}


def sketch_compliance(sketch: Path, name: str, centres: Any, density: Any) -> float:
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(sketch))
    cases = importlib.import_module("cases")
    case = cases.case(name)
    dense = np.zeros(case.inside.shape)
    dense[tuple(centres[:, : dense.ndim].astype(int).T)] = density
    return cases.compliance(case, dense)


def rows(folder: Path, sketch: Path | None) -> Iterator[list[Any]]:
    for name, (most, published) in CASES.items():
        _, whole, memory = run_python("-m", "pigp_geo", "solve", f"geometries/{name}.toml", "-o", folder)
        result, mesh = json.loads((folder / "result.json").read_text()), meshio.read(folder / "fields.vtu")
        row = [f"`{name}`", result["compliance"], most, published, f"{result['gray_fraction']:.1%}"]
        row += [result["volume_fraction"], f"{result['solver_seconds']:.1f}", f"{whole:.1f}", f"{memory:.2f}"]
        if sketch:
            centres = mesh.points[mesh.cells[0].data].mean(1)
            other = sketch_compliance(sketch, name, centres, mesh.cell_data["density"][0].ravel())
            printed = run_python("-B", sketch / "fast_pigp.py", name, "--cg", 3, "--lag", 0.003)[0]
            row += [
                f"{result['compliance'] / other - 1:+.2%}",
                f"{result['solver_seconds'] / float(printed.split()[1]):.2f}",
            ]
        yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sketch", type=lambda text: Path(text).resolve())
    sketch = parser.parse_args().sketch
    run_python("-m", "pigp_geo.kernels")
    header = [
        "Case",
        "Compliance",
        "At most",
        "Paper",
        "Gray",
        "Volume",
        "Solver, s",
        "Command, s",
        "Peak GiB",
    ]
    with tempfile.TemporaryDirectory() as folder:
        table(
            header + ["Against the sketch's FEM", "Time over the sketch's"] * bool(sketch),
            rows(Path(folder), sketch),
        )


if __name__ == "__main__":
    main()
