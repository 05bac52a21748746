"""Fills the templates. Plotly's Python package is not imported, as that alone would take long."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from simfactory.model.assembly import AssemblyLine
from simfactory.model.errors import InputError
from simfactory.report import readings, wording
from simfactory.report.figures import line, plant, risk, search
from simfactory.report.figures.chart import Chart
from simfactory.report.figures.gantt import Gantt
from simfactory.report.figures.materials import stock_chart
from simfactory.report.page import headline
from simfactory.report.page.answer_listings import answer_listings
from simfactory.report.page.factory_listings import factory_listings
from simfactory.report.page.listings import listings, reading_listing
from simfactory.report.page.playback import playback
from simfactory.report.subject import VIOLATIONS_LISTED, Subject

_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = ("gantt.js", "floor.js", "playback.js", "report.js")
_ROWS_IN_A_NOTEBOOK = 10


def report_html(subject: Subject) -> bytes:
    """Return the whole report, which needs no other file and no network."""
    leading, trailing = _charts(subject)
    views, run = {}, None
    if subject.trace:
        run = playback(subject)
        views = {by: Gantt(subject, by).chart() for by in ("machine", "job")}
    page = _render(
        "report.html",
        subject,
        VIOLATIONS_LISTED,
        leading=leading,
        trailing=trailing,
        views=views,
        playback=run,
        listings=list(listings(subject, factory_listings(subject))),
        reading=reading_listing(subject.reading),
        warnings=readings.warnings(subject.reading),
    )
    data = {
        "charts": [chart._asdict() for chart in leading + trailing],
        "views": {by: chart._asdict() for by, chart in views.items()},
        "playback": run,
        "violationTimes": [each.time for each in subject.summary.violations[:VIOLATIONS_LISTED]],
    }
    return with_scripts(page, data)


def with_scripts(page: str, data: dict[str, Any]) -> bytes:
    """Return a page with the scripts that draw its ``charts``, and their data."""
    # Without any "<", no text in the data can end its element.
    embedded = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    body, end, rest = page.encode(errors="replace").rpartition(b"</body>")
    parts = [body, b'<script type="application/json" id="data">', embedded.encode(), b"</script>"]
    for script in (_plotly_script(), *(_ASSETS / name for name in _SCRIPTS)):
        parts += [b"\n<script>", script.read_bytes(), b"</script>"]
    return b"".join([*parts, end, rest])


def summary_html(subject: Subject) -> str:
    """Return the verdict, the headline figures and the answers, with no script."""
    answers = list(answer_listings(subject, _ROWS_IN_A_NOTEBOOK))
    return _render("summary.html", subject, _ROWS_IN_A_NOTEBOOK, listings=answers)


def _charts(subject: Subject) -> tuple[list[Chart], list[Chart]]:
    """Return the charts that go before the Gantt chart, and those that go after the playback."""
    leading: list[Callable[[Subject], Chart]] = [risk.on_time_chances, risk.completions]
    if isinstance(scenario := subject.scenario, AssemblyLine):
        leading = [partial(draw, scenario=scenario) for draw in (line.loads, line.precedence)]
    trailing: list[Callable[[Subject], Chart]] = (
        [] if subject.is_balance else [plant.states, plant.stores, stock_chart]
    )
    trailing += [search.convergence] if len(subject.summary.history) > 1 else []
    return _that_apply(subject, [*leading, risk.spread]), _that_apply(subject, trailing)


def _that_apply(subject: Subject, makers: Sequence[Callable[[Subject], Chart]]) -> list[Chart]:
    charts = []
    for make in makers:
        with suppress(InputError):
            charts.append(make(subject))
    return charts


def _render(template: str, subject: Subject, most_violations: int, **context: Any) -> str:
    violations = subject.summary.violations
    return filled(
        template,
        name=subject.scenario.name or ("Assembly line" if subject.is_line else "Schedule"),
        facts=headline.facts(subject),
        verdict=headline.verdict(subject),
        tiles=headline.tiles(subject),
        violations=violations[:most_violations],
        violation_count=len(violations),
        **context,
    )


def filled(template: str, **context: Any) -> str:
    style = _asset("summary.css") + _asset("report.css") * (template == "report.html")
    words = {"title": wording.title, "count": wording.count}
    return _templates().get_template(template).render(style=style, **words, **context)


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _plotly_script() -> Path:
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the report needs plotly, which is not installed", name="plotly")
    return Path(package.origin).parent / "package_data" / "plotly.min.js"
