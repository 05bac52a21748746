"""Whatever is done to a file, reading it ends in a result or in InputError."""

import io
import random
import re
import zipfile
from collections import Counter
from pathlib import Path

import pytest

import simfactory as sf
from simfactory.formats.documents.writer import scenario_text
from simfactory.formats.tables.schedules import read_schedule
from simfactory.model.errors import InputError

V1 = Path(__file__).parent / "released" / "v1"
ROUNDS = 300
SCENARIO = """\
version: 1
name: cell
start: 2027-01-04 06:00
time_unit: hours
calendars: [{id: day, shifts: [{days: [mon], start: 06:00, end: 14:00}], holidays: [2027-05-01]}]
crews: [{id: fit, size: 2, calendar: day}]
transport: [{from: A, to: G, time: 1}]
machines:
  - {id: A, input_store: 1, unavailable: [[1, 2027-01-05]], setups: [{from: J, to: K, time: 2}]}
  - {id: B, group: G, setup_crews: {fit: 1}, failures: {uptime: 9, repair: 1, clock: elapsed}}
jobs:
  - &job
    id: J
    due: 5.5
    copies: 2
    routing: concurrent
    synchronized: [[a, b]]
    exclusive: [[a, c]]
    operations:
      - {id: a, machines: {A: {distribution: empirical, values: [1, 2], weights: [1, 3]}}}
      - {id: b, machines: {G: {distribution: normal, mean: 2, sd: 1}}, crews: {fit: 1}}
      - {id: c, machines: {A: 1}, after: [b], interruptible: false}
  - {<<: *job, id: K, after: [J], distinct_machines: false}
"""
BENCHMARKS = {
    "taillard": "number of jobs, etc\n3 2 1 9 9\nprocessing times :\n1 2 3\n4 5 6\n",
    "orlib-flow": "flow shops\ninstance a\n+++\nsmall\n2 2\n0 1 1 2\n0 3 1 4\n",
    "jsplib": "# small\n2 2\n1 1 0 2\n0 3 1 4\n",
    "hybrid-flow": "3\n2\n1 2\n1 2\n3 0\n5 6\n",
    "carlier-neron": "3 2\n1 2\n1 2 3\n4 0 6\n",
    "fjsplib": "2 2 1.5\n1 2 1 4 2 5\n1 1 2 7\n\n0 1\n2 0\n0 3\n4 0\n",
}
SCHEDULE = 'job;operation;machine;start;end\n"J";a;A;1,5;2027-01-04 07:00\nK;b;B;14/01/2027;99\n'
DEBRIS = [
    *("", "0", "1", "-1", "0.5", "1e999", "1e-9", "nan", "²", "٣", "9" * 13, "9" * 5000, "x", "é"),
    *("null", "true", "[]", "{}", "[[1]]", '{"a": [1]}', "[{}]", "[null]", "*job", "0001-01-01"),
    *("\n", "\r", "\t", "\0", '"', ",", ";", ":", "#", "[", "}", "\u2028", "\\ud800", "sep=\n"),
]
TOKEN = re.compile(r'("[^"]*"|\[[^\[\]{}]*\]|\{[^\[\]{}]*\}|[\w.]+)')
SMALL_TOKEN = re.compile(r'("[^"]*"|[\w.]+)')


def damaged(text, rng):
    for _ in range(rng.randint(1, 2)):
        parts = rng.choice([TOKEN, SMALL_TOKEN]).split(text)
        position = rng.randrange(1, len(parts), 2) if len(parts) > 1 else 0
        parts[position] = rng.choice(DEBRIS if rng.random() < 0.7 else parts)
        text = "".join(parts)
    content = bytearray(text.encode())
    if rng.random() < 0.1:
        content[rng.randrange(len(content))] = rng.randrange(256)
    return bytes(content[: rng.randrange(len(content))] if rng.random() < 0.1 else content)


def assert_only_input_errors(text, read, rounds=ROUNDS):
    rng, outcomes = random.Random(1), Counter()
    for _ in range(rounds):
        try:
            read(damaged(text, rng))
            outcomes["read"] += 1
        except InputError as error:
            assert all(problem.place for problem in error.problems)
            outcomes["refused"] += 1
    assert outcomes["read"] and outcomes["refused"]


@pytest.mark.parametrize("detect", [False, True])
@pytest.mark.parametrize("format", BENCHMARKS)
def test_benchmark_readers(load, format, detect):
    option = None if detect else format
    assert_only_input_errors(BENCHMARKS[format], lambda content: load(content, format=option))


@pytest.mark.parametrize("format", ["yaml", "json"])
def test_document_readers(load, format):
    text = SCENARIO if format == "yaml" else scenario_text(load(SCENARIO), "json")
    assert_only_input_errors(text, load)


def test_schedule_reader(load, saved):
    scenario = load(SCENARIO)
    assert_only_input_errors(SCHEDULE, lambda content: read_schedule(saved(content), scenario))


@pytest.mark.parametrize(
    ("format", "text"),
    [
        (None, "job;operation;machine;time (h);due;after\nJ;a;A;1,5;9;\nJ;b;B;1:30;;a\n"),
        (None, 'task,time,station,after\na,"uniform(1, 2)",,\nb,2,,a\n'),
        (
            "event-log",
            "case,activity,resource,start,end\nJ,a,A,2027-01-04 06:00,2027-01-04 07:00\n",
        ),
    ],
)
def test_single_table_readers(load, format, text):
    assert_only_input_errors(text, lambda content: load(content, "in.csv", format=format))


@pytest.mark.parametrize("name", ["shop.yaml", "line.yaml"])
def test_folder_reader(tmp_path, name):
    files = sf.save(sf.load(V1 / name), tmp_path)
    texts = [path.read_text() for path in files]
    if name == "shop.yaml":
        files, texts = [*files, tmp_path / "setups mills.csv"], [*texts, "from,a,b\na,,1\nb,2,\n"]

    def read(content):
        for path, part in zip(files, content.split(b"\f"), strict=False):
            path.unlink(missing_ok=True)
            path.write_bytes(part)
        sf.load(tmp_path)

    assert_only_input_errors("\f".join(texts), read, rounds=200)


@pytest.mark.parametrize("part", ["worksheets/sheet4", "sharedStrings", "workbook", "styles"])
def test_workbook_reader(load, part):
    with zipfile.ZipFile(V1 / "shop.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}

    def read(content):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, each in (parts | {f"xl/{part}.xml": content}).items():
                archive.writestr(name, each)
        load(packed.getvalue())

    assert_only_input_errors(parts[f"xl/{part}.xml"].decode(), read, rounds=40)
