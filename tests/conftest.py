"""Fixtures for every test, and one thread for each library so that parallel workers do not fight."""

import os
from pathlib import Path

import pytest

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

ROOT = Path(__file__).resolve().parent.parent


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
