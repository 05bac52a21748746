"""The SMT2020 reader, on a tiny invented fab."""

from datetime import datetime
from fractions import Fraction

import pytest

import simfactory as sf
from simfactory.model.reading import Reading
from tests.formats.test_table_round_trips import assert_reads_back

# Each row is written as COLUMN=value, and has what its file's first line says unless it differs.
FAB = {
    "tool.txt.1l": """
        RULE=rule_HotLotFIRST FWLRANK=rank_HP;rank_RSETUP;rank_FIFO LTIME=1.0 LTUNITS=min \
            ULTIME=2 ULTUNITS=min STNQTY=2.0 STNGRP=Front STNFAMLOC=Fab
        STNFAM=oven BATCHCRITF=crit_sameroutestep BATCHPER=piece
        STNFAM=bench STNCAP=2.0
        STNFAM=gun STNGRP=Back RULE=rule_LSSU SETUPGRP=gas WAKERESRANK=wake_LeastSetupTime
        STNFAM=rest STNGRP=rest STNFAMLOC=Delay LTIME=0 ULTIME=0 STNQTY=9""",
    "part.txt": """
        ROUTEFILE=route_a.txt
        PART=chip ROUTE=r_a""",
    "route_a.txt": """
        ROUTE=r_a PDIST=uniform PTIME=20 PTIME2=1 PTUNITS=min PTPER=per_lot
        STEP=1 STNFAM=oven PTPER=per_batch BATCHMN=10 BATCHMX=30 STEP_CQT=3 CQT=2 CQTUNITS=hr
        STEP=2 STNFAM=bench PTPER=per_piece PTIME=4 PartInterval=1.5 PartIntUnits=min
        STEP=3 STNFAM=bench BatchInterval=12 BatchIntUnits=min REWORK=1.5 RWKSTEP=2 RWKTYPE=lot
        STEP=4 STNFAM=gun PTPER=per_piece PTIME=2 SETUP=B WHEN=need SVESTN=yes FORSTEP=5
        STEP=5 STNFAM=gun SETUP=P WHEN=need SVESTN=yes FORSTEP=7
        STEP=6 STNFAM=gun SETUP=As WHEN=need STIME=9 STUNITS=min
        STEP=7 STNFAM=gun
        STEP=8 STNFAM=rest PDIST=constant PTIME2= StepPercent=40""",
    "setup.txt": """
        STIME=9 STUNITS=min
        NEWSETUP=B
        NEWSETUP=P
        CURSETUP=B NEWSETUP=P STIME=0.5 STUNITS=hr""",
    "setupgrp.txt": """
        MINRUN=3
        SETUPGRP=gas SETUP=B
        SETUP=P
        SETUP=As""",
    "downcal.txt": """
        DOWNCALTYPE=mttf_by_cal MTTFDIST=exponential MTTFUNITS=day MTTRUNITS=min
        DOWNCALNAME=jam MTTF=7 MTTRDIST=exponential MTTR=35""",
    "pmcal.txt": """
        MTTRDIST=uniform MTTR=2 MTTR2=0.5 MTTRUNITS=hr
        PMCALNAME=weekly PMCALTYPE=mtbpm_by_cal MTBPM=7 MTBPMUNITS=day
        PMCALNAME=worn PMCALTYPE=mtbpm_by_pieces MTBPM=500 MTBPMUNITS=pieces""",
    "attach.txt": """
        CALTYPE=pm RESTYPE=stnfam RESNAME=gun FOADIST=constant
        CALNAME=jam CALTYPE=down RESTYPE=stngrp RESNAME=Front FOADIST=exponential FOA=7 FOAUNITS=day
        CALNAME=weekly FOA=8 FOAUNITS=day
        CALNAME=worn FOA=450""",
    "fromto.txt": """
        DDIST=uniform DUNITS=min
        FROMLOC=Fab TOLOC=Fab DTIME=4 DTIME2=1""",
    "order.txt": """
        PART=chip PIECES=10 START=03/01/20_00:00:00 RDIST=constant RUNITS=min LOTSPERRPT=1 HOTLOT=no
        LOT=plain PRIOR=10 REPEAT=90.5 RPT#=6 DUE=03/02/20_00:00:30 ORDER=O_plain
        LOT=hot PRIOR=20 REPEAT=600 RPT#=2 START=03/01/20_01:00:00""",
    "WIP.txt": """
        PART=chip PIECES=10 START=03/01/20_00:00:00
        LOT=old CURSTEP=4 DUE=03/01/20_06:00:00""",
}


def tabbed(text):
    shared, *rows = (dict(c.split("=") for c in line.split()) for line in text.strip().split("\n"))
    headings = list(dict.fromkeys(name for row in (shared, *rows) for name in row))
    lines = [headings, *([(shared | row).get(name, "") for name in headings] for row in rows)]
    return "".join("\t".join(line).rstrip().replace("0_0", "0 0") + "\r\n" for line in lines)


@pytest.fixture
def fab(saved, tmp_path):
    def load(file=None, right="", wrong="", **options):
        (tmp_path / "fab").mkdir(exist_ok=True)
        for name, text in FAB.items():
            assert name != file or right in text
            if name != file or right:
                saved(
                    tabbed(text.replace(right, wrong, 1) if name == file else text), f"fab/{name}"
                )
        return sf.load("fab", **options)

    return load


def uniform(low, high):
    return sf.Distribution("uniform", low=low, high=high)


def test_a_route_becomes_a_product(fab):
    (product,) = fab().products
    wafers = sf.LotTime(fixed=uniform(4.5, 6.5), per_unit=1.5, interval_per_unit=1.5)
    assert product.same_machine == (("4", "5", "7"),)
    assert product.operations == (
        sf.Operation(1, {"oven": uniform(22, 24)}, family="r_a/1", batch=sf.Batch(30, minimum=10)),
        sf.Operation(2, {"bench": wafers}),
        sf.Operation(
            3,
            {"bench": sf.LotTime(fixed=uniform(22, 24), interval=12)},
            rework=sf.Rework(0.015, back_to=2),
            max_wait=120,
            wait_from=1,
            expedite=False,
        ),
        sf.Operation(4, {"gun": sf.LotTime(fixed=3, per_unit=uniform(1, 3))}, family="B"),
        sf.Operation(5, {"gun": uniform(22, 24)}, family="P"),
        sf.Operation(6, {"gun": uniform(22, 24)}, family="As"),
        sf.Operation(7, {"gun": uniform(22, 24)}, keeps_setup=True),
        sf.Operation(8, {"rest": 20}, probability=0.4),
    )


def test_tool_groups_become_work_centres(fab):
    scenario = fab(format="smt2020")
    uptime, repair = (sf.Distribution("exponential", mean=mean) for mean in (10080, 35))
    failures = sf.Failures(uptime=uptime, repair=repair, clock="elapsed")
    front = {"group": "Front", "copies": 2, "rule": "fifo", "failures": failures}
    stop = {"duration": uniform(90, 150), "staggered": True}
    assert scenario.machines == (
        sf.Machine("oven", batch=sf.Batch(30), **front),
        sf.Machine("bench", **front),
        sf.Machine(
            "gun",
            group="Back",
            copies=2,
            rule="setup",
            default_setup=9,
            setups=[sf.Setup("B", "P", 30)],
            setup_needs_part=True,
            min_run=3,
            maintenance=[
                sf.Maintenance(10080, clock="elapsed", used=-1440, **stop),
                sf.Maintenance(500, clock="units", used=50, **stop),
            ],
        ),
        sf.Machine("rest", copies=9, rule="fifo"),
    )
    areas = ("Front", "Back")
    legs = tuple(sf.Transport(a, b, uniform(3, 5)) for a in areas for b in areas)
    assert scenario.transport == legs
    assert not scenario._derived[Reading].warnings


def test_the_critical_ratio(fab):
    rules = [machine.rule for machine in fab("tool.txt.1l", "rank_FIFO", "rank_CR").machines]
    assert rules == ["cr", "cr", "setup_cr", "cr"]


def test_an_area_in_two_locations_is_named_by_its_tool_groups(fab):
    scenario = fab("tool.txt.1l", "STNFAM=oven", "STNFAM=oven STNFAMLOC=Cellar")
    assert {leg.from_machine for leg in scenario.transport} == {"bench", "Back"}


def test_orders_become_streams_and_lots_work_in_progress(fab):
    scenario = fab()
    plain, hot, old = scenario.jobs
    assert (scenario.time_unit, scenario.start) == ("minutes", datetime(2020, 3, 1))
    assert (plain.id, plain.product, plain.quantity, plain.priority) == ("plain", "r_a", 10, 10)
    assert (plain.copies, plain.interarrival, plain.release) == (6, 90.5, 0)
    assert scenario.clock.units(plain.due) == Fraction(2881, 2)
    assert plain.labels == {"part": "chip", "order": "O_plain"}
    assert (scenario.clock.units(hot.release), hot.priority, hot.due) == (60, 20, None)
    assert (old.at.operation, old.at.remaining, old.copies) == ("4", None, 1)


def test_a_fab_reads_back_equal_and_its_streams_are_not_spelt_out(fab, tmp_path):
    scenario = fab("order.txt", "RPT#=6", "RPT#=900000000")
    assert_reads_back(scenario, tmp_path)
    sf.save(scenario, "fab.yaml")
    assert sf.load("fab.yaml") == scenario


@pytest.mark.parametrize(
    ("file", "right", "wrong", "line", "column"),
    [
        ("order.txt", "LOT=hot", "LOT=hot HOTLOT=yes", 3, "HOTLOT"),
        ("order.txt", "LOTSPERRPT=1", "LOTSPERRPT=2", 2, "LOTSPERRPT"),
        ("order.txt", "RDIST=constant", "RDIST=weibull", 2, "RDIST"),
        ("order.txt", "RPT#=6", "RPT#=0.5", 2, "RPT#"),
        ("order.txt", "DUE=03/02", "DUE=23/02", 2, "DUE"),
        ("order.txt", "LOT=hot", "LOT=hot COLOUR=red", 3, "COLOUR"),
        ("WIP.txt", "CURSTEP=4", "CURSTEP=44", 2, "CURSTEP"),
        ("WIP.txt", "LOT=old", "LOT=hot", 2, "LOT"),
        ("part.txt", "route_a.txt", "../route_a.txt", 2, "ROUTEFILE"),
        ("part.txt", "ROUTE=r_a", "ROUTE=r_b", 2, "ROUTE"),
        ("tool.txt.1l", "rule_LSSU", "rule_SSU", 4, "RULE"),
        ("tool.txt.1l", "RULE=rule_LSSU", "", 4, "SETUPGRP"),
        ("tool.txt.1l", "rank_FIFO", "rank_EDD", 2, "FWLRANK"),
        ("tool.txt.1l", "STNCAP=2.0", "STNCAP=3", 3, "STNCAP"),
        ("tool.txt.1l", "BATCHPER=piece", "BATCHPER=lot", 2, "BATCHPER"),
        ("route_a.txt", "PDIST=uniform", "PDIST=exponential", 2, "PDIST"),
        ("route_a.txt", "PTIME=20", "PTIME=NaN", 2, "PTIME"),
        ("route_a.txt", "PTIME=2 ", "PTIME=0.5 ", 5, "PTIME2"),
        ("route_a.txt", "PTUNITS=min", "PTUNITS=shift", 2, "PTUNITS"),
        ("route_a.txt", "PartInterval=1.5", "PartInterval=9", 3, "PTIME"),
        ("route_a.txt", "BatchInterval=12", "", 4, "BatchInterval"),
        ("route_a.txt", " STEP=7", " STEP=7 BatchInterval=5", 8, "BATCHINTERVAL"),
        ("route_a.txt", " STEP=7", " STEP=7 BATCHMX=5", 8, "BATCHMX"),
        ("route_a.txt", " STEP=7", " STEP=7 SETUP=As WHEN=need STIME=1 STUNITS=min", 8, "STIME"),
        ("route_a.txt", "STIME=9 STUNITS=min", "", 7, "STIME"),
        ("route_a.txt", "WHEN=need", "WHEN=always", 5, "WHEN"),
        ("route_a.txt", "FORSTEP=7", "FORSTEP=8", 6, "FORSTEP"),
        ("route_a.txt", "STEP_CQT=3", "STEP_CQT=1", 2, "STEP_CQT"),
        ("route_a.txt", "RWKSTEP=2", "RWKSTEP=4", 4, "RWKSTEP"),
        ("route_a.txt", "RWKTYPE=lot", "RWKTYPE=piece", 4, "RWKTYPE"),
        ("route_a.txt", "StepPercent=40", "StepPercent=140", 9, "StepPercent"),
        ("downcal.txt", "mttf_by_cal", "mttf_by_pieces", 2, "DOWNCALTYPE"),
        ("attach.txt", "FOA=7", "FOA=6", 2, "FOA"),
        ("attach.txt", "FOA=450", "FOA=450 FOAUNITS=day", 4, "FOAUNITS"),
        ("attach.txt", "CALNAME=worn", "CALNAME=torn", 4, "CALNAME"),
        ("fromto.txt", "TOLOC=Fab", "TOLOC=Lab", 2, "TOLOC"),
    ],
)
def test_what_cannot_be_honoured_is_refused_at_its_cell(fab, file, right, wrong, line, column):
    with pytest.raises(sf.InputError) as caught:
        fab(file, right, wrong)
    assert str(caught.value).startswith(f"fab/{file}, line {line}: {column} is ")


def test_least_runs_that_differ_on_one_tool_are_refused(fab):
    with pytest.raises(sf.InputError, match=r"line 4: SETUPGRP .* one MINRUN .* B, P, As"):
        fab("setupgrp.txt", "SETUP=P", "SETUP=P MINRUN=4")


def test_the_scenarios_own_checks_are_placed_too(fab):
    with pytest.raises(sf.InputError, match=r"order.txt, line 3: job 'hot'.* do not fit"):
        fab("order.txt", "LOT=hot", "LOT=hot PIECES=31")


def test_files_that_went_through_a_spreadsheet(fab):
    assert fab("route_a.txt", "RWKSTEP=2", '"RwkStep"="2.0"') == fab()


def test_a_column_can_be_left_out_by_name(fab):
    scenario = fab("order.txt", "HOTLOT=no", "HOTLOT=yes", ignore=["HOTLOT"])
    assert len(scenario.jobs) == 3


def test_a_missing_file_is_named(fab):
    assert fab("WIP.txt")._derived[Reading].warnings == ["fab has no WIP.txt; it is taken as empty"]
    with pytest.raises(sf.InputError, match=r"expected the folder that holds tool\.txt"):
        sf.load("fab/order.txt", format="smt2020")
