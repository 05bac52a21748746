"""What the machines spent their time on, and how full the stores were."""

import numpy as np

from simfactory.analysis.metrics.levels import store_levels, work_in_progress
from simfactory.model.trace import STATES, Ints
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Chart, Spec
from simfactory.report.subject import Subject
from simfactory.report.wording import count, title

_MACHINES_SHOWN = 50
_STORES_SHOWN = 8
_STEPS_DRAWN = 1500


def states(subject: Subject) -> Chart:
    subject.run()
    kind = "station" if subject.is_line else "machine"
    table, risk = subject.tables[f"{kind}s"], subject.summary.risk
    total = len(table["id"])
    rows = sorted(sorted(range(total), key=lambda k: table["idle_share"][k])[:_MACHINES_SHOWN])
    data = []
    for state in (state for state in STATES if any(table.get(f"{state}_share", ()))):
        shares = [table[f"{state}_share"][k] for k in rows]
        data.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": title(state),
                "x": shares,
                "y": list(range(len(rows))),
                "text": [f"{share:.0%}" if share >= 0.04 else "" for share in shares],
                "textposition": "inside",
                "insidetextanchor": "middle",
                "textangle": 0,
                "textfont": {"size": 11, "color": "white" if state == "down" else chart.INK},
                "marker": chart.state_marker(state),
                "hovertext": [chart.literal(table["id"][k]) for k in rows],
                "hovertemplate": f"<b>%{{hovertext}}</b><br>{title(state)}: %{{x:.1%}}"
                "<extra></extra>",
            }
        )
    note = f"The share of the run that each {kind} spent in each state. "
    note += f"Means of {count(risk.replications, 'replication')}. " if risk else subject.run_note()
    note += f"These are the {len(rows)} least idle of {total:,}." if len(rows) < total else ""
    layout = chart.layout(
        90 + 28 * max(2, len(rows)),
        {"tickformat": ".0%", "range": [0, 1.001]},
        chart.row_axis([table["id"][k] for k in rows]),
        barmode="stack",
        showlegend=True,
    )
    return Chart(f"{kind.capitalize()} states", note, data, layout)


def stores(subject: Subject) -> Chart:
    trace = subject.run()
    used = [store for store in store_levels(trace) if store.level.any()]
    ranked = sorted(used, key=lambda s: (s.level.max() != s.capacity, -s.level.max()))
    panels: list[tuple[str, int | None, Ints, Ints]] = [
        ("In the whole plant", None, *work_in_progress(trace))
    ]
    for store in sorted(ranked[:_STORES_SHOWN], key=lambda s: (s.machine, s.side)):
        name = f"{chart.label(trace.shop.machines[store.machine].id)}, {store.side} store"
        panels.append((name, store.capacity, store.time, store.level))
    xaxis = chart.time_axis(subject.timeline) | {"anchor": "free", "position": 0}
    layout = chart.layout(80 + 72 * len(panels), xaxis, {}, showlegend=False, annotations=[])
    layout["margin"] |= {"t": 8, "l": 36}
    plain_axis, data = layout["yaxis"], []
    for k, (name, capacity, time, level) in enumerate(panels):
        suffix, top, peak = str(k + 1) if k else "", 1 - k / len(panels), int(level.max())
        most = max(1, peak, capacity or 0)
        layout[f"yaxis{suffix}"] = plain_axis | {
            "domain": [max(0, top - 1 / len(panels)), top - 0.34 / len(panels)],
            "range": [0, 1.06 * most],
            "tickvals": [0, most],
            "fixedrange": True,
        }
        size = "" if capacity is None else f" of {count(capacity, 'place')}"
        layout["annotations"].append(
            {"text": f"<b>{name}</b>: at most {peak:,}{size}", "showarrow": False}
            | {"xref": "paper", "x": 0, "xanchor": "left"}
            | {"yref": f"y{suffix} domain", "y": 1, "yanchor": "bottom"}
        )
        data.append(_steps(subject, time, level, peak == capacity) | {"yaxis": f"y{suffix}"})
    note = f"The number of parts over time. {subject.run_note()}"
    if any(store.level.max() == store.capacity for store in used):
        note += "Stores that filled up are orange. "
    if len(used) > _STORES_SHOWN:
        note += f"These are the {_STORES_SHOWN} fullest of the {len(used):,} stores in use. "
    if any(len(time) > _STEPS_DRAWN for _, _, time, _ in panels):
        note += "Where changes are too close to draw, the highest level is shown."
    return Chart("Store levels", note if used else f"{note}No part stood in a store.", data, layout)


def _steps(subject: Subject, time: Ints, level: Ints, is_full: bool) -> Spec:
    trace = subject.run()
    firsts = np.arange(0, len(time), -(-len(time) // _STEPS_DRAWN))
    ticks = np.append(time[firsts], trace.end)
    return {
        "type": "scatter",
        "mode": "lines",
        "x": chart.instants(subject.timeline, ticks / trace.shop.clock.ticks_per_unit),
        "y": [*np.maximum.reduceat(level, firsts).tolist(), int(level[-1])],
        "line": {"shape": "hv", "width": 1.5, "color": chart.VERMILION if is_full else chart.BLUE},
        "fill": "tozeroy",
        "hovertemplate": "%{y} from %{x}<extra></extra>",
    }
