"""The limits on a smooth STEP solid. Its patches only follow the part that was checked."""

from functools import cache
from typing import Any

from pigp_geo.errors import AuditError
from pigp_geo.formats.source import Source
from pigp_geo.occ.recipe import Reading


class SolidLimits:
    """Checks each solid that is made of the source's part, once."""

    def __init__(self, source: Source) -> None:
        self._source, self._goals = source, source.design.problem.goals if source.verify else ()
        self._checked = cache(self._check)

    def use(self, reading: Reading) -> float:
        """The largest share of a limit that it may use; 0 if another solid could do no better."""
        if not (self._goals and all(row["holds"] for row in self._source.design.result.get("limits", ()))):
            return 0.0
        if isinstance(figures := self._checked(reading), AuditError):
            return 0.0
        return max(goal.worst_utilisation(figures) for goal in self._goals)

    def report(self, reading: Reading) -> None:
        """Say of each limit whether the solid holds it."""
        notify, figures = self._source.notify, self._checked(reading) if self._goals else {}
        if isinstance(figures, AuditError):
            notify(f"warning: The limits could not be checked on the STEP solid itself. {figures}")
            return
        for goal in self._goals:
            value = goal.verified(figures)
            found = f"{goal.title} = {goal.limit:g}" + ("" if value is None else f", at {value:.4g}")
            if goal.worst_utilisation(figures) <= 1:
                notify(f"STEP: the solid itself holds {found}.")
            else:
                verb = "does not hold" if goal.utilisation(value) > 1 else "is not sure to hold"
                notify(f"warning: The STEP solid {verb} {found}{goal.where(figures)}.")

    def _check(self, reading: Reading) -> dict[str, Any] | AuditError:
        from pigp_geo.checks.verify.solid import verify_solid

        try:
            return verify_solid(self._source.builder, self._source.part, reading, self._source.notify).figures
        except AuditError as error:
            return error
