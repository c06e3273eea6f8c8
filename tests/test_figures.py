"""One set of figures and one verdict, wherever they are shown."""

import csv
import html
import io
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import pigp_geo as pg
from pigp_geo import shape
from pigp_geo.checks.verdict import verdict
from pigp_geo.cli import main
from pigp_geo.pipeline import judging
from pigp_geo.storage import names
from pigp_geo.studio.result_view import checked_view, is_checked, result_view
from pigp_geo.sweep.overview import brief_rows, table
from pigp_geo.sweep.plan import plan_runs
from pigp_geo.sweep.study import stored_outcome
from pigp_geo.views.figures import checked_rows, number
from pigp_geo.views.picture import caption
from tests.boxes import cantilever
from tests.handmade import truss

FAULTS = Path(__file__).with_name("faults") / "figures"
SHARED = {
    "Largest displacement": ("max_displacement", 4),
    "Largest judged stress": ("max_von_mises_judged", 4),
    "Safety factor": ("safety_factor", 3),
}


@pytest.fixture(scope="module")
def plate():
    return pg.Problem.from_file(FAULTS / "thick.toml")


@pytest.fixture(scope="module")
def overloaded(plate, tmp_path_factory):
    """With no limit, and four times the load that the plate was drawn for."""
    folder = tmp_path_factory.mktemp("overloaded")
    pg.solve(plate.with_changes({"load.0.traction": [0, -40]})).save(folder)
    return folder


def stored(folder):
    return json.loads((folder / names.RESULT).read_text())


def assert_all_agree(folder, level):
    """result.json, the model, the report, the picture's caption and the studio. Returns the shared rows."""
    result, design, view = stored(folder), pg.load(folder), result_view(folder)
    page = html.unescape((folder / names.REPORT).read_text())
    reported, figures = dict(re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", page)), result["verify"]
    assert reported == dict(view["figures"])
    for name, (key, digits) in SHARED.items():
        assert number(figures[key], digits) in reported[name].replace(",", " ").split()
        assert reported[name] in caption(design)[1]
    assert f"<span>{number(figures['max_von_mises_judged'])} MPa" in page  # the colour bar's top
    assert result["safety_factor"] == figures["safety_factor"] and result["safety_factor_from"] == "verify"
    assert all(text in result["warnings"] and text in page for text in figures["warnings"])
    assert result["verdict"] == view["verdict"] and result["verdict"]["level"] == level
    assert f'class="badge {level}">{result["verdict"]["text"]}<' in page
    return [reported[name] for name in SHARED]


def test_a_part_that_holds_its_limit_but_yields_says_so_everywhere(tmp_path, capsys):
    assert main(["solve", str(FAULTS / "yields.toml"), "-o", str(tmp_path)]) == 0
    printed, result = capsys.readouterr().out, stored(tmp_path)
    assert all(text in printed for text in assert_all_agree(tmp_path, "doubtful"))
    assert result["safety_factor"] < 1 and any("would yield" in text for text in result["warnings"])
    assert "passed the audit, but would yield" in printed and result["audit"]["passed"]


def test_a_yield_strength_alone_gets_the_part_verified(overloaded):
    assert_all_agree(overloaded, "doubtful")
    result, design = stored(overloaded), pg.load(overloaded)
    assert result["max_von_mises"] == design.von_mises[:, design.cell_density > 0.5].max()  # as released
    assert "stress on the grid" not in (overloaded / names.REPORT).read_text()
    assert result["verify"]["frequencies"] and "would yield" in result["verdict"]["text"]


def test_a_later_check_renews_every_file(overloaded, tmp_path):
    folder = Path(shutil.copytree(overloaded, tmp_path / "out"))
    before = stored(folder)
    (folder / names.PICTURE).write_bytes(b"old")
    assert main(["verify", str(folder), "--static", "--upsample", "1"]) == 0
    rows, after = assert_all_agree(folder, "doubtful"), stored(folder)
    assert after["safety_factor"] == json.loads((folder / "verify.json").read_text())["safety_factor"]
    assert after["safety_factor"] != before["safety_factor"]
    assert (folder / names.PICTURE).read_bytes() != b"old"
    assert after["verify"]["buckling_factor"] == before["verify"]["buckling_factor"]
    assert sum("would yield" in text for text in after["warnings"]) == 1
    assert is_checked(folder) and set(rows) <= set(dict(checked_view(folder)["figures"]).values())
    pg.load(overloaded).save(folder)  # the same design, with the first check's figures
    assert not (folder / "verify.json").exists()


def test_a_later_check_that_breaks_a_limit_fails_the_design(overloaded, tmp_path):
    design = pg.load(overloaded)
    limit = 0.9 * design.result["verify"]["max_displacement"]
    design.problem = design.problem.with_changes({"max_displacement": limit})
    design.result["limits"] = [{"name": "max_displacement", "limit": limit, "value": limit, "holds": True}]
    design.save(tmp_path)
    assert main(["verify", str(tmp_path), "--static"]) == 0
    assert_all_agree(tmp_path, "failed")
    assert not stored(tmp_path)["limits"][0]["holds"]


def test_a_sweep_gives_the_same_figures_and_verdict(plate, overloaded, tmp_path):
    (run,) = plan_runs(plate, {"load.0.traction": [[0, -40]]})
    shutil.copytree(overloaded, tmp_path / run.name)
    outcome, result = stored_outcome(run, tmp_path), stored(overloaded)
    (row,) = csv.DictReader(io.StringIO(table([outcome]).decode("utf-8-sig")))
    assert (row["status"], row["verdict"]) == ("ok", result["verdict"]["text"])
    brief = dict(zip(*brief_rows([outcome])))
    assert number(result["verify"]["max_von_mises_judged"]) in brief["stress"] and "yield" in brief["status"]
    for key in ("max_displacement", "max_von_mises_judged"):
        assert float(row[f"verify.{key}"]) == pytest.approx(result["verify"][key])


def test_without_the_check_the_grids_figures_are_labelled(tmp_path, capsys):
    assert main(["solve", str(FAULTS / "thick.toml"), "-o", str(tmp_path), "--no-verify"]) == 0
    lines = [line for line in capsys.readouterr().out.splitlines() if re.match("  (Largest|Safety)", line)]
    assert len(lines) == 3 and all("on the grid" in line for line in lines)
    assert "verify" not in stored(tmp_path) and stored(tmp_path)["safety_factor_from"] == "grid"
    page = (tmp_path / names.REPORT).read_text()
    assert "<span>von Mises stress on the grid</span>" in page and "but is not verified" in page


def test_a_check_that_cannot_run_is_a_warning(plate, monkeypatch):
    def refuse(*given, **options):
        raise pg.AuditError("No mesh.")

    monkeypatch.setattr("pigp_geo.checks.verify.verify", refuse)
    result = pg.analyze(plate).result
    assert result["audit"]["passed"] and result["verdict"]["level"] == "doubtful"
    assert f"{judging.NOT_VERIFIED} No mesh." in result["warnings"]


def test_a_large_solid_gets_only_the_static_check(plate, monkeypatch):
    asked, design = [], truss(3, material={"yield_strength": 1})
    monkeypatch.setattr("pigp_geo.checks.verify.verify", lambda *_, **options: asked.append(options))
    for cells in (10**9, 10):
        monkeypatch.setattr(judging, "CHEAP_CELLS", cells)
        judging.check_strength(design, print)
    assert [(each["modes"], each["buckling"]) for each in asked] == [(True, True), (False, False)]
    rows = dict(checked_rows(replace(design, problem=plate), {"max_displacement": 1.0}))
    assert rows["Not checked"].startswith("buckling and frequencies")


@pytest.mark.parametrize(
    ("figures", "sideways", "doubt"),
    [
        ({}, None, ""),
        ({"safety_factor": 0.9}, None, "would yield"),
        ({"safety_factor": 1.02, "stress_error": 0.03}, None, "may yield"),
        ({"buckling_factor": 0.5, "notch": [1, 2, 0]}, None, "would buckle and has a notch"),
        ({"sideways": {"buckling_factor": 0.5}}, None, "would buckle sideways"),
        ({"sideways": {"buckling_factor": 0.5}}, "guided", ""),
    ],
)
def test_the_verdict(plate, figures, sideways, doubt):
    result = {"audit": {"passed": True}, "verify": {"safety_factor": 2, "buckling_factor": 9} | figures}
    found = verdict(plate.with_changes({"sideways": sideways}), result)
    assert (found.text.partition(", but ")[2], found.level) == (doubt, "doubtful" if doubt else "passed")


def test_errors_and_notches_stand_beside_the_figures(overloaded):
    design, figures = (
        pg.load(overloaded),
        {"max_displacement": 2, "max_von_mises_judged": 94, "safety_factor": 2.5},
    )
    rows = dict(checked_rows(design, figures | {"stress_error": 0.0121, "displacement_error": 0.002}))
    assert [rows[name] for name in SHARED] == ["2 mm ± 0.2 %", "94 MPa ± 1.3 %", "2.5 ± 1.3 %"]
    rows = dict(checked_rows(design, figures | {"notch": [1, 2, 0]}))
    assert [rows[name] for name in SHARED] == [
        "2 mm",
        "at least 94 MPa, at a notch",
        "at most 2.5, at a notch",
    ]


def test_a_part_that_falls_apart_fails_the_audit():
    design = truss(2)
    design.trained.cell_level[14:16] = 0  # a cut through both bars, which the cells know nothing of
    judging.audit_pieces(design)
    assert not design.result["audit"]["passed"]
    assert "pieces, where the design has 1" in design.result["audit"]["failures"][0]


def test_solve_audits_the_part_that_saving_then_writes(tmp_path, monkeypatch):
    built, build = [], shape.build_part

    def in_two(design):
        built.append(replace(build(design), pieces=2))
        return built[-1]

    monkeypatch.setattr(shape, "build_part", in_two)
    with pytest.raises(pg.AuditError, match="falls into 2 pieces") as caught:
        pg.solve(cantilever(24, 12))
    caught.value.design.save(tmp_path)
    assert len(built) == 1 and stored(tmp_path)["verdict"]["level"] == "failed"


def test_only_the_network_alone_has_an_error_against_fem(tmp_path):
    for effort, epochs, is_shown in (("draft", None, False), ("paper", 20, True)):
        problem = cantilever(16, 8, **{"solver.effort": effort, "solver.epochs": epochs})
        pg.analyze(problem, check=False).save(tmp_path)
        assert ("FEM" in re.sub('"data:.*?"', "", (tmp_path / names.REPORT).read_text())) == is_shown
