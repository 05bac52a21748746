"""How long things take: as planned, which is all that a rule knows, and as drawn for this run."""

from simfactory.compiled.calendars import span
from simfactory.compiled.routines import inlined, routine
from simfactory.engine.events import AnyRun
from simfactory.engine.layout import Run
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints


@inlined
def find_pair(links: Ints, begin: int, end: int, key: int) -> int:
    """Return the place of the pair with this key among sorted pairs, else ``end``."""
    low, high = begin, end
    while low < high:
        middle = low + ((high - low) >> 2 << 1)
        if links[middle] == key:
            return middle
        if links[middle] < key:
            low = middle + 2
        else:
            high = middle
    return end


@inlined
def _drawn(run: Run, option: int, column: int, planned: int) -> int:
    if column == NOTHING:
        return planned
    return int(run.draws[run.tasks[run.options[option].operation].draws_from + column])


@inlined
def keeps_setup(run: Run, option: int) -> bool:
    return run.facts.is_factory and run.terms[run.options[option].operation].keeps_setup


@inlined
def family_after(run: Run, option: int, before: int) -> int:
    return before if keeps_setup(run, option) else run.steps[run.options[option].operation].family


@inlined
def setup_time(run: Run, option: int, before: int, is_drawn: bool) -> int:
    """Return an option's whole setup on a machine that last did the family ``before``."""
    spec, route = run.options[option], run.routes[option]
    place = find_pair(run.links, spec.changeovers_from, spec.changeovers_to, before)
    own = _drawn(run, option, route.lot_setup_column if is_drawn else NOTHING, spec.lot_setup)
    if keeps_setup(run, option):
        return own
    if place < spec.changeovers_to:
        changeover = run.links[place + 1]
    elif before == NOTHING or before == run.steps[spec.operation].family:
        return own
    else:
        changeover = run.machines[spec.machine].default_setup
    if is_drawn and route.changeover_columns != NOTHING:
        column = run.draw_links[route.changeover_columns + ((place - spec.changeovers_from) >> 1)]
        changeover = _drawn(run, option, column, changeover)
    return own + int(changeover)


@routine
def needs_changeover(run: Run, option: int) -> bool:
    spec = run.options[option]
    return setup_time(run, option, run.stations[spec.machine].family, False) > spec.lot_setup


@inlined
def busy_time(run: Run, option: int) -> int:
    """Return the planned work for which an option keeps its machine."""
    return run.options[option].time - (run.ways[option].run_out if run.facts.is_factory else 0)


@inlined
def work_time(run: Run, option: int) -> int:
    return _drawn(run, option, run.routes[option].work_column, run.options[option].time)


@inlined
def planned_travel(run: Run, source: int, target: int) -> int:
    has_way = run.facts.has_planned_travel and source != NOTHING
    return int(run.travel[run.sites[source], run.sites[target]]) if has_way else 0


@routine
def travel_time(run: Run, option: int, source: int) -> int:
    route = run.routes[option]
    place = find_pair(run.draw_links, route.travel_from, route.travel_to, source)
    if place < route.travel_to:
        return _drawn(run, option, run.draw_links[place + 1], 0)
    return planned_travel(run, source, run.options[option].machine)


@inlined
def unbroken_time(run: Run, option: int) -> int:
    """Return how long a window must be for the option's work to begin in it."""
    return busy_time(run, option) if run.steps[run.options[option].operation].is_unbroken else 0


@routine
def next_opening(run: AnyRun, calendar: int, time: int, unbroken: int) -> int:
    return span(run.calendars, run.links, calendar, time, unbroken, True)[0]


@routine
def end_of_work(run: AnyRun, calendar: int, start: int, work: int) -> int:
    return span(run.calendars, run.links, calendar, start, work, False)[1]
