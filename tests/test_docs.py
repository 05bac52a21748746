"""Runs the manual's code, and follows its links.

A block that needs outside data has ``<!-- not run: REASON -->`` on the line above it.
"""

import json
import re
import shlex
import shutil
import sys
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
import typer
from markdown_it import MarkdownIt

import simfactory as sf
from simfactory.cli import app, main
from simfactory.experiments.sampling import Sampling
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.registry import METHODS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
MOST_SECONDS = 0.5
MOST_REPLICATIONS = 20


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def text_of(page):
    text = page.read_text(encoding="utf-8")
    if page.suffix != ".ipynb":
        return text
    prose = (cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown")
    return "\n\n".join("".join(cell["source"]) for cell in prose)


def tokens_of(page):
    return MarkdownIt().enable("table").parse(text_of(page))


def blocks_of(page):
    tokens = tokens_of(page)
    return [
        token
        for before, token in zip([None, *tokens], tokens, strict=False)
        if token.type == "fence"
        and token.info in ("python", "sh")
        and not (before and before.content.startswith("<!-- not run:"))
    ]


def commands_of(block):
    """Yield the arguments of each ``simfactory`` line, up to a pipe or a redirection."""
    for line in block.content.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words and Path(words[0]).name == "simfactory":
            yield list(takewhile(lambda word: word not in ("|", ">", "&&"), words[1:]))


def anchors_of(page):
    tokens = tokens_of(page)
    titles = (tokens[k + 1].content for k, t in enumerate(tokens) if t.type == "heading_open")
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.fixture
def hurried(monkeypatch):
    """Cap every search's time limit, and every simulation's replications."""
    start_budget, check_sampling = Budget.__init__, Sampling.__post_init__

    def start_short(budget, *, seconds=None, **rest):
        start_budget(budget, seconds=seconds and min(seconds, MOST_SECONDS), **rest)

    def check_and_cap(sampling):
        check_sampling(sampling)
        if sampling.replications:
            vars(sampling)["replications"] = min(sampling.replications, MOST_REPLICATIONS)

    monkeypatch.setattr(Budget, "__init__", start_short)
    monkeypatch.setattr(Sampling, "__post_init__", check_and_cap)


@pytest.mark.parametrize("page", list(filter(blocks_of, PAGES)), ids=name_of)
def test_the_code_runs(page, hurried, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("plotly.io.show", lambda *figure, **options: None)
    namespace = {"__name__": "__main__"}
    for block in blocks_of(page):
        if block.info == "python":
            # The blank lines make a traceback point at the page's own line.
            exec(compile("\n" * (block.map[0] + 1) + block.content, page, "exec"), namespace)
            continue
        for arguments in commands_of(block):
            monkeypatch.setattr(sys, "argv", ["simfactory", *arguments])
            with pytest.raises(SystemExit) as end:
                main()
            # The manual validates faulty schedules on purpose.
            allowed = (0, 1) if arguments[0] == "validate" else (0,)
            assert end.value.code in allowed, shlex.join(sys.argv)


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=name_of)
def test_relative_links_resolve(page):
    inlines = (child for token in tokens_of(page) for child in token.children or ())
    broken = []
    for link in filter(None, (each.attrGet("href") or each.attrGet("src") for each in inlines)):
        url = urlsplit(link)
        target = page.parent / unquote(url.path) if url.path else page
        has_anchor = url.fragment and target.suffix == ".md"
        if not url.scheme and (
            not target.exists() or (has_anchor and unquote(url.fragment) not in anchors_of(target))
        ):
            broken.append(link)
    assert broken == []


def unmentioned(names, page):
    code = " ".join(re.findall(r"`([^`\n]+)`", text_of(ROOT / "docs" / page)))
    return set(names) - set(re.findall(r"[\w-]+", code))


def test_every_algorithm_is_in_the_table():
    assert unmentioned(METHODS, "algorithms.md") == set()


def test_every_command_and_option_is_listed():
    commands = typer.main.get_command(app).commands
    options = (name for each in commands.values() for p in each.params for name in p.opts)
    assert unmentioned([*commands, *(o for o in options if o[:2] == "--")], "commands.md") == set()


def test_every_public_name_is_listed():
    members = [name for kind in (sf.Result, sf.LineResult) for name in dir(kind) if name[0] != "_"]
    assert unmentioned([*sf.__all__, *members], "api.md") == set()
