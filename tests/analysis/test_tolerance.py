"""Rounded times are no fault, and hide none."""

import math
import random
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction

import pytest

import simfactory as sf
from tests.random_shops import random_scenario
from tests.shorthand import job

START = datetime(2027, 1, 4, 6)
EARLY_SHIFT = sf.Calendar("early", [sf.Shift("mon-fri", "06:00", "14:00")])


def shop(*jobs, calendar=None):
    machines = [sf.Machine(name, calendar=calendar) for name in "MN"]
    return sf.Scenario(machines, jobs, time_unit="seconds", start=START, calendars=[EARLY_SHIFT])


def dated(*rows):
    """Times are seconds from the start."""
    return sf.Schedule((*row[:3], *(START + timedelta(seconds=t) for t in row[3:])) for row in rows)


def kinds(result):
    return [(violation.kind, violation.job) for violation in result.violations]


TWO = shop(job("A", "M:740.7"), job("B", "M:600"))


def test_an_export_in_whole_seconds_holds_and_gives_the_exact_times():
    result = sf.validate(TWO, dated(("A", "a", "M", 0, 740), ("B", "a", "M", 740, 1340)))
    assert (result.status, result.metrics["makespan"], len(result.moved)) == ("feasible", 1340.7, 0)
    assert result.message == "Differences of under a second were taken for rounding."


def test_a_knock_on_delay_within_the_tolerance_is_not_listed():
    """B is 60.7 seconds early. That delays C by 20.7 seconds, and D by 0.7."""
    plant = shop(job("A", "M:740.7"), *(job(name, "M:100") for name in "BCD"))
    schedule = dated(*((k, "a", "M", t) for k, t in zip("ABCD", (0, 680, 820, 940), strict=True)))
    for tolerance, delays in ((None, [20.7]), (0, [20.7, 0.7])):
        (violation,) = sf.validate(plant, schedule, tolerance=tolerance).violations
        assert [each.amount for each in violation.knock_on] == delays


def test_numbers_are_exact_and_so_are_dates_at_a_tolerance_of_0():
    numbers = sf.Schedule([("A", "a", "M", 0), ("B", "a", "M", 740)])
    dates = dated(("A", "a", "M", 0), ("B", "a", "M", 740))
    for result in (sf.validate(TWO, numbers), sf.validate(TWO, dates, tolerance=0)):
        assert kinds(result) == [("machine_busy", "B")]


def test_a_whole_second_is_a_fault_and_the_verdict_suggests_a_tolerance_that_works():
    assert not sf.validate(TWO, dated(("A", "a", "M", 0), ("B", "a", "M", 739.7))).feasible
    schedule = dated(("A", "a", "M", 0), ("B", "a", "M", 730))
    result = sf.validate(TWO, schedule)
    assert [violation.amount for violation in result.violations] == [10.7]
    assert "--tolerance 11s" in result.message
    for tolerance in ("11s", "0.5 min", 10.7, timedelta(seconds=11)):
        assert sf.validate(TWO, schedule, tolerance=tolerance).feasible
    assert not sf.validate(TWO, schedule, tolerance="10s").feasible
    assert sf.validate(TWO, dated(("A", "a", "M", 0), ("B", "a", "M", 600))).message is None


@pytest.mark.parametrize("tolerance", ["soon", "3 parsecs", -1, "-2s", True])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(sf.InputError, match=r"tolerance is .*; expected (0 or more|a number in)"):
        sf.validate(TWO, dated(("A", "a", "M", 0)), tolerance=tolerance)


@pytest.mark.parametrize("interruptible", [True, False])
def test_a_start_that_was_rounded_up_does_not_reach_into_the_next_day(interruptible):
    last = sf.Operation("a", {"M": 28_059.3}, interruptible=interruptible)
    scenario = shop(job("A", "M:740.7"), sf.Job("B", [last], due=28_800), calendar="early")
    schedule = dated(("A", "a", "M", 0), ("B", "a", "M", 741))
    for result in (
        sf.validate(scenario, schedule),
        sf.simulate(scenario, schedule),
        sf.reschedule(scenario, schedule, now=30_000, iterations=10),
    ):
        figures = (result.status, result.metrics["makespan"], result.metrics["tardy_jobs"])
        assert figures == ("feasible", 28_800, 0)
        assert sf.validate(scenario, result.schedule).metrics["makespan"] == 28_800


def test_durations_that_were_cut_off_do_not_add_up_or_hide_a_fault():
    scenario = shop(job("J", "M:288.9", copies=100), calendar="early")
    rows = [(f"J#{k + 1}", "a", "M", 288 * k, 288 * k + 288) for k in range(100)]
    result = sf.validate(scenario, dated(*rows))
    assert (result.status, result.metrics["makespan"]) == ("feasible", 28_800)
    rows[60] = (*rows[60][:3], rows[60][3] - 5, rows[60][4] - 5)
    result = sf.validate(scenario, dated(*rows))
    assert kinds(result) == [("machine_busy", "J#61")]
    assert 5 <= result.violations[0].amount < 6


def test_a_small_fault_does_not_hide_a_large_one_of_the_same_operation():
    scenario = shop(job("A", "M:10.5 N:10"), job("B", "N:60"))
    schedule = dated(("A", "a", "M", 0), ("B", "a", "N", 0), ("A", "b", "N", 10))
    assert kinds(sf.validate(scenario, schedule)) == [("machine_busy", "A")]


def test_a_deadline_and_a_no_wait_job_allow_under_a_second():
    scenario = shop(job("A", "M:10.4 N:10", no_wait=True, deadline=20.4))
    assert sf.validate(scenario, dated(("A", "a", "M", 0), ("A", "b", "N", 11))).feasible
    result = sf.validate(scenario, dated(("A", "a", "M", 0), ("A", "b", "N", 12)))
    assert sorted(kinds(result)) == [("deadline", "A"), ("no_wait", "A")]


def with_odd_times(scenario, rng):
    """Return the scenario with dates, and with lengths that are not whole seconds."""

    def odd(time):
        if isinstance(time, sf.LotTime):
            keys = ("setup", "fixed", "interval")
            return replace(time, **{key: odd(getattr(time, key)) for key in keys})
        return time and time - Fraction(rng.randrange(50_000), 100_000)

    def step(each):
        return replace(each, machines={name: odd(time) for name, time in each.machines.items()})

    return replace(
        scenario,
        start=scenario.start or START,
        machines=[
            replace(m, setups=[replace(s, time=odd(s.time)) for s in m.setups])
            for m in scenario.machines
        ],
        jobs=[replace(each, operations=map(step, each.operations)) for each in scenario.jobs],
        transport=[replace(leg, time=odd(leg.time)) for leg in scenario.transport],
    )


def check_export(seed):
    rng = random.Random(seed)
    scenario = with_odd_times(random_scenario(seed), rng)
    own = sf.solve(scenario, algorithm="fifo", progress=False)
    if not own.feasible:
        return False
    whole, columns = rng.choice([round, math.floor]), rng.choice([4, 6])
    columns = 6 if "setup_start" in own.schedule.columns() else columns

    def date(time):
        return None if time is None else scenario.clock.moment(Fraction(whole(time * 3600), 3600))

    export = sf.Schedule((*row[:3], *map(date, row[3:columns])) for row in own.schedule)
    result = sf.validate(scenario, export)
    assert result.feasible, (seed, result.violations)
    assert abs(result.metrics["makespan"] - own.metrics["makespan"]) * 3600 < 2, seed
    assert result.metrics["tardy_jobs"] == own.metrics["tardy_jobs"], seed
    return True


def test_our_own_schedules_hold_when_exported_in_whole_seconds():
    # The last seeds have a no-wait job that ends a moment after a break, and a swap of parts.
    assert sum(map(check_export, (*range(100), 1057, 1591, 2650))) > 80
