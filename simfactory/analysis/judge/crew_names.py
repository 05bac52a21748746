"""Reads and writes who a schedule says does an operation."""

from collections.abc import Iterator, Mapping

from simfactory.analysis.judge.violation import Finding, listing
from simfactory.model.errors import InputError, Problem, suggestion
from simfactory.model.plan import Plan
from simfactory.model.schedule import Schedule
from simfactory.model.shop import NOTHING, Shop

Team = Mapping[str, int]


def teams_of(shop: Shop, plan: Plan) -> dict[int, Team]:
    """Return who does each operation that asks for a skill, where the plan says."""
    steps, teams = shop.operations, dict[int, Team]()
    first_of = plan.leaders()
    for k in (k for k in plan.order if steps[k].by_skill):
        staffing = plan.staffing.get(first_of.get(k, k), NOTHING)
        if staffing != NOTHING or not steps[k].staffings:
            teams[k] = _named(shop, k, staffing)
    return teams


def _named(shop: Shop, operation: int, staffing: int) -> dict[str, int]:
    step = shop.operations[operation]
    team = step.team(staffing if step.staffings else NOTHING)
    return {shop.crews[crew].id: need for crew, need in team if need}


def read_teams(
    shop: Shop, schedule: Schedule, rows: Mapping[int, int], plan: Plan
) -> tuple[dict[int, int], list[Finding]]:
    """Return `Plan.staffing` as far as the schedule states it, and the teams that will not do."""
    staffing, findings = dict[int, int](), list[Finding]()
    if not schedule.crews:
        return staffing, findings
    if problems := list(_unknown_crews(shop, schedule)):
        raise InputError(*problems)
    first_of = plan.leaders()
    tools = {(shop.operations[hold.last].job, shop.crews[hold.crew].id) for hold in shop.holds}
    known: dict[object, int | None] = {}
    for operation, row in rows.items():
        if not (stated := schedule.crews.get(schedule.entries[row][:2])):
            continue
        step, machine = shop.operations[operation], plan.machine[operation]
        job = shop.jobs[step.job]
        needs = job.listed.operations[operation - job.operations.start].crews
        # A row need not repeat the crews that the routing names, and may list the job's tools.
        team = {crew.id: needs[crew.id] for crew in shop.crews if crew.id in needs}
        team |= {name: count for name, count in stated.items() if count}
        spare = frozenset(name for name in team if (step.job, name) in tools)
        if (key := (step.crews, step.staffings, frozenset(team.items()), spare)) not in known:
            known[key] = _match(shop, operation, team, spare)
        choice, first, fault = known[key], first_of.get(operation, operation), ""
        if choice is None:
            fault = _why_not(shop, needs, stated)
        elif choice != NOTHING and choice not in shop.staffings_on(operation, machine):
            fault = f"their working hours and those of {shop.machines[machine].id} never allow it"
        elif choice != NOTHING and staffing.setdefault(first, choice) != choice:
            fault = f"its batch is given to {_say(_named(shop, first, staffing[first]))}"
        if fault:
            message = f"{shop.label(operation)} is given to {_say(stated)}, but {fault}."
            start = plan.start[operation] if plan.start else None
            findings.append(Finding("crew", operation, machine, start, None, message))
    # Lots of different families make no batch, and their teams are not the same.
    choices = {k: len(shop.operations[k].staffings) for k in first_of.keys() | staffing.keys()}
    staffing |= {k: staffing[first] for k, first in first_of.items() if first in staffing}
    return {k: choice for k, choice in staffing.items() if choice < choices[k]}, findings


def _match(shop: Shop, operation: int, team: Team, spare: frozenset[str]) -> int | None:
    """Return the staffing that is this team, NOTHING if there is no choice, or else None."""
    for staffing in range(len(shop.operations[operation].staffings)) or [NOTHING]:
        own = _named(shop, operation, staffing)
        if own == {name: n for name, n in team.items() if name in own or name not in spare}:
            return staffing
    return None


def _why_not(shop: Shop, needs: Team, stated: Team) -> str:
    crews = {crew.id: crew for crew in shop.scenario.crews}
    wanted = listing([f"{count} of {name}" for name, count in needs.items()]) or "no crew"
    for name, count in stated.items():
        if needs and name not in needs and not needs.keys() & set(crews[name].skills):
            skills = [skill for skill in needs if skill not in crews]
            lack = f", and {name} lacks the skill{'s' * (len(skills) > 1)}" if skills else ""
            return f"it needs {wanted}{lack}"
        if count > crews[name].size:
            return f"{name} has only {crews[name].size}"
    return f"it needs {wanted}"


def _say(team: Team) -> str:
    return listing([name if count == 1 else f"{count} of {name}" for name, count in team.items()])


def _unknown_crews(shop: Shop, schedule: Schedule) -> Iterator[Problem]:
    crews = [crew.id for crew in shop.crews]
    for row, (job, operation, *_) in enumerate(schedule.entries):
        for name in (x for x in schedule.crews.get((job, operation), ()) if x not in crews):
            able = [crew.id for crew in shop.scenario.crews if name in crew.skills]
            hint = suggestion(name, crews) if crews else "the scenario has no crews"
            hint = f"it is a skill, so name one of {', '.join(able)}" if able else hint
            owner = f"job {job!r}, operation {operation!r}"
            yield schedule.problem(row, f"{owner}: unknown crew {name!r}; {hint}")
