"""The verdict and the headline figures."""

from collections.abc import Iterator
from typing import NamedTuple

from simfactory.model.assembly import AssemblyLine
from simfactory.model.distribution import planned
from simfactory.model.expansion import routed_jobs
from simfactory.report.answers import SAFE_CHANCE
from simfactory.report.readings import warnings
from simfactory.report.subject import Subject
from simfactory.report.wording import count, long_waits, number, percent, simulated, title

_TILES_SHOWN = 5
_SHOP_METRICS = (
    "makespan",
    "tardy_jobs",
    "yield",
    "max_lateness",
    "total_setup",
    "total_completion",
)
_LINE_METRICS = ("cycle_time", "stations", "efficiency", "smoothness", "flow_time")
_COMMANDS = {
    "solve": "Planned",
    "validate": "Validated",
    "simulate": "Simulated",
    "reschedule": "Rescheduled",
}
_NOTES = {
    "kept": "Operations done or running, which stay as they are: {}.",
    "without_replanning": "Letting the old schedule slip would give {}.",
    "planned": "With planned durations the objective is {}.",
    "deterministic_plan": "With the same draws, the best plan for those durations gives {}.",
}


class Verdict(NamedTuple):
    tone: str
    headline: str
    details: list[str]


class Tile(NamedTuple):
    title: str
    value: str
    unit: str = ""
    remark: str = ""


def verdict(subject: Subject) -> Verdict:
    summary, answers = subject.summary, subject.answers
    plan = "assignment" if subject.is_line else "schedule"
    details = [f"{summary.message.removesuffix('.')}."] if summary.message else []
    if violations := summary.violations:
        details.append(f"It has {count(len(violations), 'violation')}.")
    if (risk := summary.risk) and risk.unfinished:
        runs = count(risk.replications, "replication")
        details.append(f"{risk.unfinished:,} of {runs} did not finish; the means leave them out.")
    if doubts := warnings(subject.reading):
        details.append(f"Reading the files gave {count(len(doubts), 'warning')}.")
    if summary.status == "unknown":
        return Verdict("bad", f"No feasible {plan} was found", details)
    if summary.status == "infeasible":
        if any(each.kind == "deadlock" for each in violations):
            return Verdict("bad", "The plant deadlocks", details)
        if any(each.kind == "unreleased" for each in violations):
            return Verdict("bad", "Jobs are held and never released", details)
        if not violations and summary.command == "solve":
            return Verdict("bad", f"No feasible {plan} exists", details)
        details += (f"As the plant runs it, {words}." for words in answers.concerns)
        details += filter(None, [answers.metrics_note])
        return Verdict("bad", f"The {plan} cannot be kept", details)
    details = [*_remarks(subject), *details]
    which, state = f"new {plan}" if summary.command == "reschedule" else plan, "is feasible"
    if summary.status == "optimal":
        names = ", then ".join(title(each.name) for each in (summary.objective, *summary.later))
        which, state = plan, "is optimal"
        details.insert(0, f"No {plan} does better on {names.lower()}.")
    if concerns := " and ".join(answers.concerns):
        state = state.replace("is feasible", "runs")
        return Verdict("warn", f"The {which} {state}, but {concerns}", details)
    return Verdict("good", f"The {which} {state}", details)


def _remarks(subject: Subject) -> Iterator[str]:
    summary, answers = subject.summary, subject.answers
    is_simulated = summary.risk or summary.chances
    if answers.promised and not summary.risk and not answers.overdue:
        yield f"{'On paper it' if is_simulated else 'It'} meets every due date."
    if answers.at_risk:
        yield f"At risk means less than a {SAFE_CHANCE:.0%} chance of being on time."
    elif answers.promised and is_simulated:
        yield f"Every order has at least a {SAFE_CHANCE:.0%} chance of being on time."
    if words := simulated(summary, subject.timeline.measure):
        yield words
    if words := long_waits(summary, subject.tables.get("waits", {})):
        yield words
    if isinstance(line := subject.scenario, AssemblyLine) and line.cycle_time:
        required = float(planned(line.cycle_time))
        if (summary.metrics["cycle_time"] or 0) > required:
            yield f"As simulated, it misses the required cycle time of {number(required)}."
    if summary.risk and summary.risk.bottleneck:
        yield f"The bottleneck is {summary.risk.bottleneck}."
    if summary.command == "reschedule" or "repaired" in summary.statistics:
        yield f"It moves {count(len(subject.tables['moved']['job']), 'operation')}."
    for name, note in _NOTES.items():
        if isinstance(value := summary.statistics.get(name), int | float):
            metric = name if name == "kept" else summary.objective.name
            yield note.format(subject.timeline.measure(metric, value))


def tiles(subject: Subject) -> list[Tile]:
    summary = subject.summary
    levels = {name: value for name, value, _ in (summary.objective, *summary.later)}
    values = subject.answers.metrics | {name: v for name, v in levels.items() if v is not None}
    names = dict.fromkeys([*levels, *(_LINE_METRICS if subject.is_line else _SHOP_METRICS)])
    shown = [_tile(subject, name, values[name]) for name in names if values.get(name) is not None]
    trace = subject.trace
    if trace and not trace.is_finished and not summary.risk:
        due = len(trace.machine) - int(trace.is_void.sum())
        shown.append(Tile("Operations done", f"{len(trace.order):,}", f"of {due:,}"))
    if summary.violations:
        effects = sum(len(each.knock_on) for each in summary.violations)
        remark = f"with {count(effects, 'knock-on effect')}" if effects else ""
        shown.insert(0, Tile("Violations", f"{len(summary.violations):,}", "", remark))
    return shown[:_TILES_SHOWN]


def _tile(subject: Subject, name: str, value: float | None) -> Tile:
    summary, remarks, heading = subject.summary, [], title(name)
    measure = subject.timeline.measure
    bounds = {each.name: each.bound for each in (summary.objective, *summary.later)}
    is_objective, bound = name in bounds, bounds.get(name)
    quantile = summary.statistics.get("quantile") if is_objective else None
    if isinstance(quantile, float):
        heading += f", {percent(quantile)} quantile"
    elif summary.risk and name in summary.risk.estimates:
        heading += ", mean"
        if (interval := summary.risk.estimates[name].interval) and interval.low < interval.high:
            remarks.append("95%: " + " to ".join(measure(name, end) for end in interval))
    elif name == "makespan" and subject.timeline.start:
        remarks.append(f"ends {subject.timeline.say(value)}")
    if is_objective and summary.later:
        remarks.append(f"priority {list(bounds).index(name) + 1}")
    if is_objective and not summary.risk and (bound is not None or not summary.later):
        remarks.append("the objective" if bound is None else f"lower bound {measure(name, bound)}")
    return Tile(heading, measure(name, value), subject.timeline.unit_of(name), "; ".join(remarks))


def facts(subject: Subject) -> list[str]:
    """Return what was run, and on how much."""
    summary, scenario = subject.summary, subject.scenario
    words = [_COMMANDS[summary.command] + (f" by {summary.algorithm}" if summary.algorithm else "")]
    if isinstance(scenario, AssemblyLine):
        words.append(count(len(scenario.tasks), "task"))
    else:
        operations = sum(job.copies * len(job.operations) for job in routed_jobs(scenario))
        words += [
            count(sum(machine.copies for machine in scenario.machines), "machine"),
            count(sum(job.copies for job in scenario.jobs), "job"),
            count(operations, "operation"),
        ]
    if subject.timeline.start:
        words.append(f"from {subject.timeline.say(0)}")
    if summary.risk:
        words.append(count(summary.risk.replications, "replication"))
    return words if summary.seed is None else [*words, f"seed {summary.seed}"]
