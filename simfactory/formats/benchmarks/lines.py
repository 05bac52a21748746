"""Line balancing benchmarks: Scholl's IN2, Otto's ALB, and Chaves's files with workers."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

from simfactory.formats.benchmarks.number_rows import NumberRows, opens_with
from simfactory.formats.source import Format, Instance, Resemblance, Source
from simfactory.formats.text import file_error
from simfactory.model.assembly import MAX_STATIONS, AssemblyLine, Task
from simfactory.model.scenario_fields import MAX_OPERATIONS
from simfactory.model.time import Exact

_END_OF_ARCS = r"-1[\s,]+-1\b"
_ALB_SECTIONS = ("number of tasks", "task times", "precedence relations", "end")
_ALB_EXTRAS = ("cycle time", "number of stations", "order strength")


def _resemblance(source: Source, *, has_workers: bool) -> Resemblance:
    has_columns = len(source.lines) > 1 and len(source.lines[1][1].split()) > 1
    return opens_with(source, 1) if has_columns == has_workers else Resemblance.NONE


def _read_in2(source: Source) -> list[Instance]:
    rows = NumberRows(source)
    times = [rows.row(f"the time of task T{task}", 1)[0] for task in _task_numbers(rows)]
    arcs = []
    # Free text may follow the end mark.
    while not rows.skip(_END_OF_ARCS):
        arcs.append(_arc(rows, len(times), "a pair of tasks 'i,j', or the end mark '-1,-1'"))
    return [Instance(partial(AssemblyLine, (), _tasks(times, arcs), name=source.path.stem))]


def _read_alwabp(source: Source) -> list[Instance]:
    rows = NumberRows(source)
    workers: list[str] = []
    times = []
    for task in _task_numbers(rows):
        words = rows.words(what := f"the times of task T{task}")
        count = rows.whole(len(words), "the number of workers", 1, MAX_STATIONS)
        workers = workers or [f"W{number + 1}" for number in range(count)]
        if count != len(workers):
            raise rows.error(
                f"found {count} of {what}; expected {len(workers)}, one for each worker"
            )
        able = [pair for pair in zip(workers, words, strict=True) if pair[1].lower() != "inf"]
        if not able:
            raise rows.error(f"no worker can do task T{task}; expected a time that is not Inf")
        times.append({worker: rows.number(word, what) for worker, word in able})
    arcs = []
    # Some published files have no end mark.
    while rows.remaining and not rows.skip(_END_OF_ARCS):
        arcs.append(_arc(rows, len(times), "a pair of tasks 'i j'"))
    rows.finish("the end mark '-1 -1'")
    tasks = _tasks(times, arcs)
    return [Instance(partial(AssemblyLine, (), tasks, name=source.path.stem, workers=workers))]


def _alb_resemblance(source: Source) -> Resemblance:
    is_alb = NumberRows(source).skip("<number of tasks>")
    return Resemblance.CERTAIN if is_alb else Resemblance.NONE


def _read_alb(source: Source) -> list[Instance]:
    sections = _alb_sections(source)
    numbers = _task_numbers(sections["number of tasks"])
    rows, times = sections["task times"], dict[int, Exact]()
    for _ in numbers:
        number, time = rows.row(f"a task and its time, for each of {len(numbers)} tasks", 2)
        if (task := rows.whole(number, "a task number", 1, len(numbers))) in times:
            raise rows.error(f"task T{task} has a second time; expected one")
        times[task] = time
    rows, arcs = sections["precedence relations"], []
    while rows.remaining:
        arcs.append(_arc(rows, len(numbers), "a pair of tasks 'i,j'"))
    cycle_time, stations = None, 0
    if given := sections.get("cycle time"):
        cycle_time = given.row("the cycle time", 1)[0]
    if given := sections.get("number of stations"):
        what = "the number of stations"
        stations = given.whole(given.row(what, 1)[0], what, 1, MAX_STATIONS)
    for name, section in sections.items():
        if name != "order strength":
            section.finish(f"the section <{name}>")
    tasks = _tasks([times[task] for task in numbers], arcs)
    build = partial(AssemblyLine, name=source.path.stem, cycle_time=cycle_time)
    return [Instance(partial(build, stations or (), tasks))]


def _alb_sections(source: Source) -> dict[str, NumberRows]:
    known = (*_ALB_SECTIONS, *_ALB_EXTRAS)
    sections: dict[str, list[tuple[int, str]]] = {}
    name = None
    for number, text in source.lines:
        if text.startswith("<") or name is None:
            name = text.strip("<> ").lower()
            if name not in known or name in sections:
                allowed = ", ".join(f"<{other}>" for other in known if other not in sections)
                raise file_error(source.path, f"found {text[:40]!r}; expected {allowed}", number)
        sections.setdefault(name, []).append((number, text))
    if missing := [f"<{name}>" for name in _ALB_SECTIONS if name not in sections]:
        raise file_error(source.path, f"the file lacks {', '.join(missing)}")
    cursors = {name: NumberRows(source, lines) for name, lines in sections.items()}
    for cursor in cursors.values():
        cursor.words("the heading")
    return cursors


def _task_numbers(rows: NumberRows) -> range:
    what = "the number of tasks"
    return range(1, rows.whole(rows.row(what, 1)[0], what, 1, MAX_OPERATIONS) + 1)


def _arc(rows: NumberRows, tasks: int, what: str) -> tuple[int, int]:
    text = " ".join(rows.words(what))
    if len(words := re.split(r" ?, ?| ", text)) != 2:
        raise rows.error(f"found {text[:40]!r}; expected {what}")
    earlier, later = (rows.whole(rows.number(w, what), "a task number", 1, tasks) for w in words)
    return earlier, later


def _tasks(
    times: Sequence[Exact | Mapping[str, Exact]], arcs: Sequence[tuple[int, int]]
) -> list[Task]:
    after: list[list[str]] = [[] for _ in times]
    for earlier, later in dict.fromkeys(arcs):
        after[later - 1].append(f"T{earlier}")
    return [Task(f"T{task + 1}", time, after=after[task]) for task, time in enumerate(times)]


IN2 = Format(partial(_resemblance, has_workers=False), _read_in2)
ALWABP = Format(partial(_resemblance, has_workers=True), _read_alwabp)
ALB = Format(_alb_resemblance, _read_alb)
