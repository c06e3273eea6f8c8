"""`solve` and `analyze`. Torch is imported only once the problem is known to be sound."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

from pigp_geo.errors import AuditError, ForeignCheckpoint, InputError
from pigp_geo.problem import Problem
from pigp_geo.problem.conflicts import AMOUNTS
from pigp_geo.problem.roles import kept_bodies
from pigp_geo.raster import rasterise
from pigp_geo.responses import KINDS
from pigp_geo.solver.record import Progress
from pigp_geo.solver.settings import settings_for
from pigp_geo.threads import on_threads

if TYPE_CHECKING:
    from pigp_geo.design import Design

Source = Problem | str | PathLike[str]

BEGAN_BARE = (
    "The checkpoint is of a run that kept no walls round the bores, so it went on with keep = false. "
    "Solve without --resume to keep them whole."
)


def solve(
    problem: Source,
    *,
    effort: str | None = None,
    seed: int | None = None,
    device: str | None = None,
    method: str | None = None,
    progress: Progress | None = None,
    notify: Callable[[str], None] | None = None,
    checkpoint: str | PathLike[str] | None = None,
    resume: bool = False,
    check: bool = True,
    verify: bool = True,
    start: "Design | str | PathLike[str] | None" = None,
    shaped: Callable[["Design"], object] | None = None,
) -> "Design":
    """For a problem or its file, the stiffest shape of its volume, or the lightest within its limits.

    `effort`, `seed`, `device` and `method` override the problem's `[solver]` table. `progress` is called
    with the epoch, the epochs in all, the compliance and the volume fraction, and `notify` with lines of
    text. A long run keeps its state in the file `checkpoint`, from which `resume` goes on.

    `start` is an earlier design or its folder. If only the sizes of loads and limits have changed, its
    surface is finished again, with no training. Otherwise `notify` hears why it is not used.

    With a limit or a yield strength, the finished part is verified, into `result["verify"]`.
    `verify=False` skips that where there is no limit. `shaped` is called with the design before that check,
    as soon as its shape is final.

    Raises InputError for bad input, and AuditError if the design fails the final audit. With
    `check=False` that design is returned instead, and `result["audit"]` says what failed.
    """
    problem = _problem(problem, True, effort=effort, seed=seed, device=device, method=method)
    if isinstance(start, str | PathLike):
        from pigp_geo.storage.store import load

        start = load(start)
    return _run(problem, False, progress, notify, checkpoint, resume, check, verify, start, shaped)


def analyze(
    problem: Source,
    *,
    effort: str | None = None,
    seed: int | None = None,
    device: str | None = None,
    progress: Progress | None = None,
    notify: Callable[[str], None] | None = None,
    checkpoint: str | PathLike[str] | None = None,
    resume: bool = False,
    check: bool = True,
    verify: bool = True,
) -> "Design":
    """Displacement, strain and stress of the solid part.

    The options are those of `solve`. The volume and the limits on the design play no part.
    """
    problem = _problem(problem, False, effort=effort, seed=seed, device=device)
    return _run(problem, True, progress, notify, checkpoint, resume, check, verify)


def _problem(source: Source, needs_volume: bool, **options: Any) -> Problem:
    problem = (
        source if isinstance(source, Problem) else Problem.from_file(Path(source), needs_volume=needs_volume)
    )
    if needs_volume and not (
        problem.volume_fraction or problem.given_volume or problem.goals or problem.constraints
    ):
        raise InputError(f"{problem.label}: volume_fraction is missing. Give it, volume or a limit.")
    for key, function in problem.functions.items() if needs_volume else ():
        if not callable(function):
            raise InputError(f"{problem.label}: {key} is only a stored name; give the function again.")
    changes = {f"solver.{key}": value for key, value in options.items() if value is not None}
    return problem.with_changes(changes) if changes else problem


def _run(
    problem: Problem,
    solid: bool,
    progress: Progress | None,
    notify: Callable[[str], None] | None,
    checkpoint: str | PathLike[str] | None,
    resume: bool,
    check: bool,
    verify: bool,
    start: "Design | None" = None,
    shaped: Callable[["Design"], object] | None = None,
) -> "Design":
    began = perf_counter()
    if resume and checkpoint is None:
        raise InputError("resume needs the checkpoint to go on from. Pass checkpoint=FILE.")
    if solid:
        unused = dict.fromkeys([*AMOUNTS, *problem.asked_rules, *KINDS, "require", "constraints", "keep"])
        unused |= {} if problem.is_unloaded and problem.objective == "frequency" else {"objective": None}
        whole: dict[str, Any] = {
            "solid": kept_bodies(problem),
            "needs_volume": False,
            "solver.method": "pigp",
        }
        problem = problem.with_changes(unused | whole)
    settings, domain = settings_for(problem), problem.read_domain()
    rasterising = perf_counter()
    with on_threads(problem.solver.threads):
        model = rasterise(problem, domain)
    seconds = perf_counter() - rasterising

    from pigp_geo.pipeline import judging
    from pigp_geo.pipeline.job import Job

    notify = notify or (lambda text: None)
    path = None if checkpoint is None else Path(checkpoint)
    try:
        job = Job(problem, domain, progress, notify, solid, seconds, start)
        design = job.run(model, settings, path, resume)
    except ForeignCheckpoint:
        if model.rods is None:
            raise
        bare = problem.with_changes({f"{key}.{row}.keep": False for key, row, _ in problem.interfaces})
        job = Job(bare, domain, progress, notify, solid, seconds)
        design = job.run(rasterise(bare, domain), settings, path, resume)
        design.result["warnings"].append(BEGAN_BARE)
    if not solid:
        judging.audit_pieces(design)
        if shaped:
            shaped(design)
        judging.compare_with_original(design)
    if verify:
        judging.check_strength(design, notify)
    judging.conclude(design)
    design.result["total_seconds"] = perf_counter() - began
    if check and (failures := design.result["audit"]["failures"]):
        raise AuditError("\n".join([f"{problem.label}: the design failed its audit.", *failures]), design)
    return design
