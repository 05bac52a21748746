"""Which alternative is best, and whether by more than noise."""

import os
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simfactory.analysis.metrics.estimates import Estimate
from simfactory.experiments.comparing import Alternative, Comparison
from simfactory.experiments.sampling import Sampling
from simfactory.experiments.tuning.goal import sign
from simfactory.model.errors import InputError, some
from simfactory.report import readings
from simfactory.report.base_result import write_file
from simfactory.report.changes import paired
from simfactory.report.changes.paired import Amounts, Samples
from simfactory.report.changes.sweep_curve import Point, sweep_curve
from simfactory.report.figures.chart import Chart
from simfactory.report.page.document import Heading, Part, notebook_html, page_html
from simfactory.report.page.headline import Verdict
from simfactory.report.page.listings import Listing, as_number, listing
from simfactory.report.timeline import Timeline
from simfactory.report.wording import count, percent, title

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_ROWS_DRAWN = 20
_MANY = 10
# Both go by the verdict on the best against another.
_NOISE = {
    "better": ", which is more than noise",
    paired.UNCLEAR: ", which may be noise",
    paired.UNTESTED: "; it takes more --replications to tell that from noise",
    paired.SAME: "",
}
_BEHIND = {verdict: verdict for verdict in _NOISE} | {"better": "worse"}


class Entry(NamedTuple):
    name: str
    samples: Samples
    swept: Mapping[str, object]
    """Its value of each path of the sweep."""


class Ranking:
    def __init__(
        self,
        cases: Sequence[tuple[Alternative, Mapping[str, object]]],
        found: Comparison,
        sampling: Sampling,
        reading: readings.Readings,
        inputs: Collection[Path],
    ) -> None:
        """``cases`` has each alternative with its values of the sweep."""
        plant, pairs = cases[0][0].scenario, zip(cases, found.samples, strict=True)
        # A sweep may list a value twice, and that is still one alternative.
        named = {case.name: Entry(case.name, samples, swept) for (case, swept), samples in pairs}
        self.entries = list(named.values())
        self._unfinished = {e.name: np.isnan(e.samples["makespan"]).mean() for e in self.entries}
        self.reading, self.inputs, self._caveats = reading, inputs, found.caveats
        self.metric: str = found.rows[0]["objective"]
        self.amounts = Amounts(Timeline.of(plant))
        self._others = [name for name in found.rows[0] if name in found.samples[0]]
        self._name = plant.name or "Comparison"
        runs = count(len(found.samples[0]["makespan"]), "replication")
        runs += f" until {sampling.until}" * (sampling.until is not None)
        self._facts = ["Compared", count(len(cases), "alternative"), runs, f"seed {sampling.seed}"]

    @cached_property
    def _means(self) -> dict[str, Estimate]:
        return {each.name: paired.mean_of(each.samples, self.metric) for each in self.entries}

    @cached_property
    def _ranked(self) -> list[Entry]:
        """Best first. A mean over only the runs that finished would flatter, so it has no rank."""
        means = {name: each.mean for name, each in self._means.items() if each.mean is not None}
        sound = (e for e in self.entries if not self._unfinished[e.name] and e.name in means)
        return sorted(sound, key=lambda each: sign(self.metric) * means[each.name])

    @cached_property
    def _changes(self) -> dict[str, Estimate]:
        """The differences to the first, of those that have a rank if it has one."""
        first, names = self.entries[0], [each.name for each in self._ranked]
        rivals = (each for each in self._ranked if first.name in names and each is not first)
        return {each.name: self._against(each, first) for each in rivals}

    def _against(self, entry: Entry, base: Entry) -> Estimate:
        return paired.difference(entry.samples, base.samples, self.metric)

    @property
    def _sides(self) -> dict[str, Samples]:
        """The first and the best of the others, if both have a rank."""
        rivals = [each for each in self._ranked if each.name in self._changes]
        return {each.name: each.samples for each in (self.entries[0], rivals[0])} if rivals else {}

    @cached_property
    def verdict(self) -> Verdict:
        if self._ranked:
            tone, headline, details = self._answer()
        elif all(self._unfinished.values()):
            tone, headline, details = "bad", "No alternative always finishes", []
        else:
            tone, headline, details = "bad", f"No alternative has a value for {self.metric}", []
        if stuck := [f'"{name}"' for name, share in self._unfinished.items() if share]:
            details.append(f"Not ranked, as some runs did not finish: {some(stuck)}.")
        if doubts := readings.warnings(self.reading):
            # A long run's warnings begin with the name of their alternative.
            best = tuple(f"{each.name}: " for each in self._ranked[:1])
            own = [caveat for caveat in self._caveats if caveat.startswith(best)]
            details += [f"{caveat.removesuffix('.')}." for caveat in own]
            details.append(f"The files and runs gave {count(len(doubts), 'warning')}.")
            tone = "warn" if own else tone
        return Verdict(tone, headline, details)

    @cached_property
    def _leads(self) -> dict[str, Estimate]:
        """The differences of the best to each other that has a rank."""
        return {each.name: self._against(self._ranked[0], each) for each in self._ranked[1:]}

    def _answer(self) -> Verdict:
        best, figure = self._ranked[0].name, title(self.metric).lower()
        mean = f"Its {figure} is {self._say(self._means[best])}"
        if not self._leads:
            alone = "was run" if len(self.entries) == 1 else "can be ranked"
            return Verdict("warn", f"Only {best} {alone}", [f"{mean}."])
        verdicts = {name: paired.verdict_on(self.metric, e) for name, e in self._leads.items()}
        if set(verdicts.values()) == {paired.SAME} and len(self._ranked) == len(self.entries):
            every = f"It is {self._say(self._means[best])} for each."
            return Verdict("warn", f"All give the same {figure}", [every])
        first = self.entries[0].name
        second = min(verdicts, key=lambda name: verdicts[name] == paired.SAME)
        rival, role = (first, "first") if first in verdicts else (second, "next best")
        lead = self._say(self._leads[rival], signed=True)
        details = [
            f'{mean}. Against the {role}, "{rival}", that is {lead}{_NOISE[verdicts[rival]]}.'
        ]
        same, unclear = (
            [f'"{name}"' for name, verdict in verdicts.items() if verdict == kind]
            for kind in (paired.SAME, paired.UNCLEAR)
        )
        details += [f"Exactly as good: {some(same)}."] * bool(same)
        if paired.UNTESTED in verdicts.values():
            return Verdict("warn", f"{best} is best in the one replication", details)
        if unclear:
            details.append(f"Within noise: {some(unclear)}. More --replications may settle that.")
            others = f"{count(len(unclear), 'other')} {'are' if unclear[1:] else 'is'}"
            return Verdict("warn", f"{best} leads, but {others} within noise of it", details)
        if same:
            return Verdict("good", f"{best} is best, with {count(len(same), 'other')}", details)
        return Verdict("good", f"{best} is best, by more than noise", details)

    def _say(self, found: Estimate, signed: bool = False) -> str:
        return self.amounts.in_words(self.metric, found, signed)

    def heading(self) -> Heading:
        tiles = paired.tiles(self.amounts, self.metric, self._sides) if self._sides else []
        return Heading(self._name, self._facts, self.verdict, tiles)

    def listings(self) -> list[Listing]:
        if not self._sides:
            return [self._table()]
        metrics = [self.metric, *self._others]
        return [self._table(), paired.figures_listing(self.amounts, metrics, self._sides)]

    def _table(self) -> Listing:
        def say(found: Estimate | None, signed: bool = False) -> str | None:
            if found is None or found.mean is None:
                return None
            return self.amounts.with_margin(self.metric, found, signed)

        rows = []
        for each in dict.fromkeys(e.name for e in [*self._ranked, *self.entries]):
            change, lead = self._changes.get(each), self._leads.get(each)
            rows.append(
                {
                    "name": each + " (first)" * (each == self.entries[0].name),
                    "mean": say(self._means[each]),
                    "change": say(change, signed=True),
                    "verdict": change and paired.verdict_on(self.metric, change),
                    "lead": lead and _BEHIND[paired.verdict_on(self.metric, lead)],
                    "unfinished": self._unfinished[each] or None,
                }
            )
        found = listing(
            "The alternatives",
            rows,
            name=("Alternative", str),
            mean=(self.amounts.heading(self.metric), as_number),
            change=("Difference to the first", as_number),
            verdict=("Against the first", str),
            lead=("Against the best", str),
            unfinished=("Runs unfinished", percent),
        )
        note = "Best first, with 95% intervals. Differences are paired by replication. "
        if len(rows) > _MANY:
            note += "Each interval holds on its own, so about one in twenty misleads. "
        return found.noted(note, "comparison.csv")

    def charts(self) -> list[Chart]:
        """Return the curve of a sweep, and the differences to the first, where there are any."""
        ranked = {each.name for each in self._ranked}
        points = [
            Point(each.name, each.swept, self._means[each.name] if each.name in ranked else None)
            for each in self.entries
        ]
        found = [sweep_curve(self.amounts, self.metric, points)]
        if changes := dict(list(self._changes.items())[:_ROWS_DRAWN]):
            drawn = paired.difference_chart(
                self.amounts, self.metric, changes, self.entries[0].name
            )
            more = f" These are the best {len(changes)}." * (len(changes) < len(self._changes))
            found.append(drawn._replace(note=drawn.note + more))
        return list(filter(None, found))


class ComparisonReport(str):
    """The answer of `compare` in words, which a notebook shows with its tables.

    It is text because pandas compares a frame's ``attrs``, and writes them as JSON into Parquet.
    """

    _ranking: Ranking

    @classmethod
    def of(cls, ranking: Ranking) -> "ComparisonReport":
        _, headline, details = ranking.verdict
        report = cls(" ".join([f"{headline}.", *details]))
        report._ranking = ranking
        return report

    def __deepcopy__(self, memo: dict[int, Any]) -> "ComparisonReport":
        """Pandas copies ``attrs`` in every operation on the frame, and this never changes."""
        return self

    def _repr_html_(self) -> str:
        return notebook_html(self._ranking.heading(), self._ranking.listings())

    def plot(self) -> "Figure":
        """Return the curve of a sweep, or else each alternative against the first."""
        if not (charts := self._ranking.charts()):
            raise InputError(f"there is no difference to draw. {self}")
        return charts[0].figure()

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, as one .html file that needs no network."""
        return write_file(path, ".html", self._page, self._ranking.inputs)

    def _page(self) -> bytes:
        ranking = self._ranking
        parts: list[Part] = [*ranking.charts(), *ranking.listings()]
        return page_html(ranking.heading(), parts, reading=ranking.reading)
