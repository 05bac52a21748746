"""The command reschedule."""

import time
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import simfactory as sf
from simfactory.cli import arguments as arg
from simfactory.cli.finishing import finish
from simfactory.cli.reading import Reading, ScenarioFile, with_reading
from simfactory.model.errors import InputError

_events = arg.panel("What has happened")
_prices = arg.panel("The price of moving work, in the objective's units")


@with_reading
def reschedule(
    reading: Reading,
    file: ScenarioFile,
    schedule: Annotated[Path, Argument(help="Jobs of FILE that it lacks are new orders.")],
    now: Annotated[str, _events("T", "A number, or as 2027-01-04T10:30.")],
    down: Annotated[
        list[str] | None,
        _events(
            "MACHINE=[FROM..]UNTIL",
            "A machine or work centre is down, by default from now; may be repeated.",
        ),
    ] = None,
    late: Annotated[
        list[str] | None,
        _events(
            "JOB:OPERATION=T", "An operation takes this much longer, as 20 or 2h; may be repeated."
        ),
    ] = None,
    delivery: Annotated[
        list[str] | None,
        _events("MATERIAL@DUE=T", "The receipt due then comes at T instead; may be repeated."),
    ] = None,
    move_price: Annotated[float, _prices("P", "For each change of machine.")] = 1.0,
    shift_price: Annotated[float, _prices("P", "For each unit that a start moves.")] = 0.01,
    tolerance: arg.Tolerance = None,
    objective: arg.Objective = None,
    time_limit: arg.TimeLimit = None,
    iterations: arg.Iterations = None,
    workers: arg.Workers = None,
    seed: arg.Seed = 0,
    out: arg.Out = None,
    xlsx: arg.Xlsx = False,
    json: arg.Json = False,
    details: arg.Details = False,
) -> None:
    """Keep what is done or running, and plan the rest anew after a disruption."""
    began = time.monotonic()
    scenario = reading.load(file)
    finish(
        scenario,
        lambda: sf.reschedule(
            scenario,
            schedule,
            now=_instant(now),
            down=_down(down or []),
            late=_late(late or [], scenario),
            deliveries=_deliveries(delivery or []),
            move_price=move_price,
            shift_price=shift_price,
            tolerance=tolerance,
            objective=arg.last_objective(objective),
            time_limit=arg.time_left(time_limit, iterations, time.monotonic() - began),
            iterations=iterations,
            workers=workers,
            seed=seed,
        ),
        [file, schedule],
        out,
        json,
        xlsx,
        details,
    )


def _instant(text: str) -> Any:
    from simfactory.formats.dates import read_iso_date

    try:
        return read_iso_date(text.strip()) or text.strip()
    except ValueError as allowed:
        raise InputError(f"found {text!r}; expected {allowed}") from None


def _down(texts: list[str]) -> dict[str, Any]:
    periods: dict[str, Any] = {}
    for text in texts:
        machine, equals, period = text.rpartition("=")
        if not equals or machine in periods:
            raise InputError(f"--down is {text!r}; expected MACHINE=UNTIL, once for each machine")
        ends = tuple(map(_instant, period.split("..")))
        periods[machine] = ends if len(ends) > 1 else ends[0]
    return periods


def _deliveries(texts: list[str]) -> dict[tuple[str, Any], Any]:
    times: dict[tuple[str, Any], Any] = {}
    for text in texts:
        receipt, _, time = text.rpartition("=")
        material, _, due = receipt.rpartition("@")
        if not material or (material, _instant(due)) in times:
            raise InputError(f"--delivery is {text!r}; expected MATERIAL@DUE=T, once for each")
        times[material, _instant(due)] = _instant(time)
    return times


def _late(texts: list[str], scenario: Any) -> dict[tuple[str, str], Any]:
    jobs = {name for job in getattr(scenario, "jobs", ()) for name in job.copy_ids()}
    extras: dict[tuple[str, str], Any] = {}
    for text in texts:
        names, _, extra = text.rpartition("=")
        # An id may hold a colon itself.
        splits = [(names[:k], names[k + 1 :]) for k, mark in enumerate(names) if mark == ":"]
        splits.sort(key=lambda split: split[0] not in jobs)
        if not splits or splits[0] in extras:
            raise InputError(f"--late is {text!r}; expected JOB:OPERATION=T, once for each")
        extras[splits[0]] = extra
    return extras
