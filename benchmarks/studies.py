"""The paper's studies: python -m benchmarks.studies [NAME ...] [--seeds N] [--effort paper]

Each writes NAME.md and NAME.png. They use the fast default unless `--effort` says otherwise.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import pigp_geo as pg
from benchmarks.common import PLANE_CASES, binarised_compliance, contact_sheet, shipped, table

Variant = tuple[str, str, dict[str, Any]]  # label, shipped problem, changes
LEARNED = {"solver.coarse_term": False, "solver.cg_steps": 0}
# The deep energy method on the solid part with the paper's recipe, as the paper compares grids and networks.
DEEP_ENERGY = {"solver.effort": "paper", "solver.epochs": 1000, "cell_size": 2}
STUDIES: dict[str, list[Variant]] = {
    "seeds": [
        (f"{name}, {method}", name, {"solver.method": method})
        for name in PLANE_CASES
        for method in ("pigp", "simp")
    ],
    "res": [(f"Res {res}", "mbb", {"solver.res": res}) for res in (18, 24, 30, 36, 42, 48, 54)],
    "grid": [
        (f"{n} cells across", "l_beam", {"cell_size": 100 / n, "feature_size": 100 / 36})
        for n in (50, 100, 200, 300)
    ],
    "curriculum": [
        (f"γ {share}", "cantilever", {"solver.curriculum": share}) for share in (0.1, 0.3, 0.4, 0.5, 0.7)
    ],
    "phi": [(f"φ {phi}", "hollow_ring", {"solver.phi": phi}) for phi in (0.5, 1, 2, 3)],
    "network": [(kind, "uniform", {"solver.network": kind}) for kind in ("pgcan", "mlp")],
    "adaptive": [
        (f"{kind}, {grid} grid", "hollow", DEEP_ENERGY | {"solver.grid": grid, "solver.network": kind})
        for kind, grid in (("pgcan", "fixed"), ("pgcan", "adaptive"), ("mlp", "adaptive"))
    ],
    "3d": [(name, name, {}) for name in ("cantilever_3d", "l_beam_3d", "hollow_3d")],
    "displacement": [
        ("default", "mbb", {}),
        ("no network", "mbb", {"solver.network_displacement": False}),
        ("no coarse term", "mbb", {"solver.coarse_term": False}),
        ("no CG", "mbb", {"solver.cg_steps": 0}),
        ("network alone", "mbb", LEARNED),
        ("coarse term alone", "mbb", {"solver.cg_steps": 0, "solver.network_displacement": False}),
    ],
}
SEEDS = {"seeds": 10, "adaptive": 1, "3d": 1, "network": 1}  # the others take three


def optimised(designs: list[pg.Design]) -> list[Any]:
    def median(key: str) -> float:
        return float(np.median([design.result[key] for design in designs]))

    binarised = float(np.median([binarised_compliance(d.model, d.cell_density) for d in designs]))
    worst = max(design.compliance for design in designs) / median("compliance") - 1
    shares = [f"{median(key):.1%}" for key in ("gray_fraction", "interface_fraction", "displacement_error")]
    passed = f"{sum(design.result['audit']['passed'] for design in designs)} of {len(designs)}"
    return [
        median("compliance"),
        f"{worst:+.1%}",
        binarised,
        *shares,
        median("cg_steps"),
        median("converged_epoch"),
        passed,
    ]


def analysed(designs: list[pg.Design]) -> list[Any]:
    result, history = designs[0].result, designs[0].history
    errors = result["compliance"] / result["fem_compliance"] - 1, result["displacement_error"]
    return [
        *(f"{error:.1%}" for error in errors),
        float(np.nanmedian(history["pde_residual"][-100:])),
        result["converged_epoch"],
    ]


def run(name: str, arguments: argparse.Namespace) -> None:
    shown, analysis = [], name == "adaptive"

    def rows() -> Iterator[list[Any]]:
        for label, case, changes in STUDIES[name]:
            problem = shipped(case).with_changes({"solver.effort": arguments.effort} | changes)
            seeds = range(arguments.seeds or SEEDS.get(name, 3))
            designs = [
                (pg.analyze if analysis else pg.solve)(problem, seed=seed, check=False) for seed in seeds
            ]
            shown.append((label, sorted(designs, key=lambda design: design.compliance)[len(designs) // 2]))
            yield [label, *(analysed if analysis else optimised)(designs)]

    header = [
        "Compliance",
        "Worst seed",
        "Binarised",
        "Gray",
        "Interface",
        "u error",
        "CG steps",
        "Converged at",
        "Passed",
    ]
    header = ["Compliance error", "u error", "PDE residual", "Converged at"] if analysis else header
    (arguments.out / f"{name}.md").write_text(table([name, *header], rows()), encoding="utf-8")
    (histories if analysis else contact_sheet)(shown, arguments.out / f"{name}.png")


def histories(designs: list[tuple[str, pg.Design]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.5), layout="constrained")
    axes = figure.add_subplot(xlabel="epoch", ylabel="work over FEM compliance")
    for label, design in designs:
        axes.plot(
            np.divide(design.history["work"], design.result["fem_compliance"]), label=label, linewidth=0.8
        )
    axes.legend()
    figure.savefig(path, dpi=90)


def features(arguments: argparse.Namespace) -> None:
    """The kept strip and ring, from one training, queried on the training grid and on one twice as fine."""
    from matplotlib.figure import Figure

    figure, rows = Figure(figsize=(10, 5.6), layout="constrained"), []
    for name, pair in zip(("uniform_strip", "hollow_ring"), figure.subplots(2, 2)):
        design = pg.solve(shipped(name), effort=arguments.effort)
        model = design.model
        for factor, axes in zip((1, 2), pair):
            shape = np.multiply(model.grid.shape, factor)
            density = design.density(
                model.grid.position((np.moveaxis(np.indices(shape), 0, -1) + 0.5) / factor)
            )
            kept = np.kron(model.dense(model.solid & (model.share > 0.999)), np.ones((factor, factor))) > 0
            size = " × ".join(map(str, shape))
            rows.append([f"`{name}`", size, design.compliance, f"{(density[kept] > 0.5).mean():.1%}"])
            axes.imshow(density.T, origin="lower", cmap="gray_r", interpolation="nearest")
            axes.set(title=f"{name}, {size}", xticks=[], yticks=[])
    header = ["features", "Points", "Compliance", "Solid in the kept cells"]
    (arguments.out / "features.md").write_text(table(header, rows), encoding="utf-8")
    figure.savefig(arguments.out / "features.png", dpi=110)


def main() -> None:
    names = [*STUDIES, "features"]
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Studies: {', '.join(names)}.")
    parser.add_argument("names", nargs="*", default=names)
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--effort", default="normal")
    parser.add_argument("--out", type=Path, default=Path("out/studies"))
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(names):
        parser.error(f"no such study: {', '.join(unknown)}")
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name in arguments.names:
        if name in STUDIES:
            run(name, arguments)
        else:
            features(arguments)


if __name__ == "__main__":
    main()
