"""The command compare."""

import json
import re
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import simfactory as sf
from simfactory.cli import arguments as arg
from simfactory.cli.long_run_options import Until, number_or_text
from simfactory.cli.reading import Reading, ScenarioFile, with_reading
from simfactory.model.errors import InputError

_WORDS = {"none": None, "unlimited": None, "true": True, "false": False}
_RANGE = re.compile(r"{0} *\.\. *{0}(?: *: *{0})?".format(r"(\d{1,12}(?:\.\d{1,9})?)"))
_LONGEST_RANGE = 10_000
_TABLE, _REPORT = "comparison.csv", "comparison.html"


@with_reading
def compare(
    reading: Reading,
    file: ScenarioFile,
    alternatives: Annotated[
        list[str] | None,
        Argument(help="Schedule files, dispatching rules and algorithms. The first is the base."),
    ] = None,
    variant: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="A what-if version of the scenario; may be repeated."),
    ] = None,
    sweep: Annotated[
        list[str] | None,
        Option(
            metavar="PATH=A,B,...",
            help="Values to try, as machines.mill.input_store=0,1,2 or =0..8.",
        ),
    ] = None,
    objective: Annotated[
        list[str] | None,
        Option(metavar="O", help="Any metric. By default the scenario's objective."),
    ] = None,
    replications: Annotated[
        int | None, arg.panel("Simulation")("N", "How many runs; 200, or 10 with --until.")
    ] = None,
    warm_up: arg.WarmUp = "0",
    until: Until = None,
    units: arg.Units = None,
    cluster: arg.Cluster = None,
    time_limit: arg.TimeLimit = None,
    iterations: arg.Iterations = None,
    workers: arg.Workers = None,
    seed: arg.Seed = 0,
    out: arg.Out = None,
    as_json: Annotated[bool, Option("--json", help="Print the table as JSON.")] = False,
) -> None:
    """Simulate schedules, algorithms or what-if variants side by side, under the same draws."""
    from simfactory.experiments.sampling import replications_to_compare
    from simfactory.formats.output import check_writable
    from simfactory.formats.output_folder import write_run
    from simfactory.formats.tables.csv_writer import frame_text

    inputs = [file, *(variant or ()), *map(Path, alternatives or ())]
    if out is not None:
        check_writable([out / _TABLE, out / _REPORT], inputs=inputs)
    scenario, replications = reading.load(file), replications_to_compare(replications, until)
    frame = sf.compare(
        scenario,
        alternatives or None,
        variants={str(path): reading.load(path) for path in variant or ()},
        sweep=_sweeps(sweep or []),
        objective=arg.last_objective(objective),
        replications=replications,
        warm_up=number_or_text(warm_up),
        until=until,
        units=units,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        workers=workers,
        cluster=cluster,
    )
    readings, report, frame = frame.attrs["reading"], frame.attrs["report"], frame.reset_index()
    written: list[Path] = []
    rows = json.loads(frame.to_json(orient="records", double_precision=15))
    try:
        if out is not None:
            files = {_TABLE: frame_text(frame), _REPORT: report._page()}
            written = write_run(out, files, inputs=inputs)
    finally:
        if as_json:
            document = {"version": 1, "replications": replications, "alternatives": rows}
            print(json.dumps(document | {"reading": readings}, indent=1))
        else:
            _print(scenario, rows, replications, readings, report, written)


def _sweeps(texts: list[str]) -> dict[str, list[object]]:
    """A path that is given twice takes the values of both."""
    values: dict[str, list[object]] = {}
    for path, listed in (parse_values("--sweep", text) for text in texts):
        known = values.setdefault(path, [])
        known += [value for value in listed if value not in known]
    return values


def parse_values(option: str, text: str) -> tuple[str, list[object]]:
    """Read a path and its values, among which ``0..8`` and ``0..40:5`` are ranges."""
    path, equals, listed = text.partition("=")
    if not equals or not path.strip() or not listed.strip():
        raise InputError(f"{option} is {text!r}; expected PATH=A,B,... or PATH=A..B")
    values: list[object] = []
    for value in map(str.strip, listed.split(",")):
        if not (match := _RANGE.fullmatch(value)):
            values.append(_WORDS.get(value.lower(), value))
            continue
        first, last, step = (Decimal(number or 1) for number in match.groups())
        if not step or not 0 <= (last - first) / step < _LONGEST_RANGE:
            allowed = f"a rising range of up to {_LONGEST_RANGE:,} values, as 0..8 or 0..40:5"
            raise InputError(f"{option} has {value!r}; expected {allowed}")
        if (last - first) % step:
            raise InputError(f"{option} has {value!r}, but steps of {step} do not end at {last}")
        values += [str(first + k * step) for k in range(int((last - first) / step) + 1)]
    return path.strip(), values


def _print(
    scenario: Any,
    rows: list[dict[str, Any]],
    replications: int | None,
    readings: dict[str, Any],
    answer: str,
    written: list[Path],
) -> None:
    from simfactory.cli.printing import (
        Times,
        console,
        print_reading,
        print_written,
        printable,
        table,
    )
    from simfactory.report.timeline import Timeline

    out, times, metric = console(), Times(Timeline.of(scenario)), rows[0]["objective"]
    figure, span = partial(times.estimate, metric), partial(times.interval, metric)

    def verdict(row: dict[str, Any]) -> str | None:
        if row is rows[0] or row["difference_low"] is None:
            return None
        if row["difference_low"] <= 0 <= row["difference_high"]:
            return "no clear difference"
        return "higher" if row["difference"] > 0 else "lower"

    shown = [
        {
            "alternative": row["alternative"],
            "mean": figure(row["mean"]),
            "95% interval": span(row["low"], row["high"]),
            "p90": figure(row["p90"]),
            "against first": None if row is rows[0] else figure(row["difference"]),
            "paired interval": verdict(row) and span(row["difference_low"], row["difference_high"]),
            "verdict": verdict(row),
            "unfinished": None
            if row["finished_share"] == 1
            else f"{1 - row['finished_share']:.1%}",
        }
        for row in rows
    ]
    title = f"{times.heading(metric)} over {replications:,} replications"
    out.print(printable(answer), "", sep="\n", soft_wrap=not out.is_terminal)
    out.print(table(shown, title, spare=["p90", "95% interval"]))
    print_reading(out, readings)
    print_written(out, written)
