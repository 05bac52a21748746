"""OR-Library's layout for flow shops and job shops: a row of machine and time pairs per job.

A file is one bare instance, or prose followed by sections that begin with ``instance NAME``.
"""

import re
from functools import partial

from simfactory.formats.benchmarks.number_rows import NumberRows, opens_with
from simfactory.formats.benchmarks.routes import Route, routed_shop
from simfactory.formats.source import Format, Instance, Resemblance, Source

_SECTION = re.compile(r"instance\s+(\S+)", re.IGNORECASE)
_DESCRIPTION = r"(?![\d\s]+$)"


def _section_starts(source: Source) -> list[int]:
    return [row for row, (_, line) in enumerate(source.lines) if _SECTION.fullmatch(line)]


def _resemblance(source: Source, *, flow: bool) -> Resemblance:
    if not (starts := _section_starts(source)):
        return opens_with(source, 2)
    prose = " ".join(line for _, line in source.lines[: starts[0]]).lower()
    says_flow, says_job = (bool(re.search(f"{kind}[ -]?shop", prose)) for kind in ("flow", "job"))
    if says_flow == says_job:
        return Resemblance.POSSIBLE
    return Resemblance.CERTAIN if says_flow == flow else Resemblance.NONE


def _read(source: Source, *, flow: bool) -> list[Instance]:
    if not (starts := _section_starts(source)):
        return [Instance(_instance(NumberRows(source), source.path.stem, flow).build)]
    instances = []
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        lines = [line for line in source.lines[start:end] if not line[1].startswith("+++")]
        rows = NumberRows(source, lines)
        name = rows.words("the instance's name")[1]
        rows.skip(_DESCRIPTION)
        instances.append(_instance(rows, name, flow))
    return instances


def _instance(rows: NumberRows, name: str, flow: bool) -> Instance:
    jobs, machines = rows.sizes(rows.row("the header 'jobs machines'", 2))
    routes = [_route(rows, f"job J{job + 1}", machines, flow) for job in range(jobs)]
    rows.finish(f"job J{jobs}")
    return Instance(partial(routed_shop, name, machines, routes, same_order=flow), name)


def _route(rows: NumberRows, job: str, machines: int, flow: bool) -> Route:
    numbers = rows.row(f"the machine and time pairs of {job}", 2 * machines)
    what = f"a machine number of {job}"
    visited = [rows.whole(number, what, 0, machines - 1) for number in numbers[::2]]
    if flow and visited != list(range(machines)):
        step = next(step for step, machine in enumerate(visited) if machine != step)
        raise rows.error(
            f"{job} visits machine {visited[step]} where a flow shop visits machine {step};"
            " a job shop needs --format jsplib"
        )
    return list(zip(visited, numbers[1::2], strict=True))


ORLIB_FLOW = Format(partial(_resemblance, flow=True), partial(_read, flow=True))
JSPLIB = Format(partial(_resemblance, flow=False), partial(_read, flow=False))
