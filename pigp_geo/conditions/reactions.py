"""What a support exerts on the part, as `result.json` and `verify` report it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.conditions.applied import Bolt
from pigp_geo.conditions.resultant import in_world
from pigp_geo.geometry.domain import Frame
from pigp_geo.geometry.simplices import length


def reaction(frame: Frame, bolts: Sequence[Bolt], points: Floats, forces: Floats) -> dict[str, Any]:
    """Of one support's (n, dim) local forces. Each of its `bolts` takes those that are nearest to it."""
    entry: dict[str, Any] = in_world(frame, points, forces)
    if bolts:
        owner = np.argmin([_distance(bolt, points) for bolt in bolts], 0)
        entry["bolts"] = [
            _of_bolt(frame, bolt, forces[owner == row].sum(0)) for row, bolt in enumerate(bolts)
        ]
    return entry


def _distance(bolt: Bolt, points: Floats) -> Floats:
    """From the shank."""
    heights = ((points - bolt.centre) @ bolt.axis).clip(-bolt.depth, 0)
    return length(points - bolt.centre - np.outer(heights, bolt.axis))


def _of_bolt(frame: Frame, bolt: Bolt, force: Floats) -> dict[str, Any]:
    """`use` is the von Mises stress in the thread over the proof stress. A push does not strain a bolt."""
    pull, allowed_shear = float(-force @ bolt.axis), bolt.proof_load / 3**0.5
    shear = float(length(force + pull * bolt.axis))
    return {
        "size": bolt.size,
        "grade": bolt.grade,
        "at": frame.to_world(bolt.centre).tolist(),
        "head": (bolt.axis @ frame.axes if bolt.axis.any() else np.cross(*frame.axes)).tolist(),
        "pull": pull + 0.0,
        "shear": shear,
        "allowed_pull": bolt.proof_load,
        "allowed_shear": allowed_shear,
        "use": float(np.hypot(max(pull, 0) / bolt.proof_load, shear / allowed_shear)),
    }


def bolt_place(bolt: Mapping[str, Any]) -> str:
    """Such as `M6 8.8 at (12, 40, 8)`."""
    floor = 1e-6 * max(map(abs, bolt["at"]))
    place = ", ".join(f"{value * (abs(value) > floor) + 0.0:.4g}" for value in bolt["at"])
    return f"{bolt['size']} {bolt['grade']} at ({place})"


def overloaded_bolts(reactions: Mapping[str, Sequence[Mapping[str, Any]]]) -> Iterator[str]:
    """A warning for each support whose worst bolt is beyond its proof load."""
    for number, entries in enumerate(zip(*reactions.values()), 1):
        bolts = [(bolt, case) for case, entry in zip(reactions, entries) for bolt in entry.get("bolts", ())]
        if bolts and (worst := max(bolts, key=lambda each: each[0]["use"]))[0]["use"] > 1:
            bolt, case = worst
            yield (
                f"The bolt {bolt_place(bolt)} of support {number} carries {bolt['use']:.3g} times its proof "
                f"load{f' in case {case}' * (len(reactions) > 1)}. Use a larger size, a higher grade, or "
                "more bolts."
            )
