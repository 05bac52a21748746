"""Scenarios that could keep a method busy for ever, or for far longer than its limit."""

import random
from dataclasses import replace
from datetime import datetime

import pytest

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.model.rules import RULES
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.hopeless import hopeless_route
from simfactory.optimizers.general.annealing.problem import Problem
from simfactory.plant.rules import Priorities, _RescanQueue
from simfactory.plant.run import run_rule
from tests.shorthand import job, rows


def two_shifts(jobs, late="15:00", **settings):
    calendars = [
        sf.Calendar("early", [sf.Shift("mon-fri", "06:00", "14:00")]),
        sf.Calendar("late", [sf.Shift("mon-fri", late, "22:00")]),
    ]
    machines = [sf.Machine("mix", calendar="early"), sf.Machine("fill", calendar="late")]
    start = datetime(2027, 1, 4)
    return sf.Scenario(
        machines, jobs, time_unit="hours", start=start, calendars=calendars, **settings
    )


@pytest.mark.parametrize("rule", RULES)
def test_idle_machines_on_different_shifts_let_a_run_end(rule):
    scenario = two_shifts([job("A", "mix:2 fill:2", copies=2)], same_order=True)
    assert sf.simulate(scenario, rule=rule).metrics["makespan"] == 19


def test_a_no_wait_job_between_shifts_that_never_touch_is_named_in_a_shop_of_any_size():
    scenario = two_shifts([job("B", "mix:1", copies=900), job("A", "mix:2 fill:2", no_wait=True)])
    result = sf.solve(scenario, iterations=10)
    assert result.status == "infeasible"
    assert "A may not wait" in result.message


@pytest.mark.parametrize(("late", "travel"), [("14:00", 0), ("15:00", 1), ("15:00", 0.5)])
def test_a_route_is_hopeless_only_if_no_start_works(late, travel):
    route = job("A", "mix:2 fill:2", no_wait=True)
    scenario = two_shifts([route], late, transport=[sf.Transport("mix", "fill", travel)])
    holds = sf.validate(scenario, rows("A,a,mix A,b,fill")).feasible
    assert holds == (travel != 0.5) == (hopeless_route(shop_of(scenario), Budget()) is None)


@pytest.mark.parametrize(
    ("size", "needs", "makespan"),
    [
        (300_000, (100_000, 100_000, 100_000), 1),
        (300_001, (140_003, 110_002, 130_001), 2),
        (10**9, (140_003, 110_002, 130_001), 1),
    ],
)
def test_a_large_crew_is_counted_in_teams(size, needs, makespan):
    jobs = [
        sf.Job(m, [sf.Operation("a", {m: 1}, crews={"kW": need})])
        for m, need in zip("ABC", needs, strict=True)
    ]
    scenario = sf.Scenario(list("ABC"), jobs, crews=[sf.Crew("kW", size=size)])
    assert len(Problem(shop_of(scenario), "makespan").initial_state) < 300
    assert sf.solve(scenario, algorithm="annealing", iterations=50).objective.value == makespan


def own_families(count, seed=0):
    rng = random.Random(seed)
    jobs = [job(k, f"m:{rng.randint(1, 9)}", due=rng.randrange(5 * count)) for k in range(count)]
    return sf.Scenario([sf.Machine("m", default_setup=3)], jobs)


def test_atc_ranks_a_few_offers_for_each_choice_however_many_families_wait(monkeypatch):
    calls, key = [], Priorities.key
    monkeypatch.setattr(Priorities, "key", lambda *given: calls.append(1) or key(*given))
    assert run_rule(shop_of(own_families(500)), "atc").is_finished
    assert len(calls) < 10 * 500


def test_atc_chooses_as_a_scan_of_all_offers_would(monkeypatch):
    def scenario(seed):
        rng, plain = random.Random(seed), own_families(40, seed)
        machine = replace(plain.machines[0], setups=[sf.Setup("a", "b", 7), sf.Setup("b", "a", 1)])

        def lot(listed):
            time = {"setup": rng.randint(0, 3), "fixed": rng.randint(1, 9)}
            step = sf.Operation("a", {"m": time})
            return replace(listed, family=rng.choice("abcdef"), operations=[step])

        return shop_of(sf.Scenario([machine], [lot(listed) for listed in plain.jobs]))

    by_heaps = [run_rule(scenario(seed), "atc").order.tolist() for seed in range(10)]
    monkeypatch.setattr(Priorities, "queue", lambda self, machine: _RescanQueue(self, machine))
    assert by_heaps == [run_rule(scenario(seed), "atc").order.tolist() for seed in range(10)]
