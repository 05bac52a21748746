"""The moves on the list and the decisions.

A move gives some chains new ``keys``, where the others have twice their place in the list, and the
list is then sorted by them. It need not keep precedence, since `book_list` mends that.
"""

from typing import NamedTuple

from simfactory.compiled.rng import Rng, below, uniform
from simfactory.compiled.routines import inlined, routine
from simfactory.model.records import Table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.list_search.layout import Decision, Timetable

LARGEST_BILL = 16
_FURTHEST, _FREED = 200, 20
# The shares of the moves, summed up. The rest hold work back.
_SETTLES, _OPERATIONS, _CHAINS, _JOB_SWAPS, _JOB_SHIFTS = 0.002, 0.6, 0.65, 0.78, 0.94


class Times:
    """An operation's booking in the current candidate."""

    start: int
    end: int
    option: int
    machine: int
    team: int
    load: int
    """Of its whole batch."""


class Edit:
    first: int
    last: int
    """The places in the list between which the move under way has changed something."""
    minds_earliness: bool
    is_underloaded: bool
    """Whether a batch of the current candidate lacks its minimum."""


class Editor(NamedTuple):
    order: Ints
    decisions: Table[Decision]
    times: Table[Times]
    places: Ints
    """These four are of the current candidate. The timetable has the changed one."""
    keys: Ints
    components: Ints
    """For each job a range of this array, whose bounds come first, with the jobs that feed it."""
    bill: Ints
    """Scratch space: a job and those that feed it, however indirectly."""
    edit: Table[Edit]
    rng: Rng


@inlined
def _direction(rng: Rng) -> int:
    return 2 * below(rng, 2) - 1


@routine
def _decide(timetable: Timetable, editor: Editor, operation: int) -> Decision:
    """Return an operation's decisions, to be changed."""
    edit, place = editor.edit[0], editor.places[timetable.demands[operation].chain]
    edit.first, edit.last = min(edit.first, place), max(edit.last, place)
    return timetable.decisions[operation]


@routine
def _unheld(timetable: Timetable, editor: Editor, operation: int) -> int:
    """Return no earliest start or, where a shift has a price, often the old one."""
    is_kept = timetable.state[0].start_price > 0 and below(editor.rng, 2) == 0
    return max(timetable.demands[operation].old_start, 0) * is_kept


@routine
def _move(timetable: Timetable, editor: Editor, index: int, key: int) -> None:
    """Give a chain a new key, and take along those of its job that would be out of order."""
    chains, keys, way = timetable.chains, editor.keys, 1 if key > editor.keys[index] else -1
    job = chains[index].job
    while 0 <= index < len(chains) and chains[index].job == job and (key - keys[index]) * way > 0:
        keys[index] = key
        index += way


@routine
def _shift_job(timetable: Timetable, editor: Editor, job: int, by: int) -> None:
    """Move a job, mostly with the orders that make its components, and often to new machines."""
    bill, components, count, done = editor.bill, editor.components, 1, 0
    bill[0], is_free, with_bill = job, below(editor.rng, 3) > 0, below(editor.rng, 3) > 0
    while done < count:
        job, done = bill[done], done + 1
        for operation in range(timetable.jobs[job].steps_from, timetable.jobs[job].steps_to):
            index = timetable.demands[operation].chain
            if index != NOTHING:
                editor.keys[index] = 2 * (editor.places[index] + by) + (1 if by > 0 else -1)
                if is_free:
                    decision = _decide(timetable, editor, operation)
                    decision.option, decision.not_before = (
                        NOTHING,
                        _unheld(timetable, editor, operation),
                    )
        for link in range(components[job], components[job + 1] * with_bill):
            if count < LARGEST_BILL:
                bill[count], count = components[link], count + 1


@routine
def _neighbour(
    timetable: Timetable, editor: Editor, operation: int, machine: int, kind: int
) -> int:
    """Return another job's operation on a machine, nearby in the list and perhaps of one kind."""
    place, way = editor.places[timetable.demands[operation].chain], _direction(editor.rng)
    found, job = NOTHING, timetable.steps[operation].job
    while 0 <= place + way < len(editor.order):
        place += way
        chain = timetable.chains[editor.order[place]]
        for other in range(chain.first, (chain.last + 1) * (chain.job != job)):
            is_alike = kind == NOTHING or kind == timetable.demands[other].kind
            if editor.times[other].machine == machine and is_alike:
                found = other
                if below(editor.rng, 2):
                    return found
    return found


@routine
def _put_on(timetable: Timetable, editor: Editor, operation: int, machine: int) -> None:
    """Let an operation start as early as it can, on a machine if that can do it."""
    decision, step = _decide(timetable, editor, operation), timetable.steps[operation]
    decision.not_before = _unheld(timetable, editor, operation)
    for choice in range(step.options_from, step.options_to):
        if timetable.options[choice].machine == machine:
            decision.option = choice


@routine
def _join(timetable: Timetable, editor: Editor, operation: int, other: int) -> None:
    """Put a lot into another's batch. If the lot starts later now, the batch may wait for it."""
    times, demands, step = editor.times, timetable.demands, timetable.steps[operation]
    own, batch, start = times[operation], times[other], times[other].start
    if own.start > start and below(editor.rng, 2):
        start = own.start
        if step.after_from < step.after_to and below(editor.rng, 2):
            start = max(batch.start, times[operation - 1].end + demands[operation].least_wait)
        for member in range(len(times)):
            is_member = times[member].start == batch.start and demands[member].chain != NOTHING
            if is_member and times[member].machine == batch.machine:
                _decide(timetable, editor, member).not_before = start
    _decide(timetable, editor, operation).not_before = start
    is_longer = timetable.options[own.option].time > timetable.options[batch.option].time
    key = editor.keys[demands[other].chain] + (-1 if is_longer else 1)
    _move(timetable, editor, demands[operation].chain, key)


@inlined
def _move_operation(timetable: Timetable, editor: Editor, operation: int) -> None:
    """Let an operation pass others, join its kind or trade places, on one of its machines."""
    step, own, rng = timetable.steps[operation], timetable.demands[operation], editor.rng
    choice = step.options_from + below(rng, step.options_to - step.options_from)
    machine, old_machine = timetable.options[choice].machine, editor.times[operation].machine
    is_batch, has_setups = timetable.modes[choice].capacity, timetable.machines[machine].has_setups
    seeks_kind = uniform(rng) < (0.6 if is_batch else 0.25 * has_setups)
    other = _neighbour(timetable, editor, operation, machine, own.kind if seeks_kind else NOTHING)
    decision = _decide(timetable, editor, operation)
    decision.option, decision.not_before = choice, _unheld(timetable, editor, operation)
    if other == NOTHING:
        return
    if seeks_kind and is_batch and below(rng, 3):
        _join(timetable, editor, operation, other)
        return
    key, target = editor.keys[own.chain], editor.keys[timetable.demands[other].chain]
    way = _direction(rng) if seeks_kind or machine != old_machine else 1 if target > key else -1
    _move(timetable, editor, own.chain, target + way)
    if uniform(rng) < (0.7 if seeks_kind and is_batch else 0.3):
        _move(timetable, editor, timetable.demands[other].chain, key - 1)
        _put_on(timetable, editor, other, old_machine)


@inlined
def _fill_up(timetable: Timetable, editor: Editor, place: int) -> None:
    """Take a lot out of the last batch before a place that lacks its minimum, or add one to it."""
    times, rng = editor.times, editor.rng
    for back in range(len(editor.order)):
        chain = timetable.chains[editor.order[place - back]]
        for operation in range(chain.first, chain.last + 1):
            if times[operation].load < timetable.modes[times[operation].option].minimum:
                step, kind = timetable.steps[operation], timetable.demands[operation].kind
                choice = step.options_from + below(rng, step.options_to - step.options_from)
                machine = timetable.options[choice].machine
                other = _neighbour(timetable, editor, operation, machine, kind)
                if other != NOTHING:
                    lot, host = (operation, other) if below(rng, 2) else (other, operation)
                    _put_on(timetable, editor, lot, times[host].machine)
                    _join(timetable, editor, lot, host)
                return


@inlined
def _hold_back(timetable: Timetable, editor: Editor, operation: int) -> None:
    """Change how long an operation waits on purpose, or who does it."""
    rng, job = editor.rng, timetable.jobs[timetable.steps[operation].job]
    if editor.edit[0].minds_earliness and job.due < NEVER and below(rng, 3):
        last = editor.times[job.steps_to - 1]
        start = last.start + int((job.due - last.end) * min(2 * uniform(rng), 1.0))
        _decide(timetable, editor, job.steps_to - 1).not_before = start
        return
    decision, old = _decide(timetable, editor, operation), editor.times[operation]
    teams = timetable.modes[old.option].teams_to - timetable.modes[old.option].teams_from
    by = 1 + int(uniform(rng) ** 2 * 2 * timetable.state[0].mean_time)
    if teams > 1 and below(rng, 2):
        decision.first_team = below(rng, teams)
    elif decision.not_before and below(rng, 3):
        decision.not_before = below(rng, 2) * (old.start - by)
    else:
        # Waiting for other work is the only way for two chains to pass each other.
        other = _neighbour(timetable, editor, operation, old.machine, NOTHING)
        if other != NOTHING and editor.times[other].start > old.start and below(rng, 4):
            rival = editor.times[other]
            by = rival.end - (old.start if below(rng, 2) else rival.start)
        decision.not_before = old.start + by


@inlined
def _settle(timetable: Timetable, editor: Editor) -> None:
    """Sort the list by time and keep every machine, so that a small move has small effects."""
    for index in range(len(editor.keys)):
        chain = timetable.chains[index]
        editor.keys[index] = editor.times[chain.first].start - NEVER * chain.is_urgent
        for operation in range(chain.first, chain.last + 1):
            _decide(timetable, editor, operation).option = editor.times[operation].option


@inlined
def _free_chains(timetable: Timetable, editor: Editor, place: int) -> None:
    """A wait on purpose suits one order of the chains. Often drop those just behind a move."""
    for index in editor.order[place : place + _FREED * below(editor.rng, 2)]:
        chain = timetable.chains[index]
        for operation in range(chain.first, (chain.last + 1) * (chain.last > chain.first)):
            not_before = editor.decisions[operation].not_before
            is_alone = not timetable.modes[editor.times[operation].option].capacity
            if not_before and is_alone and not_before == timetable.decisions[operation].not_before:
                _decide(timetable, editor, operation).not_before = 0


@inlined
def make_move(timetable: Timetable, editor: Editor, place: int) -> None:
    """Change the timetable's list or decisions, around the chain at a place."""
    rng, order, keys, edit = editor.rng, timetable.order, editor.keys, editor.edit[0]
    edit.first, edit.last = len(order), NOTHING
    for index in range(len(keys)):
        keys[index] = 2 * editor.places[index]
    chain, draw, way = timetable.chains[order[place]], uniform(rng), _direction(rng)
    operation = chain.first + below(rng, chain.last + 1 - chain.first)
    distance = way * int(min(len(order), _FURTHEST) ** uniform(rng))
    if draw < _SETTLES:
        _settle(timetable, editor)
    elif edit.is_underloaded and below(rng, 4):
        _fill_up(timetable, editor, below(rng, len(order)))
    elif draw > _JOB_SHIFTS or (edit.minds_earliness and not below(rng, 4)):
        _hold_back(timetable, editor, operation)
    elif draw < _OPERATIONS:
        _move_operation(timetable, editor, operation)
    elif draw < _CHAINS:
        _move(timetable, editor, order[place], 2 * (place + distance) + way)
    else:
        _shift_job(timetable, editor, chain.job, distance)
        if draw < _JOB_SWAPS and 0 <= place + distance < len(order):
            _shift_job(timetable, editor, timetable.chains[order[place + distance]].job, -distance)
    if draw >= _SETTLES and not (edit.minds_earliness or timetable.state[0].start_price):
        _free_chains(timetable, editor, min(place, max(place + distance, 0)))
    for last in range(1, len(order)):
        index, place = order[last], last
        while place and keys[order[place - 1]] > keys[index]:
            order[place] = order[place - 1]
            place -= 1
        if place < last:
            order[place], edit.first, edit.last = (
                index,
                min(edit.first, place),
                max(edit.last, last),
            )
