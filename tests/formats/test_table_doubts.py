"""What a reader ignores or assumes is said, and options settle it."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

import simfactory as sf
from simfactory.cli.commands import app
from simfactory.model.lot import LotTime
from simfactory.model.reading import ColumnReading, Reading

HEADER = "job,operation,machine,time"
ONE_STEP = HEADER + "\nJ,cut,saw,5\n"
LOT = HEADER + ",quantity\nJ,cut,saw,5,100"


def reading(scenario):
    return scenario._derived[Reading]


def errors(path, **options):
    with pytest.raises(sf.InputError) as raised:
        sf.load(path, **options)
    return str(raised.value).splitlines()


def first_time(scenario):
    return scenario.jobs[0].operations[0].machines["saw"]


def test_a_reading_has_every_table_and_column(folder, caplog):
    path = folder(work="Order,Op,Machine,Run hrs,Colour,\nJ,a,saw,1,red,x", tools="id\nx")
    work, tools = reading(sf.load(path)).tables
    assert (work.read_as, work.rows, work.ignored) == ("operations", 1, ["Colour", "column F"])
    assert work.columns[-1] == ColumnReading("Run hrs", "time", "hours")
    assert (tools.name, tools.read_as) == ("tools", None)
    assert caplog.messages == [
        "plant: ignored the file 'tools'",
        f"{Path('plant/work.csv')}: ignored 'Colour', 'column F'",
    ]


def test_what_is_ignored_on_purpose_is_listed_without_a_warning(folder):
    path = folder(operations=HEADER + ",due,Height\nJ,a,saw,1,5,2", machnes="machine\nx")
    scenario = sf.load(path, ignore=["due", "height", "machnes.csv"])
    assert (scenario.jobs[0].due, reading(scenario).warnings) == (None, [])
    assert [(t.read_as, t.ignored) for t in reading(scenario).tables] == [
        ("operations", ["due", "Height"]),
        (None, []),
    ]


@pytest.mark.parametrize(
    ("tables", "warning", "options"),
    [
        ({"operations": LOT}, "--column per_unit='time'", {"columns": {"per_unit": "time"}}),
        ({"operations": LOT + "\nK,a,saw,1,0"}, "--column per_unit='time'", {"ignore": "quantity"}),
        ({"operations": LOT}, "no quantity multiplies it", {"columns": {"time": "time"}}),
        ({"jobs": "job,Due (days)\nJ,3"}, "no unit for 'time', so minutes", {"time_unit": "h"}),
        ({"jobs": "job,Due (h)\nJ,3"}, "--column-unit", {"column_units": {"time": "hours"}}),
        ({"jobs": "job,Priority\nJ,1"}, "1 may be high or low", {"labels": ["Priority"]}),
        ({"jobs": "job,Due wk no\nJ,1"}, "--column due='Due wk no'", {"ignore": ["Due wk no"]}),
        (
            {"machines": "machine,Capacity\nsaw,2"},
            "--column copies='Capacity'",
            {"columns": {"copies": "Capacity"}},
        ),
        ({"machines": "machine,Max\nsaw,2"}, "as the number of machines", {"ignore": ["Max"]}),
        (
            {"machines": "workcenter,hours_per_shift\nsaw,8"},
            "'hours_per_shift' is not used, so machines work round the clock",
            {"ignore": ["hours_per_shift"]},
        ),
        (
            {"Sheet2": "machine,from,to\nsaw,1,9"},
            "--table unavailable='Sheet2'",
            {"tables": {"unavailable": "Sheet2"}},
        ),
        (
            {"operations": "job,op,machine,min/pc,Menge\nJ,a,saw,1,5"},
            "--column quantity=HEADING",
            {"columns": {"quantity": "Menge"}},
        ),
        (
            {"operations": "Job,Dauer,Termin\nJ,1,3"},
            "each job visits 'Dauer', 'Termin' in turn",
            {"columns": {"time": "Dauer", "due": "Termin"}},
        ),
        (
            {"operations": "Task,Time,Vorher\nA,1,\nB,1,A"},
            "no predecessors",
            {"columns": {"after": "Vorher"}},
        ),
    ],
)
def test_a_doubt_is_named_and_an_option_settles_it(folder, tables, warning, options):
    path = folder(**{"operations": ONE_STEP} | tables)
    assert warning in "\n".join(reading(sf.load(path)).warnings)
    assert reading(sf.load(path, **options)).warnings == []


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (ONE_STEP + "J,bore,mill,1\nJ,cut,saw2,1", "'cut' comes again after another step"),
        ("job,machine,time\nJ,saw,1\nJ,mill,2", "the rows of a job are its steps"),
        (HEADER + "\nJ,a,saw,7.69230769230769\nK,a,saw,1.41421356237310", "7.692308, and 1 more"),
        ("job,qty,machine,min/pc\nJ,5,saw,1\nK,,saw,1", "line 3, column B (qty): no quantity"),
        (HEADER + "\nJ,a,saw|mill,1", "'saw|mill' may be read as one machine"),
    ],
)
def test_an_assumption_is_said_once(saved, text, warning):
    (found,) = reading(sf.load(saved(text, "in.csv"))).warnings
    assert warning in found


def test_a_priority_counts_only_as_the_user_says(saved):
    path = saved("job,time,priority\nA,1,1\nB,1,3", "in.csv")

    def weights(**columns):
        return [job.weight for job in sf.load(path, columns=columns).jobs]

    assert weights() == [1, 1]
    assert (weights(priority_rank="priority"), weights(weight="priority")) == ([3, 1], [1, 3])


def test_any_column_of_the_orders_can_be_a_label(saved):
    path = saved(HEADER + ",Customer,Colour,Description\nJ,a,saw,1,Acme,red,x\nJ,b,saw,1,,red,y")
    assert sf.load(path, labels=["colour"]).jobs[0].labels == {"Customer": "Acme", "Colour": "red"}


@pytest.mark.parametrize(
    ("columns", "first", "second"),
    [
        ("product", "P", "P"),
        ("setup", "yes", "no"),
        ("quantity", "0", "1,250"),
        ("quantity,cycle time", "10,0.5", "5,1"),
        ("Units,Delivery by", "EA,truck", "EA,ship"),
    ],
)
def test_a_column_that_says_nothing_of_the_plan_changes_nothing(folder, columns, first, second):
    first, second = (f'"{c}"' if c == "1,250" else c for c in (first, second))
    operations = f"{HEADER},{columns}\nJ,a,saw,5,{first}\nK,a,saw,5,{second}"
    path = folder(operations=operations, machines="machine,default_setup\nsaw,7")
    assert sf.solve(path, algorithm="edd").metrics["makespan"] == 17


def test_products_are_families_where_setups_name_them(folder):
    operations = HEADER + ",product\nJ,a,saw,5,P\nK,a,saw,5,Q"
    path = folder(operations=operations, changeover_matrix="from,to,time\nP,Q,3\nQ,P,3")
    assert sf.solve(path, algorithm="edd").metrics["makespan"] == 13


@pytest.mark.parametrize("text", ["Auftrag,Time,Due\nA,1,2", "Nummer,Processing time\nA,1"])
def test_no_advice_turns_a_list_of_jobs_into_a_line(saved, text):
    (error,) = errors(saved(text, "in.csv"))
    assert "--column job=HEADING" in error and "task" not in error


def test_with_a_sheet_given_no_other_sheets_name_stops_the_load(book):
    rows = [HEADER.split(","), ["J", "a", "saw", 5]]
    others = {name: [["see the wall"]] for name in ("Machnes", "Setup", "Resources", "Operations")}
    path = book({"Week 9": rows, **others})
    assert errors(path)
    scenario = sf.load(path, sheet="Week 9")
    assert first_time(scenario) == 5
    assert "'Machnes', 'Setup', 'Resources', 'Operations'" in reading(scenario).warnings[0]


def test_a_guessed_table_must_agree_with_the_operations(folder):
    path = folder(operations=ONE_STEP, shipped="job,due\nK,1", old_orders="job,due\nJ,1")
    assert sf.load(path).jobs[0].due is None
    folder(a="job,due\nJ,1", b="job,due\nJ,2")
    assert "'a' and 'b' could each be the jobs; give --table jobs=NAME" in errors(path)[0]
    assert sf.load(path, tables={"jobs": "b"}).jobs[0].due == 2


@pytest.mark.parametrize("start", ["start,2027-13-04", "start,5", "name,no start"])
def test_a_bad_or_missing_start_is_one_error(folder, start):
    rows = "".join(f"\nJ{n},a,saw,1,2027-01-05" for n in range(38))
    shifts = "days,start,end\nmon,6:00,14:00"
    path = folder(
        operations=f"{HEADER},due{rows}", settings=f"setting,value\n{start}", shifts=shifts
    )
    (error,) = errors(path)
    assert "start" in error


def test_orders_without_their_product_are_one_error(folder):
    path = folder(orders="order,Artikel\nA,P\nB,P", routings="item,op,machine,time\nP,a,saw,1")
    (error,) = errors(path)
    assert "--column product=HEADING" in error


def test_an_option_is_asked_for_once(saved):
    rows = "".join(f"\nJ{n},a,saw,1,0{n}/10/2027" for n in range(1, 9))
    (error,) = errors(saved(f"{HEADER},due{rows}"), start="2027-01-04")
    assert "--date-order" in error


def test_unit_and_zone_complete_a_file_but_do_not_contradict_it(saved):
    text = "machines: [saw]\njobs: [{id: J, operations: [{id: a, machines: {saw: 1}}]}]\n"
    options = {"start": "2027-01-04", "time_unit": "hrs", "time_zone": "Europe/Berlin"}
    for path in (saved(text, "in.yaml"), saved(ONE_STEP, "in.csv")):
        scenario = sf.load(path, **options)
        assert (scenario.time_unit, scenario.time_zone) == ("hours", "Europe/Berlin")
    path = saved(text + "time_unit: days", "in.yaml")
    assert "--time-unit is hours, but the file has its own, days" in errors(path, **options)[0]


def test_options_are_kept_in_a_file_and_flags_override_them(saved):
    path = saved("Auftrag;Maschine;te;Menge;Ist;Kunde\nA;saw;1,250;4;2;Acme", "in.csv")
    kept = saved(
        "columns: {job: Auftrag, machine: Maschine, per_unit: te, quantity: Menge}\n"
        "decimal: comma\ntime-unit: minutes\nlabels: Kunde\nignore: [Ist]\n",
        "erp.yaml",
    )
    scenario = sf.load(path, options=kept)
    assert first_time(scenario) == LotTime(per_unit=1.25)
    assert (scenario.jobs[0].labels, reading(scenario).warnings) == ({"Kunde": "Acme"}, [])
    flags = ["--options", str(kept), "--time-unit", "hours", "--column", "quantity=Ist"]
    assert CliRunner().invoke(app, ["convert", str(path), "out.yaml", *flags]).exit_code == 0
    scenario = sf.load("out.yaml")
    assert (scenario.time_unit, scenario.jobs[0].quantity) == ("hours", 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "sheet: a\ncolums: {}",
            "erp.yaml, line 2: unknown option 'colums'; did you mean 'columns'?",
        ),
        ("columns: [job]", "erp.yaml, line 1: columns is \"['job']\"; expected a mapping"),
        ("stations: 2.5", "erp.yaml, line 1: stations is '2.5'; expected a whole number"),
        ("- a", "erp.yaml: expected a mapping of options"),
        ("time_unit: shifts", "--time-unit gives 'shifts'; expected one of seconds"),
        ("tables: {jbs: a}", "--table names 'jbs'; did you mean 'jobs'?"),
    ],
)
def test_a_bad_file_of_options_is_refused(saved, text, message):
    assert errors(saved(ONE_STEP), options=saved(text, "erp.yaml"))[0].startswith(message)


def test_an_option_that_fits_no_heading_is_named(saved):
    (warning,) = reading(sf.load(saved(ONE_STEP), columns={"due": "Termin"})).warnings
    assert "--column gives 'Termin', which no table uses" in warning


def test_a_file_known_by_its_columns_is_not_overwritten(folder, saved):
    path = folder(week=ONE_STEP)
    plan = saved("job,operation,machine\nJ,cut,saw", "plan.csv")
    arguments = ["convert", path, path / "week.csv", "--schedule", plan]
    with pytest.raises(sf.InputError, match="refusing to overwrite the input"):
        CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
