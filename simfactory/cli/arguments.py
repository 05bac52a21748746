"""The arguments and options that commands share."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from simfactory.model.errors import InputError


def panel(title: str) -> Callable[..., Any]:
    """Return a maker of the options that --help lists under this title."""

    def option(metavar: str | None, help: str, *flags: str) -> Any:
        return Option(*flags, metavar=metavar, help=help, rich_help_panel=title)

    return option


_search = panel("Search")
_simulation = panel("Simulation")
_output = panel("Output")

Algorithm = Annotated[str, _search("A", "See `simfactory algorithms`.")]
Objective = Annotated[
    list[str] | None,
    _search(
        "O",
        "makespan, total_completion, max_lateness, total_tardiness, tardy_jobs, total_setup or"
        " total_earliness; A,B in order of priority, or A=3,B=1 weighted. For lines, cycle_time,"
        " smoothness or stations. By default the scenario's.",
    ),
]
NoTieBreaks = Annotated[
    bool, _search(None, "Take any plan of the best value, whatever its risk.", "--no-tie-breaks")
]
StartFrom = Annotated[
    Path | None, _search("SCHEDULE", "Improve this schedule, and list what moves.", "--from")
]
TimeLimit = Annotated[float | None, _search("S", "Seconds; 10 unless --iterations is given.")]
Iterations = Annotated[int | None, _search("N", "Stop by count, which makes a run repeatable.")]
Workers = Annotated[int | None, Option(metavar="N", help="By default, one for each core.")]
Evaluator = Annotated[
    str | None,
    Option(
        metavar="kernel|simulation",
        help="Compiled code or SimPy. By default the kernel, where it covers the scenario.",
    ),
]
Settings = Annotated[
    list[str] | None,
    _search("NAME=VALUE", "A parameter of the algorithm; may be repeated.", "--set"),
]
Seed = Annotated[int, Option(metavar="N", help="Seed of all random choices.")]
Tolerance = Annotated[
    str | None,
    Option(
        metavar="T",
        help="Take differences up to this for a schedule's rounding: in the scenario's unit, or"
        " as 30s. By default, dates may be off by less than a second.",
    ),
]

Robust = Annotated[
    bool, _simulation(None, "Optimize the mean under random durations and failures.", "--robust")
]
Quantile = Annotated[
    float | None,
    _simulation("Q", "With --robust, optimize this quantile, such as 0.9, in place of the mean."),
]
Replications = Annotated[int | None, _simulation("N", "How many runs, each with its own draws.")]
WarmUp = Annotated[
    str,
    _simulation("T", "The time at the start that throughput and the other flow metrics leave out."),
]
Units = Annotated[int | None, _simulation("N", "How many a line builds; 1000 by default.")]
Cluster = Annotated[
    str | None,
    _simulation("ADDRESS", "A Dask scheduler to run the replications, such as tcp://host:8786."),
]

Out = Annotated[Path | None, _output("DIR", "Write the result's files here.")]
Xlsx = Annotated[
    bool,
    _output(None, "Add result.xlsx to --out, with a dispatch list for each machine.", "--xlsx"),
]
Details = Annotated[
    bool, _output(None, "Also print the tables of metrics, jobs and machines.", "--details")
]
Json = Annotated[bool, _output(None, "Print result.json and nothing else.", "--json")]


def parse_settings(settings: list[str] | None) -> dict[str, object]:
    parameters: dict[str, object] = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set is {setting!r}; expected NAME=VALUE")
        parameters[name.strip()] = value.strip()
    return parameters


def last_objective(given: list[str] | None) -> str | None:
    """As with any option the last one counts, though a user may have meant them all."""
    if given and len(set(given)) > 1:
        advice = "for several in order of priority, give --objective A,B"
        logging.getLogger("simfactory").warning("only --objective %s counts; %s", given[-1], advice)
    return given[-1] if given else None


def time_left(time_limit: float | None, iterations: int | None, spent: float) -> float | None:
    """The command's limit covers reading too, though that may not take most of it."""
    from simfactory.experiments.solving import DEFAULT_SECONDS

    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    if time_limit is None or not time_limit > 0:
        return time_limit
    return max(time_limit - spent, time_limit / 2)
