"""Flow lines with identical machines at each stage: a row for each job, or for each stage."""

from collections.abc import Sequence
from functools import partial

from simfactory.formats.benchmarks.number_rows import MAX_MACHINES, NumberRows, opens_with
from simfactory.formats.benchmarks.routes import numbered_jobs
from simfactory.formats.source import Format, Instance, Resemblance, Source
from simfactory.model.scenario import Machine, Operation, Scenario
from simfactory.model.time import Exact


def _resemblance(source: Source) -> Resemblance:
    return opens_with(source, 1, 2)


def _read_job_rows(source: Source) -> list[Instance]:
    rows = NumberRows(source)
    jobs, stage_sizes = _header(rows)
    times = []
    for job in range(jobs):
        times.append(rows.row(f"the times of job J{job + 1}", len(stage_sizes)))
        _require_work(rows, job, times[-1])
    rows.finish(f"job J{jobs}")
    return [Instance(partial(_scenario, source.path.stem, stage_sizes, times))]


def _read_stage_rows(source: Source) -> list[Instance]:
    rows = NumberRows(source)
    jobs, stage_sizes = _header(rows)
    table = [rows.row(f"the times of stage S{row + 1}", jobs) for row in range(len(stage_sizes))]
    rows.finish(f"stage S{len(stage_sizes)}")
    times = list(zip(*table, strict=True))
    for job in range(jobs):
        _require_work(rows, job, times[job])
    return [Instance(partial(_scenario, source.path.stem, stage_sizes, times))]


def _header(rows: NumberRows) -> tuple[int, list[int]]:
    header = rows.row("the header 'jobs stages'", 1, 2)
    if len(header) == 1:
        rows.sizes([*header, 1])
        header += rows.row("the number of stages", 1)
    jobs, stages = rows.sizes(header, "stages")
    stage_sizes = [
        rows.whole(size, f"the number of machines at stage S{stage}", 1, MAX_MACHINES)
        for stage, size in enumerate(rows.row("the number of machines at each stage", stages), 1)
    ]
    rows.whole(sum(stage_sizes), "the number of machines in all", 1, MAX_MACHINES)
    return jobs, stage_sizes


def _require_work(rows: NumberRows, job: int, times: Sequence[Exact]) -> None:
    if not any(times):
        raise rows.error(f"job J{job + 1} skips every stage; expected a time above 0")


def _scenario(name: str, stage_sizes: list[int], times: Sequence[Sequence[Exact]]) -> Scenario:
    machines = [
        Machine(f"S{stage}M{number}", group=f"S{stage}")
        for stage, size in enumerate(stage_sizes, 1)
        for number in range(1, size + 1)
    ]
    jobs = numbered_jobs(
        [Operation(f"O{stage}", {f"S{stage}": time}) for stage, time in enumerate(row, 1) if time]
        for row in times
    )
    return Scenario(machines, jobs, name=name)


HYBRID_FLOW = Format(_resemblance, _read_job_rows)
CARLIER_NERON = Format(_resemblance, _read_stage_rows)
