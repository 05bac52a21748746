"""The stock of the materials over time."""

import numpy as np

from simfactory.analysis.metrics.stock import stock_levels
from simfactory.model.errors import InputError
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Chart
from simfactory.report.figures.panels import STEPS_DRAWN, Panel, panel_chart
from simfactory.report.subject import Subject

_MATERIALS_SHOWN = 12


def stock_chart(subject: Subject) -> Chart:
    trace, panels = subject.run(), []
    if not trace.shop.materials:
        raise InputError("this scenario has no materials, so there is no stock to draw")
    table, listed = subject.tables["materials"], trace.shop.materials
    for k, time, amounts in stock_levels(trace):
        level = amounts[time <= trace.end] / listed[k].scale
        figures = ", ".join(f"{table[key][k]:,.10g} {key}" for key in ("consumed", "left"))
        heading = f"<b>{chart.label(listed[k].id)}</b>: {figures}"
        panels.append(Panel(heading, time[: len(level)], level, float(level.max()) or 1, False))
    # Those in use come first, and of them the ones that came closest to running out.
    ranked = sorted(
        range(len(panels)),
        key=lambda k: (not table["consumed"][k], panels[k].level.min() / panels[k].top),
    )
    shown = [panels[k] for k in sorted(ranked[:_MATERIALS_SHOWN])]
    note = f"The stock of each material over time. {subject.run_note()}"
    if len(shown) < len(panels):
        note += f"These are the {len(shown)} of {len(panels):,} that ran lowest. "
    if any(len(panel.time) > STEPS_DRAWN for panel in shown):
        note += "Where changes are too close to draw, the lowest level is shown."
    return Chart("Stock", note, *panel_chart(subject, shown, np.minimum))
