"""The orders behind a Gantt chart's bars: what each is coloured by, and found by."""

from collections import Counter
from typing import Any, NamedTuple

from simfactory.analysis.metrics.objectives import completions
from simfactory.model.shop import NOTHING
from simfactory.report.answers import SAFE_CHANCE
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Spec
from simfactory.report.subject import Subject

_PLAIN = "#B9C4D0"
_LATENESS = {
    "Late": "#F0865A",
    "Not finished": "#B9A5E2",
    "At risk": "#F7D08A",
    "On time": chart.SKY,
    "No due date": "#DAD3C4",
}
_SETUP_COLOUR = "#6F7B89"


class Colouring(NamedTuple):
    names: list[str]
    """The legend. It is empty where colours only tell neighbours apart."""
    colours: list[str]
    of_job: list[int]
    """Each job's place in those lists. A batch takes the first of its lots'."""
    setup: str = _SETUP_COLOUR
    """Setups turn grey, so that they are not taken for an order."""


def colourings(subject: Subject) -> dict[str, Colouring]:
    """Return the ways to colour that this shop has a use for."""
    jobs, palette = subject.run().shop.jobs, list(chart.PALETTE)
    found = {"order": Colouring([], palette, [k % len(palette) for k in range(len(jobs))])}
    orders = [job.listed for job in jobs]
    traits = {"product": [o.product for o in orders], "family": [o.family for o in orders]}
    for label in dict.fromkeys(label for order in orders for label in order.labels):
        # A label is worth colours only if orders share its values.
        values = [str(order.labels.get(label, "")) or None for order in orders]
        is_taken = label in ("state", "order", "lateness") or any(traits.get(label, ()))
        if not is_taken and len(set(values)) < len(values):
            traits[label] = values
    if traits["family"] == traits["product"]:
        del traits["family"]
    found |= {name: _by_value(each) for name, each in traits.items() if any(each)}
    if any(job.promise is not None for job in jobs):
        names = list(_LATENESS)
        of_job = [names.index(name) for name in _standings(subject)]
        found["lateness"] = Colouring(names, list(_LATENESS.values()), of_job)
    return found


def _by_value(values: list[str | None]) -> Colouring:
    ranked = [name for name, _ in Counter(filter(None, values)).most_common(len(chart.PALETTE))]
    place = {name: k for k, name in enumerate(ranked)}
    of_job = [place.get(value or "", len(ranked)) for value in values]
    colours = [*chart.PALETTE[: len(ranked)], _PLAIN]
    return Colouring([*map(chart.label, ranked), "Other"], colours, of_job)


def coloured(data: list[Spec], colouring: Colouring) -> list[Spec]:
    """Return a chart's traces with the work in these colours. The report's script does the same."""
    traces, used = [], set[int]()
    for trace in data:
        if trace.get("meta") == "work":
            places = [min(colouring.of_job[job] for job in jobs) for jobs in trace["jobs"]]
            used.update(places)
            marker = trace["marker"] | {"color": [colouring.colours[k] for k in places]}
            font = trace["textfont"] | {"color": chart.INK}
            trace = trace | {"marker": marker, "textfont": font, "showlegend": False}
        elif trace["name"] == "Setup":
            trace = trace | {"marker": trace["marker"] | {"color": colouring.setup}}
        traces.append(trace)
    keys = [
        {"type": "bar", "orientation": "h", "name": name, "x": [None], "y": [None]}
        | {"marker": {"color": colouring.colours[k]}}
        for k, name in enumerate(colouring.names)
        if k in used
    ]
    return keys + traces


def order_index(subject: Subject) -> dict[str, list[Any]]:
    """Return for each job the words that find it, its date, a line on it, and what it follows."""
    trace, timeline = subject.run(), subject.timeline
    shop, index = trace.shop, dict[str, list[Any]](ids=[], words=[], due=[], about=[])
    for job, end in zip(shop.jobs, completions(trace).tolist(), strict=True):
        due, order = job.promise, job.listed
        words = [str(each) for each in (order.product, *order.labels.values()) if each is not None]
        ends = f"ends {timeline.say(shop.clock.plain(end))}"
        about = ["not finished" if end == NOTHING else ends]
        if due is not None:
            about.append(f"due {timeline.say(shop.clock.plain(due))}")
            if end > due:
                about.append(f"late by {timeline.span(shop.clock.plain(end - due))}")
        index["ids"].append(job.id)
        index["words"].append(" · ".join(words))
        index["due"].append(None if due is None else shop.clock.plain(due))
        index["about"].append(", ".join(about))
    places = iter(chart.instants(timeline, [due for due in index["due"] if due is not None]))
    index["after"] = [job.after for job in shop.jobs]
    return index | {"due": [None if due is None else next(places) for due in index["due"]]}


def _standings(subject: Subject) -> list[str]:
    """Say how each job does in the run that is drawn, or else in the other replications."""
    trace, found = subject.run(), []
    chances = subject.tables["jobs"].get("on_time_probability") or [None] * len(trace.shop.jobs)
    for job, end, chance in zip(trace.shop.jobs, completions(trace).tolist(), chances, strict=True):
        due = job.promise
        if end == NOTHING or due is None:
            found.append("Not finished" if end == NOTHING else "No due date")
        elif end > due:
            found.append("Late")
        else:
            found.append("At risk" if chance is not None and chance < SAFE_CHANCE else "On time")
    return found
