"""Builds a list in one pass: the machine that is free first takes its most urgent operation.

The index is that of apparent tardiness cost with setups, in logarithms, with every term weighted
by a policy. A limited number of jobs is let in at a time, which also bounds the work of a choice.
"""

import math
from typing import NamedTuple

from simfactory.compiled.calendars import span
from simfactory.compiled.kernels import kernel
from simfactory.compiled.routines import by_reference, copy, inlined, routine, spliced
from simfactory.model.records import Table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.annealing.decoder import advance
from simfactory.optimizers.general.annealing.editing import is_apart
from simfactory.optimizers.general.annealing.layout import Model, Run
from simfactory.optimizers.general.annealing.placing import choose, setup_after

# A pass looks at no more waiting jobs than this, over all its admissions.
_ADMISSION_WORK = 10_000_000
_FEWEST_CANDIDATES = 50
# A deadline begins to count when the job has this many mean operations to spare.
_DEADLINE_NOTICE = 40.0


class Policy:
    """What each term counts for. Times are taken in mean operations."""

    jobs_inside: float
    idle: float
    setup: float
    lone_setup: float
    """Of a setup divided by the operations on offer that could share it."""
    slowness: float
    """Of a machine that takes longer than the operation's fastest."""
    slack: float
    lateness: float
    hopeless: float
    """Of a job that can no longer be on time."""
    lead: float
    """The time that the remaining work is expected to take, as a multiple of it."""
    job_ratio: float
    step_ratio: float
    """Of the logarithm of work per weight: the job's remaining work, and the operation's."""
    deadline: float
    thrift: float
    setup_thrift: float
    """Of a machine's work and setup, against an earlier end, when an operation picks one."""
    entry_lead: float
    entry_setup: float
    entry_wait: float


class Task:
    """An operation, as the index sees it."""

    ready: int
    unmet: int
    is_listed: bool
    fastest: int
    remaining: float
    due: float
    deadline: float
    job_ratio: float
    step_ratio: float


class Entrant:
    """A job."""

    free: int
    """When its part can next be worked on."""
    left: int
    is_inside: bool
    waits: int
    """Its units that wait for other jobs."""


class Queue:
    """The options on offer to a machine: a range in ``offers``."""

    begin: int
    end: int
    earliest: int
    booked: int


class Dispatcher(NamedTuple):
    policy: Policy
    tasks: Table[Task]
    entrants: Table[Entrant]
    queues: Table[Queue]
    offers: Ints
    batch_sizes: Ints
    waiting: Ints
    """The jobs outside, roughly by urgency, each after those that it waits for."""


@inlined
def _urgency(policy: Policy, task: Task, now: float, scale: float) -> float:
    done = now + policy.lead * task.remaining
    slack = (task.due - done) * scale
    index = policy.job_ratio * task.job_ratio + policy.step_ratio * task.step_ratio
    index += slack * (policy.slack if slack > 0 else policy.lateness)
    index += policy.hopeless * (now + task.remaining > task.due)
    calm = max(task.deadline - done, 0.0) * scale / _DEADLINE_NOTICE
    return index - policy.deadline * max(0.0, 1 - calm)


@routine
def _route(model: Model, run: Run, work: Dispatcher, operation: int, ready: int) -> None:
    """Choose the machines of a unit or, with finite stores, of the whole job."""
    facts, origin = model.facts, run.times[model.steps[operation].source].machine
    while operation != NOTHING:
        step, least, best_end = model.steps[operation], math.inf, ready
        for choice in range(step.options_from, step.options_to):
            option = model.options[choice]
            machine = option.machine
            key = run.state[facts.machines + machine]
            setup = setup_after(model.links, key, option)
            free = max(run.state[machine], work.queues[machine].booked)
            arrival = ready + model.travel[origin * facts.travel_stride + machine]
            time = max(free + setup, arrival + setup * option.needs_part)
            _, end = span(
                run.calendars, model.links, option.hours, time, option.length, step.is_unbroken
            )
            index = end + work.policy.thrift * option.length + work.policy.setup_thrift * setup
            if index < least and is_apart(model, run, operation, machine):
                least, best_end, run.choice[operation] = index, end, choice
        choose(model, run, operation, run.choice[operation])
        chosen = run.times[operation]
        if facts.has_stores:
            queue = work.queues[chosen.machine]
            queue.booked = max(queue.booked, run.state[chosen.machine]) + chosen.length
        if step.onward != NOTHING:
            ready, origin = best_end, chosen.machine
        operation = step.onward if facts.has_stores and step.onward >= 0 else step.next_member


@routine
def _offer(model: Model, run: Run, work: Dispatcher, unit: int) -> None:
    step, task = model.steps[unit], work.tasks[unit]
    task.ready = max(task.ready, step.release)
    begin, end = step.options_from, step.options_to
    for choice in range(begin, end):
        work.batch_sizes[model.options[choice].batch] += 1
    if model.facts.has_stores:
        if step.source == NOTHING:
            _route(model, run, work, unit, task.ready)
        begin, end = run.choice[unit], run.choice[unit] + 1
    for choice in range(begin, end):
        queue = work.queues[model.options[choice].machine]
        work.offers[queue.end] = choice
        queue.end += 1
        queue.earliest = min(queue.earliest, task.ready)


@spliced
def _admit(model: Model, run: Run, work: Dispatcher, admitted: int, now: int) -> None:
    """Let the most urgent job in whose predecessors are all inside."""
    policy, waiting, scale = work.policy, work.waiting, 1 / model.facts.mean_length
    previous = model.jobs[waiting[max(admitted - 1, 0)]].first
    family = model.options[run.choice[previous]].family
    least, best = math.inf, admitted
    candidates = _FEWEST_CANDIDATES + _ADMISSION_WORK // len(waiting)
    candidates = candidates if admitted >= model.facts.running_jobs else 0
    for place in range(admitted, min(len(waiting), admitted + candidates)):
        if not work.entrants[waiting[place]].waits:
            first = model.jobs[waiting[place]].first
            task, step = work.tasks[first], model.steps[first]
            index = _urgency(policy, task, now + policy.entry_lead / scale, scale)
            index += policy.entry_wait * scale * max(max(step.release, task.ready) - now, 0)
            index += policy.entry_setup * (model.options[step.options_from].family != family)
            if index < least:
                least, best = index, place
    chosen = waiting[best]
    for place in range(best, admitted, -1):
        waiting[place] = waiting[place - 1]
    waiting[admitted], job = chosen, model.jobs[chosen]
    work.entrants[chosen].is_inside = True
    for unit in range(job.first, job.last + 1):
        step = model.steps[unit]
        for link in range(step.later_from, step.later_to):
            follower = model.steps[model.links[link]].job
            work.entrants[follower].waits -= follower != chosen
        if step.leader == unit and not work.tasks[unit].unmet:
            _offer(model, run, work, unit)


@routine
def _pick(model: Model, run: Run, work: Dispatcher, machine: int, now: int) -> int:
    """Return the machine's most urgent unit, or NOTHING if it has none by ``now``."""
    policy, queue, scale = work.policy, work.queues[machine], 1 / model.facts.mean_length
    key, free = run.state[model.facts.machines + machine], run.state[machine]
    least, best, place, queue.earliest = math.inf, NOTHING, queue.begin, NEVER
    while place < queue.end:
        option = model.options[work.offers[place]]
        task = work.tasks[option.operation]
        if task.is_listed:
            queue.end -= 1
            work.offers[place] = work.offers[queue.end]
            continue
        ready = max(task.ready, work.entrants[model.steps[option.operation].job].free)
        setup = setup_after(model.links, key, option)
        idle = max(ready - setup * (1 - option.needs_part) - free, 0)
        share = policy.lone_setup / work.batch_sizes[option.batch]
        waste = policy.idle * idle + setup * (policy.setup + share)
        waste += policy.slowness * (option.length - task.fastest)
        index = waste * scale + _urgency(policy, task, float(now), scale)
        if index < least:
            least, best = index, option.operation
        queue.earliest, place = min(queue.earliest, ready), place + 1
    return best if queue.earliest <= now else NOTHING


@spliced
def _list(model: Model, run: Run, work: Dispatcher, unit: int, position: int) -> bool:
    """Time a unit, offer those that it frees, and return whether its job is complete."""
    step, task = model.steps[unit], work.tasks[unit]
    entrant, job = work.entrants[step.job], model.jobs[step.job]
    if not model.facts.has_stores:
        _route(model, run, work, unit, max(task.ready, entrant.free))
    for choice in range(step.options_from, step.options_to):
        work.batch_sizes[model.options[choice].batch] -= 1
    run.order[position], run.position[unit], task.is_listed = unit, position, True
    advance(model, run, position, position + 1, (0.0, 0.0))
    is_route = step.next_member != NOTHING and job.progress == NOTHING
    end = run.times[job.final if is_route else unit].end
    entrant.free, entrant.left = end * job.is_any_order, entrant.left - 1
    for link in range(step.later_from, step.later_to):
        follower = model.links[link]
        other = work.tasks[follower]
        other.ready, other.unmet = max(other.ready, end), other.unmet - 1
        if not other.unmet and work.entrants[model.steps[follower].job].is_inside:
            _offer(model, run, work, follower)
    return entrant.left == 0


@kernel(allocates=False)
def dispatch(model: Model, run: Run, work: Dispatcher, first_state: Ints) -> None:
    """Fill the list and choose the machines. The dispatcher's tables must be fresh."""
    model, run, work = by_reference(model), by_reference(run), by_reference(work)
    copy(first_state, run.state)
    for operation in range(len(model.steps)):
        run.position[operation] = NEVER
        choose(model, run, operation, run.choice[operation])
    admitted = completed = position = now = 0
    while position < len(run.order):
        # Jobs that are running at time 0 head the waiting list, and are listed before any other.
        is_running = position < model.facts.running_jobs
        inside = position + 1 - completed if is_running else work.policy.jobs_inside
        while admitted < len(model.jobs) and admitted - completed < inside:
            _admit(model, run, work, admitted, now)
            admitted += 1
        now, machine = NEVER, 0
        for other in range(model.facts.machines):
            time = max(run.state[other], work.queues[other].earliest)
            if time < now:
                now, machine = time, other
        if is_running:
            unit = model.steps[model.jobs[work.waiting[position]].first].leader
        else:
            unit = _pick(model, run, work, machine, now)
        if unit != NOTHING:
            completed += _list(model, run, work, unit, position)
            position += 1
