"""Turns a stretch of the list into times, going on from the state, and adds up their cost."""

import numpy as np

from simfactory.compiled.routines import copy, inlined, routine
from simfactory.model.records import Table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.annealing.layout import DONE, ENDED, Facts, Model, Run, Timing
from simfactory.optimizers.general.annealing.objective import BROKEN_BLOCK, Totals, add_penalties
from simfactory.optimizers.general.annealing.placing import holds_together, place, setup_after

_TRIES_PER_BLOCK = 60


@routine
def decode_simple(
    facts: Facts, order: Ints, times: Table[Timing], state: Ints, links: Ints, totals: Totals
) -> Totals:
    """Decode for shops in which only machines and predecessors hold work up.

    The search spends most of its time here. An operation starts when its machine is free and set
    up, and its part is ready. The loop is fast only while all its variables fit in registers, so
    it reads little but the `Timing`. Unsigned indices spare the check for negative ones.
    """
    setup_states = state[facts.machines :]
    for position in range(np.uintp(len(order))):
        timing = times[np.uintp(order[position])]
        machine = np.uintp(timing.machine)
        ready = max(times[np.uintp(timing.source)].end + timing.travel, timing.release)
        link = timing.also_after
        while link and links[np.uintp(link)] != NOTHING:
            ready = max(ready, times[np.uintp(links[np.uintp(link)])].end)
            link += 1
        setup = setup_after(links, setup_states[machine], timing)
        start = max(state[machine] + setup, ready + setup * timing.needs_part)
        end = start + timing.time
        timing.start, timing.end, timing.setup = start, end, setup
        state[machine], setup_states[machine] = end, timing.setup_state
        cost = timing.weight * max(end - timing.due, 0.0) + setup * facts.setup_weight
        totals = totals[0] + (cost + timing.option_cost), totals[1]
        if end > timing.penalty_after:
            totals = add_penalties(facts, timing, float(end), totals)
    return totals


@inlined
def _count_broken(facts: Facts, run: Run) -> float:
    """Count a block that came apart, or a pinned start that was missed, and return its penalty."""
    run.state[facts.broken_slot] += 1
    return BROKEN_BLOCK * facts.mean_time * facts.deadline_penalty


@inlined
def _add_costs(model: Model, run: Run, operation: int, totals: Totals) -> Totals:
    """Record that an operation is timed, and add its costs to the totals."""
    facts, step, timing = model.facts, model.steps[operation], run.times[operation]
    run.timed[run.state[facts.timed_slot]] = operation
    run.state[facts.timed_slot] += 1
    cost = totals[0] + timing.option_cost + timing.setup * facts.setup_weight
    if step.reference_start != NOTHING:
        cost += facts.start_penalty * abs(timing.start - step.reference_start)
    if step.pin != NOTHING and timing.start > step.pin:
        # One missed pin must be open to trade for another, which the full penalty would forbid.
        penalty = _count_broken(facts, run)
        late = timing.start - step.pin + facts.mean_time
        cost += penalty if step.is_running else facts.deadline_penalty * late
    if timing.end > step.latest_end:
        cost += facts.deadline_penalty * (timing.end - step.latest_end)
    job, end = model.jobs[step.job], timing.end
    if job.progress != NOTHING:
        is_complete = run.state[job.progress + DONE] > job.last - job.first
        timing = run.times[job.final]
        end = run.state[job.progress + ENDED] if is_complete else -NEVER
    cost += timing.weight * max(end - timing.due, 0.0)
    if end > timing.penalty_after:
        return add_penalties(facts, timing, float(end), (cost, totals[1]))
    return cost, totals[1]


@routine
def decode(model: Model, run: Run, first: int, last: int, totals: Totals) -> Totals:
    """Time the positions from ``first`` up to ``last``, in any shop.

    The inner loop goes through a unit's members, and follows a blocked part to its next operation.
    A block is timed again from the saved state, later each time, until it holds together.
    """
    facts, steps, times = model.facts, model.steps, run.times
    if facts.is_simple:
        return decode_simple(facts, run.order[first:last], times, run.state, model.links, totals)
    for position in range(first, last):
        operation, tries, before_block = run.order[position], 0, totals
        if facts.has_stores and times[steps[operation].source].is_blocked:
            continue
        while operation != NOTHING:
            step = steps[operation]
            if step.block != NOTHING and not tries:
                times[operation].delay = 0
                if step.block == operation:
                    copy(run.state, run.saved_state)
                    before_block = totals
            place(model, run, operation)
            totals = _add_costs(model, run, operation, totals)
            if step.closes_block:
                if not holds_together(model, run, step.block, operation):
                    if tries < _TRIES_PER_BLOCK:
                        copy(run.saved_state, run.state)
                        operation, tries, totals = step.block, tries + 1, before_block
                        continue
                    totals = totals[0] + _count_broken(facts, run), totals[1]
                tries = 0
            operation = step.onward if times[operation].is_blocked else step.next_member
    return totals
