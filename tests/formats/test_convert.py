import json
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

import simfactory as sf
from simfactory.api.inputs import as_schedule
from simfactory.cli.commands import app

V1 = Path(__file__).parent / "released" / "v1"
TABLE = "job,operation,machine,time,due\n=A1,cut,a/b,30,60\nK,cut,a/b,15,\n=A1,bore,jobs,10,"


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output


def sheets(path):
    workbook = CalamineWorkbook.from_path(path)
    return {name: workbook.get_sheet_by_name(name).to_python() for name in workbook.sheet_names}


@pytest.mark.parametrize("name", ["shop.yaml", "line.yaml"])
def test_a_chain_through_all_forms_loses_nothing(tmp_path, name):
    chain = [V1 / name, *(tmp_path / n for n in ("a.xlsx", "b", "c.json", "d.yaml"))]
    for source, target in pairwise(chain):
        run("convert", source, target)
    assert sf.load(chain[-1]) == sf.load(chain[0])


def test_a_schedule_is_converted_for_its_scenario(tmp_path):
    shop = sf.load(V1 / "shop.yaml")
    run("convert", V1 / "shop.yaml", tmp_path / "p.xlsx", "--schedule", V1 / "schedule.csv")
    assert as_schedule(tmp_path / "p.xlsx", shop) == as_schedule(V1 / "schedule.csv", shop)


def test_a_log_gives_a_scenario_and_the_schedule_as_it_ran(saved):
    log = saved("Lot,activity,resource,start,end\nA,a,M,2027-01-04 06:00,2027-01-04 06:45")
    run("convert", log, "s.xlsx", "--format=event-log", "--as-run=r.csv", "--column=case=Lot")
    result = sf.validate("s.xlsx", "r.csv")
    assert (result.feasible, result.metrics["makespan"]) == (True, 45)


def test_a_template_needs_only_its_operations_or_tasks(book):
    run("convert", "--template", "shop.xlsx", "--line-template", "line.xlsx")
    shop, line = sheets("shop.xlsx"), sheets("line.xlsx")
    shop["operations"].append(["J", "cut", "saw", 5])
    line["tasks"].append(["weld", 5])
    assert sf.load(book(shop)).jobs == (sf.Job("J", [sf.Operation("cut", {"saw": 5})]),)
    assert sf.load(book(line)).tasks == (sf.Task("weld", 5),)


def test_the_schema_gives_every_key_a_type(tmp_path):
    run("convert", "--schema", tmp_path / "s.json")
    records = json.loads((tmp_path / "s.json").read_text())["$defs"]
    job = records["JobKeys"]
    assert job["required"] == ["id"] and not job["additionalProperties"]
    assert job["properties"]["routing"]["anyOf"][0]["enum"] == [
        "sequence",
        "any_order",
        "concurrent",
    ]
    assert "{}" not in json.dumps(records)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("convert in.xlsx in.xlsx", "refusing to overwrite"),
        ("convert in.xlsx", "give FILE and TARGET"),
        ("convert --template in.xlsx", "never replaces"),
        ("convert in.xlsx a.json --schema a.json", "same name"),
        ("convert in.xlsx a.json --as-run r.csv", "needs a log"),
        ("convert in.xlsx a.json --column job", "NAME=HEADING"),
        ("simulate in.xlsx --xlsx", "give --out"),
    ],
)
def test_bad_usage_is_refused_and_writes_nothing(book, arguments, message):
    path = book({"a": [row.split(",") for row in TABLE.splitlines()]})
    before = path.read_bytes()
    with pytest.raises(sf.InputError, match=message):
        run(*arguments.split())
    assert list(Path().iterdir()) == [path] and path.read_bytes() == before


def test_a_result_has_a_dispatch_list_for_each_machine(saved):
    plant = saved(TABLE, "in.csv")
    plan = saved("job,operation,machine\nK,cut,a/b\n=A1,cut,a/b\n=A1,bore,jobs", "plan.csv")
    run("validate", plant, plan, "--start=2027-01-04T06:00", "--out=out", "--xlsx")
    found = sheets("out/result.xlsx")
    assert list(found) == [
        "summary",
        "schedule",
        "jobs",
        "machines",
        "capacity",
        "a_b",
        "jobs (2)",
        "reading",
    ]
    at = {minute: datetime(2027, 1, 4, 6 + minute // 60, minute % 60) for minute in (0, 15, 45, 60)}
    assert [[*row[:3], *row[5:]] for row in found["a_b"][3:]] == [
        [1, "K", "cut", at[0], at[15], ""],
        [2, "=A1", "cut", at[15], at[45], at[60]],
    ]
    again = sf.validate(sf.load(plant, start=at[0]), "out/result.xlsx")
    assert (again.feasible, again.metrics["makespan"]) == (True, 55)
    assert sheets(again.to_excel("again.xlsx"))["a_b"] == found["a_b"]
    with pytest.raises(sf.InputError, match="refusing to overwrite"):
        again.to_excel("out/result.xlsx")


def test_a_lines_result_lists_each_stations_tasks(saved):
    line = saved("task,time\na,4\nb,2", "in.csv")
    plan = saved("task,station\nb,S1\na,S2", "plan.csv")
    run("validate", line, plan, "--stations=2", "--out=out", "--xlsx")
    assert sheets("out/result.xlsx")["S2"][3:] == [[1, "a"]]
    assert sf.validate(sf.load(line, stations=2), "out/result.xlsx").metrics["cycle_time"] == 4
    run("validate", line, plan, "--stations=2", "--out=out")
    assert not Path("out/result.xlsx").exists()
