import shutil
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import simfactory as sf
from simfactory.api.inputs import as_assignment, as_schedule
from tests.any_scenario import durations, names, numbers, scenarios
from tests.formats.test_factory_documents import PLANT, TUNNEL
from tests.random_lines import KINDS, random_line
from tests.random_shops import random_factory

seeded = settings(
    derandomize=True, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
SHOP = sf.Scenario(["saw"], [sf.Job("J", [sf.Operation("cut", {"saw": 1})])])


def assert_reads_back(scenario, folder):
    shutil.rmtree(folder / "tables", ignore_errors=True)
    for name in ("book.xlsx", "tables"):
        sf.save(scenario, folder / name)
        assert sf.load(folder / name) == scenario


@seeded
@given(scenario=scenarios())
def test_a_shop_reads_back_equal(tmp_path, scenario):
    assert_reads_back(scenario, tmp_path)


@seeded
@given(
    ids=st.lists(names, min_size=2, max_size=2, unique=True), time=durations, staffed=st.booleans()
)
def test_a_line_with_awkward_ids_reads_back_equal(tmp_path, ids, time, staffed):
    tasks = [sf.Task(ids[0], time), sf.Task(ids[1], {ids[1]: time, ids[0]: 1}, after=ids[:1])]
    assert_reads_back(sf.AssemblyLine(ids, tasks, workers=ids if staffed else ()), tmp_path)


@pytest.mark.parametrize("seed", range(40))
def test_a_factory_reads_back_equal(tmp_path, seed):
    assert_reads_back(random_factory(seed), tmp_path)


def test_every_key_of_a_factory_reads_back_equal(tmp_path, load):
    assert_reads_back(load(PLANT), tmp_path)
    assert_reads_back(load(TUNNEL), tmp_path)


@pytest.mark.parametrize("kind", KINDS)
def test_random_lines_read_back_equal(tmp_path, kind):
    for seed in range(3):
        assert_reads_back(random_line(seed, kind, cycle_time=30), tmp_path)


def test_stations_left_open_stay_open(tmp_path):
    assert_reads_back(replace(random_line(0, "uniform", cycle_time=30), stations=()), tmp_path)


@seeded
@given(rows=st.lists(st.tuples(names, names, names, numbers, st.none() | numbers), min_size=1))
def test_a_schedule_reads_back_equal_from_a_workbook(tmp_path, rows):
    sf.save(sf.Schedule(rows), tmp_path / "plan.xlsx")
    assert as_schedule(tmp_path / "plan.xlsx", SHOP) == sf.Schedule(rows)


@pytest.mark.parametrize("name", ["balance.csv", "balance.xlsx"])
def test_an_assignment_reads_back_equal(tmp_path, name):
    assignment = sf.Assignment({"007": "S1", "=A1": "S2"})
    sf.save(assignment, tmp_path / name)
    assert as_assignment(tmp_path / name, random_line(0, "uniform")) == assignment


@pytest.mark.parametrize(
    ("data", "name", "message"),
    [
        (SHOP, "shop.csv", "no suffix for a folder"),
        (sf.Schedule([]), "plan.yaml", "ends in .csv or .xlsx"),
        ("shop.yaml", "shop.xlsx", "data is str"),
        (
            replace(SHOP, jobs=[replace(SHOP.jobs[0], due=Fraction(1, 11))]),
            "a.xlsx",
            "1/11 exactly",
        ),
    ],
)
def test_what_cannot_be_saved_is_refused(tmp_path, data, name, message):
    with pytest.raises(sf.InputError, match=message):
        sf.save(data, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_folder_is_not_saved_over_its_source_or_beside_old_tables(tmp_path):
    sf.save(replace(SHOP, crews=[sf.Crew("fitters")]), tmp_path)
    with pytest.raises(sf.InputError, match="refusing to overwrite the input"):
        sf.save(sf.load(tmp_path), tmp_path)
    with pytest.raises(sf.InputError, match=r"crews\.csv would be read as part"):
        sf.save(SHOP, tmp_path)
