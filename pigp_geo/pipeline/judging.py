"""The last word on a design: the audit of its exported part, and the figures of `verify` in its result."""

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from pigp_geo.checks.verdict import FAILED, unchecked, verdict
from pigp_geo.design import Design
from pigp_geo.pipeline.cuts import cut_features, cut_warning
from pigp_geo.pipeline.saving import part_of
from pigp_geo.responses import limit_rows

if TYPE_CHECKING:
    from pigp_geo.checks.verify import Verification

Notify = Callable[[str], None]

# Cells of material. The modes of a larger solid take several times as long as its statics.
CHEAP_CELLS = 5_000
NOT_VERIFIED = "The finished part could not be verified, so its strength is only the grid's estimate:"
KEYS = {"modes": ("frequencies", "frequency_error"), "buckling": ("buckling_factor", "buckling_error")}


def verify(
    design: Design,
    upsample: int | None = None,
    mesh_size: float | None = None,
    *,
    notify: Notify | None = None,
    **options: Any,
) -> "Verification":
    """Solve the exported part on a body-fitted mesh. `mesh_size` is in the geometry's units.

    `modes=False` leaves `frequencies` empty, and `buckling=False` leaves `buckling_factor` out.
    `step=FILE` checks that solid, such as an edited export, against the design's problem.
    `notify` hears of each round, and of a design that failed its audit. `design` is left as it is.
    Raises AuditError if the part is not held, or if a solve does not converge.
    """
    from pigp_geo.checks import verify as body_fitted

    if (
        notify
        and not options.get("step")
        and (found := verdict(design.problem, design.result)).level == FAILED
    ):
        notify(f"warning: {found.caution}")
    part = part_of(design) if upsample is None and not options.get("step") else None
    return body_fitted.verify(design, upsample, mesh_size, notify=notify, part=part, **options)


def audit_pieces(design: Design) -> None:
    """Fail a design whose exported part falls apart."""
    with suppress(Exception):  # saving tries again, and names the cause
        pieces, audit = part_of(design).pieces, design.result["audit"]
        if pieces > (parts := design.result["parts"]):
            failure = (
                f"The exported part falls into {pieces} pieces, where the design has {parts}. "
                "Use a smaller cell_size, allow more material, or set min_member_size."
            )
            design.result["audit"] = audit | {"passed": False, "failures": [*audit["failures"], failure]}


def compare_with_original(design: Design) -> None:
    """Give the result the figures of the whole design space, and the features of it that were cut."""
    from pigp_geo.pipeline.original import original_figures  # `verify` does without its torch

    result = design.result
    result["original"] = original_figures(design)
    if design.built:  # else saving names the cause
        result["cut"] = cut_features(design)
        result["warnings"] += [cut_warning(result["cut"])] if result["cut"] else []


def check_strength(design: Design, notify: Notify, thorough: bool = False) -> None:
    """Verify a sound design that has a yield strength, unless its limits have. A failure is a warning.

    Buckling and the modes are found where that is cheap, or if `thorough`.
    """
    result = design.result
    if "verify" in result or not (design.problem.material.yield_strength and result["audit"]["passed"]):
        return
    whole = thorough or design.model.dim == 2 or bool(design.cell_density.sum() <= CHEAP_CELLS)
    notify("Verifying the finished part on a body-fitted mesh.")
    try:
        adopt(design, verify(design, modes=whole, buckling=whole, notify=notify))
    except Exception as error:  # whatever went wrong, it must not cost the trained design
        result["warnings"].append(f"{NOT_VERIFIED} {str(error) or type(error).__name__}")


def adopt(design: Design, check: "Verification") -> None:
    """Make `check` the source of the design's figures, limits and warnings, in place of an earlier one.

    What it left out stays as the earlier one found it, so a static check cannot hide that a part buckles.
    """
    problem, result, figures = design.problem, design.result, dict(check.figures)
    earlier: dict[str, Any] = result.get("verify") or {}
    missing = set(unchecked(problem, figures))
    for name in missing:
        figures |= {key: earlier[key] for key in KEYS[name] if key in earlier}
        if sideways := earlier.get("sideways"):
            kept = {key: sideways[key] for key in KEYS[name] if key in sideways}
            figures["sideways"] = (figures.get("sideways") or {}) | kept
    outdated = earlier.get("warnings", ())
    warnings = [
        text for text in result["warnings"] if not (text in outdated or text.startswith(NOT_VERIFIED))
    ]
    result |= {"verify": figures, "warnings": warnings}
    if figures["safety_factor"]:
        result |= {"safety_factor": figures["safety_factor"], "safety_factor_from": "verify"}
    if "limits" in result:
        known = [goal for goal in problem.goals if missing.isdisjoint(goal.needs)]
        rows = {
            (row["name"], row.get("require")): row for row in limit_rows(known, figures, problem.sideways)
        }
        result["limits"] = [rows.get((row["name"], row.get("require")), row) for row in result["limits"]]
    design.verification = check
    conclude(design)


def conclude(design: Design) -> None:
    """Give the result all of the warnings of `verify`, and its verdict."""
    result = design.result
    result["warnings"] = list(
        dict.fromkeys([*result["warnings"], *result.get("verify", {}).get("warnings", ())])
    )
    result["verdict"] = verdict(design.problem, result).to_dict()
