"""Solve a problem file, save the result, reopen it, and ask the fields between the grid's nodes."""

from pathlib import Path

import pigp_geo as pg

problem = pg.Problem.from_file(Path(__file__).parent.parent / "geometries" / "cantilever.toml")
design = pg.solve(problem.with_changes({"cell_size": 2.0}), effort="draft")
design.save("out/solve_file")

design = pg.load("out/solve_file")
tip = [[160.0, 0.0]]
deflection = design.displacement(tip)[0, 1]
print(f"compliance {design.compliance:.3f}, deflection {deflection:.2f}")
print("density at the load and in the far corner:", design.density([[159.7, 0.3], [159.7, 99.7]]).round(2))
