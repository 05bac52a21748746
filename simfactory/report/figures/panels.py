"""Levels over time, each in a panel of its own above one time axis."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.model.trace import Ints
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Spec
from simfactory.report.subject import Subject

STEPS_DRAWN = 1500


class Panel(NamedTuple):
    heading: str
    time: Ints
    level: NDArray[Any]
    top: float
    is_marked: bool


def panel_chart(
    subject: Subject, panels: Sequence[Panel], extreme: np.ufunc
) -> tuple[list[Spec], Spec]:
    """Return the data and the layout. Of changes too close to draw, the ``extreme`` is shown."""
    xaxis = chart.time_axis(subject.timeline) | {"anchor": "free", "position": 0}
    layout = chart.layout(
        min(800, 80 + 72 * len(panels)), xaxis, {}, showlegend=False, annotations=[]
    )
    layout["margin"] |= {"t": 8, "l": 36}
    plain_axis, data = layout["yaxis"], []
    for k, panel in enumerate(panels):
        suffix, top = str(k + 1) if k else "", 1 - k / len(panels)
        layout[f"yaxis{suffix}"] = plain_axis | {
            "domain": [max(0, top - 1 / len(panels)), top - 0.34 / len(panels)],
            "range": [0, 1.06 * panel.top],
            "tickvals": [0, panel.top],
            "fixedrange": True,
        }
        layout["annotations"].append(
            {"text": panel.heading, "showarrow": False}
            | {"xref": "paper", "x": 0, "xanchor": "left"}
            | {"yref": f"y{suffix} domain", "y": 1, "yanchor": "bottom"}
        )
        data.append(_steps(subject, panel, extreme) | {"yaxis": f"y{suffix}"})
    return data, layout


def _steps(subject: Subject, panel: Panel, extreme: np.ufunc) -> Spec:
    trace, time, level = subject.run(), panel.time, panel.level
    firsts = np.arange(0, len(time), -(-len(time) // STEPS_DRAWN))
    ticks = np.append(time[firsts], trace.end)
    colour = chart.VERMILION if panel.is_marked else chart.BLUE
    return {
        "type": "scatter",
        "mode": "lines",
        "x": chart.instants(subject.timeline, ticks / trace.shop.clock.ticks_per_unit),
        "y": [*extreme.reduceat(level, firsts).tolist(), level[-1].item()],
        "line": {"shape": "hv", "width": 1.5, "color": colour},
        "fill": "tozeroy",
        "hovertemplate": "%{y} from %{x}<extra></extra>",
    }
