"""`tune` against a Markov chain, against enumeration, and on plants worked out by hand."""

import json
import os
import signal
from itertools import product

import numpy as np
import pytest

import simfactory as sf
from simfactory.experiments.tuning import search
from simfactory.experiments.tuning.samples import Samples
from simfactory.experiments.tuning.space import Space
from tests.experiments.markov_line import exact_throughput, line

STORES = "machines.fed.input_store"
MEANS = (1, 0.8, 1.2)
SHORT = line(MEANS, 30)


def tune(*arguments, **options):
    return sf.tune(*arguments, **{"workers": 1, "progress": False, "replications": 20} | options)


@pytest.fixture(params=["race of all", "local search"])
def method(request, monkeypatch):
    if request.param == "local search":
        monkeypatch.setattr(search, "MOST_TO_ENUMERATE", 0)
    return request.param


def cell(**options):
    """Twelve frames, whose times are fixed. Only welding needs a fitter."""
    times = {"saw": 4, "mill": 6, "weld": 6}
    steps = [
        sf.Operation(name, {name: time}, crews={"fitters": 1} if name == "weld" else {})
        for name, time in times.items()
    ]
    jobs = [sf.Job("frame", steps, copies=12)]
    return sf.Scenario(list(times), jobs, crews=[sf.Crew("fitters")], **options)


def test_the_chain_gives_the_known_throughput_without_stores():
    assert exact_throughput((1, 1, 1), (0, 0)) == pytest.approx(22 / 39)


def test_a_budget_of_places_goes_where_the_markov_chain_puts_it(method):
    question = {"choose": {STORES: range(5)}, "budget": 4, "objective": "throughput"}
    found = tune(line(MEANS, 300), warm_up=50, replications=100, **question)
    truth = {d: exact_throughput(MEANS, d) for d in product(range(5), repeat=2) if sum(d) <= 4}
    best = max(truth, key=truth.get)
    assert tuple(found.design.values()) == best == (2, 2)
    assert found.statistics["method"] == method
    assert found.statistics["search_replications"] < 100 * len(truth) / 2
    assert list(found.curve.cost) == [0, 1, 2, 3, 4]
    for _, point in found.curve.iterrows():
        exact = max(value for design, value in truth.items() if sum(design) <= point.cost)
        assert point["mean"] == pytest.approx(exact, abs=point.high - point.low)


@pytest.mark.parametrize("makespan", [80, 62, 46])
def test_the_least_cost_is_that_of_enumeration(method, makespan):
    prices = {"machines.saw.copies": 2, "machines.mill.copies": 9, "machines.weld.copies": 4}
    prices["crews.fitters.size"] = 5
    choose = dict.fromkeys(prices, (1, 2))
    table = sf.compare(cell(), sweep=choose, replications=1, workers=1, progress=False)
    costs = sum(table[path] * price for path, price in prices.items())
    found = tune(cell(), choose=choose, cost=prices, target={"makespan": makespan})
    assert (found.status, found.cost) == ("confirmed", costs[table["mean"] <= makespan].min())


def test_the_least_cap_that_keeps_the_throughput():
    # A frame takes 16 and the bottleneck 6, so three must be in the plant.
    found = tune(cell(), choose={"wip_limit": [*range(1, 7), None]}, target={"makespan": 82})
    assert found.design == {"wip_limit": 3}
    assert found.scenario == cell(wip_limit=3)
    assert found.message.startswith("Least cost for makespan of at most 82: wip_limit = 3\n")
    options = {"target": {"makespan": 82}, "objective": "mean_wip"}
    assert tune(cell(), choose={"wip_limit": range(1, 7)}, **options).design == found.design


def test_lifting_a_limit_costs_more_than_any_number(method):
    choose = {"wip_limit": [1, None], "machines.mill.input_store": [0, 1, None]}
    found = tune(cell(), choose=choose, target={"makespan": 82})
    assert (found.design["wip_limit"], found.cost) == (None, float("inf"))
    assert json.loads(found.to_json())["chosen"]["cost"] is None
    assert tune(cell(), choose=choose, budget=1000).design["wip_limit"] == 1


def test_equal_designs_are_a_tie_and_the_cheapest_is_chosen():
    found = tune(cell(), choose={"wip_limit": range(1, 6)})
    assert (found.design, found.ties) == ({"wip_limit": 3}, [{"wip_limit": 4}, {"wip_limit": 5}])
    assert "A tie" in found.message


def test_the_figures_are_those_of_replications_that_the_search_never_saw(monkeypatch):
    ranges, run = {True: set(), False: set()}, Samples._run

    def spy(samples, designs, span, check):
        ranges[samples._keeps_machines].update(samples._first + k for k in span)
        run(samples, designs, span, check)

    monkeypatch.setattr(Samples, "_run", spy)
    found = tune(SHORT, choose={STORES: range(3)}, budget=2, seed=4)
    assert ranges[True] == set(range(20)) and ranges[True].isdisjoint(ranges[False])
    report = json.loads(found.to_json())
    for key, plant in (("chosen", found.scenario), ("baseline", SHORT)):
        again = sf.simulate(plant, replications=20, seed=4, workers=1, progress=False)
        assert report[key]["metrics"] == pytest.approx(again.metrics)
        assert report[key]["intervals"]["makespan"] == pytest.approx(again.intervals["makespan"])
    assert tune(SHORT, choose={STORES: range(3)}, budget=2, seed=4, workers=2).to_dict() == report


def test_a_target_is_confirmed_only_if_its_whole_interval_reaches_it():
    choose = {"machines.M3.input_store": [0, 5]}
    small, large = sf.compare(SHORT, sweep=choose, replications=20, progress=False)["mean"]

    def asked(makespan):
        return tune(SHORT, choose=choose, target={"makespan": makespan})

    assert (asked(large).status, asked(large / 2).status) == ("unclear", "missed")
    assert asked(large).message.startswith("Not confirmed")
    assert asked(large / 2).message.startswith("No design was found")
    # The cheap design's mean is good enough, but only just.
    found = asked(small + 0.01)
    assert (found.status, found.cost) == ("confirmed", 5)
    assert "Cheaper, but too near the target to tell: (0)" in found.message


def crossing():
    """Two parts that go opposite ways block each other, unless a store takes one."""
    machines = [sf.Machine(name, input_store=0, output_store=0) for name in "AB"]
    time = sf.Distribution("exponential", mean=1)
    jobs = [sf.Job(way, [sf.Operation(m, {m: time}) for m in way]) for way in ("AB", "BA")]
    return sf.Scenario(machines, jobs)


def test_a_design_that_deadlocks_never_wins(method):
    choose = {"machines.*.input_store": range(3)}
    found = tune(crossing(), choose=choose, target={"makespan": 100})
    assert (found.status, found.cost) == ("confirmed", 1)
    assert "As it is, the plant did not finish in 20 of them" in found.message
    stuck = tune(crossing(), choose=choose, budget=0)
    assert stuck.status == "unfinished"
    assert json.loads(stuck.to_json())["chosen"]["finished_share"] == 0


def test_a_rare_deadlock_that_only_the_confirmation_meets_still_counts(monkeypatch):
    run = Samples._run

    def with_deadlock(samples, designs, span, check):
        run(samples, designs, span, check)
        if samples._keeps_machines and (2,) in designs:
            for values in samples.tallies[2,].per_run.values():
                values[3] = np.nan

    monkeypatch.setattr(Samples, "_run", with_deadlock)
    found = tune(SHORT, choose={"machines.M3.input_store": range(3)})
    assert found.design == {"machines.M3.input_store": 1}
    assert "The search preferred (2); on fresh replications: does not always" in found.message


def test_a_deadlock_after_the_race_is_over_makes_the_search_go_on(monkeypatch, method):
    run = Samples._run

    def with_deadlock(samples, designs, span, check):
        run(samples, designs, span, check)
        for design in designs:
            if sum(design) < 3 and samples.count(design) == 60:
                samples.tallies[design].per_run["makespan"][-1] = np.nan

    monkeypatch.setattr(Samples, "_run", with_deadlock)
    found = tune(SHORT, choose={STORES: range(4)}, target={"makespan": 999}, replications=60)
    assert (found.status, found.cost) == ("confirmed", 3)


def test_an_interrupt_gives_the_best_so_far():
    def interrupt(progress):
        if not sent:
            sent.append(progress)
            os.kill(os.getpid(), signal.SIGINT)

    sent = []
    found = tune(SHORT, choose={STORES: range(41)}, budget=40, progress=interrupt)
    assert (found.status, found.statistics["stopped_by"]) == ("confirmed", "Ctrl-C")
    assert found.statistics["designs_tried"] == 1
    assert "ended by Ctrl-C" in found.message


def test_no_time_at_all_still_gives_a_confirmed_design():
    found = tune(SHORT, choose={STORES: range(9)}, target={"makespan": 999}, time_limit=1e-9)
    assert found.statistics["stopped_by"] == "the time limit"
    assert (found.status, found.to_dict()["replications"]) == ("confirmed", 10)
    assert "<table" in found._repr_html_()


def test_paths_stand_for_each_item_or_for_all_and_the_narrowest_holds():
    choose = {"machines.*.input_store": [0, 1], "machines.M2.input_store": [5, 2, 2]}
    space = Space(SHORT, choose, {"machines.fed.output_store": [0, 1]}, {}, None)
    assert [choice.values for choice in space.choices] == [(0, 1), (2, 5), (0, 1), (0, 1)]
    assert space.cost(space.dearest) == 1 + 5 + 1 + 2
    assert len(space.all_if_at_most(16, 9)) == 16 and space.all_if_at_most(15, 9) is None
    within = Space(SHORT, {"machines.*.input_store": range(6)}, {}, {}, None).all_if_at_most(99, 4)
    assert sorted(within) == [d for d in product(range(6), repeat=3) if sum(d) <= 4]


def test_each_copy_of_a_machine_has_its_store_and_pays_for_it():
    choose = {"machines.M2.copies": [1, 3], "machines.M2.input_store": [0, 2]}
    space = Space(SHORT, choose, {}, dict(zip(choose, ([0, 50], 4), strict=True)), None)
    assert space.cost((1, 1)) == 50 + 3 * 2 * 4
    assert [machine.input_store for machine in space.scenario((1, 1)).machines] == [0, 2, 2, 2, 0]


def test_values_that_do_not_go_together_are_left_out_and_named():
    oven = sf.Machine("oven", batch=sf.Batch(4, minimum=1))
    plant = sf.Scenario([oven], [sf.Job("J", [sf.Operation("bake", {"oven": 5})], copies=4)])
    choose = {"machines.oven.batch.capacity": [2, 4], "machines.oven.batch.minimum": [1, 3]}
    found = tune(plant, choose=choose)
    assert found.statistics["designs_refused"] == 1
    assert "Left out 1 that" in found.message


def test_targets_take_units():
    plant = cell(time_unit="minutes")
    found = tune(plant, choose={"wip_limit": [3]}, target={"throughput": "6/h", "makespan": "2h"})
    assert found.to_dict()["targets"] == {"throughput": 0.1, "makespan": 120}


def test_the_stores_of_an_assembly_line(tmp_path):
    time = sf.Distribution("exponential", mean=1)
    stations = [sf.Station(name, store=0) for name in "AB"]
    plant = sf.AssemblyLine(stations, [sf.Task("a", time), sf.Task("b", time, after=["a"])])
    assignment = sf.Assignment({"a": "A", "b": "B"})
    question = {"choose": {"stations.B.store": range(5)}, "target": {"cycle_time": 1.29}}
    found = tune(plant, assignment, units=400, **question)
    # With n places, a unit leaves every (n + 3) / (n + 2).
    assert found.design == {"stations.B.store": 2}
    assert found.plot_curve().data[0].x == (0, 1, 2, 3, 4)
    assert "assignment.csv" in [path.name for path in found.save(tmp_path)]


def counter():
    """A lot comes every 2 minutes for ever, and a server takes 5."""
    stream = sf.Job("lot", [sf.Operation("serve", {"server": 5})], copies=10**9, interarrival=2)
    return sf.Scenario(["server"], [stream], time_unit="minutes")


def test_an_overloaded_design_wins_only_on_throughput(method):
    options = {"until": "8h", "replications": 2, "choose": {"machines.server.copies": range(1, 5)}}
    # Two servers fall behind, but not yet by so much that they miss the target.
    found = tune(counter(), target={"mean_flow_time": 100}, **options)
    assert (found.cost, found.status) == (3, "confirmed")
    short = tune(counter(), budget=2, **options)
    assert (short.cost, short.status) == (2, "overloaded") and "keeps up" in short.to_json()
    for question in ({"target": {"throughput": 0.35}}, {"objective": "throughput", "budget": 2}):
        found = tune(counter(), **question, **options)
        assert (found.cost, found.status) == (2, "confirmed")


def test_a_wip_limit_may_not_win_by_keeping_the_arrivals_outside():
    plant = sf.vary(counter(), {"machines.server.copies": 4})
    question = {"choose": {"wip_limit": range(1, 5)}, "objective": "mean_wip", "until": "8h"}
    found = tune(plant, replications=None, **question)
    assert found.design == {"wip_limit": 3} and "On 10 fresh replications" in found.to_json()


def test_long_runs_find_the_servers_that_keep_up():
    options = {"until": "3h", "warm_up": "1h", "replications": 2}
    choose = {"machines.server.copies": range(1, 5)}
    found = tune(counter(), choose=choose, target={"mean_flow_time": 6}, **options)
    assert (found.cost, found.metrics["throughput"], found.metrics["mean_flow_time"]) == (3, 0.5, 5)
    assert "makespan" not in found.metrics and found.reading["scenario"] is None
    short = tune(counter(), choose=choose, budget=2, **options)
    assert "chosen design: " in short.reading["scenario"]["warnings"][0]
    table = sf.compare(counter(), sweep={"machines.server.copies": [1, 3]}, workers=1, **options)
    assert list(table.throughput) == [0.2, 0.5] and "makespan" not in table
    (warning,) = table.attrs["reading"]["scenario"]["warnings"]
    assert warning.startswith("machines.server.copies=1: server is overloaded")
    with pytest.raises(sf.InputError, match="on_time_share has no value"):
        tune(counter(), choose=choose, objective="on_time_share", **options)
    with pytest.raises(sf.InputError, match="objective for a long run"):
        sf.compare(counter(), objective="makespan", **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"choose": {}}, "nothing to choose"),
        ({"choose": {"machines.mil.copies": [1]}}, "did you mean 'mill'"),
        ({"choose": {"wip_limit": 3}}, "expected a list"),
        ({"choose": {"machines.mill.copies": range(3)}}, "copies is 0"),
        ({"sweep": {"wip_limit": [1]}}, "chosen twice"),
        ({"budget": 0.5}, "the cheapest design costs 1"),
        ({"cost": {"crews.fitters.size": 3}}, "has a cost, but is no choice"),
        ({"cost": {"wip_limit": [1, 2, 3]}}, "2 values, but 3 costs"),
        ({"cost": {"wip_limit": -1}}, "0 or more"),
        ({"cost": {"wip_limit": 1}, "sweep": {"crews.*.size": [1]}}, "has no cost"),
        ({"objective": "cost"}, "needs a target"),
        ({"objective": "makespan,total_setup"}, "one objective"),
        ({"objective": "total_tardiness"}, "needs due dates"),
        ({"target": {"thruput": 1}}, "did you mean 'throughput'"),
        ({"target": {"throughput": "9/day"}}, "expected a number"),
        ({"objective": "throughput", "warm_up": 1000}, "--warm-up"),
        ({"replications": 1}, "from 2"),
        ({"units": 5}, "for assembly lines"),
        ({"policy": "tabu"}, "plan anew"),
        ({"policy": sf.Schedule([])}, "makes no use of wip_limit"),
    ],
)
def test_bad_questions_are_refused(options, words):
    with pytest.raises(sf.InputError, match=words):
        tune(cell(), **{"choose": {"wip_limit": [1, 2]}} | options)
