"""A valid schedule, broken in one way, has exactly that violation.

Each breaker changes the schedule or tightens the scenario at one random place, and returns the
pair with the violation that it expects, or None where this schedule offers no such place.
"""

import random
from dataclasses import replace
from itertools import combinations, pairwise

import pytest

import simfactory as sf
from tests.random_shops import random_scenario


def with_job(scenario, name, **changes):
    jobs = [replace(job, **changes) if job.id == name else job for job in scenario.jobs]
    return replace(scenario, jobs=jobs)


def with_machine(scenario, name, **changes):
    machines = [replace(m, **changes) if m.id == name else m for m in scenario.machines]
    return replace(scenario, machines=machines)


def with_operation(scenario, row, **changes):
    steps = next(job.operations for job in scenario.jobs if job.id == row.job)
    steps = [replace(step, **changes) if step.id == row.operation else step for step in steps]
    return with_job(scenario, row.job, operations=steps)


def neighbours(rows, field):
    """Return the pairs of rows that follow each other in a job or on a machine."""
    ordered = sorted(rows, key=lambda row: (getattr(row, field), row.start))
    return [(a, b) for a, b in pairwise(ordered) if getattr(a, field) == getattr(b, field)]


def started(rows, row, start):
    moved = row._replace(start=start, end=start + row.end - row.start)
    return [moved if other is row else other for other in rows]


def previous_end(rows, row, field):
    return max((a.end for a, b in neighbours(rows, field) if b is row), default=0)


def missing(scenario, rows, rng):
    row = rng.choice(rows)
    yield scenario, [other for other in rows if other is not row], row, None


def duplicate(scenario, rows, rng):
    row = rng.choice(rows)
    yield scenario, [*rows, row], row, None


def ineligible(scenario, rows, rng):
    row, bigger = rng.choice(rows), replace(scenario, machines=[*scenario.machines, "spare"])
    yield bigger, [r._replace(machine="spare") if r is row else r for r in rows], row, None


def duration(scenario, rows, rng):
    row, change = rng.choice(rows), rng.choice([-1, 1, 5])
    yield (
        scenario,
        [r._replace(end=r.end + change) if r is row else r for r in rows],
        row,
        abs(change),
    )


def release(scenario, rows, rng):
    row = rng.choice(rows)
    yield with_operation(scenario, row, release=row.start + 3), rows, row, 3


def deadline(scenario, rows, rng):
    name = rng.choice(rows).job
    last = max((row for row in rows if row.job == name), key=lambda row: row.end)
    yield with_job(scenario, name, deadline=last.end - 1), rows, last, 1


def precedence(scenario, rows, rng):
    for first, second in neighbours(rows, "job"):
        if previous_end(rows, second, "machine") < first.end - 1 and first.start < first.end - 1:
            yield scenario, started(rows, second, first.end - 1), second, 1


def machine_busy(scenario, rows, rng):
    for first, second in neighbours(rows, "machine"):
        if previous_end(rows, second, "job") < first.end - 1 and first.start < first.end - 1:
            yield scenario, started(rows, second, first.end - 1), second, 1


def setup(scenario, rows, rng):
    for first, second in neighbours(rows, "machine"):
        changed = with_operation(with_operation(scenario, first, family="x"), second, family="y")
        setups = [sf.Setup("x", "y", second.start - first.end + 2)]
        yield with_machine(changed, first.machine, setups=setups), rows, second, 2


def blocked(scenario, rows, rng):
    following = dict(neighbours(rows, "machine"))
    for first, second in neighbours(rows, "job"):
        route = (first.machine, second.machine)
        is_alone = sum((a.machine, b.machine) == route for a, b in neighbours(rows, "job")) == 1
        after = following.get(first)
        if is_alone and after and after.start < second.start and _is_free_of(rows, second, after):
            changed = with_machine(scenario, first.machine, output_store=0)
            changed = with_machine(changed, second.machine, input_store=0)
            yield changed, rows, after, second.start - after.start


def _is_free_of(rows, later, earlier):
    """Whether ``later`` can start without ``earlier``, so that blocking is no deadlock."""
    behind, arcs = {earlier}, neighbours(rows, "job") + neighbours(rows, "machine")
    for a, b in sorted(arcs, key=lambda arc: arc[0].start):
        behind |= {b} if a in behind else set()
    return later not in behind


def no_wait(scenario, rows, rng):
    for job in scenario.jobs:
        gaps = [(a, b) for a, b in neighbours(rows, "job") if a.job == job.id and b.start > a.end]
        if len(gaps) == 1:
            ((first, second),) = gaps
            yield with_job(scenario, job.id, no_wait=True), rows, second, second.start - first.end


def unavailable(scenario, rows, rng):
    row = rng.choice(rows)
    closed = [(row.start, row.start + 1)]
    yield with_machine(scenario, row.machine, unavailable=closed), rows, row, 1


def exclusive(scenario, rows, rng):
    for changed, moved, row, amount in precedence(scenario, rows, rng):
        job = next(job for job in changed.jobs if job.id == row.job)
        steps = [replace(step, after=()) for step in job.operations]
        yield with_job(changed, row.job, routing="any_order", operations=steps), moved, row, amount


def synchronized(scenario, rows, rng):
    for first, second in neighbours(rows, "job"):
        if first.machine != second.machine:
            job = next(job for job in scenario.jobs if job.id == first.job)
            changes = {
                "routing": "concurrent",
                "operations": [replace(step, after=()) for step in job.operations],
                "synchronized": [(first.operation, second.operation)],
            }
            yield with_job(scenario, job.id, **changes), rows, first, second.end - first.end


def distinct_machines(scenario, rows, rng):
    for first, second in neighbours(rows, "job"):
        visits = [row.machine for row in rows if row.job == first.job]
        if first.machine == second.machine and len(set(visits)) == len(visits) - 1:
            bigger = replace(scenario, machines=[*scenario.machines, "spare"])
            times = {second.machine: second.end - second.start, "spare": 1}
            changed = with_operation(bigger, second, machines=times)
            yield with_job(changed, first.job, distinct_machines=True), rows, second, None


def crew(scenario, rows, rng):
    for first, second in combinations(rows, 2):
        if first.start < second.start < first.end:
            changed = replace(scenario, crews=[sf.Crew("fitter")])
            for row in (first, second):
                changed = with_operation(changed, row, crews={"fitter": 1})
            yield changed, rows, second, first.end - second.start


def transport(scenario, rows, rng):
    legs = neighbours(rows, "job")
    for first, second in legs:
        route = (first.machine, second.machine)
        if sum((a.machine, b.machine) == route for a, b in legs) == 1:
            leg = sf.Transport(*route, second.start - first.end + 2)
            yield replace(scenario, transport=[leg]), rows, second, 2


BREAKERS = [
    missing,
    duplicate,
    ineligible,
    duration,
    release,
    deadline,
    precedence,
    machine_busy,
    setup,
    blocked,
    no_wait,
    unavailable,
    exclusive,
    synchronized,
    distinct_machines,
    crew,
    transport,
]


def valid_schedule(scenario):
    result = sf.solve(scenario, algorithm="spt", progress=False)
    assert result.feasible
    return list(result.schedule)


@pytest.mark.parametrize("breaker", BREAKERS)
def test_breaking_a_schedule_in_one_way_gives_that_violation(breaker):
    broken = 0
    for seed in range(60):
        scenario = random_scenario(seed, ["alternatives"], jobs=6, machines=5)
        rng = random.Random(seed)
        if ways := list(breaker(scenario, valid_schedule(scenario), rng)):
            changed, rows, row, amount = rng.choice(ways)
            violations = sf.validate(changed, sf.Schedule(rows)).violations
            found = [(v.kind, v.job, v.operation, v.amount) for v in violations]
            assert found == [(breaker.__name__, row.job, row.operation, amount)], seed
            broken += 1
    assert broken >= 10


@pytest.mark.parametrize("seed", range(20))
def test_swapping_two_jobs_on_one_machine_breaks_same_order_alone(seed):
    rng = random.Random(seed)
    names, machines = [f"J{k}" for k in range(rng.randint(2, 6))], "ABCD"
    jobs = [sf.Job(n, [sf.Operation(m, {m: rng.randint(1, 9)}) for m in machines]) for n in names]
    odd_one, odd_order = rng.choice(machines), [*names[1:], names[0]]
    rows = [(n, m, m) for m in machines for n in (odd_order if m == odd_one else names)]
    result = sf.validate(sf.Scenario(list(machines), jobs, same_order=True), sf.Schedule(rows))
    assert [(v.kind, v.machine) for v in result.violations] == [("same_order", odd_one)]


def test_turning_a_job_round_on_one_machine_is_a_deadlock_alone():
    broken = 0
    for seed in range(40):
        scenario = random_scenario(seed, [], machines=2)
        rows = valid_schedule(scenario)
        for first, second in neighbours(rows, "job"):
            if first.machine == second.machine:
                swapped = [{first: second, second: first}.get(row, row)[:3] for row in rows]
                violations = sf.validate(scenario, sf.Schedule(swapped)).violations
                assert [violation.kind for violation in violations] == ["deadlock"], seed
                broken += 1
    assert broken >= 10


def test_every_late_start_is_accounted_for_whatever_the_features():
    for seed in range(250):
        scenario, rng = random_scenario(seed), random.Random(seed)
        solved = sf.solve(scenario, algorithm="fifo", progress=False)
        rows = [(*row[:3], row.start + rng.choice([0, 0, 0, -4, 3])) for row in solved.schedule]
        result = sf.validate(scenario, sf.Schedule(rows))
        named = {(x.job, x.operation) for v in result.violations for x in (v, *v.knock_on)}
        started_at = {(r.job, r.operation): r.start for r in result.trace.itertuples()}
        # Work that is running at time 0 may be listed with an earlier start.
        running = {(j.id, j.at.operation) for j in scenario.jobs if j.at and j.at.remaining}
        named |= {row[:2] for row in rows if row[:2] in running and row[3] <= 0}
        assert {row[:2] for row in rows if started_at[row[:2]] > row[3]} <= named, seed
        if result.schedule is not None:
            assert sf.validate(scenario, result.schedule).feasible, seed
