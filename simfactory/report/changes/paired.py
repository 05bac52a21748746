"""Alternatives that met the same draws: their differences in words, in a table and in a chart."""

import math
from collections.abc import Iterable, Mapping

from simfactory.analysis.metrics.estimates import Estimate, estimate
from simfactory.experiments.tuning.goal import sign
from simfactory.model.distribution import Floats
from simfactory.model.objective import EARLINESS, value_in
from simfactory.report.capacity import in_hours
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Chart, Spec, literal
from simfactory.report.page.headline import Tile
from simfactory.report.page.listings import Listing
from simfactory.report.timeline import Timeline
from simfactory.report.wording import TIME_METRICS, number, title, with_unit

Samples = Mapping[str, Floats]
"""Each metric's value in each replication."""

UNCLEAR, SAME, UNTESTED = "no clear difference", "the same", "too few runs to tell"
_PLUS_MINUS = " \N{PLUS-MINUS SIGN} "
_COLOURS = {"better": chart.BLUE, "worse": chart.VERMILION}


class Amounts:
    """Spells means, each to as many places as its interval deserves."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline

    def with_margin(self, metric: str, found: Estimate, signed: bool = False) -> str:
        mean, margin = found.mean or 0.0, margin_of(found)
        words = "+" * (signed and mean > 0) + self.say(metric, mean, margin)
        reach = self.say(metric, margin, margin)
        return f"{words}{_PLUS_MINUS}{reach}" if margin else words

    def in_words(self, metric: str, found: Estimate, signed: bool = False) -> str:
        """Return a mean with its margin and its unit, for a sentence."""
        return self.with_margin(metric, found, signed) + self.unit(metric)

    def say(self, metric: str, value: float, margin: float = 0) -> str:
        """Return a value to as many places as give its margin two digits."""
        if self.timeline.start and metric in TIME_METRICS:
            steps = (seconds / self.timeline.clock.unit_seconds for seconds in (3600, 60, 1))
            step = next((step for step in steps if margin >= 5 * step), None)
            return self.timeline.span(round(value / step) * step if step else value, 3)
        scale = self.timeline.scale(metric)
        value, margin = value * scale, margin * scale
        if not margin:
            return f"{float(f'{value:.6g}'):,.10g}"
        return f"{value:,.{min(9, max(0, 1 - math.floor(math.log10(margin))))}f}"

    def unit(self, metric: str) -> str:
        """Return what follows an amount, with its space."""
        return f" {self.timeline.unit_of(metric)}".rstrip() if self.timeline.clock.unit else ""

    def heading(self, metric: str) -> str:
        return with_unit(title(metric), self.unit(metric).strip())

    def axis(self, metric: str) -> tuple[float, str]:
        """Return the factor that puts a metric on an axis, and its unit there."""
        if self.timeline.start and metric in TIME_METRICS:
            return in_hours(self.timeline.clock)
        return self.timeline.scale(metric), self.unit(metric).strip()


def margin_of(found: Estimate) -> float:
    margin = (found.interval.high - found.interval.low) / 2 if found.interval else 0.0
    # Differences that are all alike still spread by the rounding of floats.
    return margin if margin > 1e-12 * abs(found.mean or 0) else 0.0


def mean_of(samples: Samples, metric: str) -> Estimate:
    return estimate(value_in(samples, metric))


def difference(samples: Samples, base: Samples, metric: str) -> Estimate:
    return estimate(value_in(samples, metric) - value_in(base, metric))


def verdict_on(metric: str, change: Estimate) -> str:
    if change.interval is None:
        return UNTESTED
    low, high = change.interval
    if low <= 0 <= high:
        return SAME if low == high else UNCLEAR
    return "better" if sign(metric) * low < 0 else "worse"


def figures_listing(
    amounts: Amounts, metrics: Iterable[str], sides: Mapping[str, Samples]
) -> Listing:
    """Return the metrics of two ``sides``, of which the first is before. The objective is first."""
    (before, after), rows = sides.values(), list[list[str]]()
    for metric in dict.fromkeys(metrics):
        old, new = mean_of(before, metric), mean_of(after, metric)
        if old.mean is None or new.mean is None or (rows and old.mean == new.mean == 0):
            continue
        change = difference(after, before, metric)
        verdict = verdict_on(metric, change)
        # Early is neither good nor bad, unless it is the objective.
        if rows and metric == EARLINESS and verdict in _COLOURS:
            verdict = "higher" if new.mean > old.mean else "lower"
        # Lateness is counted from a due date, so a share of it means nothing.
        has_share = old.mean > 0 and old.mean != new.mean and "max_lateness" not in metric
        share = f"{new.mean / old.mean - 1:+.1%}" if has_share else None
        means = (amounts.with_margin(metric, each) for each in (old, new))
        shift = amounts.with_margin(metric, change, signed=True)
        rows.append([amounts.heading(metric), *means, shift, share or number(None), verdict])
    headings = ["Figure", *sides, "Change", "In percent", "Verdict"]
    note = "Means with 95% intervals. Changes are paired by replication."
    return Listing("Figures before and after", note, headings, [False, *[True] * 4, False], rows)


def difference_chart(
    amounts: Amounts, metric: str, changes: Mapping[str, Estimate], base: str
) -> Chart:
    """Return a row for each difference to ``base``, with its interval."""
    (scale, unit), names = amounts.axis(metric), list(changes)
    verdicts = [verdict_on(metric, change) for change in changes.values()]
    data: list[Spec] = []
    for verdict in dict.fromkeys(verdicts):
        rows = [row for row, each in enumerate(verdicts) if each == verdict]
        own, colour = [changes[names[row]] for row in rows], _COLOURS.get(verdict, chart.MUTED)
        hover = [
            f"<b>{literal(names[row])}</b><br>{amounts.with_margin(metric, each, signed=True)}"
            for row, each in zip(rows, own, strict=True)
        ]
        x, margins = [scale * (e.mean or 0) for e in own], [scale * margin_of(e) for e in own]
        points = chart.markers(verdict.capitalize(), x, rows, hover, color=colour, size=9)
        data.append(points | {"error_x": {"array": margins, "color": colour, "thickness": 2}})
    across = chart.titled(f"{title(metric)}, difference", unit)
    across |= {"zeroline": True, "zerolinecolor": chart.INK, "rangemode": "tozero"}
    down = chart.row_axis(names) | {"ticktext": [chart.label(name, 60) for name in names]}
    layout = chart.layout(100 + 28 * len(names), across, down | {"showgrid": True}, showlegend=True)
    note = "Paired differences with 95% intervals. One whose interval crosses 0 may be noise."
    return Chart(f"Against {base}", note, data, layout)


def tiles(amounts: Amounts, metric: str, sides: Mapping[str, Samples]) -> list[Tile]:
    """Return a metric on each of two ``sides``, and the change from the first to the second."""
    before, after = sides.values()
    change, unit = difference(after, before, metric), amounts.unit(metric).strip()

    def tile(heading: str, found: Estimate, remark: str, signed: bool = False) -> Tile:
        value, mark, margin = amounts.with_margin(metric, found, signed).partition(_PLUS_MINUS)
        return Tile(heading, value, f"{mark}{margin} {unit}".strip(), remark)

    means = [tile(name, mean_of(side, metric), title(metric)) for name, side in sides.items()]
    return [*means, tile("Change", change, verdict_on(metric, change), signed=True)]
