"""A run by a ladder of grids, made small by lowering the size from which it is used."""

import numpy as np
import pytest

import pigp_geo as pg
from pigp_geo.solver import ladder
from tests.boxes import cantilever, model_of

PROBLEM = cantilever(160, 80, volume_fraction=0.3, **{"solver.effort": "normal"})


@pytest.fixture(autouse=True)
def small_rungs(monkeypatch):
    monkeypatch.setattr(ladder, "FEWEST_CELLS", 2000)


def test_it_trains_fewer_cells_and_is_about_as_stiff(tmp_path):
    design, plain = pg.solve(PROBLEM), pg.solve(PROBLEM.with_changes({"solver.ladder": False}))
    assert design.result["attempts"] == 1 and design.volume_fraction == pytest.approx(0.3, rel=0.005)
    assert design.fem_displacement[0].any(1).mean() < 0.75 < plain.fem_displacement[0].any(1).mean()
    assert design.result["binarised_compliance"] < 1.06 * plain.result["binarised_compliance"]
    assert design.history["volume_fraction"][-1] == pytest.approx(0.3, rel=0.01)
    assert all(len(density) == 160 * 80 for density in design.snapshots.values())
    design.save(tmp_path)
    assert pg.verify(pg.load(tmp_path)).compliance == pytest.approx(design.compliance, rel=0.08)


def test_a_speck_on_the_rung_below_leaves_no_island_that_nothing_holds():
    coarse, fine = (model_of(cantilever(40, 20, cell_size=size)) for size in (2, 1))
    is_bar, is_speck = coarse.cells[:, 1] < 2, (coarse.cells == [10, 7]).all(1)
    near = fine.dense(ladder._near_material(coarse, 1.0 * (is_bar | is_speck), fine))
    assert near[:, :6].all() and not near[4:, 8:].any()


def test_it_resumes_on_its_last_rung(tmp_path):
    def interrupt(epoch, *_):
        if epoch == 200:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pg.solve(PROBLEM, checkpoint=tmp_path / "state", progress=interrupt)
    resumed = pg.solve(PROBLEM, checkpoint=tmp_path / "state", resume=True)
    assert np.array_equal(resumed.cell_density, pg.solve(PROBLEM).cell_density)


def test_it_keeps_a_mirror_and_a_kept_void():
    hole = {"box": [[70, 30], [90, 50]]}
    design = pg.solve(PROBLEM.with_changes({"symmetry": [{"normal": "y", "at": 40}], "void": [{"on": hole}]}))
    dense = design.model.dense(design.cell_density)
    assert design.result["attempts"] == 1 and dense[70:90, 30:50].max() < 0.01
    assert np.abs(dense - dense[:, ::-1]).max() < 1e-3


@pytest.mark.parametrize(
    "changes",
    [
        {"volume_fraction": None, "max_displacement": 15.0},
        {"overhang": {"up": "+y", "angle": 45}, "volume_fraction": 0.45},
    ],
)
def test_it_climbs_under_a_limit_and_under_a_rule_that_looks_through_the_void(changes, monkeypatch):
    monkeypatch.setattr(ladder, "FEWEST_CELLS", 700)
    problem, grids = cantilever(80, 40, **changes), set()

    def progress(*_):
        pass

    progress.watch = lambda model, density: grids.add(model.grid.shape)
    design, plain = (
        pg.solve(problem, progress=progress),
        pg.solve(problem.with_changes({"solver.ladder": False})),
    )
    assert grids == {(40, 20), (80, 40)}
    assert design.volume_fraction * design.compliance < 1.1 * plain.volume_fraction * plain.compliance
