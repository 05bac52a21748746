"""Round trips: a known plant is simulated, and its log must give that plant back."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import simfactory as sf
from simfactory.cli.commands import app
from simfactory.formats.log_fitting.machines import machine_count
from simfactory.formats.log_fitting.shifts import spell_week, worked_spans, working_week
from simfactory.formats.log_fitting.times import fit_times
from simfactory.model.distribution import Distribution

MONDAY, CUT = datetime(2027, 1, 4), datetime(2027, 2, 15)
HEADER = "case,activity,resource,start,end"
WEEKS = {
    "saw": [sf.Shift("mon-fri", "06:00", "12:00"), sf.Shift("mon-fri", "13:00", "16:00")],
    "mill": [sf.Shift("mon-fri", "06:00", "22:00"), sf.Shift("sat", "06:00", "12:00")],
    "wash": [sf.Shift("mon-fri", "22:00", "06:00")],
}
CUTTING = Distribution("uniform", low=20, high=40)
MILLING = Distribution("lognormal", mean=6, sd=3)
WASHING = Distribution("gamma", shape=2, scale=30)


@pytest.fixture(scope="module")
def trace():
    random = np.random.default_rng(0)
    route = [
        sf.Operation("bore", {"mill": sf.LotTime(per_unit=MILLING)}),
        sf.Operation("cut", {"saw": CUTTING}),
        sf.Operation("wash", {"wash": WASHING}),
    ]
    releases = np.cumsum(random.exponential(130, 700)).astype(int)
    quantities = random.integers(5, 60, len(releases))
    jobs = [
        sf.Job(f"J{k}", route, release=int(releases[k]), quantity=int(quantities[k]))
        for k in range(len(releases))
    ]
    copies = {"saw": 1, "mill": 4, "wash": 2}
    plant = sf.Scenario(
        [sf.Machine(name, copies=count, calendar=name) for name, count in copies.items()],
        jobs,
        start=MONDAY,
        calendars=[sf.Calendar(name, shifts) for name, shifts in WEEKS.items()],
    )
    rows = sf.simulate(plant, replications=1, seed=1).trace
    start, end = (
        MONDAY + pd.to_timedelta(rows[c], "min").dt.round("s") for c in ("start", "finish")
    )
    return pd.DataFrame(
        {
            "case": rows.job,
            "activity": rows.operation,
            "resource": rows.machine.str.partition("#")[0],
            "start": start,
            "end": end,
            "quantity": rows.job.map({job.id: job.quantity for job in jobs}),
        }
    )


@pytest.fixture(scope="module")
def log(trace, tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "log.csv"
    trace.to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def found(log):
    return sf.fit_log(log, time_unit="minutes")


def numbers(distribution):
    return {key: float(value) for key, value in distribution.parameters.items()}


def assert_near(found, known, share=0.15):
    assert found.name == known.name
    assert numbers(found) == pytest.approx(numbers(known), rel=share)


def times_of(job):
    return {operation.id: dict(operation.machines) for operation in job.operations}


def test_the_machines_come_back(found):
    assert {m.id: m.copies for m in found.scenario.machines} == {"saw": 1, "mill": 4, "wash": 2}


def test_the_shifts_come_back(found):
    calendars = {calendar.id: list(calendar.shifts) for calendar in found.scenario.calendars}
    assert {m.id: calendars[m.calendar] for m in found.scenario.machines} == WEEKS


def test_the_distributions_come_back_without_the_closed_hours(found, trace):
    assert (trace.end - trace.start).max() > timedelta(days=2)
    times = times_of(found.scenario.jobs[0])
    assert_near(times["cut"]["saw"], CUTTING)
    assert_near(times["wash"]["wash"], WASHING)
    assert times["bore"]["mill"].fixed == 0
    assert_near(times["bore"]["mill"].per_unit, MILLING)
    assert list(found.times["sample"]) == [700] * 3
    assert found.times.ks.max() < 0.05


def test_nothing_after_the_fitted_period_reaches_the_fit(log, trace, saved):
    slower = trace.copy()
    slower.loc[trace.end > CUT, "end"] += timedelta(hours=5)
    both = (log, saved(slower.to_csv(index=False)))
    first, second = (sf.fit_log(path, fit_until=CUT, orders_from=CUT) for path in both)
    assert (first.scenario.machines, first.scenario.calendars, first.scenario.jobs) == (
        second.scenario.machines,
        second.scenario.calendars,
        second.scenario.jobs,
    )
    alone = sf.fit_log(saved(trace[trace.end <= CUT].to_csv(index=False)))
    assert first.times.equals(alone.times)
    assert first.machines.equals(alone.machines)


@pytest.mark.parametrize("target", ["plant.xlsx", "plant.yaml"])
def test_convert_shows_the_fit_and_writes_the_scenario(log, tmp_path, target):
    period = [
        "--fit-until=2027-01-25",
        "--orders-from=2027-02-02T10:00",
        "--orders-until=2027-02-03",
    ]
    arguments = ["convert", str(log), str(tmp_path / target), "--fit=all", *period]
    output = CliRunner().invoke(app, [*arguments, "--format=event-log"]).output
    assert "lognormal" in output and "mon-fri 22:00-06:00" in output
    expected = sf.fit_log(
        log, fit_until="2027-01-25", orders_from="2027-02-02T10:00", orders_until="2027-02-03"
    )
    assert sf.load(tmp_path / target) == expected.scenario


@pytest.mark.parametrize(
    "known",
    [
        Distribution("exponential", mean=7),
        Distribution("weibull", shape=2.5, scale=40),
        Distribution("normal", mean=50, sd=10),
        Distribution("triangular", low=10, mode=15, high=40),
    ],
    ids=lambda known: known.name,
)
def test_each_other_family_is_recognised(known):
    random = np.random.default_rng(0)
    fit = fit_times(known.quantile(random.random(2000)), random.integers(1, 50, 2000) * 1.0)
    assert_near(fit.time, known)


def test_a_time_may_have_a_fixed_part_and_one_for_each_unit():
    random = np.random.default_rng(0)
    quantities = random.integers(1, 100, 1000) * 1.0
    assert fit_times(30 + 2 * quantities, quantities).time == sf.LotTime(fixed=30, per_unit=2)
    time = fit_times((30 + 2 * quantities) * random.gamma(9, 1 / 9, 1000), quantities).time
    assert_near(time.fixed, Distribution("gamma", shape=9, scale=30 / 9))
    assert_near(time.per_unit, Distribution("gamma", shape=9, scale=2 / 9))


def test_times_that_fit_no_family_are_kept_as_they_are():
    fit = fit_times(np.array([0.0] * 10 + [60.0] * 80 + [120.0] * 10), np.arange(100.0) % 7 + 1)
    assert fit.time == Distribution("empirical", values=[0, 60, 120], weights=[10, 80, 10])
    assert fit.p_value < 0.01 and fit.note.endswith("rejected")


def test_too_few_times_fall_back_on_a_wider_group(saved, caplog):
    rows = [f"A{k},turn,L1,{100 * k},{100 * k + 20}" for k in range(10)]
    rows += ["B,turn,L2,0,53", "B,drill,D,60,64", "C,drill,D,70,78"]
    rows += ["N,turn,L1,2000,2001", "N,ream,D,2001,2002", "N,paint,P,2002,2003"]
    path = saved("\n".join([HEADER, *rows]))
    found = sf.fit_log(path, fit="times", fit_until=1000, orders_from=1000)
    assert found.times[["activity", "machine", "basis", "sample"]].to_numpy().tolist() == [
        ["drill", "D", "own", 2],
        ["paint", "P", "log", 13],
        ["ream", "D", "machine", 2],
        ["turn", "L1", "own", 10],
        ["turn", "L2", "activity", 11],
    ]
    times = times_of(found.scenario.jobs[0])
    assert times["turn"]["L1"] == 20
    assert float(times["turn"]["L2"].planned) == pytest.approx(23, rel=0.001)
    assert times["ream"]["D"] == Distribution("empirical", values=[4, 8])
    assert "no rows of 'ream', 'paint', 'P'" in caplog.text


def test_rows_are_joined_and_what_is_booked_twice_counts_once(saved):
    path = saved(HEADER + "\nA,a,M,0,5\nA,a,M,3,6\nA,a,M,8,9\nA,b,Q,9,10\nA,a,M,10,12")
    (job,) = sf.fit_log(path, fit="machines").scenario.jobs
    assert times_of(job) == {"a": {"M": 7}, "b": {"Q": 1}, "a (2)": {"M": 2}}
    (job,) = sf.fit_log(path, fit="machines", join_repeats=True).scenario.jobs
    assert times_of(job) == {"a": {"M": 9}, "b": {"Q": 1}}


def test_work_in_progress_keeps_what_is_left(saved):
    rows = "\nA,a,M,0,10\nB,b,Q,0,1\nB,a,M,17,99\nB,b,Q,99,100\nC,a,M,25,26\nD,a,M,40,41"
    found = sf.fit_log(
        saved(HEADER + rows), fit="times", fit_until=20, orders_from=20, orders_until=40
    )
    left = [sf.Operation("a", {"M": 10}, overrun=-3), sf.Operation("b", {"Q": 1})]
    assert found.scenario.jobs == (
        sf.Job("B", left, release=20, labels={"state": "in progress"}),
        sf.Job("C", [sf.Operation("a", {"M": 10})], release=25),
    )


def test_a_late_booking_is_no_second_machine():
    assert machine_count([(60 * k, 60 * k + 65) for k in range(50)]) == (1, 2)
    assert machine_count([(60 * k, 60 * k + 110) for k in range(50)]) == (2, 2)


@pytest.mark.parametrize(("length", "count"), [(480, 1), (60, 8)])
def test_work_that_always_ends_on_the_hour_has_no_breaks(length, count):
    days = [day for day in range(28) if day % 7 < 5]
    starts = np.array([1440.0 * day + 360 + length * k for day in days for k in range(count)])
    week = working_week(starts, starts + length)
    assert spell_week(week) == "mon-fri 06:00-14:00"
    # The night is taken out, also of a row that was booked late. The hour at each end is overtime.
    assert sum(np.diff(worked_spans(week, 850, 1440 + 400))) == 40
    assert worked_spans(week, 300, 1440 + 900) == [(300, 840), (1440 + 360, 1440 + 900)]


def test_a_plant_that_never_closes_has_no_shifts():
    edges = np.cumsum(np.random.default_rng(0).exponential(90, 800))
    assert spell_week(working_week(edges[:-1], edges[1:])) == "always"


def test_shifts_follow_the_clocks_of_a_time_zone(saved):
    days = pd.bdate_range("2027-03-08", "2027-04-16", tz="Europe/Berlin")
    starts = [day.replace(hour=hour) for day in days for hour in range(6, 14)]
    # Friday's last hour is half done, and goes on after the weekend in which the clocks change.
    spans = {start: start + timedelta(hours=1) for start in starts}
    friday, monday = (
        pd.Timestamp(t, tz="Europe/Berlin") for t in ("2027-03-26 13:30", "2027-03-29 06:30")
    )
    rows = [
        f"J{k},a,M,{start.tz_convert('UTC').isoformat()},{end.tz_convert('UTC').isoformat()}"
        for k, (start, end) in enumerate([*spans.items(), (friday, monday)])
    ]
    found = sf.fit_log(saved("\n".join([HEADER, *rows])), time_zone="Europe/Berlin")
    assert list(found.machines.shifts) == ["mon-fri 06:00-14:00"]
    assert times_of(found.scenario.jobs[0]) == {"a": {"M": 60}}
    assert found.scenario.start == datetime(2027, 3, 8, 6)


def test_a_machine_that_works_only_outside_the_shifts_is_pointed_out(saved, caplog):
    days = pd.bdate_range("2027-03-01", "2027-03-26")
    starts = [(day.replace(hour=hour), "M") for day in days for hour in range(6, 14)]
    starts.append((pd.Timestamp("2027-03-07 20:00"), "N"))
    rows = [f"J{k},on {m},{m},{t},{t + timedelta(hours=1)}" for k, (t, m) in enumerate(starts)]
    found = sf.fit_log(saved("\n".join([HEADER, *rows])))
    assert list(found.machines.in_shifts) == [1, 0]
    assert "the work on 'N' lies outside the shifts" in caplog.text


def test_an_oven_is_pointed_out(saved, caplog):
    rows = [f"J{k},bake,oven,{k // 3 * 10},{k // 3 * 10 + 8}" for k in range(12)]
    sf.fit_log(saved("\n".join([HEADER, *rows])), fit="machines")
    assert "on 'oven', most work starts and ends together" in caplog.text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fit": "shift"}, "--fit names 'shift'; did you mean 'shifts'"),
        ({"fit": "all"}, "shifts need dates"),
        ({"fit": "all", "start": "2027-01-04"}, "shifts need 30 rows over 10 days"),
        ({"fit_until": "2027-01-04"}, "expected a number"),
        ({"fit_from": 50}, "no row lies between .* the log runs from 0 to 9"),
        ({"orders_from": 3}, "no case begins between"),
        ({"no_wait": True}, "'no_wait' has no use"),
        ({"format": "csv"}, "--fit needs a log"),
        ({"columns": {"quantity": "Pieces"}}, "--column gives 'Pieces' for quantity"),
        (
            {"columns": {"quantity": "good"}},
            r"line 2, column F \(good\).*expected a number above 0",
        ),
    ],
)
def test_refusals(saved, options, words):
    path = saved(HEADER + ",good\nA,a,M,0,5,0\nA,b,M,5,9,4")
    with pytest.raises(sf.InputError, match=words):
        sf.fit_log(path, **{"fit": "times"} | options)
