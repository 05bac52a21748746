"""Runs a seeded random shop in the plant and in the engine, and lists where they differ."""

import random
from dataclasses import replace

import numpy as np

import simfactory as sf
from simfactory.analysis.judge.audit import audit
from simfactory.analysis.judge.rows import plan_of
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.metrics.tally import Runs
from simfactory.engine.running import Engine, Runner
from simfactory.model.indexing import shop_of
from simfactory.model.rules import RULES
from simfactory.model.streams import Streams
from simfactory.plant.durations import Durations, SampledDurations
from simfactory.plant.run import holds_for, run_held, run_rule
from tests.random_shops import random_orders, random_scenario, with_pins, with_randomness


def compared(seed, make=random_scenario):
    """Yield the plant's trace and what differs: under a rule, orders, times, and batches."""
    rng = random.Random(seed)
    sizes = rng.choice([{}, {}, {"jobs": 9, "machines": 4, "operations": 4}, {"jobs": 25}])
    scenario = make(seed, **sizes)
    scenario = with_pins(scenario, seed) if seed % 4 == 1 else scenario
    orders = random_orders(scenario, seed)
    if rng.random() < 0.1 and len(orders) > 1:
        orders = sf.Schedule(rng.sample(orders.entries, len(orders) - 1))
    is_drawn = rng.random() < 0.6
    if is_drawn:
        scenario = with_randomness(scenario, seed)
    # Coarse ticks make draws tie, and ties are where two event loops part.
    denominator = rng.choice([1, 1, 1000])
    shop, plan, _ = plan_of(scenario, orders, denominator=denominator)
    rule, limit = rng.choice(list(RULES)), rng.choice([None, None, 1, 3])
    arriving = shop_of(steered(with_arrivals(scenario, rng), rng), denominator=denominator)

    def draws_and_engine(shop):
        streams = Streams(shop, seed) if is_drawn else None
        return SampledDurations(streams, 3) if streams else Durations(shop), Engine(shop, streams)

    durations, engine = draws_and_engine(arriving)
    trace = run_rule(arriving, rule, durations, wip_limit=limit)
    audit(trace, Timetable.of_trace(trace))
    yield trace, differences(trace, engine, engine.policies.by_rule(rule, limit))
    durations, engine = draws_and_engine(shop)
    timed = run_rule(shop, rule).as_plan()
    plans = [(plan, holds_for(shop, plan)), (timed, None), (batched(shop, timed, rng), None)]
    if make is not random_scenario:
        orders = replace(timed, start=None, end=None, setup_start=None)
        plans[-1] = orders, holds_for(shop, orders)
    for each, holds in plans:
        trace = run_held(durations, each, holds)
        audit(trace, Timetable.of_trace(trace))
        yield trace, differences(trace, engine, engine.policies.following(each, holds))


def with_arrivals(scenario, rng):
    gap = sf.Distribution("exponential", mean=4)
    jobs = [
        replace(job, copies=3, interarrival=gap) if not job.at and rng.random() < 0.15 else job
        for job in scenario.jobs
    ]
    return replace(scenario, jobs=jobs)


def steered(scenario, rng):
    """Return the scenario, perhaps with priorities for jobs and with rules for machines."""
    if rng.random() < 0.3:
        jobs = [replace(job, priority=rng.choice([0, 0, 1, -2.5])) for job in scenario.jobs]
        scenario = replace(scenario, jobs=jobs)
    if rng.random() < 0.3:
        machines = [
            m if m.unlimited else replace(m, rule=rng.choice([None, *RULES]))
            for m in scenario.machines
        ]
        scenario = replace(scenario, machines=machines, wip_limit=rng.choice([None, 2]))
    return scenario


def batched(shop, plan, rng):
    """Return the plan with some neighbours on a machine in one batch."""
    batches = {}
    for lane in plan.lanes(shop):
        while lane:
            size = rng.choice([1, 1, 2, 3])
            (lead, *others), lane = lane[:size], lane[size:]
            jobs = {shop.operations[k].job for k in (lead, *others)}
            batches |= {lead: others} if others and len(jobs) > len(others) else {}
    return replace(plan, batches=batches)


def differences(trace, engine, policy):
    runner = Runner(engine, policy)
    ours, (results, _) = runner.trace(3), runner.results(range(2, 4))
    runs = Runs.of_traces(engine.shop, [trace])
    names = ("entry", "completion", "waiting", "total_setup", "machine_times", "critical_work")
    names += ("good", "wait_excess")
    pairs = {name: (getattr(runs, name)[0], getattr(results, name)[1]) for name in names}
    pairs["releases"] = trace.shop.releases, ours.shop.releases
    return ours.differences(trace) + [k for k, pair in pairs.items() if not np.array_equal(*pair)]
