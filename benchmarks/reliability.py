"""Do the defaults give a sound part? python -m benchmarks.reliability [random] [hard] [units]

`random` solves seeded random problems beside SIMP and draws the ten worst. `hard` runs light, slit and
slender parts over five seeds. `units` rescales, moves and mirrors one part.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

import pigp_geo as pg
from benchmarks.common import binarised_compliance, compliance, contact_sheet, shipped, table
from benchmarks.random_problems import hard_case, random_problem
from benchmarks.stiffness import sketch_compliance
from pigp_geo.geometry.domain import Domain


def random(arguments: argparse.Namespace) -> None:
    runs, first = [], arguments.first
    for dim, count in ((2, arguments.plane), (3, arguments.solid)):
        for seed in range(first, first + count):
            problem = random_problem(seed, dim)
            design = pg.solve(problem, check=False)
            size = {"cell_size": design.model.grid.cell_size, "solver.epochs": 100}
            simp = pg.solve(problem.with_changes(size), method="simp", check=False)
            ours, theirs = (binarised_compliance(d.model, d.cell_density) for d in (design, simp))
            # A second look, apart from the audit, for a design that passed it wrongly.
            pieces = ndimage.label(design.model.dense(design.cell_density > 0.5))[1]
            wrong = pieces > design.result["parts"] or ours > 1.1 * design.compliance
            runs.append((ours / theirs, f"{dim}D seed {seed}", design, wrong))
            print(
                runs[-1][1],
                f"{ours / theirs:.3f}",
                design.result["attempts"],
                design.result["audit"],
                flush=True,
            )

    def summary(dim: int) -> list[Any]:
        chosen = [
            (ratio, design.result, wrong) for ratio, _, design, wrong in runs if design.model.dim == dim
        ]
        ratios, passed = [run[0] for run in chosen], [run for run in chosen if run[1]["audit"]["passed"]]
        counts = (
            len(chosen),
            len(passed),
            sum(run[1]["attempts"] > 1 for run in chosen),
            sum(run[2] for run in passed),
        )
        return [
            f"{dim}D",
            *counts,
            float(np.median(ratios)),
            max(ratios),
            sum(ratio > 1.1 for ratio in ratios),
        ]

    header = ["", "Problems", "Passed", "Retried", "Passed wrongly", "Median over SIMP", "Worst", "Over 1.1"]
    table(header, map(summary, sorted({run[2].model.dim for run in runs})))
    worst = sorted(runs, key=lambda run: -run[0])[:10]
    contact_sheet(
        [(f"{name}: {ratio:.3f}", design) for ratio, name, design, _ in worst], arguments.out / "worst.png"
    )


def hard(arguments: argparse.Namespace) -> None:
    shown = []

    def rows() -> Iterator[list[Any]]:
        for name in ("light", "light_3d", "slit", "slender"):
            designs = [pg.solve(hard_case(name), seed=seed, check=False) for seed in range(5)]
            shown.extend((f"{name}, seed {seed}", design) for seed, design in enumerate(designs))
            model, results = designs[0].model, [design.result for design in designs]
            thinned = compliance(model, np.ones(len(model.cells))) / results[0]["volume_fraction"]
            row = [
                f"`{name}`",
                sum(r["audit"]["passed"] for r in results),
                sum(r["attempts"] > 1 for r in results),
            ]
            row += [max(r["parts"] for r in results), f"{max(r['gray_fraction'] for r in results):.1%}"]
            row += [max(binarised_compliance(model, design.cell_density) for design in designs)]
            row += [
                max(r["binarised_compliance"] or np.inf for r in results),
                thinned if model.dim == 2 else "",
            ]
            if sketch := arguments.sketch:
                errors = [
                    d.compliance / sketch_compliance(sketch, name, model.cells, d.cell_density) - 1
                    for d in designs
                ]
                row += [f"{np.abs(errors).max():.3%}"]
            yield row

    header = [
        "Case",
        "Passed of 5",
        "Retried",
        "Most parts",
        "Most gray",
        "Worst binarised",
        "Void removed",
        "Thinned plate",
    ]
    table(header + ["Against the sketch's FEM"] * bool(arguments.sketch), rows())
    contact_sheet(shown, arguments.out / "hard.png")


def units(arguments: argparse.Namespace) -> None:
    problem = shipped("hollow")
    domain = problem.geometry
    assert isinstance(domain, Domain)

    def scaled(length: float, young: float, offset: float, mirror: int) -> float:
        def place(points: Any) -> Any:
            return np.multiply(points, [mirror * length, length]) + offset

        moved = Domain(place(domain.vertices), domain.facets[:, ::mirror], domain.frame)
        wall = np.sort(place([[0, 0], [0, 100]]), axis=0).tolist()
        data = {"geometry": moved, "volume_fraction": 0.4, "support": [{"on": {"box": wall}}]}
        data |= {"load": [{"on": {"point": place([150, 0]).tolist()}, "force": [0, -100]}]}
        design = pg.solve(pg.Problem(**data, material={"young": young, "thickness": 5 * length}))
        return design.compliance * young * length

    variants = {
        "mm and MPa": (1, 7e4, 0, 1),
        "m and Pa": (1e-3, 7e10, 0, 1),
        "moved by 1e7 mm": (1, 7e4, 1e7, 1),
        "mirrored": (1, 7e4, 0, -1),
    }
    values = {name: scaled(*variant) for name, variant in variants.items()}
    table(
        ["Variant", "Scaled compliance"],
        ((name, f"{value / values['mm and MPa'] - 1:+.2%}") for name, value in values.items()),
    )


def main() -> None:
    parts = {"random": random, "hard": hard, "units": units}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--plane", type=int, default=100, help="random 2D problems")
    parser.add_argument("--solid", type=int, default=20, help="random 3D problems")
    parser.add_argument("--first", type=int, default=0, help="their first seed")
    parser.add_argument("--sketch", type=Path, help="as in benchmarks.stiffness")
    parser.add_argument("--out", type=Path, default=Path("out/reliability"))
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
