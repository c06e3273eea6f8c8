"""What `solve` and `analyze` share: options, the run, saving, and the closing summary."""

import argparse
import gc
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pigp_geo.cli import FAILED_AUDIT, INTERRUPTED
from pigp_geo.errors import AuditError, InputError
from pigp_geo.formats.registry import FORMATS, checked
from pigp_geo.machine import command_line
from pigp_geo.storage import names
from pigp_geo.storage.staging import check_folder

if TYPE_CHECKING:
    from pigp_geo.design import Design
    from pigp_geo.pipeline.exporting import EarlyExport
    from pigp_geo.problem import Problem

OPTIONS = ("effort", "seed", "device", "method")
YOUNG_OBJECTS = 100_000  # between collections; at Python's 700, they take a sixth of a small solve


def add_solver_options(parser: argparse.ArgumentParser, method: bool = True) -> None:
    parser.add_argument("problem", type=Path, metavar="PROBLEM", help="the TOML problem file")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="the folder to write (default: out/PROBLEM's name)"
    )
    group = parser.add_argument_group("in place of the problem's [solver] keys")
    group.add_argument("--effort", type=str.lower, choices=("draft", "normal", "best", "paper"))
    group.add_argument("--seed", type=int, metavar="N")
    group.add_argument("--device", type=str.lower, metavar="D", help="auto, cpu, cuda, cuda:1 or mps")
    if method:
        group.add_argument("--method", type=str.lower, choices=("pigp", "simp"))


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--resume", action="store_true", help="go on from the checkpoint in DIR")
    parser.add_argument(
        "--no-verify", action="store_true", help="skip the check of strength; limits are always verified"
    )


def given_options(args: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in OPTIONS if (value := getattr(args, name, None)) is not None}


def read_problem(args: argparse.Namespace, needs_volume: bool = True) -> "Problem":
    from pigp_geo.problem import Problem

    problem = Problem.from_file(args.problem, needs_volume=needs_volume)
    return problem.with_changes({f"solver.{name}": value for name, value in given_options(args).items()})


def output_folder(args: argparse.Namespace, suffix: str = "") -> Path:
    return args.output or Path("out") / (args.problem.stem + suffix)


def train_and_save(args: argparse.Namespace, command: str, formats: Sequence[str] = (), **more: Any) -> int:
    from pigp_geo.cli.terminal import say

    gc.set_threshold(YOUNG_OBJECTS)
    formats, exports = checked(formats), list["EarlyExport"]()

    def begin_export(design: "Design") -> None:
        from pigp_geo.pipeline.exporting import EarlyExport

        exports.append(EarlyExport(design, formats))

    more |= {"shaped": begin_export} if formats else {}
    problem = read_problem(args, needs_volume=command == "solve")
    if any(FORMATS[kind].flat_only for kind in formats):  # only these are worth reading the geometry twice
        checked(
            formats, problem.read_domain().dim, bool(problem.extrude or problem.mill and problem.mill.axis)
        )
    folder = output_folder(args, "" if command == "solve" else "-analysis")
    checkpoint = folder / names.CHECKPOINT
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    check_folder(problem.geometry, folder)
    options = [word for name, value in given_options(args).items() for word in (f"--{name}", str(value))]
    options += ["--no-verify"] * args.no_verify + ["--export", *formats] * bool(formats)
    again = command_line(["pigp-geo", command, str(args.problem), "-o", str(folder), *options, "--resume"])
    try:
        from pigp_geo import api

        train = partial(getattr(api, command), verify=not args.no_verify, **more)
        design, result, failure = run(train, problem, folder, args.resume)
    except KeyboardInterrupt:
        state = "The run so far is kept" if checkpoint.exists() else "There is no checkpoint yet"
        say(f"Interrupted. {state}. To go on:\n  {again}", sys.stderr)
        return INTERRUPTED
    except SaveError as error:
        if not checkpoint.exists():
            raise
        raise InputError(*error.mistakes, f"The checkpoint is kept. To go on from it: {again}") from None
    finally:
        with suppress(OSError):  # a run that wrote nothing leaves no empty folder behind
            for path in created:
                path.rmdir()
    checkpoint.unlink(missing_ok=True)
    summarise(design, result, folder)
    for export in exports:
        say(f"Finishing the export to {', '.join(formats)}.")
        for path in export.into(folder, say):
            say(f"Wrote {path}")
    if failure is not None:
        raise AuditError(f"{failure}\nThe files in {folder} are only for a look. Do not use this design.")
    if names.SURFACE not in result["output"]["files"] and command == "solve":
        say(f"error: there is no {names.SURFACE}. Try `pigp-geo export`, or a smaller cell_size.", sys.stderr)
        return FAILED_AUDIT
    return 0


class SaveError(InputError):
    """The output folder failed after training ended."""


def run(
    train: Callable[..., "Design"], problem: "Problem", folder: Path, resume: bool
) -> tuple["Design", dict[str, Any], str | None]:
    """The design, what its result.json holds, and why it failed the audit if it did."""
    from pigp_geo.cli.terminal import Progress, say

    failure = None
    with Progress() as progress:
        try:
            checkpoint = folder / names.CHECKPOINT
            design = train(problem, progress=progress, notify=say, checkpoint=checkpoint, resume=resume)
        except AuditError as error:
            if error.design is None:
                raise
            design, failure = error.design, str(error)
        gc.freeze()  # else each import below, and the exit, would have the collector walk all of torch
        from pigp_geo.pipeline.saving import write_result

        progress.stage("writing the files")
        try:
            return design, write_result(design, folder), failure
        except InputError as error:
            raise SaveError(*error.mistakes) from error


def summarise(design: "Design", result: dict[str, Any], folder: Path) -> None:
    from pigp_geo.checks.verdict import DOUBTFUL, verdict
    from pigp_geo.cli.terminal import say, say_table
    from pigp_geo.views.figures import case_columns, case_rows, comparison, headline, limit_rows, number

    found = verdict(design.problem, result)
    words = found.text.lower().replace("failed", "FAILED")
    solving, total = (number(result[key], 3) for key in ("solver_seconds", "total_seconds"))
    seconds = f"{solving} s solving, {total} s in all"
    origin = "from an earlier design" if result.get("restarted") else f"{result['epochs']} epochs"
    say(f"\n{design.problem.label}: {words} ({origin}, {seconds})")
    if found.level == DOUBTFUL:  # a failure's reasons follow as the error
        say(" ".join(found.reasons))
    compared, method = comparison(design, result)
    if compared:
        say_table(compared)
        say(f"  {method}\n")
    say_table(headline(design, result))
    if limits := limit_rows(design):
        say("\nLimits, by verify on the finished part:")
        say_table([(*row[:3], "holds" if row[3] else "DOES NOT HOLD") for row in limits])
    if len(design.model.case_names) > 1:
        say()
        say_table([case_columns(design), *case_rows(design)])
    say()
    for warning in result["warnings"]:
        say(f"warning: {warning}")
    if removed := result["output"]["removed"]:
        say(f"Removed the earlier design's exports: {', '.join(removed)}")
    say(f"Wrote {folder}: {', '.join(result['output']['files'])}")
    for label, name in (("Picture", names.PICTURE), ("Report ", names.REPORT)):
        if name in result["output"]["files"]:
            say(f"  {label}  {folder / name}")
