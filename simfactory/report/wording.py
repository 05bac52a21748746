"""Numbers and metrics as a reader would say them."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simfactory.experiments.outcome import Summary

_TITLES = {
    "max_lateness": "Largest lateness",
    "tardy_jobs": "Late jobs",
    "max_load": "Largest load",
    "mean_wip": "Mean jobs in the plant",
    "total_setup": "Total setup time",
    "no_wait": "No-wait",
    "pin": "Pin not kept",
    "wait_excess": "Total excess over max_wait",
    "wait_exceeded": "Runs with a wait too long",
    "wait": "Wait out of limits",
    "material": "Material short",
}
TIME_METRICS = {
    *("makespan", "total_completion", "max_lateness", "total_tardiness", "total_setup"),
    *("total_earliness", "wait_excess", "mean_time_in_plant", "mean_tardiness"),
    *("mean_flow_time", "mean_waiting", "cycle_time", "max_load", "smoothness", "flow_time"),
}
_WAITS = {
    "machine": "{} busy",
    "closed": "{} closed",
    "crew": "{} busy",
    "material": "{} not in stock",
    "predecessor": "order {}",
    "setup": "setup on {}",
    "transport": "transport to {}",
    "breakdown": "{} broken down",
    "maintenance": "maintenance of {}",
    "min_wait": "min_wait",
    "batch": "batch filling on {}",
    "sequence": "{} kept for other work",
    "release": "an operation's release",
    "wip_limit": "wip_limit",
    "schedule": "planned later",
}


def title(name: str) -> str:
    name = name.replace("*", " \N{MULTIPLICATION SIGN} ")
    return _TITLES.get(name) or name.replace("_", " ").capitalize()


def with_unit(heading: str, unit: str | None) -> str:
    return f"{heading} ({unit})" if unit else heading


def simulated(summary: "Summary", say: Callable[[str, float], object]) -> str | None:
    """Return what the replications of a solved plan add to its planned objective."""
    if (chances := summary.chances) is None:
        return None
    name, runs = summary.objective.name, count(chances.replications, "replication")
    stuck = f" {chances.unfinished:,} of them did not finish." * bool(chances.unfinished)
    if (mean := chances.estimates[name].mean) is None:
        return f"None of {runs} finished."
    return f"Over {runs}, the mean {name} is {say(name, mean)}.{stuck}"


def long_waits(summary: "Summary", waits: Mapping[str, Sequence[Any]]) -> str | None:
    """Under chance a wait that is too long is no violation, but it may spoil the lot."""
    if risk := summary.risk or summary.chances:
        share = estimate.mean if (estimate := risk.estimates.get("wait_exceeded")) else None
        return (
            f"In {percent(share)} of the replications, a max_wait is exceeded." if share else None
        )
    broken = sum(excess > 0 for excess in waits.get("excess", ()))
    if not broken or summary.violations:
        return None
    return f"Longer than their max_wait: {broken:,} of {count(len(waits['excess']), 'wait')}."


def waited(cause: str, resource: str | None) -> str:
    return _WAITS[cause].format(resource)


def waits(waited_for: Sequence[Mapping[str, Any]], span: Callable[[float], str], most: int) -> str:
    """Return the longest of a job's waits, and the sum of the rest."""
    shown = waited_for if len(waited_for) <= most else waited_for[: most - 1]
    parts = [f"{waited(each['cause'], each['resource'])} {span(each['time'])}" for each in shown]
    if rest := waited_for[len(shown) :]:
        parts.append(f"other {span(sum(each['time'] for each in rest))}")
    return ", ".join(parts)


def number(value: float | None) -> str:
    if value is None:
        return "\N{EN DASH}"
    if abs(value) < 1:
        return f"{value:.3g}"
    return f"{value:,.{1 if abs(value) >= 100 else 2}f}".rstrip("0").rstrip(".")


def signed(say: Callable[[float], str], change: float) -> str:
    return "+" * (change > 0) + say(change)


def percent(share: float | None) -> str:
    """Return a share in whole percent, but never round it to all or nothing."""
    if share is None:
        return number(None)
    return ">99%" if 0.99 < share < 1 else "<1%" if 0 < share < 0.01 else f"{share:.0%}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def measure(metric: str, value: float | None) -> str:
    if metric == "yield" and value is not None:
        return f"{value:.{2 if 0.999 < value < 1 else 1}%}"
    return percent(value) if metric in ("efficiency", "wait_exceeded") else number(value)


def unit_of(metric: str, time_unit: str | None) -> str:
    if metric == "throughput":
        return f"per {time_unit[:-1] if time_unit else 'unit of time'}"
    return (time_unit or "") if metric in TIME_METRICS else ""
