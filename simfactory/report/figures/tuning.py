"""What each budget buys."""

import math

from simfactory.model.errors import InputError
from simfactory.report.changes.paired import margin_of
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Chart, Spec
from simfactory.report.tuning.account import Account, plain_value
from simfactory.report.wording import title, unit_of


def benefit(account: Account) -> Chart:
    study, space, metric = account.study, account.space, account.goal.metric
    scale, (lone, *others) = account.amounts.timeline.scale(metric), space.choices
    designs = [
        design
        for design in study.curve
        if not study.unfinished(design) and not (others and space.cost(design) == math.inf)
    ]
    if not designs:
        raise InputError("there is no curve to draw: no design of finite cost always finished")
    places = [space.cost(d) if others else plain_value(lone.values[d[0]]) for d in designs]
    is_numeric = all(type(place) in (int, float) for place in places)
    estimates = [study.estimate(design, metric) for design in designs]
    means = [scale * (each.mean or 0) for each in estimates]
    margins = [scale * margin_of(each) for each in estimates]
    data: list[Spec] = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": "Best found" if others else title(metric),
            "x": places if is_numeric else [chart.label(str(place)) for place in places],
            "y": means,
            "error_y": {"array": margins, "thickness": 1, "color": chart.BLUE},
            "line": {"color": chart.BLUE},
            "marker": {
                "size": [13 if d == account.winner else 6 for d in designs],
                "color": [chart.VERMILION if d == account.winner else chart.BLUE for d in designs],
            },
            "hovertext": [chart.wrapped(account.spelt(design)) for design in designs],
            "hovertemplate": "%{y:,.5~r}<br>%{hovertext}<extra></extra>",
        }
    ]
    levels = {"Target": dict(account.goal.targets).get(metric)}
    if not study.unfinished(space.baseline):
        levels["As it is"] = study.estimate(space.baseline, metric).mean
    data += [
        {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            "x": [data[0]["x"][0], data[0]["x"][-1]],
            "y": [scale * level] * 2,
            "line": {"dash": "dash" if name == "Target" else "dot", "color": chart.MUTED},
        }
        for name, level in levels.items()
        if level is not None
    ]
    unit = "per day" if scale != 1 else unit_of(metric, space.plant.time_unit)
    across = chart.titled("Cost" if others else lone.name)
    across["type"] = "linear" if is_numeric else "category"
    layout = chart.layout(340, across, chart.titled(title(metric), unit), showlegend=True)
    note = "Means of fresh replications, with 95% intervals. The large point is the chosen design."
    return Chart("Benefit against budget", note, data, layout)
