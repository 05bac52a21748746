"""Dates, products, labels and setups in a result's tables, report and workbook."""

import random
from dataclasses import replace
from datetime import datetime
from fractions import Fraction

import pytest
from python_calamine import CalamineWorkbook

import simfactory as sf
from simfactory.model.time import Clock
from simfactory.report.timeline import Timeline
from tests.report import samples
from tests.shorthand import job, rows

MONDAY = datetime(2027, 1, 4, 6)


def sheet(result, name, folder):
    """Return a sheet's columns. A dispatch list has its headings below a title."""
    book = CalamineWorkbook.from_path(result.to_excel(folder / "result.xlsx"))
    cells = book.get_sheet_by_name(name).to_python()
    top = 2 if cells[0][0].startswith("Dispatch list") else 0
    return {heading: column for heading, *column in zip(*cells[top:], strict=True)}


@pytest.mark.parametrize(
    ("minutes", "brief", "words"),
    [
        (167_885, "116d 14h", "116 days 14 hours 5 minutes"),
        (1441, "1d", "1 day 1 minute"),
        (Fraction(8639, 6), "1d", "23 hours 59 minutes 50 seconds"),
        (200, "3h 20m", "3 hours 20 minutes"),
        (Fraction(3, 2), "1m 30s", "1 minute 30 seconds"),
        (Fraction(1, 150), "0.4s", "0.4 seconds"),
        (0, "0", "0 minutes"),
    ],
)
def test_spans_are_in_days_and_hours_where_there_are_dates(minutes, brief, words):
    clock = Clock(300, "minutes", MONDAY)
    assert Timeline(clock).span(float(minutes)) == brief
    assert clock.say_span(clock.ticks(minutes)) == words


def test_without_dates_a_span_keeps_the_scenarios_unit():
    assert Clock(1, "minutes").say_span(1920) == "1920 minutes"


def test_labels_reach_the_tables_and_clobber_nothing(tmp_path):
    labels = {"customer": "Acme", "due": "KW 44", "due (label)": "soon", "labels": "007"}
    result = sf.simulate(samples.orders(**labels), rule="edd")
    first, second = result.to_dict()["jobs"]
    assert (first["product"], first["quantity"], first["labels"]) == ("shaft", 10, labels)
    assert (first["due"], second["labels"]) == (60, {})
    said = {"customer": "Acme", "due (label)": "KW 44", "due (label) (label)": "soon"}
    said |= {"labels": "007", "product": "shaft", "quantity": 10}
    assert result.jobs.loc[0, [*said, "due"]].to_dict() == said | {"due": 60}
    for name in ("jobs", "lathe"):
        columns = sheet(result, name, tmp_path)
        assert {heading: columns[heading][0] for heading in said} == said
        assert columns["due"][0] == datetime(2027, 10, 31, 1, 30)


@pytest.mark.parametrize("label", ["completion_p90", "on_time_probability", "heading", "id"])
def test_the_report_takes_a_label_of_any_name_as_text(label, tmp_path):
    result = sf.simulate(samples.orders(**{label: "<b>Acme</b>"}), rule="edd")
    markup, _ = samples.report_of(result, tmp_path)
    assert "<td>&lt;b&gt;Acme&lt;/b&gt;</td>" in markup


def test_jobs_without_an_order_have_no_columns_for_one():
    columns = ["id", "release", "start", "completion", "due", "lateness", "waiting"]
    columns += ["lead_time", "work", "waited_for"]
    result = samples.blocking()
    assert list(result.jobs) == list(result.to_dict()["jobs"][0]) == columns


def test_the_report_and_the_workbook_follow_the_clocks(tmp_path):
    scenario = samples.orders()
    result = sf.simulate(scenario, rule="edd")
    markup, data = samples.report_of(result, tmp_path)
    assert "<b>4h</b>" in markup and "ends Sun 31 Oct 2027, 03:30" in markup
    assert "Tue 2 Nov 2027, 14:00" in markup
    work = data["schedule"]["views"]["machine"]["data"][0]
    assert (work["base"][1], work["x"][1]) == ("2027-10-31T02:30:00.000", 3_600_000)
    assert sheet(result, "jobs", tmp_path)["completion"][1] == datetime(2027, 10, 31, 3, 30)
    assert result._subject.timeline.say_briefly(170) == "2027-10-31 02:20 CET"


def test_replications_have_dates_and_spans_too(tmp_path):
    result = sf.simulate(samples.orders(), rule="edd", replications=2, workers=1)
    markup, _ = samples.report_of(result, tmp_path)
    assert "The mean is 4h; nine runs in ten stay within 4h." in markup
    assert sheet(result, "jobs", tmp_path)["completion_p90"][1] == datetime(2027, 10, 31, 3, 30)


def test_a_workbook_tells_the_repeated_hour_apart(tmp_path):
    scenario = samples.orders()
    result = sf.validate(scenario, rows("A,turn,lathe,90 B,turn,lathe,180"))
    again = sf.validate(scenario, result.to_excel(tmp_path / "result.xlsx"))
    assert again.schedule == result.schedule


@pytest.mark.parametrize("seed", range(8))
def test_the_workbooks_schedule_reads_back(seed, tmp_path):
    rng = random.Random(seed)
    unit = ("seconds", "minutes", "hours", "days")[seed % 4]
    routes = (f"A:{rng.uniform(1, 5):.4f} B:{rng.uniform(1, 5):.{seed % 3}f}" for _ in range(5))
    scenario = sf.Scenario(
        [sf.Machine("A", default_setup=0.25), sf.Machine("B", unavailable=[(3, 3.5)])],
        [job(f"J{k}", route) for k, route in enumerate(routes)],
        time_unit=unit,
        start=datetime(2027, 10, 31, 1, 50),
        time_zone="Europe/Berlin",
    )
    result = sf.simulate(scenario)
    again = sf.validate(scenario, result.to_excel(tmp_path / "result.xlsx"))
    assert again.feasible
    assert again.schedule == result.schedule


def test_a_dispatch_list_has_the_setups_of_the_schedule_that_it_lists(tmp_path):
    plant = [sf.Machine("A", default_setup=2, unavailable=[(4, 5)])]
    scenario = sf.Scenario(plant, [job("J1", "A:3"), job("J2", "A:1"), job("J3", "A:1")])
    result = sf.validate(scenario, rows("J1,a,A,0 J2,a,A,3 J3,a,A,4"))
    columns = sheet(result, "A", tmp_path)
    assert not result.feasible
    assert columns["start"] == [0, 6, 9]
    assert (columns["setup_start"], columns["setup_time"]) == (["", 3, 7], ["", 2, 2])


def test_a_dispatch_list_leaves_out_drawn_times(tmp_path):
    chance = sf.Distribution("uniform", low=1, high=9)
    scenario = sf.Scenario(
        [sf.Machine("A", default_setup=chance)], [job("J1", "A:3"), job("J2", "A:1")]
    )
    planned = sheet(sf.simulate(scenario, rows("J1,a,A,0 J2,a,A,8")), "A", tmp_path)
    assert (planned["setup_start"], planned["setup_time"]) == (["", 3], ["", 5])
    by_rule = sheet(sf.simulate(scenario), "A", tmp_path)
    assert (by_rule["setup_start"], by_rule["setup_time"]) == (["", ""], ["", 5])


def test_copies_and_work_in_progress_are_counted_as_they_run(tmp_path):
    running = job("J1", "A:3 B:4", at={"operation": "b", "machine": "B", "remaining": 2})
    scenario = sf.Scenario(["A", sf.Machine("B", copies=2)], [running, job("J2", "B:4")])
    result = sf.simulate(replace(scenario, start=MONDAY))
    markup, _ = samples.report_of(result, tmp_path)
    assert "3 machines · 2 jobs · 2 operations" in markup
    assert [sheet(result, f"B#{k}", tmp_path)["job"] for k in (1, 2)] == [["J1"], ["J2"]]
