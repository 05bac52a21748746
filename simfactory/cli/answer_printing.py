"""Prints what a planner asks first: what is broken, which orders are late, why, and what helps."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby, islice

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from simfactory.analysis.judge.violation import Violation
from simfactory.cli.printing import REST, Amount, Row, Times, printable, table
from simfactory.report import wording
from simfactory.report.answers import ORDER_KEYS, Answers
from simfactory.report.orders import with_label_columns
from simfactory.report.tables import records

_LABEL_LENGTH = 32
_VIOLATIONS_SHOWN = 8
_VIOLATIONS_IN_DETAIL = 50
_KNOCK_ONS_SHOWN = 3
_MACHINES_NAMED = 4
_ORDERS_SHOWN = 5
_ORDERS_EXPLAINED = 3
_WAITS_SHOWN = 5
_REMEDIES_SHOWN = 2


def print_violations(
    out: Console, violations: Sequence[Violation], answers: Answers, *, details: bool
) -> None:
    """Count them by kind and machine, and then list some. Knock-on delays are for the details."""
    groups, most = list(records(answers.violation_groups)), _VIOLATIONS_SHOWN
    kinds = Counter(each.kind for each in violations).most_common()
    counts = [_counted(kind, n, [g for g in groups if g["kind"] == kind]) for kind, n in kinds]
    if len(violations) > most:
        out.print(*map(printable, counts), "", sep="\n")
    elif len(violations) > 1:
        out.print(printable(", ".join(counts)))
    shown = violations[:_VIOLATIONS_IN_DETAIL]
    if not details and len(violations) > most:
        # The first of a long list would all be of one week, and often of one kind.
        firsts = {(each.kind, each.machine): each for each in reversed(violations)}
        leading = {group["kind"]: group for group in reversed(groups)}
        shown = [firsts[kind, leading[kind]["machine"]] for kind, _ in kinds[:most]]
    for violation in shown:
        line = Text.assemble((violation.kind, "red"), ": ", printable(violation.message))
        listed = violation.knock_on[: _KNOCK_ONS_SHOWN * details]
        effects = [printable(each.message) for each in listed]
        if (more := len(violation.knock_on) - len(effects)) and details:
            effects.append(f"{more:,} more operations are affected.")
        elif more:
            line.append(f" That holds up {wording.count(more, 'operation')}.", "dim")
        out.print(line, soft_wrap=True)
        for effect in effects:
            out.print(Padding(Text(f"so {effect}", "dim"), (0, 0, 0, 4), expand=False))
    if more := len(violations) - len(shown):
        out.print(f"... and {more:,} more violations; {REST}")
    if violations:
        out.print()


def _counted(kind: str, total: int, groups: Sequence[Row]) -> str:
    places = [group for group in groups if group["machine"]]
    if len(groups) == 1:
        return f"{total:,} {kind}" + "".join(f" on {group['machine']}" for group in places)
    named = [f"{group['count']:,} on {group['machine']}" for group in places[:_MACHINES_NAMED]]
    rest = total - sum(group["count"] for group in places[:_MACHINES_NAMED])
    return f"{total:,} {kind} ({', '.join(named + [f'{rest:,} elsewhere'] * bool(rest))})"


def print_late_orders(out: Console, answers: Answers, times: Times) -> None:
    if not (late := list(records(answers.late))):
        return

    def cells(order: Row) -> Row:
        chance, end = order.get("on_time_probability"), order["completion"]
        return {
            "due": times.moment(order["due"]),
            "on time": None if chance is None else wording.percent(chance),
            f"{mean}completion": times.moment(end),
            f"{mean}lateness": Amount("never ends")
            if end is None
            else times.length(order["lateness"]),
        }

    mean = "mean " * answers.has_means
    _print_closely(out, job_table(late, cells, [f"{mean}completion"], answers.title, _ORDERS_SHOWN))
    for order in late[:_ORDERS_EXPLAINED]:
        if order["work"] is not None:
            waits = wording.waits(order["waited_for"], times.words, _WAITS_SHOWN) or "none"
            line = f"{order['id']}: work {times.words(order['work'])}; waits: {waits}."
            out.print(printable(line))
    if answers.waits_note:
        out.print(answers.waits_note, style="dim")
    out.print()


def print_remedies(out: Console, answers: Answers, times: Times, *, details: bool) -> None:
    def cells(remedy: Row) -> Row:
        margin = remedy.get("gain_margin")
        within = f" \N{PLUS-MINUS SIGN} {times.words(margin)}" if margin else ""
        return {
            "order": remedy["job"],
            "remedy": remedy["change"],
            "lateness": times.length(remedy["lateness_before"]),
            "becomes": times.length(remedy["lateness_after"]),
            "gain": Amount(times.words(remedy["gain"]) + within),
            "total gain": times.length(remedy["total_gain"]),
        }

    by_order = groupby(answers.helpful, lambda remedy: remedy["job"])
    best = [remedy for _, own in by_order for remedy in islice(own, _REMEDIES_SHOWN)]
    if rows := [*map(cells, records(answers.remedies) if details else best)]:
        _print_closely(out, table(rows, "What would help", spare=["lateness"]))
    if answers.remedies_note:
        out.print(printable(answers.remedies_note), "", style="dim", sep="\n")


def _print_closely(out: Console, grid: Table) -> None:
    grid.show_edge = False
    out.print(grid)


def job_table(
    jobs: Sequence[Row], cells: Callable[[Row], Row], spare: Sequence[str], title: str, most: int
) -> Table:
    """Return the first jobs, each with what its order says and then its ``cells``."""
    shown = jobs[:most]
    figures = [cells(job) for job in shown]
    keys = [key for key in ORDER_KEYS if key in shown[0]]
    orders = with_label_columns({key: [job[key] for job in shown] for key in keys}, figures[0])
    for name in orders.keys() - keys:
        orders[name] = [text and _shortened(text) for text in orders[name]]
    rows: list[Row] = [
        {**order, **own} for order, own in zip(records(orders), figures, strict=True)
    ]
    spare = [*spare, *reversed(list(orders)[1:])]
    return table([*rows, *jobs[most:]], title, most, spare=spare)


def _shortened(label: str) -> str:
    return label if len(label) <= _LABEL_LENGTH else f"{label[: _LABEL_LENGTH - 3]}..."
