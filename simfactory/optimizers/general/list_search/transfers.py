"""Times work that begins on the first transfer lot, so late that it never waits for another."""

from simfactory.compiled.calendars import span
from simfactory.compiled.routines import routine
from simfactory.compiled.setups import travel_time
from simfactory.model.lot import portion
from simfactory.optimizers.common.bookings import start_to_end_from
from simfactory.optimizers.general.list_search.layout import Timetable

# More transfer lots than this are taken in groups, each of which must have arrived whole.
_MOST_GROUPS = 32

_portion = routine(portion)


@routine
def _work_for(timetable: Timetable, choice: int, lots: int) -> int:
    """Return how much of an option's work is done at the end of so many transfer lots."""
    option = timetable.options[choice]
    share = lots * timetable.demands[option.operation].transfer_share
    return _portion(option.time, timetable.modes[choice].fixed, option.time, share)


@routine
def handed_over(timetable: Timetable, operation: int, lots: int) -> int:
    """Return when the operation before this one has finished so many transfer lots."""
    source = timetable.bookings[operation - 1]
    if lots >= timetable.demands[operation].transfer_lots:
        return source.end
    work, hours = _work_for(timetable, source.option, lots), timetable.teams[source.team].hours
    return span(timetable.calendars, timetable.lists, hours, source.start, work, False)[1]


@routine
def start_without_pauses(timetable: Timetable, choice: int, hours: int, time: int) -> int:
    """Return the first start from ``time`` on with which each transfer lot comes in time."""
    option, calendars, lists = timetable.options[choice], timetable.calendars, timetable.lists
    source = timetable.bookings[option.operation - 1]
    way = travel_time(timetable.travel, source.machine, option.machine)
    lots = timetable.demands[option.operation].transfer_lots
    group = 1 + (lots - 1) // _MOST_GROUPS
    for done in range(1, lots, group):
        arrival = handed_over(timetable, option.operation, done + group) + way
        work = _work_for(timetable, choice, done)
        time = start_to_end_from(calendars, lists, hours, time, work, False, arrival)
    return time
