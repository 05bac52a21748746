"""What a partly inserted job will cost, and so which node of its search goes first."""

import numpy as np

from simfactory.compiled.heaps import push
from simfactory.compiled.lanes import load, maximum, store, total
from simfactory.compiled.rng import uniform
from simfactory.compiled.routines import inlined, routine
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.common.scoring import (
    TARDY_JOBS,
    TOTAL_COMPLETION,
    TOTAL_SETUP,
    TOTAL_TARDINESS,
)
from simfactory.optimizers.general.reinsertion.layout import Node, Walk
from simfactory.optimizers.general.reinsertion.slack import DEADLINES, LAST_END, LATEST
from simfactory.optimizers.general.reinsertion.timing import tardy_share

# Of places that cost the same, the one that wastes least goes first. These weigh a tick of each
# waste against a tick of the objective.
_PUSHING, _BLOCKING, _SLOWNESS = 0.005, 0.01, 0.03
# These are in mean operation times. A node gains for each operation that it has placed, and the
# more so the longer the search has taken, which makes every search end.
_NOISE, _DEPTH, _DEPTH_PER_EXPANSION = 0.03, 0.01, 0.004


@inlined
def _cost_to_others(walk: Walk, index: int) -> float:
    """Note how far the node's delays overrun the slack of each column, and price that."""
    node, to_jobs, targets = walk.nodes[index], walk.to_jobs, walk.targets
    overruns = load(walk.overruns, node.parent)
    for row in range(walk.status[0].targets if node.shift else 0):
        delay = np.float32(targets[row, 1] + node.shift * targets[row, 2])
        overruns = maximum(overruns, delay - load(to_jobs, targets[row, 0]))
    for arc in range(node.targets_from, node.targets_to, 2):
        overruns = maximum(overruns, np.float32(walk.arcs[arc + 1]) - load(to_jobs, walk.arcs[arc]))
    store(walk.overruns, index, overruns)
    return float(total(overruns * load(walk.column_prices, 0)))


@inlined
def _own_cost(walk: Walk, index: int) -> float:
    """Return what the job itself adds to that, if the rest of it never has to wait."""
    node, status, settings = walk.nodes[index], walk.status[0], walk.settings
    step = walk.steps[node.operation]
    job, end = walk.jobs[step.job], node.end + walk.work_after[node.operation]
    prices, overruns = walk.column_prices, walk.overruns[index]
    missed = max(end - job.deadline, node.start - step.pin if step.pin != NOTHING else 0)
    cost = prices[DEADLINES] * missed + settings.prices[TOTAL_SETUP] * node.setups
    cost += prices[LAST_END] * max(end - status.makespan - overruns[LAST_END], 0)
    cost += (settings.prices[TOTAL_COMPLETION] + settings.slope) * end
    if status.lateness > -NEVER // 2:
        cost += prices[LATEST] * max(end - job.due - status.lateness - overruns[LATEST], 0)
    if end > job.due:
        cost += settings.prices[TOTAL_TARDINESS] * job.weight * (end - job.due)
        cost += settings.prices[TARDY_JOBS] * (1 + tardy_share(walk, end - job.due))
    return float(cost)


@inlined
def _waste(walk: Walk, node: Node, parent: Node) -> float:
    pushed = 0
    for arc in range(node.targets_from, node.targets_to, 2):
        pushed += max(walk.arcs[arc + 1], 0)
    blocked = (node.leaves - parent.end - node.shift) * (node.held != NOTHING)
    slowness = walk.options[node.option].time - walk.least_time[node.operation]
    slowness += node.setups - parent.setups
    noise = _NOISE * walk.settings.mean_time * (uniform(walk.rng) - 0.5)
    return float(_PUSHING * pushed + _BLOCKING * blocked + _SLOWNESS * slowness + noise)


@routine
def enqueue(walk: Walk, limit: float) -> None:
    """Keep the newest node for the search, unless it costs more than the limit."""
    status, settings = walk.status[0], walk.settings
    node = walk.nodes[status.nodes]
    cost = _cost_to_others(walk, status.nodes) + _own_cost(walk, status.nodes)
    if cost <= limit:
        node.waste = walk.nodes[node.parent].waste + _waste(walk, node, walk.nodes[node.parent])
        depth = node.operation - walk.jobs[walk.steps[node.operation].job].steps_from
        key = (cost / settings.unit + node.waste) / settings.mean_time
        key -= depth * (_DEPTH + status.expansions * _DEPTH_PER_EXPANSION)
        push(walk.heap, int(min(key, 1e12) * 4096), status.nodes)
        status.nodes, status.arcs = status.nodes + 1, node.targets_to
