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
JET_MILLION = 0.785  # the cell size


def rows(sizes: list[float], folder: Path) -> Iterator[list[Any]]:
    for size in sizes:
        seconds, memory, result = solve(with_cell_size("cantilever_3d", size, folder), ROOT)
        cells = result["cells"]
        figures = result["compliance"], seconds, result["solver_seconds"], memory
        yield [f"{cells:,}", *figures, 1e6 * seconds / cells, round(memory * 2**30 / cells)]


def under_stress(folder: Path) -> list[Any]:
    """`jet_bracket`, beside its stiffest design of equal volume. A part that does not hold ends the run."""
    seconds, memory, result = solve(problem := with_cell_size("jet_bracket", JET_MILLION, folder), ROOT)
    volume = result["volume_fraction"]
    problem.write_text(re.sub("min_safety_factor = .*", f"volume_fraction = {volume}", problem.read_text()))
    plain = run_python("-m", "pigp_geo", "solve", problem, "-o", folder / "plain", "--no-verify")[1]
    return [f"{result['cells']:,}", volume, result["safety_factor"], seconds, seconds / plain, memory]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--huge", action="store_true", help="also ten million cells")
    parser.add_argument(
        "--stress", action="store_true", help="jet_bracket at a million cells, in their place"
    )
    args = parser.parse_args()
    run_python("-m", "pigp_geo.kernels")
    columns = ["Whole command, s", "Solver, s", "Peak GiB", "µs a cell", "Bytes a cell"]
    with tempfile.TemporaryDirectory() as folder:
        if args.stress:
            header = ["Cells", "Volume", "Safety factor", columns[0], "Plain solves", "Peak GiB"]
            table(header, [under_stress(Path(folder))])
        else:
            table(["Cells", "Compliance", *columns], rows(SIZES + [HUGE] * args.huge, Path(folder)))


if __name__ == "__main__":
    main()
