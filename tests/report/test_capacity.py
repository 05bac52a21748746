from datetime import datetime

import pytest

import simfactory as sf
from simfactory.model.time import Clock
from simfactory.report.capacity import centres, periods
from tests.random_shops import random_fab, random_factory, random_scenario
from tests.report.samples import report_of
from tests.shorthand import job

DAYS = sf.Calendar("days", [sf.Shift("mon-fri", "08:00", "16:00")])
MONDAY = datetime(2027, 1, 4)


def week(jobs, **saw):
    plant = [sf.Machine(name, calendar="days", **saw) for name in "AB"]
    scenario = sf.Scenario(plant, jobs, calendars=[DAYS], start=MONDAY, time_unit="hours")
    return sf.simulate(scenario, rule="edd")


def columns(result, centre):
    table = result.capacity
    return table[table.work_centre == centre].to_dict("list")


def test_three_days_of_work_that_are_due_in_two():
    """B needs an hour, so A's 20 hours must be done in the 15 up to Tuesday 15:00."""
    result = week([job(f"J{k}", "A:5 B:1", due=40) for k in range(4)])
    first = columns(result, "A")
    assert (first["start"], first["end"]) == ([0, 24, 48], [24, 48, 61])
    assert (first["capacity"], first["load"]) == ([8, 8, 5], [8, 8, 4])
    assert (first["waiting"], first["utilisation"]) == ([10, 0, 0], [1, 1, 0.8])
    assert (first["due_work"], first["shortfall"]) == ([0, 20, 0], [0, 5, 4])
    assert columns(result, "B")["shortfall"] == [0, 0, 0]
    assert list(result.machines.utilisation) == pytest.approx([20 / 21, 4 / 21])
    worst = centres(result._subject.tables["capacity"])[0]
    assert (worst.id, worst.shortfall, worst.short_from) == ("A", 5, 24)


def test_copies_are_one_work_centre():
    first = columns(week([job(f"J{k}", "A:5 B:1", due=40) for k in range(4)], copies=2), "A")
    assert (first["machines"][0], first["capacity"][0], first["load"][0]) == (2, 16, 16)
    assert not any(first["shortfall"])


def test_idle_days_before_the_release_do_not_hide_a_shortage():
    result = week([job(f"J{k}", "A:6", release=72, due=88) for k in range(2)])
    assert columns(result, "A")["shortfall"] == [0, 0, 0, 4, 4]


def test_nights_do_not_count_where_only_the_crew_has_shifts():
    step = sf.Operation("a", {"A": 6}, crews={"fitter": 1})
    scenario = sf.Scenario(
        ["A"],
        [sf.Job(name, [step], due=24) for name in "JK"],
        crews=[sf.Crew("fitter", calendar="days")],
        calendars=[DAYS],
        start=MONDAY,
        time_unit="hours",
    )
    first = columns(sf.simulate(scenario, rule="edd"), "A")
    assert (first["capacity"], first["load"], first["shortfall"]) == ([8, 4], [8, 4], [4, 4])


def test_a_crew_that_shares_no_shift_with_the_machine_adds_no_capacity():
    nights = sf.Calendar("nights", [sf.Shift("mon-fri", "22:00", "06:00")])
    scenario = sf.Scenario(
        [sf.Machine("A", calendar="days")],
        [sf.Job("J", [sf.Operation("a", {"A": 12}, crews={"fit": 1})])],
        crews=[sf.Crew(each.id, calendar=each.id, skills=["fit"]) for each in (nights, DAYS)],
        calendars=[DAYS, nights],
        start=MONDAY,
        time_unit="hours",
    )
    assert columns(sf.simulate(scenario, rule="fifo"), "A")["capacity"] == [8, 4]


def test_the_chart_and_the_report_show_the_shortage(tmp_path):
    result = week([job(f"J{k}", "A:5 B:1", due=40) for k in range(4)])
    first = {each.name: each for each in result.plot_capacity().data if each.xaxis == "x"}
    assert (first["Left waiting"].base, first["Left waiting"].y) == ((8, 8, 4), (10, 0, 0))
    assert (first["Shortfall"].base, first["Shortfall"].y) == ((8, 8, 5), (0, 5, 4))
    assert "A is short of at least 5 hours." in report_of(result, tmp_path)[0]
    assert result.plot_states().data[0].x == pytest.approx((20 / 21, 4 / 21))


def test_how_full_the_batches_were():
    jobs = [job(f"J{k}", "A:5", family="x", quantity=4) for k in range(3)]
    scenario = sf.Scenario([sf.Machine("A", batch={"capacity": 10})], jobs)
    figure = sf.simulate(scenario, rule="fifo").plot_batches()
    assert (figure.data[0].x, figure.data[0].y) == ((0, 0, 5, 5, 10, 10), (0, 80, 0, 40, 0, 0))
    assert "2 batches, 60% full" in figure.layout.annotations[0].text


def test_an_order_that_is_late_even_alone_is_no_shortage():
    result = week([job("J", "A:12 B:12", due=10)])
    assert not result.capacity.shortfall.any()


def test_without_due_dates_nothing_is_said_to_be_short():
    assert week([job("J", "A:12")]).capacity.shortfall.isna().all()


@pytest.mark.parametrize(
    ("clock", "end", "name", "first"),
    [
        (Clock(), 90, "period", [0, 5, 10]),
        (Clock(1, "minutes", datetime(2027, 1, 6, 6, 30)), 600, "hour", [0, 30, 90]),
        (Clock(1, "hours"), 100, "day", [0, 24, 48]),
        (Clock(1, "days", datetime(2027, 1, 6)), 90, "week", [0, 5, 12]),
        (Clock(1, "weeks", MONDAY), 900_000, "15000 weeks", [0, 15000, 30000]),
    ],
)
def test_periods_follow_the_calendar(clock, end, name, first):
    called, edges = periods(clock, end)
    assert (called, edges[:3], edges[-1]) == (name, first, end)


def test_the_files_have_the_table(tmp_path):
    result = week([job("J", "A:12")])
    result.save(tmp_path)
    assert (tmp_path / "capacity.csv").read_text().splitlines()[1] == "A,1,0,24,8,8,1,0,,"
    assert result.to_dict()["capacity"][0]["load"] == 8


def test_random_factories_add_up_and_are_short_only_if_late():
    for seed in range(90):
        result = sf.simulate(
            (random_scenario, random_factory, random_fab)[seed % 3](seed), rule="edd"
        )
        table, machines = result.capacity, result.machines.dropna(subset="working")
        assert (table.load <= table.capacity).all() and (table.waiting >= 0).all(), seed
        if (result.trace.departure >= result.trace.finish).all():
            busy = machines.working.sum() + machines.setup.sum()
            assert table.load.sum() == pytest.approx(busy), seed
        if (result.jobs.lateness.fillna(0) <= 0).all() and result.feasible:
            assert not table.shortfall.fillna(0).any(), seed
