"""The moves around a given unit. Each returns whether it made one that keeps precedence.

A *campaign* is a run of operations of one family on a machine, which share a setup.
"""

import math

import numpy as np

from simfactory.compiled.rng import Rng, below, uniform
from simfactory.compiled.routines import inlined, routine, spliced
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.general.annealing.editing import (
    exchange,
    in_window,
    is_allowed,
    is_in_order,
    option_on,
    reassign,
    relocate,
)
from simfactory.optimizers.general.annealing.layout import Editor, Job, Model, Run

LONGEST_CAMPAIGN = 32
# Shares of the moves. The rest are swaps of jobs.
_JUMPS, _SWAPS, _JOB_SHIFTS = 0.55, 0.22, 0.13
_BY_FAMILY = 0.3  # So many jumps take their campaign along, and so many aim for their family.
_WAITS = 0.4  # Under earliness, the share of a last operation's moves that only change its hold.


@inlined
def _direction(rng: Rng) -> int:
    return 1 if uniform(rng) < 0.5 else -1


@inlined
def _few(rng: Rng) -> int:
    """Return 1 half of the time, and n or more once in n times."""
    return int(1.0 / (1.0 - uniform(rng)))


@inlined
def _distance(editor: Editor) -> int:
    """Return a number of positions, each order of magnitude as often as any other."""
    return int(math.pow(editor.window.last - editor.window.first, uniform(editor.rng)))


@inlined
def _any_option(model: Model, rng: Rng, operation: int) -> int:
    step = model.steps[operation]
    return step.options_from + below(rng, step.options_to - step.options_from)


@routine
def _neighbour(
    model: Model, run: Run, editor: Editor, unit: int, option: int, direction: int, count: int
) -> int:
    """Return the unit so many places away on an option's machine, or the furthest, or NOTHING.

    For a negative count, only those of the option's family count.
    """
    machine, family = model.options[option].machine, model.options[option].setup_state
    found, left = NOTHING, abs(count)
    end = editor.window.last if direction > 0 else editor.window.first - 1
    for place in range(run.position[unit] + direction, end, direction):
        other = run.times[np.uintp(run.order[np.uintp(place)])]
        if other.machine == machine and (count > 0 or other.setup_state == family):
            found, left = run.order[place], left - 1
            if not left:
                break
    return found


@routine
def _jump(model: Model, run: Run, editor: Editor, unit: int) -> bool:
    """Move an operation, or its campaign, past others on its own or another machine."""
    rng, options, own = editor.rng, model.options, run.choice[unit]
    option, direction = _any_option(model, rng, unit), _direction(rng)
    option = own if uniform(rng) < 0.25 else option
    size, editor.campaign[0] = 1, unit
    if model.facts.has_setups and uniform(rng) < _BY_FAMILY:
        while size < LONGEST_CAMPAIGN:
            other = _neighbour(model, run, editor, editor.campaign[size - 1], own, -direction, 1)
            if other == NOTHING or run.times[other].setup_state != options[own].setup_state:
                break
            editor.campaign[size] = other
            size += 1
    seeks_family = model.facts.has_setups and uniform(rng) < _BY_FAMILY
    count = -_few(rng) if seeks_family else _few(rng)
    anchor = NOTHING
    if option == own or seeks_family or uniform(rng) < 0.6:
        anchor = _neighbour(model, run, editor, unit, option, direction, count)
        if anchor == NOTHING and option == own:
            return False
    stops_short = seeks_family and uniform(rng) < 0.5
    for item in range(size):
        member = editor.campaign[item]
        if option != own:
            same = option_on(model, member, options[option].machine)
            if same == NOTHING:
                break
            reassign(model, run, editor, member, same, run.hold[member])
        if anchor != NOTHING:
            relocate(model, run, editor, member, run.position[anchor] - direction * stops_short)
    return True


@routine
def _swap_machines(model: Model, run: Run, editor: Editor, one: int, other: int) -> None:
    """Let two operations trade machines, if each can use the other's."""
    here, there = run.times[one].machine, run.times[other].machine
    option, other_option = option_on(model, one, there), option_on(model, other, here)
    if here != there and option != NOTHING and other_option != NOTHING:
        reassign(model, run, editor, one, option, run.hold[one])
        reassign(model, run, editor, other, other_option, run.hold[other])


@routine
def _swap(model: Model, run: Run, editor: Editor, unit: int) -> bool:
    """Let an operation trade places with one nearby on a machine that it can use."""
    rng = editor.rng
    option, direction = _any_option(model, rng, unit), _direction(rng)
    other = _neighbour(model, run, editor, unit, option, direction, _few(rng))
    if other == NOTHING:
        return False
    _swap_machines(model, run, editor, unit, other)
    if option != run.choice[unit]:
        return False
    exchange(run, editor.window, unit, other)
    if not (is_in_order(model, run, unit) and is_in_order(model, run, other)):
        exchange(run, editor.window, unit, other)
        if not editor.window.changes:
            here = run.position[unit]
            relocate(model, run, editor, unit, run.position[other])
            relocate(model, run, editor, other, here)
    return True


@routine
def _shift_job(model: Model, run: Run, editor: Editor, unit: int) -> bool:
    """Move a job's operations, all or those to one side of the unit, by one distance."""
    job, direction = model.jobs[model.steps[unit].job], _direction(editor.rng)
    distance = direction * _distance(editor)
    begin, end = (job.last, job.first) if direction > 0 else (job.first, job.last)
    end = unit if uniform(editor.rng) < 0.5 else end
    for operation in range(begin, end - direction, -direction):
        position = run.position[operation]
        if model.steps[operation].leader == operation and in_window(editor.window, position):
            relocate(model, run, editor, operation, position + distance)
    return True


@routine
def _swap_jobs(model: Model, run: Run, editor: Editor, unit: int) -> bool:
    """Let two jobs trade positions and machines, operation by operation from the end."""
    steps, window = model.steps, editor.window
    place = run.position[unit] + _direction(editor.rng) * _distance(editor)
    if not in_window(window, place) or steps[run.order[place]].job == steps[unit].job:
        return False
    job, other_job = model.jobs[steps[unit].job], model.jobs[steps[run.order[place]].job]
    pairs = min(job.last - job.first, other_job.last - other_job.first) + 1
    for back in range(pairs):
        one, other = job.last - back, other_job.last - back
        here, there = run.position[steps[one].leader], run.position[steps[other].leader]
        if in_window(window, here) and in_window(window, there):
            _swap_machines(model, run, editor, one, other)
            if back == pairs - 1 or (steps[one].leader == one and steps[other].leader == other):
                exchange(run, window, steps[one].leader, steps[other].leader)
    is_valid = True
    for back in range(2 * pairs):
        last = other_job.last if back & 1 else job.last
        is_valid &= is_in_order(model, run, steps[last - (back >> 1)].leader)
    return is_valid


@routine
def _adjust(model: Model, run: Run, editor: Editor, unit: int) -> bool:
    """Make a move that simple shops do not need.

    It lets work wait for its reference start or not, gives a member of a unit another machine, or
    changes only the order of the list, which decides routes and who gets a crew first.
    """
    rng, job = editor.rng, model.jobs[model.steps[unit].job]
    operation = job.first + below(rng, job.last - job.first + 1)
    step = model.steps[operation]
    if step.reference_start != NOTHING and uniform(rng) < 0.5:
        is_held = run.hold[operation] > 0
        for other in range(operation, (job.last if uniform(rng) < 0.5 else operation) + 1):
            hold = 0 if is_held else max(model.steps[other].reference_start, 0)
            reassign(model, run, editor, other, run.choice[other], hold)
        return True
    option = _any_option(model, rng, operation)
    has_partners = step.unit_index > 0 or step.distinct_from < step.distinct_to
    if option != run.choice[operation] and has_partners:
        for link in range(step.distinct_from, step.distinct_to):
            other = model.links[link]
            if run.times[other].machine == model.options[option].machine:
                _swap_machines(model, run, editor, operation, other)
                return True
        reassign(model, run, editor, operation, option, run.hold[operation])
        return True
    target = run.position[unit] + _direction(rng) * _distance(editor)
    if job.progress != NOTHING and step.leader != unit and uniform(rng) < 0.5:
        target = run.position[step.leader]
    relocate(model, run, editor, unit, target)
    return True


@routine
def _change_wait(model: Model, run: Run, editor: Editor, job: Job, is_free: bool) -> None:
    """Let a job end when it is due or, if ``is_free``, somewhat earlier or later than now."""
    rng, final = editor.rng, job.final
    on_time, start = model.options[run.choice[final]].on_time, run.times[final].start
    change = on_time - start
    if is_free:
        change = _direction(rng) * int(math.pow(4 * model.facts.mean_time, uniform(rng)))
    reassign(model, run, editor, final, run.choice[final], start + change - on_time)
    if model.facts.has_stores and job.first != final and uniform(rng) < 0.5:
        # A part that waits takes up a place, so the job had better enter later.
        hold = run.times[job.first].start + change
        reassign(model, run, editor, job.first, run.choice[job.first], hold)


@spliced
def make_move(model: Model, run: Run, editor: Editor, unit: int) -> bool:
    """Change the solution, and return whether it is worth timing. Keep or revert it afterwards."""
    step = model.steps[unit]
    is_special = not model.facts.is_simple or step.distinct_from < step.distinct_to
    draw = uniform(editor.rng)
    job = model.jobs[step.job]
    may_wait = model.facts.counts_earliness and job.due < NEVER
    may_wait = may_wait and model.steps[job.final].leader == unit
    if may_wait and uniform(editor.rng) < _WAITS:
        _change_wait(model, run, editor, job, uniform(editor.rng) < 0.8)
        return is_allowed(model, run, editor)
    if may_wait and run.hold[job.final] and uniform(editor.rng) < 0.5:
        _change_wait(model, run, editor, job, False)
    if is_special and uniform(editor.rng) < (0.5 if step.next_member != NOTHING else 0.2):
        is_made = _adjust(model, run, editor, unit)
    elif draw < _JUMPS:
        is_made = _jump(model, run, editor, unit)
    elif draw < _JUMPS + _SWAPS:
        is_made = _swap(model, run, editor, unit)
    elif draw < _JUMPS + _SWAPS + _JOB_SHIFTS:
        is_made = _shift_job(model, run, editor, unit)
    else:
        is_made = _swap_jobs(model, run, editor, unit)
    return is_made and is_allowed(model, run, editor)
