"""A schedule's columns crews and batch."""

import pytest

import simfactory as sf
from simfactory.formats.tables.schedules import read_schedule, schedule_text

PLANT = """\
start: 2027-01-04 06:00
machines: [saw, {id: oven, batch: {capacity: 9}}, {id: kiln, copies: 2, batch: {capacity: 9}}]
crews:
  - {id: fitter, skills: cut}
  - {id: welder, skills: cut}
  - {id: "setter, late", size: 2, skills: cut}
products:
  - id: P
    operations:
      - {id: cut, machines: {saw: 1}, crews: {cut: 2}}
      - {id: bake, machines: {oven: 5, kiln: 5}}
jobs: [{id: A, product: P}, {id: B, product: P}, {id: C, product: P}]
"""


@pytest.fixture
def read(load, saved):
    def read(*lines, plant=PLANT, **options):
        scenario = sf.load(saved(plant, "plant.yaml"), **options)
        return read_schedule(saved("\n".join(lines), "plan.csv"), scenario)

    return read


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
@pytest.mark.parametrize("is_timed", [True, False])
def test_crews_and_batches_read_back_equal(load, saved, name, is_timed):
    rows = [("A", "cut", "saw", 0), ("B", "cut", "saw", 1)]
    rows += [("A", "bake", "oven", 2), ("B", "bake", "oven", 2)]
    schedule = sf.Schedule(
        [row[: 3 + is_timed] for row in rows],
        crews={("A", "cut"): {"fitter": 1, "setter, late": 1}, ("B", "cut"): {"setter, late": 2}},
        batches={("A", "bake"): "007", ("B", "bake"): "007"},
    )
    plant = load(PLANT)
    sf.save(schedule, name)
    for path in (name, saved(schedule_text(schedule, plant.clock), "dated.csv")):
        assert read_schedule(path, plant) == schedule
        assert not read_schedule(path, plant).reading.warnings


def test_the_columns_are_written_only_where_used():
    assert schedule_text(sf.Schedule([("A", "cut", "saw")])) == "job,operation,machine\nA,cut,saw\n"


@pytest.mark.parametrize("heading", ["crews", "Operator", "Assigned to", "Team"])
@pytest.mark.parametrize(
    "cell", ["fitter + welder", "fitter/welder", "fitter and welder", '"fitter, welder: 1"']
)
def test_people_are_read_as_planners_write_them(read, heading, cell):
    schedule = read(f"job,operation,machine,{heading}", f"A,cut,saw,{cell}", "A,bake,oven,-")
    assert schedule.crews == {("A", "cut"): {"fitter": 1, "welder": 1}}


def test_a_column_of_other_people_is_named_as_ignored(read):
    schedule = read("job,operation,machine,Operator", "A,cut,saw,temp")
    assert (schedule.crews, schedule.reading.tables[0].ignored) == ({}, ["Operator"])


def test_a_shop_without_skills_or_ovens_ignores_both(read):
    plant = "machines: [saw]\ncrews: [{id: fitter}]\n"
    plant += "jobs: [{id: A, operations: [{id: cut, machines: {saw: 1}}]}]"
    schedule = read("job,operation,machine,crew,batch", "A,cut,saw,fitter,1", plant=plant)
    assert schedule.reading.tables[0].ignored == ["crew", "batch"]


def test_a_crew_named_twice_is_refused_at_its_cell(read):
    with pytest.raises(sf.InputError, match=r"line 2, column D \(crews\).*each crew once"):
        read("job,operation,machine,crews", "A,cut,saw,fitter; fitter")


@pytest.mark.parametrize(
    "rows",
    [
        ["A,cut,saw,,H7", "B,cut,saw,,H7", "A,bake,oven,,H7", "B,bake,oven,,H7"],
        ["A,bake,oven,2,L1", "B,bake,oven,2,L2"],
        ["A,bake,kiln,2,L1", "B,bake,kiln,2,L2"],
        ["A,bake,oven,2,H7", "B,bake,oven,7,H7"],
    ],
)
def test_a_lot_number_is_not_taken_for_a_load(read, rows):
    schedule = read("job,operation,machine,start,Batch", *rows)
    assert not schedule.batches
    assert "give --column batch='Batch'" in schedule.reading.warnings[0]
    chosen = read("job,operation,machine,start,Batch", *rows, columns={"batch": "Batch"})
    assert chosen.batches.keys() == {("A", "bake"), ("B", "bake")}


def test_the_loads_are_found_beside_the_lot_numbers(read):
    rows = ["A,cut,saw,0,L1,", "A,bake,kiln,2,L1,1", "B,bake,kiln,2,L2,1", "C,bake,kiln,2,L3,2"]
    schedule = read("job,operation,machine,start,Batch,Load no.", *rows)
    assert list(schedule.batches.values()) == ["1", "1", "2"]
