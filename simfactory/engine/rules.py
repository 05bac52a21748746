"""The keys of the built-in dispatching rules, and the queues that keep offers in their order."""

import math

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.durations import setup_time
from simfactory.engine.layout import (
    ATC,
    CR,
    EDD,
    FIFO,
    GIVEN,
    LEAST_SETUP,
    SETUP_CR,
    SLACK,
    SPT,
    Key,
    Run,
)
from simfactory.engine.offers import (
    discard,
    is_ahead,
    merged,
    new_offer,
    set_key,
    stands,
    without_lapsed,
    without_least,
)
from simfactory.model.shop import NEVER, NOTHING


@inlined
def _latest_start(run: Run, operation: int) -> float:
    due = run.lots[run.steps[operation].job].due
    return (run.facts.far_due if due == math.inf else due) - run.decisions[operation].remaining_work


@inlined
def _critical_ratio(run: Run, operation: int, now: int) -> float:
    due = run.lots[run.steps[operation].job].due
    return (due - now) / max(run.decisions[operation].remaining_work, 1)


@inlined
def key_of(run: Run, rule: int, option: int, since: int, now: int, family: int) -> Key:
    spec = run.options[option]
    decision, job = run.decisions[spec.operation], run.steps[spec.operation].job
    if rule == GIVEN:
        return 0.0, decision.key, 0.0
    key, tie = float(since), 0.0
    if rule == SPT:
        key = float(spec.time)
    elif rule == EDD:
        key = run.lots[job].due
    elif rule == SLACK:
        key = _latest_start(run, spec.operation)
    elif rule == CR:
        key = _critical_ratio(run, spec.operation, now)
    elif rule != FIFO:
        setup, post = setup_time(run, option, family, False), run.posts[spec.machine]
        if rule == LEAST_SETUP:
            key, tie = float(setup), key
        elif rule == SETUP_CR:
            key, tie = float(setup), _critical_ratio(run, spec.operation, now)
        else:
            slack = 0.0 if now == NEVER else max(_latest_start(run, spec.operation) - now, 0.0)
            key = run.routes[option].log_ratio + slack / post.due_scale + setup / post.setup_scale
    return -decision.priority, key, tie


@routine
def weigh_options(run: Run) -> None:
    for option in range(len(run.options)):
        spec = run.options[option]
        weight = run.lots[run.steps[spec.operation].job].weight
        run.routes[option].log_ratio = math.log(max(float(spec.time), 1e-9) / max(weight, 1e-9))


@routine
def rank(run: Run, option: int, is_shared: bool) -> Key:
    """Return the key for first call on a place at the machine, or on what machines share."""
    spec = run.options[option]
    rule = run.facts.rule if is_shared else run.posts[spec.machine].rule
    since = run.parts[run.tasks[spec.operation].part].ready_since
    return key_of(run, rule, option, since, run.counters.now, run.stations[spec.machine].family)


@routine
def enqueue(run: Run, option: int, since: int, is_outside: bool) -> None:
    spec, route = run.options[option], run.routes[option]
    post, first = run.posts[spec.machine], run.facts.queues * is_outside
    priority, key, tie = key_of(run, post.rule, option, since, NEVER, NOTHING)
    if post.rule == ATC:
        key += _latest_start(run, spec.operation) / post.due_scale
    node, queue = (
        new_offer(run, option, since, (priority, key, tie)),
        run.queues[first + route.queue],
    )
    if post.rule == CR or post.rule == SETUP_CR:
        run.offers[node].right, queue.with_slack = queue.with_slack, node
        return
    queue.with_slack = merged(run, queue.with_slack, node)
    if route.own_queue != NOTHING:
        twin = new_offer(run, option, since, (priority, key, tie))
        run.offers[node].twin, run.offers[twin].twin = twin, node
        queue = run.queues[first + route.own_queue]
        queue.with_slack = merged(run, queue.with_slack, twin)


@routine
def enqueue_for_batch(run: Run, option: int) -> None:
    queue, node = run.ways[option].recipe, new_offer(run, option, 0, rank(run, option, False))
    run.batch_queues[queue] = merged(run, run.batch_queues[queue], node)


@routine
def dequeue(run: Run, machine: int, is_outside: bool) -> int:
    """Remove and return the machine's best offer, with its key as of now, or NOTHING."""
    post, first = run.posts[machine], run.facts.queues * is_outside
    queue = run.queues[first + post.queues_from]
    if post.rule == CR or post.rule == SETUP_CR:
        best = _best_by_scan(run, machine, first + post.queues_from)
    elif post.rule == ATC or post.rule == LEAST_SETUP:
        best = _best_with_setup(run, machine, first)
    else:
        best = queue.with_slack = without_lapsed(run, queue.with_slack)
        if best != NOTHING:
            queue.with_slack = without_least(run, best)
    if best != NOTHING:
        run.offers[best].is_outside = is_outside
    return best


@routine
def _best_by_scan(run: Run, machine: int, row: int) -> int:
    """Rank every offer afresh, and chain all but the best again."""
    queue, best = run.queues[row], NOTHING
    rule, family = run.posts[machine].rule, run.stations[machine].family
    node, queue.with_slack = queue.with_slack, NOTHING
    while node != NOTHING:
        offer = run.offers[node]
        following = offer.right
        if stands(run, node):
            set_key(offer, key_of(run, rule, offer.option, 0, run.counters.now, family))
            if best == NOTHING or is_ahead(offer, run.offers[best]):
                node, best = best, node
            if node != NOTHING:
                run.offers[node].right, queue.with_slack = queue.with_slack, node
        else:
            discard(run, node)
        node = following
    return best


@routine
def _best_with_setup(run: Run, machine: int, first: int) -> int:
    """Compare the least offers of the machine's queues, each with the changeover that it needs."""
    post, station, now = run.posts[machine], run.stations[machine], run.counters.now
    best, best_row, least = NOTHING, 0, (math.inf, math.inf, math.inf)
    for row in range(post.queues_from, post.queues_to + (station.own_queue != NOTHING)):
        row = first + (row if row < post.queues_to else station.own_queue)
        queue = run.queues[row]
        while True:
            node = without_lapsed(run, queue.with_slack)
            offer = run.offers[node]
            if node == NOTHING or post.rule != ATC or _latest_start(run, offer.operation) > now:
                break
            queue.with_slack = without_least(run, node)
            set_key(offer, key_of(run, ATC, offer.option, 0, NEVER, NOTHING))
            queue.urgent = merged(run, queue.urgent, node)
        queue.with_slack, queue.urgent = node, without_lapsed(run, queue.urgent)
        for node in (queue.with_slack, queue.urgent):
            if node != NOTHING:
                offer = run.offers[node]
                key = key_of(run, post.rule, offer.option, offer.since, now, station.family)
                if key < least or (key == least and offer.operation < run.offers[best].operation):
                    best, best_row, least = node, row, key
    if best != NOTHING:
        queue, offer = run.queues[best_row], run.offers[best]
        if best == queue.urgent:
            queue.urgent = without_least(run, best)
        else:
            queue.with_slack = without_least(run, best)
        set_key(offer, least)
        if offer.twin != NOTHING:
            run.offers[offer.twin].version = NOTHING
    return best
