"""Runs that end at a time: their figures, intervals and warnings."""

import logging
import os
import signal
from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pytest

import simfactory as sf
from simfactory.analysis.long_run.steady_state import mser5
from simfactory.experiments.long_run import cutting, study, trial

ENDLESS = 10**9
KERNEL = {"evaluator": "kernel"}


def exponential(mean):
    return sf.Distribution("exponential", mean=mean)


def line(times, gap, machines=None, job=None, **plant):
    """Return a flow line with a stream that has ``times`` on the machines a, b and so on."""
    names = "abcdef"[: len(times)]
    steps = [sf.Operation(m, {m: time}) for m, time in zip(names, times, strict=True)]
    stream = sf.Job("lot", steps, **{"copies": ENDLESS, "interarrival": gap, **(job or {})})
    return sf.Scenario(
        [sf.Machine(m, **(machines or {}).get(m, {})) for m in names], [stream], **plant
    )


def queue(load, **options):
    return line([exponential(load)], exponential(1), **options)


def says(result, words):
    return any(words in text for text in (*result.warnings, *result.notes))


def test_the_figures_of_a_plant_without_chance():
    plant = line([3, 2], 4, job={"due": 5})
    result = sf.simulate(plant, until=4100, warm_up=100)
    expected = {"completed": 1000, "throughput": 0.25, "mean_flow_time": 5, "flow_time_sd": 0}
    expected |= {"mean_wip": 1.25, "mean_waiting": 0, "on_time_share": 1, "overdue": 0}
    assert {name: result.metrics[name] for name in expected} == pytest.approx(expected)
    assert result.machines.utilisation.tolist() == pytest.approx([0.75, 0.5])
    assert result.streams[["id", "completed"]].values.tolist() == [["lot", 1000]]
    assert (result.until, result.warm_up, result.warnings) == (4100, 100, ())


@pytest.mark.parametrize(
    ("plant", "wait"),
    [
        (queue(0.8), 3.2),
        # Pollaczek and Khinchine's formula, and Erlang's.
        (line([0.8], exponential(1)), 1.6),
        (queue(2.4, machines={"a": {"copies": 3}}), 2.58876),
    ],
)
def test_waits_agree_with_queueing_theory(plant, wait):
    result = sf.simulate(plant, until=400_000, warm_up="auto", **KERNEL)
    low, high = result.intervals["mean_waiting"]
    assert low < wait < high < 1.15 * low
    assert result.machines.utilisation[0] == pytest.approx(0.8, abs=0.005)
    assert result.machines.mean_queue[0] == pytest.approx(wait, rel=0.06)
    assert not result.warnings


@pytest.mark.parametrize("options", [{"until": 8000}, {"until": 1000, "replications": 8}])
def test_most_intervals_hold_the_true_mean(options):
    runs = (sf.simulate(queue(0.5), warm_up=50, seed=k, **options, **KERNEL) for k in range(60))
    intervals = [run.intervals["mean_flow_time"] for run in runs]
    assert 52 <= sum(low < 1 < high for low, high in intervals) < 60


def test_mser_drops_a_start_up_and_little_else():
    noise = np.random.default_rng(0).normal(size=500)
    assert 90 <= mser5(noise + np.minimum(np.arange(500), 100) / 2) <= 120
    assert mser5(np.full(500, 0.1)) == 0


def test_the_warm_up_covers_the_filling_of_a_long_route():
    plant = line([exponential(0.5), 500], exponential(1), {"b": {"unlimited": True}})
    result = sf.simulate(plant, until=5000, warm_up="auto", **KERNEL)
    assert 450 <= result.warm_up <= 1500
    assert result.metrics["mean_wip"] == pytest.approx(500.5, rel=0.04)
    assert says(sf.simulate(plant, until=700, warm_up="auto"), "too short for its warm-up")


def test_the_warm_up_outlasts_the_lots_that_were_begun():
    plant = line([0.5, 100], 1, {"b": {"unlimited": True}})
    running = ({"operation": "b", "remaining": k + 0.5} for k in range(100))
    single = replace(plant.jobs[0], copies=1, interarrival=0)
    begun = [replace(single, id=f"old {k}", at=at) for k, at in enumerate(running)]
    full = replace(plant, jobs=[*plant.jobs, *begun])
    assert sf.simulate(full, until=480, warm_up="auto").warm_up == 100


def test_a_short_run_says_so():
    assert says(sf.simulate(queue(0.9), until=500), "too short for sound intervals")
    many = {"until": 200, "replications": 30, **KERNEL}
    assert says(sf.simulate(queue(0.9), warm_up=20, **many), "too short for a steady state")
    assert not sf.simulate(queue(0.3), warm_up=20, **many).warnings
    assert not sf.simulate(queue(0.9), **many).warnings


@pytest.mark.parametrize("store", [None, 2])
def test_the_overloaded_machine_is_named(store):
    times = [exponential(0.5), exponential(1.3), exponential(0.8)]
    result = sf.simulate(line(times, exponential(1), {"b": {"input_store": store}}), until=2000)
    assert (result.overloaded, result.status) == (("b",), "feasible")
    assert says(result, "b is overloaded")


def test_a_run_that_is_stopped_for_its_queue(monkeypatch):
    monkeypatch.setattr("simfactory.engine.long_run.running.MOST_LOTS", 2000)
    result = sf.simulate(line([0.5, 2], 1), until=480_000, warm_up=10_000)
    assert (result.overloaded, result.warm_up) == (("b",), 0)
    assert result.until < 10_000
    assert says(result, "lots are waiting, most for b")
    with pytest.raises(sf.InputError, match="the plant is overloaded"):
        sf.simulate(line([0.5, 2], 1), until=10**8)


def test_a_schedule_that_overfills_a_batch():
    plant = line([5], 0, {"a": {"batch": {"capacity": 2}}}, {"copies": 3})
    roomy = sf.vary(plant, {"machines.a.batch.capacity": 3})
    result = sf.simulate(plant, sf.solve(roomy, algorithm="fifo").schedule, until=9)
    assert [each.kind for each in result.violations] == ["batch"]


def test_the_load_is_estimated():
    assert says(sf.simulate(line([1.25], 1), until=500), "work comes for 125% of its open hours")


def test_a_queue_that_a_crew_causes_blames_no_machine():
    steps = [sf.Operation(m, {m: 0.7}, crews={"fitter": 1}) for m in "ab"]
    jobs = [sf.Job(step.id, [step], copies=ENDLESS, interarrival=1) for step in steps]
    result = sf.simulate(sf.Scenario(["a", "b"], jobs, crews=[sf.Crew("fitter")]), until=500)
    assert says(result, "though it is busy for only 30%")
    assert not result.overloaded


@pytest.mark.parametrize("options", [{"until": 300}, {"until": 200, "replications": 40}])
def test_a_busy_plant_that_fills_up_is_not_overloaded(options):
    for seed in range(12):
        assert not says(sf.simulate(queue(0.9), seed=seed, **options, **KERNEL), "grows")


def test_a_weekend_is_no_overload():
    shifts = [sf.Calendar("day", [sf.Shift("mon-fri", "06:00", "14:00")])]
    friday = {"start": datetime(2027, 1, 8), "time_unit": "hours", "calendars": shifts}
    result = sf.simulate(line([0.1], 1, {"a": {"calendar": "day"}}, **friday), until="3d")
    assert not says(result, "grows")
    assert not says(result, "No work")


def test_a_batch_that_can_never_fill():
    plant = line([5], 1, {"a": {"batch": {"capacity": 4, "minimum": 4}}}, wip_limit=2)
    plant = replace(plant, machines=["z", *plant.machines])
    steps = [sf.Operation("z", {"z": 1}), *plant.jobs[0].operations]
    result = sf.simulate(replace(plant, jobs=[replace(plant.jobs[0], operations=steps)]), until=96)
    assert says(result, "No work is done from about 2 on")


@pytest.mark.parametrize("gap", [0, 0.2])
def test_a_saturated_source_measures_capacity(gap):
    plant = line([exponential(1)] * 3, gap, wip_limit=4)
    result = sf.simulate(plant, until=3000, warm_up=100)
    # In a closed network of three equal machines, w lots give a throughput of w / (w + 2).
    assert result.metrics["throughput"] == pytest.approx(4 / 6, rel=0.05)
    # The lots that wait for the first machine are still outside, for 1 of a cycle's 6 units.
    assert result.metrics["mean_time_in_plant"] == pytest.approx(5, rel=0.05)
    assert not result.warnings
    assert says(result, "takes in all that it can under its wip_limit")


def test_a_guess_that_is_too_low_is_widened():
    plant = line([5], 0, {"a": {"unlimited": True}}, wip_limit=10)
    assert sf.simulate(plant, until=501).metrics["completed"] == 1000


def test_a_stream_that_runs_dry():
    result = sf.simulate(line([1], 2, job={"copies": 100}), until=480)
    assert says(result, "lot runs dry at about 199")
    assert not says(sf.simulate(line([1], 2, job={"copies": 240}), until=480), "dry")


def test_overdue_lots_that_never_come_out_count_as_late():
    step = [sf.Operation("cut", {"a": 1})]
    hot = sf.Job("hot", step, copies=ENDLESS, interarrival=1, due=2, priority=1)
    cold = sf.Job("cold", step, copies=ENDLESS, interarrival=1, due=1)
    result = sf.simulate(sf.Scenario(["a"], [hot, cold]), until=100.5)
    assert result.streams.on_time_share.tolist() == [1, 0]
    assert result.metrics["on_time_share"] == 0.5
    assert says(result, "overdue and unfinished at the end: 100")


def test_a_deadlock_counts_only_before_the_end():
    def job(route):
        steps = [sf.Operation(m, {m: 1}) for m in route]
        return sf.Job(route, steps, release=50, copies=ENDLESS, interarrival=5)

    plant = sf.Scenario(
        [sf.Machine(m, input_store=0, output_store=0) for m in "ab"], map(job, ["ab", "ba"])
    )
    result = sf.simulate(plant, until=100, replications=2)
    assert (result.status, [each.kind for each in result.violations]) == (
        "infeasible",
        ["deadlock"],
    )
    assert result.violations[0].time == 51
    assert sf.simulate(plant, until=50.5).feasible


def test_lots_that_were_begun_stay_out_of_flow_times():
    plant = line([3, 2], 10)
    begun = replace(plant.jobs[0], id="old", copies=1, interarrival=0, at={"operation": "b"})
    result = sf.simulate(replace(plant, jobs=[*plant.jobs, begun]), until=100, trace=(0, 1))
    assert (result.metrics["completed"], result.metrics["mean_flow_time"]) == (11, 5)
    assert result.trace[["job", "operation"]].values.tolist() == [["lot#1", "a"], ["old", "b"]]


@pytest.mark.parametrize("until", [1000, None])
def test_precision_replicates_until_it_is_met(until):
    plant, options = queue(0.5, job={"copies": ENDLESS if until else 60}), {"until": until}
    share, options = (0.02, options | KERNEL) if until else (0.1, options)
    result = sf.simulate(plant, precision={"mean_flow_time": share}, **options)
    low, high = result.intervals["mean_flow_time"]
    assert 0.5 * share < (high - low) / (high + low) <= share
    capped = sf.simulate(plant, precision=0.001, replications=12, **options)
    assert len(capped.samples) == 12
    assert "not the 0.1% asked for" in capped.to_dict()["message"]


@pytest.mark.parametrize("evaluator", ["kernel", "simulation"])
def test_workers_do_not_change_the_result(evaluator, monkeypatch):
    monkeypatch.setattr(study, "_QUICK_OPERATIONS", 0)
    options = {"until": 100, "warm_up": "auto", "replications": 14, "evaluator": evaluator}
    alone, shared = (sf.simulate(queue(0.7), workers=count, **options) for count in (1, 2))
    assert alone.to_json() == shared.to_json()
    assert alone.samples.replication.tolist() == list(range(14))


@pytest.mark.parametrize("store", [None, 1])
def test_both_engines_give_the_plants_figures(store):
    plant = line([exponential(0.6)] * 2, exponential(1), {"b": {"input_store": store}}, {"due": 3})
    options = {"until": 150, "warm_up": 10.5, "replications": 3}
    compiled, reference = sf.simulate(plant, **options, **KERNEL), sf.simulate(plant, **options)
    assert compiled.metrics == pytest.approx(reference.metrics)


def test_ctrl_c_gives_the_figures_so_far():
    def interrupt(progress):
        if progress.share > 0.004 and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    sent = []
    result = sf.simulate(queue(0.5), until=10**8, warm_up=1000, progress=interrupt)
    assert 1000 < result.until < 10**7
    assert result.metrics["throughput"] == pytest.approx(1, abs=0.02)
    assert says(result, "Interrupted")


def test_ctrl_c_keeps_the_replications_that_are_done():
    def interrupt(progress):
        if progress.share >= 0.3:
            raise KeyboardInterrupt

    result = sf.simulate(queue(0.5), until=50, replications=10, progress=interrupt)
    assert (result.replications, result.to_dict()["interrupted"]) == (3, True)


def test_dates_and_units():
    plant = line([3], 12, start=datetime(2027, 1, 4), time_unit="hours")
    result = sf.simulate(plant, until=date(2027, 1, 14), warm_up="2d", trace=("2027-01-05", 36))
    assert (result.until, result.warm_up) == (240, 48)
    assert result.trace.finish_date.tolist() == [datetime(2027, 1, 5, 3)]


def test_schedules_python_rules_and_processes():
    def counting(env, plant):
        while True:
            plant.record("ticks", 1, statistic="sum")
            yield env.timeout(10)

    plant = line([3, 2], 4, job={"copies": 30})
    schedule = sf.solve(plant, algorithm="fifo").schedule
    options = {"until": 50, "warm_up": 10}
    runs = sf.simulate(plant, schedule, **options), sf.simulate(plant, rule=lambda c: 0, **options)
    assert runs[0].metrics == runs[1].metrics == sf.simulate(plant, **options).metrics
    assert sf.simulate(plant, processes=[counting], **options).metrics["ticks"] == 4


@pytest.mark.parametrize("options", [{}, {"replications": 3, "workers": 2}])
def test_processes_stop_machines_and_hold_lots_of_an_endless_stream(options, monkeypatch):
    def meddling(env, plant):
        plant.hold("lot#3")
        while True:
            yield env.timeout(17.5)
            plant.record("stops", 1, statistic="sum")
            yield plant.stop("a", 2.5)

    monkeypatch.setattr(study, "_QUICK_OPERATIONS", 0)
    result = sf.simulate(line([1], 4), until=100, processes=[meddling], **options)
    assert (result.metrics["stops"], result.metrics["completed"]) == (5, 24)
    assert result.machines.down_share.tolist() == pytest.approx([0.125])


def test_a_machine_may_stay_stopped_when_a_long_run_ends():
    def closing(env, plant):
        yield env.timeout(50)
        plant.stop("a", env.event())

    result = sf.simulate(line([1], 4), until=100, processes=[closing])
    assert (result.metrics["completed"], *result.machines.down_share) == (13, 0.5)


def test_a_run_that_keeps_its_operations_names_the_cause(monkeypatch, caplog):
    plant = line([1, 1], 2, {"b": {"input_store": 1}})
    with pytest.raises(sf.UnsupportedError, match=r"with finite stores.*earlier --until"):
        sf.simulate(plant, until=cutting.MAX_OPERATIONS * 2)
    monkeypatch.setattr(trial, "_MANY_OPERATIONS", 50)
    with caplog.at_level(logging.WARNING):
        sf.simulate(plant, until=100)
    assert "with finite stores, a long run keeps all its 102 operations" in caplog.text


def test_a_rule_that_every_machine_overrides(caplog):
    plant = line([1], 2, {"a": {"rule": "spt"}})
    sf.simulate(plant, until=10), sf.simulate(plant, until=10, rule="spt")
    assert not caplog.text
    result = sf.simulate(plant, until=10, rule="edd")
    assert "--rule changes nothing" in caplog.text
    assert "--rule changes nothing" in result.to_json()
    few = sf.vary(plant, {"jobs.lot.copies": 3})
    assert "--rule changes nothing" in sf.simulate(few, rule="edd").to_json()


@pytest.mark.parametrize("replications", [None, 3])
def test_streams_without_until(replications):
    # The lots end at 3, 6, 9 and 12, after 3, 4, 5 and 6.
    plant = line([3], 2, job={"copies": 4, "due": 4})
    row = {"id": "lot", "completed": 3, "mean_flow_time": 5, "on_time_share": 1 / 3}
    assert sf.simulate(plant, warm_up=4, replications=replications).to_dict()["streams"] == [row]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": 0}, "until is 0; expected a time after the start"),
        ({"until": "soon"}, "until is 'soon'; expected a number"),
        ({"until": "2027-01-01"}, "no start date"),
        ({"until": 10, "warm_up": 10}, "warm-up must end before"),
        ({"warm_up": "auto"}, "--warm-up auto needs --until"),
        ({"trace": (0, 1)}, "--trace needs --until"),
        ({"until": 10, "trace": (10, 20)}, "before the run does"),
        ({"until": 10, "trace": 5}, "two times"),
        ({"until": 10, "precision": 5}, "between 0 and 1"),
        ({"until": 10, "precision": {"makespan": 0.1}}, "unknown metric for precision"),
        ({"until": 10, "precision": 0.1, "replications": 1}, "2 or more"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.simulate(queue(0.5), **options)
