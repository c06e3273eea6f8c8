"""No export outlives its design, and the export of a failed design says so."""

import json
import os
import shutil
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
import trimesh

import pigp_geo as pg
from pigp_geo.cli import main
from pigp_geo.storage import lock, names
from pigp_geo.storage.identity import fingerprint, grid_fingerprint
from pigp_geo.storage.ledger import file_digest, replace_result
from tests.handmade import truss

FAULTS = Path(__file__).with_name("faults") / "figures"
# Runs a command, which stops for a line of input when it has made its files and not yet moved them in.
PAUSED = """
import sys
from pigp_geo.cli import main
from pigp_geo.storage import ledger
locked = ledger.locked
def paused(folder):
    print("PAUSED", flush=True)
    input()
    return locked(folder)
ledger.locked = paused
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("thick")
    (design := pg.solve(FAULTS / "thick.toml", verify=False)).save(folder)
    pg.export(pg.load(folder), folder, ["dxf"])
    return design, folder


@pytest.fixture
def folder(solved, tmp_path):
    return Path(shutil.copytree(solved[1], tmp_path / "out"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def changed(design, **changes):
    return replace(design, problem=design.problem.with_changes(changes))


def test_a_thicker_plate_removes_the_thin_ones_step(folder, capsys):
    assert main(["export", str(folder), "--format", "step"]) == 0
    assert main(["solve", str(FAULTS / "thick10.toml"), "-o", str(folder), "--no-verify"]) == 0
    assert "Removed the earlier design's exports: design.dxf, design.step" in capsys.readouterr().out
    assert trimesh.load(folder / names.SURFACE).extents[2] == pytest.approx(10)
    assert not (folder / "design.step").exists()


@pytest.mark.parametrize("change", ["none", "units", "finish"])
@pytest.mark.parametrize("is_early", [False, True])
def test_an_export_stays_only_with_its_own_design(solved, folder, change, is_early):
    design = solved[0]
    if is_early:  # as the first ledgers were written
        entry = [grid_fingerprint(design), file_digest(folder / "design.dxf")]
        (folder / names.LEDGER).write_text(json.dumps({"design.dxf": entry}))
    other = {"none": design, "units": changed(design, units="cm"), "finish": replace(design, finished=None)}
    assert grid_fingerprint(other[change]) == grid_fingerprint(design)
    other[change].save(folder)
    assert (folder / "design.dxf").exists() == (change == "none")


def test_every_shipped_problem_keeps_its_fingerprint_once_stored(solved, geometries):
    for path in geometries.glob("*.toml"):
        problem = pg.Problem.from_file(path)
        stored = pg.Problem.from_dict(json.loads(json.dumps(problem.to_dict())))
        assert len({fingerprint(replace(solved[0], problem=each)) for each in (problem, stored)}) == 1


@pytest.mark.parametrize("words", [["export", "--format", "stl,svg"], ["verify", "--static"]])
def test_a_solve_that_overtakes_another_process_is_left_whole(folder, words):
    command = [sys.executable, "-c", PAUSED, words[0], str(folder), *words[1:]]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, cwd=Path(pg.__file__).parents[1], **pipes) as process:
        assert "PAUSED\n" in iter(process.stdout.readline, "")
        truss(2).save(folder)
        saved = contents(folder)
        errors = process.communicate("\n")[1]
    assert process.returncode == 2 and "another solve has replaced the design" in errors
    assert contents(folder) == saved and "design.dxf" not in saved


def test_an_export_that_ends_during_a_save_goes_too(folder, monkeypatch):
    old = pg.load(folder)
    monkeypatch.setattr("pigp_geo.pipeline.saving.write_fields", lambda *_: pg.export(old, folder, ["svg"]))
    truss(2).save(folder)
    assert pg.load(folder).result["output"]["removed"] == ["design.dxf", "design.svg"]
    with pytest.raises(pg.InputError, match="another solve has replaced"):
        pg.export(old, folder, ["svg"])


def test_an_export_into_another_designs_folder_says_so(folder):
    pg.export(truss(2), folder, ["svg"], notify=(notes := []).append)
    assert "holds the result of another design" in notes[0]


def test_a_sweeps_run_takes_the_earlier_exports_away(folder):
    replace_result(folder, {names.RESULT: b"{}"})
    assert set(contents(folder)) == {names.RESULT, names.LEDGER}


@pytest.mark.parametrize("platform", [sys.platform, "win32"])
def test_one_writer_at_a_time(tmp_path, monkeypatch, platform):
    monkeypatch.setattr(lock, "sys", SimpleNamespace(platform=platform))
    entered = threading.Event()

    def second():
        with lock.locked(tmp_path):
            entered.set()

    with lock.locked(tmp_path):
        (thread := threading.Thread(target=second)).start()
        assert not entered.wait(0.2)
    thread.join()
    assert entered.is_set() and set(os.listdir(tmp_path)) <= {names.LOCK}


def test_exporting_or_verifying_a_failed_design_says_so(solved, tmp_path, capsys):
    audit = {"passed": False, "failures": ["It snapped."]}
    (design := replace(solved[0], result=solved[0].result | {"audit": audit})).save(tmp_path)
    said = "warning: This design failed the audit. Do not use it. It snapped."
    assert main(["export", str(tmp_path)]) == 0 and said in capsys.readouterr().out
    assert main(["verify", str(tmp_path), "--static", "--json"]) == 0
    printed = capsys.readouterr()
    assert said in printed.err and json.loads(printed.out)["volume"] > 0
    pg.export(design, tmp_path, notify=(exporting := []).append)
    pg.verify(design, modes=False, buckling=False, notify=(verifying := []).append)
    assert exporting[0] == verifying[0] == said
