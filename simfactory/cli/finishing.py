"""Runs an experiment for a command, and ends with its output and its exit status."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import simfactory as sf
from simfactory.cli.exit_status import INFEASIBLE, INTERRUPTED, silence

if TYPE_CHECKING:
    from simfactory.report.base_result import BaseResult


def finish(
    scenario: object,
    run: Callable[[], "BaseResult[Any] | sf.LongRunResult"],
    inputs: list[Path],
    out: Path | None,
    json: bool,
    xlsx: bool = False,
    details: bool = False,
) -> None:
    """Run an experiment, save and print its result, and exit with its status."""
    from simfactory.formats.output import check_writable
    from simfactory.report.workbook import WORKBOOK_FILE

    if xlsx and out is None:
        raise sf.InputError("--xlsx needs a folder for the workbook; give --out")
    if out is not None:
        # Fail before a long search, but only over files that it is all but sure to write.
        listing = "assignment.csv" if isinstance(scenario, sf.AssemblyLine) else "schedule.csv"
        names = ["result.json", listing, "trace.csv", "report.html", *[WORKBOOK_FILE] * xlsx]
        check_writable([out / name for name in names], inputs=inputs)
    result = run()
    written: list[Path] = []
    try:
        if out is not None:
            # An earlier run's dispatch lists would mislead.
            written = result._save(out, with_workbook=xlsx, also_outdated=[WORKBOOK_FILE])
    finally:
        # The search may have been long, so its result is shown even if it cannot be saved.
        _show(result, written, json, details)
    if isinstance(result, sf.LongRunResult):
        is_cut_short = result._outcome.is_interrupted
    else:
        is_cut_short = result.status == "unknown" and result._summary.is_interrupted
    if is_cut_short:
        raise typer.Exit(INTERRUPTED)
    raise typer.Exit(0 if result.feasible else INFEASIBLE)


def _show(
    result: "BaseResult[Any] | sf.LongRunResult", written: list[Path], json: bool, details: bool
) -> None:
    from simfactory.cli.long_run_printing import print_long_run
    from simfactory.cli.result_printing import print_result

    try:
        if json:
            print(result.to_json(), end="", flush=True)
        elif isinstance(result, sf.LongRunResult):
            print_long_run(result, written)
        else:
            print_result(result, written, details=details)
    except BrokenPipeError:
        silence(sys.stdout)
