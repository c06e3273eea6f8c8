"""`cantilever_3d` at three sizes, from the command to the last file: python -m benchmarks.scaling"""

import json
import shutil
import tempfile
from pathlib import Path

from benchmarks.common import ROOT, run_python, table

SIZES = (10 / 14, 1.0, 1 / 3)  # the first is the one that the others are measured against


def main() -> None:
    run_python("-m", "pigp_geo.kernels")
    rows, text = [], (ROOT / "geometries/cantilever_3d.toml").read_text()
    kept = [line for line in text.splitlines() if not line.startswith("cell_size")]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(ROOT / "geometries/cantilever_3d.geo", folder)
        for size in SIZES:
            (folder / "problem.toml").write_text("\n".join([f"cell_size = {size!r}", *kept]))
            _, seconds, memory = run_python(
                "-m", "pigp_geo", "solve", folder / "problem.toml", "-o", folder / "out"
            )
            result = json.loads((folder / "out/result.json").read_text())
            rows.append((result["cells"], result["compliance"], seconds, result["solver_seconds"], memory))
    first = rows[0]
    table(
        [
            "Cells",
            "Compliance",
            "Whole command, s",
            "Solver, s",
            "Peak GiB",
            "Time a cell",
            "Solver time a cell",
        ],
        ([*row, *(row[i] / row[0] / (first[i] / first[0]) for i in (2, 3))] for row in sorted(rows)),
    )


if __name__ == "__main__":
    main()
