"""Flexible job shops, with a setup matrix for each machine where the file has them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from simfactory.formats.benchmarks.number_rows import NumberRows, opens_with
from simfactory.formats.benchmarks.routes import machine_ids, numbered_jobs
from simfactory.formats.source import Format, Instance, Resemblance, Source
from simfactory.model.scenario import Job, Machine, Operation, Scenario, Setup
from simfactory.model.scenario_fields import MAX_OPERATIONS
from simfactory.model.time import Exact

_HEADER = "the header 'jobs machines [flexibility]'"
# The mean number of machines per operation, which the rows give anyway.
_FLEXIBILITY = re.compile(r"(\d+([.,]\d*)?)?")


def _resemblance(source: Source) -> Resemblance:
    return opens_with(source, 2, 3)


def _read(source: Source) -> list[Instance]:
    rows = NumberRows(source)
    words = rows.words(_HEADER)
    if len(words) < 2 or not _FLEXIBILITY.fullmatch(" ".join(words[2:])):
        raise rows.error(f"found {' '.join(words)[:40]!r}; expected {_HEADER}")
    job_count, machine_count = rows.sizes([rows.number(word, _HEADER) for word in words[:2]])
    ids = machine_ids(machine_count)
    jobs = numbered_jobs(_route(rows, f"job J{job + 1}", ids) for job in range(job_count))
    if rows.remaining < sum(len(job.operations) for job in jobs):
        rows.finish(f"job J{job_count}, or a setup matrix for each machine")
        machines = [Machine(machine) for machine in ids]
    else:
        jobs = [_with_own_families(job) for job in jobs]
        families = [str(step.family) for job in jobs for step in job.operations]
        machines = [Machine(name, setups=list(_setups(rows, name, families))) for name in ids]
        rows.finish(f"the setups of machine {ids[-1]}")
    return [Instance(partial(Scenario, machines, jobs, name=source.path.stem))]


def _route(rows: NumberRows, job: str, machines: list[str]) -> list[Operation]:
    numbers = iter(rows.row(f"the operations of {job}"))
    count = rows.whole(next(numbers), f"the number of operations of {job}", 1, MAX_OPERATIONS)
    route = [
        Operation(f"O{step}", _times(rows, numbers, f"{job}, operation O{step}", machines))
        for step in range(1, count + 1)
    ]
    if surplus := len(list(numbers)):
        raise rows.error(f"{job} ends with operation O{count}, but the line has {surplus} more")
    return route


def _times(
    rows: NumberRows, numbers: Iterator[Exact], owner: str, machines: list[str]
) -> dict[str, Exact]:
    times: dict[str, Exact] = {}
    most = len(machines)
    try:
        for _ in range(rows.whole(next(numbers), f"the number of machines for {owner}", 1, most)):
            number = rows.whole(next(numbers), f"a machine number of {owner}", 1, most)
            time = next(numbers)
            if times.setdefault(machines[number - 1], time) != time:
                raise rows.error(f"{owner} has two different times on machine {number}")
    except StopIteration:
        raise rows.error(f"the line ends before {owner} is complete") from None
    return times


def _with_own_families(job: Job) -> Job:
    steps = [replace(step, family=f"{job.id}.{step.id}") for step in job.operations]
    return replace(job, operations=steps)


def _setups(rows: NumberRows, machine: str, families: list[str]) -> Iterator[Setup]:
    for earlier in families:
        times = rows.row(f"the setups of machine {machine} after {earlier}", len(families))
        for later, time in zip(families, times, strict=True):
            if time:
                yield Setup(earlier, later, time)


FJSPLIB = Format(_resemblance, _read)
