"""Fits a plant to two months of a real shop's log, and forecasts the third month's lead times.

python benchmarks/log_forecast.py FOLDER [--replications 200]

FOLDER holds Production_Data.xlsx, of D. Levy's "Production Analysis with Process Mining
Technology". An order's lead time runs from its first logged start to its last end. The log has no
mark for a finished order, so one counts as finished if it has reached Packing.
"""

import argparse
import logging
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import simfactory as sf
from simfactory.model.lot import Lot

FEBRUARY, MARCH = datetime(2012, 2, 1), datetime(2012, 3, 1)
MINUTE, DAY = timedelta(minutes=1), 1440
HORIZON = 365 * DAY
STATES = ("worked on", "its machine is closed", "its machine is taken", "its machine is free")
MODEL = "fitted times, shifts and machines"
OWN_TIMES = "March's own times (leaks them)"
VARIANTS = {
    MODEL: {},
    "without shifts": {"fit": "times,machines"},
    "without numbers of machines": {"fit": "times,shifts"},
    "without quantities": {"ignore": ["Work Order Qty"]},
    "without --join-repeats (leaks the number of reports)": {"join_repeats": False},
    OWN_TIMES: {"fit": "shifts,machines"},
}


def logged_rows(path: Path) -> pd.DataFrame:
    """Read the log apart from simfactory. Times are minutes since 1 March."""
    log = pd.read_excel(path, engine="calamine")
    start, finish = ((pd.to_datetime(log[c]) - MARCH) / MINUTE for c in ("Start", "Complete"))
    return pd.DataFrame(
        {"job": log["CaseID"], "machine": log["Resource"], "start": start, "finish": finish}
    )


def orders_of(rows: pd.DataFrame) -> pd.DataFrame:
    orders = rows.groupby("job").agg(
        release=("start", "min"),
        end=("finish", "max"),
        packed=("machine", lambda machines: "Packing" in set(machines)),
    )
    return orders.assign(days=(orders.end - orders.release) / DAY)


def simulated_rows(scenario: sf.Scenario, replications: int) -> list[pd.DataFrame]:
    runs = (
        sf.simulate(scenario, rule="fifo", replications=1, seed=seed, progress=False).trace
        for seed in range(replications)
    )
    return [run.assign(machine=run.machine.str.partition("#")[0]) for run in runs]


def open_minutes(scenario: sf.Scenario) -> dict[str, np.ndarray]:
    masks = {None: np.ones(HORIZON, bool)}
    for calendar in scenario.calendars:
        masks[calendar.id] = np.zeros(HORIZON, bool)
        for day in range(-1, HORIZON // DAY):
            for hours in calendar.hours_on(MARCH.date() + timedelta(days=day)):
                masks[calendar.id][slice(*(max((t - MARCH) // MINUTE, 0) for t in hours))] = True
    return {machine.id: masks[machine.calendar] for machine in scenario.machines}


def minutes(start: float, end: float) -> slice:
    return slice(max(round(start), 0), max(round(end), 0))


def days_by_state(rows: pd.DataFrame, releases: pd.Series, scenario: sf.Scenario) -> np.ndarray:
    """Split the mean lead time by STATES. A waiting order's machine is that of its next row."""
    is_open = open_minutes(scenario)
    free = {machine.id: np.full(HORIZON, machine.copies, np.int8) for machine in scenario.machines}
    for row in rows.itertuples():
        free[row.machine][minutes(row.start, row.finish)] -= 1
    total = np.zeros(len(STATES))
    for job, own in rows[rows.job.isin(releases.index)].groupby("job"):
        states = np.full(round(own.finish.max()), len(STATES))
        for row in own.sort_values("start", ascending=False).itertuples():
            before = minutes(releases[job], row.start)
            waiting = np.where(free[row.machine][before] > 0, 3, 2)
            states[before] = np.where(is_open[row.machine][before], waiting, 1)
        for row in own.itertuples():
            states[minutes(row.start, row.finish)] = 1
        for row in own.itertuples():
            during = minutes(row.start, row.finish)
            states[during][is_open[row.machine][during]] = 0
        total += np.bincount(states, minlength=len(STATES) + 1)[:-1]
    return total / len(releases) / DAY


def score(name: str, forecast: pd.Series, actual: pd.Series) -> None:
    errors = forecast[actual.index] - actual
    ranks = actual.corr(forecast, method="spearman") if forecast.nunique() > 1 else np.nan
    print(
        f"{name:55} mean {forecast[actual.index].mean():5.1f}, error {errors.mean():+5.1f}"
        f" ({errors.mean() / actual.mean():+4.0%}), absolute error of an order"
        f" {errors.abs().mean():4.1f}, rank correlation {ranks:.2f}"
    )


def planned_hours(scenario: sf.Scenario, jobs: pd.Index) -> pd.Series:
    """Return the hours of each activity in an average order, each on its first machine."""
    times = [
        (operation.id, float(Lot(job.quantity).planned(next(iter(operation.machines.values())))))
        for job in scenario.jobs
        if job.id in jobs
        for operation in job.operations
    ]
    return pd.DataFrame(times).groupby(0)[1].sum() / len(jobs) / 60


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--replications", type=int, default=200)
    arguments = parser.parse_args()
    path = arguments.folder / "Production_Data.xlsx"
    logging.getLogger("simfactory").setLevel(logging.ERROR)

    rows = logged_rows(path)
    orders, past = orders_of(rows), orders_of(rows[rows.finish <= 0])
    march = orders[orders.release >= 0]
    scored, cut = march[march.packed], march[~march.packed]
    under_way = ((orders.release < 0) & (orders.end > 0)).sum()
    print(f"{under_way} orders are under way on 1 March, and {len(march)} begin in March.")
    print(f"{len(scored)} of those reach Packing, in {scored.days.mean():.1f} days on average.")
    open_for = (rows.finish.max() - cut.release).mean() / DAY
    print(f"The other {len(cut)} began {open_for:.1f} days before the log's end, on average.\n")

    past = past[past.packed]
    february = past[past.release >= (FEBRUARY - MARCH) / MINUTE]
    for name, known in (("January and February", past), ("February alone", february)):
        naive = pd.Series(known.days.mean(), scored.index)
        score(f"mean of {name}, {len(known)} orders", naive, scored.days)

    scenarios, runs, days = {}, {}, {}
    for name, changes in VARIANTS.items():
        options = {"fit_until": MARCH, "orders_from": MARCH, "join_repeats": True} | changes
        scenarios[name] = sf.fit_log(path, **options).scenario
        count = arguments.replications if "times" in changes.get("fit", "times") else 1
        runs[name] = simulated_rows(scenarios[name], count)
        ends = pd.concat([run.groupby("job").finish.max() for run in runs[name]], axis=1)
        days[name] = ends.loc[scored.index].sub(scored.release, axis=0) / DAY
        score(name, days[name].mean(axis=1), scored.days)

    means = days[MODEL].mean()
    low, high = days[MODEL].quantile([0.05, 0.95], axis=1).to_numpy()
    print(f"\nThe model's mean is known to {1.96 * means.sem():.1f} days (95%).")
    print(
        f"90% of its runs have a mean of {means.quantile(0.05):.1f} to {means.quantile(0.95):.1f}."
    )
    print(f"{scored.days.between(low, high).sum()} orders lie within their own 90% of runs.")
    in_time = days[MODEL].le((rows.finish.max() - scored.release) / DAY, axis=0)
    print(
        f"{in_time.mean().mean():.0%} of them end before the log does in a run,"
        f" and those take {days[MODEL][in_time].mean().mean():.1f} days."
    )
    fitted, own = (planned_hours(scenarios[name], scored.index) for name in (MODEL, OWN_TIMES))
    print(f"An order's work is {fitted.sum():.1f} hours as fitted, and {own.sum():.1f} as logged.")
    print("Most of the excess:", (fitted - own).nlargest(4).round(1).to_dict())
    early = [run[run.job.isin(scored.index)].groupby("job").start.min() for run in runs[MODEL]]
    first_wait = np.mean([(starts - scored.release).mean() for starts in early]) / DAY
    print(f"A simulated order waits {first_wait:.1f} days for its first operation.\n")

    model = scenarios[MODEL]
    simulated = [days_by_state(run, scored.release, model) for run in runs[MODEL]]
    split = {
        "logged": days_by_state(rows, scored.release, model),
        "simulated": np.mean(simulated, 0),
    }
    print(pd.DataFrame(split, STATES).round(1))


if __name__ == "__main__":
    main()
