"""Turns tool groups into work centres, with their rules, setups, stops and transport."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations, product
from typing import Any

from simfactory.formats.smt2020.files import TOOL_FILES, Folder, Row, by_name
from simfactory.model.scenario import Batch, Failures, Machine, Maintenance, Setup, Transport
from simfactory.model.time import Exact, exact

_RULES = {
    "rank_HP;rank_RSETUP;rank_FIFO": ("fifo", "setup"),
    "rank_HP;rank_RSETUP;rank_CR": ("cr", "setup_cr"),
    "rank_HP;rank_FIFO": ("fifo", "fifo"),
    "rank_HP;rank_CR": ("cr", "cr"),
}
"""For each ranking, the rule of a tool without setups and that of one with them."""
_ACTIONS = "Custom_actlist_ASISemiOpersDuringSetupAndAdditionalLoadUnload"


class ToolGroup:
    """A row of the tool file, and what the other files add to it."""

    def __init__(self, row: Row) -> None:
        self.row = row
        self.id, self.area = row.name("STNFAM"), row.name("STNGRP")
        self.location, self.copies = row.get("STNFAMLOC"), row.count("STNQTY")
        load, unload = (
            row.minutes_if_any("LTIME", "LTUNITS"),
            row.minutes_if_any("ULTIME", "ULTUNITS"),
        )
        self.handling = (load or 0) + (unload or 0)
        slots = row.count("STNCAP") if row.get("STNCAP") else 1
        if slots > 2:
            raise row.error("STNCAP", "expected 1, or 2 for a cascading tool")
        self.is_cascading = slots == 2
        self.takes_batches = bool(row.choice("BATCHCRITF", "crit_sameroutestep", ""))
        row.choice("BATCHPER", "piece" if self.takes_batches else "")
        row.choice("WAKERESRANK", "wake_LeastSetupTime", "")
        row.choice("STNFAMSTEP_ACTLIST", _ACTIONS, "")
        row.choice("PRERULERWL", "no", "")
        self.capacity: Exact = 0
        """The largest batch of any step."""
        self.states: dict[str, tuple[Row, Exact | None]] = {}
        """For each setup state, the first step that needs it, and that step's own setup time."""
        self.failures: Failures | None = None
        self.maintenance: list[Maintenance] = []

    def add_state(self, step: Row) -> None:
        step.choice("WHEN", "need")
        if self.takes_batches:
            raise step.error("SETUP", f"{self.id} takes batches, which cannot have setups")
        time = step.minutes_if_any("STIME", "STUNITS")
        first, known = self.states.setdefault(step.name("SETUP"), (step, time))
        if time != known:
            raise step.error("STIME", f"expected the same as for this SETUP in {first.place}")


def tool_groups(folder: Folder) -> dict[str, ToolGroup]:
    file = next((name for name in TOOL_FILES if name in folder.names), TOOL_FILES[0])
    rows = by_name(folder.rows(file, required=True), "STNFAM")
    return {name: ToolGroup(row) for name, row in rows.items()}


def machines_of(folder: Folder, tools: dict[str, ToolGroup]) -> Iterator[Machine]:
    """The routes have been read, so each group knows its batches and setup states."""
    _attach_stops(folder, tools)
    times, runs = _setup_times(folder), _least_runs(folder)
    for tool in tools.values():
        yield Machine(
            tool.id,
            group=None if tool.area in tools else tool.area,
            copies=tool.copies,
            rule=_RULES[tool.row.choice("FWLRANK", *_RULES)][bool(tool.states)],
            batch=Batch(tool.capacity) if tool.capacity else None,
            failures=tool.failures,
            maintenance=tool.maintenance,
            min_run=_least_run(tool, runs),
            **_setups(tool, times),
        )


def _setup_times(folder: Folder) -> dict[tuple[str, str], Exact]:
    times = {}
    for row in folder.rows("setup.txt"):
        if (pair := (row.get("CURSETUP"), row.name("NEWSETUP"))) in times:
            raise row.error("NEWSETUP", "an earlier row has that too, with the same CURSETUP")
        if pair[0] == pair[1]:
            raise row.error("NEWSETUP", "expected another state than CURSETUP")
        times[pair] = row.minutes("STIME", "STUNITS")
    return times


def _setups(tool: ToolGroup, listed: dict[tuple[str, str], Exact]) -> dict[str, Any]:
    times = {}
    for before, after in permutations(tool.states, 2):
        step, time = tool.states[after]
        if time is None:
            time = listed.get((before, after), listed.get(("", after)))
        if time is None:
            raise step.error("STIME", f"setup.txt has no time from {before} to {after} either")
        times[before, after] = time
    if not times:
        return {}
    [(commonest, _)] = Counter(times.values()).most_common(1)
    others = [Setup(*pair, time) for pair, time in times.items() if time != commonest]
    return {"default_setup": commonest, "setups": others, "setup_needs_part": True}


def _least_runs(folder: Folder) -> dict[str, dict[str, int]]:
    """Return the least run of each state, for each setup group."""
    runs: dict[str, dict[str, int]] = {}
    group = ""
    for row in folder.rows("setupgrp.txt"):
        group = row.get("SETUPGRP") or group or row.name("SETUPGRP")
        if (state := row.name("SETUP")) in runs.setdefault(group, {}):
            raise row.error("SETUP", "an earlier row of the group has that too")
        runs[group][state] = row.count("MINRUN")
    return runs


def _least_run(tool: ToolGroup, runs: dict[str, dict[str, int]]) -> int:
    if tool.row.choice("RULE", "rule_HotLotFIRST", "rule_LSSU") != "rule_LSSU":
        return 0
    own = tool.row.look_up("SETUPGRP", runs)
    if len(lengths := {own.get(state, 0) for state in tool.states}) > 1:
        states = ", ".join(tool.states)
        raise tool.row.error("SETUPGRP", f"expected one MINRUN in setupgrp.txt for all of {states}")
    return max(lengths, default=0)


def _attach_stops(folder: Folder, tools: dict[str, ToolGroup]) -> None:
    downs = {n: _failures(r) for n, r in by_name(folder.rows("downcal.txt"), "DOWNCALNAME").items()}
    plans = {n: _plan(r) for n, r in by_name(folder.rows("pmcal.txt"), "PMCALNAME").items()}
    owners = {"stngrp": _areas(tools), "stnfam": {name: [tool] for name, tool in tools.items()}}
    for row in folder.rows("attach.txt"):
        is_failure = row.choice("CALTYPE", "down", "pm") == "down"
        for tool in row.look_up("RESNAME", owners[row.choice("RESTYPE", *owners)]):
            if not is_failure:
                tool.maintenance.append(_staggered(row, row.look_up("CALNAME", plans)))
                continue
            if tool.failures:
                raise row.error("RESNAME", f"{tool.id} has breakdowns already")
            tool.failures = row.look_up("CALNAME", downs)
            if row.duration("FOADIST", "FOA", "FOAUNITS") != tool.failures.uptime:
                raise row.error("FOA", "expected the distribution and time of its MTTF")


def _failures(row: Row) -> Failures:
    row.choice("DOWNCALTYPE", "mttf_by_cal")
    uptime = row.duration("MTTFDIST", "MTTF", "MTTFUNITS")
    repair = row.duration("MTTRDIST", "MTTR", "MTTRUNITS")
    return Failures(uptime=uptime, repair=repair, clock="elapsed")


def _plan(row: Row) -> Maintenance:
    length = row.duration("MTTRDIST", "MTTR", "MTTRUNITS")
    if not row.number("MTBPM"):
        raise row.error("MTBPM", "expected more than 0")
    if row.choice("PMCALTYPE", "mtbpm_by_cal", "mtbpm_by_pieces") == "mtbpm_by_cal":
        return Maintenance(row.minutes("MTBPM", "MTBPMUNITS"), length, clock="elapsed")
    row.choice("MTBPMUNITS", "pieces", "")
    return Maintenance(row.number("MTBPM"), length, clock="units")


def _staggered(row: Row, plan: Maintenance) -> Maintenance:
    row.choice("FOADIST", "constant")
    if plan.clock == "units":
        row.choice("FOAUNITS", "pieces", "")
    first = row.number("FOA") if plan.clock == "units" else row.minutes("FOA", "FOAUNITS")
    return replace(plan, used=exact(plan.every) - first, staggered=True)


def _areas(tools: dict[str, ToolGroup]) -> dict[str, list[ToolGroup]]:
    areas: dict[str, list[ToolGroup]] = {}
    for tool in tools.values():
        areas.setdefault(tool.area, []).append(tool)
    return areas


def transport_of(folder: Folder, tools: dict[str, ToolGroup]) -> Iterator[Transport]:
    """Name a whole area where it lies in one location, and otherwise its tool groups."""
    located: dict[str, list[str]] = {}
    for area, own in _areas(tools).items():
        is_whole = area not in tools and len({tool.location for tool in own}) == 1
        for tool in own[:1] if is_whole else own:
            located.setdefault(tool.location, []).append(area if is_whole else tool.id)
    seen = set()
    for row in folder.rows("fromto.txt"):
        if (ends := (row.get("FROMLOC"), row.get("TOLOC"))) in seen:
            raise row.error("TOLOC", "an earlier row has that too, with the same FROMLOC")
        seen.add(ends)
        time = row.duration("DDIST", "DTIME", "DUNITS")
        for start, end in product(row.look_up("FROMLOC", located), row.look_up("TOLOC", located)):
            # A leg from a single tool to itself would move a lot that stays where it is.
            if start != end or start not in tools or tools[start].copies > 1:
                yield Transport(start, end, time)
