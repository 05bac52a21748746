"""Small parallel-machine scenarios, and their optima by trying every schedule.

The enumeration reads the scenario itself, and shares nothing with the tree searches.
"""

import math
import random
from itertools import combinations_with_replacement, pairwise, permutations, product

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.papers import discrepancy
from simfactory.optimizers.papers.discrepancy.coverage import RULES

EVERY_COMBINATION = [
    dict(zip(RULES, switches, strict=True))
    for switches in product((False, True), repeat=len(RULES))
]
EACH_ON_AND_OFF = [
    switches
    for switches in EVERY_COMBINATION
    if sum(switches.values()) in (0, 1, len(RULES) - 1, len(RULES))
]


def propose(scenario, algorithm, objective, *, nodes=None, evaluator=None, **parameters):
    """Run a search without the replay in the plant."""
    request = Request(
        algorithm=algorithm,
        objective=objective,
        budget=Budget(iterations=nodes),
        evaluator=evaluator,
        parameters=parameters,
    )
    return discrepancy.solve(shop_of(scenario), request)


def awkward_scenario(seed, jobs):
    """Return a scenario with a random mix of what could break a pruning rule."""
    rng = random.Random(seed)

    def sometimes(value, otherwise, share=0.3):
        return value if rng.random() < share else otherwise

    names = [f"M{k}" for k in range(rng.choice([1, 2, 2, 2, 3, 3, 3]))]
    families = [f"F{k}" for k in range(sometimes(3, jobs))]
    times = rng.choice([(0, 0, 1, 2), (1, 2, 3), range(1, 10), range(1, 10)])
    setups = rng.choice([(0,), (0, 1, 2), (0, 0, 20), range(12), range(4, 8)])
    arcs, spread = rng.choice([0, 0.15, 0.4]), rng.choice([0, 6, 15])

    def draw_kind():
        pairs = product(families[: sometimes(-1, None)], repeat=2)
        listed = [(a, b) for a, b in pairs if rng.random() < (0.1 if a == b else 0.9)]
        return {
            "setups": [sf.Setup(a, b, rng.choice(setups)) for a, b in listed if any(setups)],
            "default_setup": rng.choice(setups),
            "setup_needs_part": sometimes(True, False, 0.2),
        }

    # Machines of one kind share their setups and times.
    kind_of = {name: sometimes(name, "common", 0.25) for name in names}
    kinds = {kind: draw_kind() for kind in dict.fromkeys(kind_of.values())}
    machines = [
        sf.Machine(
            name,
            available_from=sometimes(rng.randint(1, 6), 0),
            initial_family=sometimes(rng.choice(families), None, 0.5),
            **kinds[kind_of[name]],
        )
        for name in names
    ]

    def draw_job(number):
        able = [kind for kind in kinds if rng.random() < 0.8] or list(kinds)
        time = {kind: rng.choice(times) for kind in able}
        on = {name: time[kind] for name, kind in kind_of.items() if kind in time}
        return sf.Job(
            f"J{number}",
            [sf.Operation("O", on)],
            family=families[number % len(families)],
            release=rng.randint(0, spread),
            due=sometimes(None, rng.randint(2, 20), 0.15 * bool(number)),
            weight=rng.randint(1, 3),
            after=[f"J{k}" for k in range(number) if rng.random() < arcs],
        )

    return sf.Scenario(machines, rng.sample([draw_job(k) for k in range(jobs)], jobs))


def optima(scenario):
    """Return the best value of every objective, over all sequences on all machines."""
    jobs, machines = scenario.jobs, scenario.machines
    best = {}
    for order in permutations(jobs):
        for cuts in combinations_with_replacement(range(len(jobs) + 1), len(machines) - 1):
            lanes = [order[a:b] for a, b in pairwise((0, *cuts, len(jobs)))]
            for name, value in _objectives(machines, lanes).items():
                best[name] = min(value, best.get(name, math.inf))
    return best


def best_ect_list(scenario, objective):
    """Return the best value of any list whose jobs each take a machine where they end first."""

    def extend(states, ends):
        if len(ends) == len(scenario.jobs):
            yield _values(scenario.jobs, ends, 0)[objective]
        for job in scenario.jobs:
            if job.id not in ends and all(other in ends for other in job.after):
                on = {m.id: _run(m, states[m.id], job, ends)[0] for m in scenario.machines}
                end = min(on.values())
                for name in (name for name in on if on[name] == end):
                    state = (job.family or job.id, end)
                    yield from extend(states | {name: state}, ends | {job.id: end})

    starts = {m.id: (m.initial_family, m.available_from) for m in scenario.machines}
    return min(extend(starts, {}))


def _run(machine, state, job, ends):
    """Return a job's end and its setup, on a machine that is free with some family."""
    (before, free), family = state, job.family or job.id
    setup = 0 if before in (None, family) else machine.default_setup
    for listed in machine.setups:
        if listed.from_family == before and listed.to_family == family:
            setup = listed.time
    ready = max([job.release, *(ends[other] for other in job.after)])
    start = max(free + setup, ready + setup * machine.setup_needs_part)
    return start + job.operations[0].machines[machine.id], setup


def _objectives(machines, lanes):
    """Return nothing for sequences that cannot run."""
    pairs = list(zip(machines, map(list, lanes), strict=True))
    if any(machine.id not in job.operations[0].machines for machine, lane in pairs for job in lane):
        return {}
    states = {machine.id: (machine.initial_family, machine.available_from) for machine in machines}
    ends, total_setup = {}, 0
    for _ in range(sum(map(len, lanes))):
        for machine, lane in pairs:
            if lane and all(other in ends for other in lane[0].after):
                job = lane.pop(0)
                ends[job.id], setup = _run(machine, states[machine.id], job, ends)
                states[machine.id] = (job.family or job.id, ends[job.id])
                total_setup += setup
                break
        else:
            return {}
    return _values([job for lane in lanes for job in lane], ends, total_setup)


def _values(jobs, ends, total_setup):
    late = [(ends[job.id] - job.due, job.weight) for job in jobs if job.due is not None]
    return {
        "makespan": max(ends.values()),
        "total_completion": sum(ends.values()),
        "max_lateness": max((by for by, _ in late), default=-math.inf),
        "total_tardiness": sum(by * weight for by, weight in late if by > 0),
        "tardy_jobs": sum(by > 0 for by, _ in late),
        "total_setup": total_setup,
    }
