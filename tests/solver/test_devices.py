"""The torch path that GPUs use: equal to the compiled one, and never off its device."""

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

import pigp_geo as pg
from pigp_geo.fe import multigrid
from pigp_geo.kernels.backend import Backend, choose_backend
from pigp_geo.solver.diagnostics import measure
from pigp_geo.solver.schedule import stage_at
from tests.boxes import cantilever, trainer_for

needs_cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="no CUDA device")
EVERY_OPTION = {"min_member_size": 2, "symmetry": [{"normal": "z", "at": 2}], "draw": "+y"}
EVERY_OPTION |= {"gravity": [0, -1, 0], "material.density": 1e-3}


def train(trainer, epochs):
    with trainer.backend.running():
        stages = [stage_at(epoch / 60, 1 / 60, trainer.settings, 0.4) for epoch in range(epochs)]
        return [measure(trainer, trainer.epoch(stage), in_full=True)["work"] for stage in stages]


@pytest.mark.parametrize("size", [(24, 12), (12, 8, 4)])
@pytest.mark.parametrize("device", ["cpu", pytest.param("cuda", marks=needs_cuda)])
def test_torch_path_trains_as_the_compiled_kernels_do(size, device):
    problem = cantilever(*size)
    plain = train(trainer_for(problem, Backend(torch.device(device), compiled=False)), 8)
    assert plain == pytest.approx(train(trainer_for(problem), 8), rel=2e-3)


class Blind(Backend):
    """Meta tensors hold no values, so any other read of one, or any trip through NumPy, raises."""

    def read(self, *scalars):
        assert all(scalar.dim() == 0 for scalar in scalars)
        return [2.0] * len(scalars)  # asks for a new factor and for CG steps


class Devices(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.seen = set()

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        self.seen |= {
            leaf.device.type for leaf in tree_leaves((args, kwargs, result)) if torch.is_tensor(leaf)
        }
        return result


@pytest.mark.parametrize(
    "size, changes", [((24, 12), {}), ((12, 8, 4), EVERY_OPTION), ((12, 8), {"solver.effort": "paper"})]
)
def test_an_epoch_keeps_every_tensor_on_its_device(size, changes, monkeypatch):
    monkeypatch.setattr(multigrid, "DENSE_UNKNOWNS", 30)  # so that there are several coarse grids
    trainer = trainer_for(cantilever(*size, **changes), Blind(torch.device("meta"), compiled=False))
    stage = stage_at(0.5, 0.1, trainer.settings, 0.4)
    with torch.no_grad():
        for _ in range(2):  # the first pass builds what is cached on first use
            trainer.state.epoch = 0
            with Devices() as devices:
                for _ in range(2):
                    epoch = trainer.epoch(stage)
                    measure(trainer, epoch, in_full=True)
    assert devices.seen == {"meta"}


@needs_cuda
@pytest.mark.parametrize("size, changes", [((48, 24), {}), ((16, 10, 4), EVERY_OPTION)])
def test_solve_on_cuda(size, changes):
    problem = cantilever(*size, **changes)
    design = pg.solve(problem, device="cuda")
    assert design.result["device"] == "cuda:0"
    assert design.compliance == pytest.approx(pg.solve(problem, device="cpu").compliance, rel=0.05)
    assert np.isfinite(design.density(design.model.centres)).all()


def test_a_missing_device_is_refused():
    with pytest.raises(pg.InputError, match='no device "cuda:99"'):
        pg.solve(cantilever(12, 8), device="cuda:99")


def test_auto_takes_a_gpu_when_there_is_one(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)  # as with a driver that is too old
    assert choose_backend("auto").compiled
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert choose_backend("auto").device == torch.device("cuda:0")
    assert not choose_backend("cuda:1").compiled
    monkeypatch.setattr("pigp_geo.kernels.backend.free_bytes", lambda device: 2**33)
    chosen = [
        choose_backend("auto", None, *size).device.type for size in [(9_000,), (9_000, False), (10**6,)]
    ]
    assert chosen == ["cpu", "cuda", "cuda"]
