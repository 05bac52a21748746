"""Several parts on one machine, and the draws of work that is done again."""

import simfactory as sf
from simfactory.engine.running import Engine
from simfactory.model.indexing import shop_of
from simfactory.model.plan import Plan
from simfactory.model.streams import Streams
from simfactory.plant.durations import SampledDurations
from simfactory.plant.run import run_plan
from tests.engine.agreement import differences
from tests.shorthand import NO_STORES, job, machines


def test_a_batch_waits_for_its_last_part_and_blocks_until_the_last_has_left():
    jobs = [job("J1", "O:5 P:2"), job("J2", "O:3 P:2", release=1), job("J3", "O:1")]
    shop = shop_of(sf.Scenario(machines("OP", **NO_STORES), jobs))
    trace = run_plan(shop, Plan([0, 2, 1, 3, 4], [0, 1, 0, 1, 0], batches={0: [2]}))
    assert trace.batch.tolist() == [0, 1, 0, 3, 4]
    assert trace.start.tolist() == [1, 6, 1, 8, 8]
    assert trace.finish.tolist() == [6, 8, 6, 10, 9]
    assert trace.departure.tolist() == [6, 8, 8, 10, 9]


def test_a_batch_that_can_never_gather_says_for_whom_it_waits():
    shop = shop_of(sf.Scenario(["O"], [job("J1", "O:1"), job("J2", "O:1", after=["J1"])]))
    trace = run_plan(shop, Plan([0, 1], [0, 0], batches={0: [1]}))
    assert {k: wait.other for k, wait in trace.waits.items()} == {0: 1, 1: 0}


def test_each_attempt_has_a_draw_of_its_own_and_the_first_keeps_the_released_one():
    step = sf.Operation("a", {"A": sf.Distribution("uniform", low=0, high=1000)})
    shop = shop_of(sf.Scenario(["A"], [sf.Job("J", [step])]))
    durations = SampledDurations(Streams(shop, 0), 0)
    drawn = [durations.work(0, 0, attempt) for attempt in (2, 1, 0)]
    assert len(set(drawn)) == 3
    assert drawn[2] == 717
    assert drawn[1] == SampledDurations(Streams(shop, 0), 0).work(0, 0, 1)


def test_a_batch_waits_for_work_that_any_of_its_members_may_not_overlap():
    steps = [sf.Operation("a", {"A": 7}), sf.Operation("b", {"O": 2})]
    split = sf.Job("J2", steps, routing="concurrent", exclusive=[("a", "b")])
    shop = shop_of(sf.Scenario(["O", "A"], [job("J1", "O:3", release=1), split]))
    plan = Plan([1, 0, 2], [0, 1, 0], batches={0: [2]})
    trace, engine = run_plan(shop, plan), Engine(shop, None)
    assert trace.start.tolist() == [7, 0, 7]
    assert not differences(trace, engine, engine.policies.following(plan, None))
