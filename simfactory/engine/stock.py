"""The people, tools and materials that machines share. Amounts are pairs in ``links``."""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.layout import Run
from simfactory.model.shop import NOTHING


@inlined
def is_void(run: Run, operation: int) -> bool:
    return run.facts.has_fates and run.fates[operation].is_void


@inlined
def share(run: Run, operation: int) -> float:
    """Return the part of its order that goes into an operation's current attempt."""
    if not run.facts.has_fates:
        return 1.0
    return run.fates[run.tasks[operation].row].quantity / run.terms[operation].quantity


@inlined
def _amount(run: Run, link: int, part: float) -> int:
    amount: int = run.links[link + 1]
    return int(amount * part + 0.5) if run.supplies[run.links[link]].is_material else amount


@inlined
def hire(run: Run, needs_from: int, needs_to: int, sign: int, only_freed: bool) -> None:
    for link in range(needs_from, needs_to, 2):
        crew = run.supplies[run.links[link]]
        crew.free -= sign * run.links[link + 1] * (crew.is_freed or not only_freed)


@inlined
def has_takes(run: Run, operation: int) -> bool:
    terms = run.terms[operation]
    return terms.takes_from < terms.takes_to and run.tasks[operation].row == operation


@routine
def take(run: Run, operation: int, sign: int) -> bool:
    """Take or put back the tools and materials of a batch, and return whether they sufficed."""
    is_enough = True
    while operation != NOTHING:
        terms = run.terms[operation]
        for link in range(terms.takes_from, terms.takes_to * has_takes(run, operation), 2):
            supply = run.supplies[run.links[link]]
            supply.free -= sign * _amount(run, link, share(run, operation))
            is_enough &= supply.free >= 0
        operation = run.tasks[operation].next_in_batch
    return is_enough


@routine
def can_serve(run: Run, needs_from: int, needs_to: int, only_freed: bool, batch: int) -> bool:
    """Whether there are these crews, and all that a batch takes. That may be NOTHING."""
    is_enough = batch == NOTHING or take(run, batch, 1)
    for link in range(needs_from, needs_to, 2):
        crew = run.supplies[run.links[link]]
        is_enough &= crew.free >= run.links[link + 1] or (only_freed and not crew.is_freed)
    if batch != NOTHING:
        take(run, batch, -1)
    return is_enough


@routine
def note_added(run: Run, supply: int) -> None:
    if not run.supplies[supply].is_added:
        run.supplies[supply].is_added, run.added[run.counters.added] = True, supply
        run.counters.added += 1


@routine
def _add(run: Run, supply: int, amount: int) -> None:
    run.supplies[supply].free += amount
    run.supplies[supply].unclaimed += amount
    note_added(run, supply)


@routine
def deliver(run: Run) -> None:
    counters = run.counters
    while run.receipts[counters.delivered, 0] == counters.now:
        _add(run, run.receipts[counters.delivered, 1], run.receipts[counters.delivered, 2])
        counters.delivered += 1


@routine
def give(run: Run, operation: int) -> None:
    """Add what an operation makes, and the tools that it is the last to use."""
    terms, task = run.terms[operation], run.tasks[operation]
    good = run.fates[task.row].good / terms.quantity if run.facts.has_fates else 1.0
    for link in range(terms.gives_from, terms.gives_to, 2):
        _add(run, run.links[link], _amount(run, link, good))
    task.has_given = True


@routine
def write_off(run: Run, job: int) -> None:
    """Take back the tools that a scrapped lot has."""
    for operation in range(run.jobs[job].steps_from, run.jobs[job].steps_to):
        terms = run.terms[operation]
        for link in range(terms.takes_from, terms.takes_to * is_void(run, operation), 2):
            if not run.supplies[run.links[link]].is_material:
                _add(run, run.links[link], -run.links[link + 1])
        for link in range(
            terms.gives_from, terms.gives_to * (not run.tasks[operation].has_given), 2
        ):
            if not run.supplies[run.links[link]].is_material:
                _add(run, run.links[link], run.links[link + 1])


@routine
def is_in_turn(run: Run, operation: int) -> bool:
    """Whether all that is planned to draw on a batch's supplies before it has done so."""
    while operation != NOTHING and run.facts.keeps_turns:
        terms = run.terms[operation]
        for link in range(terms.takes_from, terms.takes_to * has_takes(run, operation), 2):
            supply = run.supplies[run.links[link]]
            while _is_over(run, run.takers[supply.next_taker].operation):
                supply.next_taker += 1
            if (
                run.decisions[run.takers[supply.next_taker].operation].turn
                < run.decisions[operation].turn
            ):
                return False
        operation = run.tasks[operation].next_in_batch
    return True


@inlined
def _is_over(run: Run, operation: int) -> bool:
    is_left_out = run.decisions[operation].options_from == run.decisions[operation].options_to
    return is_left_out or is_void(run, operation) or run.activities[operation].start != NOTHING


@inlined
def claims_end(run: Run, operation: int) -> int:
    """Return the end of an operation's claims in ``links``. Repeated work has none."""
    return run.terms[operation].claims_to * (run.tasks[operation].row == operation)


@routine
def claim_on(run: Run, operation: int, supply: int) -> int:
    for link in range(run.terms[operation].claims_from, claims_end(run, operation), 2):
        if run.links[link] == supply:
            return _amount(run, link, share(run, operation))
    return 0


@routine
def lacking(run: Run, operation: int) -> int:
    """Return the first supply of which too little is unclaimed, or NOTHING."""
    for link in range(run.terms[operation].claims_from, claims_end(run, operation), 2):
        if run.supplies[run.links[link]].unclaimed < _amount(run, link, share(run, operation)):
            return int(run.links[link])
    return NOTHING


@routine
def set_aside(run: Run, operation: int, sign: int) -> None:
    for link in range(run.terms[operation].claims_from, claims_end(run, operation), 2):
        run.supplies[run.links[link]].unclaimed -= sign * _amount(run, link, share(run, operation))
