"""The level of each crew, tool and material over time.

A profile lists its changes, and knows the level after the last. Chains are booked roughly in order
of time, so all that is looked up or changed lies near the end, and is reached from there.
"""

from simfactory.compiled.calendars import span
from simfactory.compiled.routines import inlined, routine
from simfactory.model.shop import NEVER
from simfactory.optimizers.general.list_search.layout import Team, Timetable


@routine
def shift(timetable: Timetable, supply: int, time: int, amount: int) -> None:
    """Raise a level from a time on."""
    profile, changes = timetable.profiles[supply], timetable.changes
    profile.final += amount
    row = profile.end
    while row > profile.begin and changes[row - 1, 0] > time:
        row -= 1
    if row > profile.begin and changes[row - 1, 0] == time:
        changes[row - 1, 1] += amount
        if not changes[row - 1, 1]:
            profile.end -= 1
            for moved in range(row - 1, profile.end):
                changes[moved, 0], changes[moved, 1] = changes[moved + 1, 0], changes[moved + 1, 1]
        return
    for moved in range(profile.end, row, -1):
        changes[moved, 0], changes[moved, 1] = changes[moved - 1, 0], changes[moved - 1, 1]
    changes[row, 0], changes[row, 1] = time, amount
    profile.end += 1


@routine
def change(timetable: Timetable, supply: int, time: int, amount: int) -> None:
    """Raise a level, so that it can be undone."""
    totals, log = timetable.totals[-1], timetable.log
    log[totals.logged, 0], log[totals.logged, 1], log[totals.logged, 2] = supply, time, amount
    totals.logged += 1
    shift(timetable, supply, time, amount)


@inlined
def undo_changes(timetable: Timetable, logged: int) -> None:
    totals, log = timetable.totals[-1], timetable.log
    while totals.logged > logged:
        totals.logged -= 1
        shift(timetable, log[totals.logged, 0], log[totals.logged, 1], -log[totals.logged, 2])


@inlined
def claim(timetable: Timetable, team: Team, start: int, end: int, sign: int) -> None:
    """Take a team's crews for a period or, with a sign of -1, give them back."""
    for link in range(team.needs_from, team.needs_to, 2):
        crew, number = timetable.lists[link], sign * timetable.lists[link + 1]
        change(timetable, crew, start, -number)
        change(timetable, crew, end, number)


@routine
def available_from(timetable: Timetable, supply: int, amount: int, start: int, end: int) -> int:
    """Return ``start`` if the amount is there until ``end``, else when its last shortage is over.

    A material is taken for good, so its ``end`` is NEVER. So is the result if it stays short.
    """
    profile, changes = timetable.profiles[supply], timetable.changes
    level, until = profile.final, NEVER
    for row in range(profile.end - 1, profile.begin - 1, -1):
        if level < amount and changes[row, 0] < end:
            return until
        level, until = level - changes[row, 1], changes[row, 0]
        if until <= start:
            return start
    return until if level < amount else start


@inlined
def staffed_span(
    timetable: Timetable, team: Team, time: int, work: int, is_unbroken: bool, limit: int
) -> tuple[int, int]:
    """Return the first start and end that a team can keep, or any that end after ``limit``."""
    lists = timetable.lists
    while time < NEVER:
        start, end = span(timetable.calendars, lists, team.hours, time, work, is_unbroken)
        time, leaves = start, max(end, start + 1)
        for link in range(team.needs_from, team.needs_to, 2):
            time = max(time, available_from(timetable, lists[link], lists[link + 1], start, leaves))
        if time == start or end > limit:
            return start, end
    return NEVER, NEVER + 1
