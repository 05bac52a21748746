"""Builds a list in one pass: the machine that is free first takes its most urgent operation.

The priority index is that of apparent tardiness cost with setups, in logarithms, so it is a
weighted sum and lower is more urgent. Jobs wait outside until the cap on work in progress lets
them in, which also bounds the work of a choice. An operation whose predecessors are listed is
offered to each of its machines. Once a machine picks it, it goes to the one that suits it best.
"""

import math
from typing import NamedTuple

from simfactory.compiled.calendars import span
from simfactory.compiled.kernels import kernel
from simfactory.compiled.routines import by_reference, copy, inlined, routine, spliced
from simfactory.model.records import Table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.common.tuning import IndexWeights
from simfactory.optimizers.general.annealing.decoder import decode
from simfactory.optimizers.general.annealing.editing import is_distinct
from simfactory.optimizers.general.annealing.layout import Model, Run
from simfactory.optimizers.general.annealing.placing import choose, setup_after

# A pass looks at no more waiting jobs than this, over all its admissions.
_ADMISSION_WORK = 10_000_000
_FEWEST_CANDIDATES = 50
# A deadline begins to count when the job has this many mean operations to spare.
_DEADLINE_NOTICE = 40.0


class Rule(IndexWeights):
    deadline: float
    route_time: float  # An operation chooses its machine by the end, the work and the setup.
    route_setup: float
    entry_lead: float  # A job is let in by its urgency this far ahead,
    entry_setup: float  # by whether its family differs from that of the job before,
    entry_wait: float  # and by the time until its release.


class Task:
    """An operation, as the index sees it."""

    ready: int
    unmet: int  # Its predecessors that are not listed yet.
    is_listed: bool
    fastest: int
    remaining: float  # The job's work from here on.
    due: float
    deadline: float
    job_ratio: float
    step_ratio: float


class JobStatus:
    free: int  # When its part can next be worked on.
    left: int  # Its units that are not listed yet.
    is_inside: bool
    waits: int  # Its units that wait for jobs which are still outside.


class Queue:
    """The options on offer to a machine: a range in ``offers``."""

    begin: int
    end: int
    earliest: int  # When the first of them is ready.
    booked: int  # With finite stores, when the work that is routed to it would end.


class Dispatcher(NamedTuple):
    rule: Rule
    tasks: Table[Task]
    jobs: Table[JobStatus]
    queues: Table[Queue]
    offers: Ints
    campaign_sizes: Ints  # The options on offer for each family and machine.
    waiting: Ints  # The jobs, roughly by urgency, each after those that it waits for.


@inlined
def _urgency(rule: Rule, task: Task, now: float, scale: float) -> float:
    done = now + rule.flow_factor * task.remaining
    slack = (task.due - done) * scale
    index = rule.job_ratio * task.job_ratio + rule.step_ratio * task.step_ratio
    index += slack * (rule.slack if slack > 0 else rule.lateness)
    index += rule.tardy * (now + task.remaining > task.due)
    spare = max(task.deadline - done, 0.0) * scale / _DEADLINE_NOTICE
    return index - rule.deadline * max(0.0, 1 - spare)


@routine
def _clear_of_pins(model: Model, run: Run, choice: int, start: int) -> int:
    """Return roughly when an option can start, if it is to keep clear of pinned work."""
    option, links = model.options[choice], model.links
    link = run.state[model.stations[option.machine].next_pin]
    while not option.reserved and links[link] != NOTHING:
        pinned = model.options[links[link]]
        if run.choice[pinned.operation] == links[link]:
            end = start + option.time + setup_after(links, option.setup_state, pinned)
            if end <= model.steps[pinned.operation].pin:
                break
            start = max(start, links[link + 1] + setup_after(links, pinned.setup_state, option))
        link += 2
    return start


@routine
def _route(model: Model, run: Run, work: Dispatcher, operation: int, ready: int) -> None:
    """Choose the machines of a unit or, with finite stores, of the whole job."""
    facts, origin = model.facts, run.times[model.steps[operation].source].machine
    while operation != NOTHING:
        step, least, best_end = model.steps[operation], math.inf, ready
        for choice in range(step.options_from, step.options_to):
            option = model.options[choice]
            machine = option.machine
            setup_state = run.state[facts.machines + machine]
            setup = setup_after(model.links, setup_state, option)
            free = max(run.state[machine], work.queues[machine].booked)
            arrival = ready + model.travel[origin * facts.travel_stride + machine]
            time = max(free + setup, arrival + setup * option.needs_part)
            if model.stations[machine].next_pin:
                time = _clear_of_pins(model, run, choice, time)
            _, end = span(
                run.calendars, model.links, option.hours, time, option.time, step.is_unbroken
            )
            index = end + work.rule.route_time * option.time + work.rule.route_setup * setup
            # Other work has kept clear of a pinned operation on the machine that it was given.
            is_open = step.pin == NOTHING or choice == run.choice[operation]
            if index < least and is_open and is_distinct(model, run, operation, machine):
                least, best_end, run.choice[operation] = index, end, choice
        choose(model, run, operation, run.choice[operation])
        chosen = run.times[operation]
        if facts.has_stores:
            queue = work.queues[chosen.machine]
            queue.booked = max(queue.booked, run.state[chosen.machine]) + chosen.time
        if step.onward != NOTHING:
            ready, origin = best_end, chosen.machine
        operation = step.onward if facts.has_stores and step.onward >= 0 else step.next_member


@routine
def _offer(model: Model, run: Run, work: Dispatcher, unit: int) -> None:
    step, task = model.steps[unit], work.tasks[unit]
    task.ready = max(task.ready, step.release, step.pin)
    begin, end = step.options_from, step.options_to
    for choice in range(begin, end):
        work.campaign_sizes[model.options[choice].campaign] += 1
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
    """Let in the most urgent job whose predecessors are all inside."""
    rule, waiting, scale = work.rule, work.waiting, 1 / model.facts.mean_time
    previous = model.jobs[waiting[max(admitted - 1, 0)]].first
    family = model.options[run.choice[previous]].family
    least, best = math.inf, admitted
    candidates = _FEWEST_CANDIDATES + _ADMISSION_WORK // len(waiting)
    candidates = candidates if admitted >= model.facts.running_jobs else 0
    for place in range(admitted, min(len(waiting), admitted + candidates)):
        if not work.jobs[waiting[place]].waits:
            first = model.jobs[waiting[place]].first
            task, step = work.tasks[first], model.steps[first]
            index = _urgency(rule, task, now + rule.entry_lead / scale, scale)
            index += rule.entry_wait * scale * max(max(step.release, task.ready) - now, 0)
            index += rule.entry_setup * (model.options[step.options_from].family != family)
            if index < least:
                least, best = index, place
    chosen = waiting[best]
    for place in range(best, admitted, -1):
        waiting[place] = waiting[place - 1]
    waiting[admitted], job = chosen, model.jobs[chosen]
    work.jobs[chosen].is_inside = True
    for unit in range(job.first, job.last + 1):
        step = model.steps[unit]
        for link in range(step.later_from, step.later_to):
            follower = model.steps[model.links[link]].job
            work.jobs[follower].waits -= follower != chosen
        if step.leader == unit and not work.tasks[unit].unmet:
            _offer(model, run, work, unit)


@routine
def _pick(model: Model, run: Run, work: Dispatcher, machine: int, now: int) -> int:
    """Return the machine's most urgent unit, or NOTHING if it has none by ``now``."""
    rule, queue, scale = work.rule, work.queues[machine], 1 / model.facts.mean_time
    setup_state, free = run.state[model.facts.machines + machine], run.state[machine]
    least, best, place, queue.earliest = math.inf, NOTHING, queue.begin, NEVER
    while place < queue.end:
        option = model.options[work.offers[place]]
        task = work.tasks[option.operation]
        if task.is_listed:
            queue.end -= 1
            work.offers[place] = work.offers[queue.end]
            continue
        ready = max(task.ready, work.jobs[model.steps[option.operation].job].free)
        setup = setup_after(model.links, setup_state, option)
        idle = max(ready - setup * (1 - option.needs_part) - free, 0)
        if model.stations[machine].next_pin:
            start = free + idle + setup
            delay = _clear_of_pins(model, run, work.offers[place], start) - start
            if delay:
                # Listed now, it would book crews for later and keep them from the pinned work.
                idle, ready = idle + delay, start + delay - setup
        share = rule.shared_setup / work.campaign_sizes[option.campaign]
        waste = rule.idle * idle + setup * (rule.setup + share)
        waste += rule.extra_time * (option.time - task.fastest)
        index = waste * scale + _urgency(rule, task, float(now), scale)
        if index < least:
            least, best = index, option.operation
        queue.earliest, place = min(queue.earliest, ready), place + 1
    return best if queue.earliest <= now else NOTHING


@spliced
def _list(model: Model, run: Run, work: Dispatcher, unit: int, position: int) -> bool:
    """Time a unit, offer those that it frees, and return whether its job is complete."""
    step, task = model.steps[unit], work.tasks[unit]
    status, job = work.jobs[step.job], model.jobs[step.job]
    if not model.facts.has_stores:
        _route(model, run, work, unit, max(task.ready, status.free))
    for choice in range(step.options_from, step.options_to):
        work.campaign_sizes[model.options[choice].campaign] -= 1
    run.order[position], run.position[unit], task.is_listed = unit, position, True
    decode(model, run, position, position + 1, (0.0, 0.0))
    is_route = step.next_member != NOTHING and job.progress == NOTHING
    end = run.times[job.final if is_route else unit].end
    status.free, status.left = end * job.is_any_order, status.left - 1
    for link in range(step.later_from, step.later_to):
        follower = model.links[link]
        other = work.tasks[follower]
        other.ready, other.unmet = max(other.ready, end), other.unmet - 1
        if not other.unmet and work.jobs[model.steps[follower].job].is_inside:
            _offer(model, run, work, follower)
    return status.left == 0


@kernel(allocates=False)
def dispatch(model: Model, run: Run, work: Dispatcher, initial_state: Ints) -> None:
    """Fill the list and choose the machines. The dispatcher's tables must be fresh."""
    model, run, work = by_reference(model), by_reference(run), by_reference(work)
    copy(initial_state, run.state)
    for operation in range(len(model.steps)):
        run.position[operation] = NEVER
        choose(model, run, operation, run.choice[operation])
    admitted = completed = position = now = 0
    while position < len(run.order):
        # Jobs that are running at time 0 head the waiting list, and are listed before any other.
        is_running = position < model.facts.running_jobs
        inside = position + 1 - completed if is_running else work.rule.wip_limit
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
