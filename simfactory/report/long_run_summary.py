"""A long run in words and short tables, as the terminal, the notebook and the report show it."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from simfactory.report.tables import records
from simfactory.report.timeline import Timeline
from simfactory.report.wording import count, number, with_unit

Row = Mapping[str, Any]

_TITLES = {
    "throughput": "Throughput",
    "mean_flow_time": "Flow time",
    "flow_time_sd": "Flow time, SD",
    "mean_waiting": "Waiting",
    "mean_time_in_plant": "Time in plant",
    "mean_wip": "Lots in plant",
    "mean_backlog": "Lots outside",
    "on_time_share": "On time",
    "mean_tardiness": "Tardiness",
    "yield": "Yield",
    "long_wait_share": "Waits too long",
    "completed": "Completed",
    "machines": "Machines",
    "utilisation": "Utilisation",
    "setup_share": "Setup",
    "blocked_share": "Blocked",
    "down_share": "Down",
    "maintenance_share": "Maintenance",
    "off_shift_share": "Off shift",
    "idle_share": "Idle",
    "mean_queue": "Queue",
    "mean_wait": "Wait",
    "lots_per_batch": "Batch",
}
_SPANS = {
    *("mean_flow_time", "flow_time_sd", "mean_waiting"),
    *("mean_time_in_plant", "mean_tardiness", "mean_wait"),
}
# A column that has this value throughout says nothing.
_PLAIN = {"yield": 1, "lots_per_batch": 1, "machines": 1} | dict.fromkeys(
    ("setup_share", "blocked_share", "down_share", "maintenance_share", "off_shift_share"), 0
)
_OF_LOTS = (
    *("completed", "throughput", "mean_flow_time", "flow_time_sd"),
    *("mean_wip", "on_time_share", "yield"),
)
_OF_MACHINES = list(_TITLES)[list(_TITLES).index("machines") :]


def _digits(value: float) -> str:
    """Four digits, which tell the ends of a narrow interval apart."""
    decimals = max(0, 3 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value:,.{min(decimals, 12)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


class LongSummary:
    """``document`` is what result.json holds."""

    def __init__(self, document: Mapping[str, Any], timeline: Timeline) -> None:
        self.document, self.timeline = document, timeline

    def facts(self) -> list[str]:
        document, unit = self.document, self.document["time_unit"]
        unit = f" {unit}" if unit and not self.timeline.start else ""
        warm_up = f"warm-up {self.timeline.span(document['warm_up'])}{unit}"
        facts = [f"Simulated until {self.timeline.say_briefly(document['until'])}{unit}"]
        facts += [warm_up if document["warm_up"] else "no warm-up"]
        facts += [f"rule {document['algorithm']}" if document["algorithm"] else "a schedule"]
        batches = "one run" + f" in {document['batches']} batches" * (document["batches"] != 1)
        runs = batches if document["batches"] else count(document["replications"], "replication")
        return [*facts, runs, f"seed {document['seed']}"]

    def say(self, name: str, value: float | None) -> str:
        if value is None:
            return number(None)
        if name in _SPANS and self.timeline.start:
            return self.timeline.span(value)
        value *= self.timeline.scale(name)
        is_share = name in _TITLES and name.endswith(("_share", "yield", "utilisation"))
        return f"{value:.1%}" if is_share else _digits(round(value, 9))

    def unit(self, name: str) -> str:
        return self.timeline.unit_of("mean_flow_time" if name in _SPANS else name)

    def title(self, name: str) -> str:
        return _TITLES.get(name, name)

    def interval(self, name: str) -> str | None:
        ends = self.document["intervals"].get(name)
        return ends and " to ".join(self.say(name, end) for end in ends)

    def metrics(self) -> Iterator[tuple[str, float]]:
        """Yield those that say something."""
        metrics = self.document["metrics"]
        for name in dict.fromkeys([*_TITLES, *metrics]):
            is_plain = metrics.get(name) in (None, _PLAIN.get(name))
            if not is_plain and name not in ("released", "overdue"):
                yield name, metrics[name]

    def tables(self) -> Iterator[tuple[str, list[Row]]]:
        """Yield each table's title and its rows of text, with the largest or busiest first."""
        document = self.document
        yield (
            "Whole plant",
            [
                {
                    "Figure": with_unit(self.title(name), self.unit(name)),
                    "Mean": self.say(name, value),
                    "95% interval": self.interval(name),
                }
                for name, value in self.metrics()
            ],
        )
        shown = [[document["metrics"]["completed"]]]
        for key in (key for key in ("streams", "products") if document[key]):
            # Products with one stream each, or one with all the lots, would repeat a table.
            if (counts := sorted(row["completed"] for row in document[key])) not in shown:
                shown.append(counts)
                yield key.capitalize(), self._rows(key, _OF_LOTS, lambda row: -row["completed"])
        for key in (key for key in ("groups", "machines") if document[key]):
            yield f"{key.capitalize()}, busiest first", self._rows(key, _OF_MACHINES, _spare_time)

    def _rows(self, key: str, names: Any, rank: Callable[[Row], Any]) -> list[Row]:
        rows = sorted(self.document[key], key=rank)
        used = [k for k in names if any(row[k] not in (None, _PLAIN.get(k)) for row in rows)]
        columns = {self.title(k): [self.say(k, row[k]) for row in rows] for k in used}
        return list(records({key[:-1].capitalize(): [row["id"] for row in rows], **columns}))


def _spare_time(row: Row) -> tuple[float, float]:
    """The share of its open hours in which a machine could have done more."""
    if row["utilisation"] is None:
        return math.inf, 0
    spare = (row["idle_share"] + row["blocked_share"]) / (1 - row["off_shift_share"])
    return round(spare, 6), -row["mean_queue"]
