"""Finds the team for an operation, and lets machines contend for what they share."""

from simfactory.compiled.routines import routine
from simfactory.engine.layout import Run
from simfactory.engine.rules import rank
from simfactory.engine.stock import can_serve, is_in_turn
from simfactory.engine.workstation import resumes_at
from simfactory.model.shop import NEVER, NOTHING


@routine
def contend(run: Run, machine: int) -> None:
    """Join those who are served by rank once the instant has settled."""
    station, counters = run.stations[machine], run.counters
    can_wait = run.steps[station.operation].pin == NOTHING
    is_running = run.decisions[station.operation].is_running
    standing = 0 if station.is_interrupted else 1 + can_wait - is_running
    station.claim = 2 * standing + (station.setup_due > 0)
    station.claim_priority, station.claim_key, station.claim_tie = rank(run, station.option, True)
    if not station.is_contender:
        station.is_contender, run.contenders[counters.contenders] = True, machine
        counters.contenders += 1


@routine
def soonest_team(run: Run, option: int, unbroken: int) -> int:
    """Return the first of an option's teams whose hours let it begin soonest."""
    best, least = NOTHING, NEVER
    for team in range(run.ways[option].teams_from, run.ways[option].teams_to):
        begins = resumes_at(run, run.options[option].machine, run.teams[team].hours, unbroken)
        if begins < least:
            best, least = team, begins
    return best


@routine
def staff(run: Run, machine: int, unbroken: int) -> int:
    """Return the team that can begin soonest, of those for which all else is there, or NOTHING."""
    operation, way = run.stations[machine].operation, run.ways[run.stations[machine].option]
    planned = run.decisions[operation].staffing
    is_free = planned == NOTHING or run.tasks[operation].row != operation
    best, least, is_any_busy = NOTHING, NEVER, False
    for row in range(way.teams_from, way.teams_to * is_in_turn(run, operation)):
        team = run.teams[row]
        if least == run.counters.now or not (is_free or team.staffing in (planned, NOTHING)):
            continue
        if not can_serve(run, team.crews_from, team.crews_to, False, operation):
            is_any_busy = True
            continue
        begins = resumes_at(run, machine, team.hours, unbroken)
        if begins < least:
            best, least = row, begins
    if best == NOTHING or (is_any_busy and least > run.counters.now):
        contend(run, machine)
    return best
