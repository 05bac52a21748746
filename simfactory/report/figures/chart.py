"""A chart, its colours and axes, and the way that users' text gets into it."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simfactory.analysis.judge.violation import Violation
from simfactory.model.time import MAX_DECIMALS
from simfactory.report.timeline import Timeline
from simfactory.report.wording import title, with_unit

Spec = dict[str, Any]

# The hues are Okabe and Ito's, which stay apart under each kind of colour blindness.
BLUE, SKY, GREEN, YELLOW = "#0072B2", "#8FCBEE", "#5CC4A8", "#F0E442"
ORANGE, VERMILION, PURPLE = "#E69F00", "#D55E00", "#CC79A7"
INK, MUTED, GRID, ALARM = "#1C2733", "#5B6877", "#E6EAEF", "#C1121F"
PALETTE = (
    *(SKY, "#F5B97A", "#8ED9B5", "#E8A9CB", "#B9A5E2"),
    *("#C9D97A", "#F09A8C", "#6FA8DC", "#D2B48C", "#A6E3E9"),
)
"""For orders and products. Each is light enough for dark text."""
STATE_COLOURS = {
    "working": SKY,
    "setup": ORANGE,
    "blocked": PURPLE,
    "down": "#39424E",
    "off_shift": "#E1E5EA",
    "idle": "#F0F2F5",
    "breakdown": "#39424E",
    "maintenance": GREEN,
    "paused": "#DCEEF9",
    "unavailable": "#A9B2BD",
}
# A pattern tells these apart in a grey print too, and from the colours of orders.
_PATTERNS = {
    "blocked": {"shape": "/", "size": 6, "fgcolor": "#F1D9E7", "bgcolor": PURPLE},
    "paused": {"shape": ".", "size": 5, "fgcolor": SKY, "bgcolor": "white"},
    "maintenance": {"shape": "+", "size": 6, "fgcolor": "#17765B", "bgcolor": GREEN},
    "unavailable": {"shape": "\\", "size": 7, "fgcolor": MUTED, "bgcolor": "white"},
}

BARS_LABELLED = 1500
"""A Gantt chart with more bars writes no names on them."""

_LABEL_LENGTH = 28
_VIOLATIONS_NUMBERED = 30
# Stands in for a time beyond the years that Python and Plotly know.
_LAST_DATE = datetime(9999, 12, 31)
# Plotly reads tags and entities, and in a notebook TeX between dollar signs.
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "$": "&#36;"})


class Chart(NamedTuple):
    title: str
    note: str
    data: list[Spec]
    layout: Spec

    def figure(self) -> Any:
        import plotly.graph_objects as go

        heading = {"text": self.title, "subtitle": {"text": wrapped(self.note, 120)}}
        return go.Figure(self.data, self.layout).update_layout(
            template="none",
            title=heading | {"x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 24}},
            height=self.layout["height"] + 80,
            margin={"t": self.layout["margin"]["t"] + 80},
        )


def literal(text: str) -> str:
    """Return what Plotly shows as this very text."""
    return text.translate(_ESCAPES)


def label(text: str, length: int = _LABEL_LENGTH) -> str:
    """Return text for an axis. A long one loses its middle, as ids often differ at the end."""
    if len(text) > length:
        text = f"{text[: length - 11]}\N{HORIZONTAL ELLIPSIS}{text[-10:]}"
    return literal(text)


def first_of(names: Sequence[str]) -> str:
    """Return a label for several, as in ``A +2``."""
    return label(names[0]) + f" +{len(names) - 1}" * (len(names) > 1)


def two_lines(text: str) -> str:
    """Return a label broken at the space nearest its middle, to fit in a narrow bar."""
    spaces = [k for k, letter in enumerate(text) if letter == " "] if " " in text else []
    if not spaces or len(text) < 8:
        return label(text)
    cut = min(spaces, key=lambda k: abs(2 * k - len(text)))
    return f"{label(text[:cut])}<br>{label(text[cut + 1 :])}"


def wrapped(text: str, width: int = 60) -> str:
    import textwrap

    return "<br>".join(map(literal, textwrap.wrap(text, width)))


def layout(height: int, xaxis: Spec, yaxis: Spec, **rest: Any) -> Spec:
    axis = {"gridcolor": GRID, "linecolor": GRID, "zeroline": False, "automargin": True}
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
    return {
        "height": height,
        "margin": {"l": 16, "r": 16, "t": 36, "b": 44},
        "font": {"family": "system-ui, Helvetica, Arial, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "align": "left"},
        "legend": legend,
        "xaxis": axis | xaxis,
        "yaxis": axis | yaxis,
        **rest,
    }


def row_axis(names: Sequence[str]) -> Spec:
    """Return an axis of rows from the top. Rows go by position, so no id is read as a number."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [label(name) for name in names],
        "range": [len(names) - 0.5, -0.5],
        "showgrid": False,
        "ticklabelstandoff": 6,
    }


def titled(text: str, unit: str | None = None) -> Spec:
    words = with_unit(text, unit)
    return {"title": {"text": literal(words), "standoff": 8, "font": {"size": 12, "color": MUTED}}}


def text_inside(size: int, colour: str = INK, is_shown: bool = True) -> Spec:
    """Return the keys that write each bar's ``text`` across its middle."""
    return {
        "textposition": "inside" if is_shown else "none",
        "insidetextanchor": "middle",
        "textangle": 0,
        "textfont": {"size": size, "color": colour},
    }


def state_marker(state: str) -> Spec:
    marker: Spec = {"color": STATE_COLOURS[state], "line": {"color": "white", "width": 0.7}}
    return marker | ({"pattern": _PATTERNS[state]} if state in _PATTERNS else {})


def markers(name: str, x: list[Any], y: list[Any], hover: list[str], **marker: Any) -> Spec:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": x,
        "y": y,
        "hovertext": hover,
        "hoverinfo": "text",
        "marker": marker,
    }


def violation_marks(found: Sequence[tuple[int, Violation]], x: list[Any], y: list[Any]) -> Spec:
    """Return the marks to which the report's list links. Numbers on many would be a heap."""
    hover = [f"<b>{n}. {title(each.kind)}</b><br>{wrapped(each.message)}" for n, each in found]
    marks: Spec = {"meta": "violations", "text": [str(n) for n, _ in found]}
    if not is_numbered(found):
        stroke = {"symbol": "line-ns-open", "size": 7, "line": {"width": 2}}
        return markers("Violation", x, y, hover, color=ALARM, **stroke) | marks
    rim = {"color": "white", "width": 1.5}
    numbers = {"mode": "markers+text", "textfont": {"color": "white", "size": 11, "weight": 700}}
    marks |= numbers | {"cliponaxis": False}
    return markers("Violation", x, y, hover, color=VERMILION, size=21, line=rim) | marks


def is_numbered(found: Sequence[tuple[int, Violation]]) -> bool:
    return len(found) <= _VIOLATIONS_NUMBERED and found[-1][0] < 100


def instants(timeline: Timeline, units: ArrayLike) -> list[Any]:
    """Return places on a time axis. Dates are text: Plotly would shift numbers by the time zone."""
    if timeline.start is None:
        return list(np.asarray(units).tolist())
    return list(np.datetime_as_string(_dates(timeline, units)).tolist())


def lengths(timeline: Timeline, begin: ArrayLike, end: ArrayLike) -> list[float]:
    """Return the lengths of bars on a time axis, on which the clocks may change."""
    if timeline.start is None:
        return list(np.round(np.subtract(end, begin, dtype=float), MAX_DECIMALS).tolist())
    return list((_dates(timeline, end) - _dates(timeline, begin)).astype(float).tolist())


def _dates(timeline: Timeline, units: ArrayLike) -> NDArray[np.datetime64]:
    clock = timeline.clock
    distinct, positions = np.unique(np.asarray(units, float), return_inverse=True)
    moments = [clock.moment(time) or _LAST_DATE for time in distinct.tolist()]
    # Half a millisecond turns the cutting off of finer digits into rounding.
    dates = np.array(moments, "M8[us]") + np.timedelta64(500, "us")
    return np.asarray(dates[positions], "M8[ms]")


def time_axis(timeline: Timeline) -> Spec:
    if timeline.start is None:
        return {"type": "linear", "hoverformat": ",.10~r", **titled("Time", timeline.clock.unit)}
    return {"type": "date", "hoverformat": f"%a %-d %b %Y, {timeline.time_format}"}
