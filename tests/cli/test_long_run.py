import json
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from python_calamine import CalamineWorkbook

import simfactory as sf
from tests.experiments.test_long_runs import exponential, line

DATED = line([50, exponential(80)], 60, start=datetime(2027, 1, 4), time_unit="minutes")


def test_it_prints_and_saves(run):
    sf.save(DATED, "line.yaml")
    options = "--until 2027-03-01 --warm-up 7d --trace 2027-02-01 2027-02-02 --out out --xlsx"
    ran = run(f"simulate line.yaml {options}")
    assert ran.status == 0
    assert "Simulated until 2027-03-01 00:00, warm-up 7d" in ran.out
    assert "Warning: b is overloaded" in ran.out
    assert ran.out.index("\n  b ") < ran.out.index("\n  a ")
    assert json.loads(Path("out/result.json").read_text())["overloaded"] == ["b"]
    assert "2027-02-01 00:50" in Path("out/trace.csv").read_text()
    assert "The plant is overloaded" in Path("out/report.html").read_text()
    sheets = CalamineWorkbook.from_path("out/result.xlsx").sheet_names
    assert sheets == ["summary", "streams", "machines", "wip", "trace"]
    assert run("simulate line.yaml --until 100 --out out").status == 0
    assert not Path("out/trace.csv").exists()


def test_json_and_precision(run):
    sf.save(line([exponential(1)], 2), "line.yaml")
    ran = run("simulate line.yaml --until 99 --warm-up auto --precision throughput=5% --json")
    document = json.loads(ran.out)
    assert {"id", "completed", "mean_flow_time", "on_time_share"} <= set(document["streams"][0])
    assert document["notes"][0].startswith("After 10 replications, throughput is known to within")
    assert run("simulate line.yaml --until 99 --precision tight").status == 2


def test_the_notebook_view_and_the_plot():
    result = sf.simulate(replace(DATED, name="<b>"), until="20d", warm_up="5d")
    assert "&lt;b&gt;" in result._repr_html_()
    assert "Machines, busiest first" in result._repr_html_()
    assert result.plot_wip().layout.shapes[0].x1.startswith("2027-01-09")
