"""The whole job, from a problem file to a checked STEP solid, beside an earlier commit.

    python -m benchmarks.job [PROBLEM ...] [--commit REV] [--once] [--out FOLDER] [--epochs]

Today's job is `solve --export step`. The earlier one solves at today's cell size, and then exports. "Again"
is today's from its own result, with loads a tenth larger, over the first one's time; --once leaves it out.
With --epochs it instead times a cell's epoch in each problem, over that in `cantilever_3d`.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

import pigp_geo as pg
from benchmarks.common import ROOT, checked_out, run_python, scaled_loads, shipped, table, write_problem
from pigp_geo.raster import rasterise

SOLVE = """
import sys, pigp_geo as pg
source, folder, size = sys.argv[1:]
pg.solve(pg.Problem.from_file(source).with_changes({"cell_size": float(size)}), check=False).save(folder)
"""


def command(tree: Path, folder: Path, *arguments: object) -> tuple[float, dict[str, Any]]:
    """The seconds of one that leaves a STEP file in `folder`, and the result there, with its `fault`."""
    began, words = time.perf_counter(), [sys.executable, "-m", "pigp_geo", *map(str, arguments)]
    done = subprocess.run(words, cwd=tree, capture_output=True, text=True)
    seconds, result = time.perf_counter() - began, json.loads((folder / "result.json").read_text())
    faults = {
        "fails its audit": not result["audit"]["passed"],
        "no STEP": done.returncode != 0,
        "export warns of the STEP": "warning: The STEP solid" in done.stdout + done.stderr,
    }
    return seconds, result | {"fault": next((text for text in faults if faults[text]), None)}


def job(source: Path, folder: Path, *options: object) -> tuple[float, dict[str, Any]]:
    return command(ROOT, folder, "solve", source, "-o", folder, "--export", "step", *options)


def earlier_job(tree: Path, source: Path, cell_size: float) -> tuple[float, dict[str, Any]]:
    folder = tree.with_name(f"{source.stem}-earlier")
    solving = run_python("-c", SOLVE, source, folder, cell_size, folder=tree)[1]
    exporting, result = command(tree, folder, "export", folder, "--format", "step")
    return solving + exporting, result


def row(source: Path, earlier: Path, once: bool) -> list[Any]:
    now, result = job(source, folder := earlier.with_name(source.stem))
    then, old = earlier_job(earlier, source, result["cell_size"])
    results, again = [result, old], np.nan
    if not once:
        problem, changed = pg.Problem.from_file(source), Path(f"{folder}-again")
        keys = problem.to_dict() | {"load": scaled_loads(problem, 1.1)}
        seconds, last = job(write_problem(keys, Path(f"{changed}.toml")), changed, "--start", folder)
        results, again = [*results, last], seconds / now
    ratios = then / now, result["volume"] / old["volume"], again
    return [f"`{source.stem}`", now, then, *ratios, ", ".join(each["fault"] or "yes" for each in results)]


def rows(sources: list[Path], earlier: Path, once: bool) -> Iterator[list[Any]]:
    found = []
    for source in sources:
        found.append(row(source, earlier, once))
        yield found[-1]
    if len(found) > 2:
        yield ["Median", *np.median([each[1:-1] for each in found], 0), ""]


def epoch_seconds(problem: pg.Problem) -> float:
    """For a cell, in the median epoch. The run ends with the training."""
    marks, cells = [], len(rasterise(problem, problem.read_domain()).cells)

    def mark(epoch: int, epochs: int, *_: float) -> None:
        marks.append(time.perf_counter())
        if epoch == epochs:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        pg.solve(problem, progress=mark)
    return float(np.median(np.diff(marks))) / cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("problems", nargs="*", type=Path, default=[ROOT / "geometries/jet_bracket.toml"])
    parser.add_argument("--commit", default="670cc80")
    parser.add_argument("--once", action="store_true")
    parser.add_argument("--out", type=Path, help="keep the results there, for the judge")
    parser.add_argument("--epochs", action="store_true")
    args = parser.parse_args()
    sources = [each.resolve() for each in args.problems]
    if args.epochs:
        plain = epoch_seconds(shipped("cantilever_3d"))
        found = ([each.stem, epoch_seconds(pg.Problem.from_file(each)) / plain] for each in sources)
        table(["Problem", "Plain epochs"], found)
        return
    with tempfile.TemporaryDirectory() as name:
        earlier = checked_out(args.commit, (args.out or Path(name)).resolve() / "earlier")
        for tree in (ROOT, earlier):
            run_python("-m", "pigp_geo.kernels", folder=tree)
        ratios = "Times as fast", "Mass over earlier", "Again"
        table(["Problem", "Seconds", "Earlier", *ratios, "Each passes"], rows(sources, earlier, args.once))


if __name__ == "__main__":
    main()
