"""The report of `tune`: the plant as it is against the chosen design."""

from collections.abc import Sequence
from contextlib import suppress

from simfactory.model.errors import InputError, some
from simfactory.report import readings
from simfactory.report.changes import paired
from simfactory.report.figures.tuning import benefit
from simfactory.report.page.document import Heading, Part, notebook_html, page_html
from simfactory.report.page.headline import Tile, Verdict
from simfactory.report.page.listings import Listing
from simfactory.report.tuning.account import DESIGN, RIVALS, Account, Rows, say_cost
from simfactory.report.wording import count, number

_TONES = {"confirmed": "good", "unclear": "warn"}
_CHANGES_NAMED = 8
_WORDS = ("choice", "design", "verdict")


class TuningPage:
    def __init__(
        self, account: Account, metrics: Sequence[str], reading: readings.Readings
    ) -> None:
        self._account, self._study, self._reading = account, account.study, reading
        self._metrics = metrics
        designs = {"As it is": account.space.baseline, "Chosen": account.winner}
        # A mean over only the runs that finished would flatter a design.
        is_paired = len({d for d in designs.values() if not self._study.unfinished(d)}) == 2
        sides = {name: self._study.fresh[design].per_run for name, design in designs.items()}
        self._sides = sides if is_paired else {}

    def report_html(self) -> bytes:
        return page_html(self._heading(), self._parts(), reading=self._reading)

    def summary_html(self) -> str:
        return notebook_html(self._heading(), [p for p in self._parts() if isinstance(p, Listing)])

    def _heading(self) -> Heading:
        account, study, space = self._account, self._study, self._account.space
        tone, details = _TONES.get(study.status(account.winner), "bad"), [*account.sentences()]
        if study.caveats:
            details.append(f"Mind the {count(len(study.caveats), 'warning')} on this design.")
            tone = "warn" if tone == "good" else tone
        tiles = (
            paired.tiles(account.amounts, account.goal.metric, self._sides) if self._sides else []
        )
        if account.has_costs:
            cost, today = (say_cost(space.cost(d)) for d in (account.winner, space.baseline))
            tiles.append(Tile("Cost", cost or number(None), "", f"as it is: {today}" * bool(today)))
        runs = count(study.sampling.replications or 0, "fresh replication")
        facts = ["Tuned", count(len(space.choices), "choice"), runs, f"seed {study.sampling.seed}"]
        verdict = Verdict(tone, account.headline(), details)
        return Heading(space.plant.name or "Design question", facts, verdict, tiles)

    def _parts(self) -> list[Part]:
        account, tables, parts = self._account, self._account.tables(), list[Part]()
        if design := tables.pop(DESIGN, None):
            rows = [{key: row[key] for key in ("choice", "as it is")} | row for row in design]
            changed = [row["choice"] for row in rows if row["chosen"] != row["as it is"]]
            note = f"Values that change: {len(changed):,} of {len(rows):,}"
            note += f", {some(changed, _CHANGES_NAMED)}." if 0 < len(changed) < len(rows) else "."
            parts.append(_listing(DESIGN, note, rows))
        if self._sides:
            parts.append(paired.figures_listing(account.amounts, self._metrics, self._sides))
        rivals = tables.pop(RIVALS, None)
        with suppress(InputError):
            parts += [benefit(account)] if len(self._study.curve) > 1 else []
        key = "Verdicts are against the chosen design."
        key += " Values are in the order of its table." * (len(account.space.choices) > 1)
        parts += [_listing("The curve's points", key, rows) for rows in tables.values()]
        if rivals:
            parts.append(_listing("The runners-up", f"{account.effort()} {key}", rivals))
        return parts


def _listing(title: str, note: str, rows: Rows) -> Listing:
    keys = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    cells = [[row[key] or number(None) for key in keys] for row in rows]
    headings = [key.replace("_", " ").capitalize() for key in keys]
    return Listing(title, note, headings, [key not in _WORDS for key in keys], cells)
