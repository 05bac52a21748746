import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import simfactory as sf
from tests.shorthand import job

SHOP = """
machines: [{id: saw}, {id: "[red]mill"}]
jobs:
  - id: J1
    due: 9
    operations: [{id: cut, machines: {saw: 2}}, {id: bore, machines: {"[red]mill": 3}}]
  - {id: J2, operations: [{id: cut, machines: {saw: {distribution: uniform, low: 1, high: 2}}}]}
"""
OVERLAP = "job,operation,machine,start\nJ1,cut,saw,0\nJ1,bore,[red]mill,2\nJ2,cut,saw,1\n"


@pytest.fixture(autouse=True)
def files(run):
    Path("shop.yaml").write_text(SHOP)
    Path("erp.csv").write_text(OVERLAP)


def test_solve_prints_tables_with_users_text_as_text(run):
    status, out, _ = run("solve shop.yaml --algorithm edd --details")
    assert status == 0
    assert out.startswith("feasible, makespan 5, by edd")
    assert "[red]mill" in out


def test_an_objective_that_a_later_one_overrides_is_not_dropped_in_silence(run):
    _, out, err = run("solve shop.yaml --algorithm edd --objective tardy_jobs --objective makespan")
    assert out.startswith("feasible, makespan 5")
    assert "only --objective makespan counts" in err


def test_json_is_alone_on_standard_output_and_equals_the_file(run):
    _, out, _ = run("solve shop.yaml --algorithm edd --json --out plan --seed 4")
    result = json.loads(out)
    assert result == json.loads(Path("plan/result.json").read_text())
    assert (result["status"], result["algorithm"], result["seed"]) == ("feasible", "edd", 4)
    assert result["objective"] == {"name": "makespan", "value": 5, "bound": None}
    assert sorted(Path("plan/schedule.csv").read_text().splitlines()) == [
        "J1,bore,[red]mill,2,5",
        "J1,cut,saw,0,2",
        "J2,cut,saw,2,3.5",
        "job,operation,machine,start,end",
    ]


def test_validate_exits_1_and_writes_a_schedule_that_holds(run):
    status, out, _ = run("validate shop.yaml erp.csv --out checked")
    assert status == 1
    assert "machine_busy: J2 (cut) is planned on saw at 1, 1 too early" in out
    assert Path("checked/moved.csv").read_text().splitlines()[1] == "J2,cut,saw,saw,1,2,1"
    assert run("validate shop.yaml checked/schedule.csv").status == 0


def test_an_earlier_runs_files_do_not_stay_to_mislead(run):
    run("validate shop.yaml erp.csv --out checked")
    Path("erp.csv").write_text(OVERLAP.rpartition("J2")[0])
    assert run("validate shop.yaml erp.csv --out checked").status == 1
    assert not {"schedule.csv", "moved.csv"} & {path.name for path in Path("checked").iterdir()}


def test_an_output_never_overwrites_an_input(run):
    Path("erp.csv").rename("schedule.csv")
    status, _, err = run("validate shop.yaml schedule.csv --out .")
    assert (status, Path("schedule.csv").read_text()) == (2, OVERLAP)
    assert "refusing to overwrite the input schedule.csv" in err


def test_in_a_simulation_a_late_start_is_a_result(run):
    status, out, _ = run("simulate shop.yaml erp.csv --replications 20 --json --out risk")
    result = json.loads(out)
    assert (status, result["replications"], result["intervals"]["makespan"]) == (0, 20, [5, 5])
    assert [job["on_time_probability"] for job in result["jobs"]] == [1, None]
    assert len(Path("risk/samples.csv").read_text().splitlines()) == 21
    assert "Bottleneck: [red]mill" in run("simulate shop.yaml erp.csv --replications 20").out


def test_compare(run):
    status, out, _ = run("compare shop.yaml erp.csv spt --replications 30 --out study")
    assert not status
    assert "higher" in out
    assert Path("study/comparison.csv").read_text().startswith("alternative,objective,mean,low")
    assert "<h2>The alternatives</h2>" in Path("study/comparison.html").read_text()
    out = run("compare shop.yaml --sweep machines.saw.input_store=0,none --json").out
    twice = "--sweep machines.saw.input_store=0 --sweep machines.saw.input_store=none"
    assert run(f"compare shop.yaml {twice} --json").out == out
    assert [row["mean"] for row in json.loads(out)["alternatives"]] == [5, 5]


def test_algorithms_lists_methods_and_parameters(run):
    assert {"auto", "evol", "atc"} <= set(run("algorithms").out.split())
    (fifo,) = json.loads(run("algorithms fifo --json").out)
    assert [parameter["name"] for parameter in fifo["parameters"]] == ["wip_limit"]
    assert len(json.loads(run("algorithms --json").out)) > 15


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve absent.yaml", "absent.yaml"),
        ("solve shop.yaml --algorithm evl", "unknown algorithm 'evl'; did you mean 'evol'?"),
        ("solve shop.yaml --algorithm h3", "These methods can take the scenario: auto"),
        ("solve shop.yaml --objective cost", "unknown objective 'cost'"),
        ("solve shop.yaml --time-limit 0", "time limit is 0.0; expected a number of seconds"),
        ("solve shop.yaml --time-limit nan", "time limit is nan"),
        ("solve shop.yaml --workers 0", "workers is 0"),
        ("solve shop.yaml --seed -1", "seed is -1"),
        ("solve shop.yaml --evaluator guess", "unknown evaluator 'guess'"),
        ("solve shop.yaml --algorithm spt --set wip_limit", "expected NAME=VALUE"),
        ("solve shop.yaml --algorithm spt --set wip_limt=2", "did you mean 'wip_limit'?"),
        ("solve shop.yaml --out erp.csv", "erp.csv is a file, not a folder"),
        ("validate shop.yaml shop.yaml", "shop.yaml"),
        ("simulate shop.yaml erp.csv --rule spt", "a schedule or a rule, not both"),
        ("compare shop.yaml --sweep saw", "expected PATH=A,B"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(run, line, words):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert words in err


def test_help_loads_no_heavy_library():
    code = "import sys, simfactory.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "numba", "pandas", "pydantic", "simpy", "ortools"} & set(loaded.split())


def test_ctrl_c_ends_a_search_with_its_best():
    jobs = [job(f"J{k}", f"A:{k * 7 % 11 + 1} B:{k * 5 % 13 + 1}") for k in range(30)]
    pressed, handler = [], signal.getsignal(signal.SIGINT)

    def press_once(progress):
        if progress.best is not None and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    options = {"objective": "total_completion", "time_limit": 3600, "progress": press_once}
    assert sf.solve(sf.Scenario(["A", "B"], jobs), **options).feasible
    assert signal.getsignal(signal.SIGINT) is handler


def test_reschedule_writes_a_schedule_and_the_scenario_that_it_holds_in(run):
    events = "--now 1 --down [red]mill=2..6 --late J1:cut=0.5"
    status, out, _ = run(f"reschedule shop.yaml erp.csv {events} --iterations 100 --out new")
    assert status == 0
    assert "Operations done or running: 1." in out
    assert "J1,bore,[red]mill,6,9" in Path("new/schedule.csv").read_text()
    assert run("validate new/rescheduled.yaml new/schedule.csv").status == 0


def test_reschedule_takes_a_late_delivery(run):
    Path("steel.yaml").write_text(
        "{machines: [saw], materials: [{id: steel, receipts: [{time: 5, quantity: 1}]}], jobs:"
        " [{id: J, operations: [{id: cut, machines: {saw: 2}, consumes: {steel: 1}}]}]}"
    )
    Path("steel.csv").write_text("job,operation,machine,start\nJ,cut,saw,5\n")
    command = "reschedule steel.yaml steel.csv --now 1 --iterations 10 --delivery"
    assert run(f"{command} steel@5=9 --out new").status == 0
    assert "J,cut,saw,9,11" in Path("new/schedule.csv").read_text()
    assert "expected MATERIAL@DUE=T" in run(f"{command} steel=9")[2]
