"""The manual's examples run, top to bottom, in an empty folder with no data files.

A block under the line `<!-- not run: why -->` is only parsed.
"""

import re
import shlex
import sys
from pathlib import Path
from types import ModuleType

import matplotlib as mpl
import pytest
import typer

from undercount import cli

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FENCE = re.compile(r"^(<!-- not run: [^\n]+ -->\n+)?```(\w*)\n(.*?)^```$", re.M | re.S)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def commands(block):
    lines = (line.strip() for line in block.replace("\\\n", " ").splitlines())
    for line in lines:
        if re.match(r"(\.venv/bin/)?undercount ", line):
            words = shlex.split(line, comments=True)[1:]
            ends = [at for at, word in enumerate(words) if word in (">", "|", "&", "&&")]
            yield words[: min(ends, default=None)]


def check_flags(words):
    command, words = typer.main.get_command(cli.app), list(words)
    while hasattr(command, "commands") and not words[0].startswith("-"):
        command = command.commands[words.pop(0)]
    known = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
    used = {word.split("=")[0] for word in words if re.match(r"--?[a-z]", word)}
    assert used - {"--help"} <= known


def run_page(text, name, monkeypatch):
    # A real module, so that an example may define a dataclass or be sent to a worker.
    example = ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", example)
    for skipped, language, block in FENCE.findall(text):
        if language == "python":
            code = compile(block, name, "exec")
            if not skipped:
                exec(code, vars(example))
        for words in commands(block) if language in ("sh", "bash") else ():
            check_flags(words)
            if not skipped:
                with pytest.raises(SystemExit) as stopped:
                    cli.main(words)
                assert not stopped.value.code, words


@each_page
def test_examples_run(page, tmp_path, monkeypatch, no_data):
    monkeypatch.chdir(tmp_path)
    with mpl.rc_context():
        run_page(page.read_text("utf-8"), page.name, monkeypatch)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("```python\nimport undercount as uc\nuc.Nothing\n```", AttributeError),
        ("```sh\nundercount site \\\n  nowhere\n```", AssertionError),
        ("<!-- not run: slow -->\n```sh\nundercount reproduce --fast\n```", AssertionError),
    ],
)
def test_a_broken_example_is_caught(text, error, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(error):
        run_page(text, "broken", monkeypatch)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", FENCE.sub("", page.read_text("utf-8")), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`|\$\$.*?\$\$", "", FENCE.sub("", page.read_text("utf-8")), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or target.suffix != ".md" or anchor in anchors(target), (path, anchor)
