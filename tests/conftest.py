"""Fixtures for every test, and one thread for each library so that parallel workers do not fight."""

import os
import signal
from pathlib import Path

import pytest

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

ROOT = Path(__file__).resolve().parent.parent


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """The longest tests go first. At the end, one worker would wait for them."""
    items.sort(key=lambda item: item.path.name != "test_verdicts.py")


@pytest.fixture(autouse=True)
def broken_pipes_raise() -> None:
    """Starting gmsh makes SIGPIPE fatal, so a later test that writes to a dead child would end pytest."""
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)


@pytest.fixture(scope="session")
def geometries() -> Path:
    return ROOT / "geometries"


@pytest.fixture(scope="session")
def real_files() -> Path:
    """Other people's files, kept beside the checkout because each has its own licence."""
    folder = ROOT.parent / "shared" / "real-files"
    if not folder.is_dir():
        pytest.skip(f"{folder} is absent")
    return folder


@pytest.fixture
def beam(tmp_path: Path) -> Path:
    """The problem file of a small cantilever, beside its geometry in a fresh folder."""
    (tmp_path / "beam.geo").write_text('SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, 48, 24};\n')
    (tmp_path / "beam.toml").write_text(
        'geometry = "beam.geo"\nvolume_fraction = 0.5\ncell_size = 1.0\n'
        '[solver]\neffort = "draft"\n'
        "[[support]]\non = { box = [[0, 0], [0, 24]] }\n"
        "[[load]]\non = { point = [48, 12] }\nforce = [0, -1]\n"
    )
    return tmp_path / "beam.toml"
