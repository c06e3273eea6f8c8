"""Holding the limits on the part that is exported: verify it, correct it, and verify it again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from time import monotonic
from typing import Any

from pigp_geo.checks.verify.run import Verification, verify_part
from pigp_geo.design import Design
from pigp_geo.errors import AuditError, InputError
from pigp_geo.pipeline.saving import part_of
from pigp_geo.responses import Goal, limit_rows
from pigp_geo.responses.protocol import NEAR_MISS, SLACK, Checked
from pigp_geo.shape import PartBuilder

Correct = Callable[[Checked | None], Design | None]  # the next design to try, from the check of the last

LEAST_CHECKS, MOST_CHECKS = 4, 18  # the first stages shed what they may, and the later ones mend
PATIENCE = 5  # so many checks with no better part end the loop, unless it or the last nearly holds
RETREATS = 2  # from parts that cannot be checked, such as one that has come apart
SNAPPED = 5.0  # times a limit: a stage that takes a part that held so far has cut a member, and is taken back
VOLUME_STEP = 1.1  # the most that one cut of the trained field differs from the last
SETTLED = 0.005  # of the volume, between two checks that hold
QUIET_SECONDS = 10  # between two words on the meshes of a check


@dataclass(frozen=True, eq=False)
class Trial:
    """A design, its figures by `verify`, and the share of each goal's limit that it uses."""

    design: Design
    check: Verification
    goals: Sequence[Goal]
    objective: Goal | None
    pieces: int  # of the exported part

    @property
    def is_sound(self) -> bool:
        """Whether it passes all of the audit but the limits."""
        return self.design.result["audit"]["passed"] and self.pieces <= self.design.result["parts"]

    @property
    def figures(self) -> dict[str, Any]:
        return self.check.figures

    @property
    def utilisations(self) -> list[float]:
        """Each at most 1 where its limit holds."""
        return [goal.worst_utilisation(self.figures) for goal in self.goals] or [0.0]

    @property
    def cost(self) -> float:
        """What is minimised: the volume, unless there is an objective."""
        return (
            self.objective.utilisation(self.objective.verified(self.figures))
            if self.objective
            else self.figures["volume"]
        )

    @property
    def is_optimal(self) -> bool:
        """Whether it holds with no material to save, because a limit is used up or the volume is given."""
        used_up = any(use >= 3 * goal.aim - 2 for goal, use in zip(self.goals, self.utilisations))
        holds = self.is_sound and max(self.utilisations) <= 1
        return holds and (used_up or self.design.model.volume is not None)

    @property
    def nearly_holds(self) -> bool:
        """So that a margin will mend it. That does little for a stress which a load puts on its own face."""
        is_under = self.figures["judged_under"] and any(goal.reads_stress for goal in self.goals)
        return 1 < max(self.utilisations) < NEAR_MISS and not is_under

    @property
    def hopeless(self) -> str | None:
        """Why no shape can hold the limits, if that is plain."""
        allowed = _allowed_stress(self.goals)
        for name, stress in self.figures["support_stresses"].items():
            if stress > allowed and len(self.design.problem.support) == 1:  # no other can take a share
                return (
                    f"No shape can: force over area on all of {name} is {stress:.4g}. Hold the part by a "
                    "larger face, or lower the load."
                )
        name, aim = self.figures["judged_under"], min((goal.aim for goal in self.goals), default=1)
        if (stress := self.figures["load_stresses"].get(name, 0)) > aim * allowed:
            return (
                f"The shear of {name} on its own face makes {stress:.4g} in any shape. Spread it over a "
                "larger face, or lower it."
            )
        return None

    def __str__(self) -> str:
        figures, objective = self.figures, self.objective
        used = ", ".join(
            f"{goal.utilisation(goal.verified(figures)):.0%} of {goal.title}" for goal in self.goals
        )
        used += ", at a notch" * bool(figures["notch"] and any(goal.notched for goal in self.goals))
        says = [f"uses {used}"] if used else []
        says += [f"has an objective of {objective.verified(figures):.4g}"] if objective else []
        return f"a volume of {figures['volume']:.4g} {' and '.join(says)}"

    def is_final(self, later: "Trial") -> bool:
        """Whether both hold, and the later is next to the same, or has lost on an optimum."""
        holds, gain = max(*self.utilisations, *later.utilisations) <= 1, self.cost - later.cost
        return holds and (gain if self.is_optimal else abs(gain)) < SETTLED * abs(self.cost)

    @property
    def excess(self) -> float:
        """The largest share of a limit by the figures alone, without their errors; at least 1."""
        return max([1, *(goal.utilisation(goal.verified(self.figures)) for goal in self.goals)])

    @property
    def rank(self) -> tuple[bool, bool, bool, float, float]:
        """Lower is better."""
        worst = max(self.utilisations)
        return not self.is_sound, worst > 1, worst == inf, self.excess, self.cost


def hold_limits(
    design: Design,
    responses: Sequence[Goal],
    correct: Correct,
    notify: Callable[[str], None],
    least_checks: int = LEAST_CHECKS,
) -> Design:
    """The best of `design` and its corrections, with `limits` in its result.

    Its audit fails if a limit does not hold by `verify`, or if `verify` cannot solve it.
    """
    best, troubles, needs = None, list[str](), {name for goal in responses for name in goal.needs}
    goals = [goal for goal in responses if not goal.is_objective]
    objective = next((goal for goal in responses if goal.is_objective), None)
    gained, settled = 0, False  # the check that found the best part, and whether a later one was like it
    held = False  # the part that the last stage began from
    ceiling = _allowed_stress(goals) if design.model.dim == 2 or any(g.reads_stress for g in responses) else 0
    options: dict[str, Any] = {name: name in needs for name in ("modes", "buckling")}
    options["notify"] = _at_most_every(QUIET_SECONDS, notify)

    def tried(design: Design, ceiling: float, large: bool = False) -> Trial:
        part = part_of(design, builder := PartBuilder(design))
        check = verify_part(builder, part, ceiling=ceiling, large=large, **options)
        return Trial(design, check, goals, objective, part.pieces)

    for count in range(1, MOST_CHECKS + 1):
        try:
            trial = tried(design, ceiling)
        except (AuditError, InputError) as error:
            troubles.append(str(error))
            if len(troubles) > RETREATS or (corrected := correct(None)) is None:
                break
            design = corrected
            continue
        notify(f"Check {count}: {trial}.")
        if best and best.is_final(trial):
            best, settled = min(best, trial, key=lambda each: each.rank), True
            break
        if best is None or trial.rank < best.rank:
            best, gained = trial, count
        is_stuck = count >= max(gained, least_checks) + PATIENCE and not (
            trial.nearly_holds or best.nearly_holds
        )
        if (trial.is_optimal and count >= least_checks) or count == MOST_CHECKS or is_stuck or trial.hopeless:
            break
        check = trial.check
        checked = Checked(
            check.figures, check.mesh.points, check.judged_von_mises, check.judged, check.crease_von_mises
        )
        has_snapped = held and trial.excess > SNAPPED
        held = has_snapped or trial.excess == 1
        if (corrected := correct(None if has_snapped else checked)) is None:
            break
        design = corrected
    if best is None:
        return unverified(
            design, goals, f"The limits could not be checked on the finished part. {troubles[0]}"
        )
    if design.problem.output or (
        not ceiling and design.model.is_strained and design.problem.material.yield_strength
    ):
        best = _with_stress(best, partial(tried, best.design, inf, True))
    return _judged(best, count, converged=best.is_optimal or settled)


def _with_stress(rough: Trial, settle: Callable[[], Trial]) -> Trial:
    """With its stress settled too, unless that only leaves in doubt a limit that both checks find held."""
    try:
        fine = settle()
    except AuditError:
        return rough
    is_held = all(goal.utilisation(goal.verified(fine.figures)) <= 1 for goal in fine.goals)
    return rough if is_held and max(rough.utilisations) <= 1 < max(fine.utilisations) else fine


def _allowed_stress(goals: Sequence[Goal]) -> float:
    return min(
        (goal.allowed_stress for goal in goals if goal.allowed_stress and not goal.number), default=inf
    )


def _at_most_every(seconds: float, notify: Callable[[str], None]) -> Callable[[str], None]:
    last = monotonic()

    def say(text: str) -> None:
        nonlocal last
        if monotonic() > last + seconds:
            last = monotonic()
            notify(text)

    return say


def by_volume(design: Design, goals: Sequence[Goal], design_of: Callable[[float], Design]) -> Correct:
    """For a part that is not finished: cut the trained field at another volume, which is in cells."""
    model = design.model
    volume, room = float(design.cell_density @ model.share), float(model.share[~model.void].sum())

    def correct(check: Checked | None) -> Design | None:
        nonlocal volume
        if model.volume or not check:
            return None
        factor = max(
            max(goal.worst_utilisation(check.figures) / goal.aim, 0) ** (1 / goal.falls_as) for goal in goals
        )
        before, volume = volume, min(room, volume * min(max(factor, 1 / VOLUME_STEP), VOLUME_STEP))
        return None if volume == before else design_of(volume)

    return correct


def unverified(design: Design, goals: Sequence[Goal], *failures: str) -> Design:
    """Mark a design whose limits are not known to hold."""
    design.result["limits"] = [
        goal.row_keys | {"limit": goal.limit, "value": None, "holds": False}
        for goal in goals
        if not goal.is_objective
    ]
    _fail(design, failures)
    return design


def _judged(trial: Trial, checks: int, converged: bool) -> Design:
    design, figures = trial.design, trial.figures
    design.verification = trial.check
    result, rows = design.result, limit_rows(trial.goals, figures, design.problem.sideways)
    result |= {"limits": rows, "verify": figures, "checks": checks, "converged": converged}
    if trial.objective:
        result["objective"] = trial.objective.verified(figures)
    if figures["safety_factor"]:
        result |= {"safety_factor": figures["safety_factor"], "safety_factor_from": "verify"}
    cure = "Loosen the limit or the shape rules, or use a larger domain or a smaller cell_size."
    if figures["notch"] and any(goal.notched for goal in trial.goals):
        cure = "More material does not cure a notch: round that corner, or use a smaller cell_size."
    elif design.model.volume is not None:
        cure = "Allow more material, or remove the volume to get the lightest part that holds it."
    if figures["free_motions"]:
        cure = "The part misses a support, and can move freely. Keep a [[solid]] on each support."
    cure = trial.hopeless or cure
    _fail(
        design,
        [
            f"{goal.title} = {goal.limit:g} does not hold: verify finds {row['value']:.4g}{_error(row)} on "
            f"the finished part{goal.where(figures)}. {cure}"
            for goal, row in zip(trial.goals, rows)
            if not row["holds"]
        ],
    )
    if design.model.volume is None and (used := max(trial.utilisations)) < SLACK:
        result["warnings"].append(
            f"The part uses only {used:.0%} of its limits, so a lighter one may do. Members do not get "
            "thinner than about two cells; for less, use a smaller cell_size."
        )
    return design


def _error(row: dict[str, Any]) -> str:
    return f", give or take {row['error']:.1%}," if row["error"] else ""


def _fail(design: Design, failures: Sequence[str]) -> None:
    failures = [*design.result["audit"]["failures"], *failures]
    design.result["audit"] = design.result["audit"] | {"passed": not failures, "failures": failures}
