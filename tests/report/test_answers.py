"""The late orders, their remedies and the verdict, in the data, the workbook and the notebook."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

import simfactory as sf
from simfactory.experiments.remedies import trying
from simfactory.report import answers
from tests.random_shops import random_factory, random_orders, with_randomness
from tests.shorthand import job, machines, rows

SCENARIOS = Path(__file__).parents[2] / "scenarios"
QUEUE = sf.Scenario(machines("A"), [job("J1", "A:5", due=5), job("J2", "A:3", due=4)])


@pytest.fixture(scope="module")
def week():
    return sf.validate(SCENARIOS / "erp_week.xlsx", SCENARIOS / "erp_week_schedule.csv")


def gains(result):
    keys = ("job", "remedy", "resource", "lateness_before", "lateness_after", "total_gain")
    return [tuple(row[key] for key in keys) for row in result.to_dict()["remedies"]]


def one(name, machine, time, due, **options):
    return sf.Job(name, [sf.Operation("a", {machine: time}, **options)], due=due)


def test_late_orders_come_first_and_then_those_that_never_end(week):
    late = week.late
    assert list(late["id"]) == ["WO-4103", "WO-4113"]
    assert list(late.iloc[0][["quantity", "Customer", "lateness"]]) == [50, "Dairy plant", 1185]


def test_a_missing_operation_leaves_the_figures_of_the_other_orders(week):
    document = week.to_dict()
    assert document["metrics"]["makespan"] is None
    assert document["partial_metrics"]["max_lateness"] == 1185
    assert document["partial_metrics"]["tardy_jobs"] == 1
    assert "leave out 1 order" in week._repr_html_()


def test_the_workbook_and_the_notebook_lead_with_the_answers(week, tmp_path):
    book = CalamineWorkbook.from_path(week.to_excel(tmp_path / "week.xlsx"))
    assert book.sheet_names[:5] == ["summary", "late", "remedies", "violation_groups", "waited_for"]
    verdict, order = book.get_sheet_by_name("summary").to_python()[1:3]
    assert verdict[1].startswith("The schedule cannot be kept.")
    assert order[0] == "order WO-4103"
    assert "Dairy plant, due 2027-03-02 14:00, 19h 45m late; waits: LATHE-2 closed 16h" in order[1]
    assert book.get_sheet_by_name("waited_for").to_python()[1] == [
        "WO-4103",
        "closed",
        "LATHE-2",
        960,
    ]
    shown = week._repr_html_()
    assert shown.index("Dairy plant") < shown.index("What would help") < shown.index("too early")


def test_a_remedy_that_needs_another_sequence_says_so(week):
    best = week.remedies.iloc[0]
    assert (best["change"], best["gain"]) == (
        "2 h overtime for LATHE-2, 2 shifts, resequenced",
        1200,
    )


def test_a_result_with_nothing_to_report_still_has_the_columns():
    result = sf.simulate(sf.Scenario(["A"], [job("J", "A:1", due=1)]))
    assert [*result.late["id"], *result.remedies["gain"], *result.violation_groups["count"]] == []


def test_a_deadline_stands_in_for_a_due_date():
    result = sf.validate(sf.Scenario(["A"], [job("J", "A:5", deadline=3)]), rows("J,a,A,0"))
    assert list(result.late.iloc[0][["due", "lateness"]]) == [3, 2]


def test_violations_are_counted_by_kind_and_machine():
    scenario = sf.Scenario(machines("AB"), [job(f"J{k}", f"{m}:4") for k, m in enumerate("BBAAA")])
    result = sf.validate(scenario, rows("J0,a,B,0 J1,a,B,1 J2,a,A,0 J3,a,A,2 J4,a,A,5"))
    groups = result.violation_groups[["kind", "machine", "count", "first", "last"]]
    assert groups.values.tolist() == [
        ["machine_busy", "A", 2, 2, 5],
        ["machine_busy", "B", 1, 1, 1],
    ]


def test_there_is_no_tick_above_orders_at_risk_and_no_late_jobs_without_due_dates():
    result = sf.simulate(QUEUE, rule="fifo", replications=3, workers=1)
    assert result.status == "feasible"
    assert "runs, but 1 of 2 orders is at risk" in result._repr_html_()
    assert "\N{CHECK MARK}" not in result._repr_html_()
    undated = sf.simulate(sf.Scenario(["A"], [job("J", "A:1")]))._repr_html_()
    assert "\N{CHECK MARK}" in undated and "Late jobs" not in undated


def test_one_more_machine_takes_the_queue():
    expected = [("J2", "machine", "A", 4, -1, 4)]
    assert gains(sf.validate(QUEUE, rows("J1,a,A,0 J2,a,A,5"))) == expected
    assert gains(sf.simulate(QUEUE, rule="fifo")) == expected


def test_what_re_timing_gains_is_not_put_down_to_a_remedy():
    found = gains(sf.validate(QUEUE, rows("J1,a,A,10 J2,a,A,15")))
    assert ("J2", "retime", None, 14, 4, 20) in found
    assert ("J2", "machine", "A", 4, -1, 4) in found
    assert [each for each in found if each[0] == "J1"] == [("J1", "retime", None, 10, 0, 20)]


def test_overtime_saves_a_night_and_keeps_the_crew():
    days = sf.Calendar("days", [sf.Shift("mon-sun", "08:00", "16:00")])
    scenario = sf.Scenario(
        machines("A", calendar="days"),
        [one("J", "A", 9, 10, crews={"C": 1})],
        crews=[sf.Crew("C", calendar="days")],
        calendars=[days],
        time_unit="hours",
        start=datetime(2027, 3, 1, 8),
    )
    result = sf.validate(scenario, rows("J,a,A,0"))
    assert gains(result) == [("J", "overtime", "A", 15, -1, 15)]
    assert list(result.remedies["change"]) == ["2 h overtime for A and its crews, 1 shift"]


def test_one_more_of_a_crew():
    jobs = [one("J1", "A", 4, 4, crews={"C": 1}), one("J2", "B", 2, 3, crews={"C": 1})]
    result = sf.simulate(sf.Scenario(machines("AB"), jobs, crews=[sf.Crew("C")]))
    assert gains(result) == [("J2", "crew", "C", 3, -1, 3)]


def test_an_earlier_delivery_helps_through_the_order_before():
    jobs = [one("J1", "A", 2, None, consumes={"steel": 1}), job("J2", "B:1", after=["J1"], due=5)]
    steel = sf.Material("steel", receipts=[sf.Receipt(7, 1), sf.Receipt(20, 1)])
    result = sf.simulate(sf.Scenario(machines("AB"), jobs, materials=[steel]))
    assert gains(result) == [("J2", "delivery", "steel", 5, -2, 5)]


def test_replications_compare_under_the_same_draws():
    time = sf.Distribution("uniform", low=4, high=6)
    scenario = sf.Scenario(machines("A"), [one("J1", "A", time, 9), one("J2", "A", time, 4)])
    result = sf.simulate(scenario, rule="fifo", replications=8, workers=1)
    (remedy,) = result.to_dict()["remedies"]
    assert remedy["gain"] == pytest.approx(result.jobs["completion"][0])
    assert 0 < remedy["gain_margin"] < 1


def test_a_robust_plan_keeps_its_own_sequence_in_the_remedies():
    time = sf.Distribution("uniform", low=4, high=6)
    jobs = [one("J1", "A", time, 30), one("J2", "A", time, 1)]
    scenario = sf.Scenario(machines("A"), jobs, objective="total_tardiness")
    options = {"iterations": 20, "workers": 1, "evaluator": "simulation", "progress": False}
    result = sf.solve(scenario, robust=True, replications=6, **options)
    assert [(order["id"], order["waited_for"]) for order in result.to_dict()["late"]] == [
        ("J2", [])
    ]
    assert result.remedies_note.startswith("No overtime")


def test_a_result_says_when_remedies_were_skipped(monkeypatch):
    own_rule = sf.simulate(QUEUE, rule=lambda candidate: candidate.job)
    assert own_rule.remedies.empty and "written in Python" in own_rule.remedies_note
    monkeypatch.setattr(trying, "_MOST_EFFORT", 3)
    assert sf.simulate(QUEUE).remedies_note == "Remedies were not tried: the plant is too large."


def test_nothing_is_worked_out_until_it_is_read(monkeypatch):
    for name in ("mean_lead_times", "try_remedies"):
        monkeypatch.setattr(answers, name, None)
    result = sf.simulate(QUEUE)
    assert result.metrics["tardy_jobs"] == 1 and result.gantt().data


def test_no_gain_could_be_had_without_the_remedy_on_random_factories():
    tried = set()
    for seed in range(15):
        scenario = random_factory(seed)
        scenario = replace(scenario, jobs=[replace(each, due=1) for each in scenario.jobs])
        if seed % 3:
            result = sf.validate(scenario, random_orders(scenario, seed))
        else:
            result = sf.simulate(with_randomness(scenario, seed), seed=seed)
        document = result.to_dict()
        best = {order["id"]: order["lateness"] for order in document["late"]}
        for row in document["remedies"]:
            tried.add(row["remedy"])
            assert row["lateness_before"] == pytest.approx(best[row["job"]]), seed
            if row["remedy"] == "retime":
                best[row["job"]] = row["lateness_after"]
    assert {"retime", "machine"} <= tried
