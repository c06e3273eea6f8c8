"""Other people's files, against figures that were worked out independently."""

import json

import numpy as np
import pytest

from tests.geometry.parts import read, refusal


def test_every_real_file_reads_as_expected(real_files):
    before = sorted(real_files.iterdir())
    for name, expected in json.loads((real_files / "expected.json").read_text()).items():
        if expected.get("should_refuse"):
            assert "only curves" in refusal(real_files / name)
            continue
        domain = read(real_files / name)
        world = domain.frame.to_world(domain.vertices)
        assert domain.dim == expected["dim"], name
        assert domain.measure == pytest.approx(expected["measure"], rel=1e-3), name
        assert np.allclose([world.min(0), world.max(0)], expected["bounds"], atol=2e-4 * np.ptp(world)), name
        found = {(group.name, group.tag, group.dim) for group in domain.groups}
        assert found == {(group["name"], group["tag"], group["dim"]) for group in expected["groups"]}, name
        assert any("millimetres" in note for note in domain.notes) == name.startswith("part."), name
    assert sorted(real_files.iterdir()) == before
