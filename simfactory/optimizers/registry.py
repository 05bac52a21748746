"""Which method takes which scenario.

A method is a module with four names:

- ``SUPPORTED``, the `Feature`s that it honours. `Method.obstacle` refuses all others for it;
- ``Parameters``, a dataclass of what ``--set`` can change (see `parameters`);
- ``obstacle(shop, objective, evaluator)``, which returns None, or a sentence without its full
  stop that names what else keeps the method from the shop;
- ``solve(shop, request)``, which returns a `Proposal`.

A method for assembly lines has the last three, with a `Line` in place of the shop.
"""

import importlib
from collections.abc import Collection, Set
from typing import Any, Literal, NamedTuple, Protocol, TypeVar, cast

from simfactory.model.errors import InputError, UnsupportedError, suggestion
from simfactory.model.features import Feature
from simfactory.model.line import Line, LinePlan
from simfactory.model.objective import EARLINESS, is_sum, terms_of
from simfactory.model.plan import Plan
from simfactory.model.rules import RULES
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.refusals import feature_obstacle

Problem = Literal["shop", "line"]

V = TypeVar("V", contravariant=True)
P = TypeVar("P")

_PROBLEMS = {"shop": "a shop of machines and jobs", "line": "an assembly line"}


class Optimizer(Protocol[V, P]):
    SUPPORTED: Set[Feature]
    Parameters: type[Any]

    def obstacle(self, view: V, objective: str, evaluator: Evaluator | None, /) -> str | None: ...

    def solve(self, view: V, request: Request[P], /) -> Proposal[P]: ...


class Method(NamedTuple):
    name: str
    module: str
    """Within this package. Imported on first use, since most bring in a compiler or a solver."""
    takes: str
    summary: str
    takes_function: bool = False
    """Whether the objective may be a Python function."""
    takes_sums: bool = False
    """Whether it may be a weighted sum, and come with the caps of more important objectives."""
    takes_earliness: bool = False
    """Whether it makes work wait on purpose, without which earliness cannot be minimized."""
    takes_start: bool = False
    """Whether it searches on from the request's incumbent, as `solve --from` needs."""
    problem: Problem = "shop"

    def load(self) -> Optimizer[Any, Any]:
        return cast(Optimizer[Any, Any], importlib.import_module(f"{__package__}.{self.module}"))

    def obstacle(
        self,
        view: Shop | Line,
        objective: str,
        evaluator: Evaluator | None = None,
        capped: Collection[str] = (),
    ) -> str | None:
        """Return why the method cannot take a scenario. Its ``solve`` relies on this check."""
        levels = (*capped, objective)
        if (capped or is_sum(objective)) and not self.takes_sums:
            return f"{self.name} takes one objective, not {', then '.join(levels)}"
        if any(EARLINESS in terms_of(level) for level in levels) and not self.takes_earliness:
            return f"{self.name} starts all work as early as it can, so cannot lower {EARLINESS}"
        module = self.load()
        if isinstance(view, Shop) and (
            reason := feature_obstacle(self.name, view, module.SUPPORTED)
        ):
            return reason
        reasons = (module.obstacle(view, level, evaluator) for level in levels)
        return next(filter(None, reasons), None)


_NO_WAIT = "no-wait flow lines"
_HEURISTICS = (
    ("h1", "Grabowski and Pempera: by release"),
    ("h2", "Grabowski and Pempera: by release plus work"),
    ("h3", "Grabowski and Pempera: least idle time next"),
    ("h4", "Grabowski and Pempera: best insertion"),
    ("h5", "Grabowski and Pempera: random order"),
)
_PARALLEL = "parallel machines"
_TREE_SEARCHES = (
    ("branch-and-bound", "Gacias, Artigues and Lopez: complete tree search"),
    ("lds", "Gacias, Artigues and Lopez: limited discrepancy search"),
    ("cds", "Gacias, Artigues and Lopez: climbing discrepancy search"),
    ("cdds", "Gacias, Artigues and Lopez: climbing, with a depth bound"),
    ("hd-cdds", "Gacias, Artigues and Lopez: cdds with hybrid discrepancies"),
    ("mc-cds", "Gacias, Artigues and Lopez: cds with mixed counting"),
)
_LINES = "assembly lines"

METHODS = {
    method.name: method
    for method in (
        Method(
            "auto",
            "auto",
            "any scenario",
            "picks the strongest method for the scenario",
            takes_start=True,
            takes_sums=True,
            takes_earliness=True,
        ),
        Method(
            "evol",
            "papers.evol",
            "flow lines",
            "Wala's evolutionary algorithm",
            takes_function=True,
        ),
        *(
            Method(name, "papers.no_wait_heuristics", _NO_WAIT, words)
            for name, words in _HEURISTICS
        ),
        Method(
            "multistage",
            "papers.multistage",
            "complex systems",
            "Yang's multistage programming",
            takes_start=True,
        ),
        *(Method(name, "papers.discrepancy", _PARALLEL, words) for name, words in _TREE_SEARCHES),
        Method(
            "cp-sat",
            "general.cp_sat",
            "any scenario",
            "constraint programming, with bounds and proofs",
            takes_start=True,
            takes_sums=True,
            takes_earliness=True,
        ),
        Method(
            "iterated-greedy",
            "special.iterated_greedy",
            "flow lines",
            "iterated greedy insertion",
            takes_start=True,
        ),
        Method(
            "tabu",
            "special.tabu",
            "job shops, flexible too",
            "tabu search with path relinking",
            takes_start=True,
        ),
        Method(
            "or-opt",
            "special.or_opt",
            _NO_WAIT,
            "local search on the tour of the jobs",
            takes_start=True,
        ),
        Method(
            "timetabling",
            "special.timetabling",
            "shops with no-wait jobs",
            "places whole jobs, by beam search and annealing",
            takes_sums=True,
            takes_earliness=True,
            takes_start=True,
        ),
        Method(
            "parallel-annealing",
            "special.parallel_annealing",
            _PARALLEL,
            "annealing, for the makespan",
        ),
        Method(
            "forward-backward",
            "special.forward_backward",
            "shops with crews",
            "genetic search with forward-backward improvement",
            takes_start=True,
            takes_sums=True,
        ),
        Method(
            "annealing",
            "general.annealing",
            "general shops",
            "annealing, for every objective",
            takes_start=True,
            takes_sums=True,
            takes_earliness=True,
        ),
        Method(
            "reinsertion",
            "general.reinsertion",
            "shops with finite stores",
            "removes whole jobs and inserts them again",
            takes_start=True,
            takes_sums=True,
        ),
        Method(
            "list-search",
            "general.list_search",
            "shops with ovens, waits, materials",
            "books a list of work into gaps and batches",
            takes_start=True,
            takes_sums=True,
            takes_earliness=True,
        ),
        Method(
            "priority-search",
            "general.priority_search",
            "any shop",
            "changes priorities, judged by runs of the engine",
            takes_start=True,
            takes_sums=True,
        ),
        *(
            Method(rule, "general.dispatching", "any shop", words, takes_sums=True)
            for rule, words in RULES.items()
        ),
        Method(
            "kangaroo",
            "papers.kangaroo",
            _LINES,
            "Marinescu and Matei: stochastic descent with jumps",
            takes_function=True,
            problem="line",
        ),
        Method("beam", "lines.beam", _LINES, "station-oriented beam search", problem="line"),
    )
}


def find_method(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"unknown algorithm {name!r}; {suggestion(name, METHODS)}")
    return METHODS[name]


def methods_for(problem: Problem) -> dict[str, Method]:
    """Return the methods that take a kind of problem. ``auto`` and ``cp-sat`` take both."""
    fitting = {name: method for name, method in METHODS.items() if method.problem == problem}
    if problem == "line":
        auto = METHODS["auto"]._replace(module="lines.auto", takes_function=True, problem="line")
        cp_sat = METHODS["cp-sat"]._replace(module="lines.cp_sat", problem="line")
        return {"auto": auto, **fitting, "cp-sat": cp_sat}
    return fitting


def method_for(name: str, problem: Problem) -> Method:
    method, fitting = find_method(name), methods_for(problem)
    if name not in fitting:
        raise UnsupportedError(
            f"{name} takes {_PROBLEMS[method.problem]}, but this is {_PROBLEMS[problem]}."
            f" These methods are for it: {', '.join(fitting)}"
        )
    return fitting[name]


def optimizer_for(
    name: str, shop: Shop, objective: str, evaluator: Evaluator | None, capped: Collection[str] = ()
) -> Optimizer[Shop, Plan]:
    """Return a method, or say which feature it cannot honour and which methods can."""
    return _optimizer(method_for(name, "shop"), shop, objective, evaluator, capped)


def line_optimizer_for(
    name: str, line: Line, objective: str, evaluator: Evaluator | None
) -> Optimizer[Line, LinePlan]:
    return _optimizer(method_for(name, "line"), line, objective, evaluator)


def _optimizer(
    method: Method,
    view: Shop | Line,
    objective: str,
    evaluator: Evaluator | None,
    capped: Collection[str] = (),
) -> Optimizer[Any, Any]:
    if obstacle := method.obstacle(view, objective, evaluator, capped):
        others = methods_for(method.problem).values()
        able = ", ".join(m.name for m in others if not m.obstacle(view, objective, None, capped))
        advice = f"These methods can take the scenario: {able}" if able else "No other method can"
        raise UnsupportedError(f"{obstacle}. {advice}")
    return method.load()
