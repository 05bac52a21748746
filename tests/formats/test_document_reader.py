import dataclasses
import re
from datetime import date, datetime, time
from fractions import Fraction
from pathlib import Path

import pytest

import simfactory as sf
from simfactory.formats.documents.document import KEY_OF_FIELD
from simfactory.formats.documents.shape import RECORDS_UNDER, ScenarioKeys
from simfactory.model.calendar import Calendar, Shift
from simfactory.model.distribution import Distribution
from simfactory.model.scenario import (
    Crew,
    Failures,
    Job,
    Machine,
    Operation,
    Scenario,
    Setup,
    Transport,
)

SMALLEST = "machines: [A]\njobs: [{id: J, operations: [{id: a, machines: {A: 1}}]}]\n"
REFERENCE = Path(__file__).parents[2] / "docs" / "scenario.md"
RECORDS = {
    None: Scenario,
    "calendars": Calendar,
    "shifts": Shift,
    "crews": Crew,
    "transport": Transport,
    "machines": Machine,
    "setups": Setup,
    "failures": Failures,
    "jobs": Job,
    "operations": Operation,
    "products": sf.Product,
    "batch": sf.Batch,
    "maintenance": sf.Maintenance,
    "materials": sf.Material,
    "receipts": sf.Receipt,
    "holds": sf.Hold,
    "rework": sf.Rework,
}


@pytest.mark.parametrize(("under", "record"), RECORDS.items())
def test_every_field_of_the_model_is_a_documented_key(under, record):
    keys = set((RECORDS_UNDER[under][1] if under else ScenarioKeys).__annotations__)
    fields = {KEY_OF_FIELD.get(f.name, f.name) for f in dataclasses.fields(record) if f.init}
    assert keys - {"version"} == fields
    assert keys <= set(re.findall(r"`(\w+)`", REFERENCE.read_text("utf-8")))


def test_the_reference_example_loads(load):
    example = re.search(r"```yaml\n(.*?)```", REFERENCE.read_text("utf-8"), re.DOTALL)[1]
    assert repr(load(example)) == "<Scenario 'Gearbox cell': 3 machines, 3 jobs, 4 operations>"


@pytest.mark.parametrize("name", ["007", "no", "on", "1e3", "1.10", "06:00", "2027-01-04", "0x1F"])
def test_ids_stay_as_written(load, name):
    scenario = load(re.sub(r"\b[AJa]\b", name, SMALLEST))
    assert scenario == Scenario([name], [Job(name, [Operation(name, {name: 1})])])


def test_json_numbers_keep_their_digits(load):
    scenario = load(
        '{"machines": [7], "jobs": [{"id": 1.10, "no_wait": true, "due": null, "operations":'
        ' [{"id": 1e3, "machines": {"7": 100000000000.000000001}}]}]}'
    )
    length = 10**11 + Fraction(1, 10**9)
    assert scenario == Scenario(
        ["7"], [Job("1.10", [Operation("1e3", {"7": length})], no_wait=True)]
    )


def test_values_are_read_by_their_key(load):
    scenario = load("""
        start: 2027-01-04 06:00
        allow_swap: Yes
        calendars:
          - {id: day, shifts: [{days: mon-tue, start: 06:00, end: 14:30}], holidays: [2027-05-01]}
        machines:
          - id: A
            input_store: 010
            output_store:
            unavailable: [0.1, 2027-01-05]
            failures: {uptime: {distribution: exponential, mean: 1e2}, repair: 2, clock: elapsed}
        jobs: [{id: J, due: 2027-01-04T08:00:30, operations: [{id: a, machines: {A: 1}}]}]
    """)
    failures = Failures(uptime=Distribution("exponential", mean=100), repair=2, clock="elapsed")
    closed = [(Fraction(1, 10), datetime(2027, 1, 5))]
    shift = Shift(["mon", "tue"], time(6), time(14, 30))
    assert scenario == Scenario(
        [Machine("A", input_store=10, unavailable=closed, failures=failures)],
        [Job("J", [Operation("a", {"A": 1})], due=datetime(2027, 1, 4, 8, 0, 30))],
        start=datetime(2027, 1, 4, 6),
        allow_swap=True,
        calendars=[Calendar("day", [shift], holidays=[date(2027, 5, 1)])],
    )


def test_aliases_and_merge_keys(load):
    scenario = load("""
        machines: [A]
        jobs:
          - &first {id: J1, due: 5, operations: &route [{id: a, machines: {A: 1}}]}
          - &second {id: J2, due: 7, weight: 2, operations: *route}
          - {id: J3, <<: [*first, *second]}
    """)
    assert scenario.jobs[2] == Job("J3", scenario.jobs[0].operations, due=5, weight=2)


def test_unknown_keys_and_bad_values_are_reported_together(refusal):
    assert refusal("""\
        machines: [{id: saw}]
        jobs:
          - id: axle
            relase: 5
            operations:
              - id: grind
                machines:
                  sav: 1
                  saw: .nan
    """) == [
        "in.txt, line 4: job 'axle': unknown key 'relase'; did you mean 'release'?",
        "in.txt, line 8: job 'axle', operation 'grind': unknown machine 'sav'; expected one of saw",
        "in.txt, line 9: job 'axle', operation 'grind': the time on 'saw' is '.nan';"
        " expected a number",
    ]


def test_faults_of_shape_name_their_owner(refusal):
    assert refusal("""\
        machines:
          - {id: saw, failures: {uptime: 5}, setups: [7]}
        jobs:
          - operations: cut
    """) == [
        "in.txt, line 2: machine 'saw': item 1 of setups is '7';"
        " expected a mapping of from, to, time",
        "in.txt, line 2: machine 'saw', failures: the key 'repair' is missing",
        "in.txt, line 4: job 1: the key 'id' is missing",
        "in.txt, line 4: job 1: operations is 'cut'; expected a list",
    ]


def test_json_problems_have_lines(refusal):
    assert refusal("""{"machines": ["A,]"],
        "jobs": [
          {"id": "J1", "operations": [{"id": "a", "machines": {"A,]": 1}}]},
          {"id": "J2", "operations": [{"id": "a", "machines": {"A,]": 1}}],
           "weight": -1, "dew": 3}]}
    """) == [
        "in.txt, line 5: job 'J2': unknown key 'dew'; expected one of id, family, no_wait,"
        " routing, exclusive, synchronized, distinct_machines, same_machine, holds, transfer_size,"
        " operations, product, quantity,"
        " release, due, deadline, weight, priority, copies, interarrival, after, at, pins,"
        " labels",
        "in.txt, line 5: job 'J2': weight is -1; expected 0 or more",
    ]


def laughs(first, levels, width):
    rows = (f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * width)}]\n" for n in range(levels))
    return f"a0: &a0 {first}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "a.yaml",
            SMALLEST + "jobs: []\n",
            "line 3: the key 'jobs' is given twice, first on line 2",
        ),
        ("a.json", '{"jobs": [{"id": 1,\n"id": 2}]}', "line 2: the key 'id' is given twice"),
        ("a.yaml", SMALLEST + "version: 2\nnew: 1", "line 3: version is '2'; expected 1; a newer"),
        ("a.yaml", "jobs: [a\nmachines: b", "line 2, column 9: not valid YAML"),
        ("a.yaml", "jobs:\n\t- a", "indent with spaces, not tabs"),
        ("a.json", '{"jobs":\n [1 2]}', "line 2, column 5: not valid JSON"),
        ("a.json", '{"name": "\\ud800"}', "\\ud800 is half a character"),
        ("a.json", "[1]", "expected a mapping with machines and jobs"),
        ("a.yaml", "# nothing\n", "found nothing; expected a mapping"),
        ("a.yaml", "a: b\nname: \x7f", "line 2: YAML forbids the character U+007F"),
        ("a.yaml", SMALLEST + "---\n" + SMALLEST, "line 3: a second document"),
        ("a.yaml", "name: !!python/name:len ''", "found the tag"),
        ("a.yaml", "jobs: &a [*a]", "*a needs a complete &a above it"),
        ("a.yaml", "jobs: {<<: 1}", "can merge only mappings"),
        ("a.yaml", "[a]: 1", "a list or mapping as a key"),
        pytest.param("a.yaml", "[" * 100_000, "nest", id="deep yaml"),
        pytest.param("a.yaml", "[" * 31 + "]" * 31, "nested deeper", id="closed deep yaml"),
        pytest.param("a.json", "[" * 100_000, "nested deeper", id="deep json"),
        pytest.param("a.json", "[" * 31 + "]" * 31, "nested deeper", id="closed deep json"),
        pytest.param("a.yaml", laughs("x", 40, 1), "nested deeper", id="deep aliases"),
        pytest.param("a.yaml", laughs("x", 9, 9), "aliases expand", id="many aliases"),
        pytest.param("a.yaml", laughs("x" * 10**5, 4, 10), "aliases expand", id="long aliases"),
    ],
)
def test_a_bad_document_is_refused(refusal, name, content, message):
    [found] = refusal(content, name)
    assert found.startswith(name)
    assert message in found


def test_no_wait_is_checked_against_the_routing(refusal):
    [found] = refusal(SMALLEST.replace("id: J,", "id: J, routing: concurrent,"), no_wait=True)
    assert found.startswith("in.txt: job 'J': routing is 'concurrent'")


def test_a_flood_of_faults_is_counted_and_the_first_are_shown(refusal):
    count, first, *_ = refusal(f"machines: [A]\njobs: [{'1, ' * 2000}]")
    assert count == "in.txt: the file has 2,000 problems; the first ones follow"
    assert first.startswith("in.txt, line 2: item 1 of jobs is '1'; expected a mapping")


def test_a_fault_of_shape_hides_no_other_and_adds_none(refusal):
    lines = refusal(
        "machines: [{group: G}, {id: B, setups: 3, input_store: -1}]\n"
        "jobs: [7, {id: J, due: soon, operations: [{id: a}, {id: b, machines: {A: -2}}]}]"
    )
    expected = (
        *(
            "the key 'id' is missing",
            "setups is '3'",
            "item 1 of jobs",
            "key 'machines' is missing",
        ),
        *("input_store is -1", "due is 'soon'", "the time on 'A' is -2"),
    )
    assert all(part in line for part, line in zip(expected, lines, strict=True))
