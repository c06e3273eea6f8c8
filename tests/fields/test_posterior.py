import numpy as np
import pytest
import torch

from pigp_geo.fields.posterior import NUGGET, posterior_weights
from pigp_geo.solver.displacement import conditioned
from tests.boxes import cantilever, polygon, trainer_for


def test_weights_match_the_dense_posterior():
    points = np.argwhere(np.ones((8, 30))).astype(float) * [0.7, 0.5]
    sampled = (points[:, 0] == 0) & (points[:, 1] % 1 == 0)
    kernel = np.exp(-0.5 * ((points[:, None] - points[sampled]) ** 2).sum(-1))
    dense = np.linalg.solve(kernel[sampled] + NUGGET * np.eye(sampled.sum()), kernel.T).T
    values = np.sin(points[:, 1])
    assert posterior_weights(points, sampled, 0.5) @ values == pytest.approx(
        dense @ values[sampled], abs=0.02
    )


@pytest.mark.parametrize("size", [(12, 8), (8, 6, 4)])
def test_posteriors_take_their_prescribed_values_whatever_the_mean(size):
    rest = [0] * (len(size) - 2)
    solid = [{"on": {"box": [[4, 2, *rest], [6, 4, *size[2:]]]}}]
    trainer = trainer_for(cantilever(*size, solid=solid))
    model, grid = trainer.model, trainer.base
    mean = torch.tensor(np.random.default_rng(0).uniform(size=model.fixed.T.shape), dtype=torch.float32)
    posterior = conditioned(mean, grid).numpy().T
    assert not posterior[model.fixed].any()
    far = model.nodes[:, 0] > 4
    assert np.array_equal(posterior[far], mean.numpy().T[far])
    level = (grid.level(mean[0]) + grid.level_offset).numpy()
    assert model.solid.any() and (level[model.solid | model.loaded] == 1).all()


def test_a_support_is_not_felt_across_a_slit():
    fork = polygon([[0, 0], [20, 0], [20, 5], [4, 5], [4, 6], [20, 6], [20, 12], [0, 12]])
    changes = {
        "geometry": fork,
        "support.0.on": {"box": [[12, 5], [20, 5]]},
        "load.0.on": {"point": [20, 12]},
    }
    trainer = trainer_for(cantilever(20, 12, **changes))
    changed = (conditioned(torch.ones(2, len(trainer.model.nodes)), trainer.base) != 1).any(0).numpy()
    assert changed.any() and trainer.model.nodes[changed, 1].max() == 5
