"""The tables of many replications, in the scenario's ids and units."""

import numpy as np

from simfactory.analysis.metrics.estimates import wilson_interval
from simfactory.experiments.outcome import Risk
from simfactory.model.shop import Shop
from simfactory.report.tables import Columns, listed


def job_risk_table(shop: Shop, risk: Risk) -> Columns:
    """A job is on time if it ends by its due date, or without one by its deadline."""
    sums, runs, unit = risk.tally.job_sums, risk.replications, shop.clock.ticks_per_unit
    due = np.array([np.nan if job.due is None else job.due / unit for job in shop.jobs])
    has_deadline = np.array([job.deadline is not None for job in shop.jobs])
    is_promised = has_deadline | ~np.isnan(due)
    finished = np.where(sums["finished"] > 0, sums["finished"], np.nan) * unit
    low, high = wilson_interval(sums["on_time"], runs)
    p10, p50, p90 = np.quantile(risk.tally.completions, [0.1, 0.5, 0.9], 0, method="inverted_cdf")
    columns = {
        "release": np.array([job.release / unit for job in shop.jobs]),
        "due": due,
        "on_time_probability": np.where(is_promised, sums["on_time"] / runs, np.nan),
        "on_time_low": np.where(is_promised, low, np.nan),
        "on_time_high": np.where(is_promised, high, np.nan),
        "deadline_probability": np.where(has_deadline, sums["within_deadline"] / runs, np.nan),
        "completion": sums["completion"] / finished,
        "completion_p10": p10,
        "completion_p50": p50,
        "completion_p90": p90,
        "lateness": sums["lateness"] / finished - due,
        "waiting": sums["waiting"] / finished,
    }
    return {"id": [job.id for job in shop.jobs]} | {k: listed(v) for k, v in columns.items()}


def chance_columns(shop: Shop, chances: Risk) -> Columns:
    """Return what replications add to a table of the jobs' planned times."""
    kinds = ("on_time_", "deadline_", "completion_p")
    return {k: cells for k, cells in job_risk_table(shop, chances).items() if k.startswith(kinds)}


def with_means(table: Columns, risk: Risk) -> Columns:
    """Return a table of machines or stations with the means over the replications in it."""
    tally, rows = risk.tally, len(table["id"])
    means = {name: listed(tally.machine_means(name)[:rows]) for name in tally.per_machine}
    # One run's figure must not pass for a mean.
    kept = {n: c for n, c in table.items() if n in means or not n.startswith("maintenance")}
    return kept | {n: c for n, c in means.items() if n in table or n.startswith("critical")}


def sample_table(risk: Risk) -> Columns:
    samples: Columns = {name: listed(values) for name, values in risk.tally.per_run.items()}
    return {"replication": range(risk.replications), **samples}
