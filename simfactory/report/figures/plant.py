"""What the machines spent their time on, and how full the stores were."""

import numpy as np

from simfactory.analysis.metrics.levels import work_in_progress
from simfactory.model.errors import InputError
from simfactory.model.trace import Ints
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Chart
from simfactory.report.figures.panels import STEPS_DRAWN, Panel, panel_chart
from simfactory.report.states import STATES_IN_ORDER, has_maintenance, with_causes_of_stops
from simfactory.report.subject import Subject
from simfactory.report.tables import listed_stores
from simfactory.report.wording import count, title

_MACHINES_SHOWN = 50
_STORES_SHOWN = 8
_DARK_STATES = ("down", "breakdown")


def states(subject: Subject) -> Chart:
    subject.run()
    kind = "station" if subject.is_line else "machine"
    table, risk = with_causes_of_stops(subject.tables[f"{kind}s"]), subject.summary.risk
    # Nights and weekends would make the busiest machine look idle, so they are left out.
    closed = table.get("off_shift_share") or [0] * len(table["id"])
    is_open = [share is not None and share < 1 for share in closed]
    hours = {k: 1 - share for k, share in enumerate(closed) if is_open[k]}
    if not (total := len(hours)):
        raise InputError("every machine is unlimited or closed, so none has states to draw")
    rows = sorted(sorted(hours, key=lambda k: table["idle_share"][k] / hours[k])[:_MACHINES_SHOWN])
    data = []
    for state in STATES_IN_ORDER:
        if state == "off_shift" or not any(table.get(f"{state}_share", ())):
            continue
        shares = [table[f"{state}_share"][k] / hours[k] for k in rows]
        data.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": title(state),
                "x": shares,
                "y": list(range(len(rows))),
                "text": [f"{share:.0%}" if share >= 0.04 else "" for share in shares],
                **chart.text_inside(11, "white" if state in _DARK_STATES else chart.INK),
                "marker": chart.state_marker(state),
                "hovertext": [chart.literal(table["id"][k]) for k in rows],
                "hovertemplate": f"<b>%{{hovertext}}</b><br>{title(state)}: %{{x:.1%}}"
                "<extra></extra>",
            }
        )
    note = f"The share of its open hours that each {kind} spent in each state. "
    note += f"Means of {count(risk.replications, 'replication')}. " if risk else subject.run_note()
    note += f"These are the {len(rows)} least idle of {total:,}. " if len(rows) < total else ""
    if risk and not subject.is_line and has_maintenance(subject.run().shop):
        note += "Time down includes maintenance. "
    note += "Unlimited and closed machines are left out." * (total < len(table["id"]))
    layout = chart.layout(
        min(800, 90 + 28 * max(2, len(rows))),
        {"tickformat": ".0%", "range": [0, 1.001]},
        chart.row_axis([table["id"][k] for k in rows]),
        barmode="stack",
        showlegend=True,
    )
    return Chart(f"{kind.capitalize()} states", note, data, layout)


def stores(subject: Subject) -> Chart:
    trace = subject.run()
    used = [store for store in listed_stores(trace) if store.level.any()]
    ranked = sorted(used, key=lambda s: (s.level.max() != s.capacity, -s.level.max()))
    panels: list[tuple[str, int | None, Ints, Ints]] = [
        ("In the whole plant", None, *work_in_progress(trace))
    ]
    for store in sorted(ranked[:_STORES_SHOWN], key=lambda s: (s.machine, s.side)):
        name = f"{chart.label(trace.shop.machines[store.machine].id)}, {store.side} store"
        panels.append((name, store.capacity, store.time, store.level))
    drawn = []
    for name, capacity, time, level in panels:
        peak, size = int(level.max()), "" if capacity is None else f" of {count(capacity, 'place')}"
        heading = f"<b>{name}</b>: at most {peak:,}{size}"
        drawn.append(Panel(heading, time, level, max(1, peak, capacity or 0), peak == capacity))
    data, layout = panel_chart(subject, drawn, np.maximum)
    note = f"The number of parts over time. {subject.run_note()}"
    if any(store.level.max() == store.capacity for store in used):
        note += "Stores that filled up are orange. "
    if len(used) > _STORES_SHOWN:
        note += f"These are the {_STORES_SHOWN} fullest of the {len(used):,} stores in use. "
    if any(len(time) > STEPS_DRAWN for _, _, time, _ in panels):
        note += "Where changes are too close to draw, the highest level is shown."
    return Chart("Store levels", note if used else f"{note}No part stood in a store.", data, layout)
