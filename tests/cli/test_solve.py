"""`solve` and `analyze`, from the problem file to the exit status."""

import errno
import json
import os
import shlex

import pytest

import pigp_geo as pg
from pigp_geo import api
from pigp_geo.cli import main
from pigp_geo.storage import names
from tests.handmade import truss


def test_solve_writes_a_result_that_outlives_its_geometry(beam, capsys):
    side = '[[load]]\non = { point = [48, 12] }\nforce = [1, 0]\ncase = "[red]side"\n'
    material = "[material]\ndensity = 2.0\nyield_strength = 5.0\n"
    beam.write_text("min_member_size = 2.5\n" + beam.read_text() + side + material)
    folder = beam.parent / "my out"
    assert (
        main(["solve", str(beam), "-o", str(folder), "--effort", "DRAFT", "--device", "CPU", "--seed", "3"])
        == 0
    )
    assert {path.name for path in folder.iterdir()} == set(names.RESULT_FILES)
    result, printed = json.loads((folder / names.RESULT).read_text()), capsys.readouterr().out
    assert (result["seed"], result["effort"], result["format"]) == (3, "draft", 1)
    assert result["mass"] == pytest.approx(2 * 0.5 * 48 * 24, rel=0.01)
    words = [
        "Cell size",
        "Member size",
        "Mass",
        "Safety factor",
        "[red]side",
        " left",
        str(folder / names.PICTURE),
    ]
    assert all(word in printed for word in [*words, f"{result['compliance']:.4g}"]) and "\x1b" not in printed
    (beam.parent / "beam.geo").unlink()
    assert pg.load(folder).compliance == result["compliance"]


@pytest.mark.parametrize("suffix", ["step", "inp"])
def test_solve_exports_what_export_would_and_the_next_design_removes_it(beam, capsys, suffix):
    beam.write_text(beam.read_text() + "[material]\nyield_strength = 5.0\n")
    folder, later = beam.parent / "out", beam.parent / "later"
    assert main(["solve", str(beam), "-o", str(folder), "--export", suffix.upper(), "dxf"]) == 0
    assert f"Wrote {folder / 'design.dxf'}" in capsys.readouterr().out and "verify" in pg.load(folder).result
    assert main(["export", str(folder), "--format", suffix, "-o", str(later)]) == 0
    early, late = ((each / f"design.{suffix}").read_text().splitlines() for each in (folder, later))
    assert [line for line in set(early) ^ set(late) if not line.startswith("FILE_NAME")] == []
    assert main(["solve", str(beam), "-o", str(folder), "--seed", "1"]) == 0
    assert {path.name for path in folder.glob("design.*")} == {names.SURFACE, names.PICTURE}


def test_an_unknown_format_is_refused_at_once_and_a_failed_export_costs_no_result(beam, monkeypatch, capsys):
    def refuse(source, path):
        raise pg.InputError("no room for it")

    folder = beam.parent / "out"
    assert main(["solve", str(beam), "-o", str(folder), "--export", "stpe"]) == 2
    assert "did you mean 'step'" in capsys.readouterr().err and not folder.exists()
    monkeypatch.setattr("pigp_geo.formats.svg.write", refuse)
    assert main(["solve", str(beam), "-o", str(folder), "--export", "step", "svg"]) == 2
    assert "no room for it" in capsys.readouterr().err
    assert {path.name for path in folder.iterdir()} == set(names.RESULT_FILES)


def test_a_flat_format_is_refused_for_a_solid_before_any_training(beam, capsys):
    beam.with_suffix(".geo").write_text('SetFactory("OpenCASCADE");\nBox(1) = {0, 0, 0, 48, 24, 4};\n')
    assert main(["solve", str(beam), "-o", str(beam.parent / "out"), "--export", "dxf"]) == 2
    assert "dxf holds a flat outline" in capsys.readouterr().err and not (beam.parent / "out").exists()


def test_analyze_needs_no_volume_and_matches_beam_theory(beam, capsys):
    beam.write_text(beam.read_text().replace("volume_fraction = 0.5\n", ""))
    assert main(["analyze", str(beam), "-o", str(beam.parent / "out")]) == 0
    bending, shear = 48**3 / (3 * 24**3 / 12), 1.2 * 48 * 2.6 / 24
    assert pg.load(beam.parent / "out").compliance == pytest.approx(bending + shear, rel=0.07)
    assert "FEM" not in capsys.readouterr().out  # finite elements carried it, so they are no judge


def test_an_analysis_by_the_network_alone_is_compared_with_fem(beam, capsys):
    beam.write_text(beam.read_text().replace('effort = "draft"', 'effort = "paper"\nepochs = 20'))
    assert main(["analyze", str(beam), "-o", str(beam.parent / "out")]) == 3  # too few epochs for the audit
    assert "Displacement error against FEM" in (beam.parent / "out" / names.REPORT).read_text()
    assert "Compliance by FEM" in capsys.readouterr().out


def test_a_bad_output_folder_is_refused_before_training(beam, monkeypatch, capsys):
    monkeypatch.setattr(api, "solve", lambda *given, **options: pytest.fail("training began"))
    assert main(["solve", str(beam), "-o", str(beam / "out")]) == 2
    assert f"{beam / 'out'}: the output folder cannot be written" in capsys.readouterr().err


def test_a_refused_problem_leaves_no_folder(beam, capsys):
    beam.write_text(beam.read_text().replace("[48, 12]", "[480, 12]"))
    assert main(["solve", str(beam), "-o", str(beam.parent / "new" / "out")]) == 2
    assert "outside" in capsys.readouterr().err and not (beam.parent / "new").exists()


def test_a_failed_audit_exits_3_and_keeps_the_files(beam, monkeypatch, capsys):
    def failing(problem, **options):
        design = truss(2)
        design.result["audit"] = {"passed": False, "failures": ["Raise volume_fraction."]}
        raise pg.AuditError("Raise volume_fraction.", design)

    monkeypatch.setattr(api, "solve", failing)
    assert main(["solve", str(beam), "-o", str(beam.parent / "out")]) == 3
    printed = capsys.readouterr()
    assert "FAILED" in printed.out and "Raise volume_fraction." in printed.err
    assert {path.name for path in (beam.parent / "out").iterdir()} == set(names.RESULT_FILES)


def test_ctrl_c_prints_the_command_that_ends_the_same_run(beam, monkeypatch, capsys):
    def interrupt(self, epoch, *figures):
        if epoch >= 20:
            raise KeyboardInterrupt

    folder = beam.parent / "it's $out"
    with monkeypatch.context() as patch:
        patch.setattr("pigp_geo.cli.terminal.Progress.__call__", interrupt)
        assert main(["solve", str(beam), "-o", str(folder), "--seed", "5"]) == 130
    assert [path.name for path in folder.iterdir()] == [names.CHECKPOINT]
    command = shlex.split(capsys.readouterr().err.splitlines()[-1])
    assert command[-1] == "--resume" and main(command[1:]) == 0
    assert not (folder / names.CHECKPOINT).exists()
    assert pg.load(folder).compliance == pg.solve(beam, seed=5).compliance


def test_a_full_disk_is_named_and_the_checkpoint_kept(beam, monkeypatch, capsys):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    def trained(problem, checkpoint, **options):
        checkpoint.write_bytes(b"state")
        monkeypatch.setattr(os, "fsync", full)
        return truss(2)

    monkeypatch.setattr(api, "solve", trained)
    assert main(["solve", str(beam), "-o", str(beam.parent / "out")]) == 2
    message = capsys.readouterr().err
    assert "the disk is full" in message and "--resume" in message
    assert [path.name for path in (beam.parent / "out").iterdir()] == [names.CHECKPOINT]
