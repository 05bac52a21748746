"""The options of runs that end at a time."""

from contextlib import suppress
from typing import Annotated

from simfactory.cli.arguments import panel
from simfactory.model.errors import InputError

_long_run = panel("Long runs")

Until = Annotated[
    str | None,
    _long_run("T", "End each run at this time: in the scenario's unit, as 365d, or a date."),
]
WarmUp = Annotated[
    str,
    _long_run(
        "T|auto",
        "The time at the start that throughput and the other flow metrics leave out."
        " With --until, auto finds it.",
    ),
]
Precision = Annotated[
    str | None,
    _long_run(
        "[METRIC=]P",
        "Replicate until the 95% interval is within this share of the mean, such as 0.01, or up"
        " to --replications (1000 by default).",
    ),
]
Window = Annotated[
    tuple[str, str] | None,
    _long_run("FROM TO", "With --until, keep the operations that start in this window."),
]


def number_or_text(text: str) -> float | str:
    with suppress(ValueError):
        return float(text)
    return text


def precision_of(text: str | None) -> float | dict[str, float] | None:
    if text is None:
        return None
    metric, _, number = text.rpartition("=")
    try:
        share = float(number.removesuffix("%")) / (100 if number.endswith("%") else 1)
    except ValueError:
        raise InputError(f"--precision is {text!r}; expected 0.01, or throughput=0.01") from None
    return {metric.strip(): share} if metric else share
