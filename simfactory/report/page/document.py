"""Puts a heading, charts and tables on one page, for any kind of result.

Plotly's Python package is not imported, as that alone would take long.
"""

import json
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from simfactory.report import readings, wording
from simfactory.report.figures.chart import Chart
from simfactory.report.page.headline import Tile, Verdict
from simfactory.report.page.listings import Listing, reading_listing
from simfactory.report.page.violations import ViolationGroups

_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = ("orders.js", "gantt.js", "floor.js", "playback.js", "report.js")

Part = Chart | Listing


class Heading(NamedTuple):
    name: str
    facts: Sequence[str]
    verdict: Verdict
    tiles: Sequence[Tile]
    violations: Sequence[Any] = ()
    """Those to list one by one, out of ``violation_count``."""
    violation_count: int = 0


def page_html(
    heading: Heading,
    leading: Sequence[Part],
    trailing: Sequence[Part] = (),
    *,
    groups: ViolationGroups | None = None,
    schedule: dict[str, Any] | None = None,
    reading: readings.Readings | None = None,
) -> bytes:
    """Return a report that needs no other file and no network.

    A ``schedule``, as `rendering.schedule_data` gives it, goes between the two lists of parts.
    """
    page = _filled(
        "report.html",
        heading,
        ("summary.css", "report.css"),
        leading=leading,
        trailing=trailing,
        groups=groups,
        schedule=schedule,
        reading=reading and reading_listing(reading),
        warnings=readings.warnings(reading) if reading else [],
    )
    charts = [part._asdict() for part in (*leading, *trailing) if isinstance(part, Chart)]
    data = json.dumps(
        {"charts": charts, "schedule": schedule}, separators=(",", ":"), allow_nan=False
    )
    # Without any "<", no text in the data can end its element.
    embedded = data.replace("<", "\\u003c").encode()
    body, end, rest = page.encode(errors="replace").rpartition(b"</body>")
    parts = [body, b'<script type="application/json" id="data">', embedded, b"</script>"]
    for script in (_plotly_script(), *(_ASSETS / name for name in _SCRIPTS)):
        parts += [b"\n<script>", script.read_bytes(), b"</script>"]
    return b"".join([*parts, end, rest])


def notebook_html(heading: Heading, listings: Sequence[Listing]) -> str:
    """Return a heading and tables, with no script."""
    return _filled("summary.html", heading, ("summary.css",), listings=listings)


def _filled(template: str, heading: Heading, sheets: Sequence[str], **context: Any) -> str:
    style = "".join((_ASSETS / name).read_text(encoding="utf-8") for name in sheets)
    context |= {"style": style, "title": wording.title, "count": wording.count}
    return _templates().get_template(template).render(**heading._asdict(), **context)


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _plotly_script() -> Path:
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the report needs plotly, which is not installed", name="plotly")
    return Path(package.origin).parent / "package_data" / "plotly.min.js"
