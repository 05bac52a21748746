"""Under a rule, work that lacks a tool or a material stands back until there is more."""

from simfactory.compiled.routines import routine
from simfactory.engine.controller import offer, withdraw
from simfactory.engine.layout import Run
from simfactory.engine.offers import discard, merged, new_offer, without_least
from simfactory.engine.rules import rank
from simfactory.engine.stock import claim_on, claims_end, lacking, note_added
from simfactory.model.shop import NOTHING


@routine
def stand_back(run: Run, option: int, supply: int) -> None:
    operation = run.options[option].operation
    task, own = run.tasks[operation], run.supplies[supply]
    if not task.stands_back:
        task.stands_back = True
        own.waiting = merged(run, own.waiting, new_offer(run, option, 0, rank(run, option, True)))
        for link in range(run.terms[operation].claims_from, claims_end(run, operation), 2):
            if run.links[link] != supply:
                note_added(run, run.links[link])
    withdraw(run, task.part)


@routine
def _call(run: Run, operation: int) -> bool:
    """Offer an operation again, and return whether it was still to be chosen."""
    task, is_open = run.tasks[operation], False
    task.stands_back, part = False, run.parts[task.part]
    for place in range(part.routes_from, part.routes_to * (task.given == NOTHING)):
        is_open |= run.options[run.open_routes[place]].operation == operation
    if is_open:
        withdraw(run, task.part)
        offer(run, task.part)
    return is_open


@routine
def call_back(run: Run) -> None:
    """Go through the supplies that have grown, lowest first."""
    counters = run.counters
    while counters.added:
        least = 0
        for place in range(counters.added):
            least = place if run.added[place] < run.added[least] else least
        counters.added -= 1
        supply, run.added[least] = run.added[least], run.added[counters.added]
        own = run.supplies[supply]
        own.is_added, left = False, own.unclaimed
        while own.waiting != NOTHING and not counters.overflow:
            node, operation = own.waiting, run.offers[own.waiting].operation
            is_waiting, need = run.tasks[operation].stands_back, claim_on(run, operation, supply)
            if is_waiting and need > left:
                break
            own.waiting = without_least(run, node)
            discard(run, node)
            if is_waiting and _call(run, operation):
                left -= need


@routine
def call_all_that_can(run: Run) -> bool:
    has_called = False
    for operation in range(len(run.tasks) * run.facts.is_scarce):
        is_able = run.tasks[operation].stands_back and lacking(run, operation) == NOTHING
        if is_able and not run.counters.overflow:
            _call(run, operation)
            has_called = True
    return has_called
