"""A metric along the values of a sweep."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simfactory.analysis.metrics.estimates import Estimate
from simfactory.report.changes.paired import Amounts, margin_of
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Chart, Spec
from simfactory.report.wording import title

_COLOURS = (
    *(chart.BLUE, chart.VERMILION, chart.GREEN, chart.PURPLE),
    *(chart.ORANGE, chart.INK, chart.SKY, chart.MUTED),
)


class Point(NamedTuple):
    name: str
    swept: Mapping[str, object]
    mean: Estimate | None
    """None for an alternative that has no rank."""


def sweep_curve(amounts: Amounts, metric: str, points: Sequence[Point]) -> Chart | None:
    """Run along the path with the most values, with a line for each choice of all else."""
    levels = {path: {str(p.swept[path]): 0 for p in points} for path in points[0].swept}
    path = max(levels, key=lambda path: len(levels[path]), default=None)
    if path is None or len(values := list(levels[path])) < 2 or not any(p.mean for p in points):
        return None
    across = chart.titled(path)
    if not (places := _numbers(values)):
        places = {value: float(k) for k, value in enumerate(values)}
        names = ["none" if value == "None" else chart.label(value) for value in values]
        across |= {"tickvals": list(places.values()), "ticktext": names}
    elif len(places) <= 12:
        across |= {"tickvals": list(places.values())}
    lines: dict[str, list[Point]] = {}
    for point in sorted(points, key=lambda point: places[str(point.swept[path])]):
        rest = f", {point.name}".replace(f", {path}={point.swept[path]}", "", 1)
        lines.setdefault(rest.removeprefix(", "), []).append(point)
    scale, unit = amounts.axis(metric)
    data: list[Spec] = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": chart.label(name, 60),
            "x": [places[str(point.swept[path])] for point in own],
            "y": [point.mean and scale * (point.mean.mean or 0) for point in own],
            "error_y": {"array": [scale * margin_of(p.mean) if p.mean else 0 for p in own]}
            | {"thickness": 1, "color": colour},
            "line": {"color": colour},
            "hovertext": [
                p.mean and f"{chart.wrapped(p.name)}<br>{amounts.with_margin(metric, p.mean)}"
                for p in own
            ],
            "hoverinfo": "text",
        }
        for (name, own), colour in zip(lines.items(), _COLOURS, strict=False)
    ]
    layout = chart.layout(360, across, chart.titled(title(metric), unit), showlegend=len(data) > 1)
    note = "Means with 95% intervals."
    note += " Values at which some runs did not finish are left out." * (
        not all(point.mean for point in points)
    )
    note += f" These are the first {len(data)} of {len(lines):,} lines." * (len(data) < len(lines))
    return Chart("Along the sweep", note, data, layout)


def _numbers(values: Sequence[str]) -> dict[str, float]:
    """Return the values as numbers, if they all are. The command line gives them as text."""
    try:
        numbers = {value: float(value) for value in values}
    except ValueError:
        return {}
    return numbers if all(map(math.isfinite, numbers.values())) else {}
