"""Products, quantities, work centres, dated hours and work in progress, from scenario to run."""

import random
from dataclasses import replace
from datetime import date, datetime, timedelta, timezone
from fractions import Fraction
from zoneinfo import ZoneInfo

import pytest

import simfactory as sf
from simfactory.model.availability import Availability
from simfactory.model.copies import spelt_out
from simfactory.model.indexing import shop_of
from tests.shorthand import faults, job, rows, story

MONDAY = datetime(2027, 1, 4)
NEVER = datetime(9999, 12, 31)
DAYS = sf.Calendar("days", [sf.Shift("mon-fri", "08:00", "16:00")])
SHAFT = sf.Product(
    "shaft",
    [
        sf.Operation("saw", {"S": {"setup": 5, "fixed": 1, "per_unit": 2}}),
        sf.Operation("drill", {"D": sf.LotTime(per_unit=4)}),
    ],
)


def orders(*jobs, machines=("S", "D"), **settings):
    return sf.Scenario(machines, jobs, products=[SHAFT], **settings)


def dated(machines, jobs, **settings):
    settings = {"time_unit": "hours", "start": MONDAY, "calendars": [DAYS], **settings}
    return sf.Scenario(machines, jobs, **settings)


def test_a_lot_has_its_setup_every_time_and_a_changeover_on_top():
    saw = sf.Machine("S", default_setup=7)
    bush = sf.Job("C", [sf.Operation("saw", {"S": {"setup": 1, "fixed": 2}})])
    lots = [sf.Job("A", product="shaft", quantity=10), sf.Job("B", product="shaft")]
    result = sf.simulate(orders(*lots, bush, machines=[saw, "D"]))
    assert sorted(story(result)) == [
        "A.drill D work 26-66",
        "A.saw S setup 0-5 work 5-26",
        "B.drill D in 34 work 66-70",
        "B.saw S setup 26-31 work 31-34",
        "C.saw S setup 34-42 work 42-44",
    ]
    assert result.metrics["total_setup"] == 18


def test_a_work_centre_is_any_of_its_machines_and_efficiency_spares_setups():
    centre = sf.Machine("S", copies=2, efficiency=0.75)
    lots = sf.Job("A", product="shaft", copies=3)
    result = sf.simulate(orders(lots, machines=[centre, "D"]))
    sawn = result.trace.query("operation == 'saw'")
    assert list(zip(sawn.machine, sawn.start, sawn.finish, strict=True)) == [
        ("S#1", 5, 9),
        ("S#2", 5, 9),
        ("S#1", 14, 18),
    ]


def test_the_closest_name_gives_the_time():
    machines = [sf.Machine("m", copies=2, group="g"), sf.Machine("old", group="g")]
    step = sf.Operation("a", {"m#2": 1, "m": 2, "g": 3})
    assert shop_of(sf.Scenario(machines, [sf.Job("J", [step])])).operations[0].times == {
        0: 2,
        1: 1,
        2: 3,
    }


def test_many_efficiencies_leave_the_ticks_coarse():
    machines = [sf.Machine(k, efficiency=Fraction(k, 100)) for k in range(71, 100)]
    step = sf.Operation("a", {machine.id: 10 for machine in machines})
    shop = shop_of(sf.Scenario(machines, [sf.Job("J", [step])]))
    assert shop.clock.ticks_per_unit == 3000
    assert shop.operations[0].times[0] == 3 * 14_085


@pytest.mark.parametrize("evaluator", ["kernel", "simulation"])
def test_a_random_lot_keeps_its_mean_and_its_spread(evaluator):
    def uniform(low, high):
        return sf.Distribution("uniform", low=low, high=high)

    time = sf.LotTime(setup=uniform(0, 4), fixed=uniform(0, 2), per_unit=uniform(1, 3))
    lot = sf.Job("J", [sf.Operation("a", {"m": time}, overrun=3)], quantity=10)
    scenario = sf.Scenario([sf.Machine("m", efficiency=0.5)], [lot])
    assert sf.validate(scenario, rows("J,a,m")).metrics["makespan"] == 2 + 42 + 3
    options = {"replications": 300, "evaluator": evaluator, "workers": 1}
    samples = sf.simulate(scenario, rows("J,a,m"), **options).samples
    work = samples.makespan - samples.total_setup
    assert samples.total_setup.mean() == pytest.approx(2, abs=0.25)
    assert (work.min(), work.max()) == pytest.approx((23, 67), abs=1)


@pytest.mark.parametrize("algorithm", ["auto", "annealing", "cp-sat", "spt", "atc"])
def test_running_work_goes_on_first_although_that_is_worse(algorithm):
    scenario = orders(
        sf.Job("B", product="shaft", at={"operation": "drill"}),
        sf.Job("A", product="shaft", at={"operation": "drill", "machine": "D", "remaining": 30}),
        objective="total_completion",
    )
    result = sf.solve(scenario, algorithm=algorithm, iterations=200, workers=1)
    assert story(result) == ["A.drill D work 0-30", "B.drill D work 30-34"]


def test_running_work_leaves_its_family_on_the_machine_and_keeps_its_crew():
    step = sf.Operation("a", {"m": {"setup": 9, "fixed": 5}}, crews={"setter": 1})
    running = sf.Job("R", [step], family="x", at={"operation": "a", "remaining": 2})
    other = sf.Job("O", [sf.Operation("a", {"n": 1}, crews={"setter": 1})])
    machines = ["n", sf.Machine("m", initial_family="y", default_setup=4)]
    jobs = [other, job("Y", "m:1", family="y"), running]
    result = sf.simulate(sf.Scenario(machines, jobs, crews=[sf.Crew("setter")]))
    assert story(result) == ["R.a m work 0-2", "O.a n work 2-3", "Y.a m setup 2-6 work 6-7"]


def test_a_schedule_cannot_put_running_work_off():
    running = job("R", "m:9", at={"operation": "a", "remaining": 2})
    result = sf.validate(sf.Scenario(["m"], [running, job("J", "m:1")]), rows("J,a,m,0 R,a,m,1"))
    assert faults(result) == [("pin", "R", "a", "m", 1, 1)]


BOTH = [sf.Operation("a", {"S": 1, "D": 1}), sf.Operation("b", {"D": 1})]


def running(name, **at):
    return sf.Job(name, product="shaft", at={"operation": "saw", "remaining": 1, **at})


@pytest.mark.parametrize(
    ("jobs", "message"),
    [
        ([sf.Job("A", product="shafts")], "unknown product 'shafts'; did you mean 'shaft'"),
        ([sf.Job("A", product="shaft", quantity=0)], "quantity is 0; expected a number above 0"),
        ([sf.Job("A", product="shaft", routing="any_order")], "give it to the product"),
        ([sf.Job("A", product="shaft", release=NEVER)], "a release in 9999 never comes"),
        ([sf.Job("A", product="shaft", labels={"due": [1]})], "the label 'due' is"),
        ([sf.Job("A", [sf.Operation("a", {"S": {"setup": 1, "per_units": 2}})])], "'per_unit'"),
        ([sf.Job("A", [sf.Operation("a", {"S": {"per_unit": -2}})])], "per_unit in the time on"),
        ([running("A", operation="sew")], "unknown operation 'sew'"),
        ([running("A", machine="D")], "expected one that can do 'saw': S"),
        ([running("A"), running("B")], "job 'B': it is running on 'S' at time 0, but so is 'A'"),
        ([replace(running("A"), release=3)], "running at time 0, but its release is later"),
        (
            [sf.Job("A", BOTH, distinct_machines=True, at={"operation": "a", "machine": "D"})],
            "too few machines",
        ),
        ([replace(running("A"), copies=2)], "the job has copies"),
    ],
)
def test_bad_orders(jobs, message):
    with pytest.raises(sf.InputError, match=message):
        orders(*jobs, start=MONDAY)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"machines": [sf.Machine("S", efficiency=90), "D"]}, "such as 0.9 for 90%"),
        ({"machines": [sf.Machine("S", copies=2), "S#2", "D"]}, "its copy 'S#2' has the id"),
        ({"time_zone": "Europe/Berlim", "start": MONDAY}, "did you mean 'Europe/Berlin'"),
        ({"time_zone": "UTC"}, "a time_zone needs the scenario's start"),
    ],
)
def test_bad_plants(settings, message):
    with pytest.raises(sf.InputError, match=message):
        orders(sf.Job("A", product="shaft"), **settings)


@pytest.mark.parametrize("suffix", ["yaml", "json"])
def test_orders_read_back_and_spell_out_to_the_same_run(tmp_path, suffix):
    centre = sf.Machine("S", copies=2, efficiency=0.9, available=[(0, 50), (60, NEVER)])
    lots = sf.Job("B", product="shaft", quantity=2.5, copies=2, labels={"customer": "Acme"})
    settings = {"machines": [centre, "D"], "start": MONDAY, "time_zone": "Asia/Tokyo"}
    scenario = orders(running("A", machine="S"), lots, **settings)
    sf.save(scenario, tmp_path / f"plant.{suffix}")
    assert sf.load(tmp_path / f"plant.{suffix}") == scenario
    assert story(sf.simulate(spelt_out(scenario))) == story(sf.simulate(scenario))


def test_varying_copies_reaches_products_and_work_centres():
    scenario = orders(sf.Job("A", product="shaft", copies=2), machines=["S", "D"])
    assert set(sf.simulate(sf.vary(scenario, {"machines.S.copies": 2})).trace.machine) == {
        *("S", "S#2", "D")
    }
    scenario = replace(scenario, machines=[sf.Machine("S", copies=2), "D"])
    assert sf.vary(scenario, {"machines.S.copies": 3}).machines[0].copies == 3


def test_overtime_adds_to_the_shifts_and_a_stop_overrides_it():
    saturday = MONDAY + timedelta(days=5, hours=8)
    overtime = [(16, 18), (saturday, saturday + timedelta(hours=4))]
    machine = sf.Machine("m", calendar="days", available=overtime, unavailable=[(17, 18)])
    for work, end in ((9, 17), (10, 33), (45, 132), (46, 177)):
        assert sf.simulate(dated([machine], [job("J", f"m:{work}")])).metrics["makespan"] == end


@pytest.mark.parametrize(
    "hours", [{"available": [(0, 4), (24, 30)]}, {"unavailable": [(10, NEVER)]}]
)
def test_work_that_outlasts_the_working_hours_is_no_plan(hours):
    scenario = dated([sf.Machine("m", **hours)], [job("A", "m:6"), job("B", "m:6")])
    (violation,) = sf.validate(scenario, rows("A,a,m B,a,m")).violations
    assert (violation.kind, violation.job, violation.amount) == ("unavailable", "B", 2)
    result = sf.solve(scenario, iterations=100)
    assert result.status == "infeasible"
    assert "do not hold A and B" in result.message


def test_for_ever_is_no_date():
    machines = [sf.Machine("m", calendar="days"), sf.Machine("new", available_from=NEVER)]
    step = sf.Operation("a", {"m": sf.Distribution("uniform", low=4, high=6), "new": 1})
    scenario = dated(machines, [sf.Job("J", [step], due=NEVER)], time_unit="seconds")
    result = sf.solve(scenario, iterations=100)
    assert (result.metrics["makespan"], result.metrics["max_lateness"]) == (8 * 3600 + 5, None)
    assert sf.simulate(scenario, result.schedule).feasible


@pytest.mark.parametrize("algorithm", ["auto", "annealing"])
def test_a_changeover_of_999999_forbids_a_sequence(algorithm):
    machine = sf.Machine("m", calendar="days", setups=[sf.Setup("dark", "light", 999_999)])
    jobs = [job(k, "m:1", family="light" if k % 2 else "dark") for k in range(12)]
    result = sf.solve(dated([machine], jobs), algorithm=algorithm, iterations=500, workers=1)
    assert (result.metrics["makespan"], result.metrics["total_setup"]) == (36, 0)


def test_a_stop_from_a_day_until_that_day_is_the_day():
    tuesday = date(2027, 1, 5)
    machine = sf.Machine("m", unavailable=[(tuesday, tuesday), (3, 3)])
    assert sf.simulate(dated([machine], [job("J", "m:30")])).metrics["makespan"] == 54


def test_long_work_skips_weeks_to_the_same_end():
    rng = random.Random(0)
    for _ in range(200):
        closed = [(begin, begin + rng.randint(1, 30)) for begin in rng.sample(range(300), 3)]
        hours = Availability(closed, [(2, 4), (7, 10)], 10, repeats_from=10 * rng.randint(0, 4))
        start, work = rng.randrange(50), rng.randint(1, 300)
        open_ticks = [t for t in range(start, 1000) if hours.earliest_start(t) == t]
        assert hours.finish(start, work) == open_ticks[work - 1] + 1


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Lord_Howe", "America/Santiago"])
def test_shifts_follow_the_local_clock_through_the_year(zone):
    shifts = [sf.Shift("mon-fri", "06:00", "14:00"), sf.Shift("sat", "22:00", "06:00")]
    calendar = sf.Calendar("days", shifts, holidays=[date(2027, 7, 5)])
    scenario = dated(
        [sf.Machine("m", calendar="days")], [job("J", "m:1")], calendars=[calendar], time_zone=zone
    )
    shop = shop_of(scenario)
    hours, first = shop.machines[0].availability, MONDAY.replace(tzinfo=ZoneInfo(zone)).timestamp()
    for hour in range(24 * 365):
        local = datetime.fromtimestamp(first + 3600 * hour, ZoneInfo(zone))
        day, tick = local.weekday(), shop.clock.ticks(hour)
        is_day = day < 5 and 6 <= local.hour < 14 and local.date() not in calendar.holidays
        is_night = (day == 5 and local.hour >= 22) or (day == 6 and local.hour < 6)
        assert (hours.earliest_start(tick) == tick) == (is_day or is_night), local
        assert shop.clock.units(shop.clock.date(tick)) == hour


def test_a_date_may_carry_an_offset_once_the_zone_is_known():
    due = datetime(2027, 1, 4, 6, tzinfo=timezone(timedelta(hours=-1)))
    scenario = dated(["m"], [job("J", "m:9", due=due)], time_zone="Europe/Berlin")
    assert sf.simulate(scenario).metrics["total_tardiness"] == 1


@pytest.mark.parametrize("evaluator", ["kernel", "simulation"])
def test_replications_that_outlast_the_working_hours_are_counted_and_not_averaged(evaluator):
    step = sf.Operation("a", {"m": sf.Distribution("uniform", low=4, high=12)})
    scenario = dated([sf.Machine("m", available=[(0, 10)])], [sf.Job("J", [step], due=20)])
    result = sf.simulate(scenario, replications=200, evaluator=evaluator, workers=1)
    assert (result.status, result.violations[0].kind) == ("infeasible", "unavailable")
    assert result.metrics["makespan"] == pytest.approx(7, abs=0.4)
    assert result.jobs.on_time_probability[0] == pytest.approx(0.75, abs=0.08)
    assert result.machines.working_share[0] == 1


def test_a_stop_in_the_far_future_is_not_for_ever():
    scenario = sf.Scenario([sf.Machine("m", unavailable=[(1, 9e9)])], [job("J", "m:2")])
    assert sf.validate(scenario, rows("J,a,m")).metrics["makespan"] == 9e9 + 1
