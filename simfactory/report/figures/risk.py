"""What many replications say: the orders at risk, and how widely the outcomes spread."""

import numpy as np

from simfactory.experiments.outcome import Risk
from simfactory.model.errors import InputError
from simfactory.report.answers import SAFE_CHANCE
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Chart, literal
from simfactory.report.subject import Subject
from simfactory.report.tables import records
from simfactory.report.wording import count, percent, title, unit_of

_JOBS_SHOWN = 30
_BINS = 30


def _risk(subject: Subject) -> Risk:
    if (risk := subject.summary.risk or subject.summary.chances) is None:
        raise InputError("this result has no replications; run simulate with replications=N")
    return risk


def on_time_chances(subject: Subject) -> Chart:
    runs = _risk(subject).replications
    dated = [job for job in records(subject.tables["jobs"]) if job["on_time_low"] is not None]
    if not dated:
        raise InputError("no job has a due date or a deadline, so none can be at risk")
    jobs = sorted(dated, key=lambda job: job["on_time_probability"])[:_JOBS_SHOWN]
    data = []
    for name, colour, is_safe in (("At risk", chart.ORANGE, False), ("Safe", chart.SKY, True)):
        rows = {
            k: job
            for k, job in enumerate(jobs)
            if (job["on_time_probability"] >= SAFE_CHANCE) == is_safe
        }
        chance, low, high = (
            np.array([job[f"on_time_{key}"] for job in rows.values()])
            for key in ("probability", "low", "high")
        )
        error = {"array": (high - chance).tolist(), "arrayminus": (chance - low).tolist()}
        data.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": f"{name}: {'at least' if is_safe else 'below'} {SAFE_CHANCE:.0%}",
                "x": chance.tolist(),
                "y": list(rows),
                "width": 0.65,
                "marker": {"color": colour},
                "error_x": error | {"color": chart.INK, "thickness": 1},
                "hovertext": [literal(job["id"]) for job in rows.values()],
                "hovertemplate": "<b>%{hovertext}</b><br>on time in %{x:.1%}<extra></extra>",
            }
        )
    axis = chart.row_axis([job["id"] for job in jobs])
    axis["ticktext"] = [
        f"{name}  <b>{literal(percent(job['on_time_probability']))}</b>"
        for name, job in zip(axis["ticktext"], jobs, strict=True)
    ]
    xaxis = {"tickformat": ".0%", "range": [0, 1.01], **chart.titled("Chance of being on time")}
    layout = chart.layout(110 + 28 * len(jobs), xaxis, axis, barmode="overlay", showlegend=True)
    note = f"How often each was on time in {count(runs, 'replication')}, with the 95% interval. "
    note += f"These are the {len(jobs)} riskiest of {len(dated):,}." * (len(jobs) < len(dated))
    return Chart("Chance of being on time", note, data, layout)


def completions(subject: Subject) -> Chart:
    _risk(subject)
    timeline = subject.timeline
    ended = [job for job in records(subject.tables["jobs"]) if job["completion_p90"] is not None]
    if not ended:
        raise InputError("no job was finished in nine of ten replications, so none has a spread")
    ended.sort(key=lambda j: (j["on_time_low"] is None, j["on_time_low"], -j["completion_p90"]))
    jobs = sorted(ended[:_JOBS_SHOWN], key=lambda job: job["completion_p50"])
    low, middle, high = (np.array([j[f"completion_p{p}"] for j in jobs]) for p in (10, 50, 90))
    rows = list(range(len(jobs)))
    hover = [
        f"<b>{literal(job['id'])}</b>"
        + "".join(f"<br>{p}% done by {timeline.say(job[f'completion_p{p}'])}" for p in (10, 50, 90))
        for job in jobs
    ]
    dated = [k for k in rows if jobs[k]["due"] is not None]
    median = {"symbol": "line-ns", "size": 16, "line": {"color": chart.BLUE, "width": 3}}
    data = [
        {
            "type": "bar",
            "orientation": "h",
            "name": "80% of the runs",
            "base": chart.instants(timeline, low),
            "x": chart.lengths(timeline, low, high),
            "y": rows,
            "width": 0.55,
            "marker": {"color": chart.SKY},
            "hovertext": hover,
            "hoverinfo": "text",
        },
        chart.markers("Median", chart.instants(timeline, middle), rows, hover, **median),
        chart.markers(
            "Due date",
            chart.instants(timeline, [jobs[k]["due"] for k in dated]),
            dated,
            [
                f"<b>{literal(jobs[k]['id'])}</b><br>due {timeline.say(jobs[k]['due'])}"
                for k in dated
            ],
            symbol="diamond",
            size=10,
            color=chart.INK,
        ),
    ]
    names = chart.row_axis([job["id"] for job in jobs]) | {"showgrid": True}
    layout = chart.layout(110 + 26 * len(jobs), chart.time_axis(timeline), names)
    note = "When each job ends: the bar runs from the 10% to the 90% quantile. "
    note += f"These are the {len(jobs)} riskiest of {len(ended):,}." * (len(jobs) < len(ended))
    return Chart("Spread of completion", note, data, layout)


def spread(subject: Subject, metric: str | None = None) -> Chart:
    samples = _risk(subject).tally.per_run
    metric = subject.summary.objective.name if metric is None else metric
    if metric not in samples:
        raise InputError(f"metric is {metric!r}; expected one of {', '.join(samples)}")
    values = samples[metric][np.isfinite(samples[metric])]
    if not len(values):
        raise InputError(f"no replication has a value for {metric}")
    least, width = float(values.min()), float(np.ptp(values)) / _BINS
    if (values % 1 == 0).all() or not width:
        width = max(1.0, float(np.ceil(width)))
    runs = np.bincount(np.rint((values - least) / width).astype(int))
    data = [
        {
            "type": "bar",
            "x": (least + width * np.arange(len(runs))).tolist(),
            "y": (runs / len(values)).tolist(),
            "width": 0.92 * width,
            "marker": {"color": chart.BLUE},
            "hovertemplate": "%{y:.1%} of the runs are near %{x:,.4~r}<extra></extra>",
        }
    ]
    xaxis = chart.titled(title(metric), unit_of(metric, subject.scenario.time_unit))
    yaxis = chart.titled("Share of the runs") | {"tickformat": ".0%"}
    mean, high = values.mean(), np.quantile(values, 0.9)
    say = subject.timeline.measure
    rate = f" {subject.timeline.unit_of(metric)}" if metric == "throughput" else ""
    note = (
        f"The mean is {say(metric, mean)}{rate}; nine runs in ten stay within {say(metric, high)}."
    )
    heading = f"Spread of {title(metric).lower()}"
    return Chart(heading, note, data, chart.layout(280, xaxis, yaxis, showlegend=False))
