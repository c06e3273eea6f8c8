"""Cleaning and the audit, on designs drawn to be wrong in one way each."""

import numpy as np
import pytest

from pigp_geo.checks import audit, check
from pigp_geo.checks.clean import clean
from pigp_geo.checks.pieces import label_pieces
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.grid.neighbours import face_pairs
from pigp_geo.kernels.backend import choose_backend
from pigp_geo.rules.level_map import LevelMap
from pigp_geo.solver.record import Outcome, Record
from tests.boxes import cantilever, model_of

BACKEND = choose_backend()
MODEL = model_of(cantilever(24, 12))
PAIRS, (X, Y) = face_pairs(MODEL), MODEL.cells.T
BAR = Y < 5
HINGED = np.where(X < 12, (Y >= 5) & (Y < 10), BAR)


def analyse(density):
    return check.solve(MODEL, check.modulus(density), MODEL.forces, Equilibrium(MODEL, BACKEND))


def failures(density, believed=1.0):
    solution, part = analyse(density), audit.binarised(MODEL, density > 0.5, PAIRS, BACKEND, None)
    return " ".join(audit.stiffness_failures(MODEL, solution, solution.compliance * believed, part, True))


def cleaned(level):
    u = analyse(level).displacement
    energy = Equilibrium(MODEL, BACKEND).elements.energy(BACKEND.floats(u[0].T)).numpy() * check.modulus(
        level
    )
    outcome = Outcome(level, 16, level.sum(), u, np.ones(1), energy / energy.sum(), Record())
    return clean(MODEL, outcome, level.sum(), LevelMap(MODEL, None, BACKEND), PAIRS, thorough=False)


def test_a_sound_bar_passes():
    assert failures(1.0 * BAR) == ""


def test_an_untrue_compliance_fails():
    assert "finite elements give" in failures(1.0 * BAR, believed=0.9)


def test_a_corner_is_no_joint():
    assert "does not join" in failures(1.0 * HINGED)


def test_a_part_that_leans_on_gray_fails():
    assert "leans on gray" in failures(np.where(Y < 2, 1, 0.45))


def test_limits_are_audited():
    model = model_of(cantilever(24, 12, symmetry=[{"normal": "y", "at": 6}], min_member_size=4))
    text = " ".join(audit.shape_failures(model, 1.0 * (Y < 2), 40))
    assert "20.0% over" in text and "symmetry" in text and "thinner than min_member_size" in text


def test_a_speck_goes_and_its_volume_comes_back():
    speck = (abs(X - 10) < 2) & (abs(Y - 9) < 2)
    level = np.where(speck, 1, np.clip(1.25 - Y / 6, 0, 1))
    result = cleaned(level)
    assert result.removed == 1 and result.density[speck].max() < 0.01
    assert result.density.sum() == pytest.approx(level.sum(), rel=1e-4)


def test_a_speck_goes_even_when_the_rounds_have_run_out(monkeypatch):
    monkeypatch.setattr("pigp_geo.checks.clean.MOST_ROUNDS", 0)
    result = cleaned(0.1 + 0.8 * (BAR | (abs(X - 10) < 2) & (abs(Y - 9) < 2)))
    assert result.removed == 1 and ((result.density > 0.5) == BAR).all()


@pytest.mark.parametrize("solid", [HINGED, BAR & (X != 12)])
def test_a_hinge_or_a_crack_is_joined(solid):
    assert label_pieces(solid, PAIRS).max() == 1
    assert label_pieces(cleaned(0.1 + 0.8 * solid).density > 0.5, PAIRS).max() == 0
