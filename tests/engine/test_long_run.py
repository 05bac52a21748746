import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import simfactory as sf
from simfactory.engine.long_run import obstacle, running
from simfactory.engine.long_run.running import LongRunner
from tests.engine.long_agreement import differences, ledgers


def queue(gap, time, *, copies=10**9, **keys):
    job = sf.Job("part", [sf.Operation("cut", {"saw": time})], copies=copies, interarrival=gap)
    return sf.Scenario(["saw"], [job], **keys)


def run(scenario, edges, **options):
    runner = LongRunner(scenario, "fifo", 0, edges[-1])
    return runner.run(0, np.array(edges) * runner.clock.ticks_per_unit, **options)


def units(ledger, ticks):
    return (ticks / ledger.clock.ticks_per_unit).tolist()


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_a_long_run_keeps_the_ledger_of_the_plant(first):
    pairs = {seed: ledgers(seed) for seed in range(first, first + 20)}
    assert {seed: found for seed, pair in pairs.items() if (found := differences(*pair))} == {}
    assert sum(len(plant.visits) for plant, _ in pairs.values()) > 500


def test_work_is_split_among_the_periods_that_it_spans():
    ledger = run(queue(10, 4), [0, 12, 23])
    assert units(ledger, ledger.machines["working"][:, 0]) == [6, 5]
    assert ledger.lots["released"][:, 0].tolist() == [2, 1]
    assert ledger.lots["completed"][:, 0].tolist() == [1, 1]


def test_copies_that_arrive_at_once_wait_outside_without_being_made():
    ledger = run(queue(0, 2, wip_limit=1), [0, 20_001])
    lots = ledger.lots[0, 0]
    assert (lots["released"], lots["completed"]) == (10**9, 10_000)
    assert units(ledger, lots["in_plant"]) == 20_001


def test_memory_does_not_follow_the_length_of_the_run():
    scenario = queue(*(sf.Distribution("exponential", mean=mean) for mean in (1, 0.7)))
    run(scenario, [0, 10])

    def peak(until):
        tracemalloc.start()
        completed = run(scenario, [0, until]).lots["completed"].sum()
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert completed == pytest.approx(until, rel=0.1)
        return used

    assert peak(400_000) < 1.2 * peak(2_000)


def test_pools_grow_with_a_queue_and_a_window_holds_every_visit():
    ledger = run(queue(1, 2), [0, 40_000], window=(0, 2**60))
    assert ledger.lots["released"].sum() == 40_000
    assert units(ledger, ledger.visits["start"]) == list(range(0, 40_000, 2))


def test_an_overloaded_run_stops_with_the_periods_that_are_complete(monkeypatch):
    monkeypatch.setattr(running, "MOST_LOTS", 1_100)
    ledger = run(queue(1, 2), [0, 1_000, 2_000, 3_000, 4_000])
    assert units(ledger, ledger.edges) == [0, 1_000, 2_000]
    assert ledger.lots["released"][:, 0].tolist() == [1_000, 1_000]


def test_a_run_that_is_told_to_stop_has_the_figures_so_far():
    scenario, edges = queue(2, 1), list(range(0, 1_000_001, 100))
    part = run(scenario, edges, go_on=lambda now: now == 0)
    assert 1 < len(part.edges) < len(edges)
    assert set(units(part, part.machines["working"].ravel())) == {50}


def test_streams_of_their_own_operations_share_a_batch_without_a_warning():
    jobs = [
        sf.Job(name, [sf.Operation("bake", {"oven": 5})], copies=9, interarrival=1) for name in "AB"
    ]
    scenario = sf.Scenario([sf.Machine("oven", batch=sf.Batch(4))], jobs)
    assert LongRunner(scenario, "fifo", 0, 100).caveats == []


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"machines": [sf.Machine("saw", input_store=2)]}, "finite stores"),
        ({"materials": [sf.Material("steel")]}, "materials"),
        ({"crews": [sf.Crew("fitters", skills=["weld"])]}, "a choice of crews by skill"),
        ({"machines": [sf.Machine("saw", unlimited=True)], "wip_limit": 2}, "wip_limit with a"),
    ],
)
def test_what_a_long_run_cannot_do_is_named(changes, named):
    assert obstacle(queue(1, 1)) is None
    assert named in obstacle(replace(queue(1, 1), **changes))
