"""The annealing itself: draws moves in a window, times them from a checkpoint, and decides."""

import math

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import uniform
from simfactory.compiled.routines import by_reference, copy, inlined, routine, spliced
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.annealing.decoder import advance, advance_plain
from simfactory.optimizers.general.annealing.editing import keep, revert, sort_by_start
from simfactory.optimizers.general.annealing.layout import Chain, Edit, Editor, Model, Run
from simfactory.optimizers.general.annealing.marginal_costs import edge_cost
from simfactory.optimizers.general.annealing.neighbourhood import propose
from simfactory.optimizers.general.annealing.objective import score

# The temperature falls by this share when a worsening move is taken, and rises while none is.
_COOLING_STEP = 0.02
# The share of its turns that an operation misses while it is not critical.
_PASSED_OVER = 0.7


@inlined
def _has_gained(machines: int, state: Ints, old: Ints) -> bool:
    """Whether any machine is free earlier than it was, or anything else differs."""
    for item in range(len(old)):
        if state[item] < old[item] or (item >= machines and state[item] != old[item]):
            return True
    return False


@routine
def retime(model: Model, run: Run, edit: Edit, chain: Chain, limit: float) -> float:
    """Time the window from the first change on, and return its energy.

    With a finite limit this is a trial, which may end as soon as it must exceed the limit. A trial
    renews only the checkpoints ahead of its change.
    """
    facts, control = model.facts, chain.control
    checkpoint = (min(edit.low, control.stale_from) - edit.first) // control.stride
    control.stale_from = min(edit.low if limit < math.inf else edit.last, edit.last - 1)
    copy(chain.states[checkpoint], run.state)
    cost, peak = chain.costs[checkpoint, 0], chain.costs[checkpoint, 1]
    for first in range(edit.first + checkpoint * control.stride, edit.last, control.stride):
        if first <= control.stale_from:
            copy(run.state, chain.states[checkpoint])
            chain.costs[checkpoint, 0], chain.costs[checkpoint, 1] = cost, peak
        elif facts.is_memoryless and first > edit.high and peak >= chain.costs[checkpoint, 1]:
            least = control.energy + cost - chain.costs[checkpoint, 0]
            if least > limit and not _has_gained(
                facts.machines, run.state, chain.states[checkpoint]
            ):
                return float(least)
        last = min(first + control.stride, edit.last)
        if first > control.stale_from and not facts.is_memoryless:
            last = edit.last
        if facts.is_plain:
            # The detour through `advance` would cost as much as several operations.
            order = run.order[first:last]
            cost, peak = advance_plain(
                facts, order, run.times, run.state, model.links, (cost, peak)
            )
        else:
            cost, peak = advance(model, run, first, last, (cost, peak))
        if last == edit.last:
            break
        checkpoint += 1
    energy: float = cost + facts.peak_price * peak
    return energy if edit.last == len(run.order) else energy + edge_cost(model, run, chain)


@routine
def _mark_critical(model: Model, run: Run, is_critical: Ints) -> None:
    """Mark the operations whose delay would pass straight on to the end of a job that costs."""
    times, needed = run.times, run.saved_state
    for machine in range(model.facts.machines):
        needed[machine] = NEVER
    for position in range(len(run.order) - 1, -1, -1):
        operation = run.order[position]
        timing, onward = times[operation], model.steps[operation].onward
        is_late = timing.end > timing.alarm or (timing.weight > 0 and timing.end > timing.due)
        found = is_late or timing.end >= needed[timing.machine]
        if onward != NOTHING and is_critical[onward]:
            lag = times[onward].travel + times[onward].setup * times[onward].needs_part
            found |= timing.end + lag >= times[onward].start
        is_critical[operation] = found
        needed[timing.machine] = timing.start - timing.setup if found else NEVER


@inlined
def _passes_over(run: Run, editor: Editor, chain: Chain) -> bool:
    is_critical = chain.is_critical[run.order[chain.control.cursor]]
    return not is_critical and uniform(editor.rng) < _PASSED_OVER


@spliced
def _begin_pass(model: Model, run: Run, editor: Editor, chain: Chain) -> None:
    """Time the window afresh and sort it. With crews the order counts, so sorting is a trial."""
    control, edit = chain.control, editor.edit
    control.cursor = edit.last
    control.energy = retime(model, run, edit, chain, math.inf)
    if not model.facts.is_rigid:
        sort_by_start(run, edit)
        if retime(model, run, edit, chain, control.energy) > control.energy + control.temperature:
            revert(model, run, editor)
        control.energy = retime(model, run, edit, chain, math.inf)
        keep(run, editor)
    if control.is_whole and model.facts.is_plain:
        _mark_critical(model, run, chain.is_critical)


@kernel(allocates=False)
def anneal(model: Model, run: Run, editor: Editor, chain: Chain, moves: int) -> None:
    """Try moves in the open window."""
    model, run = by_reference(model), by_reference(run)
    editor, chain = by_reference(editor), by_reference(chain)
    control, edit = chain.control, editor.edit
    control.stale_from = edit.first
    control.energy = retime(model, run, edit, chain, math.inf)
    warming = 1 + _COOLING_STEP * control.acceptance / (1 - control.acceptance)
    for _ in range(moves):
        # Going backwards, a move seldom needs the times and checkpoints that the last has spoilt.
        if control.cursor <= edit.first:
            _begin_pass(model, run, editor, chain)
        control.cursor -= 1
        while control.cursor > edit.first and _passes_over(run, editor, chain):
            control.cursor -= 1
        energy = limit = control.energy - control.temperature * math.log(1.0 - uniform(editor.rng))
        is_made = propose(model, run, editor, run.order[control.cursor])
        if is_made:
            energy = retime(model, run, edit, chain, limit)
        if not is_made or energy > limit:
            if is_made:
                control.temperature = min(control.temperature * warming, control.hottest)
            revert(model, run, editor)
            continue
        if energy > control.energy + 1e-12 * abs(control.energy):
            control.temperature *= 1 - _COOLING_STEP
        if model.facts.is_memoryless:
            retime(model, run, edit, chain, math.inf)
        keep(run, editor)
        if control.is_whole and energy != control.energy:
            score(model, run, chain)
        control.energy = energy
