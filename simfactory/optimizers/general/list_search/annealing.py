"""Simulated annealing on the list and the decisions.

The temperature needs no scale: it falls when a worse candidate is taken and rises when one is not,
so that a given share of them is taken.
"""

import math
from typing import NamedTuple

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import below, uniform
from simfactory.compiled.routines import by_reference, copy, inlined, routine
from simfactory.model.records import Table
from simfactory.model.trace import Ints
from simfactory.optimizers.common.scoring import score
from simfactory.optimizers.general.list_search.booking import price_of
from simfactory.optimizers.general.list_search.chains import book_list, cut_list, judge
from simfactory.optimizers.general.list_search.layout import Booking, Decision, Timetable
from simfactory.optimizers.general.list_search.moves import Editor, make_move

_ADAPTION = 0.02
# In units: the cost of a tick of excess, and that of a tick of the jobs' mean end, which guides the
# search where the objective is flat.
_PENALTY, _SLOPE = 100.0, 0.01
# A move is first judged so many chains behind its changes. It gets the benefit of the doubt for so
# many mean operation times.
_FIRST_LOOK, _DOUBT = 8, 0.3


class Standing:
    cost: float
    setup: int
    keeps_limits: bool
    """These three are of the current candidate. The limits are pins, waits and minimum loads."""
    valid: int
    """How many chains of the timetable are booked as in it. Below 0, the timetable replaces it."""
    cursor: int
    """Moves sweep the list from its end, so that little is booked again before their changes."""
    temperature: float
    unit: float
    """Roughly what it costs if a job ends a tick later."""
    best_excess: float
    best_value: float


class Walk(NamedTuple):
    standing: Table[Standing]
    ends: Ints
    """Of the current candidate's jobs."""
    expected: Ints
    """Scratch space: the ends that a move is expected to give."""
    best_order: Ints
    best_decisions: Table[Decision]
    best_bookings: Table[Booking]


@routine
def _cost(timetable: Timetable, walk: Walk) -> float:
    """Book the rest of the list and return its cost. Keep it if it is the best."""
    book_list(timetable, len(timetable.order))
    (excess, value), standing, ends = judge(timetable), walk.standing[0], 0.0
    if (excess, value) < (standing.best_excess, standing.best_value):
        standing.best_excess, standing.best_value = excess, value
        copy(timetable.order, walk.best_order)
        copy(timetable.decisions, walk.best_decisions)
        copy(timetable.bookings, walk.best_bookings)
    for end in timetable.completion:
        ends += end
    return value + standing.unit * (_PENALTY * excess + _SLOPE * ends / len(timetable.jobs))


@routine
def _expected_cost(timetable: Timetable, walk: Walk) -> float:
    standing = walk.standing[0]
    excess, value = score(timetable.criteria, timetable.jobs, walk.expected, standing.setup)
    return value + standing.unit * _PENALTY * excess


@inlined
def _try(timetable: Timetable, editor: Editor, walk: Walk, most_rise: float) -> float:
    """Book the changed list, and return its cost. Stop early if that is the same, or hopeless.

    At growing distances from the change, each job is expected to end as much later as the last of
    its operations that is booked. Where even that costs too much, the rest is not booked.
    """
    standing, edit, order = walk.standing[0], editor.edit[0], timetable.order
    cut_list(timetable, min(standing.valid, edit.first))
    copy(walk.ends, walk.expected)
    limit = _expected_cost(timetable, walk) + most_rise
    limit += _DOUBT * standing.unit * timetable.state[0].mean_time
    seen, until, step = edit.first, edit.last + 1, _FIRST_LOOK
    while standing.keeps_limits and until < len(order) and book_list(timetable, until):
        is_same = seen == edit.first
        for place in range(seen, until):
            chain = timetable.chains[order[place]]
            is_same &= editor.places[order[place]] < until
            for operation in range(chain.first, chain.last + 1):
                new, old = timetable.bookings[operation], editor.times[operation]
                is_same &= (new.start, new.option, new.team) == (old.start, old.option, old.team)
                limit += price_of(timetable, operation, old.machine, old.start)
                limit -= price_of(timetable, operation, new.machine, new.start)
                walk.expected[chain.job] = walk.ends[chain.job] + new.end - old.end
        if is_same:
            return standing.cost
        if seen > edit.first and _expected_cost(timetable, walk) > limit:
            return math.inf
        seen, until, step = until, until + step, step + step // 2
    return _cost(timetable, walk)


@routine
def _accept(timetable: Timetable, editor: Editor, walk: Walk, cost: float) -> None:
    standing, order, listed = walk.standing[0], timetable.order, timetable.state[0].listed
    for place in range(len(order)):
        editor.places[order[place]] = place
    for place in range(min(editor.edit[0].first, standing.valid), listed):
        chain = timetable.chains[order[place]]
        for operation in range(chain.first, chain.last + 1):
            new, old = timetable.bookings[operation], editor.times[operation]
            old.start, old.end, old.team = new.start, new.end, new.team
            old.option, old.machine = new.option, new.machine
    standing.cost, standing.valid = cost, listed
    copy(order, editor.order)
    copy(timetable.decisions, editor.decisions)
    if listed == len(order):
        totals = timetable.totals[-1]
        standing.setup, standing.keeps_limits = totals.setup, not totals.overdue + totals.underload
        copy(timetable.completion, walk.ends)
        editor.edit[0].is_underloaded = totals.underload > 0
        for operation in range(len(editor.times) * (totals.underload > 0)):
            editor.times[operation].load = timetable.bookings[
                timetable.bookings[operation].lead
            ].load


@kernel(allocates=False)
def anneal(fields: Timetable, tools: Editor, tables: Walk, acceptance: float, until: int) -> None:
    """Make moves until the effort is reached, and take that share of those which are worse."""
    timetable, editor, walk = by_reference(fields), by_reference(tools), by_reference(tables)
    standing, state, count = walk.standing[0], timetable.state[0], len(timetable.order)
    if standing.valid < 0:
        standing.valid, standing.keeps_limits = 0, False
        cut_list(timetable, 0)
        _accept(timetable, editor, walk, _cost(timetable, walk))
    while state.effort < until:
        state.effort += 10 + count // 20
        standing.cursor = (standing.cursor - below(editor.rng, 3)) % count
        make_move(timetable, editor, standing.cursor)
        if editor.edit[0].first == count:
            continue
        most_rise = -standing.temperature * math.log(1 - uniform(editor.rng))
        cost = _try(timetable, editor, walk, most_rise)
        is_taken = cost - standing.cost <= most_rise
        # Smaller rises come from the slope alone, and would cool the search to no purpose.
        if cost - standing.cost > min(_SLOPE * standing.unit * state.mean_time, 0.9):
            change = _ADAPTION * (acceptance - is_taken) / math.sqrt(acceptance)
            hottest = standing.unit * state.mean_time * (10 if standing.keeps_limits else _PENALTY)
            standing.temperature = min(standing.temperature * math.exp(change), hottest)
        if is_taken:
            _accept(timetable, editor, walk, cost)
        else:
            standing.valid = min(editor.edit[0].first, state.listed)
            copy(editor.order, timetable.order)
            copy(editor.decisions, timetable.decisions)
