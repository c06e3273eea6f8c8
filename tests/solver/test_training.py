"""Repeating, recovering and resuming."""

import random
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from safetensors.numpy import load_file

import pigp_geo as pg
from pigp_geo.solver import checkpoint, settings
from pigp_geo.solver.trainer import Trainer
from tests.boxes import cantilever

PROBLEM = cantilever(40, 20)
STORED = Path(__file__).with_name("checkpoint_format_1.safetensors")


@pytest.fixture(scope="module")
def unbroken():
    return pg.solve(PROBLEM)


def interrupt_at(stop, error=KeyboardInterrupt):
    def progress(epoch, *_):
        if epoch == stop:
            raise error

    return progress


def test_a_seed_repeats_and_the_callers_state_is_left_alone(unbroken):
    def state():
        settings = torch.get_num_threads(), torch.get_default_dtype(), torch.is_grad_enabled()
        return random.getstate(), np.random.get_state()[1].tobytes(), torch.get_rng_state().tolist(), settings

    torch.set_default_dtype(torch.float64)
    try:
        before = state()
        again = pg.solve(PROBLEM)
        other = pg.solve(PROBLEM.with_changes({"solver.threads": 2}), seed=1)
        assert state() == before
    finally:
        torch.set_default_dtype(torch.float32)
    assert np.array_equal(again.cell_density, unbroken.cell_density)
    assert not np.array_equal(other.cell_density, unbroken.cell_density)


@pytest.mark.parametrize(
    "spoil", [lambda weights: weights.fill_(np.nan), lambda weights: weights.neg_().mul_(3).roll(5)]
)
def test_training_rolls_back_from_a_wrecked_network(unbroken, monkeypatch, spoil):
    epoch, pending = Trainer.epoch, [80]

    def wrecked(self, stage):
        if pending == [self.state.epoch]:
            pending.clear()
            self.state.weights.copy_(spoil(self.state.weights))
        return epoch(self, stage)

    monkeypatch.setattr(Trainer, "epoch", wrecked)
    design = pg.solve(PROBLEM)
    assert design.result["rollbacks"] > unbroken.result["rollbacks"] and design.result["attempts"] == 1
    assert design.compliance == pytest.approx(unbroken.compliance, rel=0.03)
    assert design.history["epoch"] == list(range(1, design.result["epochs"] + 1))


def test_divergence_without_end_is_reported(monkeypatch):
    epoch = Trainer.epoch
    monkeypatch.setattr(
        Trainer, "epoch", lambda self, stage: [self.state.weights.fill_(np.nan), epoch(self, stage)][1]
    )
    with pytest.raises(pg.AuditError, match="diverged"):
        pg.solve(PROBLEM)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"volume_fraction": None, "max_displacement": 9.0},
        {"solver.effort": "paper", "solver.epochs": 60, "cell_size": 2},
    ],
)
@pytest.mark.parametrize(
    "error", [KeyboardInterrupt, SystemExit]
)  # the second writes nothing, as a kill does
def test_resume_ends_as_an_unbroken_run(changes, error, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint.Checkpoint, "is_due", error is SystemExit)
    problem, path, epochs = PROBLEM.with_changes(changes), tmp_path / "state", []
    with pytest.raises(error):
        pg.solve(problem, checkpoint=path, progress=interrupt_at(41, error))
    resumed = pg.solve(
        problem, checkpoint=path, resume=True, progress=lambda n, *_: epochs.append(n), check=False
    )
    whole = pg.solve(problem, check=False)
    assert epochs[0] == 37
    assert np.array_equal(resumed.cell_density, whole.cell_density)
    assert resumed.history["work"] == whole.history["work"] and list(resumed.snapshots) == list(
        whole.snapshots
    )


def test_a_foreign_or_damaged_checkpoint_is_refused(tmp_path):
    path = tmp_path / "state"
    with pytest.raises(KeyboardInterrupt):
        pg.solve(PROBLEM, checkpoint=path, progress=interrupt_at(15))
    for changes in (
        {"volume_fraction": 0.41},
        {"solver.seed": 1},
        {"load.0.force": [0, -0.2]},
        {"solver.phi": 1},
    ):
        with pytest.raises(pg.InputError, match="another problem"):
            pg.solve(PROBLEM.with_changes(changes), checkpoint=path, resume=True)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(pg.InputError, match="not a whole"):
        pg.solve(PROBLEM, checkpoint=path, resume=True)


def test_neighbouring_large_seeds_do_not_share_a_checkpoint(tmp_path):
    path = tmp_path / "state"
    with pytest.raises(KeyboardInterrupt):
        pg.solve(PROBLEM, seed=20261221, checkpoint=path, progress=interrupt_at(15))
    with pytest.raises(pg.InputError, match="another seed"):
        pg.solve(PROBLEM, seed=20261222, checkpoint=path, resume=True)


def test_a_run_resumes_with_the_settings_that_it_began_with(unbroken, tmp_path, monkeypatch):
    path = tmp_path / "state"
    with pytest.raises(KeyboardInterrupt):
        pg.solve(PROBLEM, checkpoint=path, progress=interrupt_at(15))
    monkeypatch.setitem(settings.EFFORTS, "draft", settings.Settings(epochs=60, width=16))
    resumed = pg.solve(PROBLEM, checkpoint=path, resume=True)
    assert np.array_equal(resumed.cell_density, unbroken.cell_density)


def test_a_stored_checkpoint_of_format_1_resumes(tmp_path):
    epochs, path = [], shutil.copy(STORED, tmp_path)
    design = pg.solve(
        cantilever(16, 8), checkpoint=path, resume=True, progress=lambda n, *_: epochs.append(n)
    )
    stored = load_file(STORED)["history.work"].tolist()
    assert epochs[0] == 25 and design.history["work"][:24] == stored
    assert design.history["work"][24] == pytest.approx(stored[-1], rel=0.1) and design.result["attempts"] == 1
    assert design.compliance == pytest.approx(pg.solve(cantilever(16, 8)).compliance, rel=0.05)
