"""Times the whole list, and readies a window of it for annealing."""

from simfactory.compiled.kernels import kernel
from simfactory.compiled.routines import by_reference, copy
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.annealing.decoder import advance
from simfactory.optimizers.general.annealing.layout import Chain, Editor, Model, Run
from simfactory.optimizers.general.annealing.marginal_costs import (
    leaves_window,
    price_edge,
    set_dues,
)
from simfactory.optimizers.general.annealing.objective import score
from simfactory.optimizers.general.annealing.placing import choose


@kernel(allocates=False)
def open_window(
    model: Model, run: Run, editor: Editor, chain: Chain, first_state: Ints, first: int, last: int
) -> None:
    """Score the solution, then price what lies behind the positions ``first`` up to ``last``."""
    model, run = by_reference(model), by_reference(run)
    editor, chain = by_reference(editor), by_reference(chain)
    facts, edit, count = model.facts, editor.edit, len(run.order)
    edit.first, edit.last, edit.low, edit.high, edit.changes = first, last, count, NOTHING, 0
    chain.control.is_whole = last - first == count
    if not first <= chain.control.cursor <= last:
        chain.control.cursor = last
    for position in range(count):
        run.position[run.order[position]] = position
    for operation in range(len(model.steps)):
        choose(model, run, operation, run.choice[operation])
    copy(run.order, editor.kept_order)
    copy(first_state, run.state)
    inside, cuts = last, (0, first, last, count)
    for part in range(3):
        advance(model, run, cuts[part], cuts[part + 1], (0.0, 0.0))
        if part < 2:
            copy(run.state, chain.states[part])
        if part == 1 and not facts.is_plain:
            inside = run.state[2 * facts.machines]
    set_dues(model, run, score(model, run, chain))
    if last < count:
        timed = run.order if facts.is_plain else run.timed
        price_edge(model, run, chain, timed, inside, editor.carried)
        copy(chain.states[1], run.state)
        for machine in range(facts.machines):
            if chain.frontier[machine].next_option != NOTHING:
                free, setup = leaves_window(model, run, chain, machine)
                chain.frontier[machine].reference = free + setup
