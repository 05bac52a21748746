"""Turns a route into a product."""

from typing import Any

from simfactory.formats.smt2020.files import Row, by_name
from simfactory.formats.smt2020.tools import ToolGroup
from simfactory.model.distribution import Duration
from simfactory.model.lot import LotTime
from simfactory.model.route_checks import merged_groups
from simfactory.model.scenario import Batch, Job, Operation, Product, Rework


def note_setups(rows: list[Row], tools: dict[str, ToolGroup]) -> None:
    """Tell the tools their states. All routes do so before the first becomes a product."""
    for row in rows:
        if row.get("SETUP"):
            row.look_up("STNFAM", tools).add_state(row)


def product_of(route: str, rows: list[Row], tools: dict[str, ToolGroup]) -> Product:
    steps = by_name(rows, "STEP")
    order = {name: position for position, name in enumerate(steps)}
    waits: dict[str, dict[str, Any]] = {}
    dedicated, operations = [], []
    for name, row in steps.items():
        tool = row.look_up("STNFAM", tools)
        keys = _batch(row, tool, f"{route}/{name}") or _setup(row, tool)
        keys |= _chances(row, order) | waits.get(name, {})
        operations.append(Operation(name, {tool.id: _time(row, tool)}, **keys))
        if (limit := row.minutes_if_any("CQT", "CQTUNITS")) is not None:
            if (later := _later_step(row, "STEP_CQT", order)) in waits:
                raise row.error("STEP_CQT", "that step has a limit from an earlier one already")
            waits[later] = {"max_wait": limit, "wait_from": name, "expedite": False}
        if row.choice("SVESTN", "yes", "no", "") == "yes":
            later = _later_step(row, "FORSTEP", order)
            if steps[later].get("STNFAM") != tool.id:
                raise row.error("FORSTEP", f"expected a step on {tool.id}")
            dedicated.append((name, later))
    return Product(route, operations, same_machine=merged_groups(Job("", operations), dedicated))


def _later_step(row: Row, column: str, order: dict[str, int]) -> str:
    if row.look_up(column, order) <= order[row.get("STEP")]:
        raise row.error(column, "expected a later step")
    return row.get(column)


def _time(row: Row, tool: ToolGroup) -> Duration | LotTime:
    """Return the time from the start of loading to the end of unloading."""
    kinds = ("per_batch",) if tool.takes_batches else ("per_lot", "per_piece")
    is_per_piece = row.choice("PTPER", *kinds) == "per_piece"
    columns = ("PDIST", "PTIME", "PTUNITS")
    if not tool.is_cascading:
        if is_per_piece:
            return LotTime(fixed=tool.handling, per_unit=row.duration(*columns))
        return row.duration(*columns, plus=tool.handling)
    unit = "Part" if is_per_piece else "Batch"
    if not (interval := row.minutes_if_any(f"{unit}Interval", f"{unit}IntUnits")):
        raise row.error(f"{unit}Interval", f"expected a time above 0, as {tool.id} has STNCAP 2")
    if not is_per_piece:
        return LotTime(fixed=row.duration(*columns, plus=tool.handling), interval=interval)
    # The first wafer takes PTIME, and each further one comes out an interval later.
    fixed = row.duration(*columns, plus=tool.handling - interval)
    return LotTime(fixed=fixed, per_unit=interval, interval_per_unit=interval)


def _batch(row: Row, tool: ToolGroup, family: str) -> dict[str, Any]:
    if not tool.takes_batches:
        return {}
    least, most = row.number("BATCHMN") if row.get("BATCHMN") else 0, row.count("BATCHMX")
    if least > most:
        raise row.error("BATCHMN", f"expected at most BATCHMX, {most}")
    tool.capacity = max(tool.capacity, most)
    return {"family": family, "batch": Batch(most, minimum=least)}


def _setup(row: Row, tool: ToolGroup) -> dict[str, Any]:
    if state := row.get("SETUP"):
        return {"family": state}
    return {"keeps_setup": True} if tool.states else {}


def _chances(row: Row, order: dict[str, int]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    if row.get("StepPercent"):
        keys["probability"] = row.share("StepPercent")
    if row.get("REWORK"):
        row.choice("RWKTYPE", "lot")
        if row.look_up("RWKSTEP", order) > order[row.get("STEP")]:
            raise row.error("RWKSTEP", "expected this step or an earlier one")
        if (chance := row.share("REWORK")) == 1:
            raise row.error("REWORK", "expected a percentage below 100")
        keys["rework"] = Rework(chance, back_to=row.get("RWKSTEP"))
    return keys
