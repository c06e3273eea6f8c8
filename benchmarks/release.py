"""Whole commands beside those of an earlier commit: python -m benchmarks.release [CASE ...] [--commit REV]"""

import argparse
import json
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.common import ROOT, checked_out, run_python, table

# The problem, its cell size, and how many timings the best is taken of.
CASES = {
    "mbb": ("mbb", 1.0, 5),
    "cantilever_3d": ("cantilever_3d", 1.0, 3),
    "million": ("cantilever_3d", 1 / 3, 1),
}


def with_cell_size(name: str, size: float, folder: Path) -> Path:
    """A copy of a shipped problem in `folder`."""
    lines = (ROOT / f"geometries/{name}.toml").read_text().splitlines()
    shutil.copy(ROOT / f"geometries/{name}.geo", folder)
    kept = [line for line in lines if not line.startswith("cell_size")]
    (folder / "problem.toml").write_text("\n".join([f"cell_size = {size!r}", *kept]))
    return folder / "problem.toml"


def solve(problem: Path, tree: Path) -> tuple[float, float, dict[str, Any]]:
    """Seconds, peak GiB and the result of the command, as the source `tree` has it."""
    out = problem.with_name("out")
    shutil.rmtree(out, ignore_errors=True)
    _, seconds, memory = run_python("-m", "pigp_geo", "solve", problem, "-o", out, folder=tree)
    return seconds, memory, json.loads((out / "result.json").read_text())


def rows(names: list[str], earlier: Path) -> Iterator[list[Any]]:
    for name, size, timings in (CASES[name] for name in names):
        problem = with_cell_size(name, size, earlier.parent)
        runs = [[solve(problem, tree) for tree in (ROOT, earlier)] for _ in range(timings)]
        now, then = (min(kind, key=lambda run: run[0]) for kind in zip(*runs))
        yield [
            f"`{name}`",
            f"{now[2]['cells']:,}",
            *(now[0], then[0], now[0] / then[0]),
            *(now[1], then[1]),
            *(now[2]["compliance"], then[2]["compliance"]),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=", ".join(CASES))
    parser.add_argument("--commit", default="89fe04c")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        earlier = checked_out(args.commit, Path(name) / "earlier")
        for tree in (ROOT, earlier):
            run_python("-m", "pigp_geo.kernels", folder=tree)
        columns = ["Seconds", "Earlier", "Ratio", "Peak GiB", "Earlier", "Compliance", "Earlier"]
        table(["Case", "Cells", *columns], rows(args.cases or list(CASES), earlier))


if __name__ == "__main__":
    main()
