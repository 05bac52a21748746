"""Fit a plant to its log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from simfactory.api.inputs import File
from simfactory.formats.dialect import Dialect
from simfactory.formats.loading import start_moment
from simfactory.formats.options_file import with_saved_options
from simfactory.formats.source import Source
from simfactory.model.distribution import Distribution, Duration
from simfactory.model.errors import InputError, suggestion
from simfactory.model.lot import LotTime
from simfactory.model.reading import Reading
from simfactory.model.scenario import Scenario
from simfactory.model.time import Number

if TYPE_CHECKING:
    import pandas as pd

    from simfactory.formats.log_fitting.building import Fitted, Period
    from simfactory.formats.log_fitting.log import Log

Border: TypeAlias = datetime | date | str | Number | None

_PARTS = ("times", "shifts", "machines")
_READING = (
    *("start", "date_order", "decimal", "encoding", "sheet"),
    *("columns", "ignore", "time_unit", "time_zone"),
)
_LOG_COLUMNS = ("case", "activity", "resource", "start", "end", "quantity")


@dataclass(frozen=True, eq=False)
class LogFit:
    """A scenario that was estimated from a log, with the evidence for it."""

    scenario: Scenario
    times: "pd.DataFrame"
    """A row for each activity and machine, if times were fitted."""
    machines: "pd.DataFrame"
    """A row for each resource."""


def fit_log(
    path: File,
    *,
    fit: str | Sequence[str] = "all",
    fit_from: Border = None,
    fit_until: Border = None,
    orders_from: Border = None,
    orders_until: Border = None,
    join_repeats: bool = False,
    options: File | None = None,
    **reading: Any,
) -> LogFit:
    """Estimate a plant from a production log. Returns its `scenario`, `times` and `machines`.

    ``fit`` is ``"all"``, or some of ``"times"``, ``"shifts"`` and ``"machines"``. Only the rows
    between ``fit_from`` and ``fit_until`` are fitted. The jobs are the cases that begin between
    ``orders_from`` and ``orders_until``, and those under way at ``orders_from``. With
    ``join_repeats``, all of a case's rows with one activity are one operation, and not only those
    in succession.

    ``options`` and the other keywords say how to read the file, as those of `load` do.
    """
    from simfactory.formats.log_fitting.building import fitted
    from simfactory.formats.log_fitting.log import read_log

    parts = _parts(fit)
    given = _reading(reading, options)
    start = given.pop("start", None)
    log = read_log(Source(Path(path), Dialect(**given), start_moment(start)))
    periods = (
        _period(log, "fit", fit_from, fit_until),
        _period(log, "orders", orders_from, orders_until),
    )
    found = fitted(log, parts, *periods, join_repeats)
    found.scenario._derived.update({Path: Path(path).absolute(), Reading: log.source.reading})
    return LogFit(found.scenario, _times(found), _machines(found, "shifts" in parts))


def _parts(fit: str | Sequence[str]) -> set[str]:
    words = [word.strip() for word in (fit if isinstance(fit, str) else ",".join(fit)).split(",")]
    if unknown := [word for word in words if word not in ("all", *_PARTS)]:
        raise InputError(f"--fit names {unknown[0]!r}; {suggestion(unknown[0], ('all', *_PARTS))}")
    return set(_PARTS if "all" in words else words)


def _reading(reading: Mapping[str, Any], options: File | None) -> dict[str, Any]:
    given = {key: value for key, value in reading.items() if value is not False}
    given = {key: value for key, value in given.items() if value not in (None, {}, [], ())}
    if isinstance(given.get("ignore"), str):
        given["ignore"] = [given["ignore"]]
    if options is not None:
        saved = with_saved_options(Path(options), {k: given[k] for k in _READING if k in given})
        given = saved | {key: value for key, value in given.items() if key not in _READING}
    if given.pop("format", "event-log") != "event-log":
        raise InputError("--fit needs a log; give --format event-log")
    if unknown := [key for key in given if key not in _READING]:
        hint = suggestion(unknown[0], _READING)
        raise InputError(f"the option {unknown[0]!r} has no use in fitting a log; {hint}")
    if unknown := [name for name in given.get("columns", ()) if name not in _LOG_COLUMNS]:
        raise InputError(f"--column names {unknown[0]!r}; {suggestion(unknown[0], _LOG_COLUMNS)}")
    return given


def _period(log: "Log", name: str, since: Border, until: Border) -> "Period":
    from simfactory.formats.log_fitting.building import Period

    return Period(log.instant(f"--{name}-from", since), log.instant(f"--{name}-until", until))


def _times(found: "Fitted") -> "pd.DataFrame":
    import pandas as pd

    rows = []
    for (activity, machine), (fit, basis, sample, own, mean) in found.estimates.items():
        lot = fit.time if isinstance(fit.time, LotTime) else LotTime(fixed=fit.time)
        evidence = (own, basis, sample, mean, fit.family)
        parameters = (_spelt(lot.fixed), _spelt(lot.per_unit))
        rows.append(
            (activity, machine, *evidence, *parameters, fit.distance, fit.p_value, fit.note)
        )
    columns = "activity machine operations basis sample mean family fixed per_unit ks p_value note"
    return pd.DataFrame(rows, columns=columns.split())


def _spelt(time: Duration) -> str:
    if not isinstance(time, Distribution):
        return f"{float(time):g}" if time else ""
    if values := time.parameters.get("values"):
        return f"{len(values)} values, {float(min(values)):g} to {float(max(values)):g}"
    return ", ".join(f"{key} {float(value):g}" for key, value in time.parameters.items())


def _machines(found: "Fitted", has_shifts: bool) -> "pd.DataFrame":
    import pandas as pd

    from simfactory.formats.log_fitting.shifts import spell_week

    return pd.DataFrame(
        {
            "machine": name,
            "rows": resource.rows,
            "copies": resource.machines,
            "most_at_once": resource.most_at_once,
            "load": resource.load,
            "in_shifts": resource.in_shifts,
            "basis": ("own" if resource.has_own_shifts else "log") if has_shifts else "",
            "shifts": spell_week(resource.week),
        }
        for name, resource in found.resources.items()
    )
