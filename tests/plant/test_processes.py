"""A user's own SimPy processes, on plants small enough to work out by hand."""

import json
import traceback
from datetime import datetime
from functools import partial

import pytest
import simpy

import simfactory as sf
from simfactory.plant.processes import environment, floor
from tests.shorthand import NO_STORES, faults, job, machines, rows, story

TWO = sf.Scenario(["A", "B"], [job("J1", "A:4 B:3"), job("J2", "A:2 B:1")])


def run(*processes, scenario=TWO, **options):
    return sf.simulate(scenario, processes=processes, **options)


def stop(machine, at, length):
    def process(env, plant):
        yield env.timeout(at)
        yield plant.stop(machine, length)

    return process


def hold(name, until=None):
    def process(env, plant):
        plant.hold(name)
        if until is not None:
            yield env.timeout(until)
            plant.release(name)

    return process


def tick(env, plant):
    while True:
        yield plant.settled()
        plant.record("now", env.now, statistic="last")
        yield env.timeout(1)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(floor, "_PATIENCE", 50)
    monkeypatch.setattr(environment, "_MOST_EVENTS_AT_AN_INSTANT", 500)


def test_times_are_in_units_and_add_up_exactly():
    seen = []

    def process(env, plant):
        for _ in range(40):
            yield env.timeout(0.1)
        seen.extend([env.now, plant.state("A")])
        yield simpy.Timeout(env, 1.5) & env.timeout(1) | env.timeout(float("inf"))
        seen.extend([env.now, plant.state("A")])

    run(process)
    assert seen == [4, "idle", 5.5, "working"]


def test_stores_and_interrupts_work():
    seen = []

    def process(env, plant):
        store = simpy.Store(env)

        def inspector():
            try:
                while True:
                    done = yield store.get()
                    yield env.timeout(2.5)
                    seen.append((done, env.now))
            except simpy.Interrupt as interrupt:
                seen.append((interrupt.cause, env.now))

        worker = env.process(inspector())
        for _ in range(2):
            yield store.put((yield plant.ended(machine="A")).job)
        yield plant.completed("J2")
        worker.interrupt("home")

    run(process)
    assert seen == [("J1", 6.5), ("home", 8)]


def test_the_view_shows_the_state():
    cut = sf.Operation("a", {"A": 2}, consumes={"bar": 1.5})
    scenario = sf.Scenario(
        [sf.Machine("A", output_store=0), sf.Machine("B", input_store=0, unavailable=[(3, 9)])],
        [
            sf.Job("J", [cut, sf.Operation("b", {"B": 2})], copies=3, labels={"for": "Acme"}),
            job("late", "A:1", release=5, due=7),
            job("kept", "A:1"),
        ],
        materials=[sf.Material("bar", stock=5)],
    )
    seen = []

    def look(env, plant):
        yield env.timeout(4.5)
        seen.extend([plant.state(m) for m in plant.machines] + [plant.queue(m) for m in "AB"])
        seen.extend([plant.wip(), plant.held(), plant.stock("bar"), [*plant.jobs.items()][-1]])
        seen.append(plant.jobs["J#2"].labels)

    run(look, hold("kept", 20), scenario=scenario)
    assert seen == [
        *("blocked", "off_shift", [("J#3", "a", 0)], [("J#2", "b", 4)]),
        *(["J#1", "J#2"], ["kept"], 2, ("late", (None, 1, 5, 7, 0, {})), {"for": "Acme"}),
    ]


@pytest.mark.parametrize("schedule", [None, "J1,a,A,0 J2,a,A,4 J1,b,B,4 J2,b,B,7"])
def test_a_stop_pauses_work_and_overlapping_stops_count_once(schedule):
    result = run(stop("A", 1, 2), stop("A", 2, 1.5), schedule=schedule and rows(schedule))
    assert result.feasible
    assert sorted(story(result)) == [
        *("J1.a A work 0-6.5", "J1.b B work 6.5-9.5"),
        *("J2.a A work 6.5-8.5", "J2.b B in 8.5 work 9.5-10.5"),
    ]
    assert result.machines[["down", "working"]].values.tolist() == [[2.5, 6], [0, 4]]


def test_a_stop_comes_after_the_ends_of_its_instant_and_before_the_starts():
    assert story(run(stop("A", 4, 5)))[:3] == [
        *("J1.a A work 0-4", "J1.b B work 4-7", "J2.a A work 9-11")
    ]


def test_a_stop_and_a_repair_count_once():
    failing = sf.Machine("A", failures=sf.Failures(uptime=3, repair=2))
    result = run(stop("A", 4, 3), scenario=sf.Scenario([failing], [job("J", "A:5")]))
    assert (result.metrics["makespan"], result.machines.down[0]) == (9, 4)


def test_a_crew_that_is_free_in_pauses_leaves_a_stopped_machine():
    jobs = [sf.Job(m, [sf.Operation("a", {m: 4}, crews={"fitter": 1})]) for m in "AB"]
    for is_free, ends in ((False, [10, 14]), (True, [10, 5])):
        crew = sf.Crew("fitter", size=1, free_in_pauses=is_free)
        result = run(stop("A", 1, 6), scenario=sf.Scenario(["A", "B"], jobs, crews=[crew]))
        assert result.jobs.completion.tolist() == ends


def test_a_rule_passes_a_held_job_by_and_a_schedule_waits_for_it():
    assert run(hold("J1", 5)).jobs.completion.tolist() == [12, 3]
    schedule = rows("J1,a,A J2,a,A J1,b,B J2,b,B")
    assert run(hold("J1", 5), schedule=schedule).jobs.completion.tolist() == [12, 13]


def test_each_hold_needs_its_own_release():
    assert run(hold("J1", 5), hold("J1", 20)).jobs.start[0] == 20


def test_an_oven_waits_for_a_held_lot_rather_than_run_short():
    oven = sf.Machine("A", batch=sf.Batch(2, minimum=2))
    scenario = sf.Scenario([oven], [job(name, "A:3", family="f") for name in "XY"])
    assert run(hold("Y", 50), scenario=scenario).jobs.completion.tolist() == [53, 53]


@pytest.mark.parametrize("schedule", [None, rows("J1,a,A J2,a,A J1,b,B J2,b,B")])
def test_a_job_that_is_never_released_is_named(schedule, tmp_path):
    result = run(hold("J1"), schedule=schedule)
    assert [fault[:3] for fault in faults(result)] == [("unreleased", "J1", "a")]
    assert result.violations[0].message == "A process holds J1 back, and none releases it."
    result.save(tmp_path)
    assert "held and never released" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_endless_process_ends_with_the_last_job_or_in_a_deadlock():
    assert run(tick).records.value.tolist() == list(range(9))
    jammed = sf.Scenario(machines("AB", **NO_STORES), [job("X", "A:1 B:1"), job("Y", "B:1 A:1")])
    assert [v.kind for v in run(tick, scenario=jammed).violations] == ["deadlock"]


def test_an_endless_process_ends_when_the_working_hours_run_out():
    closing = sf.Machine("A", unavailable=[(3, datetime(9999, 12, 31))])
    scenario = sf.Scenario([closing], [job("J", "A:5")], start=datetime(2027, 1, 4))
    result = run(tick, scenario=scenario)
    assert ([v.kind for v in result.violations], len(result.records)) == (["unavailable"], 4)


def test_a_closed_process_can_still_record():
    def process(env, plant):
        try:
            yield env.event()
        finally:
            plant.record("end", env.now)

    assert run(process).metrics["end"] == 8


def test_long_stops_and_late_arrivals_do_not_try_the_patience(impatient):
    assert run(tick, stop("A", 1, 500)).metrics["makespan"] == 508
    late = sf.Scenario(["A"], [job("J", "A:1", release=500)])
    assert run(tick, hold("J", 510), scenario=late).metrics["makespan"] == 511


def stop_again_and_again(env, plant):
    while True:
        yield plant.stop("B", 5)


def spin(env, plant):
    while True:
        yield env.timeout(0)


@pytest.mark.parametrize(
    ("processes", "words"),
    [
        ([hold("J1"), tick], "since 3, though .* Held and never released: J1.$"),
        ([stop_again_and_again], "Kept stopped: B. Still in the plant: J1, J2."),
        ([lambda env, plant: plant.stop("A", env.event())], "anything left to do. Kept stopped: A"),
        ([spin], "the process spin lets no time pass"),
        ([stop("a", 0, 1)], "unknown machine 'a'; did you mean 'A'"),
        ([stop("A", 0, -1)], "stops 'A' for -1; expected a time"),
        ([stop("A", 0, "5")], "stops 'A' for '5'; expected a time"),
        ([stop("A", 0, 1e15)], "over the limit"),
        ([stop("A", float("nan"), 1)], "waits for nan"),
        ([lambda env, plant: plant.ended("J1", "c")], "unknown operation 'c'"),
        ([lambda env, plant: plant.release("J1")], "releases 'J1', which is not held"),
        ([lambda env, plant: plant.hold((yield plant.started()).job)], "'J1', which has begun"),
        ([lambda env, plant: plant.record("makespan", 1)], "a name that no metric has"),
        ([lambda env, plant: plant.record("x", None)], "expected a finite number"),
        ([lambda env, plant: plant.record("x", 1, statistic="avg")], "unknown statistic"),
        ([tick, lambda env, plant: plant.record("now", 1)], "both for its mean and for its last"),
        ([lambda env, plant: env.run(until=5)], "simulate runs the clock"),
        ([lambda env: None], "too many positional arguments"),
        ([tick(None, None)], "pass the process tick itself"),
        (tick, "expected a list of functions"),
    ],
)
def test_mistakes_are_named(processes, words, impatient):
    with pytest.raises(sf.InputError, match=words):
        sf.simulate(TWO, processes=processes)


def test_the_kernel_and_lines_refuse_processes():
    with pytest.raises(sf.UnsupportedError, match="the kernel cannot run processes"):
        run(tick, evaluator="kernel")
    line = sf.load("scenarios/bicycle_assembly.yaml")
    with pytest.raises(sf.InputError, match="processes are for shops"):
        run(tick, scenario=line)


def test_an_exception_comes_with_the_users_own_line():
    def faulty(env, plant):
        yield env.timeout(1)
        return {}["colour"]

    with pytest.raises(KeyError, match="colour") as error:
        run(faulty)
    assert traceback.extract_tb(error.tb)[-1].line == 'return {}["colour"]'


@pytest.mark.parametrize(
    ("statistic", "warm_up", "value"),
    [
        ("mean", 0, 4),
        ("sum", 2, 8),
        ("min", 0, 2),
        ("max", 0, 6),
        ("last", 0, 2),
        ("time_mean", 0, 30 / 7),
        ("time_mean", 2, 26 / 6),
        ("sum", 7, 0),
        ("mean", 7, None),
    ],
)
def test_records_become_a_metric(statistic, warm_up, value):
    def process(env, plant):
        for wait, level in ((1, 4), (2, 6), (3, 2)):
            yield env.timeout(wait)
            plant.record("level", level, statistic=statistic)

    result = run(process, warm_up=warm_up)
    assert result.metrics["level"] == pytest.approx(value)
    assert json.loads(result.to_json())["records"][1] == {"time": 3, "name": "level", "value": 6}


def chancy(env, plant, key="luck"):
    if plant.random(key).random() < 0.5:
        plant.record("stops", 1, statistic="sum")
        plant.record("length", 2)
        yield plant.stop("A", 2)


def test_replications_draw_afresh_and_repeat_with_the_seed(tmp_path):
    study = run(chancy, replications=30, workers=1)
    samples = study.samples
    assert 5 < samples.stops.sum() < 25
    assert samples.makespan.equals(8 + 2 * samples.stops)
    assert samples.length.isna().equals(samples.stops == 0)
    assert (
        study.intervals["stops"].low < study.metrics["stops"] == pytest.approx(samples.stops.mean())
    )
    assert run(chancy, replications=30, workers=1).to_json() == study.to_json()
    assert not run(chancy, replications=30, seed=1).samples.equals(samples)
    assert not run(partial(chancy, key="other"), replications=30).samples.equals(samples)
    study.plot_spread(metric="stops")
    study.to_excel(tmp_path / "study.xlsx")


def test_workers_give_the_same(monkeypatch):
    monkeypatch.setattr("simfactory.experiments.execution._WORTH_PROCESSES_SECONDS", 0)
    alone, shared = (run(chancy, replications=8, workers=n) for n in (1, 2))
    assert shared.to_json() == alone.to_json()
