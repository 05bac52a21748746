"""What a planner reads in the terminal: dates, orders, and how the files were read."""

import json
import re
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

import simfactory as sf
from tests.report import samples

SHOP = "Job,Operation,Machine,Time (hours),Due (hours)\nA,1,M,5,9\nB,1,M,3,9\n"
PLAN = "Job,Operation,Machine,Planned start,Colour\nA,1,M,0,red\nB,1,M,5,blue\n"
FEW = "--replications 2 --workers 1"


@pytest.fixture(autouse=True)
def files(run):
    sf.save(samples.orders(customer="[red]Acme", due="KW 44"), "orders.yaml")
    Path("early.csv").write_text("job,operation,machine,start\nA,turn,lathe,30\nB,turn,lathe,45\n")
    Path("shop.csv").write_text(SHOP)
    Path("plan.csv").write_text(PLAN)


def cells(out, first):
    """Return the cells of the last row that starts so."""
    rows = [re.split(r"\s{2,}", line.strip()) for line in out.splitlines()]
    return [row for row in rows if row[0] == first][-1][1:]


def test_a_dated_result_has_dates_and_spans(run):
    out = run("solve orders.yaml --algorithm edd --details").out
    assert out.startswith(
        "runs, but 1 of 2 orders is late, makespan 4h, ends 2027-10-31 03:30, by edd"
    )
    assert cells(out, "total_completion") == ["5h 30m"]
    order, times = ["shaft", "10", "[red]Acme", "KW 44"], ["00:30", "01:00", "02:00", "01:30"]
    assert cells(out, "A") == [*order, *(f"2027-10-31 {time}" for time in times), "30m", "30m"]


def test_violations_moves_risks_and_comparisons_have_them_too(run):
    out = run("validate orders.yaml early.csv --details").out
    assert "1 hour 15 minutes too early" in out
    assert re.search(r"B +turn +lathe +2027-10-31 01:15 +2027-10-31 02:30 +1h 15m", out)
    out = run(f"simulate orders.yaml --rule edd {FEW} --details").out
    assert cells(out, "makespan") == ["4h", "4h to 4h", "4h", "4h", "4h"]
    assert cells(out, "throughput per day")[0] == "12"
    assert cells(out, "B")[-1] == "2027-10-31 03:30"
    assert cells(run(f"compare orders.yaml edd {FEW}").out, "edd") == ["4h", "4h to 4h", "4h"]


def test_the_terminal_names_the_late_order_first_and_says_why(run):
    out = run("validate shop.csv plan.csv --out here").out
    assert out.startswith("feasible, makespan 8 hours") and out.endswith("Open here/report.html\n")
    Path("shop.csv").write_text(SHOP.replace("3,9", "3,6"))
    status, out, _ = run("validate shop.csv plan.csv")
    assert status == 0 and out.startswith("runs, but 1 of 2 orders is late")
    assert "B: work 3; waits: M busy 5." in out
    assert cells(out, "B") == ["one more M", "2", "-3", "5", "2"]
    assert "M is short" not in out and len(out.splitlines()) <= 24


def test_many_violations_are_counted_and_few_are_listed(run):
    jobs = range(30)
    Path("shop.csv").write_text(
        "job,operation,machine,time\n" + "".join(f"J{k},1,M{k % 2},5\n" for k in jobs)
    )
    Path("plan.csv").write_text(
        "job,operation,machine,start\n" + "".join(f"J{k},1,M{k % 2},{k}\n" for k in jobs)
    )
    out = run("validate shop.csv plan.csv").out
    assert "28 machine_busy (14 on M0, 14 on M1)" in out and "and 27 more violations" in out
    assert "tardy_jobs" not in out


def test_a_narrow_terminal_keeps_each_job_on_a_line_and_says_what_it_lacks(run, monkeypatch):
    for name, value in (("TTY_COMPATIBLE", "1"), ("COLUMNS", "80"), ("TERM", "xterm")):
        monkeypatch.setenv(name, value)
    out = re.sub(r"\x1b\[[\d;?]*\w", "", run("simulate orders.yaml --rule edd --details").out)
    assert max(map(len, out.splitlines())) <= 80
    times = ["2027-10-31 02:00", "2027-10-31 01:30", "30m"]
    assert cells(out, "A")[-3:] == times
    assert re.search(r"no room for .*release, start,\s+waiting", out)


@pytest.mark.parametrize(
    ("line", "has_schedule"),
    [
        ("solve shop.csv --algorithm edd", False),
        ("validate shop.csv plan.csv", True),
        ("simulate shop.csv plan.csv", True),
        (f"compare shop.csv plan.csv edd {FEW}", True),
        ("convert shop.csv shop.yaml", False),
        ("convert shop.csv plan.xlsx --schedule plan.csv", True),
    ],
)
def test_each_command_says_how_it_read_each_table(run, line, has_schedule):
    _, out, err = run(line)
    scenario, *schedule = [text for text in out.splitlines() if text.startswith("Read ")]
    assert scenario.startswith("Read shop.csv as operations, 2 rows: Job, Operation, Machine")
    assert "Time (hours) = time in hours" in scenario
    assert ["Planned start = start" in text for text in schedule] == [True] * has_schedule
    assert bool(re.search("^warning: .*Colour", err, re.MULTILINE)) == has_schedule


def test_the_results_files_have_the_reading_in_full(run):
    _, out, err = run("validate shop.csv plan.csv --json --out checked --xlsx")
    reading = json.loads(out)["reading"]
    assert reading == sf.validate("shop.csv", "plan.csv").reading
    column = {"heading": "Time (hours)", "read_as": "time", "unit": "hours"}
    assert column in reading["scenario"]["tables"][0]["columns"]
    assert reading["schedule"]["tables"][0]["ignored"] == ["Colour"]
    (warning,) = reading["schedule"]["warnings"]
    assert err == f"warning: {warning}\n"
    report = Path("checked/report.html").read_text(encoding="utf-8")
    assert "<td>Time (hours)</td><td>time</td><td>hours</td>" in report
    assert "<td>Colour</td><td>ignored</td>" in report and "gave 1 warning" in report
    rows = (
        CalamineWorkbook.from_path("checked/result.xlsx").get_sheet_by_name("reading").to_python()
    )
    assert ["shop.csv", "operations", 2, "Time (hours)", "time", "hours", ""] in rows
    assert rows[-1][-1] == warning
    assert (
        "schedule plan.csv"
        in json.loads(run(f"compare shop.csv plan.csv {FEW} --json").out)["reading"]
    )


def test_a_lines_assignment_is_accounted_for_too(run):
    Path("line.csv").write_text("task,time\na,4\nb,2\n")
    Path("who.csv").write_text("Task,Workstation,Colour\na,S1,red\nb,S2,red\n")
    _, out, err = run("validate line.csv who.csv --stations 2")
    assert "Read who.csv as assignment, 2 rows: Task, Workstation = station" in out
    assert "Colour" in err
