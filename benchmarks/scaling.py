"""`cantilever_3d` at several sizes, as a whole command: python -m benchmarks.scaling [--huge | --stress]"""

import argparse
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.common import ROOT, run_python, table
from benchmarks.release import solve, with_cell_size

SIZES, HUGE = [1.0, 10 / 14, 1 / 3], 10 / 66
MAX_STRESS = 0.0136  # what `verify` finds in the stiffest design of the coarsest size


def rows(sizes: list[float], folder: Path) -> Iterator[list[Any]]:
    for size in sizes:
        seconds, memory, result = solve(with_cell_size("cantilever_3d", size, folder), ROOT)
        cells = result["cells"]
        figures = result["compliance"], seconds, result["solver_seconds"], memory
        yield [f"{cells:,}", *figures, 1e6 * seconds / cells, round(memory * 2**30 / cells)]


def under_stress(size: float, folder: Path) -> list[Any]:
    """The lightest part that holds, beside the plain solve. A part that does not hold ends the run."""
    plain = solve(problem := with_cell_size("cantilever_3d", size, folder), ROOT)[0]
    problem.write_text(re.sub("volume_fraction = .*", f"max_stress = {MAX_STRESS}", problem.read_text()))
    seconds, memory, result = solve(problem, ROOT)
    used = result["limits"][0]["value"] / MAX_STRESS
    return [f"{result['cells']:,}", result["volume_fraction"], used, seconds, seconds / plain, memory]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--huge", action="store_true", help="also ten million cells")
    parser.add_argument("--stress", action="store_true", help="a million cells under a limit on stress")
    args = parser.parse_args()
    run_python("-m", "pigp_geo.kernels")
    columns = ["Whole command, s", "Solver, s", "Peak GiB", "µs a cell", "Bytes a cell"]
    with tempfile.TemporaryDirectory() as folder:
        if args.stress:
            header = ["Cells", "Volume", "Share of the limit", columns[0], "Plain solves", "Peak GiB"]
            table(header, [under_stress(SIZES[-1], Path(folder))])
        else:
            table(["Cells", "Compliance", *columns], rows(SIZES + [HUGE] * args.huge, Path(folder)))


if __name__ == "__main__":
    main()
