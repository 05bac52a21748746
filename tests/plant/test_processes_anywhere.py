"""A user's processes on seeded random factories. The judge audits every run."""

from collections import Counter

import pytest
import simpy

import simfactory as sf
from simfactory.model.rules import RULES
from tests.random_shops import (
    random_fab,
    random_factory,
    random_orders,
    random_scenario,
    with_randomness,
)

SEEDS = range(60)


def case(seed):
    """Return a scenario, and a rule or a schedule to run it under."""
    scenario = (random_scenario, random_factory, random_fab)[seed // 4 % 3](seed)
    options = {"rule": list(RULES)[seed % len(RULES)]}
    if seed % 3 == 0:
        options = {"schedule": random_orders(scenario, seed)}
    elif seed % 5 == 0:
        schedule = sf.simulate(scenario).schedule
        options = {"schedule": schedule} if schedule else options
    return (with_randomness(scenario, seed) if seed % 4 < 2 else scenario), options


def stoppable(scenario, plant):
    unlimited = {machine.id for machine in scenario.machines if machine.unlimited}
    return [name for name in plant.machines if name not in unlimited]


def check_watching(seed):
    scenario, options = case(seed)
    heard = Counter()

    def listen(env, plant, kind):
        while True:
            what = yield getattr(plant, kind)()
            heard[kind, what, env.now] += 1

    def watch(env, plant):
        for kind in ("started", "ended", "completed"):
            env.process(listen(env, plant, kind))
        while True:
            yield plant.settled()
            plant.record("wip", len(plant.wip()))
            for machine in stoppable(scenario, plant):
                plant.state(machine), plant.queue(machine)
            yield env.timeout(max(0.5, env.now // 8))

    watched, plain = (sf.simulate(scenario, **options, processes=p) for p in ([watch], []))
    columns = ["job", "operation", "machine", "setup_start", "start", "finish", "departure"]
    assert watched.trace[columns].equals(plain.trace[columns])
    assert watched.machines.equals(plain.machines)
    done = watched.trace.dropna(subset="finish")
    assert {what: n for what, n in heard.items() if what[0] != "completed"} == Counter(
        (kind, (row.job, row.operation, row.machine), time)
        for row in done.itertuples()
        for kind, time in (("started", row.start), ("ended", row.finish))
    )
    jobs = watched.jobs[watched.jobs.id.isin(done.job)].dropna(subset="completion")
    assert all(heard["completed", job.id, job.completion] == 1 for job in jobs.itertuples())
    # Work that is running at time 0 is in the plant even while its machine is still closed.
    running = [job.id for job in scenario.jobs if job.at and job.at.remaining]
    resumed = max(watched.jobs.start[watched.jobs.id.isin(running)], default=0)
    for sample in watched.records[watched.records.time >= resumed].itertuples():
        assert sample.value == watched.wip.level[watched.wip.time <= sample.time].iloc[-1]


def check_meddling(seed):
    scenario, options = case(seed)
    stops, released = [], {}

    def stopper(env, plant):
        draw, machines = plant.random("stops"), stoppable(scenario, plant)
        for _ in range(12 * bool(machines)):
            yield draw.choice([plant.started(), plant.ended(), env.timeout(draw.randint(0, 5))])
            machine, length = draw.choice(machines), draw.choice([0, 1, 2.5, 7])
            plant.stop(machine, draw.choice([length, env.timeout(length)]))
            stops.append((machine, env.now, env.now + length))

    def gate(env, plant, job):
        draw = plant.random(job)
        yield env.timeout(draw.choice([0, 0, 1, 3]))
        if job not in plant.wip() and not plant.completed(job).triggered:
            plant.hold(job)
            yield env.timeout(draw.choice([0, 2, 9]))
            released[job] = env.now
            if draw.random() < 0.95:
                plant.release(job)

    def gates(env, plant):
        for job in plant.jobs:
            env.process(gate(env, plant, job))

    result = sf.simulate(scenario, **options, processes=[stopper, stopper, gates])
    rows = result.trace.dropna(subset="start")
    assert all(row.start >= released.get(row.job, 0) for row in rows.itertuples())
    for machine, begin, end in stops:
        here = rows[rows.machine == machine]
        # A lot that has left its machine after an interval runs out by the clock.
        ends = here.finish[~(here.departure < here.finish)]
        for times in (here.start, ends, here.setup_start, here.setup_end):
            assert not times.between(begin + 1e-9, end - 1e-9).any()
    result.to_json()


def check_down_time(seed):
    scenario = random_scenario(seed, ["setups", "alternatives", "stores", "swap", "lots"])

    def breaks(env, plant):
        while True:
            yield plant.stop(plant.machines[0], 1.5)
            yield env.timeout(2.5)

    result = sf.simulate(scenario, processes=[breaks])
    if result.feasible:
        rounds, rest = divmod(result.metrics["makespan"], 4)
        assert result.machines.down[0] == 1.5 * rounds + min(rest, 1.5)
        assert result.machines.setup.sum() == result.metrics["total_setup"]


@pytest.mark.parametrize("check", [check_watching, check_meddling, check_down_time])
def test_on_random_plants(check):
    for seed in SEEDS:
        try:
            check(seed)
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise


def test_cards_give_the_run_of_a_wip_limit():
    def conwip(env, plant):
        cards = simpy.Resource(env, 2)

        def order(job):
            plant.hold(job)
            yield plant.arrived(job)
            with cards.request() as card:
                yield card
                plant.release(job)
                yield plant.completed(job)

        for job in plant.jobs:
            env.process(order(job))

    def line(**options):
        time = sf.Distribution("exponential", mean=4)
        route = [sf.Operation(name, {name: time}) for name in "ABC"]
        return sf.Scenario(
            list("ABC"), [sf.Job("J", route, copies=40, interarrival=time)], **options
        )

    for seed in range(5):
        ours = sf.simulate(line(), processes=[conwip], seed=seed)
        assert ours.trace.equals(sf.simulate(line(wip_limit=2), seed=seed).trace)
        assert ours.wip.level.max() == 2
