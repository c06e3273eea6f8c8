"""Going on from an earlier design, after a small change to a load or a limit."""

import json
from dataclasses import replace

import numpy as np
import pytest

import pigp_geo as pg
from pigp_geo.cli import main
from pigp_geo.pipeline.correction import hold_limits

LIMITED = {"volume_fraction": None, "max_stress": 0.9}


def pulled(force):
    return {"load": [{"on": {"box": [[48, 9], [48, 15]]}, "force": [0, -force]}]}


def test_a_changed_load_is_held_with_no_training_and_a_volume_to_match(beam):
    problem = pg.Problem.from_file(beam).with_changes(LIMITED | pulled(1))
    first, epochs = pg.solve(problem), []
    volume = first.result["volume"]
    for factor in (1.1, 0.85):
        changed = problem.with_changes(pulled(factor))
        again = pg.solve(changed, start=first, progress=lambda *row: epochs.append(row))
        assert again.result["restarted"] and not epochs and first.result["volume"] == volume
        assert 0.88 * 0.9 < again.result["verify"]["max_von_mises_judged"] <= 0.9
        assert 0 < (again.result["volume"] / volume - 1) / (factor - 1) < 1.5


def test_a_stored_result_hands_on_what_its_checks_taught_and_one_with_no_lessons_still_serves(beam):
    problem, folder = pg.Problem.from_file(beam).with_changes(LIMITED | pulled(1)), beam.with_name("out")
    (first := pg.solve(problem)).save(folder)
    stored, changed = pg.load(folder), problem.with_changes(pulled(1.1))
    assert stored.lessons.keys() >= {"centres", "max_stress multiplier", "max_stress weights"}
    assert all(np.array_equal(stored.lessons[name], each) for name, each in first.lessons.items())
    taught, untaught = (
        pg.solve(changed, start=each).result for each in (stored, replace(stored, lessons={}))
    )
    assert taught["restarted"] and untaught["restarted"] and taught["checks"] < untaught["checks"]


def test_the_command_goes_on_from_its_own_folder_with_figures_for_the_new_load(beam, capsys):
    folder = beam.with_name("out")
    assert main(["solve", str(beam), "-o", str(folder)]) == 0
    first = pg.load(folder)
    beam.write_text(beam.read_text().replace("[0, -1]", "[0, -2]"))
    assert main(["solve", str(beam), "-o", str(folder), "--start", str(folder)]) == 0
    assert "from an earlier design" in capsys.readouterr().out
    again = pg.load(folder)
    assert json.loads((folder / "result.json").read_text())["restarted"]
    assert again.compliance == pytest.approx(4 * first.compliance, rel=0.04)
    assert again.volume_fraction == pytest.approx(0.5, abs=0.01)
    assert again.displacement([[48, 12]]) == pytest.approx(
        2 * first.displacement([[48, 12]]), rel=0.04, abs=0.5
    )


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"cell_size": 1.5}, "the cell size has changed"),
        ({"volume_fraction": 0.4}, "the volume changed"),
        ({"load": [{"on": {"point": [48, 0]}, "force": [0, -1]}]}, "the loaded faces or load cases changed"),
    ],
)
def test_a_design_that_does_not_fit_is_not_used_and_the_user_hears_why(beam, changes, reason):
    problem, said = pg.Problem.from_file(beam), []
    again = pg.solve(problem.with_changes(changes), start=pg.solve(problem), notify=said.append)
    assert "restarted" not in again.result and any(reason in line for line in said)


def test_a_stage_that_wrecks_a_part_that_held_is_taken_back_and_a_lesser_miss_is_learnt_from(beam):
    first = pg.solve(pg.Problem.from_file(beam).with_changes(LIMITED | pulled(1)))
    for factor, is_learnt in ((2, True), (20, False)):
        after = iter([replace(first, problem=first.problem.with_changes(pulled(factor))), None])
        given = []

        def correct(check, given=given, after=after):
            given.append(check is not None)
            return next(after)

        assert hold_limits(first, first.problem.goals, correct, print) is first and given == [True, is_learnt]
