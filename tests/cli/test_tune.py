import json
from pathlib import Path

import pytest

import simfactory as sf
from simfactory.cli.comparing import parse_values
from tests.experiments.markov_line import line

TUNE = "tune line.yaml --replications 20 --workers 1 --choose machines.fed.input_store=0..2"


@pytest.fixture(autouse=True)
def plant(tmp_path):
    sf.save(line((1, 1, 1), 30), tmp_path / "line.yaml")


def test_the_answer_comes_first_and_the_plant_is_written(run):
    status, out, _ = run(f"{TUNE} --budget 2 --out best")
    assert status == 0
    assert out.startswith("Best makespan within a budget of 2: input_store of M2 = 1, M3 = 1\n")
    assert "Benefit against budget" in out
    assert [machine.input_store for machine in sf.load("best/tuned.yaml").machines] == [0, 1, 1]
    assert run(f"{TUNE} --budget 2 --json").out == Path("best/tuning.json").read_text()


def test_a_target_out_of_reach_has_status_1(run):
    status, out, _ = run(f"{TUNE} --target throughput>=2 --cost machines.*.input_store=5 --json")
    report = json.loads(out)
    assert (status, report["status"], report["chosen"]["cost"]) == (1, "missed", 20)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--target throughput<=2", "a higher throughput counts as better"),
        ("--target throughput", "expected METRIC=VALUE"),
        ("--cost wip_limit=dear", "expected PATH=PRICE"),
        ("--choose wip_limit=5..1", "a rising range"),
        ("--choose wip_limit=1..6:2", "do not end at 6"),
        ("--choose machines.fed.input_store=1", "given twice"),
    ],
)
def test_bad_options(run, options, words):
    status, _, err = run(f"{TUNE} {options}")
    assert status == 2 and words in err


def test_ranges():
    values = ["1", "2", "0.5", "0.7", "0.9", None]
    assert parse_values("--sweep", "a=1..2, 0.5..0.9:0.2,none") == ("a", values)
