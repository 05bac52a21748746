"""Keeps a rule's choices within the scenario's rules on whole jobs."""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.flow import route_count
from simfactory.engine.layout import Run
from simfactory.engine.stock import lacking
from simfactory.model.shop import NOTHING


@routine
def _may_need(run: Run, job: int, machine: int) -> bool:
    for operation in range(run.jobs[job].steps_from, run.jobs[job].steps_to):
        decision = run.decisions[operation]
        for option in range(decision.options_from, decision.options_to):
            if run.options[option].machine == machine and run.tasks[operation].given == NOTHING:
                return True
    return False


@routine
def first_in_line(run: Run, machine: int) -> int:
    """Under ``same_order``, return the earliest job to enter that may yet need the machine."""
    station = run.stations[machine]
    while station.line < run.counters.entered:
        if _may_need(run, run.entered[station.line], machine):
            return int(run.entered[station.line])
        station.line += 1
    return NOTHING


@routine
def keeps_order(run: Run, option: int) -> bool:
    spec = run.options[option]
    first = first_in_line(run, spec.machine) if run.facts.same_order else NOTHING
    return first == NOTHING or first == run.steps[spec.operation].job


@inlined
def _choices(run: Run, operation: int) -> tuple[int, int]:
    task, decision = run.tasks[operation], run.decisions[operation]
    fixed = task.given if task.tentative == NOTHING else task.tentative
    return (decision.options_from, decision.options_to) if fixed == NOTHING else (fixed, fixed + 1)


@routine
def _seat(run: Run, operation: int) -> bool:
    """Find an operation a machine, moving others on along an augmenting path."""
    stations, reached = run.stations, run.reached
    count, taken, found, machine = 0, 0, NOTHING, NOTHING
    seeker = operation
    while found == NOTHING:
        begin, end = _choices(run, seeker)
        for option in range(begin, end):
            other = run.options[option].machine
            if stations[other].reached_from == NOTHING:
                # The operation that is being seated comes from no machine, and so marks its own.
                stations[other].reached_from = other if machine == NOTHING else machine
                reached[count], count = other, count + 1
                found = other if stations[other].holder == NOTHING else found
        if taken == count:
            break
        machine, taken = reached[taken], taken + 1
        seeker = stations[machine].holder
    machine = found
    while machine != NOTHING:
        source = stations[machine].reached_from
        stations[machine].holder = operation if source == machine else stations[source].holder
        machine = NOTHING if source == machine else source
    for place in range(count):
        stations[reached[place]].reached_from = NOTHING
    return found != NOTHING


@routine
def allows(run: Run, option: int) -> bool:
    """Whether, with this option, the job can keep to ``same_machine`` and ``distinct_machines``."""
    operation, terms = run.options[option].operation, run.terms[run.options[option].operation]
    for link in range(terms.group_from, terms.group_to):
        other = run.tasks[run.links[link]]
        machine = other.shared_machine
        if other.tentative != NOTHING:
            machine = run.options[other.tentative].machine
        if machine != NOTHING and machine != run.options[option].machine:
            return False
    job, task = run.jobs[run.steps[operation].job], run.tasks[operation]
    if not job.distinct_machines:
        return True
    task.tentative, is_seated = option, True
    for other in range(job.steps_from, job.steps_to):
        is_seated = is_seated and _seat(run, other)
    for each in range(
        run.steps[job.steps_from].options_from, run.steps[job.steps_to - 1].options_to
    ):
        run.stations[run.options[each].machine].holder = NOTHING
    task.tentative = NOTHING
    return is_seated


@routine
def _has_rival(run: Run, operation: int) -> bool:
    """Whether an operation that may not overlap this one has its machine, and has not ended."""
    step = run.steps[operation]
    for link in range(step.exclusive_from, step.exclusive_to):
        other = run.links[link]
        if run.tasks[other].given != NOTHING and run.activities[other].finish == NOTHING:
            return True
    return False


@routine
def may_start(run: Run, option: int) -> bool:
    operation = run.options[option].operation
    step = run.steps[operation]
    if not keeps_order(run, option) or _has_rival(run, operation):
        return False
    for link in range(step.synchronized_from, step.synchronized_to):
        member = run.links[link]
        if not route_count(run.parts[run.tasks[member].part]) or _has_rival(run, member):
            return False
    return allows(run, option) and lacking(run, operation) == NOTHING
