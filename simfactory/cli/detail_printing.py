"""Prints the tables behind a result's answers: its metrics, jobs and machines."""

from rich.console import Console
from rich.table import Table

from simfactory.cli.answer_printing import job_table
from simfactory.cli.factory_printing import factory_grids
from simfactory.cli.printing import ROWS_SHOWN, Row, Times, table
from simfactory.experiments.outcome import Risk
from simfactory.report.states import STATES_IN_ORDER, with_causes_of_stops
from simfactory.report.subject import Subject
from simfactory.report.tables import Columns, records
from simfactory.report.wording import percent

_QUANTILES = ("p10", "p50", "p90")


def print_details(out: Console, subject: Subject, times: Times) -> None:
    tables, risk, metrics = subject.tables, subject.summary.risk, subject.answers.metrics
    if not metrics:
        return
    if risk:
        rows = [_estimate(name, risk, times) for name in metrics]
        out.print(table(rows, f"{risk.replications:,} replications", spare=["p10", "p50"]))
    else:
        out.print(
            table(
                [
                    {"metric": times.heading(k), "value": times.metric(k, v)}
                    for k, v in metrics.items()
                ]
            )
        )
    if jobs := tables.get("jobs"):
        out.print((_riskiest_first if risk else _latest_first)(jobs, times))
        _print_machines(out, tables["machines"])
        run = (
            ", first replication"
            if risk
            else ", as the plant runs it" * bool(subject.summary.violations)
        )
        # The run that is kept of a study with deadlocks is one of those.
        for grid in () if risk and risk.unfinished else factory_grids(tables, times, run):
            out.print(grid)


def _estimate(name: str, risk: Risk, times: Times) -> Row:
    mean, interval, quantiles = risk.estimates[name]
    return {
        "metric": times.heading(name),
        "mean": times.estimate(name, mean),
        "95% interval": times.interval(name, *interval or (None, None)),
        **{p: times.estimate(name, (quantiles or {})[p]) for p in _QUANTILES},
    }


def _riskiest_first(jobs: Columns, times: Times) -> Table:
    def risk(job: Row) -> float:
        return 2 if job["on_time_probability"] is None else float(job["on_time_probability"])

    def cells(job: Row) -> Row:
        return {
            "due": times.moment(job["due"]),
            "on time": None if risk(job) > 1 else f"{risk(job):.1%}",
            "95% interval": None
            if risk(job) > 1
            else f"{job['on_time_low']:.1%} to {job['on_time_high']:.1%}",
            "completion p50": times.moment(job["completion_p50"]),
            "completion p90": times.moment(job["completion_p90"]),
        }

    return job_table(
        sorted(records(jobs), key=risk),
        cells,
        ("95% interval", "completion p50"),
        "Jobs",
        ROWS_SHOWN,
    )


def _latest_first(jobs: Columns, times: Times) -> Table:
    """Where not all jobs fit, put those first that a planner would look for."""

    def cells(job: Row) -> Row:
        instants = {k: times.instant(job[k]) for k in ("release", "start", "completion", "due")}
        spans = {key: times.span(job[key]) for key in ("lateness", "waiting")}
        chance = job.get("on_time_probability")
        losses = {key: job.get(key) for key in ("good", "repeats")}
        return losses | instants | spans | {"on time": None if chance is None else percent(chance)}

    def urgency(job: Row) -> tuple[float, ...]:
        chance = job.get("on_time_probability")
        return (
            -max(job["lateness"] or 0, 0),
            2 if chance is None else chance,
            -(job["completion"] or 0),
        )

    rows = list(records(jobs))
    if len(rows) > ROWS_SHOWN:
        rows.sort(key=urgency)
    return job_table(rows, cells, ("release", "waiting", "start", "repeats"), "Jobs", ROWS_SHOWN)


def _print_machines(out: Console, columns: Columns) -> None:
    columns = with_causes_of_stops(columns)
    machines, is_replicated = list(records(columns)), "critical_probability" in columns
    if is_replicated:
        machines.sort(key=lambda machine: -machine["critical_share"])
    elif len(machines) > ROWS_SHOWN:
        machines.sort(key=lambda machine: (machine["idle"] is None, machine["idle"]))
    keys = {
        state: f"{state}_share"
        for state in STATES_IN_ORDER
        if state in ("working", "idle") or any(columns.get(f"{state}_share", ()))
    }
    if "utilisation" in columns:
        keys["of open hours"] = "utilisation"
    if is_replicated:
        keys |= {"on critical path": "critical_probability", "share of it": "critical_share"}
    rows = [
        {"id": m["id"] + " (unlimited)" * m.get("unlimited", False)}
        | {name: None if m[key] is None else f"{m[key]:.1%}" for name, key in keys.items()}
        for m in machines
    ]
    out.print(table(rows, "Machines", ROWS_SHOWN))
