"""Take a design into PyVista: keep the material, measure it, and draw it deformed under its stress."""

from pathlib import Path

import pyvista

import pigp_geo as pg

problem = pg.Problem.from_file(Path(__file__).parent.parent / "geometries" / "cantilever_3d.toml")
design = pg.solve(problem.with_changes({"cell_size": 2.0, "volume_fraction": 0.3}), effort="draft")

grid = design.to_pyvista()
material = grid.threshold(0.5, scalars="density")
print(f"the cells above half density fill {material.volume / grid.volume:.1%} of the space")

scale = 0.05 * grid.length / design.result["max_displacement"]
plotter = pyvista.Plotter(off_screen=True)
plotter.add_mesh(grid.outline(), color="gray")
plotter.add_mesh(material.warp_by_vector("displacement", factor=scale), scalars="von_mises", show_edges=True)
Path("out").mkdir(exist_ok=True)
plotter.screenshot("out/pyvista_stress.png")
plotter.close()
print("The picture is out/pyvista_stress.png")
