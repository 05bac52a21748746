import subprocess
import sys
from html import escape

import pytest

import simfactory as sf
from simfactory.model.time import UNIT_SECONDS
from simfactory.report import subject
from tests.random_shops import random_orders, random_scenario
from tests.report import samples
from tests.report.samples import report_of
from tests.shorthand import NO_STORES, job, machines


def rescheduled():
    plan = samples.blocking()
    return sf.reschedule(
        plan.scenario, plan.schedule, now=1, down={"B": 7}, iterations=1, workers=1
    )


def robust():
    scenario = samples.risky().scenario
    options = {"algorithm": "edd", "evaluator": "simulation", "workers": 1, "time_limit": 0.2}
    return sf.solve(scenario, robust=True, quantile=0.9, replications=20, **options)


def unreliable_line():
    station = sf.Station("S1", failures=sf.Failures(uptime=9, repair=9))
    line = sf.AssemblyLine([station], [sf.Task("weld", 4)], cycle_time=5)
    return sf.simulate(line, sf.Assignment({"weld": "S1"}), units=20)


def late_for_sure():
    return sf.solve(sf.Scenario(["A"], [job("J1", "A:5", deadline=3)]), algorithm="edd")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (samples.blocking, ["The schedule runs, but 1 of 2 orders is late"]),
        (samples.deadlock, ["The plant deadlocks", "J1 (b) waits for B", "<b>2</b> of 4"]),
        (samples.hostile_shop, ["The schedule cannot be kept", "Machine busy"]),
        (samples.risky, ["1 of 2 orders", "Orders at risk", "Spread of completion"]),
        (samples.hostile_line, ["Station loads", "Precedence graph", "By station"]),
        (samples.impossible, ["No feasible assignment exists", "weld"]),
        (unreliable_line, ["misses the required cycle time of 5", "Station states"]),
        (late_for_sure, ["No feasible schedule"]),
        (rescheduled, ["The new schedule runs, but", "What moves"]),
        (robust, ["Makespan, 90% quantile", "With the same draws"]),
    ],
)
def test_each_kind_of_result_has_its_report(make, words, tmp_path):
    markup, data = report_of(make(), tmp_path)
    assert [each for each in words if each not in markup] == []
    assert markup.count('<div class="chart">') == len(data["charts"])


def test_the_bars_of_random_shops_add_up_to_the_machines_times(tmp_path):
    for seed in range(25):
        scenario = random_scenario(seed)
        result = sf.validate(scenario, random_orders(scenario, seed))
        drawn = report_of(result, tmp_path)[1]["schedule"]["views"]["machine"]["data"]
        busy = result.machines[["working", "setup", "blocked", "down", "off_shift"]]
        total = sum(sum(trace["x"]) for trace in drawn if trace["type"] == "bar")
        scale = 1000 * UNIT_SECONDS[scenario.time_unit] if scenario.start else 1
        assert total == pytest.approx(scale * busy.sum().sum()), seed


def test_a_long_run_lists_its_deadlock(tmp_path):
    routes = {"J": "A:2 B:3", "K": "B:4 A:3"}
    jobs = [job(name, route, copies=50, interarrival=10) for name, route in routes.items()]
    result = sf.simulate(sf.Scenario(machines("AB", **NO_STORES), jobs), rule="fifo", until=400)
    assert escape(result.to_dict()["violations"][0]["message"]) in report_of(result, tmp_path)[0]


def test_playback_knows_where_stuck_parts_need_to_go(tmp_path):
    run = report_of(samples.deadlock(), tmp_path)[1]["schedule"]["playback"]
    assert run["endsInDeadlock"]
    assert (run["visits"]["machine"], run["visits"]["nextMachine"]) == ([0, 1], [1, 0])


def test_a_very_large_run_is_cut_short_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(subject, "OPERATIONS_DRAWN", 100)
    result = samples.large(100)
    markup, data = report_of(result, tmp_path)
    assert "Only the first 100 of 500 operations are drawn" in markup
    assert (
        90 < sum(len(trace["x"]) for trace in data["schedule"]["views"]["machine"]["data"]) <= 100
    )
    assert data["schedule"]["playback"]["end"] == sorted(result.trace.start)[100]


@pytest.mark.parametrize("make", [samples.hostile_shop, samples.hostile_line])
def test_notebook_display_keeps_text_as_text(make):
    result = make()
    for item in (result, result.scenario, result.schedule):
        shown = item._repr_html_()
        assert escape(samples.HOSTILE[3]) in shown
        assert [text for text in samples.HOSTILE if text in shown] == []


def test_notebook_display_of_a_large_scenario_is_short():
    result = samples.large(40)
    assert "and 25 more" in result.scenario._repr_html_()
    assert "and 185 more" in result.schedule._repr_html_()


def test_saving_imports_neither_plotly_nor_pandas(tmp_path):
    script = (
        "import sys, simfactory as sf;"
        "sf.simulate(sys.argv[1], rule='edd').save(sys.argv[2]);"
        "print(sorted({'plotly', 'pandas'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, samples.GEARBOX, tmp_path]
    assert subprocess.check_output(command, text=True).strip() == "[]"
