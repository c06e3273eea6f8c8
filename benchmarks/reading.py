"""Time to read and rasterise each geometry, and how time and memory grow with the count of triangles.

python -m benchmarks.reading [FOLDER ...]

The folders default to geometries/. Exits 1 if a target is missed.
"""

import argparse
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import meshio
import numpy as np
from manifold3d import Manifold

from benchmarks.random_problems import solid_domain
from pigp_geo.errors import InputError
from pigp_geo.geometry import read_domain
from pigp_geo.problem import Problem
from pigp_geo.raster import Model, rasterise

MOST_SECONDS = 10.0
MOST_GROWTH = 12.0  # in time and in memory, for ten times the triangles
SEGMENTS = (200, 632)  # round a sphere, which then has half their square in triangles
NOT_GEOMETRY = {".toml", ".json", ".tsv", ".txt", ".md", ".png"}


def read_and_rasterise(path: Path) -> Model:
    """With the whole boundary held under self-weight, which suits any part."""
    domain = read_domain(path)
    world = domain.frame.to_world(domain.vertices)
    problem = Problem.from_dict(
        {
            "geometry": domain,
            "volume_fraction": 0.4,
            "material": {"density": 1.0},
            "gravity": domain.frame.axes[0].tolist(),
            "support": [{"on": {"box": [world.min(0).tolist(), world.max(0).tolist()]}}],
        }
    )
    return rasterise(problem, domain)


def time_files(folders: list[Path]) -> bool:
    print("| File | Cells | Seconds |\n| --- | --- | --- |")
    slowest = 0.0
    for path in sorted(path for folder in folders for path in folder.iterdir()):
        if not path.is_file() or path.suffix.lower() in NOT_GEOMETRY:
            continue
        start = time.perf_counter()
        try:
            cells = f"{len(read_and_rasterise(path).cells):,}"
        except InputError:
            cells = "refused"
        seconds = time.perf_counter() - start
        slowest = max(slowest, seconds)
        print(f"| {path.name} | {cells} | {seconds:.2f} |", flush=True)
    return slowest < MOST_SECONDS


def time_growth(folder: Path) -> bool:
    print("\n| Triangles | Seconds | Peak MiB |\n| --- | --- | --- |")
    figures = []
    for segments in SEGMENTS:
        sphere, path = solid_domain(Manifold.sphere(10, segments)), folder / f"sphere_{segments}.stl"
        meshio.write(path, meshio.Mesh(sphere.vertices, [("triangle", sphere.facets)]), binary=True)
        tracemalloc.start()
        read_and_rasterise(path)
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        start = time.perf_counter()
        read_and_rasterise(path)
        figures.append((len(sphere.facets), time.perf_counter() - start, peak))
        print("| {:,} | {:.2f} | {:.0f} |".format(*figures[-1]), flush=True)
    triangles, seconds, memory = np.divide(figures[1], figures[0])
    print(
        f"\n{triangles:.1f} times the triangles: {seconds:.1f} times the time, {memory:.1f} times the memory"
    )
    return bool(max(seconds, memory) <= MOST_GROWTH)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", nargs="*", type=Path, default=[Path(__file__).parents[1] / "geometries"])
    quick = time_files(parser.parse_args().folders)
    with tempfile.TemporaryDirectory() as folder:
        linear = time_growth(Path(folder))
    return 0 if quick and linear else 1


if __name__ == "__main__":
    sys.exit(main())
