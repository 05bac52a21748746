"""Which parts the report on a shop or a line has, and in which order."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from simfactory.model.assembly import AssemblyLine
from simfactory.model.errors import InputError
from simfactory.report.figures import line, plant, risk, search
from simfactory.report.figures.capacity import batch_chart, capacity_chart
from simfactory.report.figures.gantt import Gantt
from simfactory.report.figures.gantt_orders import colourings, order_index
from simfactory.report.figures.lead_times import lead_time_chart
from simfactory.report.figures.materials import stock_chart
from simfactory.report.page import headline
from simfactory.report.page.answer_listings import answer_listings, late_listing, remedy_listing
from simfactory.report.page.document import Heading, Part, notebook_html, page_html
from simfactory.report.page.factory_listings import capacity_listing, factory_listings
from simfactory.report.page.listings import Listing, listings, shortened
from simfactory.report.page.playback import playback
from simfactory.report.page.violations import violation_groups
from simfactory.report.subject import VIOLATIONS_LISTED, Subject

_ROWS_IN_A_NOTEBOOK = 10

Maker = Callable[[Subject], Part | None]


def report_html(subject: Subject, top: Heading | None = None, first: Sequence[Part] = ()) -> bytes:
    """Return the whole report. The planner's answers come before the Gantt chart.

    A reschedule has its own heading, and parts that go ``first`` and replace any of their title.
    """
    leading: list[Maker] = [late_listing, lead_time_chart, remedy_listing]
    leading += [capacity_listing, capacity_chart]
    trailing: list[Maker] = [risk.on_time_chances, risk.completions, risk.spread]
    trailing += [stock_chart, batch_chart]
    if isinstance(scenario := subject.scenario, AssemblyLine):
        leading = [partial(draw, scenario=scenario) for draw in (line.loads, line.precedence)]
        trailing = [risk.spread]
    trailing += [] if subject.is_balance else [plant.states, plant.stores]
    trailing += [search.convergence] if len(subject.summary.history) > 1 else []
    titles = {part.title for part in first}
    tables = (t for t in listings(subject, factory_listings(subject)) if t.title not in titles)
    return page_html(
        top or heading(subject),
        [*first, *_that_apply(subject, leading)],
        [*_that_apply(subject, trailing), *tables],
        groups=violation_groups(subject),
        schedule=schedule_data(subject),
        reading=subject.reading,
    )


def summary_html(
    subject: Subject, top: Heading | None = None, first: Sequence[Listing] = ()
) -> str:
    """Return the verdict, the headline figures and the answers, with no script."""
    found = subject.summary.violations
    top = (top or heading(subject))._replace(
        violations=found[:_ROWS_IN_A_NOTEBOOK], violation_count=len(found)
    )
    short = [shortened(each, _ROWS_IN_A_NOTEBOOK) for each in first]
    return notebook_html(top, [*short, *answer_listings(subject, _ROWS_IN_A_NOTEBOOK)])


def heading(subject: Subject) -> Heading:
    name = subject.scenario.name or ("Assembly line" if subject.is_line else "Schedule")
    parts = headline.facts(subject), headline.verdict(subject), headline.tiles(subject)
    return Heading(name, *parts)


def schedule_data(subject: Subject) -> dict[str, Any] | None:
    """Return what the Gantt chart and the playback are drawn from, if there was a run."""
    if subject.trace is None:
        return None
    ways = colourings(subject)
    # Lateness is worth its colours once it tells orders apart, unless they would hide violations.
    is_mixed = (
        not subject.summary.violations
        and subject.answers.concerns
        and len(set(ways["lateness"].of_job)) > 1
    )
    return {
        "views": {by: Gantt(subject, by).chart()._asdict() for by in ("machine", "job")},
        "orders": order_index(subject),
        "colourings": {name: way._asdict() for name, way in ways.items()},
        "colour": "lateness" if is_mixed else "state",
        "playback": playback(subject),
        "violationTimes": [each.time for each in subject.summary.violations[:VIOLATIONS_LISTED]],
    }


def _that_apply(subject: Subject, makers: Sequence[Maker]) -> list[Part]:
    parts: list[Part] = []
    for make in makers:
        with suppress(InputError):
            parts += filter(None, [make(subject)])
    return parts
