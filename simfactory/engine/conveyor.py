"""A paced line: a conveyor moves every unit on to the next station at the same instant.

Within a cycle the stations do not affect each other, so they are run one after another, and the
clock is put back for each. Starts at one instant are therefore listed in another order than in the
plant.
"""

from simfactory.compiled.routines import routine
from simfactory.engine.durations import work_time
from simfactory.engine.events import peek, pop
from simfactory.engine.layout import WORKING, Run
from simfactory.engine.workstation import begin, carry_on, up_at
from simfactory.model.shop import NOTHING


@routine
def _serve(run: Run, operation: int, machine: int) -> None:
    activity, counters = run.activities[operation], run.counters
    activity.option, activity.machine = run.steps[operation].options_from, machine
    activity.arrival = activity.loaded = counters.now
    activity.start = counters.now = up_at(run, machine, counters.now)
    run.order[counters.started], activity.turn = operation, counters.started
    counters.started += 1
    begin(run, machine, WORKING, work_time(run, activity.option), NOTHING)
    while counters.events and not counters.overflow:
        counters.now = peek(run)
        pop(run)
        carry_on(run, machine)
    activity.finish = activity.departure = activity.cleared = counters.now


@routine
def run_paced(run: Run) -> None:
    """Run a shop whose jobs all pass its machines in order, as a plan has them."""
    counters, stations, units = run.counters, run.stations, len(run.jobs)
    for cycle in range(units + len(stations) - 1):
        began, moves_at = counters.now, counters.now + run.facts.beat
        busy = range(max(0, cycle - units + 1), min(cycle + 1, len(stations)))
        for machine in busy:
            station, counters.now = stations[machine], began
            while station.next_in_lane != NOTHING:
                if run.steps[station.next_in_lane].job != cycle - machine:
                    break
                station.latest = station.next_in_lane
                station.next_in_lane = run.decisions[station.latest].next_in_lane
                _serve(run, station.latest, machine)
            # A station that overruns the beat holds up the whole line.
            moves_at = max(moves_at, counters.now)
        for machine in busy:
            last = run.activities[stations[machine].latest]
            last.departure = last.cleared = moves_at
        counters.now = moves_at
