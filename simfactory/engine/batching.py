"""Under a rule, fills a batch machine. ``batch`` lists the options that are being weighed."""

from simfactory.compiled.routines import routine
from simfactory.engine.assigning import assign, join
from simfactory.engine.controller import give, would_take
from simfactory.engine.layout import Run
from simfactory.engine.offers import merged, without_lapsed, without_least
from simfactory.engine.stock import set_aside
from simfactory.model.rules import MOST_MISFITS
from simfactory.model.shop import NOTHING


@routine
def _admits(run: Run, first: int, option: int, entrants: int) -> bool:
    spec, lead = run.options[option], run.options[first]
    step = run.steps[spec.operation]
    is_short = spec.time <= lead.time or run.posts[spec.machine].first_slot == NOTHING
    is_pinned_alike = step.pin != NOTHING and step.pin == run.steps[lead.operation].pin
    has_room = run.counters.in_plant + entrants < run.facts.wip_limit
    return (
        not run.jobs[step.job].no_wait
        and ((step.pin < run.counters.now and is_short) or is_pinned_alike)
        and (run.lots[step.job].has_entered or has_room)
        and would_take(run, option)
    )


@routine
def _weigh(run: Run, option: int, count: int) -> bool:
    """Put an option into the batch for now, and return whether its job would enter the plant."""
    operation = run.options[option].operation
    lot = run.lots[run.steps[operation].job]
    run.batch[count], lot.is_weighed = option, True
    set_aside(run, operation, 1)
    return not lot.has_entered


@routine
def fill(run: Run, first: int) -> bool:
    """Give a batch machine an option and those that can join it, unless they are too few."""
    way = run.ways[first]
    heap, load = run.batch_queues[way.recipe], run.terms[run.options[first].operation].load
    count, misfits, seen, entrants = 1, 0, NOTHING, int(_weigh(run, first, 0))
    while load < way.capacity and misfits < MOST_MISFITS:
        node = heap = without_lapsed(run, heap)
        if node == NOTHING:
            break
        offer, heap = run.offers[node], without_least(run, node)
        offer.right, seen = seen, node
        if run.lots[run.steps[offer.operation].job].is_weighed:
            continue
        more = run.terms[offer.operation].load
        if load + more <= way.capacity and _admits(run, first, offer.option, entrants):
            entrants += _weigh(run, offer.option, count)
            count, load = count + 1, load + more
        else:
            misfits += 1
    while seen != NOTHING:
        node, seen = seen, run.offers[seen].right
        run.offers[node].right = NOTHING
        heap = merged(run, heap, node)
    run.batch_queues[way.recipe] = heap
    for place in range(count):
        operation = run.options[run.batch[place]].operation
        run.lots[run.steps[operation].job].is_weighed = False
        set_aside(run, operation, -1)
    if load < way.minimum and not run.counters.may_run_short:
        return False
    _commit(run, count)
    return True


@routine
def _commit(run: Run, count: int) -> None:
    lead = run.batch[0]
    for place in range(count):
        option = run.batch[place]
        give(run, option)
        lead = option if run.options[option].lot_setup > run.options[lead].lot_setup else lead
    assign(run, lead)
    for place in range(count):
        if run.batch[place] != lead:
            join(run, run.batch[place])
