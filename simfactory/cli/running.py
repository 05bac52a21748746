"""The commands solve, validate and simulate."""

import time
from pathlib import Path
from typing import Annotated, Any, cast

import typer

import simfactory as sf
from simfactory.cli import arguments as arg
from simfactory.cli import long_run_options as long
from simfactory.cli.finishing import finish
from simfactory.cli.reading import Reading, ScenarioFile, with_reading
from simfactory.model.rules import RULES


@with_reading
def solve(
    reading: Reading,
    file: ScenarioFile,
    algorithm: arg.Algorithm = "auto",
    objective: arg.Objective = None,
    no_tie_breaks: arg.NoTieBreaks = False,
    start_from: arg.StartFrom = None,
    time_limit: arg.TimeLimit = None,
    iterations: arg.Iterations = None,
    workers: arg.Workers = None,
    evaluator: arg.Evaluator = None,
    settings: arg.Settings = None,
    robust: arg.Robust = False,
    quantile: arg.Quantile = None,
    replications: arg.Replications = None,
    seed: arg.Seed = 0,
    out: arg.Out = None,
    xlsx: arg.Xlsx = False,
    json: arg.Json = False,
    details: arg.Details = False,
) -> None:
    """Search for a schedule, or balance a line, and replay it in the simulated plant."""
    began = time.monotonic()
    scenario = reading.load(file)
    finish(
        scenario,
        lambda: sf.solve(
            scenario,
            algorithm=algorithm,
            objective=arg.last_objective(objective),
            tie_breaks=not no_tie_breaks,
            start_from=start_from,
            time_limit=arg.time_left(time_limit, iterations, time.monotonic() - began),
            iterations=iterations,
            workers=workers,
            seed=seed,
            evaluator=cast(Any, evaluator),
            parameters=arg.parse_settings(settings),
            robust=robust,
            quantile=quantile,
            replications=replications,
        ),
        [file, start_from] if start_from else [file],
        out,
        json,
        xlsx,
        details,
    )


@with_reading
def validate(
    reading: Reading,
    file: ScenarioFile,
    schedule: Annotated[
        Path, typer.Argument(help="job,operation,machine,start,end; for a line, task,station")
    ],
    tolerance: arg.Tolerance = None,
    seed: Annotated[int, typer.Option(metavar="N", help="No effect: nothing is drawn.")] = 0,
    out: arg.Out = None,
    xlsx: arg.Xlsx = False,
    json: arg.Json = False,
    details: arg.Details = False,
) -> None:
    """Run a schedule as planned, and list everything that keeps it from holding."""
    scenario = reading.load(file)
    finish(
        scenario,
        lambda: sf.validate(scenario, schedule, tolerance=tolerance),
        [file, schedule],
        out,
        json,
        xlsx,
        details,
    )


@with_reading
def simulate(
    reading: Reading,
    file: ScenarioFile,
    schedule: Annotated[Path | None, typer.Argument(help="Without one, a rule decides.")] = None,
    rule: Annotated[
        str | None, typer.Option(metavar="R", help=f"One of {', '.join(RULES)}; fifo if not given.")
    ] = None,
    replications: arg.Replications = None,
    until: long.Until = None,
    warm_up: long.WarmUp = "0",
    precision: long.Precision = None,
    trace: long.Window = None,
    tolerance: arg.Tolerance = None,
    units: arg.Units = None,
    cluster: arg.Cluster = None,
    workers: arg.Workers = None,
    evaluator: arg.Evaluator = None,
    seed: arg.Seed = 0,
    out: arg.Out = None,
    xlsx: arg.Xlsx = False,
    json: arg.Json = False,
    details: arg.Details = False,
) -> None:
    """Run a schedule or a dispatching rule, with random durations and failures."""
    scenario = reading.load(file)
    finish(
        scenario,
        lambda: sf.simulate(
            scenario,
            schedule,
            rule=rule,
            replications=replications,
            warm_up=long.number_or_text(warm_up),
            until=until,
            precision=long.precision_of(precision),
            trace=trace,
            tolerance=tolerance,
            units=units,
            seed=seed,
            workers=workers,
            cluster=cluster,
            evaluator=cast(Any, evaluator),
        ),
        [file, schedule] if schedule else [file],
        out,
        json,
        xlsx,
        details,
    )
