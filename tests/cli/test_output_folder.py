"""A run never costs the user a file of their own."""

from pathlib import Path

import pytest

import simfactory as sf
from simfactory.formats.output_folder import DIGESTS_FILE

SOLVE = "solve shop.csv --algorithm edd --out plan"
EVERYTHING = "simulate shop.csv early.csv --replications 2 --workers 1 --xlsx --out plan"
OPTIONAL = {"samples.csv", "moved.csv", "result.xlsx"}


@pytest.fixture(autouse=True)
def files(run):
    Path("shop.csv").write_text("job,operation,machine,time\nA,1,M,5\nB,1,M,3\n")
    Path("early.csv").write_text("job,operation,machine,start\nA,1,M,0\nB,1,M,1\n")
    Path("plan").mkdir()


def names(folder="plan"):
    return {path.name for path in Path(folder).iterdir()}


def test_the_users_files_of_our_names_stay(run):
    own = {*OPTIONAL, "assignment.csv", "comparison.csv"}
    for name in own:
        Path("plan", name).write_text("mine")
    for _ in range(2):
        assert run(SOLVE)[::2] == (0, "")
    sf.simulate("shop.csv").save("plan")
    assert {Path("plan", name).read_text() for name in own} == {"mine"}
    assert "kept-1" not in names()


def test_an_earlier_runs_files_go_unless_they_were_edited(run):
    run("validate shop.csv early.csv --xlsx --out plan")
    assert {"moved.csv", "result.xlsx"} <= names()
    run("compare shop.csv fifo --replications 2 --workers 1 --out plan")
    Path("plan/moved.csv").write_text("with my remarks")
    _, _, err = run(SOLVE)
    assert Path("plan/moved.csv").read_text() == "with my remarks"
    assert err.startswith("warning: plan/moved.csv is an earlier run's")
    assert names() & {"result.xlsx", "comparison.csv", "kept-1"} == {"comparison.csv"}


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (SOLVE, "schedule.csv"),
        (EVERYTHING, "result.xlsx"),
        (EVERYTHING, "samples.csv"),
        ("compare shop.csv fifo --replications 2 --workers 1 --out plan", "comparison.csv"),
    ],
)
def test_a_file_in_the_way_is_kept_each_time(run, line, name):
    for kept, text in (("kept-1", "my own"), ("kept-2", "yours, as I edited it")):
        Path("plan", name).write_text(text)
        status, _, err = run(line)
        assert not status
        assert f"warning: {name} may hold your own work; moved to plan/{kept}" in err
        assert Path("plan", name).read_bytes() != text.encode()
        assert (names(f"plan/{kept}"), Path("plan", kept, name).read_text()) == ({name}, text)
    assert Path("plan/kept-1", name).read_text() == "my own"


def test_a_folder_without_digests_loses_nothing_and_misleads_nobody(run):
    run(EVERYTHING)
    Path("plan/moved.csv").write_text("pallet,to\n")
    Path("plan", DIGESTS_FILE).unlink()
    before = {name: Path("plan", name).read_bytes() for name in names()}
    assert run(SOLVE).status == 0
    assert names() & OPTIONAL == {"moved.csv"}
    for name, content in before.items():
        places = (Path("plan", name), Path("plan/kept-1", name))
        assert content in [path.read_bytes() for path in places if path.exists()]
    assert run(SOLVE)[::2] == (0, "")


@pytest.mark.parametrize("listed", ["", "[1]", '{"../shop.csv": 1, "trace.csv": null}'])
def test_a_damaged_list_of_digests_does_no_harm(run, listed):
    Path("plan", DIGESTS_FILE).write_text(listed)
    Path("plan/trace.csv").write_text("mine")
    assert run(SOLVE).status == 0
    assert Path("plan/kept-1/trace.csv").read_text() == "mine"
    assert Path("shop.csv").exists()


def test_an_input_of_a_name_that_this_run_does_not_write_is_no_obstacle(run):
    Path("shop.csv").rename("plan/samples.csv")
    assert run("solve plan/samples.csv --algorithm edd --out plan").status == 0
    assert Path("plan/samples.csv").exists()
