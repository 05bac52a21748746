"""The steps of which moves are made. Each is noted, so that `keep` or `revert` can follow."""

from simfactory.compiled.routines import inlined, routine
from simfactory.model.shop import NOTHING
from simfactory.optimizers.general.annealing.layout import Editor, Model, Run, Window
from simfactory.optimizers.general.annealing.placing import choose


@inlined
def touch(window: Window, position: int) -> None:
    window.low, window.high = min(window.low, position), max(window.high, position)


@inlined
def in_window(window: Window, position: int) -> bool:
    return window.first <= position < window.last


@inlined
def option_on(model: Model, operation: int, machine: int) -> int:
    step = model.steps[operation]
    for option in range(step.options_from, step.options_to):
        if model.options[option].machine == machine:
            return option
    return NOTHING


@inlined
def is_distinct(model: Model, run: Run, operation: int, machine: int) -> bool:
    """Whether none of the operations that may not share its machine has this one."""
    step, found = model.steps[operation], True
    for link in range(step.distinct_from, step.distinct_to):
        found &= run.times[model.links[link]].machine != machine
    return found


@routine
def reassign(
    model: Model, run: Run, editor: Editor, operation: int, option: int, hold: int
) -> None:
    """Give an operation another option or hold."""
    window, step = editor.window, model.steps[operation]
    entry = 3 * window.changes
    editor.undo[entry], editor.undo[entry + 1] = operation, run.choice[operation]
    editor.undo[entry + 2] = run.hold[operation]
    window.changes += 1
    run.hold[operation] = hold
    choose(model, run, operation, option)
    touch(window, run.position[step.leader])
    if step.pin != NOTHING:
        # Work that is listed before it keeps clear of it, on whichever machine it is.
        touch(window, window.first)
    if model.facts.has_stores:
        # The operation before it looks ahead to its machine, and may be timed with earlier ones.
        touch(window, run.position[model.steps[model.jobs[step.job].first].leader])


@routine
def relocate(model: Model, run: Run, editor: Editor, unit: int, target: int) -> None:
    """Move a unit past the one at ``target``, along with those that precedence ties to it.

    Going towards the target, a unit that may not be passed is marked and lifted out, and marks
    others in turn. The rest close up, and the lifted ones are put down behind them.
    """
    order, position, marked = run.order, run.position, editor.marked
    target = min(max(target, editor.window.first), editor.window.last - 1)
    vacant, carried = position[unit], 0
    direction = 1 if target > vacant else -1
    touch(editor.window, vacant)
    touch(editor.window, target)
    marked[unit] = 1
    for place in range(vacant, target + direction, direction):
        other = order[place]
        if not marked[other]:
            order[vacant], position[other] = other, vacant
            vacant += direction
            continue
        marked[other], editor.carried[carried] = 0, other
        carried += 1
        step = model.steps[other]
        begin = step.later_from if direction > 0 else step.earlier_from
        for link in range(begin, step.later_to if direction > 0 else step.earlier_to):
            if (target - position[model.links[link]]) * direction >= 0:
                marked[model.links[link]] = 1
    for item in range(carried):
        order[vacant], position[editor.carried[item]] = editor.carried[item], vacant
        vacant += direction


@inlined
def exchange(run: Run, window: Window, one: int, other: int) -> None:
    """Let two units trade positions, which may break precedence."""
    here, there = run.position[one], run.position[other]
    run.order[here], run.order[there] = other, one
    run.position[one], run.position[other] = there, here
    touch(window, here)
    touch(window, there)


@routine
def is_in_order(model: Model, run: Run, unit: int) -> bool:
    step, own, found = model.steps[unit], run.position[unit], True
    for link in range(step.earlier_from, step.earlier_to):
        found &= run.position[model.links[link]] < own
    for link in range(step.later_from, step.later_to):
        found &= run.position[model.links[link]] > own
    return found


@inlined
def is_allowed(model: Model, run: Run, editor: Editor) -> bool:
    """Whether the move changed something, within the window, and kept machines distinct."""
    window = editor.window
    found = window.first <= window.low <= window.high < window.last
    for change in range(window.changes):
        operation = editor.undo[3 * change]
        found &= is_distinct(model, run, operation, run.times[operation].machine)
    return found


@inlined
def keep(run: Run, editor: Editor) -> None:
    window = editor.window
    for place in range(window.low, window.high + 1):
        editor.kept_order[place] = run.order[place]
    window.low, window.high, window.changes = len(run.order), NOTHING, 0


@routine
def revert(model: Model, run: Run, editor: Editor) -> None:
    window = editor.window
    for place in range(window.low, window.high + 1):
        run.order[place] = editor.kept_order[place]
        run.position[run.order[place]] = place
    for entry in range(3 * window.changes - 3, -1, -3):
        operation = editor.undo[entry]
        run.hold[operation] = editor.undo[entry + 2]
        choose(model, run, operation, editor.undo[entry + 1])
    window.low, window.high, window.changes = len(run.order), NOTHING, 0


@inlined
def sort_by_start(run: Run, window: Window) -> None:
    """Sort the window, which is nearly in order, so that neighbours in it are so in time."""
    order, times = run.order, run.times
    for place in range(window.first + 1, window.last):
        unit, vacant = order[place], place
        while vacant > window.first and times[order[vacant - 1]].start > times[unit].start:
            order[vacant] = order[vacant - 1]
            run.position[order[vacant]] = vacant
            vacant -= 1
        if vacant < place:
            order[vacant], run.position[unit] = unit, vacant
            touch(window, vacant)
            touch(window, place)
