"""What the dispatching pass knows of a shop beforehand, and the weights that it tries first."""

import numpy as np

from simfactory.analysis.metrics.objectives import NEED_DUE_DATES, step_weights
from simfactory.model.objective import EARLINESS
from simfactory.model.pins import latest_times
from simfactory.model.records import record, table
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints
from simfactory.model.urgency import feeds
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.tuning import Weights
from simfactory.optimizers.general.list_search.dispatch import Dispatcher, Queue, Rule, Task
from simfactory.optimizers.general.list_search.layout import Timetable

_USUAL: Weights = {
    **{"idle": 7.0, "setup": 3.0, "shared_setup": 4.0, "extra_time": 4.0, "slack": 0.13},
    **{"lateness": 0.007, "tardy": 0.0, "flow_factor": 1.7, "job_ratio": 0.8, "step_ratio": 0.35},
    **{"entry": 0.1, "empty": 3.0, "patience": 0.2, "least_gap": 0.5, "slip": 0.7},
    **{"time_weight": 0.6, "setup_weight": 0.8, "bill_flow": 1.5, "bill_work": 0.5},
    **{"deadline_lead": 10.0},
}
_FOR_A_MAXIMUM: Weights = {"idle": 3.0, "setup": 1.5, "job_ratio": 0.01, "step_ratio": 0.01}
_BY_OBJECTIVE: dict[str, Weights] = {
    "makespan": _FOR_A_MAXIMUM | {"lateness": 0.05},
    "max_lateness": _FOR_A_MAXIMUM | {"lateness": 0.08, "slack": 0.08},
    "total_completion": {"lateness": 0.0},
    "tardy_jobs": {"tardy": 40.0, "lateness": 0.0},
    "total_setup": {"setup": 100.0, "setup_weight": 100.0},
}
_LONGEST_QUEUE = 150


class Priorities:
    """Also marks the urgent chains in the timetable."""

    def __init__(self, shop: Shop, timetable: Timetable, request: Request) -> None:
        terms = [step_weights(shop, level) for level in (*request.caps, request.objective)]
        self._leading = max(terms[0], key=terms[0].__getitem__)
        self.minds_earliness = any(EARLINESS in each for each in terms)
        self._timetable, self._feeds = timetable, feeds(shop)
        steps, chains, jobs = timetable.steps, timetable.chains, timetable.jobs
        self._fastest = np.minimum.reduceat(timetable.options["time"], steps["options_from"])
        self._done = np.cumsum(self._fastest + timetable.demands["least_wait"], dtype=float)
        self._before = self._done - self._fastest
        self._work = self._done[jobs["steps_to"] - 1] - self._before[jobs["steps_from"]]
        self._due = np.minimum(jobs["due"], 2.0 * shop.horizon) * (self._leading in NEED_DUE_DATES)
        by_weight = self._leading == "total_tardiness"
        self._weight = jobs["weight"] + 1e-9 if by_weight else np.ones(len(jobs))
        self._urgent = _urgent_chains(shop, timetable)
        chains["is_urgent"][self._urgent] = True
        firsts = np.isin(timetable.options["operation"], chains["first"])
        self._sizes = np.bincount(timetable.modes["site"][firsts], minlength=max(shop.sites) + 1)
        self._most_inside = _LONGEST_QUEUE * len(self._sizes) * len(steps) / len(timetable.options)

    def first_guesses(self) -> list[Weights]:
        usual = _USUAL | _BY_OBJECTIVE.get(self._leading, {})
        usual |= {"lead": 3.0} if self.minds_earliness else {}
        return [usual | {"wip_limit": n * len(self._sizes)} for n in (_LONGEST_QUEUE, 5, 2)]

    def dispatcher(self, timetable: Timetable, weights: Weights) -> Dispatcher:
        """Return fresh tables for a pass, and reset the timetable's decisions."""
        rule, chains, jobs = record(Rule), timetable.chains, timetable.jobs
        for name in Rule.__annotations__:
            setattr(rule, name, weights[name])
        rule.wip_limit = min(rule.wip_limit, self._most_inside)
        mean_time, owner, lasts = (
            timetable.state["mean_time"][0],
            chains["job"],
            jobs["steps_to"] - 1,
        )
        for name in ("time_weight", "setup_weight"):
            timetable.state[name] = weights[name]
        timetable.decisions["option"] = NOTHING
        timetable.decisions["not_before"] = timetable.decisions["first_team"] = 0
        if self.minds_earliness:
            starts = jobs["due"] - self._fastest[lasts] - int(weights["lead"] * mean_time)
            timetable.decisions["not_before"][lasts] = starts.clip(0) * (jobs["due"] < NEVER)
        has_deadline = jobs["deadline"] < NEVER
        lead = weights["deadline_lead"]
        due = np.minimum(self._due, jobs["deadline"] - lead * mean_time)
        if has_deadline.any() and self._leading not in NEED_DUE_DATES:
            due = np.where(
                has_deadline,
                jobs["deadline"] - lead * mean_time,
                jobs["deadline"][has_deadline].max(),
            )
        due, weight, later = self._passed_on(due, self._weight * (1 + lead * has_deadline), weights)
        remaining = self._done[lasts][owner] - self._before[chains["first"]]
        own, little = self._done[chains["last"]] - self._before[chains["first"]], 0.01 * mean_time
        tasks = table(
            Task,
            len(chains),
            due=due[owner],
            remaining=remaining,
            fastest=self._fastest[chains["first"]],
            job_ratio=np.log(
                (remaining + weights["bill_work"] * later[owner] + little) / weight[owner]
            ),
            step_ratio=np.log((own + little) / weight[owner]),
        )
        begins = self._sizes.cumsum() - self._sizes
        queues = table(Queue, len(begins), begin=begins, end=begins, earliest=NEVER)
        offers, members = np.zeros((2, self._sizes.sum()), np.int64)
        latest = np.maximum(jobs["release"], due - weights["flow_factor"] * self._work)
        tallies = np.zeros(timetable.demands["kind"].max() + 1)
        waiting = np.lexsort((self._work / weight, latest))
        return Dispatcher(rule, tasks, queues, offers, tallies, members, self._urgent, waiting)

    def _passed_on(self, due, weight, weights):
        """Give components their assemblies' dates and weights. Also return the work after each."""
        due, own, weight, later = due.tolist(), weight.tolist(), weight.tolist(), [0.0] * len(due)
        has_own = (self._timetable.jobs["due"] < NEVER).tolist()
        for component, assembly, lead in self._feeds:
            due[component] = min(due[component], due[assembly] - weights["bill_flow"] * lead)
            weight[component] = max(
                weight[component], weight[assembly] + own[component] * has_own[component] * 0.5
            )
            later[component] = max(later[component], later[assembly] + lead)
        return np.array(due), np.array(weight), np.array(later)

    def components(self) -> Ints:
        """Return `Walk.components`."""
        pairs = sorted({(feed.assembly, feed.component) for feed in self._feeds})
        assemblies, components = np.array(pairs, np.int64).reshape(-1, 2).T
        count = len(self._work) + 1
        return np.concatenate([count + np.searchsorted(assemblies, np.arange(count)), components])


def _urgent_chains(shop: Shop, timetable: Timetable) -> Ints:
    """Return the chains that lead to a pin, or end a wait or a hold that began before time 0."""
    demands, latest = timetable.demands, latest_times(shop)[0]
    for k in np.flatnonzero(demands["longest_wait"] < NEVER).tolist():
        origin = demands["origin"][k]
        if origin == NOTHING or shop.operations[origin].is_running:
            since = demands["since"][k] if origin == NOTHING else timetable.bookings["end"][origin]
            latest[k] = min(latest[k], since + demands["longest_wait"][k])
    for hold in shop.holds:
        if hold.first == NOTHING:
            latest[hold.last] = min(latest[hold.last], NEVER - 1)
    for k in reversed(range(1, len(latest))):
        if shop.operations[k].after:
            latest[k - 1] = min(latest[k - 1], latest[k])
    limits = np.array(latest)[timetable.chains["first"]]
    return limits.argsort(kind="stable")[: (limits < NEVER).sum()]
