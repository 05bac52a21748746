"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

from simfactory.model.errors import InputError

_SEARCH = "Search"
_SIMULATION = "Simulation"
_OUTPUT = "Output"

Algorithm = Annotated[
    str, Option(metavar="A", help="See `simfactory algorithms`.", rich_help_panel=_SEARCH)
]
Objective = Annotated[
    str | None,
    Option(
        metavar="O",
        help="makespan, total_completion, max_lateness, total_tardiness, tardy_jobs or"
        " total_setup; for lines, cycle_time, smoothness or stations. By default the scenario's.",
        rich_help_panel=_SEARCH,
    ),
]
TimeLimit = Annotated[
    float | None,
    Option(metavar="S", help="Seconds; 10 unless --iterations is given.", rich_help_panel=_SEARCH),
]
Iterations = Annotated[
    int | None,
    Option(
        metavar="N", help="Stop by count, which makes a run repeatable.", rich_help_panel=_SEARCH
    ),
]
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
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="A parameter of the algorithm; may be repeated.",
        rich_help_panel=_SEARCH,
    ),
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
    bool,
    Option(
        "--robust",
        help="Optimize the mean under random durations and failures.",
        rich_help_panel=_SIMULATION,
    ),
]
Quantile = Annotated[
    float | None,
    Option(
        metavar="Q",
        help="With --robust, optimize this quantile, such as 0.9, in place of the mean.",
        rich_help_panel=_SIMULATION,
    ),
]
Replications = Annotated[
    int | None,
    Option(metavar="N", help="How many runs, each with its own luck.", rich_help_panel=_SIMULATION),
]
WarmUp = Annotated[
    float,
    Option(
        metavar="T",
        help="The time at the start that throughput and the other flow metrics leave out.",
        rich_help_panel=_SIMULATION,
    ),
]
Units = Annotated[
    int | None,
    Option(
        metavar="N", help="How many a line builds; 1000 by default.", rich_help_panel=_SIMULATION
    ),
]
Cluster = Annotated[
    str | None,
    Option(
        metavar="ADDRESS",
        help="A Dask scheduler to run the replications, such as tcp://host:8786.",
        rich_help_panel=_SIMULATION,
    ),
]

Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="Write the result's files here.", rich_help_panel=_OUTPUT),
]
Xlsx = Annotated[
    bool,
    Option(
        "--xlsx",
        help="Add result.xlsx to --out, with a dispatch list for each machine.",
        rich_help_panel=_OUTPUT,
    ),
]
Json = Annotated[
    bool, Option("--json", help="Print result.json and nothing else.", rich_help_panel=_OUTPUT)
]


def parse_settings(settings: list[str] | None) -> dict[str, object]:
    parameters: dict[str, object] = {}
    for setting in settings or ():
        name, equals, value = setting.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set is {setting!r}; expected NAME=VALUE")
        parameters[name.strip()] = value.strip()
    return parameters


def time_left(time_limit: float | None, iterations: int | None, spent: float) -> float | None:
    """The command's limit covers reading too, though that may not take most of it."""
    from simfactory.experiments.solving import DEFAULT_SECONDS

    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    if time_limit is None or not time_limit > 0:
        return time_limit
    return max(time_limit - spent, time_limit / 2)
