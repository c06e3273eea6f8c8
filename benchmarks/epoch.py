"""Where training's time goes, and this machine's limits: python -m benchmarks.epoch [CASE ...]"""

import cProfile
import pstats
import sys
import time
from collections.abc import Callable

import torch

import pigp_geo as pg
from benchmarks.common import shipped, table

# Each part is the time in these functions and all that they call, within training.
PARTS = {
    "Network and Adam": [("fused.py", "forward"), ("fused.py", "backward"), ("adam.py", "step")],
    "Density and its gradient": [("density.py", "evaluate_density"), ("density.py", "backward")],
    "Element forces and energies": [("elements.py", "force"), ("elements.py", "energy")],
    "Coarse factor": [("equilibrium.py", "refactor")],
    "Coarse solve": [("multigrid.py", "__call__")],
}


def shares(name: str) -> list[str]:
    plain, profile = pg.solve(shipped(name)), cProfile.Profile()
    pg.solve(
        shipped(name),
        progress=lambda epoch, epochs, *_: profile.enable() if epoch < epochs else profile.disable(),
    )
    profile.disable()
    stats = pstats.Stats(profile).stats  # type: ignore[attr-defined]

    def spent(functions: list[tuple[str, str]]) -> float:
        return sum(
            s[3]
            for (file, _, function), s in stats.items()
            if (file.rpartition("/")[2], function) in functions
        )

    whole, parts = (
        spent([("trainer.py", "epoch"), ("diagnostics.py", "measure")]),
        list(map(spent, PARTS.values())),
    )
    a_cell = plain.history["seconds"][-1] / plain.result["epochs"] / plain.result["cells"]
    return [
        f"`{name}`",
        f"{1e6 * a_cell:.2f}",
        *(f"{part / whole:.0%}" for part in [*parts, whole - sum(parts)]),
    ]


def best_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(6):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def main() -> None:
    table(
        ["Case", "µs a cell and epoch", *PARTS, "The rest"],
        map(shares, sys.argv[1:] or ["mbb", "cantilever", "cantilever_3d"]),
    )
    matrix, source, copy = torch.rand(1500, 1500), torch.rand(1 << 26), torch.rand(1 << 26)
    print(f"Dense float32 product: {2 * 1500**3 / best_seconds(lambda: matrix @ matrix) / 1e9:.0f} GFLOP/s")
    print(f"Memory copy: {2 * source.nbytes / best_seconds(lambda: copy.copy_(source)) / 1e9:.0f} GB/s")


if __name__ == "__main__":
    main()
