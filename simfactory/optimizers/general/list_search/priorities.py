"""What the dispatching pass knows of a shop beforehand, and the weights that it tries first."""

from typing import get_type_hints

import numpy as np

from simfactory.analysis.metrics.objectives import NEED_DUE_DATES, step_weights
from simfactory.model.distribution import Floats
from simfactory.model.objective import EARLINESS
from simfactory.model.pins import latest_times
from simfactory.model.records import record, table
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints
from simfactory.model.urgency import feeds
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.tuning import LONGEST_QUEUE, Weights, usual_weights
from simfactory.optimizers.general.list_search.dispatch import Dispatcher, Queue, Rule, Task
from simfactory.optimizers.general.list_search.layout import Timetable

# Beside those of `Rule` and `State`: an assembly's work is expected to take `bill_flow` times as
# long, and `bill_work` of it counts as its components'. A job is due `deadline_lead`
# mean operation times before its deadline, and weighs so many times more. Under earliness, it
# aims to end `lead` of them before its due date.
_OWN: Weights = {
    **{"entry": 0.1, "empty": 2.0, "patience": 0.2, "least_gap": 0.5, "slip": 0.7},
    **{"time_weight": 0.9, "setup_weight": 0.8, "bill_flow": 1.5, "bill_work": 0.5},
    **{"misfit": 10.0, "chained": 0.05, "lag": 1.0, "tolerance": 1.0, "refusals": 5.0},
    "deadline_lead": 10.0,
}
_WEIGHTED = ("total_tardiness", EARLINESS)
_RULE_FIELDS = tuple(get_type_hints(Rule))


class Priorities:
    """Also marks the urgent chains in the timetable."""

    def __init__(self, shop: Shop, timetable: Timetable, request: Request) -> None:
        terms = [step_weights(shop, level) for level in (*request.caps, request.objective)]
        self._leading = max(terms[0], key=terms[0].__getitem__)
        self.minds_earliness = any(EARLINESS in each for each in terms)
        weight = max(1.0, float(timetable.jobs["weight"].mean()))
        self.unit = sum(n * (weight if name in _WEIGHTED else 1) for name, n in terms[-1].items())
        """Roughly what it costs if a job ends a tick later."""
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
        self._most_inside = LONGEST_QUEUE * len(self._sizes) * len(steps) / len(timetable.options)

    def first_guesses(self) -> list[Weights]:
        usual = usual_weights(self._leading) | _OWN
        usual |= {"setup_weight": 100.0} if self._leading == "total_setup" else {}
        usual |= {"lead": 3.0} if self.minds_earliness else {}
        return [usual | {"wip_limit": n * len(self._sizes)} for n in (LONGEST_QUEUE, 5, 2)]

    def dispatcher(self, timetable: Timetable, weights: Weights) -> Dispatcher:
        """Return fresh tables for a pass, and reset the timetable's decisions."""
        rule, chains, jobs = record(Rule), timetable.chains, timetable.jobs
        for name in _RULE_FIELDS:
            setattr(rule, name, weights[name])
        rule.wip_limit = min(rule.wip_limit, self._most_inside)
        for name in ("time_weight", "setup_weight"):
            timetable.state[name] = weights[name]
        decisions, mean_time = timetable.decisions, timetable.state["mean_time"][0]
        decisions["option"], decisions["not_before"], decisions["first_team"] = NOTHING, 0, 0
        owner, firsts, lasts = chains["job"], chains["first"], chains["last"]
        finals, little = jobs["steps_to"] - 1, 0.01 * mean_time
        if self.minds_earliness:
            starts = jobs["due"] - self._fastest[finals] - int(weights["lead"] * mean_time)
            decisions["not_before"][finals] = starts.clip(0) * (jobs["due"] < NEVER)
        due, weight, later = self._promises(weights)
        remaining = self._done[finals][owner] - self._before[firsts]
        in_all = remaining + weights["bill_work"] * later[owner]
        tasks = table(
            Task,
            len(chains),
            due=due[owner],
            remaining=remaining,
            chained=self._done[lasts] - self._done[firsts],
            distance=self._before[lasts] - self._before[firsts],
            fastest=self._fastest[firsts],
            job_ratio=np.log((in_all + little) / weight[owner]),
            step_ratio=np.log((self._done[lasts] - self._before[firsts] + little) / weight[owner]),
        )
        begins = self._sizes.cumsum() - self._sizes
        latest = np.maximum(jobs["release"], due - weights["flow_factor"] * self._work)
        return Dispatcher(
            rule,
            tasks,
            queues=table(Queue, len(begins), begin=begins, end=begins, earliest=NEVER),
            offers=np.zeros(self._sizes.sum(), np.int64),
            tallies=np.zeros(timetable.demands["kind"].max() + 1),
            members=np.zeros((len(chains), 2), np.int64),
            urgent=self._urgent,
            waiting=np.lexsort((self._work / weight, latest)),
        )

    def _promises(self, weights: Weights) -> tuple[Floats, Floats, Floats]:
        """Return each job's due date and weight, and the work on the assemblies that it feeds."""
        jobs, lead = self._timetable.jobs, weights["deadline_lead"]
        has_deadline, dates = jobs["deadline"] < NEVER, self._due
        if has_deadline.any() and self._leading not in NEED_DUE_DATES:
            dates = np.full(len(jobs), jobs["deadline"][has_deadline].max())
        dates = np.minimum(dates, jobs["deadline"] - lead * self._timetable.state["mean_time"][0])
        own = self._weight * (1 + lead * has_deadline)
        due, weight, later = dates.tolist(), own.tolist(), [0.0] * len(jobs)
        # A component that is late itself costs more than its assembly's delay.
        extra = (0.5 * own * (jobs["due"] < NEVER)).tolist()
        for component, assembly, work in self._feeds:
            due[component] = min(due[component], due[assembly] - weights["bill_flow"] * work)
            weight[component] = max(weight[component], weight[assembly] + extra[component])
            later[component] = max(later[component], later[assembly] + work)
        return np.array(due), np.array(weight), np.array(later)

    def components(self) -> Ints:
        """Return `Editor.components`."""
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
    limits: Ints = np.array(latest)[timetable.chains["first"]]
    return limits.argsort(kind="stable")[: (limits < NEVER).sum()]
