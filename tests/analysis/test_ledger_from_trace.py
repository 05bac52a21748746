"""A ledger that is made from a trace agrees with the trace's other figures."""

from dataclasses import replace

import numpy as np
import pytest

import simfactory as sf
from simfactory.analysis.long_run.from_trace import Bookkeeper, listed_machines
from simfactory.analysis.metrics.objectives import completions
from simfactory.analysis.metrics.states import machine_times
from simfactory.experiments.long_run.cutting import cut_down
from simfactory.experiments.trial import ShopTrial
from simfactory.model.indexing import shop_of
from simfactory.model.shop import NOTHING
from simfactory.model.streams import Streams
from simfactory.plant.durations import SampledDurations
from simfactory.plant.run import run_rule
from tests.random_shops import random_factory, with_randomness


def ledger_of(trace, edges, window=(0, 0)):
    return Bookkeeper(trace.shop).ledger(trace, edges, window)


def test_each_sum_of_a_small_run():
    steps = [sf.Operation("cut", {"saw": 3}), sf.Operation("bake", {"oven": 2}, min_wait=1)]
    job = sf.Job("lot", steps, copies=3, interarrival=2, due=7)
    plant = sf.Scenario(["saw", "oven"], [job], transport=[sf.Transport("saw", "oven", 2)])
    # The lots are cut from 0, 3 and 6, and baked from 5, 8 and 11.
    ledger = ledger_of(ShopTrial(scenario=plant).first_trace, np.array([0, 5, 12]), (5, 12))
    lots = {name: ledger.lots[name][:, 0].tolist() for name in ledger.lots.dtype.names}
    assert (lots["released"], lots["completed"], lots["flow"]) == ([3, 0], [0, 2], [0, 15])
    assert (lots["on_time"], lots["tardiness"], lots["overdue"]) == ([0, 1], [0, 1], [0, 1])
    assert (lots["outside"], lots["in_plant"], lots["waiting"]) == ([2, 1], [7, 13], [0, 5])
    assert ledger.machines["working"].tolist() == [[5, 0], [4, 5]]
    assert ledger.machines["queued"].tolist() == [[2, 0], [1, 0]]
    visits = ledger.visits[["number", "operation", "ready", "start", "finish"]].tolist()
    assert visits == [(0, 1, 5, 5, 7), (2, 0, 4, 6, 9), (1, 1, 8, 8, 10), (2, 1, 11, 11, NOTHING)]


@pytest.mark.parametrize("seed", range(60))
def test_periods_add_up_to_the_whole_run(seed):
    scenario = with_randomness(random_factory(seed), seed)
    trace = ShopTrial(scenario=scenario, seed=seed).first_trace
    end = trace.end + 1
    ledger = ledger_of(trace, np.unique(np.linspace(0, end, 8).astype(int)), (0, end))
    assert len(ledger.visits) == len(trace.order) == ledger.machines["lots"].sum()
    done = completions(trace)
    assert ledger.lots["completed"].sum() == np.count_nonzero((done != NOTHING) & (done < end))
    times = machine_times(replace(trace, end=end))
    owner = listed_machines(scenario)[trace.shop.sites]
    sums = ledger.machines
    states = [sums["working"], sums["setup"], sums["blocked"], sums["down"] + sums["maintenance"]]
    for k, state in enumerate(states):
        assert state.sum(axis=0) == pytest.approx(np.bincount(owner, times[:, k]))


@pytest.mark.parametrize("gap", [0, 0.1, sf.Distribution("exponential", mean=0.1), 3])
def test_a_cut_gives_the_ledger_of_all_copies(gap):
    steps = [sf.Operation(m, {m: sf.Distribution("exponential", mean=2)}) for m in "ab"]
    job = sf.Job("lot", steps, copies=1500, interarrival=gap, due=30)
    scenario = sf.Scenario(["a", "b"], [job], wip_limit=3)
    cut = cut_down(scenario, 100, 1, range(1))
    edges = np.array([0, 40, 100]) * cut.shop.clock.ticks_per_unit
    whole = replace(shop_of(scenario, denominator=10**6), is_long_run=True)
    short, long = (
        run_rule(streams.shop, "fifo", SampledDurations(streams, 0))
        for streams in (cut.streams, Streams(whole, 1))
    )
    assert len(cut.shop.jobs) < 200
    assert cut.widened(short) is None
    ours, theirs = cut.ledger(short, 0, edges, (0, 0)), ledger_of(long, edges)
    assert ours.lots.view(float) == pytest.approx(theirs.lots.view(float))
    assert ours.machines.view(float) == pytest.approx(theirs.machines.view(float))


def test_the_end_of_working_hours_is_no_due_date_of_lots_that_arrive_at_random():
    gap, saw = sf.Distribution("exponential", mean=2), sf.Machine("saw", available=[(0, 500)])
    job = sf.Job("lot", [sf.Operation("cut", {"saw": 1})], copies=9, interarrival=gap)
    trial = ShopTrial(scenario=sf.Scenario([saw], [job]), rule="fifo")
    trace = trial.trace(1)
    lots = Bookkeeper(trial.shop).ledger(trace, np.array([0, trace.end + 1])).lots[0, 0]
    assert (lots["completed"], lots["dated"]) == (9, 0)
