"""The limits on a smooth STEP solid. Its patches only follow the part that was checked."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.errors import AuditError
from pigp_geo.formats.source import Source
from pigp_geo.occ.recipe import Reading

HOT = 0.95  # of the allowed stress, or of a notch's that is lower


class _Checked(NamedTuple):
    figures: dict[str, Any]
    peaks: Floats


class SolidLimits:
    """Checks each solid that is made of the source's part, once."""

    def __init__(self, source: Source) -> None:
        self._source, self._goals = source, source.design.problem.goals if source.verify else ()
        self._checked = cache(self._check)

    def use(self, reading: Reading) -> float:
        """The largest share of a limit that it may use; 0 if another solid could do no better."""
        if not (self._goals and all(row["holds"] for row in self._source.design.result.get("limits", ()))):
            return 0.0
        if isinstance(checked := self._checked(reading), AuditError):
            return 0.0
        return max(goal.worst_utilisation(checked.figures) for goal in self._goals)

    def peaks(self, reading: Reading) -> Floats:
        """(n, 3) in cells: where it may miss a limit on stress."""
        checked = self._checked(reading)
        return np.empty((0, 3)) if isinstance(checked, AuditError) else checked.peaks

    def report(self, reading: Reading) -> None:
        """Say of each limit whether the solid holds it."""
        if not self._goals:
            return
        notify, checked = self._source.notify, self._checked(reading)
        if isinstance(checked, AuditError):
            notify(f"warning: The limits could not be checked on the STEP solid itself. {checked}")
            return
        figures = checked.figures
        for goal in self._goals:
            value = goal.verified(figures)
            found = f"{goal.title} = {goal.limit:g}" + ("" if value is None else f", at {value:.4g}")
            if goal.worst_utilisation(figures) <= 1:
                notify(f"STEP: the solid itself holds {found}.")
            else:
                verb = "does not hold" if goal.utilisation(value) > 1 else "is not sure to hold"
                notify(f"warning: The STEP solid {verb} {found}{goal.where(figures)}.")

    def _check(self, reading: Reading) -> _Checked | AuditError:
        from pigp_geo.checks.verify.solid import verify_solid

        try:
            check = verify_solid(self._source.builder, self._source.part, reading, self._source.notify)
        except AuditError as error:
            return error
        missed = [goal for goal in self._goals if goal.worst_utilisation(check.figures) > 1]
        stress, limits = check.judged_von_mises.max(0), [g.allowed_stress for g in missed if g.allowed_stress]
        is_hot = stress > (HOT * min([stress.max(), *limits]) if limits else np.inf)
        return _Checked(check.figures, self._source.design.model.grid.index(check.mesh.points[is_hot]))
