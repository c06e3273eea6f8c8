"""What Windows and macOS do differently, with their calls faked, and `doctor`."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial import Delaunay

from pigp_geo import InputError, machine
from pigp_geo.checks.verify import halving, linear
from pigp_geo.checks.verify.linear import Preconditioners
from pigp_geo.cli import doctor, main
from pigp_geo.kernels import backend
from pigp_geo.kernels.sparse import from_rows
from pigp_geo.shape.meshing.quadratic import BodyMesh
from pigp_geo.storage import staging
from pigp_geo.sweep import worker

NAMES = ["a.stl", "b.vtu", "c.json"]


def hold(monkeypatch, is_held):
    """Make `os.replace` fail as on Windows, for the targets that `is_held` picks."""
    replace = os.replace

    def windows_replace(source, target):
        if is_held(Path(source), Path(target)):
            error = PermissionError(13, "Access is denied", str(source), None, str(target))
            error.winerror = 5
            raise error
        replace(source, target)

    monkeypatch.setattr(os, "replace", windows_replace)
    monkeypatch.setattr(staging, "HELD_WAITS", (0,))


def write(folder, content):
    staging.write_together(folder, dict.fromkeys(NAMES, content), NAMES)


def test_a_file_open_in_a_viewer_leaves_the_earlier_result_whole(tmp_path, monkeypatch):
    write(tmp_path, b"old")
    hold(monkeypatch, lambda source, target: target.name == "b.vtu")
    with pytest.raises(InputError, match="b.vtu is open in another program.*unchanged"):
        write(tmp_path, b"new")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == dict.fromkeys(NAMES, b"old")


def test_a_rollback_that_fails_says_so_and_keeps_the_earlier_file(tmp_path, monkeypatch):
    write(tmp_path, b"old")
    hold(monkeypatch, lambda source, target: target.name == "c.json" or source.match("earlier/b.vtu"))
    with pytest.raises(InputError, match="b.vtu could not be put back"):
        write(tmp_path, b"new")
    assert (tmp_path / "a.stl").read_bytes() == next(tmp_path.glob("earlier-*/b.vtu")).read_bytes() == b"old"


def test_a_file_that_a_scanner_holds_for_a_moment_is_written(tmp_path, monkeypatch):
    refusals = iter([True])
    hold(monkeypatch, lambda *_: next(refusals, False))
    write(tmp_path, b"new")
    assert (tmp_path / "a.stl").read_bytes() == b"new"


def test_memory_is_guarded_without_posix_calls(monkeypatch):
    before = machine.memory()
    monkeypatch.delattr(os, "sysconf")
    assert 2**28 < machine.memory() == before < 2**50
    monkeypatch.setattr(machine, "memory", lambda: 10**8)
    greedy = [sys.executable, "-c", "import time; held = b'x' * 10**8; time.sleep(600)"]
    assert machine.run_guarded(greedy, 300) != 0


def test_a_time_limit_counts_the_childs_own_work_and_not_its_waiting(monkeypatch):
    assert machine.run_guarded([*machine.PYTHON, "-c", "import time; time.sleep(1.2)"], 0.6) == 0
    with pytest.raises(subprocess.TimeoutExpired):
        machine.run_guarded([*machine.PYTHON, "-c", "while True: pass"], 0.05)
    monkeypatch.setattr(machine, "STALLED_SECONDS", 0.2)
    with pytest.raises(subprocess.TimeoutExpired):
        machine.run_guarded([*machine.PYTHON, "-c", "import time; time.sleep(600)"], 300)


def test_a_read_only_install_with_no_home_gets_a_cache_of_its_own(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    machine.find_a_cache()
    assert not os.environ["NUMBA_CACHE_DIR"]
    monkeypatch.setattr(machine, "_is_writable", lambda folder: False)
    machine.find_a_cache()
    assert Path(os.environ["NUMBA_CACHE_DIR"]).is_dir()


@pytest.mark.parametrize("shape", [(60, 20), (20, 8, 8)])
def test_verify_solves_alike_without_metis(shape, monkeypatch):
    points = np.argwhere(np.ones(shape)) + np.random.default_rng(0).uniform(
        -0.2, 0.2, (np.prod(shape), len(shape))
    )
    mesh = BodyMesh.from_linear(points, Delaunay(points).simplices, 1.0)
    incidence = from_rows(mesh.cells, 1, len(mesh.points)).astype(float)
    matrix = sparse.bsr_array(incidence.T @ incidence + sparse.eye_array(len(mesh.points)), blocksize=(1, 1))
    monkeypatch.setattr(halving, "find_spec", lambda name: None)
    monkeypatch.setattr(linear, "LARGE_FACTOR", np.inf)  # in double precision, one use of it is the answer
    solve, wanted = Preconditioners(mesh, 1)(matrix), np.sin(mesh.points)
    np.testing.assert_allclose(solve(matrix @ wanted), wanted, atol=1e-9)


def test_a_command_is_quoted_for_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert machine.command_line(["solve", r"C:\R&D\a b.toml", r"out\a"]) == r'solve "C:\R&D\a b.toml" out\a'


def test_a_sweep_gives_each_gpu_one_run_at_a_time(monkeypatch):
    monkeypatch.setattr(backend, "present_devices", lambda: ["cpu", "cuda:0", "cuda:1"])
    pair, running = threading.Barrier(2), []

    def run(_):
        with worker.device_for("cuda") as device:
            running.append(device)
            pair.wait(60)
            seen = sorted(running)
            pair.wait(60)
            running.remove(device)
            pair.wait(60)
            return seen

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(4))) == [["cuda:0", "cuda:1"]] * 4


def test_doctor_passes_the_cpu_and_fails_a_device_that_differs(monkeypatch, capsys):
    monkeypatch.setattr(doctor, "TRIALS", [("beam", (40, 4), False)])
    assert main(["doctor"]) == 0
    assert "All is well" in capsys.readouterr().out
    monkeypatch.setattr(backend, "present_devices", lambda: ["cpu", "mps"])
    monkeypatch.setattr(backend, "free_bytes", lambda device: 2**32)
    monkeypatch.setattr(doctor, "_compliance", lambda _, device, is_design: {"cpu": 1.0, "mps": 0.9}[device])
    monkeypatch.setattr(doctor.trials, "FEATURES", {})
    assert main(["doctor"]) == 3
    assert "DIFFERS" in capsys.readouterr().out
