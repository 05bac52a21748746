"""Vallada and Ruiz's unrelated parallel machines, each with a matrix of setups between jobs."""

from functools import partial

from simfactory.formats.benchmarks.number_rows import NumberRows, opens_with
from simfactory.formats.benchmarks.routes import machine_ids, numbered_jobs
from simfactory.formats.source import Format, Instance, Resemblance, Source
from simfactory.model.scenario import Machine, Operation, Scenario, Setup
from simfactory.model.time import Exact


def _resemblance(source: Source) -> Resemblance:
    has_header = opens_with(source, 3) is Resemblance.POSSIBLE
    has_setups = has_header and any(line.upper() == "SSD" for _, line in source.lines)
    return Resemblance.CERTAIN if has_setups else Resemblance.NONE


def _read(source: Source) -> list[Instance]:
    rows = NumberRows(source)
    header = rows.row("the header 'jobs machines 1'", 3)
    jobs, machines = rows.sizes(header)
    if header[2] != 1:
        raise rows.error(f"the number of stages is {header[2]}; expected 1")
    if rows.row("the number of machines again", 1) != [machines]:
        raise rows.error(f"expected the number of machines again, {machines}")
    ids = machine_ids(machines)
    routes = [[Operation("O1", _times(rows, f"job J{job + 1}", ids))] for job in range(jobs)]
    _expect(rows, "SSD")
    families = [f"J{job + 1}" for job in range(jobs)]
    plant = []
    for place, machine in enumerate(ids):
        _expect(rows, f"M{place}")
        plant.append(Machine(machine, setups=_setups(rows, machine, families)))
    rows.finish(f"the setups of machine {ids[-1]}")
    return [Instance(partial(Scenario, plant, numbered_jobs(routes), name=source.path.stem))]


def _expect(rows: NumberRows, label: str) -> None:
    if (found := " ".join(rows.words(f"the label {label}"))).upper() != label:
        raise rows.error(f"found {found[:40]!r}; expected the label {label}")


def _times(rows: NumberRows, job: str, ids: list[str]) -> dict[str, Exact]:
    numbers = rows.row(f"the machine and time pairs of {job}", 2 * len(ids))
    places = [rows.whole(n, f"a machine number of {job}", 0, len(ids) - 1) for n in numbers[::2]]
    if len(set(places)) < len(ids):
        raise rows.error(f"{job} lists a machine twice; expected each machine once")
    return {ids[place]: time for place, time in zip(places, numbers[1::2], strict=True)}


def _setups(rows: NumberRows, machine: str, jobs: list[str]) -> list[Setup]:
    setups = []
    for before in jobs:
        times = rows.row(f"the setups of machine {machine} after job {before}", len(jobs))
        pairs = zip(jobs, times, strict=True)
        setups += [Setup(before, after, time) for after, time in pairs if time and after != before]
    return setups


VALLADA_RUIZ = Format(_resemblance, _read)
