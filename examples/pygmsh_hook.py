"""Draw the design space with pygmsh: a plate on two bolts, with a weight hung from a third hole."""

import pygmsh

import pigp_geo as pg

BOLTS, PIN = [(12, 12), (12, 48)], (108, 20)


def around(centre: tuple[int, int]) -> dict:
    return {"sphere": {"center": centre, "radius": 5.1}}


with pygmsh.occ.Geometry() as geometry:
    plate = geometry.add_rectangle([0, 0, 0], 120, 60, corner_radius=8)
    geometry.boolean_difference(plate, [geometry.add_disk(centre, 5) for centre in [*BOLTS, PIN]])
    problem = pg.Problem(
        geometry=geometry,
        volume_fraction=0.35,
        cell_size=1.5,
        material={"young": 70e3, "thickness": 6, "density": 2.7e-6},  # N, mm and kg
        support=[{"on": [around(bolt) for bolt in BOLTS]}],
        load=[{"on": around(PIN), "force": [0, -2000]}],
        solid=[{"on": around(centre), "thickness": 3} for centre in [*BOLTS, PIN]],
    )

design = pg.solve(problem, effort="draft")
design.save("out/pygmsh_hook")
print(f"mass {design.result['mass']:.4f} kg, deflection {design.result['max_displacement']:.3f} mm")
print("The picture is out/pygmsh_hook/design.png")
