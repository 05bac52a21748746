"""The annealing itself: makes a move, times it, and takes or rejects it.

Moves stay in a window of the list, which in all but large shops is the whole of it. Every
``stride`` positions there is a checkpoint with the decoder's state and the cost so far, so a move
is timed only from the last checkpoint before it. A cursor runs backwards through the window and
gives each unit its turn: that way a move seldom needs the times that a rejected one has spoilt.
"""

import math

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import uniform
from simfactory.compiled.routines import by_reference, copy, inlined, routine, spliced
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.annealing.decoder import decode, decode_simple
from simfactory.optimizers.general.annealing.editing import keep, revert, sort_by_start
from simfactory.optimizers.general.annealing.layout import (
    MIXED,
    Chain,
    Editor,
    Facts,
    Model,
    Run,
    Window,
)
from simfactory.optimizers.general.annealing.marginal_costs import (
    boundary_cost,
    leaves_window,
    set_boundary,
)
from simfactory.optimizers.general.annealing.neighbourhood import make_move
from simfactory.optimizers.general.annealing.objective import mixed_cost, score, set_end_costs
from simfactory.optimizers.general.annealing.placing import choose

# The temperature falls by this share when a worsening move is taken, and rises while none is.
_COOLING_STEP = 0.02
# The share of its turns that an operation misses while it is not critical.
_SKIPPED = 0.7


@kernel(allocates=False)
def open_window(
    model: Model, run: Run, editor: Editor, chain: Chain, initial_state: Ints, first: int, last: int
) -> None:
    """Time and score the whole list, and make the positions ``first`` up to ``last`` the window."""
    model, run = by_reference(model), by_reference(run)
    editor, chain = by_reference(editor), by_reference(chain)
    facts, window, count = model.facts, editor.window, len(run.order)
    window.first, window.last = first, last
    window.low, window.high, window.changes = count, NOTHING, 0
    chain.control.is_whole = last - first == count
    if not first <= chain.control.cursor <= last:
        chain.control.cursor = last
    for position in range(count):
        run.position[run.order[position]] = position
    for operation in range(len(model.steps)):
        choose(model, run, operation, run.choice[operation])
    copy(run.order, editor.kept_order)
    copy(initial_state, run.state)
    inside, cuts = last, (0, first, last, count)
    for part in range(3):
        decode(model, run, cuts[part], cuts[part + 1], (0.0, 0.0))
        if part < 2:
            copy(run.state, chain.states[part])
        if part == 1 and not facts.is_simple:
            inside = run.state[facts.timed_slot]
    set_end_costs(model, run, window, chain)
    if last < count:
        timed = run.order if facts.is_simple else run.timed
        set_boundary(model, run, chain, timed, inside, editor.carried)
        copy(chain.states[1], run.state)
        for machine in range(facts.machines):
            if chain.boundaries[machine].next_option != NOTHING:
                free, setup = leaves_window(model, run, chain, machine)
                chain.boundaries[machine].ready = free + setup


@inlined
def _has_gained(facts: Facts, state: Ints, old: Ints) -> bool:
    """Whether any machine is free earlier than it was, or anything else differs."""
    for item in range(len(old)):
        if state[item] < old[item] or (item >= facts.machines and state[item] != old[item]):
            return True
    return False


@routine
def retime(model: Model, run: Run, window: Window, chain: Chain, limit: float) -> float:
    """Time the window from the first change on, and return its cost.

    A finite ``limit`` marks a trial, which leaves the checkpoints after its change as they are. On
    parallel machines it ends at one of them, if it is over the limit and no machine has gained.
    """
    facts, control = model.facts, chain.control
    checkpoint = (min(window.low, control.stale_from) - window.first) // control.stride
    control.stale_from = min(window.low if limit < math.inf else window.last, window.last - 1)
    copy(chain.states[checkpoint], run.state)
    total, peak = chain.costs[checkpoint, 0], chain.costs[checkpoint, 1]
    for first in range(window.first + checkpoint * control.stride, window.last, control.stride):
        if first <= control.stale_from:
            copy(run.state, chain.states[checkpoint])
            chain.costs[checkpoint, 0], chain.costs[checkpoint, 1] = total, peak
        elif facts.is_parallel and first > window.high and peak >= chain.costs[checkpoint, 1]:
            least = control.cost + total - chain.costs[checkpoint, 0]
            if least > limit and not _has_gained(facts, run.state, chain.states[checkpoint]):
                return float(least)
        last = min(first + control.stride, window.last)
        if first > control.stale_from and not facts.is_parallel:
            last = window.last
        if facts.is_simple:
            # The detour through `decode` would cost as much as several operations.
            order = run.order[first:last]
            total, peak = decode_simple(
                facts, order, run.times, run.state, model.links, (total, peak)
            )
        else:
            total, peak = decode(model, run, first, last, (total, peak))
        if last == window.last:
            break
        checkpoint += 1
    cost: float = total + facts.peak_weight * peak
    if facts.objective == MIXED:
        cost += mixed_cost(model, run, chain)
    return cost if window.last == len(run.order) else cost + boundary_cost(model, run, chain)


@routine
def _mark_critical(model: Model, run: Run, is_critical: Ints) -> None:
    """Mark the operations whose delay would pass straight on to the end of a job that costs."""
    times, needed = run.times, run.saved_state
    for machine in range(model.facts.machines):
        needed[machine] = NEVER
    for position in range(len(run.order) - 1, -1, -1):
        operation = run.order[position]
        timing, onward = times[operation], model.steps[operation].onward
        is_late = timing.weight > 0 and timing.end > timing.due
        found = is_late or timing.end > timing.penalty_after or timing.end >= needed[timing.machine]
        if onward != NOTHING and is_critical[onward]:
            lag = times[onward].travel + times[onward].setup * times[onward].needs_part
            found |= timing.end + lag >= times[onward].start
        is_critical[operation] = found
        needed[timing.machine] = timing.start - timing.setup if found else NEVER


@inlined
def _is_skipped(run: Run, editor: Editor, chain: Chain) -> bool:
    is_critical = chain.is_critical[run.order[chain.control.cursor]]
    return not is_critical and uniform(editor.rng) < _SKIPPED


@spliced
def _begin_pass(model: Model, run: Run, editor: Editor, chain: Chain) -> None:
    """Time the window afresh and sort it. With crews the order counts, so sorting is a trial."""
    control, window = chain.control, editor.window
    control.cursor = window.last
    control.cost = retime(model, run, window, chain, math.inf)
    if not model.facts.is_rigid:
        sort_by_start(run, window)
        if retime(model, run, window, chain, control.cost) > control.cost + control.temperature:
            revert(model, run, editor)
        control.cost = retime(model, run, window, chain, math.inf)
        keep(run, editor)
    if control.is_whole and model.facts.is_simple and model.facts.objective != MIXED:
        _mark_critical(model, run, chain.is_critical)


@kernel(allocates=False)
def anneal(model: Model, run: Run, editor: Editor, chain: Chain, moves: int) -> None:
    """Try moves in the open window.

    The cost up to which a move is taken is drawn first, which is the Metropolis rule and lets the
    timing stop early. The temperature steers itself to the wanted share of worsening moves taken.
    """
    model, run = by_reference(model), by_reference(run)
    editor, chain = by_reference(editor), by_reference(chain)
    control, window = chain.control, editor.window
    control.stale_from = window.first
    control.cost = retime(model, run, window, chain, math.inf)
    warming = 1 + _COOLING_STEP * control.acceptance / (1 - control.acceptance)
    # Where much is pinned most moves miss a pin. Warming until those are taken would undo the plan.
    facts = model.facts
    breaks_pin = 0.5 * facts.deadline_penalty * facts.mean_time if facts.has_pins else math.inf
    for _ in range(moves):
        if control.cursor <= window.first:
            _begin_pass(model, run, editor, chain)
        control.cursor -= 1
        while control.cursor > window.first and _is_skipped(run, editor, chain):
            control.cursor -= 1
        cost = limit = control.cost - control.temperature * math.log(1.0 - uniform(editor.rng))
        is_made = make_move(model, run, editor, run.order[control.cursor])
        if is_made:
            cost = retime(model, run, window, chain, limit)
        if not is_made or cost > limit:
            if is_made and cost - control.cost < breaks_pin:
                control.temperature = min(control.temperature * warming, control.max_temperature)
            revert(model, run, editor)
            continue
        if cost > control.cost + 1e-12 * abs(control.cost):
            control.temperature *= 1 - _COOLING_STEP
        if model.facts.is_parallel:
            retime(model, run, window, chain, math.inf)
        keep(run, editor)
        if control.is_whole and cost != control.cost:
            score(model, run, chain)
        control.cost = cost
